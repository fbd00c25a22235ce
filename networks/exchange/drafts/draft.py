"""What an importer finds, before there is any track."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from networks.clock import DAY_S, clock
from networks.errors import some
from networks.exchange.drafts.links import DraftLinks, StatedLink
from networks.model import limits
from networks.model.network import Section

Pair = frozenset[str]
SHORTEST_SECTION_KM = 0.01


class Call(NamedTuple):
    """A station on a trip. Either time may be missing. `is_exact` is false if the file calls them approximate.

    `min_run_s`, to the next call, and `min_dwell_s` are the minimum times, if the file states them.
    """

    station: str
    arrival_s: int | None = None
    departure_s: int | None = None
    stops: bool = True
    is_exact: bool = True
    platform: str | None = None
    min_run_s: float | None = None
    min_dwell_s: float | None = None

    @property
    def times_s(self) -> list[int]:
        if self.arrival_s is None:
            return [] if self.departure_s is None else [self.departure_s]
        return [self.arrival_s] if self.departure_s is None else [self.arrival_s, self.departure_s]


class Trip(NamedTuple):
    name: str
    type: str
    calls: tuple[Call, ...]
    vehicle: str | None = None

    def timed_calls(self) -> Iterator["TripCall"]:
        """A call with no time has that of the call before."""
        times_s = [0]
        for number, call in enumerate(self.calls):
            times_s = call.times_s or times_s[-1:]
            yield TripCall(self, number, times_s[0], times_s[-1])


class TripCall(NamedTuple):
    trip: Trip
    number: int
    arrives_s: int
    leaves_s: int

    @property
    def station(self) -> str:
        return self.trip.calls[self.number].station

    @property
    def is_first(self) -> bool:
        return self.number == 0

    @property
    def is_last(self) -> bool:
        return self.number == len(self.trip.calls) - 1

    def link_to(self, departure: "TripCall", kind: str) -> StatedLink:
        return StatedLink(self.trip.name, departure.trip.name, self.station, kind, self.arrives_s, departure.leaves_s)


@dataclass
class Draft:
    """`measured_km` holds distances along the track, `places` latitude and longitude, and `left_out` each
    unusable trip. `doubtful_km` marks the distances whose unit is a guess. `absences` holds a vehicle and a time at
    which it works something that is not in the draft. `rounding_s` is for times that are coarser than they look.
    `stated_sections` holds the speeds, gradients and signals that the file gives, from either end. With
    `keeps_platforms`, the platforms of the calls are named in the study and not only counted.
    """

    name: str
    source: str
    trips: list[Trip] = field(default_factory=list)
    places: dict[str, tuple[float, float]] = field(default_factory=dict)
    measured_km: dict[Pair, float] = field(default_factory=dict)
    section_tracks: dict[Pair, int] = field(default_factory=dict)
    station_tracks: dict[str, int] = field(default_factory=dict)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubtful_km: set[Pair] = field(default_factory=set)
    absences: list[tuple[str, int]] = field(default_factory=list)
    rounding_s: int | None = None
    modes: dict[str, str] = field(default_factory=dict)  # of each station, if the file tells rail from metro or tram
    shapes: dict[tuple[str, ...], list[tuple[float, float]]] = field(default_factory=dict)  # by a trip's stations
    stated_sections: dict[tuple[str, str], Section] = field(default_factory=dict)
    keeps_platforms: bool = False
    links: DraftLinks = field(default_factory=DraftLinks)
    _names: set[str] = field(default_factory=set)

    def add(self, name: str, kind: str, calls: Iterable[Call], vehicle: str | None = None) -> Trip | None:
        """Take a trip, or record why it cannot be used. A name already taken gets a number."""
        merged: list[Call] = []
        for call in calls:
            if merged and merged[-1].station == call.station:
                earlier = merged.pop()
                times: list[int | None] = [*earlier.times_s, *call.times_s] or [None]
                call = call._replace(
                    arrival_s=times[0],
                    departure_s=times[-1],
                    stops=earlier.stops or call.stops,
                    platform=call.platform or earlier.platform,
                    min_dwell_s=earlier.min_dwell_s if call.min_dwell_s is None else call.min_dwell_s,
                )
            merged.append(call)
        if fault := _fault(merged):
            self.leave_out(Trip(name, kind, tuple(merged), vehicle), fault)
            return None
        self.trips.append(Trip(distinct(name, self._names), kind or "train", tuple(merged), vehicle or None))
        return self.trips[-1]

    def leave_out(self, trip: Trip, reason: str) -> None:
        self.left_out.append((trip.name, reason))
        times_s = [time_s for call in trip.calls for time_s in call.times_s]
        if trip.vehicle and times_s:
            self.absences.append((trip.vehicle, times_s[0]))

    def left_out_note(self) -> list[str]:
        """A sentence for the study's notes, if any trip was left out."""
        reasons = [f"{name}: {why}" for name, why in self.left_out]
        return [f"{len(reasons)} trips were left out ({some(reasons, 50)})."] if reasons else []

    def platforms(self) -> dict[str, list[str]]:
        """The platforms that the trips are published to use at each station."""
        used: dict[str, set[str]] = defaultdict(set)
        for trip in self.trips:
            for call in trip.calls:
                if call.platform:
                    used[call.station].add(call.platform)
        return {station: sorted(names, key=lambda name: (len(name), name)) for station, names in used.items()}

    def platform_counts(self) -> dict[str, int]:
        return {station: len(names) for station, names in self.platforms().items()}


def distinct(name: str, taken: set[str]) -> str:
    """A name that differs from those taken in more than letter case. It is then taken."""
    unique, number = name, 1
    while unique.casefold() in taken:
        number += 1
        unique = f"{name} ({number})"
    taken.add(unique.casefold())
    return unique


def _fault(calls: list[Call]) -> str | None:
    if len(calls) < 2:
        return "it has only one stop" if calls else "it has no stops"
    if not (calls[0].times_s and calls[-1].times_s):
        return "it has no time at its first or last stop"
    timed = [(time, call.station) for call in calls for time in call.times_s]
    for (before, _), (after, station) in pairwise(timed):
        if after < before:
            return f"its time at {station}, {clock(after)}, is before its previous one"
    return f"it runs beyond the limit of {limits.MAX_DAYS} days" if timed[-1][0] > limits.MAX_DAYS * DAY_S else None


def past_midnight(calls: Iterable[Call], day_s: int = 0) -> list[Call]:
    """A time that falls back by over half a day is on the next day. `day_s` is added to all."""
    last_s, carried = 0, []
    for call in calls:
        times: list[int | None] = []
        for time_s in (call.arrival_s, call.departure_s):
            if time_s is not None:
                day_s += DAY_S * (time_s + day_s < last_s - DAY_S / 2)
                last_s = time_s = time_s + day_s
            times.append(time_s)
        carried.append(call._replace(arrival_s=times[0], departure_s=times[1]))
    return carried
