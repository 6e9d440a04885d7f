"""Edits a folder of CSV files. A row that does not change keeps its bytes."""

import csv
import io
from collections.abc import Mapping, Sequence
from pathlib import Path

from scheduler.sheets.formats.cells import Cell
from scheduler.sheets.formats.csv_file import encoded_like, records_as_written
from scheduler.sheets.formats.pages import entries_in
from scheduler.sheets.formats.text import csv_text
from scheduler.sheets.revision.edits import Edit


def revised_folder(folder: Path, edits: Sequence[Edit]) -> tuple[dict[str, bytes], list[str]]:
    """Its files by name, and what does not survive. The first edit is that of the settings."""
    entries = entries_in(folder)
    contents = {path.name: path.read_bytes() for path in entries if path.is_file()}
    model = edits[0].layout.page
    settings = Path(model.file or "")
    for edit in edits:
        page = edit.layout.page
        name = Path(page.file).name if page.file else page.name.join(settings.name.rsplit(model.name, 1))
        old = contents[name] if page.file else b""
        contents[name] = encoded_like(_edited(old, edit), old or contents[settings.name])
    return contents, [f"The folder {path.name} is not copied." for path in entries if path.is_dir()]


def _edited(content: bytes, edit: Edit) -> str:
    layout, delimiter = edit.layout, edit.layout.grid.delimiter or ","
    records = records_as_written(content, delimiter) or [("", [])]
    first = records[0][0]
    ending = first[len(first.rstrip("\r\n")) :] or "\r\n"
    width = max([layout.grid.widths.get(layout.headers.row, 0), *(place + 1 for place in edit.read)])

    def written(fields: list[str], cells: Mapping[int, Cell | None]) -> str:
        fields = fields + [""] * (width - len(fields))
        for place, cell in cells.items():
            fields[place] = "" if cell is None else csv_text(str(cell))
        csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator=ending).writerow(fields)
        return text.getvalue()

    changed: dict[int, dict[int, Cell | None]] = {layout.headers.row: dict(edit.headers)}
    for (row, place), cell in edit.cells.items():
        changed.setdefault(row, {})[place] = cell
    lines = []
    for row, (text, fields) in enumerate(records):
        if changed.get(row):
            lines.append(written(fields, changed[row]))
        elif row not in edit.dropped:
            padding = width - len(fields) if edit.headers and any(fields) and row > layout.headers.row else 0
            lines.append(text.rstrip("\r\n") + delimiter * padding + ending)
        if row == layout.last_line:
            lines += [written([], cells) for cells in edit.added]
    return "".join(lines)
