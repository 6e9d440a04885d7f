"""``pmsched now``."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from scheduler.cli.console import plain, say, say_table
from scheduler.cli.inputs import TIME_FORMATS, Json
from scheduler.cli.outputs import check_outputs, write_json

MOST_WAITING = 10


def now(
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="An output of pmsched plan.", readable=False)],
    wip: Annotated[
        Path, typer.Argument(metavar="WIP", help="A CSV file, or a workbook with a sheet wip.", readable=False)
    ],
    at: Annotated[
        datetime | None,
        typer.Option(formats=TIME_FORMATS, metavar="TIME", help="Such as 2027-01-04T06:00. Default: this minute."),
    ] = None,
    json: Json = None,
) -> None:
    """Say which PMs to start now, given the wafers that wait.

    WIP has a row for each queue, with the columns queue and wafers. A row with a tool gives its state (free, busy, pm
    or down), the wafers that wait for it alone, and in done the tasks that it has had. A tool with no row is free.
    """
    from scheduler import what_to_start
    from scheduler.model.horizon import clock
    from scheduler.model.words import counted

    check_outputs([json], [plan, wip])
    at = at or datetime.now().replace(second=0, microsecond=0)
    calls = what_to_start(plan, wip, at=at)
    starts, waits = ([call for call in calls if call.start is start] for start in (True, False))
    if json:
        write_json(json, {"format_version": 1, "at": at, "calls": calls})
    say(f"{clock(at)}: " + (f"start {counted(len(starts), 'job')}, as crews are free." if starts else "start nothing."))
    for heading, own in (("", starts), (f"\nWaiting for a lull: {len(waits):,}.", waits[:MOST_WAITING])):
        if own:
            say(heading)
            rows = [(c.tool, " + ".join(c.pms), ", ".join(c.tasks), clock(c.until), c.why) for c in own]
            say_table(rows, header=("tool", "PM", "task", "at the latest", "why"))
    if len(waits) > MOST_WAITING:
        say(f"  ... and {len(waits) - MOST_WAITING:,} more")
    if json:
        say(f"Wrote {plain(json)}")
