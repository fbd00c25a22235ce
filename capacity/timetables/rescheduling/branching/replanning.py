"""Better drafts: keep the best one's decisions up to some moment, and search a narrow tree for the rest of the day."""

from capacity.timetables.rescheduling.branching.conflicts import DraftConflict
from capacity.timetables.rescheduling.branching.remedies import Remedy
from capacity.timetables.rescheduling.branching.times import Checkpoint
from capacity.timetables.rescheduling.branching.tree import DecisionTree
from capacity.timetables.search.pathing.method import MODULUS, MULTIPLIER
from railsim.compiling.objects import compiled

# No one width or caution suits every case, so each tree draws its own: the least, doubled up to three times.
_LEAST_WIDTH = 10
_LEAST_CAUTION = 50
_SIZES = 4


@compiled
class Replanner:
    """It takes the tree over, so that the tree's bound no longer holds."""

    tree: DecisionTree
    _undecided: Checkpoint
    _has_planted: bool
    _moments_s: list[int]
    _random: int

    def __init__(self, tree: DecisionTree, seed: int) -> None:
        self.tree = tree
        self._undecided = tree.times.checkpoint()
        self._has_planted = False
        self._moments_s = []
        self._random = seed % (MODULUS - 1) + 1

    def search_next(self) -> None:
        tree = self.tree
        if self._has_planted and not tree.is_searched():
            tree.search_next()
            return
        tree.times.go_back(self._undecided)
        self._has_planted = self._follow_best_until(self._some_moment_s())
        if self._has_planted:
            tree.plant(_LEAST_WIDTH << self._below(_SIZES), _LEAST_CAUTION << self._below(_SIZES))

    def _some_moment_s(self) -> int:
        """That of an event which the best draft puts back."""
        times = self.tree.times
        best_s = self.tree.best.times_s
        self._moments_s.clear()
        self._moments_s.append(0)
        for event in range(len(best_s)):
            if best_s[event] > times.now.times_s[event]:
                self._moments_s.append(best_s[event])
        times.work += len(best_s)
        return self._moments_s[self._below(len(self._moments_s))]

    def _follow_best_until(self, until_s: int) -> bool:
        """Settle each earlier conflict as the best draft does. False if that leaves nothing to gain."""
        finder = self.tree.finder
        best = self.tree.best
        has_decided = True
        while has_decided:
            has_decided = False
            finder.find()
            for conflict in finder.conflicts:
                if best.times_s[2 * conflict.visit + 1] >= until_s:
                    continue
                remedy = self._best_remedy(conflict)
                if remedy is not None:
                    if not self.tree.remedies.take(remedy):
                        return False
                    has_decided = True
        return True

    def _best_remedy(self, conflict: DraftConflict) -> Remedy | None:
        """The one that the best draft takes."""
        remedies = self.tree.remedies
        remedies.list_for(conflict)
        for remedy in remedies.listed:
            if remedies.is_taken_in(self.tree.best, remedy):
                return remedy
        return None

    def _below(self, limit: int) -> int:
        self._random = self._random * MULTIPLIER % MODULUS
        return self._random % limit
