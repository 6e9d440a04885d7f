"""The rows that the kernels see: those that can bind, and after them their rounding cuts.

Three people cannot work on two jobs that need two each, although they could on one and a half. Saying so as a row of
its own (the mixed-integer rounding of Nemhauser and Wolsey, 1990) gives the bound and the annealer's prices a truer
view of small crews.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.compiled.constraint import SLACK, Limit
from scheduler.compiled.options import Candidate
from scheduler.compiled.runs import split
from scheduler.engines.domain import Domain

SMALL_CREW = 8
"""A row that has room for this many jobs of a size gains next to nothing from rounding."""
SIZES = 3
"""A limit is rounded for this many of the largest demands on it."""


class Rows:
    """By row here: its ``room``, its ``source`` (a compiled row), its ``limit``, and whether that is ``unary``.

    Rows are of one ``kind`` if they have the same limit, and are cut for the same size of job or not at all.
    """

    def __init__(self, domain: Domain, candidates: Sequence[Candidate], binding: np.ndarray) -> None:
        compiled = domain.compiled
        demands: dict[Limit, set[float]] = defaultdict(set)
        for tool, job_type, _ in () if domain.elastic else candidates:
            for limit, amount in compiled.demands(tool, job_type):
                demands[limit].add(amount)
        # Column 0 stands for the row itself, which is its own rounding with a size of 1 and no fraction.
        sizes = np.ones((len(compiled.limits), 1 + SIZES))
        sizes[:, 1:] = np.inf
        for number, limit in enumerate(compiled.limits):
            largest = sorted(demands[limit])[-SIZES:]
            sizes[number, 1 : 1 + len(largest)] = largest
        sources = np.flatnonzero(binding)
        limits = compiled.limit_of[sources]
        jobs = (domain.room[sources, None] + 2 * SLACK) / sizes[limits]
        useful = (jobs >= 1) & (jobs < SMALL_CREW) & (jobs % 1 > 0.01) & (jobs % 1 < 0.99)
        useful[:, 0] = True
        column, row = np.nonzero(useful.T)
        self.source, self.limit, jobs = sources[row], limits[row], jobs[row, column]
        self.kind = self.limit * (1 + SIZES) + column
        self.unary = np.array([limit.unary for limit in compiled.limits], dtype=bool)[self.limit]
        self.room = np.where(column, np.floor(jobs), domain.room[self.source])
        self._size, self._fraction = sizes[self.limit, column], np.where(column, jobs % 1, 0.0)
        # For each column that has rows, and each compiled row, the first row here whose source is not before that one.
        used = np.unique(column)[:, None] * len(binding) + np.arange(len(binding) + 1)
        self._from = np.searchsorted(column * len(binding) + self.source, used)

    def taken(self, first: np.ndarray, stop: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, ...]:
        """What amounts of runs of compiled rows take here, as runs: the amount's place, first, stop, and how much."""
        low, high = self._from[:, first].T, self._from[:, stop].T
        place, column = np.nonzero((low < high) & (amounts > 0)[:, None])
        run, first, stop = split(low[place, column], high[place, column], self._fraction)
        jobs, fraction = amounts[place[run]] / self._size[first], self._fraction[first]
        whole = np.floor(jobs)
        taken = whole + np.maximum(jobs - whole - fraction, 0.0) / (1 - fraction)
        used = taken > 0
        return place[run[used]], first[used], stop[used], taken[used]

    def of(self, sources: Sequence[int]) -> np.ndarray:
        """The rows here of some compiled rows that can bind."""
        return self._from[:1, sources].ravel()
