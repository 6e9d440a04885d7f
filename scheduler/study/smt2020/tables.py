"""AutoSched AP's files: tab-separated text, in which a cell that begins with ~ starts a comment."""

import codecs
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import NoReturn, TypeVar

from policies.units import DURATIONS
from scheduler.model import Fault, InputError
from scheduler.model.errors import suggestion

DISTRIBUTIONS = ("constant", "uniform", "exponential", "normal")
"""Those whose first figure is their mean."""
LARGEST_NUMBER = 1e12
OPTIONS_FILE = "options.def"

Item = TypeVar("Item")


class Row:
    """A line of a table. Its readers raise an `InputError` that names the file, the line and the column."""

    def __init__(self, path: Path, line: int, cells: Mapping[str, str]) -> None:
        self._path, self._line, self._cells = path, line, cells

    def fault(self, column: str, message: str) -> Fault:
        return Fault(file=f"{self._path}, line {self._line}", column=column, message=message)

    def fail(self, column: str, message: str) -> NoReturn:
        raise InputError([self.fault(column, message)])

    def get(self, column: str) -> str:
        """The text of a cell, which is empty if the table lacks the column."""
        return self._cells.get(column.upper(), "")

    def text(self, column: str) -> str:
        return self.get(column) or self.fail(column, "A value is needed.")

    def new_name(self, column: str, taken: Collection[str]) -> str:
        if (name := self.text(column)) in taken:
            self.fail(column, f"'{name}' is defined twice.")
        return name

    def look_up(self, column: str, known: Mapping[str, Item], what: str) -> Item:
        if (name := self.text(column)) not in known:
            self.fail(column, f"There is no {what} '{name}'.{suggestion(name, known)}")
        return known[name]

    def choice(self, column: str, choices: Collection[str], default: str | None = None) -> str:
        if (word := self.get(column).lower() or default) not in choices:
            self.fail(column, f"'{self.get(column)}' is not one of {', '.join(choices)}.")
        return str(word)

    def number(
        self, column: str, default: float | None = None, *, positive: bool = False, most: float = LARGEST_NUMBER
    ) -> float:
        if default is not None and not self.get(column):
            return default
        text = self.text(column)
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not 0 <= number <= most or (positive and number < 1 / LARGEST_NUMBER):
            limit = f" and at most {most:,.0f}" if most < LARGEST_NUMBER or number > most else ""
            self.fail(column, f"'{text}' is not a number {'above 0' if positive else 'of 0 or more'}{limit}.")
        return number

    def hours(self, column: str, unit_column: str, default: float | None = None, *, positive: bool = False) -> float:
        if default is not None and not self.get(column):
            return default
        unit = self.text(unit_column).lower()
        if unit not in DURATIONS:
            self.fail(unit_column, f"'{self.get(unit_column)}' is not one of sec, min, hr, hour, day, week.")
        return self.number(column, positive=positive) * DURATIONS[unit]

    def spread(self, kind_column: str, column: str) -> float:
        """The standard deviation of a random time over its mean. A uniform time is its mean ± a second figure."""
        kind, mean = self.choice(kind_column, DISTRIBUTIONS, "constant"), self.number(column)
        if kind in ("constant", "exponential") or not mean:
            return float(kind == "exponential")
        return self.number(f"{column}2", 0.0) / mean / (math.sqrt(3) if kind == "uniform" else 1)

    def time(self, column: str) -> datetime:
        return parse_time(self.text(column)) or self.fail(
            column, f"'{self.get(column)}' is not a time such as 01/31/18 06:00:00."
        )


def parse_time(text: str) -> datetime | None:
    """MM/DD/YY or MM/DD/YYYY, with or without a time of day."""
    day, _, clock = text.partition(" ")
    try:
        month, date, year = map(int, day.split("/"))
        hour, minute, second = [*map(int, clock.split(":") if clock else ()), 0, 0, 0][:3]
        return datetime(year + 2000 * (year < 100), month, date, hour, minute, second)
    except (ValueError, OverflowError):
        return None


def read_rows(path: Path, required: Iterable[str] = ()) -> Iterator[Row]:
    """The lines under the header that hold anything."""
    lines = _lines(path)
    line, header = next(lines, (1, []))
    columns = [name.upper() for name in header]
    if missing := [name for name in required if name not in columns]:
        message = f"The header lacks {', '.join(missing)}. Columns must be separated by tabs."
        raise InputError([Fault(file=f"{path}, line {line}", message=message)])
    for line, cells in lines:
        yield Row(path, line, dict(zip(columns, cells, strict=False)))


def _lines(path: Path) -> Iterator[tuple[int, list[str]]]:
    with path.open("rb") as raw:
        wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if wide else "utf-8-sig", errors="replace") as file:
        for line, text in enumerate(file, start=1):
            if not text.isspace():
                cells = [cell.strip().strip('"') for cell in text.split("\t")]
                if "~" in text:
                    cells = list(itertools.takewhile(lambda cell: not cell.startswith("~"), cells))
                if any(cells):
                    yield line, cells


class Folder:
    """The files of one model. ``options.def`` says which are in use; without it, their usual names do."""

    def __init__(self, path: Path) -> None:
        if not path.is_dir():
            raise InputError([Fault(file=str(path), message="This is not a folder of AutoSched tables.")])
        inner = sorted(child for child in path.glob("*.asd") if child.is_dir())
        self.path = inner[0] if len(inner) == 1 else path
        self._files = {child.name.lower(): child for child in sorted(self.path.iterdir()) if child.is_file()}
        self._options: dict[str, list[tuple[int, list[str]]]] = {}
        key = ""
        for line, (first, *values) in _lines(self._files[OPTIONS_FILE]) if OPTIONS_FILE in self._files else ():
            key = first.upper() or key
            self._options.setdefault(key, []).append((line, [value for value in values if value]))

    def find(self, name: str) -> Path | None:
        return self._files.get(name.lower())

    def names(self) -> list[str]:
        """The files' names, in lower case."""
        return list(self._files)

    def option(self, key: str) -> str:
        return next((values[0] for _, values in self._options.get(key, ()) if values), "")

    def listed(self, key: str) -> list[Path] | None:
        """The files that ``options.def`` has switched on under a key; None if it lacks the key."""
        if key not in self._options:
            return None
        paths = []
        for line, values in self._options[key]:
            for name in values[1:] if values[:1] == ["file"] else ():
                if not (path := self.find(name) or self.find(f"{name}.1l")):
                    place = f"{self._files[OPTIONS_FILE]}, line {line}"
                    raise InputError([Fault(file=place, message=f"The folder has no file '{name}'.")])
                paths.append(path)
        return paths

    def rows(self, key: str, usual_name: str, required: Iterable[str], *, needed: bool = True) -> Iterator[Row]:
        """The rows of the files listed under a key, or else of the file with the usual name."""
        usual = self.find(usual_name) or self.find(f"{usual_name}.1l")
        paths = self.listed(key)
        paths = [usual] if paths is None and usual else paths or []
        if needed and not paths:
            inner = sorted({path.parent for depth in ("*", "*/*") for path in self.path.glob(f"{depth}/{usual_name}*")})
            hint = f" Did you mean {' or '.join(map(str, inner))}?" if inner else ""
            raise InputError([Fault(file=str(self.path), message=f"The folder has no {usual_name}.{hint}")])
        for path in paths:
            yield from read_rows(path, required)
