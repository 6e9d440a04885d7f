"""When a task may start, and what each start costs it.

A start is a period number. The number of periods itself, one past the last, stands for "not in this horizon".
"""

from collections.abc import Sequence
from datetime import datetime, time
from itertools import pairwise

import numpy as np

from scheduler.model.horizon import Horizon
from scheduler.model.items import Task


class StartWindow:
    """The window of one task in periods.

    Attributes
    ----------
    first, last
        The window. ``last`` is -1 for an overdue task, and below ``first`` if the window holds no period boundary.
    due
        In hours.
    planned
        The period of the planner's own start, if there is one.
    last_in_time
        The last start from which the task can end by its ``finish_by``.
    """

    def __init__(self, horizon: Horizon, task: Task, early_cost: float = 0.0, late_cost: float = 0.0) -> None:
        self.horizon, self.task, self.early_cost, self.late_cost = horizon, task, early_cost, late_cost
        self.deferred, self.due = horizon.periods, horizon.hours(task.due) if task.due else None
        self.first = self._clipped(horizon.period_from(task.earliest)) if task.earliest else 0
        self.last = max(-1, min(horizon.period_of(task.latest), self.deferred)) if task.latest else self.deferred
        self.planned = self.period_for(task.planned) if task.planned else None
        self.last_in_time = self.deferred

    @property
    def pinned(self) -> bool:
        return self.task.status == "pinned"

    @property
    def overdue(self) -> bool:
        return self.last < 0

    @property
    def between_boundaries(self) -> bool:
        """Whether the window lies inside one period, so that no start is in it."""
        return 0 <= self.last < self.first

    def period_for(self, start: datetime | None) -> int:
        """The period that a start written by a person means.

        That is the period that contains it, but the next one for a bare date, or where only that keeps the window.
        """
        if start is None:
            return self.deferred
        within, following = self.horizon.period_of(start), self.horizon.period_from(start)
        same_day = within < following <= self.deferred and self.horizon.period_start(following).date() == start.date()
        bare_date = start.time() == time(0) and same_day
        keeps_window = within < self.first == following <= self.last
        keeps_window &= self.task.earliest is None or start >= self.task.earliest
        return self._clipped(following if bare_date or keeps_window else within)

    def reach(self) -> tuple[int, int]:
        """The first and last start that break least."""
        if self.pinned and self.planned is not None:
            return self.planned, self.planned
        if self.first > self.last:
            return max(self.last, 0), max(self.last, 0)
        return self.first, min(self.last, max(self.last_in_time, self.first))

    def allows(self, period: int) -> bool:
        """Whether a start lies in the window."""
        return self.first <= period <= self.last

    def moved(self, period: int) -> bool:
        """Whether a start differs from the planned one."""
        return self.planned is not None and period != self.planned

    def _clipped(self, period: int) -> int:
        return max(0, min(period, self.deferred))


class TimingCosts:
    """The price of starting away from the due date, for some windows, as straight lines in the period of the start.

    Past its ends a curve goes on in a straight line, unless that would make it cheaper. Each window's prices are
    multiplied by its one of the ``weights``.
    """

    def __init__(self, windows: Sequence[StartWindow], weights: np.ndarray) -> None:
        lines = [(number, *line) for number, window in enumerate(windows) for line in _lines(window)]
        number, since, self._anchor, *prices = np.array(lines, dtype=float).reshape(-1, 5).T
        self._money, self._slope = prices * weights[number.astype(int)]
        self._keys = number + 1j * since  # complex numbers sort by both parts: by window, then by time

    def at(self, windows: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """For each of some windows, by its number, the price of a start."""
        line = np.searchsorted(self._keys, windows + 1j * periods, side="right") - 1
        return self._money[line] + self._slope[line] * (periods - self._anchor[line])


def _lines(window: StartWindow) -> list[tuple[float, float, float, float]]:
    """For each line, in order: the start from which it holds, a point on it as a start and money, and its slope."""
    horizon, step = window.horizon, window.horizon.period_hours
    if curve := [(horizon.hours(moment) / step, money) for moment, money in window.task.timing_curve]:
        slopes = [(high - low) / (end - begin) for (begin, low), (end, high) in pairwise(curve)] or [0.0]
        before, slopes = min(slopes[0], 0.0), [*slopes[: len(curve) - 1], max(slopes[-1], 0.0)]
    else:
        curve, day = [((window.due or 0.0) / step, 0.0)], 0.0 if window.due is None else step / 24
        before, slopes = -window.early_cost * day, [window.late_cost * day]
    lines = [(min(curve[0][0], 0.0) - 1, *curve[0], before)]
    lines += [(point[0], *point, slope) for point, slope in zip(curve, slopes, strict=True)]
    if window.due is not None and window.due >= horizon.length:  # deferring what is not yet due is free
        return [*(line for line in lines if line[0] < window.deferred), (window.deferred, 0.0, 0.0, 0.0)]
    return lines
