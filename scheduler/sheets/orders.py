"""Writes a plan back as a list of orders, with the headers and in the manner of the export that they came from."""

import csv
import io
from collections.abc import Iterator, Mapping
from datetime import date, datetime

from scheduler.model import Evaluation, Problem, Result
from scheduler.model.default_window import is_from_rule
from scheduler.sheets.declarations.registry import data_sheets
from scheduler.sheets.export_layout import ExportLayout
from scheduler.sheets.formats import seal
from scheduler.sheets.formats.cells import Cell, writable
from scheduler.sheets.formats.text import csv_text, put_text, word_key
from scheduler.sheets.values.kinds import as_text

_START_HEADERS = {"wonum": "SCHEDSTART", "aufnr": "GSTRS"}
"""Where the start goes in an export that has no column for it, by the header of the order's number."""
_END_HEADERS = ("schedfinish", "scheduledfinish", "plannedfinish", "gltrs")
_TIME_HEADERS = {"gstrs": "GSUZS", "gltrs": "GLUZS"}
"""SAP keeps a day and its time of day in two fields."""
_FORMATS: dict[type, str] = {datetime: "yyyy-mm-dd hh:mm", date: "yyyy-mm-dd"}


def orders_bytes(result: Result, suffix: str) -> bytes:
    """A row for each task that the plan starts. One that has no order yet has no number, if others do."""
    export = _export(result.problem)
    rows = _Orders(export).rows(result.evaluation)
    if suffix.lower() == ".xlsx":
        return _workbook(rows)
    text = io.StringIO()
    fields = ([csv_text(c) if isinstance(c, str) else export.handwriting.text(c) for c in row] for row in rows)
    csv.writer(text, delimiter=export.delimiter or ",").writerows(fields)
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig", errors="replace")


def without_orders(evaluation: Evaluation) -> list[str]:
    """The tasks in `orders_bytes` for which an order is still to be made."""
    return [own.task.name for own in evaluation.placements if _is_planned(own.state) and is_from_rule(own.task)]


def _export(problem: Problem) -> ExportLayout:
    return (problem.source and problem.source.export) or ExportLayout()


def _is_planned(state: str) -> bool:
    return state in ("scheduled", "pinned")


class _Orders:
    def __init__(self, export: ExportLayout) -> None:
        self._export, self._header, self._places = export, dict(export.header), dict(export.places)
        self._sheet = next(sheet for sheet in data_sheets() if sheet.name == "tasks")
        for name in ("task", "tool", "pm", "planned"):
            if name not in self._places:
                system = self._key(self._places["task"]) if name == "planned" else ""
                self._places[name] = self._place(_START_HEADERS.get(system, name))

    def rows(self, evaluation: Evaluation | None) -> list[list[Cell | None]]:
        export = self._export
        rows: list[tuple[datetime, Mapping[int, Cell | None]]] = []
        ends = [place for place in self._header if self._key(place) in _END_HEADERS]
        for own in evaluation.placements if evaluation else ():
            if not (_is_planned(own.state) and own.start and own.end):
                continue
            cells: dict[int, Cell | None] = dict(export.orders.get(own.task.name, {}))
            for name in () if cells else ("task", "tool", "pm"):
                value = getattr(own.task, "name" if name == "task" else name)
                cells[self._places[name]] = export.handwriting.cell(self._sheet.column(name), value)
            if is_from_rule(own.task) and self._key(self._places["task"]) != "task":
                cells[self._places["task"]] = None
            for place, moment in [(self._places["planned"], own.start), *((place, own.end) for place in ends)]:
                cells |= dict(self._dated(place, moment))
            rows.append((own.start, cells))
        ordered: list[Mapping[int, Cell | None]] = [
            self._header,
            *(cells for _, cells in sorted(rows, key=lambda row: row[0])),
        ]
        return [[writable(cells.get(place)) for place in sorted(self._header)] for cells in ordered]

    def _dated(self, place: int, moment: datetime) -> Iterator[tuple[int, Cell]]:
        if header := _TIME_HEADERS.get(self._key(place)):
            yield from ((place, moment.date()), (self._place(header), f"{moment:%H:%M:%S}"))
        else:
            yield place, moment

    def _key(self, place: int) -> str:
        return word_key(as_text(self._header[place]))

    def _place(self, header: str) -> int:
        """That of the column with this header, which is added if there is none."""
        found = (place for place in self._header if self._key(place) == word_key(header))
        self._header.setdefault(place := next(found, max(self._header, default=-1) + 1), header)
        return place


def _workbook(rows: list[list[Cell | None]]) -> bytes:
    import xlsxwriter

    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True}) as book:
        page, bold = book.add_worksheet("tasks"), book.add_format({"bold": True})
        formats = {kind: book.add_format({"num_format": code}) for kind, code in _FORMATS.items()}
        for row, cells in enumerate(rows):
            for place, cell in enumerate(cells):
                if isinstance(cell, str):
                    put_text(page, row, place, cell, None if row else bold)
                elif cell is not None:
                    page.write(row, place, cell, formats.get(type(cell)))
        for place, cells in enumerate(map(list, zip(*rows, strict=True))):
            page.set_column(place, place, min(max(len(as_text(cell or "")) for cell in cells) + 4, 60))
        page.freeze_panes(1, 0)
        page.set_landscape()
        page.fit_to_pages(1, 0)
    return seal.sealed_archive(content)
