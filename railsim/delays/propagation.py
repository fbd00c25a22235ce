"""The tree from one primary delay to every train that it reaches.

The day is run with that delay alone, and set against a day with none. If train 1 is held at B, 2 waits for 1 and 3
waits for 2, then 1 is the root, 2 its child and 3 its grandchild. A train's parent is the first to pass the delay on
to it; it may lose more time to others later.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from networks.clock import clock
from networks.errors import listed
from networks.model.trains import Incident
from railsim.delays.disturbances import delay_kinds, scripted
from railsim.delays.event_graph import AT_DESTINATION, BEYOND_DESTINATION, TURNS, Graph, Ints
from railsim.delays.experiment import Experiment
from railsim.delays.first_day import CLOSURE, position
from railsim.delays.fragility import Fragility, victims
from railsim.delays.late_starts import LateStarts, first_departures
from railsim.track.movement import VEHICLE, Wait
from railsim.track.record import Record

# So many of the first replication's primary delays are each run alone, to find the one that spreads furthest.
_CANDIDATES = 8
# Where ten minutes reach no other train, these are tried in turn.
_LONGER_S = (900, 1200, 1800, 2700, 3600)
COLUMNS = [
    "time", "train", "kind", "caused_by", "position", "station", "delay_s",
    "parent", "generation", "arrival_delay_s", "time_s", "until_s",
]  # fmt: skip


class Propagation(NamedTuple):
    """`source` names the primary delay, and is empty if none was traced. `choice` says how it was chosen."""

    source: str
    table: pd.DataFrame
    choice: str


class _Loss(NamedTuple):
    node: int
    kind: str
    caused_by: str
    delay_s: int


def of_late_start(experiment: Experiment, late_s: Mapping[str, int], choice: str = "asked") -> Propagation:
    """Of these trains leaving their first stations so late, on one day. The experiment has no incidents."""
    graph = experiment.graph
    primary_s = np.zeros(graph.size, dtype=np.int32)
    named = []
    for train, node in zip(graph.traffic.trains, first_departures(graph), strict=True):
        if train.name in late_s:
            primary_s[node] = late_s[train.name]
            named.append(f"{train.name} leaving {train.stations[0]} {late_s[train.name]} s late")
    return Propagation(listed(named), _tree(experiment, experiment.with_delays(primary_s), primary_s), choice)


def of_most_fragile(experiment: Experiment, fragility: Fragility) -> Propagation:
    """Of the late start that reaches most trains. If none reaches any, of a longer one that does."""
    worst = fragility.trains.iloc[0]
    if not worst["trains_reached"]:
        names = [train.name for train in experiment.graph.traffic.trains]
        sample = set(fragility.trains["train"])
        tried = [number for number, name in enumerate(names) if name in sample]
        for late_s in _LONGER_S:
            starts = LateStarts(experiment, late_s)
            wakes = starts.wakes(tried)
            reached = {number: len(victims(starts, number, wakes[number])) for number in tried}
            if reached[number := max(tried, key=reached.__getitem__)]:
                return of_late_start(experiment, {names[number]: late_s}, "longer")
    return of_late_start(experiment, {worst["train"]: fragility.late_s}, "fragile")


def of_incident(experiment: Experiment, incidents: Sequence[tuple[Incident, Record]]) -> Propagation | None:
    """Of the incident that reaches most trains, given a run of each alone. None if none delays a train."""
    if not incidents:
        return None
    incident, record = max(incidents, key=lambda run: _reach(experiment, _flat(run[1].passed_s)))
    table = _tree(experiment, record, scripted(experiment.graph, [incident]).added_s)
    return Propagation(f"the incident {incident}", table, "incident") if len(table) else None


def of_random_delay(experiment: Experiment) -> Propagation:
    graph = experiment.graph
    primary_s = _furthest_random_delay(experiment)
    if primary_s is None:
        return Propagation("", pd.DataFrame(columns=COLUMNS), "")
    node = int(primary_s.argmax())
    kind = dict(delay_kinds(graph))[node]
    train = graph.traffic.trains[graph.nodes.train[node]].name
    source = f"the {kind} delay of {primary_s[node]} s to {train} at {graph.stations[graph.nodes.station[node]]}"
    return Propagation(source, _tree(experiment, experiment.with_delays(primary_s), primary_s), "random")


def _flat(by_journey: list[list[int]]) -> Ints:
    return np.concatenate(by_journey)


def _reach(experiment: Experiment, passed_s: Ints) -> tuple[int, int]:
    """How many trains a run makes later, and by how much in all at their destinations."""
    nodes = experiment.graph.nodes
    later_s = passed_s - _flat(experiment.undisturbed.passed_s)
    return len(np.unique(nodes.train[later_s > 0])), int(later_s[nodes.ends == AT_DESTINATION].sum())


def _furthest_random_delay(experiment: Experiment) -> Ints | None:
    """Among the delays that began knock-on to most trains in the first replication, the one that does so alone."""
    random_s = experiment.drawn(range(1))[0] - experiment.script.added_s
    if not random_s.any():
        return None
    reached: dict[int, set[int]] = defaultdict(set)
    causes = experiment.run(range(1)).ledger().causes.table()
    for train, origin in zip(causes["train"], causes["origin"], strict=True):
        if origin >= 0 and random_s[origin]:
            reached[origin].add(train)
    if not reached:
        return None
    origins = sorted(reached, key=lambda origin: (-len(reached[origin]), -random_s[origin], origin))[:_CANDIDATES]
    alone_s = np.zeros((len(origins), len(random_s)), dtype=np.int32)
    for row, origin in zip(alone_s, origins, strict=True):
        row[origin] = random_s[origin]
    reaches = [_reach(experiment, late_s + experiment.graph.nodes.plan_s) for late_s in experiment.late_s(alone_s)]
    furthest: Ints = alone_s[reaches.index(max(reaches))]
    return furthest


def _tree(experiment: Experiment, record: Record, primary_s: Ints) -> pd.DataFrame:
    graph, nodes = experiment.graph, experiment.graph.nodes
    passed_s = _flat(record.passed_s)
    later_s = passed_s - _flat(experiment.undisturbed.passed_s)
    arrivals = np.flatnonzero(nodes.ends == AT_DESTINATION)
    arrival_delays_s = dict(zip(nodes.train[arrivals], later_s[arrivals], strict=True))
    last_late_s = np.zeros(len(graph.traffic.trains), dtype=np.int64)
    np.maximum.at(last_late_s, nodes.train[later_s > 0], passed_s[later_s > 0])
    parents: dict[str, str] = {}
    generations = {"": -1}
    rows = []
    for loss in _losses(graph, record, experiment.undisturbed, primary_s):
        number = nodes.train[loss.node]
        train = graph.traffic.trains[number].name
        # With conflicts in the plan, a train may wait in a new place and be no later for it.
        if not last_late_s[number]:
            continue
        if train not in parents:
            parents[train] = _parent(loss, parents)
            generations[train] = generations[parents[train]] + 1
        journey, _ = graph.step_of(loss.node)
        time_s = int(passed_s[loss.node])
        rows.append(
            {
                "time": clock(time_s),
                "train": train,
                "kind": loss.kind,
                "caused_by": loss.caused_by,
                "position": position(journey, loss.node - graph.offsets[journey.index]),
                "station": graph.stations[nodes.station[loss.node]],
                "delay_s": loss.delay_s,
                "parent": parents[train],
                "generation": generations[train],
                "arrival_delay_s": int(arrival_delays_s[number]),
                "time_s": time_s,
                "until_s": max(int(last_late_s[number]), time_s),
            }
        )
    return pd.DataFrame(rows, columns=COLUMNS).sort_values("time_s", kind="stable", ignore_index=True)


def _parent(loss: _Loss, parents: dict[str, str]) -> str:
    """A train that first waits for one on time does so because the order has changed, which the root brought about."""
    if not loss.caused_by or loss.caused_by in parents:
        return loss.caused_by
    return next(iter(parents), "")


def _losses(graph: Graph, record: Record, calm: Record, primary_s: Ints) -> Iterator[_Loss]:
    """What each step lost beyond what it loses on a calm day, in the order in which the steps were made."""
    nodes = graph.nodes
    closed_s = _flat(record.closed_s) - _flat(calm.closed_s)
    lost_s = _flat(record.lost_s) - _flat(calm.lost_s)
    later_s = _flat(record.passed_s) - _flat(calm.passed_s)
    handed_s = np.where(nodes.starts == TURNS, later_s - primary_s - closed_s - lost_s, 0)
    waits: dict[int, list[Wait]] = defaultdict(list)
    for wait in record.waits:
        waits[graph.offsets[wait.journey] + wait.step].append(wait)
    has_loss = (primary_s > 0) | (closed_s > 0) | (lost_s > 0) | (handed_s > 0)
    has_loss &= nodes.ends != BEYOND_DESTINATION
    sequence = graph.sequence(record)
    # A primary delay comes first, since a train can be held for one that has not yet made its late step.
    for node in np.flatnonzero(primary_s).tolist():
        yield _Loss(node, "primary", "", int(primary_s[node]))
    for node in sequence[has_loss[sequence]].tolist():
        if handed_s[node] > 0:
            yield _Loss(node, "vehicle", graph.traffic.trains[nodes.train[node - 1]].name, int(handed_s[node]))
        if lost_s[node] > 0:
            yield from _shared(record, node, int(lost_s[node]), waits[node])
        if closed_s[node] > 0:
            yield _Loss(node, CLOSURE, "", int(closed_s[node]))


def _shared(record: Record, node: int, lost_s: int, waits: Sequence[Wait]) -> Iterator[_Loss]:
    """A wait for several trains in turn is shared among them by its length."""
    waited_s: Counter[tuple[str, str]] = Counter()
    for wait in waits:
        cause = record.traffic.journeys[wait.cause]
        other = cause.train_at(min(wait.cause_step, len(cause.itinerary.steps) - 1)).name
        waited_s["vehicle" if wait.resource == VEHICLE else "knock-on", other] += wait.end_s - wait.start_s
    left_s = waited_s.total()
    for (kind, other), wait_s in waited_s.items():
        share_s = lost_s * wait_s // left_s
        lost_s -= share_s
        left_s -= wait_s
        if share_s:
            yield _Loss(node, kind, other, share_s)
