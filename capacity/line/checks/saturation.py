"""Saturation: keep trains queued at both ends of a line, let them take turns, and count what gets through."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capacity.line.checks.causes import CAUSES, with_fixed_blocks, with_stations
from capacity.line.checks.formulas import CantonCapacity, Formulas, formulas
from capacity.line.checks.rotation import in_rotation
from capacity.line.stalls import unless_stalled
from capacity.line.traffic.census import DirectedRun, StoppingPattern
from capacity.line.traffic.corridor import around, cantons_along, without_platform
from capacity.line.traffic.mix import Mix, Working, apportioned, interleaved, trips_in
from capacity.line.traffic.stand_ins import runnable, stand_in, steady_run_s
from networks.clock import DAY_S
from networks.model.network import Canton
from networks.model.trains import Train, TrainType
from networks.progress import tracked
from networks.running.running_times import Stations
from networks.study import Study
from railsim.delays.fast_dispatch import fast_record
from railsim.dispatching.alternation import head_starts, in_turns
from railsim.dispatching.policies import ByName, Claim
from railsim.engine.simulator import Simulator
from railsim.track.record import Record
from railsim.track.traffic import Traffic

AGREEMENT = 0.02
FLIGHTS = (2, 3, 4)
# Trains counted each way: whole numbers of flights, and enough of a mix to average it.
_COUNT_ALIKE = 24
_COUNT_MIXED = 120
_COUNT_DISPATCHED = 60
# The first trains of a queue meet nobody, and neither do the last, so they are not counted.
_LEAST_MARGIN = 3
_MOST_WORKINGS = 240

# The mix along a path (1) and against it (-1).
_Shares = Mapping[int, dict[StoppingPattern, float]]


@dataclass(frozen=True)
class Saturation:
    """The result of `saturation`, in trains a day.

    `table` sets each canton, and last the corridor, beside the unrounded formula. `flighting`
    gives the critical canton and the corridor in flights. `trains` is the corridor's run.
    """

    corridor: tuple[str, ...]
    simulated: float
    table: pd.DataFrame
    flighting: pd.DataFrame
    trains: tuple[Train, ...]


@dataclass(frozen=True)
class Flow:
    per_day: float
    record: Record
    took_turns: bool = True


class _InFlights(ByName):
    def __init__(self, size: int) -> None:
        self._size = size

    def rank(self, claim: Claim) -> Any:
        direction, number = claim.train.name.split()[:2]
        return (int(number) - 1) // self._size, direction


def flow(capacities: Formulas, path: Stations, mix_of: Canton, flight: int = 1) -> Flow:
    """Saturate `path` with the traffic mix of one of its cantons, `flight` trains at a time each way."""
    capacities.study.occupancy.trim()
    shares = capacities.mix.both_ways(mix_of, path)
    kinds = list(dict.fromkeys(pattern.type for way in shares.values() for pattern in way))
    study = _open_all_day(capacities.study, path)
    if workings := short_workings(capacities.mix, path, mix_of):
        return _flow_of_workings(study, path, mix_of, workings, flight)
    study = _with_platforms_for(study, path, kinds)
    if to_termini := [way for way in (path, path[::-1]) if study.running.turn_s(way[-1])]:
        flows = [_flow_of_round_trips(study, way, mix_of, shares, flight) for way in to_termini]
        return min(flows, key=lambda found: found.per_day)
    starts = turns_on(study, path, kinds) if flight == 1 else None
    if starts is None:
        return _flow_as_dispatched(study, path, shares, flight)
    return _flow_in_turns(study, path, shares, starts)


def _open_all_day(study: Study, path: Stations) -> Study:
    """Closures are times of day, which saturation has not got. Nor do trains turn where the line goes on."""
    if study.closures:
        study = replace(study, closures=())
    ends = [study.network.stations[name] for name in (path[0], path[-1])]
    passed = [station for station in ends if station.turn_s and len(study.network.sections_at(station.name)) > 1]
    return with_stations(study, [replace(station, turn_s=None) for station in passed])


def _with_platforms_for(study: Study, path: Stations, kinds: Collection[TrainType]) -> Study:
    """A mix may be sent where some of its trains never go. Platforms that would bar them there take any train."""
    stations = []
    for name in without_platform(study.network, path, kinds):
        station = study.network.stations[name]
        platforms = tuple(replace(platform, length_m=None, reaches=()) for platform in station.platforms)
        stations.append(replace(station, platforms=platforms))
    return with_stations(study, stations)


def _flow_of_round_trips(study: Study, way: Stations, mix_of: Canton, shares: _Shares, flight: int) -> Flow:
    """Every train turns at the terminus at the end of `way`, and comes back. It does not turn where it began."""
    study = with_stations(study, [replace(study.network.stations[way[0]], turn_s=None)])
    turn_s = study.running.turn_s(way[-1])
    round_trips: dict[Working, float] = defaultdict(float)
    for one_way in shares.values():
        for pattern, share in one_way.items():
            round_trips[DirectedRun(way, pattern), DirectedRun(way[::-1], pattern, turn_s)] += share / len(shares)
    return _flow_of_workings(study, way, mix_of, Counter(apportioned(round_trips, _COUNT_DISPATCHED)), flight)


def _flow_in_turns(study: Study, path: Stations, shares: _Shares, starts: dict[int, int]) -> Flow:
    are_alike = all(len(way) == 1 for way in shares.values())
    counted = _COUNT_ALIKE if are_alike else _COUNT_MIXED
    margin = _LEAST_MARGIN + max(starts.values(), default=0)
    each_way = counted + 2 * margin
    traffic = _queues(study, path, shares, each_way)
    record = fast_record(Simulator(traffic, in_turns(traffic, starts)))
    per_day = 0.0
    for first in (margin, each_way + margin):
        passed_s = np.array(record.passed_s[first : first + counted + 1])
        per_day += DAY_S / _interval_s(passed_s, are_alike)
    return Flow(per_day, record)


def _flow_as_dispatched(study: Study, path: Stations, shares: _Shares, flight: int) -> Flow:
    margin = _LEAST_MARGIN + len(cantons_along(study.network, path)) * flight
    traffic = _queues(study, path, shares, each_way=_COUNT_DISPATCHED + 2 * margin)
    record = fast_record(Simulator(traffic, _InFlights(flight)))
    arrivals_s = sorted(times_s[-1] for times_s in record.passed_s)
    first = 2 * margin
    counted = 2 * _COUNT_DISPATCHED
    taken_s = arrivals_s[first + counted] - arrivals_s[first]
    return Flow(counted * DAY_S / taken_s, record, took_turns=False)


def _queues(study: Study, path: Stations, shares: _Shares, each_way: int) -> Traffic:
    queues = {side: islice(interleaved(way), each_way) for side, way in shares.items()}
    return Traffic(study, (), queued(study, path, queues))


def short_workings(mix: Mix, path: Stations, mix_of: Canton) -> Counter[Working]:
    """The workings of `mix_of`, if some trains use only part of a canton of the path. Otherwise none.

    Sent from end to end, such trains would be timed over track that they never reach.
    """
    if any(mix.is_partly_used(canton) for canton in cantons_along(mix.network, path)):
        return mix.workings(mix_of, path)
    return Counter()


def _flow_of_workings(study: Study, path: Stations, mix_of: Canton, workings: Counter[Working], flight: int) -> Flow:
    """Run a batch, then one twice as large. The extra time is free of the line's filling and emptying."""
    if flight == 1:
        study = without_flights(study)
    today = workings.total()
    # Whole multiples of today's traffic hold the mix exactly.
    size = min(today * math.ceil(_COUNT_DISPATCHED / today), _MOST_WORKINGS)
    size = max(size, 2 * flight * len(cantons_along(study.network, path)))
    batch = in_proportion(workings, size)
    once = dispatched(study, queued_workings(study, path, batch), flight)
    twice = dispatched(study, queued_workings(study, path, 2 * batch), flight)
    extra_s = _last_arrival_s(twice) - _last_arrival_s(once)
    trains = sum(trips_in(mix_of, working) for working in batch)
    return Flow(trains * DAY_S / extra_s, once)


def without_flights(study: Study) -> Study:
    """Single track takes one train at a time, as in the formula. Dispatched freely, trains would follow in groups."""
    single = [section for section in study.network.sections if section.is_single]
    unsignalled = [
        replace(section, blocks=None, headway_s=None, signals_km=(), signals_back_km=()) for section in single
    ]
    return with_fixed_blocks(replace(study, network=study.network.changed(sections=unsignalled)), unsignalled)


def _last_arrival_s(record: Record) -> int:
    return max(times_s[-1] for times_s in record.passed_s)


def in_proportion(workings: Counter[Working], size: int) -> list[Working]:
    """So many workings, in today's mix."""
    total = workings.total()
    return apportioned({working: count / total for working, count in workings.items()}, size)


def queued_workings(study: Study, path: Stations, workings: Iterable[Working]) -> list[Train]:
    """The trains of workings that are all ready to leave. "Up 3" turns to form "Up 3 (2)"."""
    steps_up = set(pairwise(path))
    queue_lengths: Counter[str] = Counter()
    trains = []
    for working in workings:
        direction = "Up" if working[0].path[:2] in steps_up else "Down"
        queue_lengths[direction] += 1
        first_name = f"{direction} {queue_lengths[direction]}"
        vehicle = first_name if len(working) > 1 else None
        arrived_s = 0
        for number, trip in enumerate(working, 1):
            name = f"{first_name} ({number})" if number > 1 else first_name
            request = trip.pattern.request(name, trip.path, arrived_s + trip.turn_s)
            train = study.running.unhindered(runnable(study, request, trip.path), trip.path)
            trains.append(replace(train, vehicle=vehicle))
            arrived_s = train.arrivals_s[-1]
    return in_rotation(study, trains)


def dispatched(study: Study, trains: Sequence[Train], flight: int = 1) -> Record:
    """Run `queued_workings`. Queuing makes every train late, but none may cut its run or its turn short for that."""
    full_turns = study.with_settings("operation", turnaround_s=DAY_S)
    traffic = Traffic(full_turns, (), trains, recovers=False)
    return fast_record(Simulator(traffic, _InFlights(flight)))


def _interval_s(passed_s: NDArray[np.int64], alike: bool) -> float:
    """The time between trains where it is longest; elsewhere, queues that fill or drain swell the count.

    Like trains settle into a rhythm. The median finds it despite the one long gap where a queue backs up.
    """
    window = 6 if alike else len(passed_s) - 1
    return float(np.median(passed_s[window:] - passed_s[:-window], axis=0).max()) / window


def turns_on(
    study: Study, path: Stations, kinds: Sequence[TrainType], *, longest_only: bool = False
) -> dict[int, int] | None:
    """`head_starts` for these types. With `longest_only`, trains cross only where the longest of them fits."""
    # A loaded train that only runs downhill may be unable to climb the path.
    times_s = {kind: unless_stalled(steady_run_s, study, kind, path) or 0 for kind in kinds}
    kind = max(times_s, key=times_s.__getitem__)
    slowest = study.running.legs(kind if times_s[kind] else stand_in(study, kind, path), path)
    lengths_m = [kind.length_m or 0 for kind in kinds]
    return head_starts(study.occupancy, slowest, [max(lengths_m)] if longest_only else lengths_m)


def queued(study: Study, path: Stations, queues: Mapping[int, Iterable[StoppingPattern]]) -> list[Train]:
    """Trains that are all ready to leave: those along the path (1), and then those against it (-1)."""
    trains = []
    for side, direction in ((1, "Up"), (-1, "Down")):
        way, queue = path[::side], list(queues[side])
        requests = {pattern: runnable(study, pattern.request("", way, 0), way) for pattern in dict.fromkeys(queue)}
        alone = {pattern: study.running.unhindered(request, way) for pattern, request in requests.items()}
        trains += [replace(alone[pattern], name=f"{direction} {n}") for n, pattern in enumerate(queue, 1)]
    return in_rotation(study, trains)


def corridor_flow(capacities: Formulas, path: Stations | None = None) -> Flow:
    """Saturate the line through the critical canton, or `path` with the mix of its own tightest canton."""
    capacities.mix.check_journeys()
    path = path or capacities.corridor
    return flow(capacities, path, tightest(capacities, path).canton)


def tightest_stretch(capacities: Formulas, corridor: Stations, cantons: int) -> Stations:
    """So many cantons of a corridor: those around the critical one, unless others saturate clearly sooner."""
    network = capacities.study.network
    along = cantons_along(network, corridor)
    if len(along) <= cantons:
        return corridor
    centres = [capacities.critical.canton, *along[:: cantons // 2], along[-1]]
    stretches = list(dict.fromkeys(around(network, corridor, centre, cantons) for centre in centres))
    counts = [corridor_flow(capacities, stretch).per_day for stretch in stretches]
    return next(path for path, count in zip(stretches, counts, strict=True) if count <= min(counts) * (1 + AGREEMENT))


def tightest(capacities: Formulas, path: Stations) -> CantonCapacity:
    on_path = set(cantons_along(capacities.study.network, path))
    return next(row for row in capacities.tightest_first if row.canton in on_path)


def saturation(study: Study) -> Saturation:
    """Saturate each canton alone and the whole corridor, and explain any difference from the formula."""
    capacities = formulas(study)
    return saturation_from(capacities, corridor_flow(capacities))


def saturation_from(capacities: Formulas, of_corridor: Flow) -> Saturation:
    """`saturation`, where the corridor has been run already."""
    variants = _Variants(capacities)
    rows = []
    per_day = {}
    for by_formula in tracked("Saturating each canton", capacities.cantons):
        canton = by_formula.canton
        found = flow(capacities, canton.stations, canton)
        per_day[canton] = found.per_day
        rows.append(_compared("canton", canton.stations, by_formula, found, variants))
    rows.append(_compared("corridor", capacities.corridor, capacities.critical, of_corridor, variants))
    return Saturation(
        corridor=capacities.corridor,
        simulated=round(of_corridor.per_day, 2),
        table=pd.DataFrame(rows),
        flighting=_flighting(capacities, per_day[capacities.critical.canton], of_corridor.per_day),
        trains=tuple(of_corridor.record.trains()),
    )


def _compared(
    scope: str, path: Stations, by_formula: CantonCapacity, found: Flow, variants: "_Variants"
) -> dict[str, object]:
    difference = found.per_day / by_formula.exact - 1
    if abs(difference) <= AGREEMENT:
        reason = ""
    elif difference > 0 and not found.took_turns:
        reason = f"flighting ({difference:+.1%}): turns cannot be laid down on this line, so trains follow in groups"
    else:
        reason = variants.reason(path, difference)
    return {
        "scope": scope,
        "from": path[0],
        "to": path[-1],
        "formula": round(by_formula.exact, 2),
        "simulated": round(found.per_day, 2),
        "difference": round(difference, 4),
        "reason": reason,
    }


def _flighting(capacities: Formulas, canton_per_day: float, corridor_per_day: float) -> pd.DataFrame:
    """Flights gain only on single track where trains can follow by blocks or headway.

    The two counts given are for trains that run one at a time.
    """
    canton = capacities.critical.canton
    rows = []
    if canton.is_single and any(map(capacities.study.occupancy.signals.lets_trains_follow, canton.sections)):
        rows.append((1, round(canton_per_day, 2), round(corridor_per_day, 2)))
        for size in tracked("Running in flights", FLIGHTS):
            of_canton = flow(capacities, canton.stations, canton, size)
            of_corridor = flow(capacities, capacities.corridor, canton, size)
            rows.append((size, round(of_canton.per_day, 2), round(of_corridor.per_day, 2)))
    return pd.DataFrame(rows, columns=["flight", "critical_canton", "corridor"])


class _Variants:
    """Finds reasons by experiment: take away what the formula ignores, one thing after another, and run again."""

    def __init__(self, capacities: Formulas) -> None:
        self._steps = [("", capacities)]
        self._causes = iter(CAUSES.items())

    def reason(self, path: Stations, difference: float) -> str:
        for cause, remove in self._causes:
            _, before = self._steps[-1]
            after = remove(before.study)
            if after.digest != before.study.digest:
                self._steps.append((cause, before.what_if(after)))
        parts = []
        for cause, capacities in self._steps[1:]:
            rest = corridor_flow(capacities, path).per_day / tightest(capacities, path).exact - 1
            if abs(difference - rest) >= AGREEMENT / 4:
                parts.append(f"{cause} ({difference - rest:+.1%})")
            difference = rest
            if abs(difference) < AGREEMENT / 4:
                break
        if abs(difference) > AGREEMENT or not parts:
            parts.append(f"other, such as whole-second running times or the order of the mix ({difference:+.1%})")
        return ", ".join(parts)
