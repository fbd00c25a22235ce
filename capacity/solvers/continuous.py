"""A program as an LP, through SciPy. It hands HiGHS a whole matrix at once, many times faster than MathOpt does."""

import numpy as np
from scipy import optimize, sparse

from capacity.solvers.program import Program


def relaxed(program: Program) -> list[float]:
    """The optimum, not in whole numbers, of a program without pools or conditions. Empty if it has none."""
    rows = [row for row, constraint in enumerate(program.constraints) for _ in constraint.terms]
    coefficients, variables = zip(
        *(term for constraint in program.constraints for term in constraint.terms), strict=True
    )
    matrix = sparse.csr_array((coefficients, (rows, variables)), shape=(len(program.constraints), len(program.lows)))
    costs = np.zeros(len(program.lows))
    for coefficient, variable in program.objective:
        costs[variable] += coefficient
    result = optimize.milp(
        costs,
        constraints=optimize.LinearConstraint(matrix, [constraint.least for constraint in program.constraints]),
        bounds=optimize.Bounds(program.lows, program.highs),
    )
    return list(result.x) if result.success else []
