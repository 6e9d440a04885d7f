"""Maintenance opportunities on production lines, as times in which a PM costs no production, and the PMs that fit."""

import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache, reduce

from policies.errors import PolicyError
from policies.lines.checks import TooLargeError
from policies.lines.decomposition import FEW_SLOTS, MOST_BUFFERS, MOST_DECOMPOSED_STATES
from policies.lines.routes import Interval, SlowLoopError
from scheduler.compiled.uptime import Uptime
from scheduler.constraints import compile_problem
from scheduler.model import Fault, InputError, Opportunity, Problem
from scheduler.model.horizon import INSTANT, Horizon
from scheduler.model.problem import detached
from scheduler.windows.lines.gu_model import LineWindows, tools_of
from scheduler.windows.lines.rows import Buffer, Kind, Line, LineOpportunity, line_faults

SHORTEST_HOURS = 1 / 60

_windows_of = lru_cache(maxsize=64)(LineWindows)
"""`LineWindows` keeps its answers, so a line that is read again is solved once."""


@dataclass(frozen=True, kw_only=True)
class Opportunities:
    """What `find_opportunities` found. ``problem`` has the opportunities added, and is ready to be planned."""

    problem: Problem
    opportunities: tuple[LineOpportunity, ...]
    doubts: tuple[Fault, ...]


def find_opportunities(
    problem: Problem,
    buffers: Sequence[Buffer],
    *,
    lines: Sequence[Line] = (),
    reliabilities: Mapping[str, float] | None = None,
) -> Opportunities:
    """Finds when the tools that ``buffers`` join can stop at no cost to their line's output.

    The problem gives the tools' rates, and its outages and work in progress give the tools that are down now.
    ``reliabilities`` holds, by tool, the share of time without a random stoppage; the default is 1.

    Raises
    ------
    InputError
        If the rows have mistakes, or describe a line that cannot run or is too large.
    """
    reliabilities = reliabilities or {}
    if faults := line_faults(problem, buffers, lines, reliabilities):
        raise InputError(faults)
    compiled = compile_problem(problem)
    found: list[LineOpportunity] = []
    doubts: list[Fault] = []
    for name in dict.fromkeys(buffer.line for buffer in buffers):
        own = tuple(buffer for buffer in buffers if buffer.line == name)
        tools = [compiled.tool_index[tool] for tool in tools_of(own)]
        windows = _windows_of(
            line=next((line for line in lines if line.name == name), Line(name=name)),
            buffers=own,
            rates=tuple(problem.tools[tool].rate for tool in tools),
            reliabilities=tuple(reliabilities.get(problem.tools[tool].name, 1.0) for tool in tools),
            down_hours=tuple(_down_hours(compiled.uptimes[tool]) for tool in tools),
        )
        first_row = buffers.index(own[0])
        try:
            found += _opportunities(windows, problem.horizon)
        except SlowLoopError as error:
            doubts.append(_about(name, first_row, f"{error}; no opportunities are offered"))
            continue
        except PolicyError as error:
            raise InputError([_about(name, first_row, _explain(error, own))]) from error
        slowed = [problem.tools[tool].name for tool in tools if _is_slowed(compiled.uptimes[tool])]
        notes = [f"'{tool}' has chambers down, but counts at its full rate" for tool in slowed] + [windows.caution]
        doubts += [_about(name, first_row, note) for note in notes if note]
    return Opportunities(
        problem=detached(problem).replace(opportunities=(*problem.opportunities, *_for_planning(problem, found))),
        opportunities=tuple(found),
        doubts=tuple(doubts),
    )


def _for_planning(problem: Problem, found: Sequence[LineOpportunity]) -> Iterator[Opportunity]:
    """Less the time in which the tool is down already. A PM adds no loss there, and work in progress keeps its own."""
    compiled = compile_problem(problem)
    for row in found:
        start = max(row.start, problem.horizon.time(_down_hours(compiled.uptimes[compiled.tool_index[row.tool]])))
        if start < row.end:
            group = row.line if row.kind == "active" else None
            yield Opportunity(tool=row.tool, start=start, end=row.end, group=group, reason=row.reason)


def _about(line: str, row: int, text: str) -> Fault:
    return Fault(message=f"Line '{line}': {text}.", sheet="buffers", index=row, column="line")


def _explain(error: PolicyError, buffers: Sequence[Buffer]) -> str:
    if not isinstance(error, TooLargeError):
        return str(error)
    if len(buffers) > MOST_BUFFERS:
        return (
            f"it has {len(buffers)} buffers, and at most {MOST_BUFFERS} can be followed for long; split it, or give it "
            f"horizon_hours in which its fastest tool makes at most {FEW_SLOTS} lots"
        )
    wafers = sum(buffer.capacity for buffer in buffers)
    return (
        f"its buffers hold {wafers:,} wafers, and at most {MOST_DECOMPOSED_STATES} lots can be followed; give the "
        f"line a lot_size of {-(-wafers // MOST_DECOMPOSED_STATES)} or more in the lines sheet"
    )


def _standing(uptime: Uptime, hour: float) -> tuple[float, list[float]]:
    """The tool's availability at an hour, whatever the plan, and when each of the stops then under way ends."""
    stops = [stop for stop in (*uptime.outages, *uptime.in_progress) if stop[0] <= hour + INSTANT < stop[1]]
    return uptime.table[reduce(operator.or_, (state for _, _, state in stops), 0)], [end for _, end, _ in stops]


def _down_hours(uptime: Uptime) -> float:
    """The hours until a tool that is wholly down now is back, within the horizon."""
    hour = 0.0
    while True:
        availability, ends = _standing(uptime, hour)
        if availability > 0 or not ends:
            return min(hour, uptime.horizon.length)
        hour = min(ends)


def _is_slowed(uptime: Uptime) -> bool:
    return 0 < _standing(uptime, 0.0)[0] < uptime.table[0]


def _opportunities(windows: LineWindows, horizon: Horizon) -> Iterator[LineOpportunity]:
    for index, (tool, longest) in enumerate(zip(tools_of(windows.buffers), windows.longest_stops, strict=True)):
        for span, reason in _passive(windows, index, horizon):
            yield from _dated(horizon, span, windows.line, tool, "passive", reason)
        # A stop of the bottleneck from now would use up the idle time that its passive opportunities stand on.
        uses_idle_time = index == windows.bottleneck and windows.idle
        if longest > windows.down_hours[index] + INSTANT and not uses_idle_time:
            yield from _dated(horizon, (0.0, longest), windows.line, tool, "active", "buffers hide the stop")


def _dated(
    horizon: Horizon, span: Interval, line: Line, tool: str, kind: Kind, reason: str
) -> Iterator[LineOpportunity]:
    """The opportunity, cut at the end of the horizon, unless it is too short to speak of."""
    start, end = span[0], min(span[1], horizon.length)
    if end - start >= SHORTEST_HOURS:
        yield LineOpportunity(
            line=line.name, tool=tool, kind=kind, start=horizon.time(start), end=horizon.time(end), reason=reason
        )


def _passive(windows: LineWindows, tool: int, horizon: Horizon) -> list[tuple[Interval, str]]:
    """A job starts with a period, and Gu's Proposition 2.1 lets the bottleneck take its idle time earlier."""
    if tool != windows.bottleneck:
        return [((0.0, windows.down_hours[tool]), "down anyway")]
    moved: list[tuple[Interval, str]] = []
    for start, end in (span for span in windows.idle if span[0] < horizon.length):
        boundary = horizon.period_of(horizon.time(start)) * horizon.period_hours
        if moved and moved[-1][0][1] >= boundary:
            (earlier, until), reason = moved.pop()
            moved.append(((earlier, until + end - start), reason))
        else:
            reason = "down anyway" if not start and windows.down_hours[tool] else "starved or blocked anyway"
            moved.append(((boundary, boundary + end - start), reason))
    return moved


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A task at the start that hides most of it. ``hours_over`` is its downtime outside the opportunity."""

    task: str
    pm: str
    start: datetime
    end: datetime
    hours_over: float


def fitting_tasks(problem: Problem, opportunity: LineOpportunity) -> list[Fit]:
    """The tool's pending tasks that can run wholly or partly in an opportunity, the best fit first.

    Each is judged by itself: the start must be in its window and outside blackouts, with a large enough crew on shift.
    """
    tool = compile_problem(problem).tool_index[opportunity.tool]
    fits = (_fits(problem, opportunity, task) for task in compile_problem(problem).tasks_on[tool])
    best = (min(starts, key=lambda fit: fit.hours_over, default=None) for starts in fits)
    return sorted((fit for fit in best if fit), key=lambda fit: fit.hours_over)


def _fits(problem: Problem, opportunity: LineOpportunity, task: int) -> Iterator[Fit]:
    compiled, horizon = compile_problem(problem), problem.horizon
    opens, closes = horizon.hours(opportunity.start), horizon.hours(opportunity.end)
    first, last = compiled.windows[task].reach()
    for period in range(first, min(last + 1, horizon.period_from(opportunity.end), horizon.periods)):
        job = compiled.jobs.footprint(compiled.alone[task], period)
        hidden = min(job.end, closes) - max(job.begin, opens)
        if hidden > INSTANT and compiled.fits(compiled.tool_of[task], compiled.alone[task], period, compiled.capacity):
            yield Fit(
                task=compiled.tasks[task].name,
                pm=compiled.tasks[task].pm,
                start=horizon.time(job.begin),
                end=horizon.time(job.end),
                hours_over=round(job.end - job.begin - hidden, 3),
            )
