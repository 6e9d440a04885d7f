"""What a planner prefers among plans of about the same loss: day shifts, few trips, and room before deadlines."""

from collections.abc import Sequence
from datetime import time
from typing import NamedTuple

from scheduler.compiled.base import IndexedProblem
from scheduler.model.items import Shift
from scheduler.model.jobs import JobType
from scheduler.model.result import OPTIMAL_GAP
from scheduler.model.shifts import Premium
from scheduler.model.teams import duty_of

RULES_TOLERANCE = 0.005
"""The share of the loss that counts as the same where timing is priced by a curve, which is only an estimate,
and nights have no price of their own."""

USUAL_DAY = Shift(resource="", start=time(7), end=time(19))
ROOM_HOURS = 24.0


class Drawbacks(NamedTuple):
    """Those of one start, the weightiest first. ``distance`` is in periods from where the task is best placed."""

    moved: int
    night: float
    own_trip: bool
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
        rates = [max((s.hourly_cost for s in shifts if _by_day(s) == by_day), default=0) for by_day in (True, False)]
        estimated = any(task.timing_curve for task in base.tasks) and rates[1] <= rates[0]
        usual = (RULES_TOLERANCE if estimated else OPTIMAL_GAP / 2) if shifts else 0.0
        self.tolerance = usual if problem.loss_tolerance is None else problem.loss_tolerance

    def night(self, task: int, job_type: JobType, period: int) -> float:
        """From 0 to 1: half if the work of a task's job begins outside the day shift, and half by its share outside.

        Deferring what is due counts as the worst, since putting work off spares nobody a night.
        """
        base = self._base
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

    def drawbacks(self, tasks: Sequence[int], period: int, periods: Sequence[int]) -> Drawbacks:
        """Those of starting some tasks of one tool in a period, with the others where ``periods`` has them."""
        base = self._base
        on_tool = base.tasks_on[base.tool_of[tasks[0]]] if period < base.deferred else ()
        mates = [other for other in on_tool if periods[other] == period and other not in tasks]
        return Drawbacks(
            moved=sum(base.windows[task].moved(period) for task in tasks),
            night=round(self._nights_of([*tasks, *mates], period) - self._nights_of(mates, period), 4),
            own_trip=not mates,
            distance=sum(abs(period - self._aim(task)) for task in tasks),
        )

    def _nights_of(self, together: Sequence[int], period: int) -> float:
        formed = self._base.jobs.form(together) if self._day else ()
        return sum(self.night(task, job_type, period) for job_type, own in formed for task in own)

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
