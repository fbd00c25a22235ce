"""Links from a file's connections, and from the parts that pass from one train to another.

A commercial train lists the parts that one portion runs as. Where two in a row belong to different trains on the
line, the portion leaves the first for the second.
"""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple
from xml.etree.ElementTree import Element

from networks.clock import DAY_S
from networks.exchange.drafts.draft import Draft, Trip, TripCall
from networks.exchange.drafts.links import ASSUMED_WAIT_S, LostLink, StatedLink
from networks.exchange.railml import times
from networks.exchange.railml.days import OperatingDays
from networks.exchange.railml.document import in_sequence, is_true, name_of
from networks.model.links import CONNECTION, JOIN, SPLIT

# These are no longer meant to be stated as connections, but older files do.
_SAME_STOCK = ("split", "join", "turnaround")


class _Change(NamedTuple):
    arrival: TripCall
    departure: TripCall

    @property
    def gap_s(self) -> int:
        return self.departure.leaves_s - self.arrival.arrives_s

    def stated(self, kind: str) -> StatedLink:
        return self.arrival.link_to(self.departure, kind)

    def as_portion(self) -> StatedLink:
        """Carriages that pass between two through trains make one wait for the other, however long."""
        if self.departure.is_first:
            return self.stated(SPLIT)
        return self.stated(JOIN if self.arrival.is_last else CONNECTION)


class RailmlLinks:
    """`trips` has those that each part runs in, and `stations` the name of each operating point."""

    def __init__(
        self, root: Element, trips: Mapping[Element, Sequence[Trip]], stations: Mapping[str | None, str], draft: Draft
    ) -> None:
        self._root = root
        self._trips = trips
        self._stations = stations
        self._links = draft.links
        self._parts = {part.get("id"): part for part in root.iter("trainPart")}
        self._trains = {train.get("id"): train for train in root.iter("train")}

    def add_portions(self) -> None:
        for train in self._trains.values():
            stages = map(self._parts_in, in_sequence(train.findall("trainPartSequence")))
            for earlier, later in pairwise(stages):
                for before, after in product(earlier, later):
                    self._add_portion(before, after)

    def add_connections(self, calendar: OperatingDays, day: dt.date | None) -> None:
        for part, trips in self._trips.items():
            for point in part.iterfind("ocpsTT/ocpTT"):
                for connection in point.iterfind("connections/connection"):
                    holds_today = day is None or calendar.has_day(connection.get("operatingPeriodRef"), day)
                    if holds_today and not is_true(connection, "nonConnection"):
                        self._add_connection(connection, trips, self._stations.get(point.get("ocpRef"), ""))

    def _parts_in(self, element: Element) -> list[Element]:
        references = (reference.get("ref") for reference in element.iter("trainPartRef"))
        return [self._parts[key] for key in references if key in self._parts]

    def _add_portion(self, before: Element, after: Element) -> None:
        feeders, onward = self._trips.get(before, ()), self._trips.get(after, ())
        points = in_sequence(before.findall("ocpsTT/ocpTT"))
        if not (feeders and onward and points) or any(trip in onward for trip in feeders):
            return
        station = self._stations.get(points[-1].get("ocpRef"), "")
        if change := _change(feeders, onward, station):
            self._links.stated.append(change.as_portion())
        else:
            reason = "the next part of its portion does not start there"
            self._links.lost.append(LostLink(feeders[0].name, onward[0].name, station, SPLIT, reason))

    def _add_connection(self, connection: Element, own: Sequence[Trip], station: str) -> None:
        other_name, others = self._other_train(connection)
        try:
            if connection.get("ocpRef") and self._stations.get(connection.get("ocpRef")) != station:
                raise ValueError("it is between two stations")
            if not others:
                raise ValueError("the other train is not among those imported")
            self._links.stated += list(_links_of(connection, own, others, station))
        except ValueError as error:
            names = [own[0].name, other_name][:: -1 if _operation(connection) == "iswaitingfor" else 1]
            self._links.lost.append(LostLink(names[0], names[1], station, CONNECTION, str(error)))

    def _other_train(self, connection: Element) -> tuple[str, list[Trip]]:
        """Its name, and its trips."""
        part_id, train_id = connection.get("trainPartRef"), connection.get("trainRef")
        named = self._parts.get(part_id) if part_id else self._trains.get(train_id or "")
        if named is None:
            outside = connection.find("externalReference/trainNumber")
            return part_id or train_id or ("" if outside is None else name_of(outside)), []
        parts = [named] if part_id else self._parts_in(named)
        trips = [trip for part in parts for trip in self._trips.get(part, ())]
        return trips[0].name if trips else name_of(named), trips


def _operation(connection: Element) -> str:
    return connection.get("connOperation", "").strip().casefold()


def _links_of(connection: Element, own: Sequence[Trip], others: Sequence[Trip], station: str) -> Iterator[StatedLink]:
    operation = _operation(connection)
    coming, going = _change(others, own, station), _change(own, others, station)
    either = [change for change in (coming, going) if change]
    if operation in _SAME_STOCK:
        # One of the two ends or starts there, which shows which way the stock passes.
        changes = [change for change in either if change.arrival.is_last or change.departure.is_first][:1]
    elif operation == "meet":
        changes = either
    elif operation in ("iswaitingfor", "isexpectedby"):
        changes = list(filter(None, [coming if operation == "iswaitingfor" else going]))
    else:
        raise ValueError("its connOperation does not say which train waits")
    if not changes:
        raise ValueError("the first train does not arrive there, or the second does not leave")
    min_s = min(times.duration_s(connection, "minConnTime") or 0, DAY_S)
    for change in changes:
        link = change.as_portion() if operation in _SAME_STOCK else _connection(connection, change)
        yield link._replace(min_s=min_s)


def _connection(connection: Element, change: _Change) -> StatedLink:
    """`maxConnTime` counts from the planned arrival, so what it leaves after the planned departure is the wait."""
    link = change.stated(CONNECTION)
    if is_true(connection, "notGuaranteed"):
        return link._replace(max_wait_s=0)
    if (longest_s := times.duration_s(connection, "maxConnTime")) is not None:
        return link._replace(max_wait_s=min(max(longest_s - change.gap_s, 0), DAY_S))
    return link._replace(max_wait_s=ASSUMED_WAIT_S, is_wait_assumed=True)


def _change(feeders: Sequence[Trip], onward: Sequence[Trip], station: str) -> _Change | None:
    """The arrival and the departure there that are closest in time, and in that order if any are."""
    arrivals = [call for call in _calls_at(feeders, station) if not call.is_first]
    departures = [call for call in _calls_at(onward, station) if not call.is_last]
    changes = (_Change(*pair) for pair in product(arrivals, departures))
    return min(changes, key=lambda change: (change.gap_s < 0, abs(change.gap_s)), default=None)


def _calls_at(trips: Sequence[Trip], station: str) -> Iterator[TripCall]:
    return (call for trip in trips for call in trip.timed_calls() if call.station == station)
