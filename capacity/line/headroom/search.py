"""The search for the densest timetable that passes all three limits. The answer and every what-if use this one.

Occupancy says where the search starts. From there it finds the shortest cycle whose timetable holds up under a fixed
sample of delays. The user's seed then draws a fresh sample. If the timetable fails that, the next cycle is taken.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from capacity.line.headroom.grid import STEP, Outcome, cycles_from, least_passing
from capacity.line.headroom.repeating import Planner
from capacity.line.headroom.replaying import Sample, could_differ
from capacity.line.headroom.trials import Trial, Trials
from capacity.line.places.place import Load, tight_places
from capacity.line.traffic.period import PeakTraffic
from networks.clock import DAY_S, HOUR_S
from networks.model import limits
from networks.study import Study
from railsim.delays.estimates import Estimate

LimitedBy = Literal["track", "journey time", "delays", "occupancy", "search"]

# To name the limit, ask what rules out this many times the traffic of the answer.
_A_LITTLE_MORE = 1.05
# Journey time is what rules it out, if it fits once journeys may be longer by this share.
_PATIENT_SLOWING = 1.5
# The proof must be a study that opens, and hold at least this many repeats.
_FEWEST_REPEATS = 4


@dataclass(frozen=True)
class Answer:
    """`cycle_s` is the shortest that passed, if any did. `growth` is the factor on today's traffic, or else 0.

    Another seed would give a growth within its interval, and no timetable more than `bound`.
    `loads` has the fullest place first.
    """

    traffic: PeakTraffic
    loads: tuple[Load, ...]
    cycle_s: int | None
    growth: Estimate
    limited_by: LimitedBy
    place: Load
    bound: float

    def per_day(self, growth: float) -> float:
        """Trains a day at the place that limits, for a growth."""
        if self.traffic.is_today:
            return self.traffic.per_day(self.place) * growth
        return self.traffic.in_period(self.place) * growth * self.traffic.open_s / self.traffic.period_s

    def per_hour(self, growth: float) -> float:
        """Trains an hour there, during the period."""
        return self.traffic.in_period(self.place) * growth * HOUR_S / self.traffic.period_s

    def shown(self, growth: float) -> float | None:
        """A study without trains has nothing that could grow."""
        return round(growth, 4) if self.traffic.is_today else None


class _Judged(NamedTuple):
    """`passed` has its stress under the fresh sample. `sure_s` is a cycle that would pass under any other too."""

    passed: Trial
    first_s: int
    sure_s: int


def search(line: Study, traffic: PeakTraffic, sample: Sample) -> Answer:
    return HeadroomSearch(line, traffic, sample).answer()


def tightest(answers: Sequence[Answer]) -> Answer:
    """The part of the network with least room: to grow or, without trains, to carry any."""
    if answers[0].traffic.is_today:
        return min(answers, key=lambda answer: answer.growth.mean)
    return min(answers, key=lambda answer: answer.growth.mean / answer.traffic.period_s)


def max_occupancy(study: Study, traffic: PeakTraffic) -> float:
    recommended = study.settings.uic406.limits
    return study.settings.quality.max_occupancy or (recommended.peak if traffic.is_peak else recommended.day)


class HeadroomSearch:
    """One part's traffic on one line, which may be a what-if.

    It begins at the shortest cycle, or at the one in which its fullest place has the `expected_occupancy`.
    """

    def __init__(self, line: Study, traffic: PeakTraffic, sample: Sample, expected_occupancy: float = math.inf) -> None:
        line.occupancy.trim()
        self.planner = Planner(line, traffic)
        self.trials = Trials(self.planner, sample.replications)
        self.sample = sample
        self._traffic = traffic
        self._expected_s = self.planner.loads[0].needed_s / expected_occupancy
        self._afresh: dict[int, Trial] = {}

    @cached_property
    def cycles_s(self) -> list[int]:
        """Those that leave the reserve at every place, the shortest first."""
        limit = max_occupancy(self.planner.study, self._traffic)
        with_reserve_s = self.planner.rounded(self.planner.loads[0].needed_s / limit) if limit < 1 else 0
        shortest_s = max(with_reserve_s, self.planner.least_cycle_s)
        longest_s = int(limits.MAX_DAYS * DAY_S // _FEWEST_REPEATS * self._traffic.repeats)
        return cycles_from(shortest_s, longest_s, self._traffic.period_s, self.planner.rounded)

    @property
    def proof(self) -> Trial | None:
        return self._judged.passed if self._judged else None

    def tried(self) -> list[Trial]:
        """Every timetable that was replayed, with its stress under the fresh sample if it met that."""
        judged = {id(trial.order): trial for trial in self._afresh.values()}
        return [judged.get(id(trial.order), trial) for trial in self.trials.all()]

    def answer(self) -> Answer:
        cycle_s = self.proof.cycle_s if self.proof else None
        failed = [trial for trial in self.tried() if cycle_s is None or trial.cycle_s < cycle_s]
        limited_by = "delays" if failed else self._limit_without_delays(cycle_s)
        return Answer(
            traffic=self._traffic,
            loads=tuple(self.planner.loads),
            cycle_s=cycle_s,
            growth=self._growth(limited_by),
            limited_by=limited_by,
            place=_most_waited_for(tight_places(self.planner.loads), failed),
            bound=self._traffic.period_s / self.planner.least_cycle_s,
        )

    @cached_property
    def _judged(self) -> _Judged | None:
        first_s = least_passing(self.cycles_s, self.trials.holds_up, self.trials.most_tries, self._expected_s)
        if first_s is None:
            return None
        judged = self._under_fresh_sample(self._cycles_from(first_s))
        passed = next((trial for trial in judged if trial.stress.holds_up), None)
        return passed and _Judged(passed, first_s, self._sure_s(passed.cycle_s))

    def _sure_s(self, passed_s: int) -> int:
        """Look further and further ahead for a timetable that no other sample is likely to fail."""
        longer_s = self._cycles_from(passed_s)
        in_strides_s = [longer_s[2**power - 1] for power in range(len(longer_s).bit_length())]
        judged = self._under_fresh_sample(in_strides_s)
        return next((trial.cycle_s for trial in judged if could_differ(trial.stress.excess).high <= 1), longer_s[-1])

    def _cycles_from(self, cycle_s: int) -> list[int]:
        return self.cycles_s[self.cycles_s.index(cycle_s) :]

    def _under_fresh_sample(self, cycles_s: Sequence[int]) -> Iterator[Trial]:
        """The timetable of each cycle that has one which held up under the fixed sample."""
        for cycle_s in cycles_s:
            best = self.trials.best_at(cycle_s, self.trials.most_tries)
            if best and best.stress.holds_up:
                if cycle_s not in self._afresh:
                    self._afresh[cycle_s] = best._replace(stress=best.replay.under(self.sample))
                yield self._afresh[cycle_s]

    def _growth(self, limited_by: LimitedBy) -> Estimate:
        """No seed gives more than the first cycle judged. Where delays limit, the limit lies up to a step beyond it."""
        if self._judged is None:
            return Estimate(0, 0, 0)
        passed, first_s, sure_s = self._judged
        shortest_s = max(first_s / STEP, self.cycles_s[0]) if limited_by == "delays" else first_s
        period_s = self._traffic.period_s
        return Estimate(mean=period_s / passed.cycle_s, low=period_s / sure_s, high=period_s / shortest_s)

    def _limit_without_delays(self, cycle_s: int | None) -> LimitedBy:
        if self.planner.least_cycle_s < self.cycles_s[0] == cycle_s:
            return "occupancy"
        denser_s = self.planner.rounded((cycle_s or self.cycles_s[-1]) / _A_LITTLE_MORE)
        fits = self.trials.fits(denser_s, tries=1)
        if fits is Outcome.PASSES and denser_s < self.cycles_s[0]:
            return "occupancy"
        patient = Trials(Planner(self.planner.study, self._traffic, _PATIENT_SLOWING), self.sample.replications)
        if patient.fits(denser_s, self.trials.most_tries) is Outcome.PASSES:
            return "journey time"
        return "track" if fits is Outcome.IMPOSSIBLE else "search"


def _most_waited_for(places: Sequence[Load], trials: Sequence[Trial]) -> Load:
    """Where no train waits, it is the first."""
    by_resource_s = sum((trial.stress.waits_by_resource_s for trial in trials), Counter[str]())
    return max(places, key=lambda place: sum(by_resource_s[name] for name in place.resources))
