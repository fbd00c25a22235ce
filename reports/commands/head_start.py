"""What a command sets going on the other cores before it reads its study.

Workers load their libraries while the command loads its own. After an install they also compile its kernels.
To add a kernel, write a function that calls it on the smallest input, and name that in the command's `Needs`.
"""

import gc
import logging
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import NamedTuple

DISPATCHING = "railsim.delays.rehearsals:dispatching"
ACCOUNTING = "railsim.delays.rehearsals:accounting"
ORDERING = "capacity.solvers.precedences.rehearsal:ordering"
SWEEPING = "railsim.delays.rehearsals:sweeping"
# More workers than this start only when there are tasks for them. An audit's first round has about as many.
_MOST_EARLY_WORKERS = 7


class Needs(NamedTuple):
    """`rehearsals` name the functions that make its kernels compile, the slowest first.

    `worker_modules` are what its workers' tasks will import, if it has tasks for workers.
    """

    rehearsals: tuple[str, ...] = ()
    worker_modules: tuple[str, ...] = ()


AUDIT = Needs((DISPATCHING, ORDERING, ACCOUNTING), ("capacity.line.auditing",))
SENSITIVITY = Needs((DISPATCHING, ORDERING, ACCOUNTING), ("capacity.line.what_if.curves.sensitivity",))


def replaying(policy: str) -> Needs:
    return Needs((ACCOUNTING, SWEEPING) if policy == "order" else (DISPATCHING, ACCOUNTING))


def comparing(policy: str) -> Needs:
    return Needs((*replaying(policy).rehearsals, ORDERING), ("capacity.investment.comparing",))


class HeadStart:
    """With one core, or a cluster, there is none: each kernel is compiled when it is first called."""

    def __init__(self, needs: Needs, jobs: int | None, cluster: str | None = None) -> None:
        from railsim.processes import POOL, Job, core_count

        self._compiling: list[tuple[Callable[[], None], Job[None]]] = []
        others = 0 if cluster else (jobs or core_count()) - 1
        if not others:
            return
        early = min(others, _MOST_EARLY_WORKERS) if needs.worker_modules else 0
        POOL.start(early, most=others)
        if tasks := _first_run_tasks(needs):
            POOL.start(min(others, len(tasks)), most=others)
            self._compiling = list(zip(tasks, POOL.submit([partial(_quietly, task) for task in tasks]), strict=True))
        POOL.submit([partial(_load, needs.worker_modules)] * early)

    def finish(self) -> None:
        """The analysis would soon wait for a kernel. So this process first compiles what no worker has begun."""
        for task, job in self._compiling:
            if job.take_back():
                task()


def _first_run_tasks(needs: Needs) -> list[Callable[[], None]]:
    from railsim.compiling.rehearsing import is_due, rehearse

    tasks: list[Callable[[], None]] = [partial(rehearse, name) for name in needs.rehearsals if is_due(name)]
    return [*tasks, _bundle_chart_library] if tasks else []


def _quietly(task: Callable[[], None]) -> None:
    """If compiling fails here, it fails for the command too, which then says so."""
    logging.disable()
    try:
        task()
    finally:
        logging.disable(logging.NOTSET)


def _bundle_chart_library() -> None:
    from reports.html import vega_bundle

    vega_bundle()


def _load(modules: tuple[str, ...]) -> None:
    """What has been imported is never garbage, so the collector need not look at it again."""
    for module in modules:
        import_module(module)
    gc.freeze()
