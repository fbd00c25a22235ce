"""Repeating timetables of today's services, for any length of cycle.

A search finds an order of the trains that is free of conflicts. A linear program then spreads the spare time over the
gaps in that order.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from random import Random
from statistics import fmean
from typing import NamedTuple

import numpy as np

from capacity.line.places.loads import loads_of
from capacity.line.traffic.courses import allowance, with_useful_waits
from capacity.line.traffic.period import PeakTraffic
from capacity.line.traffic.services import Service
from capacity.timetables.model.cyclic import Cycle, CyclicTimetable
from capacity.timetables.model.jobs import Job, buffered
from capacity.timetables.search import buffers
from capacity.timetables.search.cyclic_order import order_near
from networks.model.trains import Train
from networks.study import Study
from railsim.delays.disturbances import law_of

# A roomy journey has this many times as much to spare as a roomy buffer, but not all that it is allowed.
_SPARE_DELAYS = 4
_MOST_OF_ALLOWANCE = 0.9
# Buffers are sized for delays of at least this, so that a study without any still gets an evenly spaced timetable.
_LEAST_DELAY_S = 60
# To let a service use two platforms in turn, repeats are timed together, as long as they hold no more trains than this.
_MOST_TIMED_TOGETHER = 24


class Order(NamedTuple):
    """The search's answer for a cycle. Without `values` it found no timetable, and may have ruled one out.

    Its journeys keep the spare time of `room_kept`, even where buffers would gain from less.
    """

    cycle_s: int
    values: list[int]
    repeats: list[int]
    is_impossible: bool = False
    room_kept: float = 0


@dataclass(frozen=True)
class Repeating:
    """`trains` run again after `every_s`. The other seconds are means: the least journey, and time over the usual."""

    trains: tuple[tuple[Service, Train], ...]
    every_s: int
    minimum_s: float
    waiting_s: float


class Planner:
    """Times one part's traffic on one study, which may be a what-if. A cycle holds all the trains of the period.

    `slowing`, if given, replaces the limit that each type has.
    """

    def __init__(self, study: Study, traffic: PeakTraffic, slowing: float | None = None) -> None:
        self.study = replace(study, closures=()) if study.closures else study
        self.traffic = traffic
        self._rules = buffered(self.study)
        self._allowances = {service: allowance(self._rules, service, slowing) for service in traffic.trains}
        self._trains = {own.job: traffic.trains[service] for service, own in self._allowances.items()}
        # Buffers are part of the reserve, so they do not count as occupancy.
        self.loads = loads_of(self.study, self._trains)

    @cached_property
    def least_cycle_s(self) -> int:
        """No timetable has a shorter cycle."""
        has_buffers = self.study.settings.timetable.buffer_s > 0
        loads = loads_of(self._rules, self._trains) if has_buffers else self.loads
        return self.rounded(max(load.least_s for load in loads))

    @cached_property
    def size(self) -> int:
        """The number of rules in its model, with which the time for a timetable grows."""
        return self._cycle(self.least_cycle_s).size

    def rounded(self, cycle_s: float | Fraction) -> int:
        """The next cycle that divides into like repeats of whole seconds."""
        repeats = self.traffic.repeats
        return math.ceil(math.ceil(round(float(cycle_s) / repeats, 6)) * repeats)

    def any_order(self, cycle_s: int, attempt: int = 0, room: float = 0) -> Order:
        """Each attempt starts from another random sketch. All but the first give trains time in which to recover.

        Orders that hold up are rare among those that merely fit. So `room` asks for a buffer between any two trains,
        in mean delays, and for spare time in each journey too.
        """
        cycle = self._cycle(cycle_s, buffer_s=round(room * min(self._delays_s.values())))
        for path in self._model.paths if room else ():
            cycle.program.precede(path.times[0].plus(self._roomy_journey_s(path.job, room)), path.times[-1])
        sketch = self._model.sketch(cycle, Random(f"{cycle_s} {attempt}"), slows=attempt > 0)
        status, values, _ = order_near(sketch, cycle, is_a_wish=room > 0)
        repeats = cycle.repeats.chosen(np.array(values)).tolist() if values else []
        return Order(cycle_s, values, repeats, is_impossible=status == "infeasible", room_kept=room if attempt else 0)

    def with_buffers(self, order: Order) -> Repeating:
        journeys_s = {job: self._roomy_journey_s(job, order.room_kept) for job in self._services}
        values = buffers.spread(self._model, self._cycle(order.cycle_s), order.values, self._delays_s, journeys_s)
        jobs = [path.job for path in self._model.paths]
        trains = self._model.trains(values)
        journey_s = fmean(train.arrivals_s[-1] - train.departures_s[0] for train in trains)
        return Repeating(
            trains=tuple((self._services[job], train) for job, train in zip(jobs, trains, strict=True)),
            every_s=self._timed_s(order.cycle_s),
            minimum_s=fmean(job.course.minimum_s for job in jobs),
            waiting_s=max(journey_s - fmean(self._usual_s[job] for job in jobs), 0),
        )

    @cached_property
    def _services(self) -> dict[Job, Service]:
        jobs = with_useful_waits(self._rules.occupancy, (own.job for own in self._allowances.values()))
        return dict(zip(jobs, self._allowances, strict=True))

    @cached_property
    def _usual_s(self) -> dict[Job, int]:
        return {job: self._allowances[service].usual_s for job, service in self._services.items()}

    @cached_property
    def _delays_s(self) -> dict[Job, float]:
        return {job: max(_mean_delay_s(self.study, job), _LEAST_DELAY_S) for job in self._services}

    @cached_property
    def _timed_together(self) -> int:
        """How many like repeats are timed as one: the number that loads tracks and platforms most evenly.

        A train keeps its platform whenever the timetable repeats. So it takes two for a service to use two in turn.
        """
        repeats = self.traffic.repeats
        trains_in_repeat = sum(map(self.traffic.paths_in_pattern, self.traffic.trains))
        with_choice = [load for load in self.loads if load.roads > 1]

        def cycle_needed_s(together: int) -> int:
            needs_s = [load.needed_in_whole_trains_s(float(together / repeats)) for load in with_choice]
            return round(max([self.least_cycle_s, *needs_s]))

        most = max(_MOST_TIMED_TOGETHER // trains_in_repeat, 1)
        return min(range(1, most + 1), key=cycle_needed_s)

    @cached_property
    def _model(self) -> CyclicTimetable:
        in_repeat = {job: self.traffic.paths_in_pattern(service) for job, service in self._services.items()}
        return CyclicTimetable(self._rules.occupancy, {job: n * self._timed_together for job, n in in_repeat.items()})

    def _timed_s(self, cycle_s: int) -> int:
        return cycle_s // self.traffic.repeats * self._timed_together

    def _cycle(self, cycle_s: int, buffer_s: int = 0) -> Cycle:
        return self._model.cycle(self._timed_s(cycle_s), buffer_s)

    def _roomy_journey_s(self, job: Job, room: float) -> int:
        may_lose_s = min(job.course.longest_s or 0, job.course.slowest_journey_s) - self._usual_s[job]
        spare_s = min(_SPARE_DELAYS * room * self._delays_s[job], _MOST_OF_ALLOWANCE * may_lose_s, may_lose_s)
        return self._usual_s[job] + int(spare_s)


def _mean_delay_s(study: Study, job: Job) -> float:
    """The mean size of a train's primary delay, given that it has one."""
    path, kind = job.course.path, job.request.type.name
    delays = study.settings.delays
    laws = []
    for visit, step in enumerate(pairwise(path)):
        leaving, running = (delays.applying_to(kind, station, step, path[visit + 1 :]) for station in step)
        if visit == 0 or job.course.calls[visit].required:
            laws.append(law_of(delays, "dwell" if visit else "entry", leaving))
        laws.append(law_of(delays, "run", running))
    chance = 1 - math.prod(1 - law.probability for law in laws)
    mean_s = sum(law.probability * law.size_s for law in laws)
    return mean_s / chance if chance else 0
