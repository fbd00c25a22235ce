"""Which of a study's trains each recorded run is."""

from collections import defaultdict
from typing import NamedTuple

import pandas as pd

from networks.clock import DAY_S
from networks.exchange.records.runs import name_by_plan
from networks.study import Study

# A train with no number is still the same one if it is retimed by up to this, which is assumed.
_RETIMED_S = 600


class Named(NamedTuple):
    """The `events` have the study's names. `retimed` has that of each train which the records plan at another time."""

    events: pd.DataFrame
    retimed: dict[str, str]


class _Match(NamedTuple):
    apart_s: float
    run: int
    day: int
    train: str


def with_study_names(study: Study, events: pd.DataFrame, stations: dict[str, str]) -> Named:
    """A train that the study does not know by its name may be known by its id in the file, or by its plan."""
    known = {train.name.casefold() for train in study.trains}
    recorded = {own: name for name, own in stations.items()}
    by_plan = {
        name_by_plan(recorded[train.stations[0]], train.departures_s[0], recorded[train.stations[-1]]): train.name
        for train in study.trains
        if train.stations[0] in recorded and train.stations[-1] in recorded
    }
    runs = events.drop_duplicates("run").set_index("run")
    runs = runs.assign(destination=events.groupby("run")["station"].last())
    names = {}
    for run, train, run_id in zip(runs.index, runs["train"], runs["id"], strict=True):
        names[run] = next((name for name in (train, run_id) if name.casefold() in known), by_plan.get(train, train))
    runs = runs.assign(train=pd.Series(names))
    unknown = runs[~runs["train"].str.casefold().isin(known)]
    retimed = _nearest_first(_near_matches(study, unknown, stations), runs)
    return Named(
        events=events.assign(train=events["run"].map(names | retimed)),
        retimed={names[run]: retimed[run] for run in sorted(retimed)},
    )


def _near_matches(study: Study, runs: pd.DataFrame, stations: dict[str, str]) -> list[_Match]:
    """Each run that has no number, with each train between the same two ends that leaves at nearly its time."""
    between = defaultdict(list)
    for train in study.trains:
        between[train.stations[0], train.stations[-1]].append(train)
    matches = []
    columns = ["day", "train", "station", "clock_s", "destination"]
    for run, day, name, origin, leaves_s, destination in runs[columns].itertuples():
        if name != name_by_plan(origin, leaves_s, destination):
            continue
        for train in between[stations.get(origin, ""), stations.get(destination, "")]:
            apart_s = abs((train.departures_s[0] - leaves_s + DAY_S / 2) % DAY_S - DAY_S / 2)
            if apart_s <= _RETIMED_S:
                matches.append(_Match(apart_s, run, day, train.name))
    return matches


def _nearest_first(matches: list[_Match], runs: pd.DataFrame) -> dict[int, str]:
    """The train of each run that gets one. A day has each train once, so one that ran to plan is not on offer."""
    taken = set(zip(runs["day"], runs["train"].str.casefold(), strict=True))
    trains: dict[int, str] = {}
    for match in sorted(matches):
        if match.run not in trains and (match.day, match.train.casefold()) not in taken:
            taken.add((match.day, match.train.casefold()))
            trains[match.run] = match.train
    return trains
