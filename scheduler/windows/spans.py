"""Windows as hours from the start of the horizon, and the period starts that they hold."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime

from scheduler.model.horizon import Horizon
from scheduler.windows.lengths import LONGEST_HOURS, Unit

_FIRST_DAY = datetime(1900, 3, 1)


@dataclass(frozen=True)
class Origin:
    """The moment that an interval is counted from.

    ``counts`` are what the tool's meters showed then, so they are negative in the past. ``day`` is the day of the
    month that monthly steps return to after a short month.
    """

    hours: float
    counts: Mapping[Unit, float] = field(default_factory=dict)
    day: int | None = None


@dataclass(frozen=True, kw_only=True)
class Span:
    """The window of one occurrence. ``onward`` is the origin of the next, if this one starts when it is due."""

    earliest: float
    due: float
    latest: float
    onward: Origin
    curve: tuple[tuple[float, float], ...] = ()
    reason: str = ""

    def within(self, earliest: float, latest: float) -> "Span":
        """The span with other ends, and its due date moved between them. ``latest`` prevails."""
        earliest = min(earliest, latest)
        return replace(self, earliest=earliest, due=min(max(self.due, earliest), latest), latest=latest)


class Grid:
    """Period starts, rounded as the planning model rounds them. ``deferred`` stands for any start past the horizon."""

    def __init__(self, horizon: Horizon) -> None:
        self.horizon, self.step, self.deferred = horizon, horizon.period_hours, horizon.periods
        self._dawn = min(horizon.hours(_FIRST_DAY), 0.0)

    def first(self, hours: float) -> int:
        """The first start at or after a time."""
        return min(max(math.ceil((self._whole_seconds(hours) - 0.5 / 3600) / self.step), 0), self.deferred)

    def last(self, hours: float) -> int:
        """The last start at or before a time; -1 if that is past."""
        return min(max(math.floor((self._whole_seconds(hours) + 0.5 / 3600) / self.step), -1), self.deferred)

    def starts(self, span: Span) -> tuple[int, int]:
        """The first and last start of a window. One that holds none takes the start before it, or else the first."""
        last = max(self.last(span.latest), 0)
        return min(self.first(span.earliest), last), last

    def periods_in(self, gap_hours: float | None) -> int:
        """The most periods that fit in a gap, and at least one."""
        if gap_hours is None or gap_hours >= self.horizon.length:
            return self.deferred
        return max(math.floor(gap_hours / self.step + 1e-9), 1)

    def time(self, hours: float) -> datetime:
        return self.horizon.time(self._whole_seconds(hours))

    def _whole_seconds(self, hours: float) -> float:
        return round(min(max(hours, self._dawn), 2 * LONGEST_HOURS) * 3600) / 3600


def shown(time: datetime) -> str:
    """A date as reasons show it, with its time of day unless that is midnight."""
    return f"{time:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
