"""The schedule, or one person's part in it, as an iCalendar file (RFC 5545)."""

import json
import re
import uuid
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime, timedelta

from scheduler.model import Evaluation, Job, Placement, Result
from scheduler.model.evaluation import Assignment
from scheduler.model.words import sentence
from scheduler.report.labels import chambers_text, crew_text, job_name, span_text, verdict
from scheduler.report.phases import phases_of
from scheduler.report.plan_tables import SCHEDULE_COLUMNS, TICKS, TRIGGER_FIELDS, in_order, moved_pin, schedule_table
from scheduler.report.table import Cell, shown
from scheduler.review import Review

NAMESPACE = uuid.UUID("6f1d6a0e-53b7-4c0b-9a52-0d3c7b1e84a9")
SEQUENCE_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
LINE_OCTETS = 75
NOT_DESCRIBED = (
    *TRIGGER_FIELDS,
    *TICKS,
    "tool",
    "pm",
    "chambers",
    "start",
    "end",
    "hours down",
    "days late",
    "other start",
    "extra loss",
    "planned",
)
_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,", "\n": "\\n"})
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f]")


def schedule_calendar(result: Result, review: Review | None) -> str:
    """An event for each task that has a start. Times float: they are the wall clock wherever they are read."""
    now = datetime.now(UTC)
    entries: list[str] = []
    if evaluation := result.evaluation:
        for placement, row in zip(in_order(evaluation), schedule_table(evaluation, review).rows, strict=True):
            if placement.job:
                entries += _task_event(placement, placement.job, row, now)
    return _calendar("PM plan", entries or _empty_note(result, [], "No PM is scheduled", now))


def person_calendar(result: Result, person: str) -> str:
    """An event for each unbroken stretch of a person's work on a job."""
    now = datetime.now(UTC)
    entries: list[str] = []
    if evaluation := result.evaluation:
        pins = {p.task.name: pin for p in evaluation.placements if (pin := moved_pin(p, result.problem.horizon))}
        for job in evaluation.jobs:
            own = [row for row in evaluation.people_of(job) if row.person == person]
            for number, row in enumerate(own):
                details = [*_briefing(row, job, evaluation), *(sentence(pins[n]) for n in job.tasks if n in pins)]
                key = [person, job.tool, *job.tasks, str(number)]
                entries += _event(key, row, job_name(job), _place(job.tool, job.chambers), details, now, busy=True)
    return _calendar(f"PM work of {person}", entries or _empty_note(result, [person], "No PM work", now))


def _briefing(own: Assignment, job: Job, evaluation: Evaluation) -> Iterator[str]:
    others = [row for row in evaluation.people_of(job) if row.person != own.person]
    same_place = [row for row in others if row.resource == own.resource]
    lists = {
        "Tasks": job.tasks,
        "Skill": [own.resource],
        "With": [row.person for row in others if row.start < own.end and own.start < row.end],
        "Take over from": [row.person for row in same_place if row.end == own.start],
        "Hand over to": [row.person for row in same_place if row.start == own.end],
        "Parts": [crew_text(job.parts)] if job.parts else [],
    }
    yield from (f"{label}: {', '.join(dict.fromkeys(names))}" for label, names in lists.items() if names)
    for kind, start, end in phases_of(job, evaluation.problem.start):
        yield f"{kind.capitalize()}: {span_text(start, end)}"


def _calendar(name: str, entries: Iterable[str]) -> str:
    head = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//pmsched//PM plan//EN", f"X-WR-CALNAME:{_text(name)}"]
    return "".join(map(_folded, [*head, *entries, "END:VCALENDAR"]))


def _task_event(placement: Placement, job: Job, row: Sequence[Cell], now: datetime) -> Iterator[str]:
    task = placement.task
    cells = zip(SCHEDULE_COLUMNS, row, strict=True)
    details = [
        f"{c.name.capitalize()}: {shown(value, c.kind)}" for c, value in cells if value and c.name not in NOT_DESCRIBED
    ]
    summary, place = f"{task.tool}: {task.pm} ({task.name})", _place(task.tool, placement.chambers)
    return _event([task.tool, task.pm, task.name], job, summary, place, details, now, busy=False)


def _place(tool: str, chambers: Sequence[str]) -> str:
    return f"{tool}, {chambers_text(chambers)}"


def _event(
    key: list[str], when: Job | Assignment, summary: str, place: str, details: list[str], now: datetime, *, busy: bool
) -> Iterator[str]:
    """The UID stays the same from plan to plan, and the sequence number grows, so a calendar updates the event."""
    yield "BEGIN:VEVENT"
    yield from _identity(key, now)
    yield f"SEQUENCE:{max((now - SEQUENCE_EPOCH) // timedelta(seconds=1), 0)}"
    yield f"DTSTART:{_time(when.start)}"
    if when.end > when.start:
        yield f"DTEND:{_time(when.end)}"
    yield "SUMMARY:" + _text(summary)
    yield "LOCATION:" + _text(place)
    yield "DESCRIPTION:" + _text("\n".join(details))
    yield "TRANSP:OPAQUE" if busy else "TRANSP:TRANSPARENT"
    yield "END:VEVENT"


def _empty_note(result: Result, key: list[str], summary: str, now: datetime) -> Iterator[str]:
    """A calendar must hold something."""
    yield "BEGIN:VJOURNAL"
    yield from _identity([*key, result.problem.start.isoformat()], now)
    yield f"SUMMARY:{summary}"
    yield "DESCRIPTION:" + _text(verdict(result))
    yield "END:VJOURNAL"


def _identity(key: list[str], now: datetime) -> Iterator[str]:
    yield f"UID:{uuid.uuid5(NAMESPACE, json.dumps(key))}"
    yield f"DTSTAMP:{_time(now)}Z"


def _time(time: datetime) -> str:
    return f"{time.year:04}{time:%m%dT%H%M%S}"


def _text(text: str) -> str:
    return _CONTROL.sub(" ", re.sub("\r\n?", "\n", text)).translate(_ESCAPES)


def _folded(line: str) -> str:
    """Lines of at most 75 octets, never cut inside a character."""
    octets, parts, start, room = line.encode(errors="replace"), [], 0, LINE_OCTETS
    while len(octets) - start > room:
        cut = start + room
        while octets[cut] & 0xC0 == 0x80:
            cut -= 1
        parts.append(octets[start:cut])
        start, room = cut, LINE_OCTETS - 1
    return b"\r\n ".join([*parts, octets[start:]]).decode() + "\r\n"
