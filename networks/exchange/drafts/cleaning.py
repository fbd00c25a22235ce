"""One train for each movement on the line.

Two portions that run coupled from A to B, and then part, are published as two trips from A. The longer one is
kept whole, and the other starts at B.
"""

from bisect import bisect_right
from collections import defaultdict
from itertools import groupby, pairwise
from typing import NamedTuple

from networks.errors import some
from networks.exchange.drafts.draft import Draft, Pair, Trip, distinct

# In the middle of both their journeys, trains that keep the same times for less than this run side by side.
_SHORTEST_COUPLING_S = 900


class _Leg(NamedTuple):
    origin: str
    leaves_s: int
    destination: str
    arrives_s: int


class _TripLeg(NamedTuple):
    """A leg of one trip, between its calls numbered `first` and `last`."""

    leg: _Leg
    first: int
    last: int


def clean(draft: Draft) -> None:
    """Take out what is published twice, and unlink a vehicle wherever it works something that the draft lacks."""
    for trip in draft.trips:
        if trip.calls[0].times_s[0] < 0:
            draft.leave_out(trip, "it starts before midnight on the day before")
    draft.trips = [trip for trip in draft.trips if trip.calls[0].times_s[0] >= 0]
    _merge_coupled(draft)
    _unlink_absent_vehicles(draft)


def _runs(trip: Trip) -> list[_TripLeg]:
    timed = [(n, call) for n, call in enumerate(trip.calls) if call.times_s]
    return [
        _TripLeg(_Leg(a.station, a.times_s[-1], b.station, b.times_s[0]), first, last)
        for (first, a), (last, b) in pairwise(timed)
    ]


def _merge_coupled(draft: Draft) -> None:
    taken = {trip.name.casefold() for trip in draft.trips}
    carriers: dict[_Leg, list[tuple[Trip, _TripLeg]]] = defaultdict(list)
    parts: dict[str, list[Trip]] = {}
    coupled = []
    for trip in sorted(draft.trips, key=lambda trip: (-len(trip.calls), trip.vehicle is None)):
        runs = _runs(trip)
        hauled = _hauled(draft, trip, runs, carriers)
        parts[trip.name] = _own_parts(trip, runs, hauled, taken)
        for run in runs:
            if run not in hauled:
                carriers[run.leg].append((trip, run))
            elif trip.vehicle and trip.vehicle != hauled[run].vehicle:
                draft.absences.append((trip.vehicle, run.leg.leaves_s))
        names = draft.links.carriers[trip.name] = list(dict.fromkeys(other.name for other in hauled.values()))
        partners = some(names)
        if not parts[trip.name]:
            draft.left_out.append((trip.name, f"it runs coupled to {partners}, or is the same train published twice"))
        elif hauled:
            coupled.append(f"{trip.name} with {partners}")
    draft.trips = [part for trip in draft.trips for part in parts[trip.name]]
    if coupled:
        draft.notes.append(f"These run coupled, and are one train for as far as they coincide: {some(coupled, 12)}.")


def _hauled(
    draft: Draft, trip: Trip, runs: list[_TripLeg], carriers: dict[_Leg, list[tuple[Trip, _TripLeg]]]
) -> dict[_TripLeg, Trip]:
    """The runs that a trip makes as part of another."""
    shared: dict[str, dict[_TripLeg, _TripLeg]] = defaultdict(dict)
    others = {}
    for run in runs:
        for other, theirs in carriers.get(run.leg, ()):
            if not _is_apart(draft, trip, run, other, theirs):
                shared[other.name][run] = theirs
                others[other.name] = other
    hauled: dict[_TripLeg, Trip] = {}
    for name, matches in shared.items():
        for is_shared, group in groupby(runs, key=matches.__contains__):
            stretch = list(group)
            if is_shared and _is_coupling(trip, stretch, others[name], [matches[run] for run in stretch]):
                hauled |= dict.fromkeys(stretch, others[name])
    return hauled


def _is_apart(draft: Draft, trip: Trip, own: _TripLeg, other: Trip, theirs: _TripLeg) -> bool:
    """Whether the file puts two runs with the same times on different ways or platforms, or has tracks for both."""
    if draft.section_tracks.get(Pair((own.leg.origin, own.leg.destination)), 0) > 2:
        return True
    calls = trip.calls[own.first : own.last + 1]
    their_calls = other.calls[theirs.first : theirs.last + 1]
    if [call.station for call in calls] != [call.station for call in their_calls]:
        return True
    return all(a.platform and b.platform and a.platform != b.platform for a, b in zip(calls, their_calls, strict=True))


def _is_coupling(trip: Trip, own: list[_TripLeg], other: Trip, theirs: list[_TripLeg]) -> bool:
    starts = own[0].first == 0
    ends = own[-1].last == len(trip.calls) - 1
    both_start = starts and theirs[0].first == 0
    both_end = ends and theirs[-1].last == len(other.calls) - 1
    is_long = own[-1].leg.arrives_s - own[0].leg.leaves_s >= _SHORTEST_COUPLING_S
    return both_start or both_end or (starts and ends) or is_long


def _own_parts(trip: Trip, runs: list[_TripLeg], hauled: dict[_TripLeg, Trip], taken: set[str]) -> list[Trip]:
    """The stretches that a trip runs by itself."""
    parts: list[Trip] = []
    for is_hauled, group in groupby(runs, key=hauled.__contains__):
        if is_hauled:
            continue
        stretch = list(group)
        calls = list(trip.calls[stretch[0].first : stretch[-1].last + 1])
        if stretch[0] != runs[0]:
            calls[0] = calls[0]._replace(arrival_s=None, departure_s=stretch[0].leg.leaves_s)
        if stretch[-1] != runs[-1]:
            calls[-1] = calls[-1]._replace(arrival_s=stretch[-1].leg.arrives_s, departure_s=None)
        name = distinct(trip.name, taken) if parts else trip.name
        parts.append(trip._replace(name=name, calls=tuple(calls)))
    return parts


def _unlink_absent_vehicles(draft: Draft) -> None:
    """A vehicle that is away between two trips would otherwise seem to stand at the platform all that time."""
    away_s: dict[str, list[int]] = defaultdict(list)
    for vehicle, time_s in sorted(draft.absences):
        away_s[vehicle].append(time_s)
    taken = {trip.vehicle.casefold() for trip in draft.trips if trip.vehicle}
    names: dict[str, dict[int, str]] = defaultdict(dict)
    for n, trip in enumerate(draft.trips):
        if trip.vehicle not in away_s:
            continue
        spell = bisect_right(away_s[trip.vehicle], trip.calls[0].times_s[-1])
        known = names[trip.vehicle]
        if spell not in known:
            known[spell] = distinct(trip.vehicle, taken) if known else trip.vehicle
        draft.trips[n] = trip._replace(vehicle=known[spell])
