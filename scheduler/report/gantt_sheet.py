"""The Gantt sheet: tools and chambers down, periods across."""

import math
from itertools import groupby
from typing import Any

from scheduler.model import Evaluation
from scheduler.model.horizon import INSTANT
from scheduler.report.book import Book
from scheduler.report.grid import Grid, write_headers
from scheduler.report.styles import NAVY, RULE, put
from scheduler.report.table import shown
from scheduler.report.tables import loads_by_resource, overloaded
from scheduler.report.timeline import LOOKS, Entry, ToolLanes, columns_of, looks_in, timeline
from scheduler.review import Review

TOOL_LINE = "#9AA4B1"
LABELS = ("tool", "type", "chambers")
HEADER_ROW = 3
PLOT_WIDTH, NARROWEST, WIDEST = 168, 3.3, 28
PAGE_WIDTH = 300
"""Characters that can still be read across an A3 page."""


class GanttSheet:
    def __init__(self, book: Book, evaluation: Evaluation, review: Review | None) -> None:
        problem = evaluation.problem
        self._styles, self._grid = book.styles, Grid.of(problem.horizon, len(problem.tools) + len(problem.tasks))
        grid, rows = self._grid, timeline(evaluation, review, self._grid.hours)
        names = [[r.tool for r in rows], [r.type for r in rows], [n.chambers for r in rows for n in r.lanes]]
        widths = [min(max(12, *(len(name) * 1.1 + 2 for name in column)), 30) for column in names]
        self._width = max(NARROWEST if grid.hours % 24 else 4.3, min(PLOT_WIDTH / grid.columns, WIDEST))
        across = sum(widths) + self._width * grid.columns
        self._sheet = sheet = book.sheet("Gantt", across, pages_wide=math.ceil(across / PAGE_WIDTH))
        self._last_column = len(LABELS) + grid.columns - 1
        for c, width in enumerate(widths):
            sheet.set_column(c, c, width)
        sheet.set_column(len(LABELS), self._last_column, self._width)
        put(sheet, 0, 0, "PMs by tool and chamber", self._styles.get("title", font_size=14))
        self._ruled = self._ruled_columns()
        self._legend(rows)
        write_headers(sheet, self._styles, HEADER_ROW - 1, LABELS, grid, self._width)
        last_lane = self._lanes(rows)
        sheet.print_area(0, 0, self._crews(evaluation, last_lane), self._last_column)
        sheet.filter_rows(HEADER_ROW, last_lane, len(LABELS), self._last_column + 1)
        sheet.freeze_panes(HEADER_ROW + 1, len(LABELS))
        sheet.repeat_rows(1, HEADER_ROW)
        sheet.repeat_columns(0, len(LABELS) - 1)

    def _ruled_columns(self) -> set[int]:
        """Those that begin a day, or a week where the days are narrow."""
        days = [start.toordinal() - 1 for start in self._grid.starts]
        units = [day // 7 for day in days] if self._width * 24 / self._grid.hours < 8 else days
        return {c for c, unit in enumerate(units) if c == 0 or unit != units[c - 1]}

    def _legend(self, rows: list[ToolLanes]) -> None:
        parts: list[object] = []
        for look in looks_in(rows).values():
            parts += [self._styles.get(font_color=look.colour), "██ ", self._styles.get("note"), f"{look.label}     "]
        if parts:
            self._sheet.write_rich_string(1, 0, *parts)
        self._sheet.set_row(0, 22)
        self._sheet.set_row(1, 20)

    def _lanes(self, rows: list[ToolLanes]) -> int:
        """Every lane names its tool, so that filters work; a line parts one tool from the next."""
        r = HEADER_ROW
        for tool in rows:
            for number, lane in enumerate(tool.lanes):
                r += 1
                edge: dict[str, Any] = {"top": int(not number), "top_color": TOOL_LINE, "valign": "vcenter"}
                self._sheet.set_row(r, 17, self._styles.get("plain", "text", 0, **edge))
                name = self._styles.get("note" if number else "plain", "text", 0, bold=not number, **edge)
                for c, text in enumerate((tool.tool, tool.type, lane.chambers)):
                    put(self._sheet, r, c, text, self._styles.get("note", "text", 0, **edge) if c else name)
                ruled = self._styles.get("plain", "text", 0, left=1, left_color=RULE, **edge)
                for column in self._ruled:
                    self._sheet.write_blank(r, len(LABELS) + column, None, ruled)
                for entry in lane.entries:
                    self._entry(r, entry, not number)
        return r

    def _entry(self, row: int, entry: Entry, first_lane: bool) -> None:
        hours, cells = self._grid.hours, dict.fromkeys(self._window_columns(entry), "window")
        if entry.due is not None and (due := columns_of(entry.due, entry.due, hours).start) in cells:
            cells[due] = "due"
        painted = {column: piece.look for piece in entry.pieces for column in columns_of(piece.begin, piece.end, hours)}
        cells |= painted
        labelled = min(painted or cells)
        if not painted and entry.look == "broken":
            cells[labelled] = "broken"
        for column, look in cells.items():
            opens = column == labelled and bool(painted)
            style = self._styles.get(
                bg_color=LOOKS[look].colour,
                font_size=9,
                italic=not painted,
                valign="vcenter",
                top=1,
                top_color=TOOL_LINE if first_lane else "#FFFFFF",
                left=int(opens or (column in self._ruled and column not in painted)),
                left_color=NAVY if opens else RULE,
            )
            put(self._sheet, row, len(LABELS) + column, self._label(entry) if column == labelled else None, style)

    def _window_columns(self, entry: Entry) -> range:
        """The columns in which the entry may start, or else the one that holds its window."""
        if entry.window is None:
            return range(0)
        first, last = (edge / self._grid.hours for edge in entry.window)
        stop = min(math.floor(last + INSTANT / self._grid.hours), self._grid.columns - 1) + 1
        return range(min(math.ceil(first - INSTANT), stop - 1), stop)

    def _label(self, entry: Entry) -> str:
        """A wide column has room for the task's number."""
        longer = f"{entry.label}  {', '.join(entry.tasks)}".strip()
        return longer if len(longer) <= self._width * 1.1 else entry.label

    def _crews(self, evaluation: Evaluation, last_lane: int) -> int:
        """Under the tools, the most that each column takes of each resource."""
        r = last_lane + 1
        for resource, loads in loads_by_resource(evaluation).items():
            r += 1
            unit = "labour hours" if loads[0].counted_in == "hours" else "most in use"
            put(self._sheet, r, 0, resource, self._styles.get(bold=True))
            put(self._sheet, r, 2, unit, self._styles.get("note"))
            for column, same in groupby(loads, lambda load: load.period // self._grid.step):
                peak = max(same, key=lambda load: (overloaded(load), load.used, load.capacity or 0))
                limit = f'" of {shown(peak.capacity)}"' if peak.capacity is not None and self._width >= 9 else ""
                look = "alert" if overloaded(peak) else "plain"
                style = self._styles.get(look, num_format=f"General{limit}", align="center", font_size=9)
                put(self._sheet, r, len(LABELS) + column, round(peak.used, 2), style)
        return r
