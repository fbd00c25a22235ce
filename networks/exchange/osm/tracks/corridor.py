"""The tracks of a line from end to end: its running lines, and the loops and sidings beside them."""

from collections.abc import Sequence, Set
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from networks.exchange.osm.route.axis import Axis
from networks.exchange.osm.route.routing import extended
from networks.exchange.osm.tracks.counting import SHORTEST_TRACK_M, Count, Stretch
from networks.exchange.osm.tracks.gates import Gate, gate_at
from networks.exchange.osm.tracks.identity import Identity
from networks.exchange.osm.tracks.open_line import LONGEST_LOOP_M, OpenLine, TrackFlow
from networks.exchange.osm.tracks.sidings import Sidings
from networks.exchange.osm.tracks.stations import Site

# A double line may narrow to one platform track, so tracks are counted on the open line.
THROAT_M = 300
# Tracks that come this near to the end of what was surveyed may run on beyond it.
END_OF_SIGHT_M = 30


class _Span(NamedTuple):
    """The open line between two gates, and the steps by which the line's trains enter and leave it."""

    open_line: OpenLine
    entries: Set[int]
    exits: Set[int]

    def flow(self, trains: int) -> TrackFlow:
        return self.open_line.flow(trains, self.entries, self.exits)


class TrackCorridor:
    """`running` counts the running lines, `with_loops` the loops as well, and `with_sidings` the half loops too.
    `with_platforms` counts the running lines and only those loops that have a stop.

    `gaps` are where a running line is cut off, and is taken to go on. `borrowed` are where the track for the other
    direction is one that the map gives to another line. `steps` are all the line's tracks, in the route's direction.
    """

    def __init__(self, axis: Axis, sites: Sequence[Site]) -> None:
        self.axis = axis
        self.line = Stretch(sites[0].along_m, sites[-1].along_m)
        self.borrowed: list[Stretch] = []
        stops = {node for site in sites for node in site.stops}
        marks = axis.layout.extract.marks
        on_track = {axis.layout.node(mark.node) for mark in marks if mark.is_stop_position and mark.node is not None}
        self._other_stops = on_track - stops
        self._gates = _gates(axis, sites)
        self._spans = self._joined_up([self._open_line(gates) for gates in pairwise(self._gates)])
        flows = [span.flow(span.open_line.most_tracks) for span in self._spans]
        links = [link for flow in flows for link in flow.running_lines]
        self.gaps = [gap for flow in flows for gap in flow.gaps]
        running = [*(link.stretch for link in links), *self.gaps]
        self.running = Count(axis.length_m, [*running, *self._up_to_last_gate(flows[-1])])

        self.steps = {step for link in links for step in link.steps}
        sidings = Sidings(axis, self.line, self.steps, stops)
        on_route = zip(axis.steps, pairwise(axis.reached_m.tolist()), strict=True)
        rest_of_route = [Stretch(*ends_m) for step, ends_m in on_route if step not in self.steps]
        with_loops = [*running, *rest_of_route, *(piece.stretch for piece in sidings.loops)]
        self.with_loops = Count(axis.length_m, with_loops)
        platform_tracks = (piece.stretch for piece in sidings.platform_tracks)
        self.with_platforms = Count(axis.length_m, [*running, *rest_of_route, *platform_tracks])
        self.with_sidings = Count(axis.length_m, [*with_loops, *(piece.stretch for piece in sidings.half_loops)])
        has_untagged_loop = any(own.length_m < LONGEST_LOOP_M for own in self.running.stretches_over(1))
        self.shows_sidings = sidings.are_mapped or has_untagged_loop
        self.steps |= {*axis.steps, *(piece.step for piece in sidings.loops)}

    def km_of(self, along_m: float) -> float:
        return round((along_m - self.line.start_m) / 1000, 3)

    def lacks_track(self, stretch: Stretch) -> bool:
        """Whether single track there begins where the drawing of a second track breaks off.

        A crossing loop between the two shows that the map draws every track again.
        """
        double, loops = self.running.stretches_over(1), self.with_loops.stretches_over(1)
        for break_m in (along_m for span in self._spans for along_m in span.open_line.breaks_m):
            between = Stretch(*sorted((break_m, stretch.middle_m)))
            is_double_again = any(own.within(between).length_m >= LONGEST_LOOP_M for own in double)
            if not is_double_again and not any(loop.within(between) == loop for loop in loops):
                return True
        return False

    def has_crossing_loop(self, stretch: Stretch) -> bool:
        """Whether the single track there, followed both ways until it is double, has a loop that is drawn whole."""
        double = [own for own in self.running.stretches_over(1) if own.length_m >= LONGEST_LOOP_M]
        start_m = max((own.end_m for own in double if own.middle_m < stretch.middle_m), default=0)
        end_m = min((own.start_m for own in double if own.middle_m > stretch.middle_m), default=self.axis.length_m)
        single = Stretch(start_m, end_m).widened(-END_OF_SIGHT_M)
        return any(loop.within(single) == loop for loop in self.with_loops.stretches_over(1))

    def running_lines(self, stretch: Stretch, tracks: int) -> list[list[int]]:
        """The steps of so many running lines over a section, and perhaps beyond it."""
        span = max(self._spans, key=lambda span: span.open_line.stretch.within(stretch).length_m)
        between_gates = ([step for link in path for step in link.steps] for path in span.flow(tracks).paths)
        return [extended(self.axis.layout, steps, THROAT_M) for steps in between_gates]

    def is_one_way(self, stretch: Stretch) -> bool:
        """Whether most of the route there is a track for one direction, which must have another for the other."""
        axis = self.axis
        pieces = [axis.pieces[n] for n in axis.steps_between(*stretch)]
        one_way = [piece for piece in pieces if axis.layout.track(piece).direction]
        return bool(2 * axis.layout.lengths_m[one_way].sum() > axis.layout.lengths_m[pieces].sum())

    def _up_to_last_gate(self, flow: TrackFlow) -> list[Stretch]:
        """A link ends before the piece of track that passes a gate, and after the last gate no other begins."""
        gate = self._gates[-1]
        arriving = (link for link in flow.running_lines if gate.steps & {*self.axis.layout.steps_after(link.steps[-1])})
        return [Stretch(link.stretch.end_m, gate.along_m) for link in arriving]

    def _open_line(self, gates: tuple[Gate, Gate]) -> OpenLine:
        """The two tracks of a line may have numbers of their own. So one for a single direction may borrow another."""
        stretch = Stretch(gates[0].along_m, gates[1].along_m)
        identity = Identity.on(self.axis, stretch)
        own = OpenLine(self.axis, identity, gates, self._other_stops)
        if not identity.lines or not self.is_one_way(stretch) or self._is_double(own, gates):
            return own
        unnumbered = OpenLine(self.axis, replace(identity, lines=frozenset()), gates, self._other_stops, most_tracks=2)
        if not self._is_double(unnumbered, gates):
            return own
        self.borrowed.append(stretch)
        return unnumbered

    def _is_double(self, open_line: OpenLine, gates: tuple[Gate, Gate]) -> bool:
        flow = open_line.flow(2, gates[0].steps, gates[1].steps)
        count = Count(self.axis.length_m, [*(link.stretch for link in flow.running_lines), *flow.gaps])
        return count.least(between_throats(open_line.stretch)) > 1

    def _joined_up(self, open_lines: Sequence[OpenLine]) -> list[_Span]:
        """A track that passes a gate counts only if it comes from the line and goes on along it, or has a platform."""
        gates, on_route = self._gates, set(self.axis.steps)
        entries = [set(gates[0].steps)]
        for open_line, gate in zip(open_lines, gates[1:-1], strict=False):
            entries.append(open_line.exits_from(entries[-1]) | gate.platforms | (gate.steps & on_route))
        exits = [set(gates[-1].steps)]
        for open_line, gate in zip(open_lines[::-1], gates[-2:0:-1], strict=False):
            exits.append(open_line.entries_for(exits[-1]) | gate.platforms | (gate.steps & on_route))
        return [_Span(*own) for own in zip(open_lines, entries, exits[::-1], strict=True)]


def between_throats(section: Stretch) -> Stretch:
    return section.widened(-min(THROAT_M, section.length_m / 3))


def _gates(axis: Axis, sites: Sequence[Site]) -> list[Gate]:
    """The tracks of a terminus may stop short of its middle, so the first and last gates stand a little inside."""
    places_m = [site.along_m for site in sites]
    inset_m = min(SHORTEST_TRACK_M, (places_m[1] - places_m[0]) / 3, (places_m[-1] - places_m[-2]) / 3)
    places_m[0] += inset_m
    places_m[-1] -= inset_m
    return [gate_at(axis, along_m, site.stops) for along_m, site in zip(places_m, sites, strict=True)]
