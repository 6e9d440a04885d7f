"""What a job goes through, from taking its chambers down to handing them back."""

from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from scheduler.model import Job

PhaseKind = Literal["preparation", "work", "pause", "qualification"]


class Phase(NamedTuple):
    kind: PhaseKind
    start: datetime
    end: datetime


def phases_of(job: Job, since: datetime) -> list[Phase]:
    """In order, and without those that take no time.

    Only from ``since`` on is idle time a pause: what a job in progress did before the horizon may not be known.
    """
    reached = min(job.start + timedelta(seconds=round(job.preparation_hours * 3600)), job.work[0][0])
    phases = [Phase("preparation", job.start, reached)]
    for start, end in job.work:
        phases += [Phase("pause", max(reached, since), start), Phase("work", start, end)]
        reached = end
    return [phase for phase in [*phases, Phase("qualification", reached, job.end)] if phase.start < phase.end]


def time_in(phases: list[Phase], kind: PhaseKind, since: datetime = datetime.min) -> timedelta:
    """How long the phases of one kind last, from some time on."""
    return sum((p.end - max(p.start, since) for p in phases if p.kind == kind and p.end > since), timedelta(0))
