"""Reads DataFrames, and lists of dictionaries, without importing pandas."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

from scheduler.model.errors import Fault, InputError
from scheduler.sheets.formats.cells import Cell, Grid, Page, UnreadableError, text_cell


def frame_pages(tables: Mapping[str, Any]) -> list[Page]:
    return [Page(name=str(name), file=None, load=partial(_grid, str(name), table)) for name, table in tables.items()]


def _grid(name: str, table: Any) -> Grid:
    grid = Grid()
    try:
        for position, (header, values) in enumerate(_columns(name, table)):
            for row, cell in enumerate([str(header), *_without_midnights([as_cell(value) for value in values])]):
                grid.put(row, position, cell)
    except UnreadableError as error:
        raise InputError([Fault(sheet=name, message=str(error))]) from None
    return grid


def _columns(name: str, table: Any) -> Iterable[tuple[Any, Iterable[Any]]]:
    if hasattr(table, "columns") and hasattr(table, "iloc"):
        index = [(level, table.index.get_level_values(level)) for level in table.index.names if level is not None]
        return [*(pair for pair in index if pair[0] not in table.columns), *table.items()]
    if hasattr(table, "items") and name.casefold() == "settings":
        return [("setting", [key for key, _ in table.items()]), ("value", [value for _, value in table.items()])]
    if isinstance(table, Sequence) and all(isinstance(row, Mapping) for row in table):
        return [(key, [row.get(key) for row in table]) for key in dict.fromkeys(key for row in table for key in row)]
    raise UnreadableError(f"A sheet is a DataFrame or a list of dictionaries, not {type(table).__name__}.")


def as_cell(value: Any) -> Cell | None:
    """The cell that a Python, NumPy or pandas value stands for."""
    if isinstance(value, str):
        return text_cell(value)
    if isinstance(value, list | tuple):
        return "; ".join(map(str, value)) or None
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False)
    if hasattr(value, "dtype") and value.shape == ():
        unit = {"M": "datetime64[us]", "m": "timedelta64[us]"}.get(value.dtype.kind)
        return as_cell((value.astype(unit) if unit else value).item())
    if isinstance(value, bool | date | time | timedelta) or (isinstance(value, int) and abs(value) < 1e300):
        return value
    if isinstance(value, Real | Decimal) and not isinstance(value, int):
        return float(value) if value == value else None
    return text_cell(str(value))


def _without_midnights(cells: list[Cell | None]) -> list[Cell | None]:
    """pandas has no plain dates: a column of timestamps that are all at midnight is one of dates, and prints so."""
    filled = [cell for cell in cells if cell is not None]
    if all(isinstance(cell, datetime) and cell.time() == time() for cell in filled):
        return [cell.date() if isinstance(cell, datetime) else cell for cell in cells]
    return cells
