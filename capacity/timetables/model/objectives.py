"""The objectives of a timetable, in their strict order. Each stage keeps what the ones before it won."""

import math
from collections.abc import Iterable
from fractions import Fraction

from capacity.solvers.program import Terms
from capacity.timetables.model.formulation import Formulation, Plan
from capacity.timetables.model.jobs import Job

MILLIONTHS = 1_000_000
# The solver needs whole numbers. These keep enough digits, and leave its sums far from overflow.
_WEIGHT_DENOMINATOR = 1000
_LEAST_ARRIVAL_WEIGHT = 10_000


def largest_weighted_time(plan: Plan) -> float:
    return max((job.weighted_time(train) for job, train in plan.items()), default=0.0)


def total_relative_time(plan: Plan) -> float:
    return math.fsum(job.summed_time(train) for job, train in plan.items())


def standing_s(plan: Plan) -> int:
    return sum(sum(train.departures_s) - sum(train.arrivals_s) for train in plan.values())


def weighted_time_variable(model: Formulation, least: float, most: float) -> int:
    """A variable, in millionths, that no job's weighted relative time exceeds."""
    program = model.program
    weighted_time = program.variable(math.ceil(least * MILLIONTHS), math.ceil(max(least, most) * MILLIONTHS) + 1)
    program.units[weighted_time] = 1 / MILLIONTHS
    for job in _scored(model.paths):
        weight = Fraction(job.request.weight).limit_denominator(_WEIGHT_DENOMINATOR)
        scale = MILLIONTHS * weight.denominator
        arrives = model.paths[job].times[-1]
        terms = ((weight.numerator * job.course.minimum_s, weighted_time), (-scale, arrives.variable))
        program.require(terms, scale * (arrives.offset - job.request.earliest_s))
    return weighted_time


def arrival_weights(jobs: list[Job]) -> dict[Job, int]:
    """Whole numbers in proportion to what a second adds to each job's relative time."""
    longest_s = max((job.course.minimum_s for job in jobs), default=0)
    weights = {job: round(_LEAST_ARRIVAL_WEIGHT * longest_s / job.course.minimum_s) for job in jobs}
    common = math.gcd(*weights.values())
    return {job: weight // common for job, weight in weights.items()}


def total_terms(model: Formulation) -> Terms:
    terms = []
    for job, weight in arrival_weights(_scored(model.paths)).items():
        times = model.paths[job].times
        terms.append((weight, times[-1].variable))
        if job.counts_on_board:
            terms.append((-weight, times[0].variable))
    return terms


def keep_total(model: Formulation, plan: Plan) -> None:
    """The sum of relative times may not rise above that of `plan`."""
    _keep(model, total_terms(model), plan)


def keep_standing(model: Formulation, plan: Plan) -> None:
    """The time at rest may not rise above that of `plan`."""
    _keep(model, standing_terms(model), plan)


def standing_terms(model: Formulation) -> Terms:
    return [term for path in model.paths.values() for term in path.standing]


def _keep(model: Formulation, terms: Terms, plan: Plan) -> None:
    values: dict[int, int] = {}
    for job, path in model.paths.items():
        values |= path.values_of(plan[job])
    now = sum(weight * values[variable] for weight, variable in terms)
    model.program.require([(-weight, variable) for weight, variable in terms], -now)


def _scored(jobs: Iterable[Job]) -> list[Job]:
    return [job for job in jobs if job.is_scored]
