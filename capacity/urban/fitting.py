"""Headways, fleets and stops that fit together, where the lines' own do not.

A small program proposes a headway for each line, the smallest fleet first. The periodic model then tries that, with
longer stops and more vehicles. If it fails, the fewest lines that still fail are found, and no later proposal gives
them those headways again.
"""

from collections.abc import Sequence
from typing import NamedTuple

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.urban.periodic_model import Offsets, PeriodicModel
from capacity.urban.planning import LinePlanner, Stop
from capacity.urban.plans import LinePlan, circuits_of
from networks.clock import round_up
from networks.study import Study

# No one proposal may use up the time for all the others.
_SHARE_FOR_ONE = 0.4


class _Option(NamedTuple):
    """One way to run a line, with its least fleet."""

    planner: LinePlanner
    plan: LinePlan
    crossing_stops: tuple[Stop, ...] = ()

    def without(self, stop: Stop) -> "_Option":
        stops = tuple(own for own in self.crossing_stops if own != stop)
        return _Option(self.planner, self.planner.plan(self.plan.headway_s, stops), stops)


class Fitting:
    """`plans` fit together at these `offsets`, with some stops longer. They are empty if none were found.

    It `is_proved` if no plans with a smaller fleet fit, or none at all. `clashing` names the lines that fail together
    at their own headways.
    """

    def __init__(self, study: Study, planners: Sequence[LinePlanner]) -> None:
        self._study = study
        self._options = [_options_of(planner) for planner in planners]
        self._proposals = Program()
        self._literals = {option: self._proposals.choice() for own in self._options for option in own}
        self._chosen: list[_Option] = []
        self.plans: list[LinePlan] = []
        self.offsets: Offsets = ()
        self.is_proved = True
        self.clashing: tuple[str, ...] = ()
        self._state_preferences()

    def run(self, budget: Budget) -> None:
        while proposal := self._proposal(budget):
            status = self._try(proposal, budget, fewer_by=1)
            self.is_proved &= status in ("optimal", "infeasible")
            if status == "infeasible" and not self.plans:
                proposal = self._fewest_that_fail(proposal, budget)
                self.clashing = self.clashing or tuple(option.plan.line.name for option in proposal)
            self._proposals.forbid(self._literals[option] for option in proposal)
            if self.plans:
                fleets = [(-option.plan.fleet, literal) for option, literal in self._literals.items()]
                self._proposals.require(fleets, 1 - _fleet(self.plans))
        self._drop_needless_stops(budget)

    def _state_preferences(self) -> None:
        """Each line takes one option. A vehicle counts for more than all the lines' other preferences."""
        vehicle = sum(map(len, self._options))
        costs = []
        for own in self._options:
            self._proposals.require([(1, self._literals[option]) for option in own], 1)
            costs += [(vehicle * option.plan.fleet + rank, self._literals[option]) for rank, option in enumerate(own)]
        self._proposals.objective = costs

    def _proposal(self, budget: Budget) -> list[_Option]:
        """The best that is not yet ruled out, if there is one."""
        solution = cpsat.solve(self._proposals, budget, linearization_level=1)
        self.is_proved &= solution.status in ("optimal", "infeasible")
        if solution.status != "optimal":
            return []
        return [option for option, literal in self._literals.items() if solution.values[literal]]

    def _try(self, options: list[_Option], budget: Budget, fewer_by: int) -> cpsat.Status:
        """Take these options with the least fleet that fits, if that has at least so many vehicles fewer than now."""
        plans = [option.plan for option in options]
        model = self._model(plans)
        added = list(model.added_vehicles.values())
        if self.plans:
            spare = _fleet(self.plans) - fewer_by - _fleet(plans)
            model.program.require([(-1, vehicles) for vehicles in added], -spare)
        model.program.objective = [(1, vehicles) for vehicles in added]
        solution = cpsat.solve(model.program, budget.share(_SHARE_FOR_ONE))
        if solution.values:
            self._chosen = options
            self.offsets = model.offsets(solution.values)
            self.plans = [
                plan.with_fleets(own.fleet + solution.values[model.added_vehicles[own]] for own in plan.circuits)
                for plan in plans
            ]
        return solution.status

    def _fewest_that_fail(self, options: list[_Option], budget: Budget) -> list[_Option]:
        """Leave out lines for as long as the rest is still proved not to fit."""
        for option in reversed(options):
            rest = [other for other in options if other is not option]
            if rest and self._cannot_fit(rest, budget):
                options = rest
        return options

    def _cannot_fit(self, options: list[_Option], budget: Budget) -> bool:
        model = self._model([option.plan for option in options])
        return cpsat.solve(model.program, budget.share(_SHARE_FOR_ONE / len(options))).status == "infeasible"

    def _drop_needless_stops(self, budget: Budget) -> None:
        for number, option in enumerate(self._chosen):
            for stop in option.crossing_stops:
                trial = self._chosen[:]
                trial[number] = trial[number].without(stop)
                self._try(trial, budget, fewer_by=0)

    def _model(self, plans: Sequence[LinePlan]) -> PeriodicModel:
        model = PeriodicModel(self._study, circuits_of(plans), may_wait=True, may_add_vehicles=True)
        model.program.objective = ()
        if model.is_shared:
            model.program.require([(1, model.gap)], round_up(self._study.settings.lines.safety_s))
        return model


def _options_of(planner: LinePlanner) -> list[_Option]:
    """In the line's own order of preference. At each headway it may also stand at the loops that it would pass."""
    loops = planner.passed_loops()
    options = []
    for plan in planner.plans:
        options.append(_Option(planner, plan))
        if loops:
            options.append(_Option(planner, planner.plan(plan.headway_s, loops), loops))
    return options


def _fleet(plans: Sequence[LinePlan]) -> int:
    return sum(plan.fleet for plan in plans)
