"""Makes the files of the next input, in the form of the last, and checks them once they are written."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from scheduler.model import Fault, InputError, Problem
from scheduler.model.words import counted, listed
from scheduler.sheets.formats import files
from scheduler.sheets.formats.cells import UNCALCULATED, UnreadableError
from scheduler.sheets.ledger import Ledger
from scheduler.sheets.reader import Input, load
from scheduler.sheets.revision.edits import edits_for
from scheduler.sheets.revision.folder import revised_folder
from scheduler.sheets.writer import input_contents

WORKBOOKS = (".xlsx", ".xlsm")


@dataclass(frozen=True, kw_only=True)
class Revision:
    """The ``contents`` of the files to write, perhaps into a ``folder``, and the ``losses`` to tell of first."""

    contents: dict[Path, bytes]
    folder: Path | None
    losses: list[str]

    def set_aside_older(self) -> Iterator[str]:
        """A CSV file does not show whether someone has edited it, so any that would be replaced is kept."""
        there = (path for path in self.contents if path.is_file())
        if self.folder and (older := [path for path in there if path.read_bytes() != self.contents[path]]):
            kept = files.free_name(self.folder.absolute(), "older")
            files.write_all({kept / path.name: path.read_bytes() for path in older}, kept)
            yield f"{self.folder} was there already. The files that are replaced are kept in {kept.name}."


def default_next(source: Path, start: date) -> Path:
    """Beside the input, with the new date in the place of any that its name ends in."""
    named = Path(os.path.abspath(source)) if source.name in ("", "..") else source
    stem = re.sub(r"-\d{4}-\d\d-\d\d(?:-next(?:-\d+)?)?$", "", named.name if named.is_dir() else named.stem)
    suffix = "" if named.is_dir() else ".xlsm" if named.suffix.lower() == ".xlsm" else ".xlsx"
    path = named.with_name(f"{stem.replace('.', '-') if named.is_dir() else stem}-{start:%Y-%m-%d}{suffix}")
    if path == named:
        return files.free_name(path, "next")
    return path


def check_next(output: Path, inputs: list[Path]) -> None:
    """Raises `OutputError` unless the next input can be written there."""
    if output.suffix.lower() in WORKBOOKS:
        return files.check_outputs([output], inputs)
    message = None
    if any(output.exists() and source.exists() and output.samefile(source) for source in inputs):
        message = "This is the input, which is never written over. Choose another name."
    elif not output.is_dir() and (output.suffix or output.exists()):
        message = "The next input is an .xlsx or .xlsm file, or a folder of CSV files with no suffix."
    if message:
        raise files.OutputError([Fault(file=str(output), message=message)])
    return None if output.is_dir() else files.check_outputs([output], inputs)


def revise(source: Path, loaded: Input, ledger: Ledger, problem: Problem, output: Path) -> Revision:
    """``problem`` is the ledger's, which is written afresh if the ``source`` cannot be edited into the ``output``."""
    if output.suffix.lower() not in WORKBOOKS and source.is_dir():
        named, losses = revised_folder(source, edits_for(loaded, ledger))
        tables = (path for path in output.glob("*") if path.suffix.lower() in files.TABLE_SUFFIXES)
        if strays := sorted(path.name for path in tables if path.name not in named):
            message = f"It has other tables, which would be read with the new ones: {listed(strays, 6)}."
            raise files.OutputError([Fault(file=str(output), message=f"{message} Choose another name.")])
        return Revision(contents={output / name: own for name, own in named.items()}, folder=output, losses=losses)
    advice = "They survive from a workbook to a workbook, and from a folder to a folder."
    if output.suffix.lower() in WORKBOOKS and source.is_file():
        from scheduler.sheets.revision.workbook import revised_workbook

        try:
            macros = output.suffix.lower() == ".xlsm"
            content, losses = revised_workbook(source.read_bytes(), edits_for(loaded, ledger), macros)
            return Revision(contents={output: content}, folder=None, losses=losses)
        except UnreadableError:
            advice = "To keep them, save it from Excel or LibreOffice as .xlsx, and roll that."
    loss = f"{output} is written afresh, without the formats, formulas, notes, headers and other sheets of {source}."
    return afresh(problem, output, [f"{loss} {advice}"])


def afresh(problem: Problem, output: Path, losses: list[str]) -> Revision:
    folder = None if output.suffix.lower() in WORKBOOKS else output
    return Revision(contents=input_contents(output, problem), folder=folder, losses=losses)


def doubts_on_reading(output: Path, problem: Problem) -> Iterator[str]:
    """Reads the next input as a plan will, and says if that fails or gives other tasks than the ``problem`` has."""
    try:
        read = load(output).problem
    except InputError as error:
        if stale := [f"{own.sheet}!{own.cell}" for own in error.faults if own.message == UNCALCULATED.reason]:
            yield (
                f"The formula in {listed(stale, 6)} depends on cells that have changed. "
                f"Open {output} in Excel or LibreOffice and save it, before you plan from it."
            )
        else:
            yield from (f"To be put right before you plan: {fault}" for fault in error.faults[:6])
        return
    ours, theirs = ({task.name: (task.status, task.earliest) for task in own.tasks} for own in (problem, read))
    if names := [name for name in ours | theirs if ours.get(name) != theirs.get(name)]:
        yield f"Check {counted(len(names), 'task')} that {output} gives otherwise than meant: {listed(names, 6)}."
