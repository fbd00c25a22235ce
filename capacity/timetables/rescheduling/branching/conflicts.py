"""What is still wrong with the earliest times, and the remedies for it. Every timetable takes one of those remedies."""

from typing import NamedTuple

from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.drafts import (
    CLOCK,
    EITHER,
    NO_VISIT,
    PASSES,
    STOPS,
    DraftTimes,
    LooseInstant,
)
from capacity.timetables.rescheduling.branching.times import EarliestTimes, Precedence
from networks.occupancy.resources import Resource
from networks.occupancy.rules import BOTH_WAYS
from railsim.compiling.objects import compiled

# The owner of what is closed.
NO_DUTY = -1
_NO_RESOURCE = -1


class HoldEdge(NamedTuple):
    """One of a rule's successions: the instant that counts if the hold leads, and the one if it follows."""

    awaited: LooseInstant
    waiting: LooseInstant


class HoldOption(NamedTuple):
    choice: int
    option: int


# The clock always stands, so a hold that goes with this is always there.
ALWAYS = HoldOption(CLOCK, STOPS)


class DraftHold(NamedTuple):
    """A hold that a duty has `on` one option of one choice. `resource` and `duty` are numbers."""

    resource: int
    duty: int
    direction: int
    group: int
    on: HoldOption
    start: LooseInstant
    free: LooseInstant
    edges: list[HoldEdge]


class DraftConflict(NamedTuple):
    """One hold too many for a resource, from `first` on in its `crowds`. With no resource, it is an open stop."""

    visit: int
    resource: int
    first: int


class Remedy(NamedTuple):
    """A decision of some `kind`. Where it makes one hold follow another, that is `missing_s` too early as yet."""

    missing_s: int
    kind: int
    subject: int
    value: int


# The subject is a hold that follows the value; a choice that keeps those options; or the visit before a run.
_FOLLOWS, _KEEPS, _RUNS_AT_LEAST, _RUNS_AT_MOST = range(4)


@compiled
class DraftResource:
    """`holds` are in order of starting, and `crowds` has the holds of one conflict after another."""

    capacity: int
    is_pool: bool
    followers_share: bool
    gaps_s: list[list[int]]  # between like edges, by the groups of leader and follower
    holds: list[int]
    crowds: list[int]
    is_stale: bool

    def __init__(self, resource: Resource) -> None:
        rule = resource.rule
        groups = range(len(resource.headways_s) or 1)
        self.capacity = resource.capacity
        self.is_pool = rule.is_pool
        self.followers_share = rule.followers_share
        self.gaps_s = [[rule.successions(resource, one, other)[0].gap_s for other in groups] for one in groups]
        self.holds = []
        self.crowds = []
        self.is_stale = True


@compiled
class ConflictFinder:
    """It takes each open choice to have its likely option, and looks again only where something has changed."""

    times: EarliestTimes
    conflicts: list[DraftConflict]
    remedies: list[Remedy]
    _holds: list[DraftHold]
    _resources: list[DraftResource]
    _holds_by_choice: list[list[int]]  # those that are timed from a visit, or that go with a track or platform
    _starts_s: list[int]
    _frees_s: list[int]
    _is_held: list[bool]
    _open_stops: list[int]  # for each visit, one whose likely option does not suit its stay or run
    _seen: DraftTimes
    _present: list[int]

    def __init__(self, times: EarliestTimes, resources: list[DraftResource], holds: list[DraftHold]) -> None:
        self.times = times
        self.conflicts = []
        self.remedies = []
        self._holds = holds
        self._resources = resources
        self._holds_by_choice = [[] for _ in times.now.choices]
        for number, hold in enumerate(holds):
            resources[hold.resource].holds.append(number)
            for choice in {hold.start.visit, hold.free.visit, hold.on.choice}:
                self._holds_by_choice[choice].append(number)
        for resource in resources:
            resource.holds.sort(key=lambda number: times.now.times_s[2 * holds[number].start.visit])
        self._starts_s = [0] * len(holds)
        self._frees_s = [0] * len(holds)
        self._is_held = [False] * len(holds)
        self._open_stops = [NO_VISIT] * (len(times.now.times_s) // 2)
        # No choice is without options, so everything is looked at the first time.
        self._seen = DraftTimes(list(times.now.times_s), [0] * len(times.now.choices))
        self._present = []

    def find(self) -> None:
        """Fill `conflicts`."""
        self._catch_up()
        self.conflicts.clear()
        for number in range(len(self._resources)):
            resource = self._resources[number]
            if resource.is_stale:
                self._sort(resource.holds)
                self._find_crowds(resource)
                resource.is_stale = False
            for first in range(0, len(resource.crowds), resource.capacity + 1):
                visit = CLOCK
                for position in range(first, first + resource.capacity + 1):
                    visit = self._holds[resource.crowds[position]].start.visit or visit
                self.conflicts.append(DraftConflict(visit, number, first))
        for visit in self._open_stops:
            if visit != NO_VISIT:
                self.conflicts.append(DraftConflict(visit, _NO_RESOURCE, 0))

    def list_remedies(self, conflict: DraftConflict) -> None:
        """Fill `remedies`, the mildest first. There are none if later decisions have already ended the conflict."""
        self.remedies.clear()
        if conflict.resource == _NO_RESOURCE:
            self._offer_stop(conflict.visit)
            return
        resource = self._resources[conflict.resource]
        end = conflict.first + resource.capacity + 1
        for position in range(conflict.first, end):
            leader = resource.crowds[position]
            on = self._holds[leader].on
            if self.times.now.choices[on.choice] & ~on.option:
                self.remedies.append(Remedy(0, _KEEPS, on.choice, ~on.option))
            for other_position in range(conflict.first, end):
                follower = resource.crowds[other_position]
                if leader == follower:
                    continue
                missing_s = self._missing_s(self.times.now, leader, follower, True)
                if missing_s <= 0:
                    self._offer_what_is_open(leader, follower)
                    return
                self.remedies.append(Remedy(missing_s, _FOLLOWS, follower, leader))
        self.remedies.sort()

    def take(self, remedy: Remedy) -> bool:
        """False if it fails."""
        if remedy.kind == _FOLLOWS:
            return self._put_in_order(self._holds[remedy.value], self._holds[remedy.subject])
        if remedy.kind == _KEEPS:
            return self.times.narrow(remedy.subject, remedy.value)
        if remedy.kind == _RUNS_AT_LEAST:
            return self.times.limit_run(remedy.subject, remedy.value, EVER_S)
        return self.times.limit_run(remedy.subject, 0, remedy.value)

    def is_taken_in(self, draft: DraftTimes, remedy: Remedy) -> bool:
        """The draft has no open choices."""
        if remedy.kind == _FOLLOWS:
            are_held = self._has(draft, remedy.value) and self._has(draft, remedy.subject)
            return are_held and self._missing_s(draft, remedy.value, remedy.subject, False) <= 0
        if remedy.kind == _KEEPS:
            return draft.choices[remedy.subject] & remedy.value != 0
        if remedy.kind == _RUNS_AT_LEAST:
            return draft.run_s(remedy.subject) >= remedy.value
        return draft.run_s(remedy.subject) <= remedy.value

    def _put_in_order(self, leader: DraftHold, follower: DraftHold) -> bool:
        """Both then keep to the track or platform that they meet on."""
        times = self.times
        for on in (leader.on, follower.on):
            if not times.narrow(on.choice, on.option):
                return False
        gap_s = self._resources[leader.resource].gaps_s[leader.group][follower.group]
        for edge in range(len(leader.edges)):
            if not times.require(Precedence(leader.edges[edge].awaited, follower.edges[edge].waiting, gap_s)):
                return False
        return True

    def _has(self, draft: DraftTimes, number: int) -> bool:
        on = self._holds[number].on
        return draft.likely_option(on.choice) == on.option

    def _offer_what_is_open(self, leader: int, follower: int) -> None:
        """One follows the other by their sure times, but not by their likely ones. First settle why they differ."""
        self.remedies.clear()
        now = self.times.now
        for edge in range(len(self._holds[leader].edges)):
            for instant in (self._holds[leader].edges[edge].awaited, self._holds[follower].edges[edge].waiting):
                if not now.is_understated(instant):
                    continue
                if now.open_stop_of(instant) == NO_VISIT:
                    self._offer_run(instant)
                else:
                    self._offer_stop(now.open_stop_of(instant))
                return

    def _offer_stop(self, visit: int) -> None:
        if self.times.now.choices[visit] == EITHER:
            self.remedies.append(Remedy(0, _KEEPS, visit, STOPS))
            self.remedies.append(Remedy(0, _KEEPS, visit, PASSES))

    def _offer_run(self, instant: LooseInstant) -> None:
        """Split the running times that are open where the train's own is, so that it lies at an end of both parts.

        A tail that clears beyond the next station does so sooner if the train leaves later and runs faster. How much
        faster is enough is found by halving.
        """
        visit = instant.visit
        now = self.times.now
        own = instant.shares[now.likely_case(visit)]
        least_s = self.times.gap_after(2 * visit + 1).least_s
        split_s = (least_s + now.run_s(visit) + 1) // 2 if own.share > own.of else now.run_s(visit)
        split_s = max(split_s, least_s + 1)
        self.remedies.append(Remedy(0, _RUNS_AT_LEAST, visit, split_s))
        self.remedies.append(Remedy(0, _RUNS_AT_MOST, visit, split_s - 1))

    def _missing_s(self, draft: DraftTimes, leader: int, follower: int, for_sure: bool) -> int:
        """How much later one hold would have to be to follow another. It is 0 if it does."""
        ahead = self._holds[leader]
        behind = self._holds[follower]
        gap_s = self._resources[ahead.resource].gaps_s[ahead.group][behind.group]
        missing_s = 0
        for edge in range(len(ahead.edges)):
            awaited = ahead.edges[edge].awaited
            waiting = behind.edges[edge].waiting
            if for_sure:
                missing_s = max(missing_s, draft.sure_s(awaited) + gap_s - draft.sure_s(waiting))
            else:
                missing_s = max(missing_s, draft.likely_s(awaited) + gap_s - draft.likely_s(waiting))
        return missing_s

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
        times.work += len(times.now.choices) // 4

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
            hold = self._holds[number]
            self._starts_s[number] = self.times.now.likely_s(hold.start)
            self._frees_s[number] = self.times.now.likely_s(hold.free)
            self._is_held[number] = self._has(self.times.now, number)
            self._resources[hold.resource].is_stale = True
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
        self.times.work += len(resource.holds) // 2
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
        has_train = self._holds[newcomer].duty != NO_DUTY
        for position in range(first, first + resource.capacity):
            if not self._clash(resource, self._present[position], newcomer):
                return
            has_train |= self._holds[self._present[position]].duty != NO_DUTY
            for earlier in range(first, position):
                if not self._clash(resource, self._present[earlier], self._present[position]):
                    return
        if has_train:
            for position in range(first, first + resource.capacity):
                resource.crowds.append(self._present[position])
            resource.crowds.append(newcomer)

    def _clash(self, resource: DraftResource, one: int, other: int) -> bool:
        """A train that comes back is in its own way only on a station track."""
        if self._holds[one].duty == self._holds[other].duty and not resource.is_pool:
            return False
        direction = self._holds[one].direction
        if resource.followers_share and direction == self._holds[other].direction and direction != BOTH_WAYS:
            return False
        return (
            self._missing_s(self.times.now, one, other, False) > 0
            and self._missing_s(self.times.now, other, one, False) > 0
        )
