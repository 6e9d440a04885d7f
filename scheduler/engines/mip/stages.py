"""Solves the model in a worker: strictly, and if that is impossible, for the least breach and then the least loss."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints import compile_problem
from scheduler.engines.domain import Domain, elastic_domain, money_unit, strict_domain
from scheduler.engines.mip.formulation import Formulation, crowded_tools
from scheduler.engines.mip.program import Program
from scheduler.engines.mip.solvers import adapter
from scheduler.engines.mip.solvers.call import Call, Outcome
from scheduler.model import Problem
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Budget

BREACH_SCALE = 1000.0
"""Lifts the breach, whose steps can be tiny, clear of the solvers' tolerances."""

log = logging.getLogger(__name__)


def solve_mip(
    channel: Channel,
    *,
    problem: Problem,
    solver: str,
    budget: Budget,
    start: Sequence[int] | None,
    relax: bool,
    plain: bool,
    scratch: str = "",
) -> None:
    """The worker's job. It says ``finished`` only if more time could not give a better answer."""
    compiled = compile_problem(problem)
    stages = Stages(channel, compiled, solver, plain, scratch)
    channel.send("version", stages.adapter.version(solver))
    strict = strict_domain(compiled)
    crowded = crowded_tools(strict)
    if crowded and plain:
        channel.send("warning", f"{solver} tries only the smaller joint jobs, and proves nothing. {crowded}")
    outcome = stages.strict(strict, budget, start, lambda bound: None if crowded else channel.send("bound", bound))
    if outcome.impossible and not crowded:
        channel.send("impossible", None)
    if outcome.impossible and relax:
        crowded += crowded_tools(elastic := elastic_domain(strict))
        outcome = stages.elastic(elastic, budget, start, (lambda *_: None) if crowded else channel.send)
    if outcome.complete and not crowded:
        channel.send("finished", None)


class Stages:
    """Runs a solver on the model, and sends on each plan that it finds."""

    def __init__(
        self, channel: Channel, compiled: CompiledProblem, solver: str, plain: bool = False, scratch: str = ""
    ) -> None:
        self.channel, self.compiled, self.solver, self.plain, self.scratch = (
            channel,
            compiled,
            solver,
            plain,
            scratch,
        )
        self.adapter, self.unit = adapter(solver), money_unit(compiled)
        self.last_plan: Sequence[int] | None = None

    def strict(
        self, domain: Domain, budget: Budget, start: Sequence[int] | None, on_bound: Callable[[float], None]
    ) -> Outcome:
        model = Formulation(domain, self.plain)
        return self._solve(model, model.program.in_units(self.unit), budget, start, lambda b: on_bound(b * self.unit))

    def elastic(
        self, domain: Domain, budget: Budget, start: Sequence[int] | None, prove: Callable[[str, Any], None]
    ) -> Outcome:
        """``prove`` gets the messages with bounds."""
        model = Formulation(domain, self.plain)
        weights, fixed = model.breach * BREACH_SCALE, domain.least_breach - sum(domain.least_by_task)
        first = self._solve(
            model,
            replace(model.program, cost=weights, offset=0.0),
            replace(budget.share(0.6), gap=0),
            start,
            lambda bound: prove("breach bound", fixed + bound / BREACH_SCALE),
        )
        if first.values is None or self.channel.stopping:
            return replace(first, complete=False)
        most = float(weights @ first.values) * (1 + 1e-9) + 1e-4
        second = self._solve(
            model,
            model.program.in_units(self.unit).capped(weights, most),
            budget,
            self.last_plan,
            lambda bound: prove("bound at breach", (bound * self.unit, fixed + most / BREACH_SCALE)),
        )
        return replace(second, complete=first.complete and second.complete)

    def _solve(
        self,
        model: Formulation,
        program: Program,
        budget: Budget,
        start: Sequence[int] | None,
        on_bound: Callable[[float], None] = lambda bound: None,
    ) -> Outcome:
        log.info("%s gets %d columns and %d rows", self.solver, len(program.cost), len(program.row_lower))

        def on_values(values: np.ndarray) -> None:
            if (starts := model.starts(values)) is not None and list(starts.values()) != self.last_plan:
                self.last_plan = list(starts.values())
                self.channel.send("plan", self.last_plan)

        call = Call(
            solver=self.solver,
            program=program,
            budget=budget,
            start=None if start is None else model.values(start),
            channel=self.channel,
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
