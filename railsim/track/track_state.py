"""Who is on each resource, and from when it is free. One class for each way of sharing, picked by the rule's traits.

A `Rule` compares holds whose times are all known. A run must answer at every step, before a train's release is known
and in compiled code, so these classes keep a running state instead. `tests/test_rule_copies.py` ties them to each rule.
"""

from abc import ABC, abstractmethod
from heapq import heappop, heappush
from typing import NamedTuple

from networks.occupancy.holds import free_s
from networks.occupancy.resources import Resource
from networks.occupancy.rules import Rule, oppose
from railsim.compiling.objects import compiled
from railsim.track.movement import NEVER, Movement, Obstacle, add_once


@compiled
class TrackState(ABC):
    """`refusal` says what keeps a train out, if anything. Releases are told ahead, as soon as they are known."""

    number: int
    gap_s: int
    waiting: list[Movement]

    def __init__(self, number: int, resource: Resource) -> None:
        self.number = number
        self.gap_s = resource.gap_s
        self.waiting = []

    @abstractmethod
    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None: ...

    @abstractmethod
    def take(self, movement: Movement, direction: int, passes_s: int) -> None: ...

    @abstractmethod
    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None: ...

    def release_sooner(self, movement: Movement, start_s: int, end_s: int) -> None:
        """Bring forward a release of the train's last step. A station's own tracks are never among those."""
        return

    def exit_refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        """What keeps a train from leaving."""
        return None

    def open_s(self, movement: Movement) -> int:
        """The earliest that a train which has been cleared may pass."""
        return -NEVER

    def has_room_beside(self) -> bool:
        """Whether another train could now get by one that stands here."""
        return False

    def add_users(self, movements: list[Movement]) -> None:
        """Add the trains of which any one, by moving on, might free a track here."""
        return


@compiled
class BlockState(TrackState):
    """One train at a time. That goes for a pool of one track too, and a run is quicker with fewer classes in turn."""

    free_s: int
    user: Movement | None
    step: int
    earlier_s: int
    is_pool: bool
    has_neighbour: bool

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self.user = None
        self.step = 0
        self.free_s = self.earlier_s = -NEVER
        self.is_pool = resource.rule.is_pool
        self.has_neighbour = resource.has_neighbour

    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None:
        # A pool keeps out even the vehicle that has just left it.
        if self.free_s <= now_s or self.user is None or (self.user is movement and not self.is_pool):
            return None
        if self.is_pool and self.free_s == NEVER:
            return self.user.as_obstacle(self.number)
        return Obstacle(self.free_s, self.number, self.user, self.step)

    def take(self, movement: Movement, direction: int, passes_s: int) -> None:
        # A vehicle that turns back may re-enter before the tail of its last train has cleared.
        self.earlier_s = self.free_s
        self.free_s = NEVER
        self.user = movement
        self.step = movement.at

    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None:
        self.step = movement.at
        self.free_s = max(free_s(start_s, end_s, self.gap_s), self.earlier_s)

    def release_sooner(self, movement: Movement, start_s: int, end_s: int) -> None:
        if self.user is movement:
            self.free_s = max(free_s(start_s, end_s, self.gap_s), self.earlier_s)

    def has_room_beside(self) -> bool:
        return self.has_neighbour

    def add_users(self, movements: list[Movement]) -> None:
        if self.is_pool and self.free_s == NEVER and self.user is not None:
            add_once(movements, self.user)


class FreeTrack(NamedTuple):
    """Free from `time_s`, once `user` has made `step`. `serial` keeps tracks that are free at one time in order."""

    time_s: int
    serial: int
    user: Movement | None
    step: int


@compiled
class TracksState(TrackState):
    users: list[Movement]
    free: list[FreeTrack]
    serial: int
    has_neighbour: bool

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self.users = []
        self.free = [FreeTrack(-NEVER, serial, None, 0) for serial in range(resource.capacity)]
        self.serial = resource.capacity
        self.has_neighbour = resource.has_neighbour

    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None:
        if not self.free:
            return self._first_out().as_obstacle(self.number)
        track = self.free[0]
        if track.time_s > now_s and track.user is not None:
            return Obstacle(track.time_s, self.number, track.user, track.step)
        return None

    def take(self, movement: Movement, direction: int, passes_s: int) -> None:
        heappop(self.free)
        self.users.append(movement)

    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None:
        self.users.remove(movement)
        self.serial += 1
        heappush(self.free, FreeTrack(free_s(start_s, end_s, self.gap_s), self.serial, movement, movement.at))

    def has_room_beside(self) -> bool:
        return len(self.free) > 0 or self.has_neighbour

    def add_users(self, movements: list[Movement]) -> None:
        for user in self.users:
            add_once(movements, user)

    def _first_out(self) -> Movement:
        first = self.users[0]
        for user in self.users:
            if user.due_s < first.due_s:
                first = user
        return first


class LockUse(NamedTuple):
    """A train in a canton, and how long it keeps opposing ones out."""

    direction: int
    obstacle: Obstacle


@compiled
class DirectionLockState(TrackState):
    uses: list[LockUse]

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self.uses = []

    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None:
        for position in range(len(self.uses) - 1, -1, -1):
            if self.uses[position].obstacle.until_s <= now_s:
                del self.uses[position]
        last_out: Obstacle | None = None
        for its_direction, obstacle in self.uses:
            is_opposing = obstacle.movement is not movement and oppose(its_direction, direction)
            if is_opposing and (last_out is None or obstacle.until_s >= last_out.until_s):
                last_out = obstacle
        return last_out

    def take(self, movement: Movement, direction: int, passes_s: int) -> None:
        self.uses.append(LockUse(direction, movement.as_obstacle(self.number)))

    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None:
        until_s = free_s(start_s, end_s, self.gap_s)
        for position in range(len(self.uses)):
            obstacle = self.uses[position].obstacle
            if obstacle.movement is movement and obstacle.until_s == NEVER:
                self.uses[position] = LockUse(direction, Obstacle(until_s, self.number, movement, movement.at))
                return

    def release_sooner(self, movement: Movement, start_s: int, end_s: int) -> None:
        until_s = free_s(start_s, end_s, self.gap_s)
        for position in range(len(self.uses)):
            direction, obstacle = self.uses[position]
            if obstacle.movement is movement and obstacle.step == movement.at - 1 and obstacle.until_s < NEVER:
                self.uses[position] = LockUse(direction, Obstacle(until_s, self.number, movement, obstacle.step))


@compiled
class HeadwayState(TrackState):
    """A headway counts from passing to passing, so a train may be cleared its lead time sooner.

    `entries` and `exits` have the last two vehicles of each headway group, with the times at which they passed.
    One that comes back keeps no headway behind itself, but does behind the other.
    """

    resource: Resource
    users: list[Movement]
    entries: list[Obstacle | None]
    exits: list[Obstacle | None]

    def __init__(self, number: int, resource: Resource) -> None:
        super().__init__(number, resource)
        self.resource = resource
        self.users = []
        self.entries = [None for _ in range(2 * (len(resource.headways_s) or 1))]
        self.exits = list(self.entries)

    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None:
        return self._too_soon(self.entries, movement, now_s)

    def exit_refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        if self.users[0] is not movement:
            return self.users[self.users.index(movement) - 1].as_obstacle(self.number)
        return self._too_soon(self.exits, movement, now_s)

    def open_s(self, movement: Movement) -> int:
        is_leaving = len(self.users) > 0 and self.users[0] is movement
        last = self._binding(self.exits if is_leaving else self.entries, movement)
        return -NEVER if last is None else last.until_s

    def take(self, movement: Movement, direction: int, passes_s: int) -> None:
        self.users.append(movement)
        self._note(self.entries, movement, passes_s)

    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None:
        del self.users[0]
        self._note(self.exits, movement, end_s)

    def release_sooner(self, movement: Movement, start_s: int, end_s: int) -> None:
        for place in range(len(self.exits)):
            last = self.exits[place]
            if last is not None and last.movement is movement and last.step == movement.at - 1:
                self.exits[place] = Obstacle(end_s, self.number, movement, last.step)

    def _group(self, movement: Movement) -> int:
        return movement.step.headway_group if len(self.entries) > 2 else 0

    def _note(self, passed: list[Obstacle | None], movement: Movement, time_s: int) -> None:
        place = 2 * self._group(movement)
        last = passed[place]
        if last is not None and last.movement is not movement:
            passed[place + 1] = last
        passed[place] = Obstacle(time_s, self.number, movement, movement.at)

    def _binding(self, passed: list[Obstacle | None], movement: Movement) -> Obstacle | None:
        """The train whose headway ends last, until it does."""
        binding: Obstacle | None = None
        for place in range(len(passed)):
            leader = passed[place]
            if leader is not None and leader.movement is not movement:
                until_s = leader.until_s + self.resource.gap_between_s(place // 2, self._group(movement))
                if binding is None or until_s > binding.until_s:
                    binding = Obstacle(until_s, self.number, leader.movement, leader.step)
        return binding

    def _too_soon(self, passed: list[Obstacle | None], movement: Movement, now_s: int) -> Obstacle | None:
        last = self._binding(passed, movement)
        if last is not None and last.until_s - movement.notice_s > now_s:
            return Obstacle(last.until_s - movement.notice_s, self.number, last.movement, last.step)
        return None


def _state(number: int, resource: Resource) -> TrackState:
    rule: Rule = resource.rule
    if rule.keeps_order:
        return HeadwayState(number, resource)
    if rule.followers_share:
        return DirectionLockState(number, resource)
    return TracksState(number, resource) if resource.capacity > 1 else BlockState(number, resource)


def vacant(resources: list[Resource]) -> list[TrackState]:
    return [_state(number, resource) for number, resource in enumerate(resources)]
