"""What a job goes through, from taking its chambers down to handing them back."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from scheduler.model import Job

PhaseKind = Literal["preparation", "work", "pause", "qualification"]
NO_TIME, SECOND = timedelta(0), timedelta(seconds=1)


class Phase(NamedTuple):
    kind: PhaseKind
    start: datetime
    end: datetime


def phases_of(job: Job, since: datetime) -> list[Phase]:
    """In order, and without those that take no time.

    Only from ``since`` on is idle time a pause: what a job in progress did before the horizon may not be known.
    """
    reached = min(job.start + SECOND * round(job.preparation_hours * 3600), job.work[0][0])
    spans: list[tuple[PhaseKind, datetime, datetime]] = [("preparation", job.start, reached)]
    for start, end in job.work:
        spans += [("pause", max(reached, since), start), ("work", start, end)]
        reached = end
    spans.append(("qualification", reached, job.end))
    return [Phase(kind, start, end) for kind, start, end in spans if start < end]


def time_in(phases: list[Phase], kind: PhaseKind, since: datetime = datetime.min) -> timedelta:
    """How long the phases of one kind last, from some time on."""
    total = NO_TIME
    for own, start, end in phases:
        if own == kind and end > since:
            total += end - max(start, since)
    return total
