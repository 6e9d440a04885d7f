"""What a comparison gives back, and the files that it is saved as."""

import io
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from scheduler.model import InputError, Status
from scheduler.report.book import Book
from scheduler.report.strict_json import json_text
from scheduler.report.table import Column
from scheduler.sheets.formats.files import write_bytes
from scheduler.study.comparison.plots import render_plots
from scheduler.study.comparison.record import FORMAT, FORMAT_VERSION, run_document
from scheduler.study.comparison.runs import Limits, SolverRun, exceeds
from scheduler.study.comparison.summary import best_losses, markdown, summary_table

PICTURE_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True, kw_only=True, repr=False)
class SolverComparison:
    """The runs of a comparison, by case, seed and solver.

    Attributes
    ----------
    planned, reused
        How many runs were asked for, and how many of them were taken from an earlier record.
    other_runs
        Runs in that record which were not asked for this time. They are kept for a later comparison.
    interrupted
        Whether Ctrl-C ended the comparison.
    """

    runs: tuple[SolverRun, ...]
    planned: int
    reused: int
    limits: Limits
    machine: str
    software: Mapping[str, str]
    other_runs: tuple[SolverRun, ...] = ()
    interrupted: bool = False

    def notes(self) -> list[str]:
        """A sentence on each run that went wrong, or whose claim another run disproves."""
        best, notes = best_losses(self.runs), []
        for run in self.runs:
            remarks = [run.note] if run.note else []
            if run.case in best and (run.status == Status.INFEASIBLE or exceeds(run.bound, best[run.case])):
                claim = "claim that there is no plan" if run.bound is None else f"bound of {run.bound:,.2f}"
                remarks.append(f"Its {claim} is wrong: a valid plan has a loss of {best[run.case]:,.2f}.")
            if remarks:
                notes.append(f"{run.case}, {run.solver}, seed {run.seed}: {' '.join(remarks)}")
        return notes

    def to_markdown(self) -> str:
        """A table with a row for each case and solver."""
        return markdown(summary_table(self.runs))

    def to_json(self) -> str:
        """The runs, with the limits, machine and software that they were made with."""
        document = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "complete": len(self.runs) == self.planned,
            "limits": self.limits,
            "machine": self.machine,
            "software": self.software,
            "notes": self.notes(),
            "runs": [run_document(run) for run in self.runs],
            "other_runs": [run_document(run) for run in self.other_runs],
        }
        return json_text(document, indent=1)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the workbook (.xlsx), the plots (.png, .svg, .pdf), the table (.md) or the runs (.json)."""
        write_bytes(Path(path), self._render(Path(path)))

    def _render(self, path: Path) -> bytes:
        suffix = path.suffix.lower()
        if suffix == ".xlsx":
            return _workbook(self)
        if suffix in PICTURE_SUFFIXES:
            return render_plots(self.runs, suffix[1:])
        if suffix in (".md", ".json"):
            return (self.to_markdown() + "\n" if suffix == ".md" else self.to_json()).encode(errors="replace")
        raise InputError(f"{path}: a comparison is saved as .xlsx, .png, .svg, .pdf, .md or .json.")

    def __repr__(self) -> str:
        return f"<SolverComparison: {len(self.runs)} of {self.planned} runs>"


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


def _workbook(comparison: SolverComparison) -> bytes:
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


def _summary(book: Book, comparison: SolverComparison) -> None:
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
            ("Start", "The first plan of auto" if limits.warm_start else "None", "text"),
            ("Machine", comparison.machine, "text"),
            ("Software", software, "text"),
        ]
    )
