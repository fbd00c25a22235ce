"""Independent tasks on several cores, or on a Dask cluster. Results come back in order."""

import atexit
import gc
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, TypeVar

import joblib

from networks.collector import collected_apart
from networks.errors import RailsimError
from networks.model import limits
from networks.progress import listening, report_progress, tracked
from railsim.compiling.fallback import is_compiling, run_as_python
from railsim.compiling.kernels import announce_if_cold
from railsim.processes import POOL, Job, core_count

T = TypeVar("T")


@dataclass(frozen=True)
class Workers:
    """`jobs` local cores, by default all, unless there is the address of a `cluster`."""

    jobs: int | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise RailsimError(f"{self.jobs} jobs cannot run anything. Give 1 or more.")

    @property
    def count(self) -> int:
        return self.jobs or core_count()

    def unless_small(self, is_small: bool) -> "Workers":
        """Starting processes takes a second or two, which small work does not repay."""
        return Workers(1) if is_small and not self.cluster and not self.jobs else self

    def each(self, name: str, tasks: Sequence[Callable[[], T]]) -> list[T]:
        """Run tasks of any kind, in about this order, and show their progress under a name."""
        if self.cluster or self.count == 1 or len(tasks) < 2:
            workers = self if self.cluster else Workers(1)
            return list(tracked(name, workers.map(_run_task, [(task,) for task in tasks]), len(tasks)))
        announce_if_cold()
        return _here_and_beside(name, tasks, self.count - 1)

    def in_groups(self, name: str, *groups: Sequence[Callable[[], Any]]) -> list[list[Any]]:
        """Run several lists of tasks as one, and give a list of results for each."""
        results = iter(self.each(name, [task for group in groups for task in group]))
        return [list(islice(results, len(group))) for group in groups]

    def map(
        self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], *, threads: bool = False
    ) -> Iterator[T]:
        """`threads` suits compiled work, which releases the interpreter."""
        if self.cluster:
            return _on_cluster(self.cluster, function, tasks)
        if self.count > 1:
            announce_if_cold()
        pool = joblib.Parallel(
            self.count,
            return_as="generator",
            prefer="threads" if threads else None,
            batch_size=1,
            initializer=_prepare_process,
            initargs=(gc.get_threshold(), is_compiling()),
        )
        results: Iterator[T] = pool(joblib.delayed(function)(*task) for task in tasks)
        return results


def _here_and_beside(name: str, tasks: Sequence[Callable[[], T]], others: int) -> list[T]:
    """This process works too: it does the first task, and then takes back each that no worker has begun."""
    POOL.start(min(others, len(tasks) - 1), most=others)
    first, *rest = tasks
    jobs = POOL.submit([partial(_as_parent_would, task, is_compiling()) for task in rest])
    results: dict[Job[T], T] = {}

    def here(task: Callable[[], T], done: int) -> T:
        report_progress(name, done, len(tasks))
        with listening(lambda *_: None):
            return _run_task(task)

    try:
        first_result = here(first, done=0)
        for job in jobs:
            if job.take_back():
                _raise_any_error(jobs)
                # The job that has just been taken back counts as done, in place of the first task.
                results[job] = here(job.task, done=sum(other.reply.done() for other in jobs))
        away = {job.reply: job for job in jobs if job not in results}
        for reply in as_completed(away):
            results[away[reply]] = away[reply].result()
            report_progress(name, 1 + sum(job.reply.done() for job in jobs), len(tasks))
    except BaseException:
        POOL.end()
        raise
    report_progress(name, len(tasks), len(tasks))
    return [first_result, *(results[job] for job in jobs)]


def _raise_any_error(jobs: Sequence[Job[T]]) -> None:
    for job in jobs:
        if job.has_failed:
            job.result()


def _as_parent_would(task: Callable[[], T], may_compile: bool) -> T:
    """A parent that cannot compile has already said why."""
    if not may_compile:
        run_as_python()
    return _run_task(task)


def _run_task(task: Callable[[], T]) -> T:
    with collected_apart():
        return task()


def _prepare_process(threshold: tuple[int, int, int], may_compile: bool) -> None:
    """A worker collects garbage as seldom as its parent, never among its libraries, and not on its way out."""
    if not may_compile:
        run_as_python()
    gc.set_threshold(*threshold)
    gc.freeze()
    atexit.register(gc.freeze)


def _on_cluster(address: str, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
    try:
        import distributed
    except ImportError:
        raise RailsimError('A cluster needs Dask. Install railsim with its extra: pip install ".[cluster]"') from None
    connect: Any = distributed.Client
    try:
        client = connect(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RailsimError(f'No Dask scheduler answers at "{address}" ({error}). Check the address.') from None
    with client:
        # Only a few results wait at a time, so that memory does not grow with the number of tasks.
        ahead, pending = 2 * max(sum(client.nthreads().values()), 1), deque[Any]()
        for task in tasks:
            pending.append(client.submit(function, *task, pure=False))
            if len(pending) > ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def check_replications(replications: int, seed: int) -> None:
    if not 1 <= replications <= limits.MAX_REPLICATIONS:
        raise RailsimError(
            f"{replications:,} replications cannot be run. Give from 1 to the limit of {limits.MAX_REPLICATIONS:,}."
        )
    if not 0 <= seed < 2**63:
        raise RailsimError(f"The seed is {seed}. Give a whole number from 0 to 2^63 − 1.")
