"""The timetable with the least weighted delay on arrival, once trains are late, held or shut out."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from capacity.solvers.budget import DEFAULT_LIMIT_S, Budget
from capacity.timetables.rescheduling.answer import NewTimes, answer_for
from capacity.timetables.rescheduling.cancelling.decisions import cutting_decisions
from capacity.timetables.rescheduling.cancelling.search import CancellingSearch
from capacity.timetables.rescheduling.cancelling.service import CutService
from capacity.timetables.rescheduling.connections import Connections
from capacity.timetables.rescheduling.decisions import Decision, decisions_table
from capacity.timetables.rescheduling.first_answer import board_of
from capacity.timetables.timetabling import with_timetable
from networks.clock import clock, round_up
from networks.conflicts import check, missed_connections
from networks.errors import Problem, StudyError
from networks.model.links import Link
from networks.model.trains import Train, timetable_table
from networks.notebook import ShownInNotebook
from networks.study import Study
from railsim.delays.late_starts import checked_lateness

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

    With `reschedule.cancel_s`, the objective also counts the runs in `cancelled`, which has each stretch that a train
    no longer runs. `planned` and `trains` are then what is left, and `part_of` names the train that each part of one
    comes from. `links` are those that are left, if anything is cancelled.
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
    cancelled: tuple[Train, ...] = ()
    part_of: Mapping[str, str] = field(default_factory=dict)
    links: tuple[Link, ...] | None = None

    @property
    def timetable(self) -> pd.DataFrame:
        return timetable_table(self.trains)

    @property
    def changed(self) -> tuple[Train, ...]:
        """The trains that still run, but not as planned. Another vehicle is no change."""
        return tuple(
            new
            for new, old in zip(self.trains, self.planned, strict=True)
            if new.name in self.part_of or replace(new, record=old.record, vehicle=old.vehicle) != old
        )

    @property
    def cancellations(self) -> pd.DataFrame:
        """A row for each of `cancelled`, with its planned times and its `cost` in the objective."""
        weights = dict(zip(self.delays["train"], self.delays["weight"], strict=True))
        cancel_s = round_up(self.study.settings.reschedule.cancel_s or 0)
        rows = []
        for part in sorted(self.cancelled, key=lambda part: part.departures_s[0]):
            runs = len(part.stations) - 1
            times = clock(part.departures_s[0]), clock(part.arrivals_s[-1])
            cost = round(weights[part.name] * cancel_s * runs, 2)
            rows.append((part.name, part.stations[0], part.stations[-1], *times, runs, cost))
        return pd.DataFrame(rows, columns=["train", "from", "to", "departure", "arrival", "runs", "cost"])

    @property
    def missed_connections(self) -> pd.DataFrame:
        """A row for each connection whose onward train does not wait for it."""
        return missed_connections(self._with_every_link, self.trains)

    def as_study(self) -> Study:
        """The study with the new timetable. It has no incidents or missed connections: the new times include them."""
        study = self._with_every_link
        missed = Connections(study, self.planned).missed_by(self.trains)
        return replace(study, links=tuple(link for link in study.links if link not in missed))

    @property
    def _with_every_link(self) -> Study:
        requests = self.study.requests if self.study.trains else ()
        links = self.study.links if self.links is None else self.links
        return replace(self.study, trains=self.trains, requests=requests, incidents=(), links=links)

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
            **self._cancelling_summary(),
            **({"missed_connections": len(self.missed_connections)} if self.study.links else {}),
        }

    def _cancelling_summary(self) -> dict[str, Any]:
        if self.study.settings.reschedule.cancel_s is None:
            return {}
        cut = set(self.part_of.values())
        cancellations = self.cancellations
        return {
            "cancelled_runs": int(cancellations["runs"].sum()),
            "cancellation_cost": round(float(cancellations["cost"].sum()), 2),
            "cancelled_trains": len({part.name for part in self.cancelled} - cut),
            "shortened_trains": len(cut),
            "turns": int((self.decisions["kind"] == "turn").sum()),
        }


def reschedule(
    study: Study, late_s: Mapping[str, float] | None = None, *, time_limit_s: float = DEFAULT_LIMIT_S, seed: int = 0
) -> Rescheduling:
    """Find the timetable with the least weighted delay on arrival, and among those the least change.

    `late_s` says how late trains leave their first station. The study's incidents and closures count too. With
    `reschedule.cancel_s`, trains may be turned short at that price. A study with only requests is scheduled first,
    outside the time limit. That limit, or Ctrl-C, keeps the best so far.
    """
    Budget.of_seconds(time_limit_s)  # A bad limit is refused before any work is done.
    if not (study.trains or study.requests):
        raise StudyError(Problem("timetable", "the study has no trains to reschedule. Add a timetable or requests."))
    lateness = checked_lateness(late_s or {}, [train.name for train in study.trains or study.requests])
    timed, scheduled = with_timetable(study)
    budget = Budget.of_seconds(time_limit_s, seed)
    parts = _weights_in_parts(timed.trains, study)
    unit = math.gcd(*parts.values())
    weights = {name: weight // unit for name, weight in parts.items()}
    cancel_s = study.settings.reschedule.cancel_s
    with budget.interruptible():
        if cancel_s is None:
            search = None
            uncut = answer_for(timed, lateness, weights, unit / _PARTS, budget)
        else:
            search = CancellingSearch(timed, lateness, weights, unit / _PARTS, round_up(cancel_s))
            search.run(budget)
            uncut = search.uncut
    planned, trains = uncut.planned, uncut.trains
    objective = _weighted_delay(planned, trains, parts)
    result = Rescheduling(
        study=study,
        status="optimal" if uncut.is_proved else "feasible",
        objective=objective,
        bound=min(round(uncut.bound * unit / _PARTS, 3), objective),
        policies={policy: _weighted_delay(planned, run, parts) for policy, run in uncut.runs.items()},
        late_s=lateness,
        planned=planned,
        trains=trains,
        delays=_delays_table(planned, trains, uncut.runs, parts),
        decisions=_decisions(timed, uncut),
        planned_conflicts=check(timed).conflicts,
        timetable_status=scheduled.status if scheduled else None,
        seed=seed,
        follows=uncut.follows,
    )
    return _with_cuts(result, search, unit / _PARTS) if search else result


def _with_cuts(uncut: Rescheduling, search: CancellingSearch, unit_s: float) -> Rescheduling:
    """The policies cancel nothing, so their figures stay."""
    best = search.best
    service, trains = best.service, best.answer.trains
    return replace(
        uncut,
        status="optimal" if search.is_proved else "feasible",
        objective=round(best.cost * unit_s, 3),
        bound=round(search.bound * unit_s, 3),
        planned=tuple(part.planned for part in service.parts),
        trains=trains,
        delays=_delays_of_parts(uncut.delays, service, trains),
        decisions=_decisions(service.study, best.answer, cutting_decisions(service, trains)),
        follows=best.answer.follows,
        cancelled=tuple(part.planned for part in service.cancelled),
        part_of={part.name: part.whole.name for part in service.parts if not part.is_whole},
        links=service.study.links if service.cancelled else None,
    )


def _decisions(study: Study, answer: NewTimes, others: Sequence[Decision] = ()) -> pd.DataFrame:
    # The duties have rules of their own where an incident closes a track, or a connection is dropped.
    occupancy = next((duty.occupancy for duty in answer.timings), study.occupancy)
    return decisions_table(answer.timings, board_of(occupancy, answer.timings), others)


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


def _delays_of_parts(uncut: pd.DataFrame, service: CutService, trains: Sequence[Train]) -> pd.DataFrame:
    """A train's first row has what goes for all of it: its cancelled runs, and its delay under each policy."""
    cancelled_runs = Counter(run.train for run in service.cuts.cancelled)
    own_rows: dict[str, list[dict[Hashable, Any]]] = {}
    for part, train in zip(service.parts, trains, strict=True):
        due_s, arrives_s = part.planned.arrivals_s[-1], train.arrivals_s[-1]
        row: dict[Hashable, Any] = {"train": part.name, "from": train.stations[0], "to": train.stations[-1]}
        row |= {"planned_arrival": clock(due_s), "arrival": clock(arrives_s), "delay_s": arrives_s - due_s}
        own_rows.setdefault(part.whole.name, []).append(row)
    rows = []
    for whole in uncut.to_dict("records"):
        first, *later = own_rows.get(whole["train"], [{"arrival": "", "delay_s": 0}])
        rows.append({**whole, **first, "cancelled_runs": cancelled_runs[whole["train"]]})
        rows += [{**whole, **row, "first_come_delay_s": 0, "priority_delay_s": 0, "cancelled_runs": 0} for row in later]
    return pd.DataFrame(rows)
