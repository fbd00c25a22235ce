"""Worker processes, which take tasks from one queue and end with the process that started them.

A command starts them before it imports anything heavy, so that they load their libraries while it loads its own.
So this file imports nothing heavy either. A worker is a plain Python process on two pipes. It ends as soon as its input
does, however its parent has ended, and Ctrl-C does not reach it.
"""

import atexit
import gc
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, Any, Generic, NamedTuple, TypeVar

import cloudpickle

from networks.errors import RailsimError

T = TypeVar("T")
# A worker waits this long for more work before it ends.
_IDLE_S = 300
_START = (
    "import gc, sys; gc.set_threshold(*{threshold}); sys.path[:] = sys.argv[1:]; "
    "from railsim.processes import serve; serve()"
)
_LOST = "A worker process has ended in the middle of its task. If memory ran out, try again with fewer --jobs."


class _Reply(NamedTuple):
    """A task's result or its error, pickled. `trace` is empty unless it failed."""

    pickled: bytes
    trace: str = ""


class Job(Generic[T]):
    """A task in the queue. `batch` is pickled, and holds it at the place `number` among those that came with it."""

    def __init__(self, task: Callable[[], T], batch: bytes, number: int) -> None:
        self.task = task
        self.batch = batch
        self.number = number
        self.reply: Future[_Reply] = Future()

    def take_back(self) -> bool:
        """Whether no worker had begun it. If so, none will."""
        return self.reply.cancel()

    @property
    def has_failed(self) -> bool:
        return self.reply.done() and not self.reply.cancelled() and bool(self.reply.result().trace)

    def result(self) -> T:
        """Wait for the worker, and raise any error that it met."""
        reply = self.reply.result()
        outcome: Any = pickle.loads(reply.pickled)
        if reply.trace:
            raise outcome from RuntimeError(f"In a worker process:\n{reply.trace}")
        result: T = outcome
        return result


class _Worker:
    """A process, and the thread here that feeds it."""

    def __init__(self, queue: SimpleQueue[Job[Any]]) -> None:
        self._queue = queue
        self._batch: bytes | None = None
        self.is_wanted = True
        # In a process group of its own, it hears no Ctrl-C. Windows takes the flag for that, and others the number.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START.format(threshold=gc.get_threshold()), *map(os.path.abspath, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        threading.Thread(target=self._feed, daemon=True).start()

    @property
    def takes_work(self) -> bool:
        return self.is_wanted and self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()

    def _feed(self) -> None:
        # Closing the pipe to a process that has ended may fail.
        with suppress(OSError), self._process:
            while self.takes_work and (job := self._next_job()):
                if job.reply.set_running_or_notify_cancel():
                    job.reply.set_result(self._run(job))

    def _next_job(self) -> Job[Any] | None:
        try:
            job = self._queue.get(timeout=_IDLE_S)
        except Empty:
            return None
        if self.takes_work:
            return job
        self._queue.put(job)
        return None

    def _run(self, job: Job[Any]) -> _Reply:
        """A batch is sent once. Its tasks then share their study there, and all that is worked out from it."""
        assert self._process.stdin and self._process.stdout
        try:
            _send((None if job.batch is self._batch else job.batch, job.number), self._process.stdin)
            self._batch = job.batch
            reply: _Reply = pickle.load(self._process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.end()
            return _Reply(pickle.dumps(RailsimError(_LOST)), traceback.format_exc())
        return reply


class _Pool:
    """Workers are kept from one call to the next, since starting them is slow."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._queue: SimpleQueue[Job[Any]] = SimpleQueue()
        self._workers: list[_Worker] = []

    def start(self, count: int, most: int) -> None:
        """Have at least `count` workers, and at `most` so many. One too many may still finish its task."""
        with self._lock:
            for worker in self._workers[most:]:
                worker.is_wanted = False
            self._workers = [worker for worker in self._workers if worker.takes_work]
            while len(self._workers) < count:
                self._workers.append(_Worker(self._queue))

    def submit(self, tasks: Sequence[Callable[[], T]]) -> list[Job[T]]:
        """Whoever needs a result takes its job back first, if it can: there may be no worker left to begin it."""
        batch = cloudpickle.dumps(list(tasks))
        jobs = [Job(task, batch, number) for number, task in enumerate(tasks)]
        for job in jobs:
            self._queue.put(job)
        return jobs

    def end(self) -> None:
        """End every worker at once, and forget what is in the queue."""
        with self._lock:
            for worker in self._workers:
                worker.end()
            self._workers = []
            self._queue = SimpleQueue()


POOL = _Pool()
atexit.register(POOL.end)


def core_count() -> int:
    """joblib knows a container's limits."""
    import joblib

    return int(joblib.cpu_count())


def serve() -> None:
    """The life of a worker."""
    # The pipes are moved out of the way of libraries that print, or that look at standard input as they load.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    asked: SimpleQueue[tuple[bytes | None, int]] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, asked), daemon=True).start()
    tasks: list[Callable[[], object]] = []
    unread = None
    while True:
        batch, number = asked.get()
        unread = batch or unread
        try:
            if unread:
                tasks, unread = pickle.loads(unread), None
            reply = _Reply(cloudpickle.dumps(tasks[number]()))
        except Exception as error:
            reply = _Reply(_pickled_error(error), traceback.format_exc())
        with suppress(OSError):
            _send(reply, replies)


def _listen(requests: IO[bytes], asked: SimpleQueue[tuple[bytes | None, int]]) -> None:
    """The pipe closes when the parent ends, even if it is killed. The worker then ends too, whatever it is doing."""
    try:
        while True:
            asked.put(pickle.load(requests))
    finally:
        os._exit(0)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _pickled_error(error: Exception) -> bytes:
    try:
        return bytes(cloudpickle.dumps(error))
    except (pickle.PicklingError, TypeError):
        return pickle.dumps(RuntimeError(repr(error)))
