"""Reads a workbook, a folder of CSV files or a set of DataFrames into a problem."""

import dataclasses
import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from policies.units import UNITS
from scheduler.model import Fault, InputError, InputWarning, Problem
from scheduler.model.errors import Doubt
from scheduler.sheets.assembly.contents import Contents, find_contents, pages_for
from scheduler.sheets.assembly.exports import settle_orders, settle_rules
from scheduler.sheets.assembly.layout import Layout, lay_out
from scheduler.sheets.assembly.names import harmonise
from scheduler.sheets.assembly.problem import Unread, assemble
from scheduler.sheets.assembly.settings import Settings
from scheduler.sheets.assembly.stale import pass_over
from scheduler.sheets.assembly.table import UNREAD, Conventions, Table, parse_table
from scheduler.sheets.declarations.columns import Data, Row, Sheet
from scheduler.sheets.declarations.registry import all_settings, all_sheets, data_sheets
from scheduler.sheets.declarations.settings import SETTINGS_SHEET
from scheduler.sheets.declarations.simulation import Conditions, conditions_from
from scheduler.sheets.derivation import with_source
from scheduler.sheets.export_layout import export_layout
from scheduler.sheets.formats.cells import Page
from scheduler.sheets.formats.files import TABLE_SUFFIXES
from scheduler.sheets.formats.pages import Source, open_pages
from scheduler.sheets.formats.text import tidy, word_key
from scheduler.sheets.values.kinds import NAMES, as_text
from scheduler.sheets.values.quantities import Style

_AFTER_NUMBER = re.compile(r"\d\s*(?:k\s+)?([^\W\d][\w -]*?)\s*(?=$|[,;|/(]|\b(?:or|and)\b)")


class RefusedError(InputError):
    """``warnings`` say what was not read, which is often why a name cannot be found."""

    def __init__(self, faults: Iterable[Fault], warnings: Iterable[Fault] = ()) -> None:
        super().__init__(faults)
        self.warnings = tuple(warnings)


@dataclass(frozen=True, kw_only=True, repr=False)
class Input:
    """All that an input says.

    Attributes
    ----------
    problem, typed
        The problem with, and without, the tasks and opportunities that follow from rules and lines.
    rows, settings
        The values of every declared sheet and setting.
    warnings
        What was not read, and what may not mean what its author thinks.
    tables, found
        Where the rows and the settings are.
    """

    problem: Problem
    typed: Problem
    rows: Mapping[str, Sequence[Row]]
    settings: Mapping[str, Any]
    warnings: tuple[Fault, ...]
    tables: Mapping[str, Table]
    found: Settings

    @property
    def conditions(self) -> Conditions:
        """What it says about the simulation."""
        return conditions_from(Data(rows=self.rows, settings=self.settings))


def read(source: Source, *, settings: Mapping[str, Any] | None = None) -> Problem:
    """The problem of an input, with no forecast."""
    return read_input(source, settings=settings).problem


def read_input(source: Source, *, settings: Mapping[str, Any] | None = None) -> Input:
    """Like `load`, but with the warnings given as such."""
    try:
        loaded = load(source, settings=settings)
    except RefusedError as error:
        _warn(error.warnings)
        raise InputError(error.faults) from None
    _warn(loaded.warnings)
    return loaded


def _warn(faults: Iterable[Fault]) -> None:
    for fault in faults:
        warnings.warn(str(fault), InputWarning, stacklevel=4)


def load(source: Source, *, settings: Mapping[str, Any] | None = None) -> Input:
    """All that an input says. Raises `RefusedError`."""
    file = None if isinstance(source, Mapping) else os.fspath(source)
    if file and file.lower().endswith(TABLE_SUFFIXES) and os.path.isfile(file):
        raise InputError([Fault(file=file, message="A CSV file is only one sheet. Give the folder that has them all.")])
    contents = find_contents(open_pages(source), file)
    found, tables, data, unread = parse_contents(contents, settings or {})
    contents.warnings += pass_over(tables)

    def locate(fault: Fault) -> Fault:
        """A fault that names a sheet, a row's index and a column, with its file and cell."""
        if fault.file or fault.cell:
            return fault
        holder = found if fault.sheet == "settings" else tables.get(fault.sheet or "")
        return holder.locate(fault) if holder else dataclasses.replace(fault, file=file, index=None)

    unread |= {(name, index, column) for name, table in tables.items() for index, column in table.unread}
    unread |= {("settings", None, name) for name, value in found.values.items() if value == UNREAD}
    assembly = assemble(data, unread)

    parts: list[Contents | Settings | Table] = [contents, found, *tables.values()]
    faults = [fault for part in parts for fault in part.faults]
    faults += map(locate, _once_per_absent_column(assembly.faults, tables))
    noted = [warning for part in parts for warning in part.warnings]
    if faults or assembly.problem is None or assembly.typed is None:
        raise RefusedError(_in_order(faults), _in_order(noted))
    doubts = dict.fromkeys(map(locate, assembly.problem.doubts()))
    warned = _in_order([*noted, *map(locate, assembly.warnings), *doubts])
    texts = [_for_outputs(fault, fault in doubts) for fault in warned]
    problem = assembly.problem.replace(warnings=texts) if texts else assembly.problem
    derived = {fault.message: _for_outputs(locate(fault), False) for fault in assembly.warnings}
    problem = with_source(problem, assembly.typed, data, derived, export_layout(contents, tables, found.conventions))
    return Input(
        problem=problem,
        typed=assembly.typed,
        rows=data.rows,
        settings=data.settings,
        warnings=warned,
        tables=tables,
        found=found,
    )


def parse_contents(contents: Contents, given: Mapping[str, Any]) -> tuple[Settings, dict[str, Table], Data, Unread]:
    """The values of an input's cells, before any row is passed over. ``given`` are settings that replace its own."""
    layouts, unread = _layouts(contents)
    found = Settings(layouts.pop("settings", None), given)
    found.conventions.layouts = list(layouts.values())
    found.parse(all_settings())
    tables = {name: parse_table(layout, found.conventions, _named(layouts, name)) for name, layout in layouts.items()}
    harmonise(tables)
    rows = {sheet.name: tables[sheet.name].rows if sheet.name in tables else [] for sheet in data_sheets()}
    data = Data(rows=rows, settings=found.values)
    if "rules" in tables:
        settle_rules(tables["rules"], data)
    if "tasks" in tables:
        settle_orders(tables["tasks"], data)
    return found, tables, data, unread


def read_table(source: Source, sheet: Sheet) -> Table | None:
    """Read one sheet of any workbook, or a CSV file by itself; None if there is no such sheet.

    Faults in its cells are returned, not raised.
    """
    pages: Sequence[Page] = open_pages(source)
    if isinstance(source, Mapping) or not os.fspath(source).lower().endswith(TABLE_SUFFIXES):
        pages = pages_for(sheet, pages)
    if not pages:
        return None
    return parse_table(lay_out(pages[0], sheet, {}), Conventions())


def _layouts(contents: Contents) -> tuple[dict[str, Layout], Unread]:
    """The layout of each sheet that is there, and the sheets that are needed or are there but cannot be read."""
    layouts = {}
    for sheet in (SETTINGS_SHEET, *data_sheets()):
        if page := contents.pages.get(sheet.name):
            try:
                layouts[sheet.name] = contents.lay_out(page, sheet)
            except InputError as error:
                contents.faults += error.faults
            else:
                if not layouts[sheet.name].grid.rows:
                    contents.warnings.append(Fault(file=page.file, sheet=page.name, message="It is empty."))
    expected = [
        sheet.name for sheet in (SETTINGS_SHEET, *data_sheets()) if sheet.required or sheet.name in contents.pages
    ]
    return layouts, {(name, None, None) for name in expected if name not in layouts}


def _named(layouts: Mapping[str, Layout], sheet: str) -> set[str]:
    """The resources, chambers or meters that cells name and that may head a column of a sheet."""
    others, named = layouts[sheet].sheet.others, set()
    for layout in layouts.values():
        for column in layout.sheet.columns:
            if others and column.names == others.names and (strip := layout.headers.known.get(column.name)):
                texts = {as_text(cell) for cell in strip.cells if cell is not None}
                named |= set(map(tidy, texts))
                named |= {name for text in texts if column.kind is NAMES for name in NAMES.parse(text, Style())}
    return named | set(_counted(layouts) if others and others.names == "meter" else ())


def _counted(layouts: Mapping[str, Layout]) -> Iterator[str]:
    """The words that follow a number in a rule or a policy, and are no known unit."""
    for sheet, column, before in [("rules", "every", ""), ("rules", "unit", "1 "), ("policies", "value", "")]:
        strip = layouts[sheet].strip(column) if sheet in layouts else None
        for text in {before + as_text(cell) for cell in (strip.cells if strip else ()) if cell is not None}:
            words = _AFTER_NUMBER.findall(text[:200])
            yield from (word for word in words if word_key(word) not in UNITS)


def _once_per_absent_column(faults: Iterable[Fault], tables: Mapping[str, Table]) -> Iterator[Fault]:
    """A column that a sheet lacks is wanted by many rows, but is one fault."""
    seen = set()
    for fault in faults:
        layout = tables[fault.sheet].layout if fault.sheet and fault.sheet in tables else None
        declared = layout and any(column.name == fault.column for column in layout.sheet.columns)
        if not (layout and declared and layout.strip(fault.column) is None and (fault.index or 0) < len(layout.lines)):
            yield fault
        elif (fault.sheet, fault.column) not in seen:
            seen.add((fault.sheet, fault.column))
            yield dataclasses.replace(fault, message=f"{fault.message} The sheet has no column '{fault.column}'.")


def _for_outputs(fault: Fault, is_doubt: bool) -> str:
    """Outputs are passed on to others, so they name the file without its folder."""
    text = str(dataclasses.replace(fault, file=fault.file and Path(fault.file).name))
    if not is_doubt:
        return text
    doubt = Doubt(text)
    doubt.message = fault.message
    return doubt


def _in_order(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Sheet by sheet, and from the top down."""
    rank = {sheet.name: place for place, sheet in enumerate(all_sheets())}

    def place(fault: Fault) -> tuple[int, str, int]:
        row = int(fault.cell.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")) if fault.cell else (fault.index or 0)
        sheet = (fault.sheet or "").casefold()
        return rank.get(sheet, len(rank) if sheet else -1), sheet, row

    return tuple(sorted(dict.fromkeys(faults), key=place))
