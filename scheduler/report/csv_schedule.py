"""The schedule as CSV."""

import csv
import io
from datetime import datetime

from scheduler.model import Result
from scheduler.report.table import Cell
from scheduler.report.tables import SCHEDULE_COLUMNS, schedule_table
from scheduler.review import Review

FORMULA_STARTS = ("=", "+", "-", "@", "'")


def schedule_csv(result: Result, review: Review | None) -> str:
    """The same columns for every plan. Without a plan, only their headers."""
    file = io.StringIO()
    writer = csv.writer(file)
    writer.writerow(column.name.replace(" ", "_") for column in SCHEDULE_COLUMNS)
    if result.evaluation:
        writer.writerows(map(_field, row) for row in schedule_table(result.evaluation, review).rows)
    return file.getvalue()


def _field(value: Cell) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe, as does text that begins with one."""
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(FORMULA_STARTS) or value.startswith(("\t", "\r")) else value
    if isinstance(value, datetime):
        return value.isoformat(" ", "seconds")
    return "" if value is None else f"{value:z.12g}"
