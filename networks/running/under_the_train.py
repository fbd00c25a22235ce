"""The gradient that a train feels: the mean under its whole length, with its mass spread evenly.

A train of 700 m has at most 150 m of itself on a ramp of 150 m. So it feels 25 ‰ as 25 × 150 / 700 = 5.4 ‰.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain

from networks.model.network import Network
from networks.model.trains import TrainType
from networks.running.segments import NOISE_M, Segment, Segments, segments_of

# A mean that changes by less than this along a segment is steady.
_NOISE_PERMILLE = 1e-9


def felt(
    network: Network, kind: TrainType, path: Sequence[str], ground: Sequence[Segments], sections: Sequence[Segments]
) -> Iterator[Segments]:
    """The `sections` of a path that never reverses, with the gradients that hold for each place of the head.

    `ground` has the same sections as they are built. Curves are counted in the gradients.
    """
    behind = list(_behind(network, kind, path))
    track = list(chain(*reversed(behind), *ground))
    if not kind.length_m or len({(own.gradient_permille, own.curve_permille) for own in track}) == 1:
        yield from sections
        return
    climb = _Climb(track, kind.length_m)
    start_m = sum(segments[-1].end_m for segments in behind)
    for segments in sections:
        yield tuple(climb.pieces(segments, start_m))
        start_m += segments[-1].end_m


def _behind(network: Network, kind: TrainType, path: Sequence[str]) -> Iterator[Segments]:
    """The sections on which the train stands as it starts, nearest first, as far as only one leads there."""
    station, ahead = path[:2]
    left_m = kind.length_m or 0
    while left_m > 0 and network.graph.degree[station] == 2:
        before = next(other for other in network.graph[station] if other != ahead)
        yield segments_of(network, kind, before, station)
        left_m -= network.section(before, station).length_km * 1000
        station, ahead = before, station


class _Climb:
    """The height gained along some track, in thousandths of a metre. Its first gradient goes on behind it."""

    def __init__(self, ground: Sequence[Segment], length_m: float) -> None:
        self._length_m = length_m
        self._permilles = [ground[0].resistance_permille]
        self._changes_m = [0.0]
        self._heights = [0.0]
        at_m = 0.0
        for segment in ground:
            if segment.resistance_permille != self._permilles[-1]:
                self._heights.append(self._height(at_m))
                self._changes_m.append(at_m)
                self._permilles.append(segment.resistance_permille)
            at_m += segment.length_m
        # The mean is straight between the places where the head or the tail meets another gradient.
        self._bends_m = sorted(at_m + behind_m for at_m in self._changes_m[1:] for behind_m in (0, length_m))

    def pieces(self, segments: Segments, start_m: float) -> Iterator[Segment]:
        """The segments of a section that begins `start_m` along the track, cut wherever the mean bends."""
        from_permille = self._mean_permille(start_m)
        for segment in segments:
            first = bisect_right(self._bends_m, start_m + segment.start_m + NOISE_M)
            last = bisect_left(self._bends_m, start_m + segment.end_m - NOISE_M)
            from_m = segment.start_m
            for to_m in (*(bend_m - start_m for bend_m in self._bends_m[first:last]), segment.end_m):
                if to_m - from_m < NOISE_M and to_m != segment.end_m:
                    continue
                to_permille = self._mean_permille(start_m + to_m)
                change = to_permille - from_permille
                steepening = change / (to_m - from_m) if abs(change) > _NOISE_PERMILLE else 0
                yield Segment(from_m, to_m, segment.limit_ms, from_permille, 0, steepening)
                from_m, from_permille = to_m, to_permille

    def _mean_permille(self, head_m: float) -> float:
        return (self._height(head_m) - self._height(head_m - self._length_m)) / self._length_m

    def _height(self, at_m: float) -> float:
        change = max(bisect_right(self._changes_m, at_m) - 1, 0)
        return self._heights[change] + self._permilles[change] * (at_m - self._changes_m[change])
