"""The report of `railsim import`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import pandas as pd

from capacity.line.what_if.stakes import Stake
from capacity.line.what_if.stretches import stretch_name, stretches_of
from networks.files.writer import cell_of
from networks.model.network import Network, span
from networks.study import Study
from reports.charts.drawing.layout import by_coordinates
from reports.charts.drawing.line_map import line_map
from reports.charts.drawing.strips import strips_of
from reports.charts.drawing.track_diagram import MOST_DRAWN_LOOPS, track_diagram, with_systems_named
from reports.document import Bullets, Columns, Drawing, Grid, Item, Part, Report
from reports.names import Names
from reports.parts import assumed_tracks, doubts, import_verdict
from reports.parts.conflicts import conflicts_grid
from reports.parts.import_verdict import LEAST_CHANGE, MOST_CHECKED_CALLS, Review
from reports.words import counted

_MOST_STRIPS = 16
_MOST_CONFLICTS = 30
_MOST_LOST_LINKS = 30
_MOST_CHANGED_TIMES = 30
_MOST_NAMED_UNMOVED = 6
_MOST_NAMED_TRAINS = 4


def report(review: Review, files: Mapping[str, str]) -> Report:
    """`files` names the file that each of the import's tables was saved in."""
    study = review.imported.study
    names = Names(study)
    verdict = [
        f"Imported {import_verdict.brought(review)}.",
        import_verdict.missing_trains(review),
        import_verdict.line_in_brief(study.network),
        import_verdict.chosen_date(review),
        import_verdict.misfits(review),
        doubts.verdict(review.imported.doubtful),
        import_verdict.first_to_confirm(review),
    ]
    parts = [
        Part("Map", _map(review, names)),
        Part("Track diagram", _track_diagram(study, names)),
        Part("What to confirm first", _to_confirm(review)),
        Part("Notes", [Bullets(review.imported.notes)] if review.imported.notes else []),
        Part("Changes that the timetable called for", _revisions(review, files)),
        Part("Conflicts", _conflicts(review)),
        Part("Published times changed", _changed_times(review, files)),
        Part("Trips left out", _left_out(review)),
        Part("Links not kept as stated", _lost_links(review, files)),
        Part("Stations that are not on the line", _unmatched(review)),
    ]
    return Report(
        command="import",
        title="Import",
        study=_without_notes(study, review.imported.notes),
        verdict=[sentence for sentence in verdict if sentence],
        summary={},
        tables={},
        parts=[part for part in parts if part.items],
        headline=_headline(review),
        settings=("operation", "delays"),
    )


def _without_notes(study: Study, notes: tuple[str, ...]) -> Study:
    """The study repeats the import's notes among its own, which the assumptions show."""
    rest = study.settings.notes or ""
    for note in notes:
        rest = rest.replace(note, "")
    return replace(study, settings=study.settings.model_copy(update={"notes": " ".join(rest.split())}))


def _headline(review: Review) -> list[tuple[str, str]]:
    study = review.imported.study
    tiles = [
        (f"{sum(section.length_km for section in study.network.sections):,.1f}", "km of line"),
        (f"{len(study.network.stations):,}", "stations"),
    ]
    if study.trains:
        tiles.append((f"{len(study.trains):,}", "trains"))
        if review.conflicts is not None:
            tiles.append((f"{len(review.conflicts):,}", "conflicts"))
    return [*tiles, (str(len(review.to_confirm)), "to confirm first")]


def _map(review: Review, names: Names) -> list[Item]:
    network = review.imported.study.network
    if not (km := by_coordinates(network)):
        return []
    picture = line_map(network, km, review.stakes.tightest if review.stakes else (), names.shown)
    caption = "North is up, and the line is drawn straight between stations."
    if "OpenStreetMap" in (review.imported.study.settings.notes or ""):
        caption += " Map data © OpenStreetMap contributors."
    return [Drawing([picture], caption)]


def _track_diagram(study: Study, names: Names) -> list[Item]:
    network = with_systems_named(study)
    strips = strips_of(network)
    pictures = [track_diagram(network, strip, names.shown) for strip in islice(strips, _MOST_STRIPS)]
    caption = (
        "What is assumed is orange, and dashed or in italics. Stations are at their true distance, and loops are not "
        "to scale. A dot is a signal: above the line for the other direction, where they differ. A hollow station has "
        "none. Point at anything for its values."
    )
    if any(network.tracks(name) - network.through_tracks(name) > MOST_DRAWN_LOOPS for name in network.stations):
        caption += f" At most {MOST_DRAWN_LOOPS} loops of a station are drawn."
    if any(station.platforms or station.routes for station in network.stations.values()):
        caption += " Platforms are drawn as plain loops, whatever they reach, and station routes are not drawn."
    if next(strips, None):
        caption += " Only the longest lines of the network are drawn."
    if not by_coordinates(study.network):
        caption += " There is no map, as that needs lat and lon for every station."
    return [Drawing(pictures, caption)] if pictures else []


def _to_confirm(review: Review) -> list[Item]:
    stakes = review.stakes
    if not review.imported.study.unconfirmed():
        return ["Nothing is marked as assumed."]
    if stakes is None:
        return ["The formulas give this line no capacity, so the values assumed below are not ranked."]
    items: list[Item] = [
        f"The tightest place is {stretch_name(stakes.tightest)}. Each assumed value was replaced in turn by another "
        "that is plausible, to see how far the capacity of the tightest place moves. This is an estimate by formula, "
        "good for choosing what to find out. The capacity to quote is the audit's."
    ]
    if review.to_confirm:
        items.append(_ranking(review.to_confirm, stretch_name(stakes.tightest)))
    if least := review.least_track:
        items += assumed_tracks.explanation(review.imported.study.network, least.sections)
    if unmoved := [stake.value for stake in stakes.ranked if abs(stake.change) < LEAST_CHANGE]:
        named, others = unmoved[:_MOST_NAMED_UNMOVED], unmoved[_MOST_NAMED_UNMOVED:]
        values = "; ".join([*named, f"and {len(others)} more"] if others else named)
        items.append(f"These do not move it on their own: {values}.")
    if stakes.untried:
        items.append(f"The network is large, so {counted(stakes.untried, 'value')} at emptier places went untried.")
    items.append(
        "The formulas do not see following trains on single track, overtaking, platforms, turning times, loop "
        "lengths or delays, and the audit does. "
        "To confirm a value, write it into the study and delete its name from the row's assumed cell, or from the "
        "assumed list in the settings."
    )
    return items


def _ranking(ranked: list[Stake], tightest: str) -> Grid:
    table = pd.DataFrame(ranked).drop(columns="sections")
    table["rank"] = table.index + 1
    table["value"] = [value[0].upper() + value[1:] for value in table["value"]]
    table["change"] = [round(change, 1) if change >= 1 else change for change in table["change"]]
    table["tightest"] = table["tightest"].replace(tightest, "the same")
    columns: Columns = {
        "rank": "",
        "value": "Assumed",
        "instead": "If\N{NO-BREAK SPACE}instead",
        "change": ("Capacity", "+.0%"),
        "tightest": "Tightest place then",
        "name": "In the study",
    }
    return Grid(table, columns, marked=[0], most_rows=len(table))


def _revisions(review: Review, files: Mapping[str, str]) -> list[Item]:
    if review.imported.revisions.empty:
        return []
    revisions = review.imported.revisions.astype(object).map(_in_words)
    alike = revisions.groupby(["column", "before", "after", "reason"], sort=False, as_index=False)
    shown = alike.agg({"place": partial(_places, review.imported.study.network), "trains": _some_trains})
    columns = {name: name.capitalize() for name in revisions.columns}
    return [
        "These trains really run, and could not on the line as it was given. Each change is marked as assumed.",
        Grid(shown, columns, f"Like changes share a row. {files['revisions']} has each, with its trains."),
    ]


def _places(network: Network, places: Iterable[str]) -> str:
    """Sections that adjoin are named once."""
    sections = {span(section.start, section.end): section for section in network.sections}
    stretches = stretches_of([sections[place] for place in places if place in sections])
    return ", ".join([*map(stretch_name, stretches), *(place for place in places if place not in sections)])


def _some_trains(cells: Iterable[str]) -> str:
    names = list(dict.fromkeys(name for cell in cells for name in cell.split("|")))
    return ", ".join(names[:_MOST_NAMED_TRAINS]) + " and others" * (len(names) > _MOST_NAMED_TRAINS)


def _in_words(value: Any) -> str:
    return "blank" if pd.isna(value) else str(cell_of(value))


def _conflicts(review: Review) -> list[Item]:
    conflicts = review.conflicts
    if conflicts is None:
        return [f"A timetable of over {MOST_CHECKED_CALLS:,} calls is not checked here. railsim check does that."]
    if conflicts.empty:
        return []
    first = f"The first {_MOST_CONFLICTS} are below, and " if len(conflicts) > _MOST_CONFLICTS else "The command "
    return [
        f"The timetable has {counted(len(conflicts), 'conflict')} on the imported track: times are rounded, or the "
        f"real line has more tracks. {first}railsim check lists and draws them all.",
        conflicts_grid(conflicts.head(_MOST_CONFLICTS), _MOST_CONFLICTS),
    ]


def _changed_times(review: Review, files: Mapping[str, str]) -> list[Item]:
    changed = review.imported.changed_times
    if changed.empty:
        return []
    columns = {name: name.capitalize() for name in changed.columns}
    caption = f"The published times that were changed are in {files['changed_times']}."
    return [Grid(changed, columns, caption, most_rows=_MOST_CHANGED_TIMES, open_rows=5)]


def _left_out(review: Review) -> list[Item]:
    left_out = review.imported.left_out
    if left_out.empty:
        return []
    return [Grid(left_out, {"trip": "Trip", "reason": "Reason"}, most_rows=len(left_out), open_rows=8)]


def _lost_links(review: Review, files: Mapping[str, str]) -> list[Item]:
    lost = review.imported.lost_links
    if lost.empty:
        return []
    columns: Columns = {"train": "From", "to_train": "To", "station": "At", "kind": "Kind", "reason": "Why"}
    return [Grid(lost, columns, f"All are in {files['lost_links']}.", most_rows=_MOST_LOST_LINKS)]


def _unmatched(review: Review) -> list[Item]:
    if not (stations := review.imported.unmatched):
        return []
    return [
        f"The trains also call at {counted(len(stations), 'station')} that the line does not have. If one is on the "
        "line under another name, rename it in the line's study and import again.",
        # A feed's names often hold commas, as in "Dossenheim, Nord".
        f"{'; '.join(stations)}.",
    ]
