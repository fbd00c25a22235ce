"""A first timetable, at once: dispatch the requests in the simulator, and mend what a timetable may not do."""

import math
from collections.abc import Iterable, Sequence

from capacity.scheduling.board import Board
from capacity.scheduling.formulation import Plan
from capacity.scheduling.jobs import Job
from networks.study import Study
from railsim.simulator import Simulator
from railsim.traffic import Traffic


def dispatched(study: Study, jobs: Sequence[Job]) -> Plan:
    """A valid plan for as many jobs as possible.

    A dispatched train may have stood at a signal, or pushed a fixed train aside. Such a path is replaced by a
    later one.
    """
    traffic = Traffic(study, study.trains, [job.timed(job.opens_s) for job in jobs], recovers=False)
    actual = Simulator(traffic).run().trains()[len(study.trains) :]
    board, plan = Board(study.occupancy, study.trains), {}
    for job, train in sorted(zip(jobs, actual, strict=True), key=lambda pair: pair[1].departures_s[0]):
        if job.allows(train) and not board.delay_s(study.occupancy.stairway(train).holds()):
            plan[job] = train
            board.add(train)
    return plan | fitted(board, (job for job in jobs if job not in plan))


def fitted(board: Board, jobs: Iterable[Job]) -> Plan:
    """Give each job, most pressed first, the first slot in which it runs unhindered. The board gains them."""
    plan = {}
    start_s: dict[object, tuple[int, int]] = {}
    for job in sorted(jobs, key=lambda job: (job.last_arrival_s(1 << 40), job.opens_s)):
        # No slot has opened up since a like train was last fitted.
        searched_from, found_s = start_s.get(job.course, (0, 0))
        alone = job.timed(max(job.opens_s, found_s) if searched_from <= job.opens_s else job.opens_s)
        latest_s = math.inf if job.request.latest_s is None else job.request.latest_s
        if (train := board.first_fit(alone, latest_s)) and job.allows(train):
            plan[job] = train
            board.add(train)
            start_s[job.course] = (job.opens_s, train.departures_s[0])
    return plan


def horizon_s(board: Board, jobs: Sequence[Job]) -> int:
    """A time by which these jobs can all have arrived, if they can run at all: one after another, at the slowest."""
    last_s = max(board.end_s, *(job.request.latest_s or job.opens_s for job in jobs))
    for job in jobs:
        holds = board.occupancy.stairway(job.timed(0)).holds()
        slowest_s = sum(map(job.course.slowest_s, range(len(job.course.legs))))
        last_s += slowest_s + max(hold.free_s for hold in holds) - min(hold.start_s for hold in holds)
    return last_s
