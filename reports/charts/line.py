"""The line itself, drawn to scale."""

from itertools import pairwise
from typing import Any

import altair as alt
import pandas as pd

from networks.model.network import Network, Section, span
from reports.charts.theme import BLUE, GREEN, GREY, INK, RED, SKY, WIDTH, coloured, tooltips

_TRACK_SPACING = 0.28
_WIDTH = WIDTH + 110
_STRIP_PIXELS = 14  # for each unit of a track's offset
_LOOP = "trains can cross or pass"
_NO_LOOP = "no loop"
_LONGER = "made longer"
_NO_SIGNALS = "halt without signals"


def schematic(network: Network, path: tuple[str, ...], bottleneck: tuple[str, ...]) -> Any:
    """Every track, loop and halt, with the bottleneck in colour. That may be one station."""
    path = tuple(dict.fromkeys(path))  # A ring is drawn open.
    km = dict(zip(path, network.distances_km(path), strict=True))
    x = alt.X(
        "km:Q",
        title=f"km from {path[0]}",
        scale=alt.Scale(domain=[0, km[path[-1]]], nice=False),
        axis=alt.Axis(grid=False),
    )
    y = alt.Y("y:Q", axis=None, scale=alt.Scale(domain=[-1, 5]))
    rails = pd.DataFrame(
        {
            "km": km[a],
            "to_km": km[b],
            "y": offset,
            "section": span(a, b),
            "tracks": network.section(a, b).tracks,
            "role": "bottleneck" if a in bottleneck and b in bottleneck else "line",
        }
        for a, b in pairwise(path)
        for offset in _track_offsets(network.section(a, b))
    )
    stations = pd.DataFrame(
        {
            "km": km[name],
            "y": 0,
            "station": name,
            "tracks": network.tracks(name),
            "kind": _station_kind(network, name),
            "label_y": max(_track_offsets(section)[-1] for section in network.sections_at(name)),
        }
        for name in path
    )
    labelled: list[int] = []
    for index in sorted(
        stations.index, key=lambda n: (path[n] not in (bottleneck[0], bottleneck[-1]), -network.tracks(path[n]))
    ):
        if all(abs(km[path[index]] - km[path[other]]) > 15 / _WIDTH * km[path[-1]] for other in labelled):
            labelled.append(index)
    sizes = {_LOOP: 150, _NO_LOOP: 25}
    shapes = ["circle", "circle"]
    if (stations["kind"] == _NO_SIGNALS).any():
        sizes[_NO_SIGNALS] = 70
        shapes.append("diamond")
    return alt.layer(
        alt.Chart(rails)
        .mark_rule(strokeWidth=3)
        .encode(
            x,
            y,
            x2=alt.X2("to_km:Q"),
            color=coloured("role", ["bottleneck", "line"], [RED, INK]),
            tooltip=tooltips("section:N", "tracks:Q"),
        ),
        alt.Chart(stations[[bottleneck == (name,) for name in path]])
        .mark_circle(color=RED, size=600, opacity=0.85)
        .encode(x, y),
        alt.Chart(stations)
        .mark_point(fill="white", stroke=INK, opacity=1)
        .encode(
            x,
            y,
            size=alt.Size(
                "kind:N",
                scale=alt.Scale(type="ordinal", domain=list(sizes), range=list(sizes.values())),
            ),
            shape=alt.Shape("kind:N", scale=alt.Scale(domain=list(sizes), range=shapes)),
            tooltip=tooltips("station:N", "km:Q", "tracks:Q"),
        ),
        alt.Chart(stations.loc[labelled])
        .mark_text(angle=305, align="left", dx=12, fontSize=11)
        .encode(x, alt.Y("label_y:Q", axis=None), text=alt.Text("station:N")),
    ).properties(width=_WIDTH, height=130)


def _station_kind(network: Network, name: str) -> str:
    if network.has_loop(name):
        return _LOOP
    return _NO_LOOP if network.stations[name].signals else _NO_SIGNALS


def _track_offsets(section: Section) -> list[float]:
    """Where each track is drawn, either side of the middle of the line."""
    middle = (section.tracks - 1) / 2
    return [(track - middle) * _TRACK_SPACING for track in range(section.tracks)]


def _track_kind(section: Section, today: Section) -> str:
    if section.is_single:
        return "single"
    if section.tracks == 2:
        return "newly doubled" if today.is_single else "double"
    return "track added" if section.tracks > today.tracks else "more than two tracks"


def _stop_kind(network: Network, name: str, today: Network) -> str:
    if network.tracks(name) > today.tracks(name):
        return "new loop"
    station, before = network.stations[name], today.stations[name]
    if (station.loop_length_m, station.platforms) != (before.loop_length_m, before.platforms):
        return _LONGER
    return "loop" if network.stations[name].signals else _NO_SIGNALS


def strips(networks: dict[str, Network], path: tuple[str, ...], today: Network) -> Any:
    """A strip for each layout, showing each of its tracks and its new loops."""
    km = dict(zip(path, today.distances_km(path), strict=True))
    rails = pd.DataFrame(
        {
            "layout": name,
            "km": km[a],
            "to_km": km[b],
            "section": span(a, b),
            "track": _track_kind(network.section(a, b), today.section(a, b)),
            "tracks": network.section(a, b).tracks,
            "offset": offset,
        }
        for name, network in networks.items()
        for a, b in pairwise(path)
        for offset in _track_offsets(network.section(a, b))
    )
    stations = pd.DataFrame(
        {
            "layout": name,
            "km": km[s],
            "station": s,
            "loop": _stop_kind(network, s, today),
        }
        for name, network in networks.items()
        for s in path
        if network.tracks(s) > 1 or s == path[0] or not network.stations[s].signals
    )
    colours = {"single": INK, "double": GREY, "newly doubled": BLUE}
    for kind, colour in (("more than two tracks", SKY), ("track added", GREEN)):
        if (rails["track"] == kind).any():
            colours[kind] = colour
    fills = {"loop": "white", "new loop": RED}
    for kind, colour in ((_LONGER, SKY), (_NO_SIGNALS, INK)):
        if (stations["loop"] == kind).any():
            fills[kind] = colour
    x, y = (
        alt.X("km:Q", title=f"km from {path[0]}", scale=alt.Scale(nice=False), axis=alt.Axis(grid=False)),
        alt.Y("layout:N", sort=None, title=None),
    )
    fill = alt.Fill("loop:N", scale=alt.Scale(domain=list(fills), range=list(fills.values())))
    return alt.layer(
        alt.Chart(rails)
        .mark_rule(strokeWidth=2.5, yOffset=alt.ExprRef(f"datum.offset * {_STRIP_PIXELS}"))
        .encode(
            x,
            y,
            x2=alt.X2("to_km:Q"),
            color=coloured("track", list(colours), list(colours.values())),
            tooltip=tooltips("section:N", "tracks:Q"),
        ),
        alt.Chart(stations)
        .mark_point(stroke=INK, strokeWidth=1, size=55, opacity=1)
        .encode(x, y, fill=fill, tooltip=tooltips("station:N")),
    ).properties(width=WIDTH, height=alt.Step(28))
