"""`Sheet` leans on XlsxWriter's internals, so it is held against what XlsxWriter's own methods write."""

import io
import math
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
from xlsxwriter import Workbook

from scheduler.report.sheet import Sheet, saved

TEXTS = [
    "=1+1",
    "{=A1}",
    "http://a.b",
    "007",
    " a ",
    "a\nb",
    '<&">',
    "<r>a</r>",
    "_x0041_",
    "\x01",
    "é😀",
    "x" * 32_767,
]
NUMBERS = [0, 1, 1.0, -2.5, 1 / 3, 1e-300, 1e22, 10**17 + 1, np.float64(0.1)]
TIMES = [date(2027, 1, 4), datetime(2027, 1, 4, 6, 0, 1, 500_000), datetime(1900, 3, 1), datetime(9999, 12, 31)]
AS_TEXT = [
    (True, "yes"),
    (False, "no"),
    (math.inf, "∞"),
    (math.nan, ""),
    (date(1900, 2, 28), "Wed 1900-02-28"),
    (datetime(1899, 1, 1, 6), "Sun 1899-01-01 06:00"),
    ("a\ud800", "a\ufffd"),
    ("😀" * 20_000, "😀" * 16_383 + "…"),
]
CASES = [(value, value) for value in [*TEXTS, *NUMBERS, *TIMES, None, ""]] + AS_TEXT


def written(quick):
    file = io.BytesIO()
    workbook = Workbook(file, {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False})
    sheet = workbook.add_worksheet("Cells", worksheet_class=Sheet if quick else None)
    style = workbook.add_format({"num_format": "0.0", "bg_color": "#FDECEA", "border": 1})
    bold = workbook.add_format({"bold": True})
    encode = sheet.encoder(style) if quick else None
    for row, (value, held) in enumerate(CASES, start=2):
        if quick:
            sheet.put_row(row, [(800, encode(value)), (1, encode(value))])
            sheet.put(row, 25, value, bold, span=3)
        else:
            write = sheet.write_string if held and isinstance(held, str) else sheet.write
            sheet.merge_range(row, 25, row, 27, "", bold)
            for column, own in ((800, style), (1, style), (25, bold)):
                write(row, column, held, own)
    sheet.write_rich_string(3, 2, bold, "rich", " text", style)
    for row, height, own in ((1, 31.4, None), (3, 15, bold), (60, 18, style)):
        sheet.set_row(row, height, own)
    chart = workbook.add_chart({"type": "line"})
    numbers = 2 + len(TEXTS)
    chart.add_series({"categories": ["Cells", 1, 1, 9, 1], "values": ["Cells", numbers, 1, numbers + 14, 1]})
    sheet.insert_chart(5, 5, chart)
    if quick:
        return io.BytesIO(saved(workbook))
    workbook.close()
    return file


def contents(file):
    sheet, archive = openpyxl.load_workbook(file)["Cells"], zipfile.ZipFile(file)
    cells = [cell for row in sheet for cell in row if cell.has_style]
    return {
        "values": [(cell.coordinate, cell.data_type, cell.value) for cell in cells],
        "looks": [(cell.number_format, cell.fill.fgColor.rgb, cell.font.b, cell.border.left.style) for cell in cells],
        "rows": {number: (row.height, row.font.b) for number, row in sheet.row_dimensions.items()},
        "merged": set(map(str, sheet.merged_cells)),
        "size": openpyxl.load_workbook(file, read_only=True)["Cells"].calculate_dimension(),
        "parts": archive.namelist(),
        "chart": [archive.read(name) for name in ("xl/charts/chart1.xml", "xl/drawings/drawing1.xml")],
    }


def test_awkward_values_are_written_as_xlsxwriter_would():
    quick = contents(written(quick=True))
    assert quick == contents(written(quick=False))
    assert {kind for _, kind, _ in quick["values"]} == {"s", "n"}


def test_a_cell_beyond_the_last_column_is_refused():
    workbook = Workbook(io.BytesIO(), {"in_memory": True})
    workbook.add_worksheet("Wide", worksheet_class=Sheet).put(0, 16_384, 1, workbook.add_format())
    with pytest.raises(ValueError, match="Wide has more rows or columns"):
        saved(workbook)
