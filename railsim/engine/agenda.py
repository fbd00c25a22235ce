"""What is still to happen in a compiled run, in SimPy's order."""

from heapq import heappop, heappush
from typing import NamedTuple

from railsim.compiling.objects import compiled

# Up to so many events, keeping them sorted is quicker than a heap.
_RING = 64
_LAST = _RING - 1  # as a mask, it goes round the ring


class Event(NamedTuple):
    """Something of this `kind` happens to a journey. `serial` keeps equals in the order in which they were added."""

    time_s: int
    precedence: int
    serial: int
    kind: int
    journey: int


@compiled
class Agenda:
    """A line has few trains under way at once. Their events are sorted in a ring, and all the rest are in a heap."""

    _ring: list[Event]
    _first: int  # the events in the ring count from here up to just before `_end`, round and round
    _end: int
    _heap: list[Event]
    _serial: int

    def __init__(self) -> None:
        self._ring = [Event(0, 0, 0, 0, 0)] * _RING
        self._first = self._end = 0
        self._heap = []
        self._serial = 0

    @property
    def is_empty(self) -> bool:
        return self._first == self._end and not self._heap

    def add_distant(self, time_s: int, precedence: int, kind: int, journey: int) -> None:
        """An event that would only be in the way in the ring."""
        self._serial += 1
        heappush(self._heap, Event(time_s, precedence, self._serial, kind, journey))

    def add(self, time_s: int, precedence: int, kind: int, journey: int) -> None:
        ring, first, hole = self._ring, self._first, self._end
        if hole - first == _RING:
            self.add_distant(time_s, precedence, kind, journey)
            return
        self._serial += 1
        self._end += 1
        event = Event(time_s, precedence, self._serial, kind, journey)
        while hole > first and event < ring[(hole - 1) & _LAST]:
            ring[hole & _LAST] = ring[(hole - 1) & _LAST]
            hole -= 1
        ring[hole & _LAST] = event

    def pop(self) -> Event:
        event = self._ring[self._first & _LAST]
        if self._first == self._end or (len(self._heap) > 0 and self._heap[0] < event):
            return heappop(self._heap)
        self._first += 1
        return event
