"""Pulls each place and hour towards the line's mean, the harder the less its own records say.

Places are taken to scatter about that mean as Student's t does: most are alike, and a few are far off. How widely
they scatter is itself learnt from the records, by MacKay's rule of empirical Bayes.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from capacity.delays.parameters import BAD_DAY, DelayModel, Parameter
from capacity.delays.places import grouped
from capacity.delays.records import Floats

_DEGREES_OF_FREEDOM = 3
# Before the records speak, places differ by about this much in the log. It counts as one place's worth of evidence.
_FIRST_SCATTER = 0.7
# A value for the whole line is only kept from running off, where the records cannot tell it.
_LINE_SCATTER = 2.0
_LEARNING_ROUNDS = 4
# No step changes a log by more than this, since slopes do not hold so far.
_LONGEST_STEP = 1.5


class Pull(NamedTuple):
    """Each parameter is drawn to its centre by a spring of this stiffness."""

    centres: Floats
    stiffness: Floats

    def cost(self, model: DelayModel) -> float:
        return float(self.stiffness @ (model.vector - self.centres) ** 2)


class Evidence(NamedTuple):
    """The squared misfit near a model, as a parabola: half of its curvature and of its gradient."""

    curvature: Floats
    gradient: Floats

    def step(self, model: DelayModel, pull: Pull, damping: float = 0, fixed: Collection[Parameter] = ()) -> Floats:
        """To the parabola's lowest point, or part of the way. What would pass a bound stops there."""
        downhill = -self.gradient - pull.stiffness * (model.vector - pull.centres)
        curvature = self.curvature + np.diag(pull.stiffness + damping)
        least, most = np.clip(model.bounds - model.vector, -_LONGEST_STEP, _LONGEST_STEP)
        step, is_free = np.zeros(len(downhill)), np.array([name not in fixed for name in model.values])
        while True:
            left = downhill - curvature[:, ~is_free] @ step[~is_free]
            step[is_free] = np.linalg.solve(curvature[np.ix_(is_free, is_free)], left[is_free])
            is_beyond = (step < least) | (step > most)
            if not is_beyond.any():
                return step
            step, is_free = np.clip(step, least, most), is_free & ~is_beyond

    def covariance(self, pull: Pull) -> Floats:
        return np.asarray(np.linalg.inv(self.curvature + np.diag(pull.stiffness)), dtype=float)


class Pooling:
    def __init__(self) -> None:
        self._first: dict[Parameter, float] = {BAD_DAY: 0}
        self._scatters: dict[tuple[str, str], float] = {}

    def pull(self, model: DelayModel) -> Pull:
        names = list(model.values)
        centres = np.array([0 if name.own else self._first.setdefault(name, model.values[name]) for name in names])
        scatters = np.array([self._scatters.get((name.kind, name.aspect), _FIRST_SCATTER) for name in names])
        of_own = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM * scatters**2 + model.vector**2)
        return Pull(centres, np.where([name.own is None for name in names], _LINE_SCATTER**-2, of_own))

    def learnt(self, model: DelayModel, evidence: Evidence) -> Pull:
        """The pull that suits the values to which the evidence points."""
        families = grouped(((name.kind, name.aspect), n) for n, name in enumerate(model.values) if name.own)
        pull = self.pull(model)
        for _ in range(_LEARNING_ROUNDS):
            best = model.moved(evidence.step(model, pull))
            told = 1 - pull.stiffness * np.diag(evidence.covariance(pull))
            for family, own in families.items():
                scatter = self._scatters.get(family, _FIRST_SCATTER)
                squares = scatter**2 * pull.stiffness[own] @ best.vector[own] ** 2
                self._scatters[family] = float(np.sqrt((squares + _FIRST_SCATTER**2) / (told[own].sum() + 1)))
            pull = self.pull(best)
        return pull


def support(model: DelayModel, evidence: Evidence, pull: Pull, names: Collection[Parameter]) -> float:
    """By how much these parameters cut the squared misfit, beyond what their freedom would by chance.

    It is twice the log of the Bayes factor against their being zero, by the ratio of Savage and Dickey.
    """
    own = np.flatnonzero([name in names for name in model.values])
    values = (model.vector + evidence.step(model, pull))[own]
    covariance = evidence.covariance(pull)[np.ix_(own, own)]
    freedom = -np.linalg.slogdet(covariance).logabsdet - np.log(pull.stiffness[own]).sum()
    return float(values @ np.linalg.solve(covariance, values) - freedom)
