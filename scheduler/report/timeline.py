"""What a Gantt chart shows, by tool and chamber. All times are hours from the start of the horizon."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from scheduler.model import Evaluation, Job, Placement
from scheduler.model.horizon import INSTANT, Horizon
from scheduler.report.labels import chambers_text, hours_text, span_text
from scheduler.report.phases import phases_of
from scheduler.report.plan_tables import broken_rules, chambers_of, events_of
from scheduler.review import Review

ALL_TOOLS = "All tools"


class Look(NamedTuple):
    label: str
    colour: str


LOOKS = {
    "job": Look("PM", "#7DB2EA"),
    "consolidated": Look("consolidated PMs", "#5FC9B0"),
    "pinned": Look("pinned", "#BBA1E6"),
    "in_progress": Look("in progress", "#F5BE55"),
    "broken": Look("breaks a rule", "#F58A80"),
    "missed": Look("not done in its window", "#FAD2CE"),
    "preparation": Look("preparing", "#F7CFE6"),
    "pause": Look("paused", "#E6D9BC"),
    "qualification": Look("qualifying", "#F3EC9A"),
    "window": Look("window of starts", "#DFE8F4"),
    "due": Look("due", "#BCC9DB"),
    "outage": Look("outage", "#A9AFB8"),
    "blackout": Look("blackout", "#C9A892"),
    "opportunity": Look("opportunity used", "#B4DE8C"),
    "duty": Look("on duty", "#E4F0DC"),
    "away": Look("away", "#D9DCE1"),
}


class Piece(NamedTuple):
    begin: float
    end: float
    look: str


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A job, a task without one, or an event, cut to the horizon.

    ``window`` spans the windows of all its tasks. ``before`` is the start in the plan compared with, if
    that differs. Where ``pieces`` overlap, the later is on top. ``detail`` is how long a job is down, or when
    an event is.
    """

    label: str
    look: str
    pieces: tuple[Piece, ...] = ()
    tasks: tuple[str, ...] = ()
    window: tuple[float, float] | None = None
    due: float | None = None
    before: float | None = None
    detail: str = ""

    def columns(self, hours: float) -> range:
        """The columns, of so many hours each, that the entry needs to itself."""
        spans = [columns_of(piece.begin, piece.end, hours) for piece in self.pieces]
        if self.window:
            spans.append(columns_of(self.window[0], self.window[1] + 2 * INSTANT, hours))
        return range(min(span.start for span in spans), max(span.stop for span in spans))


@dataclass(frozen=True)
class Lane:
    """A row of the chart, with any ``shading`` behind its entries."""

    chambers: str
    entries: list[Entry]
    shading: tuple[Piece, ...] = ()


@dataclass(frozen=True)
class ToolLanes:
    tool: str
    type: str
    lanes: list[Lane]


def columns_of(begin: float, end: float, hours: float) -> range:
    """The columns that [begin, end) touches; at least one."""
    first = math.floor((begin + INSTANT) / hours)
    return range(first, max(math.ceil((end - INSTANT) / hours), first + 1))


def timeline(evaluation: Evaluation, review: Review | None, column_hours: float) -> list[ToolLanes]:
    """Every tool, with as many lanes for each set of chambers as keep its entries out of each other's columns."""
    entries: dict[str | None, dict[str, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for tool, chambers, entry in [*_events(evaluation), *task_entries(evaluation, review)]:
        entries[tool][chambers].append(entry)
    rows = [ToolLanes(ALL_TOOLS, "", lanes_of(entries[None], column_hours))] if None in entries else []
    return rows + [ToolLanes(t.name, t.type, lanes_of(entries[t.name], column_hours)) for t in evaluation.problem.tools]


def retimed(rows: Sequence[ToolLanes], before: Evaluation, after: Evaluation) -> list[ToolLanes]:
    """The `timeline` of a plan by period, given that of another for the same problem. A move changes few tools."""
    starts, old = after.schedule.starts, before.schedule.starts
    broken = broken_rules(before).keys() ^ broken_rules(after).keys()
    tools = {t.tool for t in after.problem.tasks if t.name in broken or starts.get(t.name) != old.get(t.name)}
    tools |= {row.tool for row in {*before.opportunities} ^ {*after.opportunities}}
    part = replace(
        after,
        placements=tuple(own for own in after.placements if own.task.tool in tools),
        jobs=tuple(job for job in after.jobs if job.tool in tools),
    )
    fresh = timeline(part, None, after.problem.period_hours)
    return [new if new.tool in tools else row for row, new in zip(rows, fresh, strict=True)]


def looks_in(rows: Sequence[ToolLanes]) -> dict[str, Look]:
    """The legend: those of `LOOKS` that the chart uses."""
    entries = [entry for row in rows for lane in row.lanes for entry in lane.entries]
    used = {piece.look for entry in entries for piece in entry.pieces}
    used |= {"window" for entry in entries if entry.window} | {"due" for entry in entries if entry.due is not None}
    used |= {entry.look for entry in entries}
    used |= {piece.look for row in rows for lane in row.lanes for piece in lane.shading}
    return {name: look for name, look in LOOKS.items() if name in used}


def lanes_of(by_chambers: dict[str, list[Entry]], hours: float) -> list[Lane]:
    lanes: list[Lane] = []
    for chambers in sorted(by_chambers):
        own: list[Lane] = []
        free_from: list[int] = []
        for span, entry in sorted(((e.columns(hours), e) for e in by_chambers[chambers]), key=lambda it: it[0].start):
            place = next((n for n, column in enumerate(free_from) if column <= span.start), len(own))
            if place == len(own):
                own.append(Lane(chambers, []))
                free_from.append(0)
            own[place].entries.append(entry)
            free_from[place] = span.stop
        lanes += own
    return lanes or [Lane("", [])]


def cut_to(horizon: Horizon, pieces: Sequence[Piece]) -> tuple[Piece, ...]:
    inside = [piece for piece in pieces if piece.begin < horizon.length and (piece.end > 0 or piece.begin == 0)]
    return tuple(Piece(max(begin, 0.0), min(end, horizon.length), look) for begin, end, look in inside)


def _events(evaluation: Evaluation) -> Iterator[tuple[str | None, str, Entry]]:
    horizon = evaluation.problem.horizon
    for look, row in events_of(evaluation):
        if pieces := cut_to(horizon, [Piece(horizon.hours(row.start), horizon.hours(row.end), look)]):
            label = f"{look}: {row.reason}" if row.reason else look
            entry = Entry(label=label, look=look, pieces=pieces, detail=span_text(row.start, row.end))
            yield row.tool or None, chambers_of(row), entry


def task_entries(evaluation: Evaluation, review: Review | None) -> Iterator[tuple[str, str, Entry]]:
    """Each job, and each task that has none, with its tool and chambers."""
    horizon, broken = evaluation.problem.horizon, broken_rules(evaluation)
    by_name = {placement.task.name: placement for placement in evaluation.placements}
    moves = review.baseline.moves if review and review.baseline else ()
    before = {move.task: horizon.hours(move.before) for move in moves if move.before}
    groups = [[by_name[name] for name in job.tasks] for job in evaluation.jobs]
    groups += [[placement] for placement in evaluation.placements if placement.state in ("deferred", "undone")]
    for group in groups:
        first, names = group[0], tuple(placement.task.name for placement in group)
        job, look = first.job, _look(group, any(name in broken for name in names))
        dues = [horizon.hours(placement.task.due) for placement in group if placement.task.due]
        entry = Entry(
            label=" + ".join(job.pms) if job else f"{first.task.pm} ({_WITHOUT_JOB[first.state]})",
            look=look,
            pieces=_pieces(job, look, horizon) if job else (),
            tasks=names,
            window=None if first.state == "in_progress" else _window(group, horizon),
            due=_inside(horizon, min(dues, default=None)) if first.state != "in_progress" else None,
            before=_inside(horizon, next((before[name] for name in names if name in before), None)),
            detail=hours_text(job.end - job.start) if job else "",
        )
        if entry.pieces or entry.window:
            yield first.task.tool, chambers_text(job.chambers if job else first.chambers), entry


_WITHOUT_JOB = {"deferred": "deferred", "undone": "not done"}


def _inside(horizon: Horizon, hours: float | None) -> float | None:
    return hours if hours is not None and 0 <= hours < horizon.length else None


def _look(group: Sequence[Placement], broken: bool) -> str:
    if broken:
        return "broken" if group[0].job else "missed"
    for state in ("in_progress", "pinned"):
        if any(placement.state == state for placement in group):
            return state
    return "consolidated" if len(group) > 1 else "job" if group[0].job else "window"


def _pieces(job: Job, look: str, horizon: Horizon) -> tuple[Piece, ...]:
    phases = sorted(phases_of(job, horizon.start), key=lambda phase: phase.kind == "work")
    spans = [(start, end, look if kind == "work" else kind) for kind, start, end in phases]
    spans = spans or [(job.start, job.end, look)]
    return cut_to(horizon, [Piece(horizon.hours(start), horizon.hours(end), kind) for start, end, kind in spans])


def _window(group: Sequence[Placement], horizon: Horizon) -> tuple[float, float] | None:
    """A task that is not done keeps a place on the chart even if its window has passed."""
    if all(p.job and p.state == "pinned" and not (p.task.earliest or p.task.latest) for p in group):
        return None
    last = horizon.length - 4 * INSTANT
    begin = max(0.0, min(horizon.hours(p.task.earliest or horizon.start) for p in group))
    end = min(
        last, horizon.hours(max(min(p.task.latest or horizon.end, p.task.finish_by or horizon.end) for p in group))
    )
    if begin <= end:
        return begin, end
    return (min(begin, last),) * 2 if group[0].state == "undone" else None
