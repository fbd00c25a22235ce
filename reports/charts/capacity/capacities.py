"""Charts of capacity: per canton, against simulation, ranked, and along a sweep."""

from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, ORANGE, SKY, WIDTH, coloured, tooltips

PER_DAY = "Trains a day, both directions"


def per_canton(table: pd.DataFrame) -> Any:
    measures = ["theoretical", "practical", "used"]
    long = table.melt("canton", measures, "measure", "trains")
    base = alt.Chart(long).encode(
        alt.X("trains:Q", title=PER_DAY, stack=None),
        alt.Y("canton:N", sort=None, title=None),
        color=coloured("measure", measures, [SKY, BLUE, ORANGE]),
        tooltip=tooltips("canton:N", "measure:N", "trains:Q"),
    )
    bars = [
        base.transform_filter(alt.datum.measure == m).mark_bar(size=size)
        for m, size in zip(measures, (17, 17, 7), strict=True)
    ]
    return alt.layer(*bars).properties(width=WIDTH - 160, height=alt.Step(24))


def against_simulation(table: pd.DataFrame) -> Any:
    methods = ["formula", "simulated"]
    return (
        alt.Chart(table.melt("canton", methods, "method", "trains"))
        .mark_point(size=110, strokeWidth=2, opacity=1)
        .encode(
            alt.X("trains:Q", title=PER_DAY),
            alt.Y("canton:N", sort=None, title=None, axis=alt.Axis(grid=True)),
            color=coloured("method", methods, [BLUE, ORANGE]),
            shape=alt.Shape("method:N", scale=alt.Scale(domain=methods, range=["circle", "M-.8-.8L.8.8M-.8.8L.8-.8"])),
            tooltip=tooltips("canton:N", "method:N", alt.Tooltip("trains:Q", format=",.1f")),
        )
        .properties(width=WIDTH - 160, height=alt.Step(22))
    )


def ranked(table: pd.DataFrame, label: str, value: str, title: str, spec: str = "+.2f") -> Any:
    """Horizontal bars in the table's order."""
    axis = alt.Axis(tickCount=6, format="~%" if spec.endswith("%") else alt.Undefined)
    base = alt.Chart(table[[label, value]]).encode(
        alt.X(f"{value}:Q", title=title, axis=axis),
        alt.Y(f"{label}:N", sort=None, title=None),
        tooltip=tooltips(f"{label}:N", alt.Tooltip(f"{value}:Q", format=spec)),
    )
    numbers = base.mark_text(align="left", dx=4, fontSize=11).encode(text=alt.Text(f"{value}:Q", format=spec))
    return (base.mark_bar(color=BLUE) + numbers).properties(width=WIDTH - 200, height=alt.Step(22))


def sweep(table: pd.DataFrame) -> Any:
    panels = []
    for factor, points in table.groupby("factor", sort=False):
        series = ["inserted"] if (points["status"] == "optimal").all() else ["inserted", "bound"]
        long = points.melt("value", series, "series", "trains")
        chart = (
            alt.Chart(long)
            .mark_line(point=True)
            .encode(
                alt.X("value:O", title=str(factor).capitalize(), axis=alt.Axis(labelAngle=0)),
                alt.Y("trains:Q", title="Trains inserted", axis=alt.Axis(tickMinStep=1)),
                color=alt.Color("series:N", sort=["inserted", "bound"]),
                tooltip=tooltips("series:N", "value:O", "trains:Q"),
            )
        )
        panels.append(chart.properties(width=240, height=200))
    return alt.hconcat(*panels).resolve_scale(y="shared")
