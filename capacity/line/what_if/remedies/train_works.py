"""The change that the audit can try to the trains themselves: more power."""

from collections.abc import Iterator
from functools import partial

from capacity.line.places.place import Load
from capacity.line.traffic.courses import legs_of
from capacity.line.traffic.period import PeakTraffic
from capacity.line.what_if import scaling
from capacity.line.what_if.edits import Change
from networks.errors import some
from networks.running.legs import Leg
from networks.running.traction import Traction
from networks.study import Study


def more_power(study: Study, traffic: PeakTraffic, place: Load) -> Iterator[Change]:
    """One change, for all the types that cannot hold the limit at a place."""
    names = set()
    for service in traffic.passing(place):
        if service.type.mass_t is None:
            continue
        if any(_is_at(leg, place) and _lacks_power(leg) for leg in legs_of(study, service)):
            names.add(service.type.name)
    if names:
        gain = study.settings.changes.power_gain
        action = f"Raise the power of {some(sorted(names))} by {gain:.0%}"
        yield Change("power", place.name, action, partial(scaling.stronger, factor=1 + gain, names=names))


def _is_at(leg: Leg, place: Load) -> bool:
    """Inside a stretch, or beside a station."""
    if len(place.stations) == 1:
        return place.stations[0] in (leg.start, leg.end)
    return leg.start in place.stations and leg.end in place.stations


def _lacks_power(leg: Leg) -> bool:
    """A known running time stays as it is, whatever the power."""
    if leg.is_known:
        return False
    traction = Traction(leg.type)
    return any(traction.acceleration_ms2(own.limit_ms, own.steepest_permille) < 0 for own in leg.segments)
