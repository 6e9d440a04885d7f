"""What a comparison gives back."""

import dataclasses
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from scheduler.model import InputError, Status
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
            "limits": dataclasses.asdict(self.limits),
            "machine": self.machine,
            "software": dict(self.software),
            "notes": self.notes(),
            "runs": [run_document(run) for run in self.runs],
            "other_runs": [run_document(run) for run in self.other_runs],
        }
        return json.dumps(document, indent=1, allow_nan=False) + "\n"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the workbook (.xlsx), the plots (.png, .svg, .pdf), the table (.md) or the runs (.json)."""
        from scheduler.sheets.files import write_bytes

        write_bytes(Path(path), self._render(Path(path)))

    def _render(self, path: Path) -> bytes:
        from scheduler.study.comparison.plots import render_plots
        from scheduler.study.comparison.workbook import render_workbook

        suffix = path.suffix.lower()
        if suffix == ".xlsx":
            return render_workbook(self)
        if suffix in PICTURE_SUFFIXES:
            return render_plots(self.runs, suffix[1:])
        if suffix in (".md", ".json"):
            return (self.to_markdown() + "\n" if suffix == ".md" else self.to_json()).encode(errors="replace")
        raise InputError(f"{path}: a comparison is saved as .xlsx, .png, .svg, .pdf, .md or .json.")

    def __repr__(self) -> str:
        return f"<SolverComparison: {len(self.runs)} of {self.planned} runs>"
