"""The formulas of a workbook: which depend on which cells, and their stored results, which openpyxl does not keep."""

import io
import re
import zipfile
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, time, timedelta
from functools import partial
from typing import Any
from xml.sax.saxutils import escape

from openpyxl.utils import range_boundaries
from openpyxl.utils.datetime import to_excel

from scheduler.sheets.formats import seal
from scheduler.sheets.formats.xlsx import sheet_parts
from scheduler.sheets.revision.references import Area, area_of, operands

Place = tuple[str, float, int]
"""A sheet, a row and a column. A row that is added is half a row below the last."""

_ANYWHERE = re.compile(r"\b(?:INDIRECT|OFFSET)\(", re.IGNORECASE)
_WITHOUT_RESULT = re.compile(rb'<c r="([A-Z]+\d+)"([^>]*)>(<f[^>]*(?:/>|>[^<]*</f>))<v(?: ?/|></v)>')


def text_of(cell: Any) -> str:
    """The formula of a cell, which may be an array formula."""
    return str(getattr(cell.value, "text", cell.value) or "")


class Formulas:
    """``stored`` has, for the cell of each formula, its twin in a workbook that was loaded with values only."""

    def __init__(self, book: Any, values: Any) -> None:
        self._book = book
        self.stored = {
            cell: values[page.title].cell(*place)
            for page in book.worksheets
            for place, cell in page._cells.items()
            if cell.data_type == "f"
        }

    def dependants(self, places: Iterable[Place]) -> list[Any]:
        """The cells whose result follows from any of these, however indirectly."""
        changed: dict[str, dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        for sheet, row, column in places:
            insort(changed[sheet][column], row)

        def is_changed(area: Area) -> bool:
            columns = (rows for column, rows in changed[area.sheet].items() if area.left <= column <= area.right)
            return any(bisect_left(rows, area.top) < bisect_left(rows, area.bottom + 1) for rows in columns)

        waiting = {cell: list(self._areas(text_of(cell), cell)) for cell in self.stored if cell.data_type == "f"}
        found: list[Any] = []
        while True:
            before = len(found)
            for cell in list(waiting):
                if any(map(is_changed, waiting[cell])):
                    insort(changed[cell.parent.title][cell.column], cell.row)
                    found.append(cell)
                    del waiting[cell]
            if len(found) == before:
                return found

    def _areas(self, formula: str, cell: Any, named: frozenset[str] = frozenset()) -> Iterator[Area]:
        page = cell.parent
        if _ANYWHERE.search(formula):
            yield from filter(None, (area_of("A:XFD", name) for name in self._book.sheetnames))
        for operand in operands(formula):
            if area := area_of(operand, page.title):
                own_row = (area.sheet, area.top) == (page.title, cell.row)
                grows = area.top < area.bottom or (":" in operand and not own_row)
                yield area if grows else area._replace(bottom=area.top - 0.5)
            elif name := page.defined_names.get(operand) or self._book.defined_names.get(operand):
                yield from () if operand in named else self._areas(name.attr_text, cell, named | {operand})
            else:
                yield from self._in_tables(operand, cell.row)

    def _in_tables(self, operand: str, row: int) -> Iterator[Area]:
        for page in self._book.worksheets:
            if table := page.tables.get(operand.partition("[")[0]):
                left, top, right, bottom = range_boundaries(table.ref)
                places = [n for n, own in enumerate(table.tableColumns, left) if f"[{own.name}]" in operand]
                top, bottom = (row, row - 0.5) if "#This Row" in operand else (top, bottom)
                yield Area(page.title, top, min(places, default=left), bottom, max(places, default=right))

    def saved(self) -> bytes:
        """The workbook as a sealed file, with the results that are still ``stored``."""
        self._book.save(bare := io.BytesIO())
        results: dict[str, dict[bytes, Any]] = defaultdict(dict)
        for cell, twin in self.stored.items():
            results[cell.parent.title][cell.coordinate.encode()] = twin
        content = io.BytesIO()
        with zipfile.ZipFile(bare) as source, zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            sheets = {part: name for name, part in sheet_parts(source).items()}
            for member in source.infolist():
                part = source.read(member)
                if member.filename in sheets:
                    part = _WITHOUT_RESULT.sub(partial(self._with_result, results[sheets[member.filename]]), part)
                archive.writestr(member, part)
        return seal.sealed_archive(content)

    def _with_result(self, results: Mapping[bytes, Any], match: re.Match[bytes]) -> bytes:
        twin = results.get(match[1])
        if twin is None or (twin.value is None and twin.data_type != "str"):
            return match[0]
        value = (
            to_excel(twin.value, self._book.epoch) if isinstance(twin.value, date | time | timedelta) else twin.value
        )
        kind = {"s": "str", "d": "n"}.get(twin.data_type, twin.data_type)
        text = escape("" if value is None else str(int(value) if kind == "b" else value))
        return b'<c r="%s"%s t="%s">%s<v>%s</v>' % (match[1], match[2], kind.encode(), match[3], text.encode())
