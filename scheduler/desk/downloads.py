"""The files that the desk hands out. Each is written by the public API, into a folder that is gone afterwards."""

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import scheduler
from scheduler.desk.draft import Draft
from scheduler.desk.next_week import NextWeek
from scheduler.report.week import week_json, week_workbook


class Download(NamedTuple):
    """``write`` makes a file, or a folder that is then zipped, whose name is the input's with this ``ending``."""

    label: str
    ending: str
    write: Callable[[Path], object]


def of_plan(draft: Draft) -> dict[str, Download]:
    def plan(path: Path) -> None:
        scheduler.write(draft.finished(), path)

    def orders(path: Path) -> None:
        scheduler.write_orders(draft.result, path)

    calendars = Download(
        "A calendar for each person", "-calendars", lambda to: scheduler.write_calendars(draft.finished(), to)
    )
    return {
        "xlsx": Download("Workbook for the crews", "-plan.xlsx", plan),
        "html": Download("Web page that works offline", "-plan.html", plan),
        "ics": Download("Calendar", "-plan.ics", plan),
        **({"calendars": calendars} if draft.problem.people else {}),
        "orders-xlsx": Download("Orders, under your own headers", "-orders.xlsx", orders),
        "orders-csv": Download("Orders, as CSV", "-orders.csv", orders),
        "csv": Download("Schedule, as CSV", "-plan.csv", plan),
        "json": Download("Result, as JSON", "-plan.json", plan),
        "mps": Download("Model, for another solver", ".mps", lambda to: scheduler.export_model(draft.problem, to)),
    }


def of_roll(week: NextWeek) -> dict[str, Download]:
    return {
        "week-xlsx": Download(
            "Account of the week", "-week.xlsx", lambda to: to.write_bytes(week_workbook(week.rolled))
        ),
        "week-json": Download("Account, as JSON", "-week.json", lambda to: to.write_bytes(week_json(week.rolled))),
    }


def made(download: Download, stem: str) -> tuple[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="pmsched-") as folder:
        download.write(path := Path(folder, stem + download.ending))
        return packed(path)


def packed(path: Path) -> tuple[str, bytes]:
    """The name and the content of a file, or of a folder as a zip file."""
    if not path.is_dir():
        return path.name, path.read_bytes()
    with tempfile.TemporaryDirectory(prefix="pmsched-") as folder:
        return packed(Path(shutil.make_archive(str(Path(folder, path.name)), "zip", path)))
