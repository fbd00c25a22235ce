"""A report before it is written: the answer first, then parts made of text, charts and tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from networks.study import Study

Columns = Mapping[str, str | tuple[str, str]]
ZOOM_HINT = " Scroll to zoom, drag to pan."


@dataclass(frozen=True)
class Figure:
    """An Altair chart. `name` is its file name under `--figures`."""

    name: str
    chart: Any
    caption: str = ""


@dataclass(frozen=True)
class Drawing:
    """Pictures in SVG, one below the other, which need no chart library. They name stations as the page does."""

    pictures: Sequence[str]
    caption: str


@dataclass(frozen=True)
class Bullets:
    sentences: Sequence[str]


@dataclass(frozen=True)
class Grid:
    """A table as shown. `columns` maps each to its heading, or to a heading and a format such as `.1%`.

    There are also the formats `clock`, `trains` for a count of them, and `figures` for three significant ones.
    Rows after `open_rows` are folded, those after `printed_rows` not printed, and those after `most_rows` left out.
    """

    table: pd.DataFrame
    columns: Columns
    caption: str = ""
    marked: Sequence[int] = ()
    most_rows: int = 60
    open_rows: int = 12
    printed_rows: int = 60


@dataclass(frozen=True)
class Animation:
    """Trains going round a ring. `data` is what `templates/ring.js` plays."""

    data: Mapping[str, Any]
    caption: str


@dataclass(frozen=True)
class Replay:
    """Trains moving along the line, above the diagrams that follow it. `data` is what `templates/replay.js` plays."""

    data: Mapping[str, Any]
    caption: str


_RUNNING_COLUMNS = {"km", "length_km", "speed_kmh", "elevation_m"}

Item = str | Figure | Drawing | Bullets | Grid | Animation | Replay


@dataclass(frozen=True)
class Part:
    title: str
    items: Sequence[Item]


@dataclass(frozen=True)
class Report:
    """`tables` become CSV files and a workbook. `settings` names the sections that the result rests on."""

    command: str
    title: str
    study: Study
    verdict: Sequence[str]
    summary: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    parts: Sequence[Part]
    headline: Sequence[tuple[str, str]] = ()
    settings: Sequence[str] = ("operation",)
    assumed: Sequence[str] = ()
    seed: int = 0
    exit_code: int = 0
    warnings: Sequence[str] = ()
    details: Sequence[str] = ()  # printed under the verdict
    attachments: Mapping[str, Callable[[Path], object]] = field(default_factory=dict)
    is_about_running: bool = False  # each train alone, so that tracks and signals make no difference
    main_chart: str = ""  # the figure that a notebook shows, if it is not the first
    in_brief: Mapping[str, str] = field(default_factory=dict)  # for some warnings, a line that they share in print

    @property
    def caution(self) -> str:
        """What the figures rest on that the study marks as a guess, if anything."""
        if self.command == "import":
            return ""  # Its whole report is about that.
        if not self.is_about_running:
            return "tracks or signalling" if self.study.has_guessed_line else ""
        network = self.study.network
        guessed = {column for station in network.stations.values() for column in station.assumed}
        guessed |= {column for section in network.sections for column in section.assumed}
        return "distances, speeds or heights" if guessed & _RUNNING_COLUMNS else ""

    @property
    def figures(self) -> list[Figure]:
        return [item for part in self.parts for item in part.items if isinstance(item, Figure)]

    @property
    def main_figure(self) -> Figure | None:
        named = [figure for figure in self.figures if figure.name == self.main_chart]
        return next(iter(named or self.figures), None)
