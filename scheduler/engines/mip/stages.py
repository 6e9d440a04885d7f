"""Solves the model in a worker: strictly, and if that is impossible, for the least breach and then the least loss."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from scheduler.engines.domain import Domain, elastic_domain, strict_domain
from scheduler.engines.limits import Limits
from scheduler.engines.mip.formulation import Formulation
from scheduler.engines.mip.program import Program
from scheduler.engines.money import money_unit
from scheduler.engines.solvers import adapter
from scheduler.engines.solvers.call import Call, Outcome
from scheduler.engines.worker_link import Link
from scheduler.model import Problem
from scheduler.model.plant import Plant
from scheduler.model.problem import plant_of

BREACH_SCALE = 1000.0
"""Lifts the breach, whose steps can be tiny, clear of the solvers' tolerances."""


def solve_mip(
    link: Link,
    *,
    problem: Problem,
    solver: str,
    limits: Limits,
    start: Sequence[int] | None,
    relax: bool,
    printed: bool,
    scratch: str = "",
) -> None:
    """The worker's job. It says ``finished`` only if more time could not give a better answer."""
    plant = plant_of(problem)
    stages = Stages(link, plant, solver, printed, scratch)
    link.send("version", stages.adapter.version(solver))
    strict = strict_domain(plant)
    outcome = stages.strict(strict, limits, start, lambda bound: link.send("bound", bound))
    if outcome.impossible:
        link.send("impossible", None)
        if relax:
            outcome = stages.elastic(elastic_domain(plant, strict), limits, start)
    if outcome.complete:
        link.send("finished", None)


class Stages:
    """Runs a solver on the model, and sends on each plan that it finds."""

    def __init__(self, link: Link, plant: Plant, solver: str, printed: bool = False, scratch: str = "") -> None:
        self.link, self.plant, self.solver, self.printed, self.scratch = link, plant, solver, printed, scratch
        self.adapter, self.unit = adapter(solver), money_unit(plant)
        self.last_plan: Sequence[int] | None = None

    def strict(
        self, domain: Domain, limits: Limits, start: Sequence[int] | None, on_bound: Callable[[float], None]
    ) -> Outcome:
        model = Formulation(self.plant, domain, self.printed)
        return self._solve(model, model.program.in_units(self.unit), limits, start, lambda b: on_bound(b * self.unit))

    def elastic(self, domain: Domain, limits: Limits, start: Sequence[int] | None) -> Outcome:
        model = Formulation(self.plant, domain, self.printed)
        weights = model.breach * BREACH_SCALE
        first = self._solve(
            model, replace(model.program, cost=weights, offset=0.0), replace(limits.share(0.6), gap=0), start
        )
        if first.values is None or self.link.stopping:
            return replace(first, complete=False)
        least = float(weights @ first.values)
        program = model.program.in_units(self.unit).capped(weights, least * (1 + 1e-9) + 1e-4)
        second = self._solve(model, program, limits, self.last_plan)
        return replace(second, complete=first.complete and second.complete)

    def _solve(
        self,
        model: Formulation,
        program: Program,
        limits: Limits,
        start: Sequence[int] | None,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> Outcome:
        def on_values(values: np.ndarray) -> None:
            if (starts := model.starts(values)) is not None and list(starts.values()) != self.last_plan:
                self.last_plan = list(starts.values())
                self.link.send("plan", self.last_plan)

        call = Call(
            solver=self.solver,
            program=program,
            limits=limits,
            start=None if start is None else model.values(start),
            link=self.link,
            scratch=self.scratch,
            on_values=on_values,
            on_bound=on_bound,
        )
        outcome = call.without_solver() or self.adapter.solve(call)
        if outcome.values is not None:
            on_values(outcome.values)
        if outcome.bound is not None:
            on_bound(outcome.bound)
        return outcome
