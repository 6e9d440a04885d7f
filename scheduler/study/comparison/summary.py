"""The runs in one table, with a row for each case and solver."""

import re
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

from scheduler.report.table import NUMERIC, Cell, Column, Table, precisions, shown
from scheduler.study.comparison.runs import SolverRun

COLUMNS = (
    Column("Case"),
    Column("Solver"),
    Column("Status"),
    Column("Loss", "money"),
    Column("Worst loss", "money"),
    Column("Above best", "percent"),
    Column("Bound", "money"),
    Column("Gap", "percent"),
    Column("First plan (s)", "number"),
    Column("Time (s)", "number"),
    Column("Memory (MB)", "number"),
)
SHARE_DECIMALS = 4
FORMATS = {"percent": ".2%", "number": ",.1f"}


def best_losses(runs: Iterable[SolverRun]) -> dict[str, float]:
    """By case, the lowest loss of a valid plan."""
    best: dict[str, float] = {}
    for run in runs:
        if run.valid and run.loss is not None:
            best[run.case] = min(run.loss, best.get(run.case, run.loss))
    return best


def summary_table(runs: Sequence[SolverRun]) -> Table:
    """Medians over the seeds, but the largest memory. Only valid plans count towards the loss and the gap."""
    groups: dict[tuple[str, str], list[SolverRun]] = defaultdict(list)
    for run in runs:
        groups[run.case, run.solver].append(run)
    best = best_losses(runs)
    rows = [_row(group, best.get(case)) for (case, _), group in groups.items()]
    alerts = {place for place, group in enumerate(groups.values()) if not all(run.valid for run in group)}
    one_seed = len(groups) == len(runs)
    kept = [place for place, column in enumerate(COLUMNS) if not (one_seed and column.name == "Worst loss")]
    return Table([COLUMNS[place] for place in kept], [[row[place] for place in kept] for row in rows], alerts)


def _row(group: list[SolverRun], best: float | None) -> list[Cell]:
    valid = [run for run in group if run.valid]
    losses = [run.loss for run in valid if run.loss is not None]
    loss, statuses = _median(losses), Counter(run.status for run in group)
    gap = _median(run.gap for run in valid)
    return [
        group[0].case,
        group[0].solver,
        ", ".join(f"{count} {status}" for status, count in statuses.items()) if len(group) > 1 else group[0].status,
        loss,
        max(losses, default=None),
        round((loss - best) / abs(best), SHARE_DECIMALS) if best and loss is not None else None,
        _median(run.bound for run in group),
        gap and round(gap, SHARE_DECIMALS),
        _median(run.first_plan_seconds for run in valid),
        _median(run.seconds for run in group),
        max((round(run.peak_memory_mb) for run in group if run.peak_memory_mb), default=None),
    ]


def _median(figures: Iterable[float | None]) -> float | None:
    known = [figure for figure in figures if figure is not None]
    return statistics.median(known) if known else None


def markdown(table: Table) -> str:
    """The table as Markdown, padded so that it also reads well as it stands."""
    columns = []
    for place, (column, precision) in enumerate(zip(table.columns, precisions(table), strict=True)):
        texts = [column.name]
        for value in (row[place] for row in table.rows):
            fixed = isinstance(value, float) and column.kind in FORMATS
            texts.append(format(value, FORMATS[column.kind]) if fixed else shown(value, column.kind, precision))
        texts = [_as_text(text) or "-" for text in texts]
        width, right = max(3, *map(len, texts)), column.kind in NUMERIC
        heading, *cells = (text.rjust(width) if right else text.ljust(width) for text in texts)
        columns.append([heading, "-" * (width - 1) + (":" if right else "-"), *cells])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))


def _as_text(text: str) -> str:
    """An underscore inside a word is left alone, since Markdown gives it no meaning there."""
    return re.sub(r"[\\|`*<>\[\]&~$]|\b_|_\b", r"\\\g<0>", printable(text))


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
