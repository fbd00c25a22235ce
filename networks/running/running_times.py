"""The routes and running times of one network. Every analysis gets its running times here."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from networks.clock import round_up
from networks.errors import Problem, StudyError
from networks.model.network import Network, span
from networks.model.trains import Dwells, Request, Train, TrainType, shortest_stop_s
from networks.running.known_times import KnownTimes, gives_way, known_s
from networks.running.legs import Leg, PathRun, Track, reversals
from networks.running.segments import Segment, segments_of, with_tail
from networks.running.under_the_train import felt

Stations = tuple[str, ...]


class Running:
    def __init__(self, network: Network, known: KnownTimes) -> None:
        self._network = network
        self._known = known
        self._legs: dict[tuple[TrainType, Stations, frozenset[int]], tuple[Leg, ...]] = {}
        self._routes: dict[tuple[TrainType, str, str], Stations] = {}
        self._tracks: dict[tuple[TrainType, str, str], Track] = {}

    def limited_to(self, speed_kmh: float, stretch: Stations) -> "Running":
        """The running times under a speed restriction."""
        sections = (self._network.section(*step).limited_to(speed_kmh) for step in pairwise(stretch))
        return Running(self._network.changed(sections=sections), self._known)

    def known_s(self, kind: TrainType, start: str, end: str) -> float | None:
        """As it is stated, even if it gives way to the limits."""
        return known_s(self._known, kind, start, end)

    def speed_ms(self, kind: TrainType, start: str, end: str) -> float | None:
        """The mean of the limits that apply, or of a known running time. None if any part has neither."""
        segments = self._track(kind, start, end).segments
        if any(segment.limit_ms == math.inf for segment in segments):
            return None
        if len(segments) == 1:
            return segments[0].limit_ms
        return segments[-1].end_m / sum(segment.length_m / segment.limit_ms for segment in segments)

    def weight(self, kind: TrainType, start: str, end: str) -> float:
        """Seconds at steady speed, to compare routes and share out times. Lacking a speed, 20 m/s."""
        return self._network.section(start, end).length_km * 1000 / (self.speed_ms(kind, start, end) or 20)

    def route(self, kind: TrainType, start: str, end: str) -> tuple[str, ...]:
        """The fastest route."""
        key = (kind, start, end)
        if key not in self._routes:
            self._routes[key] = self._network.route(start, end, lambda a, b: self.weight(kind, a, b))
        return self._routes[key]

    def path_of(self, request: Request) -> tuple[str, ...]:
        """The fastest route through each `via` in turn."""
        path: tuple[str, ...] = (request.origin,)
        for station in (*request.via, request.destination):
            path += self.route(request.type, path[-1], station)[1:]
        return path

    def turn_s(self, station: str) -> int:
        """The least time that a train stands at a station where it ends or reverses."""
        return round_up(self._network.stations[station].turn_s or 0)

    def required_dwells_s(self, request: Request, path: tuple[str, ...]) -> list[int | None]:
        """The shortest stop at each station of a path, or None where the request need not stop."""
        dwells_s: list[int | None] = [None] * len(path)
        own = request.dwells
        for visit in range(1, len(path) - 1):
            if path[visit - 1] == path[visit + 1]:
                dwells_s[visit] = max(self.required_dwell_s(request.type, path[visit], own), self.turn_s(path[visit]))
            elif path[visit] in request.stops:
                dwells_s[visit] = self.required_dwell_s(request.type, path[visit], own)
        return dwells_s

    def legs(self, kind: TrainType, path: Stations, calls: Collection[str] = ()) -> tuple[Leg, ...]:
        """A train with a mass may take kilometres to reach its speed, so it is timed with its ends and `calls`.

        It must stop at each of them. Other trains are timed without regard to them.
        """
        rests: frozenset[int] = frozenset()
        if kind.mass_t is not None:
            called = (visit for visit, station in enumerate(path) if station in calls)
            rests = frozenset((0, *called, *reversals(path), len(path) - 1))
        if (kind, path, rests) not in self._legs:
            run = PathRun(kind, self._tracks_along(kind, path), rests)
            self._legs[kind, path, rests] = tuple(Leg(run, index) for index in range(len(path) - 1))
        return self._legs[kind, path, rests]

    def legs_of(self, train: Train) -> tuple[Leg, ...]:
        """It is timed with those of its calls at which it really stands."""
        if train.type.mass_t is None or not train.calls:
            return self.legs(train.type, train.stations)
        visits = list(zip(train.stations, train.arrivals_s, train.departures_s, strict=True))[1:-1]
        passed = {station for station, comes_s, leaves_s in visits if comes_s == leaves_s}
        passed.update(train.stations[visit] for visit in (train.record.held if train.record else ()))
        return self.legs(train.type, train.stations, set(train.calls) - passed)

    def required_dwell_s(self, kind: TrainType, station: str, dwells: Dwells = ()) -> int:
        """The shortest stop. Where stopping costs time it lasts a second, to tell it from a pass."""
        return max(round_up(shortest_stop_s(self._network.stations[station], kind, dwells)), int(kind.has_inertia))

    def unhindered(self, request: Request, path: tuple[str, ...] | None = None) -> Train:
        """The request as it would run with the line to itself."""
        path = path or self.path_of(request)
        dwells = [dwell_s or 0 for dwell_s in self.required_dwells_s(request, path)]
        stops = stops_of(path, dwells)
        calls = certain_calls(request, path)
        arrivals, departures = [request.earliest_s], [request.earliest_s]
        for index, leg in enumerate(self.legs(request.type, path, calls)):
            arrivals.append(departures[-1] + leg.timing(stops[index], stops[index + 1]).run_s)
            departures.append(arrivals[-1] + dwells[index + 1])
        return Train(
            request.name, request.type, path, tuple(arrivals), tuple(departures), calls=calls, dwells=request.dwells
        )

    def _track(self, kind: TrainType, start: str, end: str) -> Track:
        if (kind, start, end) not in self._tracks:
            self._tracks[kind, start, end] = self._new_track(kind, start, end)
        return self._tracks[kind, start, end]

    def _new_track(self, kind: TrainType, start: str, end: str) -> Track:
        section = self._network.section(start, end)
        if not (run_s := self.known_s(kind, start, end)):
            return Track(start, end, section, segments_of(self._network, kind, start, end), is_known=False)
        length_m = section.length_km * 1000
        if not gives_way(self._network, self._known, kind, start, end):
            return Track(start, end, section, (Segment(0, length_m, length_m / run_s),), is_known=True)
        # The time still gives the speed wherever there is no limit.
        segments = tuple(
            segment._replace(limit_ms=length_m / run_s) if segment.limit_ms == math.inf else segment
            for segment in segments_of(self._network, kind, start, end)
        )
        return Track(start, end, section, segments, is_known=False)

    def _tracks_along(self, kind: TrainType, path: Stations) -> list[Track]:
        tracks = [self._track(kind, start, end) for start, end in pairwise(path)]
        for track in tracks:
            if any(segment.limit_ms == math.inf for segment in track.segments):
                remedy = "Give the section a speed_kmh, the type a max_speed_kmh, or add a run_times row."
                message = f'no speed for type "{kind.name}" on {span(track.start, track.end)}. {remedy}'
                raise StudyError(Problem("sections", message, column="speed_kmh"))
        if not kind.length_m:
            return tracks
        along: list[Track] = []
        for first, last in pairwise((0, *reversals(path), len(tracks))):
            way = list(_with_tail(tracks[first:last], kind.length_m))
            along += way if kind.mass_t is None else self._with_mean_gradients(kind, path[first : last + 1], way)
        return along

    def _with_mean_gradients(self, kind: TrainType, path: Stations, tracks: list[Track]) -> list[Track]:
        built = (self._track(kind, *step) for step in pairwise(path))
        ground = [
            segments_of(self._network, kind, own.start, own.end) if own.is_known else own.segments for own in built
        ]
        sections = felt(self._network, kind, path, ground, [track.segments for track in tracks])
        return [
            track if track.is_known else replace(track, segments=segments)
            for track, segments in zip(tracks, sections, strict=True)
        ]


def _with_tail(tracks: list[Track], length_m: float) -> Iterator[Track]:
    """A known running time is no speed limit: it has allowed for the tail, and leaves none behind it."""
    for is_known, group in groupby(tracks, lambda track: track.is_known):
        run = list(group)
        if is_known:
            yield from run
            continue
        for track, segments in zip(run, with_tail([track.segments for track in run], length_m), strict=True):
            yield replace(track, segments=segments)


def certain_calls(request: Request, path: Stations) -> tuple[str, ...]:
    """The stops that a train with a mass is timed with. Its timetable marks them, so that the check agrees."""
    if request.type.mass_t is None:
        return ()
    return tuple(dict.fromkeys(station for station in path[1:-1] if station in request.stops))


def stops_of(path: Sequence[str], dwells_s: Iterable[int]) -> tuple[bool, ...]:
    """Where a train is at rest: at its ends, where it stands, and where it reverses."""
    last = len(path) - 1
    return tuple(
        index in (0, last) or dwell > 0 or path[index - 1] == path[index + 1] for index, dwell in enumerate(dwells_s)
    )
