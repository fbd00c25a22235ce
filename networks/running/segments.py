"""A path as a train meets it: pieces of track, each with one speed limit and one gradient."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from networks.model.network import Network, Section
from networks.model.trains import TrainType

# A curve of radius r resists like a gradient of this over r.
_CURVE_PERMILLE_M = 800
NOISE_M = 1e-6


class Segment(NamedTuple):
    """From `start_m` to `end_m` of a section. `gradient_permille` is uphill, and `curve_permille` adds to it.

    Under a long train the gradient changes as it moves on, by `steepening` ‰ a metre from the start.
    """

    start_m: float
    end_m: float
    limit_ms: float
    gradient_permille: float = 0
    curve_permille: float = 0
    steepening: float = 0

    @property
    def length_m(self) -> float:
        return self.end_m - self.start_m

    @property
    def resistance_permille(self) -> float:
        """At its start."""
        return self.gradient_permille + self.curve_permille

    @property
    def steepest_permille(self) -> float:
        return max(self.resistance_permille, self.permille_at(self.end_m))

    def permille_at(self, at_m: float) -> float:
        return self.gradient_permille + self.curve_permille + self.steepening * (at_m - self.start_m)

    def beyond(self, at_m: float) -> "Segment":
        gradient_permille = self.gradient_permille + self.steepening * (at_m - self.start_m)
        return self._replace(start_m=at_m, gradient_permille=gradient_permille)


Segments = tuple[Segment, ...]


class _Restriction(NamedTuple):
    """A limit behind the head that holds until the head is at `until_m`."""

    until_m: float
    limit_ms: float


def segments_of(network: Network, kind: TrainType, start: str, end: str) -> Segments:
    """A section from `start` to `end`. Where nothing limits the speed, the limit is infinite."""
    section = network.section(start, end)
    mean_permille = 0.0
    if all(row.gradient_permille is None for row in section.profile):
        mean_permille = _mean_gradient_permille(network, section.start, section.end)
    return segments_on(section, kind, start, mean_permille)


def segments_on(section: Section, kind: TrainType, start: str, mean_permille: float = 0) -> Segments:
    """The same, without regard to the heights of its stations."""
    length_m = section.length_km * 1000
    rows = section.profile_for(kind.name)
    segments = []
    for row, (start_m, end_m) in zip(rows, pairwise([*(row.km * 1000 for row in rows), length_m]), strict=True):
        limit_kmh = min(row.speed_kmh or section.speed_kmh or math.inf, kind.max_speed_kmh or math.inf)
        gradient_permille = row.gradient_permille or mean_permille
        curve_permille = _CURVE_PERMILLE_M / row.radius_m if row.radius_m else 0
        end_m = min(end_m, length_m)
        if start != section.start:
            start_m, end_m = length_m - end_m, length_m - start_m
            gradient_permille = -gradient_permille
        if end_m > start_m:
            segments.append(Segment(start_m, end_m, limit_kmh / 3.6, gradient_permille, curve_permille))
    return tuple(sorted(segments))


def _mean_gradient_permille(network: Network, start: str, end: str) -> float:
    from_m, to_m = network.stations[start].elevation_m, network.stations[end].elevation_m
    if from_m is None or to_m is None:
        return 0
    return (to_m - from_m) / network.section(start, end).length_km


def with_tail(sections: Sequence[Segments], length_m: float) -> Iterator[Segments]:
    """Sections in a row, with the limits that hold for the head: each lasts until the tail has cleared it."""
    behind: list[_Restriction] = []
    for segments in sections:
        pieces: list[Segment] = []
        for segment in segments:
            pieces += _restricted(segment, behind)
            behind = [own for own in behind if own.until_m > segment.end_m and own.limit_ms < segment.limit_ms]
            behind.append(_Restriction(segment.end_m + length_m, segment.limit_ms))
        yield tuple(pieces)
        behind = [own._replace(until_m=own.until_m - segments[-1].end_m) for own in behind]


def _restricted(segment: Segment, behind: list[_Restriction]) -> Iterator[Segment]:
    """`behind` is in order, and each of its limits is higher and lasts longer than the one before."""
    start_m = segment.start_m
    for until_m, limit_ms in behind:
        if limit_ms >= segment.limit_ms or until_m <= start_m + NOISE_M:
            continue
        if until_m >= segment.end_m - NOISE_M:
            yield segment._replace(start_m=start_m, limit_ms=limit_ms)
            return
        yield segment._replace(start_m=start_m, end_m=until_m, limit_ms=limit_ms)
        start_m = until_m
    yield segment._replace(start_m=start_m)
