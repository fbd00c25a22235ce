"""A study back to tables, which read as the same study."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from networks.clock import clock
from networks.files.options import flatten
from networks.files.sheets.escaping import escape, needs_escape
from networks.files.sheets.workbook import write_workbook
from networks.model import schema
from networks.model.settings import FORMAT
from networks.model.trains import timetable_table
from networks.staging import require_new, staged, staged_file
from networks.study import Study

_RENAMED = {
    "start": "from",
    "end": "to",
    "origin": "from",
    "destination": "to",
    "earliest_s": "earliest",
    "latest_s": "latest",
    "time_s": "time",
}
_NUMBERS = re.compile(r"= \[\n((?: +[-+.\de]+,\n)+)\]")


def write_study(study: Study, path: str | PathLike[str]) -> Path:
    """Write a new folder or, if the path ends in `.xlsx`, a new workbook."""
    target = Path(path)
    require_new(target)
    tables = {
        name: rows for name, records in records_of(study).items() if (rows := _rows(schema.TABLES[name], records))
    }
    settings = {"format": FORMAT, "name": study.name} | study.settings.model_dump(exclude_unset=True, exclude_none=True)
    if target.suffix.lower() == ".xlsx":
        with staged_file(target) as stage:
            write_workbook(
                stage,
                tables | {"settings": [["key", "value"], *([key, cell_of(value)] for key, value in flatten(settings))]},
            )
    else:
        cells = {cell for rows in tables.values() for row in rows for cell in row}
        if is_escaped := any(map(needs_escape, cells)):
            settings["escaped_names"] = True
        with staged(target) as stage:
            (stage / "study.toml").write_text(toml_text(settings), encoding="utf-8")
            for name, rows in tables.items():
                write_csv(stage / f"{name}.csv", rows, verbatim=not is_escaped)
    return target


def toml_text(settings: Mapping[str, Any]) -> str:
    """A list of numbers keeps to one line."""
    return _NUMBERS.sub(lambda found: f"= [{' '.join(found[1].split()).rstrip(',')}]", tomli_w.dumps(settings))


def write_csv(path: Path, rows: Iterable[Sequence[Any]], *, verbatim: bool = False) -> None:
    """Text that a spreadsheet would take for a formula is escaped, unless the file is for programs: `verbatim`."""
    if not verbatim:
        rows = (list(map(escape, row)) for row in rows)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def records_of(study: Study) -> dict[str, list[dict[Any, Any]]]:
    def named(items: Iterable[Any], name: str = "name") -> list[dict[str, Any]]:
        return [
            {(_RENAMED | {"name": name}).get(key, key): value for key, value in asdict(item).items()} for item in items
        ]

    stations = study.network.stations.values()
    calls = timetable_table(study.trains)
    columns = list(calls.columns)
    return {
        "stations": [_station(row) for row in named(stations, "station")],
        "sections": [_section(row) for row in named(study.network.sections)],
        "headways": [
            row | {"to": own.end if row["from"] == own.start else own.start}
            for own in study.network.sections
            if own.headway_s is not None
            for row in named(own.headways)
        ],
        "profile": [
            row | {"from": own.start, "to": own.end}
            for own in study.network.sections
            for row in named((*own.profile, *own.type_limits))
        ],
        "platforms": [row | {"station": own.name} for own in stations for row in named(own.platforms, "platform")],
        "station_routes": [row | {"station": own.name} for own in stations for row in named(own.routes)],
        "train_types": named(study.types, "type"),
        "traction": [row | {"type": kind.name} for kind in study.types for row in named(kind.traction)],
        "run_times": [
            {"from": a, "to": b, "type": kind, "run_s": run_s} for (a, b, kind), run_s in study.run_times.items()
        ],
        "timetable": [dict(zip(columns, call, strict=True)) for call in calls.to_numpy().tolist()],
        "requests": [row | {"type": row["type"]["name"]} for row in named(study.requests, "train")],
        "closures": [
            row | {"from": row["stretch"][0], "to": row["stretch"][-1], "start": row["start_s"], "end": row["end_s"]}
            for row in named(study.closures)
        ],
        "links": named(study.links_in_force),
        "lines": named(study.lines, "line"),
        "demand": [{"from": a, "to": b, "passengers": count} for (a, b), count in study.demand.items()],
        "incidents": [
            row | dict(zip(("from", "to"), row["stretch"][:1] + row["stretch"][-1:], strict=False))
            for row in named(study.incidents)
        ],
    }


def _station(record: dict[str, Any]) -> dict[str, Any]:
    """Platforms take the place of a count that differs."""
    if record["platforms"] and record["tracks"] != len(record["platforms"]):
        record["tracks"] = None
    return record | {"signals": None if record["signals"] else "no"}


def _section(record: dict[str, Any]) -> dict[str, Any]:
    """Only the signalling that is in force, as a row cannot have signals_km beside another kind."""
    if record["headway_s"] is not None:
        return record | {"signals_km": (), "signals_back_km": ()}
    if record["signals_km"] or record["signals_back_km"]:
        return record | {"blocks": None}
    return record


def _rows(table: schema.Table, records: list[dict[Any, Any]]) -> list[list[Any]]:
    """Columns that are blank throughout are left out."""
    columns = [c for c in table.columns if any(record.get(c.name) not in (None, "", ()) for record in records)]
    rows = [[cell_of(record.get(column.name), column.kind) for column in columns] for record in records]
    return [[column.name for column in columns], *rows] if rows else []


def cell_of(value: Any, kind: str = "") -> Any:
    if isinstance(value, tuple | list):
        return "|".join(str(cell_of(item)) for item in value)
    if kind == "time" and isinstance(value, int):
        return clock(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value
