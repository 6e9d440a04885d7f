"""Conversions between the wall clock, hours from the start, and periods."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta

INSTANT = 1e-6
"""Hours. Times closer than this are the same time."""

Interval = tuple[float, float]
"""From and to, in hours."""


@dataclass(frozen=True)
class Horizon:
    """``periods`` periods of ``period_hours`` each, from ``start``."""

    start: datetime
    period_hours: float
    periods: int

    @property
    def length(self) -> float:
        """Hours from start to end."""
        return self.period_hours * self.periods

    @property
    def end(self) -> datetime:
        return self.time(self.length)

    def hours(self, time: datetime) -> float:
        """Hours from the start of the horizon to a time."""
        return (time - self.start).total_seconds() / 3600

    def time(self, hours: float) -> datetime:
        """The time, to the second, that lies some hours after the start."""
        return self.start + timedelta(0, round(hours * 3600))  # a keyword would double the time of this call

    def period_start(self, period: int) -> datetime:
        return self.time(period * self.period_hours)

    def period_of(self, time: datetime) -> int:
        """The period that contains a time, counted on past both ends of the horizon."""
        return math.floor((self.hours(time) + 0.5 / 3600) / self.period_hours)

    def period_from(self, time: datetime) -> int:
        """The first period that begins at or after a time, counted on past both ends of the horizon."""
        return math.ceil((self.hours(time) - 0.5 / 3600) / self.period_hours)

    def touched(self, begin: float, end: float) -> range:
        """The periods of the horizon that share some time with [begin, end), given in hours."""
        first = math.floor((begin + INSTANT) / self.period_hours)
        stop = math.ceil((end - INSTANT) / self.period_hours)
        return range(max(first, 0), min(max(stop, 0), self.periods))


def united(stretches: Iterable[Interval]) -> list[Interval]:
    """In order, with those that touch or overlap as one."""
    whole: list[Interval] = []
    for begin, end in sorted(stretches):
        if whole and begin <= whole[-1][1] + INSTANT:
            whole[-1] = (whole[-1][0], max(end, whole[-1][1]))
        else:
            whole.append((begin, end))
    return whole


def clock(time: datetime) -> str:
    """A time as messages show it."""
    return time.strftime("%a %Y-%m-%d %H:%M")
