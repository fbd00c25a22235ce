"""Solving a program with CP-SAT, on one core, so that a search that ends in time always ends alike."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Literal, NamedTuple

from ortools.sat.python import cp_model

from capacity.solvers.budget import Budget
from capacity.solvers.program import Interval, Program, Terms, Time
from networks.errors import RailsimError

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
_STATUS: dict[Any, Status] = {
    cp_model.OPTIMAL: "optimal",
    cp_model.FEASIBLE: "feasible",
    cp_model.INFEASIBLE: "infeasible",
    cp_model.UNKNOWN: "unknown",
}
FOR_CYCLES: dict[str, Any] = {
    # Round a cycle of trains, presolve and the newer propagator creep a second at a time, and count none of that.
    "cp_model_presolve": False,
    "new_linear_propagation": False,
    # These prepare for a long search. In a short one they take most of the time.
    "auto_detect_greater_than_at_least_one_of": False,
    "transitive_precedences_work_limit": 0,
    "use_sat_inprocessing": False,
    "use_disjunctive_constraint_in_cumulative": False,
}
# The solver does not count the work of building its model.
_WORK_PER_CONSTRAINT = 1e-5
# Building a large model takes long enough to overrun a budget.
_CONSTRAINTS_BETWEEN_CHECKS = 5000
_TOO_LARGE = "Look for a weight, cost, time or limit that is far larger or smaller than the rest."


class Solution(NamedTuple):
    """`values` is empty without a solution. No solution has an objective below `bound`."""

    status: Status
    values: list[int]
    bound: float = -math.inf


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, variables: int, on_solution: Callable[[list[int]], None]) -> None:
        super().__init__()
        self._variables = variables
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(list(self.response_proto.solution)[: self._variables])


def solve(
    program: Program,
    budget: Budget,
    work: float = math.inf,
    *,
    on_solution: Callable[[list[int]], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    **parameters: Any,
) -> Solution:
    """Search until the budget is spent, or this much `work` is done.

    On the way, the solver's thread tells `on_solution` of each better solution, and `on_bound` of each higher bound.
    """
    _check_size(program)
    model = _model(program, budget) if budget.left else None
    if model is None or not budget.left:
        return Solution("unknown", [])
    solver = cp_model.CpSolver()
    if budget.meter.counts_work:
        seconds = max(budget.meter.seconds_left, 0)
        work = min(work, budget.left)
    else:
        seconds = budget.left
    # Ordering trains gains nothing from the LP relaxation, which is weak and slow here.
    defaults: dict[str, Any] = {
        "num_workers": 1,
        "linearization_level": 0,
        "cp_model_probing_level": 0,
        "symmetry_level": 0,
        "max_presolve_iterations": 1,
    }
    if program.decided_first:
        # Between restarts, it takes turns with the solver's own order.
        defaults["search_branching"] = cp_model.PARTIAL_FIXED_SEARCH
    own = {
        "max_time_in_seconds": seconds,
        "max_deterministic_time": work,
        "random_seed": budget.meter.seed % 2**31,
        "catch_sigint_signal": False,
    }
    for name, value in (defaults | parameters | own).items():
        setattr(solver.parameters, name, value)
    solver.best_bound_callback = on_bound
    listener = _Listener(len(program.lows), on_solution) if on_solution else None
    # In a thread of its own, so that this one can answer Ctrl-C.
    with ThreadPoolExecutor(1) as pool:
        search = pool.submit(solver.solve, model, listener)
        try:
            while not wait([search], 0.1).done and not budget.meter.interrupted:
                budget.show()
        finally:
            while not search.done():
                solver.stop_search()
                wait([search], 0.02)
    response = solver.response_proto
    budget.meter.work += response.deterministic_time + _WORK_PER_CONSTRAINT * len(program.constraints)
    if search.result() == cp_model.MODEL_INVALID:
        reason = (model.validate() or response.solution_info).partition("\n")[0].partition(":")[0]
        raise RailsimError(f"The optimiser cannot take this problem ({reason}). {_TOO_LARGE}")
    status = _STATUS[search.result()]
    if status not in ("optimal", "feasible"):
        return Solution(status, [])
    values = list(response.solution)[: len(program.lows)]
    return Solution(status, values, response.best_objective_bound)


def _check_size(program: Program) -> None:
    largest = max(map(abs, _numbers(program)))
    if largest >= cp_model.INT_MAX:
        raise RailsimError(f"The problem has a number too large for the optimiser's 64 bits. {_TOO_LARGE}")


def _numbers(program: Program) -> Iterator[int]:
    yield from program.lows
    yield from program.highs
    for coefficient, _ in program.objective:
        yield coefficient
    for constraint in program.constraints:
        # A lower limit beneath every integer binds nothing.
        yield max(constraint.least, 0)
        for coefficient, _ in constraint.terms:
            yield coefficient
    for pool in program.pools:
        yield pool.capacity
        for interval in pool.intervals:
            yield interval.size
            yield abs(program.earliest(interval.start)) + abs(program.latest(interval.end))


def _model(program: Program, budget: Budget) -> cp_model.CpModel | None:
    model = cp_model.CpModel()
    variables = [model.new_int_var(low, high, "") for low, high in zip(program.lows, program.highs, strict=True)]

    def total(terms: Any) -> Any:
        return cp_model.LinearExpr.weighted_sum([variables[v] for _, v in terms], [c for c, _ in terms])

    def literals(when: tuple[int, ...]) -> list[Any]:
        return [variables[n] if n >= 0 else ~variables[~n] for n in when]

    def at(time: Time) -> Any:
        return variables[time.variable] + time.offset

    def interval_variable(interval: Interval) -> Any:
        length: Any = interval.end.offset - interval.start.offset
        if interval.start.variable != interval.end.variable:
            length = model.new_int_var(1, max(program.latest(interval.end) - program.earliest(interval.start), 1), "")
        if not interval.when:
            return model.new_interval_var(at(interval.start), length, at(interval.end), "")
        present, *others = literals(interval.when)
        if others:
            present = model.new_bool_var("")
            model.add_bool_or([present, *(~literal for literal in literals(interval.when))])
        return model.new_optional_interval_var(at(interval.start), length, at(interval.end), present, "")

    add_constraint = model.proto.constraints.add
    for number, (terms, least, when, _) in enumerate(program.constraints):
        if number % _CONSTRAINTS_BETWEEN_CHECKS == 0 and not budget.left:
            return None
        if terms:
            _add_row(add_constraint(), terms, max(least, cp_model.INT_MIN), when)
        elif least > 0:
            model.add_bool_or(literals(tuple(~n for n in when)))
    for capacity, intervals in program.pools:
        model.add_cumulative(
            [interval_variable(interval) for interval in intervals], [interval.size for interval in intervals], capacity
        )
    for variable, value in program.hints.items():
        model.add_hint(variables[variable], min(max(value, program.lows[variable]), program.highs[variable]))
    if program.decided_first:
        first = [variables[variable] for variable in program.decided_first]
        model.add_decision_strategy(first, cp_model.CHOOSE_FIRST, cp_model.SELECT_MIN_VALUE)
    if program.objective:
        model.minimize(total(program.objective))
    return model


def _add_row(row: Any, terms: Terms, least: int, when: tuple[int, ...]) -> None:
    """Straight into the model's record, which numbers variables and literals as a program does. It is far quicker."""
    coefficients, variables = zip(*terms, strict=True)
    linear = row.linear
    linear.vars.extend(variables)
    linear.coeffs.extend(coefficients)
    linear.domain.extend((least, cp_model.INT_MAX))
    if when:
        row.enforcement_literal.extend(when)
