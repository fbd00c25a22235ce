"""A draft to a study, with every guess marked as one."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import pandas as pd

from networks.errors import Problem, StudyError, some
from networks.exchange.drafts import inferring, stated, timing
from networks.exchange.drafts.changes import FOR_CROSSING, changed_times
from networks.exchange.drafts.cleaning import clean
from networks.exchange.drafts.draft import Draft, Pair
from networks.exchange.drafts.merging import GuessedTrack
from networks.exchange.drafts.rounding import with_separation
from networks.exchange.drafts.single_track import single_lines
from networks.exchange.drafts.usual_delays import service_of, with_usual_delays
from networks.exchange.drafts.waits import with_waits
from networks.exchange.imported import Imported, require_readable
from networks.exchange.linking import with_links
from networks.model import limits
from networks.model.network import Network, Section, Station, span
from networks.model.settings import Settings
from networks.model.trains import Train
from networks.study import Study

_LONGEST_MINIMUM_DWELL_S = 60
_USUAL_TRACKS = 2


def study_from(draft: Draft, tracks: int | None, infrastructure: Study | None = None) -> Imported:
    """Put a draft's trains on known `infrastructure`, or else on track that is guessed from them."""
    if infrastructure is not None and tracks is not None:
        raise StudyError(Problem("--tracks", "the infrastructure states the tracks. Leave out one of the two."))
    if infrastructure is None:
        imported = _on_guessed_track(draft, tracks)
    else:
        # Loaded only here, as it would add a hundredth to the time of a small import without it.
        from networks.exchange.known_line.building import study_on

        _require_trains(draft)
        imported = study_on(draft, infrastructure)
    imported = with_links(imported, draft.links)
    require_readable(imported.study, draft.source)
    return imported


def _on_guessed_track(draft: Draft, tracks: int | None) -> Imported:
    clean(draft)
    _require_trains(draft)
    _check(draft, tracks)
    track, step_s = GuessedTrack(draft), timing.rounding_s(draft)
    if points := [point for line in track.shared_lines for point in line.points]:
        draft.notes.append(
            f"Only one direction is timed at each of {some(points, 12)}. They are taken to lie on the line that both "
            "use, in the order that their times suggest."
        )
    published = timing.trains_of(draft, track)
    counts = _section_tracks(draft, track, published, tracks)
    waiting, waits = with_waits(published, {pair for pair, count in counts.items() if count == 1}, step_s)
    if waits:
        draft.notes.append(
            "Where one time is printed, these trains are taken to arrive earlier and wait to be crossed or "
            f"overtaken: {some(waits, 12)}."
        )
    types = tuple(dict.fromkeys(train.type for train in waiting))
    study = Study(_network(draft, track, waiting, counts), types, trains=tuple(waiting))
    study = inferring.with_crossings(study, step_s)
    study = inferring.with_parallel_tracks(study)
    study = inferring.with_platforms(study, draft.platform_counts())
    study = inferring.with_loops_at_ends(study)
    study = inferring.without_short_cantons(study)
    _note_added_tracks(draft, study.network, counts)
    trains = with_separation(waiting, study.network, step_s)
    changes = changed_times(draft, track, waiting, {FOR_CROSSING: trains})
    if len(changes):
        draft.notes.append(f"Published times changed: {len(changes):,}. The table changed_times lists them.")
    study = replace(
        study,
        run_times=timing.run_times(trains, step_s, timing.approximate_calls(draft)),
        trains=tuple(trains),
        settings=Settings(name=draft.name, assumed=("run_times", "operation.separation_s")),
    )
    study = stated.with_minimum_runs(study, draft, track)
    study = replace(study, settings=with_usual_delays(study.settings, service_of(study)))
    study = inferring.with_signalling(inferring.with_turns(study))
    study = stated.with_signals(study, draft)
    if draft.keeps_platforms:
        study = stated.with_platforms(study, draft)
    study = replace(study, settings=study.settings.model_copy(update={"notes": _notes(draft)}))
    return Imported(study, pd.DataFrame(draft.left_out, columns=["trip", "reason"]), tuple(draft.notes), changes)


def _section_tracks(draft: Draft, track: GuessedTrack, trains: list[Train], tracks: int | None) -> dict[Pair, int]:
    """What the file states, or else what the user does, or else what the timetable suggests."""
    counts = dict.fromkeys(map(Pair, track.graph.edges), tracks or _USUAL_TRACKS)
    for line in single_lines(track.graph, trains, timing.rounding_s(draft)):
        unstated = set(map(Pair, pairwise(line))) - draft.section_tracks.keys()
        if not unstated or tracks == 1:
            continue
        finding = f"{span(line[0], line[-1])} looks single: opposing trains meet at its stations, and never between."
        if tracks is None:
            counts |= dict.fromkeys(unstated, 1)
            draft.notes.append(f"{finding} It is taken as single track; if it is not, give --tracks.")
        else:
            draft.notes.append(f"{finding} It has {tracks} tracks, as --tracks says.")
    return counts | draft.section_tracks


def _note_added_tracks(draft: Draft, network: Network, counts: dict[Pair, int]) -> None:
    added = [
        f"{span(section.start, section.end)} ({section.tracks})"
        for section in network.sections
        if section.tracks > counts[Pair((section.start, section.end))]
    ]
    if added:
        draft.notes.append(f"Trains meet or run side by side, so these sections get more tracks: {some(added, 12)}.")


def _notes(draft: Draft) -> str:
    notes = [
        *draft.notes,
        f"Imported from {draft.source}. Its tracks, headways and separation are the least that the timetable needs, "
        "or usual values; the real line may have more.",
        *draft.left_out_note(),
    ]
    return " ".join(notes)


def _require_trains(draft: Draft) -> None:
    if not draft.trips:
        reasons = some([f"{name}: {why}" for name, why in draft.left_out])
        remedy = reasons or " ".join(draft.notes).rstrip(".") or "Check that it holds a timetable"
        raise StudyError(Problem(draft.source, f"has no train that can be used. {remedy}."))


def _check(draft: Draft, tracks: int | None) -> None:
    stations = {call.station for trip in draft.trips for call in trip.calls}
    problem = None
    if tracks is not None and tracks not in range(1, limits.MAX_TRACKS + 1):
        problem = f"a line cannot have {tracks} tracks. Give from 1 to {limits.MAX_TRACKS}."
    elif len(stations) > limits.MAX_STATIONS:
        problem = f"has {len(stations):,} stations; the limit is {limits.MAX_STATIONS:,}. Import fewer routes."
    elif sum(len(trip.calls) for trip in draft.trips) > limits.MAX_TIMETABLE_ROWS:
        problem = f"has more than the limit of {limits.MAX_TIMETABLE_ROWS:,} timetable rows. Import fewer routes."
    if problem:
        raise StudyError(Problem(draft.source, problem))


def _network(draft: Draft, track: GuessedTrack, trains: list[Train], tracks: dict[Pair, int]) -> Network:
    """Stations and sections are listed along the line, from one end."""
    graph = track.graph
    dwells_s: dict[str, list[int]] = defaultdict(list)
    for train in trains:
        for name, comes, leaves in zip(
            train.stations[1:-1], train.arrivals_s[1:], train.departures_s[1:], strict=False
        ):
            if leaves > comes or name in train.calls:
                dwells_s[name].append(leaves - comes)
    order = list(nx.edge_dfs(graph, sorted(graph, key=lambda name: graph.degree[name] != 1)))
    sections = []
    for a, b in order:
        pair = Pair((a, b))
        is_measured = track.is_measured(a, b) and pair not in draft.doubtful_km
        assumed = ("tracks",) * (pair not in draft.section_tracks) + ("length_km",) * (not is_measured)
        section = Section(a, b, graph.edges[a, b]["km"], tracks[pair], assumed=assumed)
        if own := draft.stated_sections.get((a, b)):
            assumed += ("speed_kmh",) * ("speed_kmh" in own.assumed)
            section = replace(section, speed_kmh=own.speed_kmh, profile=own.profile, assumed=assumed)
        sections.append(section)
    stated_s = stated.minimum_dwells_s(draft)
    stations = []
    for name in dict.fromkeys(name for step in order for name in step):
        lat, lon = draft.places.get(name, (None, None))
        is_guessed = bool(dwells_s[name]) and name not in stated_s
        dwell_s = float(min(*dwells_s[name], _LONGEST_MINIMUM_DWELL_S)) if is_guessed else stated_s.get(name)
        assumed = ("tracks",) * (name not in draft.station_tracks) + ("min_dwell_s",) * is_guessed
        stations.append(
            Station(name, tracks=draft.station_tracks.get(name), min_dwell_s=dwell_s, lat=lat, lon=lon, assumed=assumed)
        )
    return Network(stations, sections)
