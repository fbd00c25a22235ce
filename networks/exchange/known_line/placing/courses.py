"""What positions and shapes say about whether a trip goes by a station of a known line."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from networks.exchange.drafts.draft import Draft
from networks.exchange.geometry import Place, crow_km, off_shape_km
from networks.exchange.known_line.placing.matching import is_named_as_junction, places_of
from networks.model.network import Network

Stops = tuple[str, ...]

# Going by a station adds at most this share to the way between two stops: a bend of about 30°, or one of 60°.
_STRAIGHT, _BENT = 0.04, 0.15
# Stations are a few hundred metres long, and sources differ on where they are.
_STATION_KM = 0.3
# Another railway may run beside the line for this far from a station that they share.
_ALONGSIDE_KM = 1.0


class Waypoint(NamedTuple):
    """A station `km` along a way. `call` is its number among a trip's stops, or None if it is passed."""

    station: str
    km: float
    call: int | None = None


def could_lie_on(route: Sequence[Waypoint], stations: Mapping[str, Place], place: Place) -> bool:
    """Whether a section of a route is long enough to have gone by a place."""
    for one, other in pairwise(route):
        start, end = stations[one.station], stations[other.station]
        length_km = max(other.km - one.km, crow_km(start, end))
        if crow_km(start, place) + crow_km(place, end) <= length_km + _STATION_KM:
            return True
    return False


def route_between(network: Network, start: str, end: str) -> list[Waypoint]:
    """A line's stations from one to another. Empty if no track joins them."""
    route = network.route(start, end) if nx.has_path(network.graph, start, end) else ()
    return list(map(Waypoint, route, network.distances_km(route)))


class Courses:
    """`matches` gives the line's name for each of the draft's stations that is on it."""

    def __init__(self, draft: Draft, network: Network, matches: Mapping[str, str]) -> None:
        self.places = places_of(network)
        self._draft = draft
        self._network = network
        self._matches = matches
        self._patterns = {frozenset(call.station for call in trip.calls) for trip in draft.trips}

    def follows(self, stops: Stops, route: Sequence[Waypoint], halts: Sequence[str]) -> bool:
        """Whether most of what is known puts a trip on a route: the `halts` that the line lacks, and its shape."""
        if any(point.station not in self.places for point in route):
            return True
        places = self._draft.places
        fits = [could_lie_on(route, self.places, places[halt]) for halt in halts if halt in places]
        if stops in self._draft.shapes:
            fits += [self._is_on_shape(stops, point.station) for point in route[1:-1]]
        return not fits or 2 * sum(fits) > len(fits)

    def passes(self, stops: Stops, one: str, station: str, other: str) -> bool:
        """Whether a station lies on the way from one stop to another. A bend counts if other trains take it."""
        places = self._draft.places
        if station not in self.places or one not in places or other not in places:
            return True
        if stops in self._draft.shapes:
            return self._is_on_shape(stops, station)
        detour_km, direct_km = self._detour_km(one, station, other), crow_km(places[one], places[other])
        if detour_km <= max(_STRAIGHT * direct_km, _STATION_KM):
            return True
        return detour_km <= _BENT * direct_km and self._is_served(stops, one, station, other)

    def points_at(self, inside: str, far_end: str, outside: str) -> bool:
        """Whether the line, from a stop at one of its ends to the other end, points straight at a stop beyond."""
        places = self._draft.places
        if far_end not in self.places or inside not in places or outside not in places:
            return False
        line_km = crow_km(places[inside], self.places[far_end])
        return self._is_end(far_end) and self._detour_km(inside, far_end, outside) <= _STRAIGHT * line_km

    def last_passed(self, stops: Stops, inside: str, stations: Sequence[Waypoint], outside: str) -> Waypoint | None:
        """At which of the `stations` after its last call on the line a trip leaves it, for a stop `outside`."""
        passed = [point for point in stations if self.passes(stops, inside, point.station, outside)]
        if stops in self._draft.shapes and passed and passed[-1].station in self.places:
            is_clear = crow_km(self._draft.places[inside], self.places[passed[-1].station]) > _ALONGSIDE_KM
            follows = 2 * len(passed) > stations.index(passed[-1]) + 1
            return passed[-1] if follows and (is_clear or self._is_end(passed[-1].station)) else None
        if passed and self._is_end(passed[-1].station):
            return passed[-1]
        # It turns off before the line's end, though hardly before the line has stopped leading its way.
        onward = stations[stations.index(passed[-1]) + 1 :] if passed else stations
        likely = passed[-2:] + [point for point in onward if self._leads_towards(stops, inside, point.station, outside)]
        junctions = [point for point in likely if self._is_junction(point.station)]
        return next(reversed(junctions or likely), None)

    def _leads_towards(self, stops: Stops, inside: str, station: str, outside: str) -> bool:
        """Whether at least half of the way to a station brings a trip nearer to its next stop."""
        if stops in self._draft.shapes or self._is_end(station):
            return False
        start, end = self._draft.places[inside], self._draft.places[outside]
        most_km = min(_BENT * crow_km(start, end), crow_km(start, self.places[station]) / 2)
        return self._detour_km(inside, station, outside) <= most_km

    def _detour_km(self, one: str, station: str, other: str) -> float:
        start, middle, end = self._draft.places[one], self.places[station], self._draft.places[other]
        return crow_km(start, middle) + crow_km(middle, end) - crow_km(start, end)

    def _is_end(self, station: str) -> bool:
        return len(self._network.graph[station]) == 1

    def _is_junction(self, station: str) -> bool:
        return len(self._network.graph[station]) > 2 or is_named_as_junction(station)

    def _is_served(self, stops: Stops, one: str, station: str, other: str) -> bool:
        """Whether a trip with other stops calls at two of these, and at a station of the line."""
        between = {stop for stop, known in self._matches.items() if known == station}
        calling = (own for own in self._patterns if one in own and other in own and not between.isdisjoint(own))
        return any(own != frozenset(stops) for own in calling)

    def _is_on_shape(self, stops: Stops, station: str) -> bool:
        return off_shape_km(self._draft.shapes[stops], self.places[station]) <= _STATION_KM
