"""How a running time that was only guessed moves when the speed limits change.

A train that takes 450 s over 10 km at 100 km/h runs at 80 % of the limit. Under a higher limit it keeps that share:
375 s at 120 km/h. Under a lower one it keeps its speed wherever it may: 450 s at 90 km/h, and 600 s at 60.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

from networks.model.network import Network, Section
from networks.model.trains import Train, TrainType
from networks.running.curves import Curve, fastest
from networks.running.known_times import KnownTimes, Timed, gives_way, known_s, least_s
from networks.running.running_times import stops_of
from networks.running.segments import Segment, Segments, segments_on
from networks.running.traction import Traction

# A known time includes its start and stop. They are told from the rest at this rate, where a type gives none.
# It is the braking of the generic regional train.
USUAL_RATE_MS2 = 0.6
_FASTEST_MS = 1000 / 3.6
_HALVINGS = 26
# Slack makes a section look slower than its limit, and rounding makes a few look faster. Hence the upper quartile.
_LINE_SPEED_SHARE = 0.75

# Whether every train is at rest at the start of a run, and at its end.
Rests = Mapping[Timed, tuple[bool, bool]]


class TimedLine(NamedTuple):
    network: Network
    types: Mapping[str, TrainType]
    times: KnownTimes

    def kind(self, name: str | None) -> TrainType:
        return self.types.get(name or "") or TrainType(name or "")


class _Limits(NamedTuple):
    """The line's limit on a piece of track, before the change and after it. It is infinite where there is none."""

    start_m: float
    end_m: float
    old_ms: float
    new_ms: float


def rests_of(trains: Sequence[Train]) -> Rests:
    """For each type of train, and for all of them together."""
    rests: dict[Timed, tuple[bool, bool]] = {}
    for train in trains:
        stops = stops_of(train.stations, (not train.passes(visit) for visit in range(len(train.stations))))
        for step, (from_stop, to_stop) in zip(pairwise(train.stations), pairwise(stops), strict=True):
            for name in (train.type.name, None):
                all_start, all_stop = rests.get((*step, name), (True, True))
                rests[*step, name] = (all_start and from_stop, all_stop and to_stop)
    return rests


class ChangedSection:
    """One section that both lines have, at one length, with the times that are known on the line `before`."""

    def __init__(self, before: TimedLine, after: TimedLine, section: Section, rests: Rests) -> None:
        self.section = section
        self._before = before
        self._after = after
        self._runs = [
            _Run(before, after, (start, end, name), run_s, rests)
            for start, end in section.steps
            for name in (None, *after.types)
            if (run_s := known_s(before.times, before.kind(name), start, end))
            and not gives_way(before.network, before.times, before.kind(name), start, end)
        ]
        self.is_changed = any(run.is_changed for run in self._runs)

    @property
    def lacked_limit(self) -> bool:
        return any(own.old_ms == math.inf for run in self._runs for own in run.limits)

    @cached_property
    def needed_ms(self) -> float:
        """The highest speed that any of its times needs."""
        return max(run.needed_ms() for run in self._runs)

    def moved(self, line_ms: float) -> dict[Timed, float]:
        """Where it lacked a limit, that is taken as `line_ms`, or more if its times need more.

        A type gets a time of its own where that for all types no longer serves it.
        """
        implied_ms = max(self.needed_ms, line_ms)
        times: dict[Timed, float] = {}
        for run in self._runs:
            start, end, name = run.timed
            run_s = run.moved_s(implied_ms)
            if run_s != run.known_s:
                run_s = max(round(run_s, 1), least_s(self._after.network, self._after.kind(name), start, end))
            if run.timed in self._before.times or run_s != times.get((start, end, None)):
                times[run.timed] = run_s
        return times


def line_speed_ms(sections: Sequence[ChangedSection]) -> float:
    """The likely limit of the sections that had none, from the speeds that their times need. 0 if it is not needed."""
    unlimited = [own for own in sections if own.lacked_limit]
    if not any(own.is_changed for own in unlimited):
        return 0
    unlimited.sort(key=lambda own: own.needed_ms)
    reach_km = list(accumulate(own.section.length_km for own in unlimited))
    return unlimited[bisect_left(reach_km, _LINE_SPEED_SHARE * reach_km[-1])].needed_ms


class _Run:
    """One type of train over the section, in one direction."""

    def __init__(self, before: TimedLine, after: TimedLine, timed: Timed, run_s: float, rests: Rests) -> None:
        start, end, name = timed
        old, new = before.kind(name), after.kind(name)
        self.timed = timed
        self.known_s = run_s
        self.limits = list(
            _side_by_side(
                *(segments_on(line.network.section(start, end), TrainType(new.name), start) for line in (before, after))
            )
        )
        self._old_top_ms = (old.max_speed_kmh or math.inf) / 3.6
        self._new_top_ms = (new.max_speed_kmh or math.inf) / 3.6
        self._rests = rests.get(timed) or rests.get((start, end, None), (False, False))
        self._rates = TrainType(accel_ms2=new.accel_ms2 or USUAL_RATE_MS2, brake_ms2=new.brake_ms2 or USUAL_RATE_MS2)

    @property
    def is_changed(self) -> bool:
        """A top speed that the type lacked before only describes it."""
        old_top_ms = self._new_top_ms if self._old_top_ms == math.inf else self._old_top_ms
        return any(min(own.old_ms, old_top_ms) != min(own.new_ms, self._new_top_ms) for own in self.limits)

    def needed_ms(self) -> float:
        """The highest speed of a run that just keeps the time."""
        limit_ms = self._least(self._old_ms, _FASTEST_MS)
        return max(self._curve(self._old_ms(limit_ms)).speeds_ms)

    def moved_s(self, implied_ms: float) -> float:
        if not self.is_changed:
            return self.known_s
        olds_ms = self._old_ms(implied_ms)
        share = self._least(lambda share: [share * old_ms for old_ms in olds_ms], 1)
        news_ms = [min(_or(own.new_ms, implied_ms), self._new_top_ms) for own in self.limits]
        speeds_ms = [min(new_ms, share * max(old_ms, new_ms)) for old_ms, new_ms in zip(olds_ms, news_ms, strict=True)]
        # A time may be too short for the rates even at the full limit. It then moves by as much as that run does.
        before_s = self._curve([share * old_ms for old_ms in olds_ms]).total_s
        return self.known_s + self._curve(speeds_ms).total_s - before_s

    def _old_ms(self, implied_ms: float) -> list[float]:
        return [min(_or(own.old_ms, implied_ms), self._old_top_ms) for own in self.limits]

    def _least(self, speeds_of: Callable[[float], list[float]], most: float) -> float:
        """The least value whose speeds keep the known time, or else `most`."""
        fails, does = 0.0, most
        for _ in range(_HALVINGS):
            middle = (fails + does) / 2
            if self._curve(speeds_of(middle)).total_s <= self.known_s:
                does = middle
            else:
                fails = middle
        return does

    def _curve(self, speeds_ms: Sequence[float]) -> Curve:
        segments = tuple(
            Segment(own.start_m, own.end_m, speed_ms) for own, speed_ms in zip(self.limits, speeds_ms, strict=True)
        )
        entry_ms, exit_ms = (0 if is_at_rest else math.inf for is_at_rest in self._rests)
        return fastest(Traction(self._rates), segments, entry_ms, exit_ms)


def _or(limit_ms: float, implied_ms: float) -> float:
    return implied_ms if limit_ms == math.inf else limit_ms


def _side_by_side(old: Segments, new: Segments) -> Iterator[_Limits]:
    ends_m = sorted({segment.end_m for segment in (*old, *new)})
    for start_m, end_m in pairwise((0, *ends_m)):
        old_ms, new_ms = (next(own.limit_ms for own in segments if own.end_m >= end_m) for segments in (old, new))
        yield _Limits(start_m, end_m, old_ms, new_ms)
