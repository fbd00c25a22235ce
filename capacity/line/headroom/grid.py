"""The cycles that are tried, and the order in which they are.

On single track a cycle can fail where a shorter one passes, because crossings fall badly. So halving the range only
finds a place to start, and the search then goes on down the grid one step at a time.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from enum import Enum, auto

STEP = 1.02
# The search ends once so many cycles in a row have failed, or one more than it has tries at each.
_MOST_MISSES = 3
_FIRST_STRIDE = 4


class Outcome(Enum):
    PASSES = auto()
    FAILS = auto()
    IMPOSSIBLE = auto()  # proved to have no timetable


# It takes a value, such as a cycle, and the number of tries to give it.
Test = Callable[[int, int], Outcome]


def cycles_from(shortest_s: int, longest_s: int, period_s: int, rounded: Callable[[float], int]) -> list[int]:
    """The shortest cycle, and then those that lie a whole number of steps from today's."""
    first, last = (math.floor(math.log(cycle_s / period_s, STEP)) for cycle_s in (shortest_s, longest_s))
    on_grid = (rounded(period_s * STEP**steps) for steps in range(first, last + 1))
    return sorted({shortest_s, *(cycle_s for cycle_s in on_grid if shortest_s < cycle_s <= longest_s)})


def least_passing(values: Sequence[int], test: Test, tries: int, expected: float = 0) -> int | None:
    """`values` rise, as cycles do. One that is proved impossible costs little, and does not count as a miss.

    The search begins at the value nearest to the one that is `expected`.
    """
    begin = min(range(len(values)), key=lambda index: abs(values[index] - expected), default=0)
    best = _first_guess(values, test, begin)
    misses = 0
    for index in reversed(range(best)):
        outcome = test(values[index], tries)
        if outcome is Outcome.PASSES:
            best = index
            misses = 0
        elif outcome is Outcome.FAILS:
            misses += 1
        if misses == min(tries + 1, _MOST_MISSES):
            break
    return values[best] if best < len(values) else None


def _first_guess(values: Sequence[int], test: Test, begin: int) -> int:
    """An index, found with one try a value: go up or down in strides that double, and then halve the last of them."""

    def passes(value: int) -> bool:
        return test(value, 1) is Outcome.PASSES

    failed, passed = -1, len(values)
    index = begin
    while failed < index < passed:
        stride = max(abs(index - begin), _FIRST_STRIDE)
        if passes(values[index]):
            passed, index = index, index - stride
        else:
            failed, index = index, index + stride
    return bisect_left(values, True, failed + 1, passed, key=passes)
