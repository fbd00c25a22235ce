"""A timetable as a GTFS feed."""

import datetime as dt
import re
import tempfile
import zipfile
import zoneinfo
from os import PathLike
from pathlib import Path
from typing import Any

from networks.clock import clock
from networks.errors import Problem, StudyError, did_you_mean
from networks.exchange.gtfs.exported_stops import Stops, Table
from networks.exchange.gtfs.service import service_date
from networks.exchange.losses import warn_of_losses
from networks.files.writer import write_csv
from networks.staging import require_new, staged, staged_file
from networks.study import Study

_RAIL = 2
_URL = re.compile(r"https?://\w[\w.-]*(:\d+)?([/?#][!-~]*)?", re.ASCII | re.IGNORECASE)


def export_gtfs(
    study: Study,
    path: str | PathLike[str],
    *,
    date: dt.date | str | None = None,
    timezone: str = "Etc/UTC",
    url: str = "https://example.org",
) -> Path:
    """Write a new zip, or a folder. The trains run on `date`, or else every day of this century.

    A station that a train passes is listed with no pick-up or drop-off, so that no time is lost.
    """
    target = Path(path)
    require_new(target)
    _check_agency(timezone, url)
    if not study.trains:
        raise StudyError(Problem("timetable", "the study has no trains to export. Add a timetable."))
    stops = Stops(study)
    tables = _tables(study, stops, service_date(date) if date else None, timezone, url)
    marks = "GTFS has no place to mark assumed values, except a station's in stop_desc"
    warn_of_losses(study, "gtfs", marks, stops.losses())
    if target.suffix.lower() != ".zip":
        with staged(target) as folder:
            for name, rows in tables.items():
                write_csv(folder / name, rows, verbatim=True)
        return target
    with (
        staged_file(target) as stage,
        zipfile.ZipFile(stage, "w", zipfile.ZIP_DEFLATED) as archive,
        tempfile.TemporaryDirectory() as scratch,
    ):
        for name, rows in tables.items():
            write_csv(Path(scratch) / name, rows, verbatim=True)
            archive.write(Path(scratch) / name, name)
    return target


def _check_agency(timezone: str, url: str) -> None:
    problems = []
    # Some systems keep these two beside the real zones.
    zones = sorted(zoneinfo.available_timezones() - {"localtime", "Factory"})
    if timezone not in zones:
        remedy = did_you_mean(timezone, zones, "Write one such as America/Bogota.")
        problems.append(Problem("--timezone", f'"{timezone}" is not an IANA time zone. {remedy}'))
    if not _URL.fullmatch(url):
        remedy = "Start it with https:// or http://, and escape any spaces and accents."
        problems.append(Problem("--url", f'"{url}" is not a full web address. {remedy}'))
    if problems:
        raise StudyError(*problems)


def _tables(study: Study, stops: Stops, day: dt.date | None, timezone: str, url: str) -> dict[str, list[list[Any]]]:
    network = study.network
    shapes = {path: f"P{number}" for number, path in enumerate(dict.fromkeys(t.stations for t in study.trains), 1)}
    km = {path: [round(distance, 3) for distance in network.distances_km(path)] for path in shapes}
    times = []
    for train in study.trains:
        for n in range(len(train.stations)):
            comes, leaves = train.arrivals_s[n], train.departures_s[n]
            passes = int(train.passes(n))
            times.append(
                [
                    train.name,
                    clock(comes),
                    clock(leaves),
                    stops.stop_id(train, n),
                    n + 1,
                    passes,
                    passes,
                    km[train.stations][n],
                ]
            )
    span = [f"{day:%Y%m%d}"] * 2 if day else ["20000101", "20991231"]
    tables: dict[str, Table] = {
        "agency": ("agency_id agency_name agency_url agency_timezone", [["A", study.name, url, timezone]]),
        "stops": stops.stops(),
        "routes": (
            "route_id agency_id route_short_name route_type",
            [[name, "A", name, _RAIL] for name in dict.fromkeys(t.type.name for t in study.trains)],
        ),
        "calendar": (
            "service_id monday tuesday wednesday thursday friday saturday sunday start_date end_date",
            [["D", *[1] * 7, *span]],
        ),
        "trips": (
            "route_id service_id trip_id trip_short_name block_id shape_id",
            [[t.type.name, "D", t.name, t.name, t.vehicle, shapes[t.stations]] for t in study.trains],
        ),
        "stop_times": (
            "trip_id arrival_time departure_time stop_id stop_sequence pickup_type drop_off_type shape_dist_traveled",
            times,
        ),
        "shapes": (
            "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence shape_dist_traveled",
            [
                [shape, stops.stations[name].lat, stops.stations[name].lon, n + 1, km[path][n]]
                for path, shape in shapes.items()
                for n, name in enumerate(path)
            ],
        ),
    }
    if study.links_in_force:
        tables["transfers"] = stops.transfers()
    return {f"{name}.txt": [header.split(), *rows] for name, (header, rows) in tables.items()}
