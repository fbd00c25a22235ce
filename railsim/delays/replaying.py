"""A timetable replayed many times under random delays."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from networks.errors import Problem, StudyError
from networks.model.trains import Train, timetable_table
from networks.notebook import ShownInNotebook
from networks.progress import tracked
from networks.study import Study
from railsim.delays import accounts, first_day, tables
from railsim.delays.accounts import DelayTotals
from railsim.delays.estimates import Estimate, range_of_guess
from railsim.delays.event_graph import AT_DESTINATION
from railsim.delays.experiment import Experiment, Recipe
from railsim.delays.propagation import propagation
from railsim.dispatching.policies import Policy
from railsim.parallel import Workers, check_replications

# Steps in one task: a second or two of work for SimPy, for compiled dispatching, and for the sweep.
_STEPS_IN_SIMPY, _STEPS_DISPATCHED, _STEPS_SWEPT = 200_000, 3_000_000, 100_000_000
_MOST_IN_TASK = 50_000
_INCIDENTS_TRACED = 12


@dataclass(frozen=True)
class Simulation(ShownInNotebook):
    """The result of `replay`. Seconds in the tables are means for one replication.

    `actual` is the first replication, with its `waits` and its `passings` of signals. `conflict_delay_s` is the
    mean delay on arrival with no disturbance at all: that of the timetable's own conflicts. `propagation` follows
    one primary delay, which `propagation_source` names, to every train that it reaches.
    """

    study: Study
    policy: str
    replications: int
    seed: int
    mean_arrival_delay_s: Estimate
    punctuality: Estimate
    knock_on_share: Estimate
    mean_knock_on_s: Estimate
    conflict_delay_s: float
    planned: tuple[Train, ...]
    actual: tuple[Train, ...]
    trains: pd.DataFrame
    stations: pd.DataFrame
    along: pd.DataFrame
    causes: pd.DataFrame
    pairs: pd.DataFrame
    places: pd.DataFrame
    incidents: pd.DataFrame
    spread: pd.DataFrame
    timetable_status: str | None = None  # how good the timetable is, if it was optimised first
    waits: pd.DataFrame = field(default_factory=pd.DataFrame)
    passings: pd.DataFrame = field(default_factory=pd.DataFrame)
    propagation: pd.DataFrame = field(default_factory=pd.DataFrame)
    propagation_source: str = ""

    @property
    def actual_timetable(self) -> pd.DataFrame:
        return timetable_table(self.actual)

    @property
    def punctuality_range(self) -> tuple[float, float] | None:
        """The figure to quote if the study's delays are guesses, and None if they are given or fitted."""
        return range_of_guess(self.punctuality.mean) if self.study.settings.has_guessed_delays else None

    def summary(self) -> dict[str, Any]:
        return {
            "policy": self.policy,
            "replications": self.replications,
            "trains": len(self.trains),
            "mean_arrival_delay_s": self.mean_arrival_delay_s.as_dict(),
            "punctuality": self.punctuality.as_dict(),
            "knock_on_share": self.knock_on_share.as_dict(),
            "punctual_s": self.study.settings.quality.punctual_s,
            "conflict_delay_s": round(self.conflict_delay_s, 6),
            "timetable_status": self.timetable_status,
            "punctuality_range": self.punctuality_range and [round(end, 6) for end in self.punctuality_range],
        }


def replay(
    study: Study,
    policy: str | Policy = "first-come",
    *,
    replications: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
) -> Simulation:
    """Replay the study's timetable under its delays and incidents.

    The result does not depend on `jobs` or `cluster`.
    """
    check_replications(replications, seed)
    if not study.trains:
        raise StudyError(Problem("timetable", "the study has no trains to simulate. Add a timetable or requests."))
    recipe = Recipe(study, policy, seed)
    experiment = recipe.experiment()
    graph, is_random = experiment.graph, len(experiment.sites.node) > 0
    ledger = _run(recipe, experiment, replications if is_random else 1, Workers(jobs, cluster))
    first = experiment.fast_record(0)
    trains, knocked = tables.trains_table(graph, ledger), tables.knock_ons(graph, ledger, first)
    alone = [(incident, experiment.with_only([incident])) for incident in study.incidents[:_INCIDENTS_TRACED]]
    traced = [tables.incident_spread(experiment, incident, record) for incident, record in alone]
    tree = propagation(experiment, alone)
    column = np.eye(accounts.SQUARE)
    estimates = [
        ledger.moments.mean(column[accounts.DELAY] / len(trains)).within(0),
        ledger.moments.mean(column[accounts.PUNCTUAL] / len(trains)).within(0, 1),
        ledger.moments.ratio(column[accounts.KNOCK_ON], column[accounts.KNOCK_ON] + column[accounts.PRIMARY]).within(
            0, 1
        ),
        ledger.moments.mean(column[accounts.KNOCK_ON] / len(trains)).within(0),
    ]
    if not is_random:
        estimates = [Estimate(mean, mean, mean) for mean, _, _ in estimates]
        trains["low_s"] = trains["high_s"] = trains["arrival_delay_s"]
    calm_s = (np.concatenate(experiment.undisturbed.passed_s) - graph.nodes.plan_s)[graph.nodes.ends == AT_DESTINATION]

    def largest(*keys: str) -> pd.DataFrame:
        totals = knocked.groupby(list(keys), as_index=False)[["seconds"]].sum()
        return totals.sort_values("seconds", ascending=False, kind="stable", ignore_index=True)

    return Simulation(
        study,
        policy if isinstance(policy, str) else type(policy).__name__,
        replications,
        seed,
        estimates[0],
        estimates[1],
        estimates[2],
        estimates[3],
        float(calm_s.mean()),
        graph.traffic.trains,
        tuple(first.recorded_trains()),
        trains,
        tables.stations_table(graph, ledger),
        tables.along_table(graph, ledger),
        tables.causes_table(trains, knocked),
        largest("caused_by", "train"),
        largest("place"),
        pd.DataFrame([summary for summary, _ in traced]),
        pd.concat([arrivals for _, arrivals in traced], ignore_index=True) if traced else pd.DataFrame(),
        waits=first_day.waits_table(first, experiment.script.closures(graph)),
        passings=first_day.passings_table(first),
        propagation=tree.table,
        propagation_source=tree.source,
    )


def _run(recipe: Recipe, experiment: Experiment, replications: int, workers: Workers) -> DelayTotals:
    steps = experiment.graph.size
    budget = _STEPS_DISPATCHED if experiment.is_compiled else _STEPS_IN_SIMPY
    if experiment.order:
        budget = _STEPS_SWEPT
    workers = workers.unless_small(steps * replications < budget)
    size = min(max(budget // steps, 1), _MOST_IN_TASK)
    # Equal tasks, as many for each worker.
    size = math.ceil(replications / (math.ceil(replications / size / workers.count) * workers.count))
    starts = range(0, replications, size)
    tasks = ((recipe, range(first, min(first + size, replications))) for first in starts)
    experiment.undisturbed_s  # noqa: B018 - once, before the threads share it
    ledgers = tracked("Replications", workers.map(_ledger, tasks, threads=experiment.is_compiled), len(starts))
    total = next(ledgers)
    for ledger in ledgers:
        total.add(ledger)
    return total


def _ledger(recipe: Recipe, replications: range) -> DelayTotals:
    return recipe.experiment().run(replications).ledger()
