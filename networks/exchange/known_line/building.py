"""A draft's trains on a known line. What a user typed is kept; what is assumed or mapped may be revised."""

from dataclasses import replace

import pandas as pd

from networks.errors import Problem, StudyError, nearest, some
from networks.exchange.drafts import inferring, timing
from networks.exchange.drafts.changes import FOR_CLEARANCE, FOR_RUN, FOR_STOP, changed_times
from networks.exchange.drafts.cleaning import clean
from networks.exchange.drafts.draft import Draft, Pair, Trip
from networks.exchange.drafts.passages import single_sections
from networks.exchange.drafts.usual_delays import service_of, with_usual_delays
from networks.exchange.drafts.waits import with_waits
from networks.exchange.imported import Imported
from networks.exchange.known_line.correcting import systems
from networks.exchange.known_line.correcting.explaining import conflict_notes
from networks.exchange.known_line.correcting.fitting import with_dwells
from networks.exchange.known_line.correcting.remedies import has_open_separation, with_station_tracks
from networks.exchange.known_line.correcting.revising import Reviser
from networks.exchange.known_line.correcting.revisions import Cell, Revisions, with_added_stations
from networks.exchange.known_line.correcting.speeds import Speeds
from networks.exchange.known_line.halts import with_halts
from networks.exchange.known_line.placing.cutting import Placing
from networks.exchange.known_line.placing.misplaced import with_stops_in_place
from networks.exchange.known_line.rough_times import ROUGH_STEPS_S, look_rough, with_room_for_loops
from networks.exchange.known_line.second_track import doubtful_cantons, with_second_track, with_second_track_listed
from networks.exchange.known_line.unserved import unserved_in, with_calls_noted
from networks.model.network import Network
from networks.model.settings import Settings
from networks.model.trains import Train, TrainType
from networks.study import Study

_FINDINGS = {
    "tracks": "more tracks than the line assumed at",
    "headway_s": "a closer headway, in seconds, on",
    "run_s": "less running time, in seconds, than the speed limits allow on",
}


class KnownWays:
    """The ways of a known line, on which time is shared out by its speeds."""

    def __init__(self, line: Study) -> None:
        self._running = line.running
        self._paths: dict[tuple[str, str], list[str]] = {}
        self._weights: dict[tuple[str, str], float] = {}

    def path(self, start: str, end: str) -> list[str]:
        if (start, end) not in self._paths:
            self._paths[start, end] = list(self._running.route(TrainType(), start, end))
        return self._paths[start, end]

    def weight(self, start: str, end: str) -> float:
        if (start, end) not in self._weights:
            self._weights[start, end] = self._running.weight(TrainType(), start, end)
        return self._weights[start, end]


def study_on(published: Draft, known: Study) -> Imported:
    placing = Placing(published, known.network)
    if (in_place := with_stops_in_place(published, known.network, placing.matches)) is not published:
        published, placing = in_place, Placing(in_place, known.network)
    line = with_halts(known, placing.lacking_halts, published)
    if added := [name for name in line.network.stations if name not in known.network.stations]:
        placing = Placing(published, line.network)
        published.notes.append(f"Trains call at halts that the map lacks, and these are added: {some(added, 12)}.")
    matches = placing.matches
    unusable = len(published.left_out)
    draft = placing.cut()
    clean(draft)
    if not draft.trips and len(draft.left_out) == unusable:
        raise _no_train_error(published, line, matches)
    if not draft.trips:
        draft.notes.append(f"No train of {published.source} runs on this line, so the study has no timetable.")
    unmatched = _unmatched(published.trips, matches)
    _note_matches(draft, line, matches, unmatched)
    imported = _revised(draft, line)
    # A train that is only guessed to be on the line is more likely to be on another than to need tracks of its own.
    widened = _widened(line.network, imported.study.network)
    if doubtful := _doubtful_on(widened, placing.unsure, imported.study):
        without = _revised(_without(draft, doubtful), line)
        if _widened(line.network, without.study.network) < widened:
            draft, imported = _without(draft, doubtful), without
    if look_rough(imported.study.trains, _doubled(line.network, imported.study.network)):
        imported = _on_single_track(draft, line) or imported
    else:
        imported = _on_double_track(draft, line, imported) or imported
    revisions = with_added_stations(imported.revisions, [line.network.stations[name] for name in added], draft.trips)
    return replace(imported, unmatched=tuple(unmatched), revisions=revisions)


def _on_single_track(draft: Draft, line: Study) -> Imported | None:
    """With times as rough as they must be for all trains to cross at loops, if that can be done."""
    for step_s in ROUGH_STEPS_S:
        note = (
            f"Trains meet all over the single track, so their times are taken to be up to {step_s // 120} minutes off, "
            "and are moved to cross at loops. If the line is double, give its tracks and import again."
        )
        rough = replace(draft, rounding_s=step_s, notes=[*draft.notes, note])
        imported = _revised(rough, line)
        if doubled := _doubled(line.network, imported.study.network):
            with_room = with_room_for_loops(line, doubled)
            imported = _revised(rough, with_room)
            doubled = _doubled(with_room.network, imported.study.network)
        if not doubled:
            return imported
    return None


def _on_double_track(draft: Draft, line: Study, single: Imported) -> Imported | None:
    """With a second track where one is only assumed, if that keeps published times that had to move on a `single`."""
    cantons = doubtful_cantons(line.network, single.study.network)
    if not cantons or single.changed_times.empty:
        return None
    note = (
        f"{some([canton.name for canton in cantons])} is taken to be double like the track before it, since published "
        "times would have to move on one track. If it is single, confirm its tracks and import again."
    )
    double = _revised(replace(draft, notes=[*draft.notes, note]), with_second_track(line, cantons))
    if len(double.changed_times) >= len(single.changed_times):
        return None
    return with_second_track_listed(double, single, line, cantons)


def _doubled(before: Network, after: Network) -> set[Pair]:
    return {pair for pair in _widened(before, after) if before.section(*pair).is_single}


def _widened(before: Network, after: Network) -> set[Pair]:
    return {
        Pair((new.start, new.end)) for new in after.sections if new.tracks > before.section(new.start, new.end).tracks
    }


def _doubtful_on(sections: set[Pair], unsure: set[str], study: Study) -> set[str]:
    """The `unsure` trains at either end of these sections, unless there are no others."""
    stations = frozenset().union(*sections)
    users = {train.name for train in study.trains if not stations.isdisjoint(train.stations)}
    return users & unsure if users - unsure else set()


def _without(draft: Draft, names: set[str]) -> Draft:
    kept = [trip for trip in draft.trips if trip.name not in names]
    reason = "little shows that it is on the line, and it would need more tracks, so it seems to run on another"
    left_out = [(trip.name, reason) for trip in draft.trips if trip.name in names]
    note = f"Trains left out because they would need more tracks, and may well run on another line: {len(names):,}."
    return replace(draft, trips=kept, left_out=draft.left_out + left_out, notes=[*draft.notes, note])


def _revised(draft: Draft, line: Study) -> Imported:
    """Under the line's signalling systems, unless the timetable fits better without those that are open."""
    line = systems.without_idle_systems(line)
    signalled = _fitted(draft, line)
    if any(signalled.misfit) and systems.open_systems(line):
        plain = _fitted(draft, systems.without_open_systems(line))
        if plain.misfit < signalled.misfit:
            return systems.with_systems_listed(plain.imported, line, signalled)
    return signalled.imported


def _fitted(draft: Draft, line: Study) -> systems.Fitted:
    draft = replace(draft, notes=list(draft.notes))
    ways, step_s = KnownWays(line), timing.rounding_s(draft)
    described = {kind.name.casefold(): kind for kind in line.types}
    trips = {trip.name: trip for trip in draft.trips}
    printed = []
    for train in timing.trains_of(draft, ways):
        typed = replace(train, type=described.get(train.type.name.casefold(), train.type))
        printed.append(_on_published_platforms(typed, trips[train.name], line.network))
    # A signalling system gives each type a length and a braking rate.
    printed = list(replace(line, trains=tuple(printed)).trains)
    waiting, _ = with_waits(printed, single_sections(line.network), step_s)
    stopping = [with_dwells(train, line.running) for train in waiting]

    revisions = Revisions(line)
    speeds = Speeds(line, stopping, draft, revisions)
    study = _with_published_platforms(_with_trains(line, speeds), draft, revisions)
    reviser = Reviser(inferring.with_turns(study), speeds, revisions)
    reviser.revise()
    study = replace(reviser.study, network=with_calls_noted(reviser.study.network, draft.trips))
    if finding := unserved_in(study).finding:
        draft.notes.insert(0, finding)

    moves = {FOR_STOP: stopping, FOR_RUN: speeds.trains, FOR_CLEARANCE: study.trains}
    changes = changed_times(draft, ways, waiting, moves)
    revised = revisions.table(study)
    _note_changes(draft, line, study.network, revised, changes)
    draft.notes += conflict_notes(study, reviser.conflicts, step_s)
    imported = Imported(
        study=replace(study, settings=_settings(draft, line, study)),
        left_out=pd.DataFrame(draft.left_out, columns=["trip", "reason"]),
        notes=tuple(draft.notes),
        changed_times=changes,
        revisions=revised,
    )
    return systems.Fitted(imported, reviser.conflicts)


def _with_trains(line: Study, speeds: Speeds) -> Study:
    """The line with these trains in place of its own."""
    settings = line.settings
    if has_open_separation(line):
        assumed = tuple(dict.fromkeys((*settings.assumed, "operation.separation_s")))
        settings = line.with_settings("operation", separation_s=settings.operation.separation_s).settings
        settings = settings.model_copy(update={"assumed": assumed})
    return replace(
        line,
        types=tuple(dict.fromkeys([*line.types, *(train.type for train in speeds.trains)])),
        run_times=speeds.run_times(speeds.trains),
        trains=tuple(speeds.trains),
        requests=(),
        links=(),
        incidents=tuple(incident for incident in line.incidents if incident.train is None),
        settings=settings,
        assumed=(),
        warnings=(),
        source=None,
        bases=(),
    )


def _with_published_platforms(study: Study, draft: Draft, revisions: Revisions) -> Study:
    counts = draft.platform_counts()
    for name, count in counts.items():
        station = study.network.stations[name]
        if "tracks" in station.assumed and count > study.network.tracks(name):
            users = {call.platform: trip.name for trip in draft.trips for call in trip.calls if call.station == name}
            revisions.add(Cell(name, "tracks"), f"its trains are published at {count} platforms", users.values())
            study = with_station_tracks(study, name, count)
    return study


def _unmatched(trips: list[Trip], matches: dict[str, str]) -> list[str]:
    """The stations that the line lacks, of trips that call at two of its own or more."""
    served = (trip for trip in trips if sum(call.station in matches for call in trip.calls) > 1)
    return list(dict.fromkeys(call.station for trip in served for call in trip.calls if call.station not in matches))


def _no_train_error(published: Draft, line: Study, matches: dict[str, str]) -> StudyError:
    stations = list(dict.fromkeys(call.station for trip in published.trips for call in trip.calls))
    lacking = [
        f'{name} (is it "{like}"?)' if (like := nearest(name, stations)) else name
        for name in line.network.stations
        if name not in matches.values()
    ]
    message = f'has no train that runs on "{line.name}".'
    if lacking:
        message += f" It lacks the stations {some(lacking)}. Give them the file's names, or a lat and lon."
    return StudyError(Problem(published.source, message))


def _note_matches(draft: Draft, line: Study, matches: dict[str, str], unmatched: list[str]) -> None:
    if renamed := [
        f'"{published}" is "{known}"'
        for published, known in matches.items()
        if published.casefold() != known.casefold()
    ]:
        draft.notes.append(f"Matched by a like name or by position: {some(renamed)}.")
    if unmatched:
        draft.notes.append(f"These stations are not on the line, so calls there are left out: {some(unmatched, 3)}.")
    if unknown := [name for name in line.network.stations if name not in matches.values()]:
        draft.notes.append(f"No station of the timetable matches these, so no train calls there: {some(unknown)}.")


def _on_published_platforms(train: Train, trip: Trip, network: Network) -> Train:
    """Ends are left open for a train that forms another, since both must then have one platform."""
    if not network.has_choices:
        return train
    published = {call.station: call.platform for call in trip.calls}
    platforms: list[str | None] = []
    for visit, station in enumerate(train.stations):
        neighbours = set(train.stations[max(visit - 1, 0) : visit + 2]) - {station}
        is_open = train.vehicle is not None and visit in (0, len(train.stations) - 1)
        fitting = (
            platform.name
            for platform in network.stations[station].platforms
            if platform.name.casefold() == published.get(station) and platform.serves(neighbours, train.type.length_m)
        )
        platforms.append(None if is_open else next(fitting, None))
    return train.on((), platforms)


def _note_changes(draft: Draft, line: Study, after: Network, revised: pd.DataFrame, changes: pd.DataFrame) -> None:
    for column, finding in _FINDINGS.items():
        rows = revised[revised["column"] == column]
        if places := [f"{place} ({after})" for place, after in zip(rows["place"], rows["after"], strict=True)]:
            draft.notes.append(f"The timetable needs {finding}: {some(places, 4)}.")
    if km := sum(line.network.section(*pair).length_km for pair in _doubled(line.network, after)):
        draft.notes.append(
            f"Trains meet on {km:.1f} km of single track, so either it is double or their times are rough."
        )
    if len(changes):
        draft.notes.append(f"Published times changed: {len(changes):,}. The table changed_times lists them.")
    if line.trains or line.requests:
        draft.notes.append(f'These trains take the place of the timetable and requests of "{line.name}".')


def _settings(draft: Draft, line: Study, study: Study) -> Settings:
    settings = study.settings
    assumed = list(settings.assumed)
    if study.run_times != line.run_times:
        assumed.append("run_times")
    notes = [settings.notes, f"The trains are from {draft.source}.", *draft.notes, *draft.left_out_note()]
    changes = {"name": line.name, "notes": " ".join(filter(None, notes)), "assumed": tuple(dict.fromkeys(assumed))}
    settings = settings.model_copy(update=changes)
    if settings.has_guessed_delays and study.trains:
        return with_usual_delays(settings, service_of(study))
    return settings
