"""One path's way past a worksite that trains can still get by: on the wrong line, or slowly.

Whether a train has to depends on when it comes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from networks.clock import round_down
from networks.model.trains import Train
from networks.occupancy.instant import Instant
from networks.occupancy.resources import Resource
from networks.running.legs import Leg
from networks.running.running_times import stops_of

Step = tuple[str, str]


class WorkingHours(NamedTuple):
    start_s: int
    end_s: int


@dataclass(frozen=True, eq=False)
class Worksite:
    """Works that concern trains on these `steps`, each from a station to the next. They hold its `resource`."""

    steps: frozenset[Step]
    resource: Resource
    hours: tuple[WorkingHours, ...]

    def hours_during(self, start_s: int, end_s: int) -> list[WorkingHours]:
        return [own for own in self.hours if start_s < own.end_s and own.start_s < end_s]


@dataclass(frozen=True, eq=False)
class ClosedTrack(Worksite):
    """`track` is counted in the direction of its steps. On double track, a `lock` keeps opposing trains apart."""

    track: int
    is_sudden: bool
    lock: Resource | None

    def runs_through(self, station: str) -> bool:
        return sum(station in step for step in self.steps) > 1

    def instants(self, legs: range) -> tuple[Instant, Instant]:
        """From when and until when a train on that track must be clear of the works."""
        enters = Instant(2 * legs[0] + 1)
        return enters, enters._replace(offset_s=1) if self.is_sudden else Instant(2 * legs[-1] + 2)


class Timed(NamedTuple):
    """The trains of one vehicle. If they really ran, `wrong_line` has the legs that they ran there."""

    times_s: tuple[int, ...]
    stops: tuple[bool, ...]
    is_recorded: bool
    wrong_line: set[int]

    @classmethod
    def of(cls, trains: Sequence[Train]) -> "Timed":
        times_s: tuple[int, ...] = ()
        stops: tuple[bool, ...] = ()
        wrong_line: set[int] = set()
        for train in trains:
            if train.record:
                wrong_line.update(max(len(stops) - 1, 0) + visit for visit in train.record.wrong_line)
            times_s = times_s[:-1] + train.times_s[1:] if times_s else train.times_s
            dwells_s = (leaves - comes for comes, leaves in zip(train.arrivals_s, train.departures_s, strict=True))
            stops = stops[:-1] + stops_of(train.stations, dwells_s)
        return cls(times_s, stops, all(train.record for train in trains), wrong_line)


@dataclass(frozen=True, eq=False)
class WrongLinePassage:
    """Over these `legs`, a train whose own track is closed takes that of the other direction."""

    site: ClosedTrack
    legs: range

    def meets_works(self, timed: Timed) -> bool:
        """A train that really ran may have been on its own track after the works were due to start."""
        if timed.is_recorded and not timed.wrong_line.issuperset(self.legs):
            return False
        enters, leaves = self.site.instants(self.legs)
        return bool(self.site.hours_during(enters.at(timed.times_s), leaves.at(timed.times_s)))


@dataclass(frozen=True, eq=False)
class SlowPassage:
    """A leg that a speed restriction makes longer: one inside it, or one on which the train brakes for it or recovers.

    A train that is on the leg while the works last takes the `slowed` time. But it need not arrive later than if it had
    waited for them to end, so leaving earlier never makes it arrive later.
    """

    site: Worksite
    index: int
    usual: Leg
    slowed: Leg

    @property
    def legs(self) -> range:
        return range(self.index, self.index + 1)

    def instants(self, stops: Sequence[bool]) -> tuple[Instant, Instant]:
        """To run at the usual speed, a train must be clear of the works for that long before it arrives."""
        arrives = Instant(2 * self.index + 1, share=1, of=1)
        return arrives._replace(offset_s=-self.usual_s(*self.at_ends(stops))), Instant(2 * self.index + 2)

    def at_ends(self, stops: Sequence[bool]) -> Sequence[bool]:
        """Those of a path's stops that are at the two ends of its leg."""
        return stops[self.index : self.index + 2]

    def usual_s(self, from_stop: bool, to_stop: bool) -> int:
        return round_down(self.usual.timing(from_stop, to_stop).exact_s)

    def meets_works(self, timed: Timed) -> bool:
        """A train that really ran keeps clear of nothing. It is judged by its running time alone."""
        usual_s = self.usual_s(*self.at_ends(timed.stops))
        return timed.is_recorded or bool(self._hours_before(timed.times_s[2 * self.index + 2], usual_s))

    def arrival_s(self, leaves_s: int, arrives_s: int, usual_s: int, slowed_s: int) -> int:
        """The first time, from `arrives_s` on, at which a train with these two running times can arrive."""
        while arrives_s < leaves_s + slowed_s and (met := self._hours_before(arrives_s, usual_s)):
            arrives_s = min(leaves_s + slowed_s, met[0].end_s + usual_s)
        return arrives_s

    def missing_s(self, times_s: Sequence[int], stops: Sequence[bool], if_entered_during: bool = False) -> int:
        """By how much these times are too fast. Rounding down is allowed."""
        leaves_s, arrives_s = times_s[2 * self.index + 1 : 2 * self.index + 3]
        entered = self.site.hours_during(leaves_s, leaves_s + 1)
        if if_entered_during and not entered:
            return 0
        usual_s = self.usual_s(*self.at_ends(stops))
        slowed = self.slowed.timing(*self.at_ends(stops))
        if arrives_s - leaves_s >= round_down(slowed.exact_s):
            return 0
        if if_entered_during:
            return max(min(leaves_s + slowed.run_s, entered[0].end_s + usual_s) - arrives_s, 0)
        return self.arrival_s(leaves_s, arrives_s, usual_s, slowed.run_s) - arrives_s

    def _hours_before(self, arrives_s: int, usual_s: int) -> list[WorkingHours]:
        return self.site.hours_during(arrives_s - usual_s, arrives_s)
