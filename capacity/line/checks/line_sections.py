"""Where UIC 406 cuts the network, and each train's blocking-time stairway between two cuts."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from capacity.line.traffic.census import joined_at_halts, turning_points
from networks.model.network import Network, span
from networks.model.trains import Train
from networks.occupancy.holds import Hold
from networks.occupancy.pattern import Move, PathHold, Pattern, Stairway
from networks.occupancy.resources import Resources
from networks.running.legs import Leg
from networks.study import Study

# An odd run to or from a depot is no service, and a cut for it would hide how fast trains catch up with slow ones.
_LEAST_TURNING_SHARE = 0.1


class LineSection(NamedTuple):
    """One track between two cuts. It `is_single` if both directions use it. `track` is its number, if it has one."""

    stations: tuple[str, ...]
    tracks: int
    is_single: bool
    track: int | None = None

    @property
    def name(self) -> str:
        first, last = self.stations[0], self.stations[-1]
        stretch = span(first, last) if self.is_single else f"{first} → {last}"
        return f"{stretch}, track {self.track}" if self.track else stretch


# The line section of each step from a station to its neighbour, on each track.
SectionOf = dict[tuple[str, str, int], LineSection]


class SectionStairway(NamedTuple):
    """A train through a line section. `reach_km` is the piece of it that each hold covers.

    A vehicle that turns at a halt makes one passage, as two `trains`. `train` is the first of them.
    """

    train: Train
    trains: int
    towards: str
    enters_s: int
    covers_km: float
    holds: list[Hold]
    reach_km: list[tuple[float, float]]


def cuts(study: Study) -> dict[str, str]:
    """Each station at which the line is cut, and why."""
    network, chosen = study.network, study.settings.uic406.cuts
    found = dict.fromkeys(map(network.find, chosen), "chosen")
    for name in network.stations:
        neighbours = len(network.sections_at(name))
        if neighbours > 2:
            found[name] = "junction"
        elif neighbours < 2:
            found[name] = "end of line"
        elif not network.is_on_plain_line(name):
            found[name] = "track count changes"
        elif not chosen and network.is_crossing_loop(name):
            found[name] = "crossing station"
    for name in _changing_track(study):
        found.setdefault(name, "trains change track")
    for name in () if chosen else _overtaking(study):
        found.setdefault(name, "order of trains changes")
    for name in () if chosen else _turning(study):
        found.setdefault(name, "services begin or end")
    return {name: found[name] for name in network.stations if name in found}


def _changing_track(study: Study) -> Iterator[str]:
    for train in study.completed_trains if study.network.has_choices else ():
        for visit, (before, after) in enumerate(pairwise(train.tracks), 1):
            if before != after:
                yield train.stations[visit]


def _overtaking(study: Study) -> Iterator[str]:
    """Where a train passes another that uses the same track of the line."""
    calls: dict[tuple[tuple[str, ...], int | None], list[tuple[int, int]]] = defaultdict(list)
    for train in study.completed_trains:
        has_tracks = bool(train.tracks) and study.network.has_choices
        for n in range(1, len(train.stations) - 1):
            track = train.tracks[n] if has_tracks else None
            calls[train.stations[n - 1 : n + 2], track].append((train.arrivals_s[n], train.departures_s[n]))
    for ((_, station, _), _), times in calls.items():
        if any(later[1] < earlier[1] for earlier, later in pairwise(sorted(times))):
            yield station


def _turning(study: Study) -> Iterator[str]:
    """Where a fair share of the trains begin, end or reverse. A halt is no place to cut: its canton is held whole."""
    calling: Counter[str] = Counter()
    turning: Counter[str] = Counter()
    for train in study.trains:
        calling.update(train.stations)
        turning.update(train.stations[visit] for visit in turning_points(train.stations))
    for station, trains in turning.items():
        if trains / calling[station] >= _LEAST_TURNING_SHARE and not study.network.is_halt(station):
            yield station


def line_sections(network: Network, cut: set[str]) -> SectionOf:
    of: SectionOf = {}
    # A ring with no cut at all is opened at its first station.
    for start in sorted(network.stations, key=lambda name: name not in cut):
        for second in network.graph[start]:
            if (start, second, 1) not in of:
                path = [start, second]
                while path[-1] not in cut and path[-1] != start:
                    path.append(next(name for name in network.graph[path[-1]] if name != path[-2]))
                of |= _tracks_along(network, tuple(path))
    return of


def _tracks_along(network: Network, path: tuple[str, ...]) -> SectionOf:
    first = network.section(path[0], path[1])
    of: SectionOf = {}
    for way in (path, path[::-1]):
        for track in range(1, first.tracks_each_way + 1):
            section = LineSection(
                stations=path if first.is_shared(track) else way,
                tracks=first.tracks,
                is_single=first.is_shared(track),
                track=track if first.tracks_each_way > 1 else None,
            )
            of |= {(start, end, track): section for start, end in pairwise(way)}
    return of


def passages(study: Study, of: SectionOf) -> dict[LineSection, list[SectionStairway]]:
    """The tracks of a line section's two end stations are not part of it."""
    found: dict[LineSection, list[SectionStairway]] = {section: [] for section in of.values()}
    km = {
        section: dict(zip(section.stations[::-1], study.network.distances_km(section.stations)[::-1], strict=True))
        for section in found
    }
    for trains in joined_at_halts(study.network, study.completed_trains):
        stairway = study.occupancy.stairway(*trains)
        for section, passage in _passages_of(study.occupancy.resources, stairway, of, km):
            found[section].append(passage)
    return {
        section: sorted(listed, key=lambda passage: passage.enters_s) for section, listed in found.items() if listed
    }


def _passages_of(
    resources: Resources, stairway: Stairway, of: SectionOf, km: dict[LineSection, dict[str, float]]
) -> Iterator[tuple[LineSection, SectionStairway]]:
    legs, points = stairway.pattern.legs, stairway.pattern.points
    sections = [of[leg.start, leg.end, track] for leg, track in zip(legs, _tracks_of(stairway.pattern), strict=True)]
    train_on = [train for train in stairway.trains for _ in train.stations[1:]]
    departure_points = [number for number, point in enumerate(points) if point.move is Move.DEPART]
    passage_on: list[SectionStairway] = []
    for section, run in groupby(range(len(legs)), sections.__getitem__):
        numbers = list(run)
        first = numbers[0]
        runs_forward = (legs[first].start, legs[first].end) in pairwise(section.stations)
        passage = SectionStairway(
            train=train_on[first],
            trains=len({train_on[number].name for number in numbers}),
            towards=section.stations[-1] if runs_forward else section.stations[0],
            enters_s=stairway.times_s[2 * first + 1],
            covers_km=sum(covered.length_km for covered in dict.fromkeys(legs[number].section for number in numbers)),
            holds=[],
            reach_km=[],
        )
        passage_on += [passage] * len(numbers)
        yield section, passage
    for need, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True):
        leg = min(points[need.first].visit, len(legs) - 1)
        section = sections[leg]
        rule = hold.resource.rule
        if not rule.keeps_trains_apart or (rule.in_station and not _is_track_of(section, hold)):
            continue
        if hold.resource.part and rule.spaces_followers:
            block = max(need.first - departure_points[leg], 0)
            reach_km = _block_km(resources, legs[leg:], block, section.track or 1, km[section])
        else:
            reach_km = _reach_km(stairway, need, leg, km[section])
        passage_on[leg].holds.append(hold)
        passage_on[leg].reach_km.append(reach_km)


def _tracks_of(pattern: Pattern) -> list[int]:
    """The track taken on each leg."""
    tracks = [1] * len(pattern.legs)
    for choice, option in zip(pattern.choices, pattern.routing, strict=True):
        for leg in choice.positions if choice.is_track else ():
            tracks[leg] = int(option)
    return tracks


def _is_track_of(section: LineSection, hold: Hold) -> bool:
    """On double track, the unnamed station tracks that serve both directions belong to neither."""
    is_inside = hold.resource.place in section.stations[1:-1]
    return is_inside and (section.is_single or hold.resource.side != 0 or bool(hold.resource.road))


def _block_km(
    resources: Resources, legs: tuple[Leg, ...], block: int, track: int, km: dict[str, float]
) -> tuple[float, float]:
    """From signal to signal, for a block that begins on the first of these legs and may run on through halts."""
    resource = resources.along(legs[0].start, legs[0].end, track)[block]
    end_km = _signal_km(resources, legs[0], block + 1, km)
    for leg in legs[1:]:
        if leg.end not in km or resources.along(leg.start, leg.end, track)[0] is not resource:
            break
        end_km = _signal_km(resources, leg, 1, km)
    return _signal_km(resources, legs[0], block, km), end_km


def _signal_km(resources: Resources, leg: Leg, blocks: int, km: dict[str, float]) -> float:
    """Where a train is after so many blocks of a leg."""
    ends_m = (0, *resources.signals.ends_m(leg.section, leg.start))
    return km[leg.start] + (km[leg.end] - km[leg.start]) * ends_m[blocks] / ends_m[-1]


def _reach_km(stairway: Stairway, need: PathHold, leg: int, km: dict[str, float]) -> tuple[float, float]:
    """The station or whole sections that a need covers, in running order. `leg` is where it is claimed."""
    pattern = stairway.pattern
    if need.resource.rule.in_station:
        return km[need.resource.place], km[need.resource.place]
    start_km = km[pattern.station(leg)]
    end_km = km[pattern.station(leg + 1)]
    last = pattern.points[need.last]
    last_visit = leg + 1 if last.move is Move.SIGNAL else max(last.visit, leg + 1)
    reached_km = [km.get(pattern.station(visit), end_km) for visit in range(leg + 1, last_visit + 1)]
    return start_km, max(reached_km, key=lambda at_km: abs(at_km - start_km))
