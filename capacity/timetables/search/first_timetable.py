"""A first timetable, at once: dispatch the requests in the simulator, and mend what a timetable may not do."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from capacity.solvers.budget import Budget
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import EVER_S, Job
from capacity.timetables.model.series import series_of
from capacity.timetables.search.clock_face import whole_series
from capacity.timetables.search.earliest_path import earliest_path
from capacity.timetables.search.linked_paths import linked_groups, linked_paths
from networks.clock import round_up
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.study import Study
from railsim.engine.simulator import Simulator
from railsim.track.traffic import Traffic

FindPath = Callable[[Board, Job], Train | None]


def dispatched(study: Study, jobs: Sequence[Job], budget: Budget) -> Plan:
    """A valid plan for as many jobs as possible.

    A dispatched train may have stood at a signal, or pushed a fixed train aside. Such a path is replaced by the
    earliest that is left. The repeats on the clock face are laid first, and the others dispatched around them.
    """
    board = Board(study.occupancy, study.trains)
    plan = whole_series(board, jobs)
    jobs = [job for job in jobs if not job.is_repeat]
    if not jobs:
        return plan
    settled = (*study.trains, *plan.values())
    traffic = Traffic(study, settled, [job.timed(job.opens_s) for job in jobs], recovers=False)
    actual = Simulator(traffic).run().trains()[len(settled) :]
    for job, train in sorted(zip(jobs, actual, strict=True), key=lambda pair: pair[1].departures_s[0]):
        if job.allows(train) and board.fits(train):
            plan[job] = train
            board.add(train)
    plan = with_linked(board, jobs, plan)
    jobs = [job for job in jobs if not job.course.is_linked]
    plan |= one_by_one(board, sorted((job for job in jobs if job not in plan), key=_urgency), budget, waiting_path)
    return plan | fitted(board, (job for job in jobs if job not in plan))


def with_linked(board: Board, jobs: Sequence[Job], plan: Plan) -> Plan:
    """The plan with all the jobs of each linked group, or else with none. The board is kept in step."""
    plan = dict(plan)
    for group in linked_groups(board.occupancy.linking, jobs):
        if all(job in plan for job in group):
            continue
        for job in filter(plan.__contains__, group):
            board.remove(plan.pop(job))
        found = linked_paths(board, {job: [job.opens_s] * 2 * len(job.course.path) for job in group})
        plan |= {job: stairway.trains[0] for job, stairway in found.items()}
    return plan


def _urgency(job: Job) -> tuple[int, ...]:
    """The most pressed first, and then the shortest, to which a wait matters most."""
    return job.last_arrival_s(EVER_S), job.course.minimum_s, job.opens_s


def one_by_one(board: Board, jobs: Iterable[Job], budget: Budget, find_path: FindPath) -> Plan:
    """Give each job in turn the path that `find_path` has for it, if any. The board gains them."""
    plan = {}
    hopeless = set()
    for job in jobs:
        kind = (job.course, job.opens_s, job.request.latest_s)
        if kind in hopeless or not budget.left:
            continue
        if train := find_path(board, job):
            plan[job] = train
            board.add(train)
        else:
            hopeless.add(kind)
    return plan


def waiting_path(board: Board, job: Job) -> Train | None:
    """The earliest path, with whatever waits and slow running it takes."""
    return _earliest_train(board, job, job.opens_s)


def fitted(board: Board, jobs: Iterable[Job]) -> Plan:
    """Give each job, most pressed first, the first slot in which it runs unhindered. The board gains them."""
    plan = {}
    start_s: dict[object, tuple[int, int]] = {}
    for job in sorted(jobs, key=lambda job: (job.last_arrival_s(EVER_S), job.opens_s)):
        # No slot has opened up since a like train was last fitted.
        searched_from, found_s = start_s.get(job.course, (0, 0))
        first_s = max(job.opens_s, found_s) if searched_from <= job.opens_s else job.opens_s
        if train := _earliest_train(board, replace(job, course=job.course.unhindered), first_s):
            plan[job] = train
            board.add(train)
            start_s[job.course] = (job.opens_s, train.departures_s[0])
    return plan


def _earliest_train(board: Board, job: Job, first_s: int) -> Train | None:
    found = earliest_path(board, job, [first_s] * 2 * len(job.course.path))
    return found.trains[0] if found else None


def horizon_s(board: Board, jobs: Sequence[Job]) -> int:
    """A time by which these jobs can all have arrived, if they can run at all: one after another, at the slowest."""
    last_s = max(board.end_s, *(job.request.latest_s or job.opens_s for job in jobs))
    for job in jobs:
        holds = board.occupancy.stairway(job.timed(0)).holds()
        slowest_s = sum(map(job.course.slowest_s, range(len(job.course.legs))))
        last_s += sum(round_up(link.min_s) for link in board.occupancy.linking.of([job.name]))
        last_s += slowest_s + max(hold.free_s for hold in holds) - min(hold.start_s for hold in holds)
    for series in series_of(jobs):
        asked_s = [job.request.earliest_s for job in series]
        last_s += max(asked_s) - min(asked_s)
    return last_s
