"""Where a train may leave its plan: for a free platform, for a track that is open, or for the wrong line.

Its times stay as they are, and only what its steps hold changes. Each such step is laid out beforehand, once for every
way in which the forks that touch it can be settled.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import NamedTuple

from railsim.compiling.objects import compiled
from railsim.track.layout.steps import Step, StepHold, uses


class ClosedOption(NamedTuple):
    """A train that passes the fork from `start_s` until just before `end_s` could not be clear of the works."""

    option: int
    start_s: int
    end_s: int


@compiled
@dataclass(frozen=True, eq=False)
class StepVariants:
    """Step `at`, for each combination of the options of these `forks`. That of the last fork changes fastest."""

    at: int
    forks: tuple[int, ...]
    counts: tuple[int, ...]
    steps: tuple[Step, ...]

    def step_for(self, options: list[int]) -> Step:
        number = 0
        for position in range(len(self.forks)):
            number = number * self.counts[position] + options[self.forks[position]]
        return self.steps[number]


@compiled
@dataclass(frozen=True, eq=False)
class Fork:
    """The pattern's choice of this number, which is settled at step `at`. `holds` has what each option holds.

    A choice of platform has the resource of each in `platforms`. One that `prefers_first` goes back to that option
    whenever it is open, as a train does from the wrong line.
    """

    choice: int
    at: int
    planned: int
    count: int
    holds: tuple[tuple[StepHold, ...], ...]
    platforms: tuple[int, ...]
    closed: tuple[ClosedOption, ...]
    prefers_first: bool
    variants: tuple[StepVariants, ...] = ()

    def is_open(self, option: int, passes_s: int) -> bool:
        for closed in self.closed:
            if closed.option == option and closed.start_s <= passes_s < closed.end_s:
                return False
        return True

    def open_option(self, current: int, passes_s: int) -> int:
        """The option for a train that passes then. It keeps the `current` one if none is open."""
        if self.is_open(current, passes_s) and not self.prefers_first:
            return current
        for option in range(self.count):
            if self.is_open(option, passes_s):
                return option
        return current

    def wholly_closed(self) -> Iterator[tuple[int, int]]:
        """The spells in which no option is open."""
        changes_s = sorted({time_s for closed in self.closed for time_s in (closed.start_s, closed.end_s)})
        for start_s, end_s in pairwise(changes_s):
            if not any(self.is_open(option, start_s) for option in range(self.count)):
                yield start_s, end_s


def holds_with(planned: Sequence[StepHold], forks: Sequence[Fork], options: Sequence[int]) -> list[StepHold]:
    """The holds of an itinerary whose forks are settled so."""
    open_choices = {fork.choice for fork in forks}
    holds = [hold for hold in planned if hold.path_hold.choice not in open_choices]
    return holds + [hold for fork, option in zip(forks, options, strict=True) for hold in fork.holds[option]]


def with_variants(steps: list[Step], planned: Sequence[StepHold], forks: Sequence[Fork]) -> tuple[Fork, ...]:
    """The forks with their variants. The `steps` become the variants of the plan, which know of the forks."""
    open_choices = {fork.choice for fork in forks}
    certain = [hold for hold in planned if hold.path_hold.choice not in open_choices]
    touching: dict[int, list[int]] = {}
    for number, fork in enumerate(forks):
        for at in {fork.at, *(at for holds in fork.holds for hold in holds for at in _ends(hold))}:
            touching.setdefault(at, []).append(number)
    variants = {at: _variants(steps[at], at, certain, forks, numbers) for at, numbers in touching.items()}
    for at, own in variants.items():
        steps[at] = own.step_for([fork.planned for fork in forks])
    return tuple(
        replace(fork, variants=tuple(own for own in variants.values() if number in own.forks))
        for number, fork in enumerate(forks)
    )


def _ends(hold: StepHold) -> tuple[int, int]:
    return hold.release.taken, hold.released


def _variants(step: Step, at: int, certain: list[StepHold], forks: Sequence[Fork], numbers: list[int]) -> StepVariants:
    here = [hold for hold in certain if at in _ends(hold)]
    variants = []
    for chosen in product(*(forks[number].holds for number in numbers)):
        holds = [*here, *(hold for own in chosen for hold in own)]
        variants.append(step_holding(step, at, holds))
    watches = tuple(dict.fromkeys(resource for variant in variants for resource in variant.asks))
    settled = tuple(number for number in numbers if forks[number].at == at)
    return StepVariants(
        at=at,
        forks=tuple(numbers),
        counts=tuple(forks[number].count for number in numbers),
        steps=tuple(
            replace(variant, watches=watches, forks=settled, has_choice=bool(settled) or watches != variant.asks)
            for variant in variants
        ),
    )


def step_holding(step: Step, at: int, holds: Sequence[StepHold]) -> Step:
    """Step number `at`, with its part of these holds in place of its own."""
    beginning = [hold for hold in holds if hold.release.taken == at]
    return replace(step, **uses(beginning, [hold for hold in holds if hold.released == at]))
