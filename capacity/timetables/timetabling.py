"""The optimal timetable for a study's requests, around its fixed trains."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from statistics import fmean
from typing import Any

import pandas as pd

from capacity.solvers.budget import DEFAULT_LIMIT_S, Budget
from capacity.timetables.model import objectives
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Bystander, Job, buffered, jobs_of
from capacity.timetables.model.priorities import classes_of
from capacity.timetables.search import binding_limits, feasibility
from capacity.timetables.search.by_class import ClassSearch
from capacity.timetables.search.first_timetable import horizon_s
from networks.clock import clock
from networks.conflicts import check
from networks.errors import NoSolutionError, Problem, StudyError
from networks.model.trains import Train, timetable_table
from networks.notebook import ShownInNotebook
from networks.occupancy.board import Board
from networks.occupancy.turning import completed
from networks.study import Study

_MOST_PRICED = 500
_WORK = 6.0
_CLASS_COLUMNS = [
    "priority",
    "trains",
    "max_relative_time",
    "bound",
    "mean_relative_time",
    "mean_relative_time_on_board",
]


@dataclass(frozen=True)
class Scheduled:
    """New `trains` beside a study's fixed ones. `journeys` has a row for each new train.

    `fixed_conflicts` lists what the fixed trains already had among themselves.
    """

    study: Study
    status: str
    trains: tuple[Train, ...]
    journeys: pd.DataFrame
    fixed_conflicts: pd.DataFrame
    seed: int

    @property
    def timetable(self) -> pd.DataFrame:
        """Fixed and new trains as one `timetable` table."""
        return timetable_table(self._all_trains)

    def as_study(self) -> Study:
        """The study with the new trains in its timetable, and no requests."""
        return replace(self.study, trains=self._all_trains, requests=())

    @property
    def _all_trains(self) -> tuple[Train, ...]:
        return tuple(completed(self.study.occupancy, [*self.study.completed_trains, *self.trains]))


@dataclass(frozen=True)
class Timetable(Scheduled, ShownInNotebook):
    """The result of `timetable`. It is `optimal` only if all three stages are proved.

    `bound` is a lower bound on `max_relative_time`. `limits` prices what binds, and `core` says what
    cannot hold together if the status is `infeasible`. With `timetable.by_priority`, `classes` has a row for each
    priority, and every proof and bound takes the arrivals of the higher classes as given.
    """

    max_relative_time: float | None
    bound: float | None
    stages_proved: int
    limits: pd.DataFrame
    core: pd.DataFrame
    classes: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_CLASS_COLUMNS))

    def summary(self) -> dict[str, Any]:
        return {
            "status": self.status,
            "max_relative_time": self.max_relative_time,
            "mean_relative_time": _mean(self.journeys["relative_time"]),
            "bound": self.bound,
            "standing_s": self.journeys["standing_s"].sum() if self.trains else None,
            "stages_proved": self.stages_proved,
            "trains": len(self.trains),
            "fixed": len(self.study.trains),
            "core": self.core.to_dict("records"),
            "mean_relative_time_on_board": _mean(self.journeys["relative_time_on_board"]),
            "classes": self.classes.to_dict("records"),
        }

    def mps(self) -> str:
        """The first stage as a MILP in MPS format, with the windows that this result allows.

        By priority it is that of the highest class. The others need only arrive as early as they do in this result.
        """
        from capacity.solvers import linear  # MathOpt is slow to import.

        study = buffered(self.study)
        jobs, *lower = classes_of(study, jobs_of(study, study.requests), lambda job: job.priority)
        board = Board(study.occupancy, study.trains)
        last_s = horizon_s(board, list(chain(jobs, *lower)))
        cap = (self.max_relative_time or max(last_s / job.course.minimum_s / job.request.weight for job in jobs)) + 1e-6
        arrivals_s = {train.name: train.arrivals_s[-1] for train in self.trains}
        jobs += [Bystander.due_by(job, arrivals_s.get(job.name, last_s)) for job in chain(*lower)]
        model = Formulation(board, {job: min(job.deadline_s(cap), last_s) for job in jobs}).choose_order()
        model.program.objective = [(1, objectives.weighted_time_variable(model, 0, cap))]
        return linear.mps(model.program)


def timetable(study: Study, *, time_limit_s: float = DEFAULT_LIMIT_S, seed: int = 0) -> Timetable:
    """Schedule every request: least largest relative time, then least sum of them, then least standing.

    With `timetable.by_priority`, each class of train is served in turn. The time limit, or Ctrl-C, ends the search
    and returns the best timetable so far.
    """
    budget = Budget.of_seconds(time_limit_s, seed)
    with budget.interruptible():
        return schedule(study, budget, priced=True)


def schedule(
    study: Study, budget: Budget, *, priced: bool = False, slows_down: bool = True, start: Sequence[Train] = ()
) -> Timetable:
    """`start` is a valid timetable to go on from. The result's largest relative time is no more than that one's."""
    require_requests(study)
    with_buffers = buffered(study)
    jobs = jobs_of(with_buffers, study.requests)
    search = ClassSearch(with_buffers, jobs, slows_down)
    if start:
        search.start_from(start)
    status = search.run(budget)
    plan = search.plan
    core = pd.DataFrame(columns=feasibility.CORE_COLUMNS)
    limits = pd.DataFrame(columns=binding_limits.COLUMNS)
    if status == "infeasible":
        core = feasibility.explain(with_buffers, list(filter(feasibility.is_pressed, jobs)), budget)
    elif priced and 0 < len(plan) <= _MOST_PRICED:
        limits = binding_limits.binding_limits(Board(with_buffers.occupancy, with_buffers.trains), plan)
    on_board = [round(job.relative_time_on_board(train), 6) for job, train in plan.items()]
    served = zip(search.classes, search.bounds, strict=True) if plan and len(search.classes) > 1 else ()
    return Timetable(
        study=study,
        status=status,
        trains=tuple(plan.values()),
        journeys=journeys_table(plan).assign(relative_time_on_board=on_board),
        fixed_conflicts=check(study).conflicts,
        seed=budget.meter.seed,
        max_relative_time=round(objectives.largest_weighted_time(plan), 6) if plan else None,
        bound=None if status == "infeasible" else round(max(search.bounds), 6),
        stages_proved=search.proved,
        limits=limits,
        core=core,
        classes=pd.DataFrame([_class_row(own, plan, bound) for own, bound in served], columns=_CLASS_COLUMNS).round(6),
    )


def _class_row(jobs: Sequence[Job], plan: Plan, bound: float) -> dict[str, float]:
    return {
        "priority": jobs[0].priority,
        "trains": len(jobs),
        "max_relative_time": max(job.weighted_time(plan[job]) for job in jobs),
        "bound": bound,
        "mean_relative_time": fmean(job.relative_time(plan[job]) for job in jobs),
        "mean_relative_time_on_board": fmean(job.relative_time_on_board(plan[job]) for job in jobs),
    }


def _mean(relative_times: "pd.Series[float]") -> float | None:
    return round(relative_times.mean(), 6) if len(relative_times) else None


def require_requests(study: Study) -> None:
    if not study.requests:
        raise StudyError(Problem("requests", "the study has no trains to schedule. Add a requests table."))


def budget_for(time_limit_s: float | None) -> Budget:
    """For a timetable that is only a step towards something else. With no limit, the search repeats exactly."""
    return Budget.of_work(_WORK) if time_limit_s is None else Budget.of_seconds(time_limit_s)


def with_timetable(study: Study, time_limit_s: float | None = None) -> tuple[Study, Timetable | None]:
    """The study itself if it has a timetable; else with its requests scheduled."""
    if study.trains or not study.requests:
        return study, None
    result = schedule(study, budget_for(time_limit_s))
    if not result.trains:
        kind = "clock-face timetable" if study.settings.timetable.clock_face else "timetable"
        raise NoSolutionError(f"The requests have no {kind}, or none was found. Run `railsim timetable` to see why.")
    return result.as_study(), result


def journeys_table(plan: Plan) -> pd.DataFrame:
    rows = [
        (
            job.name,
            train.type.name,
            train.stations[0],
            train.stations[-1],
            clock(job.request.earliest_s),
            clock(train.departures_s[0]),
            clock(train.arrivals_s[-1]),
            job.course.minimum_s,
            train.arrivals_s[-1] - train.departures_s[0],
            objectives.standing_s({job: train}),
            round(job.relative_time(train), 6),
            job.request.weight,
        )
        for job, train in plan.items()
    ]
    columns = "train type from to earliest departure arrival minimum_s journey_s standing_s relative_time weight"
    return pd.DataFrame(rows, columns=columns.split())
