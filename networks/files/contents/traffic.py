"""The `run_times`, `timetable` and `requests` tables to trains."""

from dataclasses import replace
from itertools import accumulate, pairwise

import networkx as nx

from networks.clock import DAY_S, clock, round_down
from networks.errors import Problem, StudyError, TooHeavyError, nearest, some
from networks.files.contents.names import References
from networks.files.contents.placing import Placing
from networks.files.contents.rolling_stock import build_types
from networks.files.tables import Findings, Row, Rows
from networks.model import limits
from networks.model.generic_types import GENERIC_TYPES, like
from networks.model.network import Network, span
from networks.model.trains import (
    Request,
    Train,
    TrainType,
    dwell_at,
    dwells_of,
    uneven_dwells,
    workings,
)
from networks.running.running_times import Running, stops_of


class TrafficReader:
    """Reads the tables about trains, in the order of its methods, against a network."""

    def __init__(self, network: Network, types: Rows, traction: Rows, findings: Findings) -> None:
        self._network = network
        self._findings = findings
        self._stations = References("station", "stations", network.stations)
        # With errors in the track, a missing route would only repeat them.
        self._track_is_sound = not findings.errors
        self._part = {name: n for n, part in enumerate(nx.connected_components(network.graph)) for name in part}
        self._listed = build_types(types, traction)
        self._type_rows = types
        self._types = {kind.name.casefold(): kind for kind in self._listed}
        self._type_names = References("train type", "train_types", (kind.name for kind in self._listed))
        self.known: dict[tuple[str, str, str | None], float] = {}
        self._running = Running(network, self.known)

    @property
    def types(self) -> tuple[TrainType, ...]:
        return tuple(self._types.values())

    def run_times(self, rows: Rows) -> None:
        first: dict[tuple[str, str, str | None], Row] = {}
        for row in rows:
            kind = self._type(rows, row) if row.has("type") else TrainType()
            ends = self._ends(rows, row)
            if not ends or not kind or not row.has("run_s"):
                continue
            steps = list(pairwise(self._path(kind, *ends)))
            weights = [Running(self._network, {}).weight(kind, *step) for step in steps]
            for step, weight in zip(steps, weights, strict=True):
                key = (*step, kind.name if row.has("type") else None)
                if first.setdefault(key, row) is not row:
                    rows.error(row, "to", f"row {first[key].number} already times {span(*step)}. Delete one.")
                self._know({key: row["run_s"] * (weight / sum(weights))})
        self._mirror()

    def timetable(self, rows: Rows) -> list[Train]:
        calls: dict[str, list[Row]] = {}
        for row in rows:
            if row.has("train"):
                calls.setdefault(row["train"].casefold(), []).append(row)
        placing = Placing(self._network, rows)
        trains = [train for group in calls.values() if (train := self._train(rows, group, placing))]
        for working in workings(trains):
            for before, train in pairwise(working):
                if train.departures_s[0] < before.arrivals_s[-1]:
                    message = f'"{train.name}" leaves before its vehicle arrives as "{before.name}".'
                    remedy = "Give it another vehicle or a later time."
                    rows.error(calls[train.name.casefold()][0], "vehicle", f"{message} {remedy}")
                elif self._track_is_sound:
                    placing.check_turn(calls[train.name.casefold()][0], before, train)
        moved = [
            b.name for working in workings(trains) for a, b in pairwise(working) if a.stations[-1] != b.stations[0]
        ]
        if moved:
            self._assume(f"The vehicle of {some(moved)} comes from another station, using no track or time to do so.")
        stopped = (
            name
            for t in trains
            if t.type.min_dwell_s is None
            for name, a, d in zip(t.stations[1:-1], t.arrivals_s[1:], t.departures_s[1:], strict=False)
            if d > a and not dwell_at(t.dwells, name)
        )
        if untimed := [name for name in dict.fromkeys(stopped) if self._network.stations[name].min_dwell_s is None]:
            self._assume(
                f"With no min_dwell_s, timetabled stops at {some(untimed)} can be cut to nothing, and use no "
                "capacity in the formulas."
            )
        self._speeds_from(trains)
        return trains

    def requests(self, rows: Rows, taken: list[Train]) -> list[Request]:
        if (total := sum(row["count"] or 1 for row in rows)) > limits.MAX_REQUESTED_TRAINS:
            message = f"asks for {total:,} trains; the limit is {limits.MAX_REQUESTED_TRAINS:,}. Lower the counts."
            raise StudyError(Problem(rows.label, message, column="count"))
        used = {train.name.casefold(): "the timetable" for train in taken}
        placing = Placing(self._network, rows)
        requests = []
        first_repeats: dict[str, Request] = {}
        for row in rows:
            repeats = self._requested(rows, row)
            if repeats and (series := repeats[0].repeat_of):
                _check_alike(rows, row, repeats[0], first_repeats.setdefault(series, repeats[0]))
            if repeats and self._track_is_sound:
                placing.check_fits(row, "train", repeats[0].type, self._running.path_of(repeats[0]))
            if twin := next((request for request in repeats if request.name.casefold() in used), None):
                rows.error(row, "train", f'"{twin.name}" is already in {used[twin.name.casefold()]}. Rename one.')
            used.update((request.name.casefold(), f"row {row.number}") for request in repeats)
            requests += repeats
        return requests

    def station(self, rows: Rows, row: Row) -> str | None:
        return self._stations.find(rows, row, "station")

    def stretch(self, rows: Rows, row: Row) -> tuple[str, ...]:
        """The fastest route between a row's `from` and `to`. Empty if it has not got both."""
        ends = self._ends(rows, row)
        return self._path(TrainType(), *ends) if ends else ()

    def path_of(self, train: Train | Request) -> tuple[str, ...]:
        return train.stations if isinstance(train, Train) else self._running.path_of(train)

    def _type(self, rows: Rows, row: Row) -> TrainType | None:
        name = row["type"]
        folded = (name or "").casefold()
        if folded in GENERIC_TYPES:
            return self._types.setdefault(folded, like(folded, folded, {}))
        if folded.startswith("generic ") and folded not in self._types and (near := nearest(name, GENERIC_TYPES, 0.75)):
            message = f'no generic type "{name}". Did you mean "{near}"?'
            if self._listed:
                rows.error(row, "type", message)
                return None
            rows.warn(row, "type", message)
        if name is None and self._listed:
            if len(self._listed) == 1:
                self._assume(f'Trains without a type are of the only type, "{self._listed[0].name}".')
                return self._listed[0]
            self._assume("Trains without a type run at the line's speed, with no length or inertia.")
        elif name is not None and self._listed and name.casefold() != TrainType().name:
            found = self._type_names.find(rows, row, "type")
            return self._types[found.casefold()] if found else None
        name = name or TrainType().name
        return self._types.setdefault(name.casefold(), TrainType(name))

    def _know(self, times_s: dict[tuple[str, str, str | None], float]) -> None:
        """`Running` keeps what it has worked out, so new times need a new one."""
        self.known.update(times_s)
        self._running = Running(self._network, self.known)

    def _assume(self, text: str) -> None:
        if text not in self._findings.assumed:
            self._findings.assumed.append(text)

    def _ends(self, rows: Rows, row: Row) -> tuple[str, str] | None:
        start, end = self._stations.find(rows, row, "from"), self._stations.find(rows, row, "to")
        return (start, end) if start and end and self._joined(rows, row, "to", start, end) else None

    def _joined(self, rows: Rows, row: Row, column: str, start: str, end: str) -> bool:
        if start == end:
            rows.error(row, column, f'"{end}" comes twice in a row. Name the next station, or merge the rows.')
        elif self._part[start] != self._part[end] and self._track_is_sound:
            rows.error(row, column, f'no track joins "{start}" to "{end}". Add the missing sections.')
        return start != end and self._part[start] == self._part[end]

    def _path(self, kind: TrainType, start: str, end: str) -> tuple[str, ...]:
        return (start, end) if self._network.graph.has_edge(start, end) else self._running.route(kind, start, end)

    def _mirror(self) -> None:
        """Where nothing else gives a speed, a known time serves the other direction too."""
        for (start, end, name), run_s in list(self.known.items()):
            if (end, start, name) in self.known:
                continue
            kinds = [self._types[name.casefold()]] if name else self.types or [TrainType()]
            if any(self._running.speed_ms(kind, end, start) is None for kind in kinds):
                self._know({(end, start, name): run_s})
                self._assume("A running time given one way serves the other, where that has no speed.")

    def _speeds_from(self, trains: list[Train]) -> None:
        fastest: dict[tuple[str, str, str | None], float] = {}
        for train in trains:
            for index, step in enumerate(pairwise(train.stations)):
                if self._running.speed_ms(train.type, *step) is None:
                    run_s = max(train.arrivals_s[index + 1] - train.departures_s[index], 1)
                    key = (*step, train.type.name)
                    fastest[key] = min(run_s, fastest.get(key, run_s))
        if fastest:
            self._know(fastest)
            places = some(sorted({span(*sorted(key[:2])) for key in fastest}))
            self._assume(f"With no speed given, the fastest timetabled run is the minimum on {places}.")
            self._mirror()

    def _train(self, rows: Rows, calls: list[Row], placing: Placing) -> Train | None:
        errors_before, name = len(self._findings.errors), calls[0]["train"]
        kind = self._type(rows, self._agreed(rows, calls, "type"))
        vehicle = self._agreed(rows, calls, "vehicle")["vehicle"]
        stations = [self._stations.find(rows, row, "station") for row in calls]
        if len(calls) < 2:
            rows.error(calls[0], "train", f'"{name}" has only this row. Add where it goes, or delete it.')
        self._check_times(rows, calls)
        joined = [
            start and end and self._joined(rows, row, "station", start, end)
            for row, (start, end) in zip(calls[1:], pairwise(stations), strict=True)
        ]
        if not kind or not all(joined) or any(row.unread for row in calls):
            return None
        if len(self._findings.errors) > errors_before:
            return None
        path, given = [str(stations[0])], {0: calls[0]}
        for row, station in zip(calls[1:], stations[1:], strict=True):
            path += self._path(kind, path[-1], str(station))[1:]
            given[len(path) - 1] = row
        timed = {visit: pair for visit, row in given.items() if (pair := _times(row))}
        marked = tuple(str(s) for s, row in zip(stations, calls, strict=True) if row["stop"])
        try:
            times = self._interpolated(kind, tuple(path), timed, marked)
        except TooHeavyError as stall:
            if self._track_is_sound:
                self._too_heavy(rows, calls[0], kind, stall)
            return None
        train = Train(
            name,
            kind,
            tuple(path),
            tuple(t[0] for t in times),
            tuple(t[1] for t in times),
            vehicle,
            marked,
            dwells=dwells_of((path[visit], row["min_dwell_s"]) for visit, row in given.items() if row["min_dwell_s"]),
        )
        return placing.placed(train, given) if self._track_is_sound else train

    def _too_heavy(self, rows: Rows, first_call: Row, kind: TrainType, stall: TooHeavyError) -> None:
        """The error points at the mass or, for a generic type that has no row, at the train."""
        message = stall.problems[0].message
        if listed := next((row for row in self._type_rows if row["type"] == kind.name), None):
            self._type_rows.error(listed, "mass_t", message)
        else:
            rows.error(first_call, "type", message)

    def _agreed(self, rows: Rows, calls: list[Row], column: str) -> Row:
        """The first row of a train that fills in `column`. The others must agree or be blank."""
        first = next((row for row in calls if row.has(column)), calls[0])
        for row in calls:
            if row.has(column) and row[column].casefold() != first[column].casefold():
                message = f'"{row[column]}" differs from "{first[column]}" in row {first.number}.'
                rows.error(row, column, f"{message} Give the train one {column}, or name two trains.")
        return first

    def _check_times(self, rows: Rows, calls: list[Row]) -> None:
        for row, column in ((calls[0], "departure"), (calls[-1], "arrival")):
            if not _times(row) and not row.unread:
                rows.error(row, column, "is blank. A train needs a time at its first and last stations.")
        latest = 0
        for row in calls:
            for column in ("arrival", "departure"):
                if row.has(column) and row[column] < latest:
                    wrapped = latest - row[column] > DAY_S / 2
                    remedy = f"After midnight, write {clock(row[column] + DAY_S)}." if wrapped else ""
                    message = f"{clock(row[column])} is before the train's previous time, {clock(latest)}."
                    rows.error(row, column, f"{message} {remedy or 'List its calls in running order.'}")
                latest = row[column] if row.has(column) else latest

    def _interpolated(
        self, kind: TrainType, path: tuple[str, ...], given: dict[int, tuple[int, int]], calls: tuple[str, ...]
    ) -> list[tuple[int, int]]:
        """Passing times in proportion to the minimum running times, so that no section comes out too fast."""
        if len(given) == len(path):
            return list(given.values())
        steps = list(pairwise(path))
        fastest = exact = [self._running.weight(kind, *step) for step in steps]
        if all(self._running.speed_ms(kind, *step) for step in steps):
            dwells_s = tuple(given[n][1] - given[n][0] if n in given else 0 for n in range(len(path)))
            stops = stops_of(path, dwells_s)
            # Its legs depend only on where it stands, so they are those of the finished train.
            standing = Train("", kind, path, (0,) * len(path), dwells_s, calls=calls)
            timings = [leg.timing(*stops[n : n + 2]) for n, leg in enumerate(self._running.legs_of(standing))]
            fastest, exact = [timing.run_s for timing in timings], [timing.exact_s for timing in timings]
        times = dict(given)
        for start, end in pairwise(given):
            leaves, run_s = given[start][1], given[end][0] - given[start][1]
            weights = fastest[start:end] if run_s >= sum(fastest[start:end]) else exact[start:end]
            if sum(map(round_down, weights)) <= run_s < sum(weights):
                weights = [max(round_down(weight), 1) for weight in weights]
            *reached, total = accumulate(weights)
            for index, weight in enumerate(reached, start + 1):
                passes = leaves + round_down(run_s * weight / total)
                times[index] = (passes, passes)
        return [times[index] for index in range(len(path))]

    def _requested(self, rows: Rows, row: Row) -> list[Request]:
        kind = self._type(rows, row)
        origin, destination = self._stations.find(rows, row, "from"), self._stations.find(rows, row, "to")
        stops, via = self._listed_stations(rows, row, "stops"), self._listed_stations(rows, row, "via")
        required_stops = self._listed_stations(rows, row, "required_stops")
        if row.has("earliest", "latest") and row["latest"] < row["earliest"]:
            message = f"{clock(row['latest'])} is before the earliest, {clock(row['earliest'])}."
            rows.error(row, "latest", f"{message} Write a later time; hours may pass 24.")
        if (
            not kind
            or not origin
            or not destination
            or stops is None
            or via is None
            or required_stops is None
            or row.unread
        ):
            return []
        asked = Request(
            name=row["train"],
            type=kind,
            origin=origin,
            destination=destination,
            earliest_s=row["earliest"],
            stops=stops,
            max_skipped=row["max_skipped"] or 0,
            weight=row["weight"] or 1.0,
            via=via,
            dwell_s=row["dwell_s"] or (),
            required_stops=required_stops,
        )
        request = self._routed(rows, row, asked) if self._has_sound_stops(rows, row, asked) else None
        if request is None:
            return []
        count, every_s = row["count"] or 1, (row["every_min"] or 0) * 60
        if (row["latest"] or row["earliest"]) + (count - 1) * every_s > limits.MAX_DAYS * DAY_S:
            rows.error(row, "count", f"the last train leaves beyond the limit of {limits.MAX_DAYS} days. Lower it.")
            return []
        return [
            replace(
                request,
                name=f"{row['train']} {number + 1}" if count > 1 else row["train"],
                earliest_s=row["earliest"] + round(number * every_s),
                latest_s=row["latest"] + round(number * every_s) if row.has("latest") else None,
                repeat_of=row["repeat_of"] or (row["train"] if count > 1 and every_s else None),
            )
            for number in range(count)
        ]

    def _listed_stations(self, rows: Rows, row: Row, column: str) -> tuple[str, ...] | None:
        """None if one of them is unknown."""
        found = [self._stations.find(rows, row, column, name) for name in row[column] or ()]
        return None if None in found else tuple(filter(None, found))

    def _has_sound_stops(self, rows: Rows, row: Row, request: Request) -> bool:
        """Whether its dwells and its required stops match its stops."""
        for stop in request.required_stops:
            if stop not in request.stops:
                rows.error(row, "required_stops", f'"{stop}" is not one of its stops. Add it to stops, or remove it.')
        if len(request.dwell_s) > 1 and len(request.dwell_s) != len(request.stops):
            rows.error(row, "dwell_s", uneven_dwells(request.dwell_s, request.stops))
            return False
        if any(request.dwell_s) and not set(request.stops) - {request.origin, request.destination}:
            rows.warn(row, "dwell_s", "has no effect without a stop on the way. Name the stations in stops.")
        if len(request.dwell_s) == 1 < len(request.stops) and request.dwell_s[0] % 1:
            # A list typed as 30,60 reads as a number with a decimal comma.
            message = f"is read as {request.dwell_s[0]:g} s at every stop. For one value each, put | between them."
            rows.warn(row, "dwell_s", message)
        for station, least_s in request.dwells:
            most_s = self._network.stations[station].max_dwell_s
            if most_s is not None and least_s > most_s:
                message = f'{least_s:g} is above the max_dwell_s of "{station}", {most_s:g}, and takes its place.'
                rows.warn(row, "dwell_s", f"{message} Change one of them.")
        return True

    def _routed(self, rows: Rows, row: Row, request: Request) -> Request | None:
        """The request with its stops in running order, and as its `via` if only they give the route."""
        for column, names in (("to", [request.destination]), ("via", request.via), ("stops", request.stops)):
            for name in names:
                if name != request.origin and not self._joined(rows, row, column, request.origin, name):
                    return None
        path = self._running.path_of(request)
        if not request.via and not set(request.stops) <= set(path):
            request = replace(request, via=request.stops)
            path = self._running.path_of(request)
            self._assume(f'With no via, "{request.name}" goes to its stops in the order listed.')
        if len(path) == 1:
            message = f'the train ends at "{request.origin}", where it begins.'
            rows.error(row, "to", f"{message} Name another station, or give its route in via.")
            return None
        for stop in request.stops:
            if stop not in path and self._track_is_sound:
                rows.error(row, "stops", f'"{stop}" is not on the route that via gives. Add it to via, or remove it.')
        stops = tuple(name for name in dict.fromkeys(path[1:-1]) if name in request.stops)
        required_stops = tuple(name for name in stops if name in request.required_stops)
        return replace(request.stopping_at(stops, request.dwells), required_stops=required_stops)


def _times(row: Row) -> tuple[int, int] | None:
    given = [row[column] for column in ("arrival", "departure") if row.has(column)]
    return (given[0], given[-1]) if given else None


def _check_alike(rows: Rows, row: Row, request: Request, first: Request) -> None:
    """Only trains that run alike can keep the same minutes."""
    at_same_time = replace(
        request, name=first.name, earliest_s=first.earliest_s, latest_s=first.latest_s, weight=first.weight
    )
    if at_same_time != first:
        message = f'"{first.name}" is a repeat of "{first.repeat_of}" too, but differs in its type, route or stops.'
        rows.error(row, "repeat_of", f"{message} Make them alike, or give this row another name here.")
