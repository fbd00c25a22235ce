"""A file's links on the trains that an import has made. One that cannot be kept is named, with the reason."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from networks.conflicts import find_conflicts
from networks.errors import some
from networks.exchange.drafts.links import DraftLinks, LostLink, StatedLink
from networks.exchange.imported import Imported, reading_problems
from networks.model.links import CONNECTION, Link
from networks.model.trains import Train
from networks.study import Study

# A trip that falls into several trains gives the later ones a number.
_NUMBERS = re.compile(r"( \(\d+\))+$")
# The header is row 1.
_FIRST_ROW = 2


class _Call(NamedTuple):
    train: Train
    time_s: int


def with_links(imported: Imported, links: DraftLinks) -> Imported:
    if not (links.stated or links.lost):
        return imported
    study = imported.study
    finder = _Finder(study, links)
    kept: dict[tuple[str, str, str], Link] = {}
    guessed_waits = set()
    lost = list(links.lost)
    # Where the file says two things of the same trains, the stronger counts, and then the one that guesses nothing.
    for stated in sorted(links.stated, key=lambda stated: (stated.kind == CONNECTION, stated.is_wait_assumed)):
        link = finder.link(stated)
        if isinstance(link, str):
            lost.append(LostLink(stated.train, stated.to_train, stated.station, stated.kind, link))
        elif kept.setdefault((link.train, link.to_train, link.station), link) is link and stated.is_wait_assumed:
            guessed_waits.add(link)
    study = replace(study, links=tuple(kept.values()))
    while refused := _refused(study) or _in_the_way(study):
        study = replace(study, links=tuple(filter(None, (_weakened(link, refused) for link in study.links))))
        lost += [_lost(link, reason) for link, reason in refused.items()]
    lost = list(dict.fromkeys(lost))
    notes = _notes(guessed_waits.intersection(study.links), lost)
    assumed = study.settings.assumed + ("links.max_wait_s",) * (not guessed_waits.isdisjoint(study.links))
    marked = {"assumed": tuple(dict.fromkeys(assumed)), "notes": " ".join([study.settings.notes, *notes]).strip()}
    return replace(
        imported,
        study=replace(study, settings=study.settings.model_copy(update=marked)),
        notes=(*imported.notes, *notes),
        lost_links=pd.DataFrame(lost, columns=list(LostLink._fields)),
    )


class _Finder:
    def __init__(self, study: Study, links: DraftLinks) -> None:
        self._links = links
        self._trains: dict[str, list[Train]] = defaultdict(list)
        for train in study.trains:
            self._trains[_NUMBERS.sub("", train.name)].append(train)

    def link(self, stated: StatedLink) -> Link | str:
        """Or else why there can be none."""
        on_line = self._links.stations
        station = stated.station if on_line is None else on_line.get(stated.station)
        if station is None:
            return "the station is not on the line"
        arrivals = (
            _Call(train, time_s)
            for train in self._made_of(stated.train)
            for name, time_s in zip(train.stations[1:], train.arrivals_s[1:], strict=True)
            if name == station
        )
        departures = (
            _Call(train, time_s)
            for train in self._made_of(stated.to_train)
            for name, time_s in zip(train.stations[:-1], train.departures_s, strict=False)
            if name == station
        )
        arrival, departure = _nearest(arrivals, stated.arrives_s), _nearest(departures, stated.leaves_s)
        if not arrival:
            return f"{stated.train} does not arrive there in the study"
        if not departure:
            return f"{stated.to_train} does not leave there in the study"
        if arrival.train is departure.train:
            return "the two run as one train in the study"
        if (missing_s := arrival.time_s + stated.min_s - departure.time_s) > 0:
            return f"in the study's timetable, {stated.to_train} leaves {missing_s:g} s too soon for it"
        return Link(arrival.train.name, departure.train.name, station, stated.kind, stated.min_s, stated.max_wait_s)

    def _made_of(self, trip: str) -> list[Train]:
        names = (trip, *self._links.carriers.get(trip, ()))
        return [
            train for name in names for train in self._trains[_NUMBERS.sub("", name)] if train.name.startswith(name)
        ]


def _nearest(calls: Iterable[_Call], time_s: int) -> _Call | None:
    return min(calls, key=lambda call: abs(call.time_s - time_s), default=None)


def _refused(study: Study) -> dict[Link, str]:
    """What the reader says of each link that it would not take, without its remedy."""
    problems = reading_problems(study) if study.links else ()
    return {
        study.links[problem.row - _FIRST_ROW]: problem.message.rpartition(". ")[0] or problem.message
        for problem in problems
        if problem.row and problem.file.startswith("links")
    }


def _in_the_way(study: Study) -> dict[Link, str]:
    """Coupled trains hold a track from the first arrival to the last departure, which another train may need."""
    couplings = [link for link in study.links if link.is_coupling]
    if not couplings:
        return {}
    apart = {(own.place, own.time_s) for own in find_conflicts(replace(study, links=()), study.trains)}
    added = [own for own in find_conflicts(study, study.trains) if (own.place, own.time_s) not in apart]
    met = {(own.place, name) for own in added for name in (own.train, *own.other_train.split("|"))}
    return {
        link: "the station has no track free for the portions to stand on meanwhile"
        for link in couplings
        if (link.station, link.train) in met or (link.station, link.to_train) in met
    }


def _weakened(link: Link, refused: Mapping[Link, str]) -> Link | None:
    """Portions that cannot share a track can still wait for one another."""
    if link not in refused:
        return link
    return replace(link, kind=CONNECTION) if link.is_coupling else None


def _lost(link: Link, reason: str) -> LostLink:
    instead = ", so it is kept only as a connection that always waits" if link.is_coupling else ""
    return LostLink(link.train, link.to_train, link.station, link.kind, reason + instead)


def _notes(guessed_waits: set[Link], lost: list[LostLink]) -> list[str]:
    notes = []
    if guessed_waits:
        limits = " or ".join(f"{wait_s:g} s" for wait_s in sorted({link.max_wait_s or 0 for link in guessed_waits}))
        notes.append(
            f"Connections for which the file does not say how long the train waits: {len(guessed_waits):,}. "
            f"Their max_wait_s of {limits} is assumed."
        )
    if lost:
        notes.append(f"Links that could not be kept as they are stated: {len(lost):,} ({some(list(map(str, lost)))}).")
    return notes
