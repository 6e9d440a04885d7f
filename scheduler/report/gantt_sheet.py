"""The Gantt sheet: tools and chambers down, periods across."""

import math
from datetime import datetime
from itertools import groupby

from scheduler.model import Evaluation
from scheduler.model.horizon import INSTANT
from scheduler.report.book import Book
from scheduler.report.grid import Grid
from scheduler.report.styles import GREY, NAVY, put
from scheduler.report.table import shown
from scheduler.report.tables import loads_by_resource, overloaded
from scheduler.report.timeline import LOOKS, Entry, ToolLanes, columns_of, looks_in, timeline
from scheduler.report.wording import plan_title
from scheduler.review import Review

LABELS = ("tool", "type", "chambers")
DAY_ROW, HEADER_ROW = 2, 3
PLOT_WIDTH, NARROWEST, WIDEST = 168, 3.3, 28
PAGE_WIDTH = 300
"""Characters that can still be read across an A3 page."""
WEEKEND = "#5B7393"


class GanttSheet:
    def __init__(self, book: Book, evaluation: Evaluation, review: Review | None) -> None:
        problem = evaluation.problem
        self._styles, self._grid = book.styles, Grid.of(problem.horizon, len(problem.tools) + len(problem.tasks))
        grid, rows = self._grid, timeline(evaluation, review, self._grid.hours)
        loads = loads_by_resource(evaluation)
        names = [[*(r.tool for r in rows), *loads], [r.type for r in rows], [n.chambers for r in rows for n in r.lanes]]
        widths = [min(max(11, *(len(name) * 1.1 + 2 for name in column)), 30) for column in names]
        self._width = max(NARROWEST if grid.hours % 24 else 4.3, min(PLOT_WIDTH / grid.columns, WIDEST))
        across = sum(widths) + self._width * grid.columns
        self._sheet = sheet = book.sheet("Gantt", across, pages_wide=math.ceil(across / PAGE_WIDTH))
        self._last_column = len(LABELS) + grid.columns - 1
        for c, width in enumerate(widths):
            sheet.set_column(c, c, width)
        sheet.set_column(len(LABELS), self._last_column, self._width)
        put(sheet, 0, 0, plan_title(problem) + grid.note(), self._styles.get("title", font_size=14))
        self._legend(rows)
        self._headers()
        last_lane = self._lanes(rows)
        sheet.print_area(0, 0, self._crews(evaluation, last_lane), self._last_column)
        sheet.autofilter(HEADER_ROW, 0, last_lane, len(LABELS) - 1)
        sheet.freeze_panes(HEADER_ROW + 1, len(LABELS))
        sheet.repeat_rows(1, HEADER_ROW)
        sheet.repeat_columns(0, len(LABELS) - 1)
        sheet.hide_gridlines(0)

    def _legend(self, rows: list[ToolLanes]) -> None:
        parts: list[object] = []
        for look in looks_in(rows).values():
            parts += [self._styles.get(font_color=look.colour), "██ ", self._styles.get("note"), f"{look.label}     "]
        if parts:
            self._sheet.write_rich_string(1, 0, *parts)
        self._sheet.set_row(0, 22)
        self._sheet.set_row(1, 20)

    def _headers(self) -> None:
        """Hours under days, or days under months."""
        for c, label in enumerate(LABELS):
            put(self._sheet, DAY_ROW, c, None, self._styles.get("header"))
            put(self._sheet, HEADER_ROW, c, label, self._styles.get("header"))
        by_day, wide = self._grid.hours < 24, self._width >= 14
        if by_day:
            lower = "hh:mm" if self._width >= 6 else "hh"
        else:
            lower = "ddd d, hh:mm" if wide else "ddd d" if self._width >= 7 else "d"
        column = len(LABELS)
        for _, same in groupby(self._grid.starts, lambda time: time.date() if by_day else (time.year, time.month)):
            times = list(same)
            roomy = len(times) * self._width >= 11
            upper = ("ddd d mmm" if roomy else "d") if by_day else ("mmm yyyy" if roomy else "m")
            self._header(DAY_ROW, column, len(times), times[0], upper, shade=by_day)
            for time in times:
                self._header(HEADER_ROW, column, 1, time, lower, shade=True)
                column += 1

    def _header(self, row: int, column: int, span: int, time: datetime, code: str, shade: bool) -> None:
        colour = WEEKEND if shade and time.weekday() > 4 else NAVY
        edge = {"left": 1, "left_color": "#FFFFFF", "text_wrap": False, "shrink": True}
        style = self._styles.get("header", num_format=code, bg_color=colour, bold=row == DAY_ROW, **edge)
        if span > 1:
            self._sheet.merge_range(row, column, row, column + span - 1, "", style)
        put(self._sheet, row, column, time, style)

    def _lanes(self, rows: list[ToolLanes]) -> int:
        """Every lane names its tool, so that filters work; a line parts one tool from the next."""
        r = HEADER_ROW
        for tool in rows:
            for number, lane in enumerate(tool.lanes):
                r += 1
                edge = {"top": int(not number), "top_color": GREY, "valign": "vcenter"}
                self._sheet.set_row(r, 17, self._styles.get("plain", "text", 0, **edge))
                name = self._styles.get("note" if number else "plain", "text", 0, bold=not number, **edge)
                for c, text in enumerate((tool.tool, tool.type, lane.chambers)):
                    put(self._sheet, r, c, text, self._styles.get("note", "text", 0, **edge) if c else name)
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
            style = self._styles.get(
                bg_color=LOOKS[look].colour,
                font_size=9,
                italic=not painted,
                valign="vcenter",
                top=1,
                top_color=GREY if first_lane else "#FFFFFF",
                left=int(column == labelled and bool(painted)),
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
        return f"{entry.label}  {', '.join(entry.tasks)}".strip() if self._width >= 20 else entry.label

    def _crews(self, evaluation: Evaluation, last_lane: int) -> int:
        """Under the tools, the most that each column takes of each resource."""
        r = last_lane + 1
        for resource, loads in loads_by_resource(evaluation).items():
            r += 1
            unit = "labour hours" if loads[0].counted_in == "hours" else "most in use"
            put(self._sheet, r, 0, resource, self._styles.get(bold=True))
            put(self._sheet, r, 1, unit, self._styles.get("note"))
            for column, same in groupby(loads, lambda load: load.period // self._grid.step):
                peak = max(same, key=lambda load: (overloaded(load), load.used, load.capacity or 0))
                limit = f'" of {shown(peak.capacity)}"' if peak.capacity is not None and self._width >= 9 else ""
                look = "alert" if overloaded(peak) else "plain"
                style = self._styles.get(look, num_format=f"General{limit}", align="center", font_size=9)
                put(self._sheet, r, len(LABELS) + column, round(peak.used, 2), style)
        return r
