"""The numbers that a calibration varies, and the `[delays]` settings that they stand for."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from capacity.delays.places import Hour, Place
from capacity.delays.records import Floats
from networks.model.settings.delays import HOURS, MOST_DISRUPTIONS, Delays, way
from networks.study import Study

KINDS = ("entry", "dwell", "run")
# Shares are fitted as log odds and lengths as logs, so that every step is on one scale and few need a bound.
_BOUNDS = {"mean_s": (0, math.log(3600)), "spread": (math.log(0.2), math.log(4)), "factor": (0, math.log(20))}
_ANY = (-10, 10)


class Parameter(NamedTuple):
    """One `aspect` of one `kind` of delay, for the whole line. With an `own` place or hour, it is what that adds."""

    kind: str
    aspect: str
    own: Place | Hour | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        return _ANY if self.own else _BOUNDS.get(self.aspect, _ANY)


DISRUPTION_RATE, DISRUPTION_MEAN = Parameter("disruption", "rate"), Parameter("disruption", "mean_s")
BAD_DAY = Parameter("bad_day", "factor")


@dataclass(frozen=True)
class DelayModel:
    """A kind has a `probability`, a `mean_s` and a `recovery`. A `spread`, which is sd / mean, makes it lognormal.

    `places` are in running order, and `hour_shares` has each hour's share of the day's starts, stops and runs.
    """

    values: Mapping[Parameter, float]
    places: Sequence[Place]
    bad_day_probability: float
    hour_shares: Mapping[Hour, float]

    @property
    def vector(self) -> Floats:
        return np.array(list(self.values.values()))

    @property
    def bounds(self) -> Floats:
        """A row of the least values, and one of the most."""
        return np.array([parameter.bounds for parameter in self.values]).T

    def moved(self, step: Floats) -> "DelayModel":
        return replace(self, values=dict(zip(self.values, (self.vector + step).tolist(), strict=True)))

    def with_values(self, values: Mapping[Parameter, float]) -> "DelayModel":
        return replace(self, values={**self.values, **values})

    def without(self, parameters: Collection[Parameter]) -> "DelayModel":
        return replace(self, values={name: value for name, value in self.values.items() if name not in parameters})

    def share(self, kind: str, aspect: str, place: Place | None = None) -> float:
        """A probability or a recovery."""
        return float(expit(self._at(kind, aspect, place)))

    def disruptions_per_hour(self, place: Place | None = None) -> float:
        return min(math.exp(self._at("disruption", "rate", place)), MOST_DISRUPTIONS)

    def settings(self) -> dict[str, Any]:
        """A `[delays]` section. A place states only what it has of its own."""
        settings: dict[str, Any] = {}
        for kind in KINDS:
            settings |= {f"{kind}_probability": 0.0} | self._law(kind)
        if DISRUPTION_RATE in self.values:
            settings["disruptions_per_hour"] = _rounded(self.disruptions_per_hour())
            settings["disruption_mean_s"] = _rounded(math.exp(self.values[DISRUPTION_MEAN]))
        if BAD_DAY in self.values:
            settings["bad_day_probability"] = _rounded(self.bad_day_probability)
            settings["bad_day_factor"] = _rounded(math.exp(self.values[BAD_DAY]))
        for towards, factors in self._hourly_factors().items():
            own = settings.setdefault("towards", {}).setdefault(towards, {}) if towards else settings
            own["hourly_factors"] = factors
        with_values = {name.own for name in self.values}
        for place in (place for place in self.places if place in with_values):
            own = settings.setdefault("sections", {}).setdefault(way(place.start, place.end), {})
            own |= self._law(place.kind, place)
            if DISRUPTION_RATE._replace(own=place) in self.values:
                own["disruptions_per_hour"] = _rounded(self.disruptions_per_hour(place))
        return settings

    def _law(self, kind: str, place: Place | None = None) -> dict[str, Any]:
        law: dict[str, Any] = {}
        if Parameter(kind, "probability", place) in self.values:
            law["probability"] = _rounded(self.share(kind, "probability", place))
        if Parameter(kind, "mean_s", place) in self.values:
            log_mean = min(self._at(kind, "mean_s", place), _BOUNDS["mean_s"][1])
            law["mean_s"] = _rounded(math.exp(log_mean))
            spread = self.values.get(Parameter(kind, "spread"))
            if place is None:
                law["distribution"] = "exponential" if spread is None else "lognormal"
            if spread is not None:
                law["sd_s"] = _rounded(math.exp(log_mean + spread))
        if Parameter(kind, "recovery", place) in self.values:
            law["recovery"] = round(self.share(kind, "recovery", place), 2)
        return {f"{kind}_{key}": value for key, value in law.items()}

    def _at(self, kind: str, aspect: str, place: Place | None) -> float:
        own = self.values.get(Parameter(kind, aspect, place), 0) if place else 0
        return self.values[Parameter(kind, aspect)] + own

    def _hourly_factors(self) -> dict[str | None, list[float]]:
        """They average 1, so that the means beside them are those of an ordinary hour."""
        fitted = {name.own: math.exp(value) for name, value in self.values.items() if isinstance(name.own, Hour)}
        total = sum(self.hour_shares[hour] * factor for hour, factor in fitted.items())
        factors: dict[str | None, list[float]] = {}
        for hour, factor in fitted.items():
            factors.setdefault(hour.towards, [1.0] * HOURS)[hour.hour] = round(factor / total, 2)
        return factors


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def with_delays(study: Study, settings: Mapping[str, Any]) -> Study:
    return replace(study, settings=study.settings.model_copy(update={"delays": Delays.model_validate(settings)}))
