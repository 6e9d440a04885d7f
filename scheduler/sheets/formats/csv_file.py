"""Reads a CSV file in whatever encoding, and with whatever separator, it was saved."""

import codecs
import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from itertools import islice

from scheduler.sheets.formats.cells import Cell, Grid, UnreadableError, text_cell
from scheduler.sheets.formats.text import from_csv_text

DELIMITERS = ",;\t|"
MAX_FIELDS = 16_384
MAX_LINES = 2_000_000
"""Filled or not: a spreadsheet also saves the rows that are only formatted."""

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_OTHER_SCRIPT = re.compile(
    "[\udc80-\udcff][^\x00-\x7f]{3}|[^\x00-\x7f]{3}[\udc80-\udcff]"  # a run of four
    "|[\udc80-\udcff][\u0100-\u07ff]|[\u0100-\u07ff][\udc80-\udcff]"  # beside two that are UTF-8 by chance
    "|[\udc81-\udc83\udc88\udc8d\udc8f\udc90\udc98\udc9d]"  # unused, or all but, in Windows-1252
)
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 65_536, 60


def csv_grid(content: bytes) -> Grid:
    text = _decoded(content)
    if max(text.count("\n"), text.count("\r")) > MAX_LINES:
        raise UnreadableError(f"There are more than {MAX_LINES:,} lines, which is the limit.")
    if stated := _SEPARATOR_LINE.match(text):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fit(text[:_SAMPLE_CHARACTERS], candidate))
    grid = Grid(delimiter=delimiter)
    cell_of = lru_cache(maxsize=1 << 16)(lambda field: text_cell(from_csv_text(field)))
    row = -1
    try:
        # The line that is added at the end stays a row of its own unless a quotation mark was left open.
        for row, fields in enumerate(_records(text + "\n\n", delimiter)):
            if any(fields):
                _put_row(grid, row, fields, cell_of)
    except csv.Error:
        raise UnreadableError(
            f"Row {row + 2} has a field of more than {csv.field_size_limit():,} characters, which is the limit. "
            "Is a quotation mark left open?"
        ) from None
    if fields:
        raise UnreadableError(f"A quotation mark that opens in row {row + 1} is never closed.")
    return grid


def records_as_written(content: bytes, delimiter: str) -> list[tuple[str, list[str]]]:
    """The text and the fields of each row of a file that `csv_grid` has read."""
    lines = list(io.StringIO(_decoded(content), newline=""))
    records: list[tuple[str, list[str]]] = [(lines.pop(0), [])] if lines and _SEPARATOR_LINE.match(lines[0]) else []
    reader, first = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 0
    for fields in reader:
        records.append(("".join(lines[first : reader.line_num]), fields))
        first = reader.line_num
    return records


def encoded_like(text: str, model: bytes) -> bytes:
    """In the encoding of another file, or else in UTF-8 with the mark by which Excel knows it."""
    if encoding := _wide_encoding(model):
        return text.encode(encoding)
    if text.isascii() and model.isascii():
        return text.encode()
    for encoding in () if model.isascii() else ("utf-8", "cp1252"):
        with contextlib.suppress(UnicodeError):
            if _decoded(model).encode(encoding) == model:
                return text.encode(encoding)
    return text.encode("utf-8-sig")


def _put_row(grid: Grid, row: int, fields: list[str], cell_of: Callable[[str], Cell | None]) -> None:
    if len(fields) > MAX_FIELDS:
        raise UnreadableError(f"Row {row + 1} has more than {MAX_FIELDS:,} fields, which is the limit.")
    for column, field in enumerate(fields):
        if field:
            grid.put(row, column, cell_of(field))
    if row in grid.rows:
        grid.widths[row] = len(fields)


def _records(text: str, delimiter: str) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)


def _fit(sample: str, delimiter: str) -> tuple[int, int]:
    """How many rows a separator splits into the same number of fields, and that number."""
    widths = Counter(len(fields) for fields in islice(_records(sample, delimiter), _SAMPLE_ROWS))
    return max(((rows, width) for width, rows in widths.items() if width > 1), default=(0, 0))


def _wide_encoding(content: bytes) -> str | None:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not encoding and content[:200].count(0) > len(content[:200]) / 3:
        return "utf-16-le" if content[0] else "utf-16-be"
    return encoding


def _decoded(content: bytes) -> str:
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UnreadableError("This is a workbook with the name of a CSV file. Save it as CSV.")
    encoding = _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = content.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
    # Western languages have an accent here and there; a long run of such bytes is another script's code page.
    if encoding or _OTHER_SCRIPT.search(text):
        raise UnreadableError("The text is not UTF-8, UTF-16 or Windows-1252. Save the file as 'CSV UTF-8'.")
    return text.translate(_WINDOWS_1252)
