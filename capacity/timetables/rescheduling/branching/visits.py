"""One duty's part of the row of visits: its limits, its choices and its holds, read off the occupancy model."""

from collections.abc import Iterator, Sequence

from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.rescheduling.branching.drafts import ANY_GAP, CLOCK, LooseInstant, Offsets
from capacity.timetables.rescheduling.branching.holds import (
    ALWAYS,
    NO_DUTY,
    DraftHold,
    HoldEdge,
    HoldOption,
)
from capacity.timetables.rescheduling.branching.instants import (
    STOPPINGS,
    LegGaps,
    gap_table,
    leg_gaps,
    offset_table,
    offsets_of,
    share_table,
    stops_with,
)
from capacity.timetables.rescheduling.branching.times import (
    ChoiceCosts,
    EventLimits,
    OptionPrecedence,
    Precedence,
)
from capacity.timetables.rescheduling.duties import REROUTING_S, Duty, Timings
from networks.occupancy import routing
from networks.occupancy.holds import Hold, free_s
from networks.occupancy.instant import Instant
from networks.occupancy.passages import SlowPassage
from networks.occupancy.pattern import NO_CHOICE, PathHold
from networks.occupancy.routing import FOR_WORKS, Option
from networks.occupancy.rules import HoldTime

SHORTEST_HOLD_S = free_s(0, 0, 0)


class Visits:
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
            least = self._offsets([_later(case.claim, SHORTEST_HOLD_S) for case in cases], visit, is_awaited=True)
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


class DutyVisits(Visits):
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
                precedences.append(OptionPrecedence(*self.on(number, FOR_WORKS), self._slow_run(choice.passage)))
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


def closed_hold(hold: Hold, resource: int) -> DraftHold:
    """A hold whose times are known is timed from the clock."""
    claim, release = Instant(0, offset_s=hold.start_s), Instant(0, offset_s=hold.end_s)
    cases = [PathHold(hold.resource, hold.direction, 0, 0, claim, release, group=hold.group)] * len(STOPPINGS)
    clock = Visits(CLOCK, [(LegGaps(ANY_GAP, ANY_GAP),) * len(STOPPINGS)])
    return clock.hold(cases, resource, NO_DUTY, ALWAYS)
