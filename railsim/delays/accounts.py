"""Every second of delay gets a cause.

A train's delay on arrival is its primary delays, plus what it lost to other trains, less what it
recovered. Of a loss, as much as the same step loses in an undisturbed run is the timetable's own
conflict, and the rest is knock-on. A knock-on is traced to the primary delay that makes up most
of the other train's lateness or, if that train was on time, of the waiting train's own.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsim.compiling.kernels import inner_kernel, kernel
from railsim.delays.estimates import Moments
from railsim.delays.event_graph import (
    AT_DESTINATION,
    BEYOND_DESTINATION,
    STARTS_JOURNEY,
    TURNS,
    Graph,
    Ints,
    Links,
    Nodes,
)
from railsim.delays.fast_replay import Times
from railsim.track.movement import VEHICLE

Sums = NDArray[np.int64]
# Columns of the tallies by replication, train and station.
DELAY, PUNCTUAL, PRIMARY, KNOCK_ON, CONFLICT, SQUARE = range(6)
CAUSE_KEYS = ["train", "caused_by", "resource", "origin"]
_NEVER_LATE_S = np.int32(2**31 - 1)

# Delays are counted in classes, a second wide at first and then 2 % wide, so that quantiles need no list of them.
CLASSES = np.unique(np.floor(np.concatenate([[0], 1.02 ** np.arange(700)]))).astype(np.int64)
_CLASS_OF = (np.searchsorted(CLASSES, np.arange(CLASSES[-1] + 1), side="right") - 1).astype(np.int16)


class Tallies(NamedTuple):
    trains: Sums
    primary: Sums  # by node
    knock_on: Sums  # by node
    delay: Sums  # by heading
    spread: Sums  # by heading and class of delay


@dataclass
class DelayTotals:
    """Whole-number totals over some replications. Its size does not depend on how many."""

    tallies: Tallies
    moments: Moments
    causes: "pd.Series[int]"
    missed: Sums  # by connection

    def add(self, other: "DelayTotals") -> None:
        for own, more in zip(self.tallies, other.tallies, strict=True):
            own += more
        self.missed += other.missed
        self.moments.add(other.moments)
        self.causes = pd.concat([self.causes, other.causes]).groupby(level=CAUSE_KEYS).sum()


class Accountant:
    """Collects replications into `DelayTotals`. `undisturbed_s` is each node's loss when nothing goes wrong."""

    def __init__(self, graph: Graph, undisturbed_s: Ints) -> None:
        self._graph, self._undisturbed_s = graph, undisturbed_s
        self._punctual_s = int(graph.traffic.study.settings.quality.punctual_s)
        shapes = (
            (len(graph.traffic.trains), 6),
            graph.size,
            graph.size,
            len(graph.headings),
            (len(graph.headings), len(CLASSES)),
        )
        self._tallies = Tallies(*(np.zeros(shape, dtype=np.int64) for shape in shapes))
        self.replications: list[Sums] = []
        self._causes = _no_causes()
        self._missed = np.zeros(len(graph.connections.links), dtype=np.int64)

    def enter(self, times: Times, sequence: Ints, links: Links, lanes: int) -> None:
        """Take the first `lanes` replications of `times`."""
        totals = np.zeros((lanes, SQUARE), dtype=np.int64)
        nodes = self._graph.nodes
        _blame(nodes, sequence, links, times, self._undisturbed_s, self._tallies, totals, self._causes)
        _count_arrivals(nodes, times.passed_s, self._punctual_s, _CLASS_OF, self._tallies, totals)
        self.replications.append(totals)
        if len(self._missed):
            self._missed += self._graph.connections.are_missed(times.passed_s[:, :lanes]).sum(axis=1)

    def totals_of(self, groups: Sums) -> Sums:
        """So far, in the columns up to `SQUARE`. `groups` has a row for each group, with a 1 for each of its trains."""
        totals: Sums = groups @ self._tallies.trains[:, :SQUARE]
        return totals

    def knock_on_by_resource_s(self) -> Sums:
        rows = _as_rows(self._causes)
        resources, seconds = rows[rows[:, CAUSE_KEYS.index("resource")] >= 0][:, [CAUSE_KEYS.index("resource"), -1]].T
        return np.bincount(resources, seconds, len(self._graph.traffic.resources)).astype(np.int64)

    def ledger(self) -> DelayTotals:
        causes = pd.DataFrame(_as_rows(self._causes), columns=[*CAUSE_KEYS, "seconds"]).set_index(CAUSE_KEYS)
        moments = Moments(np.concatenate(self.replications))
        return DelayTotals(self._tallies, moments, causes["seconds"].sort_index(), self._missed)


Causes = dict[Any, int]


@kernel
def _no_causes() -> Causes:
    causes = {(0, 0, 0, 0): 0}
    causes.clear()
    return causes


@kernel
def _as_rows(causes: Causes) -> Sums:
    rows = np.empty((len(causes), 5), dtype=np.int64)
    for row, (key, seconds) in enumerate(causes.items()):
        rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3] = key
        rows[row, 4] = seconds
    return rows


@kernel
def _blame(
    nodes: Nodes,
    sequence: Ints,
    links: Links,
    times: Times,
    undisturbed_s: Ints,
    tallies: Tallies,
    totals: Sums,
    causes: Causes,
) -> None:
    """`times.lost_s` gains what a late vehicle hands on, and `times.owed_s` is reused for the origin of each
    node's delay.
    """
    primary, _, passed, origins, lost, _ = times
    plans_s, runs_s, all_starts, ends, trains = nodes.plan_s, nodes.run_s, nodes.starts, nodes.ends, nodes.train
    by_train, primary_by_node = tallies[:2]
    lanes = len(totals)
    primary_by_lane = np.zeros(lanes, dtype=np.int64)
    for node in sequence:
        starts, before, is_running = (
            all_starts[node],
            node if all_starts[node] == STARTS_JOURNEY else node - 1,
            ends[node] != BEYOND_DESTINATION,
        )
        too_fast_s = 0 if starts else max(runs_s[node] - plans_s[node] + plans_s[before], 0)
        on_time_s = _NEVER_LATE_S if starts == STARTS_JOURNEY else plans_s[before]
        # A train that is still late owes that to the same origin, unless a larger delay comes on top.
        for lane in range(lanes):
            late_s = np.int32(max(passed[before, lane], on_time_s) - on_time_s)
            inherited = origins[before, lane] if late_s else np.int32(-1)
            origins[node, lane] = node if is_running & (primary[node, lane] > late_s) else inherited
        added_s, waits = np.int64(0), np.int32(too_fast_s > 0 or starts == TURNS)
        for lane in range(lanes if is_running else 0):
            primary_by_lane[lane] += primary[node, lane]
            added_s += primary[node, lane]
            waits |= lost[node, lane]
        primary_by_node[node] += added_s
        by_train[trains[node], PRIMARY] += added_s
        if waits and is_running:
            _blame_losses(node, too_fast_s, undisturbed_s[node], nodes, links, times, tallies, totals, causes)
    for lane in range(lanes):
        totals[lane, PRIMARY] = primary_by_lane[lane]


@inner_kernel
def _blame_losses(
    node: int,
    too_fast_s: int,
    undisturbed_s: int,
    nodes: Nodes,
    links: Links,
    times: Times,
    tallies: Tallies,
    totals: Sums,
    causes: Causes,
) -> None:
    """Split what one node lost, in each replication, into the timetable's own conflict and knock-ons."""
    primary, _, passed, origins, lost, cause = times
    others, resources, weights, further = links
    by_train, _, knock_on_by_node = tallies[:3]
    plans_s, trains, starts = nodes.plan_s, nodes.train, nodes.starts[node]
    train = np.int64(trains[node])
    for lane in range(len(totals)):
        if not (lost[node, lane] or too_fast_s or starts == TURNS):
            continue
        late_s = 0 if starts == STARTS_JOURNEY else max(passed[node - 1, lane] - plans_s[node - 1], 0)
        handed_s = passed[node, lane] - plans_s[node] - primary[node, lane] - lost[node, lane] if starts == TURNS else 0
        lost[node, lane] += handed_s
        knock_on_s = max(lost[node, lane] - undisturbed_s, 0)
        left_s = knock_on_s - min(handed_s, knock_on_s)
        if left_s < knock_on_s:
            began = origins[node - 1, lane] if late_s else -1
            key = (train, np.int64(trains[node - 1]), np.int64(VEHICLE), np.int64(began))
            causes[key] = causes.get(key, 0) + knock_on_s - left_s
        # A wait for several trains in turn is shared among them by its length.
        link, weight = cause[node, lane], 0
        while left_s and link >= 0:
            weight, link = weight + weights[link], further[link]
        link, own_origin, late_s = cause[node, lane], origins[node, lane], max(late_s, primary[node, lane])
        while left_s and link >= 0:
            other, share_s = others[link], int(left_s) * int(weights[link]) // weight
            began = origins[other, lane] if origins[other, lane] >= 0 else own_origin
            key = (train, np.int64(trains[other]), np.int64(resources[link]), np.int64(began))
            causes[key] = causes.get(key, 0) + share_s
            if share_s > late_s:
                origins[node, lane], late_s = began, share_s
            left_s, weight, link = left_s - share_s, weight - weights[link], further[link]
        knock_on_by_node[node] += knock_on_s
        for column, seconds in ((KNOCK_ON, knock_on_s), (CONFLICT, lost[node, lane] - knock_on_s + too_fast_s)):
            by_train[train, column] += seconds
            totals[lane, column] += seconds


@kernel
def _count_arrivals(
    nodes: Nodes, passed_s: Ints, punctual_s: int, class_of: NDArray[np.int16], tallies: Tallies, totals: Sums
) -> None:
    plans_s, ends, trains, headings = nodes.plan_s, nodes.ends, nodes.train, nodes.heading
    by_train, _, _, delay, spread = tallies
    for node in np.flatnonzero(headings >= 0):
        heading, train, total_s = headings[node], trains[node], np.int64(0)
        for lane in range(len(totals)):
            late_s = np.int64(passed_s[node, lane] - plans_s[node])
            total_s += late_s
            spread[heading, class_of[late_s if late_s < len(class_of) else -1]] += 1
            if ends[node] == AT_DESTINATION:
                by_train[train, SQUARE] += late_s * late_s
                for column, count in ((DELAY, late_s), (PUNCTUAL, np.int64(late_s <= punctual_s))):
                    by_train[train, column] += count
                    totals[lane, column] += count
        delay[heading] += total_s
