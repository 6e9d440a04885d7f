"""``pmsched simulate``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import StatusLine, plain, say, say_list, say_table
from scheduler.cli.guard import fail
from scheduler.cli.inputs import Input, Json
from scheduler.cli.outputs import check_outputs, json_bytes, save_work

if TYPE_CHECKING:
    from scheduler.model import Schedule
    from scheduler.study.simulation import Simulation


def simulate(
    source: Input,
    output: Annotated[
        Path | None,
        typer.Option(
            "-o",
            "--output",
            metavar="OUT.xlsx",
            help="Write a workbook with charts. With no output named: INPUT-simulation.xlsx.",
            readable=False,
        ),
    ] = None,
    json: Json = None,
    replications: Annotated[
        int | None,
        typer.Option(metavar="N", help="Runs of each plan.  [default: 100; down to 5 for a large fab; 5 with --weeks]"),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the random numbers and of the search.")] = 0,
    weeks: Annotated[
        int | None, typer.Option(metavar="N", help="Rolling mode: plan anew each week, for up to 53 weeks.")
    ] = None,
    saved: Annotated[
        Path | None,
        typer.Option(
            "--plan", metavar="PLAN", help="Test this output of pmsched plan, not a new plan.", readable=False
        ),
    ] = None,
    randomness: Annotated[
        bool, typer.Option(help="Without it, lots come evenly, nothing breaks and no PM overruns.")
    ] = True,
    work_limit: Annotated[
        float | None,
        typer.Option(metavar="UNITS", help="Work on each plan; 1 is about 1 s.  [default: 10; 1 to 10 with --weeks]"),
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Limit each plan by the clock. A run may then not repeat.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="Local processes.  [default: one a core]")] = None,
    cluster: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster whose scheduler has this address.")
    ] = None,
) -> None:
    """Test the optimised plan against a rule of thumb and your own plan, with breakdowns and overruns.

    Every plan meets the same random lots, breakdowns and overruns. The sheet breakdowns and the simulation rows of
    settings say how many. Figures are means with 95% confidence intervals.
    """
    from scheduler.study import simulation

    if output and output.suffix.lower() != ".xlsx" and not output.is_char_device():
        fail(f"The name after -o must end in .xlsx, and '{plain(output)}' does not.")
    if output is None and json is None:
        output = _default_output(source)
    check_outputs([output, json], [source, saved])
    with StatusLine() as line:
        line.show("planning")
        found = simulation.simulate(
            source,
            replications=replications,
            seed=seed,
            weeks=weeks,
            schedule=_schedule_in(saved) if saved else None,
            randomness=randomness,
            work_limit=work_limit,
            time_limit=time_limit,
            workers=workers,
            cluster=cluster,
            progress=lambda done, runs: line.show(f"simulating: {done:,} of {runs:,} runs done"),
        )
        line.show("writing")
        contents = {output: found.to_workbook()} if output else {}
        contents |= {json: json_bytes(found.to_dict())} if json else {}
    save_work(contents)
    _say_findings(found)
    say(plain("Wrote " + ", ".join(str(path) for path in (output, json) if path)))


def _schedule_in(path: Path) -> "Schedule":
    from scheduler.model import Schedule
    from scheduler.replanning.reading import read_earlier

    saved = read_earlier(path)
    return Schedule({task.name: task.planned for task in saved.tasks}, triggers=saved.triggers)


def _default_output(source: Path) -> Path:
    from scheduler.cli.plan import default_output

    beside = default_output(source, None)
    return beside.with_name(beside.name.removesuffix("-plan.xlsx") + "-simulation.xlsx")


def _say_findings(found: "Simulation") -> None:
    from scheduler.study.simulation.summary import comparison, conclusions, scope

    say(scope(found) + (" +/- is a 95% confidence interval." if found.replications > 1 else ""))
    for plan in found.plans[1:]:
        header, *rows = comparison(found, plan)
        say()
        say_table(rows, header=header, right=range(1, len(header) - 1))
    say()
    for sentence in conclusions(found):
        say(sentence)
    say_list(found.notes)
