"""Times and choices, some of which are still open, and what they make of the instants at which holds begin and end.

The visits of all duties are numbered in one row: event 2i is the arrival at visit i, and 2i + 1 the departure. Visit 0
is the clock, which stands at zero. A choice is a set of options, one to a bit, of which the lowest is preferred. Choice
i is whether the train stops at visit i, and those of tracks and platforms come after the visits.

An instant has a likely time, which it has if the trains run just so. It also has a sure time, which allows for every
way of stopping and every running time that is still open. Only sure times put a train back.
"""

from typing import NamedTuple

from capacity.timetables.model.jobs import EVER_S
from railsim.compiling.objects import compiled

CLOCK = 0
PASSES, STOPS, EITHER = 1, 2, 3
NO_VISIT = -1


class Gap(NamedTuple):
    """The time from one event to the next."""

    least_s: int
    most_s: int


ANY_GAP = Gap(-EVER_S, EVER_S)


class Offsets(NamedTuple):
    """Seconds from the three events of a visit and the run beyond it."""

    arrival_s: int
    departure_s: int
    next_arrival_s: int


class RunShare(NamedTuple):
    """`share` / `of` of the way through the run beyond a visit, plus `offset_s`. With no share, it says nothing."""

    share: int
    of: int
    offset_s: int


class LooseInstant(NamedTuple):
    """A moment in a journey, with its `offsets` and its share of the run for each case of stopping.

    If it `is_awaited` by another train, it is no earlier than any of the three offsets. Or else it is no later.
    """

    visit: int
    offsets: list[Offsets]
    shares: list[RunShare]
    is_awaited: bool


@compiled
def case_of(here: int, at_next: int) -> int:
    """The number of a case of stopping, at a visit and at the one after it."""
    return 3 * (here - 1) + at_next - 1


@compiled
def within_run(offsets: Offsets, own: RunShare, run: Gap, is_awaited: bool) -> Offsets:
    """The offsets of an instant, made as tight as they can be for a run that keeps these limits."""
    quick_s = own.offset_s + own.share * run.least_s // own.of
    slow_s = own.offset_s + own.share * run.most_s // own.of
    if is_awaited:
        departure_s = max(offsets.departure_s, min(quick_s, slow_s))
        next_arrival_s = max(offsets.next_arrival_s, min(quick_s - run.least_s, slow_s - run.most_s))
    else:
        departure_s = min(offsets.departure_s, max(quick_s, slow_s))
        next_arrival_s = min(offsets.next_arrival_s, max(quick_s - run.least_s, slow_s - run.most_s))
    return Offsets(offsets.arrival_s, departure_s, next_arrival_s)


@compiled
class DraftTimes:
    """`runs` has any limits that decisions have put on the run beyond each visit."""

    times_s: list[int]
    choices: list[int]
    runs: list[Gap]

    def __init__(self, times_s: list[int], choices: list[int]) -> None:
        self.times_s = times_s
        self.choices = choices
        self.runs = [ANY_GAP] * (len(times_s) // 2)

    def run_s(self, visit: int) -> int:
        return self.times_s[2 * visit + 2] - self.times_s[2 * visit + 1]

    def likely_stop(self, visit: int) -> int:
        if self.choices[visit] != EITHER:
            return self.choices[visit]
        return STOPS if self.times_s[2 * visit + 1] > self.times_s[2 * visit] else PASSES

    def likely_option(self, choice: int) -> int:
        if choice < len(self.runs):
            return self.likely_stop(choice)
        return self.choices[choice] & -self.choices[choice]

    def sure_case(self, visit: int) -> int:
        return case_of(self.choices[visit], self.choices[visit + 1])

    def half_sure_case(self, visit: int) -> int:
        return case_of(self.likely_stop(visit), self.choices[visit + 1])

    def likely_case(self, visit: int) -> int:
        return case_of(self.likely_stop(visit), self.likely_stop(visit + 1))

    def sure_offsets(self, instant: LooseInstant) -> Offsets:
        return self._offsets(instant, self.sure_case(instant.visit))

    def sure_s(self, instant: LooseInstant) -> int:
        return self._time_s(instant, self.sure_offsets(instant))

    def likely_s(self, instant: LooseInstant) -> int:
        case = self.likely_case(instant.visit)
        own = instant.shares[case]
        if own.share == 0:
            return self._time_s(instant, instant.offsets[case])
        return self.times_s[2 * instant.visit + 1] + own.share * self.run_s(instant.visit) // own.of + own.offset_s

    def is_understated(self, instant: LooseInstant) -> bool:
        """Whether its likely time is more in another train's way than its sure time."""
        later_s = self.likely_s(instant) - self.sure_s(instant)
        return later_s > 0 if instant.is_awaited else later_s < 0

    def open_stop_of(self, instant: LooseInstant) -> int:
        """A visit whose open choice bears on an instant's sure time, if there is one."""
        visit = instant.visit
        half_sure_s = self._time_s(instant, self._offsets(instant, self.half_sure_case(visit)))
        if half_sure_s != self.sure_s(instant):
            return visit
        if half_sure_s != self._time_s(instant, self._offsets(instant, self.likely_case(visit))):
            return visit + 1
        return NO_VISIT

    def _offsets(self, instant: LooseInstant, case: int) -> Offsets:
        run = self.runs[instant.visit]
        if run.least_s == ANY_GAP.least_s or instant.shares[case].share == 0:
            return instant.offsets[case]
        return within_run(instant.offsets[case], instant.shares[case], run, instant.is_awaited)

    def _time_s(self, instant: LooseInstant, offsets: Offsets) -> int:
        by_arrival_s = self.times_s[2 * instant.visit] + offsets.arrival_s
        by_departure_s = self.times_s[2 * instant.visit + 1] + offsets.departure_s
        by_next_arrival_s = self.times_s[2 * instant.visit + 2] + offsets.next_arrival_s
        if instant.is_awaited:
            return max(by_arrival_s, by_departure_s, by_next_arrival_s)
        return min(by_arrival_s, by_departure_s, by_next_arrival_s)
