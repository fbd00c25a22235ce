"""How many trains fit while works last, which the audit and the comparison share."""

from typing import Any

import pandas as pd

from reports.document import Columns, Grid, Part
from reports.words import counted, rounded_trains

_COLUMNS: Columns = {
    "place": "Place",
    "works": "Works",
    "start": "From",
    "end": "Until",
    "trains_due": "Trains due",
    "trains_fit": "Trains that fit",
    "trains_per_hour": ("An hour", "trains"),
    "limited_by": "Limited by",
    "limited_at": "At",
}
_METHOD = (
    "The line is taken as the works leave it, and the trains of those hours are timed anew in a repeating timetable, "
    "with any waits that they need. What fits is its practical capacity: it keeps its reserve, and holds up under "
    "delays. Trains are counted on the works' busiest section, both ways together."
)
_NOT_A_GAIN = (
    "That is for the trains of those hours at that place, and so can exceed the line's own figure, which is for its "
    "busiest hour and tightest place."
)


def parts(table: pd.DataFrame) -> list[Part]:
    if table.empty:
        return []
    has_several = "study" in table and table["study"].nunique() > 1
    columns: Columns = {"study": "Study", **_COLUMNS} if has_several else _COLUMNS
    return [Part("While the works last", [_METHOD, Grid(table.astype({"trains_fit": float}), columns)])]


def sentence(table: pd.DataFrame, line_per_hour: float | None) -> str:
    """On the works that leave least room for the trains due. Empty if they could not be measured."""
    measured = table.dropna(subset="trains_fit").to_dict("records")
    if not measured:
        return ""
    row = max(measured, key=lambda row: (row["trains_due"] - row["trains_fit"]) if row["trains_due"] else -float("inf"))
    hours = f"from {row['start'].removesuffix(':00')} to {row['end'].removesuffix(':00')}"
    fits = f"With {row['place']} {row['works']} {hours}, {_what_fits(row)}."
    return f"{fits} {_NOT_A_GAIN}" if line_per_hour and row["trains_per_hour"] > line_per_hour else fits


def _what_fits(row: dict[Any, Any]) -> str:
    due, fit = row["trains_due"], row["trains_fit"]
    rate = f"{rounded_trains(row['trains_per_hour'])} an hour"
    if row["limited_by"] == "closure":
        return f"the {counted(due, 'train')} due there must wait or not run" if due else "no train is due there"
    if not due:
        return f"{counted(fit, 'train')} would fit there ({rate}), and none is due"
    if fit >= due:
        return f"{counted(fit, 'train')} still fit there ({rate}), against {due} due"
    return f"only {fit} of the {counted(due, 'train')} due there fit reliably ({rate})"
