"""Finds the input that some code really reads, by watching the fields that hold it."""

import sys
from contextlib import contextmanager
from dataclasses import dataclass, field

from networks.uses.inputs import INPUTS

# These copy, compare, hash or list a field, whatever is then done with it.
_COPYING_FILES = ("<string>", "dataclasses.py", "copy.py")
_LISTING = {
    "__post_init__",
    "_inputs",
    "digest",
    "links_in_force",
    "stated",
    "unconfirmed",
    "with_settings",
    "with_types",
}


@dataclass
class Reading:
    """The inputs whose fields were `read`, and the line that first read a value that the study `stated`.

    The two differ, because an analysis also makes trains and requests of its own.
    """

    read: set[str] = field(default_factory=set)
    stated: dict[str, str] = field(default_factory=dict)


class _Watch:
    """Stands in for a field, until there is no more to learn of it."""

    def __init__(self, watched, values, reading):
        self._watched = watched
        self._values = values
        self._reading = reading
        self._default = vars(watched.owner).get(watched.field, self)
        setattr(watched.owner, watched.field, self)

    def __set__(self, row, value):
        vars(row)[self._watched.field] = value

    def __get__(self, row, owner):
        if row is None:
            raise AttributeError(self._watched.field)
        name, value, frame = self._watched.name, vars(row)[self._watched.field], sys._getframe(1)
        is_stated = any(value is own for own in self._values)
        if (is_stated or name not in self._reading.read) and _is_a_use(frame):
            self._reading.read.add(name)
            if is_stated:
                self._reading.stated[name] = f"{frame.f_code.co_filename}:{frame.f_lineno}"
            if is_stated or not self._values:
                self.remove()
        return value

    def remove(self):
        owner, name = self._watched.owner, self._watched.field
        if vars(owner).get(name) is self:
            delattr(owner, name)
            if self._default is not self:
                setattr(owner, name, self._default)


def _is_a_use(frame):
    if frame.f_code.co_filename.endswith(_COPYING_FILES):
        return False
    while frame and frame.f_code.co_name not in _LISTING:
        frame = frame.f_back
    return frame is None


@contextmanager
def watching(study):
    """Only this process is watched."""
    reading = Reading()
    watches = [_Watch(own, own.stated(study), reading) for own in INPUTS]
    try:
        yield reading
    finally:
        for watch in watches:
            watch.remove()
