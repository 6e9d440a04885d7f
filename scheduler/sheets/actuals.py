"""Reads what has happened since a plan was made: a fresh export of orders, readings, breakdowns or WIP."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from scheduler.model import Fault, InputError
from scheduler.model.words import counted, listed
from scheduler.sheets.assembly.contents import Contents, find_contents, pages_for
from scheduler.sheets.assembly.names import Register
from scheduler.sheets.assembly.stale import pass_over
from scheduler.sheets.assembly.table import UNREAD, Table
from scheduler.sheets.declarations.settings import HEADERS_SHEET
from scheduler.sheets.formats.cells import Page
from scheduler.sheets.formats.frames import frame_pages
from scheduler.sheets.formats.pages import Source, open_pages
from scheduler.sheets.formats.text import quoted
from scheduler.sheets.ledger import Ledger, Line
from scheduler.sheets.reader import parse_contents

SHEETS = ("tasks", "history", "readings", "outages", "queues", "arrivals", "lots")


@dataclass(frozen=True, kw_only=True)
class Actuals:
    """By sheet, the ``rows``, and the ``columns`` that it has.

    ``overtaken`` are the closed orders whose PM has been done again since, and the cancelled ones.
    """

    rows: Mapping[str, Sequence[Line]]
    columns: Mapping[str, frozenset[str]]
    overtaken: Sequence[Line]
    warnings: Sequence[Fault]


def read_actuals(source: Source, ledger: Ledger, now: datetime) -> Actuals:
    """They are read with the names and the conventions of the input. Raises `InputError`."""
    file = None if isinstance(source, Mapping) else os.fspath(source)
    contents = _contents(open_pages(source), ledger, file)
    if not (own := list(contents.pages)):
        raise InputError([Fault(file=file, message=f"It has none of the sheets {listed(SHEETS, 8)}.")])
    reading = {name: value for name, value in (ledger.export.reading if ledger.export else {}).items() if value}
    settings = {name: ledger.settings[name] for name in ("period_hours", "periods")} | {"start": now, **reading}
    contents.pages |= {page.name: page for page in frame_pages({"settings": settings, **_equipment(ledger)})}
    _, tables, _, _ = parse_contents(contents, {})
    orders = list(tables["tasks"].rows) if "tasks" in tables else []
    pass_over(tables)
    if faults := [*contents.faults, *(fault for name in own for fault in tables[name].faults)]:
        raise InputError(faults)
    rows = {name: list(_lines(tables.get(name))) for name in SHEETS}
    kept = {line["task"] for line in rows["tasks"]}
    closed = (row for row in orders if row["status"] in ("done", "cancelled") and row["task"] not in kept)
    overtaken = [Line(row) for row in closed if UNREAD not in (row["task"], row["actual_start"], row["actual_finish"])]
    _respell_orders([*rows["tasks"], *rows["history"], *overtaken], ledger)
    unknown = list(_drop_unknown(rows, ledger))
    list(_drop_unknown({"tasks": overtaken}, ledger))
    doubts = [*contents.warnings, *(doubt for name in own for doubt in tables[name].warnings if doubt.column)]
    if unknown:
        names = listed(sorted(set(map(quoted, unknown))), 8)
        message = f"Passed over {counted(len(unknown), 'row')} about what the input does not list: {names}."
        doubts.append(Fault(file=file, message=message))
    columns = {name: frozenset(tables[name].layout.headers.known) for name in own}
    return Actuals(rows=rows, columns=columns, overtaken=overtaken, warnings=doubts)


def _contents(pages: list[Page], ledger: Ledger, file: str | None) -> Contents:
    """A single table of any other name holds orders, or else history."""
    site_names, given = ledger.export and ledger.export.site_names, list(pages)
    if site_names and not pages_for(HEADERS_SHEET, pages):
        pages.append(Page(name=HEADERS_SHEET.name, file=None, load=lambda: site_names))
    contents = find_contents(pages, file)
    if len(given) == 1 and given[0] not in contents.pages.values():
        is_orders = "task" in contents.lay_out(given[0], ledger.sheets["tasks"]).headers.known
        contents = replace(contents, pages={"tasks" if is_orders else "history": given[0]}, warnings=[])
    contents.pages = {name: page for name, page in contents.pages.items() if name in SHEETS}
    contents.faults = [fault for fault in contents.faults if fault.sheet]
    return contents


def _equipment(ledger: Ledger) -> dict[str, list[dict[str, object]]]:
    """As much of the input as gives names their spelling, and tells which orders are for other work."""
    columns = {
        "tools": ("tool", "type", "queue"),
        "pms": ("type", "pm", "duration_hours", "preparation_hours", "qualification_hours"),
        "meters": ("meter",),
        "rules": ("pm", "every", "unit"),
    }
    return {
        sheet: [{name: row[name] for name in names} for row in ledger.rows[sheet]]
        for sheet, names in columns.items()
        if ledger.rows[sheet]
    }


def _lines(table: Table | None) -> Iterator[Line]:
    if table is None:
        return
    headers = table.layout.headers
    strips = [*headers.known.values(), *headers.unknown, *headers.ignored]
    for index, (row, number) in enumerate(zip(table.rows, table.layout.lines, strict=True)):
        line, cells = Line(row, place=(table, index)), table.layout.grid.rows[number]
        line.cells = {strip.header: cells[strip.position] for strip in strips if strip.position in cells}
        yield line


def _respell_orders(lines: Sequence[Line], ledger: Ledger) -> None:
    known = Register()
    for row in (*ledger.rows["tasks"], *ledger.rows["history"]):
        if row["task"]:
            known.add(row["task"])
    known.close_column()
    for line in lines:
        line["task"] = line["task"] and (known.find(line["task"]) or line["task"])


def _drop_unknown(rows: Mapping[str, list[Line]], ledger: Ledger) -> Iterator[str]:
    """An export may cover more than the input does. Gives the name that was unknown, for each row."""
    types = {row["tool"]: row["type"] for row in ledger.rows["tools"]}
    pms = {(row["type"], row["pm"]) for row in ledger.rows["pms"]}
    queues = {row["queue"] or row["tool"] for row in ledger.rows["tools"]}

    def unknown(line: Line) -> str | None:
        if "queue" in line:
            return None if line["queue"] in queues else line["queue"]
        if "tool" in line and line["tool"] not in types:
            return line["tool"] or "?"
        return line["pm"] if line.get("pm") and (types[line["tool"]], line["pm"]) not in pms else None

    for lines in rows.values():
        yield from filter(None, map(unknown, lines))
        lines[:] = [line for line in lines if not unknown(line)]
