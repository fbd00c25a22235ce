"""Stops that a timetable puts in the wrong place, as one does that takes a village's position for its halt's.

The order of a train's calls and their times are better evidence than a position. A train that calls at A, "Kg Birch"
and C is at the line's Kampung Birch between A and C, even if that stop is said to be 20 km away.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Set
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from networks.errors import some
from networks.exchange.drafts.draft import Call, Draft, Trip
from networks.exchange.geometry import Place, crow_km
from networks.exchange.known_line.placing.courses import Stops, Waypoint, could_lie_on, route_between
from networks.exchange.known_line.placing.matching import are_spelt_alike, have_like_names, match_stops, places_of
from networks.exchange.known_line.placing.strangers import FASTEST_KM_PER_S, ROUNDING_S
from networks.model.network import Network


class _Gap(NamedTuple):
    """A trip's `stops` between two that match by name, and the line's `route` from one of those to the other."""

    stops: Stops
    route: list[Waypoint]


def with_stops_in_place(draft: Draft, network: Network, matches: Mapping[str, str]) -> Draft:
    """The draft itself if its positions are sound. A wrong one becomes that of the stop's station, or else unknown."""
    trips = {tuple(call.station for call in trip.calls): trip for trip in draft.trips}
    trips = {stops: trip for stops, trip in trips.items() if not matches.keys().isdisjoint(stops)}
    wrong = {stop for trip in trips.values() for stop in _out_of_reach(trip, draft.places)}
    if wrong:
        matches = match_stops(replace(draft, places=_without(draft.places, wrong)), network)
    named = {stop: station for stop, station in matches.items() if have_like_names(stop, station)}
    wrong |= {stop for stops in trips for stop in _sharing_a_position(stops, matches, draft.places)} - named.keys()

    known, taken = places_of(network), set(named.values())
    gaps = {stops: list(_gaps(stops, named, network)) for stops in trips}
    by_order = {stop: station for own in gaps.values() for gap in own for stop, station in _in_step(gap, taken)}
    moved = {stop: known[own] for stop, own in by_order.items() if own in known and matches.get(stop) != own}
    wrong |= moved.keys()
    if not wrong:
        return draft
    # Among stops that are known to be misplaced, another that lies off the line does not show that a train leaves it.
    in_doubt = [gap for stops, own in gaps.items() if not wrong.isdisjoint(stops) for gap in own]
    wrong |= {stop for gap in in_doubt for stop in _off_route(gap, known, draft.places) if stop not in by_order}
    names = [stop for stop in draft.places if stop in wrong]
    note = f"The positions of these stops do not fit the trains that call there, and are not used: {some(names, 12)}."
    return replace(draft, places=_without(draft.places, wrong) | moved, notes=[*draft.notes, note])


def _out_of_reach(trip: Trip, places: Mapping[str, Place]) -> Iterator[str]:
    """The stops that no train could get to, or get away from, in the time that this one takes."""

    def is_possible(one: Call, other: Call) -> bool:
        run_s = other.times_s[0] - one.times_s[-1] + ROUNDING_S
        return crow_km(places[one.station], places[other.station]) <= FASTEST_KM_PER_S * run_s

    calls = [call for call in trip.calls if call.times_s and call.station in places]
    for before, call, after in zip(calls, calls[1:], calls[2:], strict=False):
        if not is_possible(before, call) and not is_possible(call, after) and is_possible(before, after):
            yield call.station


def _sharing_a_position(stops: Stops, matches: Mapping[str, str], places: Mapping[str, Place]) -> list[str]:
    """A train's stops that have one and the same position on the line. It has been copied to all but one at most."""
    placed = {stop: places[stop] for stop in stops if stop in places}
    on_line = {place for stop, place in placed.items() if stop in matches}
    sharing = Counter(placed.values())
    return [stop for stop, place in placed.items() if place in on_line and sharing[place] > 1]


def _gaps(stops: Stops, named: Mapping[str, str], network: Network) -> Iterator[_Gap]:
    for first, last in pairwise(number for number, stop in enumerate(stops) if stop in named):
        if between := stops[first + 1 : last]:
            yield _Gap(between, route_between(network, named[stops[first]], named[stops[last]]))


def _in_step(gap: _Gap, taken: Set[str]) -> Iterator[tuple[str, str]]:
    """Each stop with the next station of like spelling, if there is one that is not `taken`."""
    stations = [point.station for point in gap.route if point.station not in taken]
    for stop in gap.stops:
        if station := next((own for own in stations if are_spelt_alike(stop, own)), None):
            yield stop, station
            stations = stations[stations.index(station) + 1 :]


def _off_route(gap: _Gap, known: Mapping[str, Place], places: Mapping[str, Place]) -> list[str]:
    if len(gap.route) < 2 or any(point.station not in known for point in gap.route):
        return []
    return [stop for stop in gap.stops if stop in places and not could_lie_on(gap.route, known, places[stop])]


def _without(places: Mapping[str, Place], stops: Set[str]) -> dict[str, Place]:
    return {stop: place for stop, place in places.items() if stop not in stops}
