"""Files that are slow to make and safe to lose, kept in the user's cache folder.

`Cache("vega", "1.8.0")` is a folder such as `~/.cache/railsim/vega-3f2a9c01d4e5b678`. Another version gets another
folder, so nothing in one is ever out of date. Where the folder cannot be read or written, the cache is simply empty.
"""

import hashlib
import os
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import platformdirs

from networks.staging import staged_file

# Enough for a few installs side by side.
VERSIONS_KEPT = 8
_KEY_DIGITS = 16
# Several times what any file takes to make. Only a process that has been suspended keeps others waiting this long.
_LONGEST_WAIT_S = 90
_BETWEEN_TRIES_S = 0.05


def cache_folder() -> Path | None:
    """The folder in `RAILSIM_CACHE`, or else the user's own. A user without a home has none."""
    try:
        if chosen := os.environ.get("RAILSIM_CACHE"):
            return Path(chosen).expanduser().absolute()
        folder = platformdirs.user_cache_path("railsim", appauthor=False)
    except (OSError, RuntimeError):
        return None
    return folder if folder.is_absolute() else None


def short_key(text: str) -> str:
    """A hash that can go into a file name."""
    return hashlib.sha256(text.encode()).hexdigest()[:_KEY_DIGITS]


class Cache:
    """The files of one `kind`. `version` must change whenever their content would."""

    def __init__(self, kind: str, version: str) -> None:
        self._kind = kind
        root = cache_folder()
        self._folder = root / f"{kind}-{short_key(version)}" if root else None

    def has(self, prefix: str = "") -> bool:
        """Whether the name of any file that it keeps begins so."""
        try:
            names = os.listdir(self._folder) if self._folder else []
        except OSError:
            return False
        return any(name.startswith(prefix) and not name.startswith(".") for name in names)

    def is_writable(self) -> bool:
        if self._folder is None:
            return False
        with suppress(OSError):
            self._folder.mkdir(parents=True, exist_ok=True)
        return os.access(self._folder, os.W_OK)

    @contextmanager
    def turn_to_make(self, name: str) -> Iterator[None]:
        """Wait while another process is within such a block. It only saves work: writing is safe without it."""
        with ExitStack() as held:
            if self._folder and self.is_writable():
                _lock(self._folder / f".{name}.lock", held)
            yield

    def read(self, name: str) -> bytes | None:
        """What was written under this name, unless it is missing or damaged."""
        if self._folder is None:
            return None
        try:
            # zlib checks a sum, so a damaged file is never taken for a good one.
            content = zlib.decompress((self._folder / name).read_bytes())
        except (OSError, zlib.error):
            return None
        with suppress(OSError):
            os.utime(self._folder)  # marks this version as in use
        return content

    def write(self, name: str, content: bytes) -> None:
        if self._folder is None:
            return
        with suppress(OSError):
            with staged_file(self._folder / name) as stage:
                stage.write_bytes(zlib.compress(content, level=1))
            self._remove_old_versions(self._folder.parent)

    def _remove_old_versions(self, root: Path) -> None:
        """The user may keep other things in the same place, so only folders named like our own are touched."""
        versions = root.glob(f"{self._kind}-" + "[0-9a-f]" * _KEY_DIGITS)
        last_used_first = sorted(versions, key=os.path.getmtime, reverse=True)
        for folder in last_used_first[VERSIONS_KEPT:]:
            shutil.rmtree(folder, ignore_errors=True)


def _lock(file: Path, held: ExitStack) -> None:
    """SQLite locks a file on every system, and the system frees the lock however its holder ends."""
    try:
        import sqlite3
    except ImportError:
        return
    give_up_at = time.monotonic() + _LONGEST_WAIT_S
    while time.monotonic() < give_up_at:
        try:
            # SQLite's own waiting would not hear Ctrl-C.
            database = sqlite3.connect(file, timeout=0)
            with ExitStack() as trying:
                trying.enter_context(closing(database))
                database.execute("PRAGMA journal_mode = OFF")
                database.execute("BEGIN EXCLUSIVE")
                held.push(trying.pop_all())
            return
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                return
        time.sleep(_BETWEEN_TRIES_S)
