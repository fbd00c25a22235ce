"""Trips that could be on a known line by their stops, but belong to another railway by their mode or their speed."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from networks.exchange.drafts.draft import Draft, Pair, Trip
from networks.exchange.known_line.placing.courses import Stops, Waypoint
from networks.exchange.known_line.placing.ways import OnLine
from networks.model.network import Network
from networks.model.provenance import has_open_speed
from networks.model.trains import TrainType
from networks.running.running_times import Running

# No train is quicker than this, off the line.
FASTEST_KM_PER_S = 350 / 3600
# A map's limits may be a little out of date, and times are rounded.
_LEAST_SHARE, ROUNDING_S = 0.9, 60


class _BetweenStops(NamedTuple):
    """From one stop of a trip to the next: the line's stations that it runs over, and whether its limits allow that."""

    stations: Sequence[str]
    is_possible: bool


def of_other_modes(draft: Draft, network: Network, ways: Mapping[Stops, OnLine]) -> dict[Stops, str]:
    """Why trips are left out for their mode. A section is of the mode that calls at most of the line's stations."""
    by_mode: dict[str, dict[Stops, list[list[Waypoint]]]] = {mode: {} for mode in draft.modes.values()}
    for stops, way in ways.items():
        if way.parts and stops[0] in draft.modes:
            by_mode[draft.modes[stops[0]]][stops] = way.parts
    if sum(map(bool, by_mode.values())) < 2:
        return {}

    def served(mode: str) -> int:
        points = (point for parts in by_mode[mode].values() for part in parts for point in part)
        return len({point.station for point in points if point.call is not None})

    owners: dict[Pair, str] = {}
    reasons = {}
    for mode in sorted(by_mode, key=served, reverse=True):
        for stops, parts in by_mode[mode].items():
            routes = (network.route(one.station, other.station) for part in parts for one, other in pairwise(part))
            sections = [Pair(step) for route in routes for step in pairwise(route)]
            if other := next((owners[pair] for pair in sections if owners.get(pair, mode) != mode), None):
                reasons[stops] = f"it is a {mode} service, and the line's trains are {other}"
            else:
                owners |= dict.fromkeys(sections, mode)
    return reasons


def of_faster_lines(
    trips: Mapping[Stops, list[Trip]], network: Network, ways: Mapping[Stops, OnLine]
) -> dict[Stops, str]:
    """Why trips are left out for beating a map's limits past a station, where trains that call there keep to them."""
    limits = Running(network, {})
    runs = {stops: list(_runs(trips[stops], network, limits, way)) for stops, way in ways.items()}
    verdicts: dict[str, set[bool]] = defaultdict(set)
    for run in (run for own in runs.values() for run in own):
        verdicts[run.stations[0]].add(run.is_possible)
        verdicts[run.stations[-1]].add(run.is_possible)
    return {
        stops: "it is too quick for this line, so it seems to run on another"
        for stops, own in runs.items()
        if any(not run.is_possible and any(verdicts[name] == {True} for name in run.stations[1:-1]) for run in own)
    }


def _runs(trips: list[Trip], network: Network, limits: Running, way: OnLine) -> Iterator[_BetweenStops]:
    """The runs of trips with the same stops, where the map gives the limits and the file the times."""
    for one, other in (step for part in way.parts for step in pairwise(part)):
        route = network.route(one.station, other.station)
        sections = [network.section(*step) for step in pairwise(route)]
        if not all(has_open_speed(own) and "speed_kmh" not in own.assumed for own in sections):
            continue
        first = max(number for number, km in enumerate(way.stops_km) if km <= one.km)
        last = min(number for number, km in enumerate(way.stops_km) if km >= other.km)
        ends = [(trip.calls[first].times_s, trip.calls[last].times_s) for trip in trips]
        if taken_s := [comes_s[0] - leaves_s[-1] for leaves_s, comes_s in ends if leaves_s and comes_s]:
            elsewhere_km = way.stops_km[last] - way.stops_km[first] - (other.km - one.km)
            on_line_s = sum(limits.weight(TrainType(), *step) for step in pairwise(route))
            needed_s = _LEAST_SHARE * on_line_s + elsewhere_km / FASTEST_KM_PER_S
            yield _BetweenStops(route, median(taken_s) + ROUNDING_S >= needed_s)
