"""The Gantt sheet: tools and chambers down, periods across, sized to fill its paper."""

import math
import textwrap
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from xlsxwriter.format import Format

from scheduler.model import Evaluation, Load
from scheduler.model.horizon import INSTANT
from scheduler.report.book import Book, printable_points
from scheduler.report.grid import Grid, write_headers
from scheduler.report.plan_tables import loads_by_resource, overloaded
from scheduler.report.sheet import Encoded
from scheduler.report.styles import NAVY, RULE, Styles
from scheduler.report.timeline import LOOKS, Entry, ToolLanes, columns_of, looks_in, timeline
from scheduler.review import Review

PLOT_PIXELS, WIDEST_PIXELS, NUMBER_PIXELS = 1260, 240, 28
PAGE_PIXELS = 2500
"""What can still be read across an A3 page."""
LOWEST_LANE, TALLEST_LANE, HEAD_POINTS, CREW_POINTS = 17, 38, 72, 15
USUAL_SIZE, PRINTED_SIZE = 11, 9
LETTER_PIXELS = 0.6
"""About the width of a letter, for each point of its size."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Widths are in pixels and heights in points. Columns too narrow for a number share one for ``heading_hours``.

    ``font_size`` is that of the bars and ``text_size`` that of the rest. Both grow as the print shrinks.
    """

    label_pixels: Sequence[int]
    column_pixels: int
    heading_hours: int | None
    lane_points: int
    font_size: int
    text_size: int
    characters: float
    pages_wide: int
    page_columns: int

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
    a_day = round(24 / grid.hours) if 24 % grid.hours == 0 else 1
    pages = math.ceil(column * grid.columns / (PAGE_PIXELS - sum(labels)))
    page_columns = min(math.ceil(grid.columns / pages / a_day) * a_day, grid.columns)
    paper_width, _ = printable_points((sum(labels) + column * page_columns) / 7)
    size = max(USUAL_SIZE, round(PRINTED_SIZE * 0.75 * (sum(labels) + column * page_columns) / paper_width))
    labels = [round(pixels * size / USUAL_SIZE) for pixels in labels]
    across = sum(labels) + column * page_columns
    paper_width, paper_height = printable_points(across / 7)
    scale = min(paper_width / (0.75 * across), 1)
    room = 0.94 * paper_height / scale - (HEAD_POINTS + CREW_POINTS * (crew_rows + 1)) * size / USUAL_SIZE
    lane = max(LOWEST_LANE, int(1.4 * size), int(min(room / len(lanes), TALLEST_LANE * size / USUAL_SIZE)))
    shared = (hours for hours in (1, 2, 3, 6, 12) if hours / grid.hours * column >= NUMBER_PIXELS)
    return Layout(
        label_pixels=labels,
        column_pixels=column,
        heading_hours=next(shared) if column < NUMBER_PIXELS else None,
        lane_points=lane,
        font_size=max(9, int(min(PRINTED_SIZE / scale, lane / 1.5))),
        text_size=size,
        characters=across / 7,
        pages_wide=math.ceil(grid.columns / page_columns),
        page_columns=page_columns,
    )


TOOL_LINE = "#9AA4B1"
LABELS = ("tool", "type", "chambers")
HEADER_ROW = 3


class GanttSheet:
    def __init__(self, book: Book, evaluation: Evaluation, review: Review | None) -> None:
        problem, loads = evaluation.problem, loads_by_resource(evaluation)
        self._grid = Grid.of(problem.horizon, len(problem.tools) + len(problem.tasks))
        grid, rows = self._grid, timeline(evaluation, review, self._grid.hours)
        self._layout = layout = lay_out(grid, rows, 2 * len(loads))
        self._styles = Styles(book.workbook, font_size=layout.text_size)
        self._sheet = sheet = book.sheet("Gantt", layout.characters, pages_wide=layout.pages_wide)
        last_column = len(LABELS) + grid.columns - 1
        for c, pixels in enumerate(layout.label_pixels):
            sheet.set_column_pixels(c, c, pixels)
        sheet.set_column_pixels(len(LABELS), last_column, layout.column_pixels)
        sheet.put(0, 0, "PMs by tool and chamber", self._styles.get("title", font_size=layout.text_size + 3))
        self._ruled = self._ruled_columns()
        self._bar = cache(self._bar_style)
        self._blank = cache(lambda *key: sheet.encode(None, self._bar(*key)))
        self._legend(rows)
        write_headers(sheet, self._styles, HEADER_ROW - 1, LABELS, grid, layout.column_pixels, layout.heading_hours)
        last_lane = self._lanes(rows)
        sheet.print_area(0, 0, self._crews(loads, last_lane + 1), last_column)
        sheet.filter_rows(HEADER_ROW, last_lane, len(LABELS), last_column + 1)
        sheet.freeze_panes(HEADER_ROW + 1, len(LABELS))
        sheet.repeat_rows(1, HEADER_ROW)
        sheet.repeat_columns(0, len(LABELS) - 1)
        sheet.set_v_pagebreaks(list(self._page_starts()[1:]))

    def _page_starts(self) -> range:
        return range(len(LABELS), len(LABELS) + self._grid.columns, self._layout.page_columns)

    def _ruled_columns(self) -> set[int]:
        """Those that begin a day, or a week where the days are narrow."""
        days = [start.toordinal() - 1 for start in self._grid.starts]
        units = [day // 7 for day in days] if self._layout.column_pixels * 24 / self._grid.hours < 56 else days
        return {c for c, unit in enumerate(units) if c == 0 or unit != units[c - 1]}

    def _legend(self, rows: list[ToolLanes]) -> None:
        parts: list[object] = []
        for look in looks_in(rows).values():
            parts += [self._styles.get(font_color=look.colour), "██ ", self._styles.get("note"), f"{look.label}     "]
        for column in self._page_starts() if self._layout.pages_wide > 1 else [0]:
            if parts:
                self._sheet.write_rich_string(1, column, *parts, self._styles.get())
        for row, lines in enumerate((2, 1.8, 1.4, 1.4)):
            self._sheet.set_row(row, lines * self._layout.text_size)

    def _lanes(self, rows: list[ToolLanes]) -> int:
        """Every lane names its tool, so that filters work; a line parts one tool from the next."""
        r, sheet = HEADER_ROW, self._sheet
        first, further = self._lane_styles(first=True), self._lane_styles(first=False)
        for tool in rows:
            for number, lane in enumerate(tool.lanes):
                r += 1
                plain, name, note, rules = further if number else first
                sheet.set_row(r, self._layout.lane_points, plain)
                labels = map(sheet.encode, (tool.tool, tool.type, lane.chambers), (name, note, note))
                sheet.put_row(r, [*enumerate(labels), *rules])
                for entry in lane.entries:
                    self._entry(r, entry, not number)
        return r

    def _lane_styles(self, *, first: bool) -> tuple[Format, Format, Format, list[tuple[int, Encoded]]]:
        """The formats of a lane, of its tool's name and of its other labels, and its ruled cells."""
        style = partial(self._styles.get, top=int(first), top_color=TOOL_LINE)
        ruled = self._sheet.encode(None, style(left=1, left_color=RULE))
        rules = [(len(LABELS) + column, ruled) for column in self._ruled]
        return style(), style("plain" if first else "note", bold=first), style("note"), rules

    def _entry(self, row: int, entry: Entry, first_lane: bool) -> None:
        """A label that would run off the right edge ends at the entry's last cell instead."""
        hours, missed = self._grid.hours, entry.look == "missed"
        cells = dict.fromkeys(self._window_columns(entry), "missed" if missed else "window")
        if entry.due is not None and not missed and (due := columns_of(entry.due, entry.due, hours).start) in cells:
            cells[due] = "due"
        painted = {column: piece.look for piece in entry.pieces for column in columns_of(piece.begin, piece.end, hours)}
        cells |= painted
        label, first = self._label(entry), min(painted or cells)
        overruns = "\n" not in label and len(label) > (self._grid.columns - first) * self._layout.letters
        labelled = max(painted or cells) if overruns else first
        traits = (bool(painted), overruns, "\n" in label, first_lane)
        edges = {column: RULE for column in self._ruled.intersection(cells) if column not in painted}
        if painted:
            edges[first] = NAVY
        blanks = [(len(LABELS) + c, self._blank(look, edges.get(c), traits)) for c, look in cells.items()]
        self._sheet.put_row(row, blanks)
        self._sheet.put(row, len(LABELS) + labelled, label, self._bar(cells[labelled], edges.get(labelled), traits))

    def _bar_style(self, look: str, left_edge: str | None, traits: tuple[bool, bool, bool, bool]) -> Format:
        painted, overruns, wraps, first_lane = traits
        return self._styles.get(
            bg_color=LOOKS[look].colour,
            font_size=self._layout.font_size,
            italic=not painted,
            align="right" if overruns else "left",
            text_wrap=wraps,
            top=1,
            top_color=TOOL_LINE if first_lane else "#FFFFFF",
            left=int(bool(left_edge)),
            left_color=left_edge or RULE,
        )

    def _window_columns(self, entry: Entry) -> range:
        """The columns in which the entry may start, or else the one that holds its window."""
        if entry.window is None:
            return range(0)
        first, last = (edge / self._grid.hours for edge in entry.window)
        stop = min(math.floor(last + INSTANT / self._grid.hours), self._grid.columns - 1) + 1
        return range(min(math.ceil(first - INSTANT), stop - 1), stop)

    def _label(self, entry: Entry) -> str:
        """A cell that has room also gives the tasks and the hours down, under the name or after it."""
        letters, tasks = int(self._layout.letters), ", ".join(entry.tasks)
        if not tasks or letters < 12:
            return entry.label
        details = [", ".join(filter(None, (tasks, entry.detail))), tasks]
        spare = self._layout.lines - len(textwrap.wrap(entry.label, letters))
        under = (f"{entry.label}\n{text}" for text in details if len(textwrap.wrap(text, letters)) <= spare)
        after = (f"{entry.label}  {text}" for text in details if len(entry.label) + len(text) + 2 <= letters)
        return next(under, None) or next(after, entry.label)

    def _crews(self, by_resource: Mapping[str, Sequence[Load]], r: int) -> int:
        """Under the tools, the most that each heading's time takes of each resource, and the capacity then."""
        groups = self._grid.groups(self._layout.heading_hours)
        group_of = {column: group for group in groups for column in group}
        small: dict[str, Any] = {"num_format": "General", "align": "center", "shrink": True}
        for resource, loads in by_resource.items():
            under: dict[range, list[Load]] = defaultdict(list)
            for load in loads:
                under[group_of[load.period // self._grid.step]].append(load)
            unit = "labour hours" if loads[0].counted_in == "hours" else "most in use"
            self._sheet.put(r + 1, 0, resource, self._styles.get(bold=True))
            self._sheet.put(r + 1, 2, unit, self._styles.get())
            self._sheet.put(r + 2, 2, "capacity", self._styles.get("note"))
            for row in (r + 1, r + 2):
                self._sheet.set_row(row, CREW_POINTS * self._layout.text_size / USUAL_SIZE)
            for group, same in under.items():
                peak = max(same, key=lambda load: (overloaded(load), load.used, load.capacity or 0))
                look = "alert" if overloaded(peak) else "plain"
                capacity = None if peak.capacity is None else round(peak.capacity, 2)
                column, bold = len(LABELS) + group.start, self._styles.get(look, bold=True, **small)
                self._sheet.put(r + 1, column, round(peak.used, 2), bold, len(group))
                self._sheet.put(r + 2, column, capacity, self._styles.get("note", **small), len(group))
            r += 2
        return r
