"""How delay spreads: from each train in turn, and as the tree of one delay."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREY, INK, ORANGE, RED, WIDTH, clock_axis, coloured, tooltips
from reports.words import duration

MOST_TRAINS = 50
_TICKS = 4
_ROW_PX = 22
_PAGE_PX = 860
_LEAST_WIDTH_PX = 240
_LETTER_PX = 6
_KINDS = {"primary": RED, "knock-on": BLUE, "vehicle": ORANGE, "closure": INK}


def by_departure(trains: pd.DataFrame) -> Any:
    """`trains` is the table of a `Fragility`. There is a panel for each of three measures, over the day."""
    kinds = ["delays others", "delays no other"]
    points = trains[["train", "departure", "trains_reached"]].assign(
        ms=trains["departure_s"] * 1000,
        passed_on_min=(trains["passed_on_s"] / 60).round(1),
        settles_min=(trains["settles_s"] / 60).round(),
        kind=(trains["trains_reached"] > 0).map({True: kinds[0], False: kinds[1]}),
    )
    titles = {"trains_reached": "Trains reached", "passed_on_min": "Passed on (min)", "settles_min": "Settles (min)"}
    tooltip = tooltips(
        "train:N", "departure:N", *(alt.Tooltip(f"{name}:Q", title=title) for name, title in titles.items())
    )
    shown = list(titles) if trains["trains_reached"].any() else ["settles_min"]
    # No tick falls between two whole trains.
    ticks = dict.fromkeys(titles, _TICKS) | {"trains_reached": min(int(trains["trains_reached"].max()), _TICKS)}
    dots = alt.Chart().mark_circle(size=45, opacity=0.75).properties(width=WIDTH + 60, height=110)
    panels = [
        dots.encode(
            clock_axis().title("Planned departure" if name == shown[-1] else None),
            alt.Y(f"{name}:Q", title=titles[name], axis=alt.Axis(tickCount=ticks[name], minExtent=30)),
            color=coloured("kind", kinds, [RED, GREY]),
            tooltip=tooltip,
        )
        for name in shown
    ]
    # The fragile trains are drawn last, on top.
    return alt.vconcat(*panels, data=points[::-1], spacing=8)


def tree(table: pd.DataFrame, names: Mapping[str, str]) -> Any:
    """A row for each train that a delay reaches, under the train that passed it on.

    `table` is a simulation's `propagation`, and `names` what to call each train.
    """
    order = _depth_first(table)
    row_of = {train: row for row, train in enumerate(order)}
    losses = table[table["train"].isin(order)].copy()
    losses["row"] = losses["train"].map(row_of)
    losses["ms"] = losses["time_s"] * 1000
    losses["loss"] = [_in_words(loss, names) for loss in losses.to_dict("records")]
    branches = losses[losses["caused_by"] == losses["parent"]].drop_duplicates("train")
    trains = branches.set_index("train").combine_first(losses.drop_duplicates("train").set_index("train"))
    trains = trains.assign(
        name=trains.index.map(names),
        from_row=trains["parent"].map(row_of),
        until_ms=trains["until_s"] * 1000,
        story=[_story(loss, losses[losses["train"] == train]) for train, loss in trains["loss"].items()],
    )
    # A row reaches back and on to every branch that leaves it.
    leaving_ms = trains.groupby("parent")["ms"].agg(["min", "max"]).reindex(trains.index)
    trains["first_ms"] = pd.concat([losses.groupby("train")["ms"].min(), leaving_ms["min"]], axis=1).min(axis=1)
    trains["last_ms"] = pd.concat([trains["until_ms"], leaving_ms["max"]], axis=1).max(axis=1)

    # Names and words take their room from the tree, so that the picture fits the page.
    letters = trains["name"].str.len().max() + trains["story"].str.len().max()
    width_px = max(_PAGE_PX - _LETTER_PX * int(letters), _LEAST_WIDTH_PX)
    margin_ms = max((trains["last_ms"].max() - trains["first_ms"].min()) / 25, 60_000)
    span_ms = [float(trains["first_ms"].min() - margin_ms), float(trains["last_ms"].max() + margin_ms)]
    x = clock_axis(span_ms=span_ms)
    x["axis"]["tickCount"] = 6
    y = alt.Y("row:Q", scale=alt.Scale(domain=[len(order) - 0.4, -0.6], nice=False, zero=False), axis=None)
    shown = ["name", "row", "from_row", "ms", "first_ms", "last_ms", "story"]
    rows = alt.Chart(trains[shown].reset_index(drop=True)).encode(y=y)
    kinds = [kind for kind in _KINDS if kind in set(losses["kind"])]
    points = alt.Chart(losses[["train", "time", "kind", "delay_s", "row", "ms", "loss"]]).mark_circle(opacity=0.9)
    layers = [
        rows.transform_calculate(ms="datum.first_ms")
        .mark_rule(color=GREY, strokeWidth=2)
        .encode(x, x2=alt.X2("last_ms:T")),
        rows.transform_filter("isValid(datum.from_row)")
        .mark_rule(color=BLUE)
        .encode(x=alt.X("ms:T"), y2=alt.Y2("from_row:Q")),
        points.encode(
            x=alt.X("ms:T"),
            y=y,
            color=coloured("kind", kinds, [_KINDS[kind] for kind in kinds]),
            size=alt.Size("delay_s:Q", scale=alt.Scale(range=[20, 260]), legend=None),
            tooltip=tooltips("train:N", "time:N", "loss:N"),
        ),
        rows.mark_text(align="right", dx=-8, color=INK, fontWeight="bold").encode(
            x=alt.value(0), text=alt.Text("name:N")
        ),
        rows.mark_text(align="left", dx=10, color=INK).encode(x=alt.value(width_px), text=alt.Text("story:N")),
    ]
    return alt.layer(*layers).properties(width=width_px, height=_ROW_PX * len(order) + 5)


def _in_words(loss: Mapping[Any, Any], names: Mapping[str, str]) -> str:
    where = f"{duration(loss['delay_s'])} {loss['position']} {loss['station']}"
    if loss["kind"] == "primary":
        return where
    if loss["kind"] == "closure":
        return f"{where}, for the closure"
    vehicle = "the vehicle of " if loss["kind"] == "vehicle" else ""
    return f"{where}, for {vehicle}{names[loss['caused_by']]}"


def _story(branch: str, losses: pd.DataFrame) -> str:
    total = f"; {duration(losses['delay_s'].sum())} in all" if len(losses) > 1 else ""
    return branch + total


def _depth_first(table: pd.DataFrame) -> list[str]:
    """The trains that lose most, with those that the delay came through. Each is followed by its descendants."""
    parents = dict(zip(table["train"], table["parent"], strict=True))
    kept = {""}
    for train in table.groupby("train")["delay_s"].sum().sort_values(ascending=False, kind="stable").index:
        line = []
        while train not in kept:
            line.append(train)
            train = parents[train]
        kept.update(line[::-1][: MOST_TRAINS + 1 - len(kept)])
    children = defaultdict(list)
    for train, parent in parents.items():
        if train in kept:
            children[parent].append(train)
    order = []
    to_visit = children[""][::-1]
    while to_visit:
        order.append(to_visit.pop())
        # The latest child comes first, so that no branch crosses the row of an earlier one.
        to_visit += children[order[-1]]
    return order
