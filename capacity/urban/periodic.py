"""The periodic method: choose each line's offset, and how its slack is split between its ends, for the widest
smallest gap. Stops, fleets and headways change only if the lines' own do not fit together.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program, Terms
from capacity.urban.fitting import Fitting
from capacity.urban.periodic_model import Offsets, PeriodicModel
from capacity.urban.planning import LinePlanner
from capacity.urban.plans import Circuit, LinePlan, circuits_of
from capacity.urban.shift import Coordinated
from networks.clock import round_up
from networks.study import Study

_WORK_TO_REFINE = 1.0
_SHARE_FOR_FITTING = 0.7


class Periodic(NamedTuple):
    """`plans` have its headways and fleets, and the stops that the lines would make alone.

    `clashing` names lines that do not fit together at their own headways, with any stops and any fleet.
    """

    found: Coordinated
    plans: list[LinePlan]
    clashing: tuple[str, ...] = ()


def periodic(study: Study, planners: Sequence[LinePlanner], span_s: int, budget: Budget) -> Periodic:
    own = [planner.plans[0] for planner in planners]
    found = _widest(study, circuits_of(own), _services(own, span_s), budget)
    if found.status != "infeasible":
        return Periodic(found, own)
    fitting = Fitting(study, planners)
    fitting.run(budget.share(_SHARE_FOR_FITTING))
    if not fitting.plans:
        widest = _widest_with_longer_stops(study, own, budget) or found
        return Periodic(widest._replace(status="infeasible" if fitting.is_proved else "unknown"), own, fitting.clashing)
    plans = [
        planner.plan(plan.headway_s).with_fleets(circuit.fleet for circuit in plan.circuits)
        for planner, plan in zip(planners, fitting.plans, strict=True)
    ]
    # With longer stops too, a line keeps the services that it has before coordination.
    found = _with_longer_stops(study, fitting, _services(plans, span_s), budget)
    if found.status == "optimal" and not fitting.is_proved:
        found = found._replace(status="feasible")
    return Periodic(found, plans, fitting.clashing)


def _services(plans: Sequence[LinePlan], span_s: int) -> list[range]:
    return [circuit.services(span_s) for circuit in circuits_of(plans)]


def _widest(
    study: Study, circuits: Sequence[Circuit], services: Sequence[range], budget: Budget, known: Offsets = ()
) -> Coordinated:
    model = PeriodicModel(study, circuits)
    model.start_from(known)
    solution = cpsat.solve(model.program, budget)
    if failure := _failure(model, solution, study.settings.lines.safety_s):
        return failure
    # Slack at both of a line's ends lets a late train recover at either.
    values = _refined(model, [(-1, spare) for spare in model.spares], solution.values, budget)
    runs = []
    for circuit, own in zip(circuits, services, strict=True):
        runs += circuit.runs(own, [values[model.start(way)] for way in circuit.ways])
    if not model.is_shared:
        return Coordinated(solution.status, runs, None)
    return Coordinated(solution.status, runs, solution.values[model.gap], _bound_s(solution))


def _with_longer_stops(study: Study, fitting: Fitting, services: Sequence[range], budget: Budget) -> Coordinated:
    """Wait as little as the safety time allows, and then widen the gap with those stops."""
    circuits = circuits_of(fitting.plans)
    model = PeriodicModel(study, circuits, may_wait=True)
    model.start_from(fitting.offsets)
    program, wanted_s = model.program, study.settings.lines.safety_s
    program.highs[model.gap] = min(program.highs[model.gap], round_up(wanted_s))
    solution = cpsat.solve(program, budget)
    if failure := _failure(model, solution, wanted_s):
        return failure
    waits = [wait for own in model.waits.values() for wait in own.values()]
    values = _refined(model, _least_waiting(program, waits), solution.values, budget.share(0.5))
    longer = {
        way: way.waiting({visit: values[wait] for visit, wait in own.items()}) for way, own in model.waits.items()
    }
    waiting = [replace(circuit, ways=tuple(longer[way] for way in circuit.ways)) for circuit in circuits]
    return _widest(study, waiting, services, budget, model.offsets(values))


def _widest_with_longer_stops(study: Study, plans: Sequence[LinePlan], budget: Budget) -> Coordinated | None:
    """How near to the safety time these plans can come, if that is proved."""
    model = PeriodicModel(study, circuits_of(plans), may_wait=True)
    solution = cpsat.solve(model.program, budget)
    return _failure(model, solution, study.settings.lines.safety_s) if solution.status == "optimal" else None


def _failure(model: PeriodicModel, solution: cpsat.Solution, wanted_s: float) -> Coordinated | None:
    """The answer if there is no solution, or none that keeps the safety time."""
    if not solution.values:
        return Coordinated(solution.status, [], None)
    gap_s, bound_s = solution.values[model.gap], _bound_s(solution)
    if model.is_shared and gap_s < wanted_s:
        return Coordinated("infeasible" if bound_s < wanted_s else "unknown", [], gap_s, bound_s)
    return None


def _least_waiting(program: Program, waits: Sequence[int]) -> Terms:
    """The least in all, and of equal totals the one whose longest wait is shortest."""
    most_s = max((program.highs[wait] for wait in waits), default=0)
    longest = program.variable(0, most_s)
    for wait in waits:
        program.require([(1, longest), (-1, wait)], 0)
    return [*((most_s + 1, wait) for wait in waits), (1, longest)]


def _refined(model: PeriodicModel, objective: Terms, values: list[int], budget: Budget) -> list[int]:
    """Keep the gap of a solution, and improve on it by another objective."""
    program = model.program
    program.lows[model.gap] = values[model.gap]
    program.hints = dict(enumerate(values))
    program.objective = objective
    return cpsat.solve(program, budget, _WORK_TO_REFINE).values or values


def _bound_s(solution: cpsat.Solution) -> int:
    return math.floor(-solution.bound + 1e-6)
