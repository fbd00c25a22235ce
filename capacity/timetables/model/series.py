"""The repeats of a request on the clock face: the same path, each as much later as it was asked for.

The jobs of one series share a course, and in a program they share their times. So most of what keeps two series apart
is the same rule hour after hour, and is stated once.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from capacity.solvers.program import Interval, Program, Time
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.paths import Stopping, VariableHold, VariablePath
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import PathHold

T = TypeVar("T")


def series_of(jobs: Iterable[Job]) -> list[list[Job]]:
    """The repeats of each request that is on the clock face. Other jobs are left out."""
    series: dict[object, list[Job]] = {}
    for job in jobs:
        if job.is_repeat:
            series.setdefault(job.course, []).append(job)
    return list(series.values())


def timed_apart(jobs: Iterable[Job]) -> list[Job]:
    """The jobs that have times of their own: one of each series, and all the others."""
    return list({job.course if job.is_repeat else job: job for job in jobs}.values())


def with_repeats(jobs: Sequence[Job], among: Iterable[Job]) -> list[Job]:
    """The jobs, and the others that must move with them."""
    courses = {job.course for job in jobs if job.is_repeat}
    return list(dict.fromkeys([*jobs, *(job for job in among if job.course in courses)]))


def later_s(job: Job, than: Job) -> int:
    return job.request.earliest_s - than.request.earliest_s


class Template(NamedTuple):
    """A job that stands for a whole series, at the time of its first repeat."""

    job: Job
    deadline_s: int

    @classmethod
    def of(cls, series: Sequence[Job], deadlines_s: Mapping[Job, int], optional: bool = False) -> "Template":
        """Its window suits every repeat or, if they are `optional`, any one of them."""
        first = series[0]
        opening, closing = (min, max) if optional else (max, min)
        opens_s = opening(job.opens_s - later_s(job, first) for job in series)
        deadline_s = closing(job.last_arrival_s(deadlines_s[job]) - later_s(job, first) for job in series)
        latest_s = closing(min(job.latest_departure_s - later_s(job, first), deadline_s) for job in series)
        request = replace(first.request, name=first.course.series, latest_s=int(latest_s))
        return cls(Job(request, first.course, opens_s, closes_s=None), deadline_s)


class _TemplatePath(VariablePath):
    """The variables that the repeats of a series share. It holds nothing itself."""

    def __init__(self, program: Program, template: Template, optional: bool) -> None:
        super().__init__(program, template.job, template.deadline_s, optional)
        self._frees: dict[tuple[PathHold, Time, Time], Time] = {}

    def _free(self, path_hold: PathHold, start: Time, end: Time) -> Time:
        key = (path_hold, start, end)
        if key not in self._frees:
            self._frees[key] = super()._free(path_hold, start, end)
        return self._frees[key]


class _RepeatPath(VariablePath):
    """It has the times and stops of a `template`. Its tracks, platforms and turns are its own."""

    def __init__(self, program: Program, job: Job, deadline_s: int, template: _TemplatePath) -> None:
        self._template = template
        self._later_s = later_s(job, template.job)
        super().__init__(program, job, deadline_s, optional=bool(template.when))
        if self.when:
            program.forbid((*self.when, ~template.when[0]))
            program.precede(self.times[-1], Time(0, deadline_s), self.when)

    def _times(self, deadline_s: int) -> list[Time]:
        return [time.plus(self._later_s) for time in self._template.times]

    def _stops(self) -> dict[int, int]:
        return self._template.stops

    def _keep_course(self) -> None:
        """The template does."""

    def _instant(self, by_stops: dict[Stopping, Instant]) -> Time:
        return self._template._instant(by_stops).plus(self._later_s)

    def _free(self, path_hold: PathHold, start: Time, end: Time) -> Time:
        if self.stay_end and end.variable == self.stay_end.variable:
            return super()._free(path_hold, start, end)
        free = self._template._free(path_hold, start.plus(-self._later_s), end.plus(-self._later_s))
        return free.plus(self._later_s)


def variable_paths(program: Program, deadlines_s: Mapping[Job, int], optional: bool) -> dict[Job, VariablePath]:
    templates = {
        series[0].course: _TemplatePath(program, Template.of(series, deadlines_s, optional), optional)
        for series in series_of(deadlines_s)
    }
    paths: dict[Job, VariablePath] = {}
    for job, deadline_s in deadlines_s.items():
        if job.is_repeat:
            paths[job] = _RepeatPath(program, job, deadline_s, templates[job.course])
        else:
            paths[job] = VariablePath(program, job, deadline_s, optional)
    return paths


def distinct_pairs(pairs: Iterable[tuple[VariableHold, VariableHold]]) -> Iterator[tuple[VariableHold, VariableHold]]:
    """Without the pairs that are an earlier pair over again, some time later."""
    seen = set()
    for one, other in pairs:
        shape = (_hold_shape(one, one.start.offset), _hold_shape(other, one.start.offset))
        if shape not in seen:
            seen.add(shape)
            yield one, other


def distinct_crowds(program: Program, stays: Sequence[T], interval_of: Callable[[T], Interval]) -> list[T]:
    """As few of a station's stays as show every way in which it could overflow.

    It overflows, if at all, as some train comes. That train and those that could be there then are a crowd. A crowd
    is left out if one that is kept is the same, or fuller, at another time of day.
    """
    intervals = list(map(interval_of, stays))
    crowds = [_crowd(program, number, intervals) for number in range(len(intervals))]
    shown: dict[Hashable, list[set[Hashable]]] = {}
    kept: set[int] = set()
    for number in sorted(range(len(intervals)), key=lambda number: -len(crowds[number])):
        zero_s = intervals[number].start.offset
        shapes = {_stay_shape(intervals[member], zero_s) for member in crowds[number]}
        like_crowds = shown.setdefault(_stay_shape(intervals[number], zero_s), [])
        has_twins = len(shapes) < len(crowds[number])
        if has_twins or not any(shapes <= other for other in like_crowds):
            like_crowds.append(shapes)
            kept.update(crowds[number])
    return [stays[number] for number in sorted(kept)]


def _crowd(program: Program, number: int, intervals: Sequence[Interval]) -> list[int]:
    comes = intervals[number].start
    first_s = program.earliest(comes)
    last_s = program.latest(comes)
    return [
        member
        for member, other in enumerate(intervals)
        if program.earliest(other.start) <= last_s and first_s <= program.latest(other.end)
    ]


def _hold_shape(hold: VariableHold, zero_s: int) -> Hashable:
    times = (hold.start.plus(-zero_s), hold.end.plus(-zero_s), hold.free.plus(-zero_s))
    return times, hold.direction, hold.group, hold.when


def _stay_shape(stay: Interval, zero_s: int) -> Hashable:
    return stay.start.plus(-zero_s), stay.end.plus(-zero_s), stay.when, stay.size
