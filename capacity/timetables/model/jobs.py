"""A request, prepared for scheduling: its course, when it may leave and arrive, and how its time is scored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

from capacity.timetables.model.course import Call, Course, or_inf, without_stalls
from networks.clock import DAY_S, round_down
from networks.errors import Problem, StudyError
from networks.model.links import Link
from networks.model.trains import Dwells, Request, Train
from networks.occupancy.board import Board
from networks.occupancy.pattern import Stairway
from networks.running.running_times import stops_of
from networks.study import Study

# Later than any timetable ends.
EVER_S = 1 << 40


@dataclass(frozen=True, eq=False)
class Job:
    """It leaves from `opens_s` to `request.latest_s`, and arrives by `closes_s`.

    If it `counts_on_board`, the second stage counts its time from its real departure.
    """

    request: Request
    course: Course
    opens_s: int
    closes_s: int | None
    counts_on_board: bool = field(default=False, kw_only=True)
    is_scored: ClassVar[bool] = True

    @property
    def name(self) -> str:
        return self.request.name

    @property
    def priority(self) -> int:
        return self.request.type.priority

    @property
    def is_repeat(self) -> bool:
        """Whether it keeps the same minutes as the other jobs of its series."""
        return bool(self.course.series)

    @property
    def untimed(self) -> tuple[Train, ...]:
        """Its trains, for where only their names, types and stations count."""
        return (Train(self.name, self.request.type, self.course.path, (), ()),)

    @property
    def latest_departure_s(self) -> float:
        return or_inf(self.request.latest_s)

    @property
    def earliest_arrival_s(self) -> int:
        return self.opens_s + sum(self.course.least_gaps_s)

    @property
    def can_keep_its_journey_time(self) -> bool:
        """Whether its quickest run, with every stop, is short enough."""
        return self.course.longest_s is None or self.timed(0).arrivals_s[-1] <= self.course.longest_s

    @property
    def least_weighted_time(self) -> float:
        """Its weighted time if nothing is in its way."""
        return (self.earliest_arrival_s - self.request.earliest_s) / self.course.minimum_s / self.request.weight

    def relative_time(self, train: Train) -> float:
        return (train.arrivals_s[-1] - self.request.earliest_s) / self.course.minimum_s

    def relative_time_on_board(self, train: Train) -> float:
        return (train.arrivals_s[-1] - train.departures_s[0]) / self.course.minimum_s

    def summed_time(self, train: Train) -> float:
        """The relative time that the second stage minimises the sum of."""
        return self.relative_time_on_board(train) if self.counts_on_board else self.relative_time(train)

    def could_lower_sum(self, train: Train) -> bool:
        """Whether it loses any time that the second stage counts."""
        start_s = train.departures_s[0] if self.counts_on_board else self.opens_s
        return train.arrivals_s[-1] > start_s + sum(self.course.least_gaps_s)

    def weighted_time(self, train: Train) -> float:
        """The relative time over the weight: what the first stage minimises the largest of."""
        return self.relative_time(train) / self.request.weight

    def deadline_s(self, weighted_time: float) -> int:
        return self.request.earliest_s + round_down(weighted_time * self.request.weight * self.course.minimum_s)

    def last_arrival_s(self, deadline_s: int) -> int:
        """A deadline, brought forward to what the job's own limits allow."""
        latest_s = self.request.latest_s
        longest_s = self.course.longest_s
        capped_s = None if latest_s is None or longest_s is None else latest_s + longest_s
        return int(min(deadline_s, or_inf(self.closes_s), or_inf(capped_s)))

    def train(self, times_s: Sequence[int]) -> Train:
        course = self.course
        brief = tuple(
            name for name, call in zip(course.path, course.calls, strict=True) if call.required and not call.least_s
        )
        return Train(
            self.name,
            self.request.type,
            course.path,
            tuple(times_s[::2]),
            tuple(times_s[1::2]),
            calls=brief + course.timed_with,
            open_stops=course.open_stops,
            dwells=self._dwells_made(times_s) if self.request.dwell_s else (),
        )

    def _dwells_made(self, times_s: Sequence[int]) -> Dwells:
        visits = zip(self.course.path, times_s[::2], times_s[1::2], strict=True)
        stands_at = {station for station, comes_s, leaves_s in visits if leaves_s > comes_s}
        return tuple(dwell for dwell in self.request.dwells if dwell.station in stands_at)

    def laid_on(self, board: Board, times_s: Sequence[int]) -> Stairway:
        """With these times, on the tracks and platforms that are free for it, or else free soonest."""
        return board.occupancy.stairway(board.routed(self.train(times_s)))

    def timed(self, start_s: int, dwells_s: Sequence[int] | None = None) -> Train:
        """Running as fast as it may, with these dwells or else its required stops."""
        dwells_s = dwells_s or self.course.required_dwells_s
        stops = stops_of(self.course.path, dwells_s)
        times_s = [start_s, start_s]
        for index, dwell_s in enumerate(dwells_s[1:]):
            arrival_s = times_s[-1] + self.course.run_s(index, stops[index], stops[index + 1])[0]
            times_s += [arrival_s, arrival_s + dwell_s]
        return self.train(times_s)

    def allows(self, train: Train) -> bool:
        """Whether a path keeps this job's own bounds. It skips no stop."""
        course = self.course
        times = train.times_s
        dwells = [leaves - comes for comes, leaves in zip(times[::2], times[1::2], strict=True)]
        stops = stops_of(course.path, dwells)
        for index, (call, dwell_s) in enumerate(zip(course.calls[1:], dwells[1:], strict=True)):
            at_ends = stops[index : index + 2]
            leaves_s, arrives_s = times[2 * index + 1 : 2 * index + 3]
            is_too_fast = course.arrival_s(index, at_ends, leaves_s, arrives_s) > arrives_s
            if is_too_fast or arrives_s - leaves_s > course.run_s(index, *at_ends)[1]:
                return False
            if (dwell_s or call.required) and not call.least_s <= dwell_s <= or_inf(call.most_s):
                return False
        in_window = self.opens_s <= times[1] <= or_inf(self.request.latest_s) and times[-1] <= or_inf(self.closes_s)
        return in_window and times[-1] - times[1] <= or_inf(course.longest_s)


@dataclass(frozen=True, eq=False)
class Bystander(Job):
    """A job of another class than the one being served. It must run and arrive by `closes_s`, but its time is free."""

    closes_s: int
    is_scored: ClassVar[bool] = False

    @classmethod
    def due_by(cls, job: Job, due_s: int) -> "Bystander":
        return cls(job.request, job.course, job.opens_s, job.last_arrival_s(due_s))

    @classmethod
    def no_worse_than(cls, job: Job, train: Train) -> "Bystander":
        """It arrives no later and, where time on board counts, leaves no earlier."""
        opens_s = train.departures_s[0] if job.counts_on_board else job.opens_s
        return cls(job.request, job.course, opens_s, train.arrivals_s[-1])

    @property
    def least_weighted_time(self) -> float:
        return 0

    def summed_time(self, train: Train) -> float:
        return 0

    def could_lower_sum(self, train: Train) -> bool:
        return False

    def weighted_time(self, train: Train) -> float:
        return 0

    def deadline_s(self, weighted_time: float) -> int:
        return self.closes_s


def buffered(study: Study) -> Study:
    """The study to schedule on: `timetable.buffer_s` is added to every separation, headway and margin.

    Its fixed trains state their tracks, platforms and turns, which new trains must leave as they are. A plan keeps
    every connection of a new train, however long the wait.
    """
    buffer_s = study.settings.timetable.buffer_s
    operation = study.settings.operation
    fixed = {train.name for train in study.trains}
    links = tuple(own if fixed >= {own.train, own.to_train} else replace(own, max_wait_s=None) for own in study.links)
    if links != study.links:
        study = replace(study, links=links)
    if study.completed_trains != study.trains:
        study = replace(study, trains=study.completed_trains)
    if not buffer_s:
        return study
    widened = study.with_separations(lambda separation_s: separation_s + buffer_s)
    station_separation_s = min(operation.station_separation_s + buffer_s, DAY_S)
    widened = widened.with_settings("operation", station_separation_s=station_separation_s)
    return widened.with_settings("timetable", buffer_s=0)


def jobs_of(
    study: Study, requests: Iterable[Request], *, inserting: bool = False, along: Sequence[tuple[str, ...]] = ()
) -> list[Job]:
    """Only an inserted train may skip stops, has its journey capped, and must make any wait a full stop.

    A request takes the path in `along` that has its ends, or else its fastest route.
    """
    courses: dict[object, Course] = {}
    running_of: dict[str, object] = {}
    given = {(path[0], path[-1]): path for path in along}
    on_board = study.settings.timetable.mean_from == "departure"
    jobs = []
    for request in requests:
        route = (request.origin, request.destination, request.via)
        stopping = (request.stops, request.dwells, request.required_stops, request.max_skipped)
        series = request.repeat_of if study.settings.timetable.clock_face else None
        running = (request.type, route, stopping)
        if series and running_of.setdefault(series, running) != running:
            message = f'the repeats of "{series}" differ in their type, route or stops. Make them alike.'
            raise StudyError(Problem("requests", message, column="repeat_of"))
        links = study.occupancy.linking.of([request.name])
        key = (running, series, bool(links), _coupled_at(links))
        if key not in courses:
            course = _course(study, request, given.get((request.origin, request.destination)), inserting)
            courses[key] = replace(course, series=series) if series else course
        opens_s, closes_s = operating_period(study, request.earliest_s)
        jobs.append(Job(request, courses[key], opens_s, closes_s, counts_on_board=on_board))
    return jobs


def _coupled_at(links: Iterable[Link]) -> frozenset[str]:
    return frozenset(link.station for link in links if link.is_coupling)


def _course(study: Study, request: Request, path: tuple[str, ...] | None, inserting: bool) -> Course:
    alone = study.running.unhindered(request, path)
    skippable = request.skippable_stops if inserting and request.max_skipped else ()
    timed_with = tuple(station for station in alone.calls if station not in skippable)
    calls = []
    stations = alone.stations
    required_s = study.running.required_dwells_s(request, stations)
    for visit in range(1, len(stations) - 1):
        station = stations[visit]
        required = required_s[visit] is not None
        least_s = required_s[visit] or 0
        if inserting and not required:
            least_s = study.running.required_dwell_s(request.type, station)
        most_s = None
        if (max_dwell_s := study.network.stations[station].max_dwell_s) is not None:
            most_s = max(round_down(max_dwell_s), least_s if required else 0)
            if most_s < least_s:
                most_s = 0  # Its shortest stop is too long to wait here.
        reverses = stations[visit - 1] == stations[visit + 1]
        calls.append(Call(least_s, most_s, required, reverses, skippable=station in skippable))
    minimum_s = alone.arrivals_s[-1] - alone.departures_s[0]
    cap = study.settings.insert.max_relative_time if inserting else None
    legs = study.running.legs(request.type, stations, timed_with)
    end = Call(least_s=0, most_s=0)
    return Course(
        path=alone.stations,
        legs=legs,
        calls=without_stalls(legs, (end, *calls, end)),
        max_skipped=min(request.max_skipped, len(skippable)),
        timed_with=timed_with,
        supplements=(study.settings.timetable.supplement,) * (len(alone.stations) - 1),
        minimum_s=minimum_s,
        longest_s=round_down(cap * minimum_s) if cap else None,
        choices=study.occupancy.choices(legs),
        turn_s=study.running.turn_s(stations[-1]),
        coupled=study.occupancy.linking.coupled_visits([alone]),
        is_linked=study.occupancy.linking.concerns([alone]),
    ).with_open_stops()


def operating_period(study: Study, earliest_s: int) -> tuple[int, int | None]:
    """A train runs in the operating period of the day on which it is asked for."""
    opens_s = study.settings.operation.opens or 0
    closes_s = study.settings.operation.closes
    if closes_s is not None and closes_s <= opens_s:
        closes_s += DAY_S
    # The small hours belong to the day before, for as long as its period runs past midnight.
    past_midnight_s = max((closes_s or 0) - DAY_S, 0)
    day_changes_s = min(past_midnight_s, opens_s or DAY_S)
    day_s = max(earliest_s - day_changes_s, 0) // DAY_S * DAY_S
    start_s = max(earliest_s, day_s + opens_s)
    if closes_s is None:
        return start_s, None
    return start_s, day_s + closes_s
