"""A moment of a journey, in terms of its arrivals and departures."""

from collections.abc import Sequence
from typing import NamedTuple


class Instant(NamedTuple):
    """A moment of a journey: `share` / `of` of the way from one event to the next, plus `offset_s`.

    Event 2i is the arrival at the path's station i and 2i + 1 the departure.
    """

    event: int
    share: int = 0
    of: int = 1
    offset_s: int = 0

    @property
    def events(self) -> range:
        """Those that it moves with. A signal lies between a departure and an arrival, and moves with both."""
        return range(self.event, self.event + 1 + bool(self.share))

    def at(self, times_s: Sequence[int]) -> int:
        time = times_s[self.event] + self.offset_s
        if self.share:
            time += self.share * (times_s[self.event + 1] - times_s[self.event]) // self.of
        return time
