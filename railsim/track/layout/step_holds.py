"""The holds of a pattern, each from the step that takes it to the one that gives it up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from networks.occupancy.pattern import PathHold, Pattern
from networks.occupancy.resources import Resource
from railsim.track.layout.itinerary import StepTimes, step_of_point
from railsim.track.layout.steps import Release, StepHold


class StepHolds:
    """It numbers the `resources` as it meets them."""

    def __init__(self) -> None:
        self._numbers: dict[Resource, int] = {}
        self._order_parts: dict[tuple[Resource, int], Resource] = {}

    @property
    def resources(self) -> list[Resource]:
        return list(self._numbers)

    def own(self, pattern: Pattern, timed: StepTimes) -> list[StepHold]:
        """Those that keep other trains out, and that it has to itself."""
        return [self._step_hold(pattern, need, timed) for need in self._among_trains(pattern)]

    def of_choice(self, pattern: Pattern, choice: int, timed: StepTimes) -> tuple[StepHold, ...]:
        needs = (need for need in self._among_trains(pattern) if need.choice == choice)
        return tuple(self._step_hold(pattern, need, timed) for need in needs)

    def shared(
        self, pattern: Pattern, tracks: Mapping[int, Sequence[Resource]], timed: StepTimes
    ) -> Iterator[StepHold]:
        """A train needs the track that it shares only as it arrives and as it leaves. In between, the track waits."""
        for visit, resources in tracks.items():
            for resource in resources:
                whole = self._step_hold(pattern, pattern.shared_at(visit)[0]._replace(resource=resource), timed)
                release = whole.release._replace(is_shared=True)
                if release.taken < whole.released:
                    yield whole._replace(released=release.taken, release=release._replace(lag_s=0))
                yield whole._replace(release=release._replace(taken=whole.released))

    def _among_trains(self, pattern: Pattern) -> Iterator[PathHold]:
        for need in pattern.needs:
            rule = need.resource.rule
            if rule.keeps_order and not rule.spaces_followers:
                yield from self._from_gate_to_gate(pattern, need)
            elif rule.keeps_trains_apart:
                yield need

    def _from_gate_to_gate(self, pattern: Pattern, order: PathHold) -> Iterator[PathHold]:
        """A timetable need only keep the order at a section's ends. A running train must be told at every gate."""
        for number, point in enumerate(range(order.first, order.last), start=1):
            part = replace(order.resource, part=f"{order.resource.part} {number}")
            yield order._replace(
                resource=self._order_parts.setdefault((order.resource, number), part),
                first=point,
                last=point + 1,
                claim=pattern.points[point].when,
                release=pattern.points[point + 1].when,
            )

    def _step_hold(self, pattern: Pattern, path_hold: PathHold, timed: StepTimes) -> StepHold:
        times_s, plan_s, points = timed
        release = Release(
            resource=self._numbers.setdefault(path_hold.resource, len(self._numbers)),
            direction=path_hold.direction,
            lag_s=max(path_hold.release.at(times_s) - plan_s[path_hold.last], pattern.least_lag_s(path_hold)),
            taken=step_of_point(path_hold.first, points),
        )
        return StepHold(path_hold, step_of_point(path_hold.last, points), release)
