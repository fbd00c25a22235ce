"""The search for the best timetable, stage by stage. At every moment it holds a valid one.

A bound on relative time gives every event a window. Trains whose windows cannot meet are solved
apart. The solver has the first try at a small group, and the compiled search at a large one.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Job
from capacity.timetables.model.series import timed_apart
from capacity.timetables.search.bounds import Bounds
from capacity.timetables.search.feasibility import any_plan, is_pressed
from capacity.timetables.search.first_timetable import dispatched, fitted
from capacity.timetables.search.neighbourhoods import Neighbourhoods
from capacity.timetables.search.pathing.improver import Improver
from networks.occupancy.board import Board
from networks.study import Study

# The solver counts weighted time in millionths, and may round each way.
_SAME = 2 / objectives.MILLIONTHS
# Every group is brought within this factor of the bound before the rest are perfected.
_NEAR = 1.05
# A larger group takes too long to build as one model.
_MOST_AT_ONCE = 1000
# Effort for one attempt, in the solver's measure of work, which unlike the clock is the same on every run.
_WORK_FOR_PROOF = 2.0
# A cap that cannot be met rises by at least this share, and by half as much again each time.
_FIRST_CAP_STEP = 0.04
# The solver has the first try at a group whose trains call at or pass no more stations than this, all told.
_MOST_VISITS_IF_SMALL = 750
# The first run of the compiled search has a round for so many visits, and each is so many times the last.
_VISITS_PER_ROUND = 150
_LONGER = 4
_ENDLESS = 1 << 30
_NEIGHBOURS_FOR_PROOF = (4, 8, 16, 32)


def _visits(jobs: Sequence[Job]) -> int:
    return sum(len(job.course.path) for job in timed_apart(jobs))


def _is_small(group: Sequence[Job]) -> bool:
    return _visits(group) <= _MOST_VISITS_IF_SMALL


def _has_repeats(group: Sequence[Job]) -> bool:
    """The compiled search cannot move a series on the clock face, so such a group is mostly left to the solver."""
    return any(job.is_repeat for job in group)


def _first_rounds(group: Sequence[Job]) -> int:
    return math.ceil(_visits(group) / _VISITS_PER_ROUND)


class TimetableSearch:
    """`proved` counts the stages known to be optimal. No timetable has a largest weighted time below `bound`."""

    def __init__(self, study: Study, jobs: Sequence[Job], slows_down: bool = True) -> None:
        self._study = study
        self._jobs = jobs
        self._slows_down = slows_down
        self._counts_on_board = any(job.counts_on_board for job in jobs)
        self._fixed = Board(study.occupancy, study.trains)
        self.plan: Plan = {}
        self.proved = 0
        self.bound = max(job.least_weighted_time for job in jobs)

    def run(self, budget: Budget, last_stage: int = 3) -> cpsat.Status:
        """Go on from `plan`, if there is one."""
        if not self.plan and (status := self.start(budget)) != "feasible":
            return status
        third_stage = self.least_standing if self._slows_down else self.least_on_line
        stages = (self.least_weighted_time, self.least_total, third_stage)
        # What each stage but the last may take of the budget that is left.
        shares = (0.9 if last_stage == 3 else 0.5, 0.8)
        for done, stage in enumerate(stages[:last_stage]):
            is_last = done + 1 == last_stage
            with budget.showing(lambda: self._standing(objectives.largest_weighted_time(self.plan))):
                is_proved = stage(budget if is_last else budget.share(shares[done]))
            if is_proved and self.proved == done:
                self.proved += 1
        return "optimal" if self.proved == last_stage else "feasible"

    def start(self, budget: Budget) -> cpsat.Status:
        plan = dispatched(self._study, self._jobs, budget)
        if len(plan) < len(self._jobs):
            status, plan = any_plan(self._fixed, [job for job in self._jobs if is_pressed(job)], budget)
            if not plan:
                return status
            plan |= fitted(self._board_with(plan), [job for job in self._jobs if job not in plan])
        self.plan = {job: plan[job] for job in self._jobs}
        return "feasible"

    def least_weighted_time(self, budget: Budget) -> bool:
        groups = sorted(self._groups(budget), key=lambda group: -objectives.largest_weighted_time(self._of(group)))
        for done, group in enumerate(groups):
            left = len(groups) - done
            if done == 1 and left > 1:
                self._all_near_bound(groups[1:], budget.share(0.7))
            # The worst group sets the bound, which makes all the others easier. It gets half the budget or more.
            self._least_weighted_time_of(group, budget.share_for_one_of(min(left, 4) if done == 0 else left))
        if self._meets_bound(self._jobs):
            self.bound = objectives.largest_weighted_time(self.plan)
        return self._meets_bound(self._jobs)

    def least_total(self, budget: Budget) -> bool:
        proved = []
        for group, share in self._in_turn(budget):
            proved.append(self._least_total_of(group, share.share(0.9) if self._counts_on_board else share))
            self._without_needless_waits(group, share)
        return bool(proved) and all(proved)

    def least_standing(self, budget: Budget) -> bool:
        proved = [self._least_standing_of(group, share) for group, share in self._in_turn(budget)]
        return bool(proved) and all(proved)

    def least_on_line(self, budget: Budget) -> bool:
        """Instead of the third stage: in the same order, hold the open line as briefly as possible."""
        model = self._in_same_order(self._jobs)
        terms = []
        for holds in model.holds.values():
            for hold in holds:
                if not hold.resource.rule.in_station:
                    terms += [(1, hold.end.variable), (-1, hold.start.variable)]
        model.program.objective = terms
        solution = cpsat.solve(model.program, budget, linearization_level=2)
        return self._adopt(model, solution, objectives.total_relative_time)

    def _least_weighted_time_of(self, group: list[Job], budget: Budget) -> None:
        """The compiled search finds timetables, in ever longer runs. Between them the solver works on the bound."""
        if _is_small(group):
            self._close_in(group, budget.share(0.3))
        if self._is_open(group, budget):
            self._first_run(group, budget)
        if _has_repeats(group):
            self._solve_whole(group, budget)
        else:
            self._longer_runs(group, budget)

    def _first_run(self, group: list[Job], budget: Budget) -> None:
        self._improve(group, budget, _first_rounds(group))
        self._prove_among_neighbours(group, budget.share(0.05))
        if not self._meets_bound(group):
            self._narrow_bounds(group, budget)

    def _longer_runs(self, group: list[Job], budget: Budget) -> None:
        """The solver gets a short turn after the first run, and a long one when a run first gains nothing."""
        has_stalled = False
        for run in count(1):
            if not self._is_open(group, budget):
                return
            has_gained = self._improve(group, budget, _first_rounds(group) * _LONGER**run)
            if has_gained:
                self._prove_among_neighbours(group, budget.share(0.05))
            if not has_gained and not has_stalled:
                has_stalled = True
                self._solve_whole(group, budget.share(0.5))
            elif run == 1 and len(group) <= _MOST_AT_ONCE:
                self._close_in(group, budget.share(0.1))

    def _is_open(self, group: list[Job], budget: Budget) -> bool:
        """Whether a better timetable may exist, and there is time to look for it."""
        return budget.left > 0 and not self._meets_bound(group)

    def _improve(self, group: list[Job], budget: Budget, rounds: int) -> bool:
        """One run of the compiled search. Say whether it gained."""
        before = objectives.largest_weighted_time(self._of(group))
        improver = Improver(self._study, self.plan, group)
        members = set(group)
        elsewhere = objectives.largest_weighted_time(self._of([job for job in self._jobs if job not in members]))
        with budget.showing(lambda: self._standing(max(improver.best, elsewhere))):
            improver.lower_weighted_time(budget, rounds, goal=self.bound + _SAME)
        return objectives.largest_weighted_time(self._of(group)) < before

    def _narrow_bounds(self, group: list[Job], budget: Budget) -> None:
        """The relaxation raises the bound. It gets more of the budget where it can find timetables too."""
        bounds = Bounds(self._study, self._of(group), self.bound)
        elsewhere = objectives.largest_weighted_time(self._of([job for job in self._jobs if job not in bounds.plan]))
        with budget.showing(lambda: f"best {max(bounds.upper, elsewhere):.3f}, bound {bounds.lower:.3f}"):
            bounds.narrow(budget.share(0.6 if bounds.finds_timetables else 0.15))
        self.plan |= bounds.plan
        self.bound = bounds.lower

    def _prove_among_neighbours(self, group: list[Job], budget: Budget) -> None:
        """If the worst train and those near it could do no better even by themselves, nor can all."""
        if self._meets_bound(group) or not budget.left:
            return
        worst = max(group, key=lambda job: job.weighted_time(self.plan[job]))
        cap = worst.weighted_time(self.plan[worst]) - _SAME / 2
        neighbourhoods = Neighbourhoods(self._study, self.plan, group)
        for size in _NEIGHBOURS_FOR_PROOF:
            if not budget.left:
                return
            model = self._capped(neighbourhoods.neighbours.near(worst, size), self._fixed, cap)
            status = cpsat.solve(model.program, budget).status
            if status == "infeasible":
                self.bound = cap
            if status != "feasible" and status != "optimal":
                return

    def _solve_whole(self, group: list[Job], budget: Budget) -> None:
        if len(group) <= _MOST_AT_ONCE:
            self._close_in(group, budget.share(0.8))
        if not self._meets_bound(group):
            Neighbourhoods(self._study, self.plan, group).solve(
                self._lower_weighted_time, budget, lambda job: not self._meets_bound([job])
            )

    def _standing(self, best: float) -> str:
        return f"best {best:.3f}, bound {self.bound:.3f}"

    def _least_total_of(self, group: list[Job], budget: Budget) -> bool:
        """Try for a quick proof, then improve by neighbourhoods, then spend what is left on a proof."""
        self._wait_before_leaving(group, budget.share(0.2))
        if not _is_small(group) and any(map(self._could_lower_sum, group)):
            # Until the first stage is proved, no proof of this one counts, and annealing does more with the time.
            is_brief = self.proved or _has_repeats(group)
            rounds = _first_rounds(group) * _LONGER if is_brief else _ENDLESS
            cap = objectives.largest_weighted_time(self.plan)
            Improver(self._study, self.plan, group).lower_total(budget.share(0.5 if is_brief else 1), rounds, cap)
        if len(group) <= _MOST_AT_ONCE and self._lower_total(group, self._fixed, budget.share(0.5), _WORK_FOR_PROOF):
            return True
        Neighbourhoods(self._study, self.plan, group).solve(self._lower_total, budget, self._could_lower_sum)
        return self._lower_total(group, self._fixed, budget, math.inf)

    def _least_standing_of(self, group: list[Job], budget: Budget) -> bool:
        self._slow_down(group, budget)
        least_s = sum(sum(job.course.least_gaps_s[::2]) for job in group)
        if objectives.standing_s(self._of(group)) == least_s:
            return True
        if self.proved != 2:
            # Another order is worth seeking only if the two stages before are proved.
            return False
        model = self._model(group, self._fixed)
        objectives.keep_total(model, self.plan)
        model.program.objective = objectives.standing_terms(model)
        solution = cpsat.solve(model.program, budget.share(0.8), linearization_level=1)
        is_proved = self._adopt(model, solution, objectives.standing_s)
        self._without_needless_waits(group, budget.share(0.5), keeps_standing=True)
        self._slow_down(group, budget)
        return is_proved

    def _all_near_bound(self, groups: list[list[Job]], budget: Budget) -> None:
        """The worst group decides the result, so none should be left far out while others are perfected."""
        cap = self.bound * _NEAR
        far = [group for group in groups if objectives.largest_weighted_time(self._of(group)) > cap]
        for done, group in enumerate(far):
            share = budget.share_for_one_of(len(far) - done)
            if not _is_small(group):
                self._improve(group, share, _first_rounds(group) * _LONGER)
            elif share.left:
                model = self._capped(group, self._fixed, cap)
                self._adopt(model, cpsat.solve(model.program, share), objectives.largest_weighted_time)

    def _close_in(self, group: list[Job], budget: Budget) -> None:
        """Raise a cap from the bound until it can be met. A low cap makes a small model."""
        step = 0.0
        while not self._meets_bound(group) and budget.left:
            cap = min(self.bound * (1 + step), objectives.largest_weighted_time(self._of(group)) - _SAME / 2)
            model = self._capped(group, self._fixed, cap)
            model.program.objective = [(1, objectives.weighted_time_variable(model, self.bound, cap))]
            solution = cpsat.solve(model.program, budget)
            if solution.status == "infeasible":
                self.bound = cap
                step = max(1.5 * step, _FIRST_CAP_STEP)
                continue
            self._adopt(model, solution, objectives.largest_weighted_time)
            self.bound = max(self.bound, min((solution.bound - 1) / objectives.MILLIONTHS, cap))
            return

    def _lower_weighted_time(self, jobs: list[Job], board: Board, budget: Budget, work: float) -> bool:
        cap = objectives.largest_weighted_time(self._of(jobs))
        model = self._capped(jobs, board, cap)
        model.program.objective = [(1, objectives.weighted_time_variable(model, self.bound, cap))]
        return self._adopt(model, cpsat.solve(model.program, budget, work), objectives.largest_weighted_time)

    def _lower_total(self, jobs: list[Job], board: Board, budget: Budget, work: float) -> bool:
        if not any(map(self._could_lower_sum, jobs)):
            return True
        if not budget.left:
            return False
        model = self._model(jobs, board)
        model.program.objective = objectives.total_terms(model)
        # Without the LP, the solver would bound an arrival less a departure only a second at a time.
        solution = cpsat.solve(model.program, budget, work, linearization_level=int(self._counts_on_board))
        return self._adopt(model, solution, objectives.total_relative_time)

    def _slow_down(self, jobs: list[Job], budget: Budget) -> None:
        """In the same order, and arriving no later, stand as little as possible. Then leave as early as possible."""
        if budget.left and any(map(self._is_held_up, jobs)):
            model = self._in_same_order(jobs)
            standing = [((len(jobs) + 1) * sign, variable) for sign, variable in objectives.standing_terms(model)]
            model.program.objective = [*standing, *((1, path.times[0].variable) for path in model.paths.values())]
            self._adopt(
                model, cpsat.solve(model.program, budget, _WORK_FOR_PROOF, linearization_level=2), objectives.standing_s
            )

    def _wait_before_leaving(self, jobs: list[Job], budget: Budget) -> None:
        """Where only time on board counts, much of it can be saved with no change to the order."""
        if self._counts_on_board and budget.left and any(map(self._could_lower_sum, jobs)):
            cap = objectives.largest_weighted_time(self.plan)
            model = Formulation(self._fixed, {job: job.deadline_s(cap) for job in jobs}).keep_order(self.plan)
            model.hint(self.plan)
            model.program.objective = objectives.total_terms(model)
            solution = cpsat.solve(model.program, budget, _WORK_FOR_PROOF, linearization_level=2)
            self._adopt(model, solution, objectives.total_relative_time)

    def _without_needless_waits(self, jobs: list[Job], budget: Budget, keeps_standing: bool = False) -> None:
        """Where only time on board counts, a late start costs nothing. Bring forward every train that can be."""
        if self._counts_on_board and budget.left and len(jobs) <= _MOST_AT_ONCE and any(map(self._is_held_up, jobs)):
            model = self._no_later(jobs).choose_order()
            model.hint(self.plan)
            objectives.keep_total(model, self.plan)
            if keeps_standing:
                objectives.keep_standing(model, self.plan)
            model.program.objective = [(1, path.times[-1].variable) for path in model.paths.values()]
            solution = cpsat.solve(model.program, budget, _WORK_FOR_PROOF, linearization_level=1)
            self._adopt(model, solution, objectives.total_relative_time)

    def _no_later(self, jobs: Sequence[Job]) -> Formulation:
        return Formulation(self._fixed, {job: self.plan[job].arrivals_s[-1] for job in jobs})

    def _in_same_order(self, jobs: Sequence[Job]) -> Formulation:
        """These jobs in the order that they have, and no worse in the first two stages."""
        model = self._no_later(jobs).keep_order(self.plan)
        model.hint(self.plan)
        if self._counts_on_board:
            objectives.keep_total(model, self.plan)
        return model

    @staticmethod
    def _capped(jobs: list[Job], board: Board, cap: float) -> Formulation:
        """These jobs in any order, none with a weighted time above `cap`."""
        return Formulation(board, {job: job.deadline_s(cap) for job in jobs}).choose_order()

    def _model(self, jobs: list[Job], board: Board) -> Formulation:
        cap = objectives.largest_weighted_time(self.plan)
        model = self._capped(jobs, board, cap)
        model.hint(self.plan)
        return model

    def _adopt(self, model: Formulation, solution: cpsat.Solution, measure: Callable[[Plan], float]) -> bool:
        """Take a solution unless it is worse, and say whether it is optimal."""
        if solution.values and measure(found := model.plan(solution.values)) <= measure(self._of(found)) + 1e-9:
            self.plan |= found
        return solution.status == "optimal"

    def _groups(self, budget: Budget) -> list[list[Job]]:
        if not budget.left:
            return []
        cap = objectives.largest_weighted_time(self.plan)
        return Formulation(self._fixed, {job: job.deadline_s(cap) for job in self._jobs}).groups()

    def _in_turn(self, budget: Budget) -> Iterator[tuple[list[Job], Budget]]:
        """Each group, the smallest first, with its share of what is left."""
        groups = sorted(self._groups(budget), key=len)
        left = len(self._jobs)
        for group in groups:
            yield group, budget.share(min(1.5 * len(group) / left, 1))
            left -= len(group)

    def _of(self, jobs: Sequence[Job] | Plan) -> Plan:
        return {job: self.plan[job] for job in jobs}

    def _board_with(self, plan: Plan) -> Board:
        return Board(self._study.occupancy, [*self._study.trains, *plan.values()])

    def _meets_bound(self, jobs: Sequence[Job]) -> bool:
        return objectives.largest_weighted_time(self._of(jobs)) <= self.bound + _SAME

    def _could_lower_sum(self, job: Job) -> bool:
        return job.could_lower_sum(self.plan[job])

    def _is_held_up(self, job: Job) -> bool:
        return self.plan[job].arrivals_s[-1] > job.earliest_arrival_s
