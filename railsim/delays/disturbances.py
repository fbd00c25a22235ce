"""Primary delays: the random ones of the `[delays]` settings, and scripted incidents."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks.clock import DAY_S
from networks.model.settings.delays import DelayLaws, Delays
from networks.model.trains import Incident
from networks.occupancy.pattern import Move
from railsim.compiling.kernels import kernel
from railsim.delays.event_graph import AT_DESTINATION, BEYOND_DESTINATION, Graph, Ints, columns
from railsim.delays.random_numbers import key_of, uniform
from railsim.track.layout.least_times import overrides_at
from railsim.track.movement import Closures

_SHAPES = ("exponential", "lognormal", "empirical")
# No other step round a circle covers it as evenly.
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Law(NamedTuple):
    probability: float
    mean_s: float
    distribution: str
    sd_s: float | None
    samples_s: tuple[float, ...]

    @property
    def size_s(self) -> float:
        """The mean delay, when there is one."""
        if self.distribution == "empirical":
            return sum(self.samples_s) / max(len(self.samples_s), 1)
        return self.mean_s


class BadDays(NamedTuple):
    """They are spread evenly over the replications, from a random `offset`, so that any sample has its share."""

    probability: float
    factor: float
    offset: float


class Sites(NamedTuple):
    """Where a random delay can arise. An empirical law's `a` and `b` are its range of `samples_s`."""

    node: Ints
    key: NDArray[np.uint64]
    shape: Ints
    probability: NDArray[np.float64]
    a: NDArray[np.float64]
    b: NDArray[np.float64]
    samples_s: NDArray[np.float64]
    bad_days: BadDays


class Script(NamedTuple):
    """Seconds added to each node.

    Node n cannot be made from `start_s` to `end_s` of rows `first[n]` to `first[n + 1]`.
    """

    added_s: Ints
    first: Ints
    start_s: Ints
    end_s: Ints

    def closures(self, graph: Graph) -> dict[int, Closures]:
        closed: dict[int, dict[int, list[tuple[int, int]]]] = {}
        for node in np.flatnonzero(np.diff(self.first)).tolist():
            journey = int(np.searchsorted(graph.offsets, node, side="right")) - 1
            rows = range(self.first[node], self.first[node + 1])
            closed.setdefault(journey, {})[node - graph.offsets[journey]] = [
                (int(self.start_s[r]), int(self.end_s[r])) for r in rows
            ]
        return dict(closed)


def law_of(delays: Delays, kind: str, overrides: Sequence[DelayLaws]) -> Law:
    return Law(*(delays.value_of(f"{kind}_{name}", overrides) for name in Law._fields))


def delay_kinds(graph: Graph) -> Iterator[tuple[int, str]]:
    """Each node at which a train starts, ends a stop or ends a section."""
    starts, ends, trains = graph.nodes.starts.tolist(), graph.nodes.ends.tolist(), graph.nodes.train.tolist()
    for journey in graph.traffic.journeys:
        for node, step in enumerate(journey.itinerary.steps, graph.offsets[journey.index]):
            if starts[node]:
                yield node, "entry"
            elif step.move is Move.ARRIVE:
                yield node, "run"
            elif step.move is Move.DEPART and step.visit and not ends[node]:
                pattern, train = journey.itinerary.pattern, graph.traffic.trains[trains[node]]
                if pattern.stops[step.visit] or pattern.station(step.visit) in train.calls:
                    yield node, "dwell"


def random_sites(graph: Graph, seed: int) -> Sites:
    delays, trains = graph.traffic.study.settings.delays, graph.traffic.trains
    laws: dict[tuple[object, ...], tuple[float, ...]] = {}
    samples: list[float] = []
    seen: Counter[tuple[str, str, str]] = Counter()
    rows, keys = [], []
    train_at, station_at = graph.nodes.train.tolist(), graph.nodes.station.tolist()
    for node, kind in delay_kinds(graph):
        train, station = trains[train_at[node]], graph.stations[station_at[node]]
        overrides = []
        if delays.has_overrides:
            journey, step = graph.step_of(node)
            overrides = overrides_at(delays, journey.stairway, step.point)
        if (which := (kind, *map(id, overrides))) not in laws:
            laws[which] = _parameters(law_of(delays, kind, overrides), samples)
        if laws[which][1]:
            seen[purpose := (kind, train.name, station)] += 1
            keys.append(key_of(seed, *purpose, seen[purpose]))
            rows.append((node, *laws[which]))
    node_of, shape, probability, a, b = np.ascontiguousarray(np.array(rows, dtype=float).reshape(-1, 5).T)
    return Sites(
        node_of.astype(np.int32),
        np.array(keys, dtype=np.uint64),
        shape.astype(np.int32),
        probability,
        a,
        b,
        np.array(samples, dtype=float),
        BadDays(float(delays.bad_day_probability), float(delays.bad_day_factor), key_of(seed, "bad days") / 2**64),
    )


def _parameters(law: Law, samples: list[float]) -> tuple[float, ...]:
    shape = _SHAPES.index(law.distribution)
    if law.distribution == "empirical":
        samples += sorted(law.samples_s)
        return shape, law.probability * bool(law.samples_s), len(samples) - len(law.samples_s), len(law.samples_s)
    if law.distribution == "exponential" or not law.mean_s:
        return 0, law.probability * bool(law.mean_s), law.mean_s, 0
    variance = math.log(1 + ((law.sd_s or law.mean_s) / law.mean_s) ** 2)
    return shape, law.probability, math.log(law.mean_s) - variance / 2, math.sqrt(variance)


@kernel
def draw(sites: Sites, added_s: Ints, first_replication: int, primary_s: Ints) -> None:
    """Fill `primary_s`, a row for each node and a column for each replication. No delay exceeds a day."""
    lanes = primary_s.shape[1]
    for node in range(len(added_s)):
        for lane in range(lanes):
            primary_s[node, lane] = added_s[node]
    nodes, keys, shapes, probabilities, all_a, all_b, samples_s, bad_days = sites
    factors = np.ones(lanes)
    for lane in range(lanes):
        if (bad_days.offset + (first_replication + lane) * _GOLDEN_RATIO) % 1 < bad_days.probability:
            factors[lane] = bad_days.factor
    is_hit, hit = np.empty(lanes, dtype=np.int64), np.empty(lanes, dtype=np.int64)
    for site in range(len(nodes)):
        node, key, shape = nodes[site], keys[site], shapes[site]
        probability, a, b = probabilities[site], all_a[site], all_b[site]
        # Listing the lanes that are hit, with no branch, is twice as fast as testing each in turn.
        for lane in range(lanes):
            is_hit[lane] = uniform(key, 3 * (first_replication + lane)) < probability
        count = 0
        for lane in range(lanes):
            hit[count] = lane
            count += is_hit[lane]
        for number in range(count):
            counter = 3 * (first_replication + hit[number])
            size = uniform(key, counter + 1)
            if shape == 0:
                delay_s = -a * math.log(size)
            elif shape == 1:
                normal = math.sqrt(-2 * math.log(size)) * math.cos(2 * math.pi * uniform(key, counter + 2))
                delay_s = math.exp(a + b * normal)
            else:
                delay_s = samples_s[int(a + size * b)]
            primary_s[node, hit[number]] += int(min(delay_s * factors[hit[number]], DAY_S) + 0.5)


def scripted(graph: Graph, incidents: Sequence[Incident]) -> Script:
    """Which train an incident hits is decided by the plan, so that it is the same under every policy."""
    nodes, added_s = graph.nodes, np.zeros(graph.size, dtype=np.int32)
    closed = [
        (graph.offsets[journey] + step, start_s, end_s)
        for journey, steps in graph.traffic.closed.items()
        for step, spells in steps.items()
        for start_s, end_s in spells
    ]
    # One that closes a track is among the works of the traffic's study.
    for incident in (incident for incident in incidents if incident.track is None):
        duration_s = round(incident.duration_s)
        hit = nodes.ends != BEYOND_DESTINATION
        if incident.train:
            hit &= np.isin(
                nodes.train, [n for n, train in enumerate(graph.traffic.trains) if train.name == incident.train]
            )
        if incident.stretch:
            steps = {*pairwise(incident.stretch), *pairwise(incident.stretch[::-1])}
            arrivals = np.flatnonzero(
                np.isin(nodes.heading, [n for n, step in enumerate(graph.headings) if step in steps])
            )
            if not incident.train:
                departures = np.flatnonzero(nodes.departs)
                entries = departures[np.searchsorted(departures, arrivals) - 1]
                closed += [(node, incident.time_s, incident.time_s + duration_s) for node in entries.tolist()]
                continue
            hit &= np.isin(np.arange(graph.size), arrivals)
        elif incident.station:
            leaves = (nodes.departs == 1) | ((nodes.ends == AT_DESTINATION) & bool(incident.train))
            hit &= (nodes.station == graph.stations.index(incident.station)) & leaves
        later = np.flatnonzero(hit & (nodes.plan_s >= incident.time_s))
        if len(later):
            added_s[later[np.argmin(nodes.plan_s[later])]] += duration_s
    node_of, start_s, end_s = columns(sorted(closed), 3)
    return Script(added_s, np.searchsorted(node_of, np.arange(graph.size + 1)).astype(np.int32), start_s, end_s)
