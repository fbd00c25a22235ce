"""How far a model's simulated days lie from the observed ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from capacity.delays.parameters import DelayModel, with_delays
from capacity.delays.records import Floats, Records
from capacity.delays.targets import Role, Sums, Targets
from networks.study import Study
from railsim.delays.event_graph import Ints
from railsim.delays.experiment import Experiment

# What a forecast is for is met to these shares of its standard error. Most of that error is the day's, and common to
# all these figures: it leaves their level in doubt, but hardly how they stand to each other.
# A station's mean only sums up those of its steps, so it counts for nothing until the end.
_FAIRLY = {Role.PUNCTUALITY: 0.4, Role.OUTCOME: 0.4, Role.DISTRIBUTION: 0.4, Role.STATION: np.inf}
_CLOSELY = {Role.PUNCTUALITY: 0.015, Role.OUTCOME: 0.035, Role.DISTRIBUTION: 0.15, Role.STATION: 0.06}
# A misfit of shape of more standard errors than this is the model's own fault, and counts for less than its square.
_MODEL_ERROR = 2.0
# A bad day has this many times the usual day's delay. One differs from another by about this share.
_BAD_DAY, _BAD_DAYS_DIFFER = 2, 0.3


class Trial(NamedTuple):
    """Some days under one model. `late_s` is to the second and for every node, and `recorded_s` as the records are."""

    model: DelayModel
    experiment: Experiment
    primary_s: Ints
    late_s: Ints
    recorded_s: Floats
    figures: Floats


class FittingTrials:
    """Simulates a line under one model after another, always with the same random numbers."""

    def __init__(self, study: Study, records: Records, policy: str, seed: int) -> None:
        self.records = records
        self.targets = Targets(records)
        self.roles = [*self.targets.roles, Role.SHAPE]
        self.study = study
        self.seed = seed
        self._policy = policy
        means_s = self._means_by_day(records.late_s)
        self.bad_day_probability = float(np.mean(means_s > _BAD_DAY * np.median(means_s)))
        self.observed = self.figures(self.targets.of_days(records.late_s), records.late_s)

    def of(self, model: DelayModel, days: int) -> Trial:
        experiment = Experiment(with_delays(self.study, model.settings()), self._policy, self.seed)
        primary_s = experiment.drawn(range(days))
        late_s = experiment.late_s(primary_s)
        return self._recorded(model, experiment, primary_s, late_s)

    def first_days(self, trial: Trial, days: int) -> Trial:
        return self._recorded(trial.model, trial.experiment, trial.primary_s[:days], trial.late_s[:days])

    def _recorded(self, model: DelayModel, experiment: Experiment, primary_s: Ints, late_s: Ints) -> Trial:
        recorded_s = self.records.as_recorded(late_s)
        figures = self.figures(self.targets.of_days(recorded_s), recorded_s)
        return Trial(model, experiment, primary_s, late_s, recorded_s, figures)

    def figures(self, sums: Sums, late_s: Floats) -> Floats:
        """The targets, and last the mean delay on the worst days, which is no sum over columns."""
        return np.append(sums.means, self._worst_days(late_s).mean())

    def standard_errors(self, trial: Trial) -> Floats:
        """Of the observed figures. A few days may happen to agree, so simulated days also say how they scatter."""
        observed = self.targets.by_day(self.records.late_s)
        variances = np.maximum(_variances(observed), _variances(self.targets.by_day(trial.recorded_s)))
        # No mean is known better than one event more or less would change it, and one that has no event not at all.
        with np.errstate(divide="ignore"):
            errors = np.sqrt(variances / self.records.days + 1 / observed.counts.sum(axis=0) ** 2)
        return np.append(errors, self._error_of_worst_days())

    def _error_of_worst_days(self) -> float:
        bad_days = self.bad_day_probability * self.records.days
        return float(_BAD_DAYS_DIFFER * self.observed[-1] / np.sqrt(bad_days)) if bad_days else np.inf

    def _worst_days(self, late_s: Floats) -> Floats:
        means_s = self._means_by_day(late_s)
        worst_s: Floats = means_s[means_s >= np.quantile(means_s, 1 - self.bad_day_probability)]
        return worst_s

    def _means_by_day(self, late_s: Floats) -> Floats:
        at_end_s = late_s[:, self.targets.events.destinations]
        means_s: Floats = np.nansum(at_end_s, axis=1) / np.maximum(np.sum(~np.isnan(at_end_s), axis=1), 1)
        return means_s


def _variances(days: Sums) -> Floats:
    """Of one day's figures, weighted by their counts."""
    means = Sums(days.totals.sum(axis=0), days.counts.sum(axis=0)).means
    squares = np.sum((days.totals - means * days.counts) ** 2, axis=0) / max(len(days.totals) - 1, 1)
    mean_counts = days.counts.mean(axis=0)
    variances: Floats = np.divide(squares, mean_counts**2, out=np.zeros_like(squares), where=mean_counts > 0)
    return variances


class Misfit(NamedTuple):
    """How far simulated figures lie from the `wanted` ones, in `errors`."""

    wanted: Floats
    errors: Floats
    is_shape: NDArray[np.bool_]

    @classmethod
    def of(cls, trials: FittingTrials, standard_errors: Floats) -> "Misfit":
        shares = [_FAIRLY.get(role, 1) for role in trials.roles]
        return cls(trials.observed, standard_errors * shares, np.array(trials.roles) == Role.SHAPE)

    @classmethod
    def anchoring(cls, trials: FittingTrials, standard_errors: Floats, trial: Trial) -> "Misfit":
        """What a forecast is for is wanted closely, and all else as it is at this trial."""
        shares = [_CLOSELY.get(role, 1) for role in trials.roles]
        wanted = np.where([role in _CLOSELY for role in trials.roles], trials.observed, trial.figures)
        return cls(wanted, standard_errors * shares, np.array(trials.roles) == Role.SHAPE)

    def in_errors(self, trial: Trial) -> Floats:
        misfits: Floats = (trial.figures - self.wanted) / self.errors
        return misfits

    def squared(self, trial: Trial) -> float:
        squares = self.in_errors(trial) ** 2
        softened = _MODEL_ERROR**2 * np.log1p(squares / _MODEL_ERROR**2)
        return float(np.where(self.is_shape, softened, squares).sum())

    def weights(self, trial: Trial) -> Floats:
        """With which plain least squares heads the same way as `squared`."""
        return np.where(self.is_shape, 1 / (1 + (self.in_errors(trial) / _MODEL_ERROR) ** 2), 1)
