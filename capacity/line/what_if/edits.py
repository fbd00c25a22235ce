"""One change to a line, as an edit that can be made alone or after others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

from networks.model.network import Section
from networks.resignalling.new_signals import NewSignal
from networks.study import Study

Edit = Callable[[Study], Study]


class Change(NamedTuple):
    """`action` says it in words. `cost` is None where the study gives none. It adds these `signals`.

    Resignalling has a `brief` too, such as "12 new signals" or "ETCS level 2 with 1 new signal".
    """

    kind: str
    place: str
    action: str
    edit: Edit
    cost: float | None = None
    signals: tuple[NewSignal, ...] = ()
    brief: str = ""


class Alternative(NamedTuple):
    """`instead` says it in words. It either `helps` the capacity or harms it."""

    instead: str
    edit: Edit
    helps: bool


class AssumedValue(NamedTuple):
    """`name` is its table and column, or its setting, and `value` says it in words. It bears on `sections`, if any."""

    name: str
    value: str
    sections: Sequence[Section]
    alternatives: Sequence[Alternative]


def with_changes(study: Study, changes: Iterable[Change]) -> Study:
    return reduce(lambda so_far, change: change.edit(so_far), changes, study)


def of_stations(names: Sequence[str], **values: Any) -> Edit:
    def edit(study: Study) -> Study:
        stations = [replace(study.network.stations[name], **values) for name in names]
        return replace(study, network=study.network.changed(stations))

    return edit


def of_tracks(station: str, tracks: int) -> Edit:
    return lambda study: replace(study, network=study.network.changed([study.network.with_tracks(station, tracks)]))


def of_sections(stretch: Sequence[str], change: Callable[[Section], Section]) -> Edit:
    return _of_steps(list(pairwise(stretch)), change)


def of_these_sections(sections: Iterable[Section], change: Callable[[Section], Section]) -> Edit:
    """Each is changed as earlier edits have left it."""
    return _of_steps([(section.start, section.end) for section in sections], change)


def of_values(sections: Iterable[Section], **values: Any) -> Edit:
    return of_these_sections(sections, lambda section: replace(section, **values))


def _of_steps(steps: Sequence[tuple[str, str]], change: Callable[[Section], Section]) -> Edit:
    def edit(study: Study) -> Study:
        sections = [change(study.network.section(*step)) for step in steps]
        return replace(study, network=study.network.changed(sections=sections))

    return edit
