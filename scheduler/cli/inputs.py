"""The arguments that commands share, and the reading of the input."""

import contextlib
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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


def file_option(flags: str, metavar: str, help: str) -> Any:
    return typer.Option(*flags.split(), metavar=metavar, help=help, readable=False)


def check_suffix(path: Path | None, flag: str, *suffixes: str) -> None:
    from scheduler.sheets.formats.files import is_stream

    if path and path.suffix.lower() not in suffixes and not is_stream(path):
        fail(f"The name after {flag} must end in {' or '.join(suffixes)}, and '{plain(path)}' does not.")


def parsed_start(text: str | None) -> datetime | None:
    if text is None:
        return None
    try:
        return datetime.now() if text.strip().lower() == "now" else datetime.fromisoformat(text.strip())
    except ValueError:
        fail(f"--start must be a time such as 2027-01-05T14:00, a date, or now, not '{plain(text)}'.")


def read_input(source: Path, command: str) -> "Problem":
    from scheduler import read

    with refusing_plans(source, command):
        return read(source)


@contextlib.contextmanager
def refusing_plans(source: Path, command: str) -> Iterator[None]:
    """A plan that is read in the place of the input gets the command that its user must have meant."""
    from scheduler import InputError

    try:
        with warnings.catch_warnings(record=True) as doubts:
            yield
    except InputError as error:
        from scheduler.replanning.reading import is_a_plan

        if is_a_plan(source, error):
            doubts.clear()
            name = plain(source)
            fail(f"{name}: This is a plan, not an input. To go on from it: pmsched {command} INPUT --from {name}")
        raise
    finally:
        for doubt in doubts:
            warnings.showwarning(doubt.message, doubt.category, doubt.filename, doubt.lineno)
