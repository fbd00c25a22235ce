"""A scenario names a `base` study, and gives only the rows and settings that change."""

from dataclasses import replace
from functools import cache
from itertools import pairwise
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from networks.bundled import example_path, examples
from networks.errors import Problem, StudyError
from networks.files.contents.passengers import as_list
from networks.files.options import Entry
from networks.files.sheets.nesting import too_deep
from networks.files.sheets.sheet import fold
from networks.files.sources import open_source
from networks.files.tables import Findings, Row, Rows, parse_table
from networks.model import limits, schema

_REMOVE = schema.Column("remove", "flag", "Takes the base study's row away.", also=("eliminar",))

_EITHER_WAY = (schema.SECTIONS.name, schema.CLOSURES.name)
_LISTED_SIGNALS = ("signals_km", "signals_back_km")


Tables = dict[str, Rows | None]


class Layers(NamedTuple):
    """A study's tables and settings, with those of its bases under them. A table that cannot be read is None.

    `bases` has the tables as each base has them, the lowest first.
    """

    tables: Tables
    entries: list[Entry]
    paths: list[Path]
    findings: Findings
    bases: tuple[Tables, ...] = ()


def read_layers(source: str | PathLike[str], above: Layers | None = None, encoding: str | None = None) -> Layers:
    found = open_source(source, encoding)
    findings = above.findings if above else Findings()
    findings.errors += found.findings.errors
    findings.warnings += found.findings.warnings
    if above:
        found.sheets = {
            name: replace(sheet, label=f"{found.path.name}/{sheet.label}") for name, sheet in found.sheets.items()
        }
        found.entries = [
            entry._replace(file=f"{found.path.name}/{entry.file}")
            for entry in found.entries
            if fold(entry.key) != "name"
        ]
    layers = Layers({}, [], [*(above.paths if above else ()), found.path], findings)
    if len(layers.paths) > limits.MAX_NESTING:
        raise StudyError(too_deep(layers.paths[0].name, "Give it a base that rests on fewer other scenarios."))
    if base := found.base:
        beside = ((found.path if found.path.is_dir() else found.path.parent) / str(base.value)).resolve()
        is_example = base.value in examples() and (beside in layers.paths or not beside.exists())
        if not is_example and (beside in layers.paths or not beside.exists()):
            fault = "leads back to this study" if beside.exists() else "is not there"
            message = f'"{base.value}" {fault}. Give the path of another study from this one, or an example\'s name.'
            raise StudyError(Problem(base.file, message, base.row, "base"))
        layers = read_layers(example_path(base.value) if is_example else beside, layers, encoding)
        layers = layers._replace(bases=(*layers.bases, dict(layers.tables)))
    for name, sheet in found.sheets.items():
        table = schema.TABLES[name]
        sheet = as_list(sheet, findings) if table is schema.DEMAND else sheet
        rows = parse_table(_as_changes(table) if base else table, sheet, findings)
        layers.tables[name] = _merged(table, _under(name, layers), rows) if base and rows else rows
    layers.tables.update(dict.fromkeys(found.unreadable))
    return layers._replace(entries=[*layers.entries, *(entry for entry in found.entries if entry is not base)])


@cache
def _as_changes(table: schema.Table) -> schema.Table:
    """Only what finds the row is required."""
    if not table.key:
        return table
    return replace(
        table, columns=(*(replace(c, required=c.required and c.name in table.key) for c in table.columns), _REMOVE)
    )


def _under(name: str, layers: Layers) -> list[Row]:
    if rows := layers.tables.get(name):
        return [replace(row, file=row.file or rows.label) for row in rows]
    if name == "sections" and (stations := layers.tables.get("stations")):
        return [
            Row(b.number, {"from": a["station"], "to": b["station"]}, (), b.file or stations.label)
            for a, b in pairwise(stations)
        ]
    return []


def _kept_of_section(base: Row, changes: Rows, row: Row) -> dict[str, Any]:
    """The base's cells, less the signalling that the row replaces: a blank cell cannot clear it."""
    replaced: tuple[str, ...] = ()
    if listed := next(filter(row.has, _LISTED_SIGNALS), None):
        # New signals for the section replace those of both directions.
        replaced = ("blocks", "headway_s", *(_LISTED_SIGNALS if row.has("signals_km") else ()))
        if str(row["from"]).casefold() != str(base["from"]).casefold():
            message = f'the base study measures this section from "{base["from"]}".'
            changes.error(row, listed, f"{message} Swap from and to, and give the distances from there.")
    elif row.has("blocks") or row.has("headway_s"):
        replaced = _LISTED_SIGNALS
    if row.has("signalling"):
        replaced += ("headway_s",)
    kept = {name: value for name, value in base.values.items() if name not in replaced}
    if "assumed" in kept:
        kept["assumed"] = tuple(name for name in kept["assumed"] if name not in replaced)
    return kept


def _merged(table: schema.Table, under: list[Row], changes: Rows) -> Rows:
    """A filled cell overrides the base's. A train in the timetable is replaced whole."""

    def key_of(row: Row) -> object:
        names = tuple(str(row[column] or "").casefold() for column in table.key)
        return (frozenset(names[:2]), names[2:]) if table.name in _EITHER_WAY else names

    is_whole = table is schema.TIMETABLE or not table.key
    old: dict[object, list[Row]] = {}
    for row in under:
        old.setdefault(key_of(row), []).append(row)
    new: dict[object, list[Row]] = {key: [] for key in map(key_of, changes)}
    for row in changes:
        key, own = key_of(row), {name: value for name, value in row.values.items() if name != "remove"}
        if row["remove"]:
            if key not in old:
                changes.error(row, "remove", "the base study has no such row. Check the name.")
            continue
        if key in old and not is_whole:
            kept = _kept_of_section(old[key][0], changes, row) if table is schema.SECTIONS else old[key][0].values
            own = kept | {name: value for name, value in own.items() if name not in table.key}
            if table is schema.CLOSURES and row.has("track"):
                own |= {end: row[end] for end in ("from", "to")}  # Tracks are counted as seen from its `from`.
            if not row.has("assumed") and "assumed" in own:
                own["assumed"] = tuple(name for name in own["assumed"] if not row.has(name))
            if not row.has("mapped") and "mapped" in own:
                own["mapped"] = tuple(item for item in own["mapped"] if not row.has(item.partition("=")[0]))
        lacking = [c.name for c in table.columns if c.required and c.name not in own and c.name not in row.unread]
        for name in lacking:
            changes.error(
                row, name, "is needed, because the base study has no such row. Fill it in, or check the name."
            )
        new[key].append(Row(row.number, own, (*row.unread, *lacking)))
    rows = [row for own in (old | new).values() for row in own] if table.key else [*under, *changes]
    return replace(changes, rows=rows, headers={name: name for row in rows for name in row.values} | changes.headers)
