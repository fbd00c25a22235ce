"""The least work that makes the search compile, for a command that has that done ahead of need."""

import numpy as np

from capacity.solvers.precedences.solving import solve
from capacity.solvers.precedences.table import PrecedenceTable
from capacity.solvers.program import Program


def ordering() -> None:
    nothing = np.zeros(0, dtype=np.int64)
    no_rules = PrecedenceTable(before=nothing, after=nothing, gap=nothing, when=nothing.reshape(0, 0))
    solve(Program(), no_rules, sketch=[0], most_work=1)
