"""A traffic as arrays with a node for every step, for the compiled kernels."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from networks.model.links import Link
from networks.occupancy.pattern import Move
from railsim.dispatching.fixed_order import Edges, Tie
from railsim.track.layout.steps import Step
from railsim.track.movement import VEHICLE
from railsim.track.record import Record
from railsim.track.traffic import Journey, Traffic

Ints = NDArray[np.int32]


# The values of `Nodes.starts` and `Nodes.ends`, beside 0. They are plain numbers, which the kernels can read.
STARTS_JOURNEY, TURNS = 1, 2
AT_DESTINATION, BEYOND_DESTINATION = 1, 2


class Nodes(NamedTuple):
    """A journey's nodes are consecutive. `heading` numbers the section by which a node arrives, or is -1."""

    plan_s: Ints
    run_s: Ints
    lead_s: Ints
    brake_s: Ints
    restart_s: Ints
    departs: Ints
    starts: Ints  # STARTS_JOURNEY, or TURNS where its vehicle becomes another train
    ends: Ints  # AT_DESTINATION of a train, or BEYOND_DESTINATION of the last
    train: Ints
    station: Ints
    heading: Ints
    may_stop: Ints
    passes: Ints
    tail_s: Ints


class Links(NamedTuple):
    """Reasons to wait: for a node of another train, on a resource. One wait may chain several by `next`."""

    node: Ints
    resource: Ints
    weight: Ints
    next: Ints


class EventOrder(NamedTuple):
    """The event graph. Node n follows links `first[n]` to `first[n + 1]`, and `sequence` is a topological order."""

    sequence: Ints
    first: Ints
    tie: Ints
    gap_s: Ints
    links: Links


class Connections(NamedTuple):
    """For each of these `links`, the node at which its feeder arrives and the one at which the other train leaves."""

    links: list[Link]
    arrives: Ints
    leaves: Ints
    min_s: Ints

    def are_missed(self, passed_s: Ints) -> NDArray[np.bool_]:
        """A row for each link, and as in `passed_s` a column for each replication."""
        return passed_s[self.leaves] < passed_s[self.arrives] + self.min_s[:, None]


def columns(rows: Iterable[Any], width: int) -> list[Ints]:
    return list(np.ascontiguousarray(np.array(list(rows), dtype=np.int32).reshape(-1, width).T))


def runs_from(firsts: ArrayLike, lengths: ArrayLike) -> NDArray[np.int64]:
    """So many whole numbers from each of these firsts, one run after another."""
    lengths = np.asarray(lengths, dtype=np.int64)
    shifts = np.asarray(firsts, dtype=np.int64) - (np.cumsum(lengths) - lengths)
    numbers: NDArray[np.int64] = np.arange(lengths.sum()) + np.repeat(shifts, lengths)
    return numbers


class Graph:
    def __init__(self, traffic: Traffic) -> None:
        self.traffic = traffic
        self.offsets = list(accumulate((len(journey.itinerary.steps) for journey in traffic.journeys), initial=0))
        self.stations = list(traffic.study.network.stations)
        self._station_numbers = {name: number for number, name in enumerate(self.stations)}
        self._headings: dict[tuple[str, str], int] = {}
        self.nodes = self._nodes()
        self.headings = list(self._headings)
        self.size = self.offsets[-1]

    def _nodes(self) -> Nodes:
        """Like journeys are worked out once, and then given their own times and trains."""
        rows: list[tuple[int, ...]] = []
        first_rows = {}
        for journey in dict.fromkeys(self.traffic.first_alike):
            first_rows[journey] = len(rows)
            rows += self._rows(journey)
        lengths = np.diff(self.offsets)
        picked = runs_from([first_rows[first] for first in self.traffic.first_alike], lengths)
        nodes = Nodes(*(column[picked] for column in columns(rows, len(Nodes._fields))))
        starts_s = np.array([journey.start_s for journey in self.traffic.journeys], dtype=np.int32)
        # The trains of one journey after another each begin at a node that `starts`.
        numbers = {train.name: number for number, train in enumerate(self.traffic.trains)}
        trains = [numbers[train.name] for journey in self.traffic.journeys for train in journey.stairway.trains]
        return nodes._replace(
            plan_s=nodes.plan_s + np.repeat(starts_s, lengths),
            train=np.array(trains, dtype=np.int32)[np.cumsum(nodes.starts > 0) - 1],
        )

    def _rows(self, journey: Journey) -> Iterator[tuple[int, ...]]:
        """A row for each step, in the order of the fields of `Nodes`. Its times count from the start, with no train."""
        pattern = journey.itinerary.pattern
        destinations = set(accumulate(len(train.stations) - 1 for train in journey.stairway.trains))
        for at, step in enumerate(journey.itinerary.steps):
            station = pattern.station(step.visit)
            departs = step.move is Move.DEPART
            starts = STARTS_JOURNEY if at == 0 else 0
            ends = 0
            heading = -1
            if step.move is Move.ARRIVE and step.visit > 0:
                heading = self._headings.setdefault((pattern.station(step.visit - 1), station), len(self._headings))
                ends = AT_DESTINATION if step.visit in destinations else 0
            elif departs and step.visit == len(pattern.legs):
                ends = BEYOND_DESTINATION
            elif departs and step.visit in destinations:
                starts = TURNS
            yield (
                step.plan_s,
                step.run_s,
                step.lead_s,
                step.brake_s,
                step.restart_s,
                departs,
                starts,
                ends,
                -1,
                self._station_numbers[station],
                heading,
                step.may_stop,
                step.passes,
                step.tail_s,
            )

    @cached_property
    def connections(self) -> Connections:
        def node(journey: int, event: int) -> int:
            return self.offsets[journey] + self.traffic.journeys[journey].itinerary.step_at(event)

        ties = [tie for tie in self.traffic.ties if not tie.link.is_coupling]
        rows = [
            (node(tie.feeder.who, tie.feeder.arrival), node(tie.onward.who, tie.onward.departure), tie.min_s)
            for tie in ties
        ]
        return Connections([tie.link for tie in ties], *columns(rows, 3))

    def step_of(self, node: int) -> tuple[Journey, Step]:
        journey = self.traffic.journeys[bisect_right(self.offsets, node) - 1]
        return journey, journey.itinerary.steps[node - self.offsets[journey.index]]

    def sequence(self, record: Record) -> Ints:
        """The nodes in the order in which a run made them."""
        nodes = np.empty(self.size, dtype=np.int32)
        nodes[np.argsort(np.array(record.sequence), kind="stable")] = np.arange(self.size)
        return nodes

    def order(self, edges: Edges, base: Record) -> EventOrder:
        rows: list[tuple[int, ...]] = []
        first = [0]
        for journey in self.traffic.journeys:
            for at, own in enumerate(edges[journey.index]):
                if at == 0 and journey.after:
                    rows.append(
                        (Tie.RELEASE, journey.turnaround_s, self.offsets[journey.after.index + 1] - 1, VEHICLE, 1, -1)
                    )
                rows += [
                    (edge.tie, edge.gap_s, self.offsets[edge.journey] + edge.step, edge.resource, 1, -1) for edge in own
                ]
                first.append(len(rows))
        tie, gap_s, *links = columns(rows, 6)
        return EventOrder(self.sequence(base), np.array(first, dtype=np.int32), tie, gap_s, Links(*links))
