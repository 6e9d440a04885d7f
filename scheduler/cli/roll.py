"""``pmsched roll``."""

import os
import shlex
import subprocess
from collections import Counter
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import MAX_LISTED, plain, say, say_list, say_table, warn
from scheduler.cli.inputs import Input, Json, check_suffix, file_option, parsed_start, refusing_plans
from scheduler.cli.outputs import check_outputs, save_work

if TYPE_CHECKING:
    from scheduler.model.week import Rolled


def roll(
    source: Input,
    earlier: Annotated[Path, file_option("--from", "PLAN", "The plan that was worked to, with what is ticked off.")],
    start: Annotated[
        str, typer.Option(metavar="TIME", help="When the next input begins: 2027-01-11T06:00, a day, or now.")
    ],
    output: Annotated[
        Path | None, file_option("-o --output", "NEXT", "The next input.  [default: INPUT, named after the new start]")
    ] = None,
    actuals: Annotated[
        list[Path] | None, file_option("--actuals", "EXPORT", "Fresh orders, readings or WIP. It may be repeated.")
    ] = None,
    report: Annotated[Path | None, file_option("--report", "OUT.xlsx", "Write how well the plan was kept.")] = None,
    json: Json = None,
) -> None:
    """Write the next input from this one and what happened.

    Finished work goes into history, running work keeps its hours, counters and WIP move on, and dated rows that are
    over drop out. What is neither ticked off nor in an export is taken to have gone as planned, and is listed.
    """
    from scheduler.report.week import week_json, week_workbook
    from scheduler.rolling.next_input import Turn
    from scheduler.sheets.revision.saving import check_next, default_next, doubts_on_reading

    check_suffix(report, "--report", ".xlsx")
    inputs = [source, earlier, *(actuals or ())]
    with refusing_plans(source, "roll"):
        turn = Turn(source, earlier, _start(start), actuals or ())
    output = output or default_next(source, turn.rolled.problem.start)
    check_next(output, inputs)
    check_outputs([report, json, None if output.is_dir() else output], [*inputs, output if output.is_dir() else None])
    revision = turn.revision(output)
    for text in (*turn.rolled.warnings, *revision.losses, *revision.set_aside_older()):
        warn(text)
    rolled = replace(turn.rolled, warnings=(*turn.rolled.warnings, *revision.losses))
    accounts = {path: make(rolled) for path, make in ((report, week_workbook), (json, week_json)) if path}
    save_work(revision.contents | accounts, revision.folder)
    _show(rolled, in_full=not accounts)
    for text in doubts_on_reading(output, rolled.problem):
        warn(text)
    say(plain("Wrote " + ", ".join(map(str, [output, *accounts]))))
    words = ["pmsched", "plan", str(output), "--from", str(earlier)]
    say(plain("Next: " + (subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words))))


def _start(text: str) -> date:
    """A bare day stays one, and now is to the minute."""
    from scheduler.api import start_from

    now = parsed_start(text)
    return now.replace(second=0, microsecond=0) if now and text.strip().lower() == "now" else start_from(text.strip())


def _show(rolled: "Rolled", in_full: bool) -> None:
    from scheduler.model.words import counted
    from scheduler.report.table import shown
    from scheduler.report.week import compliance_text, late_table, suggestions, week_title

    outcomes = ", ".join(f"{n:,} {word}" for word, n in Counter(own.outcome for own in rolled.outcomes).items())
    say(f"{week_title(rolled)}: {outcomes or 'no PM'}.")
    say(compliance_text(rolled.compliance))
    if timed := [own for own in rolled.outcomes if own.actual_hours is not None and own.planned_hours]:
        actual, planned = (sum(getattr(own, name) for own in timed) for name in ("actual_hours", "planned_hours"))
        say(f"{counted(len(timed), 'PM')} with actual times took {actual:,.1f} h, against {planned:,.1f} h planned.")
    if missed := [own.task for own in rolled.outcomes if own.outcome == "missed"]:
        say("\nMissed, and still to do:")
        say_list(missed, most=len(missed) if in_full else MAX_LISTED)
    if (late := late_table(rolled)).rows:
        say("\nLate PMs:")
        rows = [[shown(cell, own.kind) for cell, own in zip(row, late.columns, strict=True)] for row in late.rows]
        say_table(rows, header=[column.name for column in late.columns], right=[3])
    for heading, points in (("Durations", suggestions(rolled)), ("Assumed", rolled.assumptions)):
        if points:
            say(f"\n{heading}:")
            say_list(points, most=len(points) if in_full else MAX_LISTED)
    if rolled.dropped:
        say(
            "\nOver, and left out: " + ", ".join(f"{counted(n, 'row')} of {s}" for s, n in rolled.dropped.items()) + "."
        )
    say()
