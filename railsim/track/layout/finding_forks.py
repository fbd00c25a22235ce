"""Which of a journey's choices a dispatcher may change: platforms that nobody named, and tracks that works close."""

from collections.abc import Iterator, Sequence

from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import by_resource
from networks.occupancy.passages import WrongLinePassage
from networks.occupancy.pattern import PathHold, Pattern, Stairway
from networks.occupancy.routing import Choice
from railsim.track.layout.forks import ClosedOption, Fork
from railsim.track.layout.itinerary import Itinerary, StepTimes
from railsim.track.layout.step_holds import StepHolds
from railsim.track.layout.steps import StepHold


class ForkFinder:
    def __init__(self, occupancy: Occupancy, step_holds: StepHolds) -> None:
        self._occupancy = occupancy
        self._step_holds = step_holds
        self._works = by_resource(occupancy.works)

    def forks(self, stairway: Stairway, platforms: tuple[int, ...], timed: StepTimes) -> Iterator[Fork]:
        """`platforms` are its `open_platforms`."""
        choices = stairway.pattern.choices
        if not (platforms or (self._works and choices)):
            return
        patterns = [
            self._occupancy.rerouted(stairway, routing.nth_routing(choices, nth)).pattern
            for nth in range(routing.most_options(choices))
        ]
        for number, choice in enumerate(choices):
            options = patterns[: len(choice.options)]
            closed = tuple(self._closed(options, number, timed)) if self._may_change_track(options[0], choice) else ()
            if closed or number in platforms:
                holds = tuple(self._step_holds.of_choice(pattern, number, timed) for pattern in options)
                yield Fork(
                    choice=number,
                    at=min(hold.release.taken for own in holds for hold in own),
                    planned=choice.options.index(stairway.pattern.routing[number]),
                    count=len(options),
                    holds=holds,
                    platforms=tuple(map(_platform, holds)) if choice.is_platform else (),
                    closed=closed,
                    prefers_first=choice.passage is not None,
                )

    def closed_steps(self, itinerary: Itinerary, times_s: Sequence[int]) -> dict[int, list[tuple[int, int]]]:
        """By step, the spells in which no option is open: the train could not be out before the works."""
        spells = [(fork.at, spell) for fork in itinerary.forks for spell in fork.wholly_closed()]
        avoidable = {fork.choice for fork in itinerary.forks}
        avoidable.update(number for number, choice in enumerate(itinerary.pattern.choices) if choice.passage)
        for need in itinerary.pattern.needs:
            if need.choice not in avoidable:
                step = need.first - itinerary.steps[0].point
                spells += [(step, spell) for spell in self._spells(need, times_s)]
        closed: dict[int, list[tuple[int, int]]] = {}
        for step, spell in sorted(spells):
            closed.setdefault(step, []).append(spell)
        return closed

    def _may_change_track(self, pattern: Pattern, choice: Choice) -> bool:
        """A train that reverses at a halt cannot come on one track and leave on another."""
        if not choice.is_track:
            return isinstance(choice.passage, WrongLinePassage)
        ends = {choice.positions.start, choice.positions.stop} - {0, len(pattern.legs)}
        return not any(self._occupancy.network.is_halt(pattern.station(visit)) for visit in ends)

    def _closed(self, options: Sequence[Pattern], choice: int, timed: StepTimes) -> Iterator[ClosedOption]:
        """The works may begin further along than the train must choose."""
        chooses_s = timed.times_s[2 * options[0].choices[choice].positions[0] + 1]
        for option, pattern in enumerate(options):
            for need in (need for need in pattern.needs if need.choice == choice):
                ahead_s = need.claim.at(timed.times_s) - chooses_s
                for start_s, end_s in self._spells(need, timed.times_s):
                    yield ClosedOption(option, start_s - ahead_s, end_s - ahead_s)

    def _spells(self, need: PathHold, times_s: Sequence[int]) -> Iterator[tuple[int, int]]:
        """Those in which a hold cannot begin."""
        for closure in self._works.get(need.resource, ()):
            held_s = need.release.at(times_s) - need.claim.at(times_s)
            yield closure.start_s - held_s + 1, closure.end_s


def _platform(holds: Sequence[StepHold]) -> int:
    return next(hold.release.resource for hold in holds if hold.path_hold.resource.rule.is_pool)


def open_platforms(stairway: Stairway) -> tuple[int, ...]:
    """The numbers of its choices of platform that a dispatcher may change. Coupled trains must find each other."""
    settled = set(stairway.pattern.coupled)
    first = 0
    for train in stairway.trains:
        settled.update(first + visit for visit in range(len(train.platforms)) if train.has_named_platform(visit))
        first += len(train.stations) - 1
    return tuple(
        number
        for number, choice in enumerate(stairway.pattern.choices)
        if choice.is_platform and len(choice.options) > 1 and choice.positions[0] not in settled
    )
