"""The second worker: it bounds the loss by column generation, tightens that bound, and anneals from its hints."""

import logging
import time
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property

import numpy as np

from scheduler.constraints import compile_problem
from scheduler.engines.annealing.restarts import RestartSchedule
from scheduler.engines.column_generation.branching import Tree
from scheduler.engines.column_generation.lagrangian import Lagrangian
from scheduler.engines.column_generation.master import Master, Pool
from scheduler.engines.column_generation.network import Network
from scheduler.engines.column_generation.queue_bounds import bound_by_queue, loose_queues
from scheduler.engines.domain import money_unit, strict_domain
from scheduler.engines.mip.stages import solve_mip
from scheduler.model import PM, Problem, Tool
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Budget, Clock

CLOSE = 2e-5
FEW_TOOLS = 25
"""Branching helps up to about this many tools. With more, the gap is spread too thinly for any split to matter."""

REPORT_EVERY = 0.25
COMPILING = 10.0
"""The most seconds that it is worth waiting for a partner to compile, rather than compiling too."""

log = logging.getLogger(__name__)


def run_bound_worker(
    channel: Channel, *, problem: Problem, budget: Budget, start: Sequence[int], relax: bool, **options: bool
) -> None:
    """The worker's job. Its seed is not the annealer's, or the two would make the same moves."""
    BoundWorker(channel, Clock(replace(budget, seed=budget.seed ^ 0x5EED), channel), problem, start, relax).run(
        **options
    )


def compile_kernels(channel: Channel) -> None:
    """A job that compiles the kernels, or loads them, so that they are cached before a run is timed."""
    tools, pms = [Tool(name="tool", type="type")], [PM(type="type", name="pm", duration_hours=1)]
    problem = Problem(start=datetime(2027, 1, 4), period_hours=8, periods=1, tools=tools, pms=pms)
    run_bound_worker(channel, problem=problem, budget=Budget(work=0.1), start=[], relax=True, mip=False, partner=False)


class BoundWorker:
    """Solves the root of column generation, and spends the rest of its time where the gap is likeliest to close."""

    def __init__(self, channel: Channel, clock: Clock, problem: Problem, start: Sequence[int], relax: bool) -> None:
        self._channel, self._clock, self._problem, self._start, self._relax = channel, clock, problem, start, relax
        self._compiled = compiled = compile_problem(problem)
        self._domain, self._unit = strict_domain(compiled), money_unit(compiled)
        with channel.compiling():
            lagrangian = Lagrangian(network := Network(self._domain, self._unit))
            pool = Pool(lagrangian.coupling, network.periods + 1)
            pool.add(network.columns_of(start))
        self._master = Master(lagrangian, pool, {}, lagrangian.coupling.first_duals())
        log.info("The networks have %d arcs; %d tools are too large for one", network.size, (~network.grown).sum())

    def run(self, mip: bool, partner: bool) -> None:
        """With ``mip``, HiGHS may have the whole problem. A ``partner`` is a worker that compiles the annealer."""
        clock, master = self._clock, self._master
        master.solve(clock, clock.after(0.7), CLOSE, on_bound=self._send_bound)
        self._send_bound(master.proof.bound)
        log.info("Column generation priced %d schedules", len(master.pool.cost))
        prices = master.lagrangian.coupling.prices(master.proof.duals)[0].rows[
            : len(master.lagrangian.network.rows.room)
        ]
        if master.proof.bound < np.inf:
            self._channel.send("prices", prices)
        until = clock.now + COMPILING
        while partner and "annealing" not in self._channel.heard and clock.until(until):
            time.sleep(0.02)
        if not clock.left:
            return
        self._restarts.impossible = master.proof.bound == np.inf
        if not self._restarts.impossible:
            self._restarts.follow(master.rounded(self._start), prices, 0.3 * clock.left)
        few = len(self._compiled.uptimes) <= FEW_TOOLS
        if not self._restarts.solved or not few or mip:
            self._restarts.run(min(clock.after(0.2), clock.now + 3 * few))
        if self._restarts.solved and few and master.lagrangian.network.exact:
            self._branch(clock.after(0.95 if clock.budget.work is None else 0.4))
        elif mip:
            self._solve_whole(clock.left if clock.budget.work is None else clock.left / 2)
        elif self._restarts.solved and loose_queues(master):
            hint = bound_by_queue(self._channel, clock, master, prices, self._restarts.plan, clock.after(0.75))
            self._restarts.follow(hint, prices, clock.left / 2)
        self._restarts.run(clock.after(1))

    @cached_property
    def _restarts(self) -> RestartSchedule:
        return RestartSchedule(self._channel, self._clock, self._domain, self._unit, self._start, self._relax)

    def _send_bound(self, bound: float) -> None:
        self._channel.send(*(("impossible", None) if bound == np.inf else ("bound", bound * self._unit)))

    def _branch(self, until: float) -> None:
        clock, restarts = self._clock, self._restarts
        tree = Tree(self._master, lambda master: restarts.offer(master.rounded(restarts.plan)))
        while clock.until(until) and tree.can_grow(best := restarts.loss() / self._unit):
            report = min(clock.now + REPORT_EVERY, until)
            while clock.until(report) and tree.can_grow(best):
                tree.grow(clock, best)
            self._send_bound(tree.bound)
            restarts.listen()
        self._send_bound(tree.bound)

    def _solve_whole(self, seconds: float) -> None:
        budget, start = self._clock.budget.lasting(seconds), self._restarts.plan
        solve_mip(
            self._channel,
            problem=self._problem,
            solver="highs",
            budget=budget,
            start=start,
            relax=self._relax,
            printed=False,
        )
        self._clock.charge(seconds)
