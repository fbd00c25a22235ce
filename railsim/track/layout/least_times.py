"""The least time from each point of a journey to the next: what a late train can win back, and what not."""

from itertools import accumulate

from networks.clock import round_up
from networks.model.settings.delays import DelayLaws, Delays
from networks.occupancy.pattern import Move, Stairway
from networks.study import Study

# More time to spare than this in a stop is a planned wait, which a late train does not sit out.
_MOST_DAWDLING_S = 120


class LeastTimes:
    """Unless it `recovers`, a late train takes as long over each section as planned."""

    def __init__(self, study: Study, recovers: bool) -> None:
        self._study = study
        self._recovers = recovers

    def before_s(self, stairway: Stairway, number: int, planned_s: int, too_fast: dict[int, int]) -> int:
        """The least time from the point before. A train that is timed too fast cannot keep its plan."""
        point = stairway.pattern.points[number]
        if point.move is Move.DEPART:
            least_s = max(min(self._least_dwell_s(stairway, number), planned_s), self._turn_s(stairway, number))
            is_turn = stairway.train_at(number) is not stairway.train_at(max(number - 1, 0))
            spare_s = 0 if is_turn else min(max(planned_s - least_s, 0), _MOST_DAWDLING_S)
            return least_s + self._kept_s("dwell_recovery", stairway, number, spare_s)
        least_s = point.run_s if point.leg in too_fast else min(point.run_s, planned_s)
        spare_s = max(planned_s - least_s, 0)
        return least_s + (self._kept_s("run_recovery", stairway, number, spare_s) if self._recovers else spare_s)

    def _kept_s(self, setting: str, stairway: Stairway, number: int, spare_s: int) -> int:
        """The part of some spare time that a late train does not win back."""
        if not spare_s:
            return 0
        delays = self._study.settings.delays
        share: float = delays.value_of(setting, overrides_at(delays, stairway, number))
        return round((1 - share) * spare_s)

    def _turn_s(self, stairway: Stairway, point: int) -> int:
        """A vehicle needs its time to turn even where the plan allows less."""
        visit = stairway.pattern.points[point].visit
        turn_s = self._study.running.turn_s(stairway.pattern.station(visit))
        return turn_s if turn_s and (visit == len(stairway.pattern.legs) or visit in stairway.turns()) else 0

    def _least_dwell_s(self, stairway: Stairway, point: int) -> int:
        visit = stairway.pattern.points[point].visit
        station = stairway.pattern.station(visit)
        train = stairway.train_at(point)
        least_s = self._study.running.required_dwell_s(train.type, station, train.dwells)
        if train is not stairway.train_at(point - 1):
            least_s = max(least_s, round_up(self._study.settings.operation.turnaround_s))
        return least_s


def overrides_at(delays: Delays, stairway: Stairway, number: int) -> list[DelayLaws]:
    """The delay settings that apply to a train as it gets to one of its points."""
    if not delays.has_overrides:
        return []
    pattern = stairway.pattern
    point = pattern.points[number]
    leg = min(max(point.leg, 0), len(pattern.legs) - 1)
    step = (pattern.legs[leg].start, pattern.legs[leg].end)
    train = stairway.train_at(number)
    ends = accumulate(len(own.stations) - 1 for own in stairway.trains)
    last = next(end for end in ends if end > leg)
    ahead = [own.end for own in pattern.legs[leg:last]]
    station = step[1] if point.move is Move.SIGNAL else pattern.station(point.visit)
    return delays.applying_to(train.type.name, station, step, ahead)
