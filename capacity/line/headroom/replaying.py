"""Whether a repeating timetable holds up under random delays.

It does if the line hands on no more delay than it is given, or if trains hardly delay one another. That must be true
of all the trains, and of those at each tight place by themselves, so that quiet branches cannot hide a busy trunk.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capacity.line.headroom.repeating import Planner, Repeating
from capacity.line.places.place import Load, tight_places
from capacity.line.traffic.period import PeakTraffic
from capacity.line.traffic.services import Service
from networks.clock import DAY_S
from networks.model import limits
from networks.model.trains import Train
from railsim.delays import accounts
from railsim.delays.accounts import Accountant
from railsim.delays.estimates import Estimate, Moments
from railsim.delays.experiment import Experiment

# Between the warm-up and the cool-down, at least this many trains are counted, and for twice as long as either.
_COUNTED_TRAINS = 80
# The replications that are asked for are those of so many trains, or of as many as make so many calls.
_COUNTED_CALLS = 4_000
# The verdict is first looked at after so many replications, or after the fewest where fewer are asked for.
_FIRST_REPLICATIONS = 6
_FEWEST_REPLICATIONS = 3
# A replay holds at most this many calls, which take some 250 MB.
_MOST_CALLS = 150_000
# A timetable whose verdict is in doubt gets up to this many times the replications that were asked for.
_MORE_IN_DOUBT = 6
# No train leaves sooner than this after midnight, so that no time is negative.
_EARLIEST_START_S = 600
_COLUMN = np.eye(accounts.SQUARE)


class Sample(NamedTuple):
    """The random delays that a timetable meets, each multiplied by `factor`."""

    replications: int
    seed: int
    factor: float = 1


@dataclass(frozen=True)
class Stress:
    """`excess` is the result of the hardest test over its limit. The rest are means over all trains.

    `delay_growth` is delay on arrival over primary delay. `waits_by_resource_s` is for all trains in one replication.
    """

    excess: Estimate
    delay_growth: Estimate
    punctuality: float
    primary_s: float
    knock_on_s: float
    waits_by_resource_s: Counter[str]

    @property
    def holds_up(self) -> bool:
        return self.excess.mean <= 1


class _ServiceTrain(NamedTuple):
    service: Service
    train: Train
    is_counted: bool


class _LaidOut(NamedTuple):
    """`groups` has a row for each group that is judged, with a 1 for each of its counted trains. The first has all."""

    experiment: Experiment
    groups: NDArray[np.int64]


class RepeatedReplay:
    """A repeating timetable, written out for a replay. Trains run on the share `taken` of its paths."""

    def __init__(self, planner: Planner, timetable: Repeating, taken: Fraction = Fraction(1)) -> None:
        self.timetable = timetable
        self._study = planner.study
        self._traffic = planner.traffic
        self._tight = tight_places(planner.loads)
        self._taken = taken
        self._laid_out: _LaidOut | None = None

    def trains(self) -> tuple[Train, ...]:
        """Each is named after its service, and numbered."""
        runs = _written_out(self.timetable, self._traffic, self._taken)
        return _named(runs, {service: service.name for service in self._traffic.trains})

    def put_away(self) -> None:
        """Free the memory that it keeps between replays."""
        self._laid_out = None

    def under(self, sample: Sample, more_in_doubt: int = _MORE_IN_DOUBT) -> Stress:
        """Replay with first-come dispatching, doubling the replications until the verdict is clear or they are spent.

        A verdict in doubt gets up to `more_in_doubt` times the replications. A timetable with many or long journeys is
        a larger sample, and is replayed less often.
        """
        experiment, groups = self._ready_for(sample.seed)
        counted = groups.sum(axis=1)
        mean_calls = fmean(len(train.stations) for _, train in self.timetable.trains)
        enough = sample.replications * min(_COUNTED_TRAINS, _COUNTED_CALLS / mean_calls) / counted[0]
        looks = _looks(enough, more_in_doubt)
        drawn = (np.rint(own * sample.factor).astype(np.int32) for own in experiment.each_drawn(range(looks[-1])))
        accountant = Accountant(experiment.graph, experiment.undisturbed_s)
        resources = experiment.graph.traffic.resources
        waits_s = np.zeros(len(resources))
        so_far = [accountant.totals_of(groups)]
        for done, run in enumerate(experiment.dispatched(drawn), 1):
            accountant.count(run.times, lanes=1)
            on_track = run.links.resource >= 0
            waits_s += np.bincount(run.links.resource[on_track], run.links.weight[on_track], len(resources))
            so_far.append(accountant.totals_of(groups))
            if done in looks:
                by_group = [Moments(rows) for rows in np.diff(so_far, axis=0).swapaxes(0, 1)]
                excess = self._excess(by_group, counted.tolist())
                if _is_clear(excess, done / enough):
                    break
        by_resource: Counter[str] = Counter()
        for resource, seconds in zip(resources, waits_s.tolist(), strict=True):
            by_resource[resource.name] += round(seconds / done)
        return Stress(
            excess=excess,
            delay_growth=_delay_growth(by_group[0]),
            punctuality=by_group[0].mean(_COLUMN[accounts.PUNCTUAL] / counted[0]).mean,
            primary_s=by_group[0].mean(_COLUMN[accounts.PRIMARY] / counted[0]).mean,
            knock_on_s=by_group[0].mean(_COLUMN[accounts.KNOCK_ON] / counted[0]).mean,
            waits_by_resource_s=by_resource,
        )

    def _excess(self, by_group: Sequence[Moments], counted: Sequence[int]) -> Estimate:
        quality = self._study.settings.quality
        tests = []
        for moments, trains in zip(by_group, counted, strict=True):
            recovery = _over(_delay_growth(moments), quality.max_delay_growth)
            knock_on = _over(moments.mean(_COLUMN[accounts.KNOCK_ON] / trains), quality.knock_on_floor_s)
            tests.append(min(recovery, knock_on))
        if quality.min_punctuality is not None:
            punctual = by_group[0].mean(_COLUMN[accounts.PUNCTUAL] / counted[0])
            late = Estimate(1 - punctual.mean, 1 - punctual.high, 1 - punctual.low)
            tests.append(_over(late, 1 - quality.min_punctuality))
        if "max_lost_share" in quality.model_fields_set:
            knock_on_s = by_group[0].mean(_COLUMN[accounts.KNOCK_ON] / counted[0])
            lost_s = Estimate(*(seconds + self.timetable.waiting_s for seconds in knock_on_s))
            tests.append(_over(lost_s, quality.max_lost_share * self.timetable.minimum_s))
        return max(tests)

    def _ready_for(self, seed: int) -> _LaidOut:
        if self._laid_out:
            self._laid_out.experiment.reseed(seed)
            return self._laid_out
        runs = list(_written_out(self.timetable, self._traffic, self._taken))
        # Delays are drawn by a train's name. These names make them the same whatever the study calls its trains.
        trains = _named(runs, {service: str(number) for number, service in enumerate(self._traffic.trains)})
        experiment = Experiment(replace(self._study, trains=trains), "first-come", seed, has_conflicts=False)
        groups = dict.fromkeys([frozenset(self._traffic.trains), *map(self._passing, self._tight)])
        rows = [[run.is_counted and run.service in group for run in runs] for group in groups]
        self._laid_out = _LaidOut(experiment, np.array([row for row in rows if any(row)], dtype=np.int64))
        return self._laid_out

    def _passing(self, place: Load) -> frozenset[Service]:
        return frozenset(self._traffic.passing(place).keys() & self._traffic.trains.keys())


def _named(runs: Iterable[_ServiceTrain], names: Mapping[Service, str]) -> tuple[Train, ...]:
    numbers: Counter[Service] = Counter()
    trains = []
    for run in runs:
        numbers[run.service] += 1
        trains.append(replace(run.train, name=f"{names[run.service]} {numbers[run.service]}"))
    return tuple(trains)


def _written_out(timetable: Repeating, traffic: PeakTraffic, taken: Fraction) -> Iterator[_ServiceTrain]:
    """In order of departure. The first and last repeats meet fewer trains, and are not counted."""
    every_s, start_s = timetable.every_s, max(traffic.start_s, _EARLIEST_START_S)
    longest_s = max(train.arrivals_s[-1] - train.departures_s[0] for _, train in timetable.trains)
    warm_up = math.ceil(longest_s / every_s)
    wanted = 2 * warm_up + max(2 * warm_up, math.ceil(_COUNTED_TRAINS / taken / len(timetable.trains)))
    room_s = limits.MAX_DAYS * DAY_S - start_s - longest_s
    calls = sum(len(train.stations) for _, train in timetable.trains)
    repeats = max(min(wanted, room_s // every_s, _MOST_CALLS // calls), 1)
    warm_up = min(warm_up, (repeats - 1) // 3)
    paths: Counter[Service] = Counter()
    in_order = _in_one_repeat(timetable)
    for repeat in range(repeats):
        is_counted = warm_up <= repeat < repeats - warm_up
        for service, train in in_order:
            if traffic.runs_on_path(service, paths[service], taken):
                yield _ServiceTrain(service, train.shifted(start_s + repeat * every_s), is_counted)
            paths[service] += 1


def _in_one_repeat(timetable: Repeating) -> list[tuple[Service, Train]]:
    """In order of departure, the first leaving at 0."""
    first_s = min(train.departures_s[0] for _, train in timetable.trains)
    within = []
    for service, train in timetable.trains:
        leaves_s = (train.departures_s[0] - first_s) % timetable.every_s
        within.append((service, train.shifted(leaves_s - train.departures_s[0])))
    return sorted(within, key=lambda pair: pair[1].departures_s[0])


def could_differ(excess: Estimate) -> Estimate:
    """Where another sample of the same size would fall. Two samples differ by √2 times the error of one."""
    return Estimate(*(excess.mean + math.sqrt(2) * (value - excess.mean) for value in excess))


def _looks(enough: float, more_in_doubt: int) -> list[int]:
    """The numbers of replications after which the verdict is looked at. They double, and pass through `enough`."""
    most = max(round(more_in_doubt * enough), _FIRST_REPLICATIONS)
    doubling = (math.ceil(enough * 2.0**power) for power in range(-most.bit_length(), most.bit_length()))
    first = min(max(math.ceil(enough), _FEWEST_REPLICATIONS), _FIRST_REPLICATIONS)
    return sorted({first, most, *(look for look in doubling if 2 * first <= look < most)})


def _is_clear(excess: Estimate, share_done: float) -> bool:
    """Whether another sample would give the same verdict.

    Knock-on comes in rare bursts, which a few replications may miss. So a pass before all that were asked for are done
    needs a margin: a factor of two after a quarter of them.
    """
    other = could_differ(excess)
    return other.low > 1 or other.high <= math.sqrt(min(share_done, 1))


def _delay_growth(moments: Moments) -> Estimate:
    return moments.ratio(_COLUMN[accounts.DELAY], _COLUMN[accounts.PRIMARY]).within(0)


def _over(result: Estimate, limit: float) -> Estimate:
    """A limit of 0 is met only by a result of 0."""
    return Estimate(*(value / max(limit, 1e-9) for value in result))
