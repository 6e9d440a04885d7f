"""Periods as the columns of a sheet."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import groupby, pairwise

import numpy as np

from scheduler.model.horizon import Horizon
from scheduler.report.sheet import Sheet
from scheduler.report.styles import NAVY, Styles

MOST_COLUMNS, MOST_CELLS = 2_000, 1_000_000
FEWEST_COLUMNS = 50
WEEKEND = "#5B7393"
MONTHS = ((80, "mmm yyyy"), (0, "mmm"))
DAYS = ((80, "ddd d mmm"), (50, "ddd d"), (0, "d"))
DAYS_UNDER_MONTHS = ((100, "ddd d, hh:mm"), (50, "ddd d"), (0, "d"))
HOURS = ((45, "hh:mm"), (0, "hh"))
"""Formats of a heading, each with the pixels that it needs."""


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

    def groups(self, hours: int | None) -> list[range]:
        """The columns that begin in each stretch of so many hours from midnight, or else each by itself."""
        keys = [(time.date(), time.hour // hours) if hours else c for c, time in enumerate(self.starts)]
        firsts = [c for c, key in enumerate(keys) if c == 0 or key != keys[c - 1]]
        return [range(first, stop) for first, stop in pairwise([*firsts, self.columns])]

    def note(self) -> str:
        return f"{self.step} periods a column" if self.step > 1 else ""

    def means(self, by_period: np.ndarray) -> np.ndarray:
        firsts = np.arange(0, self.horizon.periods, self.step)
        return np.add.reduceat(by_period, firsts, axis=-1) / np.diff(firsts, append=self.horizon.periods)

    def peaks(self, by_period: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(by_period, np.arange(0, self.horizon.periods, self.step), axis=-1)


def write_headers(
    sheet: Sheet, styles: Styles, row: int, labels: Sequence[str], grid: Grid, pixels: int, hours: int | None = None
) -> None:
    """Two header rows of real dates, after the ``labels``: hours under days, or days under months.

    Columns are ``pixels`` wide. With ``hours``, those of so many hours share a heading.
    """

    def header(r: int, columns: range, codes: Sequence[tuple[int, str]], weekends: bool) -> None:
        time, first = starts[columns[0]], len(labels) + columns[0]
        style = styles.get(
            "header",
            num_format=next(code for least, code in codes if len(columns) * pixels >= least),
            bg_color=WEEKEND if weekends and time.weekday() > 4 else NAVY,
            bold=r == row,
            align="left" if hours and r > row else "center",
            left=1,
            left_color="#FFFFFF",
            text_wrap=False,
            shrink=True,
        )
        sheet.put(r, first, time, style, len(columns))

    for c, label in enumerate(labels):
        sheet.put(row, c, grid.note() if c == 0 else None, styles.get("header", text_wrap=False, bold=False))
        sheet.put(row + 1, c, label, styles.get("header"))
    starts, by_day = grid.starts, grid.hours < 24
    for _, same in groupby(
        range(grid.columns), lambda c: starts[c].date() if by_day else starts[c].date().replace(day=1)
    ):
        columns = list(same)
        header(row, range(columns[0], columns[-1] + 1), DAYS if by_day else MONTHS, weekends=by_day)
    for group in grid.groups(hours):
        header(row + 1, group, HOURS if by_day else DAYS_UNDER_MONTHS, weekends=True)
