"""Pools, which get a rule only where the present times overfill one: of those stays, one must end before another."""

from typing import NamedTuple

from capacity.solvers.precedences.choices import NONE
from capacity.solvers.precedences.rules import Condition, Rules
from railsim.compiling.objects import compiled


class Stay(NamedTuple):
    """An interval of a pool, as two variables with their offsets."""

    start: int
    start_offset: int
    end: int
    end_offset: int
    condition: Condition


class PoolStays(NamedTuple):
    """Where a pool's stays lie in the list of them all."""

    capacity: int
    first: int
    end: int


@compiled
class Pools:
    pools: list[PoolStays]
    stays: list[Stay]
    _rules: Rules
    _first_own_rule: int
    _present: list[Stay]
    _together: list[Stay]
    _ways_out: list[int]

    def __init__(self, rules: Rules) -> None:
        self.pools = []
        self.stays = []
        self._rules = rules
        self._first_own_rule = NONE
        self._present = []
        self._together = []
        self._ways_out = []

    def forbid_overflows(self) -> bool:
        """Add a rule for each pool that is too full, and say whether any was."""
        if self._first_own_rule == NONE:
            self._first_own_rule = len(self._rules.timing.precedences)
        has_any = False
        for pool in self.pools:
            if self._find_overflow(pool):
                self._keep_apart()
                has_any = True
        return has_any

    def _find_overflow(self, pool: PoolStays) -> bool:
        """If there is one, `_together` has one stay more than the pool can hold."""
        times = self._rules.timing.times
        self._present.clear()
        for number in range(pool.first, pool.end):
            if self._rules.holds(self.stays[number].condition):
                self._present.append(self.stays[number])
        self._rules.timing.work += len(self._present) * len(self._present) // 8
        for stay in self._present:
            time = times[stay.start] + stay.start_offset
            self._together.clear()
            for other in self._present:
                if times[other.start] + other.start_offset <= time < times[other.end] + other.end_offset:
                    self._together.append(other)
                    if len(self._together) > pool.capacity:
                        return True
        return False

    def _keep_apart(self) -> None:
        self._ways_out.clear()
        for one in range(len(self._together)):
            for other in range(len(self._together)):
                if one != other:
                    self._ways_out.append(self._ends_before(self._together[one], self._together[other]))
        for literal in self._ways_out:
            self._rules.add_to_condition(literal ^ 1)
        for stay in self._together:
            self._rules.add_all_to_condition(stay.condition)
        self._rules.add(0, 0, 1)

    def _ends_before(self, stay: Stay, other: Stay) -> int:
        """The literal that puts one stay before another. What was learnt about it is kept by using it again."""
        rules = self._rules
        gap = stay.end_offset - other.start_offset
        rule = rules.timing.last_from[stay.end]
        while rule >= self._first_own_rule:
            known = rules.timing.precedences[rule]
            is_of_a_pool = rules.first_use[rule + 1] == rules.first_use[rule] + 1
            if is_of_a_pool and known.after == other.start and known.gap == gap:
                return rules.uses[rules.first_use[rule]].literal
            rule = known.previous
        literal = rules.add_choice(False)
        rules.add_to_condition(literal)
        rules.add(stay.end, other.start, gap)
        return literal
