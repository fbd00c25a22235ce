"""A path's pattern: the points at which a train can be held, and its holds in terms of its arrivals and departures.

With times filled in, a pattern is a stairway: UIC 406's name for the blocking times of one train.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from networks.clock import round_down
from networks.model.trains import Train
from networks.occupancy.holds import Hold
from networks.occupancy.instant import Instant
from networks.occupancy.resources import Resource
from networks.occupancy.routing import Choice, Routing, slowed_passages
from networks.running.legs import Leg

NO_CHOICE = -1


class Move(IntEnum):
    ARRIVE = 0
    DEPART = 1
    SIGNAL = 2


class Point(NamedTuple):
    """A place where a train can be held: the entry to a station, its exit, or a block signal.

    `run_s` is the least time from the point before. A moving train needs the way clear `lead_s`
    before it gets here; being stopped here costs it `brake_s` before and `restart_s` after.
    Unless it `can_restart` here, it is taken to lose the time further back, and `restart_s` is that of the last
    point where it can. Under lineside signals, `seen_s` is the least time from the start of the leg to the signal
    that announces this one. After a stop here, the tail leaves the station `tail_s` later than it would on the move.
    """

    move: Move
    visit: int
    when: Instant
    run_s: int = 0
    lead_s: int = 0
    brake_s: int = 0
    restart_s: int = 0
    can_restart: bool = True
    seen_s: int | None = None
    tail_s: int = 0

    @property
    def claim(self) -> Instant:
        """From when the way must be clear. A train that is timetabled slowly takes longer from signal to signal."""
        if self.seen_s is None:
            return self.when._replace(offset_s=-self.lead_s)
        return self.when._replace(share=self.seen_s, offset_s=self.when.share - self.lead_s - self.seen_s)

    @property
    def leg(self) -> int:
        """The leg that it lies on: the one before an arrival, and the one after a departure."""
        return self.visit - 1 if self.move is Move.ARRIVE else self.visit


class PathHold(NamedTuple):
    """A hold before its times are known: claimed for point `first`, released once past point `last`.

    `choice` is the number of the path's choice of track or platform that it comes with, if any. `group` is the
    headway group of the train's type, where headways differ.
    """

    resource: Resource
    direction: int
    first: int
    last: int
    claim: Instant
    release: Instant
    choice: int = NO_CHOICE
    group: int = 0


@dataclass(frozen=True, eq=False)
class Pattern:
    """The points and holds of one path with one routing and choice of stops.

    Other stops change only the instants. `open_stops` are those of `Train`. At its `coupled` visits it splits or joins,
    and the track that it needs there is `shared`, and not among its `needs`.
    """

    legs: tuple[Leg, ...]
    stops: tuple[bool, ...]
    points: tuple[Point, ...]
    needs: tuple[PathHold, ...]
    choices: tuple[Choice, ...] = ()
    routing: Routing = ()
    open_stops: frozenset[int] = frozenset()
    coupled: frozenset[int] = frozenset()
    shared: tuple[PathHold, ...] = ()

    @cached_property
    def least_leads_s(self) -> list[int]:
        """For each point, the lead that a train needs however it runs. It claims its points in order.

        A timetable may round a running time down, so this and the least lags allow a second.
        """
        leads_s = [0]
        for point in self.points[1:]:
            leads_s.append(min(point.lead_s, leads_s[-1] + point.run_s))
        return [max(lead_s - 1, 0) for lead_s in leads_s]

    def least_lag_s(self, need: PathHold) -> int:
        """How long after passing a hold's last point the train gives it up, at the least."""
        release = need.release
        if not release.share:
            return release.offset_s
        last = self.points[need.last].when
        passed_s = last.share if last.event == release.event else release.of
        return max(release.share - passed_s - 1, 0) + release.offset_s

    def shared_at(self, visit: int) -> list[PathHold]:
        return [need for need in self.shared if self.points[need.first].visit == visit]

    def station(self, visit: int) -> str:
        return self.legs[visit].start if visit < len(self.legs) else self.legs[-1].end


@dataclass(frozen=True, eq=False)
class Stairway:
    """A timed journey: one train, or several that a vehicle forms without leaving the track."""

    trains: tuple[Train, ...]
    pattern: Pattern
    times_s: tuple[int, ...]

    def train_at(self, point: int) -> Train:
        """The train that the vehicle forms at a point. It changes between arrival and departure."""
        leg = self.pattern.points[point].leg
        for train in self.trains:
            leg -= len(train.stations) - 1
            if leg < 0:
                break
        return train

    def hold(self, need: PathHold, start_s: int, end_s: int) -> Hold:
        train = self.train_at(need.first) if len(self.trains) > 1 else self.trains[0]
        return Hold(need.resource, need.direction, start_s, end_s, train.name, self.trains[0].name, need.group)

    def holds(self) -> list[Hold]:
        times = self.times_s
        return [self.hold(need, need.claim.at(times), need.release.at(times)) for need in self.pattern.needs]

    def shifted(self, seconds: int) -> "Stairway":
        """Works may have it take other options at another time. This keeps the ones that it has."""
        trains = tuple(train.shifted(seconds) for train in self.trains)
        return Stairway(trains, self.pattern, tuple(time_s + seconds for time_s in self.times_s))

    def each_hold(self) -> Iterator[tuple[PathHold, Hold]]:
        """Each with the hold of the pattern that it comes from, and with its own part of any track that it shares."""
        for need in (*self.pattern.needs, *self.pattern.shared):
            yield need, self.hold(need, need.claim.at(self.times_s), need.release.at(self.times_s))

    def each_chosen_hold(self) -> Iterator[tuple[PathHold, Hold]]:
        """Only those that come with a choice."""
        for need in (*self.pattern.needs, *self.pattern.shared):
            if need.choice != NO_CHOICE:
                yield need, self.hold(need, need.claim.at(self.times_s), need.release.at(self.times_s))

    def turns(self) -> Iterator[int]:
        """The visits at which the vehicle reverses, or becomes another train."""
        legs = self.pattern.legs
        changes = set(accumulate(len(train.stations) - 1 for train in self.trains))
        for visit in range(1, len(legs)):
            if visit in changes or legs[visit - 1].start == legs[visit].end:
                yield visit

    def too_fast(self) -> Iterator[tuple[int, int]]:
        """Each leg timed faster than the train can run, with the seconds missing. Rounding down is allowed."""
        stops = self.pattern.stops
        for index, leg in enumerate(self.pattern.legs):
            timing = leg.timing(stops[index], stops[index + 1])
            run_s = self.times_s[2 * index + 2] - self.times_s[2 * index + 1]
            if run_s < round_down(timing.exact_s):
                yield index, timing.run_s - run_s

    def too_fast_for_works(self) -> Iterator[tuple[int, int]]:
        """The same for speed restrictions."""
        for passage in slowed_passages(self.pattern.choices):
            if missing_s := passage.missing_s(self.times_s, self.pattern.stops):
                yield passage.index, missing_s
