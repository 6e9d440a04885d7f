"""Who does what in each shift: the lists that the workbook and the page print."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta

from scheduler.constraints import compile_problem
from scheduler.model import Evaluation, Job
from scheduler.model.items import turnarounds
from scheduler.model.teams import skills_of
from scheduler.model.words import counted, first_few, listed
from scheduler.report.attendance import Attendance, Span, attendance, joined, length
from scheduler.report.labels import hours_text, job_name, standing_order
from scheduler.report.part_list import back_at
from scheduler.report.phases import SECOND, Phase, phases_of, time_in
from scheduler.report.plan_tables import broken_rules, events_of, moved_pin
from scheduler.report.shift_hours import Rota, ShiftHours
from scheduler.report.table import Column, Table

JOB_COLUMNS = tuple(Column(name, "prose") for name in ("tool", "PM", "phases", "people", "parts", "handover and notes"))
PEOPLE_COLUMNS = tuple(Column(name, "prose") for name in ("person", "on duty", "PM work"))
MOST_EVENTS = 5
NEAR = timedelta(days=1)
"""A latest start that is this soon after a shift is on its list."""


@dataclass(frozen=True, kw_only=True)
class ShiftList:
    """``table`` has a row for each of the ``jobs``, and ``people`` one for each person who works on any.

    ``notices`` are to be read before them and ``notes`` after. ``briefs`` has a line for each job that needs someone.
    """

    hours: ShiftHours
    jobs: Sequence[Job]
    tally: str
    briefs: Sequence[str]
    notices: Sequence[str]
    table: Table
    people: Table
    notes: Sequence[str]


class ShiftLists:
    """``lists`` has one for each shift in which a job starts or is worked on. Qualification alone needs nobody."""

    def __init__(self, evaluation: Evaluation) -> None:
        self.evaluation, self.rota = evaluation, Rota(evaluation)
        self.attendance = attendance(evaluation, self.rota)
        problem = evaluation.problem
        self._staffing = compile_problem(problem).jobs.staffing
        self._skills = set(skills_of(problem.people))
        self._placements = {placement.task.name: placement for placement in evaluation.placements}
        self._broken, self._events = broken_rules(evaluation), events_of(evaluation)
        self._queues = {tool.name: tool.queue for tool in problem.tools}
        self._triggers = dict(sorted(evaluation.schedule.triggers.items(), key=lambda pair: pair[1].until))
        self._turnarounds = turnarounds(problem.parts)
        self._phases = {job.tasks: phases_of(job, problem.start) for job in evaluation.jobs}
        down: dict[ShiftHours, list[Job]] = defaultdict(list)
        for job in evaluation.jobs:
            for shift in self.rota.during(job.start, max(job.end, job.start + SECOND)):
                down[shift].append(job)
        busy = [shift for shift in self.rota.shifts if any(_needs_someone(job, shift) for job in down[shift])]
        self.lists = [self._list(shift, down[shift], busy[n + 1 : n + 2]) for n, shift in enumerate(busy)]

    def _list(self, shift: ShiftHours, jobs: Sequence[Job], following: Sequence[ShiftHours]) -> ShiftList:
        present = self.attendance[shift]
        alerts = {r for r, job in enumerate(jobs) if any(name in self._broken for name in job.tasks)}
        counts = {
            "carried in": sum(_carried_in(job, shift) for job in jobs),
            "to start": sum(not _carried_in(job, shift) for job in jobs),
            "handed on": sum(job.end > shift.end for job in jobs),
        }
        notes = [*self._lulls(shift, jobs), *_others(shift, present), *self._crews(shift, jobs)]
        if following and following[0].start > shift.end:
            notes.append(f"The next shift with PM work: {following[0].title}.")
        return ShiftList(
            hours=shift,
            jobs=jobs,
            tally=f"{counted(len(jobs), 'job')}: {', '.join(f'{n:,} {what}' for what, n in counts.items() if n)}.",
            briefs=[self._brief(job, shift) for job in jobs if _needs_someone(job, shift)],
            notices=list(self._notices(shift)),
            table=Table(JOB_COLUMNS, [self._row(job, shift) for job in jobs], alerts),
            people=Table(PEOPLE_COLUMNS, [_person(name, own, shift) for name, own in present.items() if own.work]),
            notes=notes,
        )

    def _brief(self, job: Job, shift: ShiftHours) -> str:
        people = dict.fromkeys(row.person for row in self.evaluation.people_of(job) if shift.meets(row.start, row.end))
        when = "carried in" if _carried_in(job, shift) else f"from {shift.clock(job.start)}"
        return f"{job_name(job)}, {when}" + f" ({', '.join(people)})" * bool(people)

    def _lulls(self, shift: ShiftHours, jobs: Sequence[Job]) -> list[str]:
        """The standing orders that are in force, for jobs that are planned for another shift."""
        here = {name for job in jobs for name in job.tasks}
        names = [name for name, own in self._triggers.items() if name not in here and shift.meets(own.start, own.until)]
        tasks = [self._placements[name].task for name in names[: MOST_EVENTS + 1]]
        orders = [
            f"If not yet done, {task.tool} {task.pm}: "
            + standing_order(self._triggers[task.name], self._queues[task.tool], shift.clock)
            for task in tasks
        ]
        return first_few([*orders, *names[len(orders) :]], MOST_EVENTS, " standing orders, listed in the schedule")

    def _notices(self, shift: ShiftHours) -> Iterator[str]:
        if shift.start >= self.evaluation.problem.end:
            yield "This shift is after the end of the plan. It lists only the work that runs on."
        events = [
            f"{kind.capitalize()} of {row.tool or 'all tools'}"
            + "".join(f" {name}" for name in getattr(row, "chambers", ()))
            + f", {shift.span(row.start, row.end)}{row.reason and ': '}{row.reason.rstrip('.')}."
            for kind, row in self._events
            if shift.meets(row.start, row.end)
        ]
        yield from first_few(events, MOST_EVENTS, ", listed under Events")

    def _row(self, job: Job, shift: ShiftHours) -> list[str]:
        phases = self._phases[job.tasks]
        lines = [f"{shift.span(start, end)} {kind}" for kind, start, end in phases if shift.meets(start, end)]
        cells = [
            [job.tool, f"chamber {'+'.join(job.chambers)}" * bool(job.chambers)],
            [" + ".join(job.pms), *(f"({name})" for name in job.tasks)],
            [*lines, f"{shift.clock(job.end)} up again" if job.end <= shift.end else ""],
            self._people(job, shift),
            self._parts(job, shift) if _needs_someone(job, shift) else [],
            [*self._conditions(job, shift), *self._handover(job, phases, shift)],
        ]
        return ["\n".join(filter(None, cell)) for cell in cells]

    def _people(self, job: Job, shift: ShiftHours) -> Iterator[str]:
        """A name has times only if the person is not there for all the work of this shift."""
        work = joined(shift.clipped(*span) for span in job.work if span[0] < span[1] and shift.meets(*span))
        if not work:
            yield "no crew in this shift"
        for resource, amount in job.resources.items() if work else ():
            if resource not in self._skills:
                yield f"{resource}: {amount:g}"
                continue
            stints: dict[str, list[Span]] = defaultdict(list)
            for row in self.evaluation.people_of(job):
                if row.resource == resource and shift.meets(row.start, row.end):
                    stints[row.person].append(shift.clipped(row.start, row.end))
            names = [name + _unless_all(joined(own), work, shift) for name, own in stints.items()]
            since = self.evaluation.problem.start
            needed = math.ceil(amount) * length((max(start, since), end) for start, end in work)
            if (empty := needed - length(span for own in stints.values() for span in own)) > timedelta(minutes=1):
                names.append(f"NOBODY for {hours_text(empty)}")
            in_turns = any(joined(own) != work for own in stints.values())
            yield "\n".join([f"{resource}:", *names]) if in_turns else f"{resource}: {', '.join(names)}"

    def _parts(self, job: Job, shift: ShiftHours) -> Iterator[str]:
        for part, amount in job.parts.items():
            back = back_at(job, self._turnarounds.get(part))
            state = "already taken" if _carried_in(job, shift) else ""
            if back and job.work[-1][1] <= shift.end:
                state = f"back {shift.clock(back)}"
            yield f"{part}: {amount:g}" + (f"\n({state})" if state else "")

    def _handover(self, job: Job, phases: list[Phase], shift: ShiftHours) -> Iterator[str]:
        people = self.evaluation.people_of(job)
        if _carried_in(job, shift):
            earlier = [row for row in people if row.start < shift.start < job.work[-1][1]]
            last = max((min(row.end, shift.start) for row in earlier), default=None)
            names = [row.person for row in earlier if min(row.end, shift.start) == last]
            since = f", down since {shift.clock(job.start)}" if job.start < shift.start else ""
            yield "Carried in" + f" from {listed(names, 8)}" * bool(names) + f"{since}."
        if job.end <= shift.end:
            return
        if left := time_in(phases, "work", shift.end):
            resumes = min(max(start, shift.end) for start, end in job.work if end > shift.end)
            names = [row.person for row in people if row.start <= resumes < row.end]
            to = f" to {listed(names, 8)}" if names else ""
            yield f"Handed on{to}: {hours_text(left)} of work from {shift.clock(resumes)}."
        else:
            yield "Handed on in qualification."
        yield f"Up again {shift.clock(job.end)}."

    def _conditions(self, job: Job, shift: ShiftHours) -> Iterator[str]:
        """What the shift must know before it lets the job slip."""
        placements = [self._placements[name] for name in job.tasks]
        if rules := list(dict.fromkeys(rule for name in job.tasks for rule in self._broken.get(name, ()))):
            yield f"Breaks a rule: {', '.join(rules)}."
        if deadlines := [p.task.finish_by for p in placements if p.task.finish_by]:
            yield f"Must be up by {shift.clock(min(deadlines))}."
        if _carried_in(job, shift):
            return
        if trigger := self._triggers.get(job.tasks[0]):
            yield standing_order(trigger, self._queues[job.tool], shift.clock)
        for other in (self._placements[name] for p in placements for name in p.task.after):
            if other.state != "done":
                planned = f" (planned {shift.clock(other.end)})" if other.end else ""
                yield f"Start only once {other.task.tool} is up from {other.task.pm}{planned}."
        if pinned := [p for p in placements if p.state == "pinned"]:
            pin = pinned[0].task.planned
            moved = pin and moved_pin(pinned[0], self.evaluation.problem.horizon)
            yield f"Pinned at {shift.clock(pin)}, moved to a period's start." if pin and moved else "Pinned."
        elif not deadlines:
            latest = min((p.task.latest for p in placements if p.task.latest), default=None)
            if latest and job.start <= latest < shift.end + NEAR:
                yield f"Latest start {shift.clock(latest)}."

    def _crews(self, shift: ShiftHours, jobs: Sequence[Job]) -> Iterator[str]:
        """The head counts of the resources that have no names, as far as these jobs need them."""
        horizon, staffing = self.evaluation.problem.horizon, self._staffing
        needed = {name for job in jobs if _needs_someone(job, shift) for name in job.resources} - self._skills
        crews = []
        for name, roster in zip(staffing.names, staffing.rosters, strict=True):
            steps = list(roster.steps(horizon.hours(shift.start), horizon.hours(shift.end))) if name in needed else []
            counts = [
                f"{heads:g}" + f" ({shift.span(horizon.time(begin), horizon.time(end))})" * (len(steps) > 1)
                for begin, end, heads in steps
                if heads or len(steps) == 1
            ]
            if steps and all(math.isfinite(heads) for *_, heads in steps):
                crews.append(f"{name}: {', '.join(counts)}")
        if crews:
            yield f"Available in this shift: {'; '.join(crews)}."


def _carried_in(job: Job, shift: ShiftHours) -> bool:
    return job.in_progress or job.start < shift.start


def _needs_someone(job: Job, shift: ShiftHours) -> bool:
    return not _carried_in(job, shift) or any(start < end and shift.meets(start, end) for start, end in job.work)


def _spans(spans: Sequence[Span], shift: ShiftHours) -> str:
    return ", ".join(shift.span(*span) for span in spans)


def _unless_all(spans: Sequence[Span], whole: Sequence[Span], shift: ShiftHours) -> str:
    return "" if spans == whole else f" ({_spans(spans, shift)})"


def _person(name: str, own: Attendance, shift: ShiftHours) -> list[str]:
    work = [f"{shift.span(*span)} {job_name(job)} ({skill})" for span, job, skill in own.work]
    return [f"{name} ({', '.join(own.skills)})", _spans(own.duty, shift), "\n".join(work)]


def _others(shift: ShiftHours, present: Mapping[str, Attendance]) -> Iterator[str]:
    whole = [(shift.start, shift.end)]
    free = [
        f"{name} ({', '.join([*own.skills, *([] if own.duty == whole else [_spans(own.duty, shift)])])})"
        for name, own in present.items()
        if own.duty and not own.work
    ]
    away = [name + _unless_all(own.away, whole, shift) for name, own in present.items() if own.away]
    for label, names in (("On duty, with no PM work", free), ("Away", away)):
        if names:
            yield f"{label}: {', '.join(names)}."
