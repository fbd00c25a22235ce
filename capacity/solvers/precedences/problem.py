"""A program as arrays, for the compiled search."""

from collections.abc import Sequence
from itertools import accumulate, combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capacity.solvers.precedences.table import ALWAYS, Integers, PrecedenceTable, joined, padded
from capacity.solvers.program import Constraint, Program


class Conditional(NamedTuple):
    """Rows of numbers, each with the literals under which it counts."""

    numbers: Integers
    when: Integers


class Problem(NamedTuple):
    """Its literals are numbered as in `choices`. A row has the numbers of a precedence, `Blend`, `Stay` or `PoolStays`.

    A variable that `is_choice` has a literal in some condition. Any other is a time.
    """

    is_choice: NDArray[np.bool_]
    precedences: Conditional
    blends: Conditional
    stays: Conditional
    pools: Integers


class _Row(NamedTuple):
    numbers: tuple[int, ...]
    when: tuple[int, ...]


def problem_of(program: Program, table: PrecedenceTable) -> Problem:
    """Its constraints may be precedences, blends, forbidden choices and "at most one". A stay takes one place."""
    precedences: list[_Row] = []
    blends: list[_Row] = []
    for constraint in program.constraints:
        _sort(constraint, precedences, blends)
    stays = [_Row((*own.start, *own.end), own.when) for pool in program.pools for own in pool.intervals]
    own = _conditional(precedences, width=3)
    before, after, gap = own.numbers.T
    table = joined(PrecedenceTable(before, after, gap, own.when), table)
    all_blends = _conditional(blends, width=7)
    all_stays = _conditional(stays, width=4)
    is_choice = np.zeros(len(program.lows), dtype=bool)
    for when in (table.when, all_blends.when, all_stays.when):
        is_choice[_numbered(when) >> 1] = True
    is_choice[0] = False
    table = joined(_bounds(program, is_choice), table)
    ends = accumulate(len(pool.intervals) for pool in program.pools)
    pools = [(pool.capacity, end - len(pool.intervals), end) for pool, end in zip(program.pools, ends, strict=True)]
    return Problem(
        is_choice=is_choice,
        precedences=Conditional(np.column_stack([table.before, table.after, table.gap]), _numbered(table.when)),
        blends=all_blends._replace(when=_numbered(all_blends.when)),
        stays=all_stays._replace(when=_numbered(all_stays.when)),
        pools=np.array(pools, dtype=np.int64).reshape(-1, 3),
    )


def _sort(constraint: Constraint, precedences: list[_Row], blends: list[_Row]) -> None:
    """What is forbidden becomes a precedence that variable 0 could keep only by coming after itself."""
    terms, least, when, _ = constraint
    match sorted(term for term in terms if term[0]):
        case [(-1, before), (1, after)]:
            precedences.append(_Row((before, after, least), when))
        case []:
            precedences.append(_Row((0, 0, least), when))
        case [(more, one), (less, other), (both, after)] if less < 0 and both == -more - less:
            blends.append(_Row((-more, one, after, -less, other, after, least), when))
        case [(both, before), (less, other), (more, one)] if less > 0 and both == -more - less:
            blends.append(_Row((more, before, one, less, before, other, least), when))
        case choices if least == -1 and all(coefficient == -1 for coefficient, _ in choices):
            precedences += (_Row((0, 0, 1), (*when, one, other)) for (_, one), (_, other) in combinations(choices, 2))
        case _:
            raise ValueError(f"The compiled search has no form for {constraint}.")


def _conditional(rows: Sequence[_Row], width: int) -> Conditional:
    numbers = np.array([row.numbers for row in rows], dtype=np.int64).reshape(-1, width)
    return Conditional(numbers, padded([row.when for row in rows]))


def _numbered(literals: Integers) -> Integers:
    return np.ascontiguousarray(np.where(literals < 0, 2 * ~literals + 1, 2 * literals))


def _bounds(program: Program, is_choice: NDArray[np.bool_]) -> PrecedenceTable:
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
