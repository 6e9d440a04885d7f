"""What must be known about a column to read one of its cells."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime


class AmbiguityError(ValueError):
    """A cell can be read in two ways. One setting settles the whole column, so it is reported once."""


@dataclass(kw_only=True)
class Style:
    """How a column is written.

    Attributes
    ----------
    decimal_mark
        Finds out, for a separator in a number like ``1,234``, which mark is the decimal one; None if nothing tells.
    date_order
        ``dmy``, ``mdy`` or ``ymd``, from the setting (``order_stated``) or from the sheet's other dates.
    whole_days
        Whether every date cell of the column is at 00:00, which is how a spreadsheet stores a date with no time.
    unit, per
        The unit that the header states, and the span of time that the column is a rate for.
    remarks
        Warnings about the column, which parsers add.
    """

    decimal_mark: Callable[[str], str | None] = lambda separator: "."
    date_order: str | None = None
    order_stated: bool = False
    epoch: datetime = datetime(1899, 12, 30)
    whole_days: bool = False
    unit: str = ""
    per: str | None = None
    remarks: set[str] = field(default_factory=set)
