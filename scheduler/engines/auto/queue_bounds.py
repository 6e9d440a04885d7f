"""A better bound, and a hint for the annealer, from solving each queue by itself with its crews at a price.

Column generation mixes schedules, and a mixture keeps a pooled queue's capacity more even than any real plan can. A
queue's own MIP does not. It also has the links between tasks, and the tools that were too large for a network.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scheduler.engines.auto.clock import Clock
from scheduler.engines.auto.master import Master
from scheduler.engines.mip.formulation import Formulation
from scheduler.engines.solvers import highs
from scheduler.engines.solvers.call import Call
from scheduler.engines.worker_link import Link

COLUMNS_PER_SECOND = 2000
MOST_OPTIONS = 20_000
GAP = 2e-4

FOR_THE_BOUND = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
"""HiGHS starts from the annealer's plan, so it need not look for one."""


def loose_queues(master: Master) -> list[int]:
    """The queues whose own MIP may prove more than the master does, the smallest first."""
    network, rows = master.lagrangian.network, master.lagrangian.coupling.queue_of_row
    plant, queues = network.plant, len(network.plant.flow.names)
    queue_of = plant.flow.queue_of[np.array(plant.tool_of, dtype=np.int64)]
    options = np.bincount(queue_of, [len(own) for own in network.domain.starts], queues)
    loose = np.zeros(queues, dtype=bool)
    loose[rows[rows >= 0]] = loose[plant.flow.queue_of[~network.grown]] = True
    loose[[queue_of[task] for task, _, _ in plant.links]] = True
    return sorted(np.flatnonzero(loose & (options > 0) & (options <= MOST_OPTIONS)).tolist(), key=options.item)


def bound_by_queue(
    link: Link, clock: Clock, master: Master, prices: np.ndarray, plan: Sequence[int], until: float
) -> list[int]:
    """Sends each better bound, and gives the plan with the queues' own best schedules put in.

    ``prices`` are those that the master's proof puts on the slots.
    """
    network, waiting, hint = master.lagrangian.network, loose_queues(master), list(plan)
    plant, unit, (bound, _, least) = network.plant, network.unit, master.proof

    def crew_cost(slot: int, amount: float) -> float:
        return unit * sum(prices[taken] * part for taken, part in network.slots.taken([(slot, amount)]))

    for done, queue in enumerate(waiting):
        if (left := clock.until(until)) < 0.05:
            break
        model = Formulation(plant, network.domain, False, queue, crew_cost)
        limits = replace(clock.allowing(min(max(2 * left / (len(waiting) - done), 0.3), left)), gap=GAP)
        call = Call(
            solver="highs", program=model.program.in_units(unit), limits=limits, link=link, start=model.values(plan)
        )
        outcome = call.without_solver() or highs.solve(call, **FOR_THE_BOUND)
        clock.charge(len(call.program.cost) / COLUMNS_PER_SECOND)
        if outcome.impossible:
            link.send("impossible", None)
            break
        if outcome.bound is not None and outcome.bound > least[queue]:
            bound += outcome.bound - least[queue]
            link.send("bound", bound * unit)
        for task, period in ((outcome.values is not None and model.starts(outcome.values)) or {}).items():
            hint[task] = period
    return hint
