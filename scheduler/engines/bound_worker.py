"""The second worker: it bounds the loss by column generation, tightens that bound, and anneals from its hints."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.annealing.restarts import RestartSchedule, load_annealer
from scheduler.engines.column_generation.branching import Tree
from scheduler.engines.column_generation.master import CLOSE, Master, root_master
from scheduler.engines.column_generation.network import Network, arcs_for
from scheduler.engines.column_generation.queue_bounds import bound_by_queue, loose_queues
from scheduler.engines.column_generation.relaxed_bounds import bound_breach, bound_relaxed_loss
from scheduler.engines.domain import empty_domain, money_unit, strict_domain
from scheduler.engines.kernels.jit import announcing_compilation
from scheduler.engines.mip.stages import solve_mip
from scheduler.model import Problem
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Clock

FEW_TOOLS = 25
"""Branching helps up to about this many tools. With more, the gap is spread too thinly for any split to matter."""

REPORT_EVERY = 0.25

log = logging.getLogger(__name__)


def run_bound_worker(
    channel: Channel, *, problem: Problem, relax: bool, seconds: float, mip: bool, partner: bool
) -> None:
    """The worker's job, which will have about so many ``seconds``. A ``partner`` compiles the annealer for it.

    Its seed is not the partner's, or the two would make the same moves.
    """
    load_kernels(channel, annealer=not partner)
    channel.send("loaded", None)
    compiled = compile_problem(problem)
    network = Network(strict_domain(compiled), money_unit(compiled), arcs_for(seconds))
    if signal := channel.wait_for_go():
        budget, start = signal
        clock = Clock(replace(budget, seed=budget.seed ^ 0x5EED), channel)
        BoundWorker(channel, clock, problem, root_master(network, start), start, relax).run(mip)


def load_kernels(channel: Channel, annealer: bool = True) -> None:
    """Loads the kernels, or compiles them. That of the ``annealer`` may be left to another worker."""
    domain = empty_domain()
    with announcing_compilation(channel):
        Network(domain, 1.0).columns_of([])
    if annealer:
        load_annealer(channel)


class BoundWorker:
    """Solves the root of column generation, and spends the rest of its time where the gap is likeliest to close."""

    def __init__(
        self, channel: Channel, clock: Clock, problem: Problem, master: Master, start: Sequence[int], relax: bool
    ) -> None:
        self._channel, self._clock, self._problem, self._start, self._relax = channel, clock, problem, start, relax
        self._master, network = master, master.lagrangian.network
        self._compiled, self._domain, self._unit = network.compiled, network.domain, network.unit

    def run(self, mip: bool) -> None:
        """With ``mip``, HiGHS may have the whole problem."""
        clock, master = self._clock, self._master
        master.solve(clock, clock.after(0.7), CLOSE, on_bound=self._send_bound)
        self._send_bound(master.proof.bound)
        log.info("Column generation ends with %d schedules", len(master.pool.cost))
        rows = len(master.lagrangian.network.rows.room)
        prices = master.lagrangian.coupling.prices(master.proof.duals)[0].rows[:rows]
        if master.proof.bound < np.inf:
            self._channel.send("prices", prices)
        if not clock.left:
            return
        self._restarts.impossible = master.proof.bound == np.inf
        if not self._restarts.impossible:
            self._restarts.follow(master.rounded(self._start), prices, 0.2 * clock.left)
        few = len(self._compiled.uptimes) <= FEW_TOOLS
        if not self._restarts.solved or not few or mip:
            self._restarts.run(min(clock.after(0.2), clock.now + 3 * few))
        if self._relax and not self._restarts.solved:
            self._bound_relaxed()
        if self._restarts.solved and few and master.lagrangian.network.exact:
            self._branch(clock.after(0.95 if clock.budget.work is None else 0.4))
        elif mip:
            self._solve_whole(clock.left if clock.budget.work is None else clock.left / 2)
        elif self._restarts.solved and loose_queues(master):
            hint = bound_by_queue(self._channel, clock, master, prices, self._restarts.plan, clock.after(0.85))
            self._restarts.follow(hint, prices, clock.left / 2)
        self._restarts.run(clock.after(1))

    @cached_property
    def _restarts(self) -> RestartSchedule:
        return RestartSchedule(self._channel, self._clock, self._domain, self._unit, self._start, self._relax)

    def _send_bound(self, bound: float) -> None:
        self._channel.send(*(("impossible", None) if bound == np.inf else ("bound", bound * self._unit)))

    def _bound_relaxed(self) -> None:
        """Each bound is taken at the breach of the best plan so far, and holds for any better one."""
        channel, clock, restarts, strict = self._channel, self._clock, self._restarts, self._domain
        if clock.left:
            bound_breach(channel, clock, strict, Score(self._compiled, restarts.plan), clock.after(0.25))
        restarts.run(clock.after(0.3))
        restarts.listen()
        if clock.left and not restarts.solved:
            plan = Score(self._compiled, restarts.plan)
            bound_relaxed_loss(channel, clock, strict, self._unit, plan, clock.after(0.5))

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
            plain=False,
        )
        self._clock.charge(seconds)
