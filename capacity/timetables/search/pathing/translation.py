"""From a plan to what the compiled search works on, and back."""

from collections.abc import Iterable

from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import EVER_S, Job
from capacity.timetables.search.pathing.journeys import Terms
from capacity.timetables.search.pathing.roster import FoundPath, Roster
from networks.occupancy.board import Board
from networks.occupancy.linking import by_stairway
from networks.occupancy.routing import routed
from networks.study import Study


class Translation:
    """A plan as journeys. A repeat on the clock face, or a path that they cannot express, stays like a fixed train.

    `for_total` gives them the relative times of the second stage.
    """

    def __init__(self, study: Study, plan: Plan, for_total: bool = False) -> None:
        self.roster = Roster(study.occupancy)
        self._moving: list[Job] = []
        board = Board(study.occupancy, study.trains)
        linked = {job: study.occupancy.stairway(train) for job, train in plan.items() if job.course.is_linked}
        fixed = board.partners([plan[job] for job in linked])
        ties = study.occupancy.linking.ties(by_stairway([*linked.values(), *fixed]))
        for job, train in plan.items():
            terms = _terms(job, for_total).keeping(ties, linked[job]) if job in linked else _terms(job, for_total)
            if not job.is_repeat and self.roster.add(job.course, terms, train.times_s, [train]):
                self._moving.append(job)
            else:
                board.add(train)
        self.roster.add_fixed(board)

    def plan(self, paths: Iterable[FoundPath]) -> Plan:
        plan = {}
        for job, found in zip(self._moving, paths, strict=True):
            plan[job] = routed(job.course.choices, found.routing, [job.train(found.times_s)])[0]
        return plan


def _terms(job: Job, for_total: bool) -> Terms:
    """A bystander's journey is taken as endless, so that a second of it counts for nothing."""
    events = 2 * len(job.course.path)
    last_s = [EVER_S] * events
    last_s[0] = int(min(job.latest_departure_s, EVER_S))
    last_s[-1] = job.last_arrival_s(EVER_S)
    return Terms(
        first_s=[job.opens_s] * events,
        last_s=last_s,
        asked_s=job.request.earliest_s,
        minimum_s=job.course.minimum_s if job.is_scored else EVER_S,
        weight=job.request.weight if job.is_scored else 1,
        counts_on_board=for_total and job.counts_on_board,
    )
