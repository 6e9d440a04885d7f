"""Tables, apart from the file format that shows them."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

Cell = str | float | bool | date | datetime | None
Kind = Literal["text", "prose", "time", "date", "money", "number", "signed", "percent", "hours", "tool_hours"]
NUMERIC = ("money", "number", "signed", "percent", "hours", "tool_hours")
MOST_DECIMALS = {"signed": 2, "hours": 2, "tool_hours": 1}
"""Nobody plans a PM more finely, so a smaller figure of these kinds shows as 0."""
NOISE = 1e-10
"""A figure this small beside the largest of its column is rounding error."""


@dataclass(frozen=True)
class Column:
    """A heading, and what is under it. ``prose`` is text that wraps; ``signed`` is a number that shows its plus.

    A sheet fits each column to its contents unless it has a ``width``, which for prose is the most that it takes.
    """

    name: str
    kind: Kind = "text"
    width: float | None = None


@dataclass(frozen=True)
class Table:
    """Rows under headings. The rows numbered in ``alerts`` stand out, and with ``total`` the last is their sum."""

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    alerts: Collection[int] = ()
    total: bool = False

    def column(self, place: int) -> list[Cell]:
        return [row[place] for row in self.rows]

    def in_order(self, names: Sequence[str]) -> "Table":
        """With these columns alone."""
        places = {column.name: place for place, column in enumerate(self.columns)}
        return self._with([places[name] for name in names])

    def without(self, names: Collection[str]) -> "Table":
        return self._with([place for place, column in enumerate(self.columns) if column.name not in names])

    def _with(self, places: Sequence[int]) -> "Table":
        rows = [[row[place] for place in places] for row in self.rows]
        return Table([self.columns[place] for place in places], rows, self.alerts, self.total)

    def without_empty(self, names: Collection[str]) -> "Table":
        """Without those of these columns in which no row has anything."""
        filled = {c.name for place, c in enumerate(self.columns) if any(r[place] not in (None, "") for r in self.rows)}
        return self.without(set(names) - filled)


class Precision:
    """The decimals of a column of figures: the same all the way down, unless that would show a figure as 0.

    Beside sums of 1 or more, money gets no more than cents for that: less would mean nothing to a reader.
    """

    def __init__(self, kind: Kind, values: Iterable[Cell]) -> None:
        self._scale = 100 if kind == "percent" else 1
        sizes = [abs(v) * self._scale for v in set(values) if isinstance(v, (int, float)) and math.isfinite(v)]
        largest = max(sizes, default=0)
        self._noise = largest * NOISE
        self.usual = 0
        if any(abs(size - round(size)) > self._noise for size in sizes):
            self.usual = _decimals(largest, 4 if kind == "money" else 3)
            self.usual = 2 if kind == "money" and self.usual in (1, 3) else self.usual
        self._most = max(self.usual, 2) if kind == "money" and largest >= 1 else MOST_DECIMALS.get(kind, 20)
        self.usual = min(self.usual, self._most)
        self._least = 0.5 * 10**-self.usual

    def of(self, value: float) -> int:
        size = abs(value) * self._scale
        return min(_decimals(size, 2), self._most) if self._noise < size <= self._least else self.usual


def _decimals(size: float, digits: int) -> int:
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), 20)


def shown(value: Cell, kind: Kind = "text", precision: Precision | None = None) -> str:
    """A value as people read it."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%a} {value.isoformat()[: 10 if kind == 'date' else 16].replace('T', ' ')}"
    if not math.isfinite(value):
        return "" if math.isnan(value) else "∞" if value > 0 else "-∞"
    decimals = (precision or Precision(kind, [value])).of(value)
    if kind == "percent":
        return f"{value:z,.{decimals}%}"
    figure = f"{value:{'+' if kind == 'signed' and value else ''}z,.{decimals}f}"
    if kind == "hours" and decimals:
        return figure.rstrip("0").rstrip(".")
    return f"{figure} tool hours" if kind == "tool_hours" else figure


def precisions(table: Table) -> list[Precision]:
    """One for each column."""
    return [Precision(column.kind, table.column(place)) for place, column in enumerate(table.columns)]
