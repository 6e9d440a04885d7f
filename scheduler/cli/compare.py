"""``pmsched compare``: solvers side by side."""

import sys
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import plain, say, say_table, warn
from scheduler.cli.guard import INTERRUPTED, fail
from scheduler.cli.outputs import check_outputs, save_work

if TYPE_CHECKING:
    from scheduler.model import Problem
    from scheduler.study.comparison import SolverComparison, SolverRun


def compare(
    cases: Annotated[list[Path], typer.Argument(metavar="CASE", help="Workbooks, or folders of CSV files.")],
    solvers: Annotated[
        str | None, typer.Option(metavar="NAMES", help="With commas between. Default: auto,highs,cbc,scip,cp-sat.")
    ] = None,
    time_limit: Annotated[float, typer.Option(metavar="SECONDS", help="For each run.")] = 60.0,
    seeds: Annotated[int, typer.Option(metavar="N", help="Run each solver with the seeds 0 to N-1.")] = 1,
    gap: Annotated[float, typer.Option(metavar="G", help="A run may stop at this proven gap.")] = 1e-6,
    work_limit: Annotated[
        float | None, typer.Option(metavar="UNITS", help="Limit work instead of time, so that losses can be repeated.")
    ] = None,
    grace: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="End a run this long after its limit. Default: half of it, at least 10."),
    ] = None,
    warm_start: Annotated[
        bool, typer.Option("--warm-start", help="Give the MIP solvers the first plan of auto as their start.")
    ] = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="OUT.xlsx", help="The workbook. Default: comparison.xlsx.")
    ] = None,
    json: Annotated[
        Path | None, typer.Option(metavar="OUT.json", help="The runs, saved after each. A comparison resumes from it.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="OUT.png", help="Loss and bound over time, as .png, .svg or .pdf.")
    ] = None,
    resume: Annotated[bool, typer.Option(help="Reuse the saved runs that had the same data and limits.")] = True,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Runs at once; each uses two cores. Default: one.")
    ] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
) -> None:
    """Compare solvers on the same cases under the same limits.

    Each run has a process of its own, and each plan is scored by the evaluator. The table is printed as Markdown.
    Files that are not named take their names from -o or --json. After Ctrl-C, the same command carries on.
    """
    from scheduler.sheets.formats.files import is_stream
    from scheduler.study.comparison import compare_solvers

    output, json, plot = _output_paths(output, json, plot)
    check_outputs([output, json, plot], inputs=cases)
    record = None if is_stream(json) else json
    comparison = compare_solvers(
        _read_cases(cases),
        None if solvers is None else solvers.lower().replace(",", " ").split(),
        time_limit=time_limit,
        seeds=seeds,
        gap=gap,
        work_limit=work_limit,
        grace=grace,
        warm_start=warm_start,
        workers=workers,
        cluster=cluster,
        record=record,
        resume=resume,
        progress=_Commentary(json),
    )
    if comparison.runs:
        _print_table(comparison.to_markdown())
        for note in comparison.notes():
            warn(note)
        runs = {} if record else {json: comparison.to_json().encode()}
        save_work({**runs, **{path: comparison._render(path) for path in (output, plot)}})
        say(plain(f"Wrote {output}, {json} and {plot}."), error=True)
    if comparison.interrupted:
        say(f"Stopped after {len(comparison.runs)} of {comparison.planned} runs. Run it again to go on.", error=True)
        raise typer.Exit(INTERRUPTED)


def _print_table(markdown: str) -> None:
    """On a terminal, `say` would wrap the rows."""
    if sys.stdout.isatty():
        say_table([line] for line in markdown.split("\n"))
    else:
        say(markdown)


def _output_paths(output: Path | None, json: Path | None, plot: Path | None) -> tuple[Path, Path, Path]:
    from scheduler.study.comparison.outcome import PICTURE_SUFFIXES

    if output and output.suffix.lower() != ".xlsx":
        fail(plain(f"{output}: the workbook's name must end in .xlsx."))
    if plot and plot.suffix.lower() not in PICTURE_SUFFIXES:
        fail(plain(f"{plot}: the plot's name must end in .png, .svg or .pdf."))
    from scheduler.sheets.formats.files import is_stream

    named = None if json is None or is_stream(json) else json
    model = output or named or Path("comparison.xlsx")
    workbook, runs, plots = (model.parent / f"{model.stem}-{end}" for end in ("tables.xlsx", "runs.json", "plots.png"))
    return output or (workbook if named else model), json or runs, plot or plots


def _read_cases(paths: list[Path]) -> dict[str, "Problem"]:
    """The cases under their short names, or under their paths where two would share one."""
    from scheduler.sheets.reader import read

    places = {path.resolve(): path for path in paths}
    names = {path: place.name if place.is_dir() else place.stem for place, path in places.items()}
    uses = Counter(names.values())
    return {name if uses[name] == 1 else str(path): read(path) for path, name in names.items()}


class _Commentary:
    """A line on standard error for each finished run, which leaves standard output to the table."""

    def __init__(self, record: Path) -> None:
        self._record = record
        self._told: set[str] | None = None

    def __call__(self, comparison: "SolverComparison") -> None:
        if self._told is None:
            reused = f", {comparison.reused} of them already in {self._record}" if comparison.reused else ""
            say(plain(f"Runs: {comparison.planned}{reused}."), error=True)
        for run in comparison.runs:
            if self._told is not None and run.key not in self._told:
                say(plain(f"[{len(comparison.runs)}/{comparison.planned}] {_line(run)}"), error=True)
        self._told = {run.key for run in comparison.runs}


def _line(run: "SolverRun") -> str:
    loss = "" if run.loss is None else f", loss {run.loss:,.2f}"
    seconds = "" if run.seconds is None else f", {run.seconds:.1f} s"
    return f"{run.case}, {run.solver}, seed {run.seed}: {run.status}{loss}{seconds}"
