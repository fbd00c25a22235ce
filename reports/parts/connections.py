"""Missed connections, in a timetable and in a simulation."""

import pandas as pd

from reports.document import Columns, Grid, Part
from reports.words import counted

_WHO: Columns = {"train": "From train", "to_train": "To train", "station": "At"}
_MOST_ROWS = 30


def in_timetable(missed: pd.DataFrame) -> list[Part]:
    columns: Columns = {"time": "Leaves", **_WHO, "missing_s": "Too soon by (s)"}
    return [Part("Missed connections", [Grid(missed, columns, most_rows=_MOST_ROWS)])] if len(missed) else []


def on_timetable(missed: pd.DataFrame) -> list[str]:
    if missed.empty:
        return []
    first = missed.iloc[0]
    which = f"from {first['train']} to {first['to_train']} at {first['station']}"
    if len(missed) == 1:
        return [f"The connection {which} is missed."]
    return [f"{counted(len(missed), 'connection')} are missed, the first {which}."]


def in_simulation(connections: pd.DataFrame) -> list[Part]:
    if connections.empty:
        return []
    worst = connections.sort_values("missed", ascending=False, kind="stable")
    columns: Columns = {**_WHO, "departure": "Due to leave", "missed": ("Missed", ".1%")}
    caption = (
        "A train leaves without its feeder if it would be over its max_wait_s late, or stands in the feeder's way."
    )
    return [Part("Connections", [Grid(worst, columns, caption, most_rows=_MOST_ROWS)])]


def on_simulation(connections: pd.DataFrame) -> list[str]:
    if connections.empty:
        return []
    if not connections["missed"].any():
        return ["No connection was missed."]
    worst = connections.nlargest(1, "missed").iloc[0]
    which = f"from {worst['train']} to {worst['to_train']} at {worst['station']}"
    if len(connections) == 1:
        return [f"The connection {which} is missed on {worst['missed']:.0%} of days."]
    return [
        f"On an average day, {connections['missed'].mean():.1%} of the {len(connections):,} connections are missed. "
        f"The weakest is {which}, on {worst['missed']:.0%} of days."
    ]
