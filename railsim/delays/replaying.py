"""A timetable replayed many times under random delays."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from networks.errors import Problem, StudyError
from networks.model.trains import Incident, Train, timetable_table
from networks.notebook import ShownInNotebook
from networks.progress import tracked
from networks.study import Study
from railsim.delays import accounts, first_day, tables
from railsim.delays.accounts import DelayTotals
from railsim.delays.estimates import Estimate, range_of_guess
from railsim.delays.event_graph import AT_DESTINATION
from railsim.delays.experiment import Experiment, Recipe
from railsim.delays.fragility import LATE_S, Fragility, fragility
from railsim.delays.late_starts import LateStarts, checked_lateness
from railsim.delays.propagation import Propagation, of_incident, of_late_start, of_most_fragile, of_random_delay
from railsim.dispatching.policies import Policy
from railsim.parallel import Workers, check_replications
from railsim.track.record import Record

# Steps in one task: a second or two of work for SimPy, for compiled dispatching, and for the sweep.
_STEPS_IN_SIMPY, _STEPS_DISPATCHED, _STEPS_SWEPT = 200_000, 3_000_000, 100_000_000
_MOST_IN_TASK = 50_000
_INCIDENTS_TRACED = 12
# Trains times steps, up to which every train is made late in turn. A policy of the user's own runs in SimPy.
_LATE_STEPS, _LATE_STEPS_IN_SIMPY = 50_000_000, 1_000_000


@dataclass(frozen=True)
class Simulation(ShownInNotebook):
    """The result of `replay`. Seconds in the tables are means for one replication.

    `actual` is the first replication, with its `waits` and its `passings` of signals. `conflict_delay_s` is the
    mean delay on arrival with no disturbance at all: that of the timetable's own conflicts. `propagation` follows
    one primary delay, which `propagation_source` names, to every train that it reaches. `fragility` tells what comes of
    every train being late in turn, if that was tried. `connections` says how often each is missed.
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
    propagation_choice: str = ""  # "asked", "incident", "fragile", "longer" or "random"
    fragility: Fragility | None = None
    connections: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def actual_timetable(self) -> pd.DataFrame:
        return timetable_table(self.actual)

    @property
    def punctuality_range(self) -> tuple[float, float] | None:
        """The figure to quote if the study's delays are guesses, and None if they are given or fitted."""
        return range_of_guess(self.punctuality.mean) if self.study.settings.has_typical_delays else None

    def summary(self) -> dict[str, Any]:
        summary = {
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
        if self.study.links:
            summary["missed_connections"] = round(float(self.connections["missed"].sum()), 6)
        return summary | ({"fragility": self.fragility.summary()} if self.fragility else {})


def replay(
    study: Study,
    policy: str | Policy = "first-come",
    *,
    replications: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    late_s: Mapping[str, float] | None = None,
    each_late: bool = False,
) -> Simulation:
    """Replay the study's timetable under its delays and incidents.

    The result does not depend on `jobs` or `cluster`. Apart from the replications, `late_s` names trains whose late
    start is followed, with its seconds. With `each_late` every train starts ten minutes late in turn.
    """
    check_replications(replications, seed)
    if not study.trains:
        raise StudyError(Problem("timetable", "the study has no trains to simulate. Add a timetable or requests."))
    asked_s = checked_lateness(late_s or {}, [train.name for train in study.trains])
    recipe = Recipe(study, policy, seed)
    experiment = recipe.experiment()
    graph, is_random = experiment.graph, len(experiment.sites.node) > 0
    ledger = _run(recipe, experiment, replications if is_random else 1, Workers(jobs, cluster))
    first = experiment.fast_record(0)
    trains, knocked = tables.trains_table(graph, ledger), tables.knock_ons(graph, ledger, first)
    alone = [(incident, experiment.with_only([incident])) for incident in study.incidents[:_INCIDENTS_TRACED]]
    traced = [tables.incident_spread(experiment, incident, record) for incident, record in alone]
    tree, fragile = _spreading(recipe, alone, asked_s, each_late=each_late)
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
        propagation_choice=tree.choice,
        fragility=fragile,
        connections=tables.connections_table(graph, ledger),
    )


def _spreading(
    recipe: Recipe, incidents: list[tuple[Incident, Record]], asked_s: dict[str, int], *, each_late: bool
) -> tuple[Propagation, Fragility | None]:
    """The delay that is followed is the one asked for, or else an incident, or else the worst of those tried."""
    calm = experiment = recipe.experiment()
    if incidents and (each_late or asked_s):
        calm = Experiment(replace(recipe.study, incidents=()), recipe.policy, recipe.seed)
    most_steps = _LATE_STEPS if isinstance(recipe.policy, str) else _LATE_STEPS_IN_SIMPY
    fragile = fragility(LateStarts(calm, LATE_S), most_steps) if each_late else None
    if asked_s:
        return of_late_start(calm, asked_s), fragile
    if incident := of_incident(experiment, incidents):
        return incident, fragile
    return of_most_fragile(calm, fragile) if fragile else of_random_delay(experiment), fragile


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
