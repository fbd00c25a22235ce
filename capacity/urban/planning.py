"""Each line alone: the headways that can serve it, with the stops, cycle and fleet that each needs."""

from collections.abc import Collection
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple

from capacity.urban.assignment import Assignment
from capacity.urban.plans import Circuit, LineDirection, LinePlan
from networks.errors import NoSolutionError, Problem, StudyError
from networks.model.lines import Line
from networks.model.trains import TrainType, shortest_stop_s
from networks.study import Study

# The shortest stop that a timetable can show. Coordination lengthens it as far as the crossing needs.
_CROSSING_STOP_S = 1


class Stop(NamedTuple):
    direction: str
    station: str


class LinePlanner:
    """`plans` has one for each headway that can serve the line. The first is the one that it would take alone."""

    def __init__(self, study: Study, line: Line, assignment: Assignment) -> None:
        self.line = line
        self._study = study
        self._rules = rules = study.settings.lines
        self._stock = stock_of(study, line)
        self._type = replace(self._stock or TrainType(), name=type_name(line))
        self._paths = {direction: line.path(study.network, direction) for direction in line.directions}
        self._peak = float(assignment.loads.loc[assignment.loads["line"] == line.name, "passengers"].max())
        self._door_s = {
            Stop(row["direction"], row["station"]): rules.boarding_s * row["boardings"]
            + rules.alighting_s * row["alightings"]
            for row in assignment.stops[assignment.stops["line"] == line.name].to_dict("records")
        }
        self._limits = {headway_s: self._limit(headway_s) for headway_s in sorted(map(int, rules.headways_s))}
        possible = (self.plan(headway_s) for headway_s, limit in self._limits.items() if not limit)
        sense = -1 if rules.tie_break == "longest" else 1
        self.plans = sorted(possible, key=lambda plan: (plan.fleet, sense * plan.headway_s))

    def plan(self, headway_s: int, crossing_stops: Collection[Stop] = ()) -> LinePlan:
        """With the least fleet. Its trains also stand at `crossing_stops`, where they would otherwise pass."""
        ways = [self._way(direction, headway_s, crossing_stops) for direction in self._paths]
        ends = (self.line.stations[0], self.line.stations[-1])
        turn_s = max(self._study.network.stations[end].turn_s or 0 for end in ends)
        if self.line.is_circle:
            circuits = [Circuit.with_least_fleet([way], turn_s) for way in ways]
        else:
            circuits = [Circuit.with_least_fleet(ways, max(self._rules.turnaround_s, turn_s))]
        return LinePlan(self.line, tuple(circuits), self._peak)

    def passed_loops(self) -> tuple[Stop, ...]:
        """The loops beside single track that its trains pass, and where they could stand and start again."""
        network = self._study.network
        loops = []
        for direction, path in self._paths.items():
            legs = self._study.running.legs(self._stock or self._type, path)
            for before, onward in pairwise(legs):
                station = network.stations[onward.start]
                is_loop = network.tracks(station.name) > 1 and (before.section.is_single or onward.section.is_single)
                can_stand = onward.can_restart and (
                    station.max_dwell_s is None or station.max_dwell_s >= _CROSSING_STOP_S
                )
                if is_loop and can_stand and station.name not in self.line.stations:
                    loops.append(Stop(direction, station.name))
        return tuple(loops)

    def why_unserved(self) -> str:
        """Each limit that stops some headway, at the shortest that it stops."""
        first = {why.split(":")[0]: f"at {headway_s} s, {why}" for headway_s, why in reversed(self._limits.items())}
        return f'No headway can serve line "{self.line.name}": {"; ".join(reversed(first.values()))}.'

    def _limit(self, headway_s: int) -> str:
        """What rules out a headway, if anything does."""
        rules = self._rules
        capacity = self.line.capacity
        if headway_s / 2 > rules.max_mean_wait_s:
            return f"lines.max_mean_wait_s: the mean wait would be {headway_s / 2:g} s, over {rules.max_mean_wait_s:g}"
        if capacity and capacity * 3600 / headway_s < self._peak - 1e-6:
            carried = capacity * 3600 / headway_s
            return f"its capacity: trains carry {carried:g} passengers an hour, and the peak is {self._peak:.0f}"
        for direction in self._paths:
            dwells_s = {name: self._dwell_s(Stop(direction, name), headway_s) for name in self.line.stops(direction)}
            station = max(dwells_s, key=dwells_s.__getitem__)
            if dwells_s[station] > headway_s - rules.safety_s:
                return (
                    f'lines.safety_s: the stop at "{station}" takes {dwells_s[station]:.0f} s, which leaves too little'
                )
        return ""

    def _dwell_s(self, stop: Stop, headway_s: int) -> float:
        doors = self.line.doors
        return max(
            self._rules.min_dwell_s,
            shortest_stop_s(self._study.network.stations[stop.station], self._type),
            headway_s / doors * self._door_s[stop] / 3600 if doors else 0,
        )

    def _way(self, direction: str, headway_s: int, crossing_stops: Collection[Stop]) -> LineDirection:
        path = self._paths[direction]
        stops_s: dict[str, float] = {
            own.station: _CROSSING_STOP_S for own in crossing_stops if own.direction == direction
        }
        stops_s |= {name: self._dwell_s(Stop(direction, name), headway_s) for name in self.line.stations}
        dwells_s = [stops_s.get(name, 0) for name in path]
        if self.line.is_circle:
            dwells_s[-1] = 0
        legs = self._study.running.legs(self._stock or self._type, path)
        runs_s = [leg.timing(leg.start in stops_s, leg.end in stops_s).exact_s for leg in legs]
        steps_s = [step for pair in zip([0, *runs_s], dwells_s, strict=True) for step in pair]
        return LineDirection(self.line, direction, self._type, path, tuple(accumulate(steps_s)), headway_s)


def line_planners(study: Study, assignment: Assignment) -> list[LinePlanner]:
    """One for each line. Every line must have some headway that can serve it."""
    planners = [LinePlanner(study, line, assignment) for line in study.lines]
    if faults := [planner.why_unserved() for planner in planners if not planner.plans]:
        raise NoSolutionError("\n".join(faults))
    return planners


def type_name(line: Line) -> str:
    """In a timetable, each line's trains are a type of their own."""
    return f"line {line.name}"


def stock_of(study: Study, line: Line) -> TrainType | None:
    """The train type that a line names, or else the study's only one."""
    if line.type is None:
        return study.types[0] if len(study.types) == 1 else None
    for kind in study.types:
        if kind.name == line.type:
            return kind
    message = f'line "{line.name}" has no train type "{line.type}". Add it to the train_types table.'
    raise StudyError(Problem("lines", message, column="type"))
