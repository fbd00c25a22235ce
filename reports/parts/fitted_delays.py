"""The primary delays of a fitted study, for the line and for each place and hour."""

import math
from typing import Any

import pandas as pd

from networks.model.settings.delays import DelayLaws, Delays
from networks.study import Study
from railsim.delays.disturbances import law_of
from reports.charts import forecasts
from reports.document import Columns, Figure, Grid, Item, Part
from reports.words import duration

WHERE = {"entry": "starts", "dwell": "stops", "run": "runs between stations"}
_EVERYWHERE = "everywhere else"
_COLUMNS: Columns = {
    "delay": "Delay at",
    "place": "Where",
    "per_train_s": ("Per train (s)", ".0f"),
    "probability": ("Probability", ".0%"),
    "mean_s": ("Mean, if there is one (s)", ".0f"),
    "recovery": ("Spare time won back", ".0%"),
}


def laws(study: Study) -> pd.DataFrame:
    """The line's first, and then those of the places that have their own, the worst first."""
    delays = study.settings.delays
    of_line = [_row(delays, kind, _EVERYWHERE, []) for kind in WHERE]
    of_places = [
        _row(delays, kind, place, [own])
        for place, own in delays.sections.items()
        for kind in WHERE
        if any(key.startswith(f"{kind}_") for key in own.stated)
    ]
    table = pd.DataFrame([*of_line, *sorted(of_places, key=lambda row: -row["per_train_s"])])
    return table[table["probability"] > 0].reset_index(drop=True)


def _row(delays: Delays, kind: str, place: str, overrides: list[DelayLaws]) -> dict[str, Any]:
    law = law_of(delays, kind, overrides)
    return {
        "delay": WHERE[kind],
        "place": place,
        "probability": law.probability,
        "mean_s": law.mean_s,
        "distribution": law.distribution,
        "recovery": math.nan if kind == "entry" else delays.value_of(f"{kind}_recovery", overrides),
        "per_train_s": round(law.probability * law.mean_s, 1),
    }


def causes(table: pd.DataFrame) -> str:
    if (table["place"] != _EVERYWHERE).any():
        return "Primary delay differs from place to place."
    everywhere = [
        f"{row['probability']:.0%} of {row['delay']}, by {duration(row['mean_s'])}" for row in table.to_dict("records")
    ]
    return f"Primary delay arises at {'; '.join(everywhere) or 'no point'}."


def part(study: Study, table: pd.DataFrame) -> Part:
    delays = study.settings.delays
    caption = "A start or stop is at the first station named. Much of what is lost is won back, there or further on."
    items: list[Item] = [Grid(table, _COLUMNS, caption, most_rows=200)]
    if delays.disruptions_per_hour:
        items.append(
            f"Besides these, a disruption holds a train up once in {1 / delays.disruptions_per_hour:,.0f} hours of "
            f"running, for {duration(delays.disruption_mean_s)} on average."
        )
    if delays.bad_day_probability:
        items.append(
            f"On {delays.bad_day_probability:.0%} of days, delays are {delays.bad_day_factor:.1f} times as long, and "
            "disruptions that much more frequent."
        )
    if not (hours := _hours(delays)).empty:
        items.append(Figure("hours", forecasts.by_hour(hours), "An hour with no train has 1."))
    return Part("The primary delays", items)


def _hours(delays: Delays) -> pd.DataFrame:
    groups: dict[str, DelayLaws] = {f"to {name}": own for name, own in delays.towards.items()}
    groups["others" if groups else "all"] = delays
    rows = [(name, *factor) for name, own in groups.items() for factor in enumerate(own.hourly_factors)]
    return pd.DataFrame(rows, columns=["trains", "hour", "factor"])
