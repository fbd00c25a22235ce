"""How full each section and station is: on a map or schematic, and hour by hour.

Each draws a table of `kind`, `place` and `occupancy`. A map's has a row for each place, and the other's an `hour` too.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import altair as alt
import pandas as pd

from networks.model.network import Network, span
from reports.charts.drawing import labels
from reports.charts.drawing.layout import MapSheet, Point, branches, by_importance, map_sheet, schematic_points
from reports.charts.theme import INK, SKY, WIDTH, tooltips

# From light to dark, so that the order survives colour blindness and a grey print.
_BANDS = {
    "under 20%": "#f3dd96",
    "20–40%": "#f5ab45",
    "40–60%": "#dd6525",
    "60–80%": "#a82333",
    "80% or more": "#451040",
}
_UNUSED = "never held"
_SCALE = alt.Scale(domain=[*_BANDS, _UNUSED], range=[*_BANDS.values(), "#d5dbe1"])
_BRANCH_PIXELS = 105
_LABEL_PIXELS = 13
_TALLEST_PIXELS = 780
# Of the distance between two stations' rows, how much a station's own strip takes on either side.
_STRIP = 0.16
_TOOLTIP = tooltips("place:N", alt.Tooltip("occupancy:Q", format=".0%"))

_Course = Callable[[Point, Point], list[Point]]


def on_map(
    network: Network, table: pd.DataFrame, km: Mapping[str, Point], marked: Sequence[str], shown: Callable[[str], str]
) -> Any:
    """North is up. `marked` is a stretch or station to ring, and `shown` gives a name as it will be printed."""
    sheet = map_sheet(km)
    points = sheet.points
    texts = {name: shown(name) for name in by_importance(network, marked)}
    track = [(points[section.start], points[section.end]) for section in network.sections]
    names = pd.DataFrame(labels.placed(points, texts, track), columns=list(labels.Label._fields))
    layers = _track(network, table, points, marked, lambda start, end: [start, end])
    for align, rows in names.groupby("align"):
        layers.append(_text(rows, align=str(align)))
    return _sized([*layers, *_scale_bar(sheet)], sheet.height)


def on_schematic(network: Network, table: pd.DataFrame, marked: Sequence[str]) -> Any:
    grid = schematic_points(network)
    column_pixels = WIDTH / max(max(at.x for at in grid.values()), 1)
    rows = max(at.y for at in grid.values()) + 1
    row_pixels = min(_BRANCH_PIXELS, _TALLEST_PIXELS / rows)
    points = {name: Point(at.x * column_pixels, (at.y + 0.75) * row_pixels) for name, at in grid.items()}

    def course(start: Point, end: Point) -> list[Point]:
        is_next_along = start.y == end.y and abs(start.x - end.x) < 1.5 * column_pixels
        if is_next_along or start.x == end.x:
            return [start, end]
        below = max(start.y, end.y) + row_pixels / 5
        return [start, Point(start.x, below), Point(end.x, below), end]

    named: list[str] = []
    for name in by_importance(network, marked):
        if all(math.dist(points[name], points[other]) > _LABEL_PIXELS for other in named):
            named.append(name)
    names = pd.DataFrame({"text": name, "x": points[name].x + 4, "y": points[name].y - 10} for name in named)
    layers = [*_track(network, table, points, marked, course), _text(names, align="left", angle=310)]
    return _sized(layers, rows * row_pixels)


def by_hour(network: Network, table: pd.DataFrame) -> Any:
    """Stations down the side as thin strips, with the sections between them, branch after branch."""
    stations: list[str] = []
    strips = []
    for branch in branches(network):
        for row, name in enumerate(branch, len(stations)):
            strips.append(("station", name, row - _STRIP, row + _STRIP))
        for row, step in enumerate(pairwise(branch), len(stations)):
            section = network.section(*step)
            strips.append(("section", span(section.start, section.end), row + _STRIP, row + 1 - _STRIP))
        stations += branch
    places = pd.DataFrame(strips, columns=["kind", "place", "top", "bottom"])
    cells = table.merge(places).assign(start=lambda rows: rows["hour"], end=lambda rows: rows["hour"] + 1)
    cells["hour"] = [f"{hour:02}:00–{hour + 1:02}:00" for hour in cells["hour"]]
    cells = _banded(cells)[["place", "hour", "occupancy", "band", "start", "end", "top", "bottom"]]
    height = min(max(_LABEL_PIXELS * len(stations), 160), _TALLEST_PIXELS)
    every = math.ceil(_LABEL_PIXELS * len(stations) / height)
    hours = alt.Axis(labelExpr="pad(datum.value, 2, '0', 'left') + ':00'", tickMinStep=1, tickCount=12, grid=False)
    side = alt.Axis(
        values=list(range(0, len(stations), every)), labelExpr="stations[datum.value]", labelOverlap=False, grid=False
    )
    return (
        alt.Chart(cells)
        .mark_rect(stroke="white", strokeWidth=0.4)
        .encode(
            alt.X("start:Q", title="Time", scale=alt.Scale(zero=False, nice=False), axis=hours),
            alt.Y("top:Q", title=None, scale=alt.Scale(domain=[len(stations) - 0.5, -0.5], nice=False), axis=side),
            x2=alt.X2("end:Q"),
            y2=alt.Y2("bottom:Q"),
            color=alt.Color("band:N", scale=alt.Scale(domain=list(_BANDS), range=list(_BANDS.values()))),
            tooltip=tooltips("hour:N", *_TOOLTIP),
        )
        .add_params(alt.param(name="stations", value=stations))
        .properties(width=WIDTH - 60, height=height)
    )


def _banded(table: pd.DataFrame) -> pd.DataFrame:
    bands = list(_BANDS)
    return table.assign(band=[bands[min(int(share * len(bands)), len(bands) - 1)] for share in table["occupancy"]])


def _track(
    network: Network, table: pd.DataFrame, points: Mapping[str, Point], marked: Sequence[str], course: _Course
) -> list[Any]:
    """The layers of sections and stations, each in the colour of its band."""
    pieces = []
    for section in network.sections:
        is_marked = section.start in marked and section.end in marked
        for start, end in pairwise(course(points[section.start], points[section.end])):
            pieces.append(("section", span(section.start, section.end), *start, *end, is_marked))
    for name, at in points.items():
        pieces.append(("station", name, *at, *at, list(marked) == [name]))
    drawn = pd.DataFrame(pieces, columns=["kind", "place", "x", "y", "x2", "y2", "marked"])
    drawn = drawn.merge(_banded(table), how="left").fillna({"band": _UNUSED})
    colour = alt.Color("band:N", scale=_SCALE, legend=alt.Legend(orient="bottom"))
    limit = drawn[drawn["marked"]]
    return [
        _at(limit[limit["kind"] == "section"])
        .mark_rule(color=SKY, strokeWidth=16, strokeCap="round")
        .encode(x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q")),
        _at(limit[limit["kind"] == "station"]).mark_circle(color=SKY, size=520, opacity=1),
        _at(drawn[drawn["kind"] == "section"])
        .mark_rule(strokeWidth=6, strokeCap="round")
        .encode(x2=alt.X2("x2:Q"), y2=alt.Y2("y2:Q"), color=colour, tooltip=_TOOLTIP),
        _at(drawn[drawn["kind"] == "station"])
        .mark_circle(size=75, opacity=1, stroke=INK, strokeWidth=1)
        .encode(color=colour, tooltip=_TOOLTIP),
    ]


def _at(table: pd.DataFrame) -> Any:
    """`x` and `y` are pixels."""
    return alt.Chart(table).encode(alt.X("x:Q", scale=None, axis=None), alt.Y("y:Q", scale=None, axis=None))


def _text(table: pd.DataFrame, **style: Any) -> Any:
    return _at(table).mark_text(fontSize=labels.FONT_PIXELS, color=INK, **style).encode(text=alt.Text("text:N"))


def _scale_bar(sheet: MapSheet) -> list[Any]:
    km = sheet.scale_bar_km
    bar = pd.DataFrame({"x": [0], "x2": [km / sheet.km_per_pixel], "y": [sheet.height], "text": [f"{km:g} km"]})
    return [_at(bar).mark_rule(color=INK, strokeWidth=2).encode(x2=alt.X2("x2:Q")), _text(bar, align="left", dy=-9)]


def _sized(layers: Sequence[Any], height: float) -> Any:
    return alt.layer(*layers).properties(width=WIDTH, height=round(height))
