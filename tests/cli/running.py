"""Runs the command on small inputs, in the current folder."""

import json
from pathlib import Path

from typer.testing import CliRunner

from scheduler.cli.app import app
from scheduler.sheets.writer import write_input
from tests.review.cases import at, problem, task


def pmsched(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def saved(case, name="week.xlsx"):
    write_input(Path(name), case)
    return name


def read_json(name="out.json"):
    return json.loads(Path(name).read_text(encoding="utf-8"))


def starts(name="out.json"):
    return {row["task"]: row["start"] for row in read_json(name)["tasks"]}


def files_here():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def easy(**planned):
    """Both PMs are due at hour 16 and need the one technician, so T goes 8 hours early: the loss is 2 x 800 + 8."""
    hours = {name: at(start) for name, start in planned.items()}
    return problem(
        [
            task("T", "A", 0, 32, due=at(16), planned=hours.get("T")),
            task("U", "B", 16, 24, due=at(16), planned=hours.get("U")),
        ]
    )


def crowded():
    """Two PMs must start at once, and there is one technician."""
    return problem([task("T", "A", 0, 0), task("U", "B", 0, 0)])
