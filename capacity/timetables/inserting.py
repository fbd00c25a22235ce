"""As many new trains as possible among trains that cannot move."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, zip_longest
from typing import Any, NamedTuple

import pandas as pd

from capacity.solvers import cpsat
from capacity.solvers.budget import DEFAULT_LIMIT_S, Budget
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Job, buffered, jobs_of
from capacity.timetables.model.priorities import classes_of
from capacity.timetables.search.clock_face import most_repeats
from capacity.timetables.search.first_timetable import fitted, horizon_s, one_by_one, waiting_path, with_linked
from capacity.timetables.timetabling import Scheduled, journeys_table, require_requests
from networks.conflicts import check
from networks.model.network import Network, Station
from networks.model.trains import Train
from networks.notebook import ShownInNotebook
from networks.occupancy.board import Board
from networks.study import Study

# A larger group takes too long to build as one model.
_MOST_AT_ONCE = 600
_WORK_TO_TIDY = 1.0
# Tidying costs a second of journey at 2 and a second of later arrival at 1 more, so short comes before early.
_ARRIVAL_COST = 3
_DEPARTURE_COST = -2
# A stop is worth more, for each second of the shortest journey, than the time that skipping it could save.
_STOP_WORTH = 10
# The sweep varies a number of stations, or of skipped stops, in at most so many steps.
_SWEEP_STEPS = 8


class _Variant(NamedTuple):
    """The study with one `factor` set to `value`. `stations` names those that it gives a loop."""

    factor: str
    value: int
    study: Study
    stations: str = ""


@dataclass(frozen=True)
class Insertion(Scheduled, ShownInNotebook):
    """The result of `insert`. No timetable has more new trains than `bound`. `sweep` is empty unless asked for.

    With `timetable.by_priority`, the bound is on timetables that serve the higher classes as well as this one.
    """

    bound: int
    left_out: tuple[str, ...]
    sweep: pd.DataFrame

    def summary(self) -> dict[str, Any]:
        fixed = len(self.study.trains)
        inserted = len(self.trains)
        return {
            "status": self.status,
            "inserted": inserted,
            "bound": self.bound,
            "requested": len(self.study.requests),
            "fixed": fixed,
            "original_use": fixed / (fixed + inserted) if fixed + inserted else None,
            "gain": inserted / fixed if fixed else None,
            "fixed_conflicts": len(self.fixed_conflicts),
        }


def insert(study: Study, *, sweep: bool = False, time_limit_s: float = DEFAULT_LIMIT_S, seed: int = 0) -> Insertion:
    """Fit the most requests around the timetable. `sweep` repeats that for other stations and skipped stops."""
    require_requests(study)
    budget = Budget.of_seconds(time_limit_s, seed)
    with budget.interruptible():
        own = budget.share(0.5) if sweep else budget
        plan, bound = _most_trains(study, own.share(0.9))
        plan = _tidied(buffered(study), plan, own)
        rows = _sweep(study, plan, budget) if sweep else []
    journeys = journeys_table(plan).assign(skipped=[_skipped(job, plan) for job in plan])
    journeys["relative_time"] = (journeys["journey_s"] / journeys["minimum_s"]).astype(float).round(6)
    inserted = {job.name for job in plan}
    return Insertion(
        study=study,
        status=_status(plan, bound),
        trains=tuple(plan.values()),
        journeys=journeys,
        fixed_conflicts=check(study).conflicts,
        seed=seed,
        bound=bound,
        left_out=tuple(request.name for request in study.requests if request.name not in inserted),
        sweep=pd.DataFrame(rows, columns=["factor", "value", "inserted", "bound", "status", "stations"]),
    )


def _sweep(study: Study, plan: Plan, budget: Budget) -> list[tuple[object, ...]]:
    variants = list(_variants(study))
    known = [plan]
    rows: list[tuple[object, ...]] = []
    for done, variant in enumerate(variants):
        found, most = _most_trains(variant.study, budget.share_for_one_of(len(variants) - done), known)
        known.append(found)
        rows.append((variant.factor, variant.value, len(found), most, _status(found, most), variant.stations))
    return rows


def _status(plan: Plan, bound: int) -> str:
    return "optimal" if len(plan) == bound else "feasible"


def _skipped(job: Job, plan: Plan) -> str:
    calls = zip(job.course.path, job.course.calls, plan[job].arrivals_s, plan[job].departures_s, strict=True)
    return "|".join(name for name, call, comes, leaves in calls if call.required and leaves - comes < call.least_s)


def _most_trains(study: Study, budget: Budget, known: Sequence[Plan] = ()) -> tuple[Plan, int]:
    """The most trains of each class in turn, and a bound on their number. `known` are answers to like problems."""
    study = buffered(study)
    jobs = jobs_of(study, study.requests, inserting=True)
    classes = classes_of(study, jobs, lambda job: job.priority)
    plan: Plan = {}
    bound = 0
    for done, own in enumerate(classes):
        share = budget.share(1 / (len(classes) - done))
        plan = _one_at_a_time(study, own, plan, known, share)
        plan, most = _all_together(study, classes[: done + 1], plan, share)
        bound += most
    return {job: plan[job] for job in jobs if job in plan}, max(bound, len(plan))


def _one_at_a_time(study: Study, jobs: list[Job], higher: Plan, known: Sequence[Plan], budget: Budget) -> Plan:
    """Add jobs to the plan of the `higher` classes. What still fits of the best `known` answer is a start."""
    starts = (_still_fitting(study, jobs, higher, other) for other in known or [{}])
    plan, board = max(starts, key=lambda start: len(start[0]))
    plan |= most_repeats(board, jobs, plan, budget.share(0.3))
    jobs = [job for job in jobs if not job.is_repeat]
    plan = with_linked(board, jobs, plan)
    jobs = [job for job in jobs if not job.course.is_linked]
    plan |= fitted(board, _left_out(jobs, plan))
    plan |= one_by_one(board, _by_turns(_left_out(jobs, plan)), budget.share(0.3), waiting_path)
    share = budget.share(0.3)
    return plan | one_by_one(board, _left_out(jobs, plan), share, partial(_solved_path, budget=share))


def _all_together(study: Study, classes: list[list[Job]], plan: Plan, budget: Budget) -> tuple[Plan, int]:
    """Move any train to fit more of the last class, and say how many of it could run at most."""
    own = set(classes[-1])
    bound = len(own)
    if not (_left_out(classes[-1], plan) and budget.left):
        return plan, bound
    jobs = list(chain(*classes))
    fixed = Board(study.occupancy, study.trains)
    last_s = horizon_s(fixed, jobs)
    groups = Formulation(fixed, dict.fromkeys(jobs, last_s), optional=True).groups()
    unfinished = sorted((group for group in groups if own.intersection(_left_out(group, plan))), key=len)
    for done, group in enumerate(unfinished):
        if len(group) <= _MOST_AT_ONCE and budget.left:
            model = Formulation(fixed, dict.fromkeys(group, last_s), optional=True).choose_order()
            plan, most = _with_more_trains(model, classes, plan, budget.share_for_one_of(len(unfinished) - done))
            bound -= len(own.intersection(group)) - most
    return plan, bound


def _left_out(jobs: list[Job], plan: Plan) -> list[Job]:
    return [job for job in jobs if job not in plan]


def _with_more_trains(model: Formulation, classes: list[list[Job]], plan: Plan, budget: Budget) -> tuple[Plan, int]:
    """The plan with more of the model's jobs of the last class, if that is found, and the most that could run.

    Each class before it keeps its number of trains.
    """
    *higher, own = ([job for job in jobs if job in model.paths] for jobs in classes)
    for jobs in higher:
        model.program.require([(1, model.paths[job].when[0]) for job in jobs], sum(job in plan for job in jobs))
    runs = [model.paths[job].when[0] for job in own]
    so_far = sum(job in plan for job in own)
    model.program.require([(1, literal) for literal in runs], so_far + 1)
    model.program.objective = [(-1, literal) for literal in runs]
    solution = cpsat.solve(model.program, budget)
    if solution.status == "infeasible":
        return plan, so_far
    if solution.values:
        others = {job: train for job, train in plan.items() if job not in model.paths}
        plan = others | model.plan(solution.values)
    return plan, math.floor(min(-solution.bound, len(runs)) + 1e-6)


def _still_fitting(study: Study, jobs: list[Job], higher: Plan, other: Plan) -> tuple[Plan, Board]:
    board = Board(study.occupancy, [*study.trains, *higher.values()])
    plan = dict(higher)
    paths = {job.name: (train, job.course.max_skipped) for job, train in other.items()}
    for job in jobs:
        train, may_skip = paths.get(job.name, (None, 0))
        if train is None:
            continue
        is_allowed = may_skip <= job.course.max_skipped or job.allows(train)
        if is_allowed and board.fits(train):
            plan[job] = train
            board.add(train)
    return plan, board


def _by_turns(jobs: list[Job]) -> list[Job]:
    """One of each kind after another, so that one direction does not take all the room."""
    kinds: dict[object, list[Job]] = {}
    for job in jobs:
        kinds.setdefault(job.course, []).append(job)
    return [job for turn in zip_longest(*kinds.values()) for job in turn if job]


def _solved_path(board: Board, job: Job, budget: Budget) -> Train | None:
    """The earliest arrival that is left, slowing and waiting as needed."""
    model = Formulation(board, {job: horizon_s(board, [job])}).choose_order()
    model.program.objective = [(1, model.paths[job].times[-1].variable)]
    values = cpsat.solve(model.program, budget, _WORK_TO_TIDY).values
    return model.plan(values)[job] if values else None


def _tidied(study: Study, plan: Plan, budget: Budget) -> Plan:
    """In the same order, skip as few stops as possible and shorten the journeys."""
    if not plan or not budget.left:
        return plan
    deadlines_s = {job: train.arrivals_s[-1] + job.course.minimum_s for job, train in plan.items()}
    model = Formulation(Board(study.occupancy, study.trains), deadlines_s).keep_order(plan)
    model.hint(plan)
    terms = []
    for job, path in model.paths.items():
        terms.append((_ARRIVAL_COST, path.times[-1].variable))
        terms.append((_DEPARTURE_COST, path.times[0].variable))
        terms += path.standing
        for visit, stop in path.stops.items():
            if job.course.calls[visit].required:
                terms.append((-_STOP_WORTH * job.course.minimum_s, stop))
    model.program.objective = terms
    values = cpsat.solve(model.program, budget, _WORK_TO_TIDY, linearization_level=2).values
    return model.plan(values) if values else plan


def _with_tracks(network: Network, name: str, tracks: int) -> Station:
    """A halt gains signals only with a loop."""
    station = network.stations[name]
    if station.platforms:
        tracks = max(tracks, len(station.platforms))
    if tracks > network.through_tracks(name):
        return network.with_tracks(name, tracks)
    return station if station.platforms else replace(station, tracks=tracks)


def _variants(study: Study) -> Iterator[_Variant]:
    """Fixed trains keep today's tracks and platforms throughout, so no variant takes a named platform away."""
    study = replace(study, trains=study.completed_trains)
    network = study.network
    routes = (study.running.path_of(r) for r in study.requests)
    on_way = list(dict.fromkeys(name for route in routes for name in route[1:-1]))

    def with_tracks(tracks: dict[str, int]) -> Study:
        stations = [_with_tracks(network, name, count) for name, count in tracks.items()]
        return replace(study, network=network.changed(stations))

    def turn_for_loop(name: str) -> tuple[int, float]:
        """Stations that have a loop today keep it longest. The others gain one from the middle outwards."""
        spare_tracks = network.tracks(name) - network.through_tracks(name)
        from_middle = abs(on_way.index(name) - (len(on_way) - 1) / 2)
        return -spare_tracks, from_middle

    plain = {name: network.through_tracks(name) for name in on_way}
    always_looped = {name for name in on_way if network.stations[name].platforms and network.has_loop(name)}
    order = sorted((name for name in on_way if name not in always_looped), key=turn_for_loop)
    counts = {round(len(order) * step / _SWEEP_STEPS) for step in range(_SWEEP_STEPS + 1)}
    for count in sorted(counts):
        looped = {name: network.with_loop(name).tracks or plain[name] for name in order[:count]}
        yield _Variant("overtaking stations", count, with_tracks(plain | looped), stations="|".join(looped))
    least = max(plain.values(), default=1)
    for tracks in (least, least + 1, least + 2):
        yield _Variant("station tracks", tracks, with_tracks(dict.fromkeys(on_way, tracks)))
    most_stops = max(len(request.skippable_stops) for request in study.requests)
    for skipped in range(min(most_stops, _SWEEP_STEPS) + 1):
        requests = tuple(replace(request, max_skipped=skipped) for request in study.requests)
        yield _Variant("skipped stops", skipped, replace(study, requests=requests))
