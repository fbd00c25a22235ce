"""From a journey's times to its itinerary."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import accumulate

from networks.occupancy.pattern import Move, Pattern, Stairway
from networks.occupancy.resources import Resource
from networks.study import Study
from railsim.track.layout.finding_forks import ForkFinder, open_platforms
from railsim.track.layout.forks import with_variants
from railsim.track.layout.itinerary import Itinerary, StepTimes
from railsim.track.layout.least_times import LeastTimes
from railsim.track.layout.slowings import slowings
from railsim.track.layout.step_holds import StepHolds
from railsim.track.layout.steps import Step, StepHold, Uses, uses


class Layout:
    """Trains with the same path and timing share their itinerary."""

    def __init__(self, study: Study, recovers: bool) -> None:
        self._study = study
        self._least_times = LeastTimes(study, recovers)
        self._made: dict[Hashable, Itinerary] = {}
        self._uses: dict[Hashable, Uses] = {}
        self.step_holds = StepHolds()
        self.fork_finder = ForkFinder(study.occupancy, self.step_holds)

    @property
    def itineraries(self) -> list[Itinerary]:
        return list(self._made.values())

    def itinerary(self, stairway: Stairway, shared: Mapping[int, Sequence[Resource]]) -> Itinerary:
        """`shared` has, by visit, the track that it shares.

        Like trains queue behind one another at their origin, so one that may wait for a link is like no other.
        """
        start_s = stairway.times_s[0]
        times_s = tuple([time_s - start_s for time_s in stairway.times_s])
        platforms = open_platforms(stairway) if stairway.pattern.choices else ()
        is_linked = self._study.occupancy.linking.concerns(stairway.trains)
        dwells = tuple(train.dwells for train in stairway.trains)
        key = stairway if is_linked else (stairway.pattern, times_s, dwells, platforms)
        if key not in self._made:
            self._made[key] = self._lay_out(stairway, StepTimes.of(stairway.pattern, times_s), platforms, shared)
        return self._made[key]

    def _lay_out(
        self, stairway: Stairway, timed: StepTimes, platforms: tuple[int, ...], shared: Mapping[int, Sequence[Resource]]
    ) -> Itinerary:
        pattern = stairway.pattern
        own = self.step_holds.own(pattern, timed)
        holds = [*own, *self.step_holds.shared(pattern, shared, timed)]
        steps = list(self._steps(stairway, timed, holds))
        forks = with_variants(steps, holds, list(self.fork_finder.forks(stairway, platforms, timed)))
        return Itinerary(pattern, steps, tuple(own), forks, tuple(slowings(pattern, steps)))

    def _steps(self, stairway: Stairway, timed: StepTimes, holds: Sequence[StepHold]) -> Iterator[Step]:
        pattern = stairway.pattern
        times_s, plan_s, points = timed
        beginning: list[list[StepHold]] = [[] for _ in points]
        ending: list[list[StepHold]] = [[] for _ in points]
        for hold in holds:
            beginning[hold.release.taken].append(hold)
            ending[hold.released].append(hold)
        too_fast = dict(stairway.too_fast())
        leads_s = _leads_s(pattern, plan_s, times_s)
        groups = {train.name: self._study.network.headway_group(train.type.name) for train in stairway.trains}
        for number, taken, ended in zip(points, beginning, ending, strict=True):
            point = pattern.points[number]
            planned_s = plan_s[number] - plan_s[max(number - 1, 0)]
            yield Step(
                plan_s=plan_s[number],
                run_s=self._least_times.before_s(stairway, number, planned_s, too_fast),
                lead_s=leads_s[number],
                brake_s=point.brake_s,
                restart_s=point.restart_s,
                tail_s=point.tail_s,
                move=point.move,
                departs=point.move is Move.DEPART,
                may_stop=point.move is Move.ARRIVE and not pattern.stops[point.visit],
                passes=point.move is Move.DEPART and not pattern.stops[point.visit],
                visit=point.visit,
                point=number,
                headway_group=groups[stairway.train_at(number).name],
                is_coupled=point.visit in pattern.coupled and point.move is not Move.SIGNAL,
                **self._uses_of(taken, ended),
            )

    def _uses_of(self, beginning: list[StepHold], ending: list[StepHold]) -> Uses:
        """Unlike trains have most of them in common too, so a compiled run has less to copy and to read."""
        takes = tuple([(hold.release.resource, hold.release.direction) for hold in beginning])
        key = (takes, tuple([hold.release for hold in ending]))
        if key not in self._uses:
            self._uses[key] = uses(beginning, ending)
        return self._uses[key]


def _leads_s(pattern: Pattern, plan_s: list[int], times_s: tuple[int, ...]) -> list[int]:
    """How long before passing each point the plan claims it. A train asks for its points in order."""
    claims_s = accumulate((point.claim.at(times_s) for point in pattern.points), max)
    rows = zip(plan_s, claims_s, pattern.least_leads_s, strict=True)
    return [max(passes_s - claim_s, least_s) for passes_s, claim_s, least_s in rows]
