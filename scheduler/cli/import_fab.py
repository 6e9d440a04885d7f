"""``pmsched import``: other formats as planning workbooks."""

from collections import defaultdict
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import plain, say, say_list, say_table, warn
from scheduler.cli.inputs import TIME_FORMATS, SafetyMargin
from scheduler.cli.outputs import check_outputs

if TYPE_CHECKING:
    from scheduler.study.smt2020 import ImportedFab
    from scheduler.study.smt2020.loads import FamilyLoad


def smt2020(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The AutoSched tables of one fab.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT.xlsx", help="A workbook, or a folder for CSV files.")
    ] = Path("fab.xlsx"),
    start: Annotated[
        datetime | None,
        typer.Option(formats=TIME_FORMATS, metavar="TIME", help="Such as 2027-01-04T06:00. Default: the model's own."),
    ] = None,
    period_hours: Annotated[
        float | None,
        typer.Option(metavar="HOURS", help="The length of a period. Default: 1, or 8 if --periods is given."),
    ] = None,
    periods: Annotated[
        int | None,
        typer.Option(metavar="N", help="The number of periods. Default: 336, or 42 if --period-hours is given."),
    ] = None,
    crew_slack: Annotated[
        float, typer.Option(metavar="SHARE", help="People beyond those that a levelled plan needs.")
    ] = 0.15,
    orders: Annotated[
        list[str] | None,
        typer.Option(metavar="FILE", help="An order or WIP file in FOLDER; may be repeated. Default: the model's own."),
    ] = None,
    safety_margin: SafetyMargin = 0.0,
) -> None:
    """Turn a fab of the SMT2020 testbed into a planning workbook.

    Tools, PM rules, routes, lots and breakdowns come from the tables. Crews, prices and PM phases are assumed.
    """
    from scheduler.study.smt2020 import import_fab
    from scheduler.study.smt2020.assumptions import SUMMARY

    check_outputs([output] if output.suffix and not output.is_dir() else [])
    fab = import_fab(
        folder, start=start, period_hours=period_hours, periods=periods, crew_slack=crew_slack, order_files=orders or ()
    )
    replace(fab, problem=fab.problem.replace(safety_margin_hours=safety_margin)).write(output)
    _describe(fab)
    say("\nAssumed, since the testbed does not say:")
    say_list(SUMMARY)
    for warning in fab.warnings:
        warn(warning)
    say()
    say(plain(f"Wrote {output}."))


def _describe(fab: "ImportedFab") -> None:
    from scheduler.study.smt2020.assumptions import crew_name

    problem, files = fab.problem, ", ".join(path.name for path in fab.orders.files)
    starts = 168 * sum(flow.wafers for flow in fab.orders.rates.values())
    say(plain(f"{len(problem.tools):,} tools in {len(fab.loads):,} families; {starts:,.0f} wafers a week ({files})."))
    horizon = f"{problem.periods:,} periods of {problem.period_hours:g} h from {problem.start:%Y-%m-%d %H:%M}"
    say(f"{len(fab.rules):,} PM rules give {fab.task_count:,} tasks in {horizon}.\n")
    crews = {limit.resource: limit.capacity for limit in problem.resources}
    areas: dict[str, list[FamilyLoad]] = defaultdict(list)
    for load in fab.loads:
        areas[load.family.area] += [load] * load.family.tools
    rows = []
    for area, tools in sorted(areas.items()):
        shares = zip(*((tool.busy_share, tool.pm_share, tool.breakdown_share) for tool in tools), strict=True)
        means = [f"{sum(column) / len(tools):.1%}" for column in shares]
        rows.append([area, len(tools), *means, f"{crews.get(crew_name(tools[0].family), 0):g}"])
    say_table(rows, header=["Area", "Tools", "Busy", "In PM", "Broken", "Crew"], right=range(1, 6))
