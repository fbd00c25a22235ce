"""Writing a workbook. Its sheets hold only text, numbers and truth values, under a bold header that stays in view.

So the XML is written directly. That is several times as fast as making an object for each cell, as openpyxl does.
"""

import math
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from numbers import Real
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from networks.files.sheets.escaping import NOT_IN_XML

Rows = Sequence[Sequence[Any]]

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_FORMATS = "http://schemas.openxmlformats.org"
_SPREADSHEET = f"{_FORMATS}/spreadsheetml/2006/main"
_RELATIONS = f"{_FORMATS}/officeDocument/2006/relationships"
_FONT = '<sz val="11"/><name val="Calibri"/>'
# Style 0 is plain and style 1 is bold. Excel insists on these two fills.
_STYLES = (
    f'<styleSheet xmlns="{_SPREADSHEET}">'
    f'<fonts count="2"><font>{_FONT}</font><font><b/>{_FONT}</font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>'
    "</fills>"
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="2"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="0" fontId="1" fillId="0" borderId="0" xfId="0" applyFont="1"/></cellXfs>'
    '<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>'
    "</styleSheet>"
)
_BOLD = ' s="1"'
_FROZEN_HEADER = (
    '<sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews>"
)
_MOST_CHARACTERS = 32_767  # in a cell, by Excel's limit
# A column is as wide as its first rows need, in characters.
_MEASURED_ROWS, _NUMBER_WIDTH, _MARGIN, _WIDEST = 201, 8, 3, 60


def write_xlsx(path: Path, sheets: Mapping[str, Rows]) -> None:
    """The first row of each sheet is its header."""
    parts = [f"worksheets/sheet{number}.xml" for number in range(1, len(sheets) + 1)]
    kinds = dict.fromkeys(parts, "worksheet") | {"styles.xml": "styles"}
    with zipfile.ZipFile(path, "w") as archive:

        def add(name: str, xml: str) -> None:
            # An entry without a date makes the same tables the same file.
            archive.writestr(zipfile.ZipInfo(name), _DECLARATION + xml, zipfile.ZIP_DEFLATED, compresslevel=1)

        add("[Content_Types].xml", _content_types(kinds | {"workbook.xml": "sheet.main"}))
        add("_rels/.rels", _relations({"xl/workbook.xml": "officeDocument"}))
        add("xl/workbook.xml", _workbook(list(sheets)))
        add("xl/_rels/workbook.xml.rels", _relations(kinds))
        add("xl/styles.xml", _STYLES)
        for part, rows in zip(parts, sheets.values(), strict=True):
            add(f"xl/{part}", "".join(_worksheet(rows)))


def _content_types(kinds: Mapping[str, str]) -> str:
    media = "application/vnd.openxmlformats"
    overrides = "".join(
        f'<Override PartName="/xl/{part}" ContentType="{media}-officedocument.spreadsheetml.{kind}+xml"/>'
        for part, kind in kinds.items()
    )
    return (
        f'<Types xmlns="{_FORMATS}/package/2006/content-types">'
        f'<Default Extension="rels" ContentType="{media}-package.relationships+xml"/>'
        f'<Default Extension="xml" ContentType="application/xml"/>{overrides}</Types>'
    )


def _relations(kinds: Mapping[str, str]) -> str:
    relations = "".join(
        f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{part}"/>'
        for number, (part, kind) in enumerate(kinds.items(), 1)
    )
    return f'<Relationships xmlns="{_FORMATS}/package/2006/relationships">{relations}</Relationships>'


def _workbook(titles: Sequence[str]) -> str:
    sheets = "".join(
        f'<sheet name="{escape(title)}" sheetId="{number}" r:id="rId{number}"/>'
        for number, title in enumerate(titles, 1)
    )
    return (
        f'<workbook xmlns="{_SPREADSHEET}" xmlns:r="{_RELATIONS}">'
        f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"
    )


def _worksheet(rows: Rows) -> Iterator[str]:
    letters = [_column_letters(column) for column in range(max(map(len, rows)))]
    yield f'<worksheet xmlns="{_SPREADSHEET}">{_FROZEN_HEADER}{_widths(rows)}<sheetData>'
    for number, row in enumerate(rows, 1):
        style = _BOLD if number == 1 else ""
        yield f'<row r="{number}">'
        for column, value in zip(letters, row, strict=False):
            if content := _content(value):
                yield f'<c r="{column}{number}"{style}{content}</c>'
        yield "</row>"
    yield "</sheetData></worksheet>"


def _content(value: Any) -> str:
    """A cell's type and value, or nothing for a blank. Text is never a formula, whatever it looks like."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return f' t="b"><v>{value:d}</v>'
    # The abstract class takes in NumPy's numbers, but is slow to test for.
    if not isinstance(value, str) and isinstance(value, int | float | Real):
        return f"><v>{value:.16g}</v>" if math.isfinite(value) else ""
    text = NOT_IN_XML.sub("", str(value))[:_MOST_CHARACTERS]
    return text and f' t="inlineStr"><is><t xml:space="preserve">{escape(text, quote=False)}</t></is>'


def _widths(rows: Rows) -> str:
    columns = []
    for number, cells in enumerate(zip(*rows[:_MEASURED_ROWS], strict=False), 1):
        needed = max(len(value) if isinstance(value, str) else _NUMBER_WIDTH for value in cells)
        columns.append(f'<col min="{number}" max="{number}" width="{min(needed + _MARGIN, _WIDEST)}" customWidth="1"/>')
    return f"<cols>{''.join(columns)}</cols>" if columns else ""


def _column_letters(column: int) -> str:
    """A to Z from 0, and then AA."""
    before, last = divmod(column, len(ascii_uppercase))
    return (_column_letters(before - 1) if before else "") + ascii_uppercase[last]
