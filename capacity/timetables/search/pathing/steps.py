"""A journey as steps from each event to the next: a stay, a run, a stay, and so on.

Each step can be made in a few ways: from rest or passing, to rest or passing, on one track or platform or another.
What a way holds is read off the occupancy model. A hold that lasts for several steps is cut into a piece for each.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from capacity.timetables.model.course import Course
from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.search.pathing.ledgers import Ledger, LedgerEntry
from networks.model.trains import Train
from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import free_s
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import NO_CHOICE, PathHold
from networks.occupancy.resources import Resource
from networks.occupancy.routing import Choice, Routing
from networks.running.running_times import stops_of
from railsim.compiling.objects import compiled


class StepMoment(NamedTuple):
    """`share` / `of` of the way through a step, plus `offset_s`."""

    share: int
    of: int
    offset_s: int


_START = StepMoment(0, 1, 0)
_END = StepMoment(1, 1, 0)


@compiled
def time_of(moment: StepMoment, from_s: int, to_s: int) -> int:
    passed_s = moment.share * (to_s - from_s)
    if moment.of > 1:
        passed_s //= moment.of
    return from_s + passed_s + moment.offset_s


@compiled
class Piece:
    """As much of a hold as falls in one step."""

    ledger: Ledger
    direction: int
    claim: StepMoment
    release: StepMoment
    group: int

    def __init__(self, ledger: Ledger, direction: int, claim: StepMoment, release: StepMoment, group: int) -> None:
        self.ledger = ledger
        self.direction = direction
        self.claim = claim
        self.release = release
        self.group = group

    def entry(self, journey: int, step: int, from_s: int, to_s: int) -> LedgerEntry:
        start_s = time_of(self.claim, from_s, to_s)
        end_s = time_of(self.release, from_s, to_s)
        until_s = free_s(start_s, end_s, self.ledger.gap_s)
        return LedgerEntry(start_s, end_s, until_s, self.direction, journey, step, self.group)


class StepOption(NamedTuple):
    """`option` numbers its track or platform, where the step has a choice of its own."""

    from_rest: bool
    to_rest: bool
    least_s: int
    most_s: int
    option: int
    pieces: list[Piece]


@compiled
class PathStep:
    """The train needs `least_s` for it, and `to_go_s` from its end to the end of the journey, whatever the stops."""

    ways: list[StepOption]
    least_s: int
    to_go_s: int

    def __init__(self, ways: list[StepOption], least_s: int, to_go_s: int) -> None:
        self.ways = ways
        self.least_s = least_s
        self.to_go_s = to_go_s


def kept_routing(course: Course, trains: Sequence[Train]) -> Routing:
    """A track that runs on through halts is no choice for one step, so a train keeps the one that it has.

    So it does its way past a worksite.
    """
    options = []
    for choice, stated in zip(course.choices, routing.given(course.choices, trains), strict=True):
        is_kept = _step_of(choice) is None
        options.append(stated if stated and is_kept else choice.options[0])
    return tuple(options)


def _step_of(choice: Choice) -> int | None:
    if len(choice.positions) > 1 or choice.passage:
        return None
    return 2 * choice.positions[0] + (not choice.is_platform)


class CourseSteps:
    """The steps of like trains. Unless it `is_exact`, they cannot stand for the holds, and the trains must not move."""

    def __init__(
        self, occupancy: Occupancy, course: Course, kept: Routing, ledger_of: Callable[[Resource], Ledger]
    ) -> None:
        self._occupancy = occupancy
        self._course = course
        self._kept = kept
        self._ledger_of = ledger_of
        self._choice_at = {_step_of(choice): number for number, choice in enumerate(course.choices)}
        self._pieces: dict[tuple[tuple[bool, ...], int], list[list[Piece]]] = {}
        self.is_exact = not course.coupled
        gaps_s = course.least_gaps_s
        self.steps = [
            PathStep(list(self._ways(step)), gap_s, sum(gaps_s[step + 1 :])) for step, gap_s in enumerate(gaps_s)
        ]

    def ways_of(self, times_s: Sequence[int], trains: Sequence[Train]) -> list[int] | None:
        """The number of the way in which a vehicle's trains make each step. None if one of them is not on offer."""
        course = self._course
        dwells_s = [leaves - comes for comes, leaves in zip(times_s[::2], times_s[1::2], strict=True)]
        stops = [stop or course.is_simple for stop in stops_of(course.path, dwells_s)]
        stated = routing.given(course.choices, trains)
        numbers = []
        for number, step in enumerate(self.steps):
            option = 0
            if (choice := self._choice_at.get(number)) is not None and (name := stated[choice]):
                option = course.choices[choice].options.index(name)
            made = (stops[number // 2], stops[(number + 1) // 2], option)
            offered = [(way.from_rest, way.to_rest, way.option) for way in step.ways]
            if made not in offered:
                return None
            numbers.append(offered.index(made))
        return numbers

    def routing_of(self, ways: list[int]) -> Routing:
        """The tracks and platforms of these ways."""
        choices = self._course.choices
        options = list(self._kept)
        for number, choice in enumerate(choices):
            if (step := _step_of(choice)) is not None:
                options[number] = choice.options[self.steps[step].ways[ways[step]].option]
        return tuple(options)

    def _ways(self, step: int) -> Iterator[StepOption]:
        visit, is_run = divmod(step, 2)
        options = 1
        if step in self._choice_at:
            options = len(self._course.choices[self._choice_at[step]].options)
        for from_rest, to_rest in product(self._stop_cases(visit), self._stop_cases(visit + is_run)):
            if is_run:
                least_s, most_s = self._run_s(visit, from_rest, to_rest)
            else:
                least_s, most_s = self._stay_s(visit, from_rest)
            if least_s > most_s or not (is_run or from_rest == to_rest):
                continue
            stops = self._stops_with(visit, from_rest, to_rest)
            for option in range(options):
                yield StepOption(from_rest, to_rest, least_s, most_s, option, self._pieces_by_step(stops, option)[step])

    def _run_s(self, index: int, from_rest: bool, to_rest: bool) -> tuple[int, int]:
        course = self._course
        least_s, most_s = course.run_s(index, from_rest, to_rest)
        for number, passage in course.restrictions(index).items():
            if self._kept[number] == routing.FOR_WORKS:
                least_s = max(least_s, course.slowed_s(passage, from_rest, to_rest))
        return least_s, most_s

    def _stop_cases(self, visit: int) -> tuple[bool, ...]:
        """Where stopping is no choice of its own, passing counts as a stop of no length."""
        return (True,) if self._course.is_simple else self._course.stop_cases(visit)

    def _stay_s(self, visit: int, at_rest: bool) -> tuple[int, int]:
        call = self._course.calls[visit]
        if not at_rest:
            return 0, 0
        least_s = self._course.least_gaps_s[2 * visit]
        if len(self._stop_cases(visit)) == 2:
            least_s = max(call.least_s, 1)
        return least_s, EVER_S if call.most_s is None else call.most_s

    def _stops_with(self, visit: int, here: bool, at_next: bool) -> tuple[bool, ...]:
        """An instant depends on the stops at two neighbouring stations at most, so these can repeat all the way."""
        stops = []
        for other in range(len(self._course.path)):
            cases = self._course.stop_cases(other)
            wanted = at_next if (other - visit) % 2 else here
            stops.append(wanted if wanted in cases else cases[0])
        return tuple(stops)

    def _pieces_by_step(self, stops: tuple[bool, ...], option: int) -> list[list[Piece]]:
        if (stops, option) not in self._pieces:
            course = self._course
            chosen = list(routing.nth_routing(course.choices, option))
            for number, choice in enumerate(course.choices):
                if _step_of(choice) is None:
                    chosen[number] = self._kept[number]
            by_step: list[list[Piece]] = [[] for _ in course.least_gaps_s]
            for hold in course.pattern(self._occupancy, stops, tuple(chosen)).needs:
                self._cut(hold, by_step)
            self._pieces[stops, option] = by_step
        return self._pieces[stops, option]

    def _cut(self, hold: PathHold, by_step: list[list[Piece]]) -> None:
        release = hold.release
        if release.event == len(by_step):
            release = release._replace(offset_s=release.offset_s + self._course.turn_s)
        first = hold.claim.event
        last = release.event if release.share else release.event - 1
        if last < first:
            # It is held for a moment, on arriving or leaving, which belongs to the stay.
            first = last = first - first % 2
        for step in range(first, last + 1):
            piece = Piece(
                ledger=self._ledger_of(hold.resource),
                direction=hold.direction,
                claim=_moment(hold.claim, step) if step == first else _START,
                release=_moment(release, step) if step == last else _END,
                group=hold.group,
            )
            by_step[step].append(piece)
        if first < last and hold.resource.rule.keeps_order:
            self.is_exact = False
        if hold.choice != NO_CHOICE:
            chosen_in = _step_of(self._course.choices[hold.choice])
            if chosen_in is not None and not first == last == chosen_in:
                self.is_exact = False


def _moment(instant: Instant, step: int) -> StepMoment:
    if instant.event > step:
        return _END._replace(offset_s=instant.offset_s)
    return StepMoment(instant.share, instant.of, instant.offset_s)
