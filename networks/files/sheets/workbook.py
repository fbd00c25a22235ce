"""Workbooks: a sheet per table."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from networks.errors import Problem, StudyError
from networks.files.sheets.nesting import check_xml
from networks.files.sheets.sheet import HEADER_WITHIN_ROWS, Sheet
from networks.files.sheets.xlsx import write_xlsx
from networks.model import limits

SHEET_ROWS = 1_048_576
_MAC_EPOCH = dt.datetime(1904, 1, 1)
# Beyond this, a part is rows or strings. They are read as a stream, which no nesting slows down.
_CHECKED_BYTES = 1024**2


@dataclass(frozen=True)
class Unusable:
    """A cell that holds no value, with the reason and the remedy."""

    message: str


def check_unpacked(archive: zipfile.ZipFile, label: str) -> None:
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limits.MAX_UNPACKED_BYTES:
        raise StudyError(
            Problem(label, f"unpacks to {unpacked / 1024**3:.1f} GiB; the limit is 2 GiB. Use a smaller part of it.")
        )


def _check_nesting(archive: zipfile.ZipFile, label: str) -> None:
    for name in archive.namelist():
        if name.endswith((".xml", ".rels")):
            with archive.open(name) as part:
                check_xml(part.read(_CHECKED_BYTES), f"{label}, part {name}", "Copy its tables into a new workbook.")


def read_workbook(path: Path, max_rows: Callable[[str], int]) -> dict[str, Sheet]:
    """Every worksheet by title, each read no further than just past `max_rows(title)`."""
    import openpyxl  # Slow to import, and most studies are folders.

    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked(archive, path.name)
            _check_nesting(archive, path.name)
        with warnings.catch_warnings(action="ignore"), path.open("rb") as one, path.open("rb") as other:
            values = openpyxl.load_workbook(one, read_only=True, data_only=True)
            formulas = openpyxl.load_workbook(other, read_only=True)
            return _sheets(path.name, values, formulas, max_rows)
    except StudyError:
        raise
    except Exception as error:  # A damaged workbook fails in the zip, XML or openpyxl layer, each its own way.
        message = f"cannot be opened as a workbook ({error}). Save it again as .xlsx, without a password."
        raise StudyError(Problem(path.name, message)) from None


def _sheets(label: str, values: Any, formulas: Any, max_rows: Callable[[str], int]) -> dict[str, Sheet]:
    """A table that fills the sheet "timetable" goes on in "timetable 2", and its row numbers run on."""
    sheets = {}
    continuations = set()
    for title in (sheet.title for sheet in values.worksheets):
        if title in continuations:
            continue
        rows = _rows(values[title], formulas[title], max_rows(title))
        parts = 1
        while rows and rows[-1][0] == parts * SHEET_ROWS and (following := f"{title} {parts + 1}") in values:
            more = _rows(values[following], formulas[following], max_rows(title) - len(rows))
            if not more or more[0][1] != rows[0][1]:
                break
            rows += [(parts * SHEET_ROWS + number, row) for number, row in more[1:]]
            continuations.add(following)
            parts += 1
        sheets[title] = Sheet(f"{label}, sheet {title}", rows)
    return {title: sheet for title, sheet in sheets.items() if title not in continuations}


def _rows(values: Any, formulas: Any, max_rows: int) -> list[tuple[int, list[Any]]]:
    # Some programs record a wrong size, which would cut the sheet short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    rows: list[tuple[int, list[Any]]] = []
    for number, (cells, written) in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True), 1):
        row = [_value(cell, source, values.parent.epoch) for cell, source in zip(cells, written, strict=True)]
        if any(value is not None and str(value).strip() for value in row):
            rows.append((number, row))
        if len(rows) > max_rows + HEADER_WITHIN_ROWS:
            break
    return rows


def _value(cell: Any, source: Any, epoch: dt.datetime) -> Any:
    if cell.data_type == "e":
        return Unusable(f"the cell shows the error {cell.value}. Mend its formula.")
    if cell.value is None and source.data_type == "f" and cell.data_type != "str":
        return Unusable("the formula has no saved result. Open the workbook in a spreadsheet and save it.")
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(cell.value).zfill(len(cell.number_format))
    # A time of 24:00 or later comes as a date in the first days of the workbook's calendar.
    if epoch == _MAC_EPOCH and isinstance(cell.value, dt.datetime) and cell.value.year == epoch.year:
        return cell.value - epoch
    return cell.value


def write_workbook(path: Path, sheets: Mapping[str, Iterable[Sequence[Any]]]) -> None:
    """Write rows under a bold header. Text stays text, even if it looks like a formula."""
    parts = {}
    for title, source in sheets.items():
        header, *rows = source
        for part, first in enumerate(range(0, len(rows) or 1, SHEET_ROWS - 1)):
            parts[f"{title} {part + 1}" if part else title] = [header, *rows[first : first + SHEET_ROWS - 1]]
    write_xlsx(path, parts)
