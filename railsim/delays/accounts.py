"""Every second of delay gets a cause.

A train's delay on arrival is its primary delays, plus what it lost to other trains, less what it
recovered. Of a loss, as much as the same step loses in an undisturbed run is the timetable's own
conflict, and the rest is knock-on, which `blame` traces to where it began.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.compiling.kernels import kernel
from railsim.delays.blame import KnockOns, blame
from railsim.delays.causes import ROW_WIDTH, Causes, Rows
from railsim.delays.estimates import Moments
from railsim.delays.event_graph import (
    AT_DESTINATION,
    BEYOND_DESTINATION,
    TURNS,
    Graph,
    Ints,
    Links,
    Nodes,
)
from railsim.delays.fast_replay import Times

Sums = NDArray[np.int64]
# Columns of the tallies by replication, train and station.
DELAY, PUNCTUAL, PRIMARY, KNOCK_ON, CONFLICT, SQUARE = range(6)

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
    causes: Causes
    missed: Sums  # by connection

    def add(self, other: "DelayTotals") -> None:
        for own, more in zip(self.tallies, other.tallies, strict=True):
            own += more
        self.missed += other.missed
        self.moments.add(other.moments)
        self.causes.add(other.causes.rows)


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
        self._causes = Causes()
        self._knock_ons = KnockOns.blank(graph.size, lanes=0)
        self._new_causes: Rows = np.empty((0, ROW_WIDTH), dtype=np.int64)
        self._too_fast_s = _too_fast_s(graph.nodes)
        self._arrivals = np.flatnonzero(graph.nodes.heading >= 0)
        self._missed = np.zeros(len(graph.connections.links), dtype=np.int64)

    def enter(self, times: Times, sequence: Ints, links: Links, lanes: int) -> None:
        """Take the first `lanes` replications of `times`."""
        self.count(times, lanes)
        self._enter_causes(times, sequence, links)

    def count(self, times: Times, lanes: int) -> None:
        """The same, without tracing each knock-on to its cause."""
        totals = np.zeros((lanes, SQUARE), dtype=np.int64)
        nodes = self._graph.nodes
        # For a single lane the kernels are compiled apart, and then have no loops over lanes.
        several = lanes if times.passed_s.shape[1] > 1 else None
        if len(self._knock_ons.lane) < self._graph.size * lanes:
            self._knock_ons = KnockOns.blank(self._graph.size, lanes)
        tallies, knock_ons = self._tallies, self._knock_ons
        _count_losses(nodes, self._too_fast_s, self._undisturbed_s, times, several, tallies, totals, knock_ons)
        _count_arrivals(nodes, self._arrivals, times.passed_s, several, self._punctual_s, _CLASS_OF, tallies, totals)
        self.replications.append(totals)
        if len(self._missed):
            self._missed += self._graph.connections.are_missed(times.passed_s[:, :lanes]).sum(axis=1)

    def totals_of(self, groups: Sums) -> Sums:
        """So far, in the columns up to `SQUARE`. `groups` has a row for each group, with a 1 for each of its trains."""
        totals: Sums = groups @ self._tallies.trains[:, :SQUARE]
        return totals

    def ledger(self) -> DelayTotals:
        return DelayTotals(self._tallies, Moments(np.concatenate(self.replications)), self._causes, self._missed)

    def _enter_causes(self, times: Times, sequence: Ints, links: Links) -> None:
        # A knock-on may have a share for its vehicle and one for a link. Only dispatched runs chain more, each once.
        most = 2 * int(self._knock_ons.first[-1]) + len(links.node)
        if len(self._new_causes) < most:
            self._new_causes = np.empty((2 * most, ROW_WIDTH), dtype=np.int64)
        count = blame(self._graph.nodes, sequence, links, times, self._knock_ons, self._new_causes)
        self._causes.add(self._new_causes[:count])


def _too_fast_s(nodes: Nodes) -> Ints:
    """What each step needs beyond the time that the plan gives it."""
    missing_s = np.maximum(nodes.run_s - nodes.plan_s + np.roll(nodes.plan_s, 1), 0)
    return np.where(nodes.starts, 0, missing_s).astype(np.int32)


@kernel
def _count_losses(
    nodes: Nodes,
    too_fast_s: Ints,
    undisturbed_s: Ints,
    times: Times,
    several: int | None,
    tallies: Tallies,
    totals: Sums,
    knock_ons: KnockOns,
) -> None:
    """Count primary delays and conflicts, and list the `knock_ons`. `times.lost_s` gains what a vehicle hands on."""
    primary, _, passed, _, lost, _ = times
    plans_s, starts, ends, trains = nodes.plan_s, nodes.starts, nodes.ends, nodes.train
    by_train, primary_by_node, knock_on_by_node, _, _ = tallies
    first, in_lane, all_handed_s, all_waited_s = knock_ons
    lanes = 1 if several is None else several
    primary_by_lane = np.zeros(lanes, dtype=np.int64)
    count = 0
    for node in range(len(plans_s)):
        turns = starts[node] == TURNS
        added_s, loses = np.int64(0), np.int32(too_fast_s[node] | turns)
        for lane in range(lanes):
            added_s += primary[node, lane]
            loses |= lost[node, lane]
        if added_s and ends[node] != BEYOND_DESTINATION:
            primary_by_node[node] += added_s
            by_train[trains[node], PRIMARY] += added_s
            for lane in range(lanes):
                primary_by_lane[lane] += primary[node, lane]
        for lane in range(lanes if loses and ends[node] != BEYOND_DESTINATION else 0):
            if not (lost[node, lane] or too_fast_s[node] or turns):
                continue
            handed_s = passed[node, lane] - plans_s[node] - primary[node, lane] - lost[node, lane] if turns else 0
            lost[node, lane] += handed_s
            knock_on_s = max(lost[node, lane] - undisturbed_s[node], 0)
            conflict_s = lost[node, lane] - knock_on_s + too_fast_s[node]
            knock_on_by_node[node] += knock_on_s
            by_train[trains[node], KNOCK_ON] += knock_on_s
            by_train[trains[node], CONFLICT] += conflict_s
            totals[lane, KNOCK_ON] += knock_on_s
            totals[lane, CONFLICT] += conflict_s
            if knock_on_s:
                in_lane[count] = lane
                all_handed_s[count] = min(handed_s, knock_on_s)
                all_waited_s[count] = knock_on_s - all_handed_s[count]
                count += 1
        first[node + 1] = count
    for lane in range(lanes):
        totals[lane, PRIMARY] = primary_by_lane[lane]


@kernel
def _count_arrivals(
    nodes: Nodes,
    arrivals: Sums,
    passed_s: Ints,
    several: int | None,
    punctual_s: int,
    class_of: NDArray[np.int16],
    tallies: Tallies,
    totals: Sums,
) -> None:
    plans_s, ends, trains, headings = nodes.plan_s, nodes.ends, nodes.train, nodes.heading
    by_train, _, _, delay, spread = tallies
    lanes = 1 if several is None else several
    for node in arrivals:
        heading, train, total_s = headings[node], trains[node], np.int64(0)
        for lane in range(lanes):
            late_s = np.int64(passed_s[node, lane] - plans_s[node])
            total_s += late_s
            spread[heading, class_of[late_s if late_s < len(class_of) else -1]] += 1
            if ends[node] == AT_DESTINATION:
                by_train[train, SQUARE] += late_s * late_s
                for column, count in ((DELAY, late_s), (PUNCTUAL, np.int64(late_s <= punctual_s))):
                    by_train[train, column] += count
                    totals[lane, column] += count
        delay[heading] += total_s
