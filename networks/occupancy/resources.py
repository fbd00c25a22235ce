"""What trains compete for: blocks, single-track cantons, headway sections, station tracks, platforms and zones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from networks.clock import round_up
from networks.model.network import Canton, Network, span
from networks.model.settings.operation import Operation
from networks.model.trains import Closure, TrainType
from networks.occupancy import rules
from networks.occupancy.rules import Rule
from networks.occupancy.signalling import Signals


@dataclass(frozen=True, eq=False, slots=True)
class Resource:
    """Something a train holds. The next train may take it `gap_s` after it is released.

    `place` is the station or stretch of line. `road` is the track, platform or zone there, if it has a name of its
    own, and `part` says which resource of that this is. `side` is +1 or -1 if only trains of one direction use it.
    `has_neighbour` says that another platform lies beside it. Where headways differ by type of train, `headways_s`
    has a row for each group of leaders and a column for each of followers, and `gap_s` is the longest of them.
    """

    rule: Rule
    place: str
    part: str
    gap_s: int
    capacity: int = 1
    side: int = 0
    road: str = ""
    has_neighbour: bool = False
    headways_s: tuple[tuple[int, ...], ...] = ()

    def gap_between_s(self, leader_group: int, follower_group: int) -> int:
        return self.headways_s[leader_group][follower_group] if len(self.headways_s) else self.gap_s

    @property
    def where(self) -> str:
        """How a conflict names it."""
        return f"{self.place}, {self.road}" if self.road else self.place

    @property
    def name(self) -> str:
        return f"{self.where} ({self.part})" if self.part else self.where

    @property
    def can_be_passed(self) -> bool:
        """Whether another train may get by one that stands here."""
        return self.capacity > 1 or self.has_neighbour


class _Piece(NamedTuple):
    """Block `number` of the `blocks` in one section."""

    start: str
    end: str
    number: int
    blocks: int


class Resources:
    """The resources of a network, found by the step or station that needs them."""

    def __init__(self, network: Network, operation: Operation, signals: Signals, closures: Iterable[Closure]) -> None:
        self._network = network
        self.signals = signals
        self._operation = operation
        self._station_gap_s = round_up(operation.station_separation_s)
        self._line: dict[tuple[str, str, int], tuple[Resource, ...]] = {}
        self._locks: dict[tuple[Canton, int], Resource] = {}
        self._orders: dict[tuple[str, str, int], Resource] = {}
        self._in_stations: dict[tuple[str, str], Resource] = {}
        # For each stretch that is ever closed, in either direction, what keeps trains out of it then.
        self.closable: dict[tuple[str, ...], Resource] = {}
        for closure in closures:
            if closure.is_total:
                self.closable.setdefault(closure.stretch, Resource(rules.CLOSURE, closure.place, "", gap_s=0))

    def separation_s(self, station: str) -> float:
        """From a train arriving at a station until the next may enter the track that it left."""
        own_s = self._network.stations[station].separation_s
        return self._operation.separation_s if own_s is None else own_s

    def along(self, start: str, end: str, track: int = 1) -> tuple[Resource, ...]:
        """The blocks or gates, or the one headway resource, from a station to its neighbour, in running order."""
        if (start, end, track) not in self._line:
            self._divide(self._network.canton(start, end)[0], track)
        return self._line[start, end, track]

    def direction_lock(self, start: str, end: str, track: int = 1) -> Resource | None:
        """What keeps opposing trains off a track that both directions share, if it is more than one block."""
        self.along(start, end, track)
        return self._locks.get((self._network.canton(start, end)[0], track))

    def order(self, start: str, end: str, track: int = 1) -> Resource | None:
        """What keeps trains from overtaking between the gates of moving block."""
        gate = self.along(start, end, track)[0]
        if gate.rule.is_gate and (start, end, track) not in self._orders:
            order = Resource(rules.NO_OVERTAKING, gate.place, "order", gap_s=0, side=gate.side, road=gate.road)
            self._orders[start, end, track] = order
        return self._orders.get((start, end, track))

    def at_station(self, station: str, kind: TrainType, towards: str) -> tuple[Resource, ...]:
        """The counts that a train adds to while in a station without platforms. The first is the one it queues in."""
        network = self._network
        tracks = network.tracks(station)
        through = network.through_tracks(station)
        needs_through_track = not network.stations[station].has_loop_for(kind.length_m) and network.has_loop(station)
        if not network.is_directional(station):
            pools = [self._pool(rules.STATION_TRACKS, station, "", tracks)]
            if needs_through_track:
                pools.append(self._pool(rules.THROUGH_TRACKS, station, "through track", through))
            return tuple(pools)
        side = 1 if towards == next(iter(network.graph[station])) else -1
        kept = through // 2  # for each direction
        pools = [self._pool(rules.STATION_TRACKS, station, f"tracks towards {towards}", tracks - kept, side)]
        if tracks > 2 * kept:
            pools.append(self._pool(rules.STATION_TRACKS, station, "", tracks))
        if needs_through_track:
            part = f"through track towards {towards}"
            pools.append(self._pool(rules.THROUGH_TRACKS, station, part, through - kept, side))
        return tuple(pools)

    def platform(self, station: str, name: str) -> Resource:
        road = f"platform {name}"
        if (station, road) not in self._in_stations:
            has_neighbour = len(self._network.stations[station].platforms) > 1
            self._in_stations[station, road] = Resource(
                rules.PLATFORM, station, "", self._station_gap_s, road=road, has_neighbour=has_neighbour
            )
        return self._in_stations[station, road]

    def zone(self, station: str, name: str) -> Resource:
        road = f"zone {name}"
        if (station, road) not in self._in_stations:
            margin_s = self._network.stations[station].margin_s
            gap_s = round_up(self.separation_s(station) if margin_s is None else margin_s)
            self._in_stations[station, road] = Resource(rules.ZONE, station, "", gap_s, road=road)
        return self._in_stations[station, road]

    def _pool(self, rule: Rule, station: str, part: str, capacity: int, side: int = 0) -> Resource:
        if (station, part) not in self._in_stations:
            self._in_stations[station, part] = Resource(rule, station, part, self._station_gap_s, capacity, side)
        return self._in_stations[station, part]

    def _divide(self, canton: Canton, track: int) -> None:
        first = canton.sections[0]
        road = f"track {track}" if first.tracks_each_way > 1 else ""
        if first.is_shared(track):
            # A train may leave it at any of its stations. Where the separation is longer, its hold lasts longer.
            gap_s = round_up(min(map(self.separation_s, canton.stations)))
            if not any(map(self.signals.lets_trains_follow, canton.sections)):
                whole = (Resource(rules.BLOCK, canton.name, "", gap_s, road=road),)
                for a, b in pairwise(canton.stations):
                    self._line[a, b, track] = self._line[b, a, track] = whole
                return
            self._locks[canton, track] = Resource(rules.DIRECTION_LOCK, canton.name, "", gap_s, road=road)
        for side in (1, -1):
            along: dict[tuple[str, str, int], list[Resource]] = {}
            for pieces in self._blocks(canton.stations[::side]):
                block = self._block(pieces, side, road)
                for piece in pieces:
                    along.setdefault((piece.start, piece.end, track), []).append(block)
            self._line.update({step: tuple(blocks) for step, blocks in along.items()})

    def _blocks(self, stations: tuple[str, ...]) -> Iterator[list[_Piece]]:
        """The pieces of each block. A block runs on through a halt that has no signal."""
        block: list[_Piece] = []
        for start, end in pairwise(stations):
            count = len(self.signals.ends_m(self._network.section(start, end), start))
            for number in range(count):
                if block and (number > 0 or not self._runs_on(block[-1].start, start, end)):
                    yield block
                    block = []
                block.append(_Piece(start, end, number, count))
        yield block

    def _runs_on(self, before: str, halt: str, after: str) -> bool:
        sections = (self._network.section(before, halt), self._network.section(halt, after))
        if any(section.headway_s is not None or self.signals.is_moving_block(section) for section in sections):
            return False
        return not self._network.stations[halt].signals or not any(section.signalled for section in sections)

    def _block(self, pieces: list[_Piece], side: int, road: str) -> Resource:
        first, last = pieces[0], pieces[-1]
        place = span(first.start, last.end)
        section = self._network.section(first.start, first.end)
        if section.headway_s is not None:
            return self._headway(first.start, first.end, side, road)
        gap_s = round_up(min(map(self._separation_after_s, pieces)))
        if self.signals.is_moving_block(section):
            at_m = (0, *self.signals.ends_m(section, first.start))[first.number]
            return Resource(rules.GATE, place, f"at {at_m:.0f} m", gap_s, side=side, road=road)
        part = ""
        if first.blocks > 1 or last.blocks > 1:
            part = f"block {first.number + 1}" if len(pieces) == 1 else f"block at {first.end}"
        return Resource(rules.BLOCK, place, part, gap_s, side=side, road=road)

    def _separation_after_s(self, piece: _Piece) -> float:
        return self.separation_s(piece.end) if piece.number == piece.blocks - 1 else self._operation.separation_s

    def _headway(self, start: str, end: str, side: int, road: str) -> Resource:
        section = self._network.section(start, end)
        groups = self._network.headway_groups if section.headways else (None,)
        headways_s = tuple(
            tuple(round_up(section.headway_between_s(start, first, second)) for second in groups) for first in groups
        )
        return Resource(
            rule=rules.HEADWAY,
            place=span(start, end),
            part="",
            gap_s=max(map(max, headways_s)),
            side=side,
            road=road,
            headways_s=headways_s if len(groups) > 1 else (),
        )
