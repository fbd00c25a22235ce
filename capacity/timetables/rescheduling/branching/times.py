"""The earliest times that the decisions so far allow. A decision only makes them later, so their score is a bound."""

from typing import NamedTuple

from capacity.timetables.rescheduling.branching.drafts import DraftTimes, Gap, LooseInstant
from capacity.timetables.rescheduling.duties import Score
from railsim.compiling.objects import compiled

_PREFERRED = 1
_NO_CEILING = Score(delay=1 << 62, change_s=0)


class Precedence(NamedTuple):
    awaited: LooseInstant
    waiting: LooseInstant
    gap_s: int


class OptionPrecedence(NamedTuple):
    """It holds once its choice has only this option left."""

    choice: int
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
    run_changes: int
    precedences: int


class _Change(NamedTuple):
    position: int
    before: int


class _RunChange(NamedTuple):
    visit: int
    before: Gap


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
    costs: list[ChoiceCosts]
    _precedences: list[Precedence]
    _awaiting: list[list[Precedence]]  # by the visit that is awaited
    _time_changes: list[_Change]
    _choice_changes: list[_Change]
    _run_changes: list[_RunChange]
    _breaks_limit: bool

    def __init__(self, first: DraftTimes, score: Score, limits: list[EventLimits], costs: list[ChoiceCosts]) -> None:
        """No timetable has times before the `first`, which have this `score` and lie between two blank visits."""
        self.now = first
        self.ceiling = _NO_CEILING
        self.work = 0
        self._delay, self._change_s = score
        self._last_s = [own.last_s for own in limits]
        self._weights = [own.weight for own in limits]
        self._gaps = [own.gaps for own in limits]
        self.costs = costs
        self._precedences = []
        self._awaiting = [[] for _ in limits[::2]]
        self._time_changes = []
        self._choice_changes = []
        self._run_changes = []
        self._breaks_limit = False
        for event in range(2, len(limits) - 2):
            self._keep_own_gaps(event)
        self._pass_on(0)

    def score(self) -> Score:
        return Score(self._delay, self._change_s)

    def checkpoint(self) -> Checkpoint:
        return Checkpoint(
            score=self.score(),
            time_changes=len(self._time_changes),
            choice_changes=len(self._choice_changes),
            run_changes=len(self._run_changes),
            precedences=len(self._precedences),
        )

    def go_back(self, checkpoint: Checkpoint) -> None:
        while len(self._time_changes) > checkpoint.time_changes:
            change = self._time_changes.pop()
            self.now.times_s[change.position] = change.before
        while len(self._choice_changes) > checkpoint.choice_changes:
            change = self._choice_changes.pop()
            self.now.choices[change.position] = change.before
        while len(self._run_changes) > checkpoint.run_changes:
            run_change = self._run_changes.pop()
            self.now.runs[run_change.visit] = run_change.before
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
        offsets = self.now.sure_offsets(awaited)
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
            self._change_s += self.costs[choice].change_s
        if choice < len(self._awaiting):
            self._retime_around(choice)
        for own in self.costs[choice].precedences:
            if own.option == left:
                self.require(own.precedence)
        return not self._has_failed()

    def limit_run(self, visit: int, least_s: int, most_s: int) -> bool:
        """Keep the run beyond a visit within these limits too."""
        before = self.gap_after(2 * visit + 1)
        self._run_changes.append(_RunChange(visit, self.now.runs[visit]))
        self.now.runs[visit] = Gap(max(before.least_s, least_s), min(before.most_s, most_s))
        self._retime_around(visit)
        return not self._has_failed()

    def gap_after(self, event: int) -> Gap:
        gap = self._gaps[event][self.now.sure_case(event // 2)]
        if event % 2 == 0:
            return gap
        run = self.now.runs[event // 2]
        return Gap(max(gap.least_s, run.least_s), min(gap.most_s, run.most_s))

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
        """A decision at a visit bears on the runs before and after."""
        settled = len(self._time_changes)
        for event in range(2 * visit - 1, 2 * visit + 3):
            gap = self.gap_after(event)
            self._breaks_limit |= gap.least_s > gap.most_s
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
        self._put_back(event + 1, time_s + self.gap_after(event).least_s)
        self._put_back(event - 1, time_s - self.gap_after(event - 1).most_s)

    def _wait(self, precedence: Precedence) -> None:
        until_s = self.now.sure_s(precedence.awaited) + precedence.gap_s
        visit = precedence.waiting.visit
        offsets = self.now.sure_offsets(precedence.waiting)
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
