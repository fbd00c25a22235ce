"""Keeping trains apart on each resource: in an order for the solver to choose, or in one already known."""

from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from typing import NamedTuple

from capacity.solvers.program import Interval, Limit, Pool, Program, Time
from capacity.timetables.model.paths import Literals, VariableHold, VariablePath
from capacity.timetables.model.series import distinct_crowds, distinct_pairs
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, succession_pairs
from networks.occupancy.resources import Resource
from networks.occupancy.rules import spells

Precedences = list[tuple[Time, Time]]


class QueuePlace(NamedTuple):
    """A train's place among like trains that keep their order throughout. `head` is the first of them."""

    head: VariablePath
    place: int


def overlapping(program: Program, holds: list[VariableHold]) -> Iterator[tuple[VariableHold, VariableHold]]:
    """The pairs whose windows meet. No other pair needs a choice."""
    recent: list[tuple[int, VariableHold]] = []
    for hold in sorted(holds, key=lambda hold: program.earliest(hold.start)):
        start_s = program.earliest(hold.start)
        recent = [entry for entry in recent if entry[0] > start_s]
        yield from ((other, hold) for _, other in recent)
        recent.append((program.latest(hold.free), hold))


def gaps(first: VariableHold, second: VariableHold) -> Precedences:
    """The pairs of times that must be in order for one hold to follow another."""
    return [
        (getattr(first, before.removesuffix("_s")).plus(gap_s), getattr(second, after.removesuffix("_s")))
        for before, after, gap_s in first.resource.rule.successions(first.resource, first.group, second.group)
    ]


def _may_clash(one: VariableHold, other: VariableHold) -> bool:
    """Two fixed trains are not the optimiser's concern, and a train that comes back is not in its own way."""
    if one.path is not other.path:
        return True
    return one.path is not None and one.resource.rule.is_pool


class FreeOrder:
    """Adds a choice wherever two trains could come in either order.

    `places` gives the place of like trains in a queue, when some best timetable keeps them in it throughout.
    """

    def __init__(self, program: Program, board: Board, places: Mapping[VariablePath, QueuePlace]) -> None:
        self._program = program
        self._board = board
        self._places = places
        self._choices: dict[object, int] = {}

    def keep_apart(self, resource: Resource, holds: list[VariableHold]) -> None:
        program = self._program
        windows = ((program.earliest(hold.start), program.latest(hold.free)) for hold in holds)
        fixed = list(dict.fromkeys(hold for window in windows for hold in self._board.between(resource, *window)))
        has_repeats = any(hold.path and hold.path.job.is_repeat for hold in holds)
        if resource.capacity > 1:
            self._share(resource.capacity, holds, fixed, has_repeats)
            return
        pairs = overlapping(program, [*holds, *map(VariableHold.fixed, fixed)])
        rivals = (
            (one, other)
            for one, other in pairs
            if _may_clash(one, other) and resource.rule.compete(one.direction, other.direction)
        )
        for one, other in distinct_pairs(rivals) if has_repeats else rivals:
            self._order(one, other)

    def _order(self, one: VariableHold, other: VariableHold) -> None:
        program = self._program
        when = tuple(dict.fromkeys(one.when + other.when))
        one_first = gaps(one, other)
        other_first = gaps(other, one)
        if self._is_certain(one_first) or self._is_certain(other_first):
            return
        leads = self._leads(one, other)
        one_can_lead = leads is not False and self._is_possible(one_first)
        other_can_lead = leads is not True and self._is_possible(other_first)
        if one_can_lead and other_can_lead:
            choice = self._choice(one, other)
            self._require(one_first, (choice, *when))
            self._require(other_first, (~choice, *when))
        elif one_can_lead:
            self._require(one_first, when)
        elif other_can_lead:
            self._require(other_first, when)
        else:
            program.forbid(when)

    def _is_certain(self, precedences: Precedences) -> bool:
        program = self._program
        return all(program.latest(before) <= program.earliest(after) for before, after in precedences)

    def _is_possible(self, precedences: Precedences) -> bool:
        program = self._program
        return all(program.earliest(before) <= program.latest(after) for before, after in precedences)

    def _require(self, precedences: Precedences, when: Literals) -> None:
        for before, after in precedences:
            self._program.precede(before, after, when)

    def _leads(self, one: VariableHold, other: VariableHold) -> bool | None:
        """Whether `one` is known to go first."""
        if not (one.path and other.path):
            return None
        own = self._places.get(one.path)
        its = self._places.get(other.path)
        if own is None or its is None or own.head is not its.head:
            return None
        return own.place < its.place

    def _choice(self, one: VariableHold, other: VariableHold) -> int:
        """The literal for "`one` goes first"."""
        if not (one.path and other.path):
            return self._program.choice()
        if one.train > other.train:
            return ~self._choice(other, one)
        key = (one.path, other.path, one.stretch, other.stretch)
        if key not in self._choices:
            self._choices[key] = self._program.choice()
        return self._choices[key]

    def _share(self, capacity: int, holds: list[VariableHold], fixed: list[Hold], has_repeats: bool) -> None:
        """Only the spells in which the station could overflow are stated."""
        intervals = [Interval(hold.start, hold.free, hold.when) for hold in holds]
        for start_s, end_s, trains in spells(fixed):
            # Fixed trains that overfill the station among themselves just fill it.
            intervals.append(Interval(Time(0, start_s), Time(0, end_s), size=min(trains, capacity)))
        if has_repeats:
            intervals = distinct_crowds(self._program, intervals, lambda interval: interval)
        for spell, peak in self._busy_spells(intervals):
            if peak > capacity:
                self._program.pools.append(Pool(capacity, spell))

    def _busy_spells(self, intervals: list[Interval]) -> Iterator[tuple[list[Interval], int]]:
        """Each run of intervals whose windows overlap, with the most places that they could take at once."""
        program = self._program
        spell: list[Interval] = []
        leaving: list[tuple[int, int]] = []
        present = peak = 0
        for interval in sorted(intervals, key=lambda interval: program.earliest(interval.start)):
            while leaving and leaving[0][0] <= program.earliest(interval.start):
                _, size = heappop(leaving)
                present -= size
            if spell and not leaving:
                yield spell, peak
                spell = []
                peak = 0
            spell.append(interval)
            heappush(leaving, (program.latest(interval.end), interval.size))
            present += interval.size
            peak = max(peak, present)
        if spell:
            yield spell, peak


def keep_order(program: Program, resource: Resource, timed: list[tuple[Hold, VariableHold]]) -> None:
    """Each variable hold follows the ones that it follows in a timetable, where it is the hold paired with it."""
    timed = sorted(timed, key=lambda pair: (pair[0].start_s, pair[0].end_s))
    for earlier, later in succession_pairs([hold for hold, _ in timed]):
        other = timed[earlier][1]
        hold = timed[later][1]
        if _may_clash(other, hold):
            for before, after in gaps(other, hold):
                program.precede(before, after, (), Limit(resource.rule.limit, resource.name, hold.train, other.train))
