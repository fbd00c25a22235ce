"""Which option a train should take as it comes to a fork."""

from railsim.compiling.objects import compiled
from railsim.track.layout.forks import Fork
from railsim.track.movement import NEVER, Movement
from railsim.track.track_state import TrackState


@compiled
def wanted_option(movement: Movement, number: int, states: list[TrackState], now_s: int) -> int:
    """A track that is open when the train would pass, or a free platform if its own is held."""
    fork = movement.forks[number]
    current = movement.options[number]
    if len(fork.platforms) == 0:
        return fork.open_option(current, _passes_s(movement, now_s))
    if _is_held(states[fork.platforms[current]], movement, now_s):
        for option in range(fork.count):
            if states[fork.platforms[option]].refusal(movement, 0, now_s) is None:
                return option
    return current


@compiled
def next_chance_s(movement: Movement, fork: Fork, states: list[TrackState], now_s: int) -> int:
    """When a train that has been refused may want another option, though no other train has moved."""
    chance_s = NEVER
    for closed in fork.closed:
        if closed.start_s <= now_s < closed.end_s:
            chance_s = min(chance_s, closed.end_s)
    for platform in fork.platforms:
        obstacle = states[platform].refusal(movement, 0, now_s)
        if obstacle is not None:
            chance_s = min(chance_s, obstacle.until_s)
        elif now_s == movement.asked_s:
            chance_s = now_s + 1
    return chance_s


@compiled
def _passes_s(movement: Movement, now_s: int) -> int:
    if now_s <= movement.asked_s:
        return movement.opens_s(movement.due_s)
    return movement.opens_s(max(movement.due_s, now_s + movement.step.lead_s))


@compiled
def _is_held(platform: TrackState, movement: Movement, now_s: int) -> bool:
    """A train that is to leave in this very second does not count, or a plan without conflicts would be changed."""
    obstacle = platform.refusal(movement, 0, now_s)
    if obstacle is None:
        return False
    return obstacle.until_s < NEVER or obstacle.movement.due_s > now_s or now_s > movement.asked_s
