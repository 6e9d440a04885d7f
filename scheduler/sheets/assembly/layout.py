"""Picks a table out of a sheet: its headers and its rows of data, without titles, notes, units and totals."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from scheduler.model import Fault
from scheduler.sheets.declarations.columns import Sheet
from scheduler.sheets.declarations.settings import BASIC_START, IGNORE, LAST_RESORT, SETTINGS_SHEET
from scheduler.sheets.formats.cells import Broken, Cell, Grid, Page, address
from scheduler.sheets.formats.text import quoted, tidy, word_key
from scheduler.sheets.values.kinds import TEXT, as_text
from scheduler.sheets.values.quantities import plain

MAX_TITLE_ROWS = 100

_WITH_UNIT = re.compile(r"([^(\[]+?)(?:[(\[]([^)\]]*)[)\]]|(?:in )?(%))")
_SITE, _OWN, _ALIAS, _WEAK = range(4)
"""How strong the claim of a header on a column is, strongest first."""


@dataclass(kw_only=True)
class Strip:
    """One column of a sheet as it was found: its header, its place, its stated unit and its data cells.

    ``claims`` is the declared column that its header stands for, even if another header has got that column.
    """

    header: str
    position: int
    unit: str = ""
    claims: str | None = None
    cells: list[Cell | None] = field(default_factory=list)


@dataclass(kw_only=True)
class Headers:
    """The header row. ``repeated`` pairs each second header for a column with that column's name."""

    row: int
    known: dict[str, Strip] = field(default_factory=dict)
    unknown: list[Strip] = field(default_factory=list)
    ignored: list[Strip] = field(default_factory=list)
    repeated: list[tuple[str, Strip]] = field(default_factory=list)


def find_headers(grid: Grid, sheet: Sheet, site: Mapping[str, str]) -> Headers:
    """Take the row that names most columns. ``site`` gives the column for the key of each of a site's own headers."""
    claims = _claims(sheet) | {key: (_SITE, name) for key, name in site.items()}
    best, best_score = min(grid.rows), (0, 0)
    for row in islice(sorted(grid.rows), MAX_TITLE_ROWS):
        cells = grid.rows[row].values()
        named = {_claim(cell, claims)[1] for cell in cells if isinstance(cell, str) and len(cell) < 100} - {None}
        if named and (len(named), len(cells)) > best_score:
            best, best_score = row, (len(named), len(cells))
    return _match(best, grid.rows[best], claims)


@cache
def _keys(names: tuple[tuple[str, tuple[str, ...]], ...]) -> dict[str, tuple[int, str]]:
    aliases = {
        word_key(alias): (_WEAK if alias in LAST_RESORT else _ALIAS, name) for name, others in names for alias in others
    }
    return aliases | {word_key(name): (_OWN, name) for name, _ in names}


def _claims(sheet: Sheet) -> dict[str, tuple[int, str]]:
    return _keys(tuple((column.name, column.aliases) for column in sheet.columns))


def _claim(header: str, claims: Mapping[str, tuple[int, str]]) -> tuple[int, str | None, str]:
    """The strength of a header's claim, the column that it claims, and the unit that it states in brackets."""
    if claim := claims.get(word_key(header)):
        return *claim, ""
    if (match := _WITH_UNIT.fullmatch(header)) and (claim := claims.get(word_key(match[1]))):
        return *claim, plain(match[3] or match[2])
    return _ALIAS, None, ""


def _match(row: int, cells: Mapping[int, Cell], claims: Mapping[str, tuple[int, str]]) -> Headers:
    headers = Headers(row=row)
    texts = {place: tidy(as_text(cell)) for place, cell in sorted(cells.items()) if not isinstance(cell, Broken)}
    found = [(_claim(text, claims), place) for place, text in texts.items() if text]
    strength: dict[str, int] = {}
    for (rank, name, unit), place in sorted(found, key=lambda pair: pair[0][0]):
        strip = Strip(header=texts[place], position=place, unit=unit, claims=name)
        if is_basic_start(strip.header) and rank == _ALIAS and name == "due":
            name = _basic_start({claim[1] for claim, other in found if other != place})
        if name == IGNORE:
            headers.ignored.append(strip)
        elif name is not None and name not in strength:
            headers.known[name], strength[name] = strip, rank
        elif name is not None and word_key(strip.header) == word_key(headers.known[name].header):
            headers.repeated.append((name, strip))
        else:
            headers.unknown.append(strip)
    return headers


def is_basic_start(header: str) -> bool:
    return word_key(header) in map(word_key, BASIC_START)


def _basic_start(others: set[str | None]) -> str:
    """SAP's basic start date opens the window that a finish date closes. By itself, it is the due date."""
    return "earliest" if others & {"latest", "finish_by"} and "earliest" not in others else "due"


Cells = Mapping[int, Cell]

_MARKED_NOTE = re.compile(r"#\s|#$|//|```|\*+\s|notes?\s*:|[-=_]{3,}$", re.IGNORECASE)
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")
_NO_UNIT = ("", "-", "text", "name", "id", "optional", "required")


@dataclass(kw_only=True)
class Layout:
    """Where a declared sheet's cells are. ``lines`` has the sheet's own row for each row of data.

    ``ignored`` has the index of each that the sheet ``headers`` says to pass over. ``last_line`` is where the
    table ends, whichever of its rows are passed over.
    """

    sheet: Sheet
    page: Page
    grid: Grid
    headers: Headers
    lines: list[int] = field(default_factory=list)
    last_line: int = 0
    ignored: set[int] = field(default_factory=set)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)

    def at(self, row: int, position: int, message: str, column: str | None = None) -> Fault:
        """A fault at a cell, given by its place in the sheet."""
        if self.page.file is None:
            return Fault(sheet=self.page.name, index=row - 1 if row else None, column=column, message=message)
        return Fault(
            file=self.page.file, sheet=self.page.name, cell=address(row, position), column=column, message=message
        )

    def locate(self, fault: Fault) -> Fault:
        """A fault that names a row of data and a column, with its file and cell."""
        if fault.index is not None and not 0 <= fault.index < len(self.lines):
            return dataclasses.replace(fault, file=self.page.file, index=None)
        row = self.headers.row if fault.index is None else self.lines[fault.index]
        strip = self.strip(fault.column)
        if strip is None and fault.index is None:
            return dataclasses.replace(fault, file=self.page.file, sheet=self.page.name)
        placed = self.at(row, strip.position if strip else min(self.grid.rows[row]), fault.message, fault.column)
        return dataclasses.replace(placed, index=fault.index) if self.page.file else placed

    def strip(self, column: str | None) -> Strip | None:
        if column is None or column in self.headers.known:
            return self.headers.known.get(column or "")
        return next((strip for strip in self.headers.unknown if word_key(strip.header) == word_key(column)), None)


def lay_out(page: Page, sheet: Sheet, site: Mapping[str, str]) -> Layout:
    grid = page.load()
    headers = find_headers(grid, sheet, site) if grid.rows else Headers(row=0)
    if sheet is SETTINGS_SHEET and len(headers.known) < 2:
        headers = _bare_settings(grid) or headers
    layout = Layout(sheet=sheet, page=page, grid=grid, headers=headers)
    above, below = _around(grid, headers.row)
    layout.warnings += _data_above(layout, above)
    top = below.pop(0) if below and _take_units(layout, grid.rows[below[0]]) else headers.row
    layout.lines = list(_data_rows(layout, below))
    layout.last_line = max(layout.lines, default=top)
    rows = [_spread(layout, line) for line in layout.lines] if grid.reach else [grid.rows[n] for n in layout.lines]
    for strip in (*headers.known.values(), *headers.unknown):
        strip.cells = [cells.get(strip.position) for cells in rows]
    _report_strays(layout)
    return layout


def _around(grid: Grid, header_row: int) -> tuple[list[int], list[int]]:
    rows = sorted(grid.rows)
    return [row for row in rows if row < header_row], [row for row in rows if row > header_row]


def _bare_settings(grid: Grid) -> Headers | None:
    """Settings are often typed without a header, as names with their values beside them."""
    first = next((row for row in sorted(grid.rows) if len(grid.rows[row]) > 1), None)
    if first is None:
        return None
    grid.rows.pop(first - 1, None)  # a title, in the place where the header would be
    grid.widths.pop(first - 1, None)
    places = zip(("setting", "value"), sorted(grid.rows[first]), strict=False)
    return Headers(row=first - 1, known={name: Strip(header=name, position=place) for name, place in places})


def _required_places(layout: Layout) -> list[int]:
    known = layout.headers.known
    return [known[column.name].position for column in layout.sheet.columns if column.required and column.name in known]


def _data_above(layout: Layout, rows: list[int]) -> Iterator[Fault]:
    """Sorting a sheet together with its header leaves data above it."""
    required = _required_places(layout)
    for row in rows:
        cells = layout.grid.rows[row]
        as_wide = len(cells) > 2 or len(layout.grid.rows.get(layout.headers.row, ())) == len(cells)
        has_digits = any(re.search(r"\d", str(cell)) for cell in cells.values())
        if required and as_wide and has_digits and all(place in cells for place in required):
            yield layout.at(row, min(cells), f"Rows above the header (row {layout.headers.row + 1}) are not read.")
            return


def _take_units(layout: Layout, cells: Cells) -> bool:
    """If the row under the headers gives units, note them."""
    if not all(isinstance(cell, str) and not re.search(r"\d", cell) for cell in cells.values()):
        return False
    texts = {name: str(cells.get(strip.position, "")) for name, strip in layout.headers.known.items()}
    numeric = {column.name for column in layout.sheet.columns if column.kind.family != "text"}
    named = [text for name, text in texts.items() if name not in numeric]
    if not any(texts.get(name) for name in numeric) or not all(plain(t) in _NO_UNIT or t[0] in "([" for t in named):
        return False
    for name, text in texts.items():
        layout.headers.known[name].unit = plain(text).strip("()[] ") or layout.headers.known[name].unit
    return True


def _data_rows(layout: Layout, rows: list[int]) -> Iterator[int]:
    grid, known = layout.grid, layout.headers.known
    read = {
        known[column.name].position
        for column in layout.sheet.columns
        if column.name in known and column.kind is not TEXT
    }
    header = grid.rows.get(layout.headers.row)
    last_full = next((row for row in reversed(rows) if len(grid.rows[row]) > 1), layout.headers.row)
    in_footer = False
    for row in rows:
        cells = grid.rows[row]
        in_footer = row > last_full and (in_footer or row - 1 not in grid.rows)
        if cells == header or (read.isdisjoint(cells) and not _reaches(grid, row, read)):
            continue
        first = min(cells)
        if len(cells) == 1 and isinstance(text := cells[first], str):
            if _MARKED_NOTE.match(text):
                continue
            if (row, first) in grid.reach or _is_prose(text) or (in_footer and len(_required_places(layout)) > 1):
                layout.warnings.append(layout.at(row, first, f"{quoted(text)} is taken for a note, and not read."))
                continue
        if row >= last_full and _is_total(cells):
            layout.warnings.append(layout.at(row, first, "This row is taken for a total, and not read."))
            continue
        yield row


def _reaches(grid: Grid, row: int, places: set[int]) -> bool:
    spans = [range(left, grid.reach.get((row, left), left) + 1) for left in grid.rows[row]]
    return len(spans) > 1 and any(place in span for span in spans for place in places)


def _is_prose(text: str) -> bool:
    return text.endswith(":") or len(re.findall(r"(?<!\S)[^\W\d]{2,}[.,:;!?]?(?!\S)", text)) >= 4


def _is_total(cells: Cells) -> bool:
    words = [cell for cell in cells.values() if isinstance(cell, str) and re.search(r"[^\W\d]{2}", cell)]
    return len(words) == 1 and word_key(words[0]) in _TOTALS


def _spread(layout: Layout, row: int) -> Cells:
    """A row in which each cell that is merged to the right fills the columns that it covers."""
    cells = layout.grid.rows[row]
    places = [strip.position for strip in (*layout.headers.known.values(), *layout.headers.unknown)]
    spread = dict(cells)
    for left, cell in cells.items():
        if right := layout.grid.reach.get((row, left)):
            spread |= {place: cell for place in places if left < place <= right}
    return spread


def _report_strays(layout: Layout) -> None:
    """Cells that are under no header."""
    grid, header_row = layout.grid, layout.headers.row
    header = grid.rows.get(header_row, {})
    headed = set(header) if header else {strip.position for strip in layout.headers.known.values()}
    width = grid.widths.get(header_row)
    for place, cell in header.items():
        if isinstance(cell, Broken):
            layout.faults.append(layout.at(header_row, place, cell.reason))
    is_even = any(grid.widths.get(row) == width for row in layout.lines)  # some exports end every row with a separator
    for row in layout.lines:
        cells = grid.rows[row]
        if grid.widths.get(row) == width and headed.issuperset(cells):
            continue
        if width and max(cells) < width < grid.widths[row] and is_even:
            message = f"The row has more fields than the header. Has a {grid.delimiter!r} split one of its values?"
            layout.warnings.append(layout.at(row, min(cells), message))
        if width and max(cells) >= width:
            message = (
                f"The row has more fields than the header. Put a value that contains {grid.delimiter!r} in quotes."
            )
            layout.faults.append(layout.at(row, max(cells), message))
            continue
        for place in sorted(cells.keys() - headed):
            shown = "This cell" if isinstance(cells[place], Broken) else quoted(as_text(cells[place]))
            layout.warnings.append(layout.at(row, place, f"{shown} is in a column with no header, which is not read."))
            headed.add(place)


def stated_unit(strip: Strip) -> str:
    return "" if strip.unit in _NO_UNIT else strip.unit
