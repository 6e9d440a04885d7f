"""The bound that duals of the coupling rows prove.

It holds for any duals that are not negative, so it depends neither on a linear program's being solved nor on its
solver's tolerances.
"""

from typing import NamedTuple

import numpy as np

from scheduler.engines.auto.coupling import Coupling
from scheduler.engines.auto.network import Columns, Network, Spans
from scheduler.engines.auto.pool import Pool


class Proof(NamedTuple):
    """A bound in units: the sum of ``by_queue``, in which crews are paid for, less the price of all their room."""

    bound: float
    duals: np.ndarray
    by_queue: np.ndarray


class Lagrangian:
    """``least`` is the coupling's, less what the tools without a network would add at their best."""

    def __init__(self, network: Network) -> None:
        self.network, self.coupling = network, Coupling(network)
        best = np.where(network.grown[:, None], network.plant.idle_availability, network.best_level[:, None])
        self.least = self.coupling.least - self.coupling.activity(np.zeros(len(network.slots.room)), best, best)
        self.constants = _constants(network)

    def at(self, duals: np.ndarray, spans: Spans, pool: Pool, own_costs: bool = True) -> tuple[Proof, Columns]:
        """The bound on plans within some spans, and the cheapest schedules; those of the pool shorten the search.

        Without ``own_costs``, a bound above 0 proves that there is no such plan.
        """
        network, coupling, queues = self.network, self.coupling, len(self.constants)
        prices, constants = coupling.prices(duals)
        known = pool.priced(duals) - (not own_costs) * pool.cost
        ceiling = pool.least_by_tool(known, len(constants)) - constants
        least, columns = network.cheapest(prices, spans, ceiling, own_costs)
        by_row, crews = duals * self.least, coupling.queue_of_row < 0
        wip = np.minimum(own_costs * coupling.wip_cost - coupling.wip_matrix @ duals, 0.0) * coupling.wip_most
        by_queue = own_costs * self.constants + np.bincount(coupling.queue_of_wip, wip, queues)
        by_queue += np.bincount(network.plant.flow.queue_of, (least + constants) * network.grown, queues)
        by_queue += np.bincount(coupling.queue_of_row[~crews], by_row[~crews], queues)
        return Proof(float(by_queue.sum() + by_row[crews].sum()), duals, by_queue), columns


def _constants(network: Network) -> np.ndarray:
    """By queue, the part of the loss that no column holds. A tool with no network gets the least that it could lose."""
    plant, flow, assumed = network.plant, network.plant.flow, network.best_level * ~network.grown
    by_tool = plant.period_value * (plant.idle_availability - assumed[:, None]).sum(axis=1)
    for job in plant.running:
        by_tool[job.tool] += plant.carry_over(job.tool, job.kind, job.footprint.end)
    for task, (tool, starts) in enumerate(zip(plant.tool_of, network.domain.starts, strict=True)):
        if starts[0] == network.periods or not network.grown[tool]:
            kinds = [plant.kinds[task], *(row for row in plant.joinable[tool] if plant.tasks[task].pm in row.pms)]
            share = min(kind.cost / len(kind.pms) for kind in kinds)
            by_tool[tool] += min(plant.start_cost(task, t) + share * (t < network.periods) for t in starts)
    idle_wip_cost = (flow.wip_price * flow.wip(plant.idle_availability)).sum(axis=1)
    return (np.bincount(flow.queue_of, by_tool, len(flow.names)) - idle_wip_cost) / network.unit
