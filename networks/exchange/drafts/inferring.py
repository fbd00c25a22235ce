"""The least track and signalling that lets a timetable run. A timetable shows no more than that."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, pairwise
from operator import attrgetter
from statistics import median

from networks.exchange.drafts.draft import Pair
from networks.exchange.drafts.passages import (
    SINGLE_TRACK,
    Passage,
    are_opposing,
    by_section,
    missing_s,
    one_way_track,
    single_sections,
    single_track,
    stay_at_halt,
)
from networks.exchange.drafts.rounding import LEAST_SEPARATION_S
from networks.model.limits import MAX_TRACKS
from networks.model.network import Canton, Network, span
from networks.model.settings import Settings
from networks.model.settings.capacity import Uic406
from networks.model.settings.delays import Delays, Profile
from networks.model.trains import Train, workings
from networks.occupancy.holds import Hold, by_resource, shortfall_s, tracks_filled
from networks.occupancy.resources import Resource
from networks.occupancy.rules import DIRECTION_LOCK
from networks.study import Study

HEADWAY_S = 180
SEPARATION_S = 60
# No signalling lets trains follow closer than this on one track.
LEAST_HEADWAY_S = 30
# Nobody works single track that is run through in less than this, next to double track, as a canton of its own.
_SHORTEST_CANTON_S = 120
# A longer layover is slack in the timetable, and no measure of how long a turn takes.
_LONGEST_TURN_S = 600
# Trains are put on tracks at each of these headways in turn, until none overtakes another on its own track.
_SORTING_HEADWAYS_S = (HEADWAY_S, 120, 60, LEAST_HEADWAY_S, 1)
# Up to these distances between stops, a service counts as suburban or regional.
_SUBURBAN_KM, _REGIONAL_KM = 5, 25
# Round guesses at what a profile leaves out: late trains win back half their spare time, some stops and runs take a
# little longer, and one day in ten goes badly. The sizes are the settings' defaults.
_USUAL_DELAYS = {
    "run_recovery": 0.5,
    "dwell_recovery": 0.5,
    "dwell_probability": 0.1,
    "run_probability": 0.05,
    "bad_day_probability": 0.1,
}
_GUESSED_DELAYS = tuple(f"delays.{key}" for key in ("profile", *_USUAL_DELAYS))


def with_profile(settings: Settings, profile: Profile) -> Settings:
    """Typical delays, and UIC 406's kind of line to go with them unless that is known. Both are marked as assumed."""
    delays = settings.delays.model_dump(exclude_unset=True) | {"profile": profile} | _USUAL_DELAYS
    uic406 = settings.uic406.model_dump(exclude_unset=True)
    assumed = dict.fromkeys((*settings.assumed, *_GUESSED_DELAYS))
    if "uic406.line" in assumed:
        del assumed["uic406.line"]
        uic406.pop("line", None)
    if profile == "suburban" and "line" not in uic406:
        uic406["line"] = "suburban"
        assumed["uic406.line"] = None
    changes = {
        "delays": Delays.model_validate(delays),
        "uic406": Uic406.model_validate(uic406),
        "assumed": tuple(assumed),
    }
    return settings.model_copy(update=changes)


def delay_profile(network: Network, trains: list[Train]) -> Profile:
    """Typical delays for the kind of service that most trains give, told by how far apart they stop."""
    spacings_km = []
    for train in trains:
        visits = list(zip(train.stations, train.arrivals_s, train.departures_s, strict=True))[1:-1]
        stops = sum(leaves > comes or name in train.calls for name, comes, leaves in visits)
        spacings_km.append(network.distances_km(train.stations)[-1] / (stops + 1))
    return profile_for_spacing(median(spacings_km))


def profile_for_spacing(spacing_km: float) -> Profile:
    if spacing_km <= _SUBURBAN_KM:
        return "suburban"
    return "regional" if spacing_km <= _REGIONAL_KM else "long-distance"


def with_crossings(study: Study, step_s: int) -> Study:
    """Give single track a loop where opposing trains meet at a station, and a second track where they meet
    between two.
    """
    network = study.network
    on_single_track = by_section(study.trains, only=single_sections(network))
    loops = set(_stations_where_trains_meet(study, on_single_track))
    doubled = set()
    for pair, passages in on_single_track.items():
        for first, second in pairwise(passages):
            if not are_opposing(first, second):
                continue
            overlap_s = missing_s(first, second, SINGLE_TRACK)
            if overlap_s > 0:
                doubled.add(network.section(*pair))
            elif overlap_s >= -step_s:
                loops.add(second.origin)
    stations = [
        replace(network.stations[name], tracks=max(network.tracks(name), 2))
        for name in loops
        if "tracks" in network.stations[name].assumed
    ]
    sections = [section.doubled() for section in doubled if "tracks" in section.assumed]
    return replace(study, network=network.changed(stations, sections))


def _stations_where_trains_meet(study: Study, passages: dict[Pair, list[Passage]]) -> Iterator[str]:
    """Those at which a train that has come off one of these sections finds a train that has come off another."""
    # More than two lines may meet at a station, so a train's direction there is the station that it comes from.
    directions = {name: number for number, name in enumerate(sorted(study.network.stations), 1)}
    stays: dict[str, list[Hold]] = defaultdict(list)
    for passage in chain.from_iterable(passages.values()):
        train, visit = study.trains[passage.train], passage.leg + 1
        if visit + 1 < len(train.stations):
            stays[train.stations[visit]].append(stay_at_halt(train, visit, directions[passage.origin]))
    for name, holds in stays.items():
        if any(are_opposing(one, other) and shortfall_s(one, other) > 0 for one, other in pairwise(_in_order(holds))):
            yield name


def _in_order(holds: Iterable[Hold]) -> list[Hold]:
    return sorted(holds, key=attrgetter("start_s", "end_s", "direction"))


def with_loops_at_ends(study: Study) -> Study:
    """Give a loop to a halt where a train starts or ends while an opposing one is elsewhere in the same canton."""
    network = study.network
    loops = set()
    for halts in _holds_of_cantons_with_halts(study).values():
        for clash in DIRECTION_LOCK.clashes(_in_order(halts)):
            for hold in (clash.hold, *clash.others):
                loops.update(halts[hold])
    stations = [network.with_loop(name) for name in loops if "tracks" in network.stations[name].assumed]
    if not stations:
        return study
    return with_loops_at_ends(replace(study, network=network.changed(stations)))


def _holds_of_cantons_with_halts(study: Study) -> dict[Canton, dict[Hold, list[str]]]:
    """Each train's hold of a canton, with the halts in it where the train starts, ends or turns back."""
    network = study.network
    track = single_track(LEAST_SEPARATION_S)
    found: dict[Canton, dict[Hold, list[str]]] = defaultdict(dict)
    for train in study.trains:
        legs = enumerate(pairwise(train.stations))
        for (canton, direction), group in groupby(legs, key=lambda leg: network.canton(*leg[1])):
            if len(canton.sections) == 1:
                continue
            numbers = [n for n, _ in group]
            first, last = numbers[0], numbers[-1] + 1
            halts = [train.stations[n] for n in (first, last) if network.is_halt(train.stations[n])]
            start_s = train.arrivals_s[first] if train.stations[first] in halts else train.departures_s[first]
            end_s = train.departures_s[last] if train.stations[last] in halts else train.arrivals_s[last]
            found[canton][Hold(track, direction, start_s, end_s, train.name, train.name)] = halts
    return found


def without_short_cantons(study: Study) -> Study:
    """Carry a guessed second track on through single track that is too short to be a canton."""
    network = study.network
    on_single_track = by_section(study.trains, only=single_sections(network))
    quickest_s = {pair: min(run.run_s for run in runs) for pair, runs in on_single_track.items()}
    doubled = []
    for canton in network.cantons:
        if not canton.is_single or any("tracks" not in section.assumed for section in canton.sections):
            continue
        run_s = sum(quickest_s.get(Pair(step), 0) for step in pairwise(canton.stations))
        adjoining = network.sections_at(canton.stations[0]) + network.sections_at(canton.stations[-1])
        if run_s < _SHORTEST_CANTON_S and any("tracks" in s.assumed and not s.is_single for s in adjoining):
            doubled += [section.doubled() for section in canton.sections]
    if not doubled:
        return study
    return without_short_cantons(replace(study, network=network.changed(sections=doubled)))


def with_parallel_tracks(study: Study) -> Study:
    """Add a pair of tracks where trains of one direction run side by side, or overtake between stations."""
    widened = []
    for pair, passages in by_section(study.trains).items():
        section = study.network.section(*pair)
        needed = max(_tracks_needed([run for run in passages if run.origin == end]) for end in pair)
        if "tracks" in section.assumed and needed > section.tracks_each_way:
            widened.append(replace(section, tracks=min(2 * needed, MAX_TRACKS)))
    return replace(study, network=study.network.changed(sections=widened))


def _tracks_needed(passages: list[Passage]) -> int:
    track = one_way_track(LEAST_HEADWAY_S)
    last_on_track: list[Hold] = []
    for passage in passages:
        hold = passage.on(track)
        leaders = [leader for leader in last_on_track if shortfall_s(leader, hold) <= 0]
        if leaders:
            last_on_track.remove(max(leaders, key=lambda leader: leader.end_s))
        last_on_track.append(hold)
    return len(last_on_track)


def with_turns(study: Study) -> Study:
    """Where linked trips turn back, take the shortest of their turns as the time that one needs."""
    links = [link for working in workings(study.trains) for link in pairwise(working)]
    turns_s: dict[str, list[int]] = {a.stations[-1]: [] for a, b in links if a.stations[-2:] == b.stations[1::-1]}
    for before, train in links:
        if (name := before.stations[-1]) in turns_s:
            leaves_s = train.departures_s[0] if train.stations[0] == name else train.arrivals_s[0]
            turns_s[name].append(max(leaves_s - before.arrivals_s[-1], 0))
    for train in study.trains:
        for n, name in enumerate(train.stations[1:-1], 1):
            if name in turns_s and train.stations[n - 1] == train.stations[n + 1]:
                turns_s[name].append(train.departures_s[n] - train.arrivals_s[n])
    stations = []
    for name, times_s in turns_s.items():
        station = study.network.stations[name]
        if station.signals and station.turn_s is None and (turn_s := min(*times_s, _LONGEST_TURN_S)):
            stations.append(replace(station, turn_s=float(turn_s), assumed=(*station.assumed, "turn_s")))
    return replace(study, network=study.network.changed(stations))


def with_platforms(study: Study, counts: dict[str, int]) -> Study:
    """A station has at least as many tracks as the platforms that its trains are published to use."""
    network = study.network
    stations = [
        replace(network.stations[name], tracks=count)
        for name, count in counts.items()
        if "tracks" in network.stations[name].assumed and count > network.tracks(name)
    ]
    return replace(study, network=network.changed(stations))


def with_signalling(study: Study) -> Study:
    """Take a usual headway and separation, or less where the timetable runs closer, and the station tracks it fills."""
    network = study.network
    users = _users_on_free_tracks(study)
    closest_s: dict[str, int] = {}
    followed, separation_s = set(), SEPARATION_S
    filled = tracks_filled(network, users)
    for resource, holds in users.items():
        pairs = pairwise(sorted(holds, key=lambda hold: (hold.start_s, hold.end_s)))
        if resource.rule.keeps_order:
            gaps_s = (HEADWAY_S - shortfall_s(a, b) for a, b in pairs if a.owner != b.owner)
            on_other_tracks_s = closest_s.get(resource.place, HEADWAY_S)
            closest_s[resource.place] = min([on_other_tracks_s, *(gap_s for gap_s in gaps_s if gap_s > 0)])
        elif resource.rule.followers_share:
            for one, other in (pair for pair in pairs if pair[0].owner != pair[1].owner):
                if resource.rule.compete(one.direction, other.direction):
                    # No separation would let trains that overlap run, so they say nothing about it.
                    if (gap_s := -shortfall_s(one, other)) >= 0:
                        separation_s = min(separation_s, gap_s)
                elif shortfall_s(one, other) > -SEPARATION_S:
                    followed.add(resource.place)
    sections = [
        replace(
            s,
            headway_s=float(min(closest_s.get(span(*way), HEADWAY_S) for way in ((s.start, s.end), (s.end, s.start)))),
            assumed=tuple(dict.fromkeys((*s.assumed, "headway_s"))),
        )
        for s in network.sections
        if not s.is_single or network.canton(s.start, s.end)[0].name in followed
    ]
    stations = [
        replace(station, tracks=max(network.tracks(name), filled.get(name, 0)))
        for name, station in network.stations.items()
        if "tracks" in station.assumed
    ]
    return replace(study, network=network.changed(stations, sections)).with_settings(
        "operation", separation_s=separation_s
    )


def _spaced(study: Study, headway_s: int) -> Study:
    sections = [replace(section, headway_s=headway_s) for section in study.network.sections]
    return replace(study, network=study.network.changed(sections=sections)).with_settings("operation", separation_s=0)


def _users_on_free_tracks(study: Study) -> dict[Resource, list[Hold]]:
    """Who holds what at the usual headway. Where there is a choice of track, trains are kept as far apart as can be."""
    usual = _spaced(study, HEADWAY_S)
    occupancy = usual.occupancy
    tried = []
    for headway_s in _SORTING_HEADWAYS_S:
        trains = (usual if headway_s == HEADWAY_S else _spaced(study, headway_s)).completed_trains
        users = by_resource(occupancy.holds(occupancy.stairways(trains)))
        if not study.network.has_choices or not _impossible_passes(users):
            return users
        tried.append(users)
    return min(tried, key=_impossible_passes)


def _impossible_passes(users: dict[Resource, list[Hold]]) -> int:
    """How often a train overtakes or meets another on one track, which no headway would allow."""
    count = 0
    for resource, holds in users.items():
        for one, other in pairwise(sorted(holds, key=lambda hold: (hold.start_s, hold.end_s))):
            if one.owner == other.owner:
                continue
            if resource.rule.keeps_order:
                count += shortfall_s(one, other) >= HEADWAY_S
            elif resource.rule.followers_share and resource.rule.compete(one.direction, other.direction):
                count += shortfall_s(one, other) > 0
    return count
