"""Spare time in a repeating timetable goes into buffers between trains, where it does most good.

A train that is late by m seconds on average hands on about m · e^(−b/m) across a buffer of b. With the order of
trains fixed, a linear program minimises the sum of that, so it widens the narrowest buffers first.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from capacity.solvers import continuous, cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.precedences.table import PrecedenceTable
from capacity.solvers.program import Program, is_true
from capacity.timetables.model.cyclic import Cycle, CyclicTimetable
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.ordering import Precedences, gaps
from capacity.timetables.model.paths import VariableHold, VariablePath
from networks.occupancy.holds import succession_pairs
from networks.occupancy.resources import Resource

# The curve is taken as straight between these multiples of the mean delay. A wider buffer is worth nothing.
_KNOTS = (0, 0.5, 1, 2, 4)
# Costs for each second, where the first second of a buffer is worth about this many.
_SCALE = 1000
# A journey is lengthened only for a buffer that is worth something ...
_LONGER_JOURNEY_COST = 10
# ... and gives up its usual time for recovery only for one of less than half of it.
_LOST_RECOVERY_COST = 600
_WORK_TO_ROUND = 0.3
_TOLERANCE = 1e-5
# Rounding moves a time by at most this.
_ROUNDING_S = 2


def spread(
    timetable: CyclicTimetable,
    cycle: Cycle,
    values: Sequence[int],
    delays_s: Mapping[Job, float],
    usual_s: Mapping[Job, int],
) -> Sequence[int]:
    """Better values, in the same order. `delays_s` is the mean size of a job's delay, and `usual_s` its journey."""
    program = _in_same_order(timetable, cycle, values)
    solution = np.array(values)
    repeats = cycle.repeats.chosen(solution)
    costs: list[tuple[int, int]] = []
    for ahead, precedences in _successions(timetable, cycle.cycle_s, values, repeats.tolist()):
        costs += _reward_buffer(program, precedences, delays_s[ahead.job])
    for arriving, layover in _layovers(timetable.paths, cycle.cycle_s, values):
        costs += _reward_buffer(program, layover, delays_s[arriving.job])
    for path in timetable.paths:
        leaves = path.times[0]
        arrives = path.times[-1]
        longer = program.variable(0, path.job.course.longest_s or 0)
        shorter = program.variable(0, usual_s[path.job])
        excess_s = arrives.offset - leaves.offset - usual_s[path.job]
        program.require([(1, longer), (-1, arrives.variable), (1, leaves.variable)], excess_s)
        program.require([(1, shorter), (1, arrives.variable), (-1, leaves.variable)], -excess_s)
        costs += [(_LONGER_JOURNEY_COST, longer), (_LOST_RECOVERY_COST, shorter)]
    program.objective = costs
    apart = timetable.meeting_table.in_this_order(repeats, cycle.cycle_s)
    return _optimum(program, apart.rows(apart.in_force(solution))) or values


def _optimum(program: Program, apart: PrecedenceTable) -> list[int]:
    """A train that is clear of the one ahead is mostly clear of all, so a rule of `apart` is added only if broken."""
    while optimum := continuous.relaxed(program):
        broken = apart.rows(apart.slack(np.array(optimum)) < -_TOLERANCE)
        if not len(broken.gap):
            return _in_whole_seconds(program, apart, optimum)
        program.constraints += (constraint._replace(when=()) for constraint in broken.constraints())
    return []


def _successions(
    timetable: CyclicTimetable, cycle_s: int, values: Sequence[int], repeats: Sequence[int]
) -> Iterator[tuple[VariablePath, Precedences]]:
    """Each train that another follows straight away on a stretch, with what keeps that one behind it."""
    neighbours = _neighbours(timetable, cycle_s, values)
    for meeting, repeat in zip(timetable.meetings, repeats, strict=True):
        sides = (
            (meeting.first, meeting.second, meeting.follows, repeat),
            (meeting.second, meeting.first, meeting.leads, 1 - repeat),
        )
        for ahead, behind, precedences, cycles_later in sides:
            shared = neighbours.get((ahead, behind))
            if shared and not shared.isdisjoint(meeting.resources) and _all_true(meeting.when, values):
                yield ahead, [(before, after.plus(cycles_later * cycle_s)) for before, after in precedences]


def _neighbours(
    timetable: CyclicTimetable, cycle_s: int, values: Sequence[int]
) -> dict[tuple[VariablePath | None, VariablePath | None], set[Resource]]:
    """For two trains, the resources that the second uses straight after the first."""
    pairs = defaultdict(set)
    for resource, holds in timetable.holds_by_resource.items():
        if resource.capacity == 1:
            in_order = sorted(_real(holds, values), key=lambda hold: hold.start.value(values) % cycle_s)
            for ahead, behind in pairwise([*in_order, *in_order[:1]]):
                if ahead.path is not behind.path:
                    pairs[ahead.path, behind.path].add(resource)
    return pairs


def _layovers(
    paths: Sequence[VariablePath], cycle_s: int, values: Sequence[int]
) -> Iterator[tuple[VariablePath, Precedences]]:
    """Where trains turn, a late one delays the next to leave. Each that ends there, with the gap to that departure."""
    for arriving in paths:
        course, kind = arriving.job.course, arriving.job.request.type
        ready = arriving.times[-1].plus(course.turn_s)
        departures = []
        for leaving in paths:
            if course.turn_s and leaving.job.course.path[0] == course.path[-1] and leaving.job.request.type == kind:
                repeat = math.ceil((ready.value(values) - leaving.times[0].value(values)) / cycle_s)
                departures.append(leaving.times[0].plus(repeat * cycle_s))
        if departures:
            yield arriving, [(ready, min(departures, key=lambda leaves: leaves.value(values)))]


def _all_true(literals: Sequence[int], values: Sequence[int]) -> bool:
    return all(is_true(literal, values) for literal in literals)


def _real(holds: list[VariableHold], values: Sequence[int]) -> list[VariableHold]:
    """The holds on the tracks and platforms that were chosen."""
    return [hold for hold in holds if _all_true(hold.when, values)]


def _in_same_order(timetable: CyclicTimetable, cycle: Cycle, values: Sequence[int]) -> Program:
    """The program with every choice made as in `values`, which leaves only times. It has no meetings yet."""
    constraints = [
        constraint._replace(when=())
        for constraint in cycle.program.constraints
        if constraint.terms and _all_true(constraint.when, values)
    ]
    program = Program(cycle.program.lows[:], cycle.program.highs[:], constraints)
    for choice in (variable for path in timetable.paths for variable in path.choice_variables):
        program.lows[choice] = program.highs[choice] = values[choice]
    for holds in timetable.pools.values():
        for before, after in dict.fromkeys(_track_successions(_real(holds, values), cycle.cycle_s, values)):
            program.precede(before, after)
    return program


def _track_successions(holds: list[VariableHold], cycle_s: int, values: Sequence[int]) -> Precedences:
    """Who follows whom on the tracks of a station, among all the repeats that are there during one cycle."""
    repeats = [
        hold.repeated(repeat, cycle_s)
        for hold in holds
        for repeat in range(-(hold.free.value(values) // cycle_s) - 1, -(hold.start.value(values) // cycle_s) + 2)
    ]
    repeats.sort(key=lambda hold: (hold.start.value(values), hold.end.value(values)))
    pairs = succession_pairs([hold.hold(values) for hold in repeats])
    return [gap for earlier, later in pairs for gap in gaps(repeats[earlier], repeats[later])]


def _reward_buffer(program: Program, precedences: Precedences, delay_s: float) -> list[tuple[int, int]]:
    """Split a buffer into pieces that are worth less and less, and return their costs, which are negative."""
    if min(program.earliest(after) - program.latest(before) for before, after in precedences) > _KNOTS[-1] * delay_s:
        return []
    costs = []
    for start, end in pairwise(_KNOTS):
        worth = (math.exp(-start) - math.exp(-end)) / (end - start)
        costs.append((-round(_SCALE * worth), program.variable(0, math.ceil((end - start) * delay_s))))
    for before, after in precedences:
        terms = [(1, after.variable), (-1, before.variable), *((-1, piece) for _, piece in costs)]
        program.require(terms, before.offset - after.offset)
    return costs


def _in_whole_seconds(program: Program, apart: PrecedenceTable, optimum: list[float]) -> list[int]:
    """Differences of times have a whole optimum. Signals part of the way along a run may not, and need a search."""
    rounded = np.rint(optimum).astype(np.int64)
    if np.allclose(optimum, rounded, rtol=0, atol=_TOLERANCE):
        return list(rounded.tolist())
    at_risk = apart.rows(apart.slack(rounded) < 2 * _ROUNDING_S)
    nearby = Program(
        lows=np.maximum(program.lows, rounded - _ROUNDING_S).tolist(),
        highs=np.minimum(program.highs, rounded + _ROUNDING_S).tolist(),
        constraints=[*program.constraints, *(constraint._replace(when=()) for constraint in at_risk.constraints())],
    )
    return cpsat.solve(nearby, Budget.of_work(_WORK_TO_ROUND), **cpsat.FOR_CYCLES).values
