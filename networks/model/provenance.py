"""Who said so. A timetable may correct what a map states or an import assumes, but never what a user typed.

A section that the map gives two tracks has `tracks=2` in its `mapped` cell. Once a user writes 1 in `tracks`, the two
differ, and the value is the user's.
"""

from dataclasses import replace
from typing import Any, TypeVar

from networks.model.network import Network, Section, Station
from networks.model.signalling import SYSTEMS

Row = TypeVar("Row", Station, Section)
_SIGNALLING = ("headway_s", "blocks", "signals_km")
# These say more of the signals, where they are filled in.
_DETAILS = ("signals_back_km", "signalling")


def as_mapped(network: Network) -> Network:
    """The network, with a record of each value that a timetable could revise and that is not marked as assumed."""
    stations = [_recorded(station, ["tracks"]) for station in network.stations.values()]
    sections = []
    for section in network.sections:
        profile = ["profile"] if section.profile else []
        columns = ["tracks", "speed_kmh", *profile, _signalling_column(section), *_details(section)]
        sections.append(_recorded(section, columns))
    return Network(stations, sections)


def with_mapped_speeds(section: Section) -> Section:
    """The section, with a record of its speed limits alone."""
    return _recorded(section, ["speed_kmh", "profile"] if section.profile else ["speed_kmh"])


def as_part_of(whole: Section, part: Section) -> Section:
    """Whatever is still as the map gave it in a section is so in each of its parts."""
    columns = [item.partition("=")[0] for item in whole.mapped]
    return _recorded(part, [column for column in columns if is_open(whole, column)])


def is_open(row: Station | Section, column: str) -> bool:
    """Whether a value is marked as assumed, or is still as the map gave it."""
    return column in row.assumed or _item(row, column) in row.mapped


def has_open_speed(section: Section) -> bool:
    has_limits = any(row.speed_kmh for row in section.profile)
    return is_open(section, "speed_kmh") and (not has_limits or is_open(section, "profile"))


def has_open_signalling(section: Section) -> bool:
    if not all(is_open(section, column) for column in _details(section)):
        return False
    if section.signalled:
        return is_open(section, _signalling_column(section))
    return any(is_open(section, column) for column in _SIGNALLING)


def has_unknown_signalling(section: Section) -> bool:
    """Moving block needs no signals, and a system that a user typed is not to be overridden."""
    if section.signalling and not (SYSTEMS[section.signalling].has_blocks and is_open(section, "signalling")):
        return False
    return not section.signalled and any(column in section.assumed for column in _SIGNALLING)


def assuming(row: Row, column: str, **others: Any) -> Row:
    """The row with a column marked as assumed. The map's record of it goes, so that deleting the mark confirms it."""
    replaced = (*_SIGNALLING, *_DETAILS) if column in _SIGNALLING else (column,)
    mapped = tuple(item for item in row.mapped if item.partition("=")[0] not in replaced)
    return replace(row, assumed=tuple(dict.fromkeys((*row.assumed, column))), mapped=mapped, **others)


def with_signals_beside_headways(network: Network) -> Network:
    """A halt is assumed to have no signals only to join the blocks beside it, and a headway leaves none to join."""
    halts = [
        replace(station, signals=True, assumed=tuple(column for column in station.assumed if column != "signals"))
        for name, station in network.stations.items()
        if "signals" in station.assumed and any(section.headway_s for section in network.sections_at(name))
    ]
    return network.changed(halts) if halts else network


def _signalling_column(section: Section) -> str:
    """The column that is in force."""
    if section.headway_s is not None:
        return "headway_s"
    return "blocks" if section.blocks and not section.signals_km else "signals_km"


def _details(section: Section) -> list[str]:
    return [column for column in _DETAILS if getattr(section, column)]


def _recorded(row: Row, columns: list[str]) -> Row:
    return replace(row, mapped=tuple(_item(row, column) for column in columns if column not in row.assumed))


def _item(row: Station | Section, column: str) -> str:
    value = getattr(row, column)
    if isinstance(value, str):
        return f"{column}={value}"
    if column == "profile":
        value = tuple(own.speed_kmh for own in value if own.speed_kmh)
    elif isinstance(row, Station) and row.platforms:
        value = len(row.platforms)
    numbers = value if isinstance(value, tuple) else (value,)
    return f"{column}={' '.join(f'{number:g}' for number in numbers if number is not None)}"
