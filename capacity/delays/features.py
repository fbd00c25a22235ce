"""What observed and simulated days are compared by.

Each feature is a mean over some events, such as "the share of trains that arrive within five minutes". It is
kept as a total and a count for each day, since trains of one day delay each other and only days are independent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capacity.delays.records import Floats, Records
from railsim.delays.estimates import Estimate
from railsim.delays.event_graph import AT_DESTINATION

Columns = NDArray[np.intp]
PUNCTUAL_S = (180, 300)


class Daily(NamedTuple):
    """A feature's total and count on each day."""

    totals: Floats
    counts: Floats

    @classmethod
    def of(cls, values: Floats) -> "Daily":
        """`values` has a row for each day, and is NaN where there is none."""
        return cls(np.nansum(values, axis=1), np.sum(~np.isnan(values), axis=1).astype(float))

    @property
    def mean(self) -> float:
        return float(self.totals.sum() / self.counts.sum()) if self.counts.any() else np.nan

    @property
    def variance(self) -> float:
        """Of one day's mean, weighted by its count."""
        if len(self.totals) < 2 or not self.counts.any():
            return np.nan
        return float(np.var(self.totals - self.mean * self.counts, ddof=1) / self.counts.mean() ** 2)

    def estimate(self) -> Estimate:
        return Estimate.around(self.mean, self.variance, len(self.totals))


def share_within(late_s: Floats, limit_s: float) -> Daily:
    return Daily(np.sum(late_s <= limit_s, axis=1).astype(float), np.sum(~np.isnan(late_s), axis=1).astype(float))


class Events:
    """The columns of the records at which trains enter the line, and those at which they end."""

    def __init__(self, records: Records) -> None:
        graph, nodes = records.graph, records.nodes
        trains, stations = graph.nodes.train[nodes], graph.nodes.station[nodes]
        self.is_first: NDArray[np.bool_] = np.diff(trains, prepend=-1) != 0
        origins = [graph.stations.index(train.stations[0]) for train in graph.traffic.trains]
        self.entries: Columns = np.flatnonzero(self.is_first & (stations == np.take(origins, trains)))
        self.destinations = _destinations(records)


def _destinations(records: Records) -> Columns:
    """Each train's arrival at its destination or, if that is never recorded, its last event that is."""
    trains, ends = records.graph.nodes.train[records.nodes], records.graph.nodes.ends[records.nodes]
    last = {int(train): column for column, train in enumerate(trains)}
    last |= {int(trains[column]): int(column) for column in np.flatnonzero(ends == AT_DESTINATION)}
    return np.array(sorted(last.values()), dtype=np.intp)


def arrivals(records: Records) -> dict[tuple[str, str], Columns]:
    """At each station from each neighbour. Where only a departure is recorded, as at a passing point, it stands in."""
    graph, nodes = records.graph, records.nodes
    headings = graph.nodes.heading[nodes]
    stands_in = (headings < 0) & (graph.nodes.starts[nodes] == 0) & ~np.isin(nodes - 1, nodes)
    headings = np.where(stands_in, graph.nodes.heading[nodes - 1], headings)
    return {graph.headings[number]: np.flatnonzero(headings == number) for number in np.unique(headings[headings >= 0])}
