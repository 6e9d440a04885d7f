"""A comparison as a workbook."""

import io
from typing import TYPE_CHECKING

from scheduler.report.book import Book
from scheduler.report.table import Column
from scheduler.study.comparison.plots import render_plots
from scheduler.study.comparison.record import run_document
from scheduler.study.comparison.summary import summary_table

if TYPE_CHECKING:
    from scheduler.study.comparison.outcome import SolverComparison

RUN_COLUMNS = (
    Column("case"),
    Column("solver"),
    Column("seed", "number"),
    Column("status"),
    Column("loss", "money"),
    Column("bound", "money"),
    Column("gap", "percent"),
    Column("seconds", "number"),
    Column("first_plan_seconds", "number"),
    Column("peak_memory_mb", "number"),
    Column("solver_version"),
    Column("note", "prose"),
)
HISTORY_COLUMNS = (
    *RUN_COLUMNS[:3],
    Column("seconds", "number"),
    Column("loss", "money"),
    Column("bound", "money"),
    Column("valid", "number"),
)
READING_NOTE = (
    "Every loss is the evaluator's, for a plan that obeys every rule. 'Above best' compares it with the lowest loss of"
    " any run on the case. With several seeds, the figures are medians, and memory is the largest."
)


def render_workbook(comparison: "SolverComparison") -> bytes:
    """The sheets Summary, Plots, Runs and History."""
    book, runs = Book(title="Solver comparison"), comparison.runs
    _summary(book, comparison)
    picture = {"image_data": io.BytesIO(render_plots(runs, "png")), "description": "Loss and bound over time"}
    book.sheet("Plots", 160).insert_image(0, 0, "plots.png", picture)
    rows = [[document[column.name] for column in RUN_COLUMNS] for document in map(run_document, runs)]
    book.table("Runs", RUN_COLUMNS, rows, alerts={n for n, run in enumerate(runs) if not run.valid}, frozen=3)
    steps = (
        [run.case, run.solver, run.seed, step.seconds, step.loss, step.bound, bool(step.valid)]
        for run in runs
        for step in run.history
    )
    book.table("History", HISTORY_COLUMNS, steps, frozen=3)
    return book.finish()


def _summary(book: Book, comparison: "SolverComparison") -> None:
    table, limits = summary_table(comparison.runs), comparison.limits
    page = book.page("Summary", widths=(22, 12, 20, *[13] * (len(table.columns) - 3)))
    page.title("Solver comparison")
    if len(comparison.runs) < comparison.planned:
        page.text(f"Only {len(comparison.runs)} of {comparison.planned} runs have been made.", "bad")
    page.text(READING_NOTE, "note")
    page.table(table.columns, table.rows, alerts=table.alerts)
    if notes := comparison.notes():
        page.heading("Notes")
        for note in notes:
            page.text(note)
    page.heading("Conditions")
    limit = f"{limits.work_limit:g} units of work" if limits.work_limit else f"{limits.time_limit:g} s"
    software = ", ".join(f"{name} {version}" for name, version in comparison.software.items())
    page.facts(
        [
            ("Limit", f"{limit}, or a gap of {limits.gap:g}; ended after {limits.longest:g} s", "text"),
            ("Machine", comparison.machine, "text"),
            ("Software", software, "text"),
        ]
    )
