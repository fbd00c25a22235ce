"""The integer program for a set of trains among others that cannot move."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import networkx as nx

from capacity.solvers.program import Program
from capacity.timetables.model.course import Course
from capacity.timetables.model.jobs import EVER_S, Job
from capacity.timetables.model.links import Links
from capacity.timetables.model.ordering import FreeOrder, QueuePlace, keep_order
from capacity.timetables.model.paths import Condition, VariableHold, VariablePath
from capacity.timetables.model.series import series_of, variable_paths
from capacity.timetables.model.turns import Turns
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.occupancy.holds import Hold, by_resource
from networks.occupancy.resources import Resource

Plan = dict[Job, Train]


class _Window(NamedTuple):
    requested_s: int
    first_departure_s: int
    last_departure_s: int
    last_arrival_s: int

    def is_nowhere_after(self, other: "_Window") -> bool:
        return all(own_s <= other_s for own_s, other_s in zip(self, other, strict=True))


class Formulation:
    """Each job arrives by its deadline, which gives every event a window. Add an order, then an objective."""

    def __init__(self, board: Board, deadlines_s: Mapping[Job, int], optional: bool = False) -> None:
        self.program = Program()
        self._board = board
        self.paths = variable_paths(self.program, deadlines_s, optional)
        self._turns = Turns(self.program, board.occupancy, list(self.paths.values()))
        self._links = Links(self.program, board, list(self.paths.values()))

    @cached_property
    def holds(self) -> dict[Job, list[VariableHold]]:
        return {job: list(path.holds(self._board.occupancy)) for job, path in self.paths.items()}

    @cached_property
    def _shared_holds(self) -> list[VariableHold]:
        return list(self._links.holds(self._board.occupancy))

    def groups(self) -> list[list[Job]]:
        """The jobs, split into sets that cannot meet one another. A series stays together, and so do linked jobs."""
        meets: nx.Graph[Job] = nx.Graph()
        meets.add_nodes_from(self.paths)
        meets.add_edges_from(self._links.pairs())
        for series in series_of(self.paths):
            meets.add_edges_from(pairwise(series))
        for holds in self._holds_by_resource().values():
            last = None
            until_s = 0
            for hold in sorted(holds, key=lambda hold: self.program.earliest(hold.start)):
                assert hold.path
                if last and self.program.earliest(hold.start) < until_s:
                    meets.add_edge(last, hold.path.job)
                last = hold.path.job
                until_s = max(until_s, self.program.latest(hold.free))
        order = {job: number for number, job in enumerate(self.paths)}
        return [sorted(group, key=order.__getitem__) for group in nx.connected_components(meets)]

    def choose_order(self) -> "Formulation":
        """Let the solver order the trains on every resource."""
        order = FreeOrder(self.program, self._board, self._queues())
        for resource, holds in self._holds_by_resource().items():
            order.keep_apart(resource, holds)
        return self

    def choose_order_where(self, variants: Iterable[tuple[Board, Condition]]) -> "Formulation":
        """The same on track that is itself a choice: each resource of each variant counts only under its condition."""
        queues = self._queues()
        for board, exists in variants:
            order = FreeOrder(self.program, board, queues)
            held = chain.from_iterable(path.holds(board.occupancy, exists) for path in self.paths.values())
            for resource, holds in by_resource(chain(held, self._links.holds(board.occupancy, exists))).items():
                order.keep_apart(resource, holds)
        return self

    def keep_order(self, plan: Plan) -> "Formulation":
        """Hold the trains to the order, tracks, platforms and turns that they have in a valid plan."""
        trains = {path: plan[job] for job, path in self.paths.items()}
        made = self._turns.made_in(trains)
        settled = self._turns.values_of(made)
        for path, train in trains.items():
            settled |= path.routing_of(train)
        for variable, value in settled.items():
            self.program.lows[variable] = self.program.highs[variable] = value
        for turn in made:
            arrival, leaves_s = trains[turn.arriving], trains[turn.leaving].departures_s[0]
            trains[turn.arriving] = replace(arrival, departures_s=(*arrival.departures_s[:-1], leaves_s + turn.lag_s))
        planned: dict[VariableHold, Hold] = {}
        stairways = {path: self._board.occupancy.stairway(train) for path, train in trains.items()}
        for job, holds in self.holds.items():
            stairway = stairways[self.paths[job]]
            timed = {
                (own.resource, own.first): hold
                for own, hold in zip(stairway.pattern.needs, stairway.holds(), strict=True)
            }
            planned |= {hold: timed[hold.resource, hold.point] for hold in holds if self._is_real(hold)}
        planned |= {hold: self._links.as_planned(hold, stairways) for hold in self._shared_holds if self._is_real(hold)}
        for resource, holds in by_resource(planned).items():
            pairs = [(planned[hold], hold) for hold in holds]
            fixed = self._board.between(resource, -EVER_S, EVER_S)
            pairs += [(hold, VariableHold.fixed(hold)) for hold in fixed]
            keep_order(self.program, resource, pairs)
        return self

    def hint(self, plan: Plan) -> None:
        for job, path in self.paths.items():
            self.program.hints |= path.values_of(plan.get(job))
        running = {path: plan[job] for job, path in self.paths.items() if job in plan}
        self.program.hints |= self._turns.values_of(self._turns.made_in(running))

    def plan(self, values: Sequence[int]) -> Plan:
        return {job: train for job, path in self.paths.items() if (train := path.train(values))}

    def _holds_by_resource(self) -> Mapping[Resource, list[VariableHold]]:
        return by_resource(chain(*self.holds.values(), self._shared_holds))

    def _is_real(self, hold: VariableHold) -> bool:
        return not any(self.program.is_ruled_out(literal) for literal in hold.when)

    def _queues(self) -> dict[VariablePath, QueuePlace]:
        """Remove symmetry. Two like trains can swap identities where one would overtake the other, at no cost.

        That needs windows that open and close in the same order, and a train for which stopping is no choice.
        Twins that do have the choice are only made to leave in order.
        """
        alike: dict[object, list[VariablePath]] = {}
        for job, path in self.paths.items():
            if not (job.is_repeat or job.course.is_linked):
                alike.setdefault((job.course, job.request.weight), []).append(path)
        places: dict[VariablePath, QueuePlace] = {}
        for paths in alike.values():
            paths.sort(key=self._window)
            queue = paths[0]
            for place, (before, path) in enumerate(pairwise(paths)):
                ahead = self._window(before)
                behind = self._window(path)
                are_twins = ahead == behind
                if are_twins and path.when:
                    self.program.forbid((path.when[0], ~before.when[0]))
                if self._can_swap(path.job.course) and ahead.is_nowhere_after(behind):
                    self._keep_behind(before, path, events=len(path.times))
                    places[before] = QueuePlace(queue, place)
                    places[path] = QueuePlace(queue, place + 1)
                    continue
                if are_twins:
                    self._keep_behind(before, path, events=1)
                queue = path
        return places

    def _can_swap(self, course: Course) -> bool:
        """Whether like trains keep one order on everything that they hold."""
        stations = self._board.occupancy.network.stations
        comes_back = len(set(course.path)) < len(course.path)
        has_zones = any(stations[name].routes for name in course.path)
        return course.is_simple and not (course.choices or comes_back or has_zones)

    def _keep_behind(self, ahead: VariablePath, behind: VariablePath, events: int) -> None:
        for first, second in dict.fromkeys(zip(ahead.times[:events], behind.times, strict=False)):
            self.program.precede(first, second, ahead.when + behind.when)

    def _window(self, path: VariablePath) -> _Window:
        return _Window(
            requested_s=path.job.request.earliest_s,
            first_departure_s=self.program.earliest(path.times[0]),
            last_departure_s=self.program.latest(path.times[0]),
            last_arrival_s=self.program.latest(path.times[-1]),
        )
