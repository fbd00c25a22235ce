"""Commands that bring other files in, and send studies out."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option, Typer

from reports.commands.bars import progress_bars
from reports.commands.options import Json, Overrides, Source
from reports.commands.running import load
from reports.commands.saving import save

if TYPE_CHECKING:
    from networks import Study

importers = Typer(
    no_args_is_help=True,
    rich_markup_mode=None,
    help="Turn a timetable, a map, or trains and a path into a study.",
)

NewStudy = Annotated[Path, Option("--out", metavar="DIR", help="A new folder, or a new .xlsx workbook, for the study.")]
Tracks = Annotated[
    int | None,
    Option(
        min=1,
        max=6,
        metavar="1-6",
        help="Tracks to assume between stations. Default: 2, or 1 where the line looks single.",
    ),
]
Infrastructure = Annotated[
    str | None, Option(metavar="STUDY", help="Put the trains on this study's line, and guess nothing that it states.")
]
Date = Annotated[str | None, Option(metavar="YYYY-MM-DD", help="The day of service.")]
FeedDate = Annotated[
    str | None, Option(metavar="YYYY-MM-DD", help="The feed's day of service. Default: an ordinary weekday.")
]
Routes = Annotated[
    list[str] | None,
    Option(metavar="R", help="A route's id or short name; may be repeated. Default: all rail, metro and tram."),
]
Via = Annotated[
    list[str] | None,
    Option(metavar="STATION", help="A station on the way; may be repeated, in order. Default: the shortest route."),
]


class Format(StrEnum):
    folder = "folder"
    xlsx = "xlsx"
    grid = "grid"
    gtfs = "gtfs"


@importers.command()
def gtfs(
    feed: Annotated[Path, Argument(help="A zip file or a folder.")],
    out: NewStudy,
    date: FeedDate = None,
    route: Routes = None,
    tracks: Tracks = None,
    as_json: Json = False,
    infrastructure: Infrastructure = None,
) -> None:
    """One day of a GTFS feed."""
    import networks

    line = known_line(infrastructure, out)
    save(lambda: networks.import_gtfs(feed, date, route or (), tracks, infrastructure=line), out, as_json)


@importers.command()
def grid(
    files: Annotated[list[Path], Argument(help="CSV files or workbooks, a file or sheet for each direction.")],
    out: NewStudy,
    tracks: Tracks = None,
    as_json: Json = False,
    infrastructure: Infrastructure = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="Of CSV files, such as cp1250. Default: detected.")
    ] = None,
) -> None:
    """Sheets with stations down the side and a column for each train."""
    import networks

    line = known_line(infrastructure, out)
    named: dict[str, Any] = {"encoding": encoding} if encoding else {}
    save(lambda: networks.import_grid(files, tracks, infrastructure=line, **named), out, as_json)


@importers.command()
def railml(
    file: Annotated[Path, Argument(help="A railML 2.x file.")],
    out: NewStudy,
    date: Date = None,
    tracks: Tracks = None,
    as_json: Json = False,
    infrastructure: Infrastructure = None,
) -> None:
    """A railML 2 timetable."""
    import networks

    line = known_line(infrastructure, out)
    save(lambda: networks.import_railml(file, date, tracks, infrastructure=line), out, as_json)


@importers.command()
def railtoolkit(
    trains: Annotated[list[Path], Argument(help="Rolling-stock YAML files.")],
    path: Annotated[Path, Option("--path", metavar="FILE", help="A running-path YAML file.")],
    out: NewStudy,
    as_json: Json = False,
) -> None:
    """Trains and a running path in railtoolkit's YAML."""
    import networks

    save(lambda: networks.import_railtoolkit(trains, path), out, as_json)


@importers.command()
def osm(
    file: Annotated[Path, Argument(help="An .osm or .osm.pbf extract.")],
    start: Annotated[str, Option("--from", metavar="STATION", help="The first station, as the map names it.")],
    end: Annotated[str, Option("--to", metavar="STATION", help="The last station.")],
    out: NewStudy,
    via: Via = None,
    as_json: Json = False,
) -> None:
    """A line from OpenStreetMap: its stations, tracks, speed limits and signals."""
    import networks

    save(lambda: networks.import_osm(file, start, end, via or ()), out, as_json, is_line=True)


def known_line(source: str | None, out: Path) -> "Study | None":
    from networks import read_study
    from networks.errors import Problem, StudyError

    if source is None:
        return None
    with progress_bars("Reading the study"):
        line = read_study(source)
    if any(out.resolve().is_relative_to(path.resolve()) for path in line.inputs):
        raise StudyError(
            Problem("--out", f'"{out}" is part of the infrastructure study. Name a new folder outside it.')
        )
    return line


def export(
    source: Source,
    out: Annotated[Path, Option(metavar="PATH", help="A new folder, .xlsx workbook or .zip feed.")],
    kind: Annotated[Format | None, Option("--format", help="Default: by the ending of --out.")] = None,
    date: Date = None,
    timezone: Annotated[str, Option(help="GTFS: the agency's time zone.")] = "Etc/UTC",
    url: Annotated[str, Option(help="GTFS: the agency's web address.")] = "https://example.org",
    overrides: Overrides = None,
) -> None:
    """Write a study as a folder or a workbook, or its timetable as a grid or a GTFS feed."""
    import networks

    study = load(source, overrides)
    kind = kind or (Format.gtfs if out.suffix.lower() == ".zip" else Format.folder)
    if kind in (Format.grid, Format.gtfs):
        from capacity.timetables.timetabling import with_timetable

        with progress_bars("Scheduling"):
            study, planned = with_timetable(study)
        if planned:
            print(f"The requests were scheduled first; the timetable is {planned.status}.")
    with progress_bars("Writing"):
        if kind is Format.gtfs:
            path = networks.export_gtfs(study, out, date=date, timezone=timezone, url=url)
        elif kind is Format.grid:
            path = networks.export_grid(study, out)
        else:
            path = networks.write_study(
                study, out / "study.xlsx" if kind is Format.xlsx and out.suffix.lower() != ".xlsx" else out
            )
    print(f"Wrote {path}.")
