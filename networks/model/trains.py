"""Trains: their types, those with fixed times, and those still to be scheduled."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import pandas as pd

from networks.clock import clock
from networks.errors import Problem, StudyError
from networks.model.network import Station

# The share by which more traffic may lengthen the journey of a freight train: it can wait in a loop.
FREIGHT_SLOWING = 0.5


@dataclass(frozen=True, order=True)
class TractionPoint:
    """A point of a measured curve of tractive effort."""

    speed_kmh: float
    force_kn: float


@dataclass(frozen=True)
class TrainType:
    """What a kind of train can do. A blank value switches its rule off.

    With `mass_t` it runs by its tractive effort, which is its `traction` curve or else `force_kn` and `power_kw`.
    """

    name: str = "train"
    max_speed_kmh: float | None = None
    min_speed_kmh: float | None = None
    length_m: float | None = None
    accel_ms2: float | None = None
    brake_ms2: float | None = None
    priority: int = 1
    mass_t: float | None = None
    rotating_mass: float | None = None
    force_kn: float | None = None
    power_kw: float | None = None
    davis_a: float | None = None
    davis_b: float | None = None
    davis_c: float | None = None
    traction: tuple[TractionPoint, ...] = ()
    assumed: tuple[str, ...] = field(default=(), repr=False)  # the columns that nobody has confirmed
    max_slowing: float | None = field(default=None, repr=False)
    min_dwell_s: float | None = field(default=None, repr=False)

    @property
    def has_inertia(self) -> bool:
        """Whether starting or stopping costs this type any time."""
        return self.accel_ms2 is not None or self.brake_ms2 is not None or self.mass_t is not None


class Dwell(NamedTuple):
    """The shortest stop that one train asks for at a station."""

    station: str
    least_s: float


Dwells = tuple[Dwell, ...]


def dwells_of(asked: Iterable[tuple[str, float]]) -> Dwells:
    """The longest that is asked for at each station, in order of name, so that like trains have equal dwells."""
    longest_s = dict(sorted(asked))
    return tuple(Dwell(station, least_s) for station, least_s in longest_s.items() if least_s)


def dwell_at(dwells: Dwells, station: str) -> float:
    return next((dwell.least_s for dwell in dwells if dwell.station == station), 0)


def shortest_stop_s(station: Station, kind: TrainType, dwells: Dwells = ()) -> float:
    """The station, the type and the train may each ask for a shortest stop. The longest of them applies."""
    return max(station.min_dwell_s or 0, kind.min_dwell_s or 0, dwell_at(dwells, station.name))


@dataclass(frozen=True)
class TrainRecord:
    """What the times at stations do not show of a train that really ran.

    `signals_s` has, for each leg, the seconds from leaving until passing each signal. `held` are the visits at which it
    stood although it meant to pass, and `wrong_line` those that it left on the other direction's track.
    """

    signals_s: tuple[tuple[int, ...], ...]
    held: tuple[int, ...] = ()
    wrong_line: tuple[int, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class Train:
    """A train with a time at every station it passes. It stops wherever it leaves later than it arrives."""

    name: str
    type: TrainType
    stations: tuple[str, ...]
    arrivals_s: tuple[int, ...]
    departures_s: tuple[int, ...]
    vehicle: str | None = None
    calls: tuple[str, ...] = ()  # stops for passengers that may be too short to show in the times
    tracks: tuple[int | None, ...] = ()  # on leaving each station but the last; empty if none is stated
    platforms: tuple[str | None, ...] = ()  # at each station; empty if none is stated
    # Where an optimiser may yet make it stop or pass. Its approach to the signals beyond is long enough for either.
    open_stops: frozenset[int] = field(default=frozenset(), repr=False, compare=False)
    record: TrainRecord | None = field(default=None, repr=False)
    dwells: Dwells = field(default=(), repr=False)  # its own shortest stops, which it keeps even when late
    # Where railsim chose its platform and the user did not, so that a dispatcher may take another.
    open_platforms: frozenset[int] = field(default=frozenset(), repr=False, compare=False)

    def platform_at(self, visit: int) -> str | None:
        return self.platforms[visit] if self.platforms else None

    def passes(self, visit: int) -> bool:
        """Whether it runs through a station on its way, with not even a stop that is too short to show."""
        is_on_the_way = 0 < visit < len(self.stations) - 1
        stands = self.departures_s[visit] > self.arrivals_s[visit]
        return is_on_the_way and not stands and self.stations[visit] not in self.calls

    def has_named_platform(self, visit: int) -> bool:
        return self.platform_at(visit) is not None and visit not in self.open_platforms

    def on(self, tracks: Sequence[int | None], platforms: Sequence[str | None]) -> "Train":
        """The same train, on these tracks and platforms."""
        return replace(
            self, tracks=tuple(tracks) if any(tracks) else (), platforms=tuple(platforms) if any(platforms) else ()
        )

    @property
    def times_s(self) -> tuple[int, ...]:
        """Arrival and departure at the first station, then at the second, and so on."""
        return tuple(time for pair in zip(self.arrivals_s, self.departures_s, strict=True) for time in pair)

    @property
    def stands_at(self) -> frozenset[str]:
        """The stations that it leaves later than it reaches them."""
        visits = zip(self.stations, self.arrivals_s, self.departures_s, strict=True)
        return frozenset(station for station, comes_s, leaves_s in visits if leaves_s > comes_s)

    def shifted(self, seconds: int) -> "Train":
        """The same train, `seconds` later."""
        return replace(
            self,
            arrivals_s=tuple(time + seconds for time in self.arrivals_s),
            departures_s=tuple(time + seconds for time in self.departures_s),
        )


@dataclass(frozen=True)
class Request:
    """One train to be scheduled. It leaves `origin` between `earliest_s` and `latest_s`.

    `dwell_s` is its own shortest stop: one value, or one for each of its `stops`. If inserted, it may skip
    `max_skipped` of them, but none of its `required_stops`. With `timetable.clock_face`, like requests that are a
    `repeat_of` the same name keep the same minutes.
    """

    name: str
    type: TrainType
    origin: str
    destination: str
    earliest_s: int
    latest_s: int | None = None
    stops: tuple[str, ...] = ()
    max_skipped: int = 0
    weight: float = 1.0
    via: tuple[str, ...] = ()  # stations to pass in order
    dwell_s: tuple[float, ...] = field(default=(), repr=False)
    required_stops: tuple[str, ...] = field(default=(), repr=False)
    repeat_of: str | None = field(default=None, repr=False)

    @property
    def dwells(self) -> Dwells:
        if not self.dwell_s:
            return ()
        each_s = self.dwell_s * len(self.stops) if len(self.dwell_s) == 1 else self.dwell_s
        if len(each_s) != len(self.stops):
            raise StudyError(
                Problem("requests", f'"{self.name}" {uneven_dwells(each_s, self.stops)}', column="dwell_s")
            )
        return dwells_of(zip(self.stops, each_s, strict=True))

    @property
    def skippable_stops(self) -> tuple[str, ...]:
        return tuple(stop for stop in self.stops if stop not in self.required_stops)

    def stopping_at(self, stops: Iterable[str], dwells: Dwells) -> "Request":
        """The same request with these stops, and whichever of these dwells are at them."""
        stops = tuple(stops)
        each_s = tuple(dwell_at(dwells, stop) for stop in stops)
        return replace(self, stops=stops, dwell_s=each_s if any(each_s) else ())


def uneven_dwells(dwell_s: Sequence[float], stops: Sequence[str]) -> str:
    """What is wrong with several dwells that are not one for each stop."""
    listed = f"{len(stops)} {'stop' if len(stops) == 1 else 'stops'}"
    return f"has {len(dwell_s)} values for {listed}. Give one for all its stops, or one for each."


@dataclass(frozen=True)
class Closure:
    """Planned works. No train holds the `stretch`, a run of neighbouring stations, from `start_s` until `end_s`.

    With `track`, that goes for one of its tracks. With `speed_kmh`, trains may go on at that speed. An incident
    `is_sudden`: it only keeps trains from entering. Trains pass one that `is_whole` without crossing on the way,
    whatever loops there are.
    """

    stretch: tuple[str, ...]
    start_s: int
    end_s: int
    track: int | None = field(default=None, repr=False)
    speed_kmh: float | None = field(default=None, repr=False)
    is_sudden: bool = field(default=False, repr=False)
    is_whole: bool = field(default=False, repr=False)

    @property
    def place(self) -> str:
        return f"{self.stretch[0]} – {self.stretch[-1]}"

    @property
    def is_total(self) -> bool:
        """Whether it closes every track."""
        return self.track is None and self.speed_kmh is None

    @property
    def effect(self) -> str:
        """What it does to its place, in words."""
        what = "closed" if self.speed_kmh is None else f"limited to {self.speed_kmh:g} km/h"
        return what if self.track is None else f"track {self.track} {what}"


@dataclass(frozen=True)
class Incident:
    """Time added to a train, at a station or between two, or a stretch or its `track` closed for that long."""

    time_s: int
    duration_s: float
    station: str | None = None
    train: str | None = None
    stretch: tuple[str, ...] = ()
    track: int | None = field(default=None, repr=False)

    def __str__(self) -> str:
        place = self.station or " – ".join(self.stretch[:1] + self.stretch[-1:])
        what = " at ".join(filter(None, (self.train, place)))
        if is_blockage(self):
            what += f" {self.as_closure().effect}"
        return f"{what}, {self.duration_s:g} s from {clock(self.time_s)}"

    def as_closure(self) -> Closure:
        return Closure(self.stretch, self.time_s, self.time_s + round(self.duration_s), self.track, is_sudden=True)


def is_blockage(incident: Incident) -> bool:
    """Whether it closes a stretch, or a track of one. Any other incident holds one train."""
    return bool(incident.stretch and not incident.train)


def blockages(incidents: Iterable[Incident]) -> list[Closure]:
    return [incident.as_closure() for incident in incidents if is_blockage(incident)]


def workings(trains: Iterable[Train]) -> list[list[Train]]:
    """The trains of each vehicle in running order. A train without a vehicle works alone."""
    grouped: dict[str | int, list[Train]] = {}
    for index, train in enumerate(trains):
        grouped.setdefault(train.vehicle or index, []).append(train)
    return [sorted(group, key=lambda train: train.departures_s[0]) for group in grouped.values()]


def timetable_table(trains: Iterable[Train]) -> pd.DataFrame:
    """Trains as a `timetable` table, with a row for every station passed."""
    rows = []
    for train in trains:
        last = len(train.stations) - 1
        for index, station in enumerate(train.stations):
            arrival, departure = train.arrivals_s[index], train.departures_s[index]
            stands = departure > arrival
            rows.append(
                (
                    train.name,
                    train.type.name,
                    station,
                    clock(arrival) if index > 0 or stands else "",
                    clock(departure) if index < last or stands else "",
                    train.vehicle or "",
                    "yes" if station in train.calls else "",
                    str(train.tracks[index] or "") if train.tracks and index < last else "",
                    train.platform_at(index) or "",
                    *_recorded_cells(train, index),
                    _seconds_cell(dwell_at(train.dwells, station)),
                    "yes" if train.record and index in train.record.wrong_line else "",
                )
            )
    optional = ["stop", "track", "platform", "recorded", "held", "signal_times", "min_dwell_s", "wrong_line"]
    table = pd.DataFrame(rows, columns=["train", "type", "station", "arrival", "departure", "vehicle", *optional])
    return table.drop(columns=[column for column in optional if not table[column].any()])


def _recorded_cells(train: Train, visit: int) -> tuple[str, str, str]:
    if not train.record:
        return "", "", ""
    signals_s = train.record.signals_s[visit] if visit < len(train.record.signals_s) else ()
    signal_times = "|".join(clock(train.departures_s[visit] + after_s) for after_s in signals_s)
    return "yes", "yes" if visit in train.record.held else "", signal_times


def _seconds_cell(seconds: float) -> str:
    return str(seconds).removesuffix(".0") if seconds else ""
