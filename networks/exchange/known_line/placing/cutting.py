"""Published trips, cut to the parts that run on a known line. A station that is only passed is timed by distance."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from networks.errors import some
from networks.exchange.drafts.draft import Call, Draft, Trip
from networks.exchange.known_line.placing.courses import Stops, Waypoint
from networks.exchange.known_line.placing.matching import have_like_names, match_stops
from networks.exchange.known_line.placing.strangers import of_faster_lines, of_other_modes
from networks.exchange.known_line.placing.ways import OnLine, Wayfinder
from networks.model.network import Network

# Enough names to find an example by.
_EXAMPLES = 3


class LackingHalt(NamedTuple):
    """A stop that the line lacks, at which a train calls between its calls at two of the line's stations."""

    name: str
    before: str
    after: str


class Placing:
    """Where a draft's trips run on a line. `matches` gives the line's name for each station that is on it.

    After `cut`, `unsure` names the trains that little but a guess puts there: those that have under two times on the
    line, or that match it by position alone and mostly keep to stops of their own.
    """

    def __init__(self, draft: Draft, network: Network) -> None:
        self.matches = match_stops(draft, network)
        self.unsure: set[str] = set()
        self._draft = draft
        by_stops: dict[Stops, list[Trip]] = defaultdict(list)
        for trip in draft.trips:
            by_stops[_stops(trip)].append(trip)
        finder = Wayfinder(draft, network, self.matches)
        self._ways = {stops: finder.way(stops) for stops in by_stops}
        only_near = (stops for stops, way in self._ways.items() if way.comes_near and not way.parts)
        self._strangers = dict.fromkeys(only_near, "it seems to run on another line")
        self._strangers |= of_faster_lines(by_stops, network, self._ways) | of_other_modes(draft, network, self._ways)

    @property
    def lacking_halts(self) -> list[LackingHalt]:
        kept = ((stops, way) for stops, way in self._ways.items() if stops not in self._strangers)
        return list(dict.fromkeys(halt for stops, way in kept for part in way.parts for halt in _lacking(stops, part)))

    def cut(self) -> Draft:
        """A draft of the parts that are on the line."""
        draft = self._draft
        cut = Draft(draft.name, draft.source, left_out=draft.left_out, notes=draft.notes, absences=draft.absences)
        cut.rounding_s = draft.rounding_s
        cut.links = draft.links
        cut.links.stations = self.matches
        listed: dict[str, list[str]] = defaultdict(list)
        vouched_for = self._stops_of_named_trips()
        for trip in draft.trips:
            stops = _stops(trip)
            way = self._ways[stops]
            if stops in self._strangers:
                cut.leave_out(trip, self._strangers[stops])
                listed["Trips left out because they seem to run on another line"].append(trip.name)
                continue
            parts = [_calls(trip, way, part) for part in way.parts]
            on_line = self.matches.keys() & stops
            is_matched_by_position = 2 * len(on_line & vouched_for) <= len(on_line)
            for calls in parts:
                before = len(cut.trips)
                cut.add(trip.name, trip.type, calls, trip.vehicle)
                if is_matched_by_position or sum(call.stops or call.is_exact for call in calls) < 2:
                    self.unsure.update(own.name for own in cut.trips[before:])
            absent_s = _absences_s(trip, parts)
            cut.absences += [(trip.vehicle, time_s) for time_s in absent_s if trip.vehicle]
            if not parts:
                listed["Trips that use none of the line"].append(trip.name)
            elif way.is_guessed:
                listed["Trains that join or leave the line without a stop, at a place that is a guess"].append(
                    trip.name
                )
            elif absent_s:
                listed["Trains cut at the edge of the line"].append(trip.name)
        cut.notes += [f"{what}: {len(names):,} ({some(names, _EXAMPLES)})." for what, names in listed.items()]
        if halts := list(dict.fromkeys(halt.name for halt in self.lacking_halts)):
            cut.notes.append(
                f"Trains call at halts that the line lacks. Add them if they are on it: {some(halts, 12)}."
            )
        return cut

    def _stops_of_named_trips(self) -> set[str]:
        """The stops of every trip that matches one of the line's stations by name."""
        named = {stop for stop, station in self.matches.items() if have_like_names(stop, station)}
        return {stop for stops in self._ways if not named.isdisjoint(stops) for stop in stops}


def _lacking(stops: Stops, part: list[Waypoint]) -> Iterator[LackingHalt]:
    calls = [(point.call, point.station) for point in part if point.call is not None]
    for (first, before), (last, after) in pairwise(calls):
        yield from (LackingHalt(name, before, after) for name in stops[first + 1 : last])


def _stops(trip: Trip) -> Stops:
    return tuple(call.station for call in trip.calls)


def _call(trip: Trip, point: Waypoint) -> Call:
    if point.call is None:
        return Call(point.station, stops=False)
    return trip.calls[point.call]._replace(station=point.station)


def _calls(trip: Trip, way: OnLine, part: list[Waypoint]) -> list[Call]:
    """The calls of one part, with a time at each end."""
    calls = [_call(trip, point) for point in part]
    for end in (0, -1):
        if not calls[end].times_s:
            timed = [(km, time_s) for call, km in zip(trip.calls, way.stops_km, strict=True) for time_s in call.times_s]
            time_s = round(np.interp(part[end].km, [km for km, _ in timed], [time_s for _, time_s in timed]))
            calls[end] = calls[end]._replace(arrival_s=time_s, departure_s=time_s, is_exact=False)
    return [call for call in calls if call.stops or call.times_s]


def _absences_s(trip: Trip, parts: list[list[Call]]) -> list[int]:
    """A time in each spell that a trip spends off the line."""
    ends_s = [trip.calls[0].times_s[0], *(calls[-1].times_s[-1] for calls in parts)]
    starts_s = [*(calls[0].times_s[0] for calls in parts), trip.calls[-1].times_s[-1]]
    return [(end_s + start_s + 1) // 2 for end_s, start_s in zip(ends_s, starts_s, strict=True) if start_s > end_s]
