"""Running records lined up with a study's timetable, so that simulated days can be recorded in just the same way."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from capacity.delays.naming import Named, with_study_names
from networks.clock import DAY_S
from networks.errors import Problem, StudyError, some
from networks.exchange.known_line.placing.matching import match_stations
from networks.exchange.records.distrust import Blemish
from networks.occupancy.pattern import Move
from networks.study import Study
from railsim.delays.event_graph import AT_DESTINATION, Graph, Ints
from railsim.track.traffic import Traffic

Floats = NDArray[np.float64]

# The steps in which a clock may run. A few stray times do not make it a finer one.
_RESOLUTIONS_S = (60, 30, 15, 10, 6, 5)
_MOSTLY = 0.95
# A planned time that differs from the study's by more than this belongs to another timetable.
_SAME_PLAN_S = 120
# A station that times a smaller share of its trains gives no fair sample: often it sees only the diverted ones.
_LEAST_TIMED = 0.25


class Clock(NamedTuple):
    """It shows only times that are `phase_s` past a multiple of `resolution_s`, each from `ahead_s` before it comes."""

    resolution_s: int
    phase_s: int
    ahead_s: float

    def shows(self, time_s: Floats) -> Floats:
        whole_steps: Floats = np.floor((time_s - self.phase_s + self.ahead_s) / self.resolution_s)
        return whole_steps * self.resolution_s + self.phase_s


class _Event(NamedTuple):
    """`nth` counts a train's earlier visits to the station."""

    train: str
    station: str
    departs: bool
    nth: int


@dataclass(frozen=True)
class Records:
    """`late_s` has a row for each day and a column for each of `nodes`, the events that were ever observed.

    It is NaN where one was not. The simulator runs no train early, so early counts as on time.
    `printed_s` is each event's planned time in the file, and `plan_s` is that to the second, where the study has it.
    """

    graph: Graph
    nodes: Ints
    late_s: Floats
    printed_s: Floats
    plan_s: Floats
    clock: Clock
    doubts: tuple[Problem, ...]

    @property
    def days(self) -> int:
        return len(self.late_s)

    def as_recorded(self, late_s: Ints) -> Floats:
        """Simulated days, read off the same clock. Each has the gaps of one of the observed days, in turn."""
        shown_s = np.maximum(self.clock.shows(self.plan_s + late_s[:, self.nodes]) - self.printed_s, 0)
        gaps = np.isnan(self.late_s)[np.arange(len(late_s)) % self.days]
        return np.where(gaps, np.nan, shown_s)


def for_comparing(study: Study) -> Study:
    """Scripted incidents are what-ifs, and no part of the days that were recorded."""
    if not study.trains:
        message = "the study has no trains to compare. Add a timetable, or make one with `railsim import observed`."
        raise StudyError(Problem("timetable", message))
    return replace(study, incidents=())


def records_of(study: Study, events: pd.DataFrame, file: str) -> Records:
    graph = Graph(Traffic(study, study.trains))
    stations = match_stations(list(events["station"].unique()), {}, study.network)
    named = with_study_names(study, events, stations)
    events, seldom_timed = where_well_timed(named.events, file)
    placed = events[["day", "clock_s", "delay_s", "ends"]].assign(node=_nodes_of(graph, events, stations))
    placed = placed[placed["node"] >= 0]
    seen = placed[placed["delay_s"].notna()]
    if seen.empty:
        raise _no_match_error(study, events, file)
    # A train that never arrived has a column for its arrival all the same, so that no earlier time stands in for it.
    unreached = _unreached(graph, seen["node"].unique(), placed.loc[placed["ends"], "node"].unique())
    nodes = np.union1d(seen["node"].unique(), unreached).astype(np.int32)
    late_s = seen.groupby(["day", "node"])["delay_s"].first().unstack().reindex(columns=nodes)
    printed = seen.groupby("node")["clock_s"].quantile(0.5, interpolation="lower").reindex(nodes)
    printed_s = np.where(printed.isna(), graph.nodes.plan_s[nodes], printed)
    off_plan_s = (graph.nodes.plan_s[nodes] - printed_s + DAY_S / 2) % DAY_S - DAY_S / 2
    clock = _clock_of(seen)
    return Records(
        graph=graph,
        nodes=nodes,
        late_s=np.maximum(late_s.to_numpy(dtype=float), 0),
        printed_s=printed_s,
        plan_s=printed_s + np.where(np.abs(off_plan_s) < clock.resolution_s, off_plan_s, 0),
        clock=clock,
        doubts=(
            *_unmatched(study, named, stations, file),
            *_doubts(off_plan_s, len(late_s), file),
            *_never_arrived(graph, unreached, file),
            *seldom_timed,
        ),
    )


def _unreached(graph: Graph, seen: NDArray[Any], planned_ends: NDArray[Any]) -> Ints:
    """The node at which each train that is recorded, but never as far as it should be, would have arrived.

    That is where the records plan it to end. Or it is its destination, if other trains are recorded there or it is
    never seen beyond its origin. Records that cover only part of the line have neither.
    """
    nodes = graph.nodes
    unreached = set(planned_ends.tolist()) - set(seen.tolist())
    stations_of: dict[int, set[int]] = defaultdict(set)
    for train, station in zip(nodes.train[seen].tolist(), nodes.station[seen].tolist(), strict=True):
        stations_of[train].add(station)
    recording = set(nodes.station[seen])
    for node in np.flatnonzero(nodes.ends == AT_DESTINATION).tolist():
        own = stations_of[nodes.train[node]]
        origin = graph.stations.index(graph.traffic.trains[nodes.train[node]].stations[0])
        if nodes.station[node] not in own and (nodes.station[node] in recording or own == {origin}):
            unreached.add(node)
    return np.array([node for node in unreached if stations_of[nodes.train[node]]], dtype=np.int32)


def came_from(events: pd.DataFrame) -> "pd.Series[str]":
    """The station of the run's call before each event's, or NaN."""
    before = events.groupby("run")["station"].shift()
    return before.where(before != events["station"]).groupby(events["run"]).ffill()


def where_well_timed(events: pd.DataFrame, file: str) -> tuple[pd.DataFrame, list[Problem]]:
    """Without the stations on the way that time few of their trains from one side, and a doubt that names them."""
    is_timed = events["delay_s"].notna()
    ran = is_timed.groupby(events["run"]).transform("any")
    side = [came_from(events), events["station"], events["departs"]]
    share = is_timed.astype(float).where(ran).groupby(side).transform("mean")
    is_seldom = (share > 0) & (share < _LEAST_TIMED) & ~events["ends"]
    if not is_seldom.any():
        return events, []
    names = list(events.loc[is_seldom, "station"].unique())
    message = (
        f"under {_LEAST_TIMED:.0%} of trains are timed at {some(names)}. That is no fair sample, so it is not used."
    )
    doubt = Blemish(file, message, count=len(names), unit="station", brief="seldom timed")
    return events.assign(delay_s=events["delay_s"].mask(is_seldom)), [doubt]


def _nodes_of(graph: Graph, events: pd.DataFrame, stations: dict[str, str]) -> Ints:
    """The node of each event, or -1. Where a train's only time at a station is of the other kind, that serves."""
    known = _events_of(graph)
    visits = events.groupby(["run", "station"], sort=False).ngroup()
    counted = events[["train", "station", "departs"]].assign(
        nth=events.groupby([visits, "departs"]).cumcount(),
        is_alone=~visits.duplicated(keep=False),
    )
    kinds = counted.groupby(list(counted), sort=False).ngroup()
    nodes = []
    for train, station, departs, nth, is_alone in counted[~kinds.duplicated()].itertuples(index=False):
        event = _Event(train.casefold(), stations.get(station, ""), departs, nth)
        otherwise = known.get(event._replace(departs=not departs), -1) if is_alone else -1
        nodes.append(known.get(event, otherwise))
    return np.array(nodes, dtype=np.int32)[kinds]


def _events_of(graph: Graph) -> dict[_Event, int]:
    visits: dict[tuple[str, str, bool], int] = defaultdict(int)
    events = {}
    for node in range(graph.size):
        if graph.step_of(node)[1].move is not Move.SIGNAL:
            train = graph.traffic.trains[graph.nodes.train[node]].name.casefold()
            visit = (train, graph.stations[graph.nodes.station[node]], bool(graph.nodes.departs[node]))
            events[_Event(*visit, nth=visits[visit])] = node
            visits[visit] += 1
    return events


def _clock_of(events: pd.DataFrame) -> Clock:
    delays_s = events["delay_s"].to_numpy()
    actual_s = np.round(events["clock_s"].to_numpy() + delays_s).astype(int)
    for resolution_s in _RESOLUTIONS_S:
        counts = np.bincount(actual_s % resolution_s)
        if counts.max() >= _MOSTLY * len(actual_s):
            return Clock(resolution_s, int(counts.argmax()), _ahead_s(delays_s, resolution_s))
    return Clock(1, 0, 0)


def _ahead_s(delays_s: Floats, resolution_s: int) -> float:
    """A clock is taken to show the nearest time, unless the trains that seem early say otherwise."""
    half_s = resolution_s / 2
    # One that drops the seconds makes trains seem early by up to one step, and never by more.
    if np.any(delays_s < -half_s) and not np.any(delays_s <= -resolution_s):
        return 0
    # A train that is due halfway between two times, and is on time, shows as the earlier one if trains often do.
    if np.sum(delays_s == -half_s) > np.sum(delays_s == half_s) / 2:
        return half_s - 0.5
    return half_s


def _unmatched(study: Study, named: Named, stations: dict[str, str], file: str) -> Iterator[Problem]:
    planned = {train.name.casefold(): train.name for train in study.trains}
    recorded = {name.casefold(): name for name in named.events["train"].unique()}
    if extra := [name for key, name in recorded.items() if key not in planned]:
        message = f"the study has no train {some(extra)}, so those records are not used."
        yield Blemish(file, message, count=len(extra), unit="train", brief="not in the study")
    if retimed := [f"{name} for {own}" for name, own in named.retimed.items()]:
        message = f"these are taken to be the study's trains, retimed: {some(retimed)}."
        yield Blemish(file, message, count=len(retimed), unit="train", brief="retimed")
    if unseen := [name for key, name in planned.items() if key not in recorded]:
        message = f"there is no record of {some(unseen)}. They are simulated, and not compared."
        yield Blemish(file, message, count=len(unseen), unit="train", brief="of the study with no record")
    if elsewhere := [name for name in named.events["station"].unique() if name not in stations]:
        message = f"the study has no station {some(elsewhere)}, so those records are not used."
        yield Blemish(file, message, count=len(elsewhere), unit="station", brief="not in the study")


def _doubts(off_plan_s: Floats, days: int, file: str) -> Iterator[Problem]:
    if (share := np.mean(np.abs(off_plan_s) > _SAME_PLAN_S)) > 1 - _MOSTLY:
        yield Problem(file, f"{share:.0%} of the planned times differ from the study's. Delays count from the file's.")
    if days < 5:
        yield Problem(file, f"it covers only {days} day(s). Days differ widely, so use a few weeks if you can.")


def _never_arrived(graph: Graph, unreached: Ints, file: str) -> Iterator[Problem]:
    if names := [graph.traffic.trains[train].name for train in np.unique(graph.nodes.train[unreached])]:
        message = f"no arrival is ever recorded for {some(names)}. They do not count in punctuality."
        yield Blemish(file, message, count=len(names), unit="train", brief="never seen to arrive")


def _no_match_error(study: Study, events: pd.DataFrame, file: str) -> StudyError:
    theirs = f"trains {some(list(events['train'].unique()), 3)} at {some(list(events['station'].unique()), 3)}"
    ours = f"{some([train.name for train in study.trains], 3)} at {some(list(study.network.stations), 3)}"
    return StudyError(Problem(file, f"has {theirs}, but the study has {ours}. Use the same names in both."))
