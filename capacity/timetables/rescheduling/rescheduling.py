"""The timetable with the least weighted delay on arrival, once trains are late, held or shut out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from capacity.solvers.budget import DEFAULT_LIMIT_S, Budget
from capacity.timetables.model.priorities import classes_of
from capacity.timetables.rescheduling.decisions import decisions_table
from capacity.timetables.rescheduling.disruption import Disruption
from capacity.timetables.rescheduling.duties import Duty, Timings, duties_of, inherited_priorities
from capacity.timetables.rescheduling.first_answer import board_of
from capacity.timetables.rescheduling.policy_days import PolicyDays
from capacity.timetables.rescheduling.search import ReschedulingSearch
from capacity.timetables.timetabling import with_timetable
from networks.clock import clock
from networks.conflicts import check
from networks.errors import Problem, StudyError
from networks.model.trains import Train, timetable_table
from networks.notebook import ShownInNotebook
from networks.study import Study
from railsim.delays.late_starts import checked_lateness

POLICIES = ("first-come", "priority")
# The solver needs whole weights. With this many parts to 1, those of priorities up to 10 are exact.
_PARTS = 25_200


@dataclass(frozen=True)
class Rescheduling(ShownInNotebook):
    """The result of `reschedule`: `trains` take the place of those `planned`.

    `objective` is the weighted delay on arrival, in seconds, and no timetable has less than `bound`. `policies` has
    the same measure for each dispatching policy on the same day. `delays` has a row for each train, `decisions` one
    for each change, and `planned_conflicts` what the plan had with nothing late. With `timetable.by_priority`, the
    status and the bound take the arrivals of the higher classes as given. `follows` names a policy if no timetable was
    found that is as good as its day: `trains` are then that day's.
    """

    study: Study
    status: str
    objective: float
    bound: float
    policies: Mapping[str, float]
    late_s: Mapping[str, int]
    planned: tuple[Train, ...]
    trains: tuple[Train, ...]
    delays: pd.DataFrame
    decisions: pd.DataFrame
    planned_conflicts: pd.DataFrame
    timetable_status: str | None  # of the plan, if it had to be made from requests
    seed: int
    follows: str | None = None

    @property
    def timetable(self) -> pd.DataFrame:
        return timetable_table(self.trains)

    @property
    def changed(self) -> tuple[Train, ...]:
        """The trains that no longer run as planned."""
        pairs = zip(self.trains, self.planned, strict=True)
        return tuple(new for new, old in pairs if replace(new, record=old.record) != old)

    def as_study(self) -> Study:
        """The study with the new timetable. It has no incidents, since the new times include them."""
        requests = self.study.requests if self.study.trains else ()
        return replace(self.study, trains=self.trains, requests=requests, incidents=())

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "objective": self.objective,
            "bound": self.bound,
            "arrival_delay_s": int(self.delays["delay_s"].sum()),
            "policies": dict(self.policies),
            "saved": {policy: round(delay - self.objective, 3) for policy, delay in self.policies.items()},
            "late_s": dict(self.late_s),
            "trains": len(self.trains),
            "changed": len(self.changed),
            "decisions": len(self.decisions),
            "planned_conflicts": len(self.planned_conflicts),
            "follows": self.follows,
        }


def reschedule(
    study: Study, late_s: Mapping[str, float] | None = None, *, time_limit_s: float = DEFAULT_LIMIT_S, seed: int = 0
) -> Rescheduling:
    """Find the timetable with the least weighted delay on arrival, and among those the least change.

    `late_s` says how late trains leave their first station. The study's incidents and closures count too. A study
    with only requests is scheduled first, outside the time limit. That limit, or Ctrl-C, keeps the best so far.
    """
    Budget.of_seconds(time_limit_s)  # A bad limit is refused before any work is done.
    if not (study.trains or study.requests):
        raise StudyError(Problem("timetable", "the study has no trains to reschedule. Add a timetable or requests."))
    lateness = checked_lateness(late_s or {}, [train.name for train in study.trains or study.requests])
    timed, scheduled = with_timetable(study)
    budget = Budget.of_seconds(time_limit_s, seed)
    with budget.interruptible():
        disruption = Disruption(timed, lateness)
        planned = disruption.traffic.trains
        parts = _weights_in_parts(planned, study)
        unit = math.gcd(*parts.values())
        runs = {policy: disruption.dispatched(policy) for policy in POLICIES}
        policies = {policy: _weighted_delay(planned, run, parts) for policy, run in runs.items()}
        duties = duties_of(disruption, {name: weight // unit for name, weight in parts.items()})
        classes = classes_of(study, duties, inherited_priorities(duties).__getitem__)
        days = PolicyDays(classes, runs)
        searches = _class_by_class(classes, duties, days.best(), unit / _PARTS, budget)
    search = searches[-1]
    follows = days.policy_that_beats(search.best, timed)
    timings = days.timings[follows] if follows else search.best
    new = {train.name: train for stairway in timings.values() for train in stairway.trains}
    trains = tuple(new[train.name] for train in planned)
    objective = _weighted_delay(planned, trains, parts)
    is_proved = follows is None and all(search.is_proved for search in searches)
    return Rescheduling(
        study=study,
        status="optimal" if is_proved else "feasible",
        objective=objective,
        bound=min(round(search.bound * unit / _PARTS, 3), objective),
        policies=policies,
        late_s=lateness,
        planned=planned,
        trains=trains,
        delays=_delays_table(planned, trains, runs, parts),
        decisions=decisions_table(timings, board_of(timed.occupancy, timings)),
        planned_conflicts=check(timed).conflicts,
        timetable_status=scheduled.status if scheduled else None,
        seed=seed,
        follows=follows,
    )


def _class_by_class(
    classes: list[list[Duty]], duties: list[Duty], dispatched: Timings, unit_s: float, budget: Budget
) -> list[ReschedulingSearch]:
    """A search for each class and those above it, as if the lower ones did not run: they can always wait."""
    searches = []
    promised: Timings = {}
    for done, own in enumerate(classes):
        running = {*promised, *own}
        search = ReschedulingSearch([duty for duty in duties if duty in running], budget.meter.seed, unit_s, promised)
        search.run(dispatched, budget.share(1 / (len(classes) - done)))
        searches.append(search)
        promised = search.best
    return searches


def _weights_in_parts(trains: Iterable[Train], study: Study) -> dict[str, int]:
    """A second counts 1 over the type's priority, and over the `weight` of the request that the train was made for."""
    tolerances = {request.name: request.weight for request in study.requests}
    weights = {}
    for train in trains:
        weights[train.name] = max(round(_PARTS / train.type.priority / tolerances.get(train.name, 1)), 1)
    return weights


def _delays_s(planned: Iterable[Train], trains: Iterable[Train]) -> list[int]:
    return [new.arrivals_s[-1] - old.arrivals_s[-1] for old, new in zip(planned, trains, strict=True)]


def _weighted_delay(planned: tuple[Train, ...], trains: Iterable[Train], parts: Mapping[str, int]) -> float:
    delays_s = zip(planned, _delays_s(planned, trains), strict=True)
    return round(sum(parts[train.name] * delay_s for train, delay_s in delays_s) / _PARTS, 3)


def _delays_table(
    planned: tuple[Train, ...], trains: tuple[Train, ...], runs: Mapping[str, list[Train]], parts: Mapping[str, int]
) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "train": [train.name for train in trains],
            "type": [train.type.name for train in trains],
            "from": [train.stations[0] for train in trains],
            "to": [train.stations[-1] for train in trains],
            "weight": [round(parts[train.name] / _PARTS, 6) for train in trains],
            "planned_arrival": [clock(train.arrivals_s[-1]) for train in planned],
            "arrival": [clock(train.arrivals_s[-1]) for train in trains],
            "delay_s": _delays_s(planned, trains),
            "first_come_delay_s": _delays_s(planned, runs["first-come"]),
            "priority_delay_s": _delays_s(planned, runs["priority"]),
        }
    )
