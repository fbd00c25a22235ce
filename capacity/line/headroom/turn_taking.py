"""A repeating timetable in which the two directions take turns.

The order comes from a saturation run, so the solver has only times and stops to find, on a line of any length.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, islice, pairwise
from typing import NamedTuple

from capacity.line.checks.saturation import queued
from capacity.line.traffic.census import StoppingPattern
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.timetables.model.formulation import Formulation
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.ordering import gaps
from capacity.timetables.model.paths import VariableHold
from networks.clock import DAY_S
from networks.conflicts import find_conflicts
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, by_resource, succession_pairs
from networks.occupancy.resources import Resource
from networks.occupancy.rules import spells
from networks.running.running_times import Stations
from networks.study import Study
from railsim.delays.fast_dispatch import fast_record
from railsim.dispatching.alternation import in_turns
from railsim.engine.simulator import Simulator
from railsim.track.record import Record
from railsim.track.traffic import Traffic

_WORK_PER_RULE = 1e-4
_LEEWAY = 1.5  # periods by which a time may differ from the simulated one


class _Seen(NamedTuple):
    """A use, as simulated so many cycles after the middle one."""

    resource: Resource
    hold: Hold
    use: VariableHold
    cycles: int
    way: int


class TurnTaking:
    """`patterns` is one cycle of each direction, `jobs` the same in order, and `starts` comes from `turns_on`."""

    def __init__(
        self,
        study: Study,
        path: Stations,
        patterns: Mapping[int, Sequence[StoppingPattern]],
        jobs: Sequence[Job],
        starts: dict[int, int],
    ) -> None:
        size = len(patterns[1])
        margin = (3 + max(starts.values(), default=0)) // size + 2
        each_way = (2 * margin + 1) * size
        queues = {side: islice(cycle(way), each_way) for side, way in patterns.items()}
        ready = queued(study, path, queues)
        # For each train: which of the jobs it is, and its cycle, counted from the middle one.
        roles = [(way * size + n % size, n // size - margin) for way in (0, 1) for n in range(each_way)]
        middle = [n for n, (_, cycles) in enumerate(roles) if not cycles]
        jammed = _run(study, ready, starts).trains()
        self._period_s = max(jammed[n + size].arrivals_s[-1] - jammed[n].arrivals_s[-1] for n in middle)
        # A timetable cannot queue trains on the open line, so they are sent again, each just in time.
        due_s = [_in_time_s(study, jammed[n], ready[n]) for n in middle]
        paced = [
            train.shifted(due_s[job] + (cycles + margin) * self._period_s)
            for train, (job, cycles) in zip(ready, roles, strict=True)
        ]
        record = _run(study, paced, starts)
        trains, holds = record.trains(), record.holds()
        self._study, self._simulated = study, [trains[n] for n in middle]
        self._model = Formulation(Board(study.occupancy), dict.fromkeys(jobs, (len(path) + each_way) * 2 * DAY_S))
        seen = [
            _Seen(use.resource, next(holds), use, cycles, job // size)
            for job, cycles in roles
            for use in self._model.holds[jobs[job]]
        ]
        self._order = [pair for own in by_resource(seen).values() for pair in _successions(own) if not pair[1].cycles]

    def cycle(self, period_s: int) -> tuple[Train, ...]:
        """The trains that leave in the first period, or none if this order needs a longer one."""
        program = self._model.program
        program = replace(program, lows=program.lows[:], highs=program.highs[:], constraints=program.constraints[:])
        for path, train in zip(self._model.paths.values(), self._simulated, strict=True):
            for time, time_s in zip(path.times, train.times_s, strict=True):
                low_s = time_s * period_s // self._period_s
                program.lows[time.variable], program.highs[time.variable] = low_s, low_s + round(2 * _LEEWAY * period_s)
        for earlier, later in self._order:
            for before, after in gaps(earlier.use.repeated(earlier.cycles, period_s), later.use):
                program.precede(before, after)
        budget = Budget.of_work(_WORK_PER_RULE * max(len(program.constraints), 2_000))
        # With the order given, presolving takes longer than solving.
        values = cpsat.solve(program, budget, cp_model_presolve=False).values
        found = self._model.plan(values).values() if values else ()
        trains = tuple(train.shifted(train.departures_s[0] % period_s - train.departures_s[0]) for train in found)
        # The simulated order need not repeat exactly, so the result is checked.
        repeats = range(max((train.arrivals_s[-1] for train in trains), default=0) // period_s + 2)
        unrolled = [replace(t.shifted(n * period_s), name=f"{t.name}.{n}") for n in repeats for t in trains]
        return () if find_conflicts(self._study, unrolled) else trains


def _run(study: Study, trains: Sequence[Train], starts: dict[int, int]) -> Record:
    traffic = Traffic(study, (), trains)
    return fast_record(Simulator(traffic, in_turns(traffic, starts)))


def _in_time_s(study: Study, jammed: Train, alone: Train) -> int:
    """When to leave, so as to reach the first single track, or else the end, just as in the jam."""
    visit = 0
    for step in pairwise(alone.stations):
        if study.network.section(*step).is_single:
            break
        visit += 1
    return jammed.departures_s[visit] - alone.departures_s[visit]


def _successions(seen: list[_Seen]) -> Iterator[tuple[_Seen, _Seen]]:
    """Who follows whom on one resource. Each direction keeps to its own share of a station's tracks."""
    seen.sort(key=lambda one: (one.hold.start_s, one.hold.end_s))
    capacity = seen[0].resource.capacity
    if capacity == 1:
        yield from ((seen[a], seen[b]) for a, b in succession_pairs([one.hold for one in seen]))
        return
    ways = [own for way in (0, 1) if (own := [one for one in seen if one.way == way])]
    filled = [max(trains for _, _, trains in spells(one.hold for one in own)) for own in ways]
    shares = [1] * len(ways)
    for _ in range(capacity - len(ways)):
        shares[max(range(len(ways)), key=lambda n: filled[n] - shares[n])] += 1
    for own, share in zip(ways, shares, strict=True):
        yield from zip(own, own[share:], strict=False)
