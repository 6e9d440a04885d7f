"""A working copy of an input's rows, each of which knows where it came from."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

from scheduler.model import Fault, InputError, Problem
from scheduler.sheets.assembly.table import Table
from scheduler.sheets.declarations.columns import Data, Row
from scheduler.sheets.declarations.registry import data_sheets
from scheduler.sheets.declarations.rules import rows_from
from scheduler.sheets.derivation import blank_row, problem_from
from scheduler.sheets.export_layout import ExportLayout
from scheduler.sheets.formats.cells import Cell
from scheduler.windows.rows import History


class Line(dict[str, Any]):
    """The values of a row. ``origin`` is its index in the input, and ``place`` its table and index in any file.

    A row from another file has that file's ``cells`` by header.
    """

    def __init__(self, values: Row, origin: int | None = None, place: tuple[Table, int] | None = None) -> None:
        super().__init__(values)
        self.origin, self.place = origin, place
        self.cells: Mapping[str, Cell] = {}

    def locate(self, fault: Fault) -> Fault:
        return self.place[0].locate(replace(fault, index=self.place[1])) if self.place else fault


class Ledger:
    """``rows`` and ``settings`` begin as copies of those that are given.

    ``expired`` counts, by sheet, the rows that were dropped because their time is over.
    """

    def __init__(self, given: Data, export: ExportLayout | None, tables: Mapping[str, Table]) -> None:
        self.export, self.settings = export, dict(given.settings)
        self.sheets = {sheet.name: sheet for sheet in data_sheets()}
        self.rows = {
            name: [Line(row, index, (tables[name], index) if name in tables else None) for index, row in enumerate(own)]
            for name, own in given.rows.items()
        }
        self.expired: Counter[str] = Counter()

    def add(self, sheet: str, **values: Any) -> Line:
        self.rows[sheet].append(line := Line(blank_row(self.sheets[sheet]) | values))
        return line

    def record(self, history: Iterable[History]) -> None:
        for row in rows_from({"history": history})["history"]:
            self.add("history", **row)

    def drop(self, sheet: str, lines: Iterable[Line]) -> None:
        gone = set(map(id, lines))
        self.rows[sheet] = [line for line in self.rows[sheet] if id(line) not in gone]

    def expire(self, sheet: str, is_over: Callable[[Line], object]) -> None:
        if over := list(filter(is_over, self.rows[sheet])):
            self.expired[sheet] += len(over)
            self.drop(sheet, over)

    def become(self, sheet: str, rows: Iterable[Row], key: str) -> None:
        """Gives a sheet these rows. A row stays as it is if it can, or else becomes a new one of the same ``key``."""
        wanted = list(rows)
        spare = Counter(tuple(row.items()) for row in wanted)
        others = []
        for line in self.rows[sheet]:
            same = next((row for row in wanted if spare[tuple(row.items())] and row.items() <= line.items()), None)
            if same:
                spare[tuple(same.items())] -= 1
            else:
                others.append(line)
        for row in map(dict, spare.elements()):
            if (place := next((n for n, line in enumerate(others) if line[key] == row[key]), None)) is None:
                self.add(sheet, **row)
            else:
                others.pop(place).update(row)
        self.drop(sheet, others)

    def problem(self, **settings: Any) -> Problem:
        """As the rows now stand. Raises `InputError`."""
        try:
            return problem_from(Data(rows=self.rows, settings=self.settings | settings), self.export)
        except InputError as error:
            raise InputError(map(self._locate, error.faults)) from None

    def _locate(self, fault: Fault) -> Fault:
        lines = self.rows.get(fault.sheet or "", ())
        return lines[fault.index].locate(fault) if fault.index is not None and fault.index < len(lines) else fault
