"""Output files: checked before the work begins, and written all together or not at all."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from scheduler.cli.console import plain
from scheduler.cli.guard import fail


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuses outputs that are inputs, that are named twice, or that cannot be written. None is skipped.

    If one is standard output, as with ``--json /dev/stdout``, all that the command says goes to standard error.
    """
    from scheduler.sheets.formats import files

    named = [path for path in outputs if path]
    files.check_outputs(named, inputs)
    if any(files.descriptor_of(path) == 1 for path in named):
        sys.stdout = sys.stderr


def write_files(contents: Mapping[Path, bytes]) -> None:
    from scheduler.sheets.formats import files

    files.write_all(contents)


def json_bytes(document: Any) -> bytes:
    from scheduler.report.strict_json import json_text

    return json_text(document).encode()


def write_json(path: Path, document: Any) -> None:
    write_files({path: json_bytes(document)})


def save_work(contents: Mapping[Path, bytes], folder: Path | None = None) -> None:
    """Writes what took long to make, some of it perhaps in a new ``folder``. If that fails, it is saved elsewhere."""
    from scheduler.sheets.formats import files

    try:
        files.write_all(contents, folder)
    except files.OutputError as error:
        saved = _saved_elsewhere(contents)
        where = f"The work is saved in {saved}" if saved else "The work could not be saved anywhere else either."
        fail(plain(f"{error.faults[0]} No output was changed. {where}"))


def _saved_elsewhere(contents: Mapping[Path, bytes]) -> Path | None:
    from scheduler.sheets.formats import files

    names: dict[str, bytes] = {}
    for path, content in contents.items():
        name = path.name + ".json" * (not path.suffix and content.startswith(b"{"))
        names[f"{len(names)}-{name}" if name in names else name] = content
    for place in _refuges(path for path in contents if not files.is_stream(path)):
        folder = files.free_name(place / "pmsched-saved", f"{datetime.now():%Y%m%d-%H%M%S}")
        with contextlib.suppress(files.OutputError):
            files.write_all({folder / name: content for name, content in names.items()}, folder)
            return Path(os.path.abspath(folder))
    return None


def _refuges(outputs: Iterable[Path]) -> Iterator[Path]:
    """Beside the first output, and then places that may be on other disks."""
    yield next(iter(outputs), Path()).parent
    for find in (Path.home, tempfile.gettempdir):
        with contextlib.suppress(OSError, RuntimeError):
            yield Path(find())
