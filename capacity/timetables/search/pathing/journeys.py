"""A train as the compiled search sees it: its steps, its limits, and the path that it has now."""

from collections.abc import Iterable
from typing import NamedTuple

from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.model.objectives import MILLIONTHS
from capacity.timetables.search.pathing.ledgers import LedgerEntry
from capacity.timetables.search.pathing.steps import PathStep, Piece
from networks.occupancy.linking import Tie
from networks.occupancy.pattern import Stairway
from railsim.compiling.objects import compiled

# In place of a way's number, for a step that is not in the ledgers.
LIFTED = -1
# Weights are kept to so many parts.
_WEIGHT_PARTS = 1000


class Terms(NamedTuple):
    """Each event comes from its `first_s` to its `last_s`.

    A relative time is the time from `asked_s` until the end, over `minimum_s`. To that is added `change_cost`, in
    millionths, for each second that any event comes after its first time. A weighted time has no such cost,
    and is divided by `weight`. If it `counts_on_board`, the relative time alone leaves out the wait to leave.
    """

    first_s: list[int]
    last_s: list[int]
    asked_s: int
    minimum_s: int
    weight: float = 1.0
    change_cost: int = 0
    counts_on_board: bool = False

    def keeping(self, ties: Iterable[Tie[Stairway]], stairway: Stairway) -> "Terms":
        """For a journey with these links. A feeder comes no later than it does now, so both may move at once."""
        first_s, last_s = list(self.first_s), list(self.last_s)
        for tie in ties:
            arrives_s = tie.feeder.who.times_s[tie.feeder.arrival]
            if tie.feeder.who is stairway:
                last_s[tie.feeder.arrival] = min(last_s[tie.feeder.arrival], arrives_s)
            if tie.onward.who is stairway:
                first_s[tie.onward.departure] = max(first_s[tie.onward.departure], arrives_s + tie.min_s)
        return self._replace(first_s=first_s, last_s=last_s)


@compiled
class Path:
    """The time of each event, and the number of the way in which each step is made."""

    times_s: list[int]
    ways: list[int]

    def __init__(self, times_s: list[int], ways: list[int]) -> None:
        self.times_s = list(times_s)
        self.ways = list(ways)

    def copy_from(self, other: "Path") -> None:
        for step in range(len(self.ways)):
            self.times_s[step] = other.times_s[step]
            self.ways[step] = other.ways[step]
        self.times_s[-1] = other.times_s[-1]

    def differs(self, other: "Path", step: int) -> bool:
        if self.ways[step] != other.ways[step]:
            return True
        return self.times_s[step] != other.times_s[step] or self.times_s[step + 1] != other.times_s[step + 1]


@compiled
class PathedTrain:
    """`path` is in the ledgers. `before` is what it was before this move, `trial` what it may become, and `best` what
    it is in the best timetable. Weighted times and relative times are in millionths.

    While it waits for a new path, `due_s` is its place in the queue and `first_step` the first that needs one.
    It `must_move` if the path that it has will not do.
    """

    number: int
    steps: list[PathStep]
    first_s: list[int]
    last_s: list[int]
    opens_s: int
    _asked_s: int
    _minimum_s: int
    _weighted_minimum: int
    _change_cost: int
    counts_on_board: bool
    path: Path
    before: Path
    trial: Path
    best: Path
    weighted_time: int
    relative_time: int
    is_changed: bool
    is_queued: bool
    must_move: bool
    due_s: int
    first_step: int

    def __init__(self, number: int, terms: Terms, steps: list[PathStep], times_s: list[int], ways: list[int]) -> None:
        self.number = number
        self.steps = steps
        self.first_s = terms.first_s
        self.last_s = terms.last_s
        self.opens_s = terms.first_s[0]
        self._asked_s = terms.asked_s
        self._minimum_s = terms.minimum_s
        self._change_cost = terms.change_cost
        self.counts_on_board = terms.counts_on_board
        weighted_minimum = round(terms.weight * terms.minimum_s * _WEIGHT_PARTS)
        self._weighted_minimum = min(max(weighted_minimum, 1), EVER_S)
        self.path = Path(times_s, [LIFTED] * len(ways))
        self.before = Path(times_s, ways)
        self.trial = Path(times_s, ways)
        self.best = Path(times_s, ways)
        self.is_changed = self.is_queued = self.must_move = False
        self.due_s = self.first_step = 0
        self.rate()

    def rate(self) -> None:
        """Work out `weighted_time` and `relative_time` for its path."""
        self.weighted_time = self.weighted_time_at(self.path.times_s[-1])
        self.relative_time = self.relative_time_of(self.path)

    def relative_time_of(self, path: Path) -> int:
        uncounted_s = path.times_s[0] - self._asked_s if self.counts_on_board else 0
        relative_time = self.relative_time_at(path.times_s[-1] - uncounted_s)
        if self._change_cost:
            for event in range(len(self.first_s)):
                relative_time += self._change_cost * (path.times_s[event] - self.first_s[event])
        return relative_time

    def weighted_time_at(self, arrival_s: int) -> int:
        return MILLIONTHS * (arrival_s - self._asked_s) * _WEIGHT_PARTS // self._weighted_minimum

    def relative_time_at(self, arrival_s: int) -> int:
        return MILLIONTHS * (arrival_s - self._asked_s) // self._minimum_s

    def share_to_go(self, to_go_s: int) -> int:
        """A time as a share of the journey, in millionths."""
        return MILLIONTHS * min(max(to_go_s, 0), self._minimum_s) // self._minimum_s

    def deadline_s(self, weighted_time: int) -> int:
        """The last arrival with no more than this weighted time, within its own limits."""
        allowed_s = weighted_time / MILLIONTHS * self._weighted_minimum / _WEIGHT_PARTS
        return int(min(self._asked_s + allowed_s, self.last_s[-1]))

    def lost_s(self, step: int) -> int:
        """How much later a step ends than it could. The first has the wait to leave."""
        from_s = self.path.times_s[step] if step else self.opens_s
        return max(self.path.times_s[step + 1] - max(from_s + self.steps[step].least_s, self.first_s[step + 1]), 0)

    def pieces(self, step: int) -> list[Piece]:
        return self.steps[step].ways[self.path.ways[step]].pieces

    def entry(self, piece: Piece, step: int) -> LedgerEntry:
        return piece.entry(self.number, step, self.path.times_s[step], self.path.times_s[step + 1])
