"""Output files: checked before the work begins, and written whole or not at all."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any


def check_outputs(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Refuses outputs that are inputs, that are named twice, or that cannot be written. None is skipped."""
    from scheduler.sheets.formats import files

    files.check_outputs([path for path in outputs if path], [path for path in inputs if path])


def keeping_clear_of(outputs: Iterable[Path | None]) -> contextlib.AbstractContextManager[Any]:
    """Sends what is said to standard error if an output is standard output, as with ``--json /dev/stdout``."""
    taken = any(_is_standard_output(path) for path in outputs if path)
    return contextlib.redirect_stdout(sys.stderr) if taken else contextlib.nullcontext()


def _is_standard_output(path: Path) -> bool:
    try:
        return path.is_fifo() and os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    except OSError:
        return False


def write_file(path: Path, data: bytes) -> None:
    """Replaces the file in one step."""
    from scheduler.sheets.formats import files

    files.write_bytes(path, data)


def write_json(path: Path, document: Any) -> None:
    from scheduler.report.strict_json import json_text

    write_file(path, json_text(document).encode())
