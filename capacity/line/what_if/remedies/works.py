"""The works that the audit can try at a place."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

from capacity.line.places.place import Load
from capacity.line.traffic.corridor import cantons_along
from capacity.line.what_if import edits, scaling, stretches
from capacity.line.what_if.edits import Change
from capacity.line.what_if.remedies import station_works
from networks.model.limits import MAX_TRACKS
from networks.model.network import Canton, Network, Section, span
from networks.resignalling.like_trains import LikeTrains
from networks.resignalling.new_signals import NewSignal, in_middles, section_with, signals_km
from networks.resignalling.systems import brakes_as_well
from networks.study import Study

OPEN_A_LOOP = "Open a loop at "
_MOST_HALTS = 12


def at_place(study: Study, place: Load) -> list[Change]:
    """One change of each kind that could relieve a place, the smaller works first."""
    network = study.network
    if place.zones:
        return list(station_works.at_zones(study, place))
    if place.platforms or place.has_turns:
        return [*longer_loops(study, place.stations), *station_works.at_platforms(study, place)]
    if len(place.stations) == 1:
        return [*longer_loops(study, place.stations), more_tracks(network, place.stations[0])]
    cantons = cantons_along(network, place.stations)
    if cantons[0].is_single:
        first_of_kind: dict[str, Change] = {}
        for change in on_canton(study, cantons[0]):
            first_of_kind.setdefault(change.kind, change)
        return list(first_of_kind.values())
    changes = []
    if place.for_speeds_s and (inside := _from_the_middle(network, place.stations)):
        changes.append(more_tracks(network, inside[0]))
    changes += [*_more_signals(study, place.stations), *_closer_signals(study, place.stations)]
    if place.for_speeds_s or not cantons[0].sections[0].headway_s:
        changes += _if_trains_can_brake(study, place.stations, _faster(study, place.stations))
    return [*changes, *_wider(network, place.stations)]


def on_canton(study: Study, canton: Canton) -> Iterator[Change]:
    network = study.network
    for name in _from_the_middle(network, canton.stations)[:_MOST_HALTS]:
        yield new_loop(network, name)
    yield from _more_signals(study, canton.stations)
    yield from _if_trains_can_brake(study, canton.stations, _faster(study, canton.stations))
    if canton.is_single:
        yield _doubled(canton)
    elif not canton.sections[0].headway_s:
        yield from _closer_signals(study, canton.stations)


def new_loop(network: Network, name: str) -> Change:
    edit = edits.of_tracks(name, network.through_tracks(name) + 1)
    return Change("loop", name, OPEN_A_LOOP + name, edit, network.stations[name].loop_cost)


def less_separation(study: Study, corridor: Sequence[str]) -> Change:
    cut = study.settings.changes.separation_cut
    what = "separation and headways" if any(s.headway_s for s in study.network.sections) else "separation"
    edit = partial(scaling.spaced, factor=1 - cut)
    return Change("separation", span(corridor[0], corridor[-1]), f"Cut the {what} by {cut:.0%}", edit)


def longer_loops(study: Study, names: Sequence[str]) -> Iterator[Change]:
    network = study.network
    longest_m = max((kind.length_m or 0 for kind in study.types), default=0)
    for name in names:
        station = network.stations[name]
        if not station.has_loop_for(longest_m) and network.has_loop(name) and not station.platforms:
            edit = edits.of_stations([name], loop_length_m=longest_m)
            yield Change("lengthen", name, f"Lengthen the loop at {name} to {longest_m:g} m", edit)


def more_tracks(network: Network, name: str) -> Change:
    """One more for each direction that has a track of its own, or else one."""
    tracks = network.tracks(name) + min(network.through_tracks(name), 2)
    return Change("tracks", name, f"Give {name} {tracks} tracks", edits.of_tracks(name, tracks))


def _doubled(canton: Canton) -> Change:
    cost = None
    if all(section.cost_double is not None for section in canton.sections):
        cost = sum(own.length_km * ((own.cost_double or 0) - (own.cost_single or 0)) for own in canton.sections)
    edit = edits.of_sections(canton.stations, Section.doubled)
    return Change("double", canton.name, f"Double {canton.name}", edit, cost)


def _wider(network: Network, stretch: Sequence[str]) -> Iterator[Change]:
    """Up to the next even number, so that the directions need not share a track."""
    name = span(stretch[0], stretch[-1])
    fewest = min(network.section(*step).tracks for step in pairwise(stretch))
    tracks = fewest + 2 - fewest % 2
    if tracks <= MAX_TRACKS:
        edit = edits.of_sections(stretch, lambda section: replace(section, tracks=max(section.tracks, tracks)))
        yield Change("widen", name, f"Widen {name} to {tracks} tracks", edit)


def _more_signals(study: Study, stretch: Sequence[str]) -> Iterator[Change]:
    """Signals at the halts that lie inside a block, and one more in each section whose signals are listed."""
    name = span(stretch[0], stretch[-1])
    if halts := [halt for halt in stretch[1:-1] if _signals_would_divide(study, halt)]:
        where = halts[0] if len(halts) == 1 else f"the {len(halts)} halts on {name}"
        change = Change("halt signals", name, f"Put signals at {where}", edits.of_stations(halts, signals=True))
        yield from _if_trains_can_brake(study, stretch, change)
    if listed := [own for own in _without_system(study, stretch) if _lists_signals(own)]:
        where = span(listed[0].start, listed[0].end) if len(listed) == 1 else f"each section of {name}"
        edit = edits.of_these_sections(listed, _with_another_signal)
        yield Change("signal", name, f"Add a signal in the longest block of {where}", edit)


def _without_system(study: Study, stretch: Sequence[str]) -> list[Section]:
    """Under a named system a signal needs room to brake before it, and `signal_works` places it."""
    sections = (study.network.section(*step) for step in pairwise(stretch))
    return [section for section in sections if not study.occupancy.signals.system(section)]


def _if_trains_can_brake(study: Study, stretch: Sequence[str], change: Change) -> Iterator[Change]:
    """Not if lineside signals would then stand too close."""
    if len(_without_system(study, stretch)) == len(stretch) - 1:
        yield change
        return
    trains = [LikeTrains(kind, tuple(stretch[::side])) for kind in study.types for side in (1, -1)]
    if brakes_as_well(study, change.edit(study), trains):
        yield change


def _signals_would_divide(study: Study, halt: str) -> bool:
    network = study.network
    sections = network.sections_at(halt)
    if network.stations[halt].signals or not network.is_halt(halt):
        return False
    if any(own.headway_s or study.occupancy.signals.is_moving_block(own) for own in sections):
        return False
    return any(section.signalled or not section.is_single for section in sections)


def _lists_signals(section: Section) -> bool:
    return bool(section.signals_km or section.signals_back_km) and section.headway_s is None


def _with_another_signal(section: Section) -> Section:
    """In the longest block of each direction. Of equal blocks, it takes the first."""
    added = []
    for towards in (section.end, section.start):
        blocks_km = pairwise((0, *signals_km(section, towards), section.length_km))
        from_km, to_km = max(blocks_km, key=lambda ends_km: round(ends_km[1] - ends_km[0], 9))
        added.append(NewSignal(section.start, section.end, towards, (from_km + to_km) / 2))
    return section_with(section, added)


def _from_the_middle(network: Network, stretch: Sequence[str]) -> list[str]:
    """The stations inside a stretch, those that divide it most evenly first."""
    reach_km = network.distances_km(stretch)
    inside = sorted(range(1, len(stretch) - 1), key=lambda visit: abs(reach_km[visit] - reach_km[-1] / 2))
    return [stretch[visit] for visit in inside]


def _faster(study: Study, stretch: Sequence[str]) -> Change:
    """Limits rise and known running times fall. Trains keep their own top speeds."""
    gain, name = study.settings.changes.speed_gain, span(stretch[0], stretch[-1])
    steps = {*pairwise(stretch), *pairwise(stretch[::-1])}
    raise_limits = edits.of_sections(stretch, partial(scaling.with_higher_limits, factor=1 + gain))

    def edit(before: Study) -> Study:
        return scaling.with_shorter_times(before, raise_limits(before), 1 / (1 + gain), steps)

    return Change("speed", name, f"Raise the speed on {name} by {gain:.0%}", edit)


def _closer_signals(study: Study, stretch: Sequence[str]) -> Iterator[Change]:
    """Headways are cut, and blocks are halved."""
    cut, name = study.settings.changes.separation_cut, span(stretch[0], stretch[-1])

    def closer(section: Section) -> Section:
        if section.headway_s:
            return section.with_headways(lambda headway_s: headway_s * (1 - cut))
        if _lists_signals(section):
            return section_with(section, list(in_middles(section)))
        return replace(section, blocks=2 * (section.blocks or 1))

    if not (sections := _without_system(study, stretch)):
        return
    edit = edits.of_these_sections(sections, closer)
    if len(sections) < len(stretch) - 1:
        name = stretches.where(study.network, sections)
    if any(section.headway_s for section in sections):
        yield Change("headway", name, f"Cut the headway on {name} by {cut:.0%}", edit)
    elif len(sections) > 1 or _lists_signals(sections[0]):
        yield Change("blocks", name, f"Halve each block on {name}", edit)
    else:
        yield Change("blocks", name, f"Divide {name} into {closer(sections[0]).blocks} blocks", edit)
