"""What describes a production line, and what is found on it. `Buffer` and `Line` are rows of their sheets."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

Kind = Literal["passive", "active"]


@dataclass(frozen=True, kw_only=True)
class Buffer:
    """Sheet ``buffers``: wafers that wait between two tools of a line. ``level`` holds at the start of the horizon."""

    line: str
    from_tool: str
    to_tool: str
    capacity: int
    level: int
    travel_hours: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Line:
    """Sheet ``lines``: how a line moves wafers, and what a stop may cost it. A line without a row has the defaults.

    Attributes
    ----------
    lot_size
        Wafers that move together. A tool's random stoppages last about as long as a lot takes.
    allowed_loss
        Wafers that a stop may lose and still count as free.
    horizon_hours, required_rate
        Count output over these hours only, against so many wafers an hour (default: the line's steady rate).
    """

    name: str
    lot_size: int = 1
    allowed_loss: float = 0.0
    horizon_hours: float | None = None
    required_rate: float | None = None


@dataclass(frozen=True, kw_only=True)
class LineOpportunity:
    """In a ``passive`` opportunity the tool stands still anyway. In an ``active`` one, buffers hide its stop."""

    line: str
    tool: str
    kind: Kind
    start: datetime
    end: datetime
    reason: str
