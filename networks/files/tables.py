"""A sheet to typed rows, by the schema."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from networks.errors import Problem, StudyError, nearest
from networks.files.sheets import cells
from networks.files.sheets.sheet import HEADER_WITHIN_ROWS, Sheet, fold, tidy
from networks.model.schema import Column, Table

_NUMERIC = ("number", "numbers", "whole", "chainage")
_TOTALS = ("total", "totals", "totales")
_UNITS = {"kmh": ("kmh", "kph"), "km": ("km",), "m": ("m", "msnm"), "s": ("s", "seg"), "ms2": ("ms2",), "min": ("min",)}


@dataclass(frozen=True, slots=True)
class Row:
    """`values` holds the cells that are filled in. `unread` names those that had an error."""

    number: int
    values: dict[str, Any]
    unread: tuple[str, ...] = ()
    file: str | None = None  # if it is not the table's own, but a base study's

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def has(self, *columns: str) -> bool:
        return all(column in self.values for column in columns)


@dataclass
class Findings:
    """Everything found while reading, so that a user sees all errors at once."""

    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    assumed: list[str] = field(default_factory=list)
    unknown_columns: dict[str, list[str]] = field(default_factory=dict)  # by file


@dataclass(frozen=True)
class Rows:
    """The rows of one table, and a way to complain about them under the file's own headers."""

    label: str
    rows: list[Row]
    headers: dict[str, str]
    findings: Findings

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def error(self, row: Row | None, column: str | None, message: str) -> None:
        self.findings.errors.append(self._problem(row, column, message))

    def warn(self, row: Row | None, column: str | None, message: str) -> None:
        self.findings.warnings.append(self._problem(row, column, message))

    def _problem(self, row: Row | None, column: str | None, message: str) -> Problem:
        header = self.headers.get(column, column) if column else None
        return Problem((row and row.file) or self.label, message, row.number if row else None, header)


@cache
def spellings(table: Table) -> dict[str, Column]:
    """Every accepted header, folded. Another name may carry the column's unit, but no other unit."""
    found = {}
    for column in table.columns:
        units = _UNITS.get(column.name.rsplit("_", 1)[-1], ())
        for name in column.also:
            found.update({fold(name) + unit: column for unit in ("", *units)})
    return found | {fold(column.name): column for column in table.columns}


def parse_table(table: Table, sheet: Sheet, findings: Findings) -> Rows | None:
    """The typed rows, or None if the header is unusable."""
    if not sheet.rows:
        names = ", ".join(column.name for column in table.columns if column.required)
        findings.errors.append(Problem(sheet.label, f"is empty. Start it with a header that has: {names}."))
        return None
    known = spellings(table)
    scores = [len({known.get(fold(cell)) for cell in row} - {None}) for _, row in sheet.rows[:HEADER_WITHIN_ROWS]]
    at = scores.index(max(scores))
    (number, header), body = sheet.rows[at], sheet.rows[at + 1 :]
    if len(body) > table.max_rows:
        message = f"has more than {table.max_rows:,} rows, the limit for {table.name}. Split the study."
        raise StudyError(Problem(sheet.label, message))
    columns = _columns(table, sheet.label, number, header, findings)
    if columns is None:
        return None
    headers = {column.name: tidy(str(header[index])) for index, column in columns.items()}
    result = Rows(sheet.label, [], headers, findings)
    numeric = [index for index, column in columns.items() if column.kind in _NUMERIC]
    decimal = cells.decimal_mark((row[i] for _, row in body for i in numeric if i < len(row)), sheet.delimiter)
    width = max(index for index, cell in enumerate(header) if cell is not None and str(cell).strip()) + 1
    seen: dict[tuple[int, type, Any], Any] = {}
    for number, raw in body:
        if raw == header or _is_comment(raw, width):
            continue
        values, unread = {}, []
        for index, column in columns.items():
            cell = raw[index] if index < len(raw) else None
            try:
                if (key := (index, type(cell), cell)) not in seen:
                    seen[key] = cells.parse(column, cell, decimal)
                if seen[key] is not None:
                    values[column.name] = seen[key]
                elif column.required:
                    raise ValueError("is blank. Fill it in, or delete the row.")
            except ValueError as error:
                unread.append(column.name)
                findings.errors.append(Problem(sheet.label, str(error), number, headers[column.name]))
        result.rows.append(Row(number, values, tuple(unread)))
        if sheet.delimiter and any(cell.strip() for cell in raw[width:]):
            remedy = f'Put quotation marks round any value that contains "{sheet.delimiter}", or name the column.'
            result.error(result.rows[-1], None, f"has more cells than the header's {width}. {remedy}")
    if result.rows and fold(body[-1][1][0]) in _TOTALS:
        result.warn(result.rows[-1], None, "looks like a row of totals, and is read as data. Delete it if it is one.")
    return result


def _resembles(header: str, names: list[str]) -> str | None:
    return nearest(header, names, 0.7) or next((name for name in names if len(name) > 3 and name in header), None)


def _is_comment(raw: list[Any], width: int) -> bool:
    return width > 1 and str(raw[0]).startswith("# ") and not any(raw[1:])


def _columns(table: Table, label: str, number: int, header: list[Any], findings: Findings) -> dict[int, Column] | None:
    known = spellings(table)
    columns: dict[int, Column] = {}
    unknown, errors = [], []
    for index, cell in enumerate(header):
        text = tidy(str(cell)) if cell is not None else ""
        column = known.get(fold(text))
        if column and column in columns.values():
            errors.append(Problem(label, f'is a second "{column.name}" column. Delete or rename one.', number, text))
        elif column:
            columns[index] = column
        elif text:
            unknown.append(text)
    absent = {name: column for name, column in known.items() if column not in columns.values()}
    meant = {text: absent[match] for text in unknown if (match := _resembles(fold(text), list(absent)))}
    for column in table.columns:
        if column.required and column not in columns.values():
            near = next((text for text in meant if meant[text] is column), None)
            remedy = f'Rename "{near}" if that is it.' if near else "Add it to the header."
            errors.append(Problem(label, f"this column is missing. {remedy}", number, column.name))
    for text, column in meant.items():
        if not column.required:
            message = f'unknown column, ignored. Did you mean "{column.name}"?'
            findings.warnings.append(Problem(label, message, number, text))
    if others := [text for text in unknown if text not in meant]:
        findings.unknown_columns[label] = others
    findings.errors += errors
    return None if errors else columns
