"""The cells that formulas refer to, and where those are once a table has lost and gained rows."""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from openpyxl.formula.tokenizer import Token, Tokenizer, TokenizerError
from openpyxl.utils import range_boundaries

LAST_ROW = 1_048_576

_CELL, _COLUMN, _ROW = r"\$?[A-Z]{1,3}\$?\d+", r"\$?[A-Z]{1,3}", r"\$?\d+"
_REFERENCE = re.compile(rf"(?:(?P<sheet>.+)!)?(?P<cells>{_CELL}(?::{_CELL})?|{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})")


class Area(NamedTuple):
    """Rows and columns count from 1, as in openpyxl."""

    sheet: str
    top: float
    left: float
    bottom: float
    right: float


class GoneError(Exception):
    """All the rows that a formula refers to have been dropped."""


@dataclass(frozen=True, kw_only=True)
class Shift:
    """A table from row ``first`` to ``last`` loses its ``dropped`` rows, and has some ``added`` below.

    The columns ``aside`` are no part of it, and stay where they are.
    """

    first: int
    last: int
    dropped: list[int]
    added: int
    aside: set[int]

    def drops(self, row: int) -> bool:
        return bisect_left(self.dropped, row) < bisect_right(self.dropped, row)

    def row(self, row: int) -> int:
        """Where a row goes, or, for a dropped one, where the next does."""
        return row - bisect_left(self.dropped, row) + self.added * (row > self.last)

    def rows(self, top: int, bottom: int, grows: bool) -> tuple[int, int]:
        """A range that ``grows`` takes in the added rows, if it ends where the table did. Raises `GoneError`."""
        takes_added = bottom > self.last or (bottom == self.last and grows)
        end = bottom - bisect_right(self.dropped, bottom) + self.added * takes_added
        if end < self.row(top):
            raise GoneError
        return self.row(top), LAST_ROW if bottom == LAST_ROW else min(end, LAST_ROW)

    def range(self, cells: str, grows: bool = True) -> str:
        """A reference such as ``$A$2:C9``. Raises `GoneError`."""
        left, top, right, bottom = range_boundaries(cells)
        if top is None or bottom is None or self.aside & {left, right}:
            return cells
        rows = iter(self.rows(top, bottom, grows and ":" in cells))
        return re.sub(r"\d+", lambda _: str(next(rows)), cells)


def operands(formula: str) -> list[str]:
    """The references and the names in a formula."""
    return [token.value for token in _tokens(formula) if token.subtype == Token.RANGE]


def area_of(operand: str, sheet: str) -> Area | None:
    """None for a name."""
    if not (match := _REFERENCE.fullmatch(operand)):
        return None
    left, top, right, bottom = range_boundaries(match["cells"])
    return Area(_sheet_of(match, sheet), top or 1, left or 1, bottom or math.inf, right or math.inf)


def renumbered(formula: str, sheet: str, shifts: Mapping[str, Shift], row: int = 0) -> str:
    """A formula on a sheet, with or without its ``=``, after the ``shifts``. Raises `GoneError`.

    A range that ends in the formula's own ``row``, as that of a running total does, takes in no added rows.
    """
    tokens, changed = _tokens(formula), False
    for token in (token for token in tokens if token.subtype == Token.RANGE):
        match = _REFERENCE.fullmatch(token.value)
        if match and (shift := shifts.get(name := _sheet_of(match, sheet))):
            grows = not (name == sheet and row == shift.last) or bool(re.search(r"\$\d+$", token.value))
            moved = token.value[: match.start("cells")] + shift.range(match["cells"], grows)
            changed, token.value = changed or moved != token.value, moved
    return "=" * formula.startswith("=") + "".join(token.value for token in tokens) if changed else formula


def _sheet_of(match: re.Match[str], own: str) -> str:
    name = match["sheet"] or ""
    return name[1:-1].replace("''", "'") if name.startswith("'") else name or own


def _tokens(formula: str) -> list[Token]:
    try:
        return list(Tokenizer("=" + formula.removeprefix("=")).items)
    except (TokenizerError, IndexError):  # no spreadsheet could work it out either
        return []
