"""Cells as a file holds them, before any column gives them a meaning."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Self

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 250_000
MAX_CELLS = 3_000_000
TOO_MANY_ROWS = f"There are more than {MAX_ROWS:,} filled rows, which is the limit for a sheet."

ERROR_VALUES = frozenset(
    "#NULL! #DIV/0! #VALUE! #REF! #NAME? #NUM! #N/A #SPILL! #CALC! #GETTING_DATA #NV #WERT! #BEZUG! #ZAHL!".split()  # noqa: SIM905
)


class UnreadableError(Exception):
    """A file cannot be read, for the reason given."""


class Shown(float):
    """A number whose format is part of what it says: ``60%``, ``007`` or ``90 min``."""

    text: str

    def __new__(cls, number: float, text: str) -> Self:
        shown = super().__new__(cls, number)
        shown.text = text
        return shown

    def __getnewargs__(self) -> tuple[float, str]:  # type: ignore[override]
        return float(self), self.text

    def __str__(self) -> str:
        return self.text


class Overflowed(timedelta):
    """A length of time that its format shows only in part, as ``h:mm`` shows 30 hours as ``6:00``."""


@dataclass(frozen=True)
class Broken:
    """A cell that has something in it, but no value."""

    reason: str


UNCALCULATED = Broken(
    "The formula has no stored value. Open the file in Excel or LibreOffice, recalculate and save it."
)

Cell = str | bool | int | float | datetime | date | time | timedelta | Broken


def writable(cell: Cell | None) -> Cell | None:
    """A cell that was read, as it can go into another without its format."""
    return None if isinstance(cell, Broken) else str(cell) if isinstance(cell, Shown) else cell


def error_cell(text: str) -> Broken:
    return Broken(f"The cell holds the error {text}.")


def text_cell(text: str) -> Cell | None:
    """Text without the space around it; None if that is all it has."""
    text = text.strip().strip("\x00\x1a\u200b\ufeff")
    return error_cell(text) if text in ERROR_VALUES else text or None


@dataclass(kw_only=True)
class Grid:
    """The filled cells of one sheet, by row and column from 0.

    Attributes
    ----------
    merged
        Ranges as (top, left, bottom, right), all included.
    reach
        For the row and column of a cell that is merged to the right, the last column that it covers.
    delimiter, widths
        For a CSV file, what separates its fields and how many each row has.
    epoch
        The day from which serial numbers count.
    """

    rows: dict[int, dict[int, Cell]] = field(default_factory=dict)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    reach: dict[tuple[int, int], int] = field(default_factory=dict)
    delimiter: str | None = None
    widths: dict[int, int] = field(default_factory=dict)
    epoch: datetime = datetime(1899, 12, 30)
    size: int = 0

    def put(self, row: int, column: int, cell: Cell | None) -> None:
        if cell is None:
            return
        if row not in self.rows:
            if len(self.rows) >= MAX_ROWS:
                raise UnreadableError(TOO_MANY_ROWS)
            self.rows[row] = {}
        self.size += 1
        if self.size > MAX_CELLS:
            raise UnreadableError(f"There are more than {MAX_CELLS:,} filled cells, which is the limit for a sheet.")
        self.rows[row][column] = cell

    def unmerge(self) -> None:
        """Repeat each merged cell in the filled rows that it covers, and note how far it reaches to the right."""
        filled = sorted(self.rows)
        for top, left, bottom, right in self.merged:
            if (cell := self.rows.get(top, {}).get(left)) is not None:
                for row in filled[bisect_left(filled, top) : bisect_right(filled, bottom)]:
                    self.put(row, left, cell)
                    if right > left:
                        self.reach[row, left] = right


@dataclass(frozen=True, kw_only=True)
class Page:
    """A sheet, a CSV file or a DataFrame, which is read only when it is asked for."""

    name: str
    file: str | None
    load: Callable[[], Grid]


def column_letters(column: int) -> str:
    """``A`` for 0, ``AA`` for 26."""
    before, letter = divmod(column, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + letter)


def address(row: int, column: int) -> str:
    return f"{column_letters(column)}{row + 1}"
