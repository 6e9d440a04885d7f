"""The account of a roll: how well the plan was kept, what is late, and what was assumed."""

from dataclasses import fields
from typing import Any

from scheduler.model.horizon import clock
from scheduler.model.week import Compliance, Rolled
from scheduler.model.words import counted
from scheduler.report.labels import FORMAT_VERSION, product_version
from scheduler.report.plan_tables import basis
from scheduler.report.strict_json import json_text
from scheduler.report.table import Column, Table
from scheduler.sheets.formats import seal

_EVIDENCE = {"records": "the records", "ticked": "ticked off", "reading": "a counter", "assumed": "assumed"}


def week_title(rolled: Rolled) -> str:
    return f"From {clock(rolled.since)} to {clock(rolled.problem.start)}"


def compliance_text(own: Compliance) -> str:
    if own.share is None:
        return "No PM was planned to start in this time."
    text = f"Schedule compliance: {own.share:.0%}. {own.kept:,} of {counted(own.planned, 'planned PM')} done or begun"
    if own.assumed:
        text += f", {own.assumed:,} of them only by assumption"
    return text + (f"; {own.on_the_day:,} reported within a day of the planned start." if own.on_the_day else ".")


def suggestions(rolled: Rolled) -> list[str]:
    return [
        f"{own.pm} on {own.type} keeps taking about {own.actual_hours:.3g} h, not {own.planned_hours:.3g} h, in its "
        f"last {own.jobs} jobs. Consider a duration_hours of {own.suggested_hours:g} in pms."
        for own in rolled.durations
        if own.suggested_hours
    ]


def outcome_table(rolled: Rolled) -> Table:
    columns = [
        *map(Column, ("task", "outcome", "evidence")),
        *(Column(name, "time") for name in ("planned", "start", "finish")),
        *(Column(name, "hours") for name in ("planned hours", "actual hours", "hours left")),
    ]
    rows = [
        [own.task, own.outcome, _EVIDENCE[own.evidence], *(getattr(own, c.name.replace(" ", "_")) for c in columns[3:])]
        for own in rolled.outcomes
    ]
    return Table(columns, rows, {n for n, own in enumerate(rolled.outcomes) if own.outcome == "missed"})


def late_table(rolled: Rolled) -> Table:
    columns = [Column("task"), Column("latest start", "time"), Column("began", "time"), Column("hours late", "hours")]
    rows = [(own.task, own.latest, own.start or "not yet", own.hours) for own in rolled.late]
    return Table(columns, rows, {n for n, own in enumerate(rolled.late) if not own.start})


def duration_table(rolled: Rolled) -> Table:
    hours = ("planned hours", "median hours", "suggested duration")
    columns = [Column("type"), Column("pm"), Column("jobs", "number"), *(Column(name, "hours") for name in hours)]
    return Table(columns, [tuple(vars(own).values()) for own in rolled.durations])


def opening_table(rolled: Rolled) -> Table:
    """The counters and the WIP that the next input begins with."""
    columns = [Column("tool or queue"), Column("what"), Column("count", "number"), Column("as of", "time")]
    start = rolled.problem.start
    rows: list[Any] = [
        (own.tool, own.meter + f" since {own.pm}" * bool(own.pm), own.count, own.read_at or start, own.estimated)
        for own in rolled.counters
        if own.count is not None
    ]
    rows += [(own.queue, "WIP", own.wafers, start, own.estimated) for own in rolled.wip]
    return Table([*columns, Column("how known")], [(*row[:-1], basis(row[-1])) for row in rows])


def week_workbook(rolled: Rolled) -> bytes:
    from scheduler.report.book import Book

    book, own = Book(title=week_title(rolled)), rolled.compliance
    page = book.page("Summary", (40, 24, 24, 14))
    page.title(week_title(rolled))
    page.text(compliance_text(own), "caution" if own.assumed or own.kept < own.planned else "good")
    if (late := late_table(rolled)).rows:
        page.heading("Late PMs")
        page.table(late.columns, late.rows, alerts=late.alerts)
    lists = {"Warnings": rolled.warnings, "Durations": suggestions(rolled), "Assumed": rolled.assumptions}
    for heading, points in lists.items():
        if points:
            page.heading(heading)
        for point in points:
            page.text(f"•  {point}")
    for name, make in (("Outcomes", outcome_table), ("Durations", duration_table), ("Opening", opening_table)):
        if (table := make(rolled)).rows:
            book.table(name, table.columns, table.rows, alerts=table.alerts)
    return book.finish()


def week_json(rolled: Rolled) -> bytes:
    document: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": product_version()}
    document["start"] = rolled.problem.start
    document |= {own.name: getattr(rolled, own.name) for own in fields(rolled) if own.name != "problem"}
    document |= {"compliance": vars(rolled.compliance) | {"share": rolled.compliance.share}, "seal": seal.BLANK}
    return seal.sealed(json_text(document).encode())
