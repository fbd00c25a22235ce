"""The audit: how many trains a corridor carries, by every method, and what to change first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from capacity.analytic import Formulas, formulas
from capacity.changes import rank_changes
from capacity.curves import Sensitivity, sensitivity
from capacity.regular import RegularDay, regular_day
from capacity.saturating import Saturation, saturation
from capacity.scheduling.budget import Budget
from capacity.timetabling import Timetable, schedule
from networks.conflicts import check
from networks.study import Study
from networks.trains import Train
from railsim.single_run import dispatch

_WORK = 4.0


@dataclass(frozen=True)
class Audit:
    """The result of `audit`.

    `trains` is the current traffic: the timetable, or else the requests as optimised or, if they cannot be, as
    dispatched.
    """

    study: Study
    capacity: pd.DataFrame
    formulas: Formulas
    saturation: Saturation
    sensitivity: Sensitivity
    changes: pd.DataFrame
    free_paths: pd.DataFrame
    between: pd.DataFrame
    conflicts: pd.DataFrame
    trains: tuple[Train, ...]
    timetable: Timetable | None
    regular: RegularDay

    def summary(self) -> dict[str, Any]:
        critical = self.formulas.critical
        return {
            "critical": critical.ends,
            **critical.whole_trains(),
            "used": critical.used,
            "available": critical.available,
            "simulated": self.saturation.simulated,
            "optimised": self.regular.per_day,
            "conflicts": len(self.conflicts),
            "free_paths": self.between.to_dict("records"),
        }


def audit(study: Study, *, between: Sequence[tuple[str, str]] = ()) -> Audit:
    """Audit a study. `between` names pairs of stations whose free paths the verdict should give."""
    capacities = formulas(study)
    asked = capacities.free_paths_table(list(between))
    saturated = saturation(study)
    planned = schedule(study, Budget.of_work(_WORK)) if study.requests and not study.trains else None
    return Audit(
        study,
        capacities.table.assign(simulated=saturated.table["simulated"]),
        capacities,
        saturated,
        sensitivity(study),
        rank_changes(study),
        pd.concat([asked, capacities.free_paths_table()]).drop_duplicates(ignore_index=True),
        asked,
        check(study).conflicts,
        study.trains or (planned and planned.trains) or dispatch(study, "priority").trains,
        planned,
        regular_day(capacities, saturated.corridor),
    )
