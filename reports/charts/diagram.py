"""Time–distance diagrams, with stations at their true distance."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import altair as alt
import networkx as nx
import pandas as pd

from networks.clock import clock
from networks.errors import some
from networks.model.network import Network, span
from networks.model.trains import Closure, Train, workings
from reports.charts.theme import GREY, INK, RED, WIDTH, clock_axis, tooltips, zoom
from reports.document import ZOOM_HINT, Figure

Path = tuple[str, ...]
_MOST_POINTS = 40_000
_MOST_ROUTES = 10
_READABLE_TRAINS = 90
_MOST_IN_LEGEND = 30  # Vega's limit
# A closure is drawn only so far beyond the first and the last train.
_CLOSURE_MARGIN_MS = 30 * 60_000
_SHADE = 0.13


def routes(network: Network, trains: Sequence[Train]) -> list[Path]:
    """Lines to draw: the whole network if it is one line, else the fewest routes that show every section used."""
    graph = network.graph
    ends = [name for name in graph if graph.degree[name] == 1]
    if len(ends) == 2 and nx.is_tree(graph):
        return [network.route(ends[0], ends[1])]
    order = {name: number for number, name in enumerate(network.stations)}
    used = Counter(piece for train in trains for piece in _without_repeats(train.stations))
    left = {frozenset(step) for path in used for step in pairwise(path)}
    chosen: list[Path] = []
    while left and len(chosen) < _MOST_ROUTES:
        path = max(used, key=lambda path: (sum(frozenset(step) in left for step in pairwise(path)), used[path]))
        left -= {frozenset(step) for step in pairwise(path)}
        chosen.append(path if order[path[0]] < order[path[-1]] else path[::-1])
    return chosen


def undrawn_in_words(paths: Sequence[Path], trains: Sequence[Train]) -> str:
    """A sentence on the stations that trains reach and no route shows, if there are any."""
    shown = {station for path in paths for station in path}
    others = list(dict.fromkeys(station for train in trains for station in train.stations if station not in shown))
    return f" Only {len(paths)} routes are shown, which leaves out {some(others)}." if others else ""


def _without_repeats(stations: Path) -> Iterator[Path]:
    piece: list[str] = []
    for station in stations:
        if station in piece:
            yield tuple(piece)
            piece = piece[-1:]
        piece.append(station)
    yield tuple(piece)


def diagrams(
    name: str, network: Network, groups: Mapping[str, Sequence[Train]], caption: str, **options: Any
) -> list[Figure]:
    """A diagram for each route of the network."""
    trains = [train for own in groups.values() for train in own]
    paths = routes(network, trains)
    caption += undrawn_in_words(paths, trains)
    return [
        diagram(
            f"{name}-{n}" if len(paths) > 1 else name,
            network,
            path,
            groups,
            f"{span(path[0], path[-1])}. {caption}",
            **options,
        )
        for n, path in enumerate(paths, 1)
    ]


def by_type(trains: Sequence[Train]) -> dict[str, list[Train]]:
    """Some feeds give each train a type of its own. With more than a legend can list, "ICE 503" counts as "ICE"."""
    are_too_many = len({train.type.name for train in trains}) > _MOST_IN_LEGEND
    groups: dict[str, list[Train]] = {}
    for train in trains:
        name = train.type.name
        if are_too_many:
            name = name.rstrip(" 0123456789") or name
        groups.setdefault(name, []).append(train)
    return dict(sorted(groups.items()))


def by_vehicle(trains: Sequence[Train]) -> dict[str, list[Train]]:
    """Each train begins when its vehicle arrives there, so that a working is drawn as one unbroken line."""
    groups = {}
    for working in workings(trains):
        joined = [working[0]]
        for before, train in pairwise(working):
            comes_s = before.arrivals_s[-1] if before.stations[-1] == train.stations[0] else train.arrivals_s[0]
            joined.append(replace(train, arrivals_s=(comes_s, *train.arrivals_s[1:])))
        groups[working[0].vehicle or working[0].name] = joined
    return groups


def diagram(
    name: str,
    network: Network,
    path: Path,
    groups: Mapping[str, Sequence[Train]],
    caption: str,
    *,
    dashed: Sequence[str] = (),
    marked: Path = (),
    crosses: Sequence[tuple[str, int, str]] = (),
    closures: Sequence[Closure] = (),
    window_s: tuple[int, int] | None = None,
    least_height: int = 240,
) -> Figure:
    """Each group has a colour. `marked` is a stretch or station to tint, and `crosses` are (station, time, text)."""
    path = tuple(dict.fromkeys(path))  # A ring is drawn open.
    km = dict(zip(path, (round(d, 3) for d in network.distances_km(path)), strict=True))
    places_km = dict(zip(path, network.places_km(path), strict=True))
    points = _points(km, groups)
    if len(points) > _MOST_POINTS:
        last_ms = points["ms"].nsmallest(_MOST_POINTS).max()
        points = points[points["ms"] <= last_ms]
        caption += f" Only the trains up to {clock(last_ms / 1000)} are drawn."
    starts = points.groupby("line")["ms"].min().sort_values()
    window_ms = [seconds * 1000.0 for seconds in window_s] if window_s else None
    if not window_ms and len(starts) > 1.5 * _READABLE_TRAINS * len(dashed or [1]):
        first = int(starts.diff(_READABLE_TRAINS).argmin()) - _READABLE_TRAINS
        window_ms = [
            float(starts.iloc[first]),
            max(float(starts.iloc[first + _READABLE_TRAINS]), starts.iloc[first] + 3.6e6),
        ]
        caption += " It opens on the busiest hours."
    # Crossing stations are labelled first where there is no room for all.
    height = min(max(15 * len(path), least_height), 620)
    labelled = _labelled(network, km, 12 / height * km[path[-1]])
    if unnamed := [station for station in path if station not in labelled]:
        caption += f" There is no room to name {some(unnamed, 3)}."
    tooltip = tooltips("train:N", "station:N", "time:N", *(["call:N"] if "call" in points else []))
    axis = alt.Axis(
        values=[km[s] for s in labelled],
        labelExpr="stations[indexof(places, datum.value)]",
        title=None,
        labelOverlap=False,
    )
    y = alt.Y("km:Q", scale=alt.Scale(domain=[0, km[path[-1]]], reverse=True, nice=False), axis=axis)
    x = clock_axis(span_ms=window_ms)
    layers = [_shading(network, km, marked, y)]
    if len(marked) == 1 and marked[0] in km:
        station = alt.Chart(pd.DataFrame({"km": [km[marked[0]]]}))
        layers.append(station.mark_rule(color=RED, opacity=0.25, strokeWidth=10).encode(y=y))
    closed, elsewhen = _closed(km, closures, points)
    if len(closed):
        boxes = alt.Chart(closed).mark_rect(fill=INK, stroke=INK, strokeWidth=1, clip=True)
        shade = alt.FillOpacity("shade:Q", scale=None)
        layers.append(
            boxes.encode(
                x=x,
                x2=alt.X2("to_ms:T"),
                y=y,
                y2=alt.Y2("to_km:Q"),
                fillOpacity=shade,
                tooltip=alt.Tooltip("closure:N"),
            )
        )
        caption += _what_boxes_are(closures)
    if elsewhen:
        caption += f" Outside these hours: {some(elsewhen)}."
    lines = (
        alt.Chart(points)
        .mark_line(strokeWidth=1.4, clip=True)
        .encode(
            x=x,
            y=y,
            detail=alt.Detail("line:N"),
            order=alt.Order("order:Q"),
            color=alt.Color("group:N", scale=alt.Scale(domain=list(groups))),
            tooltip=tooltip,
        )
    )
    if dashed:
        lines = lines.encode(
            strokeDash=alt.StrokeDash(
                "group:N",
                scale=alt.Scale(domain=list(groups), range=[[4, 3] if g in dashed else [1, 0] for g in groups]),
            )
        )
    layers.append(lines.add_params(zoom()))
    if len(points) < 4000:
        layers.append(alt.Chart(points).mark_circle(opacity=0, size=70, clip=True).encode(x=x, y=y, tooltip=tooltip))
    if here := [(km[station], time_s * 1000, text) for station, time_s, text in crosses if station in km][:500]:
        marks = alt.Chart(pd.DataFrame(here, columns=["km", "ms", "conflict"]))
        layers.append(
            marks.mark_point(shape="cross", angle=45, color=RED, filled=True, size=110, clip=True).encode(
                x=x, y=y, tooltip=alt.Tooltip("conflict:N")
            )
        )
    chart = (
        alt.layer(*layers)
        .properties(width=WIDTH, height=height)
        .add_params(
            alt.param(name="stations", value=[f"{s} · km {places_km[s]:.{int(km[path[-1]] < 20)}f}" for s in labelled]),
            alt.param(name="places", value=[km[s] for s in labelled]),
        )
    )
    return Figure(name, chart, f"{caption.rstrip()}{_shading_key(network, path)}{ZOOM_HINT}")


def _shading_key(network: Network, path: Path) -> str:
    counts = sorted({network.section(*step).tracks for step in pairwise(path)} - {1})
    if not counts:
        return ""
    least = "Double track is" if counts[0] == 2 else f"Sections of {counts[0]} tracks are"
    if len(counts) == 1:
        return f" {least} shaded grey."
    return f" {least} shaded grey, and sections of {' or '.join(map(str, counts[1:]))} tracks darker."


def _what_boxes_are(closures: Sequence[Closure]) -> str:
    total = " A dark box is a closure." if any(closure.is_total for closure in closures) else ""
    if all(closure.is_total for closure in closures):
        return total
    return f"{total} In a light box, one track is closed or the speed is restricted."


def _closed(
    km: Mapping[str, float], closures: Sequence[Closure], points: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """A box for each closure that lies on the drawn line, and in words those that are far from any train."""
    steps = set(map(frozenset, pairwise(km)))
    first_ms = points["ms"].min() - _CLOSURE_MARGIN_MS
    last_ms = points["ms"].max() + _CLOSURE_MARGIN_MS
    boxes = []
    elsewhen = []
    for closure in closures:
        places_km = [km[name] for step in pairwise(closure.stretch) if frozenset(step) in steps for name in step]
        start_ms = max(closure.start_s * 1000, first_ms)
        end_ms = min(closure.end_s * 1000, last_ms)
        text = f"{closure.place} {closure.effect} from {clock(closure.start_s)} to {clock(closure.end_s)}"
        if places_km and start_ms < end_ms:
            boxes.append((min(places_km), max(places_km), start_ms, end_ms, text, 0.3 if closure.is_total else 0.1))
        elif places_km:
            elsewhen.append(text)
    return pd.DataFrame(boxes, columns=["km", "to_km", "ms", "to_ms", "closure", "shade"]), elsewhen


def _points(km: Mapping[str, float], groups: Mapping[str, Sequence[Train]]) -> pd.DataFrame:
    neighbours = {*pairwise(km), *((b, a) for a, b in pairwise(km))}
    rows, calls, line = [], [], 0
    for group, trains in groups.items():
        for train in trains:
            on_line = [False, *(step in neighbours for step in pairwise(train.stations)), False]
            for index, station in enumerate(train.stations):
                line += not on_line[index]
                if on_line[index] or on_line[index + 1]:
                    for time_s in dict.fromkeys((train.arrivals_s[index], train.departures_s[index])):
                        rows.append((line, group, train.name, station, km[station], time_s * 1000, clock(time_s)))
                        calls.append(_call(train, index))
    table = pd.DataFrame(rows, columns=["line", "group", "train", "station", "km", "ms", "time"])
    # A line shows neither a platform, nor a stop that takes no time.
    if any(train.platforms or train.calls for trains in groups.values() for train in trains):
        table["call"] = calls
    return table.assign(order=table.index)


def _call(train: Train, visit: int) -> str:
    what = "passes" if train.passes(visit) else "stops"
    return f"{what}, platform {platform}" if (platform := train.platform_at(visit)) else what


def _labelled(network: Network, km: Mapping[str, float], least_km: float) -> list[str]:
    path = list(km)
    chosen: list[str] = []
    for station in [path[0], path[-1], *sorted(path[1:-1], key=lambda name: -network.tracks(name))]:
        if all(abs(km[station] - km[other]) >= least_km for other in chosen):
            chosen.append(station)
    return sorted(chosen, key=km.__getitem__)


def _shading(network: Network, km: Mapping[str, float], marked: Path, y: alt.Y) -> Any:
    # The shades lie over one another, so each further track makes a section darker.
    bands = [(km[a], km[b], GREY) for a, b in pairwise(km) for _ in range(1, network.section(a, b).tracks)]
    bands += [(km[a], km[b], RED) for a, b in pairwise(km) if a in marked and b in marked]
    table = pd.DataFrame(bands, columns=["km", "to_km", "shade"])
    return (
        alt.Chart(table)
        .mark_rect(opacity=_SHADE)
        .encode(y=y, y2=alt.Y2("to_km:Q"), fill=alt.Fill("shade:N", scale=None))
    )
