"""The sizes that make a Gantt sheet fill its paper."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scheduler.report.book import printable_points
from scheduler.report.grid import Grid
from scheduler.report.timeline import ToolLanes

PLOT_PIXELS, WIDEST_PIXELS, NUMBER_PIXELS = 1260, 240, 28
PAGE_PIXELS = 2500
"""What can still be read across an A3 page."""
LOWEST_LANE, TALLEST_LANE, HEAD_POINTS, CREW_POINTS = 17, 38, 72, 15
LETTER_PIXELS = 0.6
"""About the width of a letter, for each point of its size."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Widths are in pixels and heights in points. Columns too narrow for a number share one for ``heading_hours``."""

    label_pixels: Sequence[int]
    column_pixels: int
    heading_hours: int | None
    lane_points: int
    font_size: int
    characters: float
    pages_wide: int

    @property
    def letters(self) -> float:
        """How many fit across a column."""
        return self.column_pixels / (LETTER_PIXELS * self.font_size)

    @property
    def lines(self) -> int:
        """How many fit in a lane."""
        return int(self.lane_points / (1.3 * self.font_size))


def lay_out(grid: Grid, tools: Sequence[ToolLanes], crew_rows: int) -> Layout:
    """As wide as a page if that stays legible, and with lanes tall enough to fill one."""
    lanes = [lane.chambers for tool in tools for lane in tool.lanes]
    names = [[tool.tool for tool in tools], [tool.type for tool in tools], lanes]
    labels = [min(max(90, *(8 * len(name) + 18 for name in column)), 215) for column in names]
    narrowest = max(round(12 * grid.hours), 4) if grid.hours <= 2 else NUMBER_PIXELS if grid.hours % 24 else 35
    column = max(narrowest, min(PLOT_PIXELS // grid.columns, WIDEST_PIXELS))
    shared = (hours for hours in (1, 2, 3, 6, 12) if hours / grid.hours * column >= NUMBER_PIXELS)
    across = sum(labels) + column * grid.columns
    pages = math.ceil(across / PAGE_PIXELS)
    paper_width, paper_height = printable_points(across / 7)
    scale = min(paper_width / (0.75 * (sum(labels) + column * grid.columns / pages)), 1)
    room = 0.94 * paper_height / scale - HEAD_POINTS - CREW_POINTS * (crew_rows + 1)
    lane = max(LOWEST_LANE, int(min(room / len(lanes), TALLEST_LANE)))
    return Layout(
        label_pixels=labels,
        column_pixels=column,
        heading_hours=next(shared) if column < NUMBER_PIXELS else None,
        lane_points=lane,
        font_size=max(9, int(min(9 / scale, lane / 1.8))),
        characters=across / 7,
        pages_wide=pages,
    )
