"""The outline of a course: the part of each hold that a train has whatever its stops and its speed.

It is read off the occupancy model, and each end of a hold becomes a fixed time before or after one event.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from capacity.timetables.model.course import Course
from networks.occupancy.blocking_times import Occupancy, Stops
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import NO_CHOICE, Move, PathHold, Pattern
from networks.occupancy.resources import Resource


class Moment(NamedTuple):
    """`offset_s` after an event or, if it `is_ahead`, after the train claims the way for that event."""

    event: int
    is_ahead: bool
    offset_s: int


class LeastHold(NamedTuple):
    """It is claimed at station number `visit`, or on the way to the next."""

    resource: Resource
    direction: int
    visit: int
    claim: Moment
    release: Moment
    group: int


class Outline:
    """A train that passes a station claims it, and the line beyond, `leads_s` before. One that stops has no lead."""

    def __init__(self, occupancy: Occupancy, course: Course) -> None:
        self._course = course
        self._holds: dict[Occupancy, list[LeastHold]] = {}
        passing = course.pattern(occupancy, self._stops(at_even=False, at_odd=False)).points
        self.leads_s = [point.lead_s for point in passing if point.move is Move.DEPART]

    def lead_s(self, visit: int, stops: bool) -> int:
        return 0 if stops else self.leads_s[visit]

    def holds(self, occupancy: Occupancy) -> list[LeastHold]:
        if occupancy not in self._holds:
            self._holds[occupancy] = list(self._least_holds(occupancy))
        return self._holds[occupancy]

    def _least_holds(self, occupancy: Occupancy) -> Iterator[LeastHold]:
        """An instant depends on the stops at two neighbouring stations at most, so four patterns show every case."""
        every_stops = dict.fromkeys(self._stops(*case) for case in product((False, True), repeat=2))
        patterns = [self._course.pattern(occupancy, stops) for stops in every_stops]
        for cases in zip(*(pattern.needs for pattern in patterns), strict=True):
            hold = cases[0]
            visit = patterns[0].points[hold.first].visit
            if self._can_be_avoided(hold, visit, patterns[0], occupancy):
                continue
            claims = self._moments([case.claim for case in cases], patterns, is_claim=True)
            releases = self._moments([case.release for case in cases], patterns, is_claim=False)
            if claims and releases:
                yield LeastHold(hold.resource, hold.direction, visit, max(claims), min(releases), hold.group)

    def _can_be_avoided(self, hold: PathHold, visit: int, pattern: Pattern, occupancy: Occupancy) -> bool:
        """A train may take another track or platform, or be formed by one that holds its first track for it."""
        if hold.choice != NO_CHOICE and len(pattern.choices[hold.choice].options) > 1:
            return True
        return visit == 0 and hold.resource.rule.is_pool and occupancy.turn_s(self._course.path[0]) > 0

    def _moments(self, instants: Sequence[Instant], patterns: Sequence[Pattern], is_claim: bool) -> list[Moment]:
        """An instant in each pattern, counted from whichever time makes them differ least. None if no one time does."""
        plain = [self._moment(*case, is_claim) for case in zip(instants, patterns, strict=True)]
        if len({moment.event for moment in plain}) > 1:
            return []
        visit = plain[0].event // 2
        ahead = [
            Moment(moment.event, True, moment.offset_s + self.lead_s(visit, pattern.stops[visit]))
            for moment, pattern in zip(plain, patterns, strict=True)
        ]
        return min(plain, ahead, key=_spread_s)

    def _moment(self, instant: Instant, pattern: Pattern, is_claim: bool) -> Moment:
        """However slowly the train runs, a claim comes no later than this, and a release no earlier."""
        event, share, of, offset_s = instant
        if not share:
            is_last = event == 2 * len(self._course.legs) + 1
            return Moment(event, False, offset_s + (self._course.turn_s if is_last else 0))
        index = event // 2
        run_s = self._course.run_s(index, *pattern.stops[index : index + 2])[0]
        after_leaving_s = share * run_s // of + offset_s
        if is_claim or share >= of:
            return Moment(event + 1, False, after_leaving_s - run_s)
        return Moment(event, False, after_leaving_s)

    def _stops(self, at_even: bool, at_odd: bool) -> Stops:
        stops = []
        for visit in range(len(self._course.path)):
            cases = self._course.stop_cases(visit)
            wanted = at_odd if visit % 2 else at_even
            stops.append(wanted if wanted in cases else cases[0])
        return tuple(stops)


def _spread_s(moments: Sequence[Moment]) -> int:
    return max(moments).offset_s - min(moments).offset_s


class Outlines(dict[Course, Outline]):
    """Each is worked out when it is first asked for."""

    def __init__(self, occupancy: Occupancy) -> None:
        super().__init__()
        self._occupancy = occupancy

    def __missing__(self, course: Course) -> Outline:
        self[course] = Outline(self._occupancy, course)
        return self[course]
