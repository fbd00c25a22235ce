"""Spare time in a repeating timetable goes into buffers between trains, where it does most good.

A train that is late by m seconds on average hands on about m · e^(−b/m) across a buffer of b. With the order of
trains fixed, a linear program minimises the sum of that, so it widens the narrowest buffers first.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program, is_true
from capacity.timetables.model.cyclic import Cycle, CyclicTimetable
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.ordering import Precedences, gaps
from capacity.timetables.model.paths import VariableHold, VariablePath
from networks.occupancy.holds import succession_pairs

# The curve is taken as straight between these multiples of the mean delay. A wider buffer is worth nothing.
_KNOTS = (0, 0.5, 1, 2, 4)
# Costs for each second, where the first second of a buffer is worth about this many.
_SCALE = 1000
# A journey is lengthened only for a buffer that is worth something ...
_LONGER_JOURNEY_COST = 10
# ... and gives up its usual time for recovery only for one of less than half of it.
_LOST_RECOVERY_COST = 600
_WORK_TO_ROUND = 0.3


def spread(
    timetable: CyclicTimetable,
    cycle: Cycle,
    values: Sequence[int],
    delays_s: Mapping[Job, float],
    usual_s: Mapping[Job, int],
) -> Sequence[int]:
    """Better values, in the same order. `delays_s` is the mean size of a job's delay, and `usual_s` its journey."""
    program = _in_same_order(timetable, cycle, values)
    costs: list[tuple[int, int]] = []
    neighbours = _neighbours(timetable, cycle.cycle_s, values)
    for meeting, repeat in zip(timetable.meetings, cycle.repeats, strict=True):
        shift_s = repeat.value(values) * cycle.cycle_s
        sides = (
            (meeting.first, meeting.second, meeting.follows, shift_s),
            (meeting.second, meeting.first, meeting.leads, cycle.cycle_s - shift_s),
        )
        for ahead, behind, precedences, later_by_s in sides:
            if ahead is not behind and (ahead, behind) in neighbours and _all_true(meeting.when, values):
                shifted = [(before, after.plus(later_by_s)) for before, after in precedences]
                costs += _reward_buffer(program, shifted, delays_s[ahead.job])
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
    from capacity.solvers import linear  # MathOpt is slow to import.

    return _in_whole_seconds(program, linear.relaxed(program)) or values


def _neighbours(
    timetable: CyclicTimetable, cycle_s: int, values: Sequence[int]
) -> set[tuple[VariablePath | None, ...]]:
    """The pairs of trains that come one straight after the other somewhere."""
    pairs: set[tuple[VariablePath | None, ...]] = set()
    for resource, holds in timetable.holds_by_resource.items():
        if resource.capacity == 1:
            paths = [
                hold.path for hold in sorted(_real(holds, values), key=lambda hold: hold.start.value(values) % cycle_s)
            ]
            pairs.update(pairwise([*paths, *paths[:1]]))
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
    """The program with every choice made as in `values`, which leaves only times."""
    constraints = [
        constraint._replace(when=())
        for constraint in cycle.program.constraints
        if constraint.terms and _all_true(constraint.when, values)
    ]
    program = Program(cycle.program.lows[:], cycle.program.highs[:], constraints)
    choices = [variable for path in timetable.paths for variable in path.choice_variables]
    choices += [literal for repeat in cycle.repeats for literal in repeat.is_later]
    for choice in (*cycle.turn_repeats, *choices):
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


def _in_whole_seconds(program: Program, optimum: list[float]) -> list[int]:
    """Differences of times have a whole optimum. Signals part of the way along a run may not, and need a search."""
    rounded = [round(value) for value in optimum]
    if all(math.isclose(value, whole, abs_tol=1e-5) for value, whole in zip(optimum, rounded, strict=True)):
        return rounded
    lows = [max(low, value - 2) for low, value in zip(program.lows, rounded, strict=True)]
    highs = [min(high, value + 2) for high, value in zip(program.highs, rounded, strict=True)]
    return cpsat.solve(replace(program, lows=lows, highs=highs, objective=()), Budget.of_work(_WORK_TO_ROUND)).values
