"""How many of each resource there are over time, and when a job that may pause has its crew."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from itertools import groupby

import numpy as np

from scheduler.model.horizon import INSTANT, Horizon
from scheduler.model.items import Capacity, Holiday, ProblemData, Shift

MARGIN = 28 * 24.0
"""Hours on each side of the horizon for which the roster is known, so that a paused job can find its end."""

Interval = tuple[float, float]
Needs = tuple[tuple[int, float], ...]
"""(resource, amount) pairs."""


class Roster:
    """The head count of one resource, which is ``levels[i]`` from ``edges[i]`` to ``edges[i + 1]`` hours."""

    def __init__(
        self, horizon: Horizon, rows: Sequence[Capacity], shifts: Sequence[Shift], holidays: Sequence[Holiday]
    ) -> None:
        self._horizon = horizon
        self.in_hours = any(row.counted_in == "hours" for row in rows)
        spans = [self._span(row) for row in rows]
        worked = [(*self._hours_of(shift, day), shift, day) for shift in shifts for day in self._days(shift)]
        closed = [(self._midnight(row.day), self._midnight(row.day) + 24, row.capacity) for row in holidays]
        low, high = -MARGIN, horizon.length + MARGIN
        stretches = [*spans, *(row[:2] for row in worked), *(row[:2] for row in closed)]
        marks = {edge for stretch in stretches for edge in stretch if low < edge < high}
        self.edges = sorted({low, high, *marks})
        levels = np.full(len(self.edges) - 1, 0.0 if rows or shifts else math.inf)
        dated = np.zeros(len(levels), dtype=bool)
        for row, span in zip(rows, spans, strict=True):
            levels[self._between(*span)] = row.capacity
            dated[self._between(*span)] = row.start is not None or row.end is not None
        if shifts:
            levels = self._on_shift(levels, dated, worked, holidays)
        else:
            for begin, end, most in closed:
                levels[self._between(begin, end)] = np.minimum(levels[self._between(begin, end)], most)
        self.levels: list[float] = levels.tolist()

    def steps(self, begin: float, end: float) -> Iterator[tuple[float, float, float]]:
        """(begin, end, head count) through a stretch of time, one for each change of the count."""
        first, stop = bisect_right(self.edges, begin + INSTANT) - 1, bisect_left(self.edges, end - INSTANT)
        for step in range(max(first, 0), min(stop, len(self.levels))):
            if step + 1 == min(stop, len(self.levels)) or self.levels[step + 1] != self.levels[step]:
                finish = end if step + 1 == stop else self.edges[step + 1]
                yield begin, finish, self.levels[step]
                begin = finish

    def stretches(self, heads: float, begin: float, end: float) -> Iterator[Interval]:
        """The unbroken stretches of some time in which there are at least so many."""
        for enough, run in groupby(self.steps(begin, end), key=lambda step: step[2] >= heads):
            if enough:
                steps = list(run)
                yield steps[0][0], steps[-1][1]

    def _on_shift(
        self,
        levels: np.ndarray,
        dated: np.ndarray,
        worked: list[tuple[float, float, Shift, date]],
        holidays: Sequence[Holiday],
    ) -> np.ndarray:
        """Shifts add up; a dated row replaces their sum but brings nobody in off shift; a holiday caps it."""
        total, most = np.zeros(len(levels)), np.zeros(len(levels))
        for begin, end, shift, day in worked:
            span = self._between(begin, end)
            total[span] += levels[span] if shift.capacity is None else shift.capacity
            limit = min((row.capacity for row in holidays if row.day == day), default=math.inf)
            most[span] += limit
        return np.minimum(np.where(dated, levels, total), most)

    def _span(self, row: Capacity) -> Interval:
        horizon = self._horizon
        begin = horizon.period_from(row.start) * horizon.period_hours if row.start else -math.inf
        return begin, horizon.period_from(row.end) * horizon.period_hours if row.end else math.inf

    def _days(self, shift: Shift) -> Iterator[date]:
        first = self._horizon.time(-MARGIN - 24).date()
        for offset in range(int((self._horizon.length + 2 * MARGIN) / 24) + 3):
            day = first + timedelta(days=offset)
            if day.weekday() in shift.weekdays and (shift.first_day or day) <= day <= (shift.last_day or day):
                yield day

    def _hours_of(self, shift: Shift, day: date) -> Interval:
        last_day = day + timedelta(days=shift.end <= shift.start)
        hours = self._horizon.hours
        return hours(datetime.combine(day, shift.start)), hours(datetime.combine(last_day, shift.end))

    def _midnight(self, day: date) -> float:
        return self._horizon.hours(datetime(day.year, day.month, day.day))

    def _between(self, begin: float, end: float) -> slice:
        return slice(bisect_left(self.edges, begin), bisect_left(self.edges, end))


class Staffing:
    """The ``names`` and ``rosters`` of all resources. One that no row limits has an infinite head count."""

    def __init__(self, problem: ProblemData) -> None:
        self._horizon = horizon = problem.horizon
        limited = dict.fromkeys([*(row.resource for row in problem.resources), *(s.resource for s in problem.shifts)])
        works = [*(pm.resources for pm in problem.pms), *(row.resources for row in problem.consolidations)]
        self.names = tuple({**limited, **{name: None for needs in works for name, amount in needs.items() if amount}})
        self.rosters = [
            Roster(
                horizon,
                [row for row in problem.resources if row.resource == name],
                [shift for shift in problem.shifts if shift.resource == name],
                [row for row in problem.holidays if row.resource == name or (not row.resource and name in limited)],
            )
            for name in self.names
        ]

    def paused_work(self, needs: Needs, start: float, hours: float) -> tuple[Interval, ...]:
        """The hours that a pausable job works: those with enough people on shift.

        A job that could not begin within a period of its start does not wait: it runs on, and so breaks the limit.
        """
        work: list[Interval] = []
        left = hours
        for begin, end in self._staffed(needs, start):
            if left <= INSTANT or (not work and begin > max(start, 0) + self._horizon.period_hours - INSTANT):
                break
            finish = min(end, begin + left)
            left -= finish - begin
            work.append((work.pop()[0] if work and begin - work[-1][1] < INSTANT else begin, finish))
        if not work:
            return ((start, start + hours),)
        if left > INSTANT:
            resume = max(work[-1][1], self._horizon.length)
            work.append((resume, resume + left))
        return tuple(work)

    def _staffed(self, needs: Needs, start: float) -> Iterator[Interval]:
        rosters = [(self.rosters[resource], amount) for resource, amount in needs]
        begin = max(start, -MARGIN)
        while begin < self._horizon.length + MARGIN - INSTANT:
            steps = [bisect_right(roster.edges, begin + INSTANT) - 1 for roster, _ in rosters]
            end = min(roster.edges[step + 1] for (roster, _), step in zip(rosters, steps, strict=True))
            if all(roster.levels[step] >= amount - 1e-9 for (roster, amount), step in zip(rosters, steps, strict=True)):
                yield begin, end
            begin = end
