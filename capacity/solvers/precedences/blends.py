"""Weighted sums of two gaps, such as place a signal part of the way along a run whose length is free.

A sum that falls short gets a choice between two precedences: one of its gaps must grow by the shortfall over both
weights. Every solution keeps that, and the present times do not.
"""

from typing import NamedTuple

from capacity.solvers.precedences.rules import Condition, Rules
from railsim.compiling.objects import compiled


class WeightedGap(NamedTuple):
    weight: int
    before: int
    after: int


class Blend(NamedTuple):
    """Its gaps, each times its weight, add up to at least `least`."""

    heavier: WeightedGap
    lighter: WeightedGap
    least: int
    condition: Condition


@compiled
class Blends:
    blends: list[Blend]
    _rules: Rules

    def __init__(self, rules: Rules) -> None:
        self.blends = []
        self._rules = rules

    def forbid_shortfalls(self) -> bool:
        """Add a choice for each that falls short, and say whether any did."""
        self._rules.timing.work += len(self.blends)
        has_any = False
        for heavier, lighter, least, condition in self.blends:
            shortfall = least - heavier.weight * self._length(heavier) - lighter.weight * self._length(lighter)
            if shortfall > 0 and self._rules.holds(condition):
                growth = (shortfall - 1) // (heavier.weight + lighter.weight) + 1
                # Given two moves of one size, the search leaves its first guess. Growing the heavier does more.
                grows_lighter = self._rules.add_choice(True)
                self._lengthen(lighter, growth, grows_lighter, condition)
                self._lengthen(heavier, growth, grows_lighter ^ 1, condition)
                has_any = True
        return has_any

    def _length(self, gap: WeightedGap) -> int:
        return self._rules.timing.times[gap.after] - self._rules.timing.times[gap.before]

    def _lengthen(self, gap: WeightedGap, growth: int, literal: int, condition: Condition) -> None:
        self._rules.add_to_condition(literal)
        self._rules.add_all_to_condition(condition)
        self._rules.add(gap.before, gap.after, self._length(gap) + growth)
