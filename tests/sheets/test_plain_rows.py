"""Plain rows of an .xlsx file are read without the XML parser, and must come out as they do through it."""

import io
import zipfile
from datetime import date, datetime

import pytest
import xlsxwriter

from scheduler.sheets.formats import markup
from scheduler.sheets.formats.xlsx import xlsx_sheets


def cells(old=b"<sheetData>", new=b"<sheetData>"):
    """The cells of a small sheet, with a piece of its XML replaced."""
    made, edited = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(made) as book:
        sheet = book.add_worksheet("a")
        formats = [book.add_format({"num_format": code}) for code in ("000", "0%", "yyyy-mm-dd")]
        for row in range(20):
            sheet.write_row(row, 0, [" CT01 ", "#N/A", -1e-20, row, date(2027, 1, 4), datetime(2027, 1, 4, 6)])
            for column, style in enumerate(formats, start=26):
                sheet.write(row, column, None if row == 3 else 1, style)
        sheet.write(7, 1, "=1+1")
        sheet.write(9, 1, True)
    with zipfile.ZipFile(made) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    rows = xlsx_sheets(zipfile.ZipFile(edited))["a"]().rows
    return {(r, c): (cell, type(cell), getattr(cell, "text", None)) for r in rows for c, cell in rows[r].items()}


@pytest.mark.parametrize("chunk", [1 << 20, 997, 61])
def test_they_are_read_as_the_parser_reads_them_wherever_the_file_is_cut(monkeypatch, chunk):
    parsed = cells(b"<c r=", b"<c  r=")
    monkeypatch.setattr(markup, "_CHUNK", chunk)
    assert cells() == parsed


def test_a_row_without_a_number_follows_them():
    assert cells(b"</sheetData>", b"<row><c><v>5</v></c></row></sheetData>")[20, 0][0] == 5


def test_a_row_in_a_comment_is_not_read():
    assert cells(b"</sheetData>", b'<!-- <row r="30"><c r="A30"><v>5</v></c></row> --></sheetData>') == cells()
