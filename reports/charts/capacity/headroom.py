"""Charts of headroom: how full each place is, delay against traffic, the ladder of works, and spare paths."""

import math
from collections.abc import Mapping
from textwrap import shorten
from typing import Any, NamedTuple

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREY, INK, ORANGE, RED, SKY, WIDTH, coloured, tooltips
from reports.words import rounded_trains

# A timetable that collapses lies off the chart, so that those near the limit can be told apart.
_MOST_OVER_LIMIT = 4
_LONGEST_LABEL = 60


class DelayLimits(NamedTuple):
    delay_growth: float
    knock_on_s: float


def fullness(places: pd.DataFrame, title: str, limit: float) -> Any:
    """`places` has the `share` of today's period that each needs, of which `for_speeds` goes on mixed speeds."""
    parts = ["trains and their separations", "keeping fast trains behind slow ones"]
    shown = places.assign(**{parts[0]: places["share"] - places["for_speeds"], parts[1]: places["for_speeds"]})
    used = parts if places["for_speeds"].any() else parts[:1]
    bars = (
        alt.Chart(shown.melt("place", used, "part", "needed"))
        .mark_bar()
        .encode(
            alt.X("needed:Q", title=title, axis=alt.Axis(format=".0%")),
            alt.Y("place:N", sort=list(places["place"]), title=None),
            color=coloured("part", used, [BLUE, ORANGE]),
            order=alt.Order("part:N", sort="descending"),
            tooltip=tooltips("place:N", "part:N", alt.Tooltip("needed:Q", format=".0%")),
        )
    )
    line = (
        alt.Chart(pd.DataFrame({"needed": [limit]})).mark_rule(color=RED, strokeDash=[5, 3]).encode(x=alt.X("needed:Q"))
    )
    return (bars + line if limit < 1 else bars).properties(width=WIDTH - 240, height=alt.Step(22))


def delay_against_traffic(
    points: pd.DataFrame, curve: pd.DataFrame, limits: DelayLimits, marks: Mapping[str, float], title: str
) -> Any:
    """The two tests side by side. `marks` names volumes of traffic to draw a line at."""
    x = alt.X("volume:Q", title=title, scale=alt.Scale(zero=True))
    names = ["held up", "did not", "the limit", "fitted curve, with 95% band"]
    colour = coloured("series", names, [BLUE, ORANGE, RED, SKY])
    trials = points.assign(series=points["holds_up"].map({True: names[0], False: names[1]}))
    marked = alt.Chart(pd.DataFrame({"name": list(marks), "volume": list(marks.values())})).encode(x)

    def panel(field: str, y_title: str, limit: float, *under: Any) -> Any:
        top = max(min(float(points[field].max()), _MOST_OVER_LIMIT * limit or math.inf), 1.25 * limit) * 1.05
        y = alt.Y(f"{field}:Q", title=y_title, scale=alt.Scale(domain=[0, top]))
        dots = alt.Chart(trials).mark_circle(size=50, opacity=1, clip=True)
        line = alt.Chart(pd.DataFrame({field: [limit], "series": [names[2]]})).mark_rule(strokeDash=[5, 3])
        return alt.layer(
            *(layer.encode(x, y) for layer in under),
            marked.mark_rule(color=GREY),
            marked.mark_text(angle=270, align="right", dy=-6, dx=-2, fontSize=10).encode(
                y=alt.value(0), text=alt.Text("name:N")
            ),
            line.encode(y, color=colour),
            dots.encode(x, y, color=colour, tooltip=tooltips("volume:Q", f"{field}:Q")),
        ).properties(width=WIDTH // 2 - 40, height=240)

    tried = curve[curve["volume"] >= 0.8 * points["volume"].min()].iloc[::4].assign(series=names[3])
    band = alt.Chart(tried.assign(delay_growth=tried["low"])).mark_area(opacity=0.2, clip=True, color=SKY)
    fitted = alt.Chart(tried.assign(delay_growth=tried["fitted"])).mark_line(clip=True)
    under = band.encode(y2=alt.Y2("high:Q")), fitted.encode(color=colour)
    return alt.hconcat(
        panel("delay_growth", "Delay on arrival, over primary delay", limits.delay_growth, *under),
        panel("knock_on_s", "Knock-on delay for a train (s)", limits.knock_on_s),
    )


def ladder(steps: pd.DataFrame, now: float, title: str) -> Any:
    """A bar for each step, from what the line can carry `now` to the step's `trains`, named by its `brief`."""
    names = list(dict.fromkeys(steps["ladder"]))
    rows = steps.assign(now=now, row=range(len(steps)), label=steps["trains"].map(rounded_trains))
    side = alt.Axis(labelExpr="briefs[datum.value]", title=None)
    base = alt.Chart(rows[["row", "ladder", "now", "trains", "label"]]).encode(
        alt.X("trains:Q", title=title, scale=alt.Scale(zero=True)), alt.Y("row:O", axis=side)
    )
    return (
        alt.layer(
            base.mark_bar(color="#d5dbe1").encode(alt.X("now:Q", title=title)),
            base.mark_bar().encode(x2=alt.X2("now:Q"), color=coloured("ladder", names, [BLUE, ORANGE])),
            base.mark_text(align="left", dx=4, fontSize=11).encode(text=alt.Text("label:N")),
        )
        .add_params(alt.param(name="briefs", value=[shorten(brief, _LONGEST_LABEL) for brief in steps["brief"]]))
        .properties(width=WIDTH - 300, height=alt.Step(24))
    )


def spare_paths(table: pd.DataFrame) -> Any:
    base = alt.Chart(table).encode(
        alt.X("hour:O", title="Hour of departure", axis=alt.Axis(labelAngle=0, labelOverlap=True)),
        alt.Y("service:N", sort=None, title=None),
        tooltip=tooltips("service:N", "hour:O", "paths:Q"),
    )
    scale = alt.Scale(domain=[0, max(int(table["paths"].max()), 1)], range=["#f4f6f8", SKY])
    layers = [base.mark_rect(stroke="white").encode(color=alt.Color("paths:Q", scale=scale, legend=None))]
    if table["hour"].max() < 24:
        layers.append(base.mark_text(fontSize=10, color=INK).encode(text=alt.Text("paths:Q")))
    return alt.layer(*layers).properties(width=WIDTH - 280, height=alt.Step(20))
