"""Which column of a table holds what, and its cells as names, flags or numbers."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from networks.errors import Problem, StudyError, did_you_mean
from networks.exchange.records.formats import UNIT_WORDS, USUAL, format_of, known_headers
from networks.exchange.records.table import Table
from networks.files.sheets.escaping import unescape
from networks.files.sheets.sheet import fold, tidy

T = TypeVar("T")
Flags = NDArray[np.bool_]

_MISSING = {"", "na", "nan", "nat", "null", "none"}
# These are folded, so "10" and "00" are how 1.0 and 0.0 read.
_YES = {"true", "t", "yes", "y", "1", "10", "x", "ja", "si", "wahr", "vrai", "verdadero", "cancelled", "canceled"}
_NO = {"false", "f", "no", "n", "0", "00", "nee", "nein", "falsch", "faux", "falso"}
# One wrong column would otherwise give an error for each of a million rows.
_MOST_PROBLEMS = 10


class Timing(NamedTuple):
    """The kinds of column that time one event of a row. In a long table, `event` is None: a column names it."""

    event: str | None
    planned: str
    actual: str
    delay: str


_LONG = Timing(None, "planned", "actual", "delay")
_ARRIVAL, _PASS, _DEPARTURE = (
    Timing(event, f"planned_{event}", f"actual_{event}", f"{event}_delay") for event in ("arrival", "pass", "departure")
)


class Columns:
    """A table's columns by kind, such as "planned_arrival". What is wrong with their cells gathers in `problems`."""

    def __init__(self, table: Table, named: Mapping[str, str]) -> None:
        self.table = table
        self.format = format_of(table.header)
        self.cells = table.cells
        self.problems: list[Problem] = []
        self._places = self._find(named)
        self.timings = self._timings()
        self._require(named)
        self.keep(~np.logical_and.reduce([self.is_blank(kind) for kind in self._places]))

    def __contains__(self, kind: str) -> bool:
        return kind in self._places

    def header(self, kind: str) -> str:
        return self.table.header[self._places[kind]]

    def has_own_header(self, kind: str) -> bool:
        """Whether the column is the one that the format has for this, and not one that the user added."""
        return fold(self.header(kind)) in map(fold, self.format.headers.get(kind, ()))

    def keep(self, rows: Flags) -> None:
        if not rows.all():
            kept = self.cells[rows]
            self.cells = pd.DataFrame({place: kept[place].cat.remove_unused_categories() for place in kept})

    def texts(self, kind: str) -> list[str]:
        """The different texts in a column."""
        return list(self.cells[self._places[kind]].cat.categories.tolist())

    def read(self, kind: str, parse: Callable[[str], T], otherwise: T) -> NDArray[Any]:
        """Each row's value. It is `otherwise` if there is no such column, or `parse` raises ValueError."""
        if kind not in self:
            return np.full(len(self.cells), otherwise)
        codes = self.cells[self._places[kind]].cat.codes.to_numpy()
        values, errors = [], {}
        for code, text in enumerate(self.texts(kind)):
            try:
                values.append(parse(text))
            except ValueError as error:
                values.append(otherwise)
                errors[code] = str(error)
        if errors:
            self.refuse(kind, np.isin(codes, list(errors)), lambda row: errors[codes[row]])
        return np.array([*values, otherwise], dtype=object if isinstance(otherwise, str) else None)[codes]

    def refuse(self, kind: str, rows: Flags, message_of: Callable[[int], str]) -> None:
        label, header = self.table.label, self.header(kind)
        wrong = np.flatnonzero(rows)
        for row in wrong[:_MOST_PROBLEMS]:
            self.problems.append(Problem(label, message_of(row), int(self.cells.index[row]), header))
        if len(wrong) > _MOST_PROBLEMS:
            self.problems.append(
                Problem(label, f"{len(wrong) - _MOST_PROBLEMS:,} more rows are wrong too.", column=header)
            )

    def names(self, kind: str, parse: Callable[[str], str] = str) -> NDArray[np.object_]:
        return self.read(kind, lambda text: parse(tidy(unescape(text))), "")

    def flags(self, kind: str, if_blank: bool = False) -> Flags:
        return self.read(kind, lambda text: if_blank if is_missing(text) else _flag(text), if_blank)

    def matches(self, kind: str, pattern: str) -> Flags:
        return self.read(kind, lambda text: bool(re.fullmatch(pattern, tidy(text), re.IGNORECASE)), False)

    def is_blank(self, kind: str) -> Flags:
        return self.read(kind, lambda text: not text.strip(" \t\xa0\x1a"), True)

    def delay_unit_s(self, kind: str, stated: str | None) -> int:
        """The seconds in one unit of a column of delays. Railways use both units, so none is assumed."""
        unit = stated or self.format.delay_unit or _unit_in(self.header(kind))
        if unit is None:
            message = "does not say its unit. Give --delay-unit min or --delay-unit s."
            raise StudyError(Problem(self.table.label, message, self.table.header_row, self.header(kind)))
        return 60 if unit == "min" else 1

    def _find(self, named: Mapping[str, str]) -> dict[str, int]:
        folded = [fold(header) for header in self.table.header]
        places = {}
        for kind in USUAL.headers.keys() | self.format.headers.keys():
            usual = (*self.format.headers.get(kind, ()), *USUAL.headers.get(kind, ()))
            present = [header for header in map(fold, [named[kind]] if kind in named else usual) if header in folded]
            if present:
                places[kind] = folded.index(present[0])
        for timing in (_LONG, _ARRIVAL, _PASS, _DEPARTURE):
            if timing.actual in places and folded[places[timing.actual]] in known_headers(timing.delay):
                places[timing.delay] = places.pop(timing.actual)
            elif timing.delay in named and timing.actual not in named:
                places.pop(timing.actual, None)
        return places

    def _timings(self) -> list[Timing]:
        """A long table has a row for each event, and a wide one for each call."""

        def found(timing: Timing) -> int:
            return (timing.planned in self) + (timing.actual in self or timing.delay in self)

        if found(_ARRIVAL) + found(_DEPARTURE) < found(_LONG) + ("event" in self):
            return [_LONG]
        return [_ARRIVAL, _PASS, _DEPARTURE] if _PASS.planned in self else [_ARRIVAL, _DEPARTURE]

    def _require(self, named: Mapping[str, str]) -> None:
        label, row, header = self.table.label, self.table.header_row, self.table.header
        problems = [
            Problem(label, f'no column "{name}". {did_you_mean(name, header, "Check the header.")}', row)
            for name in named.values()
            if fold(name) not in map(fold, header)
        ]
        needed = ["train", "station", *(["event"] if _LONG in self.timings else [])]
        for timing in self.timings:
            has_delay = timing.delay in self or timing.delay in named
            needed += [timing.planned] if has_delay or timing is _PASS else [timing.planned, timing.actual]
        for kind in needed:
            if kind not in self and kind not in named:
                message = f"no column for the {kind.replace('_', ' ')}. Name it with --{kind.replace('_', '-')}."
                problems.append(Problem(label, message, row))
        if problems:
            raise StudyError(*problems)


def is_missing(text: str) -> bool:
    return fold(text) in _MISSING


def _unit_in(header: str) -> str | None:
    """Such as "min" in `arrival_delay_min`, `Delay (minutes)` or `delayInMinutes`."""
    words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", header)]
    return next((unit for unit, spellings in UNIT_WORDS.items() if set(words) & set(spellings)), None)


def _flag(text: str) -> bool:
    if fold(text) not in _YES | _NO:
        raise ValueError(f'"{text}" is neither true nor false. Write one of those, or leave it blank.')
    return fold(text) in _YES
