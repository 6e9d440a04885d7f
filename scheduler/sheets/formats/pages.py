"""Opens an input of any form as pages of cells."""

import contextlib
import io
import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any
from xml.parsers.expat import ExpatError

from scheduler.model.errors import Fault, InputError, suggestion
from scheduler.sheets.formats.cells import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, Grid, Page, UnreadableError
from scheduler.sheets.formats.csv_file import csv_grid
from scheduler.sheets.formats.files import TABLE_SUFFIXES, FilePath
from scheduler.sheets.formats.frames import frame_pages
from scheduler.sheets.formats.ods import ods_sheets
from scheduler.sheets.formats.xls import xls_sheets
from scheduler.sheets.formats.xlsx import xlsx_sheets

Source = FilePath | Mapping[str, Any]

_ZIP, _COMPOUND_FILE = b"PK", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ExpatError, struct.error, EOFError),
    *(LookupError, ValueError, OverflowError, RuntimeError, AssertionError),
)


def open_pages(source: Source) -> list[Page]:
    """The sheets of a workbook, the CSV files of a folder or the entries of a mapping; or one CSV file by itself.

    Raises
    ------
    InputError
        If the source cannot be opened.
    """
    if isinstance(source, Mapping):
        return frame_pages(source)
    path = Path(source)
    with _reading(path):
        if path.is_dir():
            files = _tables_in(path)
            prefix = _shared_prefix(files)
            return [_csv_page(file, prefix) for file in files]
        if path.suffix.lower() in TABLE_SUFFIXES and path.exists():
            return [_csv_page(path)]
        sheets = _workbook_sheets(_content(path))
    return [Page(name=name, file=str(path), load=partial(_load, path, name, load)) for name, load in sheets.items()]


@contextlib.contextmanager
def _reading(path: Path, sheet: str | None = None) -> Iterator[None]:
    try:
        yield
        return
    except UnreadableError as error:
        message = str(error)
    except FileNotFoundError:
        message = f"There is no such file or folder.{suggestion(path.name, _neighbours(path))}"
    except OSError as error:
        message = f"It cannot be read: {error.strerror or error}."
    except _DAMAGE:
        message = "The file is damaged, or is not a workbook. Open it in Excel or LibreOffice and save it as .xlsx."
    raise InputError([Fault(file=str(path), sheet=sheet, message=message)])


def _neighbours(path: Path) -> list[str]:
    try:
        return [name for name in os.listdir(path.parent) if name != path.name]
    except OSError:
        return []


def _load(path: Path, sheet: str | None, load: Callable[[], Grid]) -> Grid:
    with _reading(path, sheet):
        grid = load()
        grid.unmerge()
        return grid


def entries_in(folder: Path) -> list[Path]:
    """Without hidden files and Excel's locks."""
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))


def _tables_in(folder: Path) -> list[Path]:
    tables = [file for file in entries_in(folder) if file.suffix.lower() in TABLE_SUFFIXES]
    if not tables:
        raise UnreadableError("The folder has no CSV files. Give a workbook, or a folder with a CSV file per sheet.")
    return tables


def _shared_prefix(files: list[Path]) -> str:
    """Spreadsheets that save all sheets at once put the workbook's name first: ``week-tools.csv``."""
    prefixes = {"".join(file.stem.rpartition("-")[:2]) for file in files}
    return prefixes.pop() if len(prefixes) == 1 else ""


def _csv_page(file: Path, prefix: str = "") -> Page:
    load = partial(_load, file, None, lambda: csv_grid(_content(file)))
    return Page(name=file.stem.removeprefix(prefix).strip(), file=str(file), load=load)


def _content(path: Path) -> bytes:
    if path.stat().st_size <= MAX_FILE_BYTES:
        with path.open("rb") as file:
            content = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)
        if len(content) <= MAX_FILE_BYTES:
            return content
    raise UnreadableError(f"The file is larger than {MAX_FILE_BYTES // 10**6} MB, which is the limit.")


def _workbook_sheets(content: bytes) -> dict[str, Callable[[], Grid]]:
    """The form is told from the content, because exports often carry the wrong suffix."""
    if not content:
        raise UnreadableError("The file is empty.")
    if content.startswith(_COMPOUND_FILE):
        return xls_sheets(content)
    if not content.startswith(_ZIP):
        raise UnreadableError(
            "This is not a workbook (.xlsx, .xlsm, .xls or .ods), nor a folder of CSV files. "
            "If a spreadsheet opens it, save it from there as .xlsx."
        )
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise UnreadableError(f"The file unpacks to more than {MAX_UNPACKED_BYTES // 10**6:,} MB, which is the limit.")
    return ods_sheets(archive) if "content.xml" in archive.namelist() else xlsx_sheets(archive)
