"""The cells of a file of running records, be it CSV or JSON, compressed or not.

Millions of cells hold a few thousand different texts, so each column is a categorical, and each text is read once.
"""

import bz2
import gzip
import io
import json
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from networks.errors import Problem, StudyError
from networks.files.sheets.nesting import too_deep
from networks.files.sheets.sheet import HEADER_WITHIN_ROWS, fold, read_bytes, sheet_of, text_of
from networks.model import limits

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".jsonl", ".ndjson", ".gz", ".bz2", ".xz", ".zip"}
_DAMAGED = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
_JSON_START = re.compile(r'\s*(\[\s*)*(\{\s*["}]|\]\s*$)')
_SPACE = re.compile(r"\s*")
# The header is looked for in so many characters.
_HEAD = 50_000
_EMPTY = "is empty. Name a table of planned and actual times."


@dataclass(frozen=True)
class Table:
    """`cells` has a column for each known header, under its place in `header`. Its index is the row's number."""

    label: str
    header: list[str]
    header_row: int | None
    cells: pd.DataFrame


def files_in(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the tables in it."""
    files = []
    for path in paths:
        inside = sorted(own for own in path.iterdir() if _is_table(own.name)) if path.is_dir() else [path]
        if not inside:
            raise StudyError(Problem(path.name, "is a folder with no CSV or JSON file. Name the running records."))
        files += inside
    return files


def read_tables(
    path: Path, headers: set[str], station_headers: set[str], warnings: list[Problem], encoding: str | None
) -> Iterator[Table]:
    """The table in a file, or those in an archive. Only columns with one of these folded `headers` are kept."""
    for label, data in _unpacked(path):
        text = text_of(label, data, warnings, encoding)
        if _JSON_START.match(text):
            yield _json_table(label, text, headers, station_headers)
        else:
            yield _csv_table(label, text, headers)


def coded(texts: ArrayLike) -> "pd.Categorical[Any]":
    """The categories are left unsorted, since sorting a million timestamps takes longer than reading them."""
    codes, different = pd.factorize(np.asarray(texts, dtype=object))
    return pd.Categorical.from_codes(codes, pd.Index(different, dtype=object))


def _is_table(name: str) -> bool:
    path = PurePosixPath(name)
    return path.suffix.lower() in _SUFFIXES and not path.name.startswith(".")


def _unpacked(path: Path) -> Iterator[tuple[str, bytes]]:
    data = read_bytes(path)
    opener = next((opener for mark, opener in _OPENERS.items() if data.startswith(mark)), None)
    try:
        if opener:
            yield path.name, _within_limit(path, opener(io.BytesIO(data)))
        elif data.startswith(b"PK\3\4"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = sorted(filter(_is_table, archive.namelist()))
            if not names:
                raise StudyError(Problem(path.name, "holds no CSV or JSON file. If it is a workbook, save it as CSV."))
            for name in names:
                yield f"{path.name}/{name}", _within_limit(path, archive.open(name))
        else:
            yield path.name, data
    except _DAMAGED as error:
        raise StudyError(Problem(path.name, f"cannot be unpacked ({error}). Download it again.")) from None


def _within_limit(path: Path, packed: IO[bytes]) -> bytes:
    unpacked = io.BytesIO()
    while piece := packed.read(2**24):
        unpacked.write(piece)
        if unpacked.tell() > limits.MAX_UNPACKED_BYTES:
            limit = f"{limits.MAX_UNPACKED_BYTES / 2**30:g} GiB"
            raise StudyError(Problem(path.name, f"unpacks to more than the limit of {limit}. Use a shorter period."))
    return unpacked.getvalue()


def _csv_table(label: str, text: str, headers: set[str]) -> Table:
    head = sheet_of(label, text[:_HEAD], headers, max_rows=0)
    if not head.rows:
        raise StudyError(Problem(label, _EMPTY))
    top, header = max(head.rows[:HEADER_WITHIN_ROWS], key=lambda row: sum(fold(cell) in headers for cell in row[1]))
    wanted = [place for place, name in enumerate(header) if fold(name) in headers]
    try:
        cells = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=head.delimiter,
            header=None,
            skiprows=top - 1,
            usecols=wanted or [0],
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        row = re.search(r"starting at row (\d+)", str(error))
        message = "a cell runs on without end. Close the quotation mark that opens in this row."
        raise StudyError(Problem(label, message, int(row[1]) + 1 if row else None)) from None
    cells = pd.DataFrame({place: coded(cells[place]) for place in cells}, index=cells.index + top)
    # Files that were joined end to end repeat their header.
    is_header = (cells == cells.iloc[0]).all(axis="columns")
    return Table(label, header, top, cells[~is_header])


def _json_table(label: str, text: str, headers: set[str], station_headers: set[str]) -> Table:
    """Each object that names a station is a row. It inherits the fields of those around it, such as its train's."""
    folded = cache(fold)

    def rows_in(value: Any, inherited: dict[str, Any]) -> Iterator[dict[str, Any]]:
        if isinstance(value, list):
            for member in value:
                yield from rows_in(member, inherited)
        elif isinstance(value, dict):
            own = {key: cell for key, cell in value.items() if folded(key) in headers and not _is_nested(cell)}
            # A train that is cancelled is so at every station.
            fields = inherited | {key: cell for key, cell in own.items() if inherited.get(key) is not True}
            if any(folded(key) in station_headers for key in own):
                yield fields
            else:
                yield from rows_in(list(filter(_is_nested, value.values())), fields)

    try:
        rows = [row for document in _documents(text) for row in rows_in(document, {})]
    except json.JSONDecodeError as error:
        raise StudyError(Problem(label, f"is not valid JSON ({error.msg}). Download it again.", error.lineno)) from None
    except RecursionError:
        raise StudyError(too_deep(label, "Name a file of running records.")) from None
    if not rows:
        raise StudyError(Problem(label, "has no object that names a station. Name its field with --station."))
    header = list(dict.fromkeys(key for row in rows for key in row))
    columns = {place: coded([_cell(row.get(key)) for row in rows]) for place, key in enumerate(header)}
    return Table(label, header, None, pd.DataFrame(columns, index=range(1, len(rows) + 1)))


def _documents(text: str) -> Iterator[Any]:
    """A service's answers may be saved one after another."""
    decoder = json.JSONDecoder()
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        document, end = decoder.raw_decode(text, space.end())
        yield document


def _is_nested(value: Any) -> bool:
    return isinstance(value, list | dict)


def _cell(value: Any) -> str:
    return "" if value is None else str(value)
