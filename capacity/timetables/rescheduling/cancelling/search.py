"""The search for the cuts that cost least: the weighted delay, plus the price of the cancelled runs.

The model proposes cuts in order of what they would cost if no train were in another's way, and each is rescheduled
in full. Once the next proposal is no cheaper than the best timetable, that is the optimum. The model knows nothing of
queues, so whenever a timetable is the best so far, it is also asked what to cut if trains lose time as they do there.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

from capacity.solvers.budget import Budget
from capacity.timetables.rescheduling.answer import NewTimes, answer_for
from capacity.timetables.rescheduling.cancelling.cuts import Cuts
from capacity.timetables.rescheduling.cancelling.cuttable import cuttable_workings
from capacity.timetables.rescheduling.cancelling.model import CuttingModel, CuttingScope, Losses
from capacity.timetables.rescheduling.cancelling.own_delays import own_delays
from capacity.timetables.rescheduling.cancelling.service import CutService, TrainPart
from networks.errors import NoSolutionError, StudyError
from networks.model.links import circle_among
from networks.study import Study

# This share of the time goes on trying cuts, each for a short while. The most promising then get the rest.
_SHARE_FOR_TRYING = 0.6
_SHARE_FOR_ONE_TRY = 0.03
_SHARE_FOR_FIRST_IN_LINE = 2 / 3
# A cut also frees the way for other trains, so these shares of the time that they lost are each tried.
_SHARES_OF_LOSS = (1, 0.5, 0.25)


@dataclass
class TriedCuts:
    """A service with its best timetable. No timetable of it costs less than `bound`.

    `costs` has that of each class of train, the highest first.
    """

    service: CutService
    answer: NewTimes
    costs: tuple[int, ...]
    bound: float

    @property
    def cost(self) -> int:
        return sum(self.costs)


class CancellingSearch:
    """`best` is always a valid timetable, and none costs less than `bound`. `uncut` has nothing cancelled.

    One unit of cost is shown as `unit_s` seconds.
    """

    def __init__(
        self, study: Study, late_s: Mapping[str, int], weights: Mapping[str, int], unit_s: float, cancel_s: int
    ) -> None:
        self._study = study
        self._unit_s = unit_s
        # Which trains may be cut is known only once the day has been rescheduled without cuts.
        self._scope = CuttingScope(study, (), own_delays(study, late_s), weights, cancel_s)
        by_priority = study.settings.timetable.by_priority
        self._class_of = {train.name: train.type.priority if by_priority else 1 for train in study.trains}
        self._trials: dict[Cuts, TriedCuts] = {}
        # The model's own bound holds for all cuts but those that it has already proposed, which have theirs here.
        self._proposed: dict[Cuts, float] = {}
        self._model_bound: float = 0
        self._guesses: Iterator[Cuts] = iter(())
        self._guessed_from: Cuts | None = None

    @property
    def uncut(self) -> NewTimes:
        return self._trials[Cuts()].answer

    @property
    def best(self) -> TriedCuts:
        return min(self._trials.values(), key=lambda trial: (trial.costs, len(trial.service.cuts.cancelled)))

    @property
    def bound(self) -> int:
        return round(min(self.best.cost, self._model_bound, *map(self._bound_of, self._proposed)))

    @property
    def is_proved(self) -> bool:
        """The model adds all classes together, so it proves nothing about their order, unless nothing is lost."""
        best = self.best
        return best.answer.is_proved and best.cost == self.bound and (len(best.costs) == 1 or not best.cost)

    def run(self, budget: Budget) -> None:
        with budget.showing_only(self._standing):
            self._reschedule(self._service(Cuts()), budget.share(_SHARE_FOR_ONE_TRY))
            if not self.best.cost:
                self._improve(budget)
                return
            self._scope = replace(self._scope, workings=cuttable_workings(self._study, self.uncut))
            for_trying = budget.share(_SHARE_FOR_TRYING)
            relaxed = CuttingModel(self._scope.without_vehicles(), self.best.cost)
            self._model_bound = min(relaxed.cheapest(for_trying.share(1 / 4)).bound, self.best.cost)
            self._guesses = self._guesses_with([{}], for_trying)
            self._try_cuts(for_trying)
            self._improve(budget)
            self._try_cuts(budget)

    def _standing(self) -> str:
        if not self._trials:
            return ""
        return f"best {self.best.cost * self._unit_s:,.0f} s, bound {self.bound * self._unit_s:,.0f} s"

    def _bound_of(self, cuts: Cuts) -> float:
        own = self._trials[cuts].bound if cuts in self._trials else 0
        return max(own, self._proposed.get(cuts, self._model_bound))

    def _try_cuts(self, budget: Budget) -> None:
        while budget.left and self._model_bound < self.best.cost:
            cuts = next(self._guesses, None) or self._next_proposal(budget)
            if cuts is None:
                return
            if cuts not in self._trials:
                self._try(cuts, budget.share(1, most=budget.meter.limit * _SHARE_FOR_ONE_TRY))
            if self.best.service.cuts != self._guessed_from and (self._proposed or self.best.service.cancelled):
                self._guessed_from = self.best.service.cuts
                self._guesses = self._guesses_with(self._expected_losses(self.best), budget)

    def _next_proposal(self, budget: Budget) -> Cuts | None:
        model = CuttingModel(self._scope, self.best.cost)
        for earlier in self._proposed:
            model.rule_out(earlier)
        cuts, bound = model.cheapest(budget)
        self._model_bound = max(self._model_bound, min(bound, self.best.cost))
        if cuts is not None:
            self._proposed[cuts] = self._model_bound
        return cuts

    def _guesses_with(self, expected: Sequence[Losses], budget: Budget) -> Iterator[Cuts]:
        for scope, losses in product((self._scope.next_to_closures(), self._scope), expected):
            if budget.left:
                cuts, _ = CuttingModel(scope, self.best.cost, losses).cheapest(budget.share(1 / 4))
                if cuts is not None and cuts not in self._trials:
                    yield cuts

    def _expected_losses(self, trial: TriedCuts) -> list[Losses]:
        losses = self._losses(trial)
        return [
            {event: round(share * lost_s) for event, lost_s in losses.items()} for share in _SHARES_OF_LOSS if losses
        ]

    def _losses(self, trial: TriedCuts) -> Losses:
        """The time that trains lose to one another. A wait for a closure to end is already in the model."""
        parts = {part.name: part for part in trial.service.parts}
        closures = {own.name: own.closures for working in self._scope.workings for own in working}
        losses = {}
        for duty, stairway in trial.answer.timings.items():
            own = (parts[train.name] for train in stairway.trains)
            events = [(part, event) for part in own for event in range(2 * part.legs.start + 1, 2 * part.legs.stop + 1)]
            rows = zip(events, duty.lost_s(stairway)[1:], stairway.times_s[1:], strict=False)
            for (part, event), lost_s, time_s in rows:
                name = part.whole.name
                if lost_s > 0 and name in closures:
                    ahead = closures[name][event // 2] if event % 2 else ()
                    since_open_s = (time_s - own.end_s for own in ahead if own.is_total and own.end_s <= time_s)
                    losses[name, event] = min([lost_s, *since_open_s])
        return {event: lost_s for event, lost_s in losses.items() if lost_s}

    def _improve(self, budget: Budget) -> None:
        """Give more time to the best timetable, and to any others that could still beat it."""
        waiting = sorted(self._trials.values(), key=lambda trial: trial.costs)
        while budget.left and (waiting := list(filter(self._is_open, waiting))):
            share = _SHARE_FOR_FIRST_IN_LINE if len(waiting) > 1 else 1
            self._reschedule(waiting.pop(0).service, budget.share(share))

    def _is_open(self, trial: TriedCuts) -> bool:
        best = self.best
        return not trial.answer.is_proved and (trial is best or self._bound_of(trial.service.cuts) < best.cost)

    def _service(self, cuts: Cuts) -> CutService:
        return CutService(self._study, self._study.completed_trains, self._scope.delays, cuts)

    def _try(self, cuts: Cuts, budget: Budget) -> None:
        service = self._service(cuts)
        paths = {train.name: train.stations for train in service.study.trains}
        names = ([part.name for part in working] for working in service.workings.values())
        if circle_among(service.study.links, paths, names):
            self._proposed[cuts] = math.inf
            return
        try:
            self._reschedule(service, budget)
        except (NoSolutionError, StudyError):
            # A vehicle cannot turn as these cuts ask, for want of a platform or a track. Their bound still counts.
            return

    def _reschedule(self, service: CutService, budget: Budget) -> None:
        weights = {part.name: self._scope.weights[part.whole.name] for part in service.parts}
        put_back_s = {part.name: later_s for part, later_s in service.put_back_s.items()}
        answer = answer_for(service.study, service.late_s, weights, self._unit_s, budget, put_back_s)
        delays_s = {
            part: train.arrivals_s[-1] - part.planned.arrivals_s[-1]
            for part, train in zip(service.parts, answer.trains, strict=True)
        }
        prices_s = {part: self._scope.cancel_s * len(part.legs) for part in service.cancelled}
        fixed = sum(self._costs(prices_s | service.put_back_s))
        trial = TriedCuts(service, answer, self._costs(prices_s | delays_s), answer.bound + fixed)
        if len(trial.costs) > 1:
            # That bound takes the arrivals of the higher classes as given.
            trial.bound = sum(self._costs(prices_s))
        earlier = self._trials.get(service.cuts, trial)
        kept = self._trials[service.cuts] = earlier if earlier.costs < trial.costs else trial
        kept.bound = max(earlier.bound, trial.bound)

    def _costs(self, seconds: Mapping[TrainPart, int]) -> tuple[int, ...]:
        costs: Counter[int] = Counter()
        for part, part_s in seconds.items():
            costs[self._class_of[part.whole.name]] += self._scope.weights[part.whole.name] * part_s
        return tuple(costs[number] for number in sorted(set(self._class_of.values())))
