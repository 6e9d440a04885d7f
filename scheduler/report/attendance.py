"""Who is on duty in each shift, who is away, and what each of them works on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from scheduler.constraints import compile_problem
from scheduler.model import Evaluation, Job, Problem
from scheduler.model.shifts import worked_hours
from scheduler.model.teams import duty_of
from scheduler.report.shift_hours import Rota, ShiftHours

Span = tuple[datetime, datetime]


@dataclass
class Attendance:
    """One person in one shift. ``work`` has the hours in each place: a job, and the skill that is needed there."""

    skills: dict[str, None] = field(default_factory=dict)
    duty: list[Span] = field(default_factory=list)
    away: list[Span] = field(default_factory=list)
    work: list[tuple[Span, Job, str]] = field(default_factory=list)


def attendance(evaluation: Evaluation, rota: Rota) -> dict[ShiftHours, dict[str, Attendance]]:
    """By shift, the people who are or would have been there, in the order of the people sheet."""
    problem = evaluation.problem
    found: dict[str, dict[ShiftHours, Attendance]] = {row.name: defaultdict(Attendance) for row in problem.people}
    for person, skills, span in on_duty(problem, rota.shifts[-1].end):
        for shift in rota.during(*span):
            own = found[person][shift]
            own.duty = joined([*own.duty, shift.clipped(*span)])
            own.skills |= dict.fromkeys(skills)
    for person, span in away(problem):
        for shift in rota.during(*span):
            found[person][shift].away = joined([*found[person][shift].away, shift.clipped(*span)])
    jobs = {job.tasks: job for job in evaluation.jobs}
    for row in evaluation.assignments:
        for shift in rota.during(row.start, row.end):
            found[row.person][shift].work.append((shift.clipped(row.start, row.end), jobs[row.tasks], row.resource))
    by_shift: dict[ShiftHours, dict[str, Attendance]] = defaultdict(dict)
    for person, shifts in found.items():
        for shift, own in shifts.items():
            by_shift[shift][person] = own
    return by_shift


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch as one."""
    whole: list[Span] = []
    for start, end in sorted(spans):
        if whole and start <= whole[-1][1]:
            whole[-1] = (whole[-1][0], max(end, whole[-1][1]))
        else:
            whole.append((start, end))
    return whole


def length(spans: Iterable[Span]) -> timedelta:
    return sum((end - start for start, end in spans), timedelta(0))


def on_duty(problem: Problem, until: datetime) -> Iterator[tuple[str, list[str], Span]]:
    """From the teams that the plan was checked against, so that holidays and absences count as they did there."""
    horizon = problem.horizon
    for team in compile_problem(problem).jobs.staffing.teams:
        for step in range(team.step_at(0), team.step_at(horizon.hours(until)) + 1):
            span = (horizon.time(team.edges[step]), horizon.time(team.edges[step + 1]))
            for place, person in enumerate(team.people):
                if skills := [s for s, bits in zip(team.skills, team.holders[step], strict=True) if bits >> place & 1]:
                    yield person, skills, span


def away(problem: Problem) -> Iterator[tuple[str, Span]]:
    """The hours of duty that absences take."""
    horizon = problem.horizon
    for absence in problem.absences:
        for row in (row for row in problem.people if row.name == absence.person):
            for begin, end, _ in worked_hours(horizon, duty_of(row)):
                span = (max(horizon.time(begin), absence.start), min(horizon.time(end), absence.end))
                if span[0] < span[1]:
                    yield row.name, span
