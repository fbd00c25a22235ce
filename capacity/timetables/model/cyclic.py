"""A timetable that repeats in a cycle. Its paths and their meetings are worked out once, for any cycle."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations
from random import Random
from typing import NamedTuple

import numpy as np

from capacity.solvers.precedences.table import PrecedenceTable
from capacity.solvers.program import Interval, Pool, Program, Time
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.meetings import Meeting, MeetingTable, Repeats
from capacity.timetables.model.ordering import Precedences, gaps
from capacity.timetables.model.paths import Literals, VariableHold, VariablePath
from capacity.timetables.model.turns import Turn, Turns
from networks.model.network import Network
from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import by_resource

# A service is regular if each of its trains leaves within this share of an interval from evenly spaced slots.
_IRREGULARITY = 0.25


class _Gap(NamedTuple):
    """The least time from one variable to another, and the numbers of the two holds that ask for it."""

    seconds: int
    holds: tuple[int, int]


@dataclass(frozen=True)
class Cycle:
    """The rules for one length of cycle. Those that keep trains `apart` are too many for the `program` itself."""

    cycle_s: int
    program: Program
    apart: PrecedenceTable
    repeats: Repeats

    @property
    def size(self) -> int:
        return len(self.program.constraints) + len(self.apart.gap)

    def whole_program(self) -> Program:
        program = replace(self.program, constraints=[*self.program.constraints, *self.apart.constraints()])
        for earlier, later in self.repeats.in_order():
            program.forbid((later, ~earlier))
        return program


def cuts_for(network: Network, paths: Sequence[tuple[str, ...]]) -> set[str]:
    """The stations at which the order of trains can change. From one to the next is a stretch."""
    cuts = {path[end] for path in paths for end in (0, -1)}
    for path in paths:
        for before, station, after in zip(path, path[1:], path[2:], strict=False):
            reverses = before == after
            if reverses or network.is_meeting_place(station):
                cuts.add(station)
    return cuts


class CyclicTimetable:
    """`trains` says how many trains of each job run in a cycle. Each job's course needs a `longest_s`."""

    def __init__(self, occupancy: Occupancy, trains: Mapping[Job, int]) -> None:
        self._program = Program()
        self._services = [
            [VariablePath(self._program, job, job.course.longest_s or 0) for _ in range(count)]
            for job, count in trains.items()
        ]
        self.paths = [path for paths in self._services for path in paths]
        self._turns = Turns(self._program, occupancy, self.paths, repeats=True).turns
        self._holds = {path: list(path.holds(occupancy)) for path in self.paths}
        self._time_variables = {path: _time_variables(path, holds) for path, holds in self._holds.items()}
        self._occupancy = occupancy
        self.meetings = list(self._meetings())
        self.meeting_table = MeetingTable(self.meetings)
        self.holds_by_resource = by_resource(hold for holds in self._holds.values() for hold in holds)
        self.pools = {resource: holds for resource, holds in self.holds_by_resource.items() if resource.capacity > 1}

    def cycle(self, cycle_s: int, buffer_s: int = 0) -> Cycle:
        """The program for this cycle, with at least `buffer_s` to spare between any two trains and in each turn."""
        base = self._program
        program = replace(base, lows=base.lows[:], highs=base.highs[:], constraints=base.constraints[:], pools=[])
        for paths in self._services:
            self._keep_regular(program, paths, cycle_s)
        repeats = self.meeting_table.repeats(program, cycle_s)
        apart = self.meeting_table.keeping_apart(program, repeats, cycle_s, buffer_s)
        for resource, holds in self.pools.items():
            self._share(program, resource.capacity, holds, cycle_s)
        for turn in self._turns:
            _keep_turn(program, turn._replace(least_s=turn.least_s + buffer_s), cycle_s)
        return Cycle(cycle_s, program, apart, repeats)

    def trains(self, values: Sequence[int]) -> list[Train]:
        return [path.timed(values) for path in self.paths]

    def sketch(self, cycle: Cycle, chance: Random, slows: bool) -> list[int]:
        """Times for regular trains that take no notice of one another. Each service starts at random.

        If it `slows`, each takes as long as it may. The choices of its meetings are for the order that those times
        come closest to keeping.
        """
        base = self._program
        cycle_s = cycle.cycle_s
        sketch = [0] * len(cycle.program.lows)
        for paths in self._services:
            interval_s = cycle_s / len(paths)
            first_s = 0 if paths is self._services[0] else chance.uniform(0, interval_s)
            slowest = (paths[0].job.course.longest_s or 0) / base.earliest(paths[0].times[-1])
            pace = slowest if slows else 1
            for number, path in enumerate(paths):
                for variable in self._time_variables[path]:
                    sketch[variable] = round(first_s + number * interval_s + pace * base.lows[variable])
        nearest = self.meeting_table.nearest_repeats(np.array(sketch), cycle_s)
        for choice, value in cycle.repeats.values_for(nearest).items():
            sketch[choice] = value
        return sketch

    def _meetings(self) -> Iterator[Meeting]:
        for path in self.paths:
            yield from self._with_itself(path)
        binding: dict[tuple[Job, Job], list[list[tuple[int, int]]]] = {}
        for first, second in combinations(self.paths, 2):
            # Trains of the same two services are kept apart by the same few of the resources that they share.
            if (first.job, second.job) not in binding:
                binding[first.job, second.job] = self._binding(first, second)
            for shared in binding[first.job, second.job]:
                pairs = [(self._holds[first][one], self._holds[second][other]) for one, other in shared]
                is_alike = first.job is second.job and all(one == other for one, other in shared)
                in_turn = is_alike and not first.job.course.choices
                yield _meeting(first, second, pairs, in_turn)

    def _binding(self, first: VariablePath, second: VariablePath) -> list[list[tuple[int, int]]]:
        """For each stretch that two trains share, the numbers of their holds that decide how close they can come."""
        tightest: dict[Hashable, dict[tuple[int, int], _Gap]] = defaultdict(dict)
        cuts = cuts_for(self._occupancy.network, [first.job.course.path, second.job.course.path])
        own_stretches = _stretches(first.job, self._holds[first], cuts)
        its_stretches = _stretches(second.job, self._holds[second], cuts)
        for one, other in self._rivals(first, second):
            hold = self._holds[first][one]
            rival = self._holds[second][other]
            on_stretch = tightest[own_stretches[one], its_stretches[other], hold.when, rival.when]
            for before, after in (*gaps(hold, rival), *gaps(rival, hold)):
                key = (before.variable, after.variable)
                gap_s = before.offset - after.offset
                if key not in on_stretch or gap_s > on_stretch[key].seconds:
                    on_stretch[key] = _Gap(gap_s, (one, other))
        return [sorted({gap.holds for gap in on_stretch.values()}) for on_stretch in tightest.values()]

    def _rivals(self, first: VariablePath, second: VariablePath) -> Iterator[tuple[int, int]]:
        numbers = defaultdict(list)
        for other, rival in enumerate(self._holds[second]):
            if rival.resource.capacity == 1:
                numbers[rival.resource].append(other)
        for one, hold in enumerate(self._holds[first]):
            for other in numbers.get(hold.resource, ()):
                if hold.resource.rule.compete(hold.direction, self._holds[second][other].direction):
                    yield one, other

    def _with_itself(self, path: VariablePath) -> Iterator[Meeting]:
        """A train must clear its own repeats, also where it comes back over the same track."""
        holds = self._holds[path]
        behind_itself: dict[Literals, Precedences] = {(): []}
        for one, other in self._rivals(path, path):
            if one > other:
                continue
            follows = gaps(holds[one], holds[other])
            # A train that turns may come back sooner than another could follow it. Nothing then fits in between.
            too_soon = any(self._program.earliest(before) > self._program.earliest(after) for before, after in follows)
            # A station counts a train that comes back like any other.
            if one == other or (too_soon and not holds[one].resource.rule.is_pool):
                when = tuple(dict.fromkeys(holds[one].when + holds[other].when))
                behind_itself.setdefault(when, []).extend(gaps(holds[other], holds[one]))
            else:
                yield _meeting(path, path, [(holds[one], holds[other])], in_turn=False)
        for when, leads in behind_itself.items():
            yield Meeting(first=path, second=path, follows=[], leads=_tightest(leads), in_turn=True, when=when)

    def _keep_regular(self, program: Program, paths: list[VariablePath], cycle_s: int) -> None:
        interval_s = cycle_s / len(paths)
        leeway_s = int(_IRREGULARITY * interval_s) if len(paths) > 1 else 0
        first_slot = Time(program.variable(0, round(interval_s)))
        for number, path in enumerate(paths):
            slot = first_slot.plus(round(number * interval_s))
            self._leave_between(program, path, program.earliest(slot) - leeway_s, program.latest(slot) + leeway_s)
            program.precede(slot.plus(-leeway_s), path.times[0])
            program.precede(path.times[0], slot.plus(leeway_s))
        if paths is self._services[0]:
            # Any timetable can be shifted so that one slot falls at 0.
            program.highs[first_slot.variable] = 0

    def _leave_between(self, program: Program, path: VariablePath, earliest_s: int, latest_s: int) -> None:
        """The path's windows are those of a train that leaves at 0. Move them."""
        for variable in self._time_variables[path]:
            program.lows[variable] += earliest_s
            program.highs[variable] += latest_s
        program.highs[path.times[0].variable] = latest_s

    def _share(self, program: Program, capacity: int, holds: list[VariableHold], cycle_s: int) -> None:
        """A station that never overflows in the first cycle never does."""
        longest_holds_s = [self._program.latest(hold.free) - self._program.earliest(hold.start) for hold in holds]
        if sum(_divide_up(hold_s, cycle_s) for hold_s in longest_holds_s) <= capacity:
            return
        intervals = []
        for hold in holds:
            first_repeat = -((program.latest(hold.free) - 1) // cycle_s)
            last_repeat = -(program.earliest(hold.start) // cycle_s)
            for repeat in range(first_repeat, last_repeat + 1):
                intervals.append(
                    Interval(hold.start.plus(repeat * cycle_s), hold.free.plus(repeat * cycle_s), hold.when)
                )
        program.pools.append(Pool(capacity, intervals))


def _time_variables(path: VariablePath, holds: list[VariableHold]) -> set[int]:
    of_holds = (time for hold in holds for time in (hold.start, hold.end, hold.free))
    return {time.variable for time in (*path.times, *of_holds)}


def _stretches(job: Job, holds: list[VariableHold], cuts: set[str]) -> list[Hashable]:
    """For each hold of a job, the stretch that it lies in. A station at a cut is one of its own, and so is a zone."""
    path = job.course.path
    of_leg = list(accumulate(int(station in cuts) for station in path))
    stretches: list[Hashable] = []
    for hold in holds:
        is_at_cut = hold.resource.rule.in_station and path[hold.visit] in cuts
        stretches.append(hold.stretch if hold.resource.rule.is_momentary else (of_leg[hold.visit], is_at_cut))
    return stretches


def _keep_turn(program: Program, turn: Turn, cycle_s: int) -> None:
    """If it is made, it forms one of the repeats of the leaving train that are within reach."""
    comes, leaves = turn.arriving.times[-1], turn.leaving.times[0]
    least_s = program.earliest(comes) + turn.least_s - program.latest(leaves)
    most_s = program.latest(comes) + turn.most_s - program.earliest(leaves)
    forms = {repeat: program.choice() for repeat in range(_divide_up(least_s, cycle_s), most_s // cycle_s + 1)}
    program.forbid((turn.made, *(~literal for literal in forms.values())))
    for repeat, literal in forms.items():
        # The leaving train comes second in the first precedence, and first in the others.
        for (before, after), sign in zip(turn.precedences, (1, -1, -1), strict=True):
            program.precede(before, after.plus(sign * repeat * cycle_s), (turn.made, literal))


def _meeting(
    first: VariablePath, second: VariablePath, pairs: list[tuple[VariableHold, VariableHold]], in_turn: bool
) -> Meeting:
    follows = [gap for hold, rival in pairs for gap in gaps(hold, rival)]
    leads = [gap for hold, rival in pairs for gap in gaps(rival, hold)]
    hold, rival = pairs[0]
    when = tuple(dict.fromkeys(hold.when + rival.when))
    resources = tuple(hold.resource for hold, _ in pairs)
    return Meeting(first, second, _tightest(follows), _tightest(leads), in_turn, when, resources)


def _divide_up(seconds: int, cycle_s: int) -> int:
    return -(-seconds // cycle_s)


def _tightest(precedences: Precedences) -> Precedences:
    """Of several precedences between the same two variables, only the tightest counts."""
    ordered = sorted(precedences, key=lambda pair: pair[0].offset - pair[1].offset)
    return list({(before.variable, after.variable): (before, after) for before, after in ordered}.values())
