"""The timetables that are tried at each cycle, until one holds up.

They are all compared under one fixed sample of delays, so which are tried does not depend on the user's seed.

The loops of a single line suit some intervals and not others. Where evenly spaced trains cannot cross, they take the
paths of a shorter cycle, and some of those paths stay empty.
"""

from collections import Counter, defaultdict
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from capacity.line.headroom.grid import Outcome
from capacity.line.headroom.orders import Orders
from capacity.line.headroom.repeating import Order, Planner
from capacity.line.headroom.replaying import RepeatedReplay, Sample, Stress

# No user can give this seed, so a timetable is never judged on the sample that it was chosen on.
_SEED_FOR_CHOOSING = -1
# A doubtful choice gets up to this many times the replications. The fresh sample, which judges it, may get more.
_MORE_IN_DOUBT = 2
# A model with more rules than this gets fewer tries in proportion. Its many trains even out the luck of each.
_RULES_FOR_ALL_TRIES = 2_500
# The share of paths that trains take. With these, each train is still within a quarter of an interval of even spacing.
_PATHS_TAKEN = (Fraction(1), Fraction(3, 4), Fraction(2, 3))


class Trial(NamedTuple):
    """`order` is for a shorter cycle where some paths stay empty."""

    cycle_s: int
    order: Order
    replay: RepeatedReplay
    stress: Stress


class Trials:
    """It remembers what it has tried, so that asking again with more `tries` goes on from there."""

    def __init__(self, planner: Planner, replications: int) -> None:
        self._planner = planner
        self._orders = Orders(planner)
        self._sample = Sample(replications, _SEED_FOR_CHOOSING)
        self._trials: dict[int, list[Trial]] = defaultdict(list)
        self._tried: Counter[int] = Counter()

    @cached_property
    def most_tries(self) -> int:
        asked = self._planner.study.settings.quality.timetables
        in_proportion = round(asked * _RULES_FOR_ALL_TRIES / self._planner.size)
        return min(asked, max(in_proportion, 1))

    def all(self) -> list[Trial]:
        return [trial for trials in self._trials.values() for trial in trials]

    def fits(self, cycle_s: int, tries: int) -> Outcome:
        """Whether there is any timetable, however it holds up."""
        outcomes = (self._orders.fits(self._planner.rounded(cycle_s * taken), tries) for taken in _PATHS_TAKEN)
        return next((outcome for outcome in outcomes if outcome is not Outcome.IMPOSSIBLE), Outcome.IMPOSSIBLE)

    def holds_up(self, cycle_s: int, tries: int) -> Outcome:
        best = self.best_at(cycle_s, tries)
        if best and best.stress.holds_up:
            return Outcome.PASSES
        return Outcome.IMPOSSIBLE if self.fits(cycle_s, tries=0) is Outcome.IMPOSSIBLE else Outcome.FAILS

    def best_at(self, cycle_s: int, tries: int) -> Trial | None:
        trials = self._trials[cycle_s]
        while self._tried[cycle_s] < tries and not any(trial.stress.holds_up for trial in trials):
            order, taken = self._next_paths(cycle_s, attempt=self._tried[cycle_s])
            self._tried[cycle_s] += 1
            if order and not any(trial.order.repeats == order.repeats for trial in trials):
                trials.append(self._replayed(cycle_s, order, taken))
        return min(trials, key=lambda trial: trial.stress.excess.mean, default=None)

    def _replayed(self, cycle_s: int, order: Order, taken: Fraction) -> Trial:
        """Only the latest that held up is likely to be replayed again."""
        replay = RepeatedReplay(self._planner, self._planner.with_buffers(order), taken)
        trial = Trial(cycle_s, order, replay, replay.under(self._sample, _MORE_IN_DOUBT))
        for done_with in self.all() if trial.stress.holds_up else [trial]:
            done_with.replay.put_away()
        return trial

    def _next_paths(self, cycle_s: int, attempt: int) -> tuple[Order | None, Fraction]:
        """An order, and the share of its paths that trains take: the largest that is not ruled out."""
        for taken in _PATHS_TAKEN:
            of_paths_s = self._planner.rounded(cycle_s * taken)
            order = self._orders.roomiest(of_paths_s, attempt)
            if self._orders.fits(of_paths_s, tries=0) is not Outcome.IMPOSSIBLE:
                break
        return order, taken
