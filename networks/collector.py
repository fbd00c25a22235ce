"""Python's garbage collector, in work that makes millions of objects."""

import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_APART = threading.Lock()


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work whose objects all last, such as laying trains out.

    The collector would find nothing, yet walk the whole process again and again as they mount up.
    """
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


@contextmanager
def collected_apart() -> Iterator[None]:
    """Collect the garbage of a block at its end, and walk only what the outermost such block has made.

    A what-if's network and all that is worked out from it refer to each other, so only the collector frees them.
    """
    is_outermost = _APART.acquire(blocking=False)
    try:
        if is_outermost:
            gc.freeze()
        yield
        gc.collect()
    finally:
        if is_outermost:
            gc.unfreeze()
            _APART.release()
