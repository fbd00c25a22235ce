"""Closing in on the least largest weighted time from both sides, with the relaxation.

A cap that some of the trains cannot meet in the relaxation is a bound for all of them. A cap that they all can meet
gives a draft, and most drafts give a timetable. Caps near the optimum are the hardest to decide, so each round tries
one from below and one from above.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.outlines import Outlines
from capacity.timetables.model.relaxation import FOR_DIFFERENCES, Relaxation
from capacity.timetables.model.series import timed_apart
from capacity.timetables.search.drafts import timed
from networks.occupancy.board import Board
from networks.study import Study

# More trains than this are taken a part of the day at a time, which gives a bound but no timetable. A series is one.
_MOST_TRAINS = 60
_TRAINS_IN_A_PART = 40
# A part is worth closing in on only if it raises the bound by this factor.
_LEAST_RISE = 1.002
# A low cap makes a small model. So the first is only this share above the bound, and the share doubles each round.
_FIRST_STEP = 0.08
# Effort for one cap, in the solver's measure of work. It grows with each round that leaves a cap undecided.
_FIRST_WORK = 0.3
_MORE_WORK = 1.3
_SAME = 1 / objectives.MILLIONTHS


class Bounds:
    """No timetable for the jobs of `plan` has a largest weighted time below `lower`.

    `plan` is replaced by any better one. No other train but the study's fixed ones may be able to meet these jobs.
    Weighted times below the given `lower` are of no interest.
    """

    def __init__(self, study: Study, plan: Plan, lower: float) -> None:
        self._study = study
        self._board = Board(study.occupancy, study.trains)
        self._outlines = Outlines(study.occupancy)
        self.plan = plan
        self.lower = lower

    @property
    def upper(self) -> float:
        return objectives.largest_weighted_time(self.plan)

    @property
    def finds_timetables(self) -> bool:
        return len(timed_apart(self.plan)) <= _MOST_TRAINS

    def narrow(self, budget: Budget) -> None:
        """Go on until the budget is spent, or the relaxation has no more to say."""
        if self.finds_timetables:
            self._close_in(list(self.plan), budget)
            return
        parts = sorted(self._parts(), key=lambda part: -sum(job.weighted_time(self.plan[job]) for job in part))
        for done, part in enumerate(parts):
            cap = self.lower * _LEAST_RISE
            if budget.left and cap < self._weighted_time_of(part):
                self._try(part, [cap], budget, _FIRST_WORK)
                if self.lower > cap:
                    self._close_in(part, budget.share_for_one_of(min(len(parts) - done, 4)))

    def _parts(self) -> Iterator[list[Job]]:
        """Trains that run at about the same time. Each part shares half of them with the next."""
        jobs = sorted(self.plan, key=lambda job: job.opens_s + job.earliest_arrival_s)
        half = _TRAINS_IN_A_PART // 2
        for first in range(0, len(jobs) - half, half):
            yield jobs[first : first + _TRAINS_IN_A_PART]

    def _close_in(self, jobs: Sequence[Job], budget: Budget) -> None:
        met = self._weighted_time_of(jobs)
        step = _FIRST_STEP * self.lower
        work = _FIRST_WORK
        work_spent_on: dict[float, float] = {}
        while budget.left and met - self.lower > _SAME:
            # A cap that was too hard deserves another try once there is twice the effort for it.
            hard = [cap for cap, spent in work_spent_on.items() if self.lower < cap < met and 2 * spent > work]
            if hard:
                caps = [(self.lower + min(hard)) / 2, (max(hard) + met) / 2]
                caps[1] = min(caps[1], max(hard) + step)
            else:
                stride = min(step, (met - self.lower) / 3)
                caps = [self.lower + stride, self.lower + 2 * stride]
            drafted, undecided = self._try(jobs, caps, budget, work)
            met = min(met, drafted)
            work_spent_on |= dict.fromkeys(undecided, work)
            step = min(2 * step, met)
            if undecided:
                work *= _MORE_WORK

    def _try(self, jobs: Sequence[Job], caps: list[float], budget: Budget, work: float) -> tuple[float, list[float]]:
        """Return the least largest weighted time of any draft, and the caps that were too hard to decide."""
        models = [self._model(jobs, cap) for cap in caps]
        drafted = math.inf
        undecided = []
        for cap, model, solution in zip(caps, models, _solved(models, budget, work), strict=True):
            if solution.status == "infeasible":
                self.lower = max(self.lower, _least_weighted_time_above(cap, jobs))
            elif solution.values:
                draft = model.draft(solution.values)
                drafted = min(drafted, cap, objectives.largest_weighted_time(draft))
                self._adopt(draft)
            else:
                undecided.append(cap)
        return drafted, undecided

    def _model(self, jobs: Sequence[Job], cap: float) -> Relaxation:
        return Relaxation(self._outlines, {job: job.deadline_s(cap) for job in jobs}).choose_order(self._board)

    def _adopt(self, draft: Plan) -> None:
        if len(draft) == len(self.plan):
            plan = timed(self._study, draft)
            if plan and objectives.largest_weighted_time(plan) < self.upper:
                self.plan = plan

    def _weighted_time_of(self, jobs: Sequence[Job]) -> float:
        return max(job.weighted_time(self.plan[job]) for job in jobs)


def _least_weighted_time_above(cap: float, jobs: Sequence[Job]) -> float:
    """If not every job can keep its deadline, one of them is at least a second late."""
    return min(
        (job.deadline_s(cap) + 1 - job.request.earliest_s) / job.course.minimum_s / job.request.weight
        for job in jobs
        if job.is_scored
    )


def _solved(models: Sequence[Relaxation], budget: Budget, work: float) -> list[cpsat.Solution]:
    """Side by side against the clock. A budget of work is spent in turn, so that it always ends at the same point."""

    def solve(program: Program) -> cpsat.Solution:
        return cpsat.solve(program, budget, work, **FOR_DIFFERENCES)

    first, *others = (model.program for model in models)
    if budget.meter.counts_work:
        return [solve(program) for program in (first, *others)]
    with ThreadPoolExecutor(1) as pool:
        beside = pool.map(solve, others)
        return [solve(first), *beside]
