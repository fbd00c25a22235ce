"""The values that a study marks as assumed, like with like, and what else each could plausibly be.

Only those that the formulas can see are here: the open line, its loops, and the time that trains take over it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from capacity.line.what_if import assumed_signalling, edits
from capacity.line.what_if.edits import Alternative, AssumedValue, Edit
from capacity.line.what_if.scaling import with_shorter_times
from capacity.line.what_if.stretches import stretches_of, where
from networks.exchange.drafts.inferring import with_crossings
from networks.exchange.drafts.least_track import on_least_track, spared_sections
from networks.model.network import Network, Section, Station
from networks.model.trains import TrainType
from networks.study import Study

_HEADWAY_FACTORS = (2 / 3, 4 / 3)
_MORE_SEPARATION_S = 60
_SPEED_FACTORS = (3 / 4, 5 / 4)
_MORE_LENGTH = 0.1
_LESS_RUNNING_TIME = 0.1
_MORE_DWELL_S = 30
_MINUTE_S = 60


def assumed_values(study: Study) -> list[AssumedValue]:
    network = study.network
    return [
        *double_track(study),
        *_single_track(network),
        *_missing_loops(network),
        *_spare_loops(study),
        *_headways(study),
        *assumed_signalling.blocks(study),
        *assumed_signalling.systems(study),
        *assumed_signalling.overlaps(study, or_default=False),
        *_halt_signals(network),
        *_speed_limits(network),
        *_lengths(network),
        *_dwells(network),
        *_top_speeds(study),
        *_running_times(study),
        *_separation(study),
    ]


def double_track(study: Study) -> Iterator[AssumedValue]:
    """All that today's timetable does not need is one value, since the least track has none of it."""
    network, least = study.network, on_least_track(study)
    if spared := spared_sections(network, least.network):
        single = Alternative("single track", lambda _: least, helps=False)
        yield AssumedValue("sections.tracks", f"double track on {where(network, spared)}", spared, [single])


def _single_track(network: Network) -> Iterator[AssumedValue]:
    for stretch in stretches_of([section for section in _marked(network, "tracks") if section.is_single]):
        doubled = Alternative("double track", edits.of_these_sections(stretch, Section.doubled), helps=True)
        yield AssumedValue("sections.tracks", f"single track on {where(network, stretch)}", stretch, [doubled])


def _missing_loops(network: Network) -> Iterator[AssumedValue]:
    for canton in network.cantons:
        reach_km = dict(zip(canton.stations, network.distances_km(canton.stations), strict=True))
        halts = [name for name in canton.stations[1:-1] if "tracks" in network.stations[name].assumed]
        if canton.is_single and halts:
            middle = min(halts, key=lambda name: abs(reach_km[name] - canton.length_km / 2))
            loop = Alternative(f"a loop at {middle}", edits.of_tracks(middle, 2), helps=True)
            place = f"at {middle}" if len(halts) == 1 else f"inside {canton.name}"
            yield AssumedValue("stations.tracks", f"no loop {place}", canton.sections, [loop])


def _spare_loops(study: Study) -> Iterator[AssumedValue]:
    network = study.network
    loops = [name for name in network.stations if network.is_on_plain_line(name) and network.is_crossing_loop(name)]
    if not loops:
        return
    halts = [replace(station, tracks=None) for station in network.stations.values() if "tracks" in station.assumed]
    needed = with_crossings(replace(study, network=network.changed(halts)), _MINUTE_S).network
    for name in loops:
        if not needed.has_loop(name):
            halt = Alternative("no loop", edits.of_stations([name], tracks=None), helps=False)
            yield AssumedValue("stations.tracks", f"a loop at {name}", network.sections_at(name), [halt])


def _headways(study: Study) -> Iterator[AssumedValue]:
    """No headway is longer than the time by which today's trains follow each other."""
    network = study.network
    for headway_s, sections in _alike(_marked(network, "headway_s"), lambda section: section.headway_s).items():
        shorter_s, longer_s = (headway_s * factor for factor in _HEADWAY_FACTORS)
        longer_s = min(longer_s, _closest_s(study, sections))
        alternatives = [Alternative(f"{shorter_s:.0f} s", _scaled(sections, shorter_s / headway_s), helps=True)]
        if longer_s > headway_s:
            alternatives.append(Alternative(f"{longer_s:.0f} s", _scaled(sections, longer_s / headway_s), helps=False))
        value = f"a headway of {headway_s:g} s on {where(network, sections)}"
        yield AssumedValue("sections.headway_s", value, sections, alternatives)


def _scaled(sections: Sequence[Section], factor: float) -> Edit:
    """The headways of pairs of types go with their section's. Rounding sheds what the division left."""
    return edits.of_these_sections(
        sections, lambda section: section.with_headways(lambda headway_s: round(headway_s * factor, 9))
    )


def _closest_s(study: Study, sections: Sequence[Section]) -> float:
    """The least time between two trains that enter or leave one of these sections on the same track."""
    ends = [(own.start, own.end) for own in sections if own.tracks_each_way == 1]
    steps = {*ends, *(step[::-1] for step in ends)}
    times_s = defaultdict(list)
    for train in study.trains:
        for leg, step in enumerate(pairwise(train.stations)):
            if step in steps:
                times_s[step, "enters"].append(train.departures_s[leg])
                times_s[step, "leaves"].append(train.arrivals_s[leg + 1])
    gaps_s = (later - earlier for own in times_s.values() for earlier, later in pairwise(sorted(own)))
    return min(gaps_s, default=math.inf)


def _halt_signals(network: Network) -> Iterator[AssumedValue]:
    if halts := [name for name, own in network.stations.items() if "signals" in own.assumed and not own.signals]:
        signalled = Alternative("signals there", edits.of_stations(halts, signals=True), helps=True)
        place = halts[0] if len(halts) == 1 else f"{len(halts)} halts"
        yield AssumedValue("stations.signals", f"no signals at {place}", _beside(network, halts), [signalled])


def _speed_limits(network: Network) -> Iterator[AssumedValue]:
    for speed_kmh, sections in _alike(_marked(network, "speed_kmh"), lambda section: section.speed_kmh).items():
        alternatives = [
            Alternative(
                f"{speed_kmh * factor:.0f} km/h", edits.of_values(sections, speed_kmh=speed_kmh * factor), factor > 1
            )
            for factor in _SPEED_FACTORS
        ]
        value = f"a limit of {speed_kmh:g} km/h on {where(network, sections)}"
        yield AssumedValue("sections.speed_kmh", value, _timed(sections), alternatives)


def _lengths(network: Network) -> Iterator[AssumedValue]:
    if sections := _marked(network, "length_km"):
        edit = edits.of_these_sections(
            sections, lambda section: replace(section, length_km=section.length_km * (1 + _MORE_LENGTH))
        )
        longer = Alternative(f"{_MORE_LENGTH:.0%} more length", edit, helps=False)
        value = f"the length of {where(network, sections)}"
        yield AssumedValue("sections.length_km", value, _timed(sections), [longer])


def _dwells(network: Network) -> Iterator[AssumedValue]:
    if stations := [station for station in network.stations.values() if "min_dwell_s" in station.assumed]:
        slower = [replace(station, min_dwell_s=(station.min_dwell_s or 0) + _MORE_DWELL_S) for station in stations]
        longer = Alternative(f"stops {_MORE_DWELL_S} s longer", _replacing(slower), helps=False)
        beside = _beside(network, [station.name for station in stations if network.is_halt(station.name)])
        yield AssumedValue("stations.min_dwell_s", "the shortest stop at each station", beside, [longer])


def _top_speeds(study: Study) -> Iterator[AssumedValue]:
    running = {train.type.name for train in study.trains}
    for kind in study.types:
        if kind.max_speed_kmh and "max_speed_kmh" in kind.assumed and (kind.name in running or not running):
            speed_kmh = kind.max_speed_kmh * min(_SPEED_FACTORS)
            slower = Alternative(f"{speed_kmh:.0f} km/h", _with_top_speed(kind, speed_kmh), helps=False)
            value = f'a top speed of {kind.max_speed_kmh:g} km/h for type "{kind.name}"'
            yield AssumedValue("train_types.max_speed_kmh", value, _timed(study.network.sections), [slower])


def _running_times(study: Study) -> Iterator[AssumedValue]:
    if study.run_times and "run_times" in study.settings.assumed:
        shorter = Alternative(
            f"runs {_LESS_RUNNING_TIME:.0%} shorter",
            lambda before: with_shorter_times(before, before, 1 - _LESS_RUNNING_TIME),
            helps=True,
        )
        value = "the minimum running times read from the timetable"
        yield AssumedValue("run_times", value, _timed(study.network.sections), [shorter])


def _separation(study: Study) -> Iterator[AssumedValue]:
    separation_s = study.settings.operation.separation_s
    if "operation.separation_s" in study.settings.assumed:
        longer_s = separation_s + _MORE_SEPARATION_S
        longer = Alternative(
            f"{longer_s:g} s", lambda before: before.with_settings("operation", separation_s=longer_s), helps=False
        )
        value = f"a separation of {separation_s:g} s"
        yield AssumedValue("operation.separation_s", value, _timed(study.network.sections), [longer])


def _marked(network: Network, column: str) -> list[Section]:
    return [section for section in network.sections if column in section.assumed]


def _timed(sections: Sequence[Section]) -> list[Section]:
    """Where each direction has its own tracks and a headway, nothing else sets the capacity."""
    return [section for section in sections if section.has_shared_track or section.headway_s is None]


def _beside(network: Network, stations: Sequence[str]) -> list[Section]:
    return [section for name in stations for section in network.sections_at(name)]


def _alike(sections: Sequence[Section], value_of: Callable[[Section], float | None]) -> dict[float, list[Section]]:
    groups = defaultdict(list)
    for section in sections:
        if value := value_of(section):
            groups[value].append(section)
    return groups


def _replacing(stations: Sequence[Station]) -> Edit:
    return lambda study: replace(study, network=study.network.changed(stations))


def _with_top_speed(kind: TrainType, speed_kmh: float) -> Edit:
    return lambda study: study.with_types(lambda own: replace(own, max_speed_kmh=speed_kmh) if own == kind else own)
