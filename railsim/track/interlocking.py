"""The interlocking: it clears a train for a step when the track is free and the dispatcher agrees."""

from abc import ABC, abstractmethod
from heapq import heappop, heappush
from typing import NamedTuple

from networks.occupancy.clearance import regaining_s
from railsim.compiling.objects import compiled
from railsim.track.diverting import next_chance_s, wanted_option
from railsim.track.links import Links
from railsim.track.movement import NEVER, Movement, Obstacle, Rank, Wait
from railsim.track.preferences import Preferences
from railsim.track.shared_tracks import KeptTrack
from railsim.track.track_state import TrackState
from railsim.track.traffic import Traffic


@compiled
class SimulationClock(ABC):
    """What the interlocking needs of the simulation that it is part of."""

    @abstractmethod
    def wake(self, movement: Movement) -> None:
        """A train that was left waiting has been cleared."""

    @abstractmethod
    def ring_at(self, time_s: int, movement: Movement) -> None:
        """Call the interlocking's `ring` then."""


@compiled
class Dispatcher(ABC):
    """Has the last word on a step for which the track is free."""

    _to_ask_again: list[Movement]

    def __init__(self) -> None:
        self._to_ask_again = []

    def blocked(self, movement: Movement, obstacle: Obstacle, now_s: int) -> None:
        """The track is not free."""
        return

    @abstractmethod
    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        """The track is free. If this returns None, the step is made."""

    @abstractmethod
    def waves_through(self, movement: Movement, now_s: int) -> bool:
        """A short cut for a train that has just asked for free track which nobody else wants, as most steps are.

        If this returns True, the step is made. It may do so only where `refusal` would return None and have no train
        ask again. Otherwise it changes nothing, and the train takes its place in line.
        """

    def divert(self, movement: Movement, fork: int, option: int, now_s: int) -> None:
        """A train would rather take this option. It keeps the one that it has, if the change is not safe."""
        movement.divert(fork, option)

    def to_ask_again(self) -> list[Movement]:
        """Waiting trains that should ask again, though nothing has changed on their own resources.

        The interlocking empties the list.
        """
        return self._to_ask_again


class ListedTrain(NamedTuple):
    """A train to be served, with the rank that it had when it was listed."""

    rank: Rank
    movement: Movement


@compiled
class Interlocking:
    """`waits` records every refusal, `sequence` the journey that made each step, and `kept` the shared tracks."""

    waits: list[Wait]
    sequence: list[int]
    kept: list[KeptTrack]
    _clock: SimulationClock
    _states: list[TrackState]
    _preferences: Preferences
    _dispatcher: Dispatcher | None
    _links: Links | None
    _tickets: int
    _in_line: int  # how many trains are waiting
    _asking: Movement | None
    _to_serve: list[ListedTrain]

    def __init__(
        self, clock: SimulationClock, states: list[TrackState], preferences: Preferences, dispatcher: Dispatcher | None
    ) -> None:
        self.waits = []
        self.sequence = []
        self.kept = []
        self._clock = clock
        self._states = states
        self._preferences = preferences
        self._dispatcher = dispatcher
        self._links = None
        self._tickets = self._in_line = 0
        self._asking = None
        self._to_serve = []

    def keep_links(self, traffic: Traffic, movements: list[Movement]) -> None:
        if traffic.ties or traffic.couplings:
            self._links = Links(traffic, movements, self._states, self.kept)

    def ask(self, movement: Movement, now_s: int) -> bool:
        """Make a train's next step. If that has to wait, return False: the clock wakes it once it has been made."""
        dispatcher = self._dispatcher
        if self._concerns_nobody(movement, now_s) and (dispatcher is None or dispatcher.waves_through(movement, now_s)):
            self._clear(movement, now_s)
        else:
            self._put_in_line(movement, now_s)
        if self._to_serve:
            self._asking = movement
            self._serve(now_s)
            self._asking = None
        return not movement.is_waiting

    def ring(self, movement: Movement, now_s: int) -> None:
        """The time has come until which a train was refused."""
        if movement.is_waiting:
            self._list_with_rivals(movement)
            self._serve(now_s)

    def note_wait_to_start(self, movement: Movement, since_s: int, now_s: int, obstacle: Obstacle) -> None:
        """A train has waited for its vehicle, or in the queue at its origin."""
        if now_s > since_s:
            self.waits.append(_wait(movement, since_s, now_s, obstacle))

    def _concerns_nobody(self, movement: Movement, now_s: int) -> bool:
        """Whether its track is free and nobody else wants it, with no choice to make and no link to wait for."""
        step = movement.step
        if step.has_choice or (self._links is not None and self._links.concerns(movement)):
            return False
        for number, direction in step.takes:
            state = self._states[number]
            if self._is_awaited(state) or state.refusal(movement, direction, now_s) is not None:
                return False
        for number in step.exits:
            state = self._states[number]
            if self._is_awaited(state) or state.exit_refusal(movement, now_s) is not None:
                return False
        return True

    def _is_awaited(self, state: TrackState) -> bool:
        return self._in_line > 0 and len(state.waiting) > 0

    def _put_in_line(self, movement: Movement, now_s: int) -> None:
        self._tickets += 1
        self._in_line += 1
        movement.rank = Rank(True, self._preferences.rank(movement, now_s), self._tickets)
        movement.passed_over = 0
        movement.is_waiting = True
        for number in movement.step.watches:
            self._states[number].waiting.append(movement)
        self._list_with_rivals(movement)

    def _list(self, movement: Movement) -> None:
        if movement.is_waiting and not movement.is_listed:
            movement.is_listed = True
            heappush(self._to_serve, ListedTrain(movement.rank, movement))

    def _list_waiting(self, state: TrackState) -> None:
        if self._in_line > 0:
            for movement in state.waiting:
                self._list(movement)

    def _list_with_rivals(self, movement: Movement) -> None:
        self._list(movement)
        for number in movement.step.watches:
            self._list_waiting(self._states[number])

    def _serve(self, now_s: int) -> None:
        """Let the listed trains try in order of rank, and any that their moves concern."""
        while self._to_serve:
            movement = heappop(self._to_serve).movement
            movement.is_listed = False
            obstacle = self._obstacle(movement, now_s)
            self._note(movement, obstacle, now_s)
            if obstacle is None:
                self._stop_waiting(movement)
                self._clear(movement, now_s)
            else:
                self._set_alarm(movement, obstacle, now_s)
            if self._dispatcher is not None:
                concerned = self._dispatcher.to_ask_again()
                for other in concerned:
                    if other is not movement:
                        self._list(other)
                concerned.clear()

    def _set_alarm(self, movement: Movement, obstacle: Obstacle, now_s: int) -> None:
        asks_s = obstacle.until_s
        if self._links is not None and asks_s == NEVER:
            asks_s = self._links.look_again_s(movement, obstacle, now_s)
        for number in movement.step.forks:
            asks_s = min(asks_s, next_chance_s(movement, movement.forks[number], self._states, now_s))
        if asks_s < NEVER and not now_s < movement.alarm_s <= asks_s:
            movement.alarm_s = asks_s
            self._clock.ring_at(asks_s, movement)

    def _obstacle(self, movement: Movement, now_s: int) -> Obstacle | None:
        if self._links is not None:
            awaited = self._links.refusal(movement, now_s)
            if awaited is not None:
                return awaited
        for number in movement.step.forks:
            self._settle(movement, number, now_s)
        longest = self._on_track(movement, now_s)
        if longest is not None and self._shunts_clear(movement, longest, now_s):
            longest = self._on_track(movement, now_s)
        if self._dispatcher is None:
            return longest
        if longest is None:
            return self._dispatcher.refusal(movement, now_s)
        self._dispatcher.blocked(movement, longest, now_s)
        return longest

    def _on_track(self, movement: Movement, now_s: int) -> Obstacle | None:
        longest: Obstacle | None = None
        for number, direction in movement.step.takes:
            longest = _longer(longest, self._states[number].refusal(movement, direction, now_s))
        for number in movement.step.exits:
            longest = _longer(longest, self._states[number].exit_refusal(movement, now_s))
        return longest

    def _settle(self, movement: Movement, fork: int, now_s: int) -> None:
        option = wanted_option(movement, fork, self._states, now_s)
        if option == movement.options[fork]:
            return
        if self._dispatcher is None:
            movement.divert(fork, option)
        else:
            self._dispatcher.divert(movement, fork, option, now_s)

    def _shunts_clear(self, movement: Movement, obstacle: Obstacle, now_s: int) -> bool:
        """Only for a train that really waits: within one second, others may seem stuck that are about to move."""
        if self._links is None or obstacle.until_s < NEVER or now_s == movement.asked_s:
            return False
        return self._links.shunts_clear(obstacle.resource, now_s)

    def _note(self, movement: Movement, obstacle: Obstacle | None, now_s: int) -> None:
        """Close the record of a wait when its cause changes or ends."""
        old = movement.obstacle
        movement.obstacle = obstacle
        if old is not None:
            if obstacle is not None and old.movement is obstacle.movement and old.resource == obstacle.resource:
                return
            if now_s > movement.obstacle_s:
                self.waits.append(_wait(movement, movement.obstacle_s, now_s, old))
        movement.obstacle_s = now_s

    def _stop_waiting(self, movement: Movement) -> None:
        for number in movement.step.watches:
            waiting = self._states[number].waiting
            waiting.remove(movement)
            for other in waiting:
                obstacle = other.obstacle
                if other.rank.ticket < movement.rank.ticket and obstacle is not None and obstacle.resource == number:
                    self._pass_over(other)
        movement.is_waiting = False
        self._in_line -= 1
        if movement is not self._asking:
            self._clock.wake(movement)

    def _pass_over(self, movement: Movement) -> None:
        movement.passed_over += 1
        if movement.passed_over >= self._preferences.patience:
            movement.rank = Rank(is_patient=False, preference=0, ticket=movement.rank.ticket)

    def _clear(self, movement: Movement, now_s: int) -> None:
        """Give a train what lies ahead, release what lies behind, and list the trains that this concerns."""
        at = movement.at
        step = movement.step
        passes_s = movement.after_closures(self._passes_s(movement, now_s))
        movement.granted_s[at] = now_s
        movement.passed_s[at] = passes_s
        if step.passes and passes_s < movement.left_s(at - 1):
            self._release_sooner(movement, passes_s)
        for number, direction in step.takes:
            state = self._states[number]
            state.take(movement, direction, passes_s)
            self._list_waiting(state)
        left_s = movement.left_s(at)
        for release in step.releases:
            state = self._states[release.resource]
            state.release(movement, release.direction, movement.granted_s[release.taken], left_s + release.lag_s)
            self._list_waiting(state)
        movement.make_step()
        self.sequence.append(movement.index)
        if self._links is not None:
            for onward, leaves in self._links.onward[movement.index]:
                if onward.at == leaves:
                    self._list(onward)

    def _release_sooner(self, movement: Movement, passes_s: int) -> None:
        """The train need not stop after all, so the track behind the station is free sooner than was told."""
        for release in movement.steps[movement.at - 1].releases:
            state = self._states[release.resource]
            state.release_sooner(movement, movement.granted_s[release.taken], passes_s + release.lag_s)
            self._list_waiting(state)

    def _passes_s(self, movement: Movement, now_s: int) -> int:
        """When a train that is cleared now passes, if no closure stops it."""
        if movement.has_to_stop(movement.due_s):
            movement.closed_s[movement.at] += movement.owe_restart()
        return movement.due_s if now_s <= movement.asked_s else self._after_waiting(movement, now_s)

    def _after_waiting(self, movement: Movement, now_s: int) -> int:
        """The same for a train that was refused at first. It is charged with the time that it has lost."""
        step = movement.step
        owed_s = movement.owed_s
        passes_s = max(movement.due_s, now_s + step.lead_s)
        if movement.has_to_stop(passes_s):
            passes_s = max(movement.due_s, now_s, movement.left_s(movement.at - 1) + 1)
            movement.owe_restart()
            for number in step.asks:
                passes_s = max(passes_s, self._states[number].open_s(movement))
        else:
            slow_s = regaining_s(now_s - movement.asked_s, step.lead_s, step.brake_s, step.restart_s)
            movement.owed_s = max(owed_s, slow_s)
        movement.lost_s[movement.at] = passes_s - movement.due_s + movement.owed_s - owed_s
        return passes_s


@compiled
def _longer(one: Obstacle | None, other: Obstacle | None) -> Obstacle | None:
    if other is not None and (one is None or other.until_s > one.until_s):
        return other
    return one


@compiled
def _wait(movement: Movement, start_s: int, end_s: int, obstacle: Obstacle) -> Wait:
    return Wait(
        journey=movement.index,
        step=movement.at,
        start_s=start_s,
        end_s=end_s,
        resource=obstacle.resource,
        cause=obstacle.movement.index,
        cause_step=obstacle.step,
    )
