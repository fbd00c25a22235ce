"""Orders of trains for each cycle, with a memory of what has been found and ruled out.

What an attempt gives depends on its cycle alone, and not on the other cycles that were tried before it.
"""

import math
from collections.abc import Sequence

from capacity.line.headroom.grid import Outcome
from capacity.line.headroom.repeating import Order, Planner

# The room that a timetable is asked to leave, in mean delays. The most that can be had is taken.
_ROOMS = (0.25, 0.5, 1)


class Orders:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._plain: dict[tuple[int, int], Order | None] = {}
        self._found: dict[int, Outcome] = {}
        self._too_much_room: dict[int, float] = {}

    def fits(self, cycle_s: int, tries: int) -> Outcome:
        """Whether there is any order. With no tries, it tells what is known already."""
        if cycle_s < self._planner.least_cycle_s:
            return Outcome.IMPOSSIBLE
        for attempt in range(tries):
            if cycle_s not in self._found:
                self._without_room(cycle_s, attempt)
        return self._found.get(cycle_s, Outcome.FAILS)

    def roomiest(self, cycle_s: int, attempt: int) -> Order | None:
        if self.fits(cycle_s, tries=attempt + 1) is not Outcome.PASSES:
            return None
        # The roomiest order is not always the best, so every other attempt asks for less.
        rooms = _ROOMS[:-1] if attempt % 2 else _ROOMS
        return self._with_room(cycle_s, attempt, rooms) or self._without_room(cycle_s, attempt)

    def _with_room(self, cycle_s: int, attempt: int, rooms: Sequence[float]) -> Order | None:
        best = None
        for room in rooms:
            if room >= self._too_much_room.get(cycle_s, math.inf):
                break
            order = self._planner.any_order(cycle_s, attempt, room)
            if order.is_impossible:
                self._too_much_room[cycle_s] = room
            if not order.values:
                break
            best = order
        return best

    def _without_room(self, cycle_s: int, attempt: int) -> Order | None:
        if (cycle_s, attempt) not in self._plain:
            order = self._planner.any_order(cycle_s, attempt)
            if order.values:
                self._found[cycle_s] = Outcome.PASSES
            elif order.is_impossible:
                self._found[cycle_s] = Outcome.IMPOSSIBLE
            self._plain[cycle_s, attempt] = order if order.values else None
        return self._plain[cycle_s, attempt]
