"""Forecast beside observation, as calibration and validation both show it."""

from itertools import pairwise
from typing import Any

import pandas as pd

from capacity.delays.validation import Validation
from networks.model.settings.delays import way
from reports.charts import forecasts
from reports.document import Figure, Grid, Item, Part
from reports.parts.delays import as_range
from reports.words import counted, duration

_MOST_ROUTES, _NAMED_STEPS = 4, 3
ASSUMED = (
    "A train that ran early counts as on time, since the simulator runs none early.",
    "Simulated times are read off the same clock as the records, and have the same gaps. Incidents are left out.",
    "Intervals take a day as the sample, because the trains of one day delay each other.",
)


def tables(result: Validation) -> dict[str, pd.DataFrame]:
    return {name: getattr(result, name) for name in ("measures", "distribution", "along", "journeys")}


def comparison(result: Validation) -> str:
    if not has_arrivals(result):
        return "No train is timed at its destination, so punctuality cannot be compared."
    limit_s = round(result.study.settings.quality.punctual_s)
    punctual, mean = measure_row(result, f"within_{limit_s}_s"), measure_row(result)
    is_guessed = result.study.settings.has_typical_delays
    guessed = f" With its guessed delays, that stands for {as_range(punctual['simulated'])}." if is_guessed else ""
    return (
        f"On {counted(result.days, 'observed day')}, {punctual['observed']:.0%} of trains arrived within "
        f"{limit_s / 60:g} min, and the mean delay was {duration(mean['observed'])}. "
        f"The simulation gives {punctual['simulated']:.0%} and {duration(mean['simulated'])}.{guessed}"
    )


def by_station(result: Validation) -> list[str]:
    if result.along.empty:
        return []
    return [f"The simulation misses a station's mean delay by {result.station_error_s:.0f} s on average."]


def growth(result: Validation) -> list[str]:
    """Where the observed mean delay grows most from one station to the next."""
    gains = [
        (after["observed"] - before["observed"], way(before["station"], after["station"]))
        for rows in _routes(result)
        for before, after in pairwise(rows.to_dict("records"))
    ]
    worst = [f"{step} ({gain_s:.0f} s)" for gain_s, step in sorted(gains, reverse=True)[:_NAMED_STEPS] if gain_s >= 1]
    return [f"Delay grows most from {', '.join(worst)}."] if worst else []


def has_arrivals(result: Validation) -> bool:
    return bool(result.measures["observed"].notna().all())


def measure_row(result: Validation, measure: str = "mean_delay_s") -> Any:
    return result.measures.set_index("measure").loc[measure]


def measure_name(measure: str) -> str:
    return "mean delay" if measure == "mean_delay_s" else f"punctuality at {int(measure.split('_')[1]) / 60:g} min"


def parts(result: Validation) -> list[Part]:
    band = "The grey band is the 95% interval of the observed figure."
    at_destination: list[Item] = [
        Grid(
            _measures(result),
            {"measure": "", "observed": "Observed", "interval": "95% interval"} | _forecasts(result),
            "Shaded rows differ by more than the sampling error." if result.measures["agrees"].eq(False).any() else "",
            marked=result.measures.index[result.measures["agrees"].eq(False)].tolist(),
        ),
        Figure("distribution", forecasts.later_than(result.distribution), band),
    ]
    along = [
        Figure(f"along-{number}", forecasts.along_line(rows), f"From {rows['origin'].iloc[0]}. {band}")
        for number, rows in enumerate(_routes(result), 1)
    ]
    return [Part("At the destination", at_destination), *([Part("Along the line", along)] if along else [])]


def _forecasts(result: Validation) -> dict[str, str]:
    return {name: name.capitalize() for name in ("simulated", "baseline") if name in result.measures}


def _measures(result: Validation) -> pd.DataFrame:
    rows = []
    for row in result.measures.to_dict("records"):
        shown = duration if row["measure"] == "mean_delay_s" else "{:.1%}".format
        interval = f"{shown(row['observed_low'])} to {shown(row['observed_high'])}" if result.days > 1 else ""
        figures = {name: shown(row[name]) for name in ("observed", *_forecasts(result))}
        rows.append({"measure": measure_name(row["measure"]).capitalize(), "interval": interval} | figures)
    return pd.DataFrame(rows)


def _routes(result: Validation) -> list[pd.DataFrame]:
    """The longest routes, each with the rows that no longer one has shown, and its `origin`."""
    left = {(row["from"], row["station"]): row for row in result.along.to_dict("records")}
    routes = []
    for path in sorted(dict.fromkeys(train.stations for train in result.study.trains), key=len, reverse=True):
        rows = [left.pop(step) for step in pairwise(path) if step in left]
        if len(rows) > 1:
            routes.append(pd.DataFrame(rows).assign(origin=path[0]))
    return routes[:_MOST_ROUTES]
