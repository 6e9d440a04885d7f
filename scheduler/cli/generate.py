"""``pmsched generate``: a synthetic case."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.console import plain, say
from scheduler.cli.inputs import SafetyMargin
from scheduler.cli.outputs import check_outputs


class _Objective(StrEnum):
    AVAILABILITY = "availability"
    THROUGHPUT = "throughput"


def generate(
    shape: Annotated[str, typer.Argument(metavar="SHAPE", help="week, dense, module, hourly, area or fab.")],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT.xlsx",
            help="A workbook, or a folder for CSV files. Default: SHAPE-SEED.xlsx.",
        ),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same case.")] = 0,
    scale: Annotated[float, typer.Option(metavar="FACTOR", help="Multiplies tools, queues, tasks and crews.")] = 1.0,
    crew_slack: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="People beyond those that a levelled plan needs. Default: by shape."),
    ] = None,
    objective: Annotated[_Objective, typer.Option(help="What production is worth.")] = _Objective.AVAILABILITY,
    safety_margin: SafetyMargin = 0.0,
) -> None:
    """Write a synthetic case that is sure to have a valid plan."""
    from scheduler.sheets.writer import write_input
    from scheduler.study.generator import generate_case

    output = output or Path(f"{shape}-{seed}.xlsx")
    check_outputs([output] if output.suffix and not output.is_dir() else [])
    problem = generate_case(shape, seed=seed, scale=scale, crew_slack=crew_slack, objective=objective.value)
    write_input(output, problem.replace(safety_margin_hours=safety_margin))
    size = f"{len(problem.tools):,} tools, {len(problem.tasks):,} tasks"
    say(plain(f"Wrote {output}: {size}, {problem.periods} periods of {problem.period_hours:g} h."))
