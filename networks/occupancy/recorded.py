"""The blocking times of trains whose times are the record of a day that ran.

A timetabled train spreads its spare time evenly. One that really ran may have lost it all at one signal, so a record
says when it passed each. It is then charged the least that it can have held: the approach to each signal at full
speed, and the time for its tail to clear after it.
"""

from collections.abc import Iterator
from itertools import accumulate, pairwise

from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold
from networks.occupancy.pattern import Move, Stairway
from networks.occupancy.routing import slowed_passages


class RecordedJourney:
    """The trains of one vehicle, each with a `record`. Where one was held, it had come up to the station to pass."""

    def __init__(self, occupancy: Occupancy, stairway: Stairway) -> None:
        self._stairway = stairway
        self._held: set[int] = set()
        signals_s: list[tuple[int, ...]] = []
        for train in stairway.trains:
            assert train.record
            self._held.update(len(signals_s) + visit for visit in train.record.held)
            signals_s += train.record.signals_s
        ran = stairway.pattern
        self._held -= {0, len(ran.legs)}
        booked = tuple(stop and visit not in self._held for visit, stop in enumerate(ran.stops))
        self._pattern = occupancy.pattern(ran.legs, booked, ran.routing, coupled=ran.coupled)
        self._passed_s = list(self._passings_s([iter(own) for own in signals_s]))

    def holds(self) -> Iterator[Hold]:
        pattern = self._pattern
        claims_s = list(accumulate(map(self._claim_s, range(len(pattern.points))), max))
        for need in pattern.needs:
            counts_from_passing = need.resource.rule.keeps_order or not need.resource.rule.keeps_trains_apart
            start_s = (self._passed_s if counts_from_passing else claims_s)[need.first]
            yield self._stairway.hold(need, start_s, self._left_s(need.last) + pattern.least_lag_s(need))

    def too_fast(self) -> Iterator[tuple[int, int]]:
        """Each leg with a block that is timed faster than the train can run, and the seconds missing."""
        for point, (before_s, passed_s) in zip(self._pattern.points[1:], pairwise(self._passed_s), strict=True):
            if passed_s - before_s < point.run_s - 1 and point.move is Move.SIGNAL:
                yield point.leg, point.run_s - (passed_s - before_s)

    def too_fast_for_works(self) -> Iterator[tuple[int, int]]:
        """A train that had set out when a speed restriction began ran on."""
        for passage in slowed_passages(self._pattern.choices):
            if missing_s := passage.missing_s(self._stairway.times_s, self._pattern.stops, if_entered_during=True):
                yield passage.index, missing_s

    def _passings_s(self, after_leaving_s: list[Iterator[int]]) -> Iterator[int]:
        """A signal whose time is not given is passed in proportion, as in a timetable."""
        times_s = self._stairway.times_s
        for point in self._pattern.points:
            stated_s = next(after_leaving_s[point.visit], None) if point.move is Move.SIGNAL else None
            yield point.when.at(times_s) if stated_s is None else times_s[2 * point.visit + 1] + stated_s

    def _claim_s(self, number: int) -> int:
        point = self._pattern.points[number]
        passed_s = self._passed_s[number]
        if point.move is Move.SIGNAL or point.visit not in self._held:
            return passed_s - self._pattern.least_leads_s[number]
        if point.move is Move.DEPART:
            return passed_s
        return passed_s - point.brake_s - self._pattern.least_leads_s[number]

    def _left_s(self, number: int) -> int:
        point = self._pattern.points[number]
        restarts = point.move is Move.DEPART and point.visit in self._held
        return self._passed_s[number] + (point.tail_s if restarts else 0)
