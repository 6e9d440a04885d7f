"""When a PM was last done on a tool: by its history, by that of a PM that replaces it, or by the tasks sheet."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from policies.units import Unit
from scheduler.model.default_window import due_until, is_from_rule
from scheduler.model.items import Task
from scheduler.windows.rows import History, is_bare, moment
from scheduler.windows.rules.cadence import Cadence, Grid, Origin, shown
from scheduler.windows.rules.intervals import LONGEST_HOURS

_WORDS = {"process_hours": "process hours", "meter_count": "on its meter"}


@dataclass(frozen=True, kw_only=True)
class Past:
    """What is known of one PM on one tool.

    Attributes
    ----------
    own, row
        The PM's own row of history, and the latest row that counts for it.
    tasks
        The tasks that count for it and were begun since that row, each with its time, oldest first.
    origin
        The last time that the PM was done. None if nothing is known.
    guessed
        The counters that the PM's own row should give and does not.
    """

    own: History | None
    row: History | None
    tasks: tuple[tuple[datetime, Task], ...]
    origin: Origin | None
    guessed: tuple[Unit, ...] = ()
    reason: str = ""


def read_past(
    grid: Grid, cadence: Cadence, rate: float, pm: str, rows: Sequence[History], begun: Sequence[Task]
) -> Past:
    """``rows`` and ``begun`` hold the history and the begun tasks of the PM and of those that replace it."""
    own = next((row for row in rows if row.pm == pm), None)
    counted = _counted(grid, cadence, rate, own) if own else {}
    dated = [(at.date(), row is own, at, row) for row in rows if row.last_done for at in [moment(row.last_done)]]
    undated = own is not None and own.last_done is None and bool(counted)
    row = own if undated or not dated else max(dated, key=lambda entry: entry[:3])[3]
    last_done = moment(row.last_done) if row and row.last_done else None
    start = grid.horizon.start
    tasks = sorted(((_time(task, start), task) for task in begun if _is_news(task, last_done)), key=lambda t: t[0])
    if tasks:
        time, task = tasks[-1]
        origin = replace(
            _reset(cadence, grid.horizon.hours(time), counted), whole_day=_has_bare_date(task, time), began=True
        )
        reason = f"The last was {task.name} on {shown(time)} ({task.status.replace('_', ' ')})."
        return Past(own=own, row=row, tasks=tuple(tasks), origin=origin, reason=reason)
    if row is None or not (last_done or counted):
        return Past(own=own, row=None, tasks=(), origin=None)
    hours = grid.horizon.hours(last_done) if last_done else _estimated_time(cadence, counted)
    given = counted if row is own else _counted(grid, cadence, rate, row)
    counts = {**_reset(cadence, hours, counted).counts, **{unit: -count for unit, count in given.items()}}
    origin = Origin(hours, counts, whole_day=row.last_done is not None and is_bare(row.last_done))
    guessed = tuple(unit for unit in cadence.meters if unit not in given)
    reason = _reason(row, row is own, origin, guessed)
    return Past(
        own=own,
        row=row,
        tasks=(),
        origin=origin,
        guessed=guessed * (row is own and cadence.needs_counts),
        reason=reason,
    )


def is_dated(task: Task) -> bool:
    """Whether it can be told when a begun task took place."""
    return task.status == "in_progress" or any((task.planned, task.due, task.earliest, task.latest))


def _time(task: Task, start: datetime) -> datetime:
    if task.status == "in_progress":
        return min(task.planned or start, start)
    return min(task.planned or task.due or task.earliest or task.latest or start, start)


def _has_bare_date(task: Task, time: datetime) -> bool:
    """Midnight stands for a whole day, except in a rule's own task, whose start was planned."""
    return task.status == "done" and due_until(time) > time and not is_from_rule(task)


def _is_news(task: Task, last_done: datetime | None) -> bool:
    """Whether a begun task is not yet in the history. A history dated on its day, or in its window, holds it."""
    if task.status == "in_progress":
        return True
    opened = task.planned or task.earliest or task.due or task.latest
    return opened is not None and (last_done is None or last_done.date() < opened.date())


def _counted(grid: Grid, cadence: Cadence, rate: float, row: History) -> dict[Unit, float]:
    """The counters at the start of the horizon. They stand in for each other."""
    rates: dict[Unit, float | None] = {"process_hours": 1.0, "wafers": rate, "meter_count": cadence.meter_rate}
    given = {unit: getattr(row, unit) for unit in rates}
    hours = next((given[unit] / own for unit, own in rates.items() if own and given[unit] is not None), None)
    given |= {unit: hours * own for unit, own in rates.items() if own and hours is not None and given[unit] is None}
    read = grid.horizon.hours(row.read_at) if row.read_at else 0.0
    if row.last_done:
        read = max(read, grid.horizon.hours(moment(row.last_done)))
    counts = {unit: given[unit] for unit in cadence.meters}
    return {unit: count - cadence.meters[unit].at(read) for unit, count in counts.items() if count is not None}


def _reset(cadence: Cadence, hours: float, counted: dict[Unit, float]) -> Origin:
    """An origin whose counters are estimated. They cannot have run further than those read since an earlier PM."""
    counts = cadence.origin_at(hours).counts
    return Origin(hours, {unit: max(count, -counted.get(unit, -count)) for unit, count in counts.items()})


def _estimated_time(cadence: Cadence, counted: dict[Unit, float]) -> float:
    ages = [count / cadence.meters[unit].rate for unit, count in counted.items() if cadence.meters[unit].rate]
    return -min(max(ages, default=0.0), LONGEST_HOURS)


def _reason(row: History, own: bool, origin: Origin, guessed: tuple[Unit, ...]) -> str:
    done = "Last done" if own else f"{row.pm}, which replaces it, was done"
    since = " and ".join(
        f"{'an estimated ' * (unit in guessed)}{max(-count, 0):z,.0f} {_WORDS.get(unit, unit)}"
        for unit, count in origin.counts.items()
    )
    if row.last_done is None:
        return f"Last done {since} ago."
    return f"{done} {shown(moment(row.last_done))}" + (f", {since} ago." if since else ".")
