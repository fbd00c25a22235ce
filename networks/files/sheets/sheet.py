"""A sheet: the raw cells of one CSV file or worksheet, before any of them has a meaning."""

import codecs
import csv
import io
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from networks.errors import Problem, StudyError
from networks.files.sheets import encodings
from networks.files.sheets.escaping import unescape
from networks.model.settings import is_encoding

_DELIMITERS = ",;\t|"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B, 0x200E, 0x200F, 0x2060, 0x1A])
HEADER_WITHIN_ROWS = 50


@dataclass(frozen=True)
class Sheet:
    """`rows` pairs each row's number with its cells. A worksheet has no `delimiter`."""

    label: str
    rows: list[tuple[int, list[Any]]]
    delimiter: str | None = None


@lru_cache(maxsize=4096)  # A sheet repeats a few texts many times.
def tidy(text: str) -> str:
    """Text without stray or invisible spaces, and with accents in one form."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def fold(text: object) -> str:
    """A header or file name reduced to plain letters and digits: `Velocidad (km/h)` is `velocidadkmh`."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", str(text)).casefold())


def read_text(path: Path, warnings: list[Problem], encoding: str | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or, failing those, in the named `encoding` or the one detected."""
    return text_of(path.name, read_bytes(path), warnings, encoding)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        message = f"cannot be read ({error.strerror}). Check that it is a file that you may open."
        raise StudyError(Problem(path.name, message)) from None


def text_of(label: str, data: bytes, warnings: list[Problem], encoding: str | None) -> str:
    if encoding and not is_encoding(encoding):
        raise StudyError(Problem(label, f'no encoding "{encoding}". Name one such as windows-1251 or shift_jis.'))
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if not marked and data[:200].count(0) > len(data[:200]) // 4:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[0:200:2].count(0) else "utf-16-be"
    text = None
    if not data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        text = _decoded(data, marked or "utf-8")
        if text is None and not marked:
            text = _legacy_text(label, data, encoding, warnings)
    if text is None or "\0" in text:
        raise StudyError(Problem(label, "is not text in a known encoding. Save it as UTF-8."))
    return text


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeError:
        return None


def _legacy_text(label: str, data: bytes, named: str | None, warnings: list[Problem]) -> str | None:
    if named:
        text = _decoded(data, named)
        if text is None:
            raise StudyError(Problem(label, f'is not in the encoding "{named}". Name another, or save it as UTF-8.'))
        return text
    taken = encodings.detect(data)
    text = _decoded(data, taken)
    if text is not None and "\0" not in text:
        line = next((n for n, raw in enumerate(text.splitlines(), 1) if not raw.isascii()), None)
        word = next((word for word in re.split(r"[ ,;\t\r\n]+", text) if not word.isascii()), "")
        remedy = "save the file as UTF-8, or name its encoding (for a study, --set encoding=NAME)"
        message = f'not UTF-8, so read as {encodings.shown(taken)}. If "{word}" looks wrong, {remedy}.'
        warnings.append(Problem(label, message, line))
    return text


def read_csv(
    path: Path,
    headers: set[str],
    max_rows: int,
    warnings: list[Problem],
    encoding: str | None = None,
    *,
    escaped: bool = True,
) -> Sheet:
    """A delimited file. Its delimiter is the one that reveals most of these folded `headers`, or most cells.

    If it is `escaped`, the cell `'=1+1` is the name `=1+1`.
    """
    return sheet_of(path.name, read_text(path, warnings, encoding), headers, max_rows, escaped=escaped)


def sheet_of(label: str, text: str, headers: set[str], max_rows: int, *, escaped: bool = True) -> Sheet:
    escaped = escaped and "'" in text

    def reader(delimiter: str, limit: int | None = None) -> Any:
        return csv.reader(io.StringIO(text[:limit], newline=""), delimiter=delimiter, skipinitialspace=True)

    def headers_found(delimiter: str) -> int:
        rows = islice(reader(delimiter, 50_000), HEADER_WITHIN_ROWS)
        return max((sum(not headers or fold(cell) in headers for cell in row) for row in rows), default=0)

    delimiter = max(_DELIMITERS, key=headers_found)
    rows: list[tuple[int, list[Any]]] = []
    number = 0
    try:
        for number, row in enumerate(reader(delimiter), 1):
            if any(cell.strip() for cell in row):
                rows.append((number, list(map(unescape, row)) if escaped else row))
            if len(rows) > max_rows + HEADER_WITHIN_ROWS:
                break
    except csv.Error:
        message = "a cell runs on without end. Close the quotation mark that opens in this row."
        raise StudyError(Problem(label, message, number + 1)) from None
    return Sheet(label, rows, delimiter)
