"""Whether trains can run at all and, if not, a small set of trains and limits that cannot hold together."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import pandas as pd

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.series import series_of
from capacity.timetables.search.first_timetable import horizon_s
from networks.clock import clock
from networks.errors import some
from networks.model.network import span
from networks.model.trains import Train, workings
from networks.occupancy.board import Board
from networks.study import Study

T = TypeVar("T")
CORE_COLUMNS = ["kind", "train", "limit"]
CLOCK_FACE = "clock face"
_SAME_MINUTES = "must have the same minutes in every repeat (timetable.clock_face)"
# The first windows let each train take a quarter longer than it would alone.
_FIRST_WEIGHTED_TIME = 1.25


def is_pressed(job: Job) -> bool:
    """Any other job can always run, after all the rest. A repeat or a linked train may be in its own partner's way."""
    return job.request.latest_s is not None or job.closes_s is not None or job.is_repeat or job.course.is_linked


def any_plan(board: Board, jobs: Sequence[Job], budget: Budget) -> tuple[cpsat.Status, Plan]:
    """Narrow windows are tried first, because they are quick to decide. So is a series that cannot run even alone."""
    for series in series_of(jobs):
        if len(series) < len(jobs) and any_plan(board, series, budget.share(0.1))[0] == "infeasible":
            return "infeasible", {}
    last_s = horizon_s(board, jobs)
    weighted_time = _FIRST_WEIGHTED_TIME
    while True:
        deadlines_s = {job: min(job.deadline_s(weighted_time / job.request.weight), last_s) for job in jobs}
        is_whole = all(job.last_arrival_s(last_s) <= time_s for job, time_s in deadlines_s.items())
        plan: Plan = {}
        for group in Formulation(board, deadlines_s).groups():
            model = Formulation(board, {job: deadlines_s[job] for job in group}).choose_order()
            solution = cpsat.solve(model.program, budget if is_whole else budget.share(0.25))
            if not solution.values:
                break
            plan |= model.plan(solution.values)
        else:
            return "feasible", plan
        if is_whole:
            return solution.status, {}
        if not budget.left:
            return "unknown", {}
        weighted_time *= 2


def explain(study: Study, jobs: Sequence[Job], budget: Budget) -> pd.DataFrame:
    """Leave out trains and limits for as long as the rest is still proved impossible."""

    def impossible(some: Sequence[Job], fixed: Sequence[list[Train]]) -> bool:
        board = Board(study.occupancy, [train for working in fixed for train in working])
        return bool(some) and any_plan(board, some, budget.share(0.2))[0] == "infeasible"

    fixed = workings(study.trains)
    jobs = _needed(jobs, lambda some: impossible(some, fixed), budget)
    fixed = _needed(fixed, lambda some: impossible(jobs, some), budget)
    for index in range(len(jobs)):
        for loosened in (_without_latest, _without_closing):
            trial = [*jobs[:index], loosened(jobs[index]), *jobs[index + 1 :]]
            if impossible(trial, fixed):
                jobs = trial
    for series in series_of(jobs):
        free = replace(series[0].course, series="")
        trial = [replace(job, course=free) if job in series else job for job in jobs]
        if len(series) == 1 or impossible(trial, fixed):
            jobs = trial
    rows = [("request", job.name, _limits(job)) for job in jobs]
    rows += [(CLOCK_FACE, series[0].course.series, _SAME_MINUTES) for series in series_of(jobs)]
    for working in fixed:
        rows += [("fixed train", train.name, _run(train)) for train in working]
    return pd.DataFrame(rows, columns=CORE_COLUMNS)


def _needed(items: Sequence[T], still_impossible: Callable[[list[T]], bool], budget: Budget) -> list[T]:
    kept = list(items)
    size = len(items)
    while size and budget.left:
        start = 0
        while start < len(kept) and budget.left:
            trial = kept[:start] + kept[start + size :]
            if still_impossible(trial):
                kept = trial
            else:
                start += size
        size //= 2
    return kept


def _without_latest(job: Job) -> Job:
    return replace(job, request=replace(job.request, latest_s=None))


def _without_closing(job: Job) -> Job:
    return replace(job, closes_s=None)


def _run(train: Train) -> str:
    way = span(train.stations[0], train.stations[-1])
    return f"runs {way} from {clock(train.departures_s[0])} to {clock(train.arrivals_s[-1])}"


def _limits(job: Job) -> str:
    course = job.course
    alone_s = job.timed(0).arrivals_s[-1]
    source = " (operation.opens)" if job.opens_s > job.request.earliest_s else ""
    parts = [
        f"needs {clock(alone_s)} for {span(course.path[0], course.path[-1])}",
        f"cannot leave before {clock(job.opens_s)}{source}",
    ]
    if job.request.latest_s is not None:
        parts.append(f"must leave by {clock(job.request.latest_s)} (latest)")
    if job.closes_s is not None:
        parts.append(f"must arrive by {clock(job.closes_s)} (operation.closes)")
    if course.is_linked:
        parts.append("must keep its links")
    on_the_way = list(zip(course.legs[1:], course.calls[1:-1], strict=True))
    if any(call.most_s is not None and onward.can_restart for onward, call in on_the_way):
        parts.append("may stand no longer than max_dwell_s")
    if too_steep := [onward.start for onward, _ in on_the_way if not onward.can_restart]:
        parts.append(f"may not wait at {some(too_steep)}, where it could not restart")
    return ", ".join(parts)
