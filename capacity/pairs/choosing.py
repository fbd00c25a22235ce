"""Which two trains a user means by the names of trains, requests or types, either of which may be left out."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

from capacity.journeys.choosing import furthest_apart
from networks.errors import Problem, StudyError, did_you_mean, some
from networks.model.generic_types import GENERIC_TYPES
from networks.model.trains import Request, Train, TrainType
from networks.running.running_times import Stations, stops_of
from networks.study import Study

# The reader names the trains of a request with a count "Up 1", "Up 2" and so on.
_NUMBER_IN_SERIES = re.compile(r" \d+$")


class Chosen(NamedTuple):
    """A train, and the table that it comes from."""

    train: Train
    source: Literal["timetable", "requests", "train_types"]


class ChosenPair(NamedTuple):
    """`is_repeat` says that the second is the first over again, under a name of its own."""

    first: Chosen
    second: Chosen
    is_repeat: bool


class _Service(NamedTuple):
    """So many trains of one type, route and stops, and the fastest of them."""

    fastest: Chosen
    trains: int


def chosen_pair(study: Study, first: str | None, second: str | None, way: Stations) -> ChosenPair:
    """`way` is the route between the stations that were named, if any. A type runs that way, or else the other's."""
    one = _named(study, first) if first is not None else None
    other = _named(study, second) if second is not None else None
    if not isinstance(one, Chosen):
        one = _standing_for(study, one, way, other if isinstance(other, Chosen) else None)
    if not isinstance(other, Chosen):
        other = _standing_for(study, other, way, one) if other else one
    is_repeat = other.train.name == one.train.name
    if is_repeat:
        other = other._replace(train=replace(other.train, name=f"{other.train.name} again"))
    return ChosenPair(one, other, is_repeat)


def _named(study: Study, name: str) -> Chosen | TrainType:
    """The exact name counts first, and then any letter case."""
    kinds = study.types or (TrainType(),)
    known: dict[str, Train | Request | TrainType] = {}
    rows: tuple[Train | Request | TrainType, ...] = (*study.trains, *study.requests, *kinds)
    for row in rows:
        known.setdefault(row.name, row)
    for request in study.requests:
        known.setdefault(_NUMBER_IN_SERIES.sub("", request.name), request)
    alike = (row for own, row in known.items() if own.casefold() == name.strip().casefold())
    found = known.get(name) or next(alike, None)
    if found is None:
        types = some([kind.name for kind in kinds])
        remedy = did_you_mean(name, [*known, *GENERIC_TYPES], f"The study's types are: {types}.")
        raise StudyError(Problem("headway", f'no train, request or type "{name}". {remedy}'))
    if isinstance(found, Train):
        return Chosen(found, "timetable")
    if isinstance(found, Request):
        return Chosen(study.running.unhindered(found), "requests")
    return found


def _standing_for(study: Study, kind: TrainType | None, way: Stations, partner: Chosen | None) -> Chosen:
    """The type's service with the most train-kilometres on the way. With no type, that of any."""
    wanted = set(pairwise(way or (partner.train.stations if partner else ())))

    def train_km(service: _Service) -> float:
        steps = [step for step in pairwise(service.fastest.train.stations) if step in wanted or not wanted]
        return service.trains * sum(study.network.section(*step).length_km for step in steps)

    busiest = max(_services(study, kind), key=train_km, default=None)
    if busiest and train_km(busiest):
        return busiest.fastest
    return _without_a_stop(study, kind or next(iter(study.types), TrainType()), way, partner)


def _services(study: Study, kind: TrainType | None) -> Iterator[_Service]:
    timetabled: dict[Hashable, list[Train]] = defaultdict(list)
    for train in study.trains:
        if kind is None or train.type.name == kind.name:
            dwells_s = (leaves - comes for comes, leaves in zip(train.arrivals_s, train.departures_s, strict=True))
            timetabled[train.type.name, train.stations, stops_of(train.stations, dwells_s), train.calls].append(train)
    for trains in timetabled.values():
        fastest = min(trains, key=lambda train: train.arrivals_s[-1] - train.departures_s[0])
        yield _Service(Chosen(fastest, "timetable"), len(trains))
    requested: dict[Hashable, list[Request]] = defaultdict(list)
    for request in study.requests:
        if kind is None or request.type.name == kind.name:
            route = (request.origin, *request.via, request.destination)
            requested[request.type.name, route, request.stops].append(request)
    for requests in requested.values():
        yield _Service(Chosen(study.running.unhindered(requests[0]), "requests"), len(requests))


def _without_a_stop(study: Study, kind: TrainType, way: Stations, partner: Chosen | None) -> Chosen:
    """It runs on beyond the way where it can, so that it does not start or brake at ends that are none."""
    line = partner.train.stations if partner else study.running.route(kind, *furthest_apart(study.network))
    path = next((path for path in (line, line[::-1]) if set(pairwise(way)) <= set(pairwise(path))), way)
    request = Request(kind.name, kind, path[0], path[-1], earliest_s=0)
    return Chosen(study.running.unhindered(request, path), "train_types")
