"""Planned and actual times, from one file of running records or from several."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from networks.errors import Problem, StudyError, did_you_mean
from networks.exchange.records import distrust, runs
from networks.exchange.records.events import Reading, TableEvents
from networks.exchange.records.formats import UNIT_WORDS, USUAL, known_headers
from networks.exchange.records.table import coded, files_in, read_tables
from networks.files.sheets.sheet import fold
from networks.model import limits

Files = str | PathLike[str] | Sequence[str | PathLike[str]]

_NAMES = ["station", "train", "id", "date"]
_HANDED_ON = ["run", "station", "departs", "planned_s", "delay_s", "train", "day", "clock_s"]
_HANDED_ON += ["date", "id", "stops", "ends"]


@dataclass(frozen=True)
class Observations:
    """`events` has a row for each arrival, departure and pass, in running order. A pass `departs`, and never `stops`.

    A `run` is one `train` on one `day`, which is a number. `id` is the train as the file writes it, and `date` is
    blank if the file has none. `planned_s` only orders a run's events, and `clock_s` is that time by the local clock.
    `delay_s` is NaN if it was not observed, or cannot be believed. A run's punctuality is taken where it `ends`.
    `doubtful` names each journey, row or day in doubt. `source` is the first file, and `label` names all.
    """

    events: pd.DataFrame
    rows: int
    missing: int
    warnings: tuple[Problem, ...]
    doubtful: pd.DataFrame
    source: Path
    label: str


def read_observations(
    files: Files,
    columns: Mapping[str, str],
    encoding: str | None = None,
    timezone: str | None = None,
    delay_unit: str | None = None,
) -> Observations:
    """`columns` names the headers that are not among the usual ones, such as `{"actual": "ist"}`."""
    paths = [Path(own).resolve() for own in ([files] if isinstance(files, str | PathLike) else files)]
    reading = Reading(columns, encoding, timezone, delay_unit)
    _check(paths, reading)
    label = paths[0].name + (f" and {len(paths) - 1} more" if len(paths) > 1 else "")
    warnings: list[Problem] = []
    events, rows, missing = _read(paths, reading, label, warnings)
    if events["delay_s"].isna().all():
        raise StudyError(Problem(label, "has no row with both a planned and an actual time. Check the columns."))
    events = runs.with_names(runs.in_running_order(runs.numbered(events)))
    events, findings = distrust.trusted(events)
    doubts = distrust.warnings(findings, events["run"].nunique(), label)
    if events["delay_s"].isna().all():
        raise StudyError(Problem(label, "has no actual time that can be used."), *doubts)
    return Observations(
        events=events[_HANDED_ON].astype(dict.fromkeys(_NAMES, str)),
        rows=rows,
        missing=missing,
        warnings=(*warnings, *doubts),
        doubtful=findings,
        source=paths[0],
        label=label,
    )


def _check(paths: list[Path], reading: Reading) -> None:
    problems = [
        Problem("columns", f'"{kind}" is not a kind of column. Choose from {", ".join(USUAL.headers)}.')
        for kind in reading.columns
        if kind not in USUAL.headers
    ]
    if not paths:
        problems.append(Problem("records", "no file is named. Name at least one."))
    if reading.timezone and reading.timezone not in (zones := available_timezones()):
        remedy = did_you_mean(reading.timezone, zones, "Name one such as Europe/Helsinki.")
        problems.append(Problem("--timezone", f'no time zone "{reading.timezone}". {remedy}'))
    if reading.delay_unit not in (None, *UNIT_WORDS):
        problems.append(Problem("--delay-unit", f'no unit "{reading.delay_unit}". Choose min or s.'))
    if problems:
        raise StudyError(*problems)


def _read(paths: list[Path], reading: Reading, label: str, warnings: list[Problem]) -> tuple[pd.DataFrame, int, int]:
    """The events of every file, and how many rows there are, in all and without a time."""
    headers = known_headers() | set(map(fold, reading.columns.values()))
    named_station = reading.columns.get("station")
    station_headers = {fold(named_station)} if named_station else known_headers("station")
    parts = []
    rows = missing = 0
    for path in files_in(paths):
        for table in read_tables(path, headers, station_headers, warnings, reading.encoding):
            own = TableEvents(table, reading)
            rows += own.rows
            missing += own.missing
            if rows > limits.MAX_TIMETABLE_ROWS:
                message = f"has more than the limit of {limits.MAX_TIMETABLE_ROWS:,} rows. Use a shorter period."
                raise StudyError(Problem(label, message))
            warnings += own.warnings
            parts.append(own.events.assign(file=coded(np.full(len(own.events), table.label, dtype=object))))
    return _joined([part for part in parts if len(part)] or parts[:1]), rows, missing


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    names = [*_NAMES, "file"]
    events = pd.concat([part.drop(columns=names) for part in parts], ignore_index=True)
    for name in names:
        events[name] = union_categoricals([part[name] for part in parts], sort_categories=True)
    return events
