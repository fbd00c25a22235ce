"""Sensitivity: how the corridor's capacity answers to speed, distance, separation, delays, load and power."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from capacity.line.checks.formulas import Formulas, formulas
from capacity.line.checks.saturation import corridor_flow
from capacity.line.headroom.measuring import REPLICATIONS
from capacity.line.headroom.replaying import Sample
from capacity.line.stalls import unless_stalled
from capacity.line.traffic.census import DirectedRun
from capacity.line.what_if.curves import tonnage
from capacity.line.what_if.curves.factors import Factor, factors
from capacity.line.what_if.curves.loops import loop_curve
from capacity.line.what_if.curves.practical_curves import practical_curves, practical_elasticities
from capacity.line.what_if.curves.scope import WHOLE_LINE, Scope
from networks.collector import collected_apart
from networks.model.trains import Train
from networks.notebook import ShownInNotebook
from networks.progress import tracked
from networks.study import Study
from railsim.parallel import Workers, check_replications

_MULTIPLIERS = tuple(tenths / 10 for tenths in range(4, 21))
_SIMULATED = (0.5, 0.9, 1.1, 1.5, 2.0)
_NEAR = (0.9, 1.1)


@dataclass(frozen=True)
class Sensitivity(ShownInNotebook):
    """The result of `sensitivity`. An elasticity of 0.9 means 0.9 % more trains for 1 % more of the factor.

    `loops` goes from today to a loop at every station. `between` has the ends of the stretch, if one was asked for.
    """

    study: Study
    curves: pd.DataFrame
    elasticities: pd.DataFrame
    practical: pd.DataFrame
    seed: int
    loops: pd.DataFrame = field(default_factory=pd.DataFrame)
    between: tuple[str, str] | None = None

    @property
    def best_load(self) -> tonnage.BestLoad | None:
        """By formula. None for a study without masses."""
        return tonnage.best_load(self.curves, "formula_tonnes")

    @property
    def best_measured_load(self) -> tonnage.BestLoad | None:
        return tonnage.best_load(self.practical, "tonnes")

    def summary(self) -> dict[str, Any]:
        slopes = self.elasticities.set_index("factor").filter(["formula", "simulated", "practical"])
        summary: dict[str, Any] = {
            "elasticities": _without_nan(slopes).to_dict("index"),
            "practical_simulated": _without_nan(self.practical).to_dict("records"),
        }
        if best := self.best_load:
            summary["best_load"] = best._asdict()
        if self.between:
            summary["between"] = list(self.between)
        if len(self.loops):
            summary["loops"] = _without_nan(self.loops).to_dict("records")
        return summary


def _without_nan(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).where(table.notna(), None)


def sensitivity(
    study: Study,
    *,
    practical: bool = True,
    replications: int = REPLICATIONS,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    between: tuple[str, str] | None = None,
) -> Sensitivity:
    """Scale each factor from 0.4 to 2 times, by formula and by saturation, and open a loop at each station in turn.

    With `practical`, which takes most of the time, also measure the headroom along each, and along buffers and delays.
    With `between` two stations, capacity is that of the stretch by itself, and not of the whole line.
    """
    check_replications(replications, seed)
    scope = Scope.between(study, *between) if between else WHOLE_LINE
    base = scope.narrowed(formulas(study))
    saturated = corridor_flow(base, scope.corridor(base)).per_day
    loops = loop_curve(base, scope, saturated)
    tasks = curve_tasks(base, scope, shorter=_down_to_all_loops(loops))
    curves = [task() for task in tracked("Sensitivity", tasks)]
    ends = (scope.route[0], scope.route[-1]) if scope.route else None
    result = replace(sensitivity_from(study, curves, saturated, seed), loops=loops, between=ends)
    if not practical:
        return result
    measured = practical_curves(base, scope, Sample(replications, seed), Workers(jobs, cluster))
    slopes = result.elasticities["factor"].map(practical_elasticities(measured)).astype(float)
    return replace(result, practical=measured, elasticities=result.elasticities.assign(practical=slopes.round(3)))


def _down_to_all_loops(loops: pd.DataFrame) -> list[float]:
    """The multipliers below the usual ones that take the distance down to what a loop at every station leaves."""
    if loops.empty:
        return []
    least = round(loops["length_km"].iloc[-1] / loops["length_km"].iloc[0], 6)
    steps = {least, *(tenths / 10 for tenths in range(10))}
    return sorted(multiplier for multiplier in steps if least <= multiplier < _MULTIPLIERS[0] and multiplier)


def curve_tasks(
    base: Formulas, scope: Scope = WHOLE_LINE, shorter: Sequence[float] = ()
) -> list[Callable[[], pd.DataFrame]]:
    """One for each factor. `shorter` are further multipliers, for the distance alone."""
    return [
        partial(_curve, base, scope, factor, (*shorter, *_MULTIPLIERS) if factor.name == "distance" else _MULTIPLIERS)
        for factor in factors(base)
    ]


def _curve(base: Formulas, scope: Scope, factor: Factor, multipliers: Sequence[float]) -> pd.DataFrame:
    """A row for each multiplier. Today's saturation count is left blank, for `sensitivity_from`."""
    has_masses = tonnage.has_masses(base.study)
    starts = _starts(base) if has_masses else []
    mass_t = tonnage.mean_mass_t(tonnage.critical_mix(base))
    rows = []
    for multiplier in multipliers:
        row: dict[str, object] = {
            "factor": factor.name,
            "multiplier": multiplier,
            "value": round(factor.value * multiplier, 3),
            "unit": factor.unit,
        }
        with collected_apart():
            counts = unless_stalled(_counts, base, scope, factor, multiplier, starts)
        row |= counts or dict.fromkeys([*base.critical.whole_trains(), "formula", "simulated"], math.nan)
        if has_masses:
            row["stalls"] = counts is None
            row["mean_mass_t"] = mass_t * multiplier if factor.name == "load" else mass_t
        rows.append(row)
    table = pd.DataFrame(rows)
    if has_masses:
        # Whole trains stay whole beside the blanks of a stall.
        table = table.astype(dict.fromkeys(base.critical.whole_trains(), "Int64"))
    return table


def _counts(
    base: Formulas, scope: Scope, factor: Factor, multiplier: float, starts: list[DirectedRun]
) -> dict[str, float]:
    scaled = base
    simulated = math.nan
    if multiplier != 1:
        scaled = scope.narrowed(base.what_if(factor.scale(base.study, multiplier)))
        scaled.mix.check_journeys()
        for trip in starts:
            _from_rest(scaled.study, trip)
        if multiplier in _SIMULATED:
            simulated = corridor_flow(scaled, scope.corridor(base)).per_day
    formula = min(row.exact for row in scaled.cantons)
    return {**scaled.critical.whole_trains(), "formula": formula, "simulated": simulated}


def _starts(capacities: Formulas) -> list[DirectedRun]:
    """The runs from rest, over each canton that counts, that today's trains manage. A what-if must manage them too."""
    study, mix = capacities.study, capacities.mix
    trips = []
    for row in capacities.cantons:
        if row.used or row is capacities.critical or not mix.census.paths:
            for side, shares in mix.both_ways(row.canton, row.canton.stations).items():
                path = row.canton.stations[::side]
                trips += [DirectedRun(path, pattern) for pattern in shares if pattern.type.mass_t is not None]
    return [trip for trip in trips if unless_stalled(_from_rest, study, trip)]


def _from_rest(study: Study, trip: DirectedRun) -> Train:
    """With the type as this study has it. It raises if the train stalls, which a flying run would hide."""
    kind = next((kind for kind in study.types if kind.name == trip.pattern.type.name), trip.pattern.type)
    return study.running.unhindered(trip.pattern._replace(type=kind).request("", trip.path, 0), trip.path)


def sensitivity_from(study: Study, by_factor: Sequence[pd.DataFrame], saturated: float, seed: int) -> Sensitivity:
    """The result without its `practical` part. `saturated` is today's count for the corridor."""
    curves = pd.concat(by_factor, ignore_index=True)
    curves = curves.assign(simulated=curves["simulated"].mask(curves["multiplier"] == 1, saturated))
    if "mean_mass_t" in curves:
        curves["formula_tonnes"] = (curves["formula"] * curves["mean_mass_t"]).round()
        curves["simulated_tonnes"] = (curves["simulated"] * curves["mean_mass_t"]).round()
        curves = curves.round({"mean_mass_t": 3})
    return Sensitivity(
        study=study,
        curves=curves.round({"formula": 2, "simulated": 2}),
        elasticities=_elasticities(curves),
        practical=pd.DataFrame(),
        seed=seed,
    )


def _elasticities(curves: pd.DataFrame) -> pd.DataFrame:
    """The slope of log capacity on log factor, between a tenth less and a tenth more."""
    rows = []
    for name, curve in curves.groupby("factor", sort=False):
        at = curve.set_index("multiplier")
        today = at.to_dict("index")[1.0]
        row = {"factor": name, "value": today["value"], "unit": today["unit"]}
        for column in ("formula", "simulated"):
            row[column] = _slope(at[column].dropna().to_dict())
        if "mean_mass_t" in curve:
            for column in ("formula", "simulated"):
                tonnes = at[column] * at["mean_mass_t"]
                row[f"{column}_tonnes"] = _slope(tonnes[tonnes > 0].to_dict())
        rows.append(row)
    table = pd.DataFrame(rows)
    return table.round(dict.fromkeys(table.columns.drop(["factor", "value", "unit"]), 3))


def _slope(by_multiplier: dict[Any, float]) -> float:
    """Where trains stall on one side, today takes its place."""
    low, high = (multiplier if multiplier in by_multiplier else 1.0 for multiplier in _NEAR)
    if low == high:
        return math.nan
    return math.log(by_multiplier[high] / by_multiplier[low]) / math.log(high / low)
