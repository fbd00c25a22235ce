"""Where a trip runs on a known line, told from its stops alone.

A train from X calls at B and C and goes on to Y. If the line is A - B - C, and X lies beyond A, it runs A - B - C.
If X lies off to one side, it joins at B.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from networks.exchange.drafts.draft import Draft, Pair
from networks.exchange.drafts.merging import GuessedTrack
from networks.exchange.geometry import crow_km
from networks.exchange.known_line.placing.courses import Courses, Stops, Waypoint, route_between
from networks.model.network import Network

# A way that is this much longer than another is a different line.
_OTHER_LINE = 1.3


class OnLine(NamedTuple):
    """`parts` are a trip's spells on the line, by the line's names, and `stops_km` says how far along each stop is.

    `is_guessed` says that it joins or leaves the line at a station that it only seems to pass.
    `comes_near` says that it has two of the line's stations, or might have been thought to.
    """

    parts: list[list[Waypoint]]
    stops_km: list[float]
    is_guessed: bool
    comes_near: bool


class Wayfinder:
    """`matches` gives the line's name for each of the draft's stations that is on it."""

    def __init__(self, draft: Draft, network: Network, matches: Mapping[str, str]) -> None:
        self._draft = draft
        self._network = network
        self._matches = matches
        self._courses = Courses(draft, network, matches)
        # The stopping trains show which stations an express passes, even if it stops at none of the line's.
        self._published = GuessedTrack(draft)
        self._ends = [name for name, neighbours in network.graph.degree if neighbours == 1]
        self._measured = draft.measured_km.keys() - draft.doubtful_km
        self._routes: dict[tuple[str, str], list[Waypoint]] = {}

    def way(self, stops: Stops) -> OnLine:
        points = self._points(stops)
        calls = [point for point in points if point.call is not None]
        spells: list[list[Waypoint]] = []
        last = 0
        for number, point in enumerate(points):
            if point.station not in self._matches:
                continue
            if not spells or not self._stays_on_line(stops, points[last : number + 1]):
                spells.append([])
            spells[-1].append(point._replace(station=self._matches[point.station]))
            last = number
        parts = [part for spell in spells if len(part := self._part(stops, calls, spell)) > 1]
        passes_an_end = any(part[0].call is None or part[-1].call is None for part in parts)
        return OnLine(
            parts=parts,
            stops_km=[call.km for call in calls],
            is_guessed=passes_an_end and stops not in self._draft.shapes,
            comes_near=sum(map(len, spells)) > 1,
        )

    def _points(self, stops: Stops) -> list[Waypoint]:
        """A trip's stops, and the stations that it passes on its way to or from one that the line lacks."""
        points = [Waypoint(stops[0], 0.0, 0)]
        for number, (before, stop) in enumerate(pairwise(stops), 1):
            path = self._published.path(before, stop)
            steps_km = (self._published.weight(*step) for step in pairwise(path))
            _, *passed_km, stop_km = accumulate(steps_km, initial=points[-1].km)
            if before not in self._matches or stop not in self._matches:
                points += map(Waypoint, path[1:-1], passed_km)
            points.append(Waypoint(stop, stop_km, number))
        return points

    def _route(self, start: str, end: str) -> list[Waypoint]:
        if (start, end) not in self._routes:
            self._routes[start, end] = route_between(self._network, start, end)
        return self._routes[start, end]

    def _stays_on_line(self, stops: Stops, points: list[Waypoint]) -> bool:
        """Whether a run between two of the line's stations is over the line. Any between are then halts it lacks."""
        stations = [point.station for point in points]
        route = self._route(self._matches[stations[0]], self._matches[stations[-1]])
        if not route:
            return False
        route_km, published_km = route[-1].km, points[-1].km - points[0].km
        if all(Pair(step) in self._measured for step in pairwise(stations)):
            if abs(published_km - route_km) > max((_OTHER_LINE - 1) * route_km, 1.0):
                return False
        elif len(stations) > 2 and self._draft.places.keys() >= set(stations) and published_km > _OTHER_LINE * route_km:
            return False
        halts = [point.station for point in points[1:-1] if point.call is not None]
        return self._courses.follows(stops, route, halts)

    def _part(self, stops: Stops, calls: list[Waypoint], spell: list[Waypoint]) -> list[Waypoint]:
        """A spell's calls, from the station where the train joins the line to that where it leaves."""
        before = [call for call in calls if call.km < spell[0].km][-1:]
        after = [call for call in calls if call.km > spell[-1].km][:1]
        own = [number for number, point in enumerate(spell) if point.call is not None]
        if not own:
            if len(spell) == 1 and stops not in self._draft.shapes:
                return []
            stations = self._towards(after[0], self._towards(before[0], spell[::-1])[::-1])
            one, other = before[0].station, after[0].station
            return _ends([point for point in stations if self._courses.passes(stops, one, point.station, other)])
        head: list[Waypoint] = []
        tail: list[Waypoint] = []
        if before:
            head = self._leaving(stops, calls, spell[::-1], len(spell) - 1 - own[0], before[0])
        if after:
            tail = self._leaving(stops, calls, spell, own[-1], after[0])
        return [*head, *(spell[number] for number in own), *tail]

    def _leaving(
        self, stops: Stops, calls: list[Waypoint], spell: list[Waypoint], last: int, outside: Waypoint
    ) -> list[Waypoint]:
        """The last station that a train passes between its `last` call in a spell and a stop `outside` the line."""
        inside = next(call for call in calls if call.call == spell[last].call)
        if outside.station in self._matches:
            # It gets there by another line.
            return []
        reach_km = abs(spell[last].km - outside.km)
        beyond = [point for point in self._towards(outside, spell) if abs(point.km - outside.km) < reach_km]
        if len(spell) == 1 and spell[0].station in self._ends and stops not in self._draft.shapes:
            # Other lines leave a line's end as well, and only its direction says that it takes this one.
            return [end for end in beyond[-1:] if self._courses.points_at(inside.station, end.station, outside.station)]
        point = self._courses.last_passed(stops, inside.station, beyond, outside.station)
        return [point] if point else []

    def _towards(self, outside: Waypoint, spell: list[Waypoint]) -> list[Waypoint]:
        """Every station of a spell, and those on from it that lead nearest to a stop outside the line."""
        stations = spell[:1]
        for one, other in pairwise(spell):
            route = self._route(one.station, other.station)
            stations += _shared_out(route[1:-1], one.km, other.km, route[-1].km) + [other] * (len(route) > 1)
        last = stations[-1]
        place = self._draft.places.get(outside.station)
        if place is None or last.station not in self._courses.places:
            return stations
        behind = {point.station for point in stations[-2:-1]}
        away_km = {name: crow_km(place, own) for name, own in self._courses.places.items()}
        routes = [self._route(last.station, end) for end in self._ends]
        onward = [point for route in routes if route[1:] and route[1].station not in behind for point in route]
        placed = (point for point in onward if point.station in away_km)
        nearest = min(placed, key=lambda point: away_km[point.station], default=None)
        if nearest is None or nearest.station == last.station:
            return stations
        route = self._route(last.station, nearest.station)
        return stations + _shared_out(route[1:], last.km, outside.km, nearest.km + away_km[nearest.station])


def _shared_out(route: Sequence[Waypoint], start_km: float, end_km: float, whole_km: float) -> list[Waypoint]:
    """The stations of a route that is `whole_km` long, placed between two points of a trip."""
    return [Waypoint(point.station, start_km + (end_km - start_km) * point.km / whole_km) for point in route]


def _ends(points: list[Waypoint]) -> list[Waypoint]:
    return points[:1] + points[1:][-1:]
