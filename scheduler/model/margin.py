"""The safety margin: a price on starts that leave little room for overruns before a deadline.

The price is a stake times a risk. Being no limit, it never makes a plan impossible.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scheduler.model.horizon import INSTANT, Interval
from scheduler.model.items import ProblemData
from scheduler.model.jobs import JobType, JobTypes
from scheduler.model.starts import StartWindow

USUAL_MARGIN_HOURS = 16.0
"""The ``safety_margin_hours`` of a new workbook. In hourly periods, plans pack a crew so full that 8 are too few."""

STANDSTILLS = 2
"""How often the stake counts the tool standing still through the margin. With one, weeks in daily periods ran late."""

OVERRUN = 0.5
"""Before a ``finish_by``, a job also leaves room for its own work to take this share longer."""


class Ramp(NamedTuple):
    """The hours up to which a start is ``safe``, and at which it is the ``last`` chance."""

    safe: float
    last: float

    def risk(self, start: np.ndarray | float) -> np.ndarray:
        """From 0 to 1. It rises with the square, since short delays are far more common than long ones."""
        with np.errstate(invalid="ignore", divide="ignore"):
            rise = np.where(start >= self.last, 1.0, np.divide(start - self.safe, self.last - self.safe) ** 2)
        return np.where(start <= self.safe + INSTANT, 0.0, rise)


NO_RISK = Ramp(math.inf, math.inf)


class SafetyMargin:
    """A last chance is a moment at which the job could still start: with its crew on shift, and clear of blackouts.

    So a weekend with nobody there is no room. A task's first chance is always safe, as nothing better can be done.
    """

    def __init__(self, problem: ProblemData, jobs: JobTypes) -> None:
        self._hours, self._horizon, self._staffing = problem.safety_margin_hours, problem.horizon, jobs.staffing
        self._blackouts = sorted(problem.blackouts, key=lambda row: row.start)

    def stake(self, window: StartWindow, alone: JobType, hourly_value: float, pile_up: float) -> float:
        """The price of a start with no room. ``pile_up`` is the hourly WIP cost that an hour of standing adds.

        It outweighs the PM's own cost and a day of being early. Where nothing has a price, an hour counts as 1.
        """
        standstill = self._hours * (hourly_value + pile_up * self._hours / 2)
        return float(STANDSTILLS * standstill + alone.cost + window.early_cost) or self._hours

    def to_start(self, window: StartWindow, alone: JobType) -> Ramp:
        """Before a task's ``latest``."""
        if not self._hours or window.pinned or window.task.latest is None:
            return NO_RISK
        last = self._last_chance(window, alone, self._horizon.hours(window.task.latest))
        return Ramp(max(last - self._hours, self._first_chance(window, alone)), last)

    def to_finish(self, window: StartWindow, alone: JobType, job_type: JobType) -> Ramp:
        """Before a task's ``finish_by``, if it is done in a job of some type."""
        if not self._hours or window.task.finish_by is None:
            return NO_RISK
        deadline = self._horizon.hours(window.task.finish_by)
        last, longer = (
            self._last_chance(window, job_type, self._start_to_end_by(job_type, deadline, factor))
            for factor in (1, 1 + OVERRUN)
        )
        first = self._first_chance(window, alone)
        return Ramp(max(longer - self._hours, first - (job_type.down_hours - alone.down_hours)), last)

    def _start_to_end_by(self, job_type: JobType, deadline: float, factor: float) -> float:
        """The last start, if the work takes ``factor`` times as long. That of a job which may pause follows shifts."""
        hour, left = deadline - job_type.qualification_hours, job_type.duration_hours * factor
        for begin, end in reversed(self._staffing.stretches(job_type.needs)) if job_type.pausable else ():
            if begin < hour and left > INSTANT:
                worked = min(min(end, hour) - begin, left)
                hour, left = min(end, hour) - worked, left - worked
        return hour - left - job_type.preparation_hours

    def _first_chance(self, window: StartWindow, job_type: JobType) -> float:
        step = self._horizon.period_hours
        first = window.reach()[0] * step
        for begin, end in self._chances(window, job_type):
            if (start := math.ceil((max(begin, first) - INSTANT) / step) * step) <= end + INSTANT:
                return start if start <= window.reach()[1] * step else first
        return first

    def _last_chance(self, window: StartWindow, job_type: JobType, limit: float) -> float:
        """If the job fits no shift before the ``limit``, that itself."""
        ends = [min(end, limit) for begin, end in self._chances(window, job_type) if begin <= limit + INSTANT]
        return max(ends, default=limit)

    def _chances(self, window: StartWindow, job_type: JobType) -> Iterator[Interval]:
        """The stretches of time in which a job could start, in order."""
        hours, ready = self._horizon.hours, job_type.preparation_hours
        blackouts = [row for row in self._blackouts if (row.tool or window.task.tool) == window.task.tool]
        for begin, end in self._staffing.stretches(job_type.needs):
            begin, end = begin - ready, end - ready - (0 if job_type.pausable else job_type.duration_hours)
            for row in blackouts:
                if begin <= (before := min(end, hours(row.start) - job_type.down_hours)) + INSTANT:
                    yield begin, before
                begin = max(begin, hours(row.end))
            if begin <= end + INSTANT:
                yield begin, end
