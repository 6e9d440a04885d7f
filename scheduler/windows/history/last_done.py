"""When a PM was last done on a tool: by its history, by that of a PM that replaces it, or by the tasks sheet."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

from policies.units import Unit
from scheduler.model.default_window import due_until, is_from_rule
from scheduler.model.items import Task, Tool
from scheduler.windows.history.lifetime import Count
from scheduler.windows.history.log import Log, Record
from scheduler.windows.history.meters import spoken
from scheduler.windows.rows import History, is_bare, moment
from scheduler.windows.rules.cadence import Cadence, Grid, Origin, shown
from scheduler.windows.rules.intervals import LONGEST_HOURS


class Done(NamedTuple):
    """One time that a PM was done. ``due`` is that of its order.

    Without ``may_be_early``, as for a PM that replaces it, it is not taken for a date of a schedule that is far ahead.
    """

    when: date
    due: date | None
    may_be_early: bool


@dataclass(frozen=True, kw_only=True)
class Past:
    """What is known of one PM on one tool.

    Attributes
    ----------
    own, row
        The PM's own history, and the latest that counts for it, each as one row.
    tasks
        The tasks that count for it and were begun since, each with its time, oldest first.
    origin, done
        The last time that the PM was done, or None if nothing is known; and every such time that is.
    guessed
        The counters that the PM's own history should give and does not.
    names, next_task
        The tasks by which it was done, oldest first; and the name that the history gives the next, if that still holds.
    """

    own: History | None
    row: History | None = None
    tasks: tuple[tuple[datetime, Task], ...] = ()
    origin: Origin | None = None
    done: tuple[Done, ...] = ()
    guessed: tuple[Unit, ...] = ()
    reason: str = ""
    names: tuple[str | None, ...] = ()
    next_task: str | None = None


def stamp(when: date | None) -> str:
    """How the name of a rule's task gives the date that it is counted from."""
    return f"{moment(when):%y%m%d.%H%M}-".replace(".0000-", "-") if when else ""


def read_past(grid: Grid, log: Log, tool: Tool, cadences: Mapping[str, Cadence], begun: Sequence[Task]) -> Past:
    """``cadences`` and ``begun`` are those of the PM, which comes first, and of the PMs that replace it."""
    pm, cadence = next(iter(cadences.items()))
    records = [log.records[tool.name, name] for name in cadences if (tool.name, name) in log.records]
    counters, own = _Counters(grid, log, tool, cadence, records), log.records.get((tool.name, pm))
    last = counters.latest(pm)
    own_row, row = (record.row if record else None for record in (own, last))
    last_done = row.last_done if row else None
    held = {name for record in records if begun for name in _held(record, begun, cadences[record.row.pm or ""])}
    news = [task for task in begun if task.status == "in_progress" or _is_news(task, held, last_done)]
    tasks = sorted(((_time(task, grid.horizon.start), task) for task in news), key=lambda t: (t[0], t[1].name))
    logged = (event for record in records for event in record.completions)
    done = [Done(event.last_done, event.due, event.pm == pm) for event in logged if event.last_done]
    done += [Done(at.date() if _has_bare_date(task, at) else at, task.due, task.pm == pm) for at, task in tasks]
    if own and own.counted_in:
        done = [event._replace(may_be_early=False) for event in done if moment(event.when).date() > own.counted_in]
    events = [(moment(row.last_done), row.task) for own in records for row in own.completions if row.last_done]
    events = sorted([*events, *((at, task.name) for at, task in tasks)], key=lambda event: event[0])
    is_current = own and all(at <= own.named_at for at, _ in events)
    known = partial(
        Past,
        own=own_row,
        names=tuple(name for _, name in events),
        next_task=own_row.next_task if own_row and is_current else None,
    )
    if tasks:
        time, task = tasks[-1]
        counts = counters.since(time, None)[0]
        origin = Origin(grid.horizon.hours(time), counts, whole_day=_has_bare_date(task, time), began=True)
        reason = f"The last was {task.name} on {shown(time)} ({task.status.replace('_', ' ')})."
        return known(row=row, tasks=tuple(tasks), origin=origin, done=tuple(done), reason=reason)
    if last is None:
        return known()
    hours = grid.horizon.hours(moment(last_done)) if last_done else counters.estimated_time(last)
    counts, guessed = counters.since(grid.time(hours), last)
    origin = Origin(hours, counts, whole_day=last_done is not None and is_bare(last_done))
    return known(
        row=row,
        origin=origin,
        done=tuple(done),
        guessed=guessed * (last is own and cadence.needs_counts),
        reason=_reason(last.row, last is own, origin, (*guessed, *last.estimated)),
    )


class _Counters:
    """The counters of one cadence, by the records of the PMs that reset them."""

    def __init__(self, grid: Grid, log: Log, tool: Tool, cadence: Cadence, records: Sequence[Record]) -> None:
        self._hours, self._log, self._tool, self._cadence = grid.horizon.hours, log, tool, cadence
        self._records = records
        self._rates = {"process_hours": 1.0, "wafers": tool.rate, **cadence.per_process_hour}

    def latest(self, pm: str) -> Record | None:
        """That of the PM which was done last. Beside one that has no date, the lowest count tells."""
        known = [record for record in self._records if record.row.last_done or self._today(record.counts, record)]
        by_count = not all(record.row.last_done for record in known)

        def order(record: Record) -> tuple[float, bool, datetime, str]:
            done = moment(record.row.last_done or datetime.min)
            counted = by_count and self._today(record.counts, record)
            hours = self.estimated_time(record) if counted else self._hours(moment(done.date()))
            return hours, record.row.pm == pm, done, record.row.pm or ""

        return max(known, key=order, default=None)

    def estimated_time(self, record: Record) -> float:
        rates = {unit: meter.rate for unit, meter in self._cadence.meters.items()}
        ages = [count / rates[unit] for unit, count in self._today(record.counts, record).items() if rates[unit]]
        return -min(max(ages, default=0.0), LONGEST_HOURS)

    def since(self, time: datetime, last: Record | None) -> tuple[dict[Unit, float], tuple[Unit, ...]]:
        """What the meters showed at a PM, if they show 0 today, and the units for which that is an estimate.

        An estimate cannot have run further than a count that was read since an earlier PM.
        """
        if not self._cadence.meters:
            return {}, ()
        read = dict(last.counts if last else {})
        unsure: set[Unit] = set()
        for unit, count, is_sure in sorted(self._read_since(time, last)):
            if unit not in read or count.at > read[unit].at:
                read[unit] = count
                unsure = unsure - {unit} if is_sure else unsure | {unit}
        known = self._today(read, last)
        older = [self._today(counts, own) for own in self._records for counts in (own.counts, own.ceilings)]
        counts = {
            unit: -known[unit] if unit in known else max([count, *(-own[unit] for own in older if unit in own)])
            for unit, count in self._cadence.origin_at(self._hours(time)).counts.items()
        }
        return counts, tuple(unit for unit in counts if unit not in known or self._named(unit) in unsure)

    def _read_since(self, time: datetime, last: Record | None) -> Iterator[tuple[Unit, Count, bool]]:
        """Counts that run from a time though they are not on its PM's rows, each with whether all of it was read."""
        for record in self._records:
            for unit in record.afresh if record is not last else ():
                count = record.counts[unit]
                if count.at > time and self._log.is_credible(self._tool.name, unit, count, time):
                    yield unit, count, True
        expected = {self._named(unit): meter.rate for unit, meter in self._cadence.meters.items()}
        for unit, meter in self._log.lifetime[self._tool.name].items():
            if (found := meter.since(time, expected.get(unit, 0.0))) and (found[1] or unit in expected):
                yield unit, meter.readings[-1]._replace(value=found[0]), found[1]

    def _named(self, unit: Unit) -> Unit:
        return self._log.meters.unit(self._cadence.own_meter or unit) if unit == "meter_count" else unit

    def _today(self, read: Mapping[Unit, Count], record: Record | None) -> dict[Unit, float]:
        """Counts as they stand at the start of the horizon. They stand in for each other."""
        done = moment(record.row.last_done) if record and record.row.last_done else datetime.min
        counts = {}
        for unit, meter in self._cadence.meters.items():
            names = [self._named(unit), *["meter_count"] * (unit in ("meter_count", self._cadence.own_meter))]
            sources = [(name, 1.0) for name in names]
            if rate := self._rates.get(unit):
                sources += [(name, rate / own) for name, own in self._rates.items() if own]
            if found := next(((read[name], factor) for name, factor in sources if name in read), None):
                counts[unit] = found[0].value * found[1] - meter.at(self._hours(max(found[0].at, done)))
        return counts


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


def _opened(task: Task) -> datetime | None:
    return task.planned or task.earliest or task.due or task.latest


def _held(record: Record, begun: Sequence[Task], cadence: Cadence) -> Iterator[str]:
    """The orders whose completion a record gives.

    A completion that names none is that of the order which was planned and due nearest to it, within half an interval.
    """
    yield from (row.task for row in record.completions if row.task)
    if record.row.last_done and not record.row.task and math.isfinite(interval_hours := cadence.mean_hours()):
        done, later = moment(record.row.last_done), f"{record.row.tool}/{record.row.pm}/{stamp(record.row.last_done)}"
        own = (task for task in begun if task.pm == record.row.pm and not task.name.startswith(later))
        apart = [(abs(max(opened, task.due or opened) - done), task.name) for task in own if (opened := _opened(task))]
        if apart and min(apart)[0] < timedelta(hours=interval_hours / 2):
            yield min(apart)[1]


def _is_news(task: Task, held: set[str], last_done: date | None) -> bool:
    """Whether a task that is done is not yet in the history."""
    opened = None if task.name in held else _opened(task)
    return opened is not None and (last_done is None or moment(last_done).date() < opened.date())


def _reason(row: History, own: bool, origin: Origin, guessed: tuple[Unit, ...]) -> str:
    done = "Last done" if own else f"{row.pm}, which replaces it, was done"
    done = done.replace("done", "taken as done") if row.estimated_since else done
    since = " and ".join(
        f"{'an estimated ' * (unit in guessed)}{max(-count, 0):z,.0f} {spoken(unit)}"
        for unit, count in origin.counts.items()
    )
    if row.last_done is None:
        return f"{done} {since} ago."
    return (
        f"{done} {shown(moment(row.last_done))}"
        + f" ({row.task})" * bool(row.task)
        + (f", {since} ago." if since else ".")
    )
