"""Stretches of a route, and how many tracks lie side by side along it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import grey_closing, grey_opening

from networks.exchange.osm.route.extract import Indices

CELL_M = 5
# A track that is there for less than this is a crossover, and a shorter gap is a flaw of the drawing.
SHORTEST_TRACK_M, _SHORTEST_GAP_M = 105, 25


class Stretch(NamedTuple):
    start_m: float
    end_m: float

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m

    @property
    def middle_m(self) -> float:
        return (self.start_m + self.end_m) / 2

    def distance_m(self, along_m: float) -> float:
        return max(self.start_m - along_m, along_m - self.end_m, 0)

    def within(self, other: "Stretch") -> "Stretch":
        """The part in common. Its length is negative if there is none."""
        return Stretch(max(self.start_m, other.start_m), min(self.end_m, other.end_m))

    def widened(self, by_m: float) -> "Stretch":
        return Stretch(self.start_m - by_m, self.end_m + by_m)


class Count:
    """Each of the `tracks` covers a stretch. The route itself is always there."""

    def __init__(self, length_m: float, tracks: Iterable[Stretch]) -> None:
        counts = np.zeros(cell_at(length_m) + 1, dtype=np.int64)
        for track in tracks:
            counts[cell_at(track.start_m) : cell_at(track.end_m)] += 1
        counts = grey_closing(np.maximum(counts, 1), size=cell_at(_SHORTEST_GAP_M))
        self._counts: Indices = grey_opening(counts, size=cell_at(SHORTEST_TRACK_M))

    def least(self, stretch: Stretch) -> int:
        return int(self._over(stretch).min())

    def most(self, stretch: Stretch) -> int:
        return int(self._over(stretch).max())

    def stretches_over(self, tracks: int) -> list[Stretch]:
        """Where there are more tracks than these."""
        edges = np.flatnonzero(np.diff(self._counts > tracks, prepend=False, append=False))
        return [Stretch(start_m, end_m) for start_m, end_m in (edges * CELL_M).reshape(-1, 2).tolist()]

    def _over(self, stretch: Stretch) -> Indices:
        """The cells that a track over the stretch would cover, and at least one."""
        first = max(cell_at(stretch.start_m), 0)
        return self._counts[first : max(cell_at(stretch.end_m), first + 1)]


def cell_at(along_m: float) -> int:
    return round(along_m / CELL_M)
