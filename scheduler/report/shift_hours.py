"""Where one shift ends and the next begins. No sheet says so: each gives only the hours of a person or a crew."""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import pairwise

from scheduler.model import Evaluation, Problem
from scheduler.model.horizon import INSTANT, Horizon, Interval, united
from scheduler.model.shifts import worked_hours
from scheduler.model.teams import duty_of, skills_of
from scheduler.report.labels import day_text

HANDOVER_HOURS = 2.0
"""Shifts that overlap by no more than this follow each other."""
SHORTEST_SHIFT, LONGEST_SHIFT = 6.0, 24.0
HOURS_PAST_THE_HORIZON = 7 * 24.0
"""For how long work that runs past the horizon is followed."""
NEAR_DAYS = timedelta(days=3)
"""Within this of a shift, a weekday says which day is meant."""

_written = lru_cache(maxsize=4096)(datetime.strftime)  # it is slow, and the jobs of a shift share few times


@dataclass(frozen=True)
class ShiftHours:
    """One shift on one day. ``name`` is blank for a whole day."""

    name: str
    start: datetime
    end: datetime

    @property
    def title(self) -> str:
        """Such as "Mon 4 Jan, night shift, 19:00 to Tue 07:00"."""
        end = f"{self.end:%H:%M}" if self.end.date() == self.start.date() else f"{self.end:%a %H:%M}"
        return ", ".join(filter(None, [day_text(self.start), self.name, f"{self.start:%H:%M} to {end}"]))

    def clock(self, at: datetime) -> str:
        """A time with no more of its date than a reader of this shift's list needs."""
        return _written(at, "%H:%M") if self._plain(at) else self._dated(at)

    def span(self, start: datetime, end: datetime) -> str:
        """An end without a day would be read as on the day that the start names."""
        finish = self.clock(end)
        if not self._plain(start):
            finish = _written(end, "%H:%M") if end.date() == start.date() else self._dated(end)
        return f"{self.clock(start)}\N{EN DASH}{finish}"

    def _plain(self, at: datetime) -> bool:
        on_its_day = at.date() == self.start.date()
        if self.start <= at <= self.end:
            return on_its_day or bool(self.name)
        return on_its_day and at.date() == self.end.date()

    def _dated(self, at: datetime) -> str:
        day = _written(at, "%a") if abs(at - self.start) < NEAR_DAYS else day_text(at)
        return f"{day} {_written(at, '%H:%M')}"

    def meets(self, start: datetime, end: datetime) -> bool:
        return start < self.end and self.start < end

    def clipped(self, start: datetime, end: datetime) -> tuple[datetime, datetime]:
        return max(start, self.start), min(end, self.end)


class Rota:
    """The ``shifts`` of a plan. They follow each other without a gap from its start until its work has ended."""

    def __init__(self, evaluation: Evaluation) -> None:
        horizon = evaluation.problem.horizon
        work = [(horizon.hours(start), horizon.hours(end)) for job in evaluation.jobs for start, end in job.work]
        last = min(max([horizon.length, *(end for _, end in work)]), horizon.length + HOURS_PAST_THE_HORIZON)
        shifts = list(_listed(evaluation.problem))
        # The hours of a vendor's visit are no guide to a fab whose own crews are there around the clock.
        if not shifts or 2 * sum(_inside(shifts, max(begin, 0)) for begin, _ in work) < len(work):
            shifts = _regular(horizon, last)
        self.shifts = [
            ShiftHours(name, horizon.time(max(begin, 0)), horizon.time(end))
            for name, begin, end in _named(horizon, shifts, last)
            if end > INSTANT and begin < last - INSTANT
        ]
        self._starts = [shift.start for shift in self.shifts]

    def during(self, start: datetime, end: datetime) -> Sequence[ShiftHours]:
        """The shifts that share some time with [start, end)."""
        first, stop = max(bisect_right(self._starts, start) - 1, 0), bisect_left(self._starts, end)
        return [shift for shift in self.shifts[first:stop] if shift.meets(start, end)]


def _listed(problem: Problem) -> Iterator[Interval]:
    """Every stretch in which someone is on duty, parted where one of the main shifts takes over from another."""
    patterns = _patterns(problem)
    main: list[Interval] = []
    for begin, end in (stretch for pattern in patterns for stretch in pattern):
        place = bisect_left(main, (begin, end))
        beside = main[max(place - 1, 0) : place + 1]
        leeway = min(HANDOVER_HOURS, (end - begin) / 4)
        if all(min(end, stop) - max(begin, start) <= leeway for start, stop in beside):
            insort(main, (begin, end))
    starts = [begin for begin, _ in main]
    for begin, end in united(stretch for pattern in patterns for stretch in pattern):
        yield from pairwise([begin, *starts[bisect_left(starts, begin) + 1 : bisect_left(starts, end)], end])


def _patterns(problem: Problem) -> list[list[Interval]]:
    """When each set of daily hours is worked. Those that relieve another come first, and then the best staffed."""
    skills = skills_of(problem.people)
    rows = [(duty_of(row), 1.0) for row in problem.people]
    rows += [(row, row.capacity or 1.0) for row in problem.shifts if row.resource not in skills]
    rows = [row for row in rows if row[0].start != row[0].end] or [(row, 1.0) for row in problem.shifts]
    worked: dict[tuple[time, time], set[Interval]] = defaultdict(set)
    staff: dict[tuple[time, time], float] = defaultdict(float)
    for row, heads in rows:
        for begin, end, _ in worked_hours(problem.horizon, row) if row.start != row.end else ():
            worked[row.start, row.end].add((begin, end))
            staff[row.start, row.end] += heads * (end - begin)
    ends = {row.end for row, _ in rows if row.start != row.end}
    relieves = {
        hours: any(_hours_until(hours[0], end) <= HANDOVER_HOURS for end in ends - {hours[1]}) for hours in worked
    }
    return [sorted(worked[hours]) for hours in sorted(worked, key=lambda hours: (not relieves[hours], -staff[hours]))]


def _hours_until(one: time, other: time) -> float:
    return (other.hour - one.hour + (other.minute - one.minute) / 60) % 24


def _inside(shifts: Sequence[Interval], hour: float) -> bool:
    place = bisect_right(shifts, hour + INSTANT, key=lambda shift: shift[0])
    return place > 0 and hour < shifts[place - 1][1]


def _regular(horizon: Horizon, last: float) -> list[Interval]:
    """The periods if they are as long as a shift, and else days."""
    hours = horizon.period_hours if SHORTEST_SHIFT <= horizon.period_hours <= LONGEST_SHIFT else LONGEST_SHIFT
    return [(number * hours, (number + 1) * hours) for number in range(int(last / hours) + 1)]


def _named(horizon: Horizon, shifts: Sequence[Interval], last: float) -> Iterator[tuple[str, float, float]]:
    """The shifts and the time between them, in pieces of at most a day."""
    listed = set(shifts)
    edges = [edge for shift in shifts for edge in shift]
    for begin, end in pairwise([min(edges[0], 0), *edges, max(edges[-1], last)]):
        while end - begin > INSTANT:
            stop = min(end, begin + LONGEST_SHIFT)
            middle = horizon.time((begin + stop) / 2).hour
            name = "day shift" if 8 <= middle < 16 else "evening shift" if 16 <= middle < 22 else "night shift"
            whole_day = stop - begin > LONGEST_SHIFT - INSTANT
            yield "" if whole_day else name if (begin, end) in listed else "between shifts", begin, stop
            begin = stop
