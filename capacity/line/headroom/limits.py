"""What stands behind an answer: its proof, how much delay that can take, and each of the three limits by itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from capacity.line.headroom.grid import least_passing
from capacity.line.headroom.replaying import Sample, Stress
from capacity.line.headroom.search import Answer, HeadroomSearch
from capacity.line.headroom.trials import Trial
from capacity.line.traffic.period import PeakTraffic
from networks.model.trains import Train
from networks.study import Study

MOST_DELAY_MARGIN = 32
# Halving the last doubling this often finds the margin to about 4 %.
_MARGIN_HALVINGS = 4
# The curve of delay against traffic also gets timetables for these shares of the traffic that passed.
_LIGHTER = (0.85, 0.7, 0.5)


class MeasuredPoint(NamedTuple):
    """A timetable that was tried. The other seconds are means for a train."""

    cycle_s: int
    minimum_s: float
    waiting_s: float
    stress: Stress


class Proof(NamedTuple):
    trains: tuple[Train, ...]
    stress: Stress


@dataclass(frozen=True)
class Answered:
    """A search's answer, with the timetable that passed and all those that were tried."""

    answer: Answer
    proof: Proof | None
    points: tuple[MeasuredPoint, ...]


@dataclass(frozen=True)
class Proved(Answered):
    """`by_occupancy` is the growth of the densest timetable that leaves the reserve, whether it holds up or not.

    `delay_margin` is None without a proof, or where there are no random delays.
    """

    by_occupancy: float
    delay_margin: float | None


@dataclass(frozen=True)
class WithoutReserve:
    """The growth by track alone, and by track and delays."""

    by_track: float
    by_delays: float
    points: tuple[MeasuredPoint, ...]


class EachLimit(NamedTuple):
    """The growth that each limit would allow, and the factor on all delays that the proof can take."""

    by_track: float
    by_delays: float
    by_occupancy: float
    delay_margin: float | None


def answered(line: Study, traffic: PeakTraffic, sample: Sample, expected_occupancy: float) -> Answered:
    search = HeadroomSearch(line, traffic, sample, expected_occupancy)
    return Answered(search.answer(), _proof(search), _points(search.tried()))


def proved(line: Study, traffic: PeakTraffic, sample: Sample, expected_occupancy: float = math.inf) -> Proved:
    search = HeadroomSearch(line, traffic, sample, expected_occupancy)
    answer, trial = search.answer(), search.proof
    by_occupancy = _densest_that_fits(search)
    margin = _delay_margin(trial, sample) if trial else None
    if trial and margin is not None:
        for share in _LIGHTER:
            search.trials.best_at(min(search.planner.rounded(trial.cycle_s / share), search.cycles_s[-1]), tries=1)
    return Proved(answer, _proof(search), _points(search.tried()), by_occupancy, margin)


def each_limit(found: Proved, lifted: WithoutReserve) -> EachLimit:
    return EachLimit(lifted.by_track, lifted.by_delays, found.by_occupancy, found.delay_margin)


def search_each_limit(line: Study, traffic: PeakTraffic, sample: Sample, expected_occupancy: float) -> EachLimit:
    """For an answer that was found without them. The same search gives it again."""
    found = proved(line, traffic, sample, expected_occupancy)
    return each_limit(found, without_reserve(line, found.answer, found.by_occupancy, sample))


def without_reserve(line: Study, answer: Answer, by_occupancy: float, sample: Sample) -> WithoutReserve:
    """The same search with the limit on occupancy lifted. What is known already is not sought again."""
    by_delays = answer.growth.mean
    if line.settings.quality.max_occupancy == 1:
        return WithoutReserve(by_occupancy, by_delays, ())
    search = HeadroomSearch(line.with_settings("quality", max_occupancy=1), answer.traffic, sample)
    if answer.limited_by != "delays" and search.proof:
        by_delays = max(by_delays, answer.traffic.period_s / search.proof.cycle_s)
    by_track = max(_densest_that_fits(search), by_delays, by_occupancy)
    return WithoutReserve(by_track, by_delays, _points(search.tried()))


def _proof(search: HeadroomSearch) -> Proof | None:
    return search.proof and Proof(search.proof.replay.trains(), search.proof.stress)


def _densest_that_fits(search: HeadroomSearch) -> float:
    trials = search.trials
    found_s = [trial.cycle_s for trial in trials.all()]
    denser_s = [cycle_s for cycle_s in search.cycles_s if not found_s or cycle_s < min(found_s)]
    if first_s := least_passing(denser_s, trials.fits, trials.most_tries):
        found_s.append(first_s)
    return search.planner.traffic.period_s / min(found_s) if found_s else 0


def _delay_margin(trial: Trial, sample: Sample) -> float | None:
    """The largest factor on all primary delays under which a timetable still holds up."""

    def holds_up(factor: float) -> bool:
        return trial.replay.under(sample._replace(factor=factor), more_in_doubt=1).holds_up

    if not trial.stress.primary_s:
        return None
    margin = 1.0
    while margin < MOST_DELAY_MARGIN and holds_up(2 * margin):
        margin *= 2
    stride = 2.0
    for _ in range(_MARGIN_HALVINGS if margin < MOST_DELAY_MARGIN else 0):
        stride **= 0.5
        if holds_up(stride * margin):
            margin *= stride
    return round(margin, 2)


def _points(trials: Sequence[Trial]) -> tuple[MeasuredPoint, ...]:
    timetables = ((trial, trial.replay.timetable) for trial in trials)
    return tuple(MeasuredPoint(trial.cycle_s, own.minimum_s, own.waiting_s, trial.stress) for trial, own in timetables)
