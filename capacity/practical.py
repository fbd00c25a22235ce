"""Practical capacity, measured: the most trains for which waiting and knock-on delay stay within a target."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice
from random import Random

import pandas as pd

from capacity import delay_curve
from capacity.analytic import formulas
from capacity.corridor import cantons_along, corridor_through
from capacity.mix import Mix, Path, Service, interleaved
from capacity.saturating import corridor_flow, tightest, tightest_stretch
from capacity.scheduling.budget import Budget
from capacity.scheduling.jobs import buffered, jobs_of
from capacity.scheduling.search import Search
from networks.clock import DAY_S
from networks.progress import tracked
from networks.study import Study
from railsim import accounts
from railsim.chance import key_of
from railsim.estimates import Estimate
from railsim.experiment import Experiment
from railsim.parallel import Workers, check_replications

LOADS = (0.15, 0.3, 0.45, 0.6, 0.75, 0.9)  # of the saturation count
REPLICATIONS = 8  # of each timetable
# On a longer line, the few trains of a trial would meet fewer others than they should.
MOST_CANTONS_TIMED = 30
_COUNTED_EACH_WAY = 8
_MOST_MARGIN = 10
_WORK = 0.15


@dataclass(frozen=True)
class PracticalCapacity:
    """The result of `practical_capacity`, in trains a day.

    `points` has a row for each timetable tried, and `curve` the fitted share of time lost at each
    volume. The estimate never exceeds the highest volume tried. `stretch` is where the trains ran:
    the corridor, or the tightest part of a long one.
    """

    trains_per_day: Estimate
    target: float
    saturated: float
    r_squared: float
    points: pd.DataFrame
    curve: pd.DataFrame
    stretch: tuple[str, ...]

    @property
    def is_capped(self) -> bool:
        """Whether the target was met at every volume tried."""
        return bool(self.curve["fitted"].iloc[-1] <= self.target)


def practical_capacity(
    study: Study,
    *,
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
) -> PracticalCapacity:
    """Optimise timetables for rising volumes of the corridor's mix, replay each with dispatching, and fit a curve."""
    return measure([study], replications, seed, Workers(jobs, cluster))[0]


def measure(studies: Sequence[Study], replications: int, seed: int, workers: Workers) -> list[PracticalCapacity]:
    """The studies see the same random departures and delays."""
    check_replications(replications, seed)
    tasks, saturated, stretches = [], [], []
    for study in studies:
        capacities = formulas(study)
        corridor = corridor_through(study, capacities.critical.canton)
        stretches.append(stretch := tightest_stretch(capacities, corridor, MOST_CANTONS_TIMED))
        shares = Mix(study).both_ways(tightest(capacities, stretch).canton, stretch)
        saturated.append(corridor_flow(capacities, corridor).per_day)
        bare = replace(study, trains=(), requests=(), incidents=()).with_settings("operation", opens=None, closes=None)
        tasks.append(
            [
                (bare, stretch, shares, load * saturated[-1], replications, key_of(seed, load, number) >> 1)
                for load in LOADS
                for number in range(study.settings.quality.timetables)
            ]
        )
    flat = [task for own in tasks for task in own]
    rows = iter(list(tracked("Practical capacity", workers.map(_trial, flat), len(flat))))
    results = []
    for study, own, most, stretch in zip(studies, tasks, saturated, stretches, strict=True):
        points, target = pd.DataFrame(islice(rows, len(own))), study.settings.quality.max_lost_share
        curve = delay_curve.fit(points["volume"], points["lost_share"], LOADS[-1] * most)
        estimate = Estimate(*(round(value, 2) for value in curve.volume_at(target)))
        results.append(
            PracticalCapacity(
                estimate, target, round(most, 2), curve.r_squared, points.round(4), curve.table.round(4), stretch
            )
        )
    return results


def _trial(
    study: Study, corridor: Path, shares: dict[int, dict[Service, float]], volume: float, replications: int, seed: int
) -> dict[str, float]:
    """One timetable. Each train asks to leave at a random moment of its own even slot."""
    rules, slot_s = buffered(study), 2 * DAY_S / volume
    journey_s = max(
        rules.running.unhindered(service.request("", corridor, 0), corridor).arrivals_s[-1] for service in shares[1]
    )
    # The first and last trains meet fewer others than they should, and are not counted.
    single = sum(canton.tracks == 1 for canton in cantons_along(study.network, corridor))
    margin = min(math.ceil(journey_s / slot_s), single + 3, _MOST_MARGIN)
    requests, counted = [], []
    for side, way in shares.items():
        chance = Random(seed + side)
        services = islice(interleaved(way), chance.randrange(50), None)
        for number, service in enumerate(islice(services, _COUNTED_EACH_WAY + 2 * margin)):
            requests.append(
                service.request(
                    f"{side:+d} {number - margin}", corridor[::side], round((number + chance.random()) * slot_s)
                )
            )
            counted.append(0 <= number - margin < _COUNTED_EACH_WAY)
    jobs = jobs_of(rules, requests, along=[corridor, corridor[::-1]])
    search = Search(rules, jobs)
    search.run(Budget.of_work(_WORK), last_stage=2)
    experiment = Experiment(replace(study, trains=tuple(search.plan.values())), "first-come", seed)
    knock_on_s = (
        experiment.run(range(replications)).ledger().tallies.trains[counted, accounts.KNOCK_ON].mean() / replications
    )
    kept = [job for job, counts in zip(jobs, counted, strict=True) if counts]
    waiting_s = sum(search.plan[job].arrivals_s[-1] - job.timed(job.opens_s).arrivals_s[-1] for job in kept) / len(kept)
    minimum_s = sum(job.course.minimum_s for job in kept) / len(kept)
    return {
        "volume": volume,
        "minimum_s": minimum_s,
        "waiting_s": waiting_s,
        "knock_on_s": knock_on_s,
        "lost_share": max(waiting_s + knock_on_s, 0) / minimum_s,
    }
