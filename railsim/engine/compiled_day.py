"""A run of the simulator without SimPy, so that it can be compiled. It uses the same interlocking and dispatcher.

A compiled train cannot be suspended in the middle of a function. So each `yield` of `simulator._Day` is an event here
that says where to go on. Events within one second come in SimPy's order, and so every time is the same.
"""

from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.engine import compiled_rules  # noqa: F401 - it registers them
from railsim.engine.agenda import Agenda
from railsim.engine.simulator import Simulator
from railsim.track.interlocking import Interlocking, SimulationClock
from railsim.track.movement import NEVER, QUEUE, VEHICLE, Movement, Obstacle
from railsim.track.record import Record

# What has happened to a train.
IS_READY, VEHICLE_ENDED, VEHICLE_TURNED, HAS_STARTED, NEARS_SIGNAL, IS_CLEARED, ALARM_RINGS = range(7)
# The precedence of every event but a train's own alarm.
_FIRST = 0


class Ahead(NamedTuple):
    """A journey that must start before another may ask, and the resource for which it must."""

    journey: int
    resource: int


@compiled
class Driver:
    """What a SimPy process keeps for its train."""

    movement: Movement
    precedence: int
    queue: int  # like trains share one at their origin, unless the order is fixed
    ahead: list[Ahead]  # those that it has still to wait for there, the last first
    queued_s: int
    vehicle: "Driver | None"  # of the journey that its vehicle works before
    turnaround_s: int
    is_awaited: bool  # whether another journey needs its vehicle
    has_ended: bool
    # The trains that are waiting for it to end and to start:
    next_working: "Driver | None"
    next_in_queue: "list[Driver]"

    def __init__(self, movement: Movement, precedence: int, queue: int) -> None:
        self.movement = movement
        self.precedence = precedence
        self.queue = queue
        self.turnaround_s = movement.journey.turnaround_s
        self.vehicle = self.next_working = None
        self.ahead = []
        self.next_in_queue = []
        self.is_awaited = self.has_ended = False
        self.queued_s = 0


@compiled
class CompiledDay(SimulationClock):
    movements: list[Movement]
    interlocking: Interlocking
    record: Record
    _drivers: list[Driver]
    _last_in_queue: list[Driver | None]  # empty if the order is fixed
    _agenda: Agenda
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
        for driver, edges in zip(self._drivers, simulator.edges or (), strict=False):
            driver.ahead = [Ahead(edge.journey, edge.resource) for edge in reversed(edges[0])]
        self._last_in_queue = [] if simulator.edges else [None for _ in queues]
        self._agenda = Agenda(movements[0])
        self._now_s = 0

    def wake(self, movement: Movement) -> None:
        self._agenda.add(self._now_s, _FIRST, IS_CLEARED, movement)

    def ring_at(self, time_s: int, movement: Movement) -> None:
        self._agenda.add(time_s, _FIRST, ALARM_RINGS, movement)

    def simulate(self) -> bool:
        """Returns whether every train has arrived."""
        for driver in self._drivers:
            self._agenda.add_distant(driver.movement.get_ready(), driver.precedence, IS_READY, driver.movement)
        while not self._agenda.is_empty:
            event = self._agenda.pop()
            self._now_s = event.time_s
            if event.kind != NEARS_SIGNAL:
                self._go_on(event.kind, self._drivers[event.movement.index])
            elif self.interlocking.ask(event.movement, self._now_s):
                self._drive(self._drivers[event.movement.index])
        arrived = 0
        for movement in self.movements:
            arrived += movement.has_ended
        return arrived == len(self.movements)

    def _go_on(self, kind: int, driver: Driver) -> None:
        if kind == IS_CLEARED:
            self._drive(driver)
        elif kind == ALARM_RINGS:
            self.interlocking.ring(driver.movement, self._now_s)
        elif kind == HAS_STARTED:
            for follower in driver.next_in_queue:
                self._move_up_in_queue(follower)
        elif kind == VEHICLE_ENDED:
            driver.has_ended = True
            if driver.next_working is not None:
                self._wait_for_vehicle(driver.next_working)
        else:
            self._wait_for_vehicle(driver)

    def _wait_for_vehicle(self, driver: Driver) -> None:
        vehicle = driver.vehicle
        movement = driver.movement
        movement.behind = None
        if vehicle is None:
            self._join_queue(driver)
        elif not vehicle.has_ended:
            vehicle.next_working = driver
            movement.behind = vehicle.movement
        elif vehicle.movement.passed_s[-1] + driver.turnaround_s > self._now_s:
            turned_s = vehicle.movement.passed_s[-1] + driver.turnaround_s
            self._agenda.add(turned_s, _FIRST, VEHICLE_TURNED, movement)
        else:
            obstacle = Obstacle(NEVER, VEHICLE, vehicle.movement, len(vehicle.movement.steps) - 1)
            self.interlocking.note_wait_to_start(movement, movement.asked_s, self._now_s, obstacle)
            self._join_queue(driver)

    def _join_queue(self, driver: Driver) -> None:
        if self._last_in_queue:
            last = self._last_in_queue[driver.queue]
            self._last_in_queue[driver.queue] = driver
            if last is not None:
                driver.ahead.append(Ahead(last.movement.index, QUEUE))
        self._wait_in_queue(driver)

    def _wait_in_queue(self, driver: Driver) -> None:
        while driver.ahead:
            ahead = self._drivers[driver.ahead[-1].journey]
            if ahead.movement.at == 0:
                ahead.next_in_queue.append(driver)
                driver.movement.behind = ahead.movement
                driver.queued_s = self._now_s
                return
            driver.ahead.pop()
        self._ask(driver)

    def _move_up_in_queue(self, driver: Driver) -> None:
        """The train that it was waiting for has started."""
        journey, resource = driver.ahead.pop()
        driver.movement.behind = None
        obstacle = Obstacle(NEVER, resource, self.movements[journey], 0)
        self.interlocking.note_wait_to_start(driver.movement, driver.queued_s, self._now_s, obstacle)
        self._wait_in_queue(driver)

    def _ask(self, driver: Driver) -> None:
        if self.interlocking.ask(driver.movement, self._now_s):
            self._drive(driver)

    def _drive(self, driver: Driver) -> None:
        """Go on from a step that has been made, until the train has to wait for something."""
        movement = driver.movement
        if movement.at == 1 and len(driver.next_in_queue) > 0:
            self._agenda.add(self._now_s, _FIRST, HAS_STARTED, movement)
        while not movement.has_ended:
            movement.asked_s = max(movement.run_on(), self._now_s)
            if movement.asked_s > self._now_s:
                self._agenda.add(movement.asked_s, driver.precedence, NEARS_SIGNAL, movement)
                return
            if not self.interlocking.ask(movement, self._now_s):
                return
        if driver.is_awaited:
            self._agenda.add(self._now_s, _FIRST, VEHICLE_ENDED, movement)
