"""Column generation: a linear program mixes whole schedules of tools, and its duals call for better ones.

The bound is never the program's own objective. It is the Lagrangian value of the duals, which is a proof for any duals
that are not negative, however far the program is from its optimum and whatever tolerances its solver has.
"""

import highspy
import numpy as np
from scipy import sparse

from scheduler.engines.auto.coupling import Coupling
from scheduler.engines.auto.network import Columns, Network
from scheduler.engines.auto.pool import Pool
from scheduler.engines.solvers.highs import quiet_highs

import os
P = lambda k, d: float(os.environ.get(k, d))
SMOOTHING = P("SM", 0.5)
"""The weight of the best duals so far in those at which schedules are priced (Wentges, 1997)."""

EXCESS_COST = 3000.0
"""In units, for breaking a row by one job's worth. It grows for as long as the program's optimum breaks one."""

MAX_EXCESS_COST = 1e8
CLOSE = 2e-5


class Master:
    """Attributes
    ----------
    bound, duals
        The best bound on the loss, in units, and the duals that prove it.
    impossible
        Whether it is proven that no plan keeps every rule.
    weights
        The share of each schedule of the pool in the program's last optimum.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.coupling = network, Coupling(network)
        self.pool = Pool(self.coupling)
        self.bound, self.duals, self.impossible, self.converged = -np.inf, self.coupling.first_duals(), False, False
        self.value, self.iterations = np.inf, 0
        self.weights = np.zeros(0)
        best = np.where(network.grown[:, None], network.plant.idle_availability, network.best_level[:, None])
        self._least = self.coupling.least - self.coupling.activity(np.zeros(len(network.domain.room)), best, best)
        self._constant, self._excess_cost = _constant(network), EXCESS_COST
        self._highs, self._in_program = self._new_program(), np.zeros(0, dtype=np.int64)
        self._price(self.duals)

    def add(self, columns: Columns) -> np.ndarray:
        return self.pool.add(columns)

    def step(self, seconds: float) -> None:
        """Solves the program, within some seconds, and prices new schedules."""
        highs, tools = self._highs, len(self.network.grown)
        self._extend()
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        self.iterations += highs.getInfo().simplex_iteration_count
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.converged = True
            return
        solution, self.value = highs.getSolution(), highs.getObjectiveValue() + self._constant
        row_duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        duals, worth = np.maximum(row_duals[tools:], 0.0), row_duals[:tools]
        self.weights = np.zeros(len(self.pool.cost))
        self.weights[self._in_program] = values[len(values) - len(self._in_program) :]
        for smoothing in (SMOOTHING, 0.0):
            known = len(self.pool.cost)
            self._price(smoothing * self.duals + (1 - smoothing) * duals)
            gains = (worth[self.pool.tools] - self.pool.priced(duals))[known:].clip(0).sum()
            if self.value - self.bound > CLOSE * abs(self.value) and gains > CLOSE / 10 * abs(self.value):
                return
        self._conclude(values[: len(duals)], duals)

    def _conclude(self, excess: np.ndarray, duals: np.ndarray) -> None:
        """The program is solved. If it breaks rows, its duals may prove that they must be broken; else that costs more."""
        broken = (excess > 1e-6 * self.coupling.size).any()
        if broken and self._lagrangian(duals, own_costs=False)[0] > 1e-5 * (duals @ self.coupling.size):
            self.impossible = True
        self.converged = self.impossible or not broken or self._excess_cost >= MAX_EXCESS_COST
        if not self.converged:
            self._excess_cost *= 10
            self._highs.changeColsCost(len(duals), np.arange(len(duals), dtype=np.int32), self._excess_cost / self.coupling.size)

    def _price(self, duals: np.ndarray) -> None:
        bound, columns = self._lagrangian(duals)
        self.pool.add(columns)
        if bound == np.inf:
            self.impossible = self.converged = True
        elif bound > self.bound:
            self.bound, self.duals = bound, duals

    def _lagrangian(self, duals: np.ndarray, own_costs: bool = True) -> tuple[float, Columns]:
        network, coupling = self.network, self.coupling
        prices, constants = coupling.prices(duals)
        known = self.pool.priced(duals) - (not own_costs) * self.pool.cost
        ceiling = self.pool.least_by_tool(known, len(constants)) - constants
        least, columns = network.cheapest(prices, network.grown, ceiling, own_costs)
        wip = np.minimum(own_costs * coupling.wip_cost - coupling.wip_matrix @ duals, 0.0) @ coupling.wip_most
        total = (least + constants)[network.grown].sum() + duals @ self._least + wip
        return float(total + own_costs * self._constant), columns

    def _new_program(self) -> highspy.Highs:
        """Its rows are one for each tool, then the coupling; its columns the excesses, the WIP, then the schedules."""
        coupling, once = self.coupling, self.network.grown.astype(float)
        highs, rows = quiet_highs(solver="simplex", simplex_strategy=int(P("SS", 4)), presolve="off"), len(self._least)
        lower, upper = np.append(once, self._least), np.append(once, np.full(rows, np.inf))
        highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), np.zeros(0, np.int32), np.zeros(0))
        others = sparse.vstack([sparse.eye_array(rows), coupling.wip_matrix])
        cost = np.append(self._excess_cost / coupling.size, coupling.wip_cost)
        lines = sparse.hstack([sparse.csr_array((len(cost), len(once))), others], format="csr")
        _add_columns(highs, cost, np.append(np.full(rows, np.inf), coupling.wip_most), lines)
        return highs

    def _extend(self) -> None:
        pool, fresh = self.pool, np.arange(len(self._in_program), len(self.pool.cost))
        shape = (len(fresh), len(self.network.grown))
        once = sparse.csr_array((np.ones(len(fresh)), pool.tools[fresh], np.arange(len(fresh) + 1)), shape)
        lines = sparse.hstack([once, pool.entries[fresh]], format="csr")
        _add_columns(self._highs, pool.cost[fresh], np.full(len(fresh), np.inf), lines)
        self._in_program = np.append(self._in_program, fresh)


def _add_columns(highs: highspy.Highs, cost: np.ndarray, upper: np.ndarray, lines: sparse.csr_array) -> None:
    pointers, rows = lines.indptr[:-1].astype(np.int32), lines.indices.astype(np.int32)
    highs.addCols(len(cost), cost, np.zeros(len(cost)), upper, lines.nnz, pointers, rows, lines.data)


def _constant(network: Network) -> float:
    """The part of the loss, in units, that no column holds. A tool with no network gets the least that it could lose."""
    plant, domain = network.plant, network.domain
    total = plant.period_value @ plant.idle_availability.sum(axis=1)
    total -= (plant.period_value * network.best_level)[~network.grown].sum() * network.periods
    total -= (plant.flow.wip_price * plant.flow.wip(plant.idle_availability)).sum()
    total += sum(plant.carry_over(job.tool, job.kind, job.footprint.end) for job in plant.running)
    for task, (tool, starts) in enumerate(zip(plant.tool_of, domain.starts, strict=True)):
        if starts[0] == network.periods or not network.grown[tool]:
            kinds = [plant.kinds[task], *(row for row in plant.joinable[tool] if plant.tasks[task].pm in row.pms)]
            share = min(kind.cost / len(kind.pms) for kind in kinds)
            total += min(plant.start_cost(task, period) + share * (period < network.periods) for period in starts)
    return float(total) / network.unit
