"""Times that keep the precedences in force. They only ever move later, and stay as they are when one is lifted.

Variable 0 moves like any other, so a variable's value is its time less that of variable 0.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from capacity.solvers.precedences.choices import NONE
from railsim.compiling.objects import compiled

# By how much a precedence is broken if no times could keep it.
HOPELESS = 1 << 50


class Precedence(NamedTuple):
    """`previous` is the number of the one added before it with the same `before`."""

    before: int
    after: int
    gap: int
    previous: int


class _Push(NamedTuple):
    negated_amount: int
    variable: int


@compiled
class Timing:
    """`moved` has the variables that the last `enforce` put back, and `work` counts the precedences looked at."""

    times: list[int]
    precedences: list[Precedence]
    last_from: list[int]  # by variable, the last precedence that starts from it
    is_in_force: list[bool]
    moved: list[int]
    work: int
    # By variable: how far it must move, and the precedence that asks for that.
    _amounts: list[int]
    _pushed_by: list[int]
    _pushes: list[_Push]

    def __init__(self) -> None:
        self.times = []
        self.precedences = []
        self.last_from = []
        self.is_in_force = []
        self.moved = []
        self.work = 0
        self._amounts = []
        self._pushed_by = []
        self._pushes = []

    def add_variable(self, time: int) -> None:
        self.times.append(time)
        self.last_from.append(NONE)
        self._amounts.append(0)
        self._pushed_by.append(NONE)

    def add(self, before: int, after: int, gap: int) -> int:
        """Returns its number. It is not yet in force."""
        number = len(self.precedences)
        self.precedences.append(Precedence(before, after, gap, self.last_from[before]))
        self.is_in_force.append(False)
        if before != after:
            self.last_from[before] = number
        return number

    def missing(self, number: int) -> int:
        """By how much the present times break a precedence. At most 0 if they keep it."""
        before, after, gap, _ = self.precedences[number]
        if before == after and gap > 0:
            return HOPELESS
        return self.times[before] + gap - self.times[after]

    def enforce(self, number: int, circle: list[int]) -> bool:
        """Put back times as little as it takes to keep one more precedence, the largest move first.

        If that comes round to its own start, nothing moves, and `circle` gets the precedences on the way.
        """
        before, after, _, _ = self.precedences[number]
        self.moved.clear()
        self._pushes.clear()
        self._push(after, self.missing(number), number)
        while len(self._pushes) > 0 and self._amounts[before] == 0:
            negated_amount, variable = heappop(self._pushes)
            if -negated_amount == self._amounts[variable]:
                self._push_followers(variable)
        is_kept = self._amounts[before] == 0
        if not is_kept:
            self._trace_back(before, after, circle)
        for variable in self.moved:
            self.times[variable] += self._amounts[variable] if is_kept else 0
            self._amounts[variable] = 0
        self.is_in_force[number] = is_kept
        return is_kept

    def _push_followers(self, variable: int) -> None:
        time = self.times[variable] + self._amounts[variable]
        number = self.last_from[variable]
        while number != NONE:
            _, after, gap, previous = self.precedences[number]
            if self.is_in_force[number]:
                self._push(after, time + gap - self.times[after], number)
            self.work += 1
            number = previous

    def _push(self, variable: int, amount: int, number: int) -> None:
        if amount > self._amounts[variable]:
            if self._amounts[variable] == 0:
                self.moved.append(variable)
            self._amounts[variable] = amount
            self._pushed_by[variable] = number
            heappush(self._pushes, _Push(-amount, variable))

    def _trace_back(self, variable: int, start: int, circle: list[int]) -> None:
        circle.append(self._pushed_by[variable])
        while variable != start:
            variable = self.precedences[self._pushed_by[variable]].before
            circle.append(self._pushed_by[variable])
