"""Charts of delay and of occupancy."""

from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, INK, ORANGE, RED, SKY, WIDTH, clock_axis, coloured, tooltips, zoom

_MOST_OUTLINED_STEPS = 600
_MOST_NAMED_STATIONS = 45


def along_line(table: pd.DataFrame) -> Any:
    """`table` has a row for each station in running order."""
    axis = alt.Axis(labelAngle=-45, labelOverlap="greedy" if len(table) > _MOST_NAMED_STATIONS else False)
    base = alt.Chart(table).encode(alt.X("station:N", sort=None, title=None, axis=axis))
    title = "Delay on arrival (s)"
    bands = [
        base.mark_area(color=SKY, opacity=0.3).encode(alt.Y(f"{low}:Q", title=title), y2=alt.Y2(f"{high}:Q"))
        for low, high in (("p10_s", "p90_s"), ("p25_s", "p75_s"))
    ]
    lines = (
        base.transform_calculate(mean="datum.mean_delay_s", median="datum.median_s")
        .transform_fold(["mean", "median"])
        .mark_line(point=True)
    )
    lines = lines.encode(
        alt.Y("value:Q", title=title),
        color=coloured("key", ["mean", "median"], [ORANGE, BLUE]),
        tooltip=tooltips("station:N", "key:N", alt.Tooltip("value:Q", format=".0f")),
    )
    return alt.layer(*bands, lines).properties(width=WIDTH + 60, height=170)


def spread(table: pd.DataFrame) -> Any:
    return (
        alt.Chart(table.assign(ms=table["time_s"] * 1000, minutes=table["delay_s"] / 60))
        .mark_line(point=True, strokeWidth=1, clip=True)
        .encode(
            clock_axis(),
            alt.Y("minutes:Q", title="Delay caused (min)"),
            color=alt.Color("incident:N"),
            detail=alt.Detail("train:N"),
            tooltip=tooltips("train:N", "station:N", "delay_s:Q"),
        )
        .properties(width=WIDTH, height=240)
        .add_params(zoom())
    )


def occupancy(table: pd.DataFrame) -> Any:
    panels: list[Any] = []
    for column, limit, title in (("occupancy", "limit", "Whole day"), ("peak_occupancy", "peak_limit", "Peak hour")):
        x = alt.X(f"{column}:Q", title=f"{title}: share occupied", axis=alt.Axis(format=".0%"))
        y = alt.Y("section:N", sort=None, title=None, axis=None if panels else alt.Axis())
        bars = (
            alt.Chart(table)
            .mark_bar(color=BLUE)
            .encode(x, y, tooltip=tooltips("section:N", alt.Tooltip(f"{column}:Q", format=".1%")))
        )
        line = (
            alt.Chart(pd.DataFrame({column: [table[limit].iloc[0]]})).mark_rule(color=RED, strokeDash=[5, 3]).encode(x)
        )
        panels.append((bars + line).properties(width=320, height=alt.Step(20)))
    return alt.hconcat(*panels)


def stairways(table: pd.DataFrame) -> Any:
    drawn = table.assign(ms=table["start_s"] * 1000, to_ms=table["free_s"] * 1000)
    x = clock_axis()
    # An outline would hide the many thin steps of a long section.
    outline = 0.6 if len(drawn) <= _MOST_OUTLINED_STEPS else 0
    panels = [
        alt.Chart(rows, title=str(state).capitalize())
        .mark_rect(opacity=0.65, stroke="white", strokeWidth=outline)
        .encode(
            x,
            alt.Y("from_km:Q", title="km into the section", scale=alt.Scale(reverse=True, nice=False)),
            x2=alt.X2("to_ms:T"),
            y2=alt.Y2("to_km:Q"),
            color=alt.Color("type:N"),
            tooltip=tooltips("train:N"),
        )
        .properties(width=WIDTH + 60, height=150)
        for state, rows in drawn.groupby("state")
    ]
    return alt.vconcat(*panels).resolve_scale(x="shared")


def fits(table: pd.DataFrame) -> Any:
    names = ["observed", "exponential", "lognormal"]
    panels = []
    for kind, rows in table.groupby("kind", sort=False):
        base = alt.Chart(rows.melt("delay_s", names, "series", "share").query("share > 1e-4")).encode(
            alt.X("delay_s:Q", title=f"{str(kind).capitalize()} delay (s)"),
            alt.Y(
                "share:Q",
                title="Share at least this long",
                scale=alt.Scale(type="log"),
                axis=alt.Axis(format="~%", values=[1e-4, 0.001, 0.01, 0.1, 1]),
            ),
            color=coloured("series", names, [INK, BLUE, ORANGE]),
        )
        is_data = alt.datum.series == names[0]
        panels.append(
            alt.layer(
                base.transform_filter(~is_data).mark_line(), base.transform_filter(is_data).mark_circle(size=18)
            ).properties(width=235, height=220)
        )
    return alt.hconcat(*panels)
