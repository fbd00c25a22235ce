"""What is still to happen in a compiled run, in SimPy's order."""

from heapq import heappop, heappush
from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.track.movement import Movement

# Up to so many events, keeping them sorted is quicker than a heap.
_RING = 64
_LAST = _RING - 1  # as a mask, it goes round the ring


class Event(NamedTuple):
    """Something of this `kind` happens to a train. `serial` keeps equals in the order in which they were added."""

    time_s: int
    precedence: int
    serial: int
    kind: int
    movement: Movement


@compiled
class Agenda:
    """A line has few trains under way at once. Their events are sorted in a ring, and all the rest are in a heap.

    An event is filed only when the next is added, or when it may be the first. So the processor can start on the next
    train before it has worked out this one's time, which saves a tenth of a run.
    """

    _latest: Event  # not yet filed, if `_has_latest`
    _has_latest: bool
    _ring: list[Event]
    _first: int  # the events in the ring count from here up to just before `_end`, round and round
    _end: int
    _heap: list[Event]
    _serial: int

    def __init__(self, anyone: Movement) -> None:
        """Compiled code cannot leave a place empty, so those not in use name `anyone`."""
        self._latest = Event(0, 0, 0, 0, anyone)
        self._has_latest = False
        self._ring = [self._latest] * _RING
        self._first = self._end = 0
        self._heap = []
        self._serial = 0

    @property
    def is_empty(self) -> bool:
        return self._first == self._end and not self._heap and not self._has_latest

    def add_distant(self, time_s: int, precedence: int, kind: int, movement: Movement) -> None:
        """An event that would only be in the way in the ring."""
        self._serial += 1
        heappush(self._heap, Event(time_s, precedence, self._serial, kind, movement))

    def add(self, time_s: int, precedence: int, kind: int, movement: Movement) -> None:
        if self._has_latest:
            self._file(self._latest)
        self._serial += 1
        self._latest = Event(time_s, precedence, self._serial, kind, movement)
        self._has_latest = True

    def pop(self) -> Event:
        event = self._ring[self._first & _LAST]
        if self._has_latest and (self._first == self._end or self._latest < event):
            self._file(self._latest)
            self._has_latest = False
            event = self._ring[self._first & _LAST]
        if self._first == self._end or (len(self._heap) > 0 and self._heap[0] < event):
            return heappop(self._heap)
        self._first += 1
        return event

    def _file(self, event: Event) -> None:
        ring = self._ring
        first = self._first
        hole = self._end
        if hole - first == _RING:
            heappush(self._heap, event)
            return
        self._end += 1
        while hole > first and event < ring[(hole - 1) & _LAST]:
            ring[hole & _LAST] = ring[(hole - 1) & _LAST]
            hole -= 1
        ring[hole & _LAST] = event
