"""The rows that the kernels see: those that can bind, each followed by its rounding cuts.

Three people cannot work on two jobs that need two each, although they could on one and a half. Saying so as a row of
its own (the mixed-integer rounding of Nemhauser and Wolsey, 1990) gives the bound and the annealer's prices a truer
view of small crews.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scheduler.compiled.constraint import SLACK, Limit
from scheduler.compiled.options import Candidate, ranges
from scheduler.engines.domain import Domain

SMALL_CREW = 8
"""A row that has room for this many jobs of a size gains next to nothing from rounding."""
SIZES = 3
"""A limit is rounded for this many of the largest demands on it."""


class Rows:
    """By row here: its ``room``, its ``source`` (a compiled row), its ``limit``, and whether that is ``unary``."""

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
        limits = np.repeat(np.arange(len(sizes)), compiled.row_counts)[sources]
        jobs = (domain.room[sources, None] + 2 * SLACK) / sizes[limits]
        useful = (jobs >= 1) & (jobs < SMALL_CREW) & (jobs % 1 > 0.01) & (jobs % 1 < 0.99)
        useful[:, 0] = True
        row, column = np.nonzero(useful)
        self.source, self.limit, jobs = sources[row], limits[row], jobs[row, column]
        self.unary = np.array([limit.unary for limit in compiled.limits], dtype=bool)[self.limit]
        self.room = np.where(column, np.floor(jobs), domain.room[self.source])
        self._size, self._fraction = sizes[self.limit, column], np.where(column, jobs % 1, 0.0)
        self._count = np.bincount(self.source, minlength=len(binding))
        self._first = np.cumsum(self._count) - self._count

    def taken(self, sources: np.ndarray, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What amounts of compiled rows take here, as entries: the place of the amount, the row, and what it takes."""
        count = self._count[sources]
        place, row = np.repeat(np.arange(len(sources)), count), ranges(self._first[sources], count)
        jobs, fraction = amounts[place] / self._size[row], self._fraction[row]
        whole = np.floor(jobs)
        taken = whole + np.maximum(jobs - whole - fraction, 0.0) / (1 - fraction)
        used = taken > 0
        return place[used], row[used], taken[used]
