"""Streams the XML parts of a workbook, so that memory follows the filled cells and not the size of the file."""

import re
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from scheduler.sheets.cells import UnreadableError

MAX_TEXT = 1_000_000
MAX_PARSED_BYTES = 150_000_000
"""Of one part, not counting rows that are formatted but empty."""

_CHUNK = 1 << 20


class Handler:
    """Receives tags without their prefix. Text is collected while ``text`` is a list."""

    text: list[str] | None = None

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """An element begins."""

    def end(self, tag: str) -> None:
        """An element ends."""

    def characters(self, data: str) -> None:
        if self.text is not None:
            self.text.append(data)


def stream(archive: zipfile.ZipFile, part: str, handler: Handler, skip: re.Pattern[bytes] | None = None) -> None:
    """Hand one part of the archive to a handler, less whatever matches ``skip``."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = lambda tag, attributes: handler.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: handler.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = handler.characters
    parsed = 0
    with archive.open(part) as file:
        while chunk := file.read(_CHUNK):
            chunk = skip.sub(b"", chunk) if skip else chunk
            parsed += len(chunk)
            if parsed > MAX_PARSED_BYTES:
                raise UnreadableError(
                    f"A sheet unpacks to more than {MAX_PARSED_BYTES // 10**6} MB of cells, the limit."
                )
            parser.Parse(chunk)
            if sum(map(len, handler.text or ())) > MAX_TEXT:
                raise UnreadableError(f"A cell has more than {MAX_TEXT:,} characters, which is the limit.")
    parser.Parse(b"", True)


def each_element(archive: zipfile.ZipFile, part: str, visit: Callable[[str, dict[str, str]], None]) -> None:
    """Call ``visit`` with the tag and the attributes of each element of a part."""
    handler = Handler()
    handler.start = visit  # type: ignore[method-assign, assignment]
    stream(archive, part, handler)


def _refuse_doctype(*declaration: object) -> None:
    raise ValueError("A workbook has no document type, and one could expand without limit.")
