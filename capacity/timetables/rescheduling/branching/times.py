"""The earliest times that the decisions so far allow. A decision can only make them later, so their score is a bound.

The visits of all duties are numbered in one row: event 2i is the arrival at visit i, and 2i + 1 the departure. Visit 0
is the clock, which stands at zero. A choice is a set of options, one to a bit, of which the lowest is preferred. Choice
i is whether the train stops at visit i, and those of tracks and platforms come after the visits.
"""

from typing import NamedTuple

from capacity.timetables.rescheduling.duties import Score
from railsim.compiling.objects import compiled

CLOCK = 0
PASSES, STOPS, EITHER = 1, 2, 3
NO_VISIT = -1
_PREFERRED = 1
_NO_CEILING = Score(delay=1 << 62, change_s=0)


class Offsets(NamedTuple):
    """Seconds from the three events of a visit and the run beyond it."""

    arrival_s: int
    departure_s: int
    next_arrival_s: int


class LooseInstant(NamedTuple):
    """A moment in a journey, with its `offsets` for each case of stopping.

    If it `is_awaited` by another train, it is no earlier than any of the three. Or else it is no later than any.
    """

    visit: int
    offsets: list[Offsets]
    is_awaited: bool


class Gap(NamedTuple):
    """The time from one event to the next."""

    least_s: int
    most_s: int


class Precedence(NamedTuple):
    awaited: LooseInstant
    waiting: LooseInstant
    gap_s: int


class OptionPrecedence(NamedTuple):
    """It holds once its choice has only this option left."""

    option: int
    precedence: Precedence


class ChoiceCosts(NamedTuple):
    """To give up the preferred option counts as `change_s`. Other options may bring `precedences`."""

    change_s: int
    precedences: list[OptionPrecedence]


class Checkpoint(NamedTuple):
    """What `EarliestTimes` needs to go back."""

    score: Score
    time_changes: int
    choice_changes: int
    precedences: int


class _Change(NamedTuple):
    position: int
    before: int


@compiled
def case_of(here: int, at_next: int) -> int:
    """The number of a case of stopping, at a visit and at the one after it."""
    return 3 * (here - 1) + at_next - 1


@compiled
class DraftTimes:
    """Times and choices. Where a choice is still open, its likely option is the one that goes with these times."""

    times_s: list[int]
    choices: list[int]

    def __init__(self, times_s: list[int], choices: list[int]) -> None:
        self.times_s = times_s
        self.choices = choices

    def likely_stop(self, visit: int) -> int:
        if self.choices[visit] != EITHER:
            return self.choices[visit]
        return STOPS if self.times_s[2 * visit + 1] > self.times_s[2 * visit] else PASSES

    def likely_option(self, choice: int) -> int:
        if 2 * choice < len(self.times_s):
            return self.likely_stop(choice)
        return self.choices[choice] & -self.choices[choice]

    def sure_case(self, visit: int) -> int:
        return case_of(self.choices[visit], self.choices[visit + 1])

    def half_sure_case(self, visit: int) -> int:
        return case_of(self.likely_stop(visit), self.choices[visit + 1])

    def likely_case(self, visit: int) -> int:
        return case_of(self.likely_stop(visit), self.likely_stop(visit + 1))

    def sure_s(self, instant: LooseInstant) -> int:
        """However the open choices are made."""
        return self._time_s(instant, self.sure_case(instant.visit))

    def likely_s(self, instant: LooseInstant) -> int:
        return self._time_s(instant, self.likely_case(instant.visit))

    def open_stop_of(self, instant: LooseInstant) -> int:
        """A visit whose open choice keeps an instant's likely time from being sure."""
        half_sure_s = self._time_s(instant, self.half_sure_case(instant.visit))
        if half_sure_s != self.sure_s(instant):
            return instant.visit
        return instant.visit + 1 if half_sure_s != self.likely_s(instant) else NO_VISIT

    def _time_s(self, instant: LooseInstant, case: int) -> int:
        offsets = instant.offsets[case]
        by_arrival_s = self.times_s[2 * instant.visit] + offsets.arrival_s
        by_departure_s = self.times_s[2 * instant.visit + 1] + offsets.departure_s
        by_next_arrival_s = self.times_s[2 * instant.visit + 2] + offsets.next_arrival_s
        if instant.is_awaited:
            return max(by_arrival_s, by_departure_s, by_next_arrival_s)
        return min(by_arrival_s, by_departure_s, by_next_arrival_s)


class EventLimits(NamedTuple):
    """An event is due by `last_s`, and each second of it costs `weight`. `gaps` has that to the next, for each case."""

    last_s: int
    weight: int
    gaps: list[Gap]


@compiled
class EarliestTimes:
    """The times `now`, as decisions are taken and undone. `work` counts the effort of the whole search.

    A decision fails if it breaks a limit, or takes the score up to the `ceiling`. The caller must then go back.
    """

    now: DraftTimes
    ceiling: Score
    work: int
    _delay: int
    _change_s: int
    _last_s: list[int]
    _weights: list[int]
    _gaps: list[list[Gap]]
    _costs: list[ChoiceCosts]
    _precedences: list[Precedence]
    _awaiting: list[list[Precedence]]  # by the visit that is awaited
    _time_changes: list[_Change]
    _choice_changes: list[_Change]
    _breaks_limit: bool

    def __init__(self, first: DraftTimes, score: Score, limits: list[EventLimits], costs: list[ChoiceCosts]) -> None:
        """The `first` times have this `score`, and must keep their own gaps."""
        self.now = first
        self.ceiling = _NO_CEILING
        self.work = 0
        self._delay, self._change_s = score
        self._last_s = [own.last_s for own in limits]
        self._weights = [own.weight for own in limits]
        self._gaps = [own.gaps for own in limits]
        self._costs = costs
        self._precedences = []
        self._awaiting = [[] for _ in limits[::2]]
        self._time_changes = []
        self._choice_changes = []
        self._breaks_limit = False

    def score(self) -> Score:
        return Score(self._delay, self._change_s)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.score(), len(self._time_changes), len(self._choice_changes), len(self._precedences))

    def go_back(self, checkpoint: Checkpoint) -> None:
        while len(self._time_changes) > checkpoint.time_changes:
            change = self._time_changes.pop()
            self.now.times_s[change.position] = change.before
        while len(self._choice_changes) > checkpoint.choice_changes:
            change = self._choice_changes.pop()
            self.now.choices[change.position] = change.before
        while len(self._precedences) > checkpoint.precedences:
            self._awaiting[self._precedences.pop().awaited.visit].pop()
        self._delay = checkpoint.score.delay
        self._change_s = checkpoint.score.change_s
        self._breaks_limit = False

    def require(self, precedence: Precedence) -> bool:
        """If the wait comes round to put back what is awaited, it is a circular wait, and fails."""
        awaited = precedence.awaited
        self._precedences.append(precedence)
        self._awaiting[awaited.visit].append(precedence)
        arrival = 2 * awaited.visit
        awaited_s = self.now.sure_s(awaited)
        offsets = awaited.offsets[self.now.sure_case(awaited.visit)]
        arrival_due_s = self._make_due(arrival, awaited_s - offsets.arrival_s)
        departure_due_s = self._make_due(arrival + 1, awaited_s - offsets.departure_s)
        next_arrival_due_s = self._make_due(arrival + 2, awaited_s - offsets.next_arrival_s)
        settled = len(self._time_changes)
        self._wait(precedence)
        self._pass_on(settled)
        self._last_s[arrival] = arrival_due_s
        self._last_s[arrival + 1] = departure_due_s
        self._last_s[arrival + 2] = next_arrival_due_s
        return not self._has_failed()

    def narrow(self, choice: int, options: int) -> bool:
        """Keep only these of a choice's options. Some must be left."""
        before = self.now.choices[choice]
        left = before & options
        if left == before:
            return True
        self._choice_changes.append(_Change(choice, before))
        self.now.choices[choice] = left
        if before & ~left & _PREFERRED:
            self._change_s += self._costs[choice].change_s
        if choice < len(self._awaiting):
            self._retime_around(choice)
        for own in self._costs[choice].precedences:
            if own.option == left:
                self.require(own.precedence)
        return not self._has_failed()

    def keeps_gaps(self, visit: int, case: int) -> bool:
        """Whether the stay at a visit and the run beyond it suit a case of stopping."""
        for event in range(2 * visit, 2 * visit + 2):
            gap = self._gaps[event][case]
            if not gap.least_s <= self.now.times_s[event + 1] - self.now.times_s[event] <= gap.most_s:
                return False
        return True

    def _has_failed(self) -> bool:
        return self._breaks_limit or self.score() >= self.ceiling

    def _make_due(self, event: int, due_s: int) -> int:
        """Returns when it was due before."""
        before_s = self._last_s[event]
        self._last_s[event] = min(before_s, due_s)
        return before_s

    def _retime_around(self, visit: int) -> None:
        """To stop or to pass bears on the runs before and after."""
        settled = len(self._time_changes)
        for event in range(2 * visit - 2, 2 * visit + 3):
            self._keep_own_gaps(event)
        for precedence in self._precedences:
            if 0 <= visit - precedence.awaited.visit <= 1 or 0 <= visit - precedence.waiting.visit <= 1:
                self._wait(precedence)
        self._pass_on(settled)

    def _pass_on(self, settled: int) -> None:
        """Follow up each change of a time from this one on, and those that it causes."""
        while settled < len(self._time_changes) and not self._has_failed():
            event = self._time_changes[settled].position
            settled += 1
            self.work += 1
            self._keep_own_gaps(event)
            for precedence in self._awaiting[event // 2]:
                self._wait(precedence)
            if event % 2 == 0:
                for precedence in self._awaiting[event // 2 - 1]:
                    self._wait(precedence)

    def _keep_own_gaps(self, event: int) -> None:
        time_s = self.now.times_s[event]
        self._put_back(event + 1, time_s + self._gaps[event][self.now.sure_case(event // 2)].least_s)
        self._put_back(event - 1, time_s - self._gaps[event - 1][self.now.sure_case((event - 1) // 2)].most_s)

    def _wait(self, precedence: Precedence) -> None:
        until_s = self.now.sure_s(precedence.awaited) + precedence.gap_s
        visit = precedence.waiting.visit
        offsets = precedence.waiting.offsets[self.now.sure_case(visit)]
        self._put_back(2 * visit, until_s - offsets.arrival_s)
        self._put_back(2 * visit + 1, until_s - offsets.departure_s)
        self._put_back(2 * visit + 2, until_s - offsets.next_arrival_s)

    def _put_back(self, event: int, time_s: int) -> None:
        later_s = time_s - self.now.times_s[event]
        if later_s > 0:
            self._time_changes.append(_Change(event, self.now.times_s[event]))
            self.now.times_s[event] = time_s
            self._change_s += later_s
            self._delay += self._weights[event] * later_s
            if time_s > self._last_s[event]:
                self._breaks_limit = True
