"""Handing a program to the compiled search."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from capacity.solvers.cpsat import Solution
from capacity.solvers.precedences.pools import PoolStays, Stay
from capacity.solvers.precedences.search import FOUND, IMPOSSIBLE, Search
from capacity.solvers.precedences.table import ALWAYS, Integers, PrecedenceTable, joined, padded, tabled
from capacity.solvers.program import Program
from railsim.compiling.image import Image, ImageFullError
from railsim.compiling.kernels import kernel

# Lists grow into spare memory, which costs nothing until it is used.
_SPARE_WORDS_PER_RULE = 128
_LEAST_SPARE_WORDS = 1 << 24


class _Problem(NamedTuple):
    """A program as arrays. Literals are numbered as in `choices`, and conditions are filled up with `_ALWAYS`.

    A row of `stays` has the variable and offset of its start and of its end, and one of `pools` a `PoolStays`.
    """

    sketch: Integers
    rules: PrecedenceTable
    stays: Integers
    stays_when: Integers
    pools: Integers


_ALWAYS = 1


def solve(program: Program, table: PrecedenceTable, sketch: Sequence[int], most_work: int) -> Solution | None:
    """Any solution of the program together with the table, near the `sketch`, which has a value for each variable.

    None if the program has more than precedences, forbidden choices and pools whose intervals take one place each.
    """
    own = tabled(program.constraints)
    intervals = [interval for pool in program.pools for interval in pool.intervals]
    if own is None or any(interval.size != 1 for interval in intervals):
        return None
    rules = joined(own, table)
    stays_when = _numbered(padded([interval.when for interval in intervals]))
    is_choice = np.zeros(len(program.lows), dtype=bool)
    for when in (_numbered(rules.when), stays_when):
        is_choice[when >> 1] = True
    is_choice[0] = False
    if is_choice[rules.before].any() or is_choice[rules.after].any():
        return None
    rules = joined(_bounds(program, is_choice), rules)
    ends = np.cumsum([len(pool.intervals) for pool in program.pools]).tolist()
    pools = [(pool.capacity, end - len(pool.intervals), end) for pool, end in zip(program.pools, ends, strict=True)]
    problem = _Problem(
        sketch=np.array(sketch, dtype=np.int64),
        rules=rules._replace(when=_numbered(rules.when)),
        stays=np.array([(*own.start, *own.end) for own in intervals], dtype=np.int64).reshape(-1, 4),
        stays_when=stays_when,
        pools=np.array(pools, dtype=np.int64).reshape(-1, 3),
    )
    return _solved(problem, is_choice, most_work)


def _numbered(literals: Integers) -> Integers:
    return np.where(literals < 0, 2 * ~literals + 1, 2 * literals)


def _bounds(program: Program, is_choice: np.typing.NDArray[np.bool_]) -> PrecedenceTable:
    """Those of a time are precedences with variable 0. Those of a choice forbid a literal."""
    lows, highs = np.array(program.lows), np.array(program.highs)
    times = np.flatnonzero(~is_choice)
    zeros = np.zeros_like(times)
    always = np.full((len(times), 1), ALWAYS)
    forbidden = np.concatenate([[0], np.flatnonzero(is_choice & (highs < 1)), ~np.flatnonzero(is_choice & (lows > 0))])
    never = np.zeros_like(forbidden)
    return joined(
        PrecedenceTable(before=zeros, after=times, gap=lows[times], when=always),
        PrecedenceTable(before=times, after=zeros, gap=-highs[times], when=always),
        PrecedenceTable(before=never, after=never, gap=never + 1, when=forbidden.reshape(-1, 1)),
    )


def _solved(problem: _Problem, is_choice: np.typing.NDArray[np.bool_], most_work: int) -> Solution:
    search = Search()
    image = Image(search)
    workspace = image.workspace(_LEAST_SPARE_WORDS + _SPARE_WORDS_PER_RULE * len(problem.rules.gap))
    workspace.memory[: len(image)] = workspace.fresh
    times, guesses = np.zeros((2, len(problem.sketch)), dtype=np.int64)
    try:
        outcome = search_for_times(workspace.root.or_copy_of(search), problem, most_work, times, guesses)
    except ImageFullError:
        return Solution("unknown", [])
    if outcome == FOUND:
        return Solution("optimal", np.where(is_choice, guesses, times - times[0]).tolist())
    return Solution("infeasible" if outcome == IMPOSSIBLE else "unknown", [])


@kernel
def search_for_times(search: Any, problem: _Problem, most_work: int, times: Integers, guesses: Integers) -> int:
    for value in problem.sketch:
        search.timing.add_variable(value)
        search.rules.add_choice(value == 1)
    before, after, gap, when = problem.rules
    for row in range(len(gap)):
        for column in range(when.shape[1]):
            if when[row, column] != _ALWAYS:
                search.rules.add_to_condition(when[row, column])
        search.rules.add(before[row], after[row], gap[row])
    pools, stays = search.pools, problem.stays
    for row in range(len(stays)):
        first = len(pools.literals)
        for column in range(problem.stays_when.shape[1]):
            if problem.stays_when[row, column] != _ALWAYS:
                pools.literals.append(problem.stays_when[row, column])
        pools.stays.append(Stay(stays[row, 0], stays[row, 1], stays[row, 2], stays[row, 3], first, len(pools.literals)))
    for row in range(len(problem.pools)):
        pools.pools.append(PoolStays(problem.pools[row, 0], problem.pools[row, 1], problem.pools[row, 2]))
    outcome: int = search.run(most_work)
    for variable in range(len(times)):
        times[variable] = search.timing.times[variable]
        guesses[variable] = search.choices.holds(2 * variable)
    return outcome
