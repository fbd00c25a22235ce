"""How long a search may go on."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from networks.errors import RailsimError
from networks.progress import report_progress

DEFAULT_LIMIT_S = 45.0
_TASK = "Searching (Ctrl-C keeps the best so far)"


@dataclass
class _Meter:
    counts_work: bool
    seed: int
    limit: float
    most_s: float = math.inf
    work: float = 0.0
    interrupted: bool = False
    standing: Callable[[], str] | None = None
    only_standing: Callable[[], str] | None = None

    def __post_init__(self) -> None:
        self._start = time.monotonic()

    @property
    def seconds_left(self) -> float:
        return self.most_s - (time.monotonic() - self._start)

    def leave_out(self, seconds: float) -> None:
        self._start += seconds

    def reading(self) -> float:
        return self.work if self.counts_work else time.monotonic() - self._start


class Budget:
    """Seconds on the clock or, for a search that must give the same result on every machine, the solver's own work."""

    def __init__(self, meter: _Meter, until: float) -> None:
        self.meter = meter
        self._until = until

    @classmethod
    def of_seconds(cls, seconds: float, seed: int = 0) -> "Budget":
        if not 0 < seconds < math.inf:
            raise RailsimError(f"The time limit is {seconds:g} s. Give a number of seconds above 0.")
        return cls(_Meter(counts_work=False, seed=seed, limit=seconds), seconds)

    @classmethod
    def of_work(cls, work: float, most_s: float = math.inf, seed: int = 0) -> "Budget":
        """`most_s` is for a user's time limit, which comes before repeating exactly."""
        return cls(_Meter(counts_work=True, seed=seed, limit=work, most_s=most_s), work)

    @property
    def left(self) -> float:
        if self.meter.interrupted or self.meter.seconds_left <= 0:
            return 0.0
        return max(self._until - self.meter.reading(), 0.0)

    def share(self, fraction: float, most: float = math.inf) -> "Budget":
        """A part of what is left. Whatever that part does not use remains."""
        return Budget(self.meter, self.meter.reading() + min(self.left * fraction, most))

    def share_for_one_of(self, tasks_left: int) -> "Budget":
        """Twice an even share, because most tasks end early and hand the rest on."""
        return self.share(min(2 / tasks_left, 1))

    def for_another_thread(self) -> "Budget":
        """As much as is left, on a meter of its own, so that it can be ended by itself."""
        left = self.left
        return Budget(_Meter(self.meter.counts_work, self.meter.seed, left, self.meter.seconds_left), left)

    def show(self) -> None:
        meter = self.meter
        if not meter.counts_work:
            standing = meter.only_standing or meter.standing
            note = standing() if standing else ""
            report_progress(_TASK, int(meter.reading()), math.ceil(meter.limit), note)

    @contextmanager
    def showing(self, standing: Callable[[], str]) -> Iterator[None]:
        """Within the block, progress is shown with what `standing` says, such as the best value and the bound."""
        before = self.meter.standing
        self.meter.standing = standing
        try:
            yield
        finally:
            self.meter.standing = before

    @contextmanager
    def showing_only(self, standing: Callable[[], str]) -> Iterator[None]:
        """For a search that runs others: what they say of their own progress is not shown."""
        self.meter.only_standing = standing
        try:
            yield
        finally:
            self.meter.only_standing = None

    @contextmanager
    def paused(self) -> Iterator[None]:
        """The time within the block does not count."""
        start = time.monotonic()
        try:
            yield
        finally:
            self.meter.leave_out(time.monotonic() - start)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Within the block, the first Ctrl-C ends the search instead of the program."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def end_search(*_: object) -> None:
            if self.meter.interrupted:
                raise KeyboardInterrupt
            self.meter.interrupted = True

        previous = signal.signal(signal.SIGINT, end_search)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
