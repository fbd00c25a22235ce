"""The trains that really fit in a day: the densest timetable that repeats, found by the optimiser.

A timetable for one day alone could borrow the night before and after. One that repeats cannot.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from capacity.analytic import Formulas
from capacity.mix import Mix, Path, Service, apportioned
from capacity.scheduling import cpsat
from capacity.scheduling.board import Board
from capacity.scheduling.budget import Budget
from capacity.scheduling.formulation import Formulation
from capacity.scheduling.jobs import Job, buffered, jobs_of
from networks.clock import DAY_S
from networks.progress import report_progress
from networks.study import Study
from networks.trains import Train

_MOST_IN_CYCLE = 4  # each way
_WORK_PER_TRY = 0.15
_ATTEMPTS = (
    (0.4, cpsat.RESTARTING),
    (1, cpsat.RESTARTING),
    (0.7, cpsat.BY_PRECEDENCE),
    (1, cpsat.RESTARTING | cpsat.BY_PRECEDENCE),
)


@dataclass(frozen=True)
class RegularDay:
    """`cycle` repeats every `period_s`, which makes `per_day` trains."""

    per_day: int
    period_s: int
    cycle: tuple[Train, ...]

    def trains(self, days: int = 1) -> list[Train]:
        cycles = days * self.per_day // max(len(self.cycle), 1)
        return [
            replace(t.shifted(n * self.period_s), name=f"{t.name}.{n + 1}") for n in range(cycles) for t in self.cycle
        ]


def regular_day(capacities: Formulas, corridor: Path) -> RegularDay:
    """Over the whole corridor, in the critical canton's mix, round the clock, with as many trains each way."""
    study, critical = capacities.study, capacities.critical
    rules = buffered(replace(study, trains=(), requests=())).with_settings("operation", opens=None, closes=None)
    shares = Mix(study).both_ways(critical.canton, corridor)
    # A longer cycle holds the mix better, but the count then rises in larger steps.
    size = (
        1 if all(len(way) == 1 for way in shares.values()) else min(max(int(critical.exact) // 16, 1), _MOST_IN_CYCLE)
    )
    services = [(corridor[::side], service) for side, way in shares.items() for service in apportioned(way, size)]
    best = RegularDay(0, DAY_S, ())
    fits, fails = 0, math.floor(critical.exact / len(services) + 1e-6) + 1
    cycles, tries = fails - 1, 2 * fails.bit_length()
    for done in range(tries):
        if fails - fits <= 1:
            break
        report_progress("Filling a day", done, tries)
        trains = _cycle(rules, services, DAY_S // cycles)
        if trains:
            fits, best = cycles, RegularDay(cycles * len(trains), DAY_S // cycles, trains)
        else:
            fails = cycles
        # The answer is usually just under the formula, so come down from there in growing steps.
        cycles = (fits + fails) // 2 if fits else max(fails - 2**done, 1)
    report_progress("Filling a day", tries, tries)
    return best


def _cycle(study: Study, services: list[tuple[Path, Service]], period_s: int) -> tuple[Train, ...]:
    requests = [
        service.request(f"{n}", path, 0, period_s - 1 if n > 1 else 0) for n, (path, service) in enumerate(services, 1)
    ]
    jobs = jobs_of(study, requests, along=[path for path, _ in services])
    # Narrow windows are quick but may exclude the answer, and no one way of searching suits every line.
    for slack, search in _ATTEMPTS:
        model = Formulation(
            Board(study.occupancy), {job: _deadline_s(study, job, jobs, period_s, slack) for job in jobs}
        )
        solution = cpsat.solve(model.repeat_every(period_s).program, Budget.of_work(_WORK_PER_TRY), **search)
        if solution.values or (solution.status == "infeasible" and slack == 1):
            break
    return tuple(model.plan(solution.values).values()) if solution.values else ()


def _deadline_s(study: Study, job: Job, jobs: list[Job], period_s: int, slack: float) -> int:
    """Time to follow the slowest train, and a share of the longest wait before every single-track canton."""
    cantons = {study.network.canton(*step)[0] for step in pairwise(job.course.path)}
    crossing_s = sum(canton.tracks == 1 for canton in cantons) * 2 * period_s / len(jobs)
    return max(sum(other.course.least_gaps_s) for other in jobs) + period_s + round(slack * (crossing_s + period_s))
