"""An order of trains for one cycle: from the compiled search if it can tell, and else from CP-SAT.

The effort is counted in work, which unlike the clock is the same on every run.
"""

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.precedences import solving
from capacity.timetables.model.cyclic import Cycle

# The compiled search looks at so many precedences, and at more for each rule. A million take about 20 ms.
_LOOKS = 1_000_000
_LOOKS_PER_RULE = 20
_MORE_LOOKS_IF_NEEDED = 3
_SOLVER_WORK = 0.1
# With more rules than this, CP-SAT spends its work on reading them, and settles no case that the other left open.
_MOST_RULES_FOR_BOTH = 5_000


def order_near(sketch: list[int], cycle: Cycle, is_a_wish: bool) -> cpsat.Solution:
    """A cycle that `is_a_wish` has an easier one to fall back on, and gets less effort."""
    looks = (_LOOKS + _LOOKS_PER_RULE * cycle.size) * (1 if is_a_wish else _MORE_LOOKS_IF_NEEDED)
    found = solving.solve(cycle.program, cycle.apart, sketch, looks)
    if found.status != "unknown" or is_a_wish or cycle.size > _MOST_RULES_FOR_BOTH:
        return found
    program = cycle.whole_program()
    program.hints = {choice: sketch[choice] for choice in cycle.repeats.variables}
    return cpsat.solve(program, Budget.of_work(_SOLVER_WORK), **cpsat.FOR_CYCLES)
