"""Known running times, and the limits that they cannot beat.

10 km at 30 km/h take 1,200 s, so a known time of 420 s gives way. But a time is evidence too: a limit that is only
assumed, or is still as a map gave it, does not overrule one.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

from networks.model.network import Network, Section
from networks.model.provenance import is_open
from networks.model.trains import TrainType
from networks.running.segments import segments_on

# From one station to its neighbour, for one type of train or (None) for all.
Timed = tuple[str, str, str | None]
KnownTimes = Mapping[Timed, float]

_NOISE_S = 1e-6


def known_s(known: KnownTimes, kind: TrainType, start: str, end: str) -> float | None:
    return known.get((start, end, kind.name)) or known.get((start, end, None))


def least_s(network: Network, kind: TrainType, start: str, end: str) -> float:
    """Length over speed, by the line's confirmed limits and the type's top speed. It is 0 if there are none."""
    section = network.section(start, end)
    if not (section.speed_kmh or section.profile or section.type_limits or kind.max_speed_kmh):
        return 0
    segments = segments_on(_confirmed(section), kind, start)
    return sum(segment.length_m / segment.limit_ms for segment in segments)


def as_timed(kind: TrainType) -> TrainType:
    """The type, as far as it binds a time that is known for it by name: without an assumed top speed."""
    return replace(kind, max_speed_kmh=None) if "max_speed_kmh" in kind.assumed else kind


def gives_way(network: Network, known: KnownTimes, kind: TrainType, start: str, end: str) -> bool:
    """Whether a time is known, and the limits make it impossible."""
    run_s = known_s(known, kind, start, end)
    if run_s is None:
        return False
    bound = as_timed(kind) if (start, end, kind.name) in known else kind
    return run_s < least_s(network, bound, start, end) - _NOISE_S


def _confirmed(section: Section) -> Section:
    if not (section.assumed or section.mapped):
        return section
    if is_open(section, "profile"):
        rows = tuple(replace(row, speed_kmh=row.speed_kmh and math.inf) for row in section.profile)
        section = replace(section, profile=rows)
    return replace(section, speed_kmh=None) if is_open(section, "speed_kmh") else section
