"""The search over layouts: the cheapest for a quality, the best for a cost, and the front between them."""

import math

from capacity.investment.drafting import Drafting
from capacity.investment.layout_drafts import LayoutDrafts
from capacity.investment.layouts import Layout, Work, Works
from capacity.investment.station_works import StationWork
from capacity.investment.track_choice import TrackChoice
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Job, jobs_of
from capacity.timetables.search.best_timetable import TimetableSearch
from capacity.timetables.search.first_timetable import horizon_s
from networks.conflicts import find_conflicts
from networks.model.network import Section
from networks.occupancy.board import Board
from networks.study import Study

# Layouts whose largest relative times differ by less are the same in quality.
STEP = 0.0005
# A cap that cannot be met rises by at least this share, and by twice as much each time.
_FIRST_CAP_STEP = 0.04
# On a line that is too hard for proofs, the time left is spread over so many caps.
_CAPS_IF_HARD = 4


class LayoutSearch:
    """`is_proved` stays true for as long as every search ends in time.

    No layout that will do costs less than `bound`.
    """

    def __init__(self, works: Works) -> None:
        self._works = works
        self._choice = TrackChoice(works)
        study = works.study
        today = jobs_of(study, study.requests)
        self._last_s = horizon_s(Board(study.occupancy, study.trains), today)
        self._floor = TimetableSearch(study, today).bound
        # These may choose a platform that is still to be built.
        self._jobs = jobs_of(works.built(works.prices), study.requests)
        self._free = works.savers
        # Whether the last timetable sought was too hard to prove the best.
        self._is_hard = False
        self.is_proved = True
        self.bound = works.cost(self._free)

    def cheapest(self, cap: float, budget: Budget) -> Layout | None:
        """The cheapest layout on which no train's weighted relative time exceeds `cap`.

        The relaxation settles most cases. What it leaves open goes to the full model.
        """
        drafting = Drafting(self._drafts(cap))
        drafting_time = budget.share(0.9)
        drafting.run(drafting_time)
        drafted = drafting.layout
        if drafting.is_proved and not drafted:
            return None
        self.bound = max(self.bound, drafting.bound)
        if drafted and (drafting.is_proved or not drafting_time.left):
            self.is_proved &= drafting.is_proved
            return self._timetabled(drafted.works, drafted.plan, budget.share(0.5))
        layout = self._cheapest_in_full_model(cap, budget, drafted)
        return drafted if drafted and (not layout or drafted.cost < layout.cost) else layout

    def _cheapest_in_full_model(self, cap: float, budget: Budget, known: Layout | None) -> Layout | None:
        model, chosen = self._model(cap)
        model.program.objective = self._works.price_terms(chosen)
        solution = cpsat.solve(model.program, budget.share(0.7 if known else 0.5))
        self.is_proved &= solution.status in ("optimal", "infeasible")
        self.bound = max(self.bound, self._works.least_cost(solution.bound))
        layout = self._layout(model, chosen, solution, budget.share(0.5))
        if solution.status == "infeasible" or (layout and layout.weighted_time <= cap + 1e-6):
            return layout
        return known or self._first_obvious_layout(cap, budget)

    def best(self, most_cost: float, budget: Budget) -> Layout | None:
        """The best layout within a cost and, among equals, the cheapest. The cap rises until it can be met."""
        if self._works.cost(self._free) > most_cost + 1e-6:
            return None
        found = self._timetabled(self._free, {}, budget.share(0.2), counts=False)
        if found and self._is_hard:
            return self._best_by_halving(found, most_cost, budget)
        low = self._floor
        step = 0.0
        highest = found.weighted_time if found else self._loosest()
        while budget.left:
            cap = min(low * (1 + step), highest)
            model, chosen = self._model(cap)
            # Money beyond the price of every work buys nothing, and could overflow the solver's integers.
            usable = min(most_cost + 1e-6 - self._works.base_cost, sum(map(abs, self._works.prices.values())))
            spare = math.floor(usable * self._works.scale) + len(chosen)
            model.program.require([(-price, literal) for price, literal in self._works.price_terms(chosen)], -spare)
            model.program.objective = [(1, objectives.weighted_time_variable(model, low, cap))]
            solution = cpsat.solve(model.program, budget.share(0.7))
            if solution.status != "infeasible" or cap == highest:
                self.is_proved &= solution.status in ("optimal", "infeasible")
                found = self._layout(model, chosen, solution, budget.share(0.3)) or found
                break
            low = cap
            step = max(2 * step, _FIRST_CAP_STEP)
        self.is_proved &= bool(budget.left)
        cheaper = self.cheapest(found.weighted_time, budget) if found else None
        return cheaper if found and cheaper and cheaper.cost < found.cost else found

    def front(self, budget: Budget) -> list[Layout]:
        """From the cheapest layout on, each next one is the cheapest that is better."""
        layout = self._timetabled(self._free, {}, budget.share(0.2))
        if layout is None:
            layout = self.cheapest(self._loosest(), budget.share(0.3))
        layouts: list[Layout] = []
        while layout:
            layouts = _front_with(layout, layouts)
            if layout.weighted_time - STEP < self._floor:
                break
            if not self.is_proved:
                return self._spread_out(layouts, budget)
            layout = self.cheapest(layout.weighted_time - STEP, budget.share(0.5))
        return layouts

    def _spread_out(self, layouts: list[Layout], budget: Budget) -> list[Layout]:
        """With no time for every step of the front, go on in even strides towards no loss of time at all."""
        low = self._floor
        for left in range(_CAPS_IF_HARD, 0, -1):
            weighted_time = layouts[-1].weighted_time
            cap = weighted_time - max((weighted_time - low) / (left + 1), STEP)
            if not budget.left or cap < low:
                break
            if layout := self.cheapest(cap, budget.share(1 / left)):
                layouts = _front_with(layout, layouts)
            else:
                low = cap
        return layouts

    def _best_by_halving(self, found: Layout, most_cost: float, budget: Budget) -> Layout:
        """Each cap lies halfway between the best so far and one for which no layout within the cost was found."""
        self.is_proved = False
        low = self._floor
        for left in range(_CAPS_IF_HARD, 0, -1):
            if not budget.left or found.weighted_time - low < STEP:
                break
            cap = (low + found.weighted_time) / 2
            drafting = Drafting(self._drafts(cap), affordable=most_cost + 1e-6)
            drafting.run(budget.share(1 / left))
            if drafting.layout and drafting.layout.cost <= most_cost + 1e-6:
                found = drafting.layout
            else:
                low = cap
        return found

    def _first_obvious_layout(self, cap: float, budget: Budget) -> Layout | None:
        """For when the search over layouts has found none: build nothing, else at every station, else everything."""
        doubled = [work for work in self._works.prices if isinstance(work, Section)]
        # A doubled section already gives its ends two tracks.
        ends = {name for section in doubled for name in (section.start, section.end)}
        loops = [work for work in self._works.prices if isinstance(work, StationWork)]
        all_double: tuple[Work, ...] = (*doubled, *(loop for loop in loops if loop.station not in ends))
        everything: tuple[Work, ...] = (*doubled, *loops)
        for works in dict.fromkeys([self._free, tuple(dict.fromkeys([*self._free, *loops])), all_double, everything]):
            layout = self._timetabled(works, {}, budget.share(1 if works == everything else 0.6))
            if layout and layout.weighted_time <= cap:
                return layout
        return None

    def _loosest(self) -> float:
        return max(self._last_s / job.course.minimum_s / job.request.weight for job in self._jobs)

    def _drafts(self, cap: float) -> LayoutDrafts:
        return LayoutDrafts(self._works, self._choice, self._deadlines_s(cap))

    def _model(self, cap: float) -> tuple[Formulation, dict[Work, int]]:
        return self._choice.model(self._deadlines_s(cap))

    def _deadlines_s(self, cap: float) -> dict[Job, int]:
        return {job: min(job.deadline_s(cap), self._last_s) for job in self._jobs}

    def _layout(
        self, model: Formulation, chosen: dict[Work, int], solution: cpsat.Solution, budget: Budget
    ) -> Layout | None:
        if not solution.values:
            return None
        return self._timetabled(
            tuple(work for work in chosen if solution.values[chosen[work]]), model.plan(solution.values), budget
        )

    def _timetabled(self, works: tuple[Work, ...], start: Plan, budget: Budget, counts: bool = True) -> Layout | None:
        study = self._works.built(works)
        jobs: list[Job] = jobs_of(study, study.requests)
        search = TimetableSearch(study, jobs)
        if _adds_conflicts(study, start):
            # The model lets trains turn wherever the fullest layout does, which this one may not.
            self.is_proved = False
        else:
            search.plan = dict(zip(jobs, start.values(), strict=False))
        status = search.run(budget, last_stage=1)
        self._is_hard = status not in ("optimal", "infeasible")
        if counts and self._is_hard:
            self.is_proved = False
        return Layout(works, self._works.cost(works), search.plan) if search.plan else None


def _front_with(better: Layout, layouts: list[Layout]) -> list[Layout]:
    """A layout that is better than all before it outdates those that cost as much."""
    return [*(other for other in layouts if other.cost < better.cost), better]


def _adds_conflicts(study: Study, plan: Plan) -> bool:
    if not plan or not any(station.turn_s for station in study.network.stations.values()):
        return False
    return len(find_conflicts(study, [*study.trains, *plan.values()])) > len(find_conflicts(study, study.trains))
