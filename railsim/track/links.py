"""Trains that wait for one another, and why that cannot deadlock.

A portion waits for its train however long it takes. Meanwhile it holds only their shared track, and links form no
circle. So only two kinds of wait can keep the awaited train from coming: a train that stands for a connection, and a
shared track. Each is looked at again and again. If nothing that it waits for can move, the connection is dropped, or
the portions are shunted clear.
"""

from typing import NamedTuple

from networks.clock import round_down
from networks.occupancy.linking import Coupling, Tie
from railsim.compiling.objects import compiled
from railsim.track.movement import LINK, NEVER, Movement, Obstacle, add_once
from railsim.track.shared_tracks import KeptTrack, Portion, SharedStay, SharedTracksState
from railsim.track.track_state import TrackState
from railsim.track.traffic import Traffic

# A wait that may be in vain is looked at so often.
_LOOK_AGAIN_S = 10


@compiled
class Feeder:
    """The train that step `leaves` of another waits for. That one gives up if it could not leave by `latest_s`."""

    movement: Movement
    arrives: int
    leaves: int
    min_s: int
    latest_s: int
    may_be_dropped: bool
    is_dropped: bool

    def __init__(self, tie: Tie[int], movements: list[Movement]) -> None:
        onward = movements[tie.onward.who]
        self.movement = movements[tie.feeder.who]
        self.arrives = self.movement.journey.itinerary.step_at(tie.feeder.arrival)
        self.leaves = onward.journey.itinerary.step_at(tie.onward.departure)
        self.min_s = tie.min_s
        self.may_be_dropped = not tie.link.is_coupling
        self.latest_s = NEVER
        if self.may_be_dropped and tie.link.max_wait_s is not None:
            self.latest_s = onward.start_s + onward.steps[self.leaves].plan_s + round_down(tie.link.max_wait_s)
        self.is_dropped = False

    @property
    def has_arrived(self) -> bool:
        return self.movement.at > self.arrives

    def ready_s(self, now_s: int) -> int:
        """When the other train may leave. Until this one has arrived, that is if it loses no more time."""
        movement = self.movement
        if self.has_arrived:
            return movement.passed_s[self.arrives] + self.min_s
        arrives_s = max(movement.due_s, now_s)
        for at in range(movement.at + 1, self.arrives + 1):
            arrives_s += movement.steps[at].run_s
        return max(arrives_s, movement.start_s + movement.steps[self.arrives].plan_s) + self.min_s


class Onward(NamedTuple):
    """A train that may be waiting, at this step, for another."""

    movement: Movement
    leaves: int


@compiled
class Links:
    """The links of one run. It takes over the `states` of the tracks that trains share, and notes what they `kept`."""

    onward: list[list[Onward]]  # by the number of the train that they wait for
    _feeders: list[list[Feeder]]  # by the number of the train that waits
    _states: list[TrackState]
    _shared: list[SharedTracksState | None]
    _awaited: list[Movement]

    def __init__(
        self, traffic: Traffic, movements: list[Movement], states: list[TrackState], kept: list[KeptTrack]
    ) -> None:
        self.onward = [[] for _ in movements]
        self._feeders = [[] for _ in movements]
        self._states = states
        self._shared = [None for _ in states]
        self._awaited = []
        for tie in traffic.ties:
            feeder = Feeder(tie, movements)
            self._feeders[tie.onward.who].append(feeder)
            self.onward[tie.feeder.who].append(Onward(movements[tie.onward.who], feeder.leaves))
        for coupling in traffic.couplings:
            portions = _portions(coupling, movements)
            releases = portions[0].movement.steps[portions[0].last].releases
            for number in (release.resource for release in releases if release.is_shared):
                shared = self._shared[number] or SharedTracksState(number, traffic.resources[number], kept)
                states[number] = self._shared[number] = shared
                shared.stays.append(SharedStay(portions))

    def concerns(self, movement: Movement) -> bool:
        """Whether a train's next step has a link to wait for."""
        for feeder in self._feeders[movement.index]:  # noqa: SIM110 - compiled code has no generators
            if feeder.leaves == movement.at:
                return True
        return False

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        """The train that this one must wait for, if any."""
        for feeder in self._feeders[movement.index]:
            if feeder.leaves == movement.at and self._is_waited_for(feeder, movement, now_s):
                if feeder.has_arrived:
                    return Obstacle(feeder.ready_s(now_s), LINK, feeder.movement, feeder.arrives)
                return feeder.movement.as_obstacle(LINK)
        return None

    def look_again_s(self, movement: Movement, obstacle: Obstacle, now_s: int) -> int:
        """When a train that has been refused until further notice should ask again."""
        if obstacle.resource == LINK:
            for feeder in self._feeders[movement.index]:
                is_awaited = feeder.leaves == movement.at and feeder.movement is obstacle.movement
                if is_awaited and feeder.may_be_dropped:
                    return now_s + _LOOK_AGAIN_S
        elif obstacle.resource >= 0 and self._keeps_a_track(obstacle.resource):
            return now_s + _LOOK_AGAIN_S
        return NEVER

    def shunts_clear(self, resource: int, now_s: int) -> bool:
        """Free a track that waits for trains which cannot move, and say whether there was one."""
        shared = self._shared[resource]
        if shared is None:
            return False
        for stay in shared.stays:
            if stay.holder is not None:
                self._awaited.clear()
                stay.add_awaited(self._awaited)
                if not self._any_awaited_moves():
                    shared.give_up(stay, now_s)
                    return True
        return False

    def _keeps_a_track(self, resource: int) -> bool:
        shared = self._shared[resource]
        if shared is not None:
            for stay in shared.stays:
                if stay.holder is not None:
                    return True
        return False

    def _is_waited_for(self, feeder: Feeder, movement: Movement, now_s: int) -> bool:
        """It drops a connection that takes too long, or that cannot come while this train stands."""
        if feeder.is_dropped:
            return False
        ready_s = feeder.ready_s(now_s)
        # A train that calls without standing asks for the way ahead before it comes, and must go by what is expected.
        is_known = feeder.has_arrived or (feeder.may_be_dropped and movement.step.lead_s > 0)
        if is_known and ready_s <= max(movement.due_s, now_s):
            return False
        feeder.is_dropped = ready_s > max(feeder.latest_s, movement.due_s)
        if feeder.may_be_dropped and not feeder.is_dropped and not feeder.has_arrived and now_s > movement.asked_s:
            self._awaited.clear()
            self._awaited.append(feeder.movement)
            feeder.is_dropped = not self._any_awaited_moves()
        return not feeder.is_dropped

    def _any_awaited_moves(self) -> bool:
        """Follow who waits for whom, to a train that is running or that waits for a known time."""
        awaited = self._awaited
        for movement in awaited:
            obstacle = movement.obstacle
            if movement.behind is not None:
                add_once(awaited, movement.behind)
            elif obstacle is not None and obstacle.until_s == NEVER:
                add_once(awaited, obstacle.movement)
                if obstacle.resource >= 0:
                    self._states[obstacle.resource].add_users(awaited)
            elif not movement.has_ended:
                return True
        return False


def _portions(coupling: Coupling[int], movements: list[Movement]) -> list[Portion]:
    portions = []
    for stay in coupling.stays:
        itinerary = movements[stay.who].journey.itinerary
        portions.append(
            Portion(movements[stay.who], itinerary.step_at(stay.arrival), itinerary.step_at(stay.departure))
        )
    return portions
