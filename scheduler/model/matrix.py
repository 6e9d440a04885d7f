"""Configuration matrices: the availability of a tool in each state of its chambers.

A state is a bit mask of what is down. Bit 0 is the whole tool, and chamber ``i`` is bit ``i + 1``.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from scheduler.model.items import Configuration

WHOLE_TOOL = 1
MAX_CHAMBERS = 20

Pattern = tuple[int, int, float]


class Matrix:
    """The configuration rows of one tool type, as a table by state.

    Attributes
    ----------
    table
        Availability by state; 0 where no row says.
    covered
        Whether a state's availability is known.
    patterns
        (what must be up, what must be down, availability) for each row, and for all chambers up.
    clashes
        (row, earlier row, state) for each row that contradicts an earlier one.
    """

    def __init__(self, rows: Sequence[Configuration]) -> None:
        self.chambers = tuple(dict.fromkeys(name for row in rows for name in row.chambers))
        states = np.arange(2 << len(self.chambers))
        self.table = np.zeros(len(states))
        self.clashes: list[tuple[int, int, int]] = []
        self.patterns: list[Pattern] = []
        source = np.full(len(states), -1)
        for index, row in enumerate(rows):
            fixed = self._bits(name for name, state in row.chambers.items() if state is not None) | WHOLE_TOOL
            down = self._bits(name for name, state in row.chambers.items() if state == 0)
            self.patterns.append((fixed & ~down, down, row.availability))
            matches = np.flatnonzero(states & fixed == down)
            clashing = matches[(source[matches] >= 0) & (abs(self.table[matches] - row.availability) > 1e-9)]
            if len(clashing):
                self.clashes.append((index, int(source[clashing[0]]), int(clashing[0])))
            fresh = matches[source[matches] < 0]
            self.table[fresh], source[fresh] = row.availability, index
        if source[0] < 0:
            self.table[0] = 1.0
            self.patterns.append((len(states) - 1, 0, 1.0))
        self.covered = (source >= 0) | (states & WHOLE_TOOL > 0) | (states == 0)

    def state(self, chambers: Sequence[str]) -> int:
        """The state with these chambers down. No chambers, or a type without rows, means the whole tool."""
        return self._bits(chambers) if chambers and self.chambers else WHOLE_TOOL

    def describe(self, state: int) -> str:
        """A state in words, such as ``Ch1+Ch3 down``."""
        down = [name for index, name in enumerate(self.chambers) if state >> (index + 1) & 1]
        return "+".join(down) + " down" if down else "all chambers up"

    def _bits(self, chambers: Iterable[str]) -> int:
        return sum(2 << self.chambers.index(name) for name in set(chambers))


def matrices(configurations: Iterable[Configuration], types: Iterable[str]) -> dict[str, Matrix]:
    """The matrix of each type."""
    rows: dict[str, list[Configuration]] = {name: [] for name in types}
    for row in configurations:
        rows.setdefault(row.type, []).append(row)
    without_rows = Matrix([])
    return {name: Matrix(own) if own else without_rows for name, own in rows.items()}
