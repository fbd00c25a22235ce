"""Less weighted delay by the compiled search, which can move crossings all along a line at once."""

from collections.abc import Sequence

from capacity.solvers.budget import Budget
from capacity.timetables.model.jobs import EVER_S
from capacity.timetables.model.objectives import MILLIONTHS
from capacity.timetables.rescheduling.duties import Duty, Timings, total
from capacity.timetables.rescheduling.first_answer import board_of
from capacity.timetables.search.pathing.journeys import Terms
from capacity.timetables.search.pathing.method import Aim, Method
from capacity.timetables.search.pathing.roster import Roster
from capacity.timetables.search.pathing.rounds import RoundScore, cooled
from networks.occupancy.linking import by_stairway

# What a second of the weightiest duty's delay costs, where a second's change to any one time costs 1.
_DELAY_COST = 2000
# Annealing's temperature at the start and at the end, in seconds of that duty's delay.
_HOT_S = 500
_COLD_S = 20
# No duty is made to lose more than this, unless one has lost more already.
_MOST_LOSS_S = 3600


class Retiming:
    """Moves some of the duties of a valid timetable. Each run goes on from where the last one ended.

    `delay` estimates the best weighted delay, even during a run. A duty of several trains counts as if they were all
    as late as the last. No train ends later than it is `promised` to.
    """

    def __init__(self, timings: Timings, duties: Sequence[Duty], promised: Timings | None = None) -> None:
        self._timings = dict(timings)
        self._promised = promised or {}
        self._most_weight = max(map(_weight, duties))
        self._next = {duty.after: duty for duty in timings if duty.after}
        occupancy = duties[0].occupancy
        self._roster = Roster(occupancy)
        self._moving = []
        ties = occupancy.linking.ties(by_stairway(timings.values()))
        for duty in duties:
            stairway = timings[duty]
            if self._roster.add(
                duty.course, self._terms(duty).keeping(ties, stairway), stairway.times_s, stairway.trains
            ):
                self._moving.append(duty)
        settled = {duty: stairway for duty, stairway in timings.items() if duty not in self._moving}
        self._roster.add_fixed(board_of(occupancy, settled))
        self.delay = total(timings).delay

    def run(self, kind: type[Method], budget: Budget, rounds: int) -> Timings:
        """The best timetable so far. The caller checks and scores it."""
        if not self._moving or not budget.left:
            return dict(self._timings)
        first_delay = total(self._timings).delay
        first_total = sum(journey.relative_time for journey in self._roster.journeys)
        ceiling = max(_MOST_LOSS_S * _DELAY_COST, *(journey.weighted_time for journey in self._roster.journeys))

        def cooling(_: int, done: float) -> Aim:
            temperature = round(cooled(_HOT_S, _COLD_S, done) * _DELAY_COST)
            return Aim(floor=0, ceiling=ceiling, target=ceiling, temperature=temperature)

        def has_no_delay(score: RoundScore) -> bool:
            self.delay = first_delay - (first_total - score.total) * self._most_weight // _DELAY_COST
            return not score.total

        paths = self._roster.improve(kind, cooling, budget, rounds, has_no_delay)
        for duty, found in zip(self._moving, paths, strict=True):
            self._timings[duty] = duty.stairway(found.times_s, found.routing)
        self.delay = total(self._timings).delay
        return dict(self._timings)

    def _terms(self, duty: Duty) -> Terms:
        """A duty stays on its side of each blockage, and of the moment at which a vehicle is handed on."""
        times_s = self._timings[duty].times_s
        first_s = list(duty.alone.times_s)
        last_s = [EVER_S] * len(times_s)
        for event, start_s, end_s in duty.blockages:
            if times_s[event] < start_s:
                last_s[event] = min(last_s[event], start_s - 1)
            else:
                first_s[event] = max(first_s[event], end_s)
        if duty.after:
            first_s[0] = max(first_s[0], self._timings[duty.after].times_s[-1] + duty.turnaround_s)
        if onward := self._next.get(duty):
            last_s[-1] = max(times_s[-1], onward.alone.times_s[0] - onward.turnaround_s)
        if promised := self._promised.get(duty):
            for event, _ in duty.destinations:
                last_s[event] = min(last_s[event], promised.times_s[event])
        return Terms(
            first_s=first_s,
            last_s=last_s,
            asked_s=duty.alone.times_s[-1],
            minimum_s=round(MILLIONTHS / _DELAY_COST * self._most_weight / _weight(duty)),
            change_cost=1,
        )


def _weight(duty: Duty) -> int:
    return sum(destination.weight for destination in duty.destinations)
