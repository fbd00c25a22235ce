"""The best timetable for one class of train after another, the highest priority first.

A class is optimised as if the lower ones did not run. The higher ones may still move, but arrive no later. Only if that
leaves no room for a lower train with a deadline is the class optimised again, with those trains as bystanders too.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Plan
from capacity.timetables.model.jobs import Bystander, Job
from capacity.timetables.model.priorities import classes_of
from capacity.timetables.search.best_timetable import TimetableSearch
from capacity.timetables.search.feasibility import is_pressed
from capacity.timetables.search.first_timetable import horizon_s
from networks.model.trains import Train
from networks.occupancy.board import Board
from networks.study import Study

_STAGES = 3


class ClassSearch:
    """`plan` is always valid, and has every job or none. With one class, this is a `TimetableSearch`.

    `proved` counts the stages known to be optimal in every class. `bounds` has a lower bound on each class's largest
    weighted time, given the arrivals of the classes before it.
    """

    def __init__(self, study: Study, jobs: Sequence[Job], slows_down: bool = True) -> None:
        self._study = study
        self._jobs = jobs
        self._slows_down = slows_down
        self._cap = math.inf
        self.classes = classes_of(study, jobs, lambda job: job.priority)
        self.plan: Plan = {}
        self.proved = 0
        self.bounds = [max(job.least_weighted_time for job in own) for own in self.classes]

    def start_from(self, trains: Sequence[Train]) -> None:
        """A valid timetable. No class will have a larger weighted time than its worst train has."""
        self.plan = dict(zip(self._jobs, trains, strict=True))
        self._cap = objectives.largest_weighted_time(self.plan)

    def run(self, budget: Budget) -> cpsat.Status:
        if not self.plan and (status := self._start(budget)) != "feasible":
            return status
        self.proved = _STAGES
        for number in range(len(self.classes)):
            self._serve(number, budget.share(1 / (len(self.classes) - number)))
        return "optimal" if self.proved == _STAGES else "feasible"

    def _start(self, budget: Budget) -> cpsat.Status:
        if len(self.classes) > 1:
            self.plan = self._completed({}, self.classes, budget.share(0.2))
        if self.plan:
            return "feasible"
        search = TimetableSearch(self._study, self._jobs)
        status = search.start(budget)
        self.plan = search.plan
        if not self.plan:
            self.bounds[0] = search.bound
        return status

    def _serve(self, number: int, budget: Budget) -> None:
        """Standing is left until the last class, which settles it for them all."""
        lower = self.classes[number + 1 :]
        stages = _STAGES - 1 if lower else _STAGES
        has_deadlines = any(is_pressed(self._capped(job)) for job in chain(*lower))
        found, proved = self._optimised(number, {}, stages, budget.share(0.5) if has_deadlines else budget)
        if not self._adopt(found, lower, budget.share(0.2)):
            found, proved = self._optimised(number, self._pressed(lower), stages, budget)
            is_complete = self._adopt(found, lower, budget)
            assert is_complete, "A train with no deadline can always run, after all the rest."
        if proved < stages:
            self.proved = min(self.proved, proved)

    def _optimised(self, number: int, pressed: Mapping[Job, Job], stages: int, budget: Budget) -> tuple[Plan, int]:
        """The paths of a class, of those above it and of the `pressed` jobs, and how many stages are proved."""
        roles: dict[Job, Job] = {job: job for job in self.classes[number]}
        roles |= {job: Bystander.no_worse_than(job, self.plan[job]) for job in chain(*self.classes[:number])}
        roles |= pressed
        search = TimetableSearch(self._study, list(roles.values()), self._slows_down)
        search.plan = {role: self.plan[job] for job, role in roles.items()}
        search.bound = self.bounds[number]
        search.run(budget, last_stage=stages)
        self.bounds[number] = search.bound
        return {job: search.plan[role] for job, role in roles.items()}, search.proved

    def _pressed(self, classes: list[list[Job]]) -> dict[Job, Job]:
        """The jobs that cannot simply run last, as bystanders."""
        last_s = horizon_s(Board(self._study.occupancy, [*self._study.trains, *self.plan.values()]), self._jobs)
        capped = {job: self._capped(job) for job in chain(*classes)}
        return {job: Bystander.due_by(own, last_s) for job, own in capped.items() if is_pressed(own)}

    def _adopt(self, found: Plan, lower: list[list[Job]], budget: Budget) -> bool:
        """Take these paths if there is room for the lower classes among them, and say whether there is."""
        if all(train == self.plan[job] for job, train in found.items()):
            return True
        plan = self._completed(found, lower, budget)
        self.plan = plan or self.plan
        return bool(plan)

    def _completed(self, plan: Plan, classes: list[list[Job]], budget: Budget) -> Plan:
        """The plan, with each class in turn dispatched around it. It is empty if one of them finds no room."""
        for own in classes:
            if missing := [job for job in own if job not in plan]:
                around = replace(self._study, trains=(*self._study.trains, *plan.values()))
                search = TimetableSearch(around, list(map(self._capped, missing)))
                if search.start(budget) != "feasible":
                    return {}
                plan = plan | dict(zip(missing, search.plan.values(), strict=True))
        return {job: plan[job] for job in self._jobs}

    def _capped(self, job: Job) -> Job:
        if self._cap == math.inf:
            return job
        return replace(job, closes_s=job.last_arrival_s(job.deadline_s(self._cap)))
