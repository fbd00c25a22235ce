"""A run of the simulator without SimPy, so that it can be compiled. It uses the same interlocking and dispatcher.

A compiled train cannot be suspended in the middle of a function. So each `yield` of `simulator._Day` is an event here
that says where to go on. Events within one second come in SimPy's order, and so every time is the same.
"""

from heapq import heappop, heappush
from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.engine import compiled_rules  # noqa: F401 - it registers them
from railsim.engine.simulator import Simulator
from railsim.track.interlocking import Interlocking, SimulationClock
from railsim.track.movement import NEVER, QUEUE, VEHICLE, Movement, Obstacle
from railsim.track.record import Record

# What has happened to a train.
IS_READY, VEHICLE_ENDED, VEHICLE_TURNED, HEADS_QUEUE, NEARS_SIGNAL, IS_CLEARED, ALARM_RINGS = range(7)
# The precedence of every event but a train's own alarm.
_FIRST = 0


class Event(NamedTuple):
    time_s: int
    precedence: int
    serial: int
    kind: int
    driver: "Driver"


@compiled
class Driver:
    """What a SimPy process keeps for its train."""

    movement: Movement
    precedence: int
    queue: int  # like trains share one at their origin
    vehicle: "Driver | None"  # of the journey that its vehicle works before
    turnaround_s: int
    is_awaited: bool  # whether another journey needs its vehicle
    has_ended: bool
    # The trains that are waiting for it to end and to start:
    next_working: "Driver | None"
    next_in_queue: "Driver | None"
    ahead: Movement | None
    queued_s: int

    def __init__(self, movement: Movement, precedence: int, queue: int) -> None:
        self.movement = movement
        self.precedence = precedence
        self.queue = queue
        self.turnaround_s = movement.journey.turnaround_s
        self.vehicle = self.next_working = self.next_in_queue = self.ahead = None
        self.is_awaited = self.has_ended = False
        self.queued_s = 0


@compiled
class CompiledDay(SimulationClock):
    movements: list[Movement]
    interlocking: Interlocking
    record: Record
    _drivers: list[Driver]
    _last_in_queue: list[Driver | None]
    _events: list[Event]
    _starts: list[Event]  # kept apart until each is the next, so that `_events` stays short
    _serial: int
    _now_s: int

    def __init__(self, simulator: Simulator, movements: list[Movement]) -> None:
        self.movements = movements
        self.interlocking = simulator.interlocking(self, movements)
        self.record = Record.of(simulator.traffic, movements, self.interlocking)
        queues = {itinerary: number for number, itinerary in enumerate(simulator.traffic.itineraries)}
        self._drivers = [
            Driver(movement, simulator.precedence[movement.index], queues[movement.journey.itinerary])
            for movement in movements
        ]
        for driver in self._drivers:
            if before := driver.movement.journey.after:
                driver.vehicle = self._drivers[before.index]
                driver.vehicle.is_awaited = True
        self._last_in_queue = [None for _ in queues]
        self._events = []
        self._starts = []
        self._serial = 0
        self._now_s = 0

    def wake(self, movement: Movement) -> None:
        self._schedule(self._now_s, _FIRST, IS_CLEARED, self._drivers[movement.index])

    def ring_at(self, time_s: int, movement: Movement) -> None:
        self._schedule(time_s, _FIRST, ALARM_RINGS, self._drivers[movement.index])

    def simulate(self) -> bool:
        """Returns whether every train has arrived."""
        for driver in self._drivers:
            self._serial += 1
            ready_s = driver.movement.get_ready()
            heappush(self._starts, Event(ready_s, driver.precedence, self._serial, IS_READY, driver))
        self._admit_next_start()
        while self._events:
            event = heappop(self._events)
            self._now_s = event.time_s
            self._go_on(event.kind, event.driver)
        arrived = 0
        for movement in self.movements:
            arrived += movement.has_ended
        return arrived == len(self.movements)

    def _schedule(self, time_s: int, precedence: int, kind: int, driver: Driver) -> None:
        self._serial += 1
        heappush(self._events, Event(time_s, precedence, self._serial, kind, driver))

    def _admit_next_start(self) -> None:
        if self._starts:
            heappush(self._events, heappop(self._starts))

    def _go_on(self, kind: int, driver: Driver) -> None:
        if kind == NEARS_SIGNAL:
            self._ask(driver)
        elif kind == IS_CLEARED:
            self._drive(driver)
        elif kind == ALARM_RINGS:
            self.interlocking.ring(driver.movement, self._now_s)
        elif kind == IS_READY:
            self._admit_next_start()
            self._wait_for_vehicle(driver)
        elif kind == VEHICLE_ENDED:
            driver.has_ended = True
            if driver.next_working is not None:
                self._wait_for_vehicle(driver.next_working)
        elif kind == VEHICLE_TURNED:
            self._wait_for_vehicle(driver)
        elif driver.ahead is not None:
            driver.movement.behind = None
            obstacle = Obstacle(NEVER, QUEUE, driver.ahead, 0)
            self.interlocking.note_wait_to_start(driver.movement, driver.queued_s, self._now_s, obstacle)
            self._ask(driver)

    def _wait_for_vehicle(self, driver: Driver) -> None:
        vehicle = driver.vehicle
        driver.movement.behind = None
        if vehicle is None:
            self._wait_in_queue(driver)
        elif not vehicle.has_ended:
            vehicle.next_working = driver
            driver.movement.behind = vehicle.movement
        elif vehicle.movement.passed_s[-1] + driver.turnaround_s > self._now_s:
            self._schedule(vehicle.movement.passed_s[-1] + driver.turnaround_s, _FIRST, VEHICLE_TURNED, driver)
        else:
            obstacle = Obstacle(NEVER, VEHICLE, vehicle.movement, len(vehicle.movement.steps) - 1)
            self.interlocking.note_wait_to_start(driver.movement, driver.movement.asked_s, self._now_s, obstacle)
            self._wait_in_queue(driver)

    def _wait_in_queue(self, driver: Driver) -> None:
        ahead = self._last_in_queue[driver.queue]
        self._last_in_queue[driver.queue] = driver
        if ahead is None or ahead.movement.at > 0:
            self._ask(driver)
        else:
            ahead.next_in_queue = driver
            driver.ahead = driver.movement.behind = ahead.movement
            driver.queued_s = self._now_s

    def _ask(self, driver: Driver) -> None:
        if self.interlocking.ask(driver.movement, self._now_s):
            self._drive(driver)

    def _drive(self, driver: Driver) -> None:
        """Go on from a step that has been made, until the train has to wait for something."""
        movement = driver.movement
        if movement.at == 1 and driver.next_in_queue is not None:
            self._schedule(self._now_s, _FIRST, HEADS_QUEUE, driver.next_in_queue)
        while not movement.has_ended:
            movement.asked_s = max(movement.run_on(), self._now_s)
            if movement.asked_s > self._now_s:
                self._schedule(movement.asked_s, driver.precedence, NEARS_SIGNAL, driver)
                return
            if not self.interlocking.ask(movement, self._now_s):
                return
        if driver.is_awaited:
            self._schedule(self._now_s, _FIRST, VEHICLE_ENDED, driver)
