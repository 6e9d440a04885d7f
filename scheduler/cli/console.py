"""Printing that keeps users' text as text: no markup, no control characters, on any console encoding."""

import os
import shutil
import sys
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TextIO

MAX_LISTED = 20
_DIRECTION_MARKS = frozenset(map(chr, [*range(0x202A, 0x202F), *range(0x2066, 0x206A)]))


def plain(text: object) -> str:
    """Text on one line, with each character that could steer a terminal written out as its escape."""
    shown = str(text)
    return shown if shown.isprintable() else "".join(map(_harmless, shown))


def _harmless(character: str) -> str:
    steers = unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _DIRECTION_MARKS
    return character.encode("unicode_escape").decode() if steers else character


def say(text: object = "", *, error: bool = False) -> None:
    """Prints to standard output, or to standard error. On a terminal, long lines wrap between words."""
    stream = sys.stderr if error else sys.stdout
    for line in str(text).split("\n"):
        _write(stream, _wrapped(plain(line)) if stream.isatty() else plain(line))


def say_list(items: Iterable[object], *, most: int = MAX_LISTED, error: bool = False) -> None:
    """Prints items as bullets, and counts those past the first ``most``."""
    listed = list(items)
    shown = listed if len(listed) <= most + 1 else listed[:most]
    for item in shown:
        say(f"  - {plain(item)}", error=error)
    if len(shown) < len(listed):
        say(f"  ... and {len(listed) - len(shown):,} more", error=error)


def say_table(rows: Iterable[Sequence[object]], *, header: Sequence[str] = (), right: Iterable[int] = ()) -> None:
    """Prints rows in columns. Those whose numbers are in ``right`` are aligned to the right."""
    table = [["" if cell is None else plain(cell) for cell in row] for row in [*([header] if header else []), *rows]]
    widths = [max(map(_width, column)) for column in zip(*table, strict=True)]
    if header:
        table.insert(1, ["-" * width for width in widths])
    to_right = set(right)
    for row in table:
        padding = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = [padding[n] + cell if n in to_right else cell + padding[n] for n, cell in enumerate(row)]
        _write(sys.stdout, ("  " + "  ".join(cells)).rstrip())


def warn(text: object) -> None:
    """Prints a warning to standard error."""
    say(f"Warning: {plain(text)}", error=True)


class StatusLine:
    """A line on standard error that is rewritten in place and wiped at the end. Off a terminal it shows nothing."""

    def __init__(self) -> None:
        self.visible = sys.stderr.isatty()
        self._length = 0

    def __enter__(self) -> "StatusLine":
        return self

    def __exit__(self, *_: object) -> None:
        self.wipe()

    def wipe(self) -> None:
        if self._length:
            _write(sys.stderr, "\r" + " " * (self._length + 2), end="\r")
            self._length = 0

    def show(self, text: str) -> None:
        if self.visible:
            line = plain(text)[: max(shutil.get_terminal_size().columns - 3, 10)]
            self._length = max(self._length, len(line))
            _write(sys.stderr, "\r" + line.ljust(self._length), end="")


def _width(text: str) -> int:
    return sum((unicodedata.east_asian_width(c) in "WF") + (not unicodedata.combining(c)) for c in text)


def _wrapped(line: str) -> str:
    indent = " " * (len(line) - len(line.lstrip(" -")))
    width = max(shutil.get_terminal_size().columns - 1, 40)
    return textwrap.fill(line, width, subsequent_indent=indent[:8], break_long_words=False, break_on_hyphens=False)


def _write(stream: TextIO, text: str, end: str = "\n") -> None:
    encoding = stream.encoding or "utf-8"
    try:
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + end)
        stream.flush()
    except OSError:  # neither a reader that has seen enough, such as head, nor a closed terminal must stop the work
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
