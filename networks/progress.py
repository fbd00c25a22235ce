"""Progress of long work. Analyses only report it; whoever is `listening` may show it."""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]
# What parts a task's name from a note on how it stands.
NOTE_MARK = " · "
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_reader: ContextVar[Callable[[str], None] | None] = ContextVar("reader", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Within the block, `listener` is told each task's name, steps done and steps in all."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def hearing(reader: Callable[[str], None]) -> Iterator[None]:
    """Within the block, `reader` is given whatever is announced."""
    token = _reader.set(reader)
    try:
        yield
    finally:
        _reader.reset(token)


def announce(text: str) -> None:
    """Explain a wait."""
    if reader := _reader.get():
        reader(text)


def report_progress(task: str, done: int, total: int, note: str = "") -> None:
    """A `note` follows the task's name, and may change from one report to the next."""
    if listener := _listener.get():
        listener(task + NOTE_MARK + note if note else task, done, total)


@contextmanager
def waiting(task: str) -> Iterator[None]:
    """For work that cannot say how far it has got. It counts as one step."""
    report_progress(task, 0, 1)
    try:
        yield
    finally:
        report_progress(task, 1, 1)


def tracked(task: str, items: Iterable[T], total: int = 0) -> Iterator[T]:
    total = len(items) if isinstance(items, Collection) else total
    report_progress(task, 0, total)
    for done, item in enumerate(items, 1):
        yield item
        report_progress(task, done, total)
