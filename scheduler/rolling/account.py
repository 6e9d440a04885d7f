"""How well a plan was kept: schedule compliance, late PMs, and real against planned durations."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from statistics import median

from scheduler.model import Problem
from scheduler.model.week import Compliance, Duration, LatePM, TaskOutcome
from scheduler.replanning.earlier import with_full_windows
from scheduler.windows.rows import moment

HOUR = timedelta(hours=1)
LAST_JOBS, FEWEST_JOBS = 8, 3
DIFFERENCE, AGREEMENT = 0.1, 0.8
"""A duration is suggested if this share of the last jobs differ from the plan, to one side, by more than that much."""


def compliance(outcomes: Sequence[TaskOutcome], timed: Collection[str], since: datetime, now: datetime) -> Compliance:
    """``timed`` are the tasks for which a time was reported."""
    planned = [own for own in outcomes if own.planned and since <= own.planned < now and own.outcome != "cancelled"]
    kept = [own for own in planned if own.outcome != "missed"]
    return Compliance(
        planned=len(planned),
        kept=len(kept),
        assumed=sum(own.evidence == "assumed" for own in kept),
        on_the_day=sum(own.task in timed and _is_on_the_day(own) for own in kept),
    )


def _is_on_the_day(own: TaskOutcome) -> bool:
    if own.planned and isinstance(own.start, datetime):
        return abs(own.start - own.planned) <= 24 * HOUR
    return own.planned is not None and own.start == own.planned.date()


def late_pms(outcomes: Sequence[TaskOutcome], following: Problem) -> list[LatePM]:
    """Those that began after their latest start, and those that are past it in the ``following`` problem."""
    now = following.start
    waiting = [task for task in with_full_windows(following) if task.status in ("open", "pinned")]
    late = []
    for own in outcomes:
        if own.start and own.latest and (hours := (moment(own.start) - own.latest) / HOUR) > 0:
            late.append(
                LatePM(task=own.task, tool=own.tool, pm=own.pm, latest=own.latest, start=own.start, hours=hours)
            )
    for task in waiting:
        if (latest := min(filter(None, (task.latest, task.finish_by)), default=now)) < now:
            hours = (now - latest) / HOUR
            late.append(LatePM(task=task.name, tool=task.tool, pm=task.pm, latest=latest, start=None, hours=hours))
    return sorted(late, key=lambda own: (own.start is not None, -own.hours, own.task))


def durations(problem: Problem) -> Iterator[Duration]:
    """From the history. A job that several PMs shared, or that may have paused, says little about one's duration."""
    spans = {(row.tool, row.pm, row.actual_start, row.last_done) for row in problem.history if not row.estimated_since}
    spans |= {(task.tool, task.pm, task.actual_start, task.actual_finish) for task in problem.tasks}
    timed = [
        (end, start, tool, pm)
        for tool, pm, start, end in spans
        if pm and isinstance(start, datetime) and isinstance(end, datetime) and end > start
    ]
    sharing, types = Counter((tool, start) for _, start, tool, _ in timed), {t.name: t.type for t in problem.tools}
    hours = defaultdict(list)
    for end, start, tool, name in sorted(timed):
        if sharing[tool, start] == 1:
            hours[types[tool], name].append((end - start) / HOUR)
    for pm in problem.pms:
        if (last := hours[pm.type, pm.name][-LAST_JOBS:]) and not pm.pausable:
            around = pm.preparation_hours + pm.qualification_hours
            planned, actual = pm.duration_hours + around, median(last)
            longer = sum(own > planned * (1 + DIFFERENCE) for own in last)
            shorter = sum(own < planned * (1 - DIFFERENCE) for own in last)
            differs = len(last) >= FEWEST_JOBS and max(longer, shorter) >= AGREEMENT * len(last)
            suggested = round(4 * (actual - around)) / 4
            yield Duration(
                type=pm.type,
                pm=pm.name,
                jobs=len(last),
                planned_hours=planned,
                actual_hours=actual,
                suggested_hours=suggested if differs and 0 < suggested != pm.duration_hours else None,
            )
