"""The occupancy model: which resources a train holds, from when and until when.

The conflict check, the simulator and every analysis read these rules here; none restates them.

A train that leaves A at 08:00 and reaches B at 08:30 on plain single track holds a track
at A at 08:00, the canton from 08:00 to 08:30, and a track at B at 08:30.

`Occupancy.pattern` states the holds of a path in terms of its arrivals and departures, whatever
those turn out to be. `Occupancy.stairways` fills in the times of real trains.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from networks.clock import round_up
from networks.model.links import Link
from networks.model.network import Network
from networks.model.settings.operation import Operation, Signalling
from networks.model.trains import Closure, Train, workings
from networks.occupancy import clearance, routing, steady
from networks.occupancy.holds import Hold
from networks.occupancy.linking import Linking, by_stairway, shared_holds
from networks.occupancy.passages import Timed
from networks.occupancy.path_holds import PathHolds
from networks.occupancy.pattern import Pattern, Point, Stairway
from networks.occupancy.points import points_of
from networks.occupancy.resources import Resources
from networks.occupancy.routing import Choice, Routing
from networks.occupancy.signalling import Signals
from networks.occupancy.worksites import Worksites, works_hold
from networks.running.legs import Leg
from networks.running.running_times import Running

Legs = tuple[Leg, ...]
Stops = tuple[bool, ...]
Visits = frozenset[int]

# With their holds, they take about 50 MB.
_MOST_POINTS_KEPT = 50_000


class Occupancy:
    """The occupancy rules, applied to one network. `works` are the holds of its closures."""

    def __init__(
        self,
        network: Network,
        running: Running,
        operation: Operation,
        closures: Sequence[Closure],
        signalling: Signalling,
        links: Sequence[Link] = (),
    ) -> None:
        self.network = network
        self._running = running
        self._operation = operation
        self.station_separation_s = round_up(operation.station_separation_s)
        self.signals = Signals(signalling)
        self.resources = Resources(network, operation, self.signals, closures)
        self._has_systems = any(map(self.signals.system, network.sections))
        self.worksites = Worksites(network, running, self.resources, closures, links)
        closable = self.resources.closable
        self.works = [works_hold(closable[own.stretch], own.start_s, own.end_s) for own in closures if own.is_total]
        self.works += self.worksites.holds()
        self.linking = Linking(links)
        self._choices: dict[Legs, tuple[Choice, ...]] = {}
        self._points: dict[tuple[Legs, Stops, Visits], tuple[Point, ...]] = {}
        self._patterns: dict[tuple[Legs, Stops, Routing, Visits, Visits], Pattern] = {}
        self._points_kept = 0

    def stairways(self, trains: Iterable[Train]) -> list[Stairway]:
        """The journeys of these trains. A vehicle that turns at a station keeps its track there."""
        return [self.stairway(*chain) for chain in _chains(trains, self.linking)]

    def holds(self, stairways: Sequence[Stairway]) -> list[Hold]:
        """All that these journeys hold, by themselves or together."""
        return [*(hold for stairway in stairways for hold in stairway.holds()), *self.shared_holds(stairways)]

    def shared_holds(self, stairways: Iterable[Stairway]) -> list[Hold]:
        """The tracks on which their trains split and join."""
        couplings = self.linking.couplings(by_stairway(stairways)) if self.linking else ()
        return [hold for coupling in couplings for hold in shared_holds(coupling)]

    def stairway(self, *trains: Train) -> Stairway:
        """A track or platform that is left blank is taken to be the first. `turning.completed` finds free ones."""
        legs: Legs = ()
        times_s, stops, *_ = Timed.of(trains)
        open_stops: Visits = frozenset()
        held: list[int] = []
        for train in trains:
            if train.record:
                held += [len(legs) + visit for visit in train.record.held]
            if self._has_systems:
                open_stops |= {len(legs) + visit for visit in train.open_stops}
            legs += self._running.legs_of(train)
        if stalls := {visit for visit in held if visit < len(legs) and not legs[visit].can_restart}:
            # The simulator holds a train where it could not restart, so its runs are timed as if it had passed.
            stops = tuple(stop and visit not in stalls for visit, stop in enumerate(stops))
        if self.network.stations[legs[-1].end].turn_s:
            times_s = (*times_s[:-1], self.stands_until_s(trains[-1]))
        chosen: Routing = ()
        if choices := self.choices(legs):
            stated = routing.given(choices, trains)
            chosen = tuple(option or choice.options[0] for choice, option in zip(choices, stated, strict=True))
        coupled = self.linking.coupled_visits(trains) if self.linking.concerns(trains) else frozenset()
        return Stairway(trains, self.pattern(legs, stops, chosen, open_stops, coupled), times_s)

    def rerouted(self, stairway: Stairway, chosen: Routing) -> Stairway:
        """The same times on other tracks and platforms."""
        old = stairway.pattern
        pattern = self.pattern(old.legs, old.stops, chosen, old.open_stops, old.coupled)
        return Stairway(stairway.trains, pattern, stairway.times_s)

    def stands_until_s(self, train: Train) -> int:
        """When a train has turned at its last station, and can form another or leave for the depot."""
        return max(train.departures_s[-1], train.arrivals_s[-1] + self.turn_s(train.stations[-1]))

    def separation_s(self, station: str) -> float:
        return self.resources.separation_s(station)

    def turn_s(self, station: str) -> int:
        return self._running.turn_s(station)

    def choices(self, legs: Legs) -> tuple[Choice, ...]:
        if not (self.network.has_choices or self.worksites):
            return ()
        if legs not in self._choices:
            self._choices[legs] = routing.choices_on(self.network, self.worksites, legs)
        return self._choices[legs]

    def pattern(
        self,
        legs: Legs,
        stops: Stops,
        chosen: Routing = (),
        open_stops: Visits = frozenset(),
        coupled: Visits = frozenset(),
    ) -> Pattern:
        """With no routing `chosen`, each choice takes its first option. The visits are those of `Pattern`."""
        open_stops = open_stops if self._has_systems else frozenset()
        key = (legs, stops, chosen, open_stops, coupled)
        if key not in self._patterns:
            points = self.points(legs, stops, open_stops)
            self._points_kept += len(points)
            choices = self.choices(legs)
            chosen = chosen or routing.nth_routing(choices, 0)
            holds = PathHolds(
                self.network, self.resources, self.worksites, self._operation, legs, stops, points, choices, chosen
            )
            self._patterns[key] = Pattern(
                legs=legs,
                stops=stops,
                points=points,
                needs=holds.all(coupled),
                choices=choices,
                routing=chosen,
                open_stops=open_stops,
                coupled=coupled,
                shared=tuple(hold for visit in sorted(coupled) for hold in holds.in_station(visit)),
            )
        return self._patterns[key]

    def trim(self) -> None:
        """Forget the patterns if there are many. Like trains share one, so call it only between pieces of work."""
        if self._points_kept > _MOST_POINTS_KEPT:
            self._patterns.clear()
            self._points.clear()
            self._points_kept = 0

    def points(self, legs: Legs, stops: Stops, open_stops: Visits) -> tuple[Point, ...]:
        if (legs, stops, open_stops) not in self._points:
            self._points[legs, stops, open_stops] = points_of(self.resources, legs, stops, open_stops)
        return self._points[legs, stops, open_stops]

    def steady_headway_s(self, leg: Leg, run_s: float) -> float:
        """The least time between like trains that take `run_s` over one track of a section, at steady speed."""
        return self.canton_headway_s([leg], [run_s], [])

    def canton_headway_s(self, legs: Sequence[Leg], runs_s: Sequence[float], dwells_s: Sequence[float]) -> float:
        """The same through a canton, with these stops at the halts between its legs. The longest block decides."""
        return steady.headway_s(self.resources, self._operation.separation_s, legs, runs_s, dwells_s)

    def queue_length(self, leg: Leg, length_m: float) -> int:
        """How many trains of a length can queue on one track of a section."""
        blocks = self.resources.along(leg.start, leg.end)
        if blocks[0].rule.keeps_order:
            return round_up(leg.steady_s / (leg.section.headway_s or 1))
        length_m += self.signals.overlap_m(leg.section)
        if blocks[0].rule.is_gate:
            return max(int(leg.length_m // max(length_m, 1)), 1)
        ends_m = leg.section.block_ends_m(leg.start)
        covered = clearance.ends_passed(ends_m, ends_m[0] + length_m)
        return max(len(blocks) // covered, 1)


def _chains(trains: Iterable[Train], linking: Linking) -> Iterator[list[Train]]:
    for working in workings(trains):
        chain = working[:1]
        for before, train in pairwise(working):
            if before.stations[-1] != train.stations[0] or (linking and linking.parts(before, train)):
                yield chain
                chain = []
            chain.append(train)
        yield chain
