"""Compiling ahead of need. A rehearsal is a function that calls some kernels on the smallest input.

It goes by a name such as `railsim.delays.rehearsals:dispatching`, so that asking whether it is due imports nothing.
"""

from pkgutil import resolve_name

from railsim.compiling import fallback
from railsim.compiling.kernels import source_of


def is_due(name: str) -> bool:
    """Whether it has yet to be run on this source, and its machine code could be kept for other processes."""
    cache = source_of(name).cache
    return not cache.has(_mark(name)) and cache.is_writable() and fallback.is_compiling()


def rehearse(name: str) -> None:
    resolve_name(name)()
    if fallback.is_compiling():
        source_of(name).write(_mark(name), b"")


def _mark(name: str) -> str:
    return f"rehearsed-{name.replace(':', '.')}"
