"""Rolls a problem, or the files of an input, and makes the files of the next one."""

import os
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from scheduler.model import Problem
from scheduler.model.week import Rolled
from scheduler.replanning.reading import Earlier
from scheduler.rolling.roll import roll_on
from scheduler.sheets.declarations.columns import Data
from scheduler.sheets.derivation import as_typed, data_of
from scheduler.sheets.formats.pages import Source
from scheduler.sheets.ledger import Ledger
from scheduler.sheets.reader import read_input
from scheduler.sheets.revision.saving import Revision, afresh, revise


class Turn:
    """One input on its way to the next. Raises `InputError`."""

    def __init__(self, source: Problem | Source, earlier: Earlier, start: date, actuals: Sequence[Source]) -> None:
        self._path = Path(source) if isinstance(source, str | os.PathLike) else None
        if isinstance(source, Problem):
            self._loaded, given, tables = None, source, {}
            data = data_of(as_typed(source), source.source)
        else:
            self._loaded = loaded = read_input(source)
            given, tables, data = loaded.problem, dict(loaded.tables), Data(rows=loaded.rows, settings=loaded.settings)
        self.ledger = Ledger(data, given.source.export if given.source else None, tables)
        self.rolled: Rolled = roll_on(self.ledger, given, earlier, start, actuals)

    def revision(self, output: Path) -> Revision:
        if self._path and self._loaded:
            return revise(self._path, self._loaded, self.ledger, self.rolled.problem, output)
        return afresh(self.rolled.problem, output, [])
