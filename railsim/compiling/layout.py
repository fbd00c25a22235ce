"""What an annotation means in compiled code. Everything is made of 8-byte words.

A whole number or a truth value is one word. A named tuple is its members' words, and one that may be None has a
word before them that says so. An object or a list is one word with its address, which is 0 for None.
"""

import zlib
from collections.abc import Sequence
from functools import cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, Union, get_args, get_origin, get_type_hints

from numba import types

from railsim.compiling.internals import Conversion
from railsim.compiling.objects import CLASSES

# The words of a list. `SPARE` is the address of two more: where the unused memory begins and ends.
LENGTH, CAPACITY, ITEMS, SPARE = range(4)
LIST_WORDS = 4


class ObjectType(types.Type):
    """An instance of a compiled class or of its subclasses, or None. Its first word is its class's `tag`."""

    def __init__(self, cls: type) -> None:
        self.cls = cls
        super().__init__(f"{cls.__module__}.{cls.__qualname__}")

    def can_convert_from(self, typingctx: Any, other: Any) -> Any:
        return Conversion.safe if other is types.none else None


class ListType(types.IterableType):
    def __init__(self, item: Any) -> None:
        self.item = item
        self.item_words = words_in(item)
        super().__init__(f"list of {item}")

    @property
    def iterator_type(self) -> "ListIteratorType":
        return ListIteratorType(f"iterator over {self}", self.item)


class ListIteratorType(types.SimpleIteratorType):
    pass


class Field(NamedTuple):
    word: int
    type: Any


def tag(cls: type) -> int:
    """The same in every process, as cached code needs."""
    return zlib.crc32(cls.__qualname__.encode())


def type_of(annotation: Any) -> Any:
    """None if compiled code has no such type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType):
        inner = type_of(arguments[0]) if arguments[1:] == (NoneType,) else None
        return inner if inner is None or isinstance(inner, ObjectType) else types.Optional(inner)
    if origin in (list, Sequence) or (origin is tuple and arguments[1:] == (...,)):
        item = type_of(arguments[0])
        return None if item is None else ListType(item)
    if origin is tuple:
        members = [type_of(member) for member in arguments]
        return None if None in members else types.BaseTuple.from_types(members)
    if not isinstance(annotation, type):
        return None
    if annotation in CLASSES:
        return ObjectType(annotation)
    if hasattr(annotation, "_fields"):
        members = [type_of(member) for member in get_type_hints(annotation).values()]
        return None if None in members else types.BaseTuple.from_types(members, annotation)
    return {int: types.int64, bool: types.boolean, NoneType: types.none}.get(annotation)


@cache
def words_in(kind: Any) -> int:
    if isinstance(kind, types.Optional):
        return 1 + words_in(kind.type)
    if isinstance(kind, types.BaseTuple):
        return sum(words_in(member) for member in kind.types)
    return 1


@cache
def fields_of(cls: type) -> dict[str, Field]:
    """A base class's fields come first. Those of other types are left out, and only Python can use them."""
    fields = {}
    word = 1
    for name, annotation in get_type_hints(cls).items():
        if (kind := type_of(annotation)) is not None:
            fields[name] = Field(word, kind)
            word += words_in(kind)
    return fields
