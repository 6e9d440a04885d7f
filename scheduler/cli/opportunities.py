"""``pmsched opportunities``: when the tools of a line can stop for nothing, and which PMs fit."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scheduler.cli.console import plain, say, say_table, warn
from scheduler.cli.outputs import check_outputs, write_json

if TYPE_CHECKING:
    from scheduler.model import Problem
    from scheduler.windows.lines.rows import LineOpportunity


def opportunities(
    source: Annotated[Path, typer.Argument(metavar="INPUT", help="A workbook, or a folder of CSV files.")],
    json: Annotated[Path | None, typer.Option("--json", metavar="OUT.json", help="Also write the list here.")] = None,
) -> None:
    """List how long each tool of a line can stop without losing output, from when, and which PMs fit.

    Lines are described in the buffers sheet, and tools that are down now in the outages sheet. In a passive
    opportunity the tool stands still anyway. In an active one the buffers hide its stop, and only one tool of a line
    can use that. pmsched plan charges no lost production for either.
    """
    from scheduler.sheets.declarations.lines import opportunities_in
    from scheduler.sheets.reader import load

    check_outputs([json], inputs=[source])
    data = load(source)
    for doubt in data.warnings:
        warn(doubt)
    problem = data.problem
    found = [_entry(problem, row) for row in opportunities_in(problem, data.rows).opportunities]
    lines: dict[str, dict[str, None]] = {}
    for row in data.rows["buffers"]:
        lines.setdefault(row["line"], {}).update(dict.fromkeys([row["from_tool"], row["to_tool"]]))
    if json:
        described = [{"line": line, "tools": list(tools)} for line, tools in lines.items()]
        write_json(json, {"format_version": 1, "start": problem.start, "lines": described, "opportunities": found})

    if not lines:
        say(f"{plain(source)} describes no line. List the buffers between its tools in a sheet called buffers.")
    for line, tools in lines.items():
        say(f"Line {plain(line)}")
        rows = [row for tool in tools for row in _rows(tool, [entry for entry in found if entry["tool"] == tool])]
        say_table(rows, header=("tool", "kind", "from", "hours", "PMs that fit", "why"), right=[3])
        say()
    if any(entry["kind"] == "active" for entry in found):
        say("Of a line's active opportunities, only one can be used. Each PM is judged by itself.")
    if {tool for tools in lines.values() for tool in tools} - {entry["tool"] for entry in found}:
        say("To accept a small loss in return for longer stops, give an allowed_loss in the lines sheet.")


def _entry(problem: "Problem", opportunity: "LineOpportunity") -> dict[str, Any]:
    from scheduler.windows.lines.opportunities import fitting_tasks

    fits = [vars(fit) for fit in fitting_tasks(problem, opportunity)]
    return {
        **{name: getattr(opportunity, name) for name in ("line", "tool", "kind", "start", "end")},
        "hours": (opportunity.end - opportunity.start).total_seconds() / 3600,
        "reason": opportunity.reason,
        "fits": [fit for fit in fits if not fit["hours_over"]],
        "partly_fits": [fit for fit in fits if fit["hours_over"]],
    }


def _rows(tool: str, entries: list[dict[str, Any]]) -> Iterator[tuple[str, ...]]:
    if not entries:
        yield tool, "none", "", "0.00", "", "any stop loses output"
    for entry in entries:
        whole = [fit["task"] for fit in entry["fits"]]
        partly = [f"{fit['task']} ({round(fit['hours_over'], 2):g} h over)" for fit in entry["partly_fits"]]
        when, hours = f"{entry['start']:%a %d %b %H:%M}", f"{entry['hours']:.2f}"
        yield tool, entry["kind"], when, hours, ", ".join(whole + partly) or "none", entry["reason"]
