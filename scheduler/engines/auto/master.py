"""Column generation: a linear program mixes whole schedules of tools, and its duals call for better ones.

The bound is never the program's own objective. It is the Lagrangian value of the duals, which is a proof for any duals
that are not negative, however far the program is from its optimum and whatever tolerances its solver has.
"""

from collections.abc import Sequence

import highspy
import numpy as np
from scipy import sparse

from scheduler.engines.auto.coupling import Coupling
from scheduler.engines.auto.network import Columns, Network
from scheduler.engines.auto.pool import Pool
from scheduler.engines.solvers.highs import quiet_highs

SMOOTHING = 0.5
"""The weight of the best duals so far in those at which schedules are priced (Wentges, 1997)."""

EXCESS_COST = 3000.0
"""In units, for breaking a row by one job's worth. It grows for as long as the program's optimum breaks one."""

MAX_EXCESS_COST = 1e8
CLOSE = 2e-5
PRIMAL_SIMPLEX = 4


class Master:
    """The program over the schedules of a pool.

    Attributes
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
        self.weights = np.zeros(0)
        best = np.where(network.grown[:, None], network.plant.idle_availability, network.best_level[:, None])
        self._least = self.coupling.least - self.coupling.activity(np.zeros(len(network.slots.room)), best, best)
        self._constants, self._excess_cost = _constants(network), EXCESS_COST
        self._by_queue = np.full(len(self._constants), -np.inf)
        self._highs, self._in_program = self._new_program(), np.zeros(0, dtype=np.int64)
        self._price(self.duals)

    def rounded(self, otherwise: Sequence[int]) -> list[int]:
        """The plan that gives each tool its heaviest schedule, and the others the starts of another plan."""
        periods, used = np.array(otherwise, dtype=np.int64), np.flatnonzero(self.weights > 0)
        heaviest = {self.pool.tools[number]: number for number in used[np.argsort(self.weights[used], kind="stable")]}
        for tool, number in heaviest.items():
            self.network.place(periods, tool, self.pool.masks[number])
        return periods.tolist()

    def by_queue(self) -> tuple[np.ndarray, np.ndarray]:
        """The price of each resource slot, and each queue's least loss with its crews paid for at those prices.

        The bound is the sum of those losses, less the price of all the room in the slots. Both are in units.
        """
        return self.coupling.prices(self.duals)[0].slots, self._by_queue

    def step(self, seconds: float) -> int:
        """Solves the program, within some seconds, and prices new schedules. Gives the pivots that it took."""
        highs = self._highs
        self._extend()
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            self._follow_duals()
        else:
            self.converged = True
        return highs.getInfo().simplex_iteration_count

    def _follow_duals(self) -> None:
        highs, tools = self._highs, len(self.network.grown)
        solution, value = highs.getSolution(), highs.getObjectiveValue() + self._constants.sum()
        row_duals, values = np.array(solution.row_dual), np.array(solution.col_value)
        duals, worth = np.maximum(row_duals[tools:], 0.0), row_duals[:tools]
        self.weights = np.zeros(len(self.pool.cost))
        self.weights[self._in_program] = values[len(values) - len(self._in_program) :]
        for smoothing in (SMOOTHING, 0.0):
            known = len(self.pool.cost)
            self._price(smoothing * self.duals + (1 - smoothing) * duals)
            gains = (worth[self.pool.tools] - self.pool.priced(duals))[known:].clip(0).sum()
            if value - self.bound > CLOSE * abs(value) and gains > CLOSE / 10 * abs(value):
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
            self._highs.changeColsCost(
                len(duals), np.arange(len(duals), dtype=np.int32), self._excess_cost / self.coupling.size
            )

    def _price(self, duals: np.ndarray) -> None:
        bound, by_queue, columns = self._lagrangian(duals)
        self.pool.add(columns)
        if bound == np.inf:
            self.impossible = self.converged = True
        elif bound > self.bound:
            self.bound, self.duals, self._by_queue = bound, duals, by_queue

    def _lagrangian(self, duals: np.ndarray, own_costs: bool = True) -> tuple[float, np.ndarray, Columns]:
        """The bound that some duals prove, each queue's part in it, and the schedules that are cheapest there."""
        network, coupling, queues = self.network, self.coupling, len(self._constants)
        prices, constants = coupling.prices(duals)
        known = self.pool.priced(duals) - (not own_costs) * self.pool.cost
        ceiling = self.pool.least_by_tool(known, len(constants)) - constants
        least, columns = network.cheapest(prices, ceiling, own_costs)
        by_row, crews = duals * self._least, coupling.queue_of_row < 0
        wip = np.minimum(own_costs * coupling.wip_cost - coupling.wip_matrix @ duals, 0.0) * coupling.wip_most
        by_queue = own_costs * self._constants + np.bincount(coupling.queue_of_wip, wip, queues)
        by_queue += np.bincount(network.plant.flow.queue_of, (least + constants) * network.grown, queues)
        by_queue += np.bincount(coupling.queue_of_row[~crews], by_row[~crews], queues)
        return float(by_queue.sum() + by_row[crews].sum()), by_queue, columns

    def _new_program(self) -> highspy.Highs:
        """Its rows are one for each tool, then the coupling; its columns the excesses, the WIP, then the schedules."""
        coupling, once = self.coupling, self.network.grown.astype(float)
        highs, rows = quiet_highs(solver="simplex", simplex_strategy=PRIMAL_SIMPLEX, presolve="off"), len(self._least)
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


def _constants(network: Network) -> np.ndarray:
    """By queue, the part of the loss that no column holds. A tool with no network gets the least that it could lose."""
    plant, flow = network.plant, network.plant.flow
    by_tool = plant.period_value * (plant.idle_availability - (network.best_level * ~network.grown)[:, None]).sum(
        axis=1
    )
    for job in plant.running:
        by_tool[job.tool] += plant.carry_over(job.tool, job.kind, job.footprint.end)
    for task, (tool, starts) in enumerate(zip(plant.tool_of, network.domain.starts, strict=True)):
        if starts[0] == network.periods or not network.grown[tool]:
            kinds = [plant.kinds[task], *(row for row in plant.joinable[tool] if plant.tasks[task].pm in row.pms)]
            share = min(kind.cost / len(kind.pms) for kind in kinds)
            by_tool[tool] += min(
                plant.start_cost(task, period) + share * (period < network.periods) for period in starts
            )
    idle_wip_cost = (flow.wip_price * flow.wip(plant.idle_availability)).sum(axis=1)
    return (np.bincount(flow.queue_of, by_tool, len(flow.names)) - idle_wip_cost) / network.unit
