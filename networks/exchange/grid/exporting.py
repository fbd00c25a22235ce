"""A timetable as station-by-train sheets that `import_grid` reads back."""

from os import PathLike
from pathlib import Path
from typing import Any

from networks.clock import clock
from networks.errors import Problem, StudyError
from networks.exchange.losses import warn_of_losses
from networks.files.sheets.workbook import write_workbook
from networks.files.writer import write_csv
from networks.model.trains import Train
from networks.staging import require_new, staged, staged_file
from networks.study import Study


def export_grid(study: Study, path: str | PathLike[str]) -> Path:
    """Write a new workbook, or a folder of CSV files, with a sheet for each direction of each route."""
    target = Path(path)
    require_new(target)
    if not study.trains:
        raise StudyError(Problem("timetable", "the study has no trains to export. Add a timetable."))
    ways: dict[tuple[str, ...], list[tuple[int, Train]]] = {}
    for train in sorted(study.trains, key=lambda train: -len(train.stations)):
        size = len(train.stations)
        within = ((way, n) for way in ways for n in range(len(way)) if way[n : n + size] == train.stations)
        way, offset = next(within, (train.stations, 0))
        ways.setdefault(way, []).append((offset, train))
    sheets = {f"route {n}": _sheet(study, way, trains) for n, (way, trains) in enumerate(ways.items(), 1)}
    if target.suffix.lower() == ".xlsx":
        with staged_file(target) as stage:
            write_workbook(stage, sheets)
    else:
        with staged(target) as stage:
            for name, rows in sheets.items():
                write_csv(stage / f"{name.replace(' ', '-')}.csv", rows)
    warn_of_losses(study, "grid", "A grid lists assumed values only in a row of notes, which an import does not read")
    return target


def _sheet(study: Study, way: tuple[str, ...], trains: list[tuple[int, Train]]) -> list[list[Any]]:
    def cell(train: Train, n: int, event: int) -> str:
        if not 0 <= n < len(train.stations):
            return ""
        comes, leaves = train.arrivals_s[n], train.departures_s[n]
        return ("({})" if train.passes(n) else "{}").format(clock((comes, leaves)[event]))

    def platform(train: Train, n: int) -> str:
        return (train.platform_at(n) or "") if 0 <= n < len(train.stations) else ""

    trains = sorted(trains, key=lambda entry: entry[1].arrivals_s[0])
    rows: list[list[Any]] = [
        ["station", "km", "", *(train.name for _, train in trains)],
        ["type", "", "", *(train.type.name for _, train in trains)],
    ]
    rows += [["vehicle", "", "", *(train.vehicle or "" for _, train in trains)]] * any(
        train.vehicle for _, train in trains
    )
    for n, (station, km) in enumerate(zip(way, study.network.places_km(way), strict=True)):
        rows += [
            [station, round(km, 3), mark, *(cell(train, n - offset, event) for offset, train in trains)]
            for event, mark in enumerate(("arr", "dep"))
        ]
        platforms = [platform(train, n - offset) for offset, train in trains]
        if any(platforms):
            rows.append([station, round(km, 3), "platform", *platforms])
    if guesses := study.unconfirmed():
        rows.append(["notes", f"Assumed: {'; '.join(guesses)}"])
    return rows
