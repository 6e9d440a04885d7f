"""Finds the header row of a sheet, and the declared column that each header stands for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import islice

from scheduler.sheets.cells import Broken, Cell, Grid
from scheduler.sheets.columns import Sheet
from scheduler.sheets.kinds import as_text
from scheduler.sheets.quantities import plain
from scheduler.sheets.settings import IGNORE
from scheduler.sheets.text import tidy, word_key

MAX_TITLE_ROWS = 100

_WITH_UNIT = re.compile(r"([^(\[]+?)(?:[(\[]([^)\]]*)[)\]]|(?:in )?(%))")
_SITE, _OWN, _ALIAS = range(3)
"""How strong the claim of a header on a column is, strongest first."""


@dataclass(kw_only=True)
class Strip:
    """One column of a sheet as it was found: its header, its place, its stated unit and its data cells."""

    header: str
    position: int
    unit: str = ""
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
    aliases = {word_key(alias): (_ALIAS, name) for name, others in names for alias in others}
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
        strip = Strip(header=texts[place], position=place, unit=unit)
        if word_key(strip.header) == "gstrp" and rank == _ALIAS and name == "due":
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


def _basic_start(others: set[str | None]) -> str:
    """SAP's basic start date opens the window that a finish date closes. By itself, it is the due date."""
    return "earliest" if "latest" in others and "earliest" not in others else "due"
