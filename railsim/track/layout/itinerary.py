"""The steps of a journey, which like trains share."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from networks.occupancy.pattern import Move, Pattern
from railsim.track.layout.forks import Fork
from railsim.track.layout.slowings import Slowing
from railsim.track.layout.steps import Step, StepHold

# For each step, the resources that it takes and those that it gives up.
Course = tuple[tuple[tuple[int, ...], tuple[int, ...]], ...]


class StepTimes(NamedTuple):
    """A journey's times from its start: of its events, and of its points. `points` are those that have a step."""

    times_s: tuple[int, ...]
    plan_s: list[int]
    points: range

    @classmethod
    def of(cls, pattern: Pattern, times_s: tuple[int, ...]) -> "StepTimes":
        """A train that does not stand at an end appears, or vanishes, in one step."""
        plan_s = [point.when.at(times_s) for point in pattern.points]
        first = 1 if plan_s[1] == plan_s[0] else 0
        end = len(plan_s) - 1 if plan_s[-1] == plan_s[-2] else len(plan_s)
        return cls(times_s, plan_s, range(first, end))


def step_of_point(point: int, points: range) -> int:
    return min(max(point, points[0]), points[-1]) - points[0]


@dataclass(frozen=True, eq=False)
class Itinerary:
    """The steps of a journey as planned, and the holds that it has to itself, in the order of its pattern."""

    pattern: Pattern
    steps: list[Step]
    holds: tuple[StepHold, ...]
    forks: tuple[Fork, ...] = ()
    slowings: tuple[Slowing, ...] = ()

    def step_at(self, event: int) -> int:
        """The step that makes an arrival or a departure, as a pattern numbers them."""
        visit, is_departure = divmod(event, 2)
        move = Move.DEPART if is_departure else Move.ARRIVE
        point = next(n for n, own in enumerate(self.pattern.points) if own.visit == visit and own.move is move)
        return step_of_point(point, range(self.steps[0].point, self.steps[-1].point + 1))

    def steps_with(self, options: list[int]) -> list[Step]:
        """With its forks settled so."""
        steps = list(self.steps)
        for variants in (variants for fork in self.forks for variants in fork.variants):
            steps[variants.at] = variants.step_for(options)
        return steps

    @cached_property
    def steps_on_every_option(self) -> list[Step]:
        """As if the train took all the options of each fork at once. Whatever it really holds is part of that."""
        steps = list(self.steps)
        for variants in (variants for fork in self.forks for variants in fork.variants):
            takes = dict.fromkeys(take for step in variants.steps for take in step.takes)
            releases = dict.fromkeys(release for step in variants.steps for release in step.releases)
            steps[variants.at] = replace(steps[variants.at], takes=tuple(takes), releases=tuple(releases))
        return steps

    @cached_property
    def course(self) -> Course:
        """On every option. Journeys that differ only in their times have the same."""
        return tuple(
            (tuple([take.resource for take in step.takes]), tuple([release.resource for release in step.releases]))
            for step in self.steps_on_every_option
        )
