"""Branch and price: splits the plans by whether a task starts up to some period or after it, lowest bound first.

The task to split on is the one whose starts are most spread in the program's optimum, weighed by how much splitting on
it has raised the bound before: its pseudo-cost (Benichou and others, 1971).
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scheduler.engines.column_generation.master import Master, Pool
from scheduler.engines.column_generation.network import Spans
from scheduler.runtime.clock import Clock

KEPT_COLUMNS = 60
"""That a branch hands on, besides those in its optimum."""

MAX_KEPT_ENTRIES = 25_000_000
SURE = 1e-6
EXACT = 1e-7


class Split(NamedTuple):
    """A task, the last start of the earlier half, and how far the two halves lie apart."""

    task: int
    period: int
    spread: float


class Branch(NamedTuple):
    bound: float
    number: int
    spans: Spans
    pool: Pool
    duals: np.ndarray
    splits: list[Split]


class Tree:
    """``on_plan`` gets each master whose optimum is a plan."""

    def __init__(self, root: Master, on_plan: Callable[[Master], None]) -> None:
        self._lagrangian, self._network, self._on_plan = root.lagrangian, root.lagrangian.network, on_plan
        self._open: list[Branch] = []
        self._numbers, self._floor, self._entries = itertools.count(), np.inf, 0
        jobs = [self._network.compiled.alone[task] for task in self._network.tables.order]
        self._size = np.array([job.duration_hours * (1 + sum(job.resources.values())) for job in jobs]) + SURE
        self._gains, self._tries = np.zeros((2, len(jobs)))
        self._add(root, root.proof.bound)

    @property
    def bound(self) -> float:
        """The least over all leaves, open or closed. One of them holds the optimum, so it is never above that."""
        return min(self._floor, self._open[0].bound) if self._open else self._floor

    def can_grow(self, best: float) -> bool:
        """Whether there is room for a split, and one could raise the bound towards the best loss."""
        return bool(self._open) and self._open[0].bound < min(self._floor, best) and self._entries < MAX_KEPT_ENTRIES

    def grow(self, clock: Clock, best: float) -> None:
        """Splits the branch with the lowest bound."""
        branch = heapq.heappop(self._open)
        self._entries -= branch.pool.entries.nnz
        mean = self._gains.sum() / (self._tries @ self._size) if self._gains.any() else 1.0
        worth = (self._gains + mean * self._size) / (self._tries + 0.5)
        task, period, spread = max(branch.splits, key=lambda split: split.spread * worth[split.task])
        own, gains = self._network.tables.tasks[task], []
        first, last = branch.spans.get(task, (own["first"], own["last"]))
        close = np.clip(0.01 * (best - branch.bound) / max(abs(branch.bound), 1.0), EXACT, 2e-4)
        for span in ((first, period), (period + 1, last)):
            starts = self._network.starts_in(branch.pool.masks, task)
            inside = (branch.pool.tools != own["tool"]) | ((span[0] <= starts) & (starts <= span[1]))
            master = Master(
                self._lagrangian, branch.pool.only(np.flatnonzero(inside)), {**branch.spans, task: span}, branch.duals
            )
            master.solve(clock, clock.after(1), close, enough=best)
            if not any(self._splits(master.pool, master.weights)):
                master.solve(clock, clock.after(1), EXACT, enough=best)
            self._add(master, max(master.proof.bound, branch.bound), settled=master.proof.bound >= best)
            gains.append(max(min(master.proof.bound, best) - branch.bound, 0.01 * (best - branch.bound)))
        self._gains[task] += np.sqrt(gains[0] * gains[1]) / spread
        self._tries[task] += 1

    def _add(self, master: Master, bound: float, settled: bool = False) -> None:
        pool, weights, duals = master.pool, master.weights, master.proof.duals
        splits = [] if settled or bound == np.inf else list(self._splits(pool, weights))
        if not splits:
            self._floor = min(self._floor, bound)
            if not settled and bound < np.inf:
                self._on_plan(master)
            return
        priced = pool.priced(duals)
        slack = np.where(
            weights > SURE, -1.0, priced - pool.least_by_tool(priced, len(self._network.grown))[pool.tools]
        )
        kept = pool.only(np.argsort(slack, kind="stable")[: (weights > SURE).sum() + KEPT_COLUMNS])
        self._entries += kept.entries.nnz
        heapq.heappush(self._open, Branch(bound, next(self._numbers), master.spans, kept, duals, splits))

    def _splits(self, pool: Pool, weights: np.ndarray) -> Iterator[Split]:
        """For each task with several starts, the split at their mean."""
        mixed = np.flatnonzero((weights > SURE) & (weights < 1 - SURE))
        for tool in np.unique(pool.tools[mixed]).tolist():
            own = mixed[pool.tools[mixed] == tool]
            for task in self._network.tasks_on(tool):
                starts = self._network.starts_in(pool.masks[own], task)
                if starts.min() < starts.max():
                    mean = np.average(starts, weights=weights[own])
                    period = int(np.clip(mean, starts.min(), starts.max() - 1))
                    early = weights[own][starts <= period].sum()
                    yield Split(
                        task, period, float(np.sqrt(early * (1 - early) * (weights[own] @ abs(starts - mean))) + SURE)
                    )
