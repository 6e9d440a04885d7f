"""The arguments that commands share, and the reading of the input of ``plan`` and ``check``."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scheduler.cli.console import plain
from scheduler.cli.guard import fail

TIME_FORMATS = ["%Y-%m-%d", "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S"]

Input = Annotated[Path, typer.Argument(metavar="INPUT", help="A workbook, or a folder of CSV files.", readable=False)]
SafetyMargin = Annotated[
    float, typer.Option(min=0, metavar="HOURS", help="Room for overruns before each deadline. Default: none.")
]
Json = Annotated[
    Path | None, typer.Option("--json", metavar="OUT.json", help="Write the result as JSON.", readable=False)
]


if TYPE_CHECKING:
    from scheduler.model import Problem


def read_input(source: Path, command: str) -> "Problem":
    """Reads the problem. A plan that is given in its place gets the command that its user must have meant."""
    from scheduler import InputError, read

    try:
        with warnings.catch_warnings(record=True) as doubts:
            return read(source)
    except InputError as error:
        if any(fault.cell is None for fault in error.faults) and _is_a_plan(source):
            doubts.clear()
            name = plain(source)
            fail(f"{name}: This is a plan, not an input. To go on from it: pmsched {command} INPUT --from {name}")
        raise
    finally:
        for doubt in doubts:
            warnings.showwarning(doubt.message, doubt.category, doubt.filename, doubt.lineno)


def _is_a_plan(path: Path) -> bool:
    from scheduler.model import InputError
    from scheduler.replanning.reading import read_earlier

    try:
        with warnings.catch_warnings(action="ignore"):
            return path.is_file() and read_earlier(path).start is not None
    except (InputError, OSError):
        return False
