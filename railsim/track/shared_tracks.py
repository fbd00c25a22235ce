"""The track on which trains split or join. The first of them to come takes it, and the last to leave gives it up.

To the dispatcher's proof of safety, each of them needs that track only as it arrives and as it leaves. So a track that
waits for the rest can always be given up: its trains are then shunted clear, and ask for it again to leave.
"""

from typing import NamedTuple

from networks.occupancy.resources import Resource
from railsim.compiling.objects import compiled
from railsim.track.movement import NEVER, Movement, Obstacle, add_once
from railsim.track.track_state import TracksState, TrackState


class Portion(NamedTuple):
    """One of the coupled trains, with its steps into and out of the station."""

    movement: Movement
    first: int
    last: int


class KeptTrack(NamedTuple):
    """A spell for which coupled trains held a resource. The last of them to move made `step` of `journey`."""

    resource: int
    journey: int
    step: int
    start_s: int
    end_s: int


@compiled
class SharedStay:
    """While the track is theirs, `holder` is the last of the `portions` to have moved, with its step."""

    portions: list[Portion]
    holder: Movement | None
    step: int
    start_s: int
    end_s: int

    def __init__(self, portions: list[Portion]) -> None:
        self.portions = portions
        self.holder = None
        self.step = 0
        self.start_s = NEVER
        self.end_s = -NEVER

    def add_awaited(self, movements: list[Movement]) -> None:
        """Add those that have still to come, or to leave."""
        for portion in self.portions:
            if portion.movement.at <= portion.last:
                add_once(movements, portion.movement)

    def ends_with(self, movement: Movement) -> bool:
        """Whether the step that a train is making is the last of them all."""
        for portion in self.portions:
            next_step = portion.movement.at + (portion.movement is movement)
            if next_step <= portion.last:
                return False
        return True


@compiled
class SharedTracksState(TrackState):
    """Station tracks at which coupled trains count as one. `kept` gains each spell for which they held one."""

    stays: list[SharedStay]
    _tracks: TracksState
    _kept: list[KeptTrack]

    def __init__(self, number: int, resource: Resource, kept: list[KeptTrack]) -> None:
        super().__init__(number, resource)
        self.stays = []
        self._tracks = TracksState(number, resource)
        self._kept = kept

    def refusal(self, movement: Movement, direction: int, now_s: int) -> Obstacle | None:
        stay = self._stay_of(movement)
        if stay is not None and stay.holder is not None:
            return None
        return self._tracks.refusal(movement, direction, now_s)

    def take(self, movement: Movement, direction: int, passes_s: int) -> None:
        stay = self._stay_of(movement)
        if stay is None:
            self._tracks.take(movement, direction, passes_s)
            return
        if stay.holder is None:
            self._tracks.take(movement, direction, passes_s)
        else:
            self._tracks.users.remove(stay.holder)
            self._tracks.users.append(movement)
        stay.holder = movement
        stay.step = movement.at

    def release(self, movement: Movement, direction: int, start_s: int, end_s: int) -> None:
        stay = self._stay_of(movement)
        if stay is None:
            self._tracks.release(movement, direction, start_s, end_s)
            return
        stay.start_s = min(stay.start_s, start_s)
        stay.end_s = max(stay.end_s, end_s)
        if stay.ends_with(movement):
            self.give_up(stay, stay.end_s)

    def has_room_beside(self) -> bool:
        return self._tracks.has_room_beside()

    def add_users(self, movements: list[Movement]) -> None:
        for stay in self.stays:
            if stay.holder is not None:
                stay.add_awaited(movements)
        for user in self._tracks.users:
            if not self._is_holder(user):
                add_once(movements, user)

    def give_up(self, stay: SharedStay, time_s: int) -> None:
        holder = stay.holder
        if holder is not None:
            end_s = max(stay.end_s, time_s)
            self._tracks.release(holder, 0, stay.start_s, end_s)
            self._kept.append(KeptTrack(self.number, holder.index, stay.step, stay.start_s, end_s))
            stay.holder = None
            stay.start_s = NEVER

    def _is_holder(self, movement: Movement) -> bool:
        for stay in self.stays:  # noqa: SIM110 - compiled code has no generators
            if stay.holder is movement:
                return True
        return False

    def _stay_of(self, movement: Movement) -> SharedStay | None:
        if movement.step.is_coupled:
            for stay in self.stays:
                for portion in stay.portions:
                    if portion.movement is movement and portion.first <= movement.at <= portion.last:
                        return stay
        return None
