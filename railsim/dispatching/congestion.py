"""Keeping a late train out of the last track of a loop while the train ahead is held there, so that others can cross.

This is a courtesy, and no part of the guard's proof. The train held back may be the only one that can safely move.
So a hold is made, and lasts, only while the chain of trains that it waits for ends in one that is sure to move.
"""

from railsim.compiling.objects import compiled
from railsim.dispatching.deadlock.guard import Guard
from railsim.track.movement import NEVER, Movement, Obstacle, add_once


@compiled
class Congestion:
    _guard: Guard
    _held: list[Movement]
    # By the number of a train: the one that it is held behind, and those that are held behind it.
    _leaders: list[Movement | None]
    _followers: list[list[Movement]]
    _chain: list[Movement]

    def __init__(self, guard: Guard, movements: list[Movement]) -> None:
        self._guard = guard
        self._held = []
        self._leaders = [None for _ in movements]
        self._followers = [[] for _ in movements]
        self._chain = []

    def refusal(self, movement: Movement, now_s: int) -> Obstacle | None:
        """The train ahead, if this one should stay behind for it."""
        self.release(movement)
        if self._guard.is_booked(movement) or movement.is_on_time(now_s):
            return None
        queue = self._guard.would_fill(movement)
        if queue is None:
            return None
        for leader in queue.movements:
            is_waiting_ahead = leader.is_waiting and not movement.outranks(leader)
            if is_waiting_ahead and self._queue_moves(leader) and self._ends_in_a_move(movement, leader):
                self._held.append(movement)
                self._leaders[movement.index] = leader
                add_once(self._followers[leader.index], movement)
                return leader.as_obstacle(queue.place)
        return None

    def may_hold(self, movement: Movement) -> bool:
        """A train is held only behind one that is waiting."""
        return self._guard.has_waiting_ahead(movement)

    def release(self, movement: Movement) -> None:
        """A train is no longer held here. Left on the list, it would be told to ask again for ever."""
        if self._leaders[movement.index] is not None:
            self._leaders[movement.index] = None
            self._held.remove(movement)

    def let_followers_ask(self, leader: Movement, to_ask_again: list[Movement]) -> None:
        """The trains that were held behind one should ask again."""
        to_ask_again.extend(self._followers[leader.index])
        self._followers[leader.index].clear()

    def let_those_held_in_vain_ask(self, to_ask_again: list[Movement]) -> None:
        """The trains whose wait no longer ends in a move should ask again."""
        for held in self._held:
            leader = self._leaders[held.index]
            if leader is not None and not self._ends_in_a_move(held, leader):
                to_ask_again.append(held)

    def _queue_moves(self, movement: Movement) -> bool:
        """Whether the head of a queue will move soon: its way is booked, or it waits for a time or a booked train."""
        guard = self._guard
        head = movement
        for _ in range(len(self._held) + 1):
            leader = self._leaders[head.index]
            if leader is None or guard.is_booked(head):
                break
            head = leader
        obstacle = head.obstacle
        if not head.is_waiting or obstacle is None:
            return False
        if guard.is_booked(head):
            return True
        is_timed = obstacle.until_s < NEVER
        return self._leaders[head.index] is None and (is_timed or guard.is_booked(obstacle.movement))

    def _ends_in_a_move(self, held: Movement, leader: Movement) -> bool:
        """Follow who waits for whom, to a train that is running, booked, or waiting for a known time."""
        chain = self._chain
        chain.clear()
        chain.append(held)
        movement = leader
        while movement not in chain:
            obstacle = movement.obstacle
            if obstacle is None:
                return not movement.has_ended
            if obstacle.until_s < NEVER or self._guard.is_booked(movement):
                return True
            chain.append(movement)
            movement = obstacle.movement
        return False
