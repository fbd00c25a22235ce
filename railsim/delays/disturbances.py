"""Primary delays: the random ones of the `[delays]` settings, and scripted incidents."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from networks.clock import DAY_S, HOUR_S
from networks.model.settings.delays import HOURS, DelayLaws, Delays
from networks.model.trains import Incident
from networks.occupancy.pattern import Move
from railsim.compiling.kernels import kernel
from railsim.delays.event_graph import AT_DESTINATION, BEYOND_DESTINATION, Graph, Ints, columns, runs_from
from railsim.delays.random_numbers import key_of, uniform
from railsim.track.layout.least_times import overrides_at
from railsim.track.movement import Closures
from railsim.track.traffic import Journey

_SHAPES = ("exponential", "lognormal", "empirical")
# A disruption is exponential too, but a bad day makes it likelier and not longer.
_EXPONENTIAL, _LOGNORMAL, _EMPIRICAL, _DISRUPTION = range(4)

_ANY_HOUR = (1.0,) * HOURS
# An audit replays trains of the same names in many timetables, so their keys are kept.
_TRAINS_REMEMBERED = 4096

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


class _Chances(NamedTuple):
    """What may befall a train at one kind of point. `everyday` is a row of `_SiteFinder`, less its step."""

    everyday: tuple[float, ...]
    disruptions_per_hour: float
    disruption_mean_s: float


class BadDays(NamedTuple):
    """They are spread evenly over the replications, from a random `offset`, so that any sample has its share."""

    probability: float
    factor: float
    offset: float


class Sites(NamedTuple):
    """Where a random delay can arise. An empirical law's `a` and `b` are its range of `samples_s`.

    A delay's length is multiplied by `factor`, which is its hour's.
    """

    node: Ints
    key: NDArray[np.uint64]
    shape: Ints
    probability: NDArray[np.float64]
    a: NDArray[np.float64]
    b: NDArray[np.float64]
    factor: NDArray[np.float64]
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
    first_alike = graph.traffic.first_alike
    kinds = {journey: list(_kinds_on(graph, journey)) for journey in dict.fromkeys(first_alike)}
    for offset, first in zip(graph.offsets, first_alike, strict=False):
        for step, kind in kinds[first]:
            yield offset + step, kind


def _kinds_on(graph: Graph, journey: Journey) -> Iterator[tuple[int, str]]:
    """The same for the steps of one journey."""
    own = slice(*graph.offsets[journey.index : journey.index + 2])
    starts, ends = graph.nodes.starts[own].tolist(), graph.nodes.ends[own].tolist()
    pattern = journey.itinerary.pattern
    for at, step in enumerate(journey.itinerary.steps):
        if starts[at]:
            yield at, "entry"
        elif step.move is Move.ARRIVE:
            yield at, "run"
        elif step.departs and step.visit and not ends[at]:
            is_call = pattern.stops[step.visit] or pattern.station(step.visit) in journey.train_at(at).calls
            if is_call:
                yield at, "dwell"


def random_sites(graph: Graph, seed: int, delays: Delays | None = None) -> Sites:
    """Under the study's own delays, unless others are given. Like journeys have the same, but for their keys."""
    delays = delays or graph.traffic.study.settings.delays
    journeys, first_alike = graph.traffic.journeys, graph.traffic.first_alike
    finder = _SiteFinder(graph, delays)
    found = {journey: finder.sites_of(journey) for journey in dict.fromkeys(first_alike)}
    keys = [np.empty(0, dtype=np.uint64)]
    for journey, first in zip(journeys, first_alike, strict=True):
        for train, purposes in zip(journey.stairway.trains, found[first].purposes, strict=True):
            keys.append(_keys_of(seed, train.name, purposes))
    counts = [len(found[first].rows) for first in first_alike]
    rows = runs_from([found[first].rows.start for first in first_alike], counts)
    step, shape, probability, a, b, hourly = (own[rows] for own in np.array(finder.rows, dtype=float).reshape(-1, 6).T)
    node = (step + np.repeat(graph.offsets[:-1], counts)).astype(np.int32)
    hours = graph.nodes.plan_s[node] // HOUR_S % HOURS
    return Sites(
        node=node,
        key=np.concatenate(keys),
        shape=shape.astype(np.int32),
        probability=probability,
        a=a,
        b=b,
        factor=np.array(finder.hourly_factors, dtype=float)[hourly.astype(int), hours],
        samples_s=np.array(finder.samples_s, dtype=float),
        bad_days=BadDays(
            float(delays.bad_day_probability), float(delays.bad_day_factor), key_of(seed, "bad days") / 2**64
        ),
    )


class _Purpose(NamedTuple):
    """What a train's random numbers are for: its `nth` delay of a kind at a station."""

    kind: str
    station: str
    nth: int


class _JourneySites(NamedTuple):
    rows: range
    purposes: list[tuple[_Purpose, ...]]  # for each of its trains


class _SiteFinder:
    """Each of its `rows` has a step, the shape, probability, `a` and `b` of `Sites`, and a row of `hourly_factors`."""

    def __init__(self, graph: Graph, delays: Delays) -> None:
        self.rows: list[tuple[float, ...]] = []
        self.samples_s: list[float] = []
        self.hourly_factors = [_ANY_HOUR]
        self._graph = graph
        self._delays = delays
        self._runs_s = due_runs_s(graph)
        self._known: dict[tuple[object, ...], _Chances] = {}

    def sites_of(self, journey: Journey) -> _JourneySites:
        first_row = len(self.rows)
        has_overrides = self._delays.has_overrides
        purposes: list[list[_Purpose]] = []
        seen: dict[tuple[str, str], int] = {}
        for at, kind in _kinds_on(self._graph, journey):
            if kind == "entry":
                purposes.append([])
                seen = {}
            step = journey.itinerary.steps[at]
            station = journey.itinerary.pattern.station(step.visit)
            overrides = overrides_at(self._delays, journey.stairway, step.point) if has_overrides else []
            chances = self._chances(kind, overrides)
            draws = {kind: chances.everyday}
            if chances.disruptions_per_hour:
                run_s = int(self._runs_s[self._graph.offsets[journey.index] + at])
                probability = -math.expm1(-chances.disruptions_per_hour * run_s / HOUR_S)
                draws["disruption"] = (_DISRUPTION, probability, chances.disruption_mean_s, 0, 0)
            for name, parameters in draws.items():
                if parameters[1]:
                    nth = seen[name, station] = seen.get((name, station), 0) + 1
                    purposes[-1].append(_Purpose(name, station, nth))
                    self.rows.append((at, *parameters))
        return _JourneySites(range(first_row, len(self.rows)), list(map(tuple, purposes)))

    def _chances(self, kind: str, overrides: Sequence[DelayLaws]) -> _Chances:
        delays = self._delays
        if (which := (kind, *map(id, overrides))) not in self._known:
            self._known[which] = _Chances(
                everyday=(*_parameters(law_of(delays, kind, overrides), self.samples_s), len(self.hourly_factors)),
                disruptions_per_hour=delays.value_of("disruptions_per_hour", overrides) if kind == "run" else 0,
                disruption_mean_s=delays.value_of("disruption_mean_s", overrides),
            )
            self.hourly_factors.append(delays.value_of("hourly_factors", overrides) or _ANY_HOUR)
        return self._known[which]


@lru_cache(maxsize=_TRAINS_REMEMBERED)
def _keys_of(seed: int, train: str, purposes: tuple[_Purpose, ...]) -> NDArray[np.uint64]:
    return np.array([key_of(seed, kind, train, station, nth) for kind, station, nth in purposes], dtype=np.uint64)


def hour_of(time_s: int) -> int:
    return time_s // HOUR_S % HOURS


def due_runs_s(graph: Graph) -> Ints:
    """At each arrival, the planned time since the train left the station before."""
    nodes = graph.nodes
    departures = np.maximum.accumulate(np.where(nodes.departs, np.arange(graph.size), 0))
    due_s: Ints = nodes.plan_s - nodes.plan_s[departures]
    return due_s


def _parameters(law: Law, samples: list[float]) -> tuple[float, ...]:
    shape = _SHAPES.index(law.distribution)
    if law.distribution == "empirical":
        samples += sorted(law.samples_s)
        return shape, law.probability * bool(law.samples_s), len(samples) - len(law.samples_s), len(law.samples_s)
    if law.distribution == "exponential" or not law.mean_s:
        return _EXPONENTIAL, law.probability * bool(law.mean_s), law.mean_s, 0
    variance = math.log(1 + ((law.sd_s or law.mean_s) / law.mean_s) ** 2)
    return shape, law.probability, math.log(law.mean_s) - variance / 2, math.sqrt(variance)


@kernel
def draw(sites: Sites, added_s: Ints, first_replication: int, primary_s: Ints) -> None:
    """Fill `primary_s`, a row for each node and a column for each replication. No delay exceeds a day."""
    lanes = primary_s.shape[1]
    for node in range(len(added_s)):
        for lane in range(lanes):
            primary_s[node, lane] = added_s[node]
    nodes, keys, shapes, probabilities, all_a, all_b, hour_factors, samples_s, bad_days = sites
    factors, ones = np.ones(lanes), np.ones(lanes)
    for lane in range(lanes):
        if (bad_days.offset + (first_replication + lane) * _GOLDEN_RATIO) % 1 < bad_days.probability:
            factors[lane] = bad_days.factor
    is_hit, hit = np.empty(lanes, dtype=np.int64), np.empty(lanes, dtype=np.int64)
    for site in range(len(nodes)):
        node, key, shape = nodes[site], keys[site], shapes[site]
        probability, a, b = probabilities[site], all_a[site], all_b[site]
        likelier, longer = (factors, ones) if shape == _DISRUPTION else (ones, factors)
        # Listing the lanes that are hit, with no branch, is twice as fast as testing each in turn.
        for lane in range(lanes):
            is_hit[lane] = uniform(key, 3 * (first_replication + lane)) < probability * likelier[lane]
        count = 0
        for lane in range(lanes):
            hit[count] = lane
            count += is_hit[lane]
        for number in range(count):
            counter = 3 * (first_replication + hit[number])
            size = uniform(key, counter + 1)
            if shape == _EMPIRICAL:
                delay_s = samples_s[int(a + size * b)]
            elif shape == _LOGNORMAL:
                normal = math.sqrt(-2 * math.log(size)) * math.cos(2 * math.pi * uniform(key, counter + 2))
                delay_s = math.exp(a + b * normal)
            else:
                delay_s = -a * math.log(size)
            delay_s *= hour_factors[site] * longer[hit[number]]
            primary_s[node, hit[number]] += int(min(delay_s, DAY_S) + 0.5)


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
