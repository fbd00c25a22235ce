"""Resignalling, for the sections that name a system: the fewest added signals, and a newer system.

A route is resignalled as a whole, so these works take in several places at once.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise

from capacity.line.headroom.search import Answer
from capacity.line.places.place import Load
from capacity.line.traffic.courses import type_in
from capacity.line.traffic.period import PeakTraffic
from capacity.line.what_if.edits import Change
from capacity.line.what_if.stretches import where
from networks.model.network import Network, Section
from networks.model.signalling import System
from networks.resignalling.like_trains import LikeTrains, Ways, minimum_headway, using, ways_over
from networks.resignalling.new_signals import NewSignal, places_in_words, with_signals
from networks.resignalling.placing import Placed, Placer
from networks.resignalling.systems import BetterSystem, better_systems, older_than, with_system
from networks.study import Study

RESIGNALLING = ("signals", "system")
# An action says where so many signals stand. For more, it leaves that to the table.
_MOST_PLACED_IN_WORDS = 4


def _like_trains(line: Study, traffic: PeakTraffic) -> list[LikeTrains]:
    return [LikeTrains(type_in(line, own), own.path, own.stops, own.dwells) for own in traffic.services]


def _sections_of(network: Network, place: Load) -> list[Section]:
    """Those of a stretch, or those that lead to a station."""
    if len(place.stations) == 1:
        return network.sections_at(place.stations[0])
    return [network.section(*way) for way in pairwise(place.stations)]


def under_a_system(line: Study, traffic: PeakTraffic, place: Load) -> list[Section]:
    """A place's sections that name a system, and that trains use."""
    sections = filter(line.occupancy.signals.system, _sections_of(line.network, place))
    return [own for own in sections if any(service.passages((own.start, own.end)) for service in traffic.services)]


def limited_by_headway(line: Study, traffic: PeakTraffic, place: Load) -> list[Section]:
    """On single track it is the crossings that limit, and a shorter headway does not help those."""
    return [section for section in under_a_system(line, traffic, place) if not section.is_single]


def single_changes(line: Study, today: Answer) -> Iterator[Change]:
    """Signals for a headway that is cut like any other, and the next better system.

    They go at the place that limits, and at those that would take over from it after such a cut.
    """
    sections = under_a_system(line, today.traffic, today.place)
    if limited_by_headway(line, today.traffic, today.place):
        after_s = (1 - line.settings.changes.separation_cut) * today.place.needed_s
        fuller = (load for load in today.loads if load.needed_s > after_s)
        sections += [section for load in fuller for section in limited_by_headway(line, today.traffic, load)]
    if not sections:
        return
    route = Resignaller(line, today.traffic, sections)
    if signals := route.more_signals(route.shortest_aim_s):
        yield signals
    if route.better_systems:
        better = route.better_systems[0]
        yield route.change_to(better.system, better.signals)


class Resignaller:
    """Plans the works for some sections of one line."""

    def __init__(self, line: Study, traffic: PeakTraffic, sections: Sequence[Section]) -> None:
        self._line = line
        self._ways = ways_over(line.network, sections)
        trains = _like_trains(line, traffic)
        self._trains = using(self._ways, trains)
        self._others = using(ways_over(line.network, line.network.sections), trains)
        self._placers: dict[System | None, Placer] = {}
        self.headway_s = minimum_headway(line, self._trains, self._ways).seconds

    @property
    def shortest_aim_s(self) -> int:
        """No work cuts a headway by more than the study's `separation_cut`."""
        return math.ceil(self.headway_s * (1 - self._line.settings.changes.separation_cut))

    @cached_property
    def better_systems(self) -> list[BetterSystem]:
        return list(better_systems(self._line, self._trains, self._others, self._ways))

    def more_signals(self, headway_s: int) -> Change | None:
        """None if no signal would shorten the headway."""
        placed = self._placed(None, headway_s)
        if not placed.signals:
            return None
        network = self._line.network
        place = where(network, list(dict.fromkeys(network.section(own.start, own.end) for own in placed.signals)))
        action = f"Add {_in_words(placed.signals, place)} to reach a headway of {placed.headway.seconds} s"
        edit = partial(with_signals, signals=placed.signals)
        return Change("signals", place, action, edit, signals=placed.signals, brief=_in_brief(placed.signals))

    def works_for(self, headway_s: int, with_systems: bool) -> Iterator[Change]:
        """Added signals and then, from the oldest, each better system with the fewest signals that it needs."""
        if signals := self.more_signals(headway_s):
            yield signals
        for better in self.better_systems if with_systems else ():
            yield self.change_to(better.system, self._placed(better.system, headway_s).signals)

    def change_to(self, system: System, signals: tuple[NewSignal, ...]) -> Change:
        place = where(self._line.network, older_than(system, self._line, self._ways))
        action, brief = f"Resignal {place} with {system.title}", system.title
        if signals:
            action += f", adding {_in_words(signals)}"
            brief += f" with {_in_brief(signals)}"
        edit = partial(_resignalled, ways=self._ways, system=system, signals=signals)
        return Change("system", place, action, edit, signals=signals, brief=brief)

    def _placed(self, system: System | None, headway_s: int) -> Placed:
        if system not in self._placers:
            line = with_system(self._line, self._ways, system) if system else self._line
            self._placers[system] = Placer(line, self._trains, self._others, self._ways)
        return self._placers[system].fewest_for(headway_s)


def _resignalled(study: Study, ways: Ways, system: System, signals: Sequence[NewSignal]) -> Study:
    return with_signals(with_system(study, ways, system), signals)


def _in_brief(signals: Sequence[NewSignal]) -> str:
    return "1 new signal" if len(signals) == 1 else f"{len(signals)} new signals"


def _in_words(signals: Sequence[NewSignal], place: str = "") -> str:
    """Such as "2 signals (1.5 km along A – B each way)", or "12 signals on A – C"."""
    count = "1 signal" if len(signals) == 1 else f"{len(signals)} signals"
    if len(signals) > _MOST_PLACED_IN_WORDS:
        return f"{count} on {place}" if place else count
    return f"{count} ({', and '.join(places_in_words(signals))})"
