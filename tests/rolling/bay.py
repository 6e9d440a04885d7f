"""A small synthetic bay as the sheets of an input, and ways to save, plan and tick it off."""

from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

import scheduler

START = datetime(2027, 1, 4, 6)
WEEK = timedelta(days=7)


def at(days=0, hours=0):
    return START + timedelta(days=days, hours=hours)


def sheets(start=START, **more):
    """Two etchers of 10 wafers an hour, planned for two weeks in periods of 6 hours."""
    return {
        "settings": {"start": start, "period_hours": 6, "periods": 56},
        "tools": [{"tool": name, "type": "Etch", "rate": 10} for name in ("E1", "E2")],
        "pms": [
            {"type": "Etch", "pm": "Clean", "duration_hours": 6, "technicians": 1},
            {"type": "Etch", "pm": "Rebuild", "duration_hours": 30, "technicians": 1},
        ],
        "resources": [{"resource": "technicians", "capacity": 2}],
        **more,
    }


def order(name, tool="E1", pm="Clean", *, day, **more):
    """A task that can only start on the morning of one day."""
    return {"task": name, "tool": tool, "pm": pm, "earliest": at(day), "latest": at(day), **more}


def cleans(every="10 d", **history):
    rule = {"type": "Etch", "pm": "Clean", "every": every, "tolerance": "10%"}
    rows = [{"tool": "E1", "pm": "Clean", "last_done": at(-8), **history}]
    return {"rules": [{**rule, "tools": "E1"}], "history": rows}


def workbook(given):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in given.items():
        page = book.create_sheet(name)
        rows = [{"setting": key, "value": value} for key, value in rows.items()] if name == "settings" else rows
        page.append(header := list(dict.fromkeys(key for row in rows for key in row)))
        for row in rows:
            page.append([row.get(key) for key in header])
        for cell in (cell for row in page.rows for cell in row if cell.data_type == "f"):
            cell.data_type = "s"
    return book


def saved(given, name="week.xlsx"):
    workbook(given).save(name)
    return Path(name)


def planned(source):
    return scheduler.plan(source if isinstance(source, scheduler.Problem) else scheduler.read(source), solver="highs")


def ticked(result, ticks):
    """The tasks frame, with some cells of some tasks filled in."""
    frame = result.to_frames()["tasks"].reset_index().astype(object)
    for name, cells in ticks.items():
        for column, value in cells.items():
            frame.loc[frame["task"] == name, column] = value
    return frame


def fill_in(path, sheet, cells_for):
    """Types into a plan what ``cells_for`` gives for each row, by header."""
    book = openpyxl.load_workbook(path)
    header, *rows = book[sheet].rows
    names = [cell.value.replace(" ", "_") for cell in header]
    for row in rows:
        for name, value in cells_for(dict(zip(names, (cell.value for cell in row), strict=True))).items():
            row[names.index(name)].value = value
    book.save(path)


def windows(problem):
    """What is still to do, without its names."""
    return sorted(
        (task.tool, task.pm, task.status, task.remaining_hours or 0)
        + ((task.earliest, task.due, task.latest) if task.status == "open" else ())
        for task in problem.tasks
        if task.status != "done"
    )
