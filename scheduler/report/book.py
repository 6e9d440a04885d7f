"""Workbooks for people to read and print: sheets that are one table, and pages of text, tables and charts."""

import io
import math
import textwrap
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from functools import lru_cache, partial
from itertools import accumulate, pairwise, starmap
from operator import call

from xlsxwriter import Workbook
from xlsxwriter.format import Format

from scheduler.report.charts import Chart, Range, Series, as_text, draw
from scheduler.report.sheet import Encoded, Sheet, saved
from scheduler.report.styles import Styles
from scheduler.report.table import NUMERIC, Cell, Column, Kind, Precision, Table, precisions, shown

__all__ = ["Book", "Chart", "Column", "Page", "Series", "TableSheet"]

LAST_ROW = 1_048_575
A4, A3 = 9, 8
A4_PORTRAIT_POINTS = (537, 748)
FULLEST_PAGE = 0.96
"""Programs differ a little in how much they get on a page."""
LINE_POINTS, ROW_PIXELS, HEAD_POINTS = 15, 20, 60
TALLEST_ROW, ROWS_A_PAGE = 409, 28
WIDEST_TEXT, WIDEST_PROSE = 40, 64
A4_LANDSCAPE_CHARACTERS = 175
"""The width beyond which a sheet would shrink too far on A4."""
LETTERS_A_CHARACTER = 1.1
"""Excel measures widths in digits, and the letters of a sentence are narrower."""


def printable_points(width: float) -> tuple[int, int]:
    """The width and height inside the margins, on the landscape paper for a ``width`` in characters."""
    return (1133, 748) if width > A4_LANDSCAPE_CHARACTERS else (784, 501)


def encoders(
    sheet: Sheet, styles: Styles, look: str, kinds: Sequence[Kind], digits: Sequence[Precision]
) -> list[Callable[[Cell], Encoded]]:
    """One for each column of a table, for its rows of one look."""
    return [sheet.encoder(partial(styles.of, look, *column)) for column in zip(kinds, digits, strict=True)]


class Book:
    """A workbook in memory. Sheets appear in the order in which they are added."""

    def __init__(self, *, title: str) -> None:
        self._title = title
        self.workbook = Workbook(io.BytesIO(), {"in_memory": True})
        self.workbook.set_properties({"title": title, "author": "pmsched"})
        self.styles = Styles(self.workbook)

    def sheet(self, name: str, width: float, *, landscape: bool = True, pages_wide: int = 1) -> Sheet:
        """An empty sheet, set up to print a ``width`` in characters."""
        sheet = self.workbook.add_worksheet(name, worksheet_class=Sheet)
        sheet.hide_gridlines(2)
        sheet.set_paper(A3 if width > A4_LANDSCAPE_CHARACTERS else A4)
        if landscape:
            sheet.set_landscape()
        sheet.fit_to_pages(pages_wide, 0)
        sheet.set_margins(left=0.4, right=0.4, top=0.7, bottom=0.6)
        sheet.set_header(f"&L&B&A&R{self._title[:100].replace('&', '&&')}")
        sheet.set_footer("&RPage &P of &N")
        sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        return sheet

    def table(
        self,
        name: str,
        columns: Sequence[Column],
        rows: Iterable[Sequence[Cell]],
        *,
        alerts: Collection[int] = (),
        frozen: int = 1,
        printed: int | None = None,
        to_fill: Collection[str] = (),
    ) -> "TableSheet":
        """A sheet with one header row and filters. The first ``frozen`` columns stay in view, and ``printed`` print.

        The columns ``to_fill`` are shaded for the reader to type in.
        """
        return TableSheet(self, name, Table(columns, list(rows), alerts), frozen, printed, to_fill)

    def page(self, name: str, widths: Sequence[float] = (34, 16, 16, 16, 16)) -> "Page":
        """A sheet that is filled from the top down, with columns of these widths."""
        return Page(self, name, widths)

    def keep_off_paper(self, *names: str) -> None:
        """Leaves sheets out when the whole workbook is printed. A file can say that only by an empty print area."""
        for sheet in self.workbook.worksheets():
            if sheet.name in names:
                beyond = min(sheet.last_row + 2, LAST_ROW)
                sheet.print_area(beyond, 0, beyond, 0)

    def finish(self) -> bytes:
        """The .xlsx file."""
        return saved(self.workbook)


class TableSheet:
    """A sheet that is one table."""

    def __init__(
        self, book: Book, name: str, table: Table, frozen: int, printed: int | None, to_fill: Collection[str]
    ) -> None:
        rows = table.rows
        if len(rows) > LAST_ROW:
            rows = [*rows[: LAST_ROW - 1], [f"{len(rows) - LAST_ROW + 1:,} more rows do not fit on a sheet."]]
        digits = precisions(table)
        widths = [_width(column, table.column(c), digits[c]) for c, column in enumerate(table.columns)]
        self.sheet = sheet = book.sheet(name, sum(widths[:printed]))
        self._names, self._count = [column.name for column in table.columns], len(rows)
        for c, (column, width) in enumerate(zip(table.columns, widths, strict=True)):
            sheet.set_column(c, c, width)
            side = {"align": "right", "indent": 2} if column.kind in NUMERIC else {"align": "left", "indent": 0}
            sheet.put(0, c, column.name, book.styles.get("header", "text", 0, **side))
        lines = max(_lines(name, width - 3) for name, width in zip(self._names, widths, strict=True))
        sheet.set_row(0, LINE_POINTS * lines + 6)
        prose = {c: widths[c] for c, column in enumerate(table.columns) if column.kind == "prose"}
        kinds = [column.kind for column in table.columns]
        plain, alert = (encoders(sheet, book.styles, look, kinds, digits) for look in ("row", "alert"))
        for c in (c for c, name in enumerate(self._names) if name in to_fill):
            general = {"num_format": "General"} if kinds[c] in NUMERIC else {}
            plain[c] = alert[c] = sheet.encoder(partial(_entry_style, book.styles, kinds[c], general))
        for r, (row, lines) in enumerate(zip(rows, _even_lines(rows, prose), strict=True)):
            sheet.put_row(r + 1, enumerate(map(call, alert if r in table.alerts else plain, row)))
            sheet.set_row(r + 1, min(LINE_POINTS * lines + 3, TALLEST_ROW))
        if printed:
            sheet.print_area(0, 0, max(len(rows), 1), printed - 1)
        sheet.freeze_panes(1, frozen)
        sheet.autofilter(0, 0, max(len(rows), 1), len(widths) - 1)
        sheet.repeat_rows(0)

    def cells(self, column: str, rows: range | None = None) -> Range:
        """The cells under a heading, for a chart: all, or those of some ``rows``, counted from 0."""
        place, rows = self._names.index(column), rows or range(max(self._count, 1))
        return Range(self.sheet.name, rows.start + 1, place, rows.stop, place)


class Page:
    """A sheet to be read from the top down. ``row`` is the next free row."""

    def __init__(self, book: Book, name: str, widths: Sequence[float]) -> None:
        self._book, self._styles, self._widths = book, book.styles, widths
        landscape = sum(widths) > 125
        self.sheet = book.sheet(name, sum(widths), landscape=landscape)
        self.row = 0
        across, down = printable_points(sum(widths)) if landscape else A4_PORTRAIT_POINTS
        self._page_points = FULLEST_PAGE * down * max(0.75 * sum(7 * width + 5 for width in widths) / across, 1)
        self._points, self._page_title = 0.0, ""
        self._breaks: list[int] = []
        for c, width in enumerate(widths):
            self.sheet.set_column(c, c, width)

    def title(self, text: str) -> None:
        self._line([(text, self._styles.get("title"))], points=28)

    def new_page(self, title: str) -> None:
        """Begins a printed page. If a `boxed_table` runs over, the next page has the title too."""
        self._page_title = title
        self._turn(title)

    @property
    def pages(self) -> float:
        """How many printed pages are filled so far."""
        return len(self._breaks) + self._points / self._page_points

    def gap(self) -> None:
        self._line([(None, self._styles.get())], points=8, stretch=False)

    def heading(self, text: str) -> None:
        self.row += 1
        self._line([(text, self._styles.get("heading"))], points=20)

    def text(self, text: str, look: str = "plain") -> None:
        """A paragraph. The looks are ``plain``, ``note``, and the banners ``good``, ``caution`` and ``bad``."""
        banner = look in ("good", "caution", "bad")
        lines = _lines(text, sum(self._widths) * (0.9 if banner else LETTERS_A_CHARACTER))
        self._line([(text, self._styles.get(look, "prose"))], points=lines * 17 + 12 if banner else lines * 15 + 3)

    def header(self, names: Sequence[str]) -> None:
        """Headings over the `facts` that follow."""
        self._line([(name, self._styles.get("header")) for name in names])

    def facts(self, facts: Iterable[tuple[str, Cell, Kind]]) -> None:
        """A line for each (label, value, kind)."""
        for label, value, kind in facts:
            kind = "prose" if isinstance(value, str) else kind
            decimals = Precision(kind, [value]).of(value) if isinstance(value, int | float) else 0
            style = self._styles.get("row", kind, decimals, align="left", indent=0, bold=True)
            self._line([(label, self._styles.get("row", "prose")), (value, style)])

    def table(
        self,
        columns: Sequence[Column],
        rows: Iterable[Sequence[Cell]],
        *,
        alerts: Collection[int] = (),
        total: bool = False,
    ) -> list[Range]:
        """A table, whose last column takes the rest of the width if it is prose. Gives each column's cells."""
        table, first = Table(columns, list(rows)), self.row + 1
        kinds: list[Kind] = ["prose" if column.kind == "text" else column.kind for column in columns]
        digits, stretch = precisions(table), columns[-1].kind == "prose"
        headers = [self._styles.get("header", kind if kind in NUMERIC else "text") for kind in kinds]
        self._line([(column.name, style) for column, style in zip(columns, headers, strict=True)], stretch=stretch)
        for r, row in enumerate(table.rows):
            look = "total" if total and r == len(table.rows) - 1 else "alert" if r in alerts else "row"
            cells = [(value, self._styles.of(look, kinds[c], digits[c], value)) for c, value in enumerate(row)]
            self._line(cells, stretch=stretch)
        return [Range(self.sheet.name, first, c, self.row - 1 - total, c) for c in range(len(columns))]

    def boxed_table(self, table: Table, *, heading: str = "", spans: Sequence[int] | None = None) -> None:
        """A table of cells with several lines, whose header is repeated on each printed page.

        ``spans`` says how many of the sheet's columns each of the table's takes.
        """
        spans, digits = spans or [1] * len(table.columns), precisions(table)
        kinds: list[Kind] = ["prose" if column.kind == "text" else column.kind for column in table.columns]
        header, widths = [column.name for column in table.columns], self._spanned_widths(spans, LETTERS_A_CHARACTER)
        looks = {}
        for alert, look in enumerate(("box", "alert box")):
            looks[alert] = encoders(self.sheet, self._styles, look, kinds, digits)
            looks[alert][0] = self.sheet.encoder(self._styles.get(look, "prose", bold=True))
        for r, row in enumerate(table.rows):
            points = _height(row, widths) + 3
            if overruns := self._points + points + (0 if r else HEAD_POINTS) > self._page_points:
                self._turn(self._page_title and f"{self._page_title} (continued)")
            if overruns or not r:
                if heading:
                    self._line([(heading, self._styles.get("heading", valign="bottom"))], points=28)
                cells = [self.sheet.encode(name, self._styles.get("header")) for name in header]
                self._spanned(cells, spans, _height(header, self._spanned_widths(spans)))
            self._spanned(map(call, looks[r in table.alerts], row), spans, points)

    def _turn(self, title: str) -> None:
        if self.row:
            self._breaks.append(self.row)
            self.sheet.set_h_pagebreaks(self._breaks)
        self._points = 0.0
        if title:
            self._line([(title, self._styles.get("title", valign="bottom"))], points=36)

    def chart(self, chart: Chart, rows: int = 15) -> None:
        """A chart across the page."""
        pixels = int(sum(width * 7 + 5 for width in self._widths) * 0.98)
        drawn = draw(self._book.workbook, chart, pixels, rows * ROW_PIXELS - 8)
        self.sheet.insert_chart(self.row, 0, drawn, {"y_offset": 6, "description": as_text(chart.title)})
        self.row += rows

    def picture(self, png: bytes, inches: tuple[float, float], description: str) -> None:
        """A picture of some size, scaled to the width of the page."""
        pixels = sum(width * 7 + 5 for width in self._widths) * 0.98
        scale = dict.fromkeys(("x_scale", "y_scale"), pixels / (96 * inches[0]))
        self.gap()
        self.sheet.insert_image(
            self.row, 0, "plot.png", {"image_data": io.BytesIO(png), "description": description, **scale}
        )
        self.row += math.ceil(pixels * inches[1] / inches[0] / ROW_PIXELS)

    def _line(self, cells: Sequence[tuple[Cell, Format]], points: float | None = None, stretch: bool = True) -> None:
        """One row, whose last cell takes the rest of the width if it may ``stretch``."""
        spans = [*[1] * (len(cells) - 1), max(len(self._widths) - len(cells) + 1, 1) if stretch else 1]
        points = points or _height([value for value, _ in cells], self._spanned_widths(spans))
        self._spanned(starmap(self.sheet.encode, cells), spans, points)

    def _spanned_widths(self, spans: Sequence[int], letters: float = 1) -> list[float]:
        edges = pairwise(accumulate(spans, initial=0))
        return [(sum(self._widths[first:stop]) or 9) * letters for first, stop in edges]

    def _spanned(self, cells: Iterable[Encoded], spans: Sequence[int], points: float) -> None:
        self.sheet.put_spanned(self.row, 0, cells, spans)
        self.sheet.set_row(self.row, min(points, TALLEST_ROW))
        self._points += min(points, TALLEST_ROW)
        self.row += 1


def _entry_style(styles: Styles, kind: Kind, more: Mapping[str, str], value: Cell) -> Format:
    return styles.get("entry", "date" if type(value) is date else kind, 0, **more)


def _even_lines(rows: Sequence[Sequence[Cell]], widths: Mapping[int, float]) -> list[int]:
    """The lines of each row, given the widths of the columns that wrap. Most rows get the same, up to two."""
    texts = ([(text, widths[c]) for c in widths if c < len(row) and isinstance(text := row[c], str)] for row in rows)
    needed = [max((_lines(text, width) for text, width in own), default=1) for own in texts]
    usual = 2 if sum(lines > 1 for lines in needed) > (0 if len(needed) <= ROWS_A_PAGE else len(needed) / 5) else 1
    return [max(lines, usual) for lines in needed]


def _height(row: Sequence[Cell], widths: Sequence[float]) -> float:
    """Excel does not fit the height of merged cells to their text, so it is worked out here."""
    lines = [_lines(value, width) for value, width in zip(row, widths, strict=True) if isinstance(value, str)]
    return LINE_POINTS * max(lines, default=1) + 2


def _lines(text: str, width: float) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum([1 if len(line) <= width else _wrapped(line, int(width)) for line in text[:4000].split("\n")])


@lru_cache(maxsize=4096)
def _wrapped(line: str, width: int) -> int:
    return len(textwrap.wrap(line, max(width, 1))) or 1


def _width(column: Column, values: Sequence[Cell], precision: Precision) -> float:
    """Wide enough for every number and date, which Excel would otherwise hide, and for the filter button."""
    if column.width and column.kind != "prose":
        return column.width
    distinct = set(values)
    numbers = [value for value in distinct if isinstance(value, (int, float))]
    least = min((abs(number) for number in numbers if number), default=0)
    samples: list[Cell] = [max(numbers, default=0), min(numbers, default=0), -least]
    samples += dict(zip(map(type, values), values, strict=True)).values()
    figures = max(len(shown(value, column.kind, precision)) for value in samples if not isinstance(value, str))
    text = max((len(value) for value in distinct if isinstance(value, str)), default=0)
    words = column.name.split(" ")
    halves = min(max(len(" ".join(words[:n])), len(" ".join(words[n:]))) for n in range(len(words)))
    heading = len(column.name) if len(column.name) < 9 else halves
    fitted = min(text * 1.1 + 2, (column.width or WIDEST_PROSE) if column.kind == "prose" else WIDEST_TEXT)
    return max(fitted, figures + (3 if numbers else 1), min(heading, WIDEST_TEXT) + 5)
