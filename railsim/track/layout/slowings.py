"""Speed restrictions, as a running train meets them. It learns of one as it leaves the station before."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from networks.clock import round_down
from networks.occupancy.pattern import Pattern
from networks.occupancy.routing import slowed_passages
from railsim.compiling.objects import compiled
from railsim.track.layout.steps import Step


@compiled
@dataclass(frozen=True, eq=False)
class Slowing:
    """A train that makes step `leaves` from `start_s` until just before `end_s` needs `slowed_s` to step `arrives`."""

    leaves: int
    arrives: int
    start_s: int
    end_s: int
    usual_s: int
    slowed_s: int

    def least_run_s(self, steps: list[Step], at: int, left_s: int) -> int:
        """The share of that time which leads up to a step, spread as the plan spreads its own."""
        if not self.start_s <= left_s < self.end_s:
            return 0
        needed_s = min(self.slowed_s, self.end_s + self.usual_s - left_s)
        return self._reached_s(steps, at, needed_s) - self._reached_s(steps, at - 1, needed_s)

    def _reached_s(self, steps: list[Step], at: int, needed_s: int) -> int:
        if at == self.arrives:
            return needed_s
        leaves_s = steps[self.leaves].plan_s
        return needed_s * (steps[at].plan_s - leaves_s) // max(steps[self.arrives].plan_s - leaves_s, 1)


def slowings(pattern: Pattern, steps: Sequence[Step]) -> Iterator[Slowing]:
    for passage in slowed_passages(pattern.choices):
        index = passage.index
        leaves = next(at for at, step in enumerate(steps) if step.departs and step.visit == index)
        arrives = next(at for at, step in enumerate(steps) if step.visit == index + 1)
        planned_s = steps[arrives].plan_s - steps[leaves].plan_s
        at_ends = passage.at_ends(pattern.stops)
        slowed = passage.slowed.timing(*at_ends)
        # A timetable may round a running time down.
        slowed_s = planned_s if planned_s == round_down(slowed.exact_s) else slowed.run_s
        for start_s, end_s in passage.site.hours:
            yield Slowing(leaves, arrives, start_s - planned_s + 1, end_s, passage.usual_s(*at_ends), slowed_s)
