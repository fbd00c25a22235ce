"""The `profile` table to the speeds, gradients and curves along each section."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from networks.errors import some
from networks.files.contents.names import References
from networks.files.tables import Row, Rows
from networks.model.network import Network, ProfileRow, Section, TypeLimit, span


def with_profiles(network: Network, rows: Rows) -> Network:
    """The network with its sections' profiles. Rows that are not sound are recorded as errors."""
    if not rows.rows:
        return network
    grouped = _by_section(network, rows)
    sections = []
    for section in network.sections:
        own = grouped[frozenset((section.start, section.end))]
        for_all = replace(rows, rows=[row for row in own if not row.has("type")])
        profiled = replace(section, profile=_profile(section, for_all))
        sections.append(_with_type_limits(profiled, replace(rows, rows=[row for row in own if row.has("type")])))
    return Network(network.stations.values(), sections)


def check_types(rows: Rows, types: Iterable[str]) -> None:
    """The types are known only once the trains are read, and those need the limits."""
    names = References("train type", "train_types", types)
    for row in rows:
        names.find(rows, row, "type")


def _with_type_limits(section: Section, rows: Rows) -> Section:
    """Each type's rows are a profile of their own."""
    by_type: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        by_type[row["type"].casefold()].append(row)
        for column in filter(row.has, ("gradient_permille", "radius_m")):
            rows.error(row, column, "is the same for every train. Put it in a row that has no type.")
    limits = [
        TypeLimit(own[0]["type"], row.km, row.speed_kmh)
        for _, own in sorted(by_type.items())
        for row in _profile(section, replace(rows, rows=own))
    ]
    line_kmh = [row.speed_kmh or section.speed_kmh or math.inf for row in section.profile_for("")]
    for row in rows:
        if (row["speed_kmh"] or 0) > max(line_kmh):
            message = f"has no effect: the line allows {max(line_kmh):g} km/h, and the lowest limit applies."
            rows.warn(row, "speed_kmh", f"{message} Raise the line's, and give the other types a lower one.")
    return replace(section, type_limits=tuple(limits))


def _by_section(network: Network, rows: Rows) -> dict[frozenset[str], list[Row]]:
    names = References("station", "stations", network.stations)
    grouped: dict[frozenset[str], list[Row]] = defaultdict(list)
    for row in rows:
        start, end = names.find(rows, row, "from"), names.find(rows, row, "to")
        if start is None or end is None or row.unread:
            continue
        if network.graph.has_edge(start, end):
            grouped[frozenset((start, end))].append(replace(row, values=row.values | {"from": start, "to": end}))
            continue
        neighbours = list(network.graph[start])
        remedy = f"Name a neighbour ({some(neighbours, 10)}), or add the section." if neighbours else "Add the section."
        rows.error(row, "to", f'no section joins "{start}" to "{end}". {remedy}')
    return grouped


def _profile(section: Section, rows: Rows) -> tuple[ProfileRow, ...]:
    sound: dict[float, Row] = {}
    for row in rows:
        if not _is_from_the_same_end(rows, row) or not _is_inside(section, rows, row):
            continue
        if sound.setdefault(row["km"], row) is not row:
            rows.error(row, "km", f"{row['km']:g} is already in row {sound[row['km']].number}. Merge the two rows.")
    profile = [
        ProfileRow(km, row["speed_kmh"], row["gradient_permille"], row["radius_m"]) for km, row in sorted(sound.items())
    ]
    if profile and rows.rows[0]["from"] != section.start:
        return _from_the_other_end(profile, section.length_km)
    return tuple(profile)


def _is_from_the_same_end(rows: Rows, row: Row) -> bool:
    """Each row holds until the next, so two that face one another would both claim the track between them."""
    first = rows.rows[0]
    if row["from"] == first["from"]:
        return True
    where = f"row {first.number}" if first.file == row.file else f"row {first.number} of {first.file or rows.label}"
    message = f'{where} measures {span(first["from"], first["to"])} from "{first["from"]}".'
    rows.error(row, "from", f"{message} Measure all its rows from one end: a profile serves both directions.")
    return False


def _is_inside(section: Section, rows: Rows, row: Row) -> bool:
    if row["km"] > section.length_km:
        message = f"{row['km']:g} km is beyond this section of {section.length_km:g} km."
        rows.error(row, "km", f'{message} Measure from "{row["from"]}", in kilometres.')
    elif row["km"] == section.length_km:
        rows.warn(row, "km", "ignored, because the section ends here and a row holds for what follows it. Delete it.")
    return bool(row["km"] < section.length_km)


def _from_the_other_end(profile: list[ProfileRow], length_km: float) -> tuple[ProfileRow, ...]:
    """Each stretch now begins where it ended, and uphill is downhill."""
    if profile[0].km > 0:
        profile = [ProfileRow(0.0), *profile]
    ends_km = [*(row.km for row in profile[1:]), length_km]
    turned = []
    for row, end_km in zip(profile, ends_km, strict=True):
        gradient_permille = -row.gradient_permille if row.gradient_permille else row.gradient_permille
        turned.append(replace(row, km=round(length_km - end_km, 9), gradient_permille=gradient_permille))
    return tuple(reversed(turned))
