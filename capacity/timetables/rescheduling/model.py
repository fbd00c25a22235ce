"""The timetable model for some duties, each time within a window, among trains that keep theirs."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Program, Terms, Time, is_true
from capacity.timetables.model.links import Links
from capacity.timetables.model.ordering import FreeOrder
from capacity.timetables.model.paths import VariablePath
from capacity.timetables.rescheduling.duties import REROUTING_S, Duty, Timings
from networks.occupancy.board import Board
from networks.occupancy.holds import by_resource
from networks.occupancy.pattern import Stairway


class Window(NamedTuple):
    """The first and the last time for each event of a duty."""

    first_s: Sequence[int]
    last_s: Sequence[int]


class Solved(NamedTuple):
    """`timings` is empty if none were found. Within the windows, none have a weighted delay below `bound`."""

    status: cpsat.Status
    timings: Timings
    bound: int


def window_within(duty: Duty, more_delay: int) -> Window:
    """All the times at which a duty has at most this much more weighted delay than it would alone."""
    first_s = duty.alone.times_s
    return _window_due(duty, {event: first_s[event] + more_delay // weight for event, weight in duty.destinations})


def window_as_promised(duty: Duty, window: Window, promised: Stairway) -> Window:
    """The part of a window in which no train of a duty ends later than it was promised to."""
    due = _window_due(duty, {event: promised.times_s[event] for event, _ in duty.destinations})
    # Only its arrivals were promised, and not how long it stands after the last.
    return Window(window.first_s, [*map(min, window.last_s[:-1], due.last_s), window.last_s[-1]])


def _window_due(duty: Duty, due_s: Mapping[int, int]) -> Window:
    first_s = duty.alone.times_s
    gaps_s = duty.course.least_gaps_s
    last_s = list(first_s)
    last_s[-2] = due_s[len(first_s) - 2]
    last_s[-1] = max(first_s[-1], last_s[-2] + gaps_s[-1])
    for event in reversed(range(len(first_s) - 2)):
        last_s[event] = last_s[event + 1] - gaps_s[event]
        if event in due_s:
            last_s[event] = min(last_s[event], due_s[event])
    return Window(first_s, last_s)


def window_around(duty: Duty, stairway: Stairway, reach_s: int) -> Window:
    """No time is further than `reach_s` from where it is."""
    first_s = map(max, duty.alone.times_s, (time_s - reach_s for time_s in stairway.times_s))
    return Window(list(first_s), [time_s + reach_s for time_s in stairway.times_s])


def window_until(widest: Window, stairway: Stairway, later_s: int) -> Window:
    """The part of a window that ends so long after some times."""
    ends = zip(widest.last_s, stairway.times_s, strict=True)
    return Window(widest.first_s, [min(last_s, time_s + later_s) for last_s, time_s in ends])


class _DutyPath(VariablePath):
    """A path with a window for every event, which may also stand at its two ends."""

    def __init__(self, program: Program, duty: Duty, window: Window) -> None:
        self.duty = duty
        self._window = window
        super().__init__(program, duty, window.last_s[-1])
        self._keep_dwell(0)
        self._keep_out_of_blockages()

    def _times(self, deadline_s: int) -> list[Time]:
        times: list[Time] = []
        for event, (first_s, last_s) in enumerate(zip(*self._window, strict=True)):
            visit, is_departure = divmod(event, 2)
            call = self.duty.course.calls[visit]
            if is_departure and call.least_s == call.most_s:
                times.append(times[-1].plus(call.least_s))
            else:
                times.append(Time(self._program.variable(first_s, last_s)))
        return times

    def _keep_out_of_blockages(self) -> None:
        program = self._program
        for event, start_s, end_s in self.duty.blockages:
            leaves = self.times[event]
            if program.earliest(leaves) < end_s and start_s <= program.latest(leaves):
                goes_before = program.choice()
                program.precede(leaves, Time(0, start_s - 1), (goes_before,))
                program.precede(Time(0, end_s), leaves, (~goes_before,))

    def planned_options(self) -> list[int]:
        """The literal for each track and platform of the plan, where it has a choice."""
        choices = zip(self.duty.course.choices, self.options, self.duty.planned.pattern.routing, strict=True)
        return [own[choice.options.index(option)] for choice, own, option in choices if own and not choice.passage]

    def hints(self, stairway: Stairway) -> dict[int, int]:
        values = {time.variable: at_s - time.offset for time, at_s in zip(self.times, stairway.times_s, strict=True)}
        values |= {stop: int(stairway.pattern.stops[visit]) for visit, stop in self.stops.items()}
        for choice, literals, chosen in zip(
            self.duty.course.choices, self.options, stairway.pattern.routing, strict=True
        ):
            for option, literal in zip(choice.options, literals, strict=False):
                if literal > 0:
                    values[literal] = int(option == chosen)
        return values

    def stairway(self, values: Sequence[int]) -> Stairway:
        chosen = []
        for choice, literals in zip(self.duty.course.choices, self.options, strict=True):
            nth = next((nth for nth, literal in enumerate(literals) if is_true(literal, values)), 0)
            chosen.append(choice.options[nth])
        return self.duty.stairway([time.value(values) for time in self.times], tuple(chosen))


class ReschedulingModel:
    """The duties in `windows` move. Those in `settled` do not, and are on the `board`. Any others are left out."""

    def __init__(self, board: Board, windows: Mapping[Duty, Window], settled: Timings) -> None:
        self._program = Program()
        self._paths = {duty: _DutyPath(self._program, duty, window) for duty, window in windows.items()}
        order = FreeOrder(self._program, board, places={})
        holds = chain.from_iterable(path.holds(board.occupancy) for path in self._paths.values())
        shared = Links(self._program, board, list(self._paths.values())).holds(board.occupancy)
        for resource, own in by_resource(chain(holds, shared)).items():
            order.keep_apart(resource, own)
        self._keep_vehicle_links(settled)

    def least_delay(self, near: Timings, budget: Budget, work: float) -> Solved:
        """The search starts from the times in `near`, which need not be valid."""
        self._program.objective = self._delay_terms()
        solution = self._solve(near, budget, work)
        if not solution.values:
            return Solved(solution.status, {}, bound=0)
        planned = {duty: duty.planned for duty in self._paths}
        return Solved(solution.status, self._timings(solution.values), round(solution.bound) - self._arrivals(planned))

    def least_change(self, near: Timings, budget: Budget, work: float) -> Solved:
        """Among the timetables that have no more weighted delay than `near`."""
        program = self._program
        program.require([(-weight, variable) for weight, variable in self._delay_terms()], -self._arrivals(near))
        change = []
        for path in self._paths.values():
            change += [(1, time.variable) for time in path.times]
            for literal in path.planned_options():
                change.append((-REROUTING_S, literal) if literal > 0 else (REROUTING_S, ~literal))
        program.objective = change
        solution = self._solve(near, budget, work)
        return Solved(solution.status, self._timings(solution.values) if solution.values else {}, bound=0)

    def _delay_terms(self) -> Terms:
        terms = []
        for duty, path in self._paths.items():
            terms += [(weight, path.times[event].variable) for event, weight in duty.destinations]
        return terms

    def _arrivals(self, timings: Timings) -> int:
        """What the delay terms add up to for some times."""
        return sum(weight * timings[duty].times_s[event] for duty in self._paths for event, weight in duty.destinations)

    def _solve(self, near: Timings, budget: Budget, work: float) -> cpsat.Solution:
        for duty, path in self._paths.items():
            self._program.hints |= path.hints(near[duty])
        return cpsat.solve(self._program, budget, work)

    def _timings(self, values: Sequence[int]) -> Timings:
        return {duty: path.stairway(values) for duty, path in self._paths.items()}

    def _keep_vehicle_links(self, settled: Timings) -> None:
        for duty in chain(self._paths, settled):
            if duty.after is None or not (duty in self._paths or duty.after in self._paths):
                continue
            ends = self._time(duty.after, -1, settled)
            starts = self._time(duty, 0, settled)
            if ends and starts:
                self._program.precede(ends.plus(duty.turnaround_s), starts)

    def _time(self, duty: Duty, event: int, settled: Timings) -> Time | None:
        if duty in self._paths:
            return self._paths[duty].times[event]
        return Time(0, settled[duty].times_s[event]) if duty in settled else None
