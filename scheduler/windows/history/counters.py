"""The counters that a history keeps, and which of its estimates a real record has overtaken."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from scheduler.model.problem import Problem
from scheduler.model.source import Counter
from scheduler.windows.history.meters import COLUMNS, Meters
from scheduler.windows.rows import History, Meter, moment

STATE = ("stock", "condition", "machines_down")


def counts_of(row: History) -> Iterator[tuple[str, str, float]]:
    """The meter, the column and the value of each count in a row."""
    given = [(name, name, getattr(row, name)) for name in COLUMNS] + [(n, n, v) for n, v in row.counts.items()]
    for name, column, value in [*given, (row.meter, "reading", row.reading)]:
        if name and value is not None:
            yield name, column, value


def last_records(history: Sequence[History], start: datetime) -> dict[tuple[str, str | None], datetime]:
    """By tool and PM, the time of the last completion or count that is no estimate."""
    last: dict[tuple[str, str | None], datetime] = defaultdict(lambda: datetime.min)
    for row in history:
        if not row.estimated_since:
            read_at = (row.read_at or start) if any(column != "reading" for _, column, _ in counts_of(row)) else None
            times = (moment(time) for time in (row.last_done, read_at) if time)
            last[row.tool, row.pm] = max([last[row.tool, row.pm], *times])
    return last


def without_overtaken(history: Sequence[History], start: datetime) -> Sequence[History]:
    """The rows in their places, with a blank one for each estimate that a later real record makes needless.

    An assumed completion gives way only to a real one.
    """
    if not any(row.estimated_since for row in history):
        return history
    records = last_records(history, start)
    completions = last_records([replace(row, read_at=datetime.min) for row in history], start)
    return [
        History(tool=row.tool)
        if row.estimated_since and (completions if row.last_done else records)[row.tool, row.pm] > row.estimated_since
        else row
        for row in history
    ]


def counters_in(problem: Problem, history: Sequence[History], meters: Sequence[Meter]) -> Iterator[Counter]:
    """The last count of each meter, in the order of the tools."""
    named, tools, start = Meters(meters, history), {tool.name: tool for tool in problem.tools}, problem.start
    done: dict[tuple[str, str | None], datetime] = defaultdict(lambda: datetime.min)
    last: dict[str, dict[tuple[str | None, str], tuple[datetime, History, float]]] = {name: {} for name in tools}
    for row in without_overtaken(history, start):
        done[row.tool, row.pm] = max(done[row.tool, row.pm], moment(row.last_done or datetime.min))
        for name, column, value in counts_of(row):
            unit = named.unit(name)
            for_life = named.is_for_life(tools[row.tool], name, column)
            if for_life and row.last_done and not row.read_at:
                row = replace(row, read_at=moment(row.last_done))
            key, at = (None if for_life else row.pm, unit), row.read_at or start
            if key not in last[row.tool] or at >= last[row.tool][key][0]:
                last[row.tool][key] = at, row, value
    for tool, own in last.items():
        for (pm, unit), (at, row, value) in own.items():
            since = moment(row.last_done) if row.last_done else at
            if pm and since.date() < done[tool, pm].date():
                yield Counter(tool=tool, pm=pm, meter=unit, count=None)
            else:
                estimated = row.estimated_since is not None
                yield Counter(tool=tool, pm=pm, meter=unit, count=value, read_at=row.read_at, estimated=estimated)


def with_times_read(problem: Problem, history: Sequence[History], meters: Sequence[Meter]) -> list[History]:
    """The rows, dated where what they have seen stands for the start, so that it holds under another start too."""
    named, tools = Meters(meters, history), {tool.name: tool for tool in problem.tools}

    def is_undated(row: History) -> bool:
        for_life = [named.is_for_life(tools[row.tool], name, column) for name, column, _ in counts_of(row)]
        seen = bool(for_life) or any(getattr(row, name) is not None for name in STATE)
        return seen and not row.read_at and not (row.last_done and for_life and all(for_life))

    return [replace(row, read_at=problem.start) if is_undated(row) else row for row in history]
