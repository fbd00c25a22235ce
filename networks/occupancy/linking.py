"""Links in the occupancy model. Each ties a departure to an arrival, and coupled trains hold one track between them.

Train 2 ends at B at 08:14 and joins train 1, which stands there from 08:10 to 08:18. Neither holds a track of its own.
Together they hold one, from the first arrival to the last departure.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from networkx.utils import UnionFind

from networks.clock import round_up
from networks.errors import Problem, StudyError
from networks.model.links import JOIN, SPLIT, Link
from networks.model.trains import Train
from networks.occupancy.holds import Hold
from networks.occupancy.pattern import Stairway
from networks.occupancy.routing import Choice, Option

# Whatever stands for the trains of one vehicle, such as a stairway or an optimiser's job.
Who = TypeVar("Who", bound=Hashable)


class Stay(NamedTuple, Generic[Who]):
    """A vehicle at station number `visit` of its whole journey."""

    who: Who
    visit: int

    @property
    def arrival(self) -> int:
        return 2 * self.visit

    @property
    def departure(self) -> int:
        return 2 * self.visit + 1


class Tie(NamedTuple, Generic[Who]):
    """A link, with the stay of the train that comes and of the one that waits for it."""

    link: Link
    feeder: Stay[Who]
    onward: Stay[Who]

    @property
    def min_s(self) -> int:
        return round_up(self.link.min_s)

    def missing_s(self, feeder_times_s: Sequence[int], onward_times_s: Sequence[int]) -> int:
        """How much later the departure would have to be; at most 0 if the link is kept."""
        return feeder_times_s[self.feeder.arrival] + self.min_s - onward_times_s[self.onward.departure]


@dataclass(frozen=True)
class Coupling(Generic[Who]):
    """Stays that share a track: the one that the first of them would take. Unless it `is_whole`, a train is absent."""

    station: str
    stays: tuple[Stay[Who], ...]
    is_whole: bool


class Linking:
    """A study's links, found by the names of its trains."""

    def __init__(self, links: Iterable[Link]) -> None:
        self.links = tuple(dict.fromkeys(links))
        self._numbers: dict[str, list[int]] = defaultdict(list)
        for number, link in enumerate(self.links):
            self._numbers[link.train].append(number)
            self._numbers[link.to_train].append(number)

    def __bool__(self) -> bool:
        return bool(self.links)

    def of(self, names: Iterable[str]) -> list[Link]:
        """The links of any of these trains, in the order of the table."""
        numbers = {number for name in names for number in self._numbers.get(name, ())}
        return [self.links[number] for number in sorted(numbers)]

    def concerns(self, trains: Iterable[Train]) -> bool:
        return any(train.name in self._numbers for train in trains)

    def couples(self, train: Train, station: str) -> bool:
        return any(link.is_coupling and link.station == station for link in self.of([train.name]))

    def parts(self, before: Train, train: Train) -> bool:
        """Whether a vehicle leaves with another train, or comes with one, between these two of its own."""
        joins = any(link.kind == JOIN and link.train == before.name for link in self.of([before.name]))
        return joins or any(link.kind == SPLIT and link.to_train == train.name for link in self.of([train.name]))

    def coupled_visits(self, trains: Sequence[Train]) -> frozenset[int]:
        """Where the trains of one vehicle split or join."""
        return frozenset(stay.visit for coupling in self.couplings({None: trains}) for stay in coupling.stays)

    def ties(self, journeys: Mapping[Who, Sequence[Train]]) -> list[Tie[Who]]:
        """Those of the links that have both their trains among these."""
        return [Tie(link, *stays) for link, stays in self._stays(journeys).items() if len(stays) == 2]

    def couplings(self, journeys: Mapping[Who, Sequence[Train]]) -> list[Coupling[Who]]:
        coupled = {link: stays for link, stays in self._stays(journeys).items() if link.is_coupling}
        together: UnionFind[Stay[Who]] = UnionFind()
        for stays in coupled.values():
            together.union(*stays)
        groups: dict[Stay[Who], list[Link]] = defaultdict(list)
        for link, stays in coupled.items():
            groups[together[stays[0]]].append(link)
        return [
            Coupling(
                station=links[0].station,
                stays=tuple(dict.fromkeys(stay for link in links for stay in coupled[link])),
                is_whole=all(len(coupled[link]) == 2 for link in links),
            )
            for links in groups.values()
        ]

    def _stays(self, journeys: Mapping[Who, Sequence[Train]]) -> dict[Link, list[Stay[Who]]]:
        """For each link, the stay of its feeder and then that of its onward train, as far as they are here."""
        places: dict[str, tuple[Stay[Who], Train]] = {}
        for who, trains in journeys.items() if self.links else ():
            first = 0
            for train in trains:
                places[train.name] = (Stay(who, first), train)
                first += len(train.stations) - 1
        stays: dict[Link, list[Stay[Who]]] = defaultdict(list)
        for link in self.of(places):
            for name, arrives in ((link.train, True), (link.to_train, False)):
                if name in places:
                    origin, train = places[name]
                    stays[link].append(Stay(origin.who, origin.visit + _visit(link, train, arrives)))
        return stays


def _visit(link: Link, train: Train, arrives: bool) -> int:
    stations = train.stations[1:] if arrives else train.stations[:-1]
    if link.station not in stations:
        message = f'"{train.name}" does not {"arrive at" if arrives else "leave"} "{link.station}". Change the link.'
        raise StudyError(Problem("links", message, column="station"))
    return stations.index(link.station) + arrives


def by_stairway(stairways: Iterable[Stairway]) -> dict[Stairway, Sequence[Train]]:
    return {stairway: stairway.trains for stairway in stairways}


def shared_holds(coupling: Coupling[Stairway]) -> list[Hold]:
    """Trains that really ran may have been shunted clear between their moves, so they are charged nothing."""
    if any(train.record for stairway, _ in coupling.stays for train in stairway.trains):
        return []
    needs = [(stairway, need) for stairway, visit in coupling.stays for need in stairway.pattern.shared_at(visit)]
    if not needs:
        return []
    start_s = min(need.claim.at(stairway.times_s) for stairway, need in needs)
    end_s = max(need.release.at(stairway.times_s) for stairway, need in needs)
    first, visit = coupling.stays[0]
    return [first.hold(need, start_s, end_s) for need in first.pattern.shared_at(visit)]


def platform_choice(choices: Sequence[Choice], visit: int) -> int | None:
    """The number of the choice of platform at a visit, if the station names any."""
    return next((number for number, own in enumerate(choices) if own.is_platform and visit in own.positions), None)


def platforms_of(coupling: Coupling[Stairway]) -> set[Option]:
    """More than one, and its trains do not meet."""
    found = set()
    for stairway, visit in coupling.stays:
        if (number := platform_choice(stairway.pattern.choices, visit)) is not None:
            found.add(stairway.pattern.routing[number])
    return found
