"""The audit: how many trains a corridor carries, by every method, and what to change first."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from capacity.analytic import Formulas, formulas
from capacity.changes import rank_changes
from capacity.compression import Uic406, uic406
from capacity.curves import Sensitivity, sensitivity
from capacity.practical import REPLICATIONS, PracticalCapacity, practical_capacity
from capacity.regular import RegularDay, regular_day
from capacity.saturating import Saturation, saturation
from capacity.timetabling import Timetable, budget_for, schedule
from networks.conflicts import check
from networks.study import Study
from networks.trains import Train
from railsim.parallel import check_replications
from railsim.replaying import Simulation, replay
from railsim.single_run import dispatch

# The current timetable is replayed this many times as often as each trial one, or less if it is very large.
_DELAY_SUMMARY_FACTOR = 12
_DELAY_SUMMARY_CALLS = 25_000


@dataclass(frozen=True)
class Audit:
    """The result of `audit`. `uic406` and `delays` are None for a study without trains.

    `trains` is the current traffic: the timetable, or else the requests as optimised or, if they cannot be, as
    dispatched.
    """

    study: Study
    seed: int
    capacity: pd.DataFrame
    formulas: Formulas
    saturation: Saturation
    practical: PracticalCapacity
    regular: RegularDay
    sensitivity: Sensitivity
    changes: pd.DataFrame
    free_paths: pd.DataFrame
    between: pd.DataFrame
    conflicts: pd.DataFrame
    trains: tuple[Train, ...]
    timetable: Timetable | None
    uic406: Uic406 | None
    delays: Simulation | None

    def summary(self) -> dict[str, Any]:
        critical = self.formulas.critical
        return {
            "critical": critical.ends,
            **critical.whole_trains(),
            "used": critical.used,
            "available": critical.available,
            "simulated": self.saturation.simulated,
            "optimised": self.regular.per_day or None,
            "practical_simulated": self.practical.trains_per_day.as_dict(),
            "uic406_occupancy": self.uic406.fullest["occupancy"] if self.uic406 else None,
            "delays": self.delays.summary() if self.delays else None,
            "conflicts": len(self.conflicts),
            "free_paths": self.between.to_dict("records"),
        }


def audit(
    study: Study,
    *,
    between: Sequence[tuple[str, str]] = (),
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit_s: float | None = None,
) -> Audit:
    """Audit a study. `between` names pairs of stations whose free paths the verdict should give.

    `replications` is for each trial timetable, and `time_limit_s` for scheduling the study's own requests.
    """
    check_replications(replications, seed)
    capacities = formulas(study)
    asked = capacities.free_paths_table(list(between))
    saturated = saturation(study)
    # Running slowly to save energy would be counted as occupancy, so these trains run at full speed and wait in loops.
    planned = (
        schedule(study, budget_for(time_limit_s), slows_down=False) if study.requests and not study.trains else None
    )
    trains = study.trains or (planned and planned.trains) or dispatch(study, "priority").trains
    timed, delays = replace(study, trains=trains), None
    if trains:
        times = min(_DELAY_SUMMARY_FACTOR, max(_DELAY_SUMMARY_CALLS // sum(len(train.stations) for train in trains), 2))
        delays = replay(timed, replications=times * replications, seed=seed, jobs=jobs, cluster=cluster)
    return Audit(
        study,
        seed,
        capacities.table.assign(simulated=saturated.table["simulated"]),
        capacities,
        saturated,
        practical_capacity(study, replications=replications, seed=seed, jobs=jobs, cluster=cluster),
        regular_day(capacities, saturated.corridor),
        sensitivity(study, practical=False),
        rank_changes(study),
        pd.concat([asked, capacities.free_paths_table()]).drop_duplicates(ignore_index=True),
        asked,
        check(study).conflicts,
        trains,
        planned,
        uic406(timed) if trains else None,
        delays,
    )
