"""A first path for the repeats of a request on the clock face, among trains that cannot move."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle

from capacity.solvers.budget import Budget
from capacity.timetables.model.course import Course
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import EVER_S, Job
from capacity.timetables.model.series import series_of
from capacity.timetables.search.earliest_path import earliest_path
from networks.occupancy.board import Board

# The times of a path, counted from its request's earliest departure. Every repeat has the same.
Minutes = tuple[int, ...]


def whole_series(board: Board, jobs: Iterable[Job]) -> Plan:
    """Give each series, the most pressed and the most frequent first, the earliest minutes that suit all its repeats.

    The board gains them. A series that finds none is left out.
    """
    plan: Plan = {}
    for series in sorted(series_of(jobs), key=lambda series: (series[0].last_arrival_s(EVER_S), -len(series))):
        found = (
            minutes for minutes in _earliest_minutes(board, series) if _count(board, series, minutes) == len(series)
        )
        if minutes := next(found, None):
            plan |= _laid(board, series, minutes)
    return plan


def most_repeats(board: Board, jobs: Iterable[Job], so_far: Plan, budget: Budget) -> Plan:
    """Add as many repeats of each series as fit on one set of minutes: those that it has `so_far`, if any.

    The board gains them.
    """
    plan: Plan = {}
    for series in series_of(jobs):
        left_out = [job for job in series if job not in so_far]
        running = next((job for job in series if job in so_far), None)
        if running:
            plan |= _laid(board, left_out, _minutes(running, so_far[running].times_s))
        elif minutes := _best_minutes(board, series, budget):
            plan |= _laid(board, series, minutes)
    return plan


def _best_minutes(board: Board, series: Sequence[Job], budget: Budget) -> Minutes | None:
    """Those that suit all repeats or, failing that, those of the one repeat that suit most of the others."""
    counts: dict[Minutes, int] = {}
    for some in (series, *([job] for job in series)):
        for minutes in _earliest_minutes(board, some):
            if minutes not in counts:
                counts[minutes] = _count(board, series, minutes)
            if counts[minutes] == len(series):
                return minutes
        if counts and not budget.left:
            break
    return max(counts, key=counts.__getitem__, default=None)


def _earliest_minutes(board: Board, series: Sequence[Job]) -> Iterator[Minutes]:
    """With waits and slow running, and then without, which keeps the repeats further from one another."""
    course = series[0].course
    for own in (course, course.unhindered):
        if minutes := _clear_of_others(board, series, own):
            yield minutes


def _clear_of_others(board: Board, series: Sequence[Job], course: Course) -> Minutes | None:
    """Each repeat in turn puts the minutes back as far as it needs, until none needs to."""
    minutes = _minutes(series[0], [series[0].opens_s] * 2 * len(course.path))
    suited = 0
    for job in cycle(series):
        found = earliest_path(
            board, replace(job, course=course), [max(at_s, job.opens_s) for at_s in _times(job, minutes)]
        )
        if found is None:
            return None
        needed = _minutes(job, found.trains[0].times_s)
        suited = suited + 1 if needed == minutes else 1
        minutes = needed
        if suited == len(series):
            break
    return minutes


def _laid(board: Board, series: Iterable[Job], minutes: Minutes) -> Plan:
    """The repeats that fit on these minutes. The board gains them."""
    plan = {}
    for job in series:
        train = board.routed(job.train(_times(job, minutes)))
        if job.keeps_window(train) and board.fits(train):
            plan[job] = train
            board.add(train)
    return plan


def _count(board: Board, series: Iterable[Job], minutes: Minutes) -> int:
    """How many repeats would fit."""
    plan = _laid(board, series, minutes)
    for train in plan.values():
        board.remove(train)
    return len(plan)


def _minutes(job: Job, times_s: Iterable[int]) -> Minutes:
    return tuple(time_s - job.request.earliest_s for time_s in times_s)


def _times(job: Job, minutes: Minutes) -> list[int]:
    return [job.request.earliest_s + after_s for after_s in minutes]
