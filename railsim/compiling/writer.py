"""Objects and lists to the words of an image, by their `layout`."""

from collections import deque
from collections.abc import Callable
from functools import cache
from itertools import groupby
from operator import attrgetter
from typing import Any, NamedTuple

from numba import types

from railsim.compiling.layout import LIST_WORDS, ListType, ObjectType, fields_of, tag, words_in
from railsim.compiling.objects import CLASSES


class Writer:
    """Writes one object or list after another. `addresses` lists the words that refer to other words."""

    def __init__(self, root: object, first_word: int) -> None:
        self.kind = ObjectType(type(root))
        self.words = [0] * first_word
        self.addresses: list[int] = []
        self._starts: dict[int, int] = {}
        self._size = first_word
        self._to_write: deque[tuple[Any, Any]] = deque()
        self._place(root, self.kind)
        while self._to_write:
            value, own = self._to_write.popleft()
            if isinstance(own, ListType):
                self._write_list(value, own)
            else:
                self._write_object(value)

    def refer(self, value: Any, kind: ObjectType | ListType) -> None:
        if value is None:
            self.words.append(0)
        else:
            self.addresses.append(len(self.words))
            self.words.append(self._starts.get(id(value)) or self._place(value, kind))

    def _place(self, value: Any, kind: ObjectType | ListType) -> int:
        start = self._starts[id(value)] = self._size
        if isinstance(kind, ListType):
            self._size += LIST_WORDS + len(value) * kind.item_words
        else:
            self._size += _plan_of(value).words
        self._to_write.append((value, kind))
        return start

    def _write_list(self, items: Any, kind: ListType) -> None:
        start = len(self.words)
        self.addresses += (start + 2, start + 3)
        self.words += (len(items), len(items), start + LIST_WORDS, 0)
        if kind.item is types.int64:
            self.words += items
            return
        write = _writing(kind.item)
        for item in items:
            write(self, item)

    def _write_object(self, value: object) -> None:
        plan = _plan_of(value)
        self.words.append(plan.tag)
        for read, write in plan.fields:
            write(self, read(value))


_Write = Callable[[Writer, Any], None]


class _Plan(NamedTuple):
    tag: int
    words: int
    fields: list[tuple[Callable[[Any], Any], _Write]]


def _plan_of(value: object) -> _Plan:
    cls: type = type(value)
    return _plan_for(cls)


@cache
def _plan_for(cls: type) -> _Plan:
    if cls not in CLASSES:
        raise TypeError(f"{cls.__qualname__} is not a compiled class.")
    fields = fields_of(cls)
    words = 1 + sum(words_in(field.type) for field in fields.values())
    steps: list[tuple[Callable[[Any], Any], _Write]] = []
    for are_numbers, run in groupby(fields, lambda name: fields[name].type in (types.int64, types.boolean)):
        names = list(run)
        if are_numbers and len(names) > 1:
            steps.append((attrgetter(*names), _write_numbers))
        else:
            steps += [(attrgetter(name), _writing(fields[name].type)) for name in names]
    return _Plan(tag(cls), words, steps)


def _write_numbers(writer: Writer, numbers: tuple[int, ...]) -> None:
    writer.words += numbers


@cache
def _writing(kind: Any) -> _Write:
    """How to write a value of one type."""
    if isinstance(kind, ObjectType | ListType):
        return lambda writer, value: writer.refer(value, kind)
    if isinstance(kind, types.Optional):
        return _writing_optional(kind)
    if isinstance(kind, types.BaseTuple):
        return _writing_tuple(kind)
    return lambda writer, value: writer.words.append(value)


def _writing_optional(kind: Any) -> _Write:
    write_value = _writing(kind.type)
    nothing = [0] * words_in(kind)

    def write(writer: Writer, value: Any) -> None:
        if value is None:
            writer.words += nothing
        else:
            writer.words.append(1)
            write_value(writer, value)

    return write


def _writing_tuple(kind: Any) -> _Write:
    if all(member in (types.int64, types.boolean) for member in kind.types):
        return _write_numbers
    writes = [_writing(member) for member in kind.types]

    def write(writer: Writer, value: Any) -> None:
        for write_member, member in zip(writes, value, strict=True):
            write_member(writer, member)

    return write
