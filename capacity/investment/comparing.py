"""Studies side by side, under the same random delays."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from capacity.investment.layouts import construction_cost
from capacity.investment.running_costs import running_costs
from capacity.investment.station_works import station_cost
from capacity.line.checks.formulas import formulas
from capacity.line.checks.saturation import corridor_flow
from capacity.line.checks.uic406 import uic406
from capacity.line.headroom.measuring import REPLICATIONS
from capacity.line.headroom.replaying import Sample
from capacity.line.headroom.search import search, tightest
from capacity.line.headroom.today import today_of
from capacity.line.what_if.during_works import (
    added_delay,
    conflicts_apart_from_works,
    room_tasks,
    works_records,
    works_table,
)
from capacity.timetables.timetabling import budget_for, schedule
from networks.conflicts import check
from networks.errors import RailsimError
from networks.exchange.drafts.draft import distinct
from networks.files.options import flatten
from networks.files.writer import cell_of, records_of
from networks.model import schema
from networks.model.network import span
from networks.notebook import ShownInNotebook
from networks.study import Study
from railsim.delays import accounts
from railsim.delays.estimates import Estimate
from railsim.delays.experiment import Experiment
from railsim.dispatching.policies import Policy
from railsim.parallel import Workers, check_replications

# A spreadsheet that reads the table by position relies on the places of all the others.
_LAST_COLUMNS = ["trains_per_hour", "period_s", "conflicts"]
_ITEM_COLUMNS = ("yearly_operator_", "yearly_vehicles")
_WORKS_COLUMNS = ["works_delay_s", "works_delayed_trains", "works_worst_delay_s"]


@dataclass(frozen=True)
class Comparison(ShownInNotebook):
    """The result of `compare`.

    `table` has a row for each study; its `_change` columns are paired differences from the first.

    `differences` lists every input that differs from the first study's. `during_works` has a row for each closure of
    each study, and the `works_` columns of `table` the delay that a study's closures add on a day with no other.
    """

    studies: tuple[Study, ...]
    policy: str
    table: pd.DataFrame
    differences: pd.DataFrame
    seed: int
    during_works: pd.DataFrame = field(default_factory=pd.DataFrame)

    def summary(self) -> dict[str, Any]:
        digest = hashlib.sha256("".join(study.digest for study in self.studies).encode()).hexdigest()
        assumed = list(dict.fromkeys(text for study in self.studies for text in study.unconfirmed()))
        return {
            "input_hash": digest,
            "assumed": assumed,
            "policy": self.policy,
            "studies": self.table.to_dict("records"),
            "during_works": works_records(self.during_works),
        }


def compare(
    studies: Sequence[Study],
    policy: str | Policy = "first-come",
    *,
    replications: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    time_limit_s: float | None = None,
) -> Comparison:
    """Trains of the same name get the same primary delays in every study.

    A lone study that has closures is set beside itself without them.
    """
    check_replications(replications, seed)
    if len(studies) == 1 and studies[0].closures:
        studies = [_without_works(studies[0]), studies[0]]
    if len(studies) < 2:
        raise RailsimError("A comparison needs at least two studies, or one with closures. Name another.")
    taken: set[str] = set()
    twins = len({study.name for study in studies}) < len(studies)
    names = [distinct(study.source.stem if twins and study.source else study.name, taken) for study in studies]
    tasks = [partial(_measure, study, policy, replications, seed, time_limit_s) for study in studies]
    measured = Workers(jobs).each("Comparing", tasks)
    rows = []
    for name, study, (row, runs, _) in zip(names, studies, measured, strict=True):
        row["cost"] = _cost(study, studies)
        for column, values in runs.items():
            paired = values - measured[0].runs[column] if column in measured[0].runs else []
            for label, estimate in (
                (column, Estimate.of(values).within(0, 1 if column == "punctuality" else math.inf)),
                (f"{column}_change", Estimate.of(paired)),
            ):
                row |= {label: estimate.mean, f"{label}_low": estimate.low, f"{label}_high": estimate.high}
        rows.append({"study": name} | row)
    first = _inputs(studies[0])
    changed = [
        (name, *change)
        for name, study in zip(names[1:], studies[1:], strict=True)
        for change in _differences(first, _inputs(study))
    ]
    differences = pd.DataFrame(changed, columns=["study", "table", "row", "column", "before", "after"])
    table = pd.DataFrame(rows).round(6)
    last = [*_LAST_COLUMNS, *(column for column in table if str(column).startswith(_ITEM_COLUMNS))]
    last += [column for column in (*_WORKS_COLUMNS, "conflicts_apart_from_works") if column in table]
    during_works = works_table([row for own in measured for row in own.during_works])
    during_works.insert(0, "study", [name for name, own in zip(names, measured, strict=True) for _ in own.during_works])
    return Comparison(
        studies=tuple(studies),
        policy=policy if isinstance(policy, str) else type(policy).__name__,
        table=table[[*table.columns.drop(last), *last]],
        differences=differences,
        seed=seed,
        during_works=during_works,
    )


def _without_works(study: Study) -> Study:
    return replace(study, closures=(), settings=study.settings.model_copy(update={"name": "The line without works"}))


def _cost(study: Study, studies: Sequence[Study]) -> float | None:
    """The layout's cost, with each priced work at a station that another of the studies lacks."""
    network = study.network
    networks = [other.network for other in studies]
    sections = construction_cost(network)
    has_prices = any(own.cost_single is not None or own.cost_double is not None for own in network.sections)
    if sections is None and (has_prices or all(own.loop_cost is None for own in network.stations.values())):
        return None
    return (sections or 0) + station_cost(network, networks)


class _Measured(NamedTuple):
    """A study's figures, its mean delay and punctuality in each replication, and a row for each of its closures."""

    row: dict[str, Any]
    runs: dict[str, Any]
    during_works: list[dict[str, Any]]


def _measure(study: Study, policy: str | Policy, replications: int, seed: int, time_limit_s: float | None) -> _Measured:
    """Requests are scheduled around its timetable."""
    capacities = formulas(study)
    whole = capacities.critical.whole_trains()
    row: dict[str, Any] = {
        "critical": capacities.critical.canton.name,
        "theoretical": whole["theoretical"],
        "practical": whole["practical"],
    }
    row |= {"simulated": round(corridor_flow(capacities).per_day, 2)}
    line, parts = today_of(capacities)
    sample = Sample(min(replications, REPLICATIONS), seed)
    answer = tightest([search(line, part, sample) for part in parts])
    during_works = [task() for task in room_tasks(study, sample)]
    row |= {
        "practical_simulated": round(answer.per_day(answer.growth.mean), 2),
        "growth": answer.shown(answer.growth.mean),
        "limited_by": answer.limited_by,
        "place": answer.place.name,
        "trains_per_hour": round(answer.per_hour(answer.growth.mean), 4),
        "period_s": answer.traffic.period_s,
        "conflicts": len(check(study).conflicts),
    }
    if study.closures:
        row["conflicts_apart_from_works"] = len(conflicts_apart_from_works(study))
    planned = schedule(study, budget_for(time_limit_s), slows_down=False) if study.requests else None
    summary, new = (planned.summary(), planned.trains) if planned else ({}, ())
    row |= {key: summary.get(key) for key in ("status", "max_relative_time", "mean_relative_time")}
    timed = replace(study, trains=(*study.completed_trains, *new))
    row |= {
        "trains": len(timed.trains),
        "uic406_occupancy": uic406(timed).fullest["occupancy"] if timed.trains else None,
    }
    if new or not study.requests:
        totals, items = running_costs(study, new)
        row |= {f"yearly_{name}": value for name, value in (totals | items).items() if value is not None}
    if not timed.trains:
        return _Measured(row, {}, during_works)
    if study.closures:
        added = added_delay(timed, _scheduled(_without_works(study), time_limit_s), policy)
        row |= dict(zip(_WORKS_COLUMNS, (added.total_s, added.trains, added.worst_s), strict=True))
    means = np.concatenate(Experiment(timed, policy, seed).run(range(replications)).replications) / len(timed.trains)
    runs = {"mean_arrival_delay_s": means[:, accounts.DELAY], "punctuality": means[:, accounts.PUNCTUAL]}
    return _Measured(row, runs, during_works)


def _scheduled(study: Study, time_limit_s: float | None) -> Study:
    return schedule(study, budget_for(time_limit_s), slows_down=False).as_study() if study.requests else study


Inputs = dict[tuple[str, str], dict[str, Any]]


def _inputs(study: Study) -> Inputs:
    """Each row's cells, by table and row. A timetabled train is one row."""
    inputs: Inputs = {("settings", ""): dict(flatten(study.settings.model_dump(exclude={"name", "notes"})))}
    for name, records in records_of(study).items():
        table = schema.TABLES[name]
        for record in records:
            cells = {column.name: cell_of(record.get(column.name), column.kind) for column in table.columns}
            found_by = [cells.pop(column) for column in table.key or list(cells)]
            key = ["" if cell is None else str(cell) for cell in found_by]
            row = inputs.setdefault((name, _row_name(table, key)), {})
            where = f" at {cells.pop('station')}" if table is schema.TIMETABLE else ""
            for column, value in cells.items():
                row[column + where if column in ("arrival", "departure", "track", "platform") else column] = value
    return inputs


def _row_name(table: schema.Table, key: list[str]) -> str:
    if table is schema.SECTIONS:
        return span(*key)
    if table is schema.PROFILE:
        return f"{span(*key[:2])} at km {key[2]}" + (f" for {key[3]}" if key[3] else "")
    if table is schema.TRACTION:
        return f"{key[0]} at {key[1]} km/h"
    if table is schema.CLOSURES:
        return f"{span(*key[:2])} at {key[2]}"
    if table is schema.STATION_ROUTES:
        moves = [f"{column} {cell}" for column, cell in zip(table.key[1:], key[1:], strict=True) if cell]
        return " ".join([key[0], *moves])
    return " ".join(filter(None, key))


def _differences(first: Inputs, other: Inputs) -> Iterator[tuple[str, ...]]:
    for key in first | other:
        if key not in first or key not in other:
            yield *key, "", *(("absent", "added") if key in other else ("present", "removed"))
            continue
        for column in first[key] | other[key]:
            before, after = (
                "" if value is None else str(cell_of(value))
                for value in (first[key].get(column), other[key].get(column))
            )
            if before != after:
                yield *key, column, before, after
