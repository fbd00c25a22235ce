"""Which system each section has, and where a train can be held on it.

Moving block has no signals. It is stated at *gates*: places that a train claims when its stopping point reaches them,
and frees when its tail and the margin have passed. Two trains come closest where one changes speed, so a few gates
stand for all the places in between.
"""

from itertools import pairwise

from networks.model.network import Section
from networks.model.settings.operation import Signalling
from networks.model.signalling import SYSTEMS, System

# A train that gathers speed is closest to a faster one behind it on the way. Gates this far from the station, and then
# twice as far apart each time, find that place to within a few seconds.
_FIRST_GATE_M = 300
# The last gate is at the station, but must lie inside the section.
_LAST_GATE_M = 1
# Gradients change so often that one nearer than this to a gate needs none of its own.
_GRADIENT_GATE_M = 300


class Signals:
    """The study's signalling, applied to each section. `headway_s` overrides all of it."""

    def __init__(self, settings: Signalling) -> None:
        self._settings = settings
        self.sighting_s = settings.sighting_s
        self._gates_m: dict[tuple[Section, str], tuple[float, ...]] = {}

    def system(self, section: Section) -> System | None:
        name = section.signalling or self._settings.system
        return SYSTEMS[name] if name and section.headway_s is None else None

    def overlap_m(self, section: Section) -> float:
        return self._settings.overlap_m if section.overlap_m is None else section.overlap_m

    def is_moving_block(self, section: Section) -> bool:
        system = self.system(section)
        return system is not None and not system.has_blocks

    def lets_trains_follow(self, section: Section) -> bool:
        """Whether they follow each other by blocks, by a headway or in moving block, rather than canton by canton."""
        return section.signalled or self.is_moving_block(section)

    def ends_m(self, section: Section, start: str) -> tuple[float, ...]:
        """The signals or gates that a train passes after entering at `start`, and last the end of the section."""
        if not self.is_moving_block(section):
            return section.block_ends_m(start)
        if (section, start) not in self._gates_m:
            self._gates_m[section, start] = (*_gates_m(section, start), section.length_km * 1000)
        return self._gates_m[section, start]


def _gates_m(section: Section, start: str) -> list[float]:
    length_m = section.length_km * 1000
    last_m = max(length_m - _LAST_GATE_M, length_m / 2)
    rows = sorted(section.profile, key=lambda row: row.km)
    changes_m = {row: row.km * 1000 if start == section.start else length_m - row.km * 1000 for row in rows}
    gates_m = {last_m, *(changes_m[row] for row in rows[:1] if row.speed_kmh)}
    gates_m.update(changes_m[row] for before, row in pairwise(rows) if row.speed_kmh != before.speed_kmh)
    gates_m.update(own.km * 1000 if start == section.start else length_m - own.km * 1000 for own in section.type_limits)
    at_m: float = _FIRST_GATE_M
    while at_m < last_m:
        gates_m.add(at_m)
        at_m = 2 * at_m + _FIRST_GATE_M
    for at_m in changes_m.values():
        if all(abs(at_m - gate_m) >= _GRADIENT_GATE_M for gate_m in gates_m):
            gates_m.add(at_m)
    return sorted(at_m for at_m in gates_m if _LAST_GATE_M <= at_m < last_m or at_m == last_m)
