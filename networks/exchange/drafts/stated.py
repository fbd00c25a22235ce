"""What a file states about its line and its trains, put in the place of what an import would guess."""

from collections import defaultdict
from collections.abc import Container, Iterable
from dataclasses import replace
from itertools import pairwise

from networks.clock import round_up
from networks.conflicts import Conflict, find_conflicts
from networks.errors import some
from networks.exchange.drafts import timing
from networks.exchange.drafts.draft import Draft
from networks.model.network import Network, Platform, Section, span
from networks.model.provenance import with_mapped_speeds
from networks.model.trains import Train, TrainType
from networks.running.known_times import KnownTimes, gives_way
from networks.running.running_times import Running
from networks.study import Study

# A run is named by its two stations and the type of train.
_RunTimes = dict[tuple[str, str, str], float]


def minimum_dwells_s(draft: Draft) -> dict[str, float]:
    """A station has one shortest stop, so it is the least that any train states there."""
    stated_s: dict[str, set[float]] = defaultdict(set)
    for trip in draft.trips:
        for call in trip.calls:
            if call.stops and call.min_dwell_s is not None:
                stated_s[call.station].add(call.min_dwell_s)
    if differing := [station for station, dwells_s in stated_s.items() if len(dwells_s) > 1]:
        draft.notes.append(f"Trains state different shortest stops at these, and the least is kept: {some(differing)}.")
    return {station: min(dwells_s) for station, dwells_s in stated_s.items()}


def with_minimum_runs(study: Study, draft: Draft, ways: timing.Ways) -> Study:
    """The file's minimum running times for the guessed ones. A guess is no quicker than the speed limits allow.

    The timetable has the last word: no minimum is longer than a train of that type is given.
    """
    stated_s = _stated_runs_s(study, draft, ways)
    limits_s = _runs_at_the_limit_s(study.network)
    if not stated_s and not limits_s:
        return study
    runs_s: _RunTimes = {}
    outrun: dict[str, None] = {}
    for run, quickest_s in _quickest_s(study.trains).items():
        start, end, kind = run
        guess_s = study.running.known_s(TrainType(kind), start, end) or quickest_s
        least_s = stated_s.get(run) or limits_s.get((start, end), 0)
        runs_s[run] = min(least_s if run in stated_s else max(guess_s, least_s), quickest_s)
        if least_s > quickest_s + timing.rounding_s(draft) * (run not in stated_s):
            outrun[f"{span(start, end)} ({kind})"] = None
    if outrun:
        draft.notes.append(
            "Trains are timed quicker than the file's minimum running times or speed limits allow, so their own "
            f"times are taken: {some(list(outrun), 12)}."
        )
    assumed = tuple(key for key in study.settings.assumed if key != "run_times" or runs_s != stated_s)
    settings = study.settings.model_copy(update={"assumed": assumed})
    return _with_open_limits(replace(study, run_times=_for_every_type(runs_s, study, limits_s), settings=settings))


def _with_open_limits(study: Study) -> Study:
    """A limit that the timetable beats is recorded as the file's word, so that it does not overrule the times."""
    network = study.network
    beaten = [
        with_mapped_speeds(section)
        for section in network.sections
        if any(gives_way(network, study.run_times, kind, *step) for kind in study.types for step in section.steps)
    ]
    return replace(study, network=network.changed(sections=beaten)) if beaten else study


def _stated_runs_s(study: Study, draft: Draft, ways: timing.Ways) -> _RunTimes:
    """The least that any train of a type states. A run over several sections is shared out by their weights."""
    kinds = {kind.name.casefold(): kind.name for kind in study.types}
    runs_s: _RunTimes = {}
    for trip in draft.trips:
        for call, following in pairwise(trip.calls):
            if not call.min_run_s:
                continue
            weights = {step: ways.weight(*step) for step in pairwise(ways.path(call.station, following.station))}
            for (start, end), weight in weights.items():
                run = (start, end, kinds[trip.type.casefold()])
                run_s = float(max(round(call.min_run_s * weight / sum(weights.values())), 1))
                runs_s[run] = min(run_s, runs_s.get(run, run_s))
    return runs_s


def _runs_at_the_limit_s(network: Network) -> dict[tuple[str, str], float]:
    running = Running(network, {})
    return {
        step: float(round_up(running.weight(TrainType(), *step)))
        for section in network.sections
        if section.speed_kmh
        for step in ((section.start, section.end), (section.end, section.start))
    }


def _quickest_s(trains: Iterable[Train]) -> _RunTimes:
    quickest_s: _RunTimes = {}
    for train in trains:
        for leg, (start, end) in enumerate(pairwise(train.stations)):
            run, run_s = (start, end, train.type.name), float(train.arrivals_s[leg + 1] - train.departures_s[leg])
            quickest_s[run] = min(run_s, quickest_s.get(run, run_s))
    return quickest_s


def _for_every_type(runs_s: _RunTimes, study: Study, limited: Container[tuple[str, str]]) -> KnownTimes:
    """Where a type does not run, it takes the fastest one's time, or else that of the other direction.

    A section with a speed limit gets no time for all types, so that a type added later runs by the limit.
    """
    fastest_s: dict[tuple[str, str], float] = {}
    for (start, end, _), run_s in runs_s.items():
        fastest_s[start, end] = min(run_s, fastest_s.get((start, end), run_s))
    fastest_s = {(end, start): run_s for (start, end), run_s in fastest_s.items()} | fastest_s
    known: dict[tuple[str, str, str | None], float] = {}
    for (start, end), run_s in fastest_s.items():
        if (start, end) not in limited:
            known[start, end, None] = run_s
        for kind in study.types:
            own_s = runs_s.get((start, end, kind.name), run_s)
            if (start, end) in limited or own_s != run_s:
                known[start, end, kind.name] = own_s
    return known


def with_signals(study: Study, draft: Draft) -> Study:
    """The file's blocks for a guessed headway, with the separation that the timetable leaves in them.

    Blocks that are themselves in doubt give way to the headway again where the timetable does not fit them.
    """
    guessed = study.network
    signalled = [
        _with_blocks_of(section, stated)
        for section in guessed.sections
        if (stated := draft.stated_sections.get((section.start, section.end))) and stated.signalled
    ]
    if not signalled:
        return study
    study = replace(study, network=guessed.changed(sections=signalled))
    separation_s = round_up(study.settings.operation.separation_s)
    conflicts = find_conflicts(study, study.trains)
    overlaps = [conflict for conflict in conflicts if conflict.missing_s > separation_s]
    too_long = [
        guessed.section(section.start, section.end)
        for section in signalled
        if {"signals_km", "signals_back_km", "blocks"} & set(section.assumed)
        and _on_section(overlaps, section, guessed)
    ]
    if too_long:
        names = some([span(section.start, section.end) for section in too_long], 12)
        draft.notes.append(f"Trains follow closer than the file's signals allow, so a headway is assumed on: {names}.")
        study = replace(study, network=study.network.changed(sections=too_long))
        conflicts = find_conflicts(study, study.trains)
    missing_s = [conflict.missing_s for section in signalled for conflict in _on_section(conflicts, section, guessed)]
    cut_s = max((seconds for seconds in missing_s if seconds <= separation_s), default=0)
    return study.with_settings("operation", separation_s=separation_s - cut_s)


def _with_blocks_of(section: Section, stated: Section) -> Section:
    assumed = dict.fromkeys(column for column in (*section.assumed, *stated.assumed) if column != "headway_s")
    return replace(
        section,
        headway_s=None,
        blocks=stated.blocks,
        signals_km=stated.signals_km,
        signals_back_km=stated.signals_back_km,
        assumed=tuple(assumed),
    )


def _on_section(conflicts: list[Conflict], section: Section, network: Network) -> list[Conflict]:
    canton, _ = network.canton(section.start, section.end)
    ends = [(section.start, section.end), (canton.stations[0], canton.stations[-1])]
    places = [span(*step) for pair in ends for step in (pair, pair[::-1])]
    return [conflict for conflict in conflicts if any(_is_at(conflict, place) for place in places)]


def _is_at(conflict: Conflict, place: str) -> bool:
    return conflict.place == place or conflict.place.startswith(f"{place}, ")


def with_platforms(study: Study, draft: Draft) -> Study:
    """Name a station's tracks and put the trains on them, if the file names them all and no two trains clash there."""
    used = draft.platforms()
    named = {station: names for station, names in used.items() if len(names) == study.network.tracks(station) > 1}
    placed = _on_platforms(study, draft, named)
    conflicts = find_conflicts(placed, placed.trains) if named else []
    clashing = [station for station in named if any(_is_at(conflict, station) for conflict in conflicts)]
    kept = {station: names for station, names in named.items() if station not in clashing}
    if unnamed := [station for station in used if station not in kept and study.network.tracks(station) > 1]:
        draft.notes.append(
            "Trains are not tied to the file's platforms where it names only some of a station's tracks, or more than "
            f"there are, or puts two trains on one: {some(unnamed, 12)}."
        )
    return _on_platforms(study, draft, kept) if clashing else placed


def _on_platforms(study: Study, draft: Draft, named: dict[str, list[str]]) -> Study:
    stations = [
        replace(study.network.stations[station], platforms=tuple(map(Platform, names)))
        for station, names in named.items()
    ]
    calls = {trip.name: trip.calls for trip in draft.trips}
    trains = []
    for train in study.trains:
        visits: dict[str, list[str | None]] = defaultdict(list)
        for call in calls[train.name]:
            visits[call.station].append(call.platform if call.station in named else None)
        trains.append(train.on((), [visits[name].pop(0) if visits[name] else None for name in train.stations]))
    return replace(study, network=study.network.changed(stations), trains=tuple(trains))
