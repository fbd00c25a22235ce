"""What is still wrong with the earliest times: trains in each other's way, and stops that the times do not suit."""

from typing import NamedTuple

from capacity.timetables.rescheduling.branching.drafts import (
    CLOCK,
    NO_VISIT,
    DraftTimes,
)
from capacity.timetables.rescheduling.branching.holds import NO_DUTY, DraftHolds, DraftResource
from capacity.timetables.rescheduling.branching.times import EarliestTimes, OptionPrecedence
from railsim.compiling.objects import compiled

NO_RESOURCE = -1
# So many looks for a change, or holds in a sweep, take about as long as to put back one event, which is a step of work.
_LOOKS_PER_STEP = 4
_HOLDS_PER_STEP = 2


class DraftConflict(NamedTuple):
    """One hold too many for a resource, from `first` on in its `crowds`. With no resource, it is an open stop."""

    visit: int
    resource: int
    first: int


@compiled
class ConflictFinder:
    """It takes each open choice to have its likely option, and looks again only where something has changed."""

    times: EarliestTimes
    conflicts: list[DraftConflict]
    holds: DraftHolds
    _holds_by_choice: list[list[int]]  # those that are timed from a visit, or that go with a track or platform
    _starts_s: list[int]
    _frees_s: list[int]
    _is_held: list[bool]
    _open_stops: list[int]  # for each visit, one whose likely option does not suit its stay or run
    _slow_runs: list[OptionPrecedence]
    _seen: DraftTimes
    _present: list[int]

    def __init__(self, times: EarliestTimes, holds: DraftHolds) -> None:
        self.times = times
        self.conflicts = []
        self.holds = holds
        self._holds_by_choice = [[] for _ in times.now.choices]
        for number, hold in enumerate(holds.all):
            holds.resources[hold.resource].holds.append(number)
            for choice in {hold.start.visit, hold.free.visit, hold.on.choice}:
                self._holds_by_choice[choice].append(number)
        for resource in holds.resources:
            resource.holds.sort(key=lambda number: times.now.times_s[2 * holds.all[number].start.visit])
        self._starts_s = [0] * len(holds.all)
        self._frees_s = [0] * len(holds.all)
        self._is_held = [False] * len(holds.all)
        self._open_stops = [NO_VISIT] * (len(times.now.times_s) // 2)
        self._slow_runs = [own for costs in times.costs for own in costs.precedences]
        # No choice is without options, so everything is looked at the first time.
        self._seen = DraftTimes(list(times.now.times_s), [0] * len(times.now.choices))
        self._present = []

    def find(self) -> None:
        """Fill `conflicts`."""
        self._catch_up()
        self.conflicts.clear()
        for number in range(len(self.holds.resources)):
            resource = self.holds.resources[number]
            if resource.is_stale:
                self._sort(resource.holds)
                self._find_crowds(resource)
                resource.is_stale = False
            for first in range(0, len(resource.crowds), resource.capacity + 1):
                self.conflicts.append(DraftConflict(self._last_visit(resource, first), number, first))
        for visit in self._open_stops:
            if visit != NO_VISIT:
                self.conflicts.append(DraftConflict(visit, NO_RESOURCE, 0))
        now = self.times.now
        for choice, option, run in self._slow_runs:
            # A run under a speed restriction takes longer still if it begins or ends with a stop.
            if now.choices[choice] == option and now.likely_s(run.awaited) + run.gap_s > now.likely_s(run.waiting):
                self.conflicts.append(DraftConflict(now.open_stop_of(run.awaited), NO_RESOURCE, 0))

    def _last_visit(self, resource: DraftResource, first: int) -> int:
        """That of the train which comes last to a crowd."""
        visit = CLOCK
        for position in range(first, first + resource.capacity + 1):
            hold = self.holds.all[resource.crowds[position]]
            if hold.duty != NO_DUTY:
                visit = hold.start.visit
        return visit

    def _catch_up(self) -> None:
        times = self.times
        visits = len(self._open_stops)
        next_has_changed = self._notice_visit(visits - 1)
        for visit in range(visits - 2, -1, -1):
            has_changed = self._notice_visit(visit)
            if has_changed or next_has_changed:
                self._open_stops[visit] = self._unsuited_stop(visit)
                self._retime_holds(visit)
            next_has_changed = has_changed
        for choice in range(visits, len(times.now.choices)):
            if self._seen.choices[choice] != times.now.choices[choice]:
                self._seen.choices[choice] = times.now.choices[choice]
                self._retime_holds(choice)
        times.work += len(times.now.choices) // _LOOKS_PER_STEP

    def _notice_visit(self, visit: int) -> bool:
        """Whether it has changed since the last look."""
        now = self.times.now
        seen = self._seen
        has_changed = seen.choices[visit] != now.choices[visit]
        seen.choices[visit] = now.choices[visit]
        for event in range(2 * visit, 2 * visit + 2):
            has_changed |= seen.times_s[event] != now.times_s[event]
            seen.times_s[event] = now.times_s[event]
        return has_changed

    def _unsuited_stop(self, visit: int) -> int:
        times = self.times
        if times.keeps_gaps(visit, times.now.likely_case(visit)):
            return NO_VISIT
        return visit + 1 if times.keeps_gaps(visit, times.now.half_sure_case(visit)) else visit

    def _retime_holds(self, choice: int) -> None:
        for number in self._holds_by_choice[choice]:
            hold = self.holds.all[number]
            self._starts_s[number] = self.times.now.likely_s(hold.start)
            self._frees_s[number] = self.times.now.likely_s(hold.free)
            self._is_held[number] = self.holds.is_held(self.times.now, number)
            self.holds.resources[hold.resource].is_stale = True
            self.times.work += 1

    def _sort(self, holds: list[int]) -> None:
        """By insertion, since they are nearly in order."""
        starts_s = self._starts_s
        for unsorted in range(1, len(holds)):
            number = holds[unsorted]
            position = unsorted
            while position and starts_s[holds[position - 1]] > starts_s[number]:
                holds[position] = holds[position - 1]
                position -= 1
            holds[position] = number

    def _find_crowds(self, resource: DraftResource) -> None:
        present = self._present
        present.clear()
        resource.crowds.clear()
        self.times.work += len(resource.holds) // _HOLDS_PER_STEP
        for number in resource.holds:
            if not self._is_held[number]:
                continue
            self._drop_those_gone_by(self._starts_s[number])
            for first in range(len(present) - resource.capacity + 1):
                self._note_if_crowded(resource, first, number)
            present.append(number)

    def _drop_those_gone_by(self, time_s: int) -> None:
        present = self._present
        kept = 0
        for number in present:
            if self._frees_s[number] > time_s:
                present[kept] = number
                kept += 1
        while len(present) > kept:
            present.pop()

    def _note_if_crowded(self, resource: DraftResource, first: int, newcomer: int) -> None:
        """With as many of those present as fill the resource, from the `first` on."""
        has_train = self.holds.all[newcomer].duty != NO_DUTY
        for position in range(first, first + resource.capacity):
            if not self.holds.clash(self.times.now, self._present[position], newcomer):
                return
            has_train |= self.holds.all[self._present[position]].duty != NO_DUTY
            for earlier in range(first, position):
                if not self.holds.clash(self.times.now, self._present[earlier], self._present[position]):
                    return
        if has_train:
            for position in range(first, first + resource.capacity):
                resource.crowds.append(self._present[position])
            resource.crowds.append(newcomer)
