"""Works that leave the line open: where each closes a track or restricts the speed, and which paths pass there.

Track 1 of A - B - C is closed. If B has only its two through tracks, A - C is one stretch of single track, and trains
from A take the wrong line. If B has a third, they can cross there, and A - B and B - C are a stretch each.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from networks.clock import round_up
from networks.model.links import JOIN, Link
from networks.model.network import Network, span
from networks.model.trains import Closure
from networks.occupancy import rules
from networks.occupancy.holds import Hold
from networks.occupancy.passages import ClosedTrack, SlowPassage, Step, WorkingHours, Worksite, WrongLinePassage
from networks.occupancy.resources import Resource, Resources
from networks.running.legs import Leg
from networks.running.running_times import Running, Stations

# What a conflict calls the one track that is left.
SINGLE_LINE = "single-line working"


@dataclass(frozen=True, eq=False)
class Restriction(Worksite):
    """`running` has the times while it lasts."""

    running: Running


class Worksites:
    def __init__(
        self,
        network: Network,
        running: Running,
        resources: Resources,
        closures: Iterable[Closure],
        links: Sequence[Link],
    ) -> None:
        self._network = network
        self._links = links
        self._resources = resources
        closures = [closure for closure in closures if not closure.is_total]
        self.closed_tracks = list(self._closed_tracks([own for own in closures if own.speed_kmh is None]))
        self.restrictions = list(self._restrictions(running, closures))
        closed = [step for site in self.closed_tracks if site.lock for step in site.steps]
        self.single_line_steps = {*closed, *(step[::-1] for step in closed)}

    def __bool__(self) -> bool:
        return bool(self.closed_tracks or self.restrictions)

    def holds(self) -> Iterator[Hold]:
        """Those of the works themselves."""
        for site in (*self.closed_tracks, *self.restrictions):
            yield from (works_hold(site.resource, *hours) for hours in site.hours)

    def passages(self, legs: Sequence[Leg]) -> Iterator[WrongLinePassage | SlowPassage]:
        steps = [(leg.start, leg.end) for leg in legs]
        for site in self.closed_tracks:
            if site.lock:
                yield from (WrongLinePassage(site, along) for along in runs_along(site, steps))
        for restriction in self.restrictions:
            if not restriction.steps.isdisjoint(steps):
                yield from _slow_passages(restriction, legs)

    def _closed_tracks(self, closures: Sequence[Closure]) -> Iterator[ClosedTrack]:
        hours: dict[tuple[Stations, int, bool], list[WorkingHours]] = defaultdict(list)
        for closure in closures:
            for stations in (
                [closure.stretch]
                if closure.is_whole
                else between_crossovers(self._network, closure.stretch, self._links)
            ):
                for directed, track in self._by_direction(stations, closure.track or 1):
                    hours[directed, track, closure.is_sudden].append(WorkingHours(closure.start_s, closure.end_s))
        for (stations, track, is_sudden), own in hours.items():
            place = span(stations[0], stations[-1])
            yield ClosedTrack(
                steps=frozenset(pairwise(stations)),
                resource=Resource(rules.CLOSURE, place, "", gap_s=0, road=f"track {track}"),
                hours=tuple(sorted(own)),
                track=track,
                is_sudden=is_sudden,
                lock=self._lock(stations) if self._network.section(*stations[:2]).tracks == 2 else None,
            )

    def _by_direction(self, stations: Stations, track: int) -> Iterator[tuple[Stations, int]]:
        """Each direction that uses a track, with the number that it has for it."""
        section = self._network.section(*stations[:2])
        for directed, number in ((stations, track), (stations[::-1], section.tracks + 1 - track)):
            if 1 <= number <= section.tracks_each_way:
                yield directed, number

    def _lock(self, stations: Stations) -> Resource:
        gap_s = round_up(min(map(self._resources.separation_s, stations)))
        return Resource(rules.DIRECTION_LOCK, span(stations[0], stations[-1]), "", gap_s, road=SINGLE_LINE)

    def _restrictions(self, running: Running, closures: Sequence[Closure]) -> Iterator[Restriction]:
        hours: dict[tuple[Stations, float, frozenset[Step]], list[WorkingHours]] = defaultdict(list)
        for closure in closures:
            if closure.speed_kmh is not None:
                for steps, own in self._restricted(closure):
                    hours[closure.stretch, closure.speed_kmh, steps].append(own)
        for (stretch, speed_kmh, steps), all_hours in hours.items():
            yield Restriction(
                steps=steps,
                resource=Resource(rules.CLOSURE, span(stretch[0], stretch[-1]), "", gap_s=0),
                hours=tuple(sorted(all_hours)),
                running=running.limited_to(speed_kmh, stretch),
            )

    def _restricted(self, closure: Closure) -> Iterator[tuple[frozenset[Step], WorkingHours]]:
        """A restriction on one track holds for its own direction, and for the other while that uses it too."""
        both_ways = frozenset((*pairwise(closure.stretch), *pairwise(closure.stretch[::-1])))
        own_hours = WorkingHours(closure.start_s, closure.end_s)
        if closure.track is None:
            yield both_ways, own_hours
            return
        ways = (way for step in pairwise(closure.stretch) for way, _ in self._by_direction(step, closure.track))
        own_way = frozenset((start, end) for start, end in ways)
        yield own_way, own_hours
        for site in self.closed_tracks:
            if site.lock and (wrong_way := site.steps & (both_ways - own_way)):
                for closed in site.hours_during(*own_hours):
                    start_s, end_s = max(closed.start_s, closure.start_s), min(closed.end_s, closure.end_s)
                    yield wrong_way, WorkingHours(start_s, end_s)


def works_hold(resource: Resource, start_s: int, end_s: int) -> Hold:
    return Hold(resource, rules.WORKS, start_s, end_s, "closure", "")


def between_crossovers(network: Network, stretch: Stations, links: Sequence[Link] = ()) -> list[Stations]:
    """A stretch with a track closed, as the parts that trains must take whole. They may reach beyond its ends.

    A part ends where trains join. One that waited for its portion would otherwise keep it off the single line.
    """
    joins = {link.station for link in links if link.kind == JOIN}
    parts: list[Stations] = []
    for canton, side in dict.fromkeys(network.canton(*step) for step in pairwise(stretch)):
        stations = canton.stations[::side]
        is_left_single = bool(parts) and canton.tracks == network.section(*parts[-1][-2:]).tracks == 2
        if is_left_single and network.tracks(stations[0]) <= 2 and stations[0] not in joins:
            parts[-1] += stations[1:]
        else:
            parts.append(stations)
    return parts


def runs_along(site: Worksite, steps: Sequence[Step]) -> Iterator[range]:
    """Each run of a path's steps that are the site's, by their numbers."""
    for is_inside, group in groupby(range(len(steps)), lambda index: steps[index] in site.steps):
        if is_inside:
            indices = list(group)
            yield range(indices[0], indices[-1] + 1)


def _slow_passages(restriction: Restriction, legs: Sequence[Leg]) -> Iterator[SlowPassage]:
    """Its times are for both directions, but a train that passes the other way is not restricted."""
    for index, leg in enumerate(legs):
        is_other_way = (leg.end, leg.start) in restriction.steps and (leg.start, leg.end) not in restriction.steps
        if is_other_way or restriction.steps.isdisjoint(pairwise(leg.one_way_path)):
            continue
        slowed = leg.counterpart(restriction.running.legs)
        if slowed.timing(False, False).run_s > leg.timing(False, False).run_s:
            yield SlowPassage(restriction, index, leg, slowed)
