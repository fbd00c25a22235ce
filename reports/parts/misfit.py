"""A timetable that really runs is evidence. Where a study says that it cannot run, the study is what is in doubt."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import pandas as pd

from networks.errors import listed, some
from networks.exchange.known_line.unserved import unserved_in
from networks.study import Study
from reports.words import counted

if TYPE_CHECKING:  # The conflict check uses this too, and need not load the solvers.
    from capacity.line.auditing import Audit

# An answer under this share of a service that runs is more than the caution of a recommended reserve.
_WELL_UNDER = 0.9


def of_audit(result: "Audit") -> str:
    """A sentence that says what does not fit and what to check, or nothing if all fits."""
    headroom = result.headroom
    if len(conflicts := result.conflicts_apart_from_works):
        return f"The inputs do not fit: {_conflicts(result.study, conflicts)}."
    if not result.study.trains or (headroom.growth or 0) >= _WELL_UNDER:
        return ""
    suspects = _spacing_at(result.study, result.practical.stretch)
    if headroom.limited_by == "delays":
        suspects.append("the delays")
    if headroom.limited_by == "occupancy":
        suspects.append("whether the line is meant to be this full (quality.max_occupancy)")
    return (
        "The inputs do not fit: today's timetable runs more trains than this study allows, so check "
        f"{listed(suspects)} before you quote a figure."
    )


def of_comparison(studies: Sequence[Study], rows: Sequence[dict[Any, Any]]) -> str:
    """The same for the rows of a comparison."""
    doubts = []
    for study, row in zip(studies, rows, strict=True):
        conflicts = row["conflicts_apart_from_works"] if study.closures else row["conflicts"]
        if conflicts:
            doubts.append(f"the timetable of {row['study']} has {counted(int(conflicts), 'conflict')}")
        elif unserved_in(study).lacks_trains:
            doubts.append(f"the timetable of {row['study']} seems to lack trains")
        elif study.trains and row["growth"] < _WELL_UNDER:
            doubts.append(f"{row['study']} runs more trains than its figure")
    return f"The inputs do not fit: {some(doubts, 3)}, and an audit says what to check." if doubts else ""


def has_assumed_braking(study: Study) -> bool:
    """A signalling system fills in a braking rate, and stops then cost time that the timetable may not allow."""
    return study.has_signalling and any("brake_ms2" in kind.assumed for kind in study.types)


def _conflicts(study: Study, conflicts: pd.DataFrame) -> str:
    place = conflicts["place"].value_counts(sort=False).idxmax()
    is_too_fast = conflicts.loc[conflicts["place"] == place, "other_train"].eq("").all()
    suspects = "the speeds and least times" if is_too_fast else "the tracks, headways and separation"
    if is_too_fast and has_assumed_braking(study):
        suspects = f"the assumed braking, {suspects}"
    where = "at" if conflicts["place"].nunique() == 1 else "most often at"
    return (
        f"today's timetable has {counted(len(conflicts), 'conflict')}, {where} {place}, so check {suspects} there, and "
        "the trains' times, before you quote a figure"
    )


def _spacing_at(study: Study, place: tuple[str, ...]) -> list[str]:
    """The inputs that keep trains apart at the place that limits."""
    if len(place) == 1:
        return [f"the tracks, turning time and margins at {place[0]}"]
    sections = [study.network.section(*step) for step in pairwise(place)]
    longest = max(sections, key=lambda section: section.headway_s or 0)
    if longest.is_single:
        return ["the loops", f"the separation of {study.settings.operation.separation_s:g} s"]
    if not longest.headway_s:
        return ["the signals", f"the separation of {study.settings.operation.separation_s:g} s"]
    return [f"the {'guessed ' if 'headway_s' in longest.assumed else ''}headway of {longest.headway_s:g} s"]
