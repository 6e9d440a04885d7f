"""Reads the settings sheet, in which each row has a kind of its own."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from scheduler.model import Fault, InputError
from scheduler.model.errors import suggestion
from scheduler.sheets.assembly.layout import Layout, Strip
from scheduler.sheets.assembly.table import MAX_SUGGESTIONS, NOTE_HEADERS, UNREAD, Conventions, parse_cell
from scheduler.sheets.declarations.columns import Column
from scheduler.sheets.declarations.registry import all_settings
from scheduler.sheets.declarations.settings import FORMAT_VERSION, READING_SETTINGS
from scheduler.sheets.formats.cells import Broken, Cell
from scheduler.sheets.formats.frames import as_cell
from scheduler.sheets.formats.text import quoted, tidy, word_key
from scheduler.sheets.values.kinds import as_text
from scheduler.sheets.values.quantities import Style


class Settings:
    """The value of each declared setting, from the caller, from the sheet or by default.

    Raises
    ------
    InputError
        At once, if the input is of a newer format.
    """

    def __init__(self, layout: Layout | None, given: Mapping[str, Any]) -> None:
        self.layout = layout
        self.values: dict[str, Any] = {}
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.conventions = Conventions()
        self._declared = {word_key(name): c for c in all_settings() for name in (*c.aliases, c.name)}
        self._given = self._from_caller(given)
        self.rows: dict[str, int] = {}
        self._cells: dict[str, Cell | None] = {}
        if layout:
            self._from_sheet(layout)
        self.parse(READING_SETTINGS)
        self.conventions = Conventions(
            date_order=self.values["date_order"] or None, decimal_mark=self.values["decimal_mark"] or None
        )
        self._check_version()

    def parse(self, columns: Iterable[Column]) -> None:
        for column in columns:
            if column.name not in self.values:
                self.values[column.name] = self._value(column)

    def locate(self, fault: Fault) -> Fault:
        """A fault whose ``column`` is the name of a setting, with its file and cell."""
        if self.layout is None or fault.column in self._given:
            return fault
        if fault.column not in self.rows:
            return dataclasses.replace(fault, file=self.layout.page.file, index=None)
        place = self.layout.headers.known["value"].position
        return self.layout.at(self.rows[fault.column], place, fault.message, fault.column)

    def _from_caller(self, given: Mapping[str, Any]) -> dict[str, Cell | None]:
        if unknown := [name for name in given if word_key(name) not in self._declared]:
            raise InputError(Fault(message=f"{quoted(name)} is not a setting.{self._hint(name)}") for name in unknown)
        return {self._declared[word_key(name)].name: as_cell(value) for name, value in given.items()}

    def _from_sheet(self, layout: Layout) -> None:
        self.faults += layout.faults
        self.warnings += layout.warnings
        for strip in layout.headers.unknown:
            if word_key(strip.header) not in NOTE_HEADERS:
                message = f"Column {quoted(strip.header)} is unknown, and is not read."
                self.warnings.append(layout.at(layout.headers.row, strip.position, message))
        if len(layout.headers.known) == 2:
            names, values = layout.headers.known["setting"], layout.headers.known["value"]
            for row, name, cell in zip(layout.lines, names.cells, values.cells, strict=True):
                self._take(layout, row, name, cell)

    def _take(self, layout: Layout, row: int, name: Cell | None, cell: Cell | None) -> None:
        place = layout.headers.known["setting"].position
        if name is None or isinstance(name, Broken):
            self.faults.append(layout.at(row, place, name.reason if name else "This value has no setting beside it."))
        elif (column := self._declared.get(word_key(as_text(name)))) is None:
            hint = self._hint(as_text(name)) if len(self.warnings) < MAX_SUGGESTIONS else ""
            self.warnings.append(layout.at(row, place, f"Setting {quoted(name)} is unknown, and is not read.{hint}"))
        elif self._cells.get(column.name) is None:
            self.rows[column.name], self._cells[column.name] = row, cell
        elif cell is not None and cell != self._cells[column.name]:
            self.faults.append(layout.at(row, place, f"{column.name} is set twice, to different values."))

    def _hint(self, name: str) -> str:
        return suggestion(name[:80], [column.name for column in all_settings()])

    def _value(self, column: Column) -> Any:
        cell = self._given.get(column.name, self._cells.get(column.name))
        if self.layout:
            style = self.conventions.style(self.layout, column, Strip(header=column.name, position=0, cells=[cell]))
        else:
            style = Style(date_order=self.conventions.date_order)
        fault = Fault(sheet="settings", column=column.name, message="")
        try:
            value = parse_cell(cell, column, style)
        except ValueError as error:
            if cell is not None or column.name in self.rows:
                self.faults.append(self.locate(dataclasses.replace(fault, message=str(error))))
            elif self.layout:
                self.faults.append(self.locate(Fault(sheet="settings", message=self._missing(column.name))))
            return UNREAD
        self.warnings += [self.locate(dataclasses.replace(fault, message=remark)) for remark in style.remarks]
        return value

    def _missing(self, name: str) -> str:
        strip = self.layout.headers.known.get("setting") if self.layout else None
        typed = [tidy(cell) for cell in (strip.cells if strip else ()) if isinstance(cell, str)][:MAX_SUGGESTIONS]
        hint = suggestion(name, [cell for cell in typed if word_key(cell) not in self._declared])
        return f"There is no setting '{name}', which is needed.{hint.replace('Did you mean', 'Is it')}"

    def _check_version(self) -> None:
        version = self.values["format_version"]
        if version != UNREAD and not 1 <= version <= FORMAT_VERSION:
            cure = "Upgrade pmsched to open it." if version > FORMAT_VERSION else "There is no such version."
            message = f"This input has format version {version}, and this pmsched reads up to {FORMAT_VERSION}. {cure}"
            raise InputError([self.locate(Fault(sheet="settings", column="format_version", message=message))])
