"""Fixed order: every train uses every resource after the same trains as in the plan.

The order is read off an undisturbed first-come run. For a timetable without conflicts that
run is the timetable; for one with conflicts it is an order that can really be kept.
"""

from enum import IntEnum
from heapq import heappop, heappush
from typing import NamedTuple

from networks.occupancy.holds import free_s
from networks.occupancy.resources import Resource
from railsim.compiling.objects import compiled
from railsim.track.interlocking import Dispatcher
from railsim.track.layout.steps import Release
from railsim.track.movement import NEVER, Movement, Obstacle, left_s
from railsim.track.record import Record


class Tie(IntEnum):
    RELEASE = 0  # cleared no sooner than `gap_s` after the other passes
    CLAIM = 1  # cleared no sooner than `gap_s` after the other is cleared
    HEADWAY = 2  # passes no sooner than `gap_s` after the other passes


class Edge(NamedTuple):
    """A step comes after step `step` of journey `journey`, on a resource.

    Where the other train may be held at a station, a step that the order puts before its leaving `expects_stop`.
    """

    journey: int
    step: int
    tie: int  # a `Tie`
    gap_s: int
    resource: int
    expects_stop: bool = False


Edges = list[list[list[Edge]]]
_CLAIM, _HEADWAY = int(Tie.CLAIM), int(Tie.HEADWAY)


class _User(NamedTuple):
    """A journey as it makes one of its steps, and its headway group."""

    journey: int
    step: int
    group: int


def planned_order(record: Record) -> Edges:
    """For each journey and step, the steps of other trains that it must follow."""
    journeys = record.traffic.journeys
    queues = [_queue_for(number, resource) for number, resource in enumerate(record.traffic.resources)]
    edges: Edges = [[] for _ in journeys]
    steps = [record.steps(index) for index in range(len(journeys))]
    for index in record.sequence:
        at = len(edges[index])
        step = steps[index][at]
        user = _User(index, at, step.headway_group)
        found = [edge for number, heading in step.takes for edge in queues[number].take(user, heading)]
        for release in step.releases:
            end_s = record.left_s(index, at) + release.lag_s
            found += queues[release.resource].release(user, release, record.granted_s[index][release.taken], end_s)
        edges[index].append([edge._replace(expects_stop=len(edges[edge.journey]) == edge.step + 1) for edge in found])
    return edges


class _Queue:
    """Follows one resource through a run, and says whom each user comes after, as it takes it and as it releases it."""

    def __init__(self, number: int, resource: Resource) -> None:
        self._number = number
        self._resource = resource

    def take(self, user: _User, direction: int) -> list[Edge]:
        raise NotImplementedError

    def release(self, user: _User, release: Release, start_s: int, end_s: int) -> list[Edge]:
        raise NotImplementedError

    def _after_release(self, user: _User, release: Release) -> list[Edge]:
        """The edges that keep the next user behind this one."""
        gap_s = release.lag_s + self._resource.gap_s
        edges = [Edge(user.journey, user.step, Tie.RELEASE, gap_s, self._number)]
        if gap_s == 0:
            # Even a train that only passes holds it for a moment.
            edges.append(Edge(user.journey, release.taken, Tie.CLAIM, free_s(0, 0, 0), self._number))
        return edges


class _PoolQueue(_Queue):
    """A train takes the track that has been free the longest, and follows its last user."""

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self._free: list[tuple[int, list[Edge]]] = [(-NEVER, [])] * resource.capacity

    def take(self, user: _User, direction: int) -> list[Edge]:
        _, edges = heappop(self._free)
        return edges

    def release(self, user: _User, release: Release, start_s: int, end_s: int) -> list[Edge]:
        if release.is_shared:
            # The next user may be another portion of the same train. The interlocking keeps out any that is not.
            heappush(self._free, (start_s, [Edge(user.journey, user.step, Tie.CLAIM, 0, self._number)]))
        else:
            heappush(self._free, (free_s(start_s, end_s, self._resource.gap_s), self._after_release(user, release)))
        return []


class _HeadwayQueue(_Queue):
    """A train follows the last other vehicle of each headway group at the entry, and again at the exit."""

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self._entered: dict[int, list[_User]] = {}
        self._left: dict[int, list[_User]] = {}

    def take(self, user: _User, direction: int) -> list[Edge]:
        return self._pass(self._entered, user)

    def release(self, user: _User, release: Release, start_s: int, end_s: int) -> list[Edge]:
        return self._pass(self._left, user)

    def _pass(self, by_group: dict[int, list[_User]], user: _User) -> list[Edge]:
        edges = []
        for passed in by_group.values():
            if leader := next((own for own in reversed(passed) if own.journey != user.journey), None):
                gap_s = self._resource.gap_between_s(leader.group, user.group)
                edges.append(Edge(leader.journey, leader.step, Tie.HEADWAY, gap_s, self._number))
        by_group.setdefault(user.group if self._resource.headways_s else 0, []).append(user)
        return edges


class _FlightQueue(_Queue):
    """A train follows every train of the flight before its own. In a block, each train is a flight."""

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self._released: list[tuple[int, Edge]] = []  # with the direction of each
        self._flight_before: list[Edge] = []
        self._direction: int | None = None

    def take(self, user: _User, direction: int) -> list[Edge]:
        if self._direction is None or self._resource.rule.compete(self._direction, direction):
            self._begin_flight(user.journey, direction)
        return [edge for edge in self._flight_before if edge.journey != user.journey]

    def release(self, user: _User, release: Release, start_s: int, end_s: int) -> list[Edge]:
        self._released += [(release.direction, edge) for edge in self._after_release(user, release)]
        return []

    def _begin_flight(self, journey: int, direction: int) -> None:
        self._direction = direction
        self._flight_before = []
        still_to_follow = []
        for its_direction, edge in self._released:
            competes = self._resource.rule.compete(its_direction, direction)
            if competes:
                self._flight_before.append(edge)
            # Those that this train follows need not be followed again. It does not follow itself.
            if not competes or edge.journey == journey:
                still_to_follow.append((its_direction, edge))
        self._released = still_to_follow


def _queue_for(number: int, resource: Resource) -> _Queue:
    if resource.rule.is_pool:
        return _PoolQueue(number, resource)
    return _HeadwayQueue(number, resource) if resource.rule.keeps_order else _FlightQueue(number, resource)


@compiled
class FixedOrder(Dispatcher):
    """The dispatcher that changes nothing."""

    _edges: Edges
    _movements: list[Movement]

    def __init__(self, edges: Edges, movements: list[Movement]) -> None:
        super().__init__()
        self._edges = edges
        self._movements = movements

    def divert(self, movement: Movement, fork: int, option: int, now_s: int) -> None:
        """A train that took another track would have no place in the order there."""

    def waves_through(self, movement: Movement, now_s: int) -> bool:
        return self.refusal(movement, now_s) is None

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        longest: Obstacle | None = None
        longest_s = now_s
        for journey, step, tie, gap_s, resource, expects_stop in self._edges[movement.index][movement.at]:
            other = self._movements[journey]
            until_s = NEVER
            if other.at > step:
                cleared_s = left_s(other.steps, other.passed_s, step, step + 1 if expects_stop else other.at)
                until_s = (other.granted_s[step] if tie == _CLAIM else cleared_s) + gap_s
                until_s -= movement.notice_s if tie == _HEADWAY else 0
            if until_s > longest_s:
                longest_s = until_s
                longest = Obstacle(until_s, resource, other, step)
        return longest
