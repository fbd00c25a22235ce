"""From a draft to a timetable: the same order and stops, with each event as early as the occupancy model allows.

Times only ever move later. A hold that comes too soon after the one before it is put back, and the train's own limits
then put back its other times.
"""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import EVER_S, Job
from capacity.timetables.model.own_limits import keep_own_limits
from capacity.timetables.model.series import later_s, series_of
from networks.conflicts import find_conflicts
from networks.model.trains import Train
from networks.occupancy.assigning import assigned
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, by_resource, succession_pairs
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import PathHold
from networks.occupancy.resources import Resource
from networks.study import Study

# Holds are taken in order of time, so a few passes settle them. An order that deadlocks would go on for ever.
_MOST_PASSES = 40


class _DraftTrain:
    """It stops where its draft does, and nowhere else. Its `repeats` move with it."""

    def __init__(self, job: Job, draft: Train) -> None:
        self.job = job
        self.draft = draft
        stands = tuple(leaves > comes for comes, leaves in zip(draft.arrivals_s, draft.departures_s, strict=True))
        self._course = job.course.standing_only_at(stands)
        self.times_s = [job.opens_s] * len(draft.times_s)
        self.repeats: list[_DraftTrain] = []
        keep_own_limits(self._course, self.times_s)

    def train(self) -> Train:
        return self.job.train(self.times_s).on(self.draft.tracks, self.draft.platforms)

    def put_back(self, instant: Instant, by_s: int) -> None:
        for event in instant.events:
            self.times_s[event] += by_s
        keep_own_limits(self._course, self.times_s)
        self.take_repeats_along()

    def take_repeats_along(self) -> None:
        for repeat in self.repeats:
            shift_s = later_s(repeat.job, self.job)
            repeat.times_s = [time_s + shift_s for time_s in self.times_s]


class _Place(NamedTuple):
    """A hold as drafted. Unless it is fixed, it is a `need` of a `journey`."""

    drafted: Hold
    journey: _DraftTrain | None = None
    need: PathHold | None = None

    @property
    def resource(self) -> Resource:
        return self.drafted.resource

    def hold(self) -> Hold:
        if not (self.journey and self.need):
            return self.drafted
        times_s = self.journey.times_s
        return self.drafted._replace(start_s=self.need.claim.at(times_s), end_s=self.need.release.at(times_s))

    def follow(self, leader: "_Place") -> bool:
        """Put it back if it comes too soon, and say whether it did."""
        if not (self.journey and self.need):
            return False
        ahead = leader.hold()
        own = self.hold()
        for succession in self.resource.rule.successions(self.resource, ahead.group, own.group):
            missing_s = getattr(ahead, succession.leader) + succession.gap_s - getattr(own, succession.follower)
            if missing_s > 0:
                instant = self.need.claim if succession.follower == "start_s" else self.need.release
                self.journey.put_back(instant, missing_s)
                return True
        return False


def timed(study: Study, draft: Plan) -> Plan:
    """A valid plan, or an empty one if none was found in the draft's order."""
    routed = assigned(study.occupancy, [*study.trains, *draft.values()])[len(study.trains) :]
    journeys = [_DraftTrain(job, train) for job, train in zip(draft, routed, strict=True)]
    _join_series({journey.job: journey for journey in journeys})
    places = chain.from_iterable(_places(study, journey) for journey in journeys)
    board = Board(study.occupancy, study.trains)
    pairs = [pair for resource, own in by_resource(places).items() for pair in _successions(board, resource, own)]
    pairs.sort(key=lambda pair: pair[1].drafted.start_s)
    for _ in range(_MOST_PASSES):
        if not sum(follower.follow(leader) for leader, follower in pairs):
            break
    plan = {journey.job: journey.train() for journey in journeys}
    if not all(job.allows(train) for job, train in plan.items()):
        return {}
    conflicts = find_conflicts(study, [*study.trains, *plan.values()])
    new = {job.name for job in plan}
    is_in_the_way = any(conflict.train in new or conflict.other_train in new for conflict in conflicts)
    return {} if is_in_the_way or len(conflicts) > len(find_conflicts(study, study.trains)) else plan


def _join_series(journeys: dict[Job, _DraftTrain]) -> None:
    """A series starts from the minutes of the repeat that the opening time holds back longest."""
    for series in series_of(journeys):
        for job in series:
            journeys[job].repeats = [journeys[other] for other in series if other is not job]
        journeys[max(series, key=lambda job: job.opens_s - job.request.earliest_s)].take_repeats_along()


def _places(study: Study, journey: _DraftTrain) -> Iterator[_Place]:
    stairway = study.occupancy.stairway(journey.draft)
    last = len(journey.times_s) - 1
    for need, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
        release = need.release
        if release.event == last:
            release = release._replace(offset_s=release.offset_s + journey.job.course.turn_s)
        yield _Place(hold, journey, need._replace(release=release))


def _successions(board: Board, resource: Resource, places: list[_Place]) -> Iterator[tuple[_Place, _Place]]:
    """Each leader, with a hold that follows it."""
    fixed = map(_Place, board.between(resource, -EVER_S, EVER_S))
    in_order = sorted([*places, *fixed], key=lambda place: (place.drafted.start_s, place.drafted.end_s))
    for earlier, later in succession_pairs([place.drafted for place in in_order]):
        if resource.rule.is_pool or in_order[earlier].journey is not in_order[later].journey:
            yield in_order[earlier], in_order[later]
