"""Handing a program to the compiled search."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from capacity.solvers.cpsat import Solution
from capacity.solvers.precedences.blends import Blend, WeightedGap
from capacity.solvers.precedences.pools import PoolStays, Stay
from capacity.solvers.precedences.problem import Problem, problem_of
from capacity.solvers.precedences.rules import Condition
from capacity.solvers.precedences.search import FOUND, IMPOSSIBLE, Search
from capacity.solvers.precedences.table import Integers, PrecedenceTable
from capacity.solvers.program import Program
from railsim.compiling.image import Image, ImageFullError
from railsim.compiling.kernels import inner_kernel, kernel

# Lists grow into spare memory, which costs nothing until it is used.
_SPARE_WORDS_PER_RULE = 128
_LEAST_SPARE_WORDS = 1 << 24
# The literal that fills up a condition, as `choices` numbers it.
_ALWAYS = 1


def solve(program: Program, table: PrecedenceTable, sketch: Sequence[int], most_work: int) -> Solution:
    """Any solution of the program together with the table, near the `sketch`, which has a value for each variable."""
    problem = problem_of(program, table)
    search = Search()
    image = Image(search)
    workspace = image.workspace(_LEAST_SPARE_WORDS + _SPARE_WORDS_PER_RULE * len(problem.precedences.when))
    workspace.memory[: len(image)] = workspace.fresh
    values = np.array(sketch, dtype=np.int64)
    try:
        outcome = _search(workspace.root.or_copy_of(search), problem, most_work, values)
    except ImageFullError:
        return Solution("unknown", [])
    if outcome == FOUND:
        return Solution("optimal", values.tolist())
    return Solution("infeasible" if outcome == IMPOSSIBLE else "unknown", [])


@kernel
def _search(search: Any, problem: Problem, most_work: int, values: Integers) -> int:
    """`values` come as the sketch, and go back as the search left them."""
    rules = search.rules
    for value in values:
        search.timing.add_variable(value)
        rules.add_choice(value == 1)
    rows, when = problem.precedences
    for row in range(len(rows)):
        for column in range(when.shape[1]):
            if when[row, column] != _ALWAYS:
                rules.add_to_condition(when[row, column])
        rules.add(rows[row, 0], rows[row, 1], rows[row, 2])
    rows, when = problem.blends
    for row in range(len(rows)):
        heavier = WeightedGap(rows[row, 0], rows[row, 1], rows[row, 2])
        lighter = WeightedGap(rows[row, 3], rows[row, 4], rows[row, 5])
        search.blends.blends.append(Blend(heavier, lighter, rows[row, 6], _kept(rules, when, row)))
    rows, when = problem.stays
    for row in range(len(rows)):
        search.pools.stays.append(Stay(rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3], _kept(rules, when, row)))
    for row in range(len(problem.pools)):
        search.pools.pools.append(PoolStays(problem.pools[row, 0], problem.pools[row, 1], problem.pools[row, 2]))
    outcome: int = search.run(most_work)
    times = search.timing.times
    for variable in range(len(values)):
        if problem.is_choice[variable]:
            values[variable] = search.choices.holds(2 * variable)
        else:
            values[variable] = times[variable] - times[0]
    return outcome


@inner_kernel
def _kept(rules: Any, when: Integers, row: int) -> Condition:
    first = len(rules.kept_literals)
    for column in range(when.shape[1]):
        if when[row, column] != _ALWAYS:
            rules.kept_literals.append(when[row, column])
    return Condition(first, len(rules.kept_literals))
