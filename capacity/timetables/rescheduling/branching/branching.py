"""Running the branch and bound: an exact tree for the bound, and beside it the replanner for better drafts.

The two run in threads, for rounds of a fixed amount of work. They share their best draft only between rounds, so the
result is the same on any number of cores.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling.branching.drafts import DraftTimes
from capacity.timetables.rescheduling.branching.replanning import Replanner
from capacity.timetables.rescheduling.branching.row import DutyRow
from capacity.timetables.rescheduling.branching.tree import DecisionTree
from capacity.timetables.rescheduling.duties import Duty, Score, Timings, total
from networks.occupancy.routing import most_options
from railsim.compiling.image import Image, ImageFullError, Words
from railsim.compiling.kernels import kernel

# A round takes about a hundredth of a second.
_STEPS_PER_ROUND = 500_000
# The same in the solver's measure of work.
_WORK_PER_ROUND = 0.006
# The tree grows into spare memory, which costs nothing until it is used.
_SPARE_WORDS = 1 << 24
# The options of a choice are the bits of one word. A duty with more is left out.
_MOST_OPTIONS = 62


class Branching:
    """Searches some duties of a valid timetable, as if no others ran. Each run goes on from where the last one ended.

    No timetable has a weighted delay below `bound`, since the others can do no better than they would alone. Once it
    `is_finished`, none has a better score than `least_score`. No train ends later than it is `promised` to.
    """

    def __init__(self, timings: Timings, duties: Sequence[Duty], promised: Timings, seed: int) -> None:
        duties = [duty for duty in duties if most_options(duty.course.choices) <= _MOST_OPTIONS]
        self._duties = duties
        self._others = total({duty: duty.alone for duty in timings.keys() - set(duties)})
        self._row = DutyRow(next(iter(timings)).occupancy, duties)
        finder = self._row.finder(promised)
        weights = [destination.weight for duty in timings for destination in duty.destinations]
        best = self._row.draft(timings)
        root = Replanner(DecisionTree(finder, best, sum(weights) // len(weights)), seed)
        image = Image(root)
        self._exact = _Thread(root, image, is_exact=True)
        self._replanning = _Thread(root, image, is_exact=False)
        self._events = len(best.times_s)
        self._best = _packed(best)
        self._score = self._score_of(timings)
        self.bound = finder.times.score().delay + self._others.delay
        self.is_finished = False

    @property
    def least_score(self) -> Score:
        return Score(self._score.delay + self._others.delay, self._score.change_s + self._others.change_s)

    def run(self, timings: Timings, budget: Budget, rounds: int) -> Timings:
        """A valid timetable with the best draft put in, if that beats it. The caller checks it."""
        score = self._score_of(timings)
        if score < self._score:
            self._score = score
            self._best = _packed(self._row.draft(timings))
        with budget.paused():
            # The first call in a process loads or compiles the kernel.
            self._exact.run(self._best, self._score, steps=0)
        with ThreadPoolExecutor(2) as pool:
            while rounds and budget.left and not self.is_finished:
                self._run_round(pool)
                rounds -= 1
                budget.meter.work += _WORK_PER_ROUND
                budget.show()
        if self._score == score:
            return timings
        numbers = self._best.tolist()
        return timings | self._row.timings(DraftTimes(numbers[: self._events], numbers[self._events :]))

    def _run_round(self, pool: ThreadPoolExecutor) -> None:
        threads = (self._exact, self._replanning)
        for running in [pool.submit(own.run, self._best, self._score, _STEPS_PER_ROUND) for own in threads]:
            running.result()
        winner = min(threads, key=lambda own: own.outcome.score)
        self._best = winner.best
        self._score = winner.outcome.score
        self.bound = self._exact.outcome.bound + self._others.delay
        self.is_finished = self._exact.outcome.is_searched

    def _score_of(self, timings: Timings) -> Score:
        return total({duty: timings[duty] for duty in self._duties})


def _packed(draft: DraftTimes) -> Words:
    return np.array([*draft.times_s, *draft.choices], dtype=np.int64)


class _Outcome(NamedTuple):
    """The `score` of the best draft after a round, and how far the tree has got."""

    score: Score
    bound: int
    is_searched: bool


class _Thread:
    """One thread's copy of the tree. After a run, it has an `outcome` and its `best` draft, packed."""

    def __init__(self, root: Replanner, image: Image, is_exact: bool) -> None:
        self._workspace = image.workspace(_SPARE_WORDS)
        self._workspace.memory[: len(image)] = self._workspace.fresh
        # Where nothing is compiled, the kernel works on the objects themselves.
        self._root = self._workspace.root.or_copy_of(root)
        self._is_exact = is_exact
        self._is_full = False
        self.outcome = _Outcome(Score(0, 0), bound=0, is_searched=False)

    def run(self, best: Words, score: Score, steps: int) -> None:
        """A tree that runs out of memory keeps the bound that it had after the round before."""
        self.best = best.copy()
        self.outcome = self.outcome._replace(score=score)
        if self._is_full:
            return
        try:
            self.outcome = _search(self._root, self._is_exact, steps, score, self.best)
        except ImageFullError:
            self._is_full = True


@kernel
def _search(root: Any, is_exact: bool, steps: int, score: Score, best: Words) -> _Outcome:
    """Look for a better draft than `best`, which has this `score`, and put any in its place."""
    tree = root.tree
    times = tree.times
    position = 0
    for numbers in (tree.best.times_s, tree.best.choices):
        for own in range(len(numbers)):
            numbers[own] = best[position]
            position += 1
    times.ceiling = score
    until = times.work + steps
    if is_exact:
        while times.work < until and not tree.is_searched():
            tree.search_next()
    else:
        while times.work < until:
            root.search_next()
    position = 0
    for numbers in (tree.best.times_s, tree.best.choices):
        for number in numbers:
            best[position] = number
            position += 1
    return _Outcome(times.ceiling, tree.bound(), tree.is_searched())
