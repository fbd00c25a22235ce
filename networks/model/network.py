"""The track: stations, the sections between them, and the cantons they form.

On a line A - h - B where only A and B have loops, A - B is one canton of two sections.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import networkx as nx

from networks.errors import Problem, StudyError, did_you_mean
from networks.model.limits import MAX_TRACKS
from networks.model.signalling import SYSTEMS

T = TypeVar("T")
_MOST_DERIVED = 8
_NOISE_KM = 1e-6


@dataclass(frozen=True)
class Platform:
    """A named track in a station. `reaches` lists the neighbouring stations that it connects to; empty is all."""

    name: str
    length_m: float | None = None
    reaches: tuple[str, ...] = ()

    def serves(self, neighbours: Iterable[str], length_m: float | None) -> bool:
        fits = self.length_m is None or (length_m or 0) <= self.length_m
        return fits and (not self.reaches or set(neighbours) <= set(self.reaches))


@dataclass(frozen=True)
class StationRoute:
    """The zones of a throat or flat junction that a move uses.

    With only `origin` it is an arrival, with only `destination` a departure, and with both it holds for both.
    A blank `platform` is any.
    """

    zones: tuple[str, ...]
    origin: str | None = None
    destination: str | None = None
    platform: str | None = None


@dataclass(frozen=True)
class Station:
    """A timing point where trains may stand. Blank `tracks` means that it has no loop.

    `platforms`, if it has any, take the place of `tracks`.
    """

    name: str
    km: float | None = None
    tracks: int | None = None
    loop_length_m: float | None = None
    min_dwell_s: float | None = None
    max_dwell_s: float | None = None
    elevation_m: float | None = None
    loop_cost: float | None = None
    lat: float | None = None
    lon: float | None = None
    assumed: tuple[str, ...] = field(default=(), repr=False)  # the columns that nobody has confirmed
    signals: bool = True
    margin_s: float | None = None
    turn_s: float | None = None
    platforms: tuple[Platform, ...] = ()
    routes: tuple[StationRoute, ...] = ()
    mapped: tuple[str, ...] = field(default=(), repr=False, compare=False)  # what a map stated, such as "tracks=2"
    separation_s: float | None = field(default=None, repr=False)

    def zones(self, before: str | None, after: str | None, platform: str | None) -> tuple[list[str], list[str]]:
        """The zones that a train uses to arrive from one neighbour, and to leave for another. None is no such move.

        A train that ends or starts here counts as turning back.
        """
        arriving: dict[str, None] = {}
        leaving: dict[str, None] = {}
        for route in self.routes:
            if route.platform not in (None, platform):
                continue
            if before and route.origin == before and route.destination in (None, after or before):
                arriving |= dict.fromkeys(route.zones)
            if after and route.destination == after and route.origin in (None, before or after):
                leaving |= dict.fromkeys(route.zones)
        return list(arriving), list(leaving)

    def has_loop_for(self, length_m: float | None) -> bool:
        """Whether its loops, if it has any, are long enough for a train."""
        return self.loop_length_m is None or (length_m or 0) <= self.loop_length_m


@dataclass(frozen=True)
class ProfileRow:
    """What holds from `km` after a section's start until the next row. Uphill towards its end is positive."""

    km: float
    speed_kmh: float | None = None
    gradient_permille: float | None = None
    radius_m: float | None = None


@dataclass(frozen=True)
class TypeLimit:
    """A speed limit for one type of train, from `km` after a section's start until that type's next. Blank is none."""

    type: str
    km: float
    speed_kmh: float | None = None


@dataclass(frozen=True)
class PairHeadway:
    """The headway when a train of type `second` follows one of type `first`, both entering at `start`. Blank is any."""

    start: str
    first: str | None
    second: str | None
    headway_s: float


@dataclass(frozen=True)
class Section:
    """The open line between two neighbouring stations."""

    start: str
    end: str
    length_km: float
    tracks: int = 1
    speed_kmh: float | None = None
    min_speed_kmh: float | None = None
    blocks: int | None = None
    headway_s: float | None = None
    trains_per_day: float | None = None
    cost_single: float | None = None
    cost_double: float | None = None
    assumed: tuple[str, ...] = field(default=(), repr=False)
    signals_km: tuple[float, ...] = ()
    profile: tuple[ProfileRow, ...] = ()
    mapped: tuple[str, ...] = field(default=(), repr=False, compare=False)
    headways: tuple[PairHeadway, ...] = field(default=(), repr=False)  # exceptions to `headway_s`
    signals_back_km: tuple[float, ...] = field(default=(), repr=False)
    signalling: str | None = field(default=None, repr=False)
    overlap_m: float | None = field(default=None, repr=False)
    type_limits: tuple[TypeLimit, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if not 1 <= self.tracks <= MAX_TRACKS:
            message = f"{span(self.start, self.end)} cannot have {self.tracks} tracks. Give from 1 to {MAX_TRACKS}."
            raise StudyError(Problem("sections", message, column="tracks"))
        if self.signalling is not None and self.signalling not in SYSTEMS:
            message = f'{span(self.start, self.end)} cannot have "{self.signalling}". Write {", ".join(SYSTEMS)}.'
            raise StudyError(Problem("sections", message, column="signalling"))

    @property
    def tracks_each_way(self) -> int:
        """How many tracks a train can choose from: those of its direction, and any that both directions share."""
        return (self.tracks + 1) // 2

    @property
    def has_shared_track(self) -> bool:
        return self.tracks % 2 == 1

    def is_shared(self, track: int) -> bool:
        """Whether a track is the odd one out, which both directions use."""
        return self.has_shared_track and track == self.tracks_each_way

    @property
    def steps(self) -> tuple[tuple[str, str], tuple[str, str]]:
        """Its two directions, each from one station to the other."""
        return (self.start, self.end), (self.end, self.start)

    def limits_of(self, kind: str) -> list[TypeLimit]:
        """One type's own, in order."""
        return sorted(
            (own for own in self.type_limits if own.type.casefold() == kind.casefold()), key=lambda own: own.km
        )

    def profile_for(self, kind: str) -> list[ProfileRow]:
        """In order from km 0, with a type's own limits wherever they are the lower. A blank speed is the section's."""
        rows = sorted(self.profile, key=lambda row: row.km)
        if not rows or rows[0].km > 0:
            rows.insert(0, ProfileRow(0))
        if not (limits := self.limits_of(kind)):
            return rows
        merged = []
        for km in sorted({own.km for own in rows} | {own.km for own in limits}):
            row = next(row for row in reversed(rows) if row.km <= km)
            own_kmh = next((own.speed_kmh for own in reversed(limits) if own.km <= km), None)
            is_lower = own_kmh and own_kmh < (row.speed_kmh or self.speed_kmh or math.inf)
            merged.append(replace(row, km=km, speed_kmh=own_kmh if is_lower else row.speed_kmh))
        return merged

    def headway_between_s(self, start: str, first: str | None, second: str | None) -> float:
        """The headway for two types that enter at `start`. A row that names more wins, or else the longer one."""
        rows = [
            row
            for row in self.headways
            if row.start == start and row.first in (None, first) and row.second in (None, second)
        ]
        best = max(rows, key=lambda row: (bool(row.first) + bool(row.second), row.headway_s), default=None)
        return best.headway_s if best else self.headway_s or 0

    def with_listed_signals(self, onward_km: tuple[float, ...], back_km: tuple[float, ...]) -> "Section":
        """With these signals for each direction. The second list is blank if they are alike, and 0 if it has none."""
        return replace(self, signals_km=onward_km, signals_back_km=() if back_km == onward_km else back_km or (0,))

    def with_headways(self, change: Callable[[float], float]) -> "Section":
        """With `change` applied to its headway, if it has one, and to those of its pairs of types."""
        if self.headway_s is None:
            return self
        headways = tuple(replace(row, headway_s=change(row.headway_s)) for row in self.headways)
        return replace(self, headway_s=change(self.headway_s), headways=headways)

    def listed_signals_km(self, start: str) -> tuple[float, ...]:
        """For a train that enters at `start`, but measured from the section's own. A lone 0 says that there is none."""
        return self.signals_km if start == self.start else self.signals_back_km or self.signals_km

    def block_ends_m(self, start: str) -> tuple[float, ...]:
        """Where each block ends, for a train that enters at `start`. A headway section is one block."""
        length_m = self.length_km * 1000
        if self.headway_s is None and (listed_km := self.listed_signals_km(start)):
            from_start_m = [km * 1000 if start == self.start else length_m - km * 1000 for km in listed_km if km]
            return (*sorted(from_start_m), length_m)
        count = 1 if self.headway_s is not None else self.blocks or 1
        return tuple(length_m * block / count for block in range(1, count + 1))

    @property
    def is_single(self) -> bool:
        """Whether both directions share its one track."""
        return self.tracks == 1

    def doubled(self) -> "Section":
        """With a track for each direction, if it has not got one."""
        return replace(self, tracks=2) if self.is_single else self

    def limited_to(self, speed_kmh: float) -> "Section":
        """With no part of it faster than this. A limit that it lowers is no longer an assumed one."""
        profile = tuple(replace(row, speed_kmh=row.speed_kmh and min(row.speed_kmh, speed_kmh)) for row in self.profile)
        limited = replace(self, speed_kmh=min(self.speed_kmh or speed_kmh, speed_kmh), profile=profile)
        lowered = [column for column in ("speed_kmh", "profile") if getattr(limited, column) != getattr(self, column)]
        return replace(limited, assumed=tuple(column for column in self.assumed if column not in lowered))

    @property
    def signalled(self) -> bool:
        """Whether trains follow each other here by blocks or headway, rather than canton by canton."""
        return self.blocks is not None or self.headway_s is not None or bool(self.signals_km or self.signals_back_km)


@dataclass(frozen=True, eq=False)
class Canton:
    """Single track from one place where trains can meet to the next, or one section of more tracks.

    Halts without signals lie inside a canton, however many tracks it has.
    """

    stations: tuple[str, ...]
    sections: tuple[Section, ...]

    @property
    def name(self) -> str:
        return span(self.stations[0], self.stations[-1])

    @property
    def tracks(self) -> int:
        return self.sections[0].tracks

    @property
    def is_single(self) -> bool:
        return self.sections[0].is_single

    @property
    def length_km(self) -> float:
        return sum(section.length_km for section in self.sections)


def span(start: str, end: str) -> str:
    """How a stretch of line is named in every table and report."""
    return f"{start} – {end}"


class Network:
    """Stations joined by sections. It may branch and form rings, and never changes once built."""

    def __init__(self, stations: Iterable[Station], sections: Iterable[Section]) -> None:
        self.stations = {station.name: station for station in stations}
        self.sections = tuple(sections)
        self.graph: nx.Graph[str] = nx.Graph()
        self._derived: dict[Hashable, Any] = {}
        self.graph.add_nodes_from(self.stations)
        self._between: dict[tuple[str, str], Section] = {}
        for section in self.sections:
            self.graph.add_edge(section.start, section.end)
            self._between[section.start, section.end] = self._between[section.end, section.start] = section

    def __getstate__(self) -> dict[str, Any]:
        """Another process works out again what is derived, which is large."""
        return self.__dict__ | {"_derived": {}}

    def derived(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something worked out from the network and `key`. Studies that differ only in their trains share it."""
        made: T = self._derived.pop(key, None) or make()
        self._derived[key] = made
        for old in list(self._derived)[:-_MOST_DERIVED]:
            self._derived.pop(old, None)
        return made

    def __repr__(self) -> str:
        return f"Network({list(self.stations.values())!r}, {list(self.sections)!r})"

    def section(self, start: str, end: str) -> Section:
        """The section between two neighbours, named in either order."""
        return self._between[start, end]

    def sections_at(self, station: str) -> list[Section]:
        return list(self._sections_at[station])

    @cached_property
    def _sections_at(self) -> dict[str, list[Section]]:
        return {name: [self._between[name, other] for other in others] for name, others in self.graph.adjacency()}

    def through_tracks(self, station: str) -> int:
        """The tracks that the line itself brings into a station."""
        return max((section.tracks for section in self.sections_at(station)), default=1)

    def is_on_plain_line(self, station: str) -> bool:
        """Whether the line runs through a station with as many tracks on either side, and no branch."""
        tracks = [section.tracks for section in self.sections_at(station)]
        return len(tracks) == 2 and tracks[0] == tracks[1]

    def has_loop(self, station: str) -> bool:
        """Whether a station has more tracks than the line, so that trains can cross or overtake."""
        return self.tracks(station) > self.through_tracks(station)

    def is_crossing_loop(self, station: str) -> bool:
        """Whether a station has a loop, and only single track leads to it."""
        return self.has_loop(station) and all(section.is_single for section in self.sections_at(station))

    def with_loop(self, station: str) -> Station:
        """A station with one more track than the line, if it has not got a loop."""
        return self.with_tracks(station, max(self.tracks(station), self.through_tracks(station) + 1))

    def with_tracks(self, station: str, tracks: int) -> Station:
        """A station with at least its platforms, and signals. A new platform is like the last one, routes and all."""
        own = self.stations[station]
        platforms, routes = list(own.platforms), list(own.routes)
        while own.platforms and len(platforms) < tracks:
            like = own.platforms[-1]
            platforms.append(replace(like, name=f"{platforms[-1].name}+"))
            routes += [
                replace(route, platform=platforms[-1].name) for route in own.routes if route.platform == like.name
            ]
        return replace(own, tracks=tracks, platforms=tuple(platforms), routes=tuple(routes), signals=True)

    @cached_property
    def has_choices(self) -> bool:
        """Whether a train can choose a track or a platform anywhere."""
        has_platforms = any(station.platforms for station in self.stations.values())
        return has_platforms or any(section.tracks_each_way > 1 for section in self.sections)

    @cached_property
    def headway_groups(self) -> tuple[str | None, ...]:
        """The types of train that have headways of their own somewhere, after None for all the rest."""
        named = {name for section in self.sections for row in section.headways for name in (row.first, row.second)}
        return (None, *sorted(name for name in named if name))

    def headway_group(self, kind: str) -> int:
        """A type's place among the `headway_groups`."""
        return self.headway_groups.index(kind) if kind in self.headway_groups else 0

    def limits_of(self, kind: str) -> tuple[tuple[int, float, float | None], ...]:
        """A type's own speed limits, each with its section's number and its km. Types that run alike have the same."""
        return tuple(
            (number, own.km, own.speed_kmh)
            for number, section in enumerate(self.sections)
            for own in section.limits_of(kind)
        )

    def is_meeting_place(self, station: str) -> bool:
        """Whether trains can cross, overtake, merge or get in each other's way at a station."""
        if self.is_halt(station):
            return False
        has_own_layout = bool(self.stations[station].platforms or self.stations[station].routes)
        can_change_track = any(section.tracks_each_way > 1 for section in self.sections_at(station))
        return has_own_layout or can_change_track or self.has_loop(station) or not self.is_on_plain_line(station)

    def is_halt(self, station: str) -> bool:
        """Whether a station lies inside a canton."""
        return station in self._halts

    @cached_property
    def _halts(self) -> set[str]:
        return {name for canton in self.cantons for name in canton.stations[1:-1]}

    def is_directional(self, station: str) -> bool:
        """Whether this is a through station on double track, where each direction keeps a track."""
        return self.is_on_plain_line(station) and not self.sections_at(station)[0].is_single

    def tracks(self, station: str) -> int:
        """How many trains the station holds."""
        if platforms := self.stations[station].platforms:
            return len(platforms)
        given = self.stations[station].tracks or self.through_tracks(station)
        return max(given, self.through_tracks(station)) if self.is_directional(station) else given

    def find(self, name: str) -> str:
        """The station that a user means by `name`, in any letter case."""
        if name in self.stations:
            return name
        for station in self.stations:
            if station.casefold() == name.strip().casefold():
                return station
        remedy = did_you_mean(name, self.stations, "Name a row of the stations table.")
        raise StudyError(Problem("stations", f'no station "{name}". {remedy}'))

    def route(self, start: str, end: str, cost: Callable[[str, str], float] | None = None) -> tuple[str, ...]:
        """The stations from `start` to `end` at least `cost`, which is length unless given."""

        def weight(a: str, b: str, _: Any) -> float:
            return cost(a, b) if cost else self._between[a, b].length_km

        try:
            return tuple(nx.shortest_path(self.graph, start, end, weight=weight))
        except nx.NetworkXNoPath:
            message = f'no track joins "{start}" to "{end}". Add the missing sections.'
            raise StudyError(Problem("sections", message)) from None

    def distances_km(self, path: Iterable[str]) -> list[float]:
        """How far along `path` each of its stations lies."""
        distances = [0.0]
        for a, b in pairwise(path):
            distances.append(distances[-1] + self._between[a, b].length_km)
        return distances

    def places_km(self, path: Sequence[str]) -> list[float]:
        """The stations' own km, if those give the length of every section. Otherwise the distance along `path`."""
        stated_km = [km for name in path if (km := self.stations[name].km) is not None]
        fits = len(stated_km) == len(path) and all(
            math.isclose(abs(to_km - from_km), self._between[step].length_km, abs_tol=_NOISE_KM)
            for step, (from_km, to_km) in zip(pairwise(path), pairwise(stated_km), strict=True)
        )
        return stated_km if fits else self.distances_km(path)

    @cached_property
    def cantons(self) -> tuple[Canton, ...]:
        """Every canton, in the order and direction of the sections table."""
        cantons = []
        seen: set[Section] = set()
        for section in self.sections:
            if section in seen:
                continue
            ahead = list(self._through_halts(section.start, section.end))
            closed = ahead[-1] == section.start
            behind = [section.start] if closed else list(self._through_halts(section.end, section.start))
            stations = (*reversed(behind), *ahead)
            cantons.append(Canton(stations, tuple(self._between[pair] for pair in pairwise(stations))))
            seen.update(cantons[-1].sections)
        return tuple(cantons)

    def canton(self, start: str, end: str) -> tuple[Canton, int]:
        """The canton of the step between two neighbours, and +1 if the step runs with it, else -1."""
        return self._canton_of[start, end]

    def changed(self, stations: Iterable[Station] = (), sections: Iterable[Section] = ()) -> "Network":
        """A copy in which these stations and sections replace their namesakes."""
        new_sections = {frozenset((s.start, s.end)): s for s in sections}
        return Network(
            (self.stations | {station.name: station for station in stations}).values(),
            (new_sections.get(frozenset((s.start, s.end)), s) for s in self.sections),
        )

    @cached_property
    def _canton_of(self) -> dict[tuple[str, str], tuple[Canton, int]]:
        steps = {}
        for canton in self.cantons:
            for a, b in pairwise(canton.stations):
                steps[a, b], steps[b, a] = (canton, 1), (canton, -1)
        return steps

    def _lets_canton_through(self, station: str) -> bool:
        if not self.is_on_plain_line(station) or self.has_loop(station):
            return False
        return not self.is_directional(station) or not self.stations[station].signals

    def _through_halts(self, origin: str, station: str) -> Iterator[str]:
        previous = origin
        yield station
        while station != origin and self._lets_canton_through(station):
            previous, station = station, next(other for other in self.graph[station] if other != previous)
            yield station
