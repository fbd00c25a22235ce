"""A known line with more stations, each of which divides a section."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeVar

from networks.model.network import Network, ProfileRow, Section, Station, TypeLimit
from networks.model.provenance import as_part_of
from networks.study import Study

_Row = TypeVar("_Row", ProfileRow, TypeLimit)


class Split(NamedTuple):
    """A new station, `km` from the start of its section."""

    station: Station
    km: float


def can_split(line: Study) -> bool:
    """Not if other tables refer to the sections."""
    has_layouts = any(station.platforms or station.routes for station in line.network.stations.values())
    return not (has_layouts or line.run_times or line.closures or line.incidents or line.lines)


def with_splits(line: Study, splits: Mapping[Section, Sequence[Split]]) -> Study:
    """Each section's splits are in order from its start."""
    stations = []
    for station in line.network.stations.values():
        onward = (own for section, own in splits.items() if section.start == station.name)
        stations += [station, *(split.station for own in onward for split in own)]
    sections: list[Section] = []
    for section in line.network.sections:
        sections += _parts(section, splits[section]) if section in splits else [section]
    return replace(line, network=Network(stations, sections))


def part_way(network: Network, section: Section, share: float, name: str) -> Station:
    """A station with no loop, whose place is a share of the way between those of a section's ends."""
    start, end = network.stations[section.start], network.stations[section.end]

    def between(column: str, digits: int) -> float | None:
        first, last = getattr(start, column), getattr(end, column)
        return None if None in (first, last) else float(round(first + share * (last - first), digits))

    return Station(
        name=name,
        km=between("km", 3),
        tracks=section.tracks,
        elevation_m=between("elevation_m", 3),
        lat=between("lat", 6),
        lon=between("lon", 6),
        assumed=("tracks",),
    )


def _parts(section: Section, splits: Sequence[Split]) -> Iterator[Section]:
    names = [section.start, *(split.station.name for split in splits), section.end]
    places_km = [0, *(split.km for split in splits), section.length_km]
    for (start, end), (from_km, to_km) in zip(pairwise(names), pairwise(places_km), strict=True):
        by_type = map(section.limits_of, dict.fromkeys(own.type for own in section.type_limits))
        length_km = _apart_km(from_km, to_km)
        onward_km, back_km = (
            tuple(_apart_km(from_km, km) for km in section.listed_signals_km(entry) if from_km < km < to_km)
            for entry in (section.start, section.end)
        )
        part = replace(
            section.with_listed_signals(onward_km, back_km),
            start=start,
            end=end,
            length_km=length_km,
            blocks=section.blocks and max(int(section.blocks * length_km / section.length_km), 1),
            profile=_between(section.profile, from_km, to_km),
            type_limits=tuple(own for limits in by_type for own in _between(limits, from_km, to_km)),
        )
        yield as_part_of(section, part)


def _between(rows: Sequence[_Row], from_km: float, to_km: float) -> tuple[_Row, ...]:
    """The rows that hold on a part of a section, measured from its start."""
    first = max(sum(row.km <= from_km for row in rows) - 1, 0)
    return tuple(replace(row, km=max(_apart_km(from_km, row.km), 0.0)) for row in rows[first:] if row.km < to_km)


def _apart_km(from_km: float, to_km: float) -> float:
    """Without the last digits that subtraction leaves, which would be saved."""
    return round(to_km - from_km, 9)
