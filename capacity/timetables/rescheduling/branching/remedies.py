"""The remedies for a conflict. Every timetable takes one of them, so to try them all leaves none out."""

from typing import NamedTuple

from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.conflicts import NO_RESOURCE, DraftConflict
from capacity.timetables.rescheduling.branching.drafts import (
    EITHER,
    NO_VISIT,
    PASSES,
    STOPS,
    DraftTimes,
    LooseInstant,
)
from capacity.timetables.rescheduling.branching.holds import DraftHolds
from capacity.timetables.rescheduling.branching.times import EarliestTimes
from railsim.compiling.objects import compiled


class Remedy(NamedTuple):
    """A decision of some `kind`. Where it makes one hold follow another, that is `missing_s` too early as yet."""

    missing_s: int
    kind: int
    subject: int
    value: int


# The subject is a hold that follows the value; a choice that keeps those options; or the visit before a run.
_FOLLOWS, _KEEPS, _RUNS_AT_LEAST, _RUNS_AT_MOST = range(4)


@compiled
class Remedies:
    """`listed` has those of one conflict."""

    listed: list[Remedy]
    _times: EarliestTimes
    _holds: DraftHolds

    def __init__(self, times: EarliestTimes, holds: DraftHolds) -> None:
        self.listed = []
        self._times = times
        self._holds = holds

    def list_for(self, conflict: DraftConflict) -> None:
        """The mildest comes first. There are none if later decisions have already ended the conflict."""
        self.listed.clear()
        if conflict.resource == NO_RESOURCE:
            self._offer_stop(conflict.visit)
            return
        resource = self._holds.resources[conflict.resource]
        end = conflict.first + resource.capacity + 1
        for position in range(conflict.first, end):
            leader = resource.crowds[position]
            on = self._holds.all[leader].on
            if self._times.now.choices[on.choice] & ~on.option:
                self.listed.append(Remedy(0, _KEEPS, on.choice, ~on.option))
            for other_position in range(conflict.first, end):
                follower = resource.crowds[other_position]
                if leader == follower:
                    continue
                missing_s = self._holds.surely_missing_s(self._times.now, leader, follower)
                if missing_s <= 0:
                    self._offer_what_is_open(leader, follower)
                    return
                self.listed.append(Remedy(missing_s, _FOLLOWS, follower, leader))
        self.listed.sort()

    def take(self, remedy: Remedy) -> bool:
        """False if it fails."""
        if remedy.kind == _FOLLOWS:
            return self._put_in_order(remedy.value, remedy.subject)
        if remedy.kind == _KEEPS:
            return self._times.narrow(remedy.subject, remedy.value)
        if remedy.kind == _RUNS_AT_LEAST:
            return self._times.limit_run(remedy.subject, remedy.value, EVER_S)
        return self._times.limit_run(remedy.subject, 0, remedy.value)

    def is_taken_in(self, draft: DraftTimes, remedy: Remedy) -> bool:
        """The draft has no open choices."""
        if remedy.kind == _FOLLOWS:
            are_held = self._holds.is_held(draft, remedy.value) and self._holds.is_held(draft, remedy.subject)
            return are_held and self._holds.follows(draft, remedy.value, remedy.subject)
        if remedy.kind == _KEEPS:
            return draft.choices[remedy.subject] & remedy.value != 0
        if remedy.kind == _RUNS_AT_LEAST:
            return draft.run_s(remedy.subject) >= remedy.value
        return draft.run_s(remedy.subject) <= remedy.value

    def _put_in_order(self, leader: int, follower: int) -> bool:
        """Both then keep to the track or platform that they meet on."""
        for on in (self._holds.all[leader].on, self._holds.all[follower].on):
            if not self._times.narrow(on.choice, on.option):
                return False
        for edge in range(len(self._holds.all[leader].edges)):
            if not self._times.require(self._holds.precedence(leader, follower, edge)):
                return False
        return True

    def _offer_what_is_open(self, leader: int, follower: int) -> None:
        """One follows the other by their sure times, but not by their likely ones. First settle why they differ."""
        self.listed.clear()
        now = self._times.now
        for edge in range(len(self._holds.all[leader].edges)):
            precedence = self._holds.precedence(leader, follower, edge)
            for instant in (precedence.awaited, precedence.waiting):
                if not now.is_understated(instant):
                    continue
                if now.open_stop_of(instant) == NO_VISIT:
                    self._offer_run(instant)
                else:
                    self._offer_stop(now.open_stop_of(instant))
                return

    def _offer_stop(self, visit: int) -> None:
        if self._times.now.choices[visit] == EITHER:
            self.listed.append(Remedy(0, _KEEPS, visit, STOPS))
            self.listed.append(Remedy(0, _KEEPS, visit, PASSES))

    def _offer_run(self, instant: LooseInstant) -> None:
        """Split the running times that are open where the train's own is, so that it lies at an end of both parts.

        A tail that clears beyond the next station does so sooner if the train leaves later and runs faster. How much
        faster is enough is found by halving.
        """
        visit = instant.visit
        now = self._times.now
        own = instant.shares[now.likely_case(visit)]
        least_s = self._times.gap_after(2 * visit + 1).least_s
        split_s = (least_s + now.run_s(visit) + 1) // 2 if own.share > own.of else now.run_s(visit)
        split_s = max(split_s, least_s + 1)
        self.listed.append(Remedy(0, _RUNS_AT_LEAST, visit, split_s))
        self.listed.append(Remedy(0, _RUNS_AT_MOST, visit, split_s - 1))
