"""Python's garbage collector, while trains are laid out.

That makes many objects, and all of them last. The collector would find nothing, yet walk the whole process again and
again as they mount up, which is two fifths of the time for a national timetable.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()
