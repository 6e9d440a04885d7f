"""Writes files so that a failure loses nothing, and finds out early whether they can be written."""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from scheduler.model.errors import Fault, InputError

FilePath = str | os.PathLike[str]

TABLE_SUFFIXES = (".csv", ".tsv")
"""The files of a folder that are read as tables."""


class OutputError(InputError):
    """An output cannot be written. A file that was already there is as it was."""


@contextlib.contextmanager
def atomic_path(path: FilePath) -> Iterator[Path]:
    """Give a temporary path, with the same suffix, that takes the place of ``path`` when the block ends well.

    A link is followed, and a file that is replaced keeps its permissions.

    Raises
    ------
    OutputError
        In place of any `OSError`, such as a full disk.
    """
    try:
        with (_streamed if _is_stream(Path(path)) else _replacing)(Path(path)) as temporary:
            yield temporary
    except OSError as error:
        raise OutputError([Fault(file=os.fspath(path), message=_cannot_write(error))]) from error


def write_bytes(path: FilePath, content: bytes) -> None:
    """Write a whole file atomically."""
    with atomic_path(path) as temporary:
        temporary.write_bytes(content)


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None] = ()) -> None:
    """Make sure, before any long work, that each output can be written and harms no input and no other output.

    Raises
    ------
    OutputError
        With a fault for each output that fails.
    """
    sources = [Path(path) for path in inputs if path is not None]
    earlier: list[Path] = []
    faults = []
    for path in (Path(path) for path in outputs if path is not None):
        try:
            message = None if _is_stream(path) else _clash(path, sources, earlier) or _obstacle(path)
        except OSError as error:
            message = _cannot_write(error)
        if message:
            faults.append(Fault(file=str(path), message=message))
        earlier.append(path)
    if faults:
        raise OutputError(faults)


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


@contextlib.contextmanager
def _streamed(path: Path) -> Iterator[Path]:
    """A device or a pipe is written to, never replaced."""
    with tempfile.TemporaryDirectory() as folder:
        temporary = Path(folder, path.name)
        yield temporary
        path.write_bytes(temporary.read_bytes())


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    target = _real(path)
    temporary = _new_file(target.parent, path.suffix)
    try:
        yield temporary
        with temporary.open("r+b") as file:
            os.fsync(file.fileno())
        with contextlib.suppress(OSError):  # there is no old file, or the file system has no permissions
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _new_file(folder: Path, suffix: str) -> Path:
    """Unlike the files of `tempfile`, this one has the permissions of any new file."""
    path = folder / f".pmsched-{secrets.token_hex(6)}{suffix}"
    path.touch(exist_ok=False)
    return path


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists() and one.samefile(other):
        return True
    # Names that differ only in case are one file on Windows and macOS, and on many shared drives.
    return str(_real(one)).casefold() == str(_real(other)).casefold()


def _clash(path: Path, sources: list[Path], earlier: list[Path]) -> str | None:
    for source in sources:
        if _same(path, source):
            return "This is the input, which is never written over. Choose another name."
        if source.is_dir() and _is_table_of(path, source):
            return f"This would be a table of the input folder '{source}'. Write it somewhere else."
    if any(_same(path, other) for other in earlier):
        return "Two outputs would be written to this one file. Give each a name of its own."
    return None


def _is_table_of(path: Path, folder: Path) -> bool:
    if any(name.suffix.lower() in TABLE_SUFFIXES and _same(name.parent, folder) for name in (path, _real(path))):
        return True
    return any(_same(path, table) for table in folder.iterdir() if table.suffix.lower() in TABLE_SUFFIXES)


def _obstacle(path: Path) -> str | None:
    target = _real(path)
    if target.is_dir():
        return "This is a folder. Give the name of a file."
    if not target.parent.is_dir():
        return f"There is no folder '{path.parent}' to write it in."
    if target.exists():
        for program, name in (("Excel", f"~${target.name}"), ("LibreOffice", f".~lock.{target.name}#")):
            if os.path.lexists(target.with_name(name)):
                return f"It is open in {program}. Close it, or choose another name. If it is not open, delete '{name}'."
        if not target.stat().st_mode & 0o222:
            return "It is read-only. Choose another name."
        target.open("r+b").close()
    _new_file(target.parent, path.suffix).unlink()
    return None


def _cannot_write(error: OSError) -> str:
    hint = " If it is open in another program, close it." if isinstance(error, PermissionError) else ""
    return f"It cannot be written: {error.strerror or error}.{hint}"
