"""Column generation: a linear program mixes whole schedules of tools, and its duals call for better ones."""

from collections.abc import Callable, Sequence

import highspy
import numpy as np

from scheduler.engines.auto.clock import Clock
from scheduler.engines.auto.lagrangian import Lagrangian, Proof
from scheduler.engines.auto.network import Spans
from scheduler.engines.auto.pool import Pool
from scheduler.engines.solvers.highs import quiet_highs

SMOOTHING = 0.5
"""The weight of the best duals so far in those at which schedules are priced (Wentges, 1997)."""

EXCESS_COST = 3000.0
"""In units, for breaking a row by one job's worth. It grows for as long as the program's optimum breaks one."""

MAX_EXCESS_COST = 1e8
PRIMAL_SIMPLEX = 4
ARCS_PER_SECOND = 1e8
ROW_PIVOTS_PER_SECOND = 2e7


class Master:
    """The program over a pool of schedules, all within some spans.

    Attributes
    ----------
    proof
        The best so far. Its bound is infinite if no plan within the spans keeps every rule.
    weights
        The share of each schedule of the pool in the program's last optimum.
    """

    def __init__(self, lagrangian: Lagrangian, pool: Pool, spans: Spans, duals: np.ndarray) -> None:
        self.lagrangian, self.pool, self.spans = lagrangian, pool, spans
        self._tools, self._size = len(lagrangian.network.grown), lagrangian.coupling.size
        self.proof, columns = lagrangian.at(duals, spans, pool)
        pool.add(columns)
        self._weights, self._excess_cost, self._passed = np.zeros(0), EXCESS_COST, 0
        self._highs = self._new_program()

    @property
    def weights(self) -> np.ndarray:
        return np.pad(self._weights, (0, len(self.pool.cost) - len(self._weights)))

    def solve(
        self,
        clock: Clock,
        until: float,
        close: float,
        enough: float = np.inf,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> None:
        """Goes on until the bound is relatively ``close`` to the program's optimum, or is ``enough``."""
        highs, more = self._highs, True
        while more and self.proof.bound < enough and (left := clock.until(until)):
            on_bound(self.proof.bound)
            self._extend()
            if clock.limits.work is None:
                highs.setOptionValue("time_limit", highs.getRunTime() + left)
            highs.run()
            more = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal and self._follow_duals(close)
            pivoting = highs.getInfo().simplex_iteration_count * highs.getNumRow() / ROW_PIVOTS_PER_SECOND
            clock.charge(0.004 + self.lagrangian.network.size / ARCS_PER_SECOND + pivoting)

    def rounded(self, otherwise: Sequence[int]) -> list[int]:
        """The plan that gives each tool its heaviest schedule, and the others the starts of another plan."""
        periods, used = np.array(otherwise, dtype=np.int64), np.flatnonzero(self._weights > 0)
        heaviest = {self.pool.tools[number]: number for number in used[np.argsort(self._weights[used], kind="stable")]}
        network = self.lagrangian.network
        for tool, number in heaviest.items():
            for task in network.tasks_on(tool):
                periods[network.tables.order[task]] = network.starts_in(self.pool.masks[number], task)
        return periods.tolist()

    def _follow_duals(self, close: float) -> bool:
        """Prices new schedules, and says whether the program is worth solving again."""
        solution, value = self._highs.getSolution(), self._highs.getObjectiveValue() + self.lagrangian.constants.sum()
        row_duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        duals, worth = np.maximum(row_duals[self._tools :], 0.0), row_duals[: self._tools]
        self._weights = values[len(values) - self._passed :]
        for smoothing in (SMOOTHING, 0.0):
            if value - self.proof.bound <= close * abs(value):
                break
            proof, columns = self.lagrangian.at(
                smoothing * self.proof.duals + (1 - smoothing) * duals, self.spans, self.pool
            )
            self.proof = max(self.proof, proof, key=lambda proof: proof.bound)
            self.pool.add(columns)
            if (worth[self.pool.tools] - self.pool.priced(duals))[self._passed :].clip(0).sum() > close / 10 * abs(
                value
            ):
                return True
        return (values[: len(duals)] > 1e-6 * self._size).any() and self._charge_more(duals)

    def _charge_more(self, duals: np.ndarray) -> bool:
        """The optimum breaks rows. Its duals may prove that they must be broken; if not, that now costs more."""
        if self.lagrangian.at(duals, self.spans, self.pool, own_costs=False)[0].bound > 1e-5 * (duals @ self._size):
            self.proof = Proof(np.inf, self.proof.duals, self.proof.by_queue)
        self._excess_cost *= 10
        self._highs.changeColsCost(len(duals), np.arange(len(duals), dtype=np.int32), self._excess_cost / self._size)
        return self._excess_cost <= MAX_EXCESS_COST

    def _new_program(self) -> highspy.Highs:
        """Its rows are one for each tool, then the coupling; its columns the excesses, the WIP, then the schedules."""
        coupling, once, rows = self.lagrangian.coupling, self.lagrangian.network.grown.astype(float), len(self._size)
        highs = quiet_highs(solver="simplex", simplex_strategy=PRIMAL_SIMPLEX, presolve="off")
        lower, upper = np.append(once, self.lagrangian.least), np.append(once, np.full(rows, np.inf))
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0))
        each, wip = np.arange(rows), coupling.wip_matrix
        _add_columns(highs, self._excess_cost / self._size, np.inf, each, each + len(once), np.ones(rows))
        _add_columns(highs, coupling.wip_cost, coupling.wip_most, wip.indptr[:-1], wip.indices + len(once), wip.data)
        return highs

    def _extend(self) -> None:
        pool, first, self._passed = self.pool, self._passed, len(self.pool.cost)
        entries, skipped = pool.entries, pool.entries.indptr[first]
        pointers = entries.indptr[first:-1] - skipped
        rows = np.insert(entries.indices[skipped:] + self._tools, pointers, pool.tools[first:])
        values = np.insert(entries.data[skipped:], pointers, 1.0)
        _add_columns(self._highs, pool.cost[first:], np.inf, pointers + np.arange(len(pointers)), rows, values)


def _add_columns(
    highs: highspy.Highs,
    cost: np.ndarray,
    most: np.ndarray | float,
    pointers: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
) -> None:
    zeros = np.zeros(len(cost))
    highs.addCols(
        len(cost), cost, zeros, zeros + most, len(rows), pointers.astype(np.int32), rows.astype(np.int32), values
    )
