"""Trains from train parts.

A train is a sequence of stages, each run by one part or by several coupled. If the stage from B to C of a train
from A to D does not run on the day, what remains is two journeys: A to B, and C to D.
"""

import datetime as dt
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

from networks.clock import DAY_S
from networks.errors import some
from networks.exchange.drafts.draft import Call, Draft, Trip
from networks.exchange.railml import times
from networks.exchange.railml.calls import CallReader
from networks.exchange.railml.days import OperatingDays
from networks.exchange.railml.document import in_sequence, is_true, name_of
from networks.exchange.railml.infrastructure import Infrastructure
from networks.files.sheets.sheet import tidy

_PATH_WITHDRAWN = {"cancelled": "its path is cancelled", "notAvailable": "its path is not available"}


class _Stage(NamedTuple):
    """Parts that run coupled. `withdrawn` is the reason, if the train says that they do not run."""

    parts: list[Element]
    withdrawn: str | None = None


class _Leg(NamedTuple):
    """A part with its times from the start of the train's operating day. Its own is `lag_days` later."""

    part: Element
    calls: list[Call]
    lag_days: int


class _JoinedParts(NamedTuple):
    kind: str
    calls: list[Call]
    parts: list[Element]  # with those that are coupled to them


class RailmlTimetable:
    """After `add_trains`, `trips` has those of the draft that each part runs in."""

    def __init__(self, root: Element, infrastructure: Infrastructure, calendar: OperatingDays, draft: Draft) -> None:
        self._root = root
        self._infrastructure = infrastructure
        self._calendar = calendar
        self._draft = draft
        self.trips: dict[Element, list[Trip]] = {}
        self._overnight: list[str] = []
        self._kinds = _kinds(root)
        self._reader = CallReader(root, infrastructure, draft)

    def add_trains(self, day: dt.date | None) -> None:
        for name, stages in _trains(self._root):
            try:
                self._add_train(name, self._not_withdrawn(name, stages, day), day)
            except ValueError as error:
                if any(self._operates(part, day) for stage in stages for part in stage.parts):
                    self._draft.left_out.append((name, str(error).rstrip(".")))
        if self._overnight:
            self._draft.notes.append(
                f"These trains also set out before {day} and run into it; those runs were left out: "
                f"{some(self._overnight, 12)}."
            )

    def _operates(self, part: Element, day: dt.date | None) -> bool:
        return day is None or self._calendar.operates(part, day)

    def _not_withdrawn(self, name: str, stages: list[_Stage], day: dt.date | None) -> list[list[Element]]:
        """The parts of each stage that may run. The others are reported."""
        kept: list[list[Element]] = []
        reasons = {}
        for stage in stages:
            kept.append([])
            for part in stage.parts:
                reason = stage.withdrawn or _cancellation(part)
                if not reason and self._calendar.never_operates(part):
                    reason = "its operating period has no day"
                if not reason:
                    kept[-1].append(part)
                elif self._operates(part, day):
                    reasons[part.get("id")] = reason
        if any(kept):
            self._draft.left_out += [(f"{name}, part {key}", reason) for key, reason in reasons.items()]
        elif reasons:
            self._draft.left_out.append((name, next(iter(reasons.values()))))
        return kept

    def _add_train(self, name: str, stages: list[list[Element]], day: dt.date | None) -> None:
        legs = self._legs(stages)
        for journey in self._journeys(legs, day):
            if trip := self._draft.add(name, journey.kind, journey.calls):
                for part in journey.parts:
                    self.trips.setdefault(part, []).append(trip)
        if day and self._runs_into(legs, day):
            self._overnight.append(name)

    def _runs_into(self, legs: list[list[_Leg]], day: dt.date) -> bool:
        """Whether a journey that set out on an earlier day is still under way."""
        days = [time // DAY_S for stage in legs for leg in stage for time in _times_s(leg.calls)]
        for back in range(1, max(days, default=0) - min(days, default=0) + 1):
            for journey in self._journeys(legs, _later(day, -back)):
                if max(_times_s(journey.calls), default=0) > back * DAY_S:
                    return True
        return False

    def _journeys(self, legs: list[list[_Leg]], day: dt.date | None) -> Iterator[_JoinedParts]:
        """A journey that sets out on day 1 of its train belongs to the operating day before `day`."""
        for start_day in sorted({_start_day(leg.calls) for stage in legs for leg in stage}):
            operating_day = _later(day, -start_day)
            running = [self._running(stage, operating_day) for stage in legs]
            for _, group in groupby(running, key=bool):
                stages = list(filter(None, group))
                run = [stage[0] for stage in stages]
                calls = [call for leg in run for call in self._stopping(leg, operating_day)]
                if run and _start_day(calls) == start_day:
                    parts = [leg.part for stage in stages for leg in stage]
                    yield _JoinedParts(self._kind(run), _from_midnight(calls, start_day), parts)

    def _running(self, stage: list[_Leg], day: dt.date | None) -> list[_Leg]:
        return [leg for leg in stage if self._operates(leg.part, _later(day, leg.lag_days))]

    def _stopping(self, leg: _Leg, day: dt.date | None) -> list[Call]:
        """A stop with an operating period of its own is passed on other days."""
        calls = []
        own_day = _later(day, leg.lag_days)
        for point, call in zip(self._reader.points(leg.part), leg.calls, strict=True):
            stop = point.find("stopDescription[@operatingPeriodRef]")
            if own_day and stop is not None and not self._calendar.has_day(stop.get("operatingPeriodRef"), own_day):
                call = call._replace(stops=False)
            calls.append(call)
        return self._infrastructure.with_stations_passed(times.with_passing_times(calls))

    def _legs(self, stages: list[list[Element]]) -> list[list[_Leg]]:
        legs: list[list[_Leg]] = []
        previous = None
        for parts in stages:
            legs.append([self._leg(part, previous) for part in parts])
            previous = next(iter(legs[-1]), previous)
        return legs

    def _leg(self, part: Element, previous: _Leg | None) -> _Leg:
        """A part after midnight may count its days afresh, if it has an operating period of its own."""
        calls = times.shifted(times.unwrapped(self._reader.calls(part)), self._calendar.day_offset(part))
        if previous is None or not _times_s(previous.calls) or not _times_s(calls):
            return _Leg(part, calls, lag_days=0)
        days = max(0, round((_times_s(previous.calls)[-1] - _times_s(calls)[0]) / DAY_S))
        same_period = self._calendar.period_of(part) is self._calendar.period_of(previous.part)
        return _Leg(part, times.shifted(calls, days), lag_days=previous.lag_days if same_period else days)

    def _kind(self, run: list[_Leg]) -> str:
        return next(filter(None, (self._kinds[leg.part] for leg in run)), "")


def _kinds(root: Element) -> dict[Element, str]:
    """Each part's own category, or else that of a train's stage that it runs in, or else its formation."""
    names = {
        element.get("id", ""): tidy(element.get("name") or element.get("code") or element.get("id", ""))
        for tag in ("category", "formation")
        for element in root.iter(tag)
    }
    of_stage: dict[str | None, str] = {}
    for train in _operational_first(root):
        for step in train.iterfind("trainPartSequence[@categoryRef]"):
            for ref in step.iter("trainPartRef"):
                of_stage.setdefault(ref.get("ref"), step.attrib["categoryRef"])
    kinds = {}
    for part in root.iter("trainPart"):
        formations = [formation.get("formationRef") for formation in part.findall("formationTT")]
        references = [part.get("categoryRef"), of_stage.get(part.get("id")), *formations]
        kinds[part] = next((names[key] for key in references if key and key in names), "")
    return kinds


def _operational_first(root: Element) -> list[Element]:
    return sorted(root.iter("train"), key=lambda train: (train.get("type") != "operational", _is_cut(train)))


def _trains(root: Element) -> Iterator[tuple[str, list[_Stage]]]:
    """Each part counts once: in an operational train before a commercial one, and in one that runs before one that
    does not. A part that no train names is a train of its own.
    """
    left = {part.get("id"): part for part in root.iter("trainPart")}
    for train in _operational_first(root):
        stages = []
        for step in in_sequence(train.findall("trainPartSequence")):
            parts = [left.pop(ref.get("ref")) for ref in step.iter("trainPartRef") if ref.get("ref") in left]
            stages.append(_Stage(parts, _withdrawal(train, step)))
        if own := [part for stage in stages for part in stage.parts]:
            yield name_of(train, own[0]), stages
    for part in left.values():
        yield name_of(part), [_Stage([part])]


def _cancellation(element: Element) -> str | None:
    return "it is cancelled" if is_true(element, "cancellation") else None


def _withdrawal(train: Element, step: Element) -> str | None:
    return _cancellation(train) or _PATH_WITHDRAWN.get(step.get("pathStatus", ""))


def _is_cut(train: Element) -> bool:
    return any(_withdrawal(train, step) for step in train.findall("trainPartSequence"))


def _later(day: dt.date | None, days: int) -> dt.date | None:
    return None if day is None else day + dt.timedelta(days)


def _times_s(calls: list[Call]) -> list[int]:
    return [time for call in calls for time in call.times_s]


def _start_day(calls: list[Call]) -> int:
    """The day on which the train leaves its first station, which it may have reached the day before."""
    return next((call.times_s[-1] // DAY_S for call in calls if call.times_s), 0)


def _from_midnight(calls: list[Call], start_day: int) -> list[Call]:
    """From the first point with a time to the last, on the clock of the day on which the train sets out."""
    timed = [n for n, call in enumerate(calls) if call.times_s]
    if not timed:
        return calls
    first, *rest = times.shifted(calls[timed[0] : timed[-1] + 1], -start_day)
    if first.times_s[0] < 0:
        first = first._replace(arrival_s=None)
    return [first, *rest]
