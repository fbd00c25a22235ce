"""What a station's `loop_cost` can buy: one more track, or more length where a loop or platform is too short."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from networks.model.network import Network, Platform, Station
from networks.study import Study


@dataclass(frozen=True)
class StationWork:
    """It adds a track, unless it `lengthens` one. `train_m` is the longest train that comes to the station."""

    station: str
    train_m: float
    lengthens: bool = False

    def done(self, network: Network) -> Station:
        station = network.stations[self.station]
        if self.lengthens:
            return _lengthened(station, self.train_m)
        wider = network.with_tracks(self.station, network.tracks(self.station) + 1)
        is_first_loop = not (station.platforms or network.has_loop(self.station))
        return _lengthened(wider, self.train_m) if is_first_loop else wider

    def kind(self, network: Network) -> str:
        """What it is called, if done on this network."""
        has_platforms = bool(network.stations[self.station].platforms)
        if self.lengthens:
            return "longer platform" if has_platforms else "longer loop"
        if network.tracks(self.station) == 1:
            return "loop"
        return "terminus track" if len(network.graph[self.station]) == 1 else "overtaking track"


class Bought(NamedTuple):
    """A station work in a planner's terms. A longer loop or platform has its new `length_m`."""

    station: str
    work: str
    length_m: float | None

    def __str__(self) -> str:
        length = f" of {self.length_m:g} m" if self.length_m else ""
        return f"{'an' if self.work[0] in 'aeiou' else 'a'} {self.work}{length} at {self.station}"


def station_works(study: Study) -> Iterator[tuple[StationWork, float]]:
    """Each work that a `loop_cost` can buy, with its price."""
    network = study.network
    unbuildable = unused_loop_costs(network)
    priced = [own for own in network.stations.values() if own.loop_cost is not None and own.name not in unbuildable]
    longest_m = _longest_trains_m(study) if priced else {}
    for station in priced:
        train_m = longest_m.get(station.name, 0)
        price = station.loop_cost or 0
        yield StationWork(station.name, train_m), price
        can_be_longer = bool(station.platforms) or network.has_loop(station.name)
        if can_be_longer and _lengthened(station, train_m) != station:
            yield StationWork(station.name, train_m, lengthens=True), price


def unused_loop_costs(network: Network) -> list[str]:
    """The priced halts without signals on more than two tracks. Signals there would let trains change track too."""
    return [
        name
        for name, station in network.stations.items()
        if station.loop_cost is not None and network.is_halt(name) and network.through_tracks(name) > 2
    ]


def with_station_works(network: Network, works: Iterable[StationWork]) -> Network:
    """Tracks are added first, so that a new platform is like one of today's whatever else is done."""
    works = list(works)
    for lengthens in (False, True):
        if stations := [work.done(network) for work in works if work.lengthens == lengthens]:
            network = network.changed(stations)
    return network


def bought(work: StationWork, network: Network) -> Bought:
    """`network` has the layout's double track, and none of its station works."""
    station = network.stations[work.station]
    is_longer = work.lengthens or work.done(network).loop_length_m != station.loop_length_m
    return Bought(work.station, work.kind(network), work.train_m if is_longer else None)


def station_cost(network: Network, others: Sequence[Network]) -> float:
    """What the works at its stations cost, from whichever of the other layouts has the least at each."""
    return sum(
        station.loop_cost * max(_works_between(other, network, name) for other in others if name in other.stations)
        for name, station in network.stations.items()
        if station.loop_cost is not None
    )


def _works_between(before: Network, after: Network, name: str) -> int:
    """The line's own tracks come with its sections, and a first loop is built as long as it needs to be."""
    added = max(after.tracks(name) - max(before.tracks(name), after.through_tracks(name)), 0)
    old, new = before.stations[name], after.stations[name]
    if old.platforms:
        new_m = {platform.name: platform.length_m or math.inf for platform in new.platforms}
        return added + any(new_m.get(own.name, 0) > (own.length_m or math.inf) for own in old.platforms)
    is_longer = (new.loop_length_m or math.inf) > (old.loop_length_m or math.inf)
    return added + (is_longer and before.has_loop(name))


def _lengthened(station: Station, train_m: float) -> Station:
    """With its loops, or else the longest of its platforms that are too short, long enough for a train."""
    if not station.platforms:
        return station if station.has_loop_for(train_m) else replace(station, loop_length_m=train_m)
    short = [platform for platform in station.platforms if not platform.serves((), train_m)]
    longest = max(short, key=_length_m, default=None)
    platforms = (replace(own, length_m=train_m) if own is longest else own for own in station.platforms)
    return replace(station, platforms=tuple(platforms))


def _length_m(platform: Platform) -> float:
    return platform.length_m or 0


def _longest_trains_m(study: Study) -> dict[str, float]:
    runs = {(train.type, train.stations) for train in study.trains}
    runs |= {(request.type, study.running.path_of(request)) for request in study.requests}
    longest_m: dict[str, float] = {}
    for kind, path in runs:
        for station in path:
            longest_m[station] = max(longest_m.get(station, 0), kind.length_m or 0)
    return longest_m
