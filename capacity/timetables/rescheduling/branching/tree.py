"""The tree of decisions, searched best first.

A node branches on the conflict whose remedies all do the most harm, which it finds by trying them (strong branching).
Harm is delay on arrival, and a little of any other time that is put back: that uses up spare time, and leads to more
conflicts. A node with no conflict is a draft.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from capacity.timetables.rescheduling.branching.conflicts import ConflictFinder, DraftConflict
from capacity.timetables.rescheduling.branching.drafts import DraftTimes
from capacity.timetables.rescheduling.branching.remedies import Remedies, Remedy
from capacity.timetables.rescheduling.branching.times import Checkpoint, EarliestTimes
from capacity.timetables.rescheduling.duties import Score
from railsim.compiling.objects import compiled

# Harm is in hundredths of a second of delay to a train of mean weight. The shares were chosen on `long-single-track`,
# where the bound changes little with them, unless time that is moved counts for nothing.
_PER_SECOND_OF_DELAY = 100
_PER_SECOND_MOVED = 3
# So that of two conflicts with a harmless remedy, the one whose other remedies do more harm goes first.
_LEAST_HARM = 2000
# That of a remedy that fails. The product of two still fits in a word.
_MOST_HARM = 1 << 31
_ROOT = 0
_ANY_WIDTH = 1 << 62


class _Node(NamedTuple):
    """No draft beneath it has a better score."""

    parent: int
    depth: int
    score: Score
    remedy: Remedy


class _OpenNode(NamedTuple):
    """The lowest `estimate` goes first, and among equals the deepest."""

    estimate: int
    height: int
    node: int


class _Branch(NamedTuple):
    remedy: Remedy
    score: Score


class _Taken(NamedTuple):
    node: int
    before: Checkpoint


@compiled
class DecisionTree:
    """It looks for drafts that score below the times' `ceiling`. Each becomes `best`, and lowers the ceiling."""

    finder: ConflictFinder
    remedies: Remedies
    times: EarliestTimes
    best: DraftTimes
    _mean_weight: int
    _width: int
    _caution: int
    _nodes: list[_Node]
    _open: list[_OpenNode]
    _searched_by_depth: list[int]
    _taken: list[_Taken]  # the decisions that the times now have, from the root down
    _to_take: list[int]
    _tried: list[_Branch]
    _branches: list[_Branch]

    def __init__(self, finder: ConflictFinder, best: DraftTimes, mean_weight: int) -> None:
        self.finder = finder
        self.remedies = Remedies(finder.times, finder.holds)
        self.times = finder.times
        self.best = best
        self._mean_weight = mean_weight
        self._nodes = []
        self._open = []
        self._searched_by_depth = []
        self._taken = []
        self._to_take = []
        self._tried = []
        self._branches = []
        self.plant(_ANY_WIDTH, 0)

    def plant(self, width: int, caution: int) -> None:
        """Start afresh from the times as they are, and search at most `width` nodes of each depth.

        A node is expected to lose `caution` per cent of the harm that its conflicts threaten. With no limit on the
        width and no caution, as at first, the search is exact.
        """
        self._width = width
        self._caution = caution
        self._nodes.clear()
        self._open.clear()
        self._searched_by_depth.clear()
        self._taken.clear()
        self._add(_Node(_ROOT, 0, self.times.score(), Remedy(0, 0, 0, 0)), 0)

    def is_searched(self) -> bool:
        return len(self._open) == 0

    def bound(self) -> int:
        """While the search is exact, no timetable has less weighted delay."""
        if self.is_searched():
            return self.times.ceiling.delay
        return min(self._open[0].estimate, self.times.ceiling.delay)

    def search_next(self) -> None:
        number = heappop(self._open).node
        node = self._nodes[number]
        self.times.work += 1
        if node.score >= self.times.ceiling or not self._has_room_at(node.depth):
            return
        self._go_to(number)
        self.finder.find()
        if len(self.finder.conflicts):
            self._branch(number)
        else:
            self._keep_draft()

    def _has_room_at(self, depth: int) -> bool:
        if depth == len(self._searched_by_depth):
            self._searched_by_depth.append(0)
        self._searched_by_depth[depth] += 1
        return self._searched_by_depth[depth] <= self._width

    def _go_to(self, number: int) -> None:
        """Undo the decisions back to where the two ways part, and take the node's. None fails, as each was tried."""
        while number != _ROOT and not self._is_taken(number):
            self._to_take.append(number)
            number = self._nodes[number].parent
        while len(self._taken) > self._nodes[number].depth:
            self.times.go_back(self._taken.pop().before)
        while len(self._to_take):
            number = self._to_take.pop()
            self._taken.append(_Taken(number, self.times.checkpoint()))
            self.remedies.take(self._nodes[number].remedy)

    def _is_taken(self, number: int) -> bool:
        depth = self._nodes[number].depth
        return depth <= len(self._taken) and self._taken[depth - 1].node == number

    def _branch(self, number: int) -> None:
        most_harm = -1
        threatened = 0
        for conflict in self.finder.conflicts:
            harm = self._try_remedies(conflict, most_harm)
            threatened += harm
            if len(self._tried) == 0:
                return
            if harm > most_harm:
                most_harm = harm
                self._branches.clear()
                self._branches.extend(self._tried)
        expected = threatened // _PER_SECOND_OF_DELAY * self._mean_weight * self._caution // 100
        depth = self._nodes[number].depth + 1
        for branch in self._branches:
            self._add(_Node(number, depth, branch.score, branch.remedy), expected)

    def _try_remedies(self, conflict: DraftConflict, to_beat: int) -> int:
        """The harm of a conflict. It adds up like resistors in parallel, so each further remedy lowers it.

        `_tried` gets the remedies that do not fail. It stops short once the harm is no more than `to_beat`.
        """
        times = self.times
        before = times.checkpoint()
        self.remedies.list_for(conflict)
        self._tried.clear()
        harm = _MOST_HARM
        for remedy in self.remedies.listed:
            if self.remedies.take(remedy):
                self._tried.append(_Branch(remedy, times.score()))
                own = self._harm(before.score, times.score())
                harm = harm * own // (harm + own)
            times.go_back(before)
            if harm <= to_beat:
                break
        return harm

    def _harm(self, before: Score, after: Score) -> int:
        delay = _PER_SECOND_OF_DELAY * (after.delay - before.delay) // self._mean_weight
        return min(_LEAST_HARM + delay + _PER_SECOND_MOVED * (after.change_s - before.change_s), _MOST_HARM)

    def _add(self, node: _Node, expected: int) -> None:
        heappush(self._open, _OpenNode(node.score.delay + expected, -node.depth, len(self._nodes)))
        self._nodes.append(node)

    def _keep_draft(self) -> None:
        times = self.times
        times.ceiling = times.score()
        for event in range(len(times.now.times_s)):
            self.best.times_s[event] = times.now.times_s[event]
        for choice in range(len(times.now.choices)):
            self.best.choices[choice] = times.now.likely_option(choice)
