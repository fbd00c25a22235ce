"""Where and when on the line a fit lets delay arise, or be won back."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from capacity.delays.features import Columns
from capacity.delays.records import Records
from railsim.delays.disturbances import delay_kinds, hour_of
from railsim.delays.event_graph import Graph

_Key = TypeVar("_Key", bound=Hashable)


class Place(NamedTuple):
    """The start, the stop or the run of the trains that leave `start` for its neighbour `end`."""

    kind: str
    start: str
    end: str


class Hour(NamedTuple):
    """An hour of the day, for the trains that end at the terminus `towards`.

    That is None for those that end short of one, and for all if they end alike.
    """

    towards: str | None
    hour: int


def grouped(pairs: Iterable[tuple[_Key, int]]) -> dict[_Key, Columns]:
    groups = defaultdict(list)
    for key, number in pairs:
        groups[key].append(number)
    return {key: np.array(numbers, dtype=np.intp) for key, numbers in groups.items()}


def place_of(graph: Graph, node: int) -> Place:
    journey, step = graph.step_of(node)
    pattern = journey.itinerary.pattern
    leg = pattern.legs[min(max(pattern.points[step.point].leg, 0), len(pattern.legs) - 1)]
    kind = "entry" if graph.nodes.starts[node] else "dwell" if step.departs else "run"
    return Place(kind, leg.start, leg.end)


def hours_of(graph: Graph) -> list[Hour]:
    """Of every node."""
    trains = graph.traffic.trains
    passed = {station for train in trains for station in train.stations[1:-1]}
    termini = [None if train.stations[-1] in passed else train.stations[-1] for train in trains]
    if len(set(termini)) == 1:
        termini = [None] * len(trains)
    nodes = zip(graph.nodes.train.tolist(), graph.nodes.plan_s.tolist(), strict=True)
    return [Hour(termini[train], hour_of(plan_s)) for train, plan_s in nodes]


class Places:
    """The nodes of each place and hour that the records can tell about: those before a train's last record.

    `sites` and `hours` have the nodes at which a random delay can arise, and `steps` has all.
    """

    def __init__(self, records: Records) -> None:
        graph = records.graph
        last_seen = np.full(len(graph.traffic.trains), -1)
        np.maximum.at(last_seen, graph.nodes.train[records.nodes], records.nodes)
        is_shown = np.arange(graph.size) <= last_seen[graph.nodes.train]
        places = {node: place_of(graph, node) for node in np.flatnonzero(is_shown).tolist()}
        sites = [node for node, _ in delay_kinds(graph) if is_shown[node]]
        hours = hours_of(graph)
        self.steps = grouped((place, node) for node, place in places.items())
        self.sites = grouped((places[node], node) for node in sites)
        self.hours = grouped((hours[node], node) for node in sites)
