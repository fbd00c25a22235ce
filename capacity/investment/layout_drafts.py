"""The relaxation with the works as choices, and the way from one of its solutions to a layout with a timetable."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from capacity.investment.layouts import Layout, Work, Works
from capacity.investment.track_choice import TrackChoice
from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import Job, jobs_of
from capacity.timetables.model.relaxation import FOR_DIFFERENCES
from capacity.timetables.search.drafts import timed
from networks.study import Study

# A timetable may be a few seconds later than its draft. A cautious draft leaves this share of each train's slack.
_SPARE_SLACK = 0.015
# A draft whose timetable is late is made again so many times, each with this much of the solver's work.
_MENDINGS = 4
_WORK_PER_MENDING = 0.15


class Draft(NamedTuple):
    """A solution of the relaxation."""

    works: tuple[Work, ...]
    cost: float
    values: list[int]


class LayoutDrafts:
    """`program` seeks the cheapest draft that keeps the deadlines. `chosen` has the literal for each work."""

    def __init__(self, works: Works, choice: TrackChoice, deadlines_s: Mapping[Job, int]) -> None:
        self.works = works
        self._deadlines_s = deadlines_s
        self.model, self.chosen = choice.relaxation(deadlines_s)
        self.program = self.model.program
        self.program.objective = works.price_terms(self.chosen)
        # Once the dear works are ruled out, most layouts fail within a few conflicts.
        dearest_first = sorted(self.program.objective, reverse=True)
        self.program.decided_first = [is_built for price, is_built in dearest_first if price > 0]

    def draft(self, values: list[int]) -> Draft:
        built = tuple(work for work, is_built in self.chosen.items() if values[is_built])
        return Draft(built, self.works.cost(built), values[: len(self.program.lows)])

    def cautious_program(self, allowing: Draft | None = None) -> Program:
        """A copy in which trains arrive with time to spare, or no later than in the draft that it is `allowing`."""
        program = replace(self.program, highs=self.program.highs[:])
        for job, deadline_s in self._deadlines_s.items():
            spare_s = int(_SPARE_SLACK * max(deadline_s - job.earliest_arrival_s, 0))
            drafted_s = self.model.arrival(job).value(allowing.values) if allowing else 0
            self._arrive_by(program, job, max(deadline_s - spare_s, drafted_s))
        return program

    def layout(self, draft: Draft, budget: Budget) -> Layout | None:
        """The draft's works, with a timetable that keeps the deadlines under the full rules, if one is found.

        A train that the full rules make late is asked to be that much earlier, in a new draft for the same works.
        """
        study = self.works.built(draft.works)
        program = self._with_works_of(draft)
        values = draft.values
        for mendings_left in range(_MENDINGS, -1, -1):
            plan = self._timed(study, values)
            if not plan:
                break
            late_s = self._lateness_s(plan)
            if not late_s:
                return Layout(draft.works, draft.cost, plan)
            if not mendings_left:
                break
            for job, by_s in late_s.items():
                self._arrive_by(program, job, self.model.arrival(job).value(values) - by_s)
            program.hints = dict(enumerate(values))
            values = cpsat.solve(program, budget, _WORK_PER_MENDING, **FOR_DIFFERENCES).values
            if not values:
                break
        return None

    def _with_works_of(self, draft: Draft) -> Program:
        lows = self.program.lows[:]
        highs = self.program.highs[:]
        for is_built in self.chosen.values():
            lows[is_built] = highs[is_built] = draft.values[is_built]
        return replace(self.program, lows=lows, highs=highs, objective=(), decided_first=())

    def _timed(self, study: Study, values: list[int]) -> Plan:
        trains = self.model.draft(values).values()
        return timed(study, dict(zip(jobs_of(study, study.requests), trains, strict=True)))

    def _lateness_s(self, plan: Plan) -> dict[Job, int]:
        arrivals_s = {job.name: train.arrivals_s[-1] for job, train in plan.items()}
        late_s = {job: arrivals_s[job.name] - deadline_s for job, deadline_s in self._deadlines_s.items()}
        return {job: by_s for job, by_s in late_s.items() if by_s > 0}

    def _arrive_by(self, program: Program, job: Job, latest_s: int) -> None:
        """Or as early as the train can, if that is later."""
        variable, offset_s = self.model.arrival(job)
        program.highs[variable] = max(min(program.highs[variable], latest_s - offset_s), program.lows[variable])
