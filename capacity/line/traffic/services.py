"""Today's traffic as services: trains that run alike, in route, stops and running times. Names play no part."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import pairwise
from statistics import median_low
from typing import TypeVar

from capacity.line.places.place import Visit
from capacity.line.traffic.census import Census, census_of, pattern_of, until_line_is_cleared
from networks.exchange.drafts.draft import distinct
from networks.model.network import Network
from networks.model.trains import Dwells, Request, Train, TrainType, dwells_of
from networks.running.running_times import stops_of
from networks.study import Study

# A stopping pattern is rare if it has less than this share of the like trains on its route.
_RARE_SHARE = 0.25
# It is folded into another that differs at no more than one station, or this share of them.
_NEAR_SHARE = 0.1
# A train that runs this many times as long as the next slowest on its route is of another service.
_SLOWER = 1.1

T = TypeVar("T")


@dataclass(frozen=True)
class UsualTimes:
    """How a timetabled service runs today. `supplements` are shares over each leg's minimum running time."""

    supplements: tuple[float, ...]
    dwells_s: tuple[int, ...]
    extra_s: int  # by how much its usual journey is longer than the sum of these usual parts


@dataclass(frozen=True, eq=False)
class Service:
    """`type` is that of its median train. `folded` counts its trains that stop a little differently.

    A requested service has no `usual` times. It has the share by which waits lengthen its journey at today's volume.
    """

    name: str
    type: TrainType
    path: tuple[str, ...]
    stops: frozenset[str]
    departures_s: tuple[int, ...]
    usual: UsualTimes | None = None
    folded: int = 0
    waiting_share: float = 0
    dwells: Dwells = ()  # its trains' own shortest stops

    def passages(self, place: Sequence[str]) -> int:
        """How often one of its trains passes a station, or runs between two neighbours in either direction."""
        if len(place) == 1:
            return self.path.count(place[0])
        return sum(set(step) == set(place) for step in pairwise(self.path))

    def visits_among(self, station: str, visits: frozenset[Visit]) -> int:
        """How often one of its trains uses a station in one of these ways."""
        own = (Visit.on(self.type, self.path, visit) for visit, name in enumerate(self.path) if name == station)
        return sum(visit in visits for visit in own)


def services_of(study: Study, census: Census | None = None) -> list[Service]:
    """The services of the timetable or, if there is none, of the requests. Unless given a census, it takes one."""
    census = census or census_of(study)
    services = _timetabled(study, census) if census.is_timetabled else _requested(study, census)
    return _named(sorted(services, key=_commonest_first))


def _commonest_first(service: Service) -> tuple[object, ...]:
    """No name decides the order, which the search follows."""
    return -len(service.departures_s), service.departures_s, len(service.path), len(service.stops)


def end_to_end(kind: TrainType, path: tuple[str, ...]) -> list[Service]:
    """One like service each way, for a study without trains."""
    return _named([Service("", kind, way, frozenset(), ()) for way in (path, path[::-1])])


def _requested(study: Study, census: Census) -> Iterator[Service]:
    groups: dict[tuple[Hashable, tuple[str, ...], frozenset[str], Dwells], list[Request]] = defaultdict(list)
    for [(request, path, pattern)] in census.vehicles:
        assert isinstance(request, Request)
        on_the_way = pattern.within(path[1:-1])
        groups[_nameless(study, request.type), path, on_the_way.stops, on_the_way.dwells].append(request)
    for (_, path, stops, dwells), requests in groups.items():
        of_type = {request.type: request for request in requests}
        running_s = {kind: _running_s(study.running.unhindered(request, path)) for kind, request in of_type.items()}
        for members in _by_speed({request: running_s[request.type] for request in requests}):
            departures_s = tuple(sorted(request.earliest_s for request in members))
            yield Service("", members[len(members) // 2].type, path, stops, departures_s, dwells=dwells)


def _timetabled(study: Study, census: Census) -> Iterator[Service]:
    routes: dict[tuple[Hashable, tuple[str, ...], Dwells], list[Train]] = defaultdict(list)
    for train in sorted(_there_and_back(study.network, census), key=lambda train: train.departures_s[0]):
        routes[_nameless(study, train.type), train.stations, train.dwells].append(train)
    for (_, path, dwells), trains in routes.items():
        for stops, stopping_alike in _by_stops(study.network, trains).items():
            for members in _by_speed({train: _running_s(train) for train in stopping_alike}):
                kind = members[len(members) // 2].type
                yield Service(
                    name="",
                    type=kind,
                    path=path,
                    stops=stops,
                    departures_s=tuple(sorted(train.departures_s[0] for train in members)),
                    usual=_usual_times(study, kind, members),
                    folded=sum(_stops(train) != stops for train in members),
                    dwells=dwells,
                )


def _nameless(study: Study, kind: TrainType) -> Hashable:
    """All that tells one type from another in a repeating timetable, where trains go as they come."""
    network = study.network
    by_name = (study.settings.delays.of_type(kind.name), network.headway_group(kind.name), network.limits_of(kind.name))
    return replace(kind, name="", priority=1, assumed=()), by_name


def _running_s(train: Train) -> int:
    return sum(train.arrivals_s[1:]) - sum(train.departures_s[:-1])


def _by_speed(running_s: Mapping[T, int]) -> list[list[T]]:
    """Trains in order of running time, split wherever one is clearly slower than the one before."""
    groups: list[list[T]] = []
    for train in sorted(running_s, key=running_s.__getitem__):
        if not groups or running_s[train] > _SLOWER * running_s[groups[-1][-1]]:
            groups.append([])
        groups[-1].append(train)
    return groups


def _there_and_back(network: Network, census: Census) -> Iterator[Train]:
    """A vehicle that turns at a halt never frees its canton, so its trips there and back are one train."""
    for vehicle in census.vehicles:
        of_vehicle = [counted.source for counted in vehicle if isinstance(counted.source, Train)]
        for trains in until_line_is_cleared(network, of_vehicle, lambda train: train.stations):
            for first in range(0, len(trains), 2):
                yield reduce(_joined, trains[first : first + 2])


def _joined(out: Train, back: Train) -> Train:
    return replace(
        out,
        stations=out.stations + back.stations[1:],
        arrivals_s=out.arrivals_s + back.arrivals_s[1:],
        departures_s=out.departures_s[:-1] + back.departures_s,
        calls=out.calls + back.calls,
        dwells=dwells_of(out.dwells + back.dwells),
        tracks=(),
        platforms=(),
        record=None,
    )


def _stops(train: Train) -> frozenset[str]:
    return pattern_of(train).stops


def _dwells_s(train: Train) -> list[int]:
    return [leaves - comes for comes, leaves in zip(train.arrivals_s, train.departures_s, strict=True)]


def _by_stops(network: Network, trains: list[Train]) -> dict[frozenset[str], list[Train]]:
    """Like trains on one route by stopping pattern, with each rare pattern folded into the nearest."""
    path = trains[0].stations
    # A stop in a loop may be only a wait for a crossing, which says nothing about the service.
    loops = {name for name in path if network.is_crossing_loop(name)}
    most_different = max(1, _NEAR_SHARE * len(path))
    counts = Counter(map(_stops, trains))
    kept: list[frozenset[str]] = []
    folded_into = {}
    for stops, count in counts.most_common():
        differences = {other: len((stops ^ other) - loops) for other in kept}
        nearest = min(kept, key=differences.__getitem__, default=None)
        if nearest is not None and count < _RARE_SHARE * len(trains) and differences[nearest] <= most_different:
            folded_into[stops] = nearest
        else:
            folded_into[stops] = stops
            kept.append(stops)
    groups: dict[frozenset[str], list[Train]] = {stops: [] for stops in kept}
    for train in trains:
        groups[folded_into[_stops(train)]].append(train)
    return groups


def _usual_times(study: Study, kind: TrainType, trains: list[Train]) -> UsualTimes:
    """The median of each run and of each stop, so that one train's wait for another does not count."""
    path = trains[0].stations
    dwells_s = [median_low(at_station) for at_station in zip(*map(_dwells_s, trains), strict=True)]
    dwells_s[0] = dwells_s[-1] = 0
    stops = stops_of(path, dwells_s)
    supplements = []
    parts_s = sum(dwells_s)
    called = {name for name, stands in zip(path, stops, strict=True) if stands}
    called -= {name for name, stands in zip(path, stops, strict=True) if not stands}
    for index, leg in enumerate(study.running.legs(kind, path, called)):
        run_s = median_low(train.arrivals_s[index + 1] - train.departures_s[index] for train in trains)
        supplements.append(max(run_s / leg.timing(stops[index], stops[index + 1]).exact_s - 1, 0))
        parts_s += run_s
    journey_s = median_low(train.arrivals_s[-1] - train.departures_s[0] for train in trains)
    return UsualTimes(tuple(supplements), tuple(dwells_s), max(journey_s - parts_s, 0))


def _named(services: Sequence[Service]) -> list[Service]:
    """By type and ends and, where that is not enough, by the number of stops."""
    labels = [_label(service) for service in services]
    counts = Counter(labels)
    taken: set[str] = set()
    named = []
    for service, label in zip(services, labels, strict=True):
        if counts[label] > 1:
            label += f", {len(service.stops)} {'stop' if len(service.stops) == 1 else 'stops'}"
        named.append(replace(service, name=distinct(label, taken)))
    return named


def _label(service: Service) -> str:
    path = service.path
    turns = [path[n] for n in range(1, len(path) - 1) if path[n - 1] == path[n + 1]]
    return f"{service.type.name} {' → '.join((path[0], *turns, path[-1]))}"
