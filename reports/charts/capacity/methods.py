"""Capacity by every method on one scale, for one study or several."""

from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREY, INK, ORANGE, SKY, WIDTH, coloured, tooltips
from reports.words import rounded_trains

ANSWER, LIMIT, CHECK = "the answer", "limits, measured", "checks"


def on_one_scale(table: pd.DataFrame, title: str, today: float | None) -> Any:
    """A bar for each row's `method`, of its `kind`, as long as its `trains`."""
    shown = table.dropna().assign(label=lambda rows: rows["trains"].map(rounded_trains))
    x = alt.X("trains:Q", title=title)
    base = alt.Chart(shown).encode(x, alt.Y("method:N", sort=None, title=None))
    layers = [
        base.mark_bar().encode(color=coloured("kind", [ANSWER, LIMIT, CHECK], [BLUE, SKY, GREY])),
        base.mark_text(align="left", dx=4, fontSize=11).encode(text=alt.Text("label:N")),
    ]
    if today:
        marker = alt.Chart(pd.DataFrame({"trains": [today]})).encode(x)
        layers.append(marker.mark_rule(color=INK, strokeDash=[3, 3]))
        layers.append(marker.mark_text(text="today", dy=-7, fontSize=11).encode(y=alt.value(0)))
    return alt.layer(*layers).properties(width=WIDTH - 160, height=alt.Step(19))


def by_study(table: pd.DataFrame, title: str) -> Any:
    """A row for each `study`, with a mark for each of the other columns. The first of those is the answer."""
    names = [str(column) for column in table.columns.drop("study")]
    shapes = alt.Scale(domain=names, range=["circle", "square", "diamond", "triangle-up"])
    return (
        alt.Chart(table.melt("study", names, "method", "trains"))
        .mark_point(size=110, filled=True, opacity=0.9)
        .encode(
            alt.X("trains:Q", title=title),
            alt.Y("study:N", sort=None, title=None, axis=alt.Axis(grid=True)),
            color=coloured("method", names, [BLUE, GREY, INK, ORANGE]),
            shape=alt.Shape("method:N", scale=shapes),
            tooltip=tooltips("study:N", "method:N", alt.Tooltip("trains:Q", format=",.1f")),
        )
        .properties(width=WIDTH - 200, height=alt.Step(26))
    )
