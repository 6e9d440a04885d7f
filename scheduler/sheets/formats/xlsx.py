"""Reads .xlsx and .xlsm files.

Planning needs, in one pass, what the general readers give only in several or not at all: error values, formulas
without a stored value, number formats and merged ranges, at a cost that does not grow with formatted empty rows.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable
from datetime import date, datetime, time
from functools import cache, cached_property, lru_cache, partial

from scheduler.sheets.formats.cells import MAX_CELLS, UNCALCULATED, Cell, Grid, UnreadableError, error_cell, text_cell
from scheduler.sheets.formats.markup import Handler, Text, each_element, stream
from scheduler.sheets.formats.number_formats import BUILT_IN, EPOCHS, converter, framed

_EMPTY_RESULT = rb'(?<= t="str")><f[^>]*+(?:(?<=/)>|>[^<]*+</f>)<v(?:></v| ?/)></c>'
_EMPTY_ROW = re.compile(rb'<row r="[^>]*+(?:(?<=/)>|>(?:<c [^>]*+(?:(?<=/)>|></c>|%s))*+</row>)' % _EMPTY_RESULT)
"""A row whose cells have only a format, or a formula that gives an empty text."""
_PLAIN_ROWS = re.compile(
    rb'(?:<row r="(\d+)"[^<>/]*+>'
    rb'(?:<c r="[A-Z]{1,3}\d++"(?: s="\d++")?+(?: t="[ns]")?+(?:/>|><v>[-+.\dEe]{1,40}+</v></c>))*+</row>)+'
)
"""Rows of nothing but numbers and shared strings, as all the common programs write them."""
_PLAIN_CELL = re.compile(r'<c r="([A-Z]+)(\d+)"([^>]*+><v>[^<]++)')
_PLAIN_CONTENT = re.compile(r'(?: s="(\d+)")?(?: t="(.)")?><v>(.*)')
_ESCAPE = re.compile("_x([0-9A-Fa-f]{4})_")
_DIGITS = "0123456789"
_TRUE = ("1", "true")


def xlsx_sheets(archive: zipfile.ZipFile) -> dict[str, Callable[[], Grid]]:
    book = _Book(archive)
    return {name: partial(book.grid, part) for name, part in book.sheets.items()}


def sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member of the archive that holds each worksheet."""
    return _Book(archive).sheets


def asks_to_calculate(archive: zipfile.ZipFile) -> bool:
    """The mark of a program that stores a 0 for each result."""
    return _Book(archive).never_calculated


class _Book:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        self.sheets: dict[str, str] = {}
        self.epoch = EPOCHS[False]
        self.never_calculated = False
        main = dict(self._relations("").values())["officeDocument"]
        if main.endswith(".bin"):
            raise UnreadableError("Binary workbooks (.xlsb) cannot be read. Save it as .xlsx.")
        self.relations = self._relations(main)
        self.parts = dict(self.relations.values())
        each_element(archive, main, self._describe)

    def _relations(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that a part refers to, by the id that it uses."""
        folder, name = posixpath.split(part)
        spelt = {member.lower(): member for member in self.archive.namelist()}
        found = {}

        def visit(tag: str, attributes: dict[str, str]) -> None:
            if tag == "Relationship":
                target = posixpath.normpath(posixpath.join(folder, attributes["Target"])).lstrip("/")
                found[attributes["Id"]] = attributes["Type"].rpartition("/")[2], spelt.get(target.lower(), target)

        each_element(self.archive, posixpath.join(folder, "_rels", f"{name}.rels"), visit)
        return found

    def _describe(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            reference = next((value for key, value in attributes.items() if key.endswith(":id")), "")
            kind, part = self.relations.get(reference, ("", ""))
            if kind == "worksheet":
                self.sheets[attributes["name"]] = part
        elif tag == "workbookPr" and attributes.get("date1904") in _TRUE:
            self.epoch = EPOCHS[True]
        elif tag == "calcPr":
            self.never_calculated = attributes.get("fullCalcOnLoad") in _TRUE

    @cached_property
    def strings(self) -> list[Cell | None]:
        handler = _Strings()
        stream(self.archive, self.parts["sharedStrings"], handler)
        return handler.strings

    @cached_property
    def codes(self) -> dict[str, str]:
        """The number format, by the number of a cell's style."""
        handler = _Styles()
        if "styles" in self.parts:
            stream(self.archive, self.parts["styles"], handler)
        by_format = BUILT_IN | handler.codes
        return {str(style): by_format.get(number, "") for style, number in enumerate(handler.formats)}

    def grid(self, part: str) -> Grid:
        handler = _Cells(self)
        stream(self.archive, part, handler, skip=_EMPTY_ROW)
        return handler.grid


class _Styles(Handler):
    def __init__(self) -> None:
        self.codes: dict[int, str] = {}
        self.formats: list[int] = []
        self.section = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            self.section = tag
        elif tag == "numFmt" and self.section == "numFmts":
            self.codes[int(attributes["numFmtId"])] = attributes.get("formatCode", "")
        elif tag == "xf" and self.section == "cellXfs":
            self.formats.append(int(attributes.get("numFmtId", 0)))


class _Strings(Handler):
    """The table of shared strings. A phonetic guide (rPh) is no part of its text."""

    def __init__(self) -> None:
        self.strings: list[Cell | None] = []
        self.string = Text()
        self.phonetic = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "t" and not self.phonetic:
            self.text = self.string
        elif tag == "rPh":
            self.phonetic = True

    def end(self, tag: str) -> None:
        self.text = None
        if tag == "rPh":
            self.phonetic = False
        elif tag == "si":
            self.strings.append(_text(str(self.string)))
            self.string = Text()
            if len(self.strings) > MAX_CELLS:
                raise UnreadableError(f"There are more than {MAX_CELLS:,} different texts, which is the limit.")


class _Cells(Handler):
    def __init__(self, book: _Book) -> None:
        self.book = book
        self.grid = Grid(epoch=book.epoch)
        self.row = self.column = -1
        self.attributes: dict[str, str] = {}
        self.stored: Text | None = None
        self.inline: Text | None = None
        self.formula = self.phonetic = False
        self.plain_value = lru_cache(maxsize=1 << 16)(self._plain_value)

    def skim(self, chunk: bytes) -> bytes:
        return _PLAIN_ROWS.sub(self._take_rows, chunk)

    def _take_rows(self, rows: re.Match[bytes]) -> bytes:
        """Leaves the last row's number, from which a row without one counts on."""
        for letters, row, content in _PLAIN_CELL.findall(rows[0].decode("latin-1")):
            self.grid.put(int(row) - 1, _column(letters), self.plain_value(content))
        return b'<row r="%s"/>' % rows[1]

    def _plain_value(self, content: str) -> Cell | None:
        style, kind, text = _PLAIN_CONTENT.findall(content)[0]
        return self._value(kind or "n", style or "0", text)

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            self.attributes, self.stored, self.inline = attributes, None, None
            self.formula = self.phonetic = False
            self.row, self.column = _position(attributes["r"]) if "r" in attributes else (self.row, self.column + 1)
        elif tag == "v":
            self.text = self.stored = Text()
        elif tag == "t" and not self.phonetic:
            self.text = self.inline = self.inline or Text()
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "f":
            self.formula = True
        elif tag == "rPh":
            self.phonetic = True
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            self.grid.merged.append((*_position(first), *_position(last or first)))

    def end(self, tag: str) -> None:
        self.text = None
        if tag == "c":
            kind, style, text = self.attributes.get("t", "n"), self.attributes.get("s", "0"), str(self.stored or "")
            if self.inline and (kind == "inlineStr" or not text):  # some exporters write a value both ways
                kind, text = "inlineStr", str(self.inline)
            is_missing = self.formula and not self._is_calculated(kind, text)
            self.grid.put(self.row, self.column, UNCALCULATED if is_missing else self._value(kind, style, text))

    def _value(self, kind: str, style: str, text: str) -> Cell | None:
        if not text:
            return None
        code = self.book.codes.get(style, "")
        if kind == "n":
            return converter(code, self.book.epoch)(float(text))
        if kind == "b":
            return text in _TRUE
        if kind == "d":
            return self._iso(code, text)
        if kind == "e":
            return error_cell(text)
        return framed(self.book.strings[int(text)] if kind == "s" else _text(text), code)

    def _is_calculated(self, kind: str, text: str) -> bool:
        """Programs that write formulas without working them out store nothing, or a 0 and a request to recalculate."""
        if kind in ("str", "inlineStr"):
            return bool(self.stored or self.inline)  # an empty text is a result
        return bool(text) and not (text == "0" and self.book.never_calculated)

    def _iso(self, code: str, text: str) -> Cell:
        if "-" not in text:
            return time.fromisoformat(text)
        if "T" not in text:
            return date.fromisoformat(text)
        moment = datetime.fromisoformat(text).replace(tzinfo=None)
        shown = converter(code, self.book.epoch)
        return moment if shown is float else shown((moment - self.book.epoch).total_seconds() / 86_400)


def _text(text: str) -> Cell | None:
    return text_cell(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), text) if "_x" in text else text)


def _position(reference: str) -> tuple[int, int]:
    letters = reference.rstrip(_DIGITS)
    return int(reference[len(letters) :]) - 1, _column(letters)


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError(f"No column is called {letters}.")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
