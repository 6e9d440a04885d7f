"""Keeps people's text as text, on its way into a cell or a CSV field and on its way back."""

import re
import unicodedata
from functools import lru_cache
from typing import Any

MAX_CELL_LENGTH = 32_767

_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
_FORMULA = re.compile(r"'*\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_PUNCTUATION = re.compile(r"[\s_\-.:*/]+")


def cell_text(text: str) -> str:
    """Text that any workbook can hold: a mark for each control character, and no longer than a cell."""
    return _UNPRINTABLE.sub("\ufffd", text.replace("\r\n", "\n"))[:MAX_CELL_LENGTH]


def put_text(worksheet: Any, row: int, column: int, text: str, cell_format: Any = None) -> None:
    """Write to an XlsxWriter sheet as text, never as a formula, a link or a number."""
    text = cell_text(text)
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take this for its own markup
        worksheet.write_rich_string(row, column, text[0], text[1], text[2:], *filter(None, [cell_format]))
    else:
        worksheet.write_string(row, column, text, cell_format)


def csv_text(text: str) -> str:
    """Text for a CSV field, behind an apostrophe if a spreadsheet would run it as a formula."""
    text = cell_text(text)
    return "'" + text if _FORMULA.match(text) else text


def from_csv_text(field: str) -> str:
    """Undo `csv_text`, and the ``="007"`` with which exports keep leading zeros."""
    if field.startswith("'") and _FORMULA.match(field):
        return field[1:]
    if field.startswith('="') and field.endswith('"') and field.count('"') == 2:
        return field[2:-1]
    return field


def tidy(text: str) -> str:
    """A name as it looks: on one line, with single spaces and nothing invisible."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """What is left of a name without its letter case and spacing."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold().replace(" ", "")


def word_key(word: str) -> str:
    """What is left of a header or a keyword without its letter case, spacing and punctuation."""
    return _PUNCTUATION.sub("", fold(word))


def quoted(text: object) -> str:
    """A value as a message shows it."""
    shown = cell_text(tidy(str(text)))
    return f"'{shown[:57]}...'" if len(shown) > 60 else f"'{shown}'"
