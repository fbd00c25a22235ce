"""Charts that set options side by side."""

from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREEN, INK, ORANGE, WIDTH, coloured, tooltips


def front(options: pd.DataFrame) -> Any:
    series = {
        "max_relative_time": "as requested",
        "shifted_relative_time": "departures shifted",
        "more_traffic_relative_time": "more traffic",
    }
    long = options.melt(["option", "cost"], list(series), "series", "relative").query("relative < inf")
    base = alt.Chart(long.assign(series=long["series"].map(series))).encode(
        alt.X("cost:Q", title="Construction cost", scale=alt.Scale(zero=False, padding=14)),
        alt.Y("relative:Q", title="Largest relative time", scale=alt.Scale(zero=False, padding=14)),
        color=coloured("series", list(series.values()), [BLUE, GREEN, ORANGE]),
        tooltip=tooltips("option:O", "cost:Q", "series:N", "relative:Q"),
    )
    numbers = (
        base.transform_filter(alt.datum.series == "as requested")
        .mark_text(dy=-10, dx=6)
        .encode(text=alt.Text("option:O"))
    )
    return (base.mark_line(point=True, interpolate="step-after") + numbers).properties(width=WIDTH, height=280)


def intervals(table: pd.DataFrame, label: str, column: str, title: str) -> Any:
    """A point and its interval for each row, against a line at zero."""
    base = alt.Chart(table[[label, column, f"{column}_low", f"{column}_high"]]).encode(
        alt.Y(f"{label}:N", sort=None, title=None)
    )
    return alt.layer(
        alt.Chart(pd.DataFrame({"zero": [0]})).mark_rule(color=INK).encode(alt.X("zero:Q", title=title)),
        base.mark_rule(color=BLUE, strokeWidth=2).encode(
            alt.X(f"{column}_low:Q", title=title), x2=alt.X2(f"{column}_high:Q")
        ),
        base.mark_circle(color=BLUE, size=70, opacity=1).encode(
            alt.X(f"{column}:Q", title=title), tooltip=tooltips(f"{label}:N", f"{column}:Q")
        ),
    ).properties(width=WIDTH - 140, height=alt.Step(26))
