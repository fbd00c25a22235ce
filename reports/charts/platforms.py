"""Who stands where in a station, over time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import altair as alt
import pandas as pd

from networks.clock import HOUR_S, clock
from networks.model.network import Network
from networks.model.trains import Train
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold
from networks.occupancy.pattern import Stairway
from reports.charts.theme import RED, WIDTH, clock_axis, tooltips, zoom

_READABLE_S = 4 * HOUR_S


class Stay(NamedTuple):
    """A vehicle's hold on a station track. `trains` names what it arrives as and, if that differs, leaves as."""

    hold: Hold
    trains: str
    type: str


def stays(occupancy: Occupancy, trains: Sequence[Train]) -> dict[str, list[Stay]]:
    """The stays at each station, in order of time."""
    found: dict[str, list[Stay]] = defaultdict(list)
    for stairway in occupancy.stairways(trains):
        for stay in _stays_of(stairway):
            found[stay.hold.resource.place].append(stay)
    return {station: sorted(own, key=lambda stay: stay.hold.start_s) for station, own in found.items()}


def _stays_of(stairway: Stairway) -> Iterator[Stay]:
    """A train may add to several counts in a station, but it stands there once."""
    seen = set()
    for path_hold, hold in stairway.each_hold():
        if hold.resource.rule.is_pool and path_hold.first not in seen:
            seen.add(path_hold.first)
            leaving = stairway.train_at(path_hold.last)
            names = dict.fromkeys((hold.train, leaving.name))
            yield Stay(hold, " → ".join(names), leaving.type.name)


def occupation(
    network: Network,
    station: str,
    own: Sequence[Stay],
    types: Sequence[str],
    crosses: Sequence[tuple[str, int, str]] = (),
) -> Any:
    """A row for each platform, and a bar for each stay. `crosses` are conflicts, as (train, time, text)."""
    roads = _roads(own)
    named = [f"platform {platform.name}" for platform in network.stations[station].platforms]
    tracks = max(network.tracks(station), len(set(roads)))
    rows = named or [f"track {track}" for track in range(1, tracks + 1)]
    table = pd.DataFrame(
        {
            "road": road,
            "ms": stay.hold.start_s * 1000,
            "to_ms": stay.hold.end_s * 1000,
            "free_ms": stay.hold.free_s * 1000,
            "train": stay.trains,
            "type": stay.type,
            "from": clock(max(stay.hold.start_s, 0)),
            "until": clock(stay.hold.end_s),
        }
        for road, stay in zip(roads, own, strict=True)
    )
    x = clock_axis(span_ms=_busiest_hours_ms(own))
    y = alt.Y(
        "road:N",
        title=None,
        scale=alt.Scale(domain=rows, paddingInner=0.3),
        axis=alt.Axis(ticks=False, labelPadding=6, minExtent=90),
    )
    bars = alt.Chart(table).encode(
        x=x,
        y=y,
        color=alt.Color("type:N", scale=alt.Scale(domain=list(types))),
        tooltip=tooltips("train:N", "from:N", "until:N"),
    )
    layers = [
        bars.mark_bar(opacity=0.3, clip=True).encode(x2=alt.X2("free_ms:T")).add_params(zoom()),
        bars.mark_bar(opacity=0.9, clip=True).encode(x2=alt.X2("to_ms:T")),
        # A train that passes has no width of its own.
        bars.mark_tick(thickness=1.5, size=18, opacity=1, clip=True, orient="vertical"),
    ]
    road_at = {(stay.hold.train, stay.hold.start_s): road for road, stay in zip(roads, own, strict=True)}
    marks = [
        (road_at[train, time_s], time_s * 1000, text) for train, time_s, text in crosses if (train, time_s) in road_at
    ]
    if marks:
        layers.append(
            alt.Chart(pd.DataFrame(marks, columns=["road", "ms", "conflict"]))
            .mark_point(shape="cross", angle=45, color=RED, filled=True, size=130, opacity=1, clip=True)
            .encode(x=x, y=y, tooltip=alt.Tooltip("conflict:N"))
        )
    return alt.layer(*layers).properties(width=WIDTH, height=26 * len(rows))


def _roads(own: Sequence[Stay]) -> list[str]:
    """Each stay's row. Tracks that are only counted have no names, so a train is drawn on the first that is free."""
    roads = []
    free_s: dict[int, int] = {}
    for stay in own:
        hold = stay.hold
        track = next((track for track, time_s in free_s.items() if time_s <= hold.start_s), len(free_s) + 1)
        free_s[track] = hold.free_s
        roads.append(hold.resource.road or f"track {track}")
    return roads


def _busiest_hours_ms(own: Sequence[Stay]) -> list[float] | None:
    """None if every stay can be read at once."""
    starts_s = pd.Series([stay.hold.start_s for stay in own])
    if starts_s.iloc[-1] - starts_s.iloc[0] <= _READABLE_S:
        return None
    following = starts_s.searchsorted(starts_s + _READABLE_S) - starts_s.index
    first_s = float(starts_s.iloc[following.argmax()])
    return [first_s * 1000, (first_s + _READABLE_S) * 1000]
