"""The tables of a plan, which the workbook and the page share, and the schedule as CSV."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace
from datetime import date, datetime, timedelta

from scheduler.constraints import constraint_of
from scheduler.model import Blackout, Evaluation, Job, Load, Opportunity, Outage, Placement, Problem, Result
from scheduler.model.horizon import Horizon
from scheduler.model.source import Source
from scheduler.model.starts import StartWindow
from scheduler.model.words import listed
from scheduler.report.labels import (
    chambers_text,
    change_words,
    crew_text,
    hours_text,
    in_sentence,
    loss_kind,
    standing_order,
)
from scheduler.report.phases import phases_of, time_in
from scheduler.report.table import Cell, Column, Kind, Table, shown
from scheduler.review import Comparison, Review, Shortage, review
from scheduler.sheets.formats import seal

Stop = Outage | Opportunity
Event = Stop | Blackout
SCHEDULE_COLUMNS = (
    Column("task"),
    Column("tool"),
    Column("pm"),
    Column("chambers"),
    Column("status"),
    Column("start", "time"),
    Column("end", "time"),
    Column("hours down", "hours"),
    Column("crew"),
    Column("consolidated with"),
    Column("earliest", "time"),
    Column("due", "time"),
    Column("latest", "time"),
    Column("days late", "signed"),
    Column("remarks", "prose", 34),
    Column("why", "prose", 110),
    Column("other start", "time"),
    Column("extra loss", "money"),
    Column("planned", "time"),
    Column("note", "prose", 110),
    Column("people"),
    Column("parts"),
    Column("finish by", "time"),
    Column("after"),
    Column("standing order", "prose", 110),
    Column("slot from", "time"),
    Column("slot until", "time"),
    Column("max waiting wafers", "number"),
    Column("max tools down", "number"),
    Column("queue"),
    Column("outcome", width=12),
    Column("actual start", "time", 21),
    Column("actual finish", "time", 21),
    Column("hours left", "hours", 10),
)
TICKS = tuple(column.name for column in SCHEDULE_COLUMNS[-4:])
"""For the planner to fill in."""
SCHEDULE_EXTRAS = tuple(column.name for column in SCHEDULE_COLUMNS[14:-4])
"""Shown only where some task has something to put there."""
OFF_PAPER = SCHEDULE_EXTRAS[1:] + TICKS
"""On paper they would shrink the rest."""
TRIGGER_FIELDS = SCHEDULE_EXTRAS[-5:]
"""For programs. The standing order says the same in words."""
_WITHOUT_START = ("undone", "deferred", "done")


def in_order(evaluation: Evaluation) -> list[Placement]:
    """The tasks by start and tool, and then those that have no start."""

    def place(placement: Placement) -> tuple[int, datetime, int]:
        group = 0 if placement.job else 1 + _WITHOUT_START.index(placement.state)
        return group, placement.start or placement.task.due or datetime.max, tools[placement.task.tool]

    tools = {tool.name: number for number, tool in enumerate(evaluation.problem.tools)}
    return sorted(evaluation.placements, key=place)


def _label(rule: str) -> str:
    return constraint_of(rule).labels[rule]


def broken_rules(evaluation: Evaluation) -> dict[str, list[str]]:
    """By task, the rules that it has a part in breaking."""
    rules: dict[str, list[str]] = defaultdict(list)
    for violation in evaluation.violations:
        text = f"{violation.resource} short" if violation.rule in ("resource", "part") else _label(violation.rule)
        for name in violation.tasks:
            if text not in rules[name]:
                rules[name].append(text)
    return dict(rules)


def schedule_table(evaluation: Evaluation, review: Review | None) -> Table:
    """A row for each task, `in_order`."""
    placements, broken, remarks = in_order(evaluation), broken_rules(evaluation), remarks_by_task(evaluation)
    rows: list[list[Cell]] = []
    queues = {tool.name: tool.queue for tool in evaluation.problem.tools}
    for placement in placements:
        task, job = placement.task, placement.job
        trigger, queue = evaluation.schedule.triggers.get(task.name), queues[task.tool]
        reason = review.reasons.get(task.name) if review else None
        people = dict.fromkeys(row.person for row in evaluation.people_of(job)) if job else {}
        rows.append(
            [
                *(task.name, task.tool, task.pm, chambers_text(placement.chambers), placement.state),
                *(placement.start, placement.end, (job.end - job.start) / timedelta(hours=1) if job else None),
                *(crew_text(job.resources) if job else None, ", ".join(placement.consolidated_with)),
                *(task.earliest, task.due, task.latest, placement.days_late, "; ".join(remarks[task.name])),
                *((reason.text, reason.start, reason.cost) if reason else (None, None, None)),
                *(task.planned, task.note, ", ".join(people), crew_text(job.parts) if job else None),
                *(task.finish_by, ", ".join(task.after)),
                *((standing_order(trigger, queue), *astuple(trigger), queue) if trigger else (None,) * 6),
                *(None, task.actual_start, task.actual_finish, None),
            ]
        )
    columns = [replace(c, kind=loss_kind(evaluation.problem)) if c.kind == "money" else c for c in SCHEDULE_COLUMNS]
    return Table(columns, rows, {r for r, placement in enumerate(placements) if placement.task.name in broken})


def shown_schedule(evaluation: Evaluation, review: Review | None) -> Table:
    """The schedule without the extra columns that are empty."""
    return schedule_table(evaluation, review).without_empty(SCHEDULE_EXTRAS + TICKS)


def schedule_to_tick(evaluation: Evaluation, review: Review | None) -> tuple[Table, int]:
    """The schedule with the `TICKS` after the columns that are printed, and how many those are."""
    table = schedule_table(evaluation, review).without_empty(SCHEDULE_EXTRAS)
    names = [column.name for column in table.columns]
    printed = [name for name in names if name not in OFF_PAPER]
    return table.in_order([*dict.fromkeys([*printed, *TICKS, *names])]), len(printed)


def schedule_frame_columns(evaluation: Evaluation) -> dict[str, tuple[Kind, list[Cell]]]:
    """By name, the kind and the cells of each column of the schedule, in the order of the problem's tasks."""
    table, order = schedule_table(evaluation, review(evaluation)), evaluation.placements
    rows = {row[0]: row for row in table.rows}
    return {
        column.name.replace(" ", "_"): (column.kind, [rows[placement.task.name][place] for placement in order])
        for place, column in enumerate(table.columns)
    }


def reading_table(problem: Problem) -> Table:
    """The counters and the WIP that a plan went by, with room for the next."""
    columns = [Column("tool or queue"), Column("pm"), Column("meter"), Column("last count", "number")]
    columns += [
        Column("as of", "time"),
        Column("basis"),
        Column("new count", "number", 14),
        Column("read at", "time", 21),
    ]
    source = problem.source or Source()
    rows: list[list[Cell]] = [
        [own.tool, own.pm, own.meter, own.count, own.read_at or problem.start, basis(own.estimated), None, None]
        if own.count is not None
        else [own.tool, own.pm, own.meter, *[None] * 5]
        for own in source.counters
    ]
    estimated = source.columns.get("queues", {})
    for queue in () if problem.routes else problem.queues:
        rows.append([queue.name, None, "WIP", queue.wip, problem.start, basis(queue.name in estimated), None, None])
    return Table(columns, rows)


def basis(estimated: bool) -> str:
    return "estimated" if estimated else "read"


def remarks_by_task(evaluation: Evaluation) -> dict[str, list[str]]:
    """The rules that each task breaks, and what else its start and end do not tell."""
    broken, stops, problem = broken_rules(evaluation), _stops_by_tool(evaluation), evaluation.problem
    remarks = {}
    for placement in evaluation.placements:
        task, job = placement.task, placement.job
        remarks[task.name] = own = [*broken.get(task.name, ())]
        if pin := moved_pin(placement, problem.horizon):
            own.append(pin)
        if job:
            own += [*_idle_remarks(job, problem.start), *_stops_during(job, stops[task.tool])]
            own += ["ends after the horizon"] if job.end > problem.end else []
        elif placement.state == "deferred" and task.due and task.due < problem.end:
            own.append("deferred, though due")
    return remarks


def moved_pin(placement: Placement, horizon: Horizon) -> str | None:
    """A remark on a pin that lay inside a period. One that a plan does not keep at all is a broken rule."""
    pin, start = placement.task.planned, placement.start
    if placement.state != "pinned" or not pin or not start or pin == start:
        return None
    kept = start == horizon.period_start(StartWindow(horizon, placement.task).period_for(pin))
    return f"pinned at {shown(pin)}, and moved to {shown(start)}, when a period begins" if kept else None


def _idle_remarks(job: Job, since: datetime) -> Iterator[str]:
    phases = phases_of(job, since)
    if preparation := time_in(phases, "preparation", since):
        yield f"prepares for {hours_text(preparation)}"
    if pauses := time_in(phases, "pause"):
        yield f"pauses for {hours_text(pauses)}"
    if qualification := time_in(phases, "qualification", since):
        yield f"qualifies for {hours_text(qualification)} from {shown(job.end - qualification)}"


def _stops_by_tool(evaluation: Evaluation) -> dict[str, list[Stop]]:
    """The outages of each tool, and the opportunities that it uses."""
    stops: dict[str, list[Stop]] = defaultdict(list)
    events: list[Stop] = [*evaluation.problem.outages, *evaluation.opportunities]
    for event in events:
        stops[event.tool].append(event)
    return stops


def _stops_during(job: Job, stops: Sequence[Stop]) -> Iterator[str]:
    for stop in stops:
        if stop.start < job.end and job.start < stop.end:
            use = "during an outage" if isinstance(stop, Outage) else "uses an opportunity"
            yield f"{use} ({stop.reason})" if stop.reason else use


def violation_table(evaluation: Evaluation) -> Table:
    columns = [Column("rule"), Column("from", "time"), Column("to", "time"), Column("tasks", "prose")]
    rows = [(_label(v.rule), v.start, v.end, listed(v.tasks, 30), v.message) for v in evaluation.violations]
    return Table([*columns, Column("what happens", "prose")], rows)


def shortage_table(review: Review) -> Table:
    columns = [Column("resource"), Column("from", "time"), Column("to", "time"), Column("short by", "number")]
    columns += [Column("available", "number"), Column("unit"), Column("tasks", "prose")]
    rows = [
        (row.resource, row.start, row.end, row.amount, row.capacity, _unit(row), listed(row.tasks, 30))
        for row in review.shortages
    ]
    return Table(columns, rows)


def _unit(shortage: Shortage) -> str:
    return "in stock" if shortage.kind == "part" else unit_of(shortage.counted_in)


def change_table(baseline: Comparison, evaluation: Evaluation) -> Table:
    """The other plan beside this one, for each task that they treat differently."""
    columns = [Column("task"), Column("tool"), Column("pm"), Column("change")]
    columns += [
        Column(in_sentence(baseline.label), "time"),
        Column("this plan", "time"),
        Column("hours later", "signed"),
    ]
    changes = zip(baseline.moves, change_words(baseline, evaluation), strict=True)
    rows = [(m.task, m.tool, m.pm, change, m.before, m.after, m.hours) for m, change in changes]
    return Table(columns, rows)


def events_of(evaluation: Evaluation) -> list[tuple[str, Event]]:
    """The outages and blackouts in the horizon and the opportunities used, by start, each with its kind."""
    problem = evaluation.problem
    kinds: dict[str, Sequence[Event]] = {
        "outage": problem.outages,
        "blackout": problem.blackouts,
        "opportunity": evaluation.opportunities,
    }
    events = [(kind, row) for kind, rows in kinds.items() for row in rows]
    inside = [(kind, row) for kind, row in events if row.start < problem.end and problem.start < row.end]
    return sorted(inside, key=lambda event: event[1].start)


def chambers_of(event: Event) -> str:
    return chambers_text(event.chambers if isinstance(event, Outage) else ())


def event_table(evaluation: Evaluation) -> Table:
    """The events, each with the PMs under way then."""
    jobs: dict[str | None, list[Job]] = defaultdict(list, {None: list(evaluation.jobs)})
    for job in evaluation.jobs:
        jobs[job.tool].append(job)
    rows: list[list[Cell]] = []
    for kind, row in events_of(evaluation):
        during = [job for job in jobs[row.tool or None] if job.start < row.end and row.start < job.end]
        names = listed([name for job in during for name in job.tasks], 12)
        rows.append([kind, row.tool or "all tools", chambers_of(row), row.start, row.end, row.reason, names])
    columns = [Column("event"), Column("tool"), Column("chambers"), Column("from", "time"), Column("to", "time")]
    return Table([*columns, Column("reason", "prose"), Column("PMs under way", "prose")], rows)


def loads_by_resource(evaluation: Evaluation) -> dict[str, list[Load]]:
    """Each resource's load in time order. In labour hours, unused time off shift says nothing and is left out."""
    loads: dict[str, list[Load]] = defaultdict(list)
    for load in evaluation.loads:
        if load.counted_in == "heads" or load.used or load.capacity != 0:
            loads[load.resource].append(load)
    return dict(loads)


def overloaded(load: Load) -> bool:
    return load.capacity is not None and load.used > load.capacity + 1e-6


def unit_of(counted_in: str) -> str:
    return "labour hours" if counted_in == "hours" else "at a time"


def has_wafers(evaluation: Evaluation) -> bool:
    return bool(evaluation.wip.any() or evaluation.output.any())


def wip_limits(evaluation: Evaluation) -> list[float | None]:
    """One for each of the evaluation's queues."""
    limits = {queue.name: queue.wip_limit for queue in evaluation.problem.queues}
    return [limits.get(name) for name in evaluation.queues]


FORMULA_STARTS = ("=", "+", "-", "@", "'")


def schedule_csv(result: Result, review: Review | None) -> str:
    """The same columns for every plan. Without a plan, only their headers."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow([*(column.name.replace(" ", "_") for column in SCHEDULE_COLUMNS), "seal"])
    rows = schedule_table(result.evaluation, review).rows if result.evaluation else ()
    writer.writerows([*map(_field, row), seal.BLANK * (row is rows[-1])] for row in rows)
    return file.getvalue()


def _field(value: Cell) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, as does text that begins with one."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r")) else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    if isinstance(value, date):
        return value.isoformat()
    return "" if value is None else f"{value:z.12g}"
