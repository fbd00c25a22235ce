"""`@kernel` compiles a hot loop with numba, and keeps the machine code in the user's cache folder.

numba's own cache writes beside the code, fails where it cannot write, and watches only the file that defines a
function. But `sweep` also has `clearance.regaining_s` and several constants compiled into it. So kernels
are kept under a hash of all the source that they could use, and any edit there compiles them anew.
"""

import gc
import hashlib
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, update_wrapper
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from networks.cache import Cache
from networks.progress import announce, waiting
from railsim.compiling import fallback
from railsim.compiling.image import as_python

Function = TypeVar("Function", bound=Callable[..., Any])

# A kernel can import its own package and those before it. The import contract allows no more, and a test holds the
# two together.
PACKAGES = ("networks", "railsim", "capacity")
_COMPILING = "compiling for this machine, which takes up to 20 s. Later runs skip this."
_MAKING = threading.Lock()


class _Source:
    """All that the kernels of one package could use, as it was when the first of them was imported."""

    def __init__(self, package: str, kind: str) -> None:
        self._packages = PACKAGES[: PACKAGES.index(package) + 1]
        self._imported = self._digest_if_readable()
        self.cache = Cache(kind, f"{self._imported} {fallback.VERSIONS} {np.__version__} {sys.version}")

    def read(self, name: str) -> bytes | None:
        """A kernel's machine code. Without it the kernel is compiled, so the wait is announced."""
        content = self.cache.read(name)
        if content is None or not self._is_as_imported():
            announce(_COMPILING)
            return None
        return content

    def write(self, name: str, content: bytes) -> None:
        if self._is_as_imported():
            self.cache.write(name, content)

    @contextmanager
    def turn_to_compile(self, name: str) -> Iterator[None]:
        """One process compiles a kernel. Any other that needs it waits, and then reads what that one has kept."""
        if self.cache.has(f"{name}-"):
            yield
            return
        announce(_COMPILING)
        with waiting("Compiling"), self.cache.turn_to_make(name), _without_collecting():
            yield

    def _is_as_imported(self) -> bool:
        """After an edit, a running process may hold any blend of old and new code, which belongs under neither hash."""
        return self._imported is not None and self._digest_if_readable() == self._imported

    def _digest_if_readable(self) -> str | None:
        """A hash of every source file, the same wherever the packages are installed."""
        digest = hashlib.sha256()
        try:
            for package in self._packages:
                digest.update(_digest_of(import_module(package).__path__[0]))
        except OSError:
            return None
        return digest.hexdigest()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects that last until it ends. Searching them for garbage is wasted time."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _digest_of(folder: str) -> bytes:
    """It is worked out again for each kernel that is loaded, and pathlib would take longer than the hashing."""
    digest = hashlib.sha256()
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        if entry.name.endswith(".py"):
            with open(entry, "rb") as file:
                digest.update(entry.name.encode() + hashlib.sha256(file.read()).digest())
        elif entry.is_dir() and entry.name != "__pycache__":
            digest.update(entry.name.encode() + _digest_of(entry.path))
    return digest.digest()


_SIMULATOR_SOURCE = _Source("railsim", kind="kernels")


@cache
def _capacity_source() -> _Source:
    return _Source("capacity", kind="search")


def source_of(module: str) -> _Source:
    """An edit in capacity leaves the simulator's kernels as they are."""
    return _capacity_source() if module.startswith("capacity.") else _SIMULATOR_SOURCE


def kernel(function: Function) -> Function:
    """Compile a function on its first call. It releases the interpreter, so threads can run it side by side."""
    source = source_of(function.__module__) if _is_covered_by_digest(function) else None
    return cast(Function, Kernel(function, source, nogil=True))


def inner_kernel(function: Function) -> Function:
    """For a function that only kernels call. It needs no way in from Python, which is much of the time to compile."""
    return cast(Function, Kernel(function, None, no_cpython_wrapper=True))


def announce_if_cold() -> None:
    """For work that is about to go to other processes or threads, where no announcement is heard."""
    if fallback.is_compiling() and not _SIMULATOR_SOURCE.cache.has():
        announce(_COMPILING)


class Kernel:
    """A function that runs as machine code if it can, and else as Python."""

    def __init__(self, function: Callable[..., Any], source: _Source | None, **options: bool) -> None:
        update_wrapper(self, function)
        self._function = function
        self._source = source
        self._options = options
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        if fallback.is_compiling():
            try:
                return self.dispatcher(*arguments, **named)
            except fallback.NotCompiledError as error:
                fallback.give_up(error.__cause__ or error)
        # Machine code lets whole numbers wrap round in silence, and the hash behind the random numbers relies on it.
        with np.errstate(over="ignore"):
            return self._function(*map(as_python, arguments), **{name: as_python(named[name]) for name in named})

    @property
    def dispatcher(self) -> Any:
        """numba's own object for the function, which holds its machine code for each signature."""
        if self._dispatcher is None:
            from railsim.compiling import internals, methods

            with _MAKING:
                methods.register_kernels(Kernel)
                self._dispatcher = self._dispatcher or internals.dispatcher_of(
                    self._function, self._options, store=self._source, prepare=methods.register_compiled
                )
        return self._dispatcher


def _is_covered_by_digest(function: Callable[..., Any]) -> bool:
    """Code from elsewhere, and the values that a closure holds, could change unnoticed."""
    package = function.__module__.partition(".")[0]
    has_source = Path(function.__code__.co_filename).is_file()
    return package in PACKAGES and has_source and function.__closure__ is None
