"""Observed delay beside the simulated."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import pandas as pd

from reports.charts.theme import BLUE, GREY, INK, ORANGE, WIDTH, coloured

_COLOURS = {"observed": INK, "simulated": BLUE, "baseline": ORANGE}


def _series(table: pd.DataFrame) -> list[str]:
    return [name for name in _COLOURS if name in table]


def _observed_and_simulated(table: pd.DataFrame, x: alt.X, title: str, spec: str, tips: Sequence[str]) -> Any:
    base = alt.Chart(table.drop(columns="agrees")).encode(x)
    axis, series = alt.Axis(format=spec), _series(table)
    band = base.mark_area(color=GREY, opacity=0.25).encode(
        alt.Y("observed_low:Q", title=title, axis=axis), y2="observed_high:Q"
    )
    lines = (
        base.transform_fold([*series])
        .mark_line(point=True)
        .encode(
            alt.Y("value:Q", title=title, axis=axis),
            color=coloured("key", series, [_COLOURS[name] for name in series]),
            tooltip=[*tips, "key:N", alt.Tooltip("value:Q", format=spec)],
        )
    )
    return alt.layer(band, lines).properties(width=WIDTH, height=200)


def later_than(table: pd.DataFrame) -> Any:
    shown = table[(table[_series(table)] > 0.002).any(axis=1) | (table["later_than_s"] <= 300)]
    x = alt.X("minutes:Q", title="Delay at the destination (min)")
    return _observed_and_simulated(shown.assign(minutes=shown["later_than_s"] / 60), x, "Trains later", ".0%", ())


def along_line(table: pd.DataFrame) -> Any:
    """`table` has a row for each station in running order."""
    minutes = table.assign(**{name: table[name] / 60 for name in (*_series(table), "observed_low", "observed_high")})
    x = alt.X("station:N", sort=None, title=None, axis=alt.Axis(labelAngle=-30, labelOverlap="greedy"))
    return _observed_and_simulated(minutes, x, "Mean delay (min)", ".1f", ["station:N"])


def by_hour(table: pd.DataFrame) -> Any:
    """`table` has a `factor` for each `hour` and group of `trains`."""
    return (
        alt.Chart(table)
        .mark_line(point=True)
        .encode(
            alt.X("hour:Q", title="Hour of the day", scale=alt.Scale(domain=[0, 23], nice=False)),
            alt.Y("factor:Q", title="Length of delays (ordinary hour = 1)"),
            color=coloured("trains", list(table["trains"].unique())),
            tooltip=["trains:N", "hour:Q", "factor:Q"],
        )
        .properties(width=WIDTH, height=180)
    )


def replays(table: pd.DataFrame) -> Any:
    names = {"entry_delay_s": "as late as it came", "replay_s": "replay"}
    long = table.rename(columns=names).melt(["day", "train", "arrival_delay_s"], var_name="forecast")
    long = long.assign(observed=long["arrival_delay_s"] / 60, value=long["value"] / 60)
    scale = alt.Scale(type="symlog", constant=5, nice=False, zero=True)
    axis = alt.Axis(values=[0, 2, 5, 10, 20, 40, 80, 160])
    x = alt.X("observed:Q", title="Observed at the destination (min)", scale=scale, axis=axis)
    y = alt.Y("value:Q", title="Forecast (min)", scale=scale, axis=axis)
    points = (
        alt.Chart(long)
        .mark_circle(size=24, opacity=0.55)
        .encode(x, y, color=coloured("forecast", list(names.values()), [ORANGE, BLUE]), tooltip=["train:N", "day:Q"])
    )
    ends = [0, long["observed"].max()]
    exact = alt.Chart(pd.DataFrame({"observed": ends, "value": ends})).mark_line(color=GREY).encode(x, y)
    return alt.layer(exact, points).properties(width=420, height=340)
