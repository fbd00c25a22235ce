"""UIC 406: push the blocking-time stairways of a line section together, and see how much of the day they fill."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise, product
from typing import Any, NamedTuple

import networkx as nx
import pandas as pd

from capacity.line.checks.line_sections import LineSection, SectionStairway, cuts, line_sections, passages
from capacity.line.checks.nodes import no_stations, station_occupancy
from capacity.line.traffic.census import days_of
from networks.clock import DAY_S, clock
from networks.errors import Problem, StudyError
from networks.occupancy.holds import Hold, shortfall_s, succession_pairs
from networks.occupancy.resources import Resource
from networks.progress import tracked
from networks.study import Study

_HOUR_S = 3600
_MOST_TYPES = 8
_STAIRWAYS_SHOWN = 14
_NEXT_CYCLE_S = 1 << 40


@dataclass(frozen=True)
class Uic406:
    """The result of `uic406`.

    `sections` has the occupancy of each line section, as shares of the day and the peak hour.

    `stairways` has the blocking times of the fullest section around its peak, before and after compression.

    `stations` has the occupancy of each platform and zone, at the stations that have platforms, routes or turns.
    """

    sections: pd.DataFrame
    cuts: pd.DataFrame
    headways: pd.DataFrame
    stairways: pd.DataFrame
    stations: pd.DataFrame = field(default_factory=no_stations)

    @property
    def fullest(self) -> dict[Any, Any]:
        return self.sections.nlargest(1, "occupancy").to_dict("records")[0]


class _Peak(NamedTuple):
    """The fullest hour of a line section, which begins as passage number `first` enters."""

    compressed_s: int
    first: int


def uic406(study: Study) -> Uic406:
    """Compress the study's timetable."""
    if not study.trains:
        raise StudyError(Problem("timetable", "there is no timetable to compress. Use `timetable(study).as_study()`."))
    cut = cuts(study)
    listed = passages(study, line_sections(study.network, set(cut)))
    peak_limit, day_limit = study.settings.uic406.limits
    period_s = days_of(study) * DAY_S
    rows = []
    headways: list[tuple[str, str, str, int]] = []
    peaks = []
    for section, trains in tracked("UIC 406", listed.items()):
        day_s = compress(trains)[0] + _closed_s(study, section, period_s)
        peak = _peak_hour(trains)
        peaks.append(peak)
        rows.append(
            {
                "section": section.name,
                "tracks": section.tracks,
                "trains": sum(passage.trains for passage in trains),
                "compressed_s": day_s,
                "occupancy": day_s / period_s,
                "limit": day_limit,
                "peak_from": clock(trains[peak.first].enters_s),
                "peak_occupancy": peak.compressed_s / _HOUR_S,
                "peak_limit": peak_limit,
            }
        )
        headways += _headways(section, trains)
    sections = pd.DataFrame(rows).round(6)
    fullest = int(sections["occupancy"].argmax())
    trains = list(listed.values())[fullest]
    first = max(min(peaks[fullest].first, len(trains) - _STAIRWAYS_SHOWN), 0)
    return Uic406(
        sections,
        pd.DataFrame(cut.items(), columns=["station", "reason"]),
        pd.DataFrame(headways, columns=["section", "first", "second", "headway_s"]),
        _stairways(trains[first : first + _STAIRWAYS_SHOWN]),
        station_occupancy(study, period_s),
    )


def _closed_s(study: Study, section: LineSection, period_s: int) -> int:
    """How long some part of a line section is closed, in the timetable's days and the night that follows them."""
    if not study.closures:
        return 0
    first_train_s = min(train.departures_s[0] for train in study.trains)
    steps = {*pairwise(section.stations), *pairwise(section.stations[::-1])}
    closed_s = 0
    counted_until_s = first_train_s // DAY_S * DAY_S
    for closure in sorted(study.closures, key=lambda closure: closure.start_s):
        start_s = max(closure.start_s, counted_until_s)
        end_s = min(closure.end_s, first_train_s + period_s)
        if closure.is_total and end_s > start_s and not steps.isdisjoint(pairwise(closure.stretch)):
            closed_s += end_s - start_s
            counted_until_s = end_s
    return min(closed_s, period_s)


def compress(trains: Sequence[SectionStairway]) -> tuple[int, list[int]]:
    """The time from the first train to its repeat, and how far each train moves. Each keeps its times and its order."""
    try:
        return _compress(trains, by_entry=False)
    except nx.NetworkXUnbounded:
        # The timetable has one train pass through another. They keep the order in which they enter.
        return _compress(trains, by_entry=True)


def _compress(trains: Sequence[SectionStairway], by_entry: bool) -> tuple[int, list[int]]:
    users: dict[Resource, list[tuple[int, Hold]]] = defaultdict(list)
    for number, passage in enumerate(trains):
        for hold in passage.holds:
            users[hold.resource].append((number, hold))
    follows: nx.DiGraph[int] = nx.DiGraph()
    follows.add_nodes_from(range(len(trains)))
    closing: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for listed in users.values():
        numbers, holds = zip(*(listed if by_entry else sorted(listed, key=lambda use: use[1].start_s)), strict=True)
        again = [
            hold._replace(start_s=hold.start_s + _NEXT_CYCLE_S, end_s=hold.end_s + _NEXT_CYCLE_S) for hold in holds
        ]
        count = len(holds)
        for earlier, later in succession_pairs([*holds, *again]):
            if earlier >= count:
                continue
            before = numbers[earlier]
            after = numbers[later % count]
            gap_s = shortfall_s(holds[earlier], holds[later % count])
            if later >= count:
                closing[after].append((before, gap_s))
            elif before != after:
                _keep_apart(follows, before, after, gap_s)
    moved = {first: nx.single_source_bellman_ford_path_length(follows, first) for first in {0, *closing}}
    cycle_s = max(
        (gap_s - moved[first][last] for first, ends in closing.items() for last, gap_s in ends if last in moved[first]),
        default=0,
    )
    return int(cycle_s), [-int(moved[0].get(number, 0)) for number in range(len(trains))]


def _keep_apart(follows: "nx.DiGraph[int]", before: int, after: int, gap_s: int) -> None:
    """Weights are negated, because a longest path is the shortest one of the negated gaps."""
    if not follows.has_edge(before, after) or -gap_s < follows[before][after]["weight"]:
        follows.add_edge(before, after, weight=-gap_s)


def _peak_hour(trains: list[SectionStairway]) -> _Peak:
    """Every hour is compressed, because a few trains of mixed speeds can fill more of it than many like ones."""
    starts_s = [passage.enters_s for passage in trains]
    shapes = _shapes(trains)
    seen = set()
    peak = _Peak(compressed_s=0, first=0)
    for first, start_s in enumerate(starts_s):
        end = bisect_left(starts_s, start_s + _HOUR_S)
        # A regular timetable has the same hour many times over.
        hour = tuple((shapes[number], starts_s[number] - start_s) for number in range(first, end))
        if hour in seen:
            continue
        seen.add(hour)
        compressed_s = compress(trains[first:end])[0]
        if compressed_s > peak.compressed_s:
            peak = _Peak(compressed_s, first)
    return peak


def _shapes(trains: list[SectionStairway]) -> list[int]:
    """A number for each stairway, shared by those that differ only in when they enter."""
    numbers: dict[object, int] = {}
    shapes = []
    for passage in trains:
        enters_s = passage.enters_s
        shape = tuple(
            (hold.resource, hold.direction, hold.start_s - enters_s, hold.end_s - enters_s) for hold in passage.holds
        )
        shapes.append(numbers.setdefault(shape, len(numbers)))
    return shapes


def _headways(section: LineSection, trains: list[SectionStairway]) -> Iterator[tuple[str, str, str, int]]:
    """For each type and direction, the train that covers most of the section fastest stands for all."""
    kinds: dict[str, SectionStairway] = {}
    for passage in sorted(trains, key=_longest_and_fastest_first):
        kind = passage.train.type.name
        if section.is_single:
            kind += f" to {passage.towards}"
        kinds.setdefault(kind, passage)
    for (first, one), (second, other) in product(sorted(list(kinds.items())[:_MOST_TYPES]), repeat=2):
        own = {hold.resource: hold for hold in one.holds if hold.resource.capacity == 1}
        shared = [(own[hold.resource], hold) for hold in other.holds if hold.resource in own]
        gaps_s = [shortfall_s(a, b) for a, b in shared if a.resource.rule.compete(a.direction, b.direction)]
        if gaps_s:
            yield section.name, first, second, max(gaps_s) + other.enters_s - one.enters_s


def _longest_and_fastest_first(passage: SectionStairway) -> tuple[float, int]:
    leaves_s = max((hold.end_s for hold in passage.holds), default=passage.enters_s)
    return -round(passage.covers_km, 6), leaves_s - passage.enters_s


def _stairways(trains: list[SectionStairway]) -> pd.DataFrame:
    rows = [
        (state, passage.train.name, passage.train.type.name, *reach_km, hold.start_s + shift_s, hold.free_s + shift_s)
        for state, shifts_s in (("as timetabled", [0] * len(trains)), ("compressed", compress(trains)[1]))
        for passage, shift_s in zip(trains, shifts_s, strict=True)
        for whole, reach in zip(passage.holds, passage.reach_km, strict=True)
        for hold, reach_km in _drawn(whole, reach)
    ]
    return pd.DataFrame(rows, columns=["state", "train", "type", "from_km", "to_km", "start_s", "free_s"])


def _drawn(hold: Hold, reach_km: tuple[float, float]) -> Iterator[tuple[Hold, tuple[float, float]]]:
    """A headway has no blocks. It is drawn as a band that moves with the train."""
    if hold.resource.rule.spaces_followers and not hold.resource.rule.keeps_order:
        yield hold, reach_km
    elif hold.resource.rule.spaces_followers:
        steps, (a_km, b_km) = 8, reach_km
        for step in range(steps):
            time_s = hold.start_s + (hold.end_s - hold.start_s) * (2 * step + 1) // (2 * steps)
            yield (
                hold._replace(start_s=time_s, end_s=time_s),
                (a_km + (b_km - a_km) * step / steps, a_km + (b_km - a_km) * (step + 1) / steps),
            )
