"""Passengers take the routes with the fewest transfers, and among those the shortest, in equal shares."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import pandas as pd

from networks.errors import Problem, StudyError, some
from networks.model.lines import DIRECTIONS
from networks.study import Study


class Aboard(NamedTuple):
    """On a train of a line as it reaches a station."""

    line: str
    direction: str
    station: str


Node = str | Aboard


class Assignment(NamedTuple):
    """Passengers an hour, on each line's sections and at its stops."""

    loads: pd.DataFrame
    stops: pd.DataFrame


def assign(study: Study) -> Assignment:
    """Routes are counted, never listed: one shortest-path search from each origin shares out all its passengers."""
    graph = _graph(study)
    flows: dict[tuple[Node, Node], float] = defaultdict(float)
    transfers: dict[tuple[Node, Node], float] = defaultdict(float)
    wanted: dict[str, dict[Node, float]] = defaultdict(dict)
    for (origin, destination), passengers in study.demand.items():
        wanted[origin][destination] = passengers
    stranded = []
    for origin, ends in wanted.items():
        before, cost = nx.dijkstra_predecessor_and_distance(graph, origin)
        stranded += [f'"{origin}" to "{end}"' for end in ends if end not in cost]
        nearest_first = sorted(cost, key=cost.__getitem__)
        routes: dict[Node, int] = {}
        for node in nearest_first:
            routes[node] = sum(routes[other] for other in before[node]) or 1
        onward: dict[Node, float] = defaultdict(float)
        for node in reversed(nearest_first):
            for other in before[node]:
                share = routes[other] / routes[node]
                flow = share * (onward[node] + ends.get(node, 0))
                flows[other, node] += flow
                onward[other] += flow
                transfers[other, node] += share * onward[node] if isinstance(node, str) else flow * (other != origin)
    if stranded:
        raise StudyError(
            Problem(
                "demand",
                f"no line or chain of lines leads from {some(stranded, 12)}. Extend a line, or set that demand to 0.",
            )
        )
    loads, stops = [], []
    for line in study.lines:
        for direction in line.directions:
            nodes = [Aboard(line.name, direction, station) for station in line.stops(direction)]
            loads += [
                (line.name, direction, a.station, b.station, flows[a, b] + flows[a.station, b])
                for a, b in pairwise(nodes)
            ]
            # Nobody boards at the end of a line, and the end of a circle is its first stop.
            for node, after in pairwise(nodes if line.is_circle else [*nodes, nodes[-1]]):
                on, off = (node.station, after), (node, node.station)
                stops.append((*node, flows[on], flows[off], transfers[on], transfers[off]))
    return Assignment(
        pd.DataFrame(loads, columns=["line", "direction", "from", "to", "passengers"]),
        pd.DataFrame(
            stops, columns=["line", "direction", "station", "boardings", "alightings", "transfers_in", "transfers_out"]
        ),
    )


def _graph(study: Study) -> "nx.DiGraph[Node]":
    """Lengths are whole millimetres, so that equal routes tie exactly. A boarding outweighs any length."""
    network = study.network
    boarding = round(1e6 * sum(section.length_km for section in network.sections) + 1) * (len(study.lines) + 1) * 2
    graph: nx.DiGraph[Node] = nx.DiGraph()
    graph.add_nodes_from(network.stations)
    for line in study.lines:
        along_km = network.distances_km(line.path(network))
        at = [round(1e6 * along_km[visit]) for visit in line.stop_visits(network)]
        for hop, (start, end) in zip(pairwise(line.stations), pairwise(at), strict=True):
            length = end - start
            for direction in line.directions:
                a, b = hop[:: DIRECTIONS[direction]]
                reached = Aboard(line.name, direction, b)
                graph.add_edge(a, reached, weight=boarding + length)
                graph.add_edge(Aboard(line.name, direction, a), reached, weight=length)
                graph.add_edge(reached, b, weight=1)
    return graph
