"""Where UIC 406 cuts the network, and each train's blocking-time stairway between two cuts."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from networks.holds import Hold
from networks.network import Network, span
from networks.occupancy import Move
from networks.resources import Rule
from networks.study import Study
from networks.trains import Train


class LineSection(NamedTuple):
    """Single track, worked both ways, or one direction of double track."""

    stations: tuple[str, ...]
    tracks: int

    @property
    def name(self) -> str:
        first, last = self.stations[0], self.stations[-1]
        return span(first, last) if self.tracks == 1 else f"{first} → {last}"


class Passage(NamedTuple):
    """A train through a line section. `reach_km` is the piece of it that each hold covers."""

    train: Train
    towards: str
    enters_s: int
    holds: list[Hold]
    reach_km: list[tuple[float, float]]


def cuts(study: Study) -> dict[str, str]:
    """Each station at which the line is cut, and why."""
    network, chosen = study.network, study.settings.uic406.cuts
    found = dict.fromkeys(map(network.find, chosen), "chosen")
    for name in network.stations:
        tracks = [section.tracks for section in network.sections_at(name)]
        if len(tracks) != 2:
            found[name] = "junction" if len(tracks) > 2 else "end of line"
        elif tracks[0] != tracks[1]:
            found[name] = "track count changes"
        elif not chosen and tracks[0] == 1 and network.tracks(name) > 1:
            found[name] = "crossing station"
    for name in () if chosen else _overtaking(study):
        found.setdefault(name, "order of trains changes")
    return {name: found[name] for name in network.stations if name in found}


def _overtaking(study: Study) -> Iterator[str]:
    calls: dict[tuple[str, ...], list[tuple[int, int]]] = defaultdict(list)
    for train in study.trains:
        for n in range(1, len(train.stations) - 1):
            calls[train.stations[n - 1 : n + 2]].append((train.arrivals_s[n], train.departures_s[n]))
    for (_, station, _), times in calls.items():
        if any(later[1] < earlier[1] for earlier, later in pairwise(sorted(times))):
            yield station


def line_sections(network: Network, cut: set[str]) -> dict[tuple[str, str], LineSection]:
    """The line section of every step between neighbours."""
    of: dict[tuple[str, str], LineSection] = {}
    # A ring with no cut at all is opened at its first station.
    for start in sorted(network.stations, key=lambda name: name not in cut):
        for second in network.graph[start]:
            if (start, second) not in of:
                path = [start, second]
                while path[-1] not in cut and path[-1] != start:
                    path.append(next(name for name in network.graph[path[-1]] if name != path[-2]))
                section = LineSection(tuple(path), network.section(start, second).tracks)
                back = section if section.tracks == 1 else LineSection(tuple(path[::-1]), 2)
                of |= dict.fromkeys(pairwise(path), section) | dict.fromkeys(pairwise(path[::-1]), back)
    return of


def passages(study: Study, of: dict[tuple[str, str], LineSection]) -> dict[LineSection, list[Passage]]:
    """The tracks of a line section's two end stations are not part of it."""
    found: dict[LineSection, list[Passage]] = {section: [] for section in of.values()}
    km = {
        section: dict(zip(section.stations[::-1], study.network.distances_km(section.stations)[::-1], strict=True))
        for section in found
    }
    for train in study.trains:
        stairway = study.occupancy.stairway(train)
        points, steps = stairway.pattern.points, list(pairwise(train.stations))
        signals = [[n for n, point in group] for _, group in groupby(enumerate(points), lambda pair: pair[1].visit)]
        own: dict[int, Passage] = {}
        for section, run in groupby(range(len(steps)), [of[step] for step in steps].__getitem__):
            legs = list(run)
            a, b = steps[legs[0]]
            towards = section.stations[-1] if (a, b) in pairwise(section.stations) else section.stations[0]
            found[section].append(passage := Passage(train, towards, train.departures_s[legs[0]], [], []))
            own |= dict.fromkeys(legs, passage)
        for need, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
            first = points[need.first]
            leg = min(first.visit, len(steps) - 1)
            section = of[steps[leg]]
            if hold.resource.rule is Rule.TRACKS:
                if hold.resource.place not in section.stations[1:-1] or (
                    section.tracks == 2 and not hold.resource.side
                ):
                    continue
                reach = (km[section][hold.resource.place],) * 2
            elif hold.resource.part:
                a_km, b_km = (km[section][name] for name in steps[leg])
                blocks, block = len(signals[leg]) - 1, need.first - signals[leg][1]
                reach = (a_km + (b_km - a_km) * block / blocks, a_km + (b_km - a_km) * (block + 1) / blocks)
            else:
                end = train.stations[
                    max(points[need.last].visit, leg + 1) if points[need.last].move is not Move.SIGNAL else leg + 1
                ]
                reach = (km[section][steps[leg][0]], km[section].get(end, km[section][steps[leg][1]]))
            own[leg].holds.append(hold)
            own[leg].reach_km.append(reach)
    return {
        section: sorted(listed, key=lambda passage: passage.enters_s) for section, listed in found.items() if listed
    }
