"""Stopping patterns merged into one track graph, so that an express passes the stations it skips."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import networkx as nx

from networks.exchange.drafts.draft import SHORTEST_SECTION_KM, Draft, Pair, Trip
from networks.exchange.drafts.timing_points import SharedLine, shared_lines
from networks.exchange.geometry import crow_km

# Two ways between the same stations are one track if the longer is at most this much longer.
_SAME_LENGTH = 1.2
_IN_LINE = 1.1
# Without measured distances: if the train that skips takes at least this share of the time of one that stops.
_SAME_TIME = 0.55
_ASSUMED_KM_PER_S = 60 / 3600


class GuessedTrack:
    """`graph` has an edge, with its `km`, for each section.

    `shared_lines` are the stretches on which each direction has timing points of its own.
    """

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._fastest_s: dict[Pair, float] = {}
        self._patterns: dict[tuple[str, ...], list[float]] = {}
        for trip in draft.trips:
            stations, times = tuple(call.station for call in trip.calls), _rough_times(trip)
            self._patterns.setdefault(stations, times)
            for step, (start_s, end_s) in zip(pairwise(stations), pairwise(times), strict=True):
                self._fastest_s[Pair(step)] = min(end_s - start_s, self._fastest_s.get(Pair(step), end_s - start_s))
        self.graph: nx.Graph[str] = nx.Graph()
        self._calling_at: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for stations in sorted(self._patterns, key=len, reverse=True):
            for station in stations:
                self._calling_at[station].add(stations)
            self.graph.add_edges_from((a, b, {"km": self._km(a, b)}) for a, b in pairwise(stations))
        self._via: dict[tuple[str, str], list[str]] = {}
        while self._merge_longest_first():
            pass
        runs = {run for stations in self._patterns for run in pairwise(stations)}
        steps = {step for run in runs for step in pairwise(self.path(*run))}
        self.shared_lines = list(shared_lines(draft, self.graph, steps))
        for line in self.shared_lines:
            self._lay(line)

    def path(self, start: str, end: str) -> list[str]:
        if (start, end) not in self._via:
            return [start, end]
        return [start, *(name for step in pairwise(self._via[start, end]) for name in self.path(*step)[1:])]

    def weight(self, start: str, end: str) -> float:
        return float(self.graph.edges[start, end]["km"])

    def distance_km(self, start: str, end: str) -> float:
        """Between two stations that some trip calls at in turn, or passes."""
        return sum(self.weight(*step) for step in pairwise(self.path(start, end)))

    def is_measured(self, start: str, end: str) -> bool:
        return Pair((start, end)) in self._draft.measured_km

    def _km(self, a: str, b: str) -> float:
        draft, pair = self._draft, Pair((a, b))
        if a in draft.places and b in draft.places:
            guess_km = crow_km(draft.places[a], draft.places[b])
        else:
            guess_km = max(self._fastest_s.get(pair, 0), 30) * _ASSUMED_KM_PER_S
        return round(max(draft.measured_km.get(pair, guess_km), SHORTEST_SECTION_KM), 3)

    def _lay(self, line: SharedLine) -> None:
        """In place of its two ways."""
        stations = list(line.km)
        for way in line.ways:
            for a, b in pairwise(way):
                self.graph.remove_edge(a, b)
                via = stations[stations.index(a) : stations.index(b) + 1]
                if len(via) > 2:
                    self._via[a, b], self._via[b, a] = via, via[::-1]
        for a, b in pairwise(stations):
            self.graph.add_edge(a, b, km=round(max(line.km[b] - line.km[a], SHORTEST_SECTION_KM), 3))

    def _merge_longest_first(self) -> bool:
        graph, merged = self.graph, False
        bridges = set(map(Pair, nx.bridges(graph)))
        for a, b in sorted(graph.edges, key=lambda edge: -graph.edges[edge]["km"]):
            km = graph.edges[a, b]["km"]
            if Pair((a, b)) in bridges:
                continue
            graph.remove_edge(a, b)
            if via := next(self._ways(a, b, km), None):
                graph.add_edges_from((x, y, {"km": self._km(x, y)}) for x, y in pairwise(via))
                self._via[a, b], self._via[b, a], merged = via, via[::-1], True
            else:
                graph.add_edge(a, b, km=km)
        return merged

    def _ways(self, a: str, b: str, km: float) -> Iterator[list[str]]:
        """Evidence that the run from a to b is over the track of other stations."""
        graph, places = self.graph, self._draft.places
        with suppress(nx.NetworkXNoPath):
            round_km, way = nx.bidirectional_dijkstra(graph, a, b, weight="km")
            is_placed = self.is_measured(a, b) or (a in places and b in places)
            if is_placed and round_km <= _SAME_LENGTH * km:
                yield way
            if not self.is_measured(a, b) and any(
                self._fastest_s.get(Pair((a, b)), 0) >= _SAME_TIME * s for s in self._stopping_s(a, b)
            ):
                yield way
            # Skip-stop services interleave, so that no train calls at two neighbours.
            for middle in (way[1], way[-2]) if {a, b, way[1], way[-2]} <= places.keys() else ():
                halves = [crow_km(places[middle], places[end]) for end in (a, b)]
                is_new = (a, middle) not in self._via and (middle, b) not in self._via
                if is_new and max(halves) < crow_km(places[a], places[b]) >= sum(halves) / _IN_LINE:
                    yield [a, middle, b]

    def _stopping_s(self, a: str, b: str) -> Iterator[float]:
        for stations in self._calling_at[a] & self._calling_at[b]:
            # A train that also makes the direct run is going round a circle.
            if {(a, b), (b, a)}.isdisjoint(pairwise(stations)):
                times = self._patterns[stations]
                yield abs(times[stations.index(b)] - times[stations.index(a)])


def _rough_times(trip: Trip) -> list[float]:
    """A time for every call, with the missing ones spread evenly."""
    timed = [(n, call.times_s[-1]) for n, call in enumerate(trip.calls) if call.times_s]
    times = [a_s + (b_s - a_s) * (n - a) / (b - a) for (a, a_s), (b, b_s) in pairwise(timed) for n in range(a, b)]
    return [*times, timed[-1][1]]
