"""Worksheets that are quick to fill and to save. All that the outputs know of XlsxWriter's internals is here.

XlsxWriter makes a dozen calls to store and write each cell. Here a cell is stored as its XML, less its address, so a
value that comes again costs a look-up.
"""

import io
import math
import re
from collections.abc import Callable, Iterable
from datetime import date, datetime
from functools import lru_cache
from typing import NewType
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from xlsxwriter import Workbook
from xlsxwriter.format import Format
from xlsxwriter.packager import Packager
from xlsxwriter.utility import xl_col_to_name
from xlsxwriter.worksheet import Worksheet

from scheduler.report.table import Cell, shown
from scheduler.sheets.formats import seal

Encoded = NewType("Encoded", str)
"""A value with its format, which can be put anywhere in the workbook that it was made for."""

EPOCH, FIRST_DAY = datetime(1899, 12, 30), datetime(1900, 3, 1)
"""Excel has no dates before 1900, and counts that year's first two months wrongly."""
LONGEST_TEXT = 32_767
ZIP_LEVEL = 2
"""Three times as quick as the usual 6, for a file that is a quarter larger."""
_SURROGATE = re.compile("[\ud800-\udfff]")
_STORED = re.compile(r'( t="s")?><v>(.*)</v>')


class Sheet(Worksheet):
    """XlsxWriter's own methods work as well, but of a row's settings only its height and its format are written."""

    _buttonless = range(0)

    def encode(self, value: Cell, style: Format) -> Encoded:
        """Text stays text whatever it looks like, and what Excel cannot hold becomes text."""
        if value is None or value == "":
            return Encoded(f's="{style._get_xf_index()}"/>')
        if isinstance(value, str):
            index = self.str_table._get_shared_string_index(_fitted(value))
            return Encoded(f's="{style._get_xf_index()}" t="s"><v>{index}</v></c>')
        number = _serial(value) if isinstance(value, date) else value
        if isinstance(number, bool) or not math.isfinite(number):
            return self.encode(shown(value), style)
        return Encoded(f's="{style._get_xf_index()}"><v>{number:.16G}</v></c>')

    def encoder(self, style: Format | Callable[[Cell], Format]) -> Callable[[Cell], Encoded]:
        """`encode` for many values, which works out each only once. The format may depend on the value."""
        remembered = lru_cache(maxsize=None, typed=True)
        return remembered(lambda value: self.encode(value, style(value) if callable(style) else style))

    def put(self, row: int, column: int, value: Cell, style: Format, span: int = 1) -> None:
        """Write a cell, merged over ``span`` columns."""
        self.put_spanned(row, column, [self.encode(value, style)], [span])

    def put_spanned(self, row: int, column: int, cells: Iterable[Encoded], spans: Iterable[int]) -> None:
        """Write cells side by side, each merged over its span of columns."""
        stored = self.table[row]
        for cell, span in zip(cells, spans, strict=True):
            stored[column] = cell
            if span > 1:
                self.merge.append([row, column, row, column + span - 1])
                blank = cell[: cell.index('"', len('s="'))] + '"/>'  # the covered cells draw the borders
                stored.update(dict.fromkeys(range(column + 1, column + span), blank))
            column += span

    def put_row(self, row: int, cells: Iterable[tuple[int, Encoded]]) -> None:
        """Write cells, each given with its column."""
        self.table[row].update(cells)

    @property
    def last_row(self) -> int:
        return max([*self.table, *self.row_info], default=0)

    def filter_rows(self, header_row: int, last_row: int, buttons: int, columns: int) -> None:
        """A filter over the first ``columns``, of which the first ``buttons`` show theirs.

        Excel sorts only the cells inside a filter, so it must span whole rows, but buttons would hide narrow headers.
        """
        self.autofilter(header_row, 0, last_row, columns - 1)
        self._buttonless = range(buttons, columns)

    def _write_auto_filter(self) -> None:
        if not self._buttonless:
            super()._write_auto_filter()
            return
        self._xml_start_tag("autoFilter", [("ref", self.autofilter_ref)])
        for column in self._buttonless:
            self._xml_empty_tag("filterColumn", [("colId", column), ("hiddenButton", 1), ("showButton", 0)])
        self._xml_end_tag("autoFilter")

    def _write_dimension(self) -> None:
        if filled := [row for row, cells in self.table.items() if cells]:
            columns = set().union(*self.table.values())
            if self._check_dimensions(min(filled), min(columns)) or self._check_dimensions(max(filled), max(columns)):
                raise ValueError(f"The sheet {self.name} has more rows or columns than Excel can hold.")
        super()._write_dimension()

    def _write_rows(self) -> None:
        write, letters = self.fh.write, [xl_col_to_name(column) for column in range(self.dim_colmax + 1)]
        for row in sorted({*self.table, *self.row_info}):
            number, cells = str(row + 1), self.table[row]
            write(f'<row r="{number}"{self._row_attributes(row)}>')
            for column in sorted(cells):
                if type(cell := cells[column]) is str:
                    write(f'<c r="{letters[column]}{number}" {cell}')
                else:
                    self._write_cell(row, column, cell)
            write("</row>")

    def _row_attributes(self, row: int) -> str:
        if not (info := self.row_info.get(row)):
            return ""
        style = f' s="{info.row_format._get_xf_index()}" customFormat="1"' if info.row_format else ""
        return (
            style if info.height == self.default_row_height else f'{style} ht="{info.height * 0.75}" customHeight="1"'
        )

    def _get_range_data(self, first_row: int, first_column: int, last_row: int, last_column: int) -> list[str | None]:
        """The copy of its cells that a chart holds, for programs that do not look them up."""
        rows = (self.table.get(row, {}) for row in range(first_row, last_row + 1))
        return [self._decoded(cells.get(column)) for cells in rows for column in range(first_column, last_column + 1)]

    def _decoded(self, cell: Encoded | None) -> str | None:
        if not (stored := _STORED.search(cell or "")):
            return cell and ""
        return self.str_table._get_shared_string(int(stored[2])) if stored[1] else stored[2].lower()


def saved(workbook: Workbook) -> bytes:
    """The sealed .xlsx file of a workbook. It is zipped here because XlsxWriter offers no choice of level."""
    packager, file = _Parts(), io.BytesIO()
    workbook._get_packager = lambda: packager
    workbook.close()
    with ZipFile(file, "w") as archive:
        for content, name, is_binary in packager.filenames:
            data = content.getvalue()
            archive.writestr(ZipInfo(name), data if is_binary else data.encode(), ZIP_DEFLATED, ZIP_LEVEL)
    return seal.sealed_archive(file)


class _Parts(Packager):
    """Keeps the parts of a workbook, and gives XlsxWriter none to zip."""

    def _create_package(self) -> list[object]:
        super()._create_package()
        return []


def _serial(day: date) -> float:
    """Excel's number for a date or a time; NaN if it has none."""
    moment = day if isinstance(day, datetime) else datetime(day.year, day.month, day.day)
    since = moment - EPOCH
    return since.days + (since.seconds + since.microseconds / 1e6) / 86_400 if moment >= FIRST_DAY else math.nan


def _fitted(text: str) -> str:
    """Excel counts a text's length in UTF-16, where a character may take two places."""
    text = text if text.isascii() else _SURROGATE.sub("\ufffd", text)
    if 2 * len(text) <= LONGEST_TEXT or len(units := text.encode("utf-16-le")) <= 2 * LONGEST_TEXT:
        return text
    return units[: 2 * LONGEST_TEXT - 2].decode("utf-16-le", "ignore") + "…"
