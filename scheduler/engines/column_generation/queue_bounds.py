"""A better bound, and a hint for the annealer, from solving each queue by itself with its crews at a price.

Column generation mixes schedules, and a mixture keeps a pooled queue's capacity more even than any real plan can. A
queue's own MIP does not. It also has the tools that were too large for an exact network.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scheduler.compiled.score import Score
from scheduler.engines.column_generation.master import Master
from scheduler.engines.column_generation.network import Network
from scheduler.engines.mip.formulation import Formulation
from scheduler.engines.mip.solvers import highs
from scheduler.engines.mip.solvers.call import Call
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Clock

COLUMNS_PER_SECOND = 2000
MOST_OPTIONS = 20_000
GAP = 2e-4
RELAXED_GAP = 100.0
"""In units: a guess at what the network of a relaxed tool does not see."""

FOR_THE_BOUND = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
"""HiGHS starts from the annealer's plan, so it need not look for one."""


def loose_queues(master: Master) -> list[int]:
    """The queues whose own MIP may prove more than the master does."""
    network, rows = master.lagrangian.network, master.lagrangian.coupling.queue_of_row
    compiled, queues = network.compiled, len(network.compiled.queues.names)
    queue_of = compiled.queues.queue_of[np.array(compiled.tool_of, dtype=np.int64)]
    options, loose = _options(network), np.zeros(queues, dtype=bool)
    loose[rows[rows >= 0]] = loose[compiled.queues.queue_of[network.relaxed]] = True
    loose[compiled.queues.queue_of[[not complete for _, complete in network.domain.groups]]] = False
    # The price of a lag between two queues is in the bound of both, and a queue's own MIP does not pay it.
    pairs = [queue_of[list(link[:2])] for link in network.lagged]
    loose[[queue for pair in pairs if pair[0] != pair[1] for queue in pair]] = False
    return np.flatnonzero(loose & (options > 0) & (options <= MOST_OPTIONS)).tolist()


def _options(network: Network) -> np.ndarray:
    """By queue, the starts of its tasks."""
    compiled = network.compiled
    queue_of = compiled.queues.queue_of[np.array(compiled.tool_of, dtype=np.int64)]
    return np.bincount(queue_of, [len(own) for own in network.domain.starts], len(compiled.queues.names))


def _gaps(master: Master, plan: Sequence[int]) -> np.ndarray:
    """By queue, about how far a plan is above the master's bound, in units. That is the most that its MIP can gain."""
    lagrangian, network, least = master.lagrangian, master.lagrangian.network, master.proof.by_queue
    queues, columns = network.compiled.queues, network.columns_of(plan)
    paid = columns.cost + columns.usage @ lagrangian.coupling.prices(master.proof.duals)[0].rows
    availability = Score(network.compiled, plan).availability
    wip = (queues.wip(availability) * network.wip_price).sum(axis=1)
    wip[queues.queue_of[network.with_wip]] = 0.0
    first = np.bincount(queues.queue_of, (network.first_price * (1 - availability)).sum(axis=1), len(wip))
    wip += (network.compiled.congestion.by_queue(availability) - first) / network.unit
    gaps = np.bincount(queues.queue_of[columns.tools], paid, len(least)) + lagrangian.constants + wip - least
    unseen = np.bincount(queues.queue_of, network.relaxed, len(least)) * RELAXED_GAP
    return np.maximum(gaps, 0.0) + unseen + GAP


def bound_by_queue(
    channel: Channel, clock: Clock, master: Master, prices: np.ndarray, plan: Sequence[int], until: float
) -> list[int]:
    """Sends each better bound, and gives the plan with the queues' own best schedules put in.

    ``prices`` are those that the master's proof puts on the rows. The queues with most to gain for their size go
    first, and each has time in proportion to its gap.
    """
    network, gaps, hint = master.lagrangian.network, _gaps(master, plan), list(plan)
    waiting = sorted(loose_queues(master), key=(_options(network) / gaps).item)
    unit, (bound, _, least) = network.unit, master.proof

    def usage_cost(rows: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        place, row, _, taken = network.rows.taken(rows, rows + 1, amounts)
        return unit * np.bincount(place, prices[row] * taken, len(rows))

    for done, queue in enumerate(waiting):
        if (left := clock.until(until)) < 0.05:
            break
        model = Formulation(network.domain, False, queue, usage_cost)
        budget = replace(
            clock.budget.lasting(min(max(2 * left * gaps[queue] / gaps[waiting[done:]].sum(), 0.3), left)), gap=GAP
        )
        call = Call(
            solver="highs",
            program=model.program.in_units(unit),
            budget=budget,
            channel=channel,
            start=model.values(plan),
        )
        outcome = call.without_solver() or highs.solve(call, **FOR_THE_BOUND)
        clock.charge(len(call.program.cost) / COLUMNS_PER_SECOND)
        if outcome.impossible:
            channel.send("impossible", None)
            break
        if outcome.bound is not None and outcome.bound > least[queue]:
            bound += outcome.bound - least[queue]
            channel.send("bound", bound * unit)
        for task, period in ((outcome.values is not None and model.starts(outcome.values)) or {}).items():
            hint[task] = period
    return hint
