"""A bound on what a layout must cost: the most money with which the relaxation is still impossible.

With little money few layouts are left, and the solver soon rules them all out. So the allowance is a variable, which
the solver decides before any other, lowest first. It rises step by step within one search, and what was learnt in
ruling out one allowance serves for the next.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import median_low

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.relaxation import FOR_DIFFERENCES

# The allowance takes so many steps to rise by the price of a typical work.
_STEPS_PER_WORK = 5
# Steps are longer where there would be more than this, as when most works cost next to nothing.
_MOST_STEPS = 1000


class CostBound:
    """The program's objective is a sum of prices. No solution has a total below `least`."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._lowest = sum(price for price, _ in program.objective if price < 0)
        prices = [abs(price) for price, _ in program.objective]
        self._step = math.ceil(max(median_low(prices) / _STEPS_PER_WORK, sum(prices) / _MOST_STEPS))
        self._most_steps = sum(prices) // self._step
        self.least = self._lowest

    def rise(self, budget: Budget, on_solution: Callable[[list[int]], None]) -> None:
        """Go on until the budget is spent, or some solution is within a step of `least`."""
        given = self._program
        program = replace(given, lows=given.lows[:], highs=given.highs[:], constraints=given.constraints[:])
        steps = program.variable(0, self._most_steps)
        # The total is less than the next step up.
        unspent = [(self._step, steps), *((-price, literal) for price, literal in given.objective)]
        program.require(unspent, 1 - self._step - self._lowest)
        program.objective = [(1, steps)]
        program.decided_first = [steps, *given.decided_first]
        solution = cpsat.solve(program, budget, on_solution=on_solution, on_bound=self._reach, **FOR_DIFFERENCES)
        if solution.values:
            self._reach(solution.bound)

    def _reach(self, steps: float) -> None:
        self.least = max(self.least, self._lowest + round(steps) * self._step)
