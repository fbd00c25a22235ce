"""The published LP: keep the order of services at each control station, and move lines and runs until they are safe."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ortools.math_opt.python import mathopt

from capacity.urban.corridors import queues
from capacity.urban.plans import LinePlan, LineTrain, circuits_of
from networks.errors import Problem, StudyError
from networks.model.settings.lines import Lines


class Coordinated(NamedTuple):
    """`safety_s` is the time achieved or, with no `runs`, the largest that can be.

    The method cannot give more than `bound_s`.
    """

    status: str
    runs: list[LineTrain]
    safety_s: float | None
    bound_s: float | None = None
    advance_s: float | None = None
    delay_s: float | None = None


def shift(plans: Sequence[LinePlan], controls: Sequence[str], rules: Lines, span_s: int) -> Coordinated:
    model = mathopt.Model()
    # Each direction of a circle has its own vehicles, and moves as a line of its own.
    circuits = circuits_of(plans)
    of_line = [circuit.runs(circuit.services(span_s)) for circuit in circuits]
    runs = [run for own in of_line for run in own]
    earlier, later = ({run: model.add_variable(lb=0) for run in runs} for _ in range(2))
    whole = [model.add_variable() for _ in circuits]
    moved = {run: line + later[run] - earlier[run] for own, line in zip(of_line, whole, strict=True) for run in own}
    advance, delay = (model.add_variable(lb=0, ub=most_s) for most_s in (rules.max_advance_s, rules.max_delay_s))
    safety = model.add_variable(ub=max(plan.headway_s for plan in plans))
    for circuit, own in zip(circuits, of_line, strict=True):
        model.add_linear_constraint(moved[own[0]] >= -advance)
        # The source prints this one with the signs of the one above.
        model.add_linear_constraint(moved[own[-1]] <= delay)
        for vehicle in range(circuit.fleet):
            for first, second in pairwise(run for run in own if run.vehicle == vehicle):
                model.add_linear_constraint(earlier[first] >= earlier[second])
                model.add_linear_constraint(later[first] <= later[second])
    controlled = [calls for (station, _), calls in queues(runs, exact=True).items() if station in controls]
    if not controlled:
        return Coordinated("optimal", runs, None, None, 0.0, 0.0)
    for (_, leaves_s, first), (comes_s, _, second) in (pair for calls in controlled for pair in pairwise(calls)):
        model.add_linear_constraint(comes_s + moved[second] - leaves_s - moved[first] >= safety)
    model.maximize(safety)
    largest_s = mathopt.solve(model, mathopt.SolverType.HIGHS).objective_value()
    if largest_s < rules.safety_s - 1e-6:
        return Coordinated("infeasible", [], largest_s, largest_s)
    safety.lower_bound, weights = min(rules.safety_s, largest_s), rules.weights
    single = mathopt.fast_sum([*earlier.values(), *later.values()])
    model.minimize(
        weights[0] * mathopt.fast_sum(whole)
        + weights[1] * single
        + weights[2] * (advance + delay)
        - weights[3] * safety
    )
    result = mathopt.solve(model, mathopt.SolverType.HIGHS)
    if result.termination.reason != mathopt.TerminationReason.OPTIMAL:
        message = "lets whole lines move earlier without end. Raise the second weight, or lower the first."
        raise StudyError(Problem("settings", message, column="lines.weights"))
    values = result.variable_values()
    shifted = [run._replace(start_s=run.start_s + mathopt.evaluate_expression(moved[run], values)) for run in runs]
    return Coordinated("optimal", shifted, values[safety], largest_s, values[advance], values[delay])
