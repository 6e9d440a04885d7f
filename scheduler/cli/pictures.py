"""Plots as files. matplotlib loads only when one is drawn."""

import io
import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from scheduler.cli.guard import fail

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INCHES, DPI = (8, 4.8), 150


def picture_format(path: Path | None) -> str:
    """The format that a file's name asks for. Ends the command if there is no such."""
    if path and path.suffix[1:].lower() not in ("png", "svg", "pdf"):
        fail(f"the plot's file name must end in .png, .svg or .pdf, not {path.name!r}")
    return path.suffix[1:].lower() if path else ""


def picture(plots: Sequence[tuple[str, Callable[["Axes"], None]]], file_format: str) -> bytes:
    """Some plots in a grid, each under its title. A title is the user's text, so a dollar sign begins no formula."""
    from matplotlib.figure import Figure

    columns = math.isqrt(len(plots))
    rows = math.ceil(len(plots) / columns)
    figure = Figure(figsize=(INCHES[0] * columns, INCHES[1] * rows), layout="constrained")
    for place, (title, draw) in zip(figure.subfigures(rows, columns, squeeze=False).flat, plots, strict=False):
        place.suptitle(title, parse_math=False)
        draw(place.subplots())
    file = io.BytesIO()
    figure.savefig(file, format=file_format, dpi=DPI)
    return file.getvalue()
