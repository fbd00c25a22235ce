"""Duties as the tree sees them, and its drafts as timetables again.

Every timetable of the duties is a draft. Every draft is a timetable of them too, but for the track that coupled trains
share, which is left out.
"""

from collections.abc import Iterator, Sequence

from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.conflicts import (
    ALWAYS,
    NO_DUTY,
    ConflictFinder,
    DraftHold,
    DraftResource,
    HoldEdge,
    HoldOption,
)
from capacity.timetables.rescheduling.branching.drafts import ANY_GAP, CLOCK, STOPS, DraftTimes, LooseInstant, Offsets
from capacity.timetables.rescheduling.branching.instants import (
    STOPPINGS,
    LegGaps,
    gap_table,
    leg_gaps,
    offset_table,
    offsets_of,
    share_table,
    stop_options,
    stops_with,
)
from capacity.timetables.rescheduling.branching.times import (
    ChoiceCosts,
    EarliestTimes,
    EventLimits,
    OptionPrecedence,
    Precedence,
)
from capacity.timetables.rescheduling.duties import REROUTING_S, Duty, Timings, total
from networks.occupancy import routing
from networks.occupancy.holds import Hold, free_s
from networks.occupancy.instant import Instant
from networks.occupancy.passages import SlowPassage
from networks.occupancy.pattern import NO_CHOICE, PathHold
from networks.occupancy.resources import Resource
from networks.occupancy.routing import FOR_WORKS, Option
from networks.occupancy.rules import BLOCK, BOTH_WAYS, HoldTime

_SHORTEST_HOLD_S = free_s(0, 0, 0)


class _Visits:
    """Some visits in the row, from number `first` on. A case is what holds under one of the `STOPPINGS`."""

    def __init__(self, first: int, gaps: Sequence[tuple[LegGaps, ...]]) -> None:
        self.first = first
        self.gaps = gaps

    def instant(self, cases: Sequence[Instant], is_awaited: bool) -> LooseInstant:
        visit = min(case.event for case in cases) // 2
        return self._loose(cases, visit, self._offsets(cases, visit, is_awaited), is_awaited)

    def event(self, event: int, is_awaited: bool) -> LooseInstant:
        return self.instant([Instant(event)] * len(STOPPINGS), is_awaited)

    def hold(self, cases: Sequence[PathHold], resource: int, duty: int, on: HoldOption) -> DraftHold:
        start = self.instant([case.claim for case in cases], is_awaited=False)
        free = self._free(cases)
        hold = cases[0]
        edges = []
        for leader, follower, _ in hold.resource.rule.successions(hold.resource, hold.group, hold.group):
            awaited = free if leader == "free_s" else self.instant(_instants(cases, leader), is_awaited=True)
            waiting = start if follower == "start_s" else self.instant(_instants(cases, follower), is_awaited=False)
            edges.append(HoldEdge(awaited, waiting))
        return DraftHold(resource, duty, hold.direction, hold.group, on, start, free, edges)

    def _free(self, cases: Sequence[PathHold]) -> LooseInstant:
        """Even a train that passes a station holds its track for a moment."""
        resource = cases[0].resource
        visit = min(case.release.event for case in cases) // 2
        frees = [_later(case.release, resource.gap_s) for case in cases]
        offsets = self._offsets(frees, visit, is_awaited=True)
        if resource.rule.in_station and all(case.claim.event // 2 == visit for case in cases):
            least = self._offsets([_later(case.claim, _SHORTEST_HOLD_S) for case in cases], visit, is_awaited=True)
            offsets = tuple(Offsets(*map(max, *pair)) for pair in zip(offsets, least, strict=True))
        return self._loose(frees, visit, offsets, is_awaited=True)

    def _offsets(self, cases: Sequence[Instant], visit: int, is_awaited: bool) -> tuple[Offsets, ...]:
        rows = zip(cases, self.gaps[visit], strict=True)
        return tuple(offsets_of(instant, visit, gaps, is_awaited) for instant, gaps in rows)

    def _loose(
        self, cases: Sequence[Instant], visit: int, offsets: tuple[Offsets, ...], is_awaited: bool
    ) -> LooseInstant:
        return LooseInstant(
            self.first + visit, offset_table(offsets, is_awaited), share_table(tuple(cases)), is_awaited
        )


def _instants(cases: Sequence[PathHold], time: HoldTime) -> list[Instant]:
    return [case.claim if time == "start_s" else case.release for case in cases]


def _later(instant: Instant, later_s: int) -> Instant:
    return Instant(instant.event, instant.share, instant.of, instant.offset_s + later_s)


_CLOCK = _Visits(CLOCK, [(LegGaps(ANY_GAP, ANY_GAP),) * len(STOPPINGS)])


class _DutyVisits(_Visits):
    """`options` has those of each of its choices, the preferred one first. They are numbered from `first_choice`."""

    def __init__(self, duty: Duty, first: int, first_choice: int) -> None:
        course = duty.course
        super().__init__(first, [leg_gaps(course, visit) for visit in range(len(course.path))])
        self.duty = duty
        self.first_choice = first_choice
        self.options: list[Sequence[Option]] = []
        for choice, planned in zip(course.choices, duty.planned.pattern.routing, strict=True):
            others = [option for option in choice.options if option != planned]
            self.options.append(choice.options if choice.passage else [planned, *others])

    def on(self, choice: int, option: Option) -> HoldOption:
        return HoldOption(self.first_choice + choice, 1 << self.options[choice].index(option))

    def limits(self, promised: Timings) -> Iterator[EventLimits]:
        weights = dict(self.duty.destinations)
        for visit, gaps in enumerate(self.gaps):
            for event, cases in enumerate(zip(*gaps, strict=True), 2 * visit):
                is_promised = event in weights and self.duty in promised
                last_s = promised[self.duty].times_s[event] if is_promised else EVER_S
                yield EventLimits(last_s, weights.get(event, 0), gap_table(cases))

    def needs(self) -> Iterator[tuple[Sequence[PathHold], HoldOption]]:
        """The cases of each hold. It depends on the stops at two neighbouring stations at most."""
        course = self.duty.course
        visits = range(len(course.path))
        by_parity = [tuple(stops_with(course, visit, own[visit % 2]) for visit in visits) for own in STOPPINGS]
        if not course.has_inertia:
            by_parity = by_parity[:1] * len(STOPPINGS)
        for nth in range(routing.most_options(course.choices)):
            chosen = routing.nth_routing(course.choices, nth)
            patterns = [course.pattern(self.duty.occupancy, stops, chosen) for stops in by_parity]
            for cases in zip(*(pattern.needs for pattern in patterns), strict=True):
                choice = cases[0].choice
                if choice == NO_CHOICE and nth == 0:
                    yield _from_own_visits(cases), ALWAYS
                elif choice != NO_CHOICE and nth < len(self.options[choice]):
                    yield _from_own_visits(cases), self.on(choice, chosen[choice])

    def costs(self) -> Iterator[ChoiceCosts]:
        for number, choice in enumerate(self.duty.course.choices):
            precedences = []
            if isinstance(choice.passage, SlowPassage):
                precedences.append(OptionPrecedence(self.on(number, FOR_WORKS).option, self._slow_run(choice.passage)))
            yield ChoiceCosts(0 if choice.passage else REROUTING_S, precedences)

    def _slow_run(self, passage: SlowPassage) -> Precedence:
        course = self.duty.course
        index = passage.index
        cases = []
        for here, at_next in STOPPINGS:
            stops = stops_with(course, index, here), stops_with(course, index + 1, at_next)
            cases.append(Instant(2 * index + 1, offset_s=course.slowed_s(passage, *stops)))
        return Precedence(self.instant(cases, is_awaited=True), self.event(2 * index + 2, is_awaited=False), 0)


def _from_own_visits(by_parity: Sequence[PathHold]) -> list[PathHold]:
    """From the stops at even and at odd visits, to those at each instant's own visit and the next."""
    turned = [by_parity[STOPPINGS.index(stops[::-1])] for stops in STOPPINGS]
    claims = turned if min(case.claim.event for case in by_parity) // 2 % 2 else by_parity
    releases = turned if min(case.release.event for case in by_parity) // 2 % 2 else by_parity
    if claims is releases:
        return list(claims)
    return [own._replace(release=other.release) for own, other in zip(claims, releases, strict=True)]


class DutyRow:
    """The visits and choices of some duties, in one row between the clock and a blank visit. Others are left out."""

    def __init__(self, duties: Sequence[Duty]) -> None:
        self._occupancy = duties[0].occupancy
        self._visits: dict[Duty, _DutyVisits] = {}
        first = CLOCK + 1
        first_choice = first + sum(len(duty.course.path) for duty in duties) + 1
        for duty in duties:
            self._visits[duty] = _DutyVisits(duty, first, first_choice)
            first += len(duty.course.path)
            first_choice += len(duty.course.choices)

    def finder(self, promised: Timings) -> ConflictFinder:
        """With each duty as early as its vehicle and its links allow. No train may end later than is `promised`."""
        numbers: dict[Resource, int] = {}
        holds = []
        for number, visits in enumerate(self._visits.values()):
            for cases, on in visits.needs():
                holds.append(visits.hold(cases, numbers.setdefault(cases[0].resource, len(numbers)), number, on))
        holds += [_closed(own, numbers[own.resource]) for own in self._occupancy.works if own.resource in numbers]
        resources = list(map(DraftResource, numbers))
        for number, visits in enumerate(self._visits.values()):
            for event, start_s, end_s in visits.duty.blockages:
                way = Resource(BLOCK, place="", part="", gap_s=0)
                leaving = PathHold(way, BOTH_WAYS, 0, 0, Instant(event), Instant(event, offset_s=_SHORTEST_HOLD_S))
                holds.append(visits.hold([leaving] * len(STOPPINGS), len(resources), number, ALWAYS))
                holds.append(_closed(Hold(way, BOTH_WAYS, start_s, end_s, "", ""), len(resources)))
                resources.append(DraftResource(way))
        return ConflictFinder(self._earliest_times(promised), resources, holds)

    def draft(self, timings: Timings) -> DraftTimes:
        times_s = [time_s for duty in self._visits for time_s in timings[duty].times_s]
        draft = DraftTimes(_between_blanks(times_s), self._open_choices())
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

    def _open_choices(self) -> list[int]:
        stops = [stop_options(duty.course, visit) for duty in self._visits for visit in range(len(duty.course.path))]
        routings = [(1 << len(options)) - 1 for visits in self._visits.values() for options in visits.options]
        return [STOPS, *stops, STOPS, *routings]

    def _earliest_times(self, promised: Timings) -> EarliestTimes:
        alone = {duty: duty.alone for duty in self._visits}
        first = DraftTimes(_between_blanks([s for own in alone.values() for s in own.times_s]), self._open_choices())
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


def _between_blanks(times_s: list[int]) -> list[int]:
    return [0, 0, *times_s, 0, 0]


def _closed(hold: Hold, resource: int) -> DraftHold:
    """A hold whose times are known is timed from the clock."""
    claim, release = Instant(0, offset_s=hold.start_s), Instant(0, offset_s=hold.end_s)
    cases = [PathHold(hold.resource, hold.direction, 0, 0, claim, release, group=hold.group)] * len(STOPPINGS)
    return _CLOCK.hold(cases, resource, NO_DUTY, ALWAYS)
