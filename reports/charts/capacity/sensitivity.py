"""Capacity against each factor: by formula, by saturation and as measured, on the same axes."""

from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREY, INK, ORANGE, WIDTH, coloured, in_rows, tooltips

FORMULA, RULE_OF_THUMB = "theoretical, by formula", "practical, by rule of thumb"
SATURATION, MEASURED = "simulated saturation", "practical, measured"
_COLOURS = {FORMULA: INK, RULE_OF_THUMB: GREY, SATURATION: ORANGE, MEASURED: BLUE}
_TITLES = {
    "speed": "Speed",
    "distance": "Distance between crossings",
    "separation": "Separation or headway",
    "buffer": "Buffer",
    "delay": "Delays",
    "load": "Gross load",
    "power": "Power",
}


def _colour(points: pd.DataFrame) -> alt.Color:
    names = [name for name in _COLOURS if name in set(points["series"])]
    return coloured("series", names, [_COLOURS[name] for name in names])


def against_loops(points: pd.DataFrame, title: str) -> Any:
    """`amount` against the number of `loops` for each `series`, in steps, since a loop is open or not."""
    base = alt.Chart(points).encode(
        alt.X("loops:Q", title="Loops opened", axis=alt.Axis(tickMinStep=1, format="d"), scale=alt.Scale(nice=False)),
        alt.Y("amount:Q", title=title),
        color=_colour(points),
        tooltip=tooltips("series:N", "loops:Q", "opened:N", "amount:Q"),
    )
    steps = base.transform_filter(alt.datum.series != SATURATION).mark_line(interpolate="step-after")
    return alt.layer(steps, base.mark_circle(size=45, opacity=1)).properties(width=WIDTH, height=220)


def against_factors(points: pd.DataFrame, title: str) -> Any:
    """A panel for each `factor`, with a curve of `amount` against `value` for each `series`.

    `today` marks the rows with today's value. A blank amount is a stall, and stays as a gap.
    """
    colour = _colour(points)
    panels = []
    for factor in (name for name in _TITLES if name in set(points["factor"])):
        curves = points[points["factor"] == factor]
        x = alt.X("value:Q", title=f"{_TITLES[factor]} ({curves['unit'].iloc[0]})", scale=alt.Scale(zero=False))
        base = alt.Chart(curves[["series", "value", "amount"]]).encode(
            x, alt.Y("amount:Q", title=title), color=colour, tooltip=tooltips("series:N", "value:Q", "amount:Q")
        )
        today = alt.Chart(curves.loc[curves["today"], ["value"]].head(1)).mark_rule(color=INK, strokeDash=[3, 3])
        lines = base.transform_filter(alt.datum.series != SATURATION).mark_line()
        dots = base.transform_filter(alt.FieldOneOfPredicate("series", [SATURATION, MEASURED]))
        layers = today.encode(x), lines, dots.mark_circle(size=45, opacity=1)
        panels.append(alt.layer(*layers).properties(width=240, height=220))
    return in_rows(panels, 3)
