"""A slightly looser model, made only of differences between two times, which is far quicker to solve.

Every timetable is a solution of it, so what is impossible here is impossible. Each train holds only its outline: its
tail clears as if it ran at full speed, and a track or platform that it could avoid is never in its way. No train
needs a turn from another, so leaving one out never makes it harder for the rest.

A solution is a draft. It is usually within seconds of a timetable that has the same order.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, combinations, pairwise, product
from typing import Any, NamedTuple

from capacity.solvers.program import Interval, Program, Time
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.ordering import gaps, overlapping
from capacity.timetables.model.outlines import Moment, Outline, Outlines
from capacity.timetables.model.paths import Condition, Literals, VariableHold
from capacity.timetables.model.series import Template, distinct_crowds, distinct_pairs, later_s, series_of
from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.board import Board
from networks.occupancy.holds import by_resource
from networks.occupancy.resources import Resource

# CP-SAT's older propagator is made for differences, and decides these models in about half the time.
FOR_DIFFERENCES: dict[str, Any] = {"new_linear_propagation": False, "transitive_precedences_work_limit": 0}
# Where a train could overfill a station in more ways than this, the station is taken to have room for it.
_MOST_CROWDS = 120


class _Meeting(NamedTuple):
    """Two trains on one piece of line, and the visit from which each enters it."""

    train: str
    other_train: str
    visit: int
    other_visit: int


class _Path:
    """It times each arrival, and each claim on the line beyond. Whether it stops then matters to no other train."""

    def __init__(self, program: Program, job: Job, outline: Outline, deadline_s: int) -> None:
        self._program = program
        self.job = job
        self._outline = outline
        self._earliest_s = list(accumulate(job.course.least_gaps_s, initial=job.opens_s))
        self._slack_s = job.last_arrival_s(deadline_s) - job.earliest_arrival_s
        self._stops: dict[int, int] = {}
        self._stays: dict[int, tuple[Time, Time]] = {}
        leaves = Time(program.variable(job.opens_s, int(min(job.opens_s + self._slack_s, job.latest_departure_s))))
        self.arrivals = [leaves]
        self._claims = [leaves]
        for visit in range(1, len(job.course.path)):
            self._call(visit)
            self._keep_running_time(visit - 1)

    def holds(self, occupancy: Occupancy, exists: Condition) -> Iterator[VariableHold]:
        for hold in self._outline.holds(occupancy):
            when = exists(hold.resource)
            if when is None:
                continue
            end = self._time_of(hold.release)
            yield VariableHold(
                resource=hold.resource,
                direction=hold.direction,
                start=self._time_of(hold.claim),
                end=end,
                free=end.plus(hold.resource.gap_s),
                train=self.job.name,
                when=when,
                visit=hold.visit,
                group=hold.group,
            )

    def train(self, values: Sequence[int]) -> Train:
        times_s = []
        for arrival, claim in zip(self.arrivals, self._claims, strict=True):
            times_s += [arrival.value(values), max(arrival.value(values), claim.value(values))]
        return self.job.train(times_s)

    def _time_of(self, moment: Moment) -> Time:
        visit, is_departure = divmod(moment.event, 2)
        if is_departure:
            time = self._claims[visit] if moment.is_ahead else self._stay(visit)[1]
        else:
            time = self._stay(visit)[0] if moment.is_ahead else self.arrivals[visit]
        return time.plus(moment.offset_s)

    def _stay(self, visit: int) -> tuple[Time, Time]:
        """From claiming a station until leaving it. A train that passes claims the line before it arrives."""
        arrival = self.arrivals[visit]
        claim = self._claims[visit]
        if not self._outline.leads_s[visit]:
            return arrival, claim
        if arrival.variable == claim.variable:
            return claim, arrival
        if visit not in self._stays:
            enters = self._new_time(2 * visit, self._outline.leads_s[visit])
            leaves = self._new_time(2 * visit + 1)
            for time in (arrival, claim):
                self._program.precede(enters, time)
                self._program.precede(time, leaves)
            self._stays[visit] = (enters, leaves)
        return self._stays[visit]

    def _new_time(self, event: int, lead_s: int = 0) -> Time:
        earliest_s = self._earliest_s[event]
        return Time(self._program.variable(earliest_s - lead_s, earliest_s + self._slack_s))

    def _call(self, visit: int) -> None:
        program = self._program
        course = self.job.course
        most_s = course.calls[visit].most_s
        lead_s = self._outline.leads_s[visit]
        arrival = self._new_time(2 * visit)
        self.arrivals.append(arrival)
        if most_s == 0:
            self._claims.append(arrival.plus(-lead_s))
            return
        claim = self._new_time(2 * visit + 1, lead_s)
        self._claims.append(claim)
        program.precede(arrival.plus(course.least_gaps_s[2 * visit] - lead_s), claim)
        if most_s is not None:
            program.precede(claim, arrival.plus(most_s))
        if self.job.request.type.has_inertia and len(course.stop_cases(visit)) == 2:
            stops = self._stops[visit] = program.choice()
            program.precede(arrival.plus(1), claim, (stops,))
            program.precede(claim, arrival.plus(-lead_s), (~stops,))

    def _keep_running_time(self, index: int) -> None:
        course = self.job.course
        claim = self._claims[index]
        arrival = self.arrivals[index + 1]
        least_s = {}
        most_s = {}
        for stops in product(course.stop_cases(index), course.stop_cases(index + 1)):
            lead_s = self._outline.lead_s(index, stops[0])
            least_s[stops], most_s[stops] = (lead_s + run_s for run_s in course.run_s(index, *stops))
        self._program.precede(claim.plus(min(least_s.values())), arrival)
        self._program.precede(arrival, claim.plus(max(most_s.values())))
        if not self.job.request.type.has_inertia:
            return
        for stops, run_s in least_s.items():
            if run_s > min(least_s.values()):
                self._program.precede(claim.plus(run_s), arrival, self._stopping(index, stops))

    def _stopping(self, index: int, at_ends: Sequence[bool]) -> Literals:
        """The literals for stopping, or not, at the two ends of a leg."""
        return tuple(
            self._stops[visit] if stops else ~self._stops[visit]
            for visit, stops in enumerate(at_ends, index)
            if visit in self._stops
        )


class _Repeat:
    """The path of a series' `template`, some time later."""

    def __init__(self, job: Job, template: _Path) -> None:
        self.job = job
        self._template = template
        self._later_s = later_s(job, template.job)
        self.arrivals = [arrival.plus(self._later_s) for arrival in template.arrivals]

    def holds(self, occupancy: Occupancy, exists: Condition) -> Iterator[VariableHold]:
        for hold in self._template.holds(occupancy, exists):
            yield hold.repeated(1, self._later_s)._replace(train=self.job.name)

    def train(self, values: Sequence[int]) -> Train:
        return self.job.train(self._template.train(values).shifted(self._later_s).times_s)


class Relaxation:
    """Each job arrives by its deadline. Add an order.

    `orders` has, by station, the variables that say which of two trains goes first from there.
    """

    def __init__(self, outlines: Outlines, deadlines_s: Mapping[Job, int]) -> None:
        self.program = Program()
        self._templates = {
            job.course: _Path(self.program, job, outlines[job.course], time_s)
            for job, time_s in (Template.of(series, deadlines_s) for series in series_of(deadlines_s))
        }
        self._paths: dict[str, _Path | _Repeat] = {}
        for job, time_s in deadlines_s.items():
            if job.is_repeat:
                self._paths[job.name] = _Repeat(job, self._templates[job.course])
            else:
                self._paths[job.name] = _Path(self.program, job, outlines[job.course], time_s)
        self.orders: dict[str, list[int]] = defaultdict(list)
        self._goes_first: dict[_Meeting, int] = {}
        self._crossings: set[_Meeting] = set()
        self._is_gone: dict[tuple[Time, Time], int] = {}

    def choose_order(self, board: Board) -> "Relaxation":
        return self.choose_order_where([(board, lambda _: ())])

    def choose_order_where(self, variants: Iterable[tuple[Board, Condition]]) -> "Relaxation":
        """On track that is itself a choice, each resource of each variant counts only under its condition."""
        for board, exists in variants:
            held = chain.from_iterable(path.holds(board.occupancy, exists) for path in self._paths.values())
            for resource, holds in by_resource(held).items():
                self._keep_apart(board, resource, holds)
        self._cross_once()
        return self

    def arrival(self, job: Job) -> Time:
        return self._paths[job.name].arrivals[-1]

    def draft(self, values: Sequence[int]) -> Plan:
        return {path.job: path.train(values) for path in self._paths.values()}

    def _keep_apart(self, board: Board, resource: Resource, holds: list[VariableHold]) -> None:
        program = self.program
        windows = ((program.earliest(hold.start), program.latest(hold.free)) for hold in holds)
        fixed = dict.fromkeys(hold for window in windows for hold in board.between(resource, *window))
        everyone = [*holds, *map(VariableHold.fixed, fixed)]
        if resource.capacity > 1:
            if self._templates:
                everyone = distinct_crowds(program, everyone, lambda hold: Interval(hold.start, hold.free, hold.when))
            self._share(resource.capacity, everyone)
            return
        pairs = overlapping(program, everyone)
        for one, other in distinct_pairs(pairs) if self._templates else pairs:
            can_move = _can_move(one) or _can_move(other)
            if can_move and one.train != other.train and resource.rule.compete(one.direction, other.direction):
                self._order(one, other)

    def _order(self, one: VariableHold, other: VariableHold) -> None:
        when = tuple(dict.fromkeys(one.when + other.when))
        if not self._can_lead(other, one):
            self._lead(one, other, when)
        elif not self._can_lead(one, other):
            self._lead(other, one, when)
        else:
            goes_first = self._choice(one, other)
            self._lead(one, other, (goes_first, *when))
            self._lead(other, one, (~goes_first, *when))

    def _can_lead(self, first: VariableHold, second: VariableHold) -> bool:
        program = self.program
        return all(program.earliest(before) <= program.latest(after) for before, after in gaps(first, second))

    def _lead(self, first: VariableHold, second: VariableHold, when: Literals) -> None:
        for before, after in gaps(first, second):
            self.program.precede(before, after, when)

    def _choice(self, one: VariableHold, other: VariableHold) -> int:
        """The literal for "`one` goes first". On the open line it holds for every block up to the next station."""
        if one.resource.rule.in_station or not (_can_move(one) and _can_move(other)):
            return self.program.choice()
        if one.train > other.train:
            return ~self._choice(other, one)
        meeting = _Meeting(one.train, other.train, one.visit, other.visit)
        if meeting not in self._goes_first:
            self._goes_first[meeting] = self.program.choice()
            self.orders[self._paths[one.train].job.course.path[one.visit]].append(self._goes_first[meeting])
        if one.direction * other.direction < 0:
            self._crossings.add(meeting)
        return self._goes_first[meeting]

    def _cross_once(self) -> None:
        """A train that goes before an opposing one went before it further back too. Saying so shortens proofs."""
        for behind, ahead in pairwise(sorted(self._crossings)):
            same_trains = (behind.train, behind.other_train) == (ahead.train, ahead.other_train)
            if same_trains and behind.visit < ahead.visit and behind.other_visit > ahead.other_visit:
                self.program.forbid((self._goes_first[ahead], ~self._goes_first[behind]))

    def _share(self, capacity: int, holds: list[VariableHold]) -> None:
        """In any crowd of one train more than there are tracks, some train is gone before another comes."""
        earlier: dict[VariableHold, list[VariableHold]] = defaultdict(list)
        for other, hold in overlapping(self.program, holds):
            earlier[hold].append(other)
        for hold, others in earlier.items():
            if math.comb(len(others), capacity) > _MOST_CROWDS:
                continue
            for rest in combinations(others, capacity):
                crowd = (*rest, hold)
                if any(map(_can_move, crowd)):
                    when = dict.fromkeys(literal for member in crowd for literal in member.when)
                    self.program.forbid((*when, *(~literal for literal in self._ways_apart(crowd))))

    def _ways_apart(self, crowd: Sequence[VariableHold]) -> Iterator[int]:
        program = self.program
        for one, other in combinations(crowd, 2):
            for times in ((one.free, other.start), (other.free, one.start)):
                if program.earliest(times[0]) > program.latest(times[1]):
                    continue
                if times not in self._is_gone:
                    self._is_gone[times] = program.choice()
                    program.precede(*times, (self._is_gone[times],))
                yield self._is_gone[times]


def _can_move(hold: VariableHold) -> bool:
    return hold.start.variable != 0
