"""Periods as the columns of a sheet."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from scheduler.model.horizon import Horizon

MOST_COLUMNS, MOST_CELLS = 2_000, 1_000_000
FEWEST_COLUMNS = 50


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
        return f" ({self.step} periods a column)" if self.step > 1 else ""

    def means(self, by_period: np.ndarray) -> np.ndarray:
        firsts = np.arange(0, self.horizon.periods, self.step)
        return np.add.reduceat(by_period, firsts, axis=-1) / np.diff(firsts, append=self.horizon.periods)

    def peaks(self, by_period: np.ndarray) -> np.ndarray:
        return np.maximum.reduceat(by_period, np.arange(0, self.horizon.periods, self.step), axis=-1)
