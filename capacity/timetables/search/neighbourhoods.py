"""Improving a valid plan a few neighbouring trains at a time, while all the others stay as they are."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from capacity.solvers.budget import Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.series import with_repeats
from capacity.timetables.search.neighbours import Neighbours
from networks.occupancy.board import Board
from networks.study import Study

_FIRST_SIZE = 6
# Effort for each train, in the solver's measure of work.
_WORK_PER_NEIGHBOUR = 0.01
# A round that lowers the total by a smaller share has stalled.
_LEAST_GAIN = 1e-4
# Trains that miss each other by less than this are still neighbours.
_MARGIN_S = 60

Improve = Callable[[list[Job], Board, Budget, float], bool]


class _Score(NamedTuple):
    largest: float
    total: float

    def beats(self, other: "_Score") -> bool:
        if self.largest != other.largest:
            return self.largest < other.largest
        return self.total < other.total * (1 - _LEAST_GAIN)


class Neighbourhoods:
    """Changes the paths that `plan` has for `jobs`, in place. No other job of the plan may be able to meet them."""

    def __init__(self, study: Study, plan: Plan, jobs: Iterable[Job]) -> None:
        self._plan = plan
        self._jobs = list(jobs)
        self._named = {job.name: job for job in self._jobs}
        self._board = Board(study.occupancy, [*study.trains, *self._of(self._jobs).values()])
        self.neighbours = Neighbours(self._encounters)

    def solve(self, improve: Improve, budget: Budget, is_seed: Callable[[Job], bool]) -> None:
        """Free a few trains that are close to one another, again and again, and more once that no longer helps."""
        size = _FIRST_SIZE
        while size < len(self._jobs) and budget.left and any(map(is_seed, self._jobs)):
            before = self._score()
            self._free_each(improve, budget, is_seed, size)
            if not self._score().beats(before):
                size = size * 3 // 2

    def _free_each(self, improve: Improve, budget: Budget, is_seed: Callable[[Job], bool], size: int) -> None:
        seeds = filter(is_seed, self._worst_first())
        freed = {frozenset(self._jobs)}
        for near in self.neighbours.around_each(seeds, size):
            if not budget.left:
                return
            jobs = with_repeats(near, self._jobs)
            # A series has the same neighbours hour after hour, and they may be all the trains that there are.
            if len(jobs) > len(near) and frozenset(jobs) in freed:
                continue
            freed.add(frozenset(jobs))
            self._take_off_board(jobs)
            improve(jobs, self._board, budget, _WORK_PER_NEIGHBOUR * size)
            self._put_on_board(jobs)

    def _encounters(self, job: Job) -> Iterator[Job]:
        """The trains that are near where a job is, or where it would be had it lost no time."""
        train = self._plan[job]
        lost_s = train.arrivals_s[-1] - job.earliest_arrival_s
        for hold in self._board.occupancy.stairway(train).holds():
            reach_s = hold.free_s - hold.start_s + _MARGIN_S
            others = self._board.between(hold.resource, hold.start_s - lost_s - reach_s, hold.free_s + reach_s)
            yield from (self._named[other.train] for other in others if other.train in self._named)

    def _take_off_board(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._board.remove(self._plan[job])

    def _put_on_board(self, jobs: list[Job]) -> None:
        for job in jobs:
            self._board.add(self._plan[job])

    def _worst_first(self) -> list[Job]:
        return sorted(self._jobs, key=lambda job: -job.weighted_time(self._plan[job]))

    def _score(self) -> _Score:
        plan = self._of(self._jobs)
        return _Score(largest=objectives.largest_weighted_time(plan), total=objectives.total_relative_time(plan))

    def _of(self, jobs: list[Job]) -> Plan:
        return {job: self._plan[job] for job in jobs}
