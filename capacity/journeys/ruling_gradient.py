"""The ruling gradient: the steepest climb under the whole train, curves included. It sets the train's load."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from capacity.journeys.runs import Run
from networks.model.network import span
from networks.model.trains import TrainType
from networks.running.curves import Stalled, fastest
from networks.running.segments import Segment, Segments
from networks.running.traction import Traction
from networks.running.under_the_train import felt

# Beyond these, nothing that runs on rails is limited by the gradient.
_FASTEST_MS = 600 / 3.6
_HEAVIEST_T = 200_000
# Gradients that agree to this many decimals are equal.
_DIGITS = 6


class RulingGradient(NamedTuple):
    """The track under the train begins `km` from the start of the run. The last two need a mass and a climb."""

    gradient_permille: float
    section: str
    km: float
    length_km: float
    limit_kmh: float | None
    balancing_kmh: float | None = None
    heaviest_start_t: int | None = None


def ruling_gradient(run: Run) -> RulingGradient:
    """Of equally steep stretches, the longest. It is not above 0 where the run never climbs."""
    ruling = max(_stretches(run), key=lambda stretch: (stretch.gradient_permille, stretch.length_km))
    if run.type.mass_t is None or ruling.gradient_permille <= 0:
        return ruling
    balancing_ms = run.traction.steady_ms(_FASTEST_MS, ruling.gradient_permille)
    return ruling._replace(
        balancing_kmh=balancing_ms * 3.6 if balancing_ms < _FASTEST_MS else None,
        heaviest_start_t=_heaviest_start_t(run.type, ruling.gradient_permille),
    )


def _stretches(run: Run) -> list[RulingGradient]:
    """Each reaches from the tail, as the train first feels it, to the head as it last does, within one section."""
    stretches = []
    sections = felt(run.study.network, run.type, run.path, run.ground, run.ground)
    for leg, start_km, segments in zip(run.legs, run.distances_km, sections, strict=False):
        for _, group in groupby(_steady_parts(segments), lambda part: round(part.resistance_permille, _DIGITS)):
            alike = list(group)
            tail_m = max(alike[0].start_m - (run.type.length_m or 0), 0)
            limit_ms = max(part.limit_ms for part in alike)
            stretch = RulingGradient(
                gradient_permille=round(alike[0].resistance_permille, _DIGITS) + 0.0,  # which turns -0 into 0
                section=span(leg.start, leg.end),
                km=start_km + tail_m / 1000,
                length_km=(alike[-1].end_m - tail_m) / 1000,
                limit_kmh=limit_ms * 3.6 if limit_ms < math.inf else None,
            )
            stretches.append(stretch)
    return stretches


def _steady_parts(segments: Segments) -> Iterator[Segment]:
    """A gradient that changes is steepest at one of its ends, so those stand for it."""
    for segment in segments:
        if not segment.steepening:
            yield segment
            continue
        for at_m in (segment.start_m, segment.end_m):
            yield Segment(at_m, at_m, segment.limit_ms, segment.permille_at(at_m))


def _heaviest_start_t(kind: TrainType, permille: float) -> int | None:
    """In whole tonnes, for the whole train. A resistance that is given stays as it is."""
    if _starts(replace(kind, mass_t=_HEAVIEST_T), permille):
        return None
    does_t, fails_t = 0, _HEAVIEST_T
    while fails_t - does_t > 1:
        mass_t = (does_t + fails_t) // 2
        if _starts(replace(kind, mass_t=mass_t), permille):
            does_t = mass_t
        else:
            fails_t = mass_t
    return does_t


def _starts(kind: TrainType, permille: float) -> bool:
    """Whether it covers its first metre, by the rule that finds every other stall."""
    try:
        fastest(Traction(kind), (Segment(0, 1, _FASTEST_MS, permille),), 0, math.inf)
    except Stalled:
        return False
    return True
