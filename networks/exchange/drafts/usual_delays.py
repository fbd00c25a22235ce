"""The delays that an import guesses, for want of the line's own running records."""

from collections.abc import Iterator
from statistics import fmean, median
from typing import NamedTuple

from networks.clock import HOUR_S
from networks.model.settings import Settings
from networks.model.settings.capacity import Uic406
from networks.model.settings.delays import Delays, Profile
from networks.model.trains import Train
from networks.study import Study

# Up to these distances between stops, a service counts as suburban or regional.
_SUBURBAN_KM, _REGIONAL_KM = 5, 25
# What a profile leaves out, rounded from the fits to each month of 2017 between Norwich and London.
_USUAL_DELAYS = {
    "dwell_mean_s": 45,
    "run_mean_s": 60,
    "run_recovery": 0.4,
    "dwell_recovery": 0.3,
    "disruptions_per_hour": 0.02,
    "disruption_mean_s": 900,
    "bad_day_probability": 0.13,
    "bad_day_factor": 2,
}
# So many stops take longer in an hour's journey, however many it has.
_LONG_STOPS_PER_HOUR = 1.3
# Runs lose this share of their spare time. The further a minimum lies under the plan, the more often it is missed.
_LOST_OF_SPARE = 0.28
# So many trains tell how much time a timetable has to spare.
_SAMPLE = 100


class Service(NamedTuple):
    """How far apart trains stop, how often in an hour, and the mean spare time in a run between stations."""

    spacing_km: float
    stops_per_hour: float
    spare_s: float

    @property
    def profile(self) -> Profile:
        if self.spacing_km <= _SUBURBAN_KM:
            return "suburban"
        return "regional" if self.spacing_km <= _REGIONAL_KM else "long-distance"


def service_of(study: Study) -> Service:
    """Its spacing is the one that most trains have."""
    trains = study.trains
    stops = [_stops(train) for train in trains]
    lengths_km = [study.network.distances_km(train.stations)[-1] for train in trains]
    hours = max(sum(train.arrivals_s[-1] - train.departures_s[0] for train in trains), 1) / HOUR_S
    return Service(
        spacing_km=median(km / (own + 1) for km, own in zip(lengths_km, stops, strict=True)),
        stops_per_hour=sum(stops) / hours,
        spare_s=fmean(s for train in trains[:: len(trains) // _SAMPLE + 1] for s in _spares_s(study, train)),
    )


def _stops(train: Train) -> int:
    return sum(not train.passes(visit) for visit in range(1, len(train.stations) - 1))


def _spares_s(study: Study, train: Train) -> Iterator[int]:
    pattern = study.occupancy.stairway(train).pattern
    for number, leg in enumerate(pattern.legs):
        least_s = leg.timing(pattern.stops[number], pattern.stops[number + 1]).run_s
        yield max(train.arrivals_s[number + 1] - train.departures_s[number] - least_s, 0)


def with_usual_delays(settings: Settings, service: Service) -> Settings:
    """Typical delays, and UIC 406's kind of line to go with them unless that is known. Both are marked as assumed."""
    guessed = {
        "profile": service.profile,
        "dwell_probability": _share(_LONG_STOPS_PER_HOUR, service.stops_per_hour),
        "run_probability": _share(_LOST_OF_SPARE * service.spare_s, _USUAL_DELAYS["run_mean_s"]),
    } | _USUAL_DELAYS
    uic406 = settings.uic406.model_dump(exclude_unset=True)
    assumed = dict.fromkeys((*settings.assumed, *(f"delays.{key}" for key in guessed)))
    if "uic406.line" in assumed:
        del assumed["uic406.line"]
        uic406.pop("line", None)
    if service.profile == "suburban" and "line" not in uic406:
        uic406["line"] = "suburban"
        assumed["uic406.line"] = None
    changes = {
        "delays": Delays.model_validate(settings.delays.model_dump(exclude_unset=True) | guessed),
        "uic406": Uic406.model_validate(uic406),
        "assumed": tuple(assumed),
    }
    return settings.model_copy(update=changes)


def _share(part: float, whole: float) -> float:
    return round(part / max(whole, part), 3)
