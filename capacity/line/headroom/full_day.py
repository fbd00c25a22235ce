"""The trains that really fit in a day: the densest timetable that repeats, by the search that headroom uses.

A timetable for one day alone could borrow the night before and after. One that repeats cannot.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from random import Random

from capacity.line.checks.formulas import CantonCapacity, Formulas
from capacity.line.checks.saturation import (
    dispatched,
    in_proportion,
    queued_workings,
    short_workings,
    turns_on,
    without_flights,
)
from capacity.line.headroom.grid import Outcome, least_passing
from capacity.line.headroom.turn_taking import TurnTaking
from capacity.line.traffic.census import StoppingPattern
from capacity.line.traffic.corridor import cantons_along, without_platform
from capacity.line.traffic.mix import Working, apportioned, trips_in
from capacity.line.traffic.stand_ins import runnable
from capacity.timetables.model.cyclic import CyclicTimetable
from capacity.timetables.model.jobs import Job, buffered, jobs_of
from capacity.timetables.search.cyclic_order import order_near
from networks.clock import DAY_S, round_down, round_up
from networks.conflicts import find_conflicts
from networks.model.network import Canton, Network
from networks.model.trains import Train
from networks.occupancy.closures import clear_of_closures
from networks.running.running_times import Stations
from networks.study import Study

_MOST_IN_CYCLE = 4  # each way
_LEAST_CYCLES_A_DAY = 8
# Choosing the order costs the trains times the square of the single-track cantons. Beyond this it finds nothing.
_MOST_TO_ORDER = 1_500
_MOST_RERUNS = 6
# Narrow windows are quick, but may exclude the answer.
_SLACKS = (0.4, 1)


@dataclass(frozen=True)
class RegularDay:
    """`cycle` repeats every `period_s`. That makes `per_day` trains, besides those `left_out` for closures.

    A train that is left out is known by its name in the cycle and the number of its cycle in the day, from 0.
    """

    per_day: int
    period_s: int
    cycle: tuple[Train, ...]
    left_out: frozenset[tuple[str, int]] = frozenset()

    @property
    def cycles_a_day(self) -> int:
        return max((self.per_day + len(self.left_out)) // max(len(self.cycle), 1), 1)

    def trains(self, days: int = 1) -> list[Train]:
        trains = []
        for number in range(1, days * self.cycles_a_day + 1):
            for train in self.cycle:
                if (train.name, (number - 1) % self.cycles_a_day) in self.left_out:
                    continue
                repeat = train.shifted((number - 1) * self.period_s)
                vehicle = train.vehicle and f"{train.vehicle}.{number}"
                trains.append(replace(repeat, name=f"{train.name}.{number}", vehicle=vehicle))
        return trains


_NO_DAY = RegularDay(0, DAY_S, ())


def regular_day(capacities: Formulas, corridor: Stations) -> RegularDay:
    """Over the whole corridor, in the critical canton's mix, round the clock, with as many trains each way.

    Where some trains use only part of a canton, each keeps to its own stretch instead. Trains that would meet a
    closure are left out.
    """
    day = _day_without_closures(capacities, corridor)
    study = capacities.study.without_partial_works()
    if study.closures:
        return _around_closures(study, day, capacities.critical.canton)
    return day


def _around_closures(study: Study, day: RegularDay, counted_in: Canton) -> RegularDay:
    """Every day is the same, so a train that would meet a closure on one day runs on none."""
    last_s = max(closure.end_s for closure in study.closures)
    left_out = set()
    for stairway in study.occupancy.stairways(day.cycle):
        for number in range(last_s // day.period_s + 1):
            trains = [train.shifted(number * day.period_s) for train in stairway.trains]
            if clear_of_closures(study.occupancy, trains) != trains:
                left_out |= {(train.name, number % day.cycles_a_day) for train in trains}
    steps = {*pairwise(counted_in.stations), *pairwise(counted_in.stations[::-1])}
    counted = {train.name for train in day.cycle if not steps.isdisjoint(pairwise(train.stations))}
    lost = sum(name in counted for name, _ in left_out)
    return replace(day, per_day=day.per_day - lost, left_out=frozenset(left_out))


def _day_without_closures(capacities: Formulas, corridor: Stations) -> RegularDay:
    study = capacities.study
    critical = capacities.critical
    bare = replace(study, trains=(), requests=(), closures=())
    rules = buffered(bare).with_settings("operation", opens=None, closes=None)
    if workings := short_workings(capacities.mix, corridor, critical.canton):
        return _day_of_workings(rules, corridor, critical, workings)
    shares = capacities.mix.both_ways(critical.canton, corridor)
    best = _NO_DAY
    if without_platform(study.network, corridor, {pattern.type for way in shares.values() for pattern in way}):
        return best
    size = max(_trains_each_way(critical, shares), _side_by_side(study.network, corridor))
    ways = {side: apportioned(way, size) for side, way in shares.items()}
    patterns = [(corridor[::side], pattern) for side, way in ways.items() for pattern in way]
    most_cycles = round_down(critical.exact / len(patterns))
    starts = turns_on(rules, corridor, [pattern.type for _, pattern in patterns], longest_only=True)
    if starts is not None:
        turns = TurnTaking(rules, corridor, ways, _jobs(rules, patterns), starts)
        best = _densest(turns.cycle, best, most_cycles)
    if not best.cycle or _single_cantons(study, corridor) ** 2 * len(patterns) <= _MOST_TO_ORDER:
        best = _densest(partial(_cycle, rules, _jobs(rules, patterns)), best, most_cycles)
    return best


def _trains_each_way(critical: CantonCapacity, shares: dict[int, dict[StoppingPattern, float]]) -> int:
    """A longer cycle holds the mix better, but the count then rises in larger steps."""
    if all(len(way) == 1 for way in shares.values()):
        return 1
    return min(max(int(critical.exact) // (2 * _LEAST_CYCLES_A_DAY), 1), _MOST_IN_CYCLE)


def _side_by_side(network: Network, corridor: Stations) -> int:
    """A train keeps its track and platform in every cycle, so it takes this many each way to use them all."""
    tracks = [network.section(*step).tracks_each_way for step in pairwise(corridor)]
    at_ends = [len(network.stations[name].platforms) for name in (corridor[0], corridor[-1])]
    on_the_way = [len(network.stations[name].platforms) // 2 for name in corridor[1:-1]]
    return min(max(*tracks, *at_ends, *on_the_way), _MOST_IN_CYCLE)


def _day_of_workings(
    study: Study, corridor: Stations, critical: CantonCapacity, workings: Counter[Working]
) -> RegularDay:
    """The most workings, in today's mix, whose saturation run can be repeated every day without a conflict."""
    trains_today = sum(count * trips_in(critical.canton, working) for working, count in workings.items())
    candidates = in_proportion(workings, math.ceil(workings.total() * critical.exact / trains_today))

    @cache
    def day_without(dropped: int) -> RegularDay:
        batch = candidates[: len(candidates) - dropped]
        trains = _with_supplement(study, queued_workings(study, corridor, batch))
        per_day = sum(trips_in(critical.canton, working) for working in batch)
        return RegularDay(per_day, DAY_S, _settled(study, trains))

    def repeats(dropped: int, tries: int) -> Outcome:
        day = day_without(dropped)
        days = max(train.arrivals_s[-1] for train in day.cycle) // DAY_S + 2
        fails = day.per_day > critical.exact + 1e-6 or find_conflicts(study, day.trains(days))
        return Outcome.FAILS if fails else Outcome.PASSES

    fewest = least_passing(range(len(candidates)), repeats, tries=0)
    return _NO_DAY if fewest is None else day_without(fewest)


def _settled(study: Study, queued: list[Train]) -> tuple[Train, ...]:
    """A timetable cannot show a stop at a signal, so the run is repeated with its waits planned until it needs none."""
    trains = dispatched(without_flights(study), queued).trains()
    for _ in range(_MOST_RERUNS):
        if not find_conflicts(study, trains):
            break
        trains = dispatched(study, trains).trains()
    return tuple(trains)


def _with_supplement(study: Study, trains: list[Train]) -> list[Train]:
    """Every run takes `timetable.supplement` longer. Stops and turns keep their length."""
    supplement = study.settings.timetable.supplement
    added_by_vehicle_s: Counter[str] = Counter()
    slower = []
    for train in trains:
        vehicle = train.vehicle or train.name
        arrivals_s = []
        departures_s = []
        for visit, arrival_s in enumerate(train.arrivals_s):
            if visit:
                added_by_vehicle_s[vehicle] += round_up(supplement * (arrival_s - train.departures_s[visit - 1]))
            arrivals_s.append(arrival_s + added_by_vehicle_s[vehicle])
            departures_s.append(train.departures_s[visit] + added_by_vehicle_s[vehicle])
        slower.append(replace(train, arrivals_s=tuple(arrivals_s), departures_s=tuple(departures_s)))
    return slower


def _densest(cycle_of: Callable[[int], tuple[Train, ...]], best: RegularDay, most_cycles: int) -> RegularDay:
    """The most cycles a day, above those of `best`, for which `cycle_of` a period finds trains."""
    cycle_of = cache(cycle_of)
    known_cycles = best.per_day // max(len(best.cycle), 1)
    cycles_a_day = {DAY_S // cycles: cycles for cycles in range(known_cycles + 1, most_cycles + 1)}

    def fits(period_s: int, tries: int) -> Outcome:
        return Outcome.PASSES if cycle_of(period_s) else Outcome.FAILS

    period_s = least_passing(sorted(cycles_a_day), fits, tries=0)
    if period_s is None:
        return best
    return RegularDay(cycles_a_day[period_s] * len(cycle_of(period_s)), period_s, cycle_of(period_s))


def _single_cantons(study: Study, path: Stations) -> int:
    return sum(canton.is_single for canton in cantons_along(study.network, path))


def _jobs(study: Study, patterns: list[tuple[Stations, StoppingPattern]]) -> list[Job]:
    requests = [
        runnable(study, pattern.request(f"{n}", path, 0), path) for n, (path, pattern) in enumerate(patterns, 1)
    ]
    return jobs_of(study, requests, along=[path for path, _ in patterns])


def _cycle(study: Study, jobs: list[Job], period_s: int) -> tuple[Train, ...]:
    for slack in _SLACKS:
        courses = [replace(job.course, longest_s=_longest_s(study, job, jobs, period_s, slack)) for job in jobs]
        capped = [replace(job, course=course) for job, course in zip(jobs, courses, strict=True)]
        timetable = CyclicTimetable(study.occupancy, dict.fromkeys(capped, 1))
        cycle = timetable.cycle(period_s)
        sketch = timetable.sketch(cycle, Random(period_s), slows=False)
        if values := order_near(sketch, cycle, is_a_wish=slack < 1).values:
            return tuple(timetable.trains(values))
    return ()


def _longest_s(study: Study, job: Job, jobs: list[Job], period_s: int, slack: float) -> int:
    """Time to follow the slowest train, and a share of the longest wait before every single-track canton."""
    crossing_s = _single_cantons(study, job.course.path) * 2 * period_s / len(jobs)
    return max(sum(other.course.least_gaps_s) for other in jobs) + round(slack * (crossing_s + period_s))
