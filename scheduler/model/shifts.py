"""Weekly shifts laid out in hours from the start of the horizon, and what work in them costs."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta

import numpy as np

from scheduler.model.horizon import Horizon, Interval
from scheduler.model.items import Shift

MARGIN = 28 * 24.0
"""Hours on each side of the horizon for which shifts are laid out, so that a paused job can find its end."""


def worked_hours(horizon: Horizon, shift: Shift) -> Iterator[tuple[float, float, date]]:
    """From and to, and the day on which it begins, for each time that a shift is worked."""
    first, overnight = horizon.time(-MARGIN - 24).date(), timedelta(days=shift.end <= shift.start)
    for offset in range(int((horizon.length + 2 * MARGIN) / 24) + 3):
        day = first + timedelta(days=offset)
        if day.weekday() in shift.weekdays and (shift.first_day or day) <= day <= (shift.last_day or day):
            begin, end = datetime.combine(day, shift.start), datetime.combine(day + overnight, shift.end)
            yield horizon.hours(begin), horizon.hours(end), day


def edges_of(horizon: Horizon, stretches: Sequence[Interval]) -> list[float]:
    """The hours at which any of some stretches begins or ends, in order, from one margin to the other."""
    low, high = -MARGIN, horizon.length + MARGIN
    return sorted({low, high, *(edge for stretch in stretches for edge in stretch if low < edge < high)})


def steps_between(edges: Sequence[float], begin: float, end: float) -> slice:
    """The steps from one of the ``edges`` to another."""
    return slice(bisect_left(edges, begin), bisect_left(edges, end))


class Premium:
    """The ``hourly_cost`` of the shifts of one resource. Where shifts overlap, the highest holds."""

    def __init__(self, horizon: Horizon, shifts: Sequence[Shift]) -> None:
        worked = [(begin, end, shift.hourly_cost) for shift in shifts for begin, end, _ in worked_hours(horizon, shift)]
        edges = edges_of(horizon, [row[:2] for row in worked])
        self._edges, rates = np.array(edges), np.zeros(len(edges) - 1)
        for begin, end, rate in worked:
            own = rates[steps_between(edges, begin, end)]
            np.maximum(own, rate, out=own)
        self._paid = np.append(0.0, np.cumsum(rates * np.diff(self._edges)))

    def of(self, work: Sequence[Interval]) -> float:
        """What one person's work in these hours costs."""
        return float(np.diff(np.interp(work, self._edges, self._paid)).sum())
