"""The traffic mix: which kinds of train use each canton, and in what shares.

Most trains run through a canton. A shuttle that turns at a halt inside it uses only a part, but holds all of it from
when it enters until it is back. Such cantons are timed by their `workings`, and all others by their `shares`.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import groupby, pairwise
from typing import TypeVar

from capacity.line.traffic.census import (
    Census,
    DirectedRun,
    StoppingPattern,
    census_of,
    turning_points,
    until_line_is_cleared,
)
from capacity.line.traffic.stand_ins import gets_through, stand_in
from networks.model.network import Canton, Network
from networks.model.trains import TrainType
from networks.running.running_times import Stations
from networks.study import Study

T = TypeVar("T")


# The trips that one vehicle makes in a row, turning only at halts, where it cannot clear the line.
Working = tuple[DirectedRun, ...]


class Mix:
    """A census laid on a study's cantons. Unless it is given one, it counts the study's own trains."""

    def __init__(self, study: Study, census: Census | None = None) -> None:
        self.study = study
        self.network = study.network
        self.census = census or census_of(study)
        self.days = self.census.days
        self._listed = Counter(StoppingPattern(kind, frozenset()) for kind in study.types or [TrainType()])
        self._users: dict[tuple[Canton, int], Counter[StoppingPattern]] = defaultdict(Counter)
        self._all: Counter[StoppingPattern] = Counter()
        self._partly_used: set[Canton] = set()
        self._shares: dict[tuple[Canton, int, Stations], dict[StoppingPattern, float]] = {}
        for (path, pattern), trains in self.census.paths.items():
            self._all[pattern] += trains
            for way, _ in groupby(self.network.canton(*step) for step in pairwise(path)):
                self._users[way][pattern] += trains
            self._partly_used.update(_partly_used_by(self.network, path))

    def used(self, canton: Canton) -> int:
        """Trains a day, both ways."""
        given = [s.trains_per_day for s in canton.sections if s.trains_per_day is not None]
        counted = sum(self._users[canton, side].total() for side in (1, -1)) / self.days
        return math.ceil(max(given) if given else counted)

    def shares(self, canton: Canton, side: int, along: Stations) -> dict[StoppingPattern, float]:
        """The mix of one direction of a canton, telling apart only the stops inside `along`.

        Without trains there, it is that of the other direction, of the whole study, or of the listed types alike,
        less the types that would stall.
        """
        if (canton, side, along) not in self._shares:
            self._shares[canton, side, along] = self._shares_of(canton, side, along)
        return self._shares[canton, side, along]

    def _shares_of(self, canton: Canton, side: int, along: Stations) -> dict[StoppingPattern, float]:
        users = self._users[canton, side] or self._borrowed(canton, side)
        inside = frozenset(along[1:-1])
        total = users.total()
        shares: dict[StoppingPattern, float] = defaultdict(float)
        for pattern, trains in users.items():
            shares[pattern.within(inside)] += trains / total
        return dict(shares)

    def _borrowed(self, canton: Canton, side: int) -> Counter[StoppingPattern]:
        path = canton.stations[::side]
        lenders = [users for users in (self._users[canton, -side], self._all, self._listed) if users]
        for users in lenders:
            able = {pattern: n for pattern, n in users.items() if gets_through(self.study, pattern.type, path)}
            if able:
                return Counter(able)
        if not self._all:
            return self._listed  # With no traffic to go by, some type must be meant to run here.
        stand_ins: Counter[StoppingPattern] = Counter()
        for pattern, trains in lenders[0].items():
            stand_ins[pattern._replace(type=stand_in(self.study, pattern.type, path))] += trains
        return stand_ins

    def check_journeys(self) -> None:
        """Raise if a train stalls on its own journey, for which no stand-in will do."""
        for path, pattern in self.census.paths:
            if pattern.type.mass_t is not None:
                self.study.running.unhindered(pattern.request("", path, 0), path)

    def both_ways(self, canton: Canton, path: Stations) -> dict[int, dict[StoppingPattern, float]]:
        """The mix of a canton for a path through it: along the path (1) and against it (-1)."""
        ways = dict(self.network.canton(*step) for step in pairwise(path))
        return {side: self.shares(canton, side * ways[canton], path) for side in (1, -1)}

    def is_partly_used(self, canton: Canton) -> bool:
        """Whether some train begins, ends or reverses at a halt inside the canton."""
        return canton in self._partly_used

    def workings(self, canton: Canton, along: Stations) -> Counter[Working]:
        """The workings that use a canton, each cut down to the part of it that lies on `along`."""
        steps = {*pairwise(along), *pairwise(along[::-1])}
        found: Counter[Working] = Counter()
        for whole, count in self._workings.items():
            for working in _parts_on(steps, whole):
                if trips_in(canton, working):
                    found[working] += count
        return found

    @cached_property
    def _workings(self) -> Counter[Working]:
        found: Counter[Working] = Counter()
        for duty, count in self.census.duties.items():
            for working in _workings_of(self.network, duty):
                found[working] += count
        return found


def trips_in(canton: Canton, working: Working) -> int:
    """How many trains a working counts for in a canton."""
    steps = {*pairwise(canton.stations), *pairwise(canton.stations[::-1])}
    return sum(not steps.isdisjoint(pairwise(trip.path)) for trip in working)


def _partly_used_by(network: Network, path: Stations) -> Iterator[Canton]:
    for visit in turning_points(path):
        if network.is_halt(path[visit]):
            neighbour = path[visit - 1] if visit else path[1]
            yield network.canton(path[visit], neighbour)[0]


def _workings_of(network: Network, duty: tuple[DirectedRun, ...]) -> Iterator[Working]:
    """A duty, cut wherever its vehicle clears the line."""
    for first, *others in until_line_is_cleared(network, duty, lambda trip: trip.path):
        yield (first._replace(turn_s=0), *others)


def _parts_on(steps: set[tuple[str, str]], working: Working) -> Iterator[Working]:
    """Each unbroken part of a working that keeps to these steps."""
    trips: list[DirectedRun] = []
    for trip in working:
        for is_on, run in groupby(pairwise(trip.path), steps.__contains__):
            if is_on:
                starts, ends = zip(*run, strict=True)
                path = (starts[0], *ends)
                pattern = trip.pattern.within(path[1:-1])
                trips.append(DirectedRun(path, pattern, trip.turn_s if trips else 0))
            elif trips:
                yield tuple(trips)
                trips = []
    if trips:
        yield tuple(trips)


def apportioned(shares: Mapping[T, float], trains: int) -> list[T]:
    """So many trains, as near to these shares as whole numbers allow, and spread evenly."""
    chosen: list[T] = []
    counts: Counter[T] = Counter()
    for _ in range(trains):
        furthest_behind = max(shares, key=lambda kind: shares[kind] * (len(chosen) + 1) - counts[kind])
        chosen.append(furthest_behind)
        counts[furthest_behind] += 1
    return chosen


def interleaved(shares: dict[StoppingPattern, float]) -> Iterator[StoppingPattern]:
    """An endless sequence in which each pattern follows each other as often as it would by chance."""
    after: dict[StoppingPattern, Counter[StoppingPattern]] = defaultdict(Counter)
    pattern = max(shares, key=shares.__getitem__)
    while True:
        yield pattern
        seen = after[pattern]
        pattern = min(shares, key=lambda other: (seen[other] + 0.5) / shares[other])
        seen[pattern] += 1
