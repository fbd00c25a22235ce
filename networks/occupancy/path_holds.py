"""What one path holds: the line, the stations, the zones of their throats, and its way past any works."""

from collections.abc import Collection, Iterator
from itertools import groupby, pairwise

from networks.clock import round_up
from networks.model.network import Network
from networks.model.settings.operation import Operation
from networks.occupancy import clearance
from networks.occupancy.instant import Instant
from networks.occupancy.passages import ClosedTrack, SlowPassage, WrongLinePassage
from networks.occupancy.pattern import NO_CHOICE, Move, PathHold, Point
from networks.occupancy.points import reach_m
from networks.occupancy.resources import Resource, Resources
from networks.occupancy.routing import AS_USUAL, Choice, Routing
from networks.occupancy.rules import BOTH_WAYS, TRAINS
from networks.occupancy.worksites import Worksites, runs_along
from networks.running.legs import Leg

# The directions on the one track that works leave open.
_WRONG_LINE, _RIGHT_LINE = 1, -1


class PathHolds:
    """Works out the holds of one path with one choice of stops and one routing."""

    def __init__(
        self,
        network: Network,
        resources: Resources,
        worksites: Worksites,
        operation: Operation,
        legs: tuple[Leg, ...],
        stops: tuple[bool, ...],
        points: tuple[Point, ...],
        choices: tuple[Choice, ...],
        routing: Routing,
    ) -> None:
        self._network = network
        self._resources = resources
        self._worksites = worksites
        self._signals = resources.signals
        self._operation = operation
        self._legs = legs
        self._stops = stops
        self._points = points
        self._choices = choices
        self._routing = routing
        self._path = (legs[0].start, *(leg.end for leg in legs))
        self._arrivals = [number for number, point in enumerate(points) if point.move is Move.ARRIVE]
        self._choice_at = {
            (choice.is_platform, at): number
            for number, choice in enumerate(choices)
            for at in choice.positions
            if not choice.passage
        }

    def all(self, coupled: Collection[int]) -> tuple[PathHold, ...]:
        """In the order in which they are claimed. At its `coupled` visits it has no station track to itself."""
        holds = self._on_line()
        for visit in range(len(self._path)):
            holds += () if visit in coupled else self.in_station(visit)
            holds += self._in_throats(visit)
        holds += self._in_closable_stretches()
        if self._worksites:
            holds += [*self._beside_closed_tracks(), *self._past_worksites()]
        return tuple(sorted(holds, key=lambda hold: hold.first))

    def _track(self, index: int) -> int:
        choice = self._choice_at.get((False, index))
        return 1 if choice is None else int(self._routing[choice])

    def _platform(self, visit: int) -> str | None:
        choice = self._choice_at.get((True, visit))
        return None if choice is None else str(self._routing[choice])

    def _on_line(self) -> list[PathHold]:
        """A resource that reaches across a halt is held once, from one leg into the next."""
        holds: list[PathHold] = []
        carried: dict[Resource, int] = {}
        for index, leg in enumerate(self._legs):
            if not self._network.is_halt(leg.start):
                carried = {}
            placed = {}
            for hold in self._on_leg(index):
                if hold.resource in carried:
                    number = placed[hold.resource] = carried[hold.resource]
                    direction = hold.direction if hold.direction == holds[number].direction else BOTH_WAYS
                    holds[number] = holds[number]._replace(direction=direction, last=hold.last, release=hold.release)
                else:
                    placed[hold.resource] = len(holds)
                    holds.append(hold)
            carried = placed
        return [self._standing_at_halts(hold) for hold in holds]

    def _on_leg(self, index: int) -> Iterator[PathHold]:
        leg = self._legs[index]
        blocks = self._resources.along(leg.start, leg.end, self._track(index))
        if lock := self._resources.direction_lock(leg.start, leg.end, self._track(index)):
            yield self._covering(index, lock, 0, len(blocks) - 1)
        if order := self._resources.order(leg.start, leg.end, self._track(index)):
            yield self._from_end_to_end(index, order)
        for number, block in enumerate(blocks):
            yield (
                self._from_end_to_end(index, block)
                if block.rule.keeps_order
                else self._covering(index, block, number, number)
            )

    def _from_end_to_end(self, index: int, resource: Resource) -> PathHold:
        """A headway counts from passing to passing."""
        return self._covering(index, resource, 0, 0)._replace(
            last=self._arrivals[index + 1],
            claim=Instant(2 * index + 1),
            release=Instant(2 * index + 2),
            group=self._network.headway_group(self._legs[index].type.name) if resource.headways_s else 0,
        )

    def _covering(self, index: int, resource: Resource, first_block: int, last_block: int) -> PathHold:
        """From the approach to the first block, until the tail has left the last and its overlap."""
        leg = self._legs[index]
        departure = self._arrivals[index] + 1
        timing = leg.timing(self._stops[index], self._stops[index + 1])
        ends_m = self._signals.ends_m(leg.section, leg.start)
        end_m = (0, *ends_m)[last_block] if resource.rule.is_gate else ends_m[last_block]
        cleared_m = end_m + reach_m(self._signals, leg)
        release = Instant(2 * index + 1, timing.reaches_s(cleared_m), timing.run_s)
        if cleared_m == ends_m[-1]:
            release = Instant(2 * index + 2)
        if last_block == len(ends_m) - 1:
            release = release._replace(offset_s=self._more_separation_s(resource, leg.end))
        return PathHold(
            resource=resource,
            direction=self._network.canton(leg.start, leg.end)[1],
            first=departure + first_block,
            last=departure + clearance.ends_passed(ends_m, cleared_m),
            claim=self._points[departure + first_block].claim,
            release=release,
            choice=self._choice_at.get((False, index), NO_CHOICE),
        )

    def _more_separation_s(self, resource: Resource, station: str) -> int:
        """How much longer than the resource's own the separation is, for a train that leaves it at this station."""
        return round_up(self._resources.separation_s(station)) - resource.gap_s

    def _standing_at_halts(self, hold: PathHold) -> PathHold:
        """A train that starts or ends at a halt holds what lies around it for as long as it stands there."""
        end = len(self._legs)
        if hold.first == 1 and hold.resource in self._around(0):
            hold = hold._replace(first=0, claim=Instant(0))
        if hold.last == len(self._points) - 2 and hold.resource in self._around(end):
            last = self._legs[-1]
            tail_s = round_up(reach_m(self._signals, last) / last.onward_ms)
            release = Instant(2 * end + 1, offset_s=tail_s + max(self._more_separation_s(hold.resource, last.end), 0))
            hold = hold._replace(last=len(self._points) - 1, release=release)
        return hold

    def _around(self, visit: int) -> list[Resource]:
        """The resources that reach across a halt."""
        halt = self._path[visit]
        if not self._network.is_halt(halt):
            return []
        one, other = self._network.graph[halt]
        track = self._track(max(visit - 1, 0))
        across = []
        for before, after in ((one, other), (other, one)):
            block = self._resources.along(before, halt, track)[-1]
            if block is self._resources.along(halt, after, track)[0]:
                across.append(block)
        lock = self._resources.direction_lock(halt, one, track)
        return [*across, lock] if lock else across

    def in_station(self, visit: int) -> Iterator[PathHold]:
        if self._is_covered_by_block(visit):
            return
        station = self._path[visit]
        arrival = self._arrivals[visit]
        # With no separation at all, two trains could swap track and canton in the same instant.
        has_separation = self._resources.separation_s(station) or self._operation.station_separation_s
        swap_s = int(not has_separation and visit < len(self._legs) and self._is_two_way(self._legs[visit]))
        if platform := self._platform(visit):
            tracks: tuple[Resource, ...] = (self._resources.platform(station, platform),)
        else:
            tracks = self._resources.at_station(station, self._legs[max(visit - 1, 0)].type, self._towards(visit))
        for resource in tracks:
            yield PathHold(
                resource=resource,
                direction=BOTH_WAYS,
                first=arrival,
                last=arrival + 1,
                claim=self._points[arrival].claim,
                release=Instant(2 * visit + 1, offset_s=max(swap_s, self._leaving_s(visit, resource))),
                choice=self._choice_at.get((True, visit), NO_CHOICE),
            )

    def _is_two_way(self, leg: Leg) -> bool:
        """By this network's tracks: `invest` times its legs once, for every layout."""
        step = (leg.start, leg.end)
        return self._network.section(*step).has_shared_track or step in self._worksites.single_line_steps

    def _leaving_s(self, visit: int, track: Resource) -> int:
        """Under a named system a station track is a block: the tail must clear it, and the separation applies."""
        if visit == len(self._legs) or not self._signals.system((leg := self._legs[visit]).section):
            return 0
        cleared_s = leg.timing(self._stops[visit], False).reaches_s(reach_m(self._signals, leg))
        return cleared_s + max(self._more_separation_s(track, leg.start), 0)

    def _is_covered_by_block(self, visit: int) -> bool:
        """Whether a halt lies in a block that keeps other trains out of it for long enough."""
        if self._operation.station_separation_s > self._operation.separation_s:
            return False
        reverses = 0 < visit < len(self._legs) and self._path[visit - 1] == self._path[visit + 1]
        if reverses and not self._legs[visit].section.is_single:
            return False
        return any(held.rule.spaces_followers for held in self._around(visit))

    def _towards(self, visit: int) -> str:
        """The neighbour that a train faces as it comes in, or as it first leaves."""
        if visit == 0:
            return self._path[1]
        behind = self._path[visit - 1]
        return next((other for other in self._network.graph[self._path[visit]] if other != behind), behind)

    def _in_throats(self, visit: int) -> Iterator[PathHold]:
        """A move holds its zones at the moment of arriving or leaving, and claims them a braking distance ahead."""
        station = self._network.stations[self._path[visit]]
        if not station.routes:
            return
        before = self._path[visit - 1] if visit > 0 else None
        after = self._path[visit + 1] if visit < len(self._legs) else None
        for leaves, zones in enumerate(station.zones(before, after, self._platform(visit))):
            point = self._arrivals[visit] + leaves
            for zone in zones:
                yield PathHold(
                    resource=self._resources.zone(station.name, zone),
                    direction=BOTH_WAYS,
                    first=point,
                    last=point,
                    claim=self._points[point].claim,
                    release=Instant(2 * visit + leaves),
                    choice=self._choice_at.get((True, visit), NO_CHOICE),
                )

    def _in_closable_stretches(self) -> Iterator[PathHold]:
        """From leaving the station before a stretch until reaching the one after it, each way by itself."""
        for stretch, resource in self._resources.closable.items():
            side_of = dict.fromkeys(pairwise(stretch), 1) | dict.fromkeys(pairwise(stretch[::-1]), -1)
            sides = [side_of.get(step) for step in pairwise(self._path)]
            for side, group in groupby(range(len(sides)), sides.__getitem__):
                if side:
                    first, *_ = indices = list(group)
                    yield PathHold(
                        resource=resource,
                        direction=TRAINS,
                        first=self._arrivals[first] + 1,
                        last=self._arrivals[indices[-1] + 1],
                        claim=Instant(2 * first + 1),
                        release=Instant(2 * indices[-1] + 2),
                    )

    def _beside_closed_tracks(self) -> Iterator[PathHold]:
        """With no wrong line to take, a train keeps off a closed track. It keeps its own from those that take it."""
        steps = list(pairwise(self._path))
        for site in self._worksites.closed_tracks:
            if site.lock:
                for legs in runs_along(site, [(end, start) for start, end in steps]):
                    yield self._on_single_line(site.lock, legs, _RIGHT_LINE, NO_CHOICE)
                continue
            for legs in runs_along(site, steps):
                if self._track(legs[0]) == site.track:
                    yield self._off_track(site, legs, self._choice_at.get((False, legs[0]), NO_CHOICE))

    def _past_worksites(self) -> Iterator[PathHold]:
        for number, (choice, option) in enumerate(zip(self._choices, self._routing, strict=True)):
            passage = choice.passage
            if isinstance(passage, WrongLinePassage) and option == AS_USUAL:
                yield self._off_track(passage.site, passage.legs, number)
            elif isinstance(passage, WrongLinePassage):
                yield from self._on_wrong_line(passage, number)
            elif isinstance(passage, SlowPassage) and option == AS_USUAL:
                claim, release = passage.instants(self._stops)
                first, last = self._arrivals[passage.index] + 1, self._arrivals[passage.index + 1]
                yield PathHold(passage.site.resource, TRAINS, first, last, claim, release, number)

    def _on_wrong_line(self, passage: WrongLinePassage, choice: int) -> Iterator[PathHold]:
        """That track may have works of its own."""
        assert passage.site.lock
        yield self._on_single_line(passage.site.lock, passage.legs, _WRONG_LINE, choice)
        against = [(self._legs[index].end, self._legs[index].start) for index in passage.legs]
        for site in self._worksites.closed_tracks:
            for part in runs_along(site, against):
                yield self._off_track(site, passage.legs[part.start : part.stop], choice)

    def _on_single_line(self, lock: Resource, legs: range, direction: int, choice: int) -> PathHold:
        """It keeps its own direction's blocks or headway behind the train ahead."""
        last = self._legs[legs[-1]]
        last_block = len(self._resources.along(last.start, last.end)) - 1
        entering = self._covering(legs[0], lock, 0, 0)
        leaving = self._covering(legs[-1], lock, 0, last_block)
        return entering._replace(direction=direction, last=leaving.last, release=leaving.release, choice=choice)

    def _off_track(self, site: ClosedTrack, legs: range, choice: int) -> PathHold:
        first = self._arrivals[legs[0]] + 1
        last = first if site.is_sudden else self._arrivals[legs[-1] + 1]
        return PathHold(site.resource, TRAINS, first, last, *site.instants(legs), choice)
