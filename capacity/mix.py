"""The traffic mix: which kinds of train use each canton, and in what shares."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from networks.clock import DAY_S
from networks.network import Canton
from networks.study import Study
from networks.trains import Request, TrainType

Path = tuple[str, ...]


class Service(NamedTuple):
    """A type of train with a pattern of stops."""

    type: TrainType
    stops: frozenset[str]

    def request(self, name: str, path: Path, earliest_s: int, latest_s: int | None = None) -> Request:
        stops = tuple(station for station in path if station in self.stops)
        return Request(name, self.type, path[0], path[-1], earliest_s, latest_s, stops)


class Mix:
    """The timetable's trains or, if there are none, the requests."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.paths: Counter[tuple[Path, Service]] = Counter()
        for train in study.trains:
            calls = zip(train.stations[1:-1], train.arrivals_s[1:], train.departures_s[1:], strict=False)
            stops = frozenset(station for station, comes, leaves in calls if leaves > comes or station in train.calls)
            self.paths[train.stations, Service(train.type, stops)] += 1
        for request in () if study.trains else study.requests:
            path = study.running.route(request.type, request.origin, request.destination)
            self.paths[path, Service(request.type, frozenset(request.stops))] += 1
        starts = [t.departures_s[0] for t in study.trains] or [r.earliest_s for r in study.requests] or [0]
        # The last trains of a service day may leave some hours into the next.
        self.days = max(math.ceil((max(starts) - min(starts)) / DAY_S - 0.25), 1)
        self._users: dict[tuple[Canton, int], Counter[Service]] = defaultdict(Counter)
        self._all: Counter[Service] = Counter()
        for (path, service), trains in self.paths.items():
            self._all[service] += trains
            for way, _ in groupby(study.network.canton(*step) for step in pairwise(path)):
                self._users[way][service] += trains

    def used(self, canton: Canton) -> int:
        """Trains a day, both ways."""
        given = [s.trains_per_day for s in canton.sections if s.trains_per_day is not None]
        counted = sum(self._users[canton, side].total() for side in (1, -1)) / self.days
        return math.ceil(max(given) if given else counted)

    def shares(self, canton: Canton, side: int, along: Path) -> dict[Service, float]:
        """The mix of one direction of a canton, telling apart only the stops inside `along`.

        Without trains there, it is that of the other direction, of the whole study, or of the listed types alike.
        """
        listed = Counter(Service(kind, frozenset()) for kind in self._study.types or [TrainType()])
        users = self._users[canton, side] or self._users[canton, -side] or self._all or listed
        inside, total = frozenset(along[1:-1]), users.total()
        shares: dict[Service, float] = defaultdict(float)
        for service, trains in users.items():
            shares[Service(service.type, service.stops & inside)] += trains / total
        return dict(shares)

    def both_ways(self, canton: Canton, path: Path) -> dict[int, dict[Service, float]]:
        """The mix of a canton for a path through it: along the path (1) and against it (-1)."""
        ways = dict(self._study.network.canton(*step) for step in pairwise(path))
        return {side: self.shares(canton, side * ways[canton], path) for side in (1, -1)}


def apportioned(shares: dict[Service, float], trains: int) -> list[Service]:
    """So many trains, as near to these shares as whole numbers allow, and spread evenly."""
    chosen: list[Service] = []
    for _ in range(trains):
        chosen.append(max(shares, key=lambda service: shares[service] * (len(chosen) + 1) - chosen.count(service)))
    return chosen


def interleaved(shares: dict[Service, float]) -> Iterator[Service]:
    """An endless sequence in which each service follows each other as often as it would by chance."""
    after: dict[Service, Counter[Service]] = defaultdict(Counter)
    service = max(shares, key=shares.__getitem__)
    while True:
        yield service
        seen = after[service]
        service = min(shares, key=lambda other: (seen[other] + 0.5) / shares[other])
        seen[service] += 1
