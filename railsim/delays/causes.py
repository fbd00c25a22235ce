"""Seconds of knock-on, added up by their cause. Its size depends on how many causes there are, not on how often."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.compiling.kernels import kernel

Rows = NDArray[np.int64]
# A row has these, and then the seconds.
CAUSE_KEYS = ["train", "caused_by", "resource", "origin"]
ROW_WIDTH = len(CAUSE_KEYS) + 1
_SECONDS = len(CAUSE_KEYS)
_NO_TRAIN = -1
# An odd number that scatters neighbouring keys over the table.
_SCATTER = 0x2545F4914F6CDD1D


class Causes:
    """A hash table of rows, at most half full."""

    def __init__(self) -> None:
        self._table: Rows = np.empty((0, ROW_WIDTH), dtype=np.int64)
        self._count = 0

    @property
    def rows(self) -> Rows:
        """One for each cause, in no order."""
        rows: Rows = self._table[self._table[:, 0] != _NO_TRAIN]
        return rows

    def add(self, rows: Rows) -> None:
        if (needed := 2 * (self._count + len(rows))) > len(self._table):
            known = self.rows
            self._table = np.full((1 << needed.bit_length(), ROW_WIDTH), _NO_TRAIN, dtype=np.int64)
            _add_up(self._table, known)
        self._count += _add_up(self._table, rows)

    def table(self) -> pd.DataFrame:
        """Those that cost any `seconds`, in the order of their keys."""
        rows = self.rows
        rows = rows[rows[:, _SECONDS] > 0]
        return pd.DataFrame(rows[np.lexsort(rows[:, :_SECONDS].T[::-1])], columns=[*CAUSE_KEYS, "seconds"])


@kernel
def _add_up(table: Rows, rows: Rows) -> int:
    """Returns how many of the causes are new. The table's length is a power of two."""
    new = 0
    for row in range(len(rows)):
        mixed = np.int64(0)
        for key in range(_SECONDS):
            mixed = (mixed + rows[row, key]) * _SCATTER
        slot = mixed >> 32
        is_found = False
        while not is_found:
            slot = (slot + 1) & (len(table) - 1)
            if table[slot, 0] == _NO_TRAIN:
                new += 1
                for key in range(_SECONDS):
                    table[slot, key] = rows[row, key]
                table[slot, _SECONDS] = 0
            is_found = True
            for key in range(_SECONDS):
                is_found &= table[slot, key] == rows[row, key]
        table[slot, _SECONDS] += rows[row, _SECONDS]
    return new
