"""Primary delays with which the simulated line reproduces the observed one: the method of simulated moments.

Records show primary delay, knock-on and recovery together, through a coarse clock. So do simulated days, once they
are read off the same clock. Settings that make the two alike are therefore the primary part alone.
Every place and hour is fitted, pulled towards the line's mean. What the records do not call for is then dropped.
"""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logit

from capacity.delays.misfit import FittingTrials, Misfit, Trial
from capacity.delays.parameters import BAD_DAY, DISRUPTION_MEAN, DISRUPTION_RATE, KINDS, DelayModel, Parameter
from capacity.delays.places import Hour, Place, Places
from capacity.delays.pooling import Evidence, Pooling, Pull, support
from capacity.delays.records import Floats
from capacity.delays.slopes import Slopes, recoverable_s
from networks.progress import report_progress

# Slopes are measured on enough days for so many trains to pass a usual place, within these numbers of steps in all.
_TRAINS_AT_A_PLACE = 2000
_LEAST_STEPS, _MOST_STEPS = 150_000, 400_000
_LEAST_DAYS, _MOST_DAYS = 10, 500
# A trial has several times as many days. The last trials have more, and so have their slopes.
_SAMPLES, _FINAL_SAMPLES, _FINAL_SLOPE_SAMPLES = 4, 25, 3
_ROUNDS = 5
# A richer model must cut the squared misfit by the first. A search ends when a step gains less than the second.
_CLEARLY_BETTER, _SETTLED = 10, 3
# Levenberg's dampings, tried in turn. A strong one moves only what the records clearly fix, such as punctuality.
_DAMPINGS, _FINAL_DAMPINGS = (2, 20, 200), (30, 1000)
# A place that differs from the line by less than this in the log is not worth a line in the study.
_NEGLIGIBLE = 0.1
# Where the search starts.
_FIRST_PROBABILITY, _FIRST_RECOVERY, _FIRST_BAD_DAY = 0.3, 0.7, 1.5
_FIRST_DISRUPTIONS_PER_HOUR, _FIRST_DISRUPTION_S = 0.03, 900


class _Fit(NamedTuple):
    """A trial, with what judges it and what was measured on the way to it."""

    trial: Trial
    misfit: Misfit
    slopes: Floats
    pull: Pull

    @property
    def model(self) -> DelayModel:
        return self.trial.model

    @property
    def cost(self) -> float:
        return self.misfit.squared(self.trial) + self.pull.cost(self.model)


class Fitter:
    def __init__(self, trials: FittingTrials) -> None:
        self._trials = trials
        self._places = Places(trials.records)
        self._spare_s = recoverable_s(trials.study)
        self._pooling = Pooling()
        self._days = _days_for_slopes(self._places, trials.records.graph.size)
        self._first = self._first_guess()
        # They are set once, or a model could excuse its errors by making days scatter more.
        self._errors = trials.standard_errors(trials.of(self._first, self._days))

    def fitted(self, distribution: str | None) -> dict[str, Any]:
        """The `[delays]` section."""
        report_progress("Fitting", 0, 3)
        fit = self._improved(_with_spreads(self._first) if distribution == "lognormal" else self._first)
        report_progress("Fitting", 1, 3)
        richer = self._with_disruptions(fit.model)
        long_tailed = self._improved(richer if distribution else _with_spreads(richer))
        if long_tailed.cost < fit.cost - _CLEARLY_BETTER:
            fit = long_tailed
        report_progress("Fitting", 2, 3)
        model = self._anchored(self._pruned(fit))
        report_progress("Fitting", 3, 3)
        return model.settings()

    def _first_guess(self) -> DelayModel:
        """Every place like the line, whose delays are of about the size that the records show."""
        targets, late_s = self._trials.targets, self._trials.records.late_s
        losses_s, is_first = late_s - targets.before(late_s), targets.events.is_first
        values: dict[Parameter, float] = {}
        for kind in KINDS:
            places = [place for place in self._places.sites if place.kind == kind]
            own_s = losses_s[:, is_first if kind == "entry" else ~is_first]
            mean_s = np.sum(own_s, where=own_s > 0) / max(np.sum(~np.isnan(own_s)), 1) / _FIRST_PROBABILITY
            line = {"probability": float(logit(_FIRST_PROBABILITY)), "mean_s": math.log(max(mean_s, 10))}
            for aspect, value in line.items():
                values |= _for_line_and_places(Parameter(kind, aspect), value, places)
            steps = self._places.steps.items()
            with_spare = [place for place, nodes in steps if place.kind == kind and self._spare_s[nodes].any()]
            values |= _for_line_and_places(Parameter(kind, "recovery"), float(logit(_FIRST_RECOVERY)), with_spare)
        values |= {Parameter("hour", "mean_s", hour): 0 for hour in self._places.hours}
        if self._trials.bad_day_probability:
            values[BAD_DAY] = math.log(_FIRST_BAD_DAY)
        sites = sum(map(len, self._places.hours.values()))
        hour_shares = {hour: len(nodes) / sites for hour, nodes in self._places.hours.items()}
        return DelayModel(values, list(self._places.steps), self._trials.bad_day_probability, hour_shares)

    def _with_disruptions(self, model: DelayModel) -> DelayModel:
        runs = [place for place in self._places.sites if place.kind == "run"]
        rates = _for_line_and_places(DISRUPTION_RATE, math.log(_FIRST_DISRUPTIONS_PER_HOUR), runs)
        # Bad days have had to stand in for them so far, so those start again.
        bad_days = {name: value for name, value in self._first.values.items() if name == BAD_DAY}
        return model.with_values(rates | {DISRUPTION_MEAN: math.log(_FIRST_DISRUPTION_S)} | bad_days) if runs else model

    def _improved(self, model: DelayModel) -> _Fit:
        """Gauss and Newton's method."""
        trial = self._trials.of(model, _SAMPLES * self._days)
        misfit = Misfit.of(self._trials, self._errors)
        for _ in range(_ROUNDS):
            slopes = self._slopes(trial, self._days)
            pull = self._pooling.learnt(trial.model, _evidence(trial, misfit, slopes))
            before = _Fit(trial, misfit, slopes, pull)
            fit = self._stepped(before, _DAMPINGS)
            if before.cost - fit.cost < _SETTLED:
                break
            trial = fit.trial
        return fit

    def _slopes(self, trial: Trial, days: int) -> Floats:
        """A row for each parameter, and a column for each figure."""
        few_days = self._trials.first_days(trial, days)
        slopes = Slopes(self._trials, few_days, self._places, self._spare_s).of(trial.model)
        return np.array([slopes[name] for name in trial.model.values])

    def _pruned(self, fit: _Fit) -> DelayModel:
        """Without what the records do not call for, and with the rest moved to make up for it."""
        model = fit.model.without(_uncalled_for(fit))
        slopes = fit.slopes[[name in model.values for name in fit.model.values]]
        trial = self._trials.of(model, len(fit.trial.late_s))
        return self._stepped(_Fit(trial, fit.misfit, slopes, self._pooling.pull(model)), _DAMPINGS).model

    def _anchored(self, model: DelayModel) -> DelayModel:
        """Moved a little, so as to meet punctuality and the mean delays closely.

        That comes last, or every freedom would be bent to meet the chance in those figures. Hours stay as they are.
        What is left of a station's error here is also the most by which the baseline can beat it on the same trains.
        """
        trial = self._trials.of(model, _FINAL_SAMPLES * self._days)
        misfit = Misfit.anchoring(self._trials, self._errors, trial)
        slopes = self._slopes(trial, _FINAL_SLOPE_SAMPLES * self._days)
        fit = _Fit(trial, misfit, slopes, self._pooling.pull(model)._replace(centres=model.vector))
        hours = [name for name in model.values if isinstance(name.own, Hour)]
        for _ in range(_ROUNDS):
            before, fit = fit, self._stepped(fit, _FINAL_DAMPINGS, fixed=hours)
            if before.cost - fit.cost < _CLEARLY_BETTER:
                break
        return fit.model

    def _stepped(self, fit: _Fit, dampings: Sequence[float], fixed: Collection[Parameter] = ()) -> _Fit:
        """One step downhill, shortened until the simulation bears it out."""
        for damping in dampings:
            step = _evidence(fit.trial, fit.misfit, fit.slopes).step(fit.model, fit.pull, damping, fixed)
            trial = self._trials.of(fit.model.moved(step), len(fit.trial.late_s))
            fit = fit._replace(slopes=_corrected(fit.slopes, step, trial.figures - fit.trial.figures))
            if (tried := fit._replace(trial=trial)).cost < fit.cost:
                return tried
        return fit


def _days_for_slopes(places: Places, steps_a_day: int) -> int:
    trains_a_day = np.median([len(nodes) for nodes in places.sites.values()])
    steps = np.clip(_TRAINS_AT_A_PLACE / trains_a_day * steps_a_day, _LEAST_STEPS, _MOST_STEPS)
    return int(np.clip(steps // steps_a_day, _LEAST_DAYS, _MOST_DAYS))


def _corrected(slopes: Floats, step: Floats, change: Floats) -> Floats:
    """Broyden's rule: the nearest slopes that give the change which a step really made."""
    corrected: Floats = slopes + np.outer(step, change - step @ slopes) / (step @ step or 1)
    return corrected


def _for_line_and_places(name: Parameter, value: float, places: list[Place]) -> dict[Parameter, float]:
    own = {name._replace(own=place): 0.0 for place in places if len(places) > 1}
    return {name: value} | own if places else {}


def _with_spreads(model: DelayModel) -> DelayModel:
    kinds = [kind for kind in KINDS if Parameter(kind, "mean_s") in model.values]
    return model.with_values({Parameter(kind, "spread"): 0 for kind in kinds})


def _evidence(trial: Trial, misfit: Misfit, slopes: Floats) -> Evidence:
    in_errors = slopes / misfit.errors
    weighted = in_errors * misfit.weights(trial)
    return Evidence(curvature=weighted @ in_errors.T, gradient=weighted @ misfit.in_errors(trial))


def _uncalled_for(fit: _Fit) -> set[Parameter]:
    """Differences between places, hours or days that chance would explain, and those too small to matter."""
    values = fit.model.values
    evidence = _evidence(fit.trial, fit.misfit, fit.slopes)
    optional = [name for name in values if name.own or name == BAD_DAY]
    dropped = {name for name in optional if not isinstance(name.own, Hour) and abs(values[name]) < _NEGLIGIBLE}
    for kind in {name.kind for name in optional}:
        names = {name for name in optional if name.kind == kind}
        if support(fit.model, evidence, fit.pull, names) < _CLEARLY_BETTER:
            dropped |= names
    return dropped
