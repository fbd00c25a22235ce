"""The least work that makes the search compile, for a command that has that done ahead of need."""

from capacity.solvers.precedences.solving import solve
from capacity.solvers.precedences.table import tabled
from capacity.solvers.program import Program


def ordering() -> None:
    """One time, and no rule but its bounds."""
    program = Program()
    program.variable(0, 1)
    no_rules = tabled([])
    assert no_rules is not None
    solve(program, no_rules, sketch=[0, 0], most_work=1)
