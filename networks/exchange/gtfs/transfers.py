"""`transfers.txt` as links: timed transfers, and linked trips that part or unite.

A row may name trips, routes or only stops. Of the rows that apply to two trips, the most specific counts.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from networks.clock import DAY_S
from networks.exchange.drafts.draft import Draft, Trip, TripCall
from networks.exchange.drafts.links import ASSUMED_WAIT_S, LostLink
from networks.exchange.gtfs.feed import Feed, number_in
from networks.model.links import CONNECTION, JOIN, SPLIT

TIMED, NEEDS_TIME, IN_SEAT, REBOARDING = "1", "2", "4", "5"
_NO_WAIT = ("", "0", NEEDS_TIME, "3")
# Where a timed transfer does not name both trips, a train that leaves later than this is not taken to be meant.
_LONGEST_CHANGE_S = 600


class _Side(NamedTuple):
    """What a row says of the arriving trip, or of the departing one. A blank is any."""

    stop: str
    route: str
    trip: str


class Transfer(NamedTuple):
    row: int
    kind: str
    origin: _Side
    onward: _Side
    min_text: str

    @property
    def is_linked(self) -> bool:
        """Whether one vehicle works both its trips."""
        return self.kind in (IN_SEAT, REBOARDING)

    @property
    def names_trips(self) -> bool:
        return bool(self.origin.trip and self.onward.trip)

    @property
    def is_connection(self) -> bool:
        return self.kind == TIMED or (self.kind == NEEDS_TIME and self.names_trips)

    @property
    def specificity(self) -> tuple[int, int]:
        sides = (self.origin, self.onward)
        return sum(bool(side.trip) for side in sides), sum(bool(side.route and not side.trip) for side in sides)


class FeedTrip(NamedTuple):
    """A trip of the draft, with its ids in the feed. `stations` has that of each of its stops."""

    trip: Trip
    trip_id: str
    route_id: str
    stations: Mapping[str, str]


class _FeedCall(NamedTuple):
    """`stops` has the ids by which a row may name its place."""

    at: TripCall
    trip_id: str
    route_id: str
    stops: frozenset[str]

    def is_named_by(self, side: _Side) -> bool:
        is_its_own = side.trip == self.trip_id if side.trip else side.route in ("", self.route_id)
        return is_its_own and (not side.stop or side.stop in self.stops)


def transfers_of(feed: Feed) -> list[Transfer]:
    if not feed.has("transfers.txt"):
        return []
    sides = "from_stop_id from_route_id from_trip_id to_stop_id to_route_id to_trip_id"
    rows = feed.rows("transfers.txt", "", f"transfer_type min_transfer_time {sides}")
    return [
        Transfer(number, _type_code(kind), _Side(*ids[:3]), _Side(*ids[3:]), min_text)
        for number, (kind, min_text, *ids) in rows
    ]


def _type_code(text: str) -> str:
    """A spreadsheet may have saved 1 as 1.0."""
    number = number_in(text)
    return str(int(number)) if number.is_integer() else text


class TransferReader:
    """`running` has the ids of all the day's trips, and `trips` those that are imported."""

    def __init__(self, feed: Feed, draft: Draft, trips: Sequence[FeedTrip], running: Collection[str]) -> None:
        self._draft = draft
        self._running = running
        self._trip_ids = {trip for _, (trip,) in feed.rows("trips.txt", "trip_id")}
        self._parents = {stop: parent for _, (stop, parent) in feed.rows("stops.txt", "stop_id", "parent_station")}
        self._of_trip: dict[str, list[_FeedCall]] = defaultdict(list)
        self._at_stop: dict[str, list[_FeedCall]] = defaultdict(list)
        for trip in trips:
            for call in _calls_of(trip, self._parents):
                self._of_trip[trip.trip_id].append(call)
                for stop in call.stops:
                    self._at_stop[stop].append(call)
        self._rules: dict[tuple[str, str], list[Transfer]] = defaultdict(list)

    def add_links(self, transfers: Sequence[Transfer]) -> None:
        transfers = [own for own in transfers if self._is_sound(own) and self._bears_on_import(own)]
        for transfer in transfers:
            if not transfer.is_linked:
                self._rules[transfer.origin.stop, transfer.origin.trip].append(transfer)
        self._add_portions([transfer for transfer in transfers if transfer.is_linked])
        unused = 0
        for transfer in transfers:
            if transfer.is_connection:
                self._add_connections(transfer)
            elif transfer.kind in _NO_WAIT:
                unused += 1
            elif not transfer.is_linked:
                self._lose(transfer, f'its transfer_type, "{transfer.kind}", is not one from 0 to 5')
        self._note(transfers, unused)

    def _note(self, transfers: Sequence[Transfer], unused: int) -> None:
        notes = self._draft.notes
        if unnamed := sum(transfer.kind == TIMED and not transfer.names_trips for transfer in transfers):
            notes.append(
                f"Timed transfers that do not name both their trips: {unnamed:,}. Each arrival there is taken to "
                f"connect with the next train for each place that it does not serve itself, if that leaves within "
                f"{_LONGEST_CHANGE_S // 60} minutes."
            )
        if unused:
            notes.append(f"Rows of transfers.txt that make no train wait, and so are no links: {unused:,}.")

    def _is_sound(self, transfer: Transfer) -> bool:
        """Whether the feed has what it names. If not, it is counted as lost."""
        sides = (transfer.origin, transfer.onward)
        faults = []
        for side in sides:
            if side.trip and side.trip not in self._trip_ids:
                faults.append(f'its trip "{side.trip}" is not in trips.txt')
            if side.stop and side.stop not in self._parents:
                faults.append(f'its stop "{side.stop}" is not in stops.txt')
        if not any(side.stop or side.trip for side in sides):
            faults.append("it names no stop or trip. The table needs GTFS's column names in a first row, with commas")
        if faults:
            self._lose(transfer, faults[0])
        return not faults

    def _bears_on_import(self, transfer: Transfer) -> bool:
        """Whether it holds on this day, and one of its sides is imported."""
        sides = (transfer.origin, transfer.onward)
        if any(side.trip and side.trip not in self._running for side in sides):
            return False
        return any(side.trip in self._of_trip if side.trip else side.stop in self._at_stop for side in sides)

    def _calls(self, side: _Side) -> list[_FeedCall]:
        calls = self._of_trip.get(side.trip, []) if side.trip else self._at_stop.get(side.stop, [])
        return [call for call in calls if call.is_named_by(side)]

    def _add_portions(self, linked: Sequence[Transfer]) -> None:
        """One trip that simply goes on as one other is a vehicle, and needs no link."""
        pairs = {(transfer.origin.trip, transfer.onward.trip) for transfer in linked}
        successors = Counter(before for before, _ in pairs)
        predecessors = Counter(after for _, after in pairs)
        for transfer in linked:
            before, after = transfer.origin.trip, transfer.onward.trip
            parts, unites = successors[before] > 1, predecessors[after] > 1
            meeting = self._meeting(transfer) if transfer.names_trips else None
            if meeting:
                arrival, departure = meeting
                parts, unites = parts or not arrival.at.is_last, unites or not departure.at.is_first
                if parts or unites:
                    kind = SPLIT if parts and departure.at.is_first else JOIN
                    self._state(transfer, arrival, departure, kind)
            elif not transfer.names_trips:
                self._lose(transfer, "it does not name both its trips")
            elif parts or unites:
                self._lose(transfer, self._why_none(transfer), SPLIT if parts else JOIN)

    def _meeting(self, transfer: Transfer) -> tuple[_FeedCall, _FeedCall] | None:
        """Where the first trip ends and the second starts, or else where one of them does."""
        meetings = [
            (arrival, departure)
            for arrival in self._calls(transfer.origin)
            for departure in self._calls(transfer.onward)
            if arrival.at.station == departure.at.station and not arrival.at.is_first and not departure.at.is_last
            if arrival.at.is_last or departure.at.is_first
        ]
        return min(meetings, key=lambda pair: (not pair[0].at.is_last) + (not pair[1].at.is_first), default=None)

    def _add_connections(self, transfer: Transfer) -> None:
        departures: dict[str, list[_FeedCall]] = defaultdict(list)
        for call in sorted(self._calls(transfer.onward), key=lambda call: call.at.leaves_s):
            if not call.at.is_last:
                departures[call.at.station].append(call)
        pairs = []
        for arrival in self._calls(transfer.origin):
            if not arrival.at.is_first:
                pairs += [(arrival, own) for own in self._onward_of(transfer, arrival, departures[arrival.at.station])]
        for arrival, departure in pairs:
            self._state(transfer, arrival, departure, CONNECTION)
        if not pairs:
            self._lose(transfer, self._why_none(transfer))

    def _onward_of(
        self, transfer: Transfer, arrival: _FeedCall, departures: Sequence[_FeedCall]
    ) -> Iterator[_FeedCall]:
        """The trains that wait for an arrival, of some that leave its station, in order of time."""
        first = bisect_left(departures, arrival.at.arrives_s, key=lambda call: call.at.leaves_s)
        if transfer.names_trips:
            yield from departures[first : first + 1] or departures[-1:]
            return
        calls = arrival.at.trip.calls
        served = {call.station for call in calls if call.stops}
        came_by = {call.station for call in calls[: arrival.at.number]}
        for departure in departures[first:]:
            gap_s = departure.at.leaves_s - arrival.at.arrives_s
            if gap_s > _LONGEST_CHANGE_S + (_seconds(transfer.min_text) or 0):
                return
            ahead = [call.station for call in departure.at.trip.calls[departure.at.number + 1 :] if call.stops]
            if served.issuperset(ahead) or ahead[0] in came_by or gap_s < (self._min_s(arrival, departure) or 0):
                continue
            if self._rules_for(arrival, departure)[0].specificity == transfer.specificity:
                served.update(ahead)
                yield departure

    def _rules_for(self, arrival: _FeedCall, departure: _FeedCall) -> list[Transfer]:
        """The rows that apply to two calls, the most specific first."""
        keys = ((stop, trip) for stop in ("", *arrival.stops) for trip in ("", arrival.trip_id))
        rules = (rule for key in keys for rule in self._rules.get(key, ()))
        applying = [rule for rule in rules if arrival.is_named_by(rule.origin) and departure.is_named_by(rule.onward)]
        return sorted(applying, key=lambda rule: (rule.specificity, -rule.row), reverse=True)

    def _min_s(self, arrival: _FeedCall, departure: _FeedCall) -> float | None:
        """A timed transfer that gives no time takes that of a more general row."""
        texts = (rule.min_text for rule in self._rules_for(arrival, departure))
        return _seconds(next(filter(None, texts), ""))

    def _state(self, transfer: Transfer, arrival: _FeedCall, departure: _FeedCall, kind: str) -> None:
        is_connection = kind == CONNECTION
        min_s = self._min_s(arrival, departure) if is_connection else _seconds(transfer.min_text)
        if min_s is None:
            self._lose(transfer, f"its min_transfer_time is not a number of seconds from 0 to {DAY_S}", kind)
            return
        link = arrival.at.link_to(departure.at, kind)._replace(min_s=min_s)
        if is_connection:
            link = link._replace(max_wait_s=ASSUMED_WAIT_S if transfer.kind == TIMED else 0, is_wait_assumed=True)
        self._draft.links.stated.append(link)

    def _why_none(self, transfer: Transfer) -> str:
        arrivals, departures = self._calls(transfer.origin), self._calls(transfer.onward)
        if not (arrivals and departures):
            return "one of its sides is no call of an imported train"
        if {call.at.station for call in arrivals}.isdisjoint(call.at.station for call in departures):
            return "it is between two stations"
        if transfer.names_trips:
            return "the first train does not arrive there, or the second does not leave"
        return f"no train for other places leaves within {_LONGEST_CHANGE_S // 60} minutes of an arrival"

    def _lose(self, transfer: Transfer, reason: str, kind: str = CONNECTION) -> None:
        sides = (transfer.origin, transfer.onward)
        names = [self._of_trip[own.trip][0].at.trip.name if own.trip in self._of_trip else own.trip for own in sides]
        station = next((self._at_stop[side.stop][0].at.station for side in sides if side.stop in self._at_stop), "")
        reason = f"{reason} (transfers.txt, row {transfer.row})"
        self._draft.links.lost.append(LostLink(names[0], names[1], station, kind, reason))


def _calls_of(trip: FeedTrip, parents: Mapping[str, str]) -> Iterator[_FeedCall]:
    stops: dict[str, set[str]] = defaultdict(set)
    for stop, station in trip.stations.items():
        stops[station] |= {stop, parents.get(stop) or stop}
    for call in trip.trip.timed_calls():
        if trip.trip.calls[call.number].stops:
            yield _FeedCall(call, trip.trip_id, trip.route_id, frozenset(stops[call.station]))


def _seconds(text: str) -> float | None:
    """A blank is 0. None if it is no such time."""
    seconds = number_in(text or "0")
    return seconds if 0 <= seconds <= DAY_S else None
