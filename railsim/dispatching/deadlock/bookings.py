"""A ledger of steps that trains will make, in an order in which they can make them.

It knows no times. `ahead` is who would be on each resource after every booked step, and `present` who is on it now,
if it has several tracks. Changes are provisional until `commit`, so that a search can try an order and take it back.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from networks.occupancy.resources import Resource
from railsim.compiling.objects import compiled
from railsim.track.layout.steps import Step
from railsim.track.movement import Movement, add_once


class Booking(NamedTuple):
    """Step number `at` of a movement. Bookings are made in the order of their `serial`."""

    serial: int
    movement: Movement
    at: int
    step: Step


class Displaced(NamedTuple):
    """A booking that could no longer be made, for want of a resource."""

    resource: int
    booking: Booking


class User(NamedTuple):
    movement: Movement
    direction: int


class BookingChange(NamedTuple):
    """A movement gained, or else lost, its last booking."""

    movement: Movement
    was_booked: bool


@compiled
class Bookings:
    """`on` lists the bookings that touch each resource, and `of` those of each movement by its number, in order.

    A list that a method returns holds until that method is next called.
    """

    present: list[list[Movement]]
    ahead: list[list[User]]
    on: list[list[Booking]]
    of: list[list[Booking]]
    _resources: list[Resource]
    _has_tracks: list[bool]  # by resource, whether it has several
    _serial: int
    _count: int  # of all bookings
    _journal: list[BookingChange]
    _in_the_way: list[Movement]
    _displaced: list[Displaced]
    _to_cancel: list[Booking]
    _cancelled: list[Booking]

    def __init__(self, resources: list[Resource], movements: list[Movement]) -> None:
        self.present = [[] for _ in resources]
        self.ahead = [[] for _ in resources]
        self.on = [[] for _ in resources]
        self.of = [[] for _ in movements]
        self._resources = resources
        self._has_tracks = [resource.rule.is_pool and resource.capacity > 1 for resource in resources]
        self._serial = self._count = 0
        self._journal = []
        self._in_the_way = []
        self._displaced = []
        self._to_cancel = []
        self._cancelled = []

    def reach(self, movement: Movement) -> int:
        """The first step that a train has not booked."""
        return movement.at + len(self.of[movement.index])

    def in_the_way(self, movement: Movement) -> list[Movement]:
        """The trains, one or all of which must move on before this one can book another step."""
        found = self._in_the_way
        found.clear()
        step = movement.steps[self.reach(movement)]
        for number in step.exits:
            first_in_line = self.ahead[number][0].movement
            if first_in_line is not movement:
                found.append(first_in_line)
                return found
        for number, direction in step.takes:
            users = self.ahead[number]
            resource = self._resources[number]
            is_full = len(users) > 0 and resource.rule.is_full(len(users), resource.capacity)
            if is_full and resource.rule.compete(users[0].direction, direction):
                for user in users:
                    found.append(user.movement)
                return found
        return found

    def displaced_by(self, movement: Movement) -> list[Displaced]:
        """The earlier bookings that a train would get in front of by making its next step now."""
        self._displaced.clear()
        for number, direction in movement.step.takes:
            resource = self._resources[number]
            present = len(self.present[number]) + 1
            for booking in self.on[number]:
                if booking.movement is movement:
                    break
                for taken, its_direction in booking.step.takes:
                    if taken != number:
                        continue
                    present += 1
                    has_room = self._has_tracks[number] and present <= resource.capacity
                    if not has_room and resource.rule.compete(its_direction, direction):
                        self._displaced.append(Displaced(number, booking))
                if booking.step.gives_up(number):
                    present -= 1
        return self._displaced

    def book(self, movement: Movement) -> None:
        self._book(movement)
        self._journal.append(BookingChange(movement, True))

    def cancel_rivals(self, movement: Movement) -> None:
        """Cancel a train's bookings, and all those on what it asks for next."""
        self._doom(self.of[movement.index])
        for number in movement.step.asks:
            self._doom(self.on[number])
        self._cancel_doomed()

    def cancel(self, movement: Movement) -> None:
        """Cancel a train's bookings."""
        self._doom(self.of[movement.index])
        self._cancel_doomed()

    def cancel_all(self) -> None:
        for bookings in self.of:
            self._doom(bookings)
        self._cancel_doomed()

    def made(self, movement: Movement) -> None:
        """The train makes its first booked step."""
        booking = self.of[movement.index][0]
        del self.of[movement.index][0]
        self._count -= 1
        for number in booking.step.touches:
            self.on[number].remove(booking)
        self._move_present(movement, booking.step)

    def made_unbooked(self, movement: Movement) -> None:
        """The train makes a step that takes nothing which is booked."""
        self._move_present(movement, movement.step)
        self._move_ahead(movement, movement.step)

    def made_from_block_to_block(self, movement: Movement) -> None:
        """The same, from a resource that it had to itself to an empty one. Their lists simply change places."""
        there, direction = movement.step.takes[0]
        here = movement.step.releases[0].resource
        self.ahead[here], self.ahead[there] = self.ahead[there], self.ahead[here]
        self.ahead[there][0] = User(movement, direction)

    def has_any_on(self, step: Step) -> bool:
        """Whether anything that a step takes is booked."""
        if self._count == 0:
            return False
        for take in step.takes:  # noqa: SIM110 - compiled code has no generators
            if self.on[take.resource]:
                return True
        return False

    def mark(self) -> int:
        """A moment that `undo` can go back to."""
        return len(self._journal)

    def add_changed(self, movements: list[Movement], mark: int) -> None:
        """Add the trains whose bookings have changed since `mark`, in order."""
        for position in range(mark, len(self._journal)):
            add_once(movements, self._journal[position].movement)

    def undo(self, mark: int) -> None:
        while len(self._journal) > mark:
            movement, was_booked = self._journal.pop()
            if was_booked:
                self._cancel_last(movement)
            else:
                self._book(movement)

    def commit(self, rebooked: list[Movement]) -> None:
        """Keep the changes, and add the waiting trains that they concern to `rebooked`."""
        for change in self._journal:
            if change.movement.is_waiting:
                add_once(rebooked, change.movement)
        self._journal.clear()

    def _doom(self, bookings: list[Booking]) -> None:
        """All the others count on the first."""
        if bookings:
            heappush(self._to_cancel, bookings[0])

    def _cancel_doomed(self) -> None:
        """Cancel the doomed bookings and every later one that counts on them, the latest first."""
        cancelled = self._cancelled
        while self._to_cancel:
            booking = heappop(self._to_cancel)
            if not cancelled or cancelled[-1].serial != booking.serial:
                cancelled.append(booking)
                self._doom_those_counting_on(booking)
        while cancelled:
            movement = cancelled.pop().movement
            self._cancel_last(movement)
            self._journal.append(BookingChange(movement, False))

    def _doom_those_counting_on(self, booking: Booking) -> None:
        """The same train's next booking, and the next on each resource that this one touches."""
        movement = booking.movement
        if booking.at + 1 < self.reach(movement):
            heappush(self._to_cancel, self.of[movement.index][booking.at + 1 - movement.at])
        for number in booking.step.touches:
            for other in self.on[number]:
                if other.serial > booking.serial:
                    heappush(self._to_cancel, other)
                    break

    def _book(self, movement: Movement) -> None:
        at = self.reach(movement)
        step = movement.steps[at]
        self._serial += 1
        self._count += 1
        booking = Booking(self._serial, movement, at, step)
        self.of[movement.index].append(booking)
        for number in step.touches:
            self.on[number].append(booking)
        self._move_ahead(movement, step)

    def _move_present(self, movement: Movement, step: Step) -> None:
        for take in step.takes:
            if self._has_tracks[take.resource]:
                self.present[take.resource].append(movement)
        for release in step.releases:
            if self._has_tracks[release.resource]:
                self.present[release.resource].remove(movement)

    def _move_ahead(self, movement: Movement, step: Step) -> None:
        for number, direction in step.takes:
            self.ahead[number].append(User(movement, direction))
        for release in step.releases:
            self.ahead[release.resource].remove(User(movement, release.direction))

    def _cancel_last(self, movement: Movement) -> None:
        step = self.of[movement.index].pop().step
        self._count -= 1
        for number in step.touches:
            self.on[number].pop()
        for release in step.releases:
            self.ahead[release.resource].insert(0, User(movement, release.direction))
        for number, direction in step.takes:
            self.ahead[number].remove(User(movement, direction))
