"""A calendar for each person: a table for each week, with a row for each person and a column for each day."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, timedelta

from scheduler.report.attendance import Attendance, Span, joined, length
from scheduler.report.labels import day_text, job_name
from scheduler.report.shift_lists import ShiftLists
from scheduler.report.table import Cell, Column, Table

HOUR = timedelta(hours=1)


def people_weeks(shifts: ShiftLists) -> Iterator[tuple[str, Table]]:
    """Each with its heading. A night belongs to the day on which it begins, and work past the horizon to the last."""
    problem = shifts.evaluation.problem
    days: dict[str, dict[date, list[Attendance]]] = {row.name: defaultdict(list) for row in problem.people}
    dates = sorted({shift.start.date() for shift in shifts.rota.shifts if days and shift.start < problem.end})
    for shift in shifts.rota.shifts:
        for person, own in shifts.attendance[shift].items():
            inside = shift.start < problem.end
            days[person][shift.start.date() if inside else dates[-1]].append(
                own if inside else Attendance(work=own.work)
            )
    for week in (dates[first : first + 7] for first in range(0, len(dates), 7)):
        rows: list[list[Cell]] = []
        for person, own_days in days.items():
            whole = [own for day in week for own in own_days[day]]
            work, duty = [span for own in whole for span, *_ in own.work], [s for own in whole for s in own.duty]
            rows.append([person, length(work) / HOUR, length(duty) / HOUR, *(_day(day, own_days[day]) for day in week)])
        columns = [Column("person"), Column("PM hours", "hours"), Column("duty hours", "hours")]
        heading = " to ".join(dict.fromkeys(map(day_text, (week[0], week[-1]))))
        yield heading, Table([*columns, *(Column(day_text(day), "prose") for day in week)], rows)


def _day(day: date, shifts: Sequence[Attendance]) -> str:
    """The work, or else the hours of duty. A day off is blank."""
    by_job: dict[tuple[tuple[str, ...], str], list[Span]] = defaultdict(list)
    for span, job, _ in (stint for own in shifts for stint in own.work):
        by_job[job.tasks, job_name(job)].append(span)
    lines = [(span, name) for (_, name), spans in by_job.items() for span in joined(spans)]
    away = joined(span for own in shifts for span in own.away)
    duty = joined(span for own in shifts for span in own.duty)
    if away and not duty:
        return "away"
    lines = [*(lines or ((span, "on duty") for span in duty)), *((span, "away") for span in away)]
    return "\n".join(
        f"{start:%a }" * (start.date() != day) + f"{start:%H:%M}\N{EN DASH}{end:%H:%M} {what}"
        for (start, end), what in sorted(lines)
    )
