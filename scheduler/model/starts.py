"""When a task may start, and what each start costs it.

A start is a period number. The number of periods itself, one past the last, stands for "not in this horizon".
"""

from datetime import datetime, time
from functools import cached_property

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

    def timing_cost(self, period: int) -> float:
        """The price of starting away from the due date."""
        start, due = period * self.horizon.period_hours, self.due
        if period == self.deferred and due is not None and due >= start:
            return 0.0
        if self.task.timing_curve:
            return self._on_curve(start)
        if due is None:
            return 0.0
        return abs(start - due) / 24 * (self.early_cost if start < due else self.late_cost)

    def moved(self, period: int) -> bool:
        """Whether a start differs from the planned one."""
        return self.planned is not None and period != self.planned

    @cached_property
    def _curve(self) -> tuple[np.ndarray, np.ndarray]:
        times, money = zip(*self.task.timing_curve, strict=True)
        return np.array([*map(self.horizon.hours, times)]), np.array(money, dtype=float)

    def _on_curve(self, start: float) -> float:
        """Past its ends the curve goes on in a straight line, unless that would make it cheaper."""
        hours, money = self._curve
        if len(hours) == 1 or hours[0] <= start <= hours[-1]:
            return float(np.interp(start, hours, money))
        edge, inner = (0, 1) if start < hours[0] else (-1, -2)
        rise = max(0.0, money[edge] - money[inner]) / abs(hours[edge] - hours[inner])
        return float(money[edge] + rise * abs(start - hours[edge]))

    def _clipped(self, period: int) -> int:
        return max(0, min(period, self.deferred))
