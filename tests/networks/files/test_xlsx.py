"""What railsim writes as a workbook, openpyxl reads back."""

import math

import numpy as np
import openpyxl

from networks.files.sheets.workbook import write_workbook


def test_every_kind_of_cell_reads_back(tmp_path):
    texts = ["=1+1", "#N/A", "007", " Tunja ", 'A & <B> "C"', "two\nlines", "Bogotá 東京"]
    numbers = [0, -7, 2**40, 0.1, 1e-20, np.int64(3), np.float32(0.5), True, False]
    blanks = [None, "", math.nan, math.inf, "\x00"]
    row = [*texts, *numbers, *blanks, *range(30)]
    header = [f"column {number}" for number in range(len(row))]
    write_workbook(tmp_path / "book.xlsx", {"a & b": [header, row], "empty": [[]]})
    book = openpyxl.load_workbook(tmp_path / "book.xlsx")
    assert book.sheetnames == ["a & b", "empty"]
    sheet = book["a & b"]
    assert list(sheet.values) == [tuple(header), (*texts, *numbers, *[None] * len(blanks), *range(30))]
    assert "".join(cell.data_type for cell in sheet[2][: len(texts) + len(numbers)]) == "sssssssnnnnnnnbb"
    assert (sheet["A1"].font.b, sheet["A2"].font.b, sheet.freeze_panes) == (True, False, "A2")
