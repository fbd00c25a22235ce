"""A program as a big-M MILP, or with its choices made as an LP, for MathOpt and HiGHS."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from copy import copy
from itertools import combinations
from typing import Any

from ortools.math_opt.io.python import mps_converter
from ortools.math_opt.python import mathopt

from capacity.solvers.program import IMPLIED, Program, Terms, is_true
from networks.errors import RailsimError


def milp(program: Program) -> mathopt.Model:
    """Each condition gets the smallest big M that the variables' bounds allow."""
    program = _without_pools(program)
    model, variables = _variables(program, is_integer=True)
    for terms, least, when, _ in program.constraints:
        big_m = least - _least_total(program, terms)
        if big_m > 0:
            # Each literal that fails eases the constraint by M.
            switches = [(-big_m, literal) if literal >= 0 else (big_m, ~literal) for literal in when]
            plain_literals = sum(literal >= 0 for literal in when)
            _add_row(model, variables, program, [*terms, *switches], least - big_m * plain_literals)
    model.minimize(mathopt.fast_sum(c * variables[v] for c, v in program.objective))
    return model


def _least_total(program: Program, terms: Terms) -> int:
    total = 0
    for coefficient, variable in terms:
        bounds = program.lows if coefficient > 0 else program.highs
        total += coefficient * bounds[variable]
    return total


def mps(program: Program) -> str:
    return str(mps_converter.model_proto_to_mps(milp(program).export_model()))


class FixedChoices:
    """The LP that is left once every choice has the value in `values`. It has no pools, and times have no bounds."""

    def __init__(self, program: Program, values: Sequence[int]) -> None:
        self._model, self._variables = _variables(program, is_integer=False)
        self.constraints = [
            constraint
            for constraint in program.constraints
            if constraint.terms and constraint.limit is not IMPLIED and all(is_true(n, values) for n in constraint.when)
        ]
        self.rows = [
            _add_row(self._model, self._variables, program, constraint.terms, constraint.least)
            for constraint in self.constraints
        ]

    def minimise(self, objective: Iterable[tuple[float, int]]) -> tuple[float, list[float]]:
        """The optimum, and for each constraint what it would rise by if the constraint asked for one more."""
        self._model.minimize(mathopt.fast_sum(c * self._variables[v] for c, v in objective))
        result = mathopt.solve(self._model, mathopt.SolverType.HIGHS)
        if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
            raise RailsimError(f"The timetable's LP ended as {result.termination.reason.name}. Please report this.")
        return result.objective_value(), result.dual_values(self.rows)


def _variables(program: Program, is_integer: bool) -> tuple[mathopt.Model, list[Any]]:
    model = mathopt.Model(name="railsim")
    variables = []
    for number, (low, high) in enumerate(zip(program.lows, program.highs, strict=True)):
        unit = program.units.get(number, 1)
        bounds = (low * unit, high * unit) if is_integer or number == 0 else (-math.inf, math.inf)
        whole = is_integer and number not in program.units
        variables.append(model.add_variable(lb=bounds[0], ub=bounds[1], is_integer=whole, name=f"x{number}"))
    return model, variables


def _add_row(
    model: mathopt.Model, variables: list[Any], program: Program, terms: Iterable[tuple[int, int]], least: int
) -> Any:
    merged: Counter[int] = Counter()
    for coefficient, variable in terms:
        merged[variable] += coefficient
    # A constraint on a variable with a unit was multiplied through to keep it whole.
    unit = min((program.units.get(variable, 1) for variable in merged), default=1)
    row = model.add_linear_constraint(lb=least * unit, name=f"r{model.get_next_linear_constraint_id()}")
    for variable, coefficient in merged.items():
        row.set_coefficient(variables[variable], coefficient * unit / program.units.get(variable, 1))
    return row


def _without_pools(original: Program) -> Program:
    """A pool holds if no interval begins while it is full."""
    program = copy(original)
    program.lows = list(original.lows)
    program.highs = list(original.highs)
    program.constraints = list(original.constraints)
    for capacity, intervals in original.pools:
        found_there: list[list[tuple[int, int]]] = [[] for _ in intervals]
        for (i, one), (j, other) in combinations(enumerate(intervals), 2):
            if program.could_meet(one, other):
                one_first = program.choice()
                meet_at_one = program.choice()
                meet_at_other = program.choice()
                both = one.when + other.when
                program.precede(one.start, other.start, (one_first, *both))
                program.precede(other.start.plus(1), one.start, (~one_first, *both))
                program.precede(one.end, other.start, (one_first, ~meet_at_other, *both))
                program.precede(other.end, one.start, (~one_first, ~meet_at_one, *both))
                found_there[i].append((-other.size, meet_at_one))
                found_there[j].append((-one.size, meet_at_other))
        for interval, terms in zip(intervals, found_there, strict=True):
            program.require(terms, interval.size - capacity)
    return program
