"""Freedom from deadlock, on any network.

The guard always holds a proof that every train can finish: a list of booked steps that leaves all trains in
`safe_places` with no circular wait. A train may make a step only if the proof survives it. The first booked step
always can be made and, with nothing booked, some train always can be. So the guard never stalls the simulation.

Booking in order of asking also gives a waiting train its turn, however many followers come the
other way. A train may go ahead of its turn if a new proof can be found, and the search for one
ends with the timetable's own order, so a train that is on time is never refused by mistake.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.dispatching.deadlock.bookings import Booking, Bookings
from railsim.dispatching.deadlock.safe_places import (
    BY_ONLY_WAY_IN,
    FROM_BLOCK_TO_BLOCK,
    NOWHERE,
    SafePlaces,
    StandingPlace,
)
from railsim.track.movement import LINK, NEVER, QUEUE, Movement, Obstacle, add_once
from railsim.track.traffic import Traffic

# Bounds on moving other trains out of the way. Giving up refuses a step, which is always safe.
_TRIES = 500
_TRIES_PER_TRAIN = 40
_DEPTH = 150


class Queue(NamedTuple):
    """A station, and the trains in it that all go on the same way."""

    place: int
    movements: list[Movement]


class InLine(NamedTuple):
    """A train, and when it is expected to move. `serial` keeps equals in the order in which they were listed."""

    time_s: int
    serial: int
    movement: Movement


@compiled
class Guard:
    """Decides whether a step is safe. `rebooked` collects the waiting trains whose turn may have changed."""

    rebooked: list[Movement]
    _room: list[int]
    _positions: list[list[StandingPlace]]
    _book: Bookings
    _on_line: list[Movement]

    # The state of one search:
    _now_s: int
    _tries: int
    _first_in_way: Obstacle | None
    _unrested: list[Movement]
    _stuck: list[Movement]  # those that wait for the train being booked, and those found unable to move
    _movable: list[list[InLine]]  # at each depth, the trains to try to move
    _ready: list[InLine]
    _blocked: list[InLine]
    _alike: list[Movement]
    _circle: list[Movement]
    _circle_places: list[int]

    def __init__(self, traffic: Traffic, places: SafePlaces, movements: list[Movement]) -> None:
        self.rebooked = []
        self._room = [places.room.get(number, 0) for number in range(len(traffic.resources))]
        self._positions = [places.positions[movement.journey.itinerary] for movement in movements]
        self._book = Bookings(traffic.resources, movements)
        self._on_line = []
        self._now_s = 0
        self._tries = 0
        self._first_in_way = None
        self._unrested = []
        self._stuck = []
        self._movable = [[] for _ in range(min(len(movements), _DEPTH) + 1)]
        self._ready = []
        self._blocked = []
        self._alike = []
        self._circle = []
        self._circle_places = []

    def is_booked(self, movement: Movement) -> bool:
        return len(self._book.of[movement.index]) > 0

    def book_in_turn(self, movement: Movement, now_s: int) -> bool:
        """Book a train's way to where it can next pause, behind all that is booked already."""
        self._now_s = now_s
        self._first_in_way = None
        if self.is_booked(movement):
            return True
        self._allow_tries(len(self._on_line))
        self._stuck.clear()
        return self._keep_if(self._advance(movement, 0) and self._bring_changed_to_rest())

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        """What forbids a step for which the track is clear. It never overtakes a train that is before it in line."""
        is_booked = self.book_in_turn(movement, now_s)
        displaced = self._book.displaced_by(movement)
        if is_booked and not displaced:
            return None
        obstacle = self._first_in_way
        for resource, booking in displaced:
            other = booking.movement
            obstacle = other.as_obstacle(resource)
            comes_first = other.is_waiting and other.rank < movement.rank and other.asked_s < now_s
            if comes_first and not _waits_for_link(other) and self._is_before_any_pause(booking):
                return obstacle
        if self._keep_if(self._go_first(movement)):
            return None
        if movement.is_on_time(now_s) and self._keep_if(self._go_by_plan(movement)):
            return None
        if obstacle is None:
            obstacle = self._first_in_way
        return movement.as_obstacle(QUEUE) if obstacle is None else obstacle

    def moves_up_a_block(self, movement: Movement) -> bool:
        """Make a step for which the track is clear, if it leads to a block that has one way in and is not booked.

        That needs no proof of its own, and is nearly every step where no train can be met head on. A new circular wait
        would have to pass through the place that the train enters. So it would pass through the only way in, which the
        train has just left, and which therefore has room.
        """
        there = self._positions[movement.index][movement.at + 1]
        if there.came != FROM_BLOCK_TO_BLOCK or self._book.has_any_on(movement.step):
            return False
        self._book.made_from_block_to_block(movement)
        return True

    def waves_through(self, movement: Movement) -> bool:
        """Make a step for which the track is clear, if that takes no search and displaces nobody."""
        if self._moves_in_by_only_way(movement):
            return True
        is_booked = self.is_booked(movement) or self._book_to_rest(movement)
        if not self._keep_if(is_booked and not self._book.displaced_by(movement)):
            return False
        self.made(movement)
        return True

    def divert(self, movement: Movement, fork: int, option: int, now_s: int) -> None:
        """No safe place depends on the option, so only what the train has booked must be booked anew."""
        self._now_s = now_s
        self._allow_tries(len(self._on_line))
        old = movement.options[fork]
        self._book.cancel(movement)
        cancelled = self._book.mark()
        movement.divert(fork, option)
        is_safe = self._bring_changed_to_rest()
        if not is_safe:
            self._book.undo(cancelled)
            movement.divert(fork, old)
        self._keep_if(is_safe)

    def would_fill(self, movement: Movement) -> Queue | None:
        """The next station, if this train would fill it with trains that all go on the same way."""
        position = self._next_pause(movement)
        place, onward = position.place, position.onward
        if not self._is_loop(place):
            return None
        self._alike.clear()
        for other in self._book.present[place]:
            if other is not movement and self._positions[other.index][other.at].onward == onward:
                self._alike.append(other)
        return Queue(place, self._alike) if len(self._alike) >= self._room[place] - 1 else None

    def has_waiting_ahead(self, movement: Movement) -> bool:
        """Whether a train is waiting in the station that `would_fill` looks at."""
        place = self._next_pause(movement).place
        if self._is_loop(place):
            for other in self._book.present[place]:
                if other.is_waiting:
                    return True
        return False

    def made(self, movement: Movement) -> None:
        self._book.made(movement)
        if movement.at == 0:
            self._on_line.append(movement)
        if movement.at == len(movement.steps) - 1:
            self._on_line.remove(movement)

    def _next_pause(self, movement: Movement) -> StandingPlace:
        positions = self._positions[movement.index]
        at = movement.at + 1
        while not positions[at].can_pause:
            at += 1
        return positions[at]

    def _is_loop(self, place: int) -> bool:
        return place != NOWHERE and 1 < self._room[place] < NEVER

    def _moves_in_by_only_way(self, movement: Movement) -> bool:
        """The same as `moves_up_a_block`, from or to a place for several trains."""
        book = self._book
        there = self._positions[movement.index][movement.at + 1]
        has_room = there.came == BY_ONLY_WAY_IN and len(book.ahead[there.place]) < self._room[there.place]
        if not has_room or book.has_any_on(movement.step):
            return False
        book.made_unbooked(movement)
        return True

    def _book_to_rest(self, movement: Movement) -> bool:
        """Whether it rests once it is booked to its next pause, with no other train moved."""
        if self._book_to_pause(movement):
            return False
        position = self._booked_position(movement)
        if position.place == NOWHERE:
            return position.is_off_line
        return len(self._book.ahead[position.place]) <= self._room[position.place]

    def _keep_if(self, has_succeeded: bool) -> bool:
        """Keep what a search has booked if it has succeeded, and take it back if not."""
        if has_succeeded:
            self._book.commit(self.rebooked)
        else:
            self._book.undo(0)
        return has_succeeded

    def _allow_tries(self, trains: int) -> None:
        self._tries = _TRIES + _TRIES_PER_TRAIN * trains

    def _go_first(self, movement: Movement) -> bool:
        """Put a step before all bookings of its resources, and find new ways for the trains concerned."""
        self._allow_tries(len(self._on_line))
        self._book.cancel_rivals(movement)
        self._book.book(movement)
        return self._bring_changed_to_rest()

    def _go_by_plan(self, movement: Movement) -> bool:
        """Put a step before everything, and let all trains go on in the timetable's order until they can rest."""
        book = self._book
        book.cancel_all()
        book.book(movement)
        self._ready.clear()
        self._blocked.clear()
        trains = len(self._everyone_with(movement))
        for serial in range(trains):
            self._line_up_next_claim(self._unrested[serial], serial)
        steps = 0
        # Trying to stop early is dear, so it is tried at ever longer intervals.
        next_try = trains
        while self._ready:
            first = heappop(self._ready)
            if book.in_the_way(first.movement):
                if self._can_never_move(first.movement):
                    return False
                self._blocked.append(first)
                continue
            book.book(first.movement)
            self._line_up_next_claim(first.movement, first.serial)
            while self._blocked:
                heappush(self._ready, self._blocked.pop())
            steps += 1
            if steps == next_try:
                next_try *= 2
                if self._can_stop_here(movement):
                    return True
        return not self._blocked

    def _can_never_move(self, movement: Movement) -> bool:
        """Whether all the trains that it waits for, however indirectly, are blocked too. No order then helps."""
        waiting = self._circle
        waiting.clear()
        waiting.append(movement)
        for own in waiting:
            if self._booked_position(own).is_off_line:
                return False
            in_way = self._book.in_the_way(own)
            if not in_way:
                return False
            for other in in_way:
                add_once(waiting, other)
        return True

    def _everyone_with(self, movement: Movement) -> list[Movement]:
        """Take every train on the line, and this one, as not yet at rest."""
        self._unrested.clear()
        self._unrested.extend(self._on_line)
        add_once(self._unrested, movement)
        return self._unrested

    def _line_up_next_claim(self, movement: Movement, serial: int) -> None:
        reach = self._book.reach(movement)
        if not self._positions[movement.index][reach].is_off_line:
            heappush(self._ready, InLine(movement.claims_s(reach), serial, movement))

    def _can_stop_here(self, movement: Movement) -> bool:
        mark = self._book.mark()
        self._allow_tries(len(self._everyone_with(movement)))
        if self._bring_to_rest():
            return True
        self._book.undo(mark)
        return False

    def _bring_changed_to_rest(self) -> bool:
        self._unrested.clear()
        self._book.add_changed(self._unrested, 0)
        return self._bring_to_rest()

    def _bring_to_rest(self) -> bool:
        """Book the unrested trains on, the one expected to move soonest first, until all are at rest."""
        unrested = self._unrested
        while self._drop_those_at_rest():
            # A train that is in a safe place and yet not at rest may be helped by another that leaves it.
            for position in range(len(unrested)):
                place = self._booked_position(unrested[position]).place
                if place != NOWHERE:
                    for user in self._book.ahead[place]:
                        add_once(unrested, user.movement)
            mark = self._book.mark()
            self._stuck.clear()
            if not self._advance_one(unrested, 0):
                return False
            self._book.add_changed(unrested, mark)
        return True

    def _drop_those_at_rest(self) -> bool:
        """Returns whether any is left."""
        for position in range(len(self._unrested) - 1, -1, -1):
            if self._rests(self._unrested[position]):
                del self._unrested[position]
        return len(self._unrested) > 0

    def _advance_one(self, movements: list[Movement], depth: int) -> bool:
        """Advance the first of these trains that can be, in the order in which they are expected to move."""
        movable = self._movable[depth]
        movable.clear()
        for movement in movements:
            if movement not in self._stuck:
                movable.append(InLine(self._expected_s(movement), len(movable), movement))
        movable.sort()
        for _, _, movement in movable:  # noqa: SIM110 - compiled code has no generators
            if movement not in self._stuck and self._advance(movement, depth):
                return True
        return False

    def _advance(self, movement: Movement, depth: int) -> bool:
        """Book a train to where it can next pause, first booking onward whichever trains are in its way.

        A train with nobody in its way is booked however many tries are spent: the proof counts on that.
        """
        mark = self._book.mark()
        self._stuck.append(movement)
        while depth < _DEPTH:
            self._tries -= 1
            in_way = self._book_to_pause(movement)
            if not in_way:
                self._stuck.remove(movement)
                return True
            if self._tries <= 0 or not self._advance_one(in_way, depth + 1):
                break
        self._book.undo(mark)
        return False

    def _book_to_pause(self, movement: Movement) -> list[Movement]:
        """Book a train to where it can next pause. If that fails, book nothing and return who is in its way."""
        book = self._book
        mark = book.mark()
        position = StandingPlace(False, NOWHERE, NOWHERE, False, 0)
        in_way = book.in_the_way(movement)
        while not in_way and not position.can_pause:
            book.book(movement)
            position = self._booked_position(movement)
            if not position.can_pause:
                in_way = book.in_the_way(movement)
            elif position.place != NOWHERE:
                in_way = self._circular_wait(position.place)
        if in_way:
            self._note_first_in_way(movement, in_way, position.place)
            book.undo(mark)
        return in_way

    def _note_first_in_way(self, movement: Movement, in_way: list[Movement], place: int) -> None:
        for other in in_way:
            if other is not movement and self._first_in_way is None:
                resource = movement.steps[self._book.reach(movement)].asks[0] if place == NOWHERE else place
                self._first_in_way = other.as_obstacle(resource)

    def _booked_position(self, movement: Movement) -> StandingPlace:
        return self._positions[movement.index][self._book.reach(movement)]

    def _rests(self, movement: Movement) -> bool:
        position = self._booked_position(movement)
        place = position.place
        if place == NOWHERE:
            return position.is_off_line
        return len(self._book.ahead[place]) <= self._room[place] and not self._circular_wait(place)

    def _circular_wait(self, start: int) -> list[Movement]:
        """The trains of the full places that this one leads to, if none of them has a way out."""
        self._circle.clear()
        if self._has_way_out(start):
            self._circle.clear()
        return self._circle

    def _has_way_out(self, start: int) -> bool:
        """Follows the trains of each full place to the next, and collects them in the circle."""
        places = self._circle_places
        places.clear()
        places.append(start)
        for place in places:
            users = self._book.ahead[place]
            if len(users) < self._room[place]:
                return True
            for user in users:
                position = self._booked_position(user.movement)
                if position.onward == NOWHERE or position.place == NOWHERE:
                    return True
                self._circle.append(user.movement)
                if position.onward not in places:
                    places.append(position.onward)
        return False

    def _expected_s(self, movement: Movement) -> int:
        return movement.claims_s(self._book.reach(movement)) + movement.late_s(self._now_s)

    def _is_before_any_pause(self, booking: Booking) -> bool:
        positions = self._positions[booking.movement.index]
        at = booking.movement.at + 1
        while at <= booking.at and not positions[at].can_pause:
            at += 1
        return at > booking.at


@compiled
def _waits_for_link(movement: Movement) -> bool:
    """It then has no turn on the line: it may be waiting for the very train that asks."""
    obstacle = movement.obstacle
    return obstacle is not None and obstacle.resource == LINK
