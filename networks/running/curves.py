"""The fastest way through one section: full effort, up to the limit or to the point where braking must begin.

A curve is a list of points with a constant acceleration between them. That is exact for constant rates. Under tractive
effort the points lie close together.
"""

import math
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from networks.running.segments import Segment, Segments
from networks.running.traction import Traction

# A step changes the speed by at most this much, and lasts at most this long.
_STEP_MS = 0.5
_STEP_S = 8
# A train that is this slow, and gains no more than this, has stalled.
_CRAWL_MS = 0.25
_LEAST_MS2 = 1e-4
_NOISE = 1e-9
_LEAST_STEP_M = 1e-3


class Stalled(Exception):
    """A train comes to rest `at_m` into a section, or cannot start from there."""

    def __init__(self, at_m: float, segment: Segment, is_restart: bool) -> None:
        super().__init__(at_m, segment, is_restart)
        self.at_m = at_m
        self.segment = segment
        self.is_restart = is_restart


@dataclass(frozen=True)
class Curve:
    """The speed at each of `positions_m`, from the start of the section."""

    positions_m: list[float]
    speeds_ms: list[float]

    @property
    def entry_ms(self) -> float:
        return self.speeds_ms[0]

    @property
    def exit_ms(self) -> float:
        return self.speeds_ms[-1]

    @property
    def length_m(self) -> float:
        return self.positions_m[-1]

    @cached_property
    def times_s(self) -> list[float]:
        times_s = [0.0]
        for (from_m, to_m), (from_ms, to_ms) in zip(pairwise(self.positions_m), pairwise(self.speeds_ms), strict=True):
            times_s.append(times_s[-1] + _duration_s(to_m - from_m, from_ms, to_ms))
        return times_s

    @property
    def total_s(self) -> float:
        return self.times_s[-1]

    def speed_ms(self, at_m: float) -> float:
        if at_m >= self.length_m:
            return self.exit_ms
        after = max(bisect_left(self.positions_m, at_m), 1)
        from_m, to_m = self.positions_m[after - 1 : after + 1]
        from_ms, to_ms = self.speeds_ms[after - 1 : after + 1]
        share = (at_m - from_m) / (to_m - from_m) if to_m > from_m else 1
        return math.sqrt(from_ms**2 + share * (to_ms**2 - from_ms**2))

    def time_s(self, at_m: float) -> float:
        before = max(bisect_left(self.positions_m, at_m), 1) - 1
        further_m = at_m - self.positions_m[before]
        return self.times_s[before] + _duration_s(further_m, self.speeds_ms[before], self.speed_ms(at_m))


def _duration_s(distance_m: float, from_ms: float, to_ms: float) -> float:
    return 2 * distance_m / (from_ms + to_ms) if distance_m > 0 else 0


def ceilings_ms(segments: Segments, brake_ms2: float, exit_ms: float) -> list[float]:
    """The highest speed at the start of each segment, and last at the end, from which every limit ahead can be met."""
    ceilings = [min(exit_ms, segments[-1].limit_ms)]
    for segment in reversed(segments):
        leaves_ms = min(ceilings[-1], segment.limit_ms)
        ceilings.append(min(segment.limit_ms, math.sqrt(leaves_ms**2 + 2 * brake_ms2 * segment.length_m)))
    return ceilings[::-1]


def fastest(traction: Traction, segments: Segments, entry_ms: float, exit_ms: float) -> Curve:
    """Entering and leaving no faster than these speeds. The segments may begin part of the way along a section."""
    ceilings = ceilings_ms(segments, traction.brake_ms2, exit_ms)
    positions_m = [segments[0].start_m]
    speeds_ms = [min(entry_ms, ceilings[0])]
    for segment, ceiling_ms in zip(segments, ceilings[1:], strict=True):
        for at_m, speed_ms in _through(traction, segment, speeds_ms[-1], min(ceiling_ms, segment.limit_ms)):
            positions_m.append(at_m)
            speeds_ms.append(speed_ms)
    return Curve(positions_m, speeds_ms)


def _through(traction: Traction, segment: Segment, speed_ms: float, exit_ms: float) -> Iterator[tuple[float, float]]:
    """Position and speed, point by point. It works in squared speeds, in which limits and braking are straight.

    Every step ends beyond the one before it, however short it is.
    """
    at_m, end_m, limit_ms = segment.start_m, segment.end_m, segment.limit_ms
    brake_ms2, permille, steepening = traction.brake_ms2, segment.resistance_permille, segment.steepening
    brakes_at_m = end_m - (limit_ms**2 - exit_ms**2) / (2 * brake_ms2)
    has_met_ceiling = False
    while at_m < end_m:
        if at_m < brakes_at_m:
            until_m, until_ms, ceiling_ms2, ceiling = brakes_at_m, limit_ms, 0.0, limit_ms**2
        else:
            until_m, until_ms, ceiling_ms2 = end_m, exit_ms, -brake_ms2
            ceiling = exit_ms**2 + 2 * brake_ms2 * (end_m - at_m)
        room = ceiling - speed_ms**2
        # Under hard braking, rounding the position leaves room that no step is short enough to use.
        is_at_ceiling = has_met_ceiling or room <= _NOISE * ceiling
        has_met_ceiling = False
        if steepening:
            permille = segment.permille_at(at_m)
        follows_m = 0.0
        if is_at_ceiling and traction.acceleration_ms2(speed_ms, permille) >= ceiling_ms2:
            follows_m = math.inf
            if steepening > 0:
                # It follows the ceiling only until its force runs short.
                follows_m = (traction.steepest_permille(speed_ms, ceiling_ms2) - permille) / steepening
        if follows_m >= until_m - at_m:
            at_m, speed_ms = until_m, until_ms
        elif follows_m > _LEAST_STEP_M:
            at_m, speed_ms = at_m + follows_m, math.sqrt(ceiling + 2 * ceiling_ms2 * follows_m)
        else:
            step_m, accel_ms2 = _step(traction, segment, at_m, speed_ms, until_m - at_m)
            if accel_ms2 > ceiling_ms2 and not is_at_ceiling and 2 * (accel_ms2 - ceiling_ms2) * step_m >= room:
                # It meets the ceiling within this step, and then follows it.
                step_m = room / (2 * (accel_ms2 - ceiling_ms2))
                speed_ms = min(math.sqrt(speed_ms**2 + 2 * accel_ms2 * step_m), limit_ms)
                has_met_ceiling = True
            else:
                squared = min(speed_ms**2 + 2 * accel_ms2 * step_m, ceiling + 2 * ceiling_ms2 * step_m)
                speed_ms = math.sqrt(max(squared, 0))
            at_m = until_m if step_m >= until_m - at_m else max(at_m + step_m, math.nextafter(at_m, until_m))
        yield at_m, speed_ms
    if speed_ms > exit_ms:
        # Braking at once takes no distance at all.
        yield end_m, exit_ms


def _step(traction: Traction, segment: Segment, at_m: float, speed_ms: float, most_m: float) -> tuple[float, float]:
    """How far to go at full effort, and the mean acceleration over that distance."""
    if traction.is_constant:
        return most_m, traction.most_ms2
    permille = segment.permille_at(at_m)
    accel_ms2 = traction.acceleration_ms2(speed_ms, permille)
    if speed_ms <= _CRAWL_MS and accel_ms2 <= _LEAST_MS2:
        raise Stalled(at_m, segment, is_restart=speed_ms == 0)
    # The speed never falls to nothing within a step, so a stall is always seen at the start of the next.
    change_ms = min(_STEP_MS, abs(accel_ms2) * _STEP_S, speed_ms / 2 if accel_ms2 < 0 else math.inf)
    change_ms = math.copysign(change_ms, accel_ms2)
    mean_ms = speed_ms + change_ms / 2
    mean_ms2 = traction.acceleration_ms2(mean_ms, permille)
    step_s = min(change_ms / mean_ms2, _STEP_S) if change_ms * mean_ms2 > 0 else _STEP_S
    step_m = mean_ms * step_s
    if segment.steepening:
        return _step_on_changing_gradient(traction, segment, at_m, speed_ms, min(step_m, most_m))
    if step_m > most_m:
        end_ms = math.sqrt(max(speed_ms**2 + 2 * mean_ms2 * most_m, 0))
        return most_m, traction.acceleration_ms2((speed_ms + end_ms) / 2, permille)
    return step_m, mean_ms2


def _step_on_changing_gradient(
    traction: Traction, segment: Segment, at_m: float, speed_ms: float, step_m: float
) -> tuple[float, float]:
    """The gradient half way is the mean of the step. The step is halved until the speed changes little enough."""
    while True:
        permille = segment.permille_at(at_m + step_m / 2)
        squared = speed_ms**2 + 2 * traction.acceleration_ms2(speed_ms, permille) * step_m
        if (squared > speed_ms**2 / 4 and abs(math.sqrt(squared) - speed_ms) <= 2 * _STEP_MS) or step_m < _LEAST_STEP_M:
            return step_m, traction.acceleration_ms2((speed_ms + math.sqrt(max(squared, 0))) / 2, permille)
        step_m /= 2


def work_j(traction: Traction, segments: Segments, curve: Curve) -> float:
    """The work of traction at the wheel. Braking gives none back."""
    ends_m = [segment.end_m for segment in segments]
    total_j = 0.0
    for (from_m, to_m), (from_ms, to_ms) in zip(pairwise(curve.positions_m), pairwise(curve.speeds_ms), strict=True):
        segment = segments[min(bisect_left(ends_m, (from_m + to_m) / 2), len(segments) - 1)]
        mean_ms = math.sqrt((from_ms**2 + to_ms**2) / 2)
        gained_j = traction.inertia_kg * (to_ms**2 - from_ms**2) / 2
        first_j = gained_j + traction.resistance_n(mean_ms, segment.permille_at(from_m)) * (to_m - from_m)
        last_j = gained_j + traction.resistance_n(mean_ms, segment.permille_at(to_m)) * (to_m - from_m)
        total_j += _mean_above_zero(first_j, last_j)
    return total_j


def _mean_above_zero(first: float, last: float) -> float:
    """Of a value that changes steadily, with what lies below zero taken as zero."""
    low, high = sorted((first, last))
    if low >= 0:
        return (low + high) / 2
    return high**2 / (2 * (high - low)) if high > 0 else 0
