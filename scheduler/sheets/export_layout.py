"""How a site lays out its orders, so that a fresh export can be read, and a plan written back, in the same way."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scheduler.sheets.assembly.contents import Contents
from scheduler.sheets.assembly.table import Conventions, Table
from scheduler.sheets.formats.cells import Cell, Grid
from scheduler.sheets.handwriting import Handwriting


@dataclass(frozen=True, kw_only=True)
class ExportLayout:
    """``site_names`` is the sheet ``headers``, and ``reading`` has the settings that say how to read cells.

    ``header`` and, by task, ``orders`` are the cells of the sheet ``tasks``; ``places`` are its columns by name.
    """

    site_names: Grid | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    header: Mapping[int, Cell] = field(default_factory=dict)
    places: Mapping[str, int] = field(default_factory=dict)
    orders: Mapping[str, Mapping[int, Cell]] = field(default_factory=dict)
    handwriting: Handwriting = field(default_factory=Handwriting)
    delimiter: str | None = None


def export_layout(contents: Contents, tables: Mapping[str, Table], conventions: Conventions) -> ExportLayout:
    site_names = contents.pages["headers"].load() if "headers" in contents.pages else None
    reading = {"date_order": conventions.date_order, "decimal_mark": conventions.decimal_mark}
    if not (tasks := tables.get("tasks")) or not tasks.layout.headers.known:
        return ExportLayout(site_names=site_names, reading=reading)
    layout, handwriting = tasks.layout, Handwriting.of(tasks, conventions)
    lines = zip(tasks.rows, layout.lines, strict=True)
    return ExportLayout(
        site_names=site_names,
        reading=reading | {"date_order": conventions.date_order or handwriting.date_order},
        header=layout.grid.rows[layout.headers.row],
        places={name: strip.position for name, strip in layout.headers.known.items()},
        orders={row["task"]: layout.grid.rows[line] for row, line in lines if row["status"] != "done"},
        handwriting=handwriting,
        delimiter=layout.grid.delimiter,
    )
