"""The master program (Dantzig and Wolfe, 1960): it mixes tools' schedules, and its duals call for better ones."""

import copy
import logging
from collections import deque
from collections.abc import Callable, Sequence
from functools import cached_property

import highspy
import numpy as np
from scipy import sparse

from scheduler.engines.column_generation.ascent import Ascent
from scheduler.engines.column_generation.lagrangian import Coupling, Lagrangian, Proof
from scheduler.engines.column_generation.network import Columns, Network, Spans
from scheduler.engines.mip.solvers.highs import quiet_highs
from scheduler.runtime.clock import Clock

CLOSE = 2e-5
"""How near to its optimum the bound of a root is taken."""

SMOOTHING = 0.5
"""The weight of the best duals so far in those at which schedules are priced (Wentges, 1997)."""

EXCESS_COST = 3000.0
"""In units, for breaking a row by one job's worth. It grows for as long as the program's optimum breaks one."""

MAX_EXCESS_COST = 1e8
PRIMAL_SIMPLEX = 4
ARCS_PER_SECOND = 1e8
ROW_PIVOTS_PER_SECOND = 2e7
ROWS_PER_SECOND = 1e6

FEW_ROWS, MOST_ROWS = 6000, 12_000
"""With more rows than the first, an `Ascent` finds the first duals. With more than the second, the simplex method would
not get beyond them."""

LAST_STEPS = 10
RECENT = 0.1
"""The weight that each step of an ascent gives to its own schedules. One left with a tenth of it is dropped."""

log = logging.getLogger(__name__)


class Pool:
    """Each schedule once, with its ``tools``, ``cost``, ``masks`` and a line of ``entries`` in the coupling rows."""

    def __init__(self, coupling: Coupling, width: int) -> None:
        self._coupling = coupling
        self._known: set[tuple[int, bytes]] = set()
        self.tools, self.cost, self.masks = np.zeros(0, np.int64), np.zeros(0), np.zeros((0, width), np.int16)
        self.entries = sparse.csr_array((0, len(coupling.least)))

    def add(self, columns: Columns) -> None:
        """Adds those of some schedules that are new."""
        self._known = self._known or set(_keys(self.tools, self.masks))
        keys = _keys(columns.tools, columns.masks)
        if fresh := [place for place, key in enumerate(keys) if key not in self._known]:
            self._known.update(keys)
            self.tools = np.append(self.tools, columns.tools[fresh])
            self.cost = np.append(self.cost, columns.cost[fresh])
            self.masks = np.vstack([self.masks, columns.masks[fresh]])
            self.entries = sparse.vstack([self.entries, self._coupling.entries(columns)[fresh]], format="csr")

    def only(self, numbers: np.ndarray) -> "Pool":
        """A new pool with some of these schedules."""
        pool = copy.copy(self)
        pool.tools, pool.cost, pool.masks = self.tools[numbers], self.cost[numbers], self.masks[numbers]
        pool.entries, pool._known = self.entries[numbers], set()
        return pool

    def priced(self, duals: np.ndarray) -> np.ndarray:
        """Each schedule's cost, less what the duals of the rows pay for it."""
        return self.cost - self.entries @ duals

    def least_by_tool(self, values: np.ndarray, tools: int) -> np.ndarray:
        least = np.full(tools, np.inf)
        np.minimum.at(least, self.tools, values)
        return least

    def cheapest(self, duals: np.ndarray) -> np.ndarray:
        """The number of each tool's cheapest schedule."""
        order = np.lexsort((self.priced(duals), self.tools))
        return order[np.diff(self.tools[order], prepend=-1) > 0]


def _keys(tools: np.ndarray, masks: np.ndarray) -> list[tuple[int, bytes]]:
    return [(tool, own.tobytes()) for tool, own in zip(tools.tolist(), masks, strict=True)]


class Master:
    """The program over a pool of schedules, all within some spans.

    Attributes
    ----------
    proof
        The best so far. Its bound is infinite if no plan within the spans keeps every rule.
    weights
        The share of each schedule of the pool in the program's last optimum, or in the last steps of an ascent.
    """

    def __init__(self, lagrangian: Lagrangian, pool: Pool, spans: Spans, duals: np.ndarray) -> None:
        self.lagrangian, self.pool, self.spans = lagrangian, pool, spans
        self._tools, self._size = len(lagrangian.network.grown), lagrangian.coupling.size
        self.proof, columns = self._price(duals)
        pool.add(columns)
        self._weights, self._excess_cost, self._passed = np.zeros(0), EXCESS_COST, 0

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
        if len(self._size) > FEW_ROWS and not self._passed and not self.spans:
            self._ascend(clock, until, close, on_bound)
        more = len(self._size) <= MOST_ROWS
        while more and self.proof.bound < enough and (left := clock.until(until)):
            on_bound(self.proof.bound)
            self._extend()
            highs = self._highs
            if clock.budget.work is None:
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

    def _ascend(self, clock: Clock, until: float, close: float, on_bound: Callable[[float], None]) -> None:
        """Goes on until the bounds of the last steps are relatively ``close`` together."""
        lagrangian, bounds = self.lagrangian, deque([-np.inf, self.proof.bound], LAST_STEPS)
        ascent = Ascent(lagrangian.coupling, self.proof.duals)
        while bounds[-1] < np.inf and np.ptp(bounds) > close * abs(bounds[-1]) and clock.until(until):
            on_bound(self.proof.bound)
            chosen, weights = self.pool.cheapest(ascent.duals), (1 - RECENT) * self.weights
            ascent.step(lagrangian.least - self.pool.entries[chosen].sum(axis=0))
            weights[chosen] += RECENT
            if len(kept := np.flatnonzero(weights > RECENT / 10)) < 0.8 * len(weights):
                self.pool, weights = self.pool.only(kept), weights[kept]
            proof, columns = self._price(ascent.duals)
            self.proof, self._weights = max(self.proof, proof, key=lambda proof: proof.bound), weights
            self.pool.add(columns)
            bounds.append(proof.bound)
            clock.charge(0.004 + lagrangian.network.size / ARCS_PER_SECOND + len(self._size) / ROWS_PER_SECOND)

    def _price(self, duals: np.ndarray, own_costs: bool = True) -> tuple[Proof, Columns]:
        known = self.pool.least_by_tool(self.pool.priced(duals) - (not own_costs) * self.pool.cost, self._tools)
        return self.lagrangian.at(duals, self.spans, known, own_costs)

    def _follow_duals(self, close: float) -> bool:
        """Prices new schedules, and says whether the program is worth solving again."""
        solution, value = self._highs.getSolution(), self._highs.getObjectiveValue() + self.lagrangian.constants.sum()
        row_duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        duals, worth = np.maximum(row_duals[self._tools :], 0.0), row_duals[: self._tools]
        self._weights = values[len(values) - self._passed :]
        for smoothing in (SMOOTHING, 0.0):
            if value - self.proof.bound <= close * abs(value):
                break
            proof, columns = self._price(smoothing * self.proof.duals + (1 - smoothing) * duals)
            self.proof = max(self.proof, proof, key=lambda proof: proof.bound)
            self.pool.add(columns)
            gains = (worth[self.pool.tools] - self.pool.priced(duals))[self._passed :].clip(0)
            if gains.sum() > close / 10 * abs(value):
                return True
        return (values[: len(duals)] > 1e-6 * self._size).any() and self._charge_more(duals)

    def _charge_more(self, duals: np.ndarray) -> bool:
        """The optimum breaks rows. Unless its duals prove that it must (Farkas's lemma), that now costs more."""
        if self._price(duals, own_costs=False)[0].bound > 1e-5 * (duals @ self._size):
            self.proof = Proof(np.inf, self.proof.duals, self.proof.by_queue)
        self._excess_cost *= 10
        self._highs.changeColsCost(len(duals), np.arange(len(duals), dtype=np.int32), self._excess_cost / self._size)
        return self._excess_cost <= MAX_EXCESS_COST

    @cached_property
    def _highs(self) -> highspy.Highs:
        """Its rows are one for each tool, then the coupling; its columns the excesses, the queues', the schedules."""
        coupling, once, rows = self.lagrangian.coupling, self.lagrangian.network.grown.astype(float), len(self._size)
        highs = quiet_highs(solver="simplex", simplex_strategy=PRIMAL_SIMPLEX, presolve="off")
        lower, upper = np.append(once, self.lagrangian.least), np.append(once, np.full(rows, np.inf))
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0))
        each, own = np.arange(rows), coupling.matrix
        _add_columns(highs, self._excess_cost / self._size, np.inf, each, each + len(once), np.ones(rows))
        _add_columns(highs, coupling.cost, coupling.most, own.indptr[:-1], own.indices + len(once), own.data)
        return highs

    def _extend(self) -> None:
        pool, first, self._passed = self.pool, self._passed, len(self.pool.cost)
        entries, skipped = pool.entries, pool.entries.indptr[first]
        pointers = entries.indptr[first:-1] - skipped
        rows = np.insert(entries.indices[skipped:] + self._tools, pointers, pool.tools[first:])
        values = np.insert(entries.data[skipped:], pointers, 1.0)
        _add_columns(self._highs, pool.cost[first:], np.inf, pointers + np.arange(len(pointers)), rows, values)


def root_master(network: Network, plan: Sequence[int]) -> Master:
    """The master over all plans of a network's domain. Its first schedules are those of one plan."""
    log.info("The networks have %d arcs; those of %d tools are relaxed", network.size, network.relaxed.sum())
    lagrangian = Lagrangian(network)
    pool = Pool(lagrangian.coupling, network.periods + 1)
    pool.add(network.columns_of(plan))
    return Master(lagrangian, pool, {}, lagrangian.coupling.first_duals())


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
