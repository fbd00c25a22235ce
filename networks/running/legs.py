"""The legs of a path, and how long each takes for any choice of stops at its two ends.

10 km at 100 km/h take 360 s. At 0.5 m/s², starting from a stop adds 28 s, and so does stopping.

The path is first run as a whole, with the stops that are certain. Any other stop changes only the two legs beside it,
so that the optimiser can choose stops. Time lost further off, braking or gathering speed, is booked to those legs.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from networks.clock import round_down, round_up
from networks.errors import Problem, TooHeavyError
from networks.model.network import Section, span
from networks.model.trains import TrainType
from networks.running.curves import Curve, Stalled, ceilings_ms, fastest
from networks.running.segments import Segments
from networks.running.traction import Traction

T = TypeVar("T")
# A train that is within this of its usual speed has regained it.
_SAME_MS = 1e-3
_SAME_CONSTANT_MS = 1e-9


@dataclass(frozen=True)
class Track:
    """One section of a path, as one type of train meets it. A known running time makes it one steady segment."""

    start: str
    end: str
    section: Section
    segments: Segments
    is_known: bool


@dataclass(frozen=True)
class Timing:
    """The fastest run over a section, for one choice of stopping or passing at its ends.

    `head_start_s` is time lost before the section, and booked to it.
    """

    leg: "Leg"
    curve: Curve
    head_start_s: float
    exact_s: float
    run_s: int

    def reaches_s(self, at_m: float) -> int:
        """When the head is `at_m` past the start. Beyond the section it is taken to run at a steady speed."""
        beyond_m = at_m - self.curve.length_m
        if beyond_m > 1e-6:
            return self.run_s + round_up(beyond_m / self.leg.onward_ms)
        if beyond_m > -1e-6:
            return self.run_s
        return min(round_up(self.head_start_s + self.curve.time_s(at_m)), self.run_s)


class Leg:
    """One section of a path, as run by one type of train."""

    def __init__(self, run: "PathRun", index: int) -> None:
        track = run.tracks[index]
        self.start = track.start
        self.end = track.end
        self.section = track.section
        self.segments = track.segments
        self.is_known = track.is_known
        self.type = run.type
        self._run = run
        self._index = index
        self._timings: dict[tuple[bool, bool], Timing] = {}
        self._restarts_s: dict[tuple[bool, float], float | None] = {}

    def __repr__(self) -> str:
        return f"<Leg {span(self.start, self.end)} of {self.type.name}>"

    @property
    def length_m(self) -> float:
        return self.segments[-1].end_m

    @property
    def one_way_path(self) -> tuple[str, ...]:
        """The part of its train's path that it is on, from one end or reversal to the next."""
        path = self._run.path
        ends = (0, *reversals(path), len(path) - 1)
        return next(path[first : last + 1] for first, last in pairwise(ends) if self._index < last)

    def counterpart(self, legs_of: Callable[[TrainType, tuple[str, ...], list[str]], Sequence["Leg"]]) -> "Leg":
        """The same leg of the same run, as timed by the `legs` of another `Running`."""
        return legs_of(self.type, self._run.path, self._run.calls)[self._index]

    @cached_property
    def steady_s(self) -> float:
        """The running time of the capacity formulas, with no start or stop: length over speed, as far as it holds."""
        if self.type.mass_t is None:
            return sum(segment.length_m / segment.limit_ms for segment in self.segments)
        return self._run.explained(lambda run: run.flying[self._index].total_s)

    @property
    def steady_ms(self) -> float:
        return self.length_m / self.steady_s

    @cached_property
    def onward_ms(self) -> float:
        """The speed at which the tail clears the end of the section."""
        last = self.segments[-1]
        if self.type.mass_t is None or self.is_known:
            return last.limit_ms
        return self._run.explained(lambda run: run.flying[self._index].exit_ms)

    @cached_property
    def can_restart(self) -> bool:
        """Whether the train would get away from a stop at the start, and over the climbs beyond."""
        return self.type.mass_t is None or self._run.manages(lambda run: run.varied(self._index, True, False))

    def timing(self, from_stop: bool, to_stop: bool) -> Timing:
        if (from_stop, to_stop) not in self._timings:
            curve, before_s, after_s = self._run.explained(lambda run: run.varied(self._index, from_stop, to_stop))
            exact_s = before_s + curve.total_s + after_s
            self._timings[from_stop, to_stop] = Timing(self, curve, before_s, exact_s, max(round_up(exact_s), 1))
        return self._timings[from_stop, to_stop]

    def slowest_s(self, from_stop: bool, to_stop: bool) -> int:
        """The longest a planned run may take: at the minimum speed, by default half the allowed one."""
        given = [kmh / 3.6 for kmh in (self.section.min_speed_kmh, self.type.min_speed_kmh) if kmh]
        speed_ms = max(given, default=self.steady_ms / 2)
        quickest = self.timing(from_stop, to_stop)
        slowest = self.length_m / speed_ms + quickest.exact_s - self.steady_s
        return max(round_down(slowest), quickest.run_s)

    def restart_s(self, from_stop: bool, to_stop: bool, at_m: float) -> float | None:
        """The time lost in getting from rest at a signal back to the usual speed. None if the train would stall."""
        timing = self.timing(from_stop, to_stop)
        if self.type.mass_t is None or self.is_known:
            return timing.curve.speed_ms(at_m) / (2 * self.type.accel_ms2) if self.type.accel_ms2 else 0
        if at_m >= self.length_m - 1e-6:
            return 0
        if (to_stop, at_m) not in self._restarts_s:
            try:
                self._restarts_s[to_stop, at_m] = self._run.from_rest_s(self._index, at_m, to_stop)
            except _StalledOn:
                self._restarts_s[to_stop, at_m] = None
        from_rest_s = self._restarts_s[to_stop, at_m]
        if from_rest_s is None:
            return None
        usual_s = timing.exact_s - timing.head_start_s - timing.curve.time_s(at_m)
        return max(from_rest_s - usual_s, 0)


class PathRun:
    """One type of train over one path. `rests` holds the visits at which it is certain to be at rest."""

    def __init__(self, kind: TrainType, tracks: Sequence[Track], rests: frozenset[int]) -> None:
        self.type = kind
        self.tracks = tracks
        self.traction = Traction(kind)
        self._rests = rests
        self._same_ms = _SAME_CONSTANT_MS if kind.mass_t is None else _SAME_MS

    @property
    def path(self) -> tuple[str, ...]:
        return (self.tracks[0].start, *(track.end for track in self.tracks))

    @property
    def calls(self) -> list[str]:
        """The stops on the way that it is timed with."""
        path = self.path
        return [path[visit] for visit in self._rests - {0, *reversals(path), len(self.tracks)}]

    @cached_property
    def _exits_ms(self) -> list[float]:
        return self._highest_exits_ms(self._rests)

    @cached_property
    def usual(self) -> list[Curve]:
        """The whole run, with the certain stops and no others."""
        return self._chain(self._exits_ms, 0 if 0 in self._rests else math.inf, self._rests)

    @cached_property
    def flying(self) -> list[Curve]:
        """With no stop at all, entering at the speed that it can hold, or at the limit if it needs the momentum."""
        first = self.tracks[0].segments[0]
        exits_ms = self._highest_exits_ms(frozenset())
        if entry_ms := self.traction.steady_ms(first.limit_ms, first.resistance_permille):
            with suppress(_StalledOn):
                return self._chain(exits_ms, entry_ms, frozenset())
        return self._chain(exits_ms, first.limit_ms, frozenset())

    def varied(self, index: int, from_stop: bool, to_stop: bool) -> tuple[Curve, float, float]:
        """A leg's curve with these stops, and the seconds that they lose before it and after it."""
        usual = self.usual[index]
        starts = from_stop and index not in self._rests
        stops = to_stop and index + 1 not in self._rests
        if not (starts or stops) or not self.type.has_inertia or self.tracks[index].is_known:
            return usual, 0, 0
        curve = self._curve(index, 0 if from_stop else usual.entry_ms, 0 if to_stop else self._exits_ms[index])
        before_s = 0 if from_stop else self._lost_before_s(index, curve.entry_ms)
        after_s = 0 if to_stop else self._lost_after_s(index, curve.exit_ms)
        return curve, before_s, after_s

    def from_rest_s(self, index: int, at_m: float, to_stop: bool) -> float:
        """The time from rest, part of the way along a leg, to its end, and what that loses further on."""
        first, *others = (segment for segment in self.tracks[index].segments if segment.end_m > at_m)
        segments = (first.beyond(at_m), *others)
        curve = self._curve(index, 0, 0 if to_stop else self._exits_ms[index], segments)
        return curve.total_s + (0 if to_stop else self._lost_after_s(index, curve.exit_ms))

    def explained(self, work_out: Callable[["PathRun"], T]) -> T:
        """Do something with this run. If the train stalls, say where, and what load would get through."""
        try:
            return work_out(self)
        except _StalledOn as stall:
            message = self._stall_message(stall, work_out)
            raise TooHeavyError(Problem("train_types", message, column="mass_t")) from None

    def manages(self, work_out: Callable[["PathRun"], object]) -> bool:
        """Whether that can be done with this run, and the train not stall."""
        try:
            work_out(self)
        except _StalledOn:
            return False
        return True

    def _highest_exits_ms(self, rests: frozenset[int]) -> list[float]:
        exits_ms = []
        ahead_ms = math.inf
        for index in reversed(range(len(self.tracks))):
            track = self.tracks[index]
            exits_ms.append(0 if index + 1 in rests else ahead_ms)
            ahead_ms = track.segments[0].limit_ms
            if not track.is_known:
                ahead_ms = ceilings_ms(track.segments, self.traction.brake_ms2, exits_ms[-1])[0]
        return exits_ms[::-1]

    def _chain(self, exits_ms: list[float], speed_ms: float, rests: frozenset[int]) -> list[Curve]:
        curves = []
        for index, exit_ms in enumerate(exits_ms):
            curves.append(self._curve(index, 0 if index in rests else speed_ms, exit_ms))
            speed_ms = curves[-1].exit_ms
        return curves

    def _curve(self, index: int, entry_ms: float, exit_ms: float, segments: Segments = ()) -> Curve:
        track = self.tracks[index]
        if track.is_known:
            return Curve([0, track.segments[0].end_m], [track.segments[0].limit_ms] * 2)
        try:
            return fastest(self.traction, segments or track.segments, entry_ms, exit_ms)
        except Stalled as stalled:
            raise _StalledOn(track, stalled) from None

    def _lost_after_s(self, index: int, speed_ms: float) -> float:
        lost_s = 0.0
        for onward in range(index + 1, len(self.tracks)):
            usual = self.usual[onward]
            if self.tracks[onward].is_known or speed_ms >= usual.entry_ms - self._same_ms:
                break
            curve = self._curve(onward, speed_ms, self._exits_ms[onward])
            lost_s += curve.total_s - usual.total_s
            speed_ms = curve.exit_ms
        return lost_s

    def _lost_before_s(self, index: int, speed_ms: float) -> float:
        lost_s = 0.0
        for earlier in reversed(range(index)):
            usual = self.usual[earlier]
            if self.tracks[earlier].is_known or speed_ms >= usual.exit_ms - self._same_ms:
                break
            curve = self._curve(earlier, usual.entry_ms, speed_ms)
            lost_s += curve.total_s - usual.total_s
            speed_ms = curve.entry_ms
        return lost_s

    def _stall_message(self, stall: "_StalledOn", work_out: Callable[["PathRun"], object]) -> str:
        track, stalled = stall.track, stall.stalled
        gradient = f"{stalled.segment.permille_at(stalled.at_m):.1f} ‰"
        place = f'{stalled.at_m / 1000:.1f} km from "{track.start}" towards "{track.end}"'
        what = f"stalls on {gradient}, {place}"
        if stalled.is_restart and stalled.at_m == 0:
            what = f'could not start from a stop at "{track.start}" towards "{track.end}", on {gradient}'
        heaviest_t = self._heaviest_t(work_out)
        remedy = f"The heaviest load that would do is {heaviest_t} t." if heaviest_t else "No load is light enough."
        return (
            f'type "{self.type.name}", of {self.type.mass_t:g} t, {what}. {remedy} Lighten it, or give it more force.'
        )

    def _heaviest_t(self, work_out: Callable[["PathRun"], object]) -> int:
        """In whole tonnes. A resistance that is given stays as it is."""
        does_t, fails_t = 0, math.ceil(self.type.mass_t or 0)
        while fails_t - does_t > 1:
            mass_t = (does_t + fails_t) // 2
            if PathRun(replace(self.type, mass_t=mass_t), self.tracks, self._rests).manages(work_out):
                does_t = mass_t
            else:
                fails_t = mass_t
        return does_t


class _StalledOn(Exception):
    def __init__(self, track: Track, stalled: Stalled) -> None:
        super().__init__(track, stalled)
        self.track = track
        self.stalled = stalled


def reversals(path: Sequence[str]) -> list[int]:
    """The visits at which a train turns back."""
    return [visit for visit, (before, after) in enumerate(zip(path, path[2:], strict=False), 1) if before == after]
