"""Timing points that only one direction reports.

Down trains may be timed at A, X and B, and up trains at B, Y and A. That looks like two routes, but it is one line
with both points on it. A way that has a stop, or that trains run both ways, is a route of its own.
"""

from collections.abc import Collection, Iterator, Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

import networkx as nx

from networks.exchange.drafts.draft import Draft, Pair


class SharedLine(NamedTuple):
    """Two `ways` from one station to another. `km` has where the points of both lie, in order."""

    ways: tuple[list[str], list[str]]
    km: dict[str, float]

    @property
    def points(self) -> list[str]:
        return list(self.km)[1:-1]


def shared_lines(draft: Draft, graph: "nx.Graph[str]", steps: Collection[tuple[str, str]]) -> Iterator[SharedLine]:
    """`steps` has each section of the graph in each direction in which it is run."""
    ways = {(way[0], way[-1]): way for way in _ways_of_one_direction(draft, graph, steps)}
    for (start, end), way in ways.items():
        if start < end and (back := ways.get((end, start))):
            yield _shared(graph, way, back[::-1])


def _ways_of_one_direction(
    draft: Draft, graph: "nx.Graph[str]", steps: Collection[tuple[str, str]]
) -> Iterator[list[str]]:
    """Each has only such timing points between its ends."""
    following = _after_each_point(draft, graph, steps)
    for start, point in sorted(steps):
        if start not in following and point in following:
            way = [start, point]
            while way[-1] in following:
                way.append(following[way[-1]])
            yield way


def _after_each_point(draft: Draft, graph: "nx.Graph[str]", steps: Collection[tuple[str, str]]) -> Mapping[str, str]:
    """The next station, from each that is passed in one direction and of which the file says no more."""
    known = {call.station for trip in draft.trips for call in trip.calls if call.stops}
    known |= {trip.calls[end].station for trip in draft.trips for end in (0, -1)}
    known |= draft.places.keys()
    stated = draft.measured_km.keys() | draft.section_tracks.keys()
    following = {}
    for point in graph:
        if point in known or graph.degree[point] != 2:
            continue
        if any(Pair((point, other)) in stated for other in graph[point]):
            continue
        before = [other for other in graph[point] if (other, point) in steps]
        after = [other for other in graph[point] if (point, other) in steps]
        if len(before) == len(after) == 1:
            following[point] = after[0]
    return following


def _shared(graph: "nx.Graph[str]", one: list[str], other: list[str]) -> SharedLine:
    """Each point keeps its share of its own way. The line is as long as the shorter, since a wait lengthens a guess."""
    shares: dict[str, float] = {}
    lengths_km = []
    for way in (one, other):
        along_km = list(accumulate((graph.edges[step]["km"] for step in pairwise(way)), initial=0.0))
        shares |= {name: km / along_km[-1] for name, km in zip(way, along_km, strict=True)}
        lengths_km.append(along_km[-1])
    in_order = sorted(shares, key=shares.__getitem__)
    return SharedLine((one, other), {name: shares[name] * min(lengths_km) for name in in_order})
