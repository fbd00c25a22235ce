"""The audit: how many trains a corridor carries, by every method, and what to change first."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from capacity.analytic import Formulas, formulas
from capacity.changes import rank_changes
from capacity.curves import Sensitivity, sensitivity
from capacity.saturating import Saturation, saturation
from networks.conflicts import check
from networks.study import Study
from networks.trains import Train
from railsim.single_run import dispatch


@dataclass(frozen=True)
class Audit:
    """The result of `audit`. `trains` is the current traffic: the timetable, or else the requests as dispatched."""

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

    def summary(self) -> dict[str, Any]:
        critical = self.formulas.critical
        return {
            "critical": critical.ends,
            **critical.whole_trains(),
            "used": critical.used,
            "available": critical.available,
            "simulated": self.saturation.simulated,
            "conflicts": len(self.conflicts),
            "free_paths": self.between.to_dict("records"),
        }


def audit(study: Study, *, between: Sequence[tuple[str, str]] = ()) -> Audit:
    """Audit a study. `between` names pairs of stations whose free paths the verdict should give."""
    capacities = formulas(study)
    asked = capacities.free_paths_table(list(between))
    saturated = saturation(study)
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
        study.trains or dispatch(study, "priority").trains,
    )
