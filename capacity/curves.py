"""Sensitivity: how the corridor's capacity answers to speed, distance between crossings and separation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from capacity import scaling
from capacity.analytic import Formulas, formulas
from capacity.corridor import corridor_through
from capacity.practical import REPLICATIONS, measure
from capacity.saturating import corridor_flow
from networks.progress import tracked
from networks.study import Study
from railsim.parallel import Workers

_MULTIPLIERS = tuple(tenths / 10 for tenths in range(4, 21))
_SIMULATED = (0.5, 0.9, 1.0, 1.1, 1.5, 2.0)
_NEAR = (0.9, 1.1)


class Factor(NamedTuple):
    """Something to vary, and its present value on the critical canton."""

    name: str
    unit: str
    scale: Callable[[Study, float], Study]
    value: float


@dataclass(frozen=True)
class Sensitivity:
    """The result of `sensitivity`. An elasticity of 0.9 means 0.9 % more trains for 1 % more of the factor."""

    study: Study
    curves: pd.DataFrame
    elasticities: pd.DataFrame
    practical: pd.DataFrame
    seed: int

    def summary(self) -> dict[str, Any]:
        return {
            "elasticities": self.elasticities.set_index("factor")[["formula", "simulated"]].to_dict("index"),
            "practical_simulated": self.practical.to_dict("records"),
        }


def factors(capacities: Formulas) -> list[Factor]:
    study, critical = capacities.study, capacities.critical
    canton = critical.canton
    run_min = (
        formulas(study.with_settings("formulas", round_up_min=0)).cantons[capacities.cantons.index(critical)].run_min
    )
    headway_s = canton.sections[0].headway_s if canton.tracks == 2 else None
    return [
        Factor("speed", "km/h", scaling.faster, canton.length_km / run_min * 60),
        Factor("distance", "km", scaling.longer, canton.length_km),
        Factor("separation", "s", scaling.spaced, headway_s or study.settings.operation.separation_s),
    ]


def sensitivity(
    study: Study,
    *,
    practical: bool = True,
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
) -> Sensitivity:
    """Scale each factor over the whole line, from 0.4 to 2 times, by formula and by saturation.

    With `practical`, which takes most of the time, also measure practical capacity at a few points.
    """
    base = formulas(study)
    corridor = corridor_through(study, base.critical.canton)
    today = corridor_flow(base, corridor).per_day
    rows = []
    for factor, multiplier in tracked("Sensitivity", [(f, m) for f in factors(base) for m in _MULTIPLIERS]):
        scaled, simulated = formulas(factor.scale(study, multiplier)), math.nan
        if multiplier in _SIMULATED:
            simulated = today if multiplier == 1 else corridor_flow(scaled, corridor).per_day
        rows.append(
            {
                "factor": factor.name,
                "multiplier": multiplier,
                "value": round(factor.value * multiplier, 3),
                "unit": factor.unit,
            }
            | scaled.critical.whole_trains()
            | {"formula": min(row.exact for row in scaled.cantons), "simulated": simulated}
        )
    curves = pd.DataFrame(rows)
    measured = _practical(base, replications, seed, Workers(jobs, cluster)) if practical else pd.DataFrame()
    return Sensitivity(study, curves.round({"formula": 2, "simulated": 2}), _elasticities(curves), measured, seed)


def _practical(base: Formulas, replications: int, seed: int, workers: Workers) -> pd.DataFrame:
    """Nine cases, with half the usual timetables each. Today's case is the middle or start of every curve."""
    study = base.study.with_settings("quality", timetables=math.ceil(base.study.settings.quality.timetables / 2))
    speed, _, separation = factors(base)
    delay, buffer_s = Factor("delay", "× today's", scaling.more_delayed, 1), study.settings.timetable.buffer_s
    scales = ((speed, (0.8, 1.25)), (separation, (0.5, 2)), (delay, (0.25, 4)))
    cases = [
        (f.name, f.value * times, f.unit, f.scale(study, times)) for f, multipliers in scales for times in multipliers
    ]
    cases += [
        ("buffer", s, "s", study.with_settings("timetable", buffer_s=s))
        for s in (min(buffer_s + more, 3600) for more in (120, 300))
    ]
    today, *others = measure([study, *(case[-1] for case in cases)], replications, seed, workers)
    now = [(f.name, f.value, f.unit) for f, _ in scales] + [("buffer", buffer_s, "s")]
    rows = [(*case, True, *today.trains_per_day) for case in now]
    rows += [(*case[:3], False, *other.trains_per_day) for case, other in zip(cases, others, strict=True)]
    table = pd.DataFrame(rows, columns=["factor", "value", "unit", "today", "mean", "low", "high"])
    return table.round(3).sort_values(["factor", "value"], ascending=[False, True], ignore_index=True)


def _elasticities(curves: pd.DataFrame) -> pd.DataFrame:
    """The slope of log capacity on log factor, between a tenth less and a tenth more."""
    rows = []
    for name, curve in curves.groupby("factor", sort=False):
        at = curve.set_index("multiplier").to_dict("index")
        low, high = (at[multiplier] for multiplier in _NEAR)
        slopes = {c: math.log(high[c] / low[c]) / math.log(_NEAR[1] / _NEAR[0]) for c in ("formula", "simulated")}
        rows.append({"factor": name, "value": at[1.0]["value"], "unit": at[1.0]["unit"]} | slopes)
    return pd.DataFrame(rows).round({"formula": 3, "simulated": 3})
