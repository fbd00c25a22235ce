"""The SimPy simulation: each train is a process that asks for the track ahead, runs, and frees the track behind."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from networks.errors import RailsimError
from railsim.dispatching.alternation import TurnDispatcher, Turns
from railsim.dispatching.congestion import Congestion
from railsim.dispatching.deadlock.guard import Guard
from railsim.dispatching.deadlock.safe_places import SafePlaces, can_deadlock
from railsim.dispatching.dispatcher import GuardedDispatcher, PriorityDispatcher
from railsim.dispatching.fixed_order import Edges, FixedOrder, planned_order
from railsim.dispatching.lookahead import Lookahead
from railsim.dispatching.outlook import Outlook
from railsim.dispatching.policies import BUILT_IN, ORDER, Claim, Policy
from railsim.dispatching.preferences import preferences_of
from railsim.track.interlocking import Dispatcher, Interlocking, SimulationClock
from railsim.track.layout.itinerary import Itinerary
from railsim.track.movement import NEVER, QUEUE, VEHICLE, Closures, Movement, Obstacle
from railsim.track.record import Record
from railsim.track.track_state import TrackState, vacant
from railsim.track.traffic import Traffic

Process = Generator[simpy.Event, Any, None]


class StallError(RailsimError):
    """Trains are waiting for one another. The simulator is built never to do this: please report it."""


class Simulator:
    """Runs one traffic under one policy, in its planned order or in turns, as often as wanted."""

    def __init__(self, traffic: Traffic, policy: str | Policy | Turns = "first-come") -> None:
        if isinstance(policy, str) and policy not in (*BUILT_IN, ORDER):
            raise RailsimError(f'No policy "{policy}". Choose {", ".join(BUILT_IN)} or {ORDER}.')
        self.traffic = traffic
        self.edges: Edges | None = None
        self._turns = policy if isinstance(policy, Turns) else None
        self._options: list[list[int]] = []
        if policy == ORDER:
            self.undisturbed = Simulator(traffic).run()
            self._options = self.undisturbed.options
            self.edges = planned_order(self.undisturbed)
        self.policy = policy if isinstance(policy, Policy) else _built_in(policy)
        self.preferences = preferences_of(traffic, self.policy)

    def run(
        self, extra_s: Mapping[int, Sequence[int]] | None = None, closures: Mapping[int, Closures] | None = None
    ) -> Record:
        """`extra_s` adds time to the steps of journeys. `closures`, if given, must include the planned ones."""
        return _Day(self, self.movements(extra_s, closures)).simulate()

    def movements(
        self, extra_s: Mapping[int, Sequence[int]] | None, closures: Mapping[int, Closures] | None
    ) -> list[Movement]:
        closures = self.traffic.closed if closures is None else closures
        movements = [
            Movement(journey, (extra_s or {}).get(journey.index), closures.get(journey.index))
            for journey in self.traffic.journeys
        ]
        # A fixed order keeps to the tracks and platforms of the run that it was read from.
        for movement, options in zip(movements, self._options, strict=False):
            for fork, option in enumerate(options):
                movement.divert(fork, option)
        return movements

    def interlocking(self, clock: SimulationClock, movements: list[Movement]) -> Interlocking:
        """For one run, on an empty line."""
        states = vacant(self.traffic.resources)
        interlocking = Interlocking(clock, states, self.preferences, self._dispatcher(movements, states))
        interlocking.keep_links(self.traffic, movements)
        return interlocking

    def _dispatcher(self, movements: list[Movement], states: list[TrackState]) -> Dispatcher | None:
        if self.edges is not None:
            return FixedOrder(self.edges, movements)
        if self._turns:
            return TurnDispatcher(self._turns, movements)
        lookahead = Lookahead(self._outlook, self.preferences, movements, states) if self._outlook else None
        if self._safe_places:
            guard = Guard(self.traffic, self._safe_places, movements)
            return GuardedDispatcher(guard, lookahead, Congestion(guard, movements))
        return PriorityDispatcher(lookahead) if lookahead else None

    @cached_property
    def precedence(self) -> list[int]:
        """Among trains that ask in the same second, the policy's favourite asks first."""
        ranks = []
        for journey in self.traffic.journeys:
            origin = journey.itinerary.pattern.station(0)
            ranks.append(self.policy.rank(Claim(journey.stairway.trains[0], origin, journey.start_s, journey.start_s)))
        place = 0
        places = [0] * len(ranks)
        order = sorted(range(len(ranks)), key=ranks.__getitem__)
        for before, index in pairwise(order):
            place += ranks[before] < ranks[index]
            places[index] = place
        return places

    @cached_property
    def _safe_places(self) -> SafePlaces | None:
        return SafePlaces(self.traffic) if can_deadlock(self.traffic) else None

    @cached_property
    def _outlook(self) -> Outlook | None:
        return Outlook(self.traffic) if self.preferences.looks_ahead else None


def _built_in(policy: str | Turns) -> Policy:
    """Where the order is fixed, no preference is needed."""
    return BUILT_IN.get(policy, Policy)() if isinstance(policy, str) else Policy()


class _Day(SimulationClock):
    """One run of the simulator. `compiled_day.CompiledDay` is the same, without SimPy."""

    def __init__(self, simulator: Simulator, movements: list[Movement]) -> None:
        self._simulator = simulator
        self._movements = movements
        self._env = env = _Environment(min((movement.start_s for movement in movements), default=0))
        self._interlocking = simulator.interlocking(self, movements)
        self._queues: dict[Itinerary, Movement] = {}
        self._cleared: dict[Movement, simpy.Event] = {}
        self._started = [env.event() for _ in movements]
        self._processes = [env.process(self._drive(movement)) for movement in movements]

    @property
    def _now_s(self) -> int:
        return int(self._env.now)

    def wake(self, movement: Movement) -> None:
        self._cleared.pop(movement).succeed()

    def ring_at(self, time_s: int, movement: Movement) -> None:
        self._env.timeout(time_s - self._now_s).callbacks.append(lambda _: self._interlocking.ring(movement, time_s))

    def simulate(self) -> Record:
        self._env.run()
        record = Record.of(self._simulator.traffic, self._movements, self._interlocking)
        # SimPy returns quietly when every process is waiting.
        if any(process.is_alive for process in self._processes):
            raise StallError(f"The simulation stalled: {'; '.join(self._who_waits(record))}.")
        return record

    def _who_waits(self, record: Record) -> Iterator[str]:
        for movement in self._movements:
            if obstacle := movement.obstacle:
                place = record.resource_name(obstacle.resource)
                yield f'"{movement.name}" waits for "{obstacle.movement.name}" at {place}'

    def _drive(self, movement: Movement) -> Process:
        turn = EventPriority(NORMAL + self._simulator.precedence[movement.index])
        yield _Alarm(self._env, movement.get_ready() - self._now_s, turn)
        yield from self._wait_for_vehicle(movement)
        yield from self._wait_in_queue(movement)
        if not self._interlocking.ask(movement, self._now_s):
            yield self._clearance(movement)
        self._started[movement.index].succeed()
        while not movement.has_ended:
            now_s = self._now_s
            movement.asked_s = asks_s = max(movement.run_on(), now_s)
            if asks_s > now_s:
                yield _Alarm(self._env, asks_s - now_s, turn)
            if not self._interlocking.ask(movement, asks_s):
                yield self._clearance(movement)

    def _clearance(self, movement: Movement) -> simpy.Event:
        self._cleared[movement] = self._env.event()
        return self._cleared[movement]

    def _wait_for_vehicle(self, movement: Movement) -> Process:
        journey = movement.journey
        if journey.after:
            movement.behind = vehicle = self._movements[journey.after.index]
            yield self._processes[journey.after.index]
            movement.behind = None
            if (wait_s := vehicle.passed_s[-1] + journey.turnaround_s - self._now_s) > 0:
                yield self._env.timeout(wait_s)
            obstacle = Obstacle(NEVER, VEHICLE, vehicle, len(vehicle.steps) - 1)
            self._interlocking.note_wait_to_start(movement, movement.asked_s, self._now_s, obstacle)

    def _wait_in_queue(self, movement: Movement) -> Process:
        """Wait behind any like train that is waiting to start."""
        for ahead, resource in self._ahead_in_queue(movement):
            if not ahead.at:
                since_s = self._now_s
                movement.behind = ahead
                yield self._started[ahead.index]
                movement.behind = None
                obstacle = Obstacle(NEVER, resource, ahead, 0)
                self._interlocking.note_wait_to_start(movement, since_s, self._now_s, obstacle)

    def _ahead_in_queue(self, movement: Movement) -> list[tuple[Movement, int]]:
        """Who must start first, and for which resource. Only the head of a queue asks, so a long one costs no more."""
        journey = movement.journey
        if edges := self._simulator.edges:
            return [(self._movements[edge.journey], edge.resource) for edge in edges[journey.index][0]]
        last_in_queue = self._queues.get(journey.itinerary)
        self._queues[journey.itinerary] = movement
        return [(last_in_queue, QUEUE)] if last_in_queue else []


class _Environment(simpy.Environment):
    """Within one second, the trains' alarms ring in order of precedence."""

    def schedule(self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0) -> None:
        super().schedule(event, event.priority if isinstance(event, _Alarm) else priority, delay)


class _Alarm(simpy.Timeout):
    """A timeout that rings in its train's turn."""

    def __init__(self, env: _Environment, delay_s: int, priority: EventPriority) -> None:
        self.priority = priority
        super().__init__(env, delay_s)
