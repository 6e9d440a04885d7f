"""A mixed-integer program in sparse form, which every solver's adapter reads."""

import math
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from scheduler.engines.domain import in_units


class Linear(NamedTuple):
    """A constant plus a weighted sum of columns."""

    constant: float
    columns: list[int]
    weights: list[float]


@dataclass(frozen=True, kw_only=True, eq=False)
class Program:
    """Minimise ``cost @ x + offset`` with ``0 <= x <= upper`` and ``row_lower <= A @ x <= row_upper``.

    Every upper bound is finite. ``A`` is by rows: ``pointers``, ``columns`` and ``values``. Some have ``names``.
    """

    cost: np.ndarray
    offset: float
    upper: np.ndarray
    integer: np.ndarray
    pointers: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    row_lower: np.ndarray
    row_upper: np.ndarray
    names: Mapping[int, str]

    def rows(self) -> Iterator[tuple[list[int], list[float], float, float]]:
        """The columns, weights, and lower and upper limit of each row."""
        pointers = self.pointers.tolist()
        for row, (low, high) in enumerate(zip(self.row_lower.tolist(), self.row_upper.tolist(), strict=True)):
            span = slice(pointers[row], pointers[row + 1])
            yield self.columns[span].tolist(), self.values[span].tolist(), low, high

    def in_units(self, unit: float) -> "Program":
        """The program with its money in units."""
        return replace(self, cost=in_units(np.round(self.cost / unit, 9), 1.0), offset=round(self.offset / unit, 6))

    def capped(self, weights: np.ndarray, most: float) -> "Program":
        """The program with one more row, ``weights @ x <= most``."""
        used = np.flatnonzero(weights)
        return replace(
            self,
            pointers=np.append(self.pointers, self.pointers[-1] + len(used)),
            columns=np.append(self.columns, used).astype(np.int32),
            values=np.append(self.values, weights[used]),
            row_lower=np.append(self.row_lower, -math.inf),
            row_upper=np.append(self.row_upper, most),
        )


class Builder:
    """Collects columns and rows. Each column has a price in ``loss`` and one in ``breach``."""

    def __init__(self) -> None:
        self.loss, self.breach, self.offset = array("d"), array("d"), 0.0
        self._upper, self._integer = array("d"), array("b")
        self._pointers, self._columns, self._values = array("q", [0]), array("i"), array("d")
        self._row_lower, self._row_upper = array("d"), array("d")
        self._names: dict[int, str] = {}

    def column(self, loss: float = 0.0, *, breach: float = 0.0, upper: float = 1.0, integer: bool = True) -> int:
        """Adds a column, binary by default, and gives its number."""
        self.loss.append(loss)
        self.breach.append(breach)
        self._upper.append(upper)
        self._integer.append(integer)
        return len(self.loss) - 1

    def row(
        self,
        columns: Sequence[int],
        weights: Iterable[float],
        lower: float = -math.inf,
        upper: float = math.inf,
        name: str = "",
    ) -> None:
        """Adds a row. A column may come more than once, and its weights then add up."""
        merged = dict.fromkeys(columns, 0.0)
        for column, weight in zip(columns, weights, strict=True):
            merged[column] += weight
        kept = {column: weight for column, weight in merged.items() if abs(weight) > 1e-12}
        if name:
            self._names[len(self._row_lower)] = name
        self._columns.extend(kept)
        self._values.extend(kept.values())
        self._pointers.append(len(self._columns))
        self._row_lower.append(lower)
        self._row_upper.append(upper)

    def balance(self, plus: Sequence[int], minus: Sequence[int], lower: float = -math.inf, upper: float = 0.0) -> None:
        """Adds a row that limits one plain sum of columns less another."""
        self.row([*plus, *minus], [1.0] * len(plus) + [-1.0] * len(minus), lower, upper)

    def charge(self, amount: Linear, price: float) -> None:
        """Adds an amount, at a price, to the loss."""
        self.offset += price * amount.constant
        for column, weight in zip(amount.columns, amount.weights, strict=True):
            self.loss[column] += price * weight

    def program(self) -> Program:
        """The program that minimises the loss, in money."""
        return Program(
            cost=np.array(self.loss),
            offset=self.offset,
            upper=np.array(self._upper),
            integer=np.array(self._integer, dtype=bool),
            pointers=np.array(self._pointers),
            columns=np.array(self._columns, dtype=np.int32),
            values=np.array(self._values),
            row_lower=np.array(self._row_lower),
            row_upper=np.array(self._row_upper),
            names=self._names,
        )
