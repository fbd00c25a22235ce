"""A first study from running records alone: the planned times as its timetable, and the quicker runs as its minimum."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from statistics import fmean

import numpy as np
import pandas as pd

from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Call, Draft, past_midnight
from networks.exchange.imported import Imported
from networks.exchange.records.observations import Files, read_observations
from networks.study import Study

# The minimum is a run that this share of trains beat: the very quickest are the clock's errors.
_QUICK_SHARE = 0.1
_LEAST_RUNS = 10
# Records print one time for a loop without a platform, and it may hide a wait.
_ROUNDING_S = 60
# Uneven, so that no clock-face timetable comes round again. A loop that the records lack explains a few meetings.
_SHIFTS_S = (-2200, -1300, -700, 500, 1000, 1700)
_LEAST_MEETINGS, _FAR_FEWER = 10, 0.4


def import_observed(
    path: Files,
    columns: Mapping[str, str] | None = None,
    tracks: int | None = None,
    *,
    infrastructure: Study | None = None,
    encoding: str | None = None,
    timezone: str | None = None,
    delay_unit: str | None = None,
) -> Imported:
    """Each train that ran on at least half of the days, with its usual plan. Files are read as by `calibrate`."""
    observed = read_observations(path, columns or {}, encoding, timezone, delay_unit)
    events = observed.events
    draft = Draft(observed.source.stem, f"the running records in {observed.label}", rounding_s=_ROUNDING_S)
    days = events["day"].nunique()
    for train, own in events.groupby("train", sort=False):
        if 2 * own["day"].nunique() < days:
            draft.left_out.append((str(train), f"it ran on only {own['day'].nunique()} of the {days} days"))
        else:
            draft.add(str(train), "train", _usual_calls(own))
    draft.notes.append("Trains that the records lack, such as freight and empty ones, are missing from the study.")
    runs = _actual_runs(events)
    if tracks is None and infrastructure is None and _looks_single(runs):
        tracks = 1
        draft.notes.append(
            "The line looks single: opposing trains met between stations far less often than by chance. "
            "It is taken as single track; if it is not, give --tracks."
        )
    imported = study_from(draft, tracks, infrastructure)
    return replace(
        imported,
        study=_with_observed_run_times(imported.study, runs) if infrastructure is None else imported.study,
        notes=(*map(str, observed.warnings), *imported.notes),
        warnings=observed.warnings,
        doubtful=observed.doubtful,
    )


def _usual_calls(events: pd.DataFrame) -> list[Call]:
    """The plan that one train had most often. Of plans that it had equally often, the fullest."""
    planned = zip(*(events[name].tolist() for name in ("station", "departs", "clock_s", "stops")), strict=True)
    plans = Counter(tuple(islice(planned, size)) for size in events.groupby("run").size())
    usual = max(plans, key=lambda plan: (plans[plan], len(plan)))
    calls = [
        Call(station, None, round(time_s), stops) if departs else Call(station, round(time_s), None, stops)
        for station, departs, time_s, stops in usual
    ]
    return past_midnight(calls)


def _actual_runs(events: pd.DataFrame) -> pd.DataFrame:
    """A row for each run from a departure at `origin` to the next event, which is at `station`."""
    actual = events[["run", "day", "station", "departs", "stops"]].assign(
        actual_s=events["planned_s"] + events["delay_s"]
    )
    before = actual.groupby("run")[["station", "departs", "actual_s"]].shift()
    runs = actual.assign(origin=before["station"], run_s=actual["actual_s"] - before["actual_s"])
    return runs[before["departs"].eq(True) & (runs["run_s"] > 0)]


def _looks_single(runs: pd.DataFrame) -> bool:
    """On double track, trains meet between stations as often as they would if one direction ran at other times."""
    # A run that ends in a departure may hide a wait at the station, so it is taken to be a quick one.
    quick_s = runs.groupby(["origin", "station"])["run_s"].transform("quantile", _QUICK_SHARE)
    run_s = runs["run_s"].where(~(runs["departs"] & runs["stops"]), runs["run_s"].clip(upper=quick_s))
    ends_s = runs["actual_s"] - runs["run_s"] + run_s
    origins, stations = np.split(pd.factorize(pd.concat([runs["origin"], runs["station"]]))[0], 2)
    section = np.minimum(origins, stations) * 2 * len(runs) + np.maximum(origins, stations)
    whole = pd.DataFrame({"section": section, "is_up": origins < stations, "ends_s": ends_s, "run_s": run_s})
    meetings = np.zeros(1 + len(_SHIFTS_S), dtype=int)
    for _, day in whole[origins != stations].groupby(runs["day"]):
        meetings += _meetings(day)
    really, *shifted = meetings.tolist()
    by_chance = fmean(shifted)
    return bool(by_chance >= _LEAST_MEETINGS and really < _FAR_FEWER * by_chance)


def _meetings(day: pd.DataFrame) -> list[int]:
    """How often opposing trains were in a section together: as they ran, and with one direction moved by each shift."""
    pairs = day[day["is_up"]].merge(day[~day["is_up"]], on="section", suffixes=("_up", "_down"))
    later_s = (pairs["ends_s_down"] - pairs["ends_s_up"]).to_numpy()
    most_s = pairs["run_s_down"].to_numpy() - _ROUNDING_S
    least_s = _ROUNDING_S - pairs["run_s_up"].to_numpy()
    return [int(((least_s < later_s + shift_s) & (later_s + shift_s < most_s)).sum()) for shift_s in (0, *_SHIFTS_S)]


def _with_observed_run_times(study: Study, runs: pd.DataFrame) -> Study:
    """A minimum is only ever lowered, so that every train can keep its plan."""
    run_times = dict(study.run_times)
    for (origin, station), own_s in runs.groupby(["origin", "station"])["run_s"]:
        key = (str(origin), str(station), None)
        if key in run_times and len(own_s) >= _LEAST_RUNS:
            run_times[key] = min(run_times[key], float(round(own_s.quantile(_QUICK_SHARE))))
    return replace(study, run_times=run_times)
