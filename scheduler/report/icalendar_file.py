"""The schedule as an iCalendar file (RFC 5545)."""

import json
import re
import uuid
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta

from scheduler.model import Job, Placement, Result
from scheduler.report.labels import chambers_text, verdict
from scheduler.report.plan_tables import SCHEDULE_COLUMNS, in_order, schedule_table
from scheduler.report.table import Cell, shown
from scheduler.review import Review

NAMESPACE = uuid.UUID("6f1d6a0e-53b7-4c0b-9a52-0d3c7b1e84a9")
SEQUENCE_EPOCH = datetime(2025, 1, 1, tzinfo=UTC)
LINE_OCTETS = 75
DESCRIBED = ("task", "status", "crew", "consolidated with", "earliest", "due", "latest", "remarks", "why", "note")
_ESCAPES = str.maketrans({"\\": "\\\\", ";": "\\;", ",": "\\,", "\n": "\\n"})
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f]")


def schedule_calendar(result: Result, review: Review | None) -> str:
    """An event for each task that has a start. Times float: they are the wall clock wherever they are read."""
    now = datetime.now(UTC)
    entries: list[str] = []
    if evaluation := result.evaluation:
        for placement, row in zip(in_order(evaluation), schedule_table(evaluation, review).rows, strict=True):
            if placement.job:
                entries += _event(placement, placement.job, row, now)
    head = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//pmsched//PM plan//EN", "X-WR-CALNAME:PM plan"]
    return "".join(map(_folded, [*head, *(entries or _empty_note(result, now)), "END:VCALENDAR"]))


def _event(placement: Placement, job: Job, row: Sequence[Cell], now: datetime) -> Iterator[str]:
    """The UID stays the same from plan to plan, and the sequence number grows, so a calendar updates the event."""
    task = placement.task
    cells = zip(SCHEDULE_COLUMNS, row, strict=True)
    details = [f"{c.name.capitalize()}: {shown(value, c.kind)}" for c, value in cells if value and c.name in DESCRIBED]
    yield "BEGIN:VEVENT"
    yield from _identity([task.tool, task.pm, task.name], now)
    yield f"SEQUENCE:{max((now - SEQUENCE_EPOCH) // timedelta(seconds=1), 0)}"
    yield f"DTSTART:{_time(job.start)}"
    if job.end > job.start:
        yield f"DTEND:{_time(job.end)}"
    yield "SUMMARY:" + _text(f"{task.tool}: {task.pm} ({task.name})")
    yield "LOCATION:" + _text(f"{task.tool}, {chambers_text(placement.chambers)}")
    yield "DESCRIPTION:" + _text("\n".join(details))
    yield "TRANSP:TRANSPARENT"
    yield "END:VEVENT"


def _empty_note(result: Result, now: datetime) -> Iterator[str]:
    """A calendar must hold something."""
    yield "BEGIN:VJOURNAL"
    yield from _identity([result.problem.start.isoformat()], now)
    yield "SUMMARY:No PM is scheduled"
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
