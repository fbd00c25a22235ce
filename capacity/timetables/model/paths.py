"""One train in the program: its times, the constraints of its own journey, and the resources it holds."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import accumulate, combinations, product
from typing import NamedTuple

from capacity.solvers.program import IMPLIED, Limit, Program, Time, is_true
from capacity.timetables.model.jobs import Job
from networks.model.network import Canton, span
from networks.model.trains import Train
from networks.occupancy import routing
from networks.occupancy.blocking_times import Occupancy
from networks.occupancy.holds import Hold, free_s
from networks.occupancy.instant import Instant
from networks.occupancy.pattern import NO_CHOICE, PathHold, Pattern
from networks.occupancy.resources import Resource

Literals = tuple[int, ...]
Condition = Callable[[Resource], Literals | None]


class Stopping(NamedTuple):
    """Whether a train stops, where it has the choice, at the even and at the odd stations of its path."""

    at_even: bool
    at_odd: bool


_NO_STOPS = Stopping(at_even=False, at_odd=False)
_ALL_STOPPING = tuple(Stopping(*case) for case in product((False, True), repeat=2))


class VariableHold(NamedTuple):
    """A hold whose times may be variables. `path` is None for a train that cannot move.

    `stretch` names what a train cannot be overtaken in, so that one choice orders all of it. `point` is the
    point of its pattern that it is claimed for, at station number `visit`.
    """

    resource: Resource
    direction: int
    start: Time
    end: Time
    free: Time
    train: str
    path: "VariablePath | None" = None
    stretch: Hashable = None
    when: Literals = ()
    point: int = 0
    visit: int = 0
    group: int = 0

    @classmethod
    def fixed(cls, hold: Hold) -> "VariableHold":
        start, end, free = (Time(0, time_s) for time_s in (hold.start_s, hold.end_s, hold.free_s))
        return cls(hold.resource, hold.direction, start, end, free, hold.train, group=hold.group)

    def hold(self, values: Sequence[int]) -> Hold:
        start_s = self.start.value(values)
        end_s = self.end.value(values)
        return Hold(self.resource, self.direction, start_s, end_s, self.train, self.train, self.group)

    def repeated(self, cycles: int, period_s: int) -> "VariableHold":
        start, end, free = (time.plus(cycles * period_s) for time in (self.start, self.end, self.free))
        return self._replace(start=start, end=end, free=free)


class VariablePath:
    """`times` alternates arrival and departure. `when` holds the literal for "it runs", if it need not.

    `options` has a literal for each option of each of the course's choices. Where it may make a turn, `stay_end` is
    when its last track is given up, and `is_formed` holds the literal for "its first track is held by another train".
    """

    def __init__(self, program: Program, job: Job, deadline_s: int, optional: bool = False) -> None:
        self._program = program
        self.job = job
        self.when: Literals = (program.choice(),) if optional else ()
        self.times = self._times(deadline_s)
        self.stops = self._stops()
        self.options = [self._one_of(len(choice.options)) for choice in job.course.choices]
        self.stay_end: Time | None = None
        self.is_formed: Literals = ()
        self._instants: dict[tuple[Instant, ...], Time] = {}
        self._keep_window()
        self._keep_speed_restrictions()
        self._keep_course()

    @property
    def standing(self) -> list[tuple[int, int]]:
        """The terms that add up to its time at rest."""
        calls = zip(self.times[2:-2:2], self.times[3:-2:2], strict=True)
        return [term for comes, leaves in calls for term in ((1, leaves.variable), (-1, comes.variable))]

    @property
    def choice_variables(self) -> list[int]:
        """The variables that say where it stops, and on which tracks and platforms it runs."""
        return [*self.stops.values(), *(literal for own in self.options for literal in own if literal > 0)]

    def platform_literals(self, visit: int) -> Literals:
        """A literal for each platform that it can use at a visit, if there is a choice."""
        visit %= len(self.job.course.path)
        for choice, literals in zip(self.job.course.choices, self.options, strict=True):
            if choice.is_platform and visit in choice.positions:
                return literals
        return ()

    def train(self, values: Sequence[int]) -> Train | None:
        return self.timed(values) if all(values[literal] for literal in self.when) else None

    def timed(self, values: Sequence[int]) -> Train:
        choices = self.job.course.choices
        chosen = []
        for choice, literals in zip(choices, self.options, strict=True):
            nth = next((nth for nth, literal in enumerate(literals) if is_true(literal, values)), 0)
            chosen.append(choice.options[nth])
        train = self.job.train([time.value(values) for time in self.times])
        return routing.routed(choices, tuple(chosen), [train])[0]

    def routing_of(self, train: Train) -> dict[int, int]:
        """What the variables of its options are for a known path."""
        choices = self.job.course.choices
        values = {}
        for choice, literals, stated in zip(choices, self.options, routing.given(choices, [train]), strict=True):
            for option, literal in zip(choice.options, literals, strict=False):
                if literal > 0:
                    values[literal] = int(option == (stated or choice.options[0]))
        return values

    def values_of(self, train: Train | None) -> dict[int, int]:
        """What its own variables are for a known path, or for not running."""
        values = dict.fromkeys(self.when, int(train is not None))
        if train:
            values |= {time.variable: at_s - time.offset for time, at_s in zip(self.times, train.times_s, strict=True)}
            values |= {
                stop: int(train.departures_s[visit] > train.arrivals_s[visit]) for visit, stop in self.stops.items()
            }
            values |= self.routing_of(train)
        return values

    def holds(self, occupancy: Occupancy, exists: Condition = lambda _: ()) -> Iterator[VariableHold]:
        """Its holds under the occupancy rules. `exists` gives the condition for a resource, or None to leave it out."""
        return self._holds(occupancy, exists, lambda pattern: pattern.needs)

    def shared_holds(self, occupancy: Occupancy, visit: int) -> list[VariableHold]:
        """What it would hold by itself at a visit where it splits or joins."""
        return list(self._holds(occupancy, lambda _: (), lambda pattern: pattern.shared_at(visit)))

    def _holds(
        self, occupancy: Occupancy, exists: Condition, needs_of: Callable[[Pattern], Sequence[PathHold]]
    ) -> Iterator[VariableHold]:
        for nth in range(routing.most_options(self.job.course.choices)):
            patterns = self._patterns(occupancy, nth)
            for cases in zip(*map(needs_of, patterns.values()), strict=True):
                on_option = self._on_option(cases[0], nth)
                condition = exists(cases[0].resource)
                if on_option is not None and condition is not None:
                    by_stops = dict(zip(patterns, cases, strict=True))
                    yield self._hold(occupancy, patterns[_NO_STOPS], by_stops, self.when + condition + on_option)

    def _on_option(self, hold: PathHold, nth: int) -> Literals | None:
        """When a hold of the nth routing is real. None if an earlier routing has shown it already."""
        if hold.choice == NO_CHOICE:
            return None if nth else ()
        if nth >= len(self.job.course.choices[hold.choice].options):
            return None
        return self.options[hold.choice][nth : nth + 1]

    def _hold(
        self, occupancy: Occupancy, pattern: Pattern, by_stops: dict[Stopping, PathHold], when: Literals
    ) -> VariableHold:
        path_hold = by_stops[_NO_STOPS]
        resource = path_hold.resource
        visit = pattern.points[path_hold.first].visit
        start = self._instant({stops: case.claim for stops, case in by_stops.items()})
        end = self._instant({stops: case.release for stops, case in by_stops.items()})
        if path_hold.release.event == len(self.times) - 1:
            end = self.stay_end or end.plus(self.job.course.turn_s)
        if resource.rule.is_pool and visit == 0:
            when += tuple(~literal for literal in self.is_formed)
        return VariableHold(
            resource=resource,
            direction=path_hold.direction,
            start=start,
            end=end,
            free=self._free(path_hold, start, end),
            train=self.job.name,
            path=self,
            stretch=(resource, path_hold.first) if resource.rule.in_station else self._passage(occupancy, visit),
            when=when,
            point=path_hold.first,
            visit=visit,
            group=path_hold.group,
        )

    def _passage(self, occupancy: Occupancy, visit: int) -> tuple[Canton, int]:
        """The canton that it runs through after a visit, and the visit at which it entered."""
        network = occupancy.network
        path, legs = self.job.course.path, self.job.course.legs
        index = min(visit, len(legs) - 1)
        way = network.canton(legs[index].start, legs[index].end)
        # A canton may run from a loop round to the same loop. Each lap is then a passage of its own.
        while index and network.is_halt(legs[index].start) and network.canton(*path[index - 1 : index + 1]) == way:
            index -= 1
        return way[0], index

    def _patterns(self, occupancy: Occupancy, nth: int) -> dict[Stopping, Pattern]:
        """An instant depends on the stops at two neighbouring stations at most, so four patterns show every case."""
        course = self.job.course
        cases = _ALL_STOPPING if course.has_inertia else (_NO_STOPS,)
        patterns = {}
        for stopping in cases:
            stops = tuple(self._stop(visit, stopping[visit % 2]) for visit in range(len(course.path)))
            patterns[stopping] = course.pattern(occupancy, stops, routing.nth_routing(course.choices, nth))
        return patterns

    def _one_of(self, options: int) -> Literals:
        """A literal for each option, of which exactly one holds. A lone option needs none."""
        program = self._program
        if options == 1:
            return ()
        if options == 2:
            first = program.choice()
            return first, ~first
        literals = tuple(program.choice() for _ in range(options))
        program.forbid(~literal for literal in literals)
        for pair in combinations(literals, 2):
            program.forbid(pair)
        return literals

    def _times(self, deadline_s: int) -> list[Time]:
        job = self.job
        program = self._program
        reached = list(accumulate(job.course.least_gaps_s, initial=0))
        last_s = job.last_arrival_s(deadline_s)
        if last_s < job.opens_s + reached[-1]:
            program.forbid(self.when)
        slack_s = max(last_s - reached[-1] - job.opens_s, 0)
        most_s = slack_s
        if job.request.latest_s is not None:
            most_s = min(slack_s, max(job.request.latest_s - job.opens_s, 0))
        times: list[Time] = []
        for event, at_s in enumerate(reached):
            visit, is_departure = divmod(event, 2)
            if job.course.is_fixed(event):
                times.append(times[-1].plus(job.course.least_gaps_s[event - 1]))
                continue
            if event and not is_departure:
                most_s += job.course.slowest_s(visit - 1) - job.course.least_gaps_s[event - 1]
            elif event:
                most_s += job.course.calls[visit].most_s or slack_s
            times.append(Time(program.variable(job.opens_s + at_s, job.opens_s + at_s + min(most_s, slack_s))))
        return times

    def _stops(self) -> dict[int, int]:
        course = self.job.course
        return {
            visit: self._program.choice()
            for visit in range(len(course.path))
            if not course.is_simple and len(course.stop_cases(visit)) == 2
        }

    def _keep_course(self) -> None:
        for index in range(len(self.job.course.legs)):
            self._keep_running_time(index)
            self._keep_dwell(index + 1)
        self._make_stops()

    def _keep_window(self) -> None:
        job = self.job
        leaves = self.times[0]
        arrives = self.times[-1]
        origin = job.course.path[0]
        destination = job.course.path[-1]
        opening = "earliest departure" if job.opens_s == job.request.earliest_s else "opening time"
        self._program.precede(Time(0, job.opens_s), leaves, (), Limit(opening, origin, job.name))
        if job.request.latest_s is not None:
            self._program.precede(
                leaves, Time(0, job.request.latest_s), self.when, Limit("latest departure", origin, job.name)
            )
        if job.closes_s is not None:
            self._program.precede(
                arrives, Time(0, job.closes_s), self.when, Limit("closing time", destination, job.name)
            )
        if job.course.longest_s is not None:
            self._program.precede(arrives, leaves.plus(job.course.longest_s), self.when)

    def _keep_running_time(self, index: int) -> None:
        course = self.job.course
        leaves = self.times[2 * index + 1]
        arrives = self.times[2 * index + 2]
        if leaves.variable == arrives.variable:
            return
        place = span(*course.path[index : index + 2])
        for stops, when in self._cases(index, index + 1):
            least_s, most_s = course.run_s(index, *stops)
            self._program.precede(
                leaves.plus(least_s), arrives, self.when + when, Limit("running time", place, self.job.name)
            )
            self._program.precede(
                arrives, leaves.plus(most_s), self.when + when, Limit("slowest run", place, self.job.name)
            )

    def _keep_speed_restrictions(self) -> None:
        """With the other option it holds the worksite, and so must be clear of the works."""
        course = self.job.course
        for index in range(len(course.legs)):
            leaves, arrives = self.times[2 * index + 1 : 2 * index + 3]
            for number, passage in course.restrictions(index).items():
                limit = Limit("speed restriction", span(*course.path[index : index + 2]), self.job.name)
                _, is_slowed = self.options[number]
                for stops, when in self._cases(index, index + 1):
                    slowed_s = course.slowed_s(passage, *stops)
                    self._program.precede(leaves.plus(slowed_s), arrives, (*self.when, *when, is_slowed), limit)

    def _keep_dwell(self, visit: int) -> None:
        call = self.job.course.calls[visit]
        comes = self.times[2 * visit]
        leaves = self.times[2 * visit + 1]
        if comes.variable == leaves.variable:
            return
        station = self.job.course.path[visit]
        shortest = Limit("shortest stop", station, self.job.name)
        if visit in self.stops:
            self._program.precede(comes.plus(max(call.least_s, 1)), leaves, (self.stops[visit],), shortest)
            self._program.precede(leaves, comes, (~self.stops[visit],))
        least_s = self.job.course.least_gaps_s[2 * visit]
        self._program.precede(comes.plus(least_s), leaves, (), shortest if least_s else None)
        if call.most_s is not None:
            self._program.precede(leaves, comes.plus(call.most_s), (), Limit("longest stop", station, self.job.name))

    def _make_stops(self) -> None:
        course = self.job.course
        asked = [
            (1, stop)
            for visit, stop in self.stops.items()
            if course.calls[visit].required and course.calls[visit].least_s
        ]
        if asked:
            self._program.require(asked, len(asked) - course.max_skipped, self.when)

    def _stop(self, visit: int, wanted: bool) -> bool:
        cases = self.job.course.stop_cases(visit)
        return wanted if len(cases) == 2 else cases[0]

    def _cases(self, *visits: int) -> Iterator[tuple[tuple[bool, ...], Literals]]:
        """Each way of stopping at these stations that changes the train's timing, with its literals."""
        matters = self.job.course.has_inertia
        free = [visit for visit in visits if matters and visit in self.stops]
        for chosen in product((False, True), repeat=len(free)):
            stops = dict(zip(free, chosen, strict=True))
            when = tuple(self.stops[visit] if stop else ~self.stops[visit] for visit, stop in stops.items())
            yield tuple(self._stop(visit, stops.get(visit, False)) for visit in visits), when

    def _instant(self, by_stops: dict[Stopping, Instant]) -> Time:
        """The time of an instant. It needs a variable only if it depends on the stops or on the length of a run."""
        cases = tuple(by_stops.values())
        instant = cases[0]
        if len(set(cases)) == 1:
            before = self.times[instant.event]
            if not instant.share:
                return before.plus(instant.offset_s)
            if before.variable == self.times[instant.event + 1].variable:
                return Time(before.variable, instant.at([time.offset for time in self.times]))
        if cases not in self._instants:
            self._instants[cases] = self._new_instant(by_stops)
        return self._instants[cases]

    def _new_instant(self, by_stops: dict[Stopping, Instant]) -> Time:
        cases = tuple(by_stops.values())
        event = cases[0].event
        visit = event // 2
        is_on_run = any(instant.share for instant in cases)
        before = self.times[event]
        after = self.times[event + 1] if is_on_run else before
        visits = (visit, visit + 1) if is_on_run else (visit,)
        lows, highs = zip(*(self._bounds(instant, before, after) for instant in cases), strict=True)
        time = Time(self._program.variable(min(lows), max(highs)))
        for stops, when in self._cases(*visits):
            if visit % 2 == 0:
                stopping = Stopping(at_even=stops[0], at_odd=stops[-1])
            else:
                stopping = Stopping(at_even=stops[-1], at_odd=stops[0])
            instant = by_stops.get(stopping, cases[0])
            runs_s = self.job.course.run_s(visit, *stops) if is_on_run else (0,)
            self._interpolate(time, instant, before, after, self.when + when)
            self._keep_near_events(time, instant, before, after, runs_s, self.when + when)
        return time

    def _interpolate(self, time: Time, instant: Instant, before: Time, after: Time, when: Literals) -> None:
        """time = before + offset + share × (after − before) // of"""
        _, share, of, offset_s = instant
        terms = ((of, time.variable), (share - of, before.variable), (-share, after.variable))
        constant = of * (offset_s + before.offset) + share * (after.offset - before.offset)
        self._program.require(terms, constant - (of - 1), when)
        self._program.require([(-coefficient, variable) for coefficient, variable in terms], -constant, when)

    def _keep_near_events(
        self, time: Time, instant: Instant, before: Time, after: Time, runs_s: Sequence[int], when: Literals
    ) -> None:
        """Plain differences let the solver see a deadlocked order at once, not a second at a time."""
        from_before_s = [instant.share * run_s // instant.of + instant.offset_s for run_s in runs_s]
        from_after_s = [gap_s - run_s for gap_s, run_s in zip(from_before_s, runs_s, strict=True)]
        for event, gaps_s in ((before, from_before_s), (after, from_after_s)):
            self._program.precede(event.plus(min(gaps_s)), time, when, IMPLIED)
            self._program.precede(time, event.plus(max(gaps_s)), when, IMPLIED)

    def _bounds(self, instant: Instant, before: Time, after: Time) -> tuple[int, int]:
        program = self._program
        event, share, of, offset_s = instant
        if not share:
            return program.earliest(before) + offset_s, program.latest(before) + offset_s
        course = self.job.course
        least_s = course.least_gaps_s[event]
        most_s = course.slowest_s(event // 2)
        latest_s = program.latest(after) + max((share - of) * run_s // of for run_s in (least_s, most_s))
        return program.earliest(before) + share * least_s // of + offset_s, latest_s + offset_s

    def _free(self, path_hold: PathHold, start: Time, end: Time) -> Time:
        program = self._program
        gap_s = path_hold.resource.gap_s
        if start.variable == end.variable:
            return Time(end.variable, free_s(start.offset, end.offset, gap_s))
        if gap_s or end.offset > start.offset or not path_hold.resource.rule.in_station:
            return end.plus(gap_s)
        shortest_s = free_s(0, 0, 0)
        free = Time(program.variable(program.earliest(end), program.latest(end) + shortest_s))
        program.precede(end, free, self.when)
        program.precede(start.plus(shortest_s), free, self.when)
        return free
