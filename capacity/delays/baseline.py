"""The rival of every simulation: the forecast that later days will be like the earlier ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import networkx as nx
import pandas as pd

from capacity.delays.features import Daily, Events, arrivals
from capacity.delays.naming import with_study_names
from capacity.delays.records import Records, came_from, records_of, where_well_timed
from networks.errors import Problem, StudyError, some
from networks.exchange.known_line.placing.matching import match_stations
from networks.exchange.records.observations import Observations
from networks.model.network import Network
from networks.model.settings.delays import way
from networks.study import Study


class Baseline(NamedTuple):
    """The delays of the earlier days: of each train at its destination, and the mean at each station from each side."""

    days: int
    at_destination_s: "pd.Series[float]"
    along_s: dict[tuple[str, str], float]
    file: str
    doubts: list[Problem]

    def along(self, steps: Sequence[tuple[str, str]]) -> tuple[list[float], list[Problem]]:
        """Its mean delay at the end of each step, or NaN, and a warning that names those that it lacks."""
        lacking = [way(*step) for step in steps if step not in self.along_s]
        if steps and len(lacking) == len(steps):
            message = f"has no train from {some(lacking, 3)}. Give earlier records of the same direction."
            raise StudyError(Problem(self.file, message))
        doubt = Problem(self.file, f"has no time from {some(lacking)}, so the baseline's error leaves that out.")
        return [self.along_s.get(step, math.nan) for step in steps], [doubt] if lacking else []


def baseline_of(study: Study, observed: Observations, later: Observations) -> Baseline:
    """It is of the study's own trains, as the later figures are, unless most of the earlier trains were others."""
    stations = match_stations(list(observed.events["station"].unique()), {}, study.network)
    events = with_study_names(study, observed.events, stations).events
    is_planned = events["train"].str.casefold().isin({train.name.casefold() for train in study.trains})
    if is_planned.mean() >= 0.5:
        baseline = _of_own_trains(records_of(study, observed.events, observed.label), observed.label)
    else:
        baseline = _of_all_trains(study, observed, stations)
    if baseline.at_destination_s.empty:
        raise StudyError(Problem(observed.label, "has no train's arrival at its destination. Give fuller records."))
    if shared := (set(events["date"].unique()) & set(later.events["date"].unique())) - {""}:
        message = f"it has {len(shared)} of the days that are to be forecast, so this is no fair test."
        baseline.doubts.append(Problem(observed.label, message))
    return baseline


def _of_own_trains(records: Records, file: str) -> Baseline:
    return Baseline(
        days=records.days,
        at_destination_s=pd.Series(records.late_s[:, Events(records).destinations].ravel()).dropna(),
        along_s={step: Daily.of(records.late_s[:, columns]).mean for step, columns in arrivals(records).items()},
        file=file,
        doubts=list(records.doubts),
    )


def _of_all_trains(study: Study, observed: Observations, stations: dict[str, str]) -> Baseline:
    """They cannot be lined up with the study's timetable, so the same figures are taken from their own events."""
    events = observed.events
    events = events.assign(station=events["station"].map(stations), late_s=events["delay_s"].clip(lower=0))
    events, seldom_timed = where_well_timed(events.dropna(subset="station"), observed.label)
    arriving = _arriving(events)
    if arriving.empty:
        theirs, ours = some(list(observed.events["station"].unique()), 3), some(list(study.network.stations), 3)
        message = f"has times at {theirs}, but the study has {ours}. Give earlier records of the same line."
        raise StudyError(Problem(observed.label, message))
    doubt = "most of its trains are not the study's, so the baseline is that of all its trains."
    return Baseline(
        days=events["day"].nunique(),
        at_destination_s=arriving["late_s"][arriving["ends"]],
        along_s=_along_s(arriving, study.network),
        file=observed.label,
        doubts=[Problem(observed.label, doubt), *seldom_timed],
    )


def _arriving(events: pd.DataFrame) -> pd.DataFrame:
    """Where a train's arrival is never timed, as at a passing point, its departure stands in for it.

    Each has the station `before`, and says whether the run `ends` there. One that goes on ends on leaving the line.
    """
    events = events.assign(before=came_from(events)).dropna(subset="before")
    is_last = ~events["run"].duplicated(keep="last")
    ends = events["ends"].where(events.groupby("run")["ends"].transform("any"), is_last)
    visit = [events["before"], events["station"]]
    timed = events["late_s"].where(~events["departs"]).groupby([events["train"], *visit]).transform("count")
    events = events.assign(ends=ends.groupby([events["run"], *visit]).transform("any"))
    return events[events["departs"] == (timed == 0)].dropna(subset="late_s")


def _along_s(arriving: pd.DataFrame, network: Network) -> dict[tuple[str, str], float]:
    steps = arriving.groupby(["before", "station"])["late_s"].agg(["sum", "count"]).reset_index()
    steps["from"] = [
        nx.shortest_path(network.graph, before, station)[-2]
        for before, station in zip(steps["before"], steps["station"], strict=True)
    ]
    sums = steps.groupby(["from", "station"])[["sum", "count"]].sum()
    return dict(zip(sums.index, sums["sum"] / sums["count"], strict=True))
