"""The random delays, for the whole line and for a type, direction or place."""

from collections.abc import Collection, Sequence
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from networks.clock import DAY_S
from networks.model.settings.values import Group, Number, Numbers

Shape = Literal["exponential", "lognormal", "empirical"]
HOURS = 24
MOST_DISRUPTIONS = 60


def _probability(default: float, where: str) -> Any:
    return Field(default=default, ge=0, le=1, description=f"Chance of a primary delay {where}.")


def _mean(default: float) -> Any:
    return Field(default=default, ge=0, le=DAY_S, description="Its mean, when there is one.")


def _shape() -> Any:
    return Field(default="exponential", description="Its distribution: exponential, lognormal or empirical.")


def _spread() -> Any:
    return Field(
        default=None, gt=0, le=DAY_S, description="Its standard deviation, if lognormal; the mean if left out."
    )


def _samples() -> Any:
    return Field(default=(), description="The equally likely delays, if empirical.")


Profile = Literal["suburban", "regional", "long-distance", "freight"]
# The defaults of Deutsche Bahn's guideline 405 for a lightly loaded approach, as a secondary source quotes them.
PROFILES: dict[Profile, dict[str, float]] = {
    "suburban": {"entry_probability": 0.2, "entry_mean_s": 78},
    "regional": {"entry_probability": 0.5, "entry_mean_s": 120},
    "long-distance": {"entry_probability": 0.5, "entry_mean_s": 300},
    "freight": {"entry_probability": 0.5, "entry_mean_s": 1200},
}


class DelayLaws(Group):
    profile: Profile | None = Field(
        default=None,
        description="Typical entry delays: suburban, regional, long-distance or freight. A value given beside it wins.",
    )
    entry_probability: Number = _probability(0.5, "as a train starts")
    entry_mean_s: Number = _mean(120)
    entry_distribution: Shape = _shape()
    entry_sd_s: Number | None = _spread()
    entry_samples_s: Numbers = _samples()
    dwell_probability: Number = _probability(0, "at each stop")
    dwell_mean_s: Number = _mean(30)
    dwell_distribution: Shape = _shape()
    dwell_sd_s: Number | None = _spread()
    dwell_samples_s: Numbers = _samples()
    run_probability: Number = _probability(0, "on each section")
    run_mean_s: Number = _mean(60)
    run_distribution: Shape = _shape()
    run_sd_s: Number | None = _spread()
    run_samples_s: Numbers = _samples()
    run_recovery: Number = Field(
        default=1, ge=0, le=1, description="Share of a section's spare running time that a late train wins back."
    )
    dwell_recovery: Number = Field(
        default=1, ge=0, le=1, description="The same for the first two minutes to spare in a stop. The rest is all won."
    )
    disruptions_per_hour: Number = Field(
        default=0,
        ge=0,
        le=MOST_DISRUPTIONS,
        description="How often a fault holds a train up, in each hour that it is due to run.",
    )
    disruption_mean_s: Number = Field(default=900, ge=0, le=DAY_S, description="For how long, on average.")
    hourly_factors: Numbers = Field(
        default=(), description="24 factors on the length of entry, dwell and running delays, from the hour after 0:00."
    )

    @field_validator("hourly_factors")
    @classmethod
    def _cover_the_day(cls, factors: tuple[float, ...]) -> tuple[float, ...]:
        if len(factors) not in (0, HOURS):
            raise ValueError(f"Give a factor for each of the {HOURS} hours, not {len(factors)}")
        return factors

    @model_validator(mode="after")
    def _follow_profile(self) -> Self:
        """The profile's values do not count as given, so that a saved study still follows its profile."""
        for key, value in self._of_profile.items():
            if key not in self.model_fields_set:
                self.__dict__[key] = value
        return self

    @property
    def stated(self) -> set[str]:
        """The settings that are given here, one by one or through the profile."""
        return self.model_fields_set | set(self._of_profile)

    @property
    def _of_profile(self) -> dict[str, float]:
        return PROFILES[self.profile] if self.profile else {}


DELAY_OVERRIDES = ("types", "towards", "stations", "sections")
_Laws = TypeVar("_Laws", bound=DelayLaws)


def _without_extremes(laws: _Laws) -> _Laws:
    plain = {"disruptions_per_hour": 0, "hourly_factors": ()}
    return laws.model_copy(update={key: value for key, value in plain.items() if getattr(laws, key)})


def way(start: str, end: str) -> str:
    """How the settings name a section in one direction."""
    return f"{start} to {end}"


class Delays(DelayLaws):
    types: dict[str, DelayLaws] = Field(
        default={}, description="`[delays.types.NAME]` overrides any of these for a train type."
    )
    towards: dict[str, DelayLaws] = Field(
        default={}, description="`[delays.towards.NAME]` does so for one direction: trains with that station ahead."
    )
    stations: dict[str, DelayLaws] = Field(
        default={},
        description="`[delays.stations.NAME]` does so at, and on the way to, a station, and wins over those.",
    )
    sections: dict[str, DelayLaws] = Field(
        default={},
        description='`[delays.sections."A to B"]` does so on leaving A for its neighbour B, and wins over all.',
    )
    bad_day_probability: Number = Field(default=0, ge=0, le=1, description="Chance that a whole day goes badly.")
    bad_day_factor: Number = Field(
        default=3,
        ge=1,
        le=100,
        description="How many times as long random delays are on such a day, and disruptions as frequent.",
    )

    @property
    def has_overrides(self) -> bool:
        return bool(self.types or self.towards or self.stations or self.sections)

    def applying_to(
        self, train_type: str, station: str, step: tuple[str, str], ahead: Collection[str]
    ) -> list[DelayLaws]:
        """The overrides for a train at a station, the weakest first. It leaves by `step`, or is ending it."""
        wanted = {"types": [train_type], "towards": ahead, "stations": [station], "sections": [way(*step)]}
        overrides = []
        for by in DELAY_OVERRIDES:
            if named := getattr(self, by):
                names = set(map(str.casefold, wanted[by]))
                overrides += [own for name, own in named.items() if name.casefold() in names]
        return overrides

    def on_an_ordinary_day(self) -> "Delays":
        """What a timetable is planned for: no bad day and no disruption, and the same delays at any hour."""
        overrides = {
            by: {name: _without_extremes(own) for name, own in getattr(self, by).items()}
            for by in DELAY_OVERRIDES
            if getattr(self, by)
        }
        no_bad_days = {"bad_day_probability": 0} if self.bad_day_probability else {}
        return _without_extremes(self).model_copy(update=overrides | no_bad_days)

    def of_type(self, train_type: str) -> DelayLaws | None:
        """The override for a type of train, if it has one."""
        return next((own for name, own in self.types.items() if name.casefold() == train_type.casefold()), None)

    def value_of(self, key: str, overrides: Sequence[DelayLaws]) -> Any:
        for own in reversed(overrides):
            if key in own.stated:
                return getattr(own, key)
        return getattr(self, key)
