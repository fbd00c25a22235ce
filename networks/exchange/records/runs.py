"""Events joined into runs. A run is one train on one day."""

import numpy as np
import pandas as pd

from networks.clock import DAY_S, clock
from networks.exchange.records.moments import iso_date


def numbered(events: pd.DataFrame) -> pd.DataFrame:
    """With the `run` and the `day` of each event, as numbers, and its run's `date` wherever the times tell it."""
    is_undated = events["date"] == ""
    is_stamped = is_undated & events["planned_day"].notna()
    if is_stamped.any():
        dates = events["date"].astype(object)
        codes, days = pd.factorize(_first_days(events[is_stamped]))
        dates[is_stamped] = np.array([iso_date(day) for day in days], dtype=object)[codes]
        events = events.assign(date=dates.astype("category"))
    # With no date at all, a new run begins where a train repeats an event, and its nth run is on day n.
    unknown = events[is_undated & ~is_stamped]
    nth = pd.Series(0, index=events.index)
    nth[unknown.index] = unknown.groupby(["id", "station", "departs", "planned_s"], observed=True).cumcount()
    return events.assign(
        run=events.groupby(["date", "id", nth], sort=False, observed=True).ngroup(),
        day=events.groupby(["date", nth], observed=True).ngroup(),
    )


def _first_days(events: pd.DataFrame) -> "pd.Series[float]":
    """The day on which the run of each event began."""
    days = events["planned_day"]
    # A train whose every event is there equally often has its nth run in the nth of each, however long that takes.
    alike = days.groupby([events[key] for key in ("id", "station", "departs", "clock_s")], observed=True)
    is_whole = alike.transform("nunique").groupby(events["id"], observed=True).transform("nunique") == 1
    has_others = alike.transform("nunique") > 1
    by_count = days.groupby([events["id"], alike.rank(method="dense")], observed=True).transform("min")
    # Any other starts after the longest time of day in which it never runs.
    starts_s = events.groupby("id", observed=True)["clock_s"].transform(_after_longest_gap_s)
    return by_count.where(is_whole & has_others, days - (events["clock_s"] % DAY_S < starts_s))


def _after_longest_gap_s(clocks_s: "pd.Series[float]") -> float:
    times_s = np.unique(clocks_s % DAY_S)
    return float(times_s[np.argmax(np.diff(times_s, prepend=times_s[-1] - DAY_S))])


def in_running_order(events: pd.DataFrame) -> pd.DataFrame:
    """By run and planned time. At one planned time in one station, the arrival comes first."""
    events = events.sort_values(["run", "planned_s"], kind="stable", ignore_index=True)
    # A run with clock times that has a gap of over half a day starts after it, and wraps at midnight.
    by_run = events.groupby("run")["planned_s"]
    after_gap = (by_run.diff() > DAY_S / 2).groupby(events["run"]).cummax()
    wraps = after_gap.groupby(events["run"]).transform("max") & ~after_gap & (by_run.transform("max") < DAY_S)
    events["planned_s"] += DAY_S * wraps
    visit = events.groupby(["run", "planned_s", "station"], sort=False, observed=True).ngroup()
    order = np.lexsort((events["departs"], visit, events["planned_s"], events["run"]))
    return events.take(order).reset_index(drop=True)


def name_by_plan(origin: str, leaves_s: float, destination: str) -> str:
    """Such as "08:00 NRCH-LIVST", which is how a train with no number is spoken of."""
    return f"{clock(round(leaves_s) % DAY_S)[:5]} {origin}-{destination}"


def with_names(events: pd.DataFrame) -> pd.DataFrame:
    """A run whose id does not tell its train is the same train as those with its two ends and its departure."""
    is_unnamed = events["train"] == ""
    if not is_unnamed.any():
        return events
    ends = (
        events[is_unnamed]
        .groupby("run")
        .agg(origin=("station", "first"), leaves_s=("clock_s", "first"), destination=("station", "last"))
    )
    names = pd.Series([name_by_plan(*own) for own in ends.itertuples(index=False)], index=ends.index, dtype=object)
    trains = events["run"].map(names).where(is_unnamed, events["train"].astype(object))
    return events.assign(train=trains.astype("category"))
