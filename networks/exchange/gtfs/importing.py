"""A GTFS feed, for one service date, as a study."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import groupby
from operator import itemgetter
from os import PathLike
from pathlib import Path
from sys import intern
from typing import NamedTuple

from networks.clock import DAY_S, clock
from networks.errors import Problem, StudyError, some
from networks.exchange.drafting import study_from
from networks.exchange.drafts.draft import Call, Draft, Trip
from networks.exchange.gtfs.distances import StopPattern, measure
from networks.exchange.gtfs.feed import Feed, number_in
from networks.exchange.gtfs.service import Route, ServiceCalendar, chosen_routes, ordinary_date, service_date
from networks.exchange.gtfs.stations import FeedStop, stops_of
from networks.exchange.gtfs.transfers import FeedTrip, TransferReader, transfers_of
from networks.exchange.gtfs.vehicles import TripSpan, linked_vehicles
from networks.exchange.imported import Imported
from networks.files.sheets.cells import plain_number
from networks.files.sheets.sheet import tidy
from networks.model import limits
from networks.model.times import parse_time
from networks.study import Study

# How many days back to look for a trip that is still running.
_LONGEST_TRIP_DAYS = 7


class _TripRow(NamedTuple):
    name: str
    route: Route
    block: str
    shape: str
    route_id: str


class _Day(NamedTuple):
    """A day's trips by id. `blocks` has those of every route, and `days_ago` those that ran on an earlier day."""

    trips: dict[str, _TripRow]
    blocks: dict[str, str]
    days_ago: dict[str, int]
    names: dict[str, str]


class _StopTime(NamedTuple):
    sequence: float
    stop: str
    arrival_s: int | None
    departure_s: int | None
    stops: bool
    travelled: float
    is_exact: bool

    def call(self, stop: FeedStop) -> Call:
        return Call(stop.station, self.arrival_s, self.departure_s, self.stops, self.is_exact, stop.platform)


def import_gtfs(
    path: str | PathLike[str],
    date: dt.date | str | None = None,
    routes: Sequence[str] = (),
    tracks: int | None = None,
    infrastructure: Study | None = None,
) -> Imported:
    """`routes` are ids or short names; by default every rail, metro and tram route. With no `date`, an
    ordinary weekday is taken.

    The trains run on `infrastructure`, if it is given. Otherwise `tracks` is assumed for every section; by default
    two, or one on a line that looks single.
    """
    feed, given = Feed(Path(path)), service_date(date) if date else None
    notes: list[str] = []
    chosen = chosen_routes(feed, [routes] if isinstance(routes, str) else routes, notes)
    calendar = ServiceCalendar(feed)
    date = given or ordinary_date(feed, calendar, chosen, notes)
    day = _day(feed, calendar, chosen, date)
    agencies = [tidy(row[0]) for _, row in feed.rows("agency.txt", "", "agency_name")] if feed.has("agency.txt") else []
    draft = Draft(
        f"{agencies[0] if len(agencies) == 1 and agencies[0] else feed.path.stem}, {date}",
        f'the GTFS feed "{feed.path.name}"',
        notes=notes,
    )
    faults: dict[str, str] = {}
    stop_times = _stop_times(feed, day.trips, faults)
    used: dict[str, set[frozenset[str]]] = defaultdict(set)
    for trip_id, trip in day.trips.items():
        used[trip.route.mode].add(frozenset(time.stop for time in stop_times.get(trip_id, ())))
    stops_by_mode = stops_of(feed, used, draft)
    starts = _frequencies(feed, day.trips, faults)
    transfers = transfers_of(feed)
    links = [(own.origin.trip, own.onward.trip) for own in transfers if own.is_linked]
    spans = _spans(feed, day, links)
    linked = linked_vehicles(links, day.blocks, {trip: spans[trip] for trip in spans.keys() & day.blocks.keys()})
    patterns = {}
    taken = []
    for trip_id, trip in day.trips.items():
        times = sorted(stop_times.pop(trip_id, []), key=lambda time: time.sequence)
        stops = stops_by_mode[trip.route.mode]
        if unknown := [time.stop for time in times if time.stop not in stops]:
            faults.setdefault(trip_id, f'its stop "{unknown[0]}" is not in stops.txt')
        if trip_id in faults:
            draft.left_out.append((trip.name, faults[trip_id]))
            continue
        calls = [time.call(stops[time.stop]) for time in times]
        runs = _add_runs(draft, trip, calls, starts.get(trip_id, ()), linked.get(trip_id, trip.block))
        if transfers:
            stations = {time.stop: stops[time.stop].station for time in times}
            taken += [FeedTrip(run, trip_id, trip.route_id, stations) for run in runs if run]
        patterns[StopPattern(trip.shape, tuple(call.station for call in calls))] = [time.travelled for time in times]
    _record_absences(draft, day, spans, linked, day.trips.keys() - faults.keys() - starts.keys())
    _name_earlier_trips(draft, day, spans, date)
    measure(feed, patterns, draft)
    if transfers:
        TransferReader(feed, draft, taken, day.blocks).add_links(transfers)
    return study_from(draft, tracks, infrastructure)


def _add_runs(
    draft: Draft, trip: _TripRow, calls: list[Call], starts_s: Sequence[int], vehicle: str
) -> list[Trip | None]:
    """The trip itself, or one for each of the starts that `frequencies.txt` gives it."""
    if not (starts_s and calls and calls[0].times_s):
        return [draft.add(trip.name, trip.route.name, calls, vehicle)]
    runs = []
    for start_s in starts_s:
        name = f"{trip.name} {clock(start_s).removesuffix(':00')}"
        runs.append(draft.add(name, trip.route.name, _shifted(calls, start_s - calls[0].times_s[-1])))
    return runs


def _day(feed: Feed, calendar: ServiceCalendar, routes: dict[str, Route], date: dt.date) -> _Day:
    services, rows = set(), []
    earlier = [date - dt.timedelta(n) for n in range(1, min(_LONGEST_TRIP_DAYS + 1, date.toordinal()))]
    day = _Day({}, {}, {}, {})
    runs = cache(calendar.runs)
    for _, row in feed.rows("trips.txt", "route_id service_id trip_id", "trip_short_name block_id shape_id"):
        route, service, trip, short, block, _ = row
        if runs(service, date):
            day.blocks[trip] = plain_number(tidy(block))
        if route not in routes:
            continue
        services.add(service)
        if trip in day.blocks:
            rows.append(row)
        if last_ran := next((past for past in earlier if runs(service, past)), None):
            day.days_ago[trip] = (date - last_ran).days
            day.names[trip] = plain_number(tidy(short or trip))
    if not rows:
        raise StudyError(Problem(feed.path.name, calendar.no_service(services, date)))
    numbers = Counter(plain_number(row[3]) for row in rows)
    for route, _, trip, short, block, shape in rows:
        name = short if short and numbers[plain_number(short)] == 1 else trip
        day.trips[trip] = _TripRow(plain_number(tidy(name)), routes[route], plain_number(tidy(block)), shape, route)
    return day


def _spans(feed: Feed, day: _Day, links: list[tuple[str, str]]) -> dict[str, TripSpan]:
    """When the day's trips run, and those that share a vehicle with them or may reach into the day."""
    blocks = {trip.block for trip in day.trips.values() if trip.block}
    wanted = {trip for trip, block in day.blocks.items() if block in blocks}
    wanted.update(day.days_ago, *links)
    if not wanted:
        return {}
    spans: dict[str, TripSpan] = {}
    rows = feed.rows("stop_times.txt", "trip_id", "arrival_time departure_time", wanted)
    for trip, calls in groupby((row for _, row in rows), key=itemgetter(0)):
        # A trip's rows are usually together, but need not be.
        times_s = [*_readable_times({text for call in calls for text in call[1:]}), *spans.get(trip, ())]
        if times_s:
            spans[trip] = TripSpan(min(times_s), max(times_s))
    return spans


def _readable_times(texts: Iterable[str]) -> Iterator[int]:
    for text in texts:
        try:
            time_s = _time(text)
        except ValueError:
            continue
        if time_s is not None:
            yield time_s


def _record_absences(
    draft: Draft, day: _Day, spans: dict[str, TripSpan], linked: dict[str, str], taken: set[str]
) -> None:
    """Say when each vehicle works a trip that is not `taken` as one of its own."""
    for trip, block in day.blocks.items():
        if trip not in spans:
            continue
        if block and (trip not in taken or trip in linked):
            draft.absences.append((block, spans[trip].start_s))
        if trip in linked and trip not in taken:
            draft.absences.append((linked[trip], spans[trip].start_s))


def _name_earlier_trips(draft: Draft, day: _Day, spans: dict[str, TripSpan], date: dt.date) -> None:
    """Name the trips of earlier service days that are still running after midnight."""
    repeated = []
    for trip, days in day.days_ago.items():
        if trip not in spans or (until_s := spans[trip].end_s - days * DAY_S) <= 0:
            continue
        if trip in day.trips:
            repeated.append(day.trips[trip].name)
        else:
            reason = f"it belongs to the service of {date - dt.timedelta(days)}, though it runs until {clock(until_s)}"
            draft.left_out.append((day.names[trip], reason))
    if repeated:
        draft.notes.append(
            f"These run past midnight. The day's own run is taken, and not that of the day before: {some(repeated)}."
        )


@lru_cache(maxsize=200_000)
def _time(text: str) -> int | None:
    return parse_time(text) if text else None


def _stop_times(feed: Feed, trips: Collection[str], faults: dict[str, str]) -> dict[str, list[_StopTime]]:
    found: dict[str, list[_StopTime]] = defaultdict(list)
    optional = "arrival_time departure_time pickup_type drop_off_type shape_dist_traveled timepoint"
    rows = feed.rows("stop_times.txt", "trip_id stop_id stop_sequence", optional, trips)
    for count, (number, row) in enumerate(rows):
        trip, stop, sequence, arrival, departure, pickup, drop_off, travelled, timepoint = row
        if count == limits.MAX_TIMETABLE_ROWS:
            raise StudyError(
                Problem(
                    "stop_times.txt",
                    f"has more than the limit of {count:,} rows on this date. Choose routes with --route.",
                )
            )
        try:
            if not sequence.isdecimal():
                raise ValueError(f'"{sequence}" is not a stop_sequence.')
            found[trip].append(
                _StopTime(
                    sequence=int(sequence),
                    stop=intern(stop),
                    arrival_s=_time(arrival),
                    departure_s=_time(departure),
                    stops=(pickup, drop_off) != ("1", "1"),
                    travelled=number_in(travelled),
                    is_exact=timepoint != "0",
                )
            )
        except ValueError as error:
            faults.setdefault(trip, f"stop_times.txt, row {number}: {error}".rstrip("."))
    return found


def _frequencies(feed: Feed, trips: Collection[str], faults: dict[str, str]) -> dict[str, list[int]]:
    starts: dict[str, list[int]] = defaultdict(list)
    rows = (
        feed.rows("frequencies.txt", "trip_id start_time end_time headway_secs", "", trips)
        if feed.has("frequencies.txt")
        else ()
    )
    for number, (trip, start, end, headway) in rows:
        try:
            starts[trip] += range(parse_time(start), parse_time(end), int(headway))
            if not starts[trip]:
                raise ValueError
        except ValueError:
            faults.setdefault(
                trip, f"frequencies.txt, row {number}, needs a start before its end and a headway above 0"
            )
    if sum(map(len, starts.values())) > limits.MAX_TIMETABLE_ROWS // 2:
        raise StudyError(
            Problem(
                "frequencies.txt",
                f"makes more than the limit of {limits.MAX_TIMETABLE_ROWS:,} timetable rows. Choose routes with "
                "--route.",
            )
        )
    return starts


def _shifted(calls: list[Call], seconds: int) -> list[Call]:
    def moved(time_s: int | None) -> int | None:
        return None if time_s is None else max(time_s + seconds, 0)

    return [call._replace(arrival_s=moved(call.arrival_s), departure_s=moved(call.departure_s)) for call in calls]
