"""Progress on a terminal. Where standard error is a file or a pipe, only the notes are printed."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from networks.progress import NOTE_MARK, Listener, hearing, listening, waiting

# Each frame holds the work up for a few milliseconds.
_FRAMES_A_SECOND = 4


@contextmanager
def progress_bars(stage: str) -> Iterator[None]:
    """The `stage` has a line with its time so far, so that work which reports nothing is still seen to go on."""
    with _bars() as show, listening(show), hearing(cache(_say)), waiting(stage):
        yield


def _say(text: str) -> None:
    print(f"Note: {text}", file=sys.stderr)


@contextmanager
def _bars() -> Iterator[Listener]:
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import Progress, TaskID, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:-1], TimeElapsedColumn())
    tasks: dict[str, TaskID] = {}
    console = Console(stderr=True, soft_wrap=True)
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=_FRAMES_A_SECOND
    ) as bars:

        def show(task: str, done: int, total: int) -> None:
            name = task.partition(NOTE_MARK)[0]
            # The bar of a single step would stay empty. Without a total it moves.
            steps = total if total > 1 else None
            if name not in tasks:
                tasks[name] = bars.add_task(task, total=steps)
            bars.update(tasks[name], description=task, completed=done, total=steps, visible=done < total)

        yield show
