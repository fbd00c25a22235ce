"""Precedences in bulk, for programs that have too many to state one at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capacity.solvers.program import Constraint

Integers = NDArray[np.int64]

# The literal that variable 0 is false, which it always is. It fills the rows of `when` that have fewer literals.
ALWAYS = ~0


class PrecedenceTable(NamedTuple):
    """In each row, variable `after` is at least `gap` more than `before`, whenever all the literals of `when` hold."""

    before: Integers
    after: Integers
    gap: Integers
    when: Integers

    def rows(self, chosen: NDArray[np.bool_] | Integers) -> "PrecedenceTable":
        return PrecedenceTable(*(column[chosen] for column in self))

    def in_force(self, values: Integers) -> NDArray[np.bool_]:
        return all_true(self.when, values)

    def slack(self, values: NDArray[np.int64 | np.float64]) -> NDArray[np.int64 | np.float64]:
        return values[self.after] - values[self.before] - self.gap

    def constraints(self) -> Iterator[Constraint]:
        for before, after, gap, when in zip(*(column.tolist() for column in self), strict=True):
            literals = tuple(literal for literal in when if literal != ALWAYS)
            yield Constraint(((1, after), (-1, before)), gap, literals)


def all_true(when: Integers, values: Integers) -> NDArray[np.bool_]:
    """For each row of literals, whether they all hold."""
    is_negated = when < 0
    holds = values[np.where(is_negated, ~when, when)] != is_negated
    return np.asarray(holds.all(axis=1))


def padded(conditions: Sequence[Sequence[int]]) -> Integers:
    """A row for each condition, all of one length."""
    width = max(map(len, conditions), default=0)
    rows = [(*literals, *(ALWAYS,) * (width - len(literals))) for literals in conditions]
    return np.array(rows, dtype=np.int64).reshape(len(rows), width)


def joined(*tables: PrecedenceTable) -> PrecedenceTable:
    before, after, gap = (np.concatenate([table[column] for table in tables]) for column in range(3))
    when = np.full((len(gap), max(table.when.shape[1] for table in tables)), ALWAYS)
    start = 0
    for table in tables:
        rows, width = table.when.shape
        when[start : start + rows, :width] = table.when
        start += rows
    return PrecedenceTable(before, after, gap, when)
