"""What a planner prefers among plans of about the same loss: day shifts, few trips, and room before deadlines."""

from collections.abc import Container
from datetime import time
from typing import NamedTuple

from scheduler.compiled.base import IndexedProblem
from scheduler.model.items import Shift
from scheduler.model.jobs import JobType
from scheduler.model.result import OPTIMAL_GAP
from scheduler.model.shifts import Premium
from scheduler.model.teams import duty_of

RULES_TOLERANCE = 0.01
"""The share of the loss that counts as the same where timing is priced by a curve, which is only an estimate."""

USUAL_DAY = Shift(resource="", start=time(7), end=time(19))
ROOM_HOURS = 24.0


class Drawbacks(NamedTuple):
    """Those of one start, the weightiest first. ``distance`` is in periods from where the task is best placed."""

    moved: float
    night: float
    own_trip: float
    distance: float


class Preferences:
    """``tolerance`` is the share of the loss that may be given up for them. Nights count only if there are shifts."""

    def __init__(self, base: IndexedProblem) -> None:
        self._base, problem = base, base.problem
        shifts = [*problem.shifts, *map(duty_of, problem.people)]
        hours = {(shift.start, shift.end) for shift in shifts if _by_day(shift)} or {(USUAL_DAY.start, USUAL_DAY.end)}
        days = [Shift(resource="", start=start, end=end, hourly_cost=1.0) for start, end in hours]
        self._day = Premium(base.horizon, days) if shifts else None
        self._nights: dict[tuple[JobType, int], float] = {}
        estimated = bool(shifts) and any(task.timing_curve for task in base.tasks)
        usual = RULES_TOLERANCE if estimated else OPTIMAL_GAP / 2 * bool(shifts)
        self.tolerance = usual if problem.loss_tolerance is None else problem.loss_tolerance

    def night(self, task: int, period: int) -> float:
        """From 0 to 1: half for work that begins outside the day shift, and half by the share that is done outside it.

        Deferring what is due counts as the worst, since putting work off spares nobody a night.
        """
        base, job_type = self._base, self._base.alone[task]
        if self._day is None or not job_type.needs:
            return 0.0
        if period == base.deferred:
            due = base.windows[task].due
            return float(due is None or due < base.horizon.length)
        if (key := (job_type, period)) not in self._nights:
            work, minute = base.jobs.footprint(job_type, period).work, 1 / 60
            begins_by_day = self._day.of([(work[0][0], work[0][0] + minute)]) / minute
            self._nights[key] = round(1 - (begins_by_day + self._day.of(work) / job_type.duration_hours) / 2, 4)
        return self._nights[key]

    def drawbacks(self, task: int, period: int, others: Container[int]) -> Drawbacks:
        """``others`` are the periods in which other tasks start on its tool."""
        window = self._base.windows[task]
        shared = period in others and period < window.deferred
        return Drawbacks(window.moved(period), self.night(task, period), not shared, abs(period - self._aim(task)))

    def _aim(self, task: int) -> float:
        """Its due date or else its first start, but a day, or half the window, before its last."""
        window, hours = self._base.windows[task], self._base.horizon.period_hours
        first, last = window.reach()
        aim = first if window.due is None else window.due / hours
        return aim if last == window.deferred else min(aim, last - min(ROOM_HOURS / hours, (last - first) / 2))


def _by_day(shift: Shift) -> bool:
    """Whether the middle of a shift lies within three hours of noon."""
    begin, end = (own.hour + own.minute / 60 for own in (shift.start, shift.end))
    return begin < end and abs((begin + end) / 2 - 12) <= 3
