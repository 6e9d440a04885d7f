"""Counters from one plan to the next: new readings, counts that nobody has touched, and estimates."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from scheduler.model import Problem
from scheduler.model.default_window import day_or_time
from scheduler.model.horizon import clock
from scheduler.model.problem import counters_of
from scheduler.model.source import Counter
from scheduler.model.words import listed
from scheduler.replanning.earlier import EarlierPlan
from scheduler.windows.derive import Windows
from scheduler.windows.history.counters import counts_of, last_records, without_overtaken
from scheduler.windows.history.meters import COLUMNS, Meters, spoken
from scheduler.windows.rows import History

Key = tuple[str, str | None]


def with_stale_counts_dated(problem: Problem, plan: EarlierPlan) -> tuple[list[History], list[str]]:
    """The history, in which a count with no time that the earlier plan had already has that plan's; and a warning."""
    undated = [own for own in counters_of(problem) if own.count and not own.read_at]
    if plan.counters is None:
        stale = [own for own in undated if _has_slid(own, problem, plan)]
        return list(problem.history), _stale_warning(stale, "so their PMs have slid. Read them again")
    times = {(own.tool, own.pm, own.meter, own.count): own.read_at or plan.start for own in plan.counters}
    dated = {own: at for own in undated if (at := times.get((own.tool, own.pm, own.meter, own.count)))}
    dated = {own: at for own, at in dated.items() if at < problem.start}
    by_value = {(own.tool, own.count): at for own, at in dated.items()}

    def with_time(row: History) -> History:
        found = [by_value.get((row.tool, value)) for _, _, value in counts_of(row)]
        is_stale = found and all(found) and not row.read_at and not any(c == "reading" for _, c, _ in counts_of(row))
        return replace(row, read_at=found[0]) if is_stale else row

    advice = f"so they count as read at {clock(min(dated.values(), default=problem.start))}. Read them again"
    return list(map(with_time, problem.history)), _stale_warning(list(dated), advice)


def _has_slid(counter: Counter, problem: Problem, plan: EarlierPlan) -> bool:
    """A plan that does not list its counters still names them in the reason for a window."""
    words = f" {counter.count:,.0f} {spoken(counter.meter)}"
    dues = {r.name: r.due for r in plan.tasks if (r.tool, r.pm) == (counter.tool, counter.pm) and words in r.note}
    return bool(dues) and any((due := dues.get(t.name)) and t.due and t.due > due for t in problem.tasks)


def _stale_warning(stale: Sequence[Counter], advice: str) -> list[str]:
    names = [f"{own.count:,.12g} {spoken(own.meter)} for {own.pm or 'the life'} on {own.tool}" for own in stale]
    text = f"The start has moved, but these counters in history have not, {advice}, or fill in read_at"
    return [f"{text}: {listed(names, 8)}."] if stale else []


def new_readings(plan: EarlierPlan, now: datetime) -> Iterator[History]:
    """Rows of history for the counts that were typed into a plan."""
    for own in plan.readings:
        row = History(tool=own.tool, pm=own.pm, read_at=own.read_at or now)
        if own.count is not None:
            yield _with_count(row, own.meter, own.count) if own.pm else replace(row, meter=own.meter, reading=own.count)


def _with_count(row: History, meter: str, count: float) -> History:
    return replace(row, **{meter: count}) if meter in COLUMNS else replace(row, counts={**row.counts, meter: count})  # type: ignore[arg-type]


def carried_forward(
    windows: Windows, history: Sequence[History], meters: Meters, now: datetime, begun: Mapping[Key, datetime | None]
) -> Iterator[History]:
    """Rows that keep the ``windows`` of a history as they are, when the start becomes ``now``.

    A counter runs on as was projected, and a PM with no history keeps the date on which it fell due. For a PM that
    has ``begun``, the counter runs from the time given, and with none it is left out.
    """
    problem, hours = windows.problem, windows.problem.horizon.hours(now)
    tools, last = {tool.name: tool for tool in problem.tools}, last_records(history, problem.start)
    counted: dict[Key, dict[str, datetime]] = defaultdict(dict)
    for_life = set()
    for row in without_overtaken(history, problem.start):
        for name, column, _ in counts_of(row):
            if meters.is_for_life(tools[row.tool], name, column):
                for_life.add((row.tool, meters.unit(name)))
            else:
                times = counted[row.tool, row.pm]
                times[column] = max(times.get(column, datetime.min), row.read_at or problem.start)
    first_due = {(task.tool, task.pm): task.due for task in reversed(windows.derived)}
    for tool, rule, renewed_by, cadence, past, _ in windows.upkeep:
        key, row = (tool, rule.pm), History(tool=tool, pm=rule.pm)
        ends = [begun[tool, pm] for pm in renewed_by if (tool, pm) in begun]
        if None in ends:
            continue
        ended = max(filter(None, ends), default=None)
        origin = cadence.origin_at(problem.horizon.hours(ended)) if ended else past.origin
        if origin and counted[key] and max(counted[key].values()) < (ended or now):
            for unit, meter in cadence.meters.items():
                column = "meter_count" if unit == cadence.own_meter and "meter_count" in counted[key] else unit
                if (tool, unit) not in for_life:
                    row = _with_count(row, column, round(max(meter.at(hours) - origin.counts[unit], 0.0), 2))
            if any(counts_of(row)):
                since = last[key] if last[key] > datetime.min else problem.start
                yield replace(row, read_at=now, estimated_since=since)
        elif not (origin or past.own) and (due := first_due.get((tool, rule.pm))) and due < now:
            yield replace(row, first_due=day_or_time(due))
