"""Periods as the columns of a sheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby
from typing import Any

import numpy as np
from xlsxwriter.worksheet import Worksheet

from scheduler.model.horizon import Horizon
from scheduler.report.styles import NAVY, Styles, put

MOST_COLUMNS, MOST_CELLS = 2_000, 1_000_000
FEWEST_COLUMNS = 50
WEEKEND = "#5B7393"


@dataclass(frozen=True)
class Grid:
    """A column for each ``step`` periods."""

    horizon: Horizon
    step: int

    @classmethod
    def of(cls, horizon: Horizon, rows: int) -> "Grid":
        """A column for each period, unless the sheet would be too large to open."""
        most = max(min(MOST_COLUMNS, MOST_CELLS // max(rows, 1)), FEWEST_COLUMNS)
        return cls(horizon, math.ceil(horizon.periods / most))

    @property
    def columns(self) -> int:
        return math.ceil(self.horizon.periods / self.step)

    @property
    def hours(self) -> float:
        return self.horizon.period_hours * self.step

    @property
    def starts(self) -> list[datetime]:
        return [self.horizon.period_start(period) for period in range(0, self.horizon.periods, self.step)]

    def note(self) -> str:
        return f"{self.step} periods a column" if self.step > 1 else ""

    def means(self, by_period: np.ndarray) -> np.ndarray:
        firsts = np.arange(0, self.horizon.periods, self.step)
        return np.add.reduceat(by_period, firsts, axis=-1) / np.diff(firsts, append=self.horizon.periods)

    def peaks(self, by_period: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(by_period, np.arange(0, self.horizon.periods, self.step), axis=-1)


def write_headers(sheet: Worksheet, styles: Styles, row: int, labels: Sequence[str], grid: Grid, width: float) -> None:
    """Two header rows of real dates, after the ``labels``: hours under days, or days under months."""

    def header(r: int, first: int, span: int, time: datetime, code: str, weekends: bool) -> None:
        colour = WEEKEND if weekends and time.weekday() > 4 else NAVY
        edge: dict[str, Any] = {
            "align": "center",
            "left": 1,
            "left_color": "#FFFFFF",
            "text_wrap": False,
            "shrink": True,
        }
        style = styles.get("header", num_format=code, bg_color=colour, bold=r == row, **edge)
        if span > 1:
            sheet.merge_range(r, first, r, first + span - 1, "", style)
        put(sheet, r, first, time, style)

    for c, label in enumerate(labels):
        put(sheet, row, c, grid.note() if c == 0 else None, styles.get("header", text_wrap=False, bold=False))
        put(sheet, row + 1, c, label, styles.get("header"))
    by_day, column = grid.hours < 24, len(labels)
    if by_day:
        lower = "hh:mm" if width >= 6 else "hh"
    else:
        lower = "ddd d, hh:mm" if width >= 14 else "ddd d" if width >= 7 else "d"
    for _, same in groupby(grid.starts, lambda time: time.date() if by_day else (time.year, time.month)):
        times = list(same)
        roomy = len(times) * width >= 11
        upper = ("ddd d mmm" if roomy else "d") if by_day else ("mmm yyyy" if roomy else "mmm")
        header(row, column, len(times), times[0], upper, weekends=by_day)
        for time in times:
            header(row + 1, column, 1, time, lower, weekends=True)
            column += 1
