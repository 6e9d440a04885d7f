"""The second worker: it bounds the loss by column generation, tightens that bound, and anneals from its hints."""

import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from scheduler.engines.auto.branching import Tree
from scheduler.engines.auto.clock import Clock
from scheduler.engines.auto.coolings import Coolings
from scheduler.engines.auto.lagrangian import Lagrangian
from scheduler.engines.auto.master import Master
from scheduler.engines.auto.network import Network
from scheduler.engines.auto.pool import Pool
from scheduler.engines.auto.queue_bounds import bound_by_queue, loose_queues
from scheduler.engines.domain import strict_domain
from scheduler.engines.mip.stages import solve_mip
from scheduler.engines.money import money_unit
from scheduler.engines.worker_link import Link
from scheduler.model import Problem
from scheduler.model.problem import plant_of

CLOSE = 2e-5
FEW_TOOLS = 25
"""Branching helps up to about this many tools. With more, the gap is spread too thinly for any split to matter."""

REPORT_EVERY = 0.25
COMPILING = 10.0
"""The most seconds that it is worth waiting for a partner to compile, rather than compiling too."""


class Prover:
    def __init__(self, link: Link, clock: Clock, problem: Problem, start: Sequence[int], relax: bool) -> None:
        self._link, self._clock, self._problem, self._start, self._relax = link, clock, problem, start, relax
        self._plant = plant = plant_of(problem)
        self._domain, self._unit = strict_domain(plant), money_unit(plant)
        with link.compiling():
            lagrangian = Lagrangian(network := Network(plant, self._domain, self._unit))
            pool = Pool(lagrangian.coupling, network.periods + 1)
            pool.add(network.columns_of(start))
        self._master = Master(lagrangian, pool, {}, lagrangian.coupling.first_duals())
        self._exact = network.grown.all() and not plant.links and not plant.groups

    def run(self, mip: bool, partner: bool) -> None:
        """With ``mip``, HiGHS may have the whole problem. A ``partner`` is a worker that compiles the annealer."""
        clock, master = self._clock, self._master
        master.solve(clock, clock.after(0.7), CLOSE, on_bound=self._send_bound)
        self._send_bound(master.proof.bound)
        prices = master.lagrangian.coupling.prices(master.proof.duals)[0].slots
        if master.proof.bound < np.inf:
            self._link.send("prices", prices)
        until = clock.now + COMPILING
        while partner and "annealing" not in self._link.heard and clock.until(until):
            time.sleep(0.02)
        if not clock.left:
            return
        self._coolings.impossible = master.proof.bound == np.inf
        if not self._coolings.impossible:
            self._coolings.follow(master.rounded(self._start), prices, 0.3 * clock.left)
        few = len(self._plant.uptimes) <= FEW_TOOLS
        if not self._coolings.solved or not few or mip:
            self._coolings.run(min(clock.after(0.2), clock.now + 3 * few))
        if self._coolings.solved and few and self._exact:
            self._branch(clock.after(0.95 if clock.limits.work is None else 0.4))
        elif mip:
            self._solve_whole(clock.left if clock.limits.work is None else clock.left / 2)
        elif self._coolings.solved and loose_queues(master):
            hint = bound_by_queue(self._link, clock, master, prices, self._coolings.plan, clock.after(0.75))
            self._coolings.follow(hint, prices, clock.left / 2)
        self._coolings.run(clock.after(1))

    @cached_property
    def _coolings(self) -> Coolings:
        return Coolings(self._link, self._clock, self._plant, self._domain, self._unit, self._start, self._relax)

    def _send_bound(self, bound: float) -> None:
        self._link.send(*(("impossible", None) if bound == np.inf else ("bound", bound * self._unit)))

    def _branch(self, until: float) -> None:
        clock, coolings = self._clock, self._coolings
        tree = Tree(self._master, lambda master: coolings.offer(master.rounded(coolings.plan)))
        while clock.until(until) and tree.can_grow(best := coolings.loss() / self._unit):
            report = min(clock.now + REPORT_EVERY, until)
            while clock.until(report) and tree.can_grow(best):
                tree.grow(clock, best)
            self._send_bound(min(tree.bound, best))
            coolings.listen()
        self._send_bound(min(tree.bound, coolings.loss() / self._unit))

    def _solve_whole(self, seconds: float) -> None:
        limits, start = self._clock.allowing(seconds), self._coolings.plan
        solve_mip(
            self._link,
            problem=self._problem,
            solver="highs",
            limits=limits,
            start=start,
            relax=self._relax,
            printed=False,
        )
        self._clock.charge(seconds)
