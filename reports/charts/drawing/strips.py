"""A line cut into strips that fit across a page, with its stations at their true distance."""

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from networks.model.network import Network, Section
from reports.charts.drawing.layout import Branch, branches

LEFT_PIXELS = 92
STRIP_PIXELS = 730
# The scale gives a section of mean length at least this much.
_SECTION_PIXELS = 55


class Span(NamedTuple):
    """A section on a strip. Its start may be on the right."""

    section: Section
    start_x: float
    end_x: float

    @property
    def left(self) -> float:
        return min(self.start_x, self.end_x)

    @property
    def right(self) -> float:
        return max(self.start_x, self.end_x)

    def x_at(self, km: float) -> float:
        """`km` counts from the section's start."""
        return self.start_x + (self.end_x - self.start_x) * km / self.section.length_km


class Strip(NamedTuple):
    """Each station's `km`, its own or else along its branch, and its `x` on the page."""

    km: dict[str, float]
    x: dict[str, float]
    spans: list[Span]

    def spread(self, pixels: float) -> dict[str, float]:
        """Each station's `x`, moved aside until it is so far from the next. Empty if there is no room for that."""
        if (len(self.x) - 1) * pixels > STRIP_PIXELS:
            return {}
        pushed = accumulate(self.x.values(), lambda before, x: max(x, before + pixels))
        last_x = LEFT_PIXELS + STRIP_PIXELS
        return {
            name: min(x, last_x - (len(self.x) - visit) * pixels)
            for visit, (name, x) in enumerate(zip(self.x, pushed, strict=True), 1)
        }


def strips_of(network: Network) -> Iterator[Strip]:
    """The longest branch comes first. The strips of one branch have one scale."""
    for branch in sorted(branches(network), key=len, reverse=True):
        if len(branch) < 2:
            continue
        km = dict(zip(branch, network.distances_km(branch), strict=True))
        places_km = dict(zip(branch, network.places_km(branch), strict=True))
        parts = _cut(branch, km)
        pixels_per_km = STRIP_PIXELS / max(km[part[-1]] - km[part[0]] for part in parts)
        for part in parts:
            x = {name: LEFT_PIXELS + (km[name] - km[part[0]]) * pixels_per_km for name in part}
            sections = [network.section(*step) for step in pairwise(part)]
            spans = [Span(section, x[section.start], x[section.end]) for section in sections]
            yield Strip({name: places_km[name] for name in part}, x, spans)


def _cut(branch: Branch, km: dict[str, float]) -> list[Branch]:
    """At the stations nearest to even shares of its length."""
    count = math.ceil((len(branch) - 1) * _SECTION_PIXELS / STRIP_PIXELS)

    def nearest(to_km: float) -> int:
        return min(range(len(branch)), key=lambda visit: abs(km[branch[visit]] - to_km))

    cuts = sorted({nearest(km[branch[-1]] * part / count) for part in range(count + 1)})
    return [branch[first : last + 1] for first, last in pairwise(cuts)]
