"""Duties as the tree sees them, and its drafts as timetables again.

Every timetable of the duties is a draft. Every draft is a timetable of them too, but for the track that coupled trains
share, which is left out.
"""

from collections.abc import Iterator, Sequence

from capacity.timetables.rescheduling.branching.conflicts import ConflictFinder
from capacity.timetables.rescheduling.branching.drafts import ANY_GAP, CLOCK, STOPS, DraftTimes
from capacity.timetables.rescheduling.branching.holds import (
    ALWAYS,
    DraftHolds,
    DraftResource,
)
from capacity.timetables.rescheduling.branching.instants import (
    STOPPINGS,
    gap_table,
    stop_options,
)
from capacity.timetables.rescheduling.branching.times import (
    ChoiceCosts,
    EarliestTimes,
    EventLimits,
    Precedence,
)
from capacity.timetables.rescheduling.branching.visits import SHORTEST_HOLD_S, DutyVisits, closed_hold
from capacity.timetables.rescheduling.duties import Duty, Timings, total
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import PathHold
from networks.occupancy.resources import Resource
from networks.occupancy.rules import BLOCK, BOTH_WAYS


class DutyRow:
    """The visits and choices of some duties, in one row between the clock and a blank visit. Others are left out."""

    def __init__(self, occupancy: Occupancy, duties: Sequence[Duty]) -> None:
        self._occupancy = occupancy
        self._visits: dict[Duty, DutyVisits] = {}
        first = CLOCK + 1
        first_choice = first + sum(len(duty.course.path) for duty in duties) + 1
        for duty in duties:
            self._visits[duty] = DutyVisits(duty, first, first_choice)
            first += len(duty.course.path)
            first_choice += len(duty.course.choices)

    def finder(self, promised: Timings) -> ConflictFinder:
        """With each duty as early as its vehicle and its links allow. No train may end later than is `promised`."""
        numbers: dict[Resource, int] = {}
        holds = []
        for number, visits in enumerate(self._visits.values()):
            for cases, on in visits.needs():
                holds.append(visits.hold(cases, numbers.setdefault(cases[0].resource, len(numbers)), number, on))
        holds += [closed_hold(own, numbers[own.resource]) for own in self._occupancy.works if own.resource in numbers]
        resources = list(map(DraftResource, numbers))
        for number, visits in enumerate(self._visits.values()):
            for event, start_s, end_s in visits.duty.blockages:
                way = Resource(BLOCK, place="", part="", gap_s=0)
                leaving = PathHold(way, BOTH_WAYS, 0, 0, Instant(event), Instant(event, offset_s=SHORTEST_HOLD_S))
                holds.append(visits.hold([leaving] * len(STOPPINGS), len(resources), number, ALWAYS))
                holds.append(closed_hold(Hold(way, BOTH_WAYS, start_s, end_s, "", ""), len(resources)))
                resources.append(DraftResource(way))
        return ConflictFinder(self._earliest_times(promised), DraftHolds(holds, resources))

    def draft(self, timings: Timings) -> DraftTimes:
        draft = DraftTimes(self._times_s(timings), self._open_choices())
        for duty, visits in self._visits.items():
            for visit in range(visits.first, visits.first + len(visits.gaps)):
                draft.choices[visit] = draft.likely_stop(visit)
            for number, option in enumerate(timings[duty].pattern.routing):
                on = visits.on(number, option)
                draft.choices[on.choice] = on.option
        return draft

    def timings(self, draft: DraftTimes) -> Timings:
        timings = {}
        for duty, visits in self._visits.items():
            times_s = draft.times_s[2 * visits.first : 2 * (visits.first + len(visits.gaps))]
            bits = draft.choices[visits.first_choice : visits.first_choice + len(visits.options)]
            chosen = tuple(options[bit.bit_length() - 1] for options, bit in zip(visits.options, bits, strict=True))
            timings[duty] = duty.stairway(times_s, chosen)
        return timings

    def _times_s(self, timings: Timings) -> list[int]:
        return [0, 0, *(time_s for duty in self._visits for time_s in timings[duty].times_s), 0, 0]

    def _open_choices(self) -> list[int]:
        stops = [stop_options(duty.course, visit) for duty in self._visits for visit in range(len(duty.course.path))]
        routings = [(1 << len(options)) - 1 for visits in self._visits.values() for options in visits.options]
        return [STOPS, *stops, STOPS, *routings]

    def _earliest_times(self, promised: Timings) -> EarliestTimes:
        alone = {duty: duty.alone for duty in self._visits}
        first = DraftTimes(self._times_s(alone), self._open_choices())
        fixed = [EventLimits(last_s=0, weight=0, gaps=gap_table((ANY_GAP,) * len(STOPPINGS)))] * 2
        limits = [own for visits in self._visits.values() for own in visits.limits(promised)]
        costs = [ChoiceCosts(0, [])] * (len(first.times_s) // 2)
        costs += [own for visits in self._visits.values() for own in visits.costs()]
        times = EarliestTimes(first, total(alone), [*fixed, *limits, *fixed], costs)
        for precedence in self._ties():
            times.require(precedence)
        return times

    def _ties(self) -> Iterator[Precedence]:
        """Each duty waits for its vehicle, and for the trains that it is linked to."""
        for duty, visits in self._visits.items():
            if duty.after in self._visits:
                ends = self._visits[duty.after].event(len(duty.after.ready_s) - 1, is_awaited=True)
                yield Precedence(ends, visits.event(0, is_awaited=False), duty.turnaround_s)
        for tie in self._occupancy.linking.ties({duty: duty.untimed for duty in self._visits}):
            arrives = self._visits[tie.feeder.who].event(tie.feeder.arrival, is_awaited=True)
            leaves = self._visits[tie.onward.who].event(tie.onward.departure, is_awaited=False)
            yield Precedence(arrives, leaves, tie.min_s)
