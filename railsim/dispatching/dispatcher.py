"""Dispatching: crossings and overtakes happen wherever the trains' actual times put them."""

from networks.occupancy.rules import oppose
from railsim.compiling.objects import compiled
from railsim.dispatching.congestion import Congestion
from railsim.dispatching.deadlock.guard import Guard
from railsim.dispatching.lookahead import Lookahead
from railsim.track.interlocking import Dispatcher
from railsim.track.movement import Movement, Obstacle, add_once


@compiled
class PriorityDispatcher(Dispatcher):
    """For a line on which trains cannot deadlock: it holds a train back only for a more important one."""

    _lookahead: Lookahead

    def __init__(self, lookahead: Lookahead) -> None:
        super().__init__()
        self._lookahead = lookahead

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        return self._lookahead.refusal(movement, now_s)

    def waves_through(self, movement: Movement, now_s: int) -> bool:
        return not movement.step.departs


@compiled
class GuardedDispatcher(Dispatcher):
    """Combines the reasons to hold back a train whose track is free: priority, congestion and deadlock."""

    _guard: Guard
    _lookahead: Lookahead | None
    _congestion: Congestion
    _unsafe: list[Movement]
    _has_refused: bool

    def __init__(self, guard: Guard, lookahead: Lookahead | None, congestion: Congestion) -> None:
        super().__init__()
        self._guard = guard
        self._lookahead = lookahead
        self._congestion = congestion
        self._unsafe = []
        self._has_refused = False

    def blocked(self, movement: Movement, obstacle: Obstacle, now_s: int) -> None:
        """A train that waits for an opposing one books its turn, so that no more come in front of it."""
        self._has_refused = True
        if self._for_congestion(movement, now_s) is not None:
            return
        if _opposes(obstacle, movement) and self._for_priority(movement, now_s) is None:
            self._guard.book_in_turn(movement, now_s)

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        obstacle = self._for_priority(movement, now_s)
        if obstacle is None:
            obstacle = self._for_congestion(movement, now_s)
        else:
            self._congestion.release(movement)
        if obstacle is None:
            obstacle = self._for_safety(movement, now_s)
        if obstacle is not None:
            self._has_refused = True
            return obstacle
        self._guard.made(movement)
        # Any move anywhere may be the one that makes a refused step safe.
        self._to_ask_again.extend(self._unsafe)
        self._unsafe.clear()
        self._congestion.let_followers_ask(movement, self._to_ask_again)
        return None

    def waves_through(self, movement: Movement, now_s: int) -> bool:
        may_give_way = self._lookahead is not None and movement.step.departs
        if may_give_way or len(self._unsafe) > 0:
            return False
        if self._guard.moves_up_a_block(movement):
            return True
        return not self._congestion.may_hold(movement) and self._guard.waves_through(movement)

    def divert(self, movement: Movement, fork: int, option: int, now_s: int) -> None:
        self._guard.divert(movement, fork, option, now_s)

    def to_ask_again(self) -> list[Movement]:
        for rebooked in self._guard.rebooked:
            self._to_ask_again.append(rebooked)
            if not self._guard.is_booked(rebooked):
                self._congestion.let_followers_ask(rebooked, self._to_ask_again)
        self._guard.rebooked.clear()
        # Only a refusal makes one train wait for another, and so can close a chain of waits into a circle.
        if self._has_refused:
            self._has_refused = False
            self._congestion.let_those_held_in_vain_ask(self._to_ask_again)
        return self._to_ask_again

    def _for_priority(self, movement: Movement, now_s: int) -> Obstacle | None:
        if self._lookahead is None:
            return None
        return self._lookahead.refusal(movement, now_s)

    def _for_congestion(self, movement: Movement, now_s: int) -> Obstacle | None:
        obstacle = self._congestion.refusal(movement, now_s)
        if obstacle is None and not self._guard.is_booked(movement):
            # It may no longer be the head of a queue that moves.
            self._congestion.let_followers_ask(movement, self._to_ask_again)
        return obstacle

    def _for_safety(self, movement: Movement, now_s: int) -> Obstacle | None:
        obstacle = self._guard.refusal(movement, now_s)
        if obstacle is not None and not self._guard.is_booked(movement):
            add_once(self._unsafe, movement)
        return obstacle


@compiled
def _opposes(obstacle: Obstacle, movement: Movement) -> bool:
    """Whether the train in the way runs against this one."""
    its_steps = obstacle.movement.steps
    its_step = its_steps[min(obstacle.step, len(its_steps) - 1)]
    for resource, direction in movement.step.takes:
        if resource == obstacle.resource:
            return oppose(its_step.direction_on(resource, direction), direction)
    return False
