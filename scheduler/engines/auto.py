"""What the default engine runs, and in which order."""

import time
from collections.abc import Sequence

from scheduler.engines.construction import construct
from scheduler.engines.portfolio import Portfolio
from scheduler.evaluator import periods_of, planned_schedule
from scheduler.model import Problem

ANNEAL, PROVE = "scheduler.engines.annealing.restarts:run_annealer", "scheduler.engines.bound_worker:run_bound_worker"
MIP = "scheduler.engines.mip.stages:solve_mip"

TINY, SMALL, MEDIUM = 150, 400, 1200
"""Starts to choose from, over all tasks. The MIP alone settles a small problem, and may yet prove a medium one."""

MOST_JOINT = 2000
"""With more starts of groups than this, no problem is small for the MIP, which has a column for each."""
AMPLE_WORK = 5.0
"""No work limit can cut the MIP's first node short, so with less than this only a tiny problem goes to the MIP."""

PATIENCE = 1.5
"""Seconds that the MIP has a small problem to itself, before anything is compiled."""

OVERTIME = 0.4
"""Seconds past the deadline that the first plan may take to become valid."""

MARGIN = 0.05
MARGIN_PER_TASK = 1.2e-4
"""Seconds before the deadline at which the annealers end, so that their last plans are scored in time."""

LAST_SCORINGS = 2
"""What follows the search, in scorings of a whole plan: a plan that arrives last, and the evaluation."""


def run_auto(problem: Problem, portfolio: Portfolio, prove: bool = True) -> None:
    """Builds a first plan while the workers set up. Then HiGHS gets a small problem, and two workers any other.

    Under a work limit only one job runs at a time, since two that pass plans to each other would not repeat. With
    no need to ``prove`` anything, both workers anneal.
    """
    incumbent, budget = portfolio.incumbent, portfolio.budget
    options, clocked = sum(len(own) for own in incumbent.domain.starts if len(own) > 1), budget.work is None
    if options <= MEDIUM and sum(len(span) for own, _ in incumbent.domain.groups for span in own.values()) > MOST_JOINT:
        options = MEDIUM + 1
    ample = budget.work is None or budget.work >= AMPLE_WORK
    small = options <= (SMALL if ample else TINY)
    search = {"problem": problem, "relax": incumbent.relax}

    def prepare(partner: bool) -> None:
        if partner:
            portfolio.prepare(ANNEAL, **search)
        if prove:
            mip, seconds = ample and not small and options <= MEDIUM, budget.work or budget.seconds_left
            portfolio.prepare(PROVE, **search, seconds=seconds, mip=mip, partner=partner)
        else:
            portfolio.prepare(ANNEAL, **search, salt=1)

    def best() -> Sequence[int]:
        return incumbent.best.periods if incumbent.best else built

    if small:
        portfolio.warm_up()
    else:
        prepare(partner=clocked)
    if planned := planned_schedule(problem):
        incumbent.offer(periods_of(problem, planned))
    built = construct(incumbent.domain, incumbent.unit, budget.moved(OVERTIME))
    incumbent.offer(built)
    if small and budget.seconds_left:
        portfolio.start(MIP, **search, budget=budget, start=best(), solver="highs", plain=False)
        portfolio.wait(min(time.monotonic() + PATIENCE, budget.deadline) if clocked else None)
        if not portfolio.settled and budget.seconds_left:
            prepare(partner=False)
    portfolio.wait_for_kernels()
    budget = portfolio.budget.moved(-incumbent.seconds_for(LAST_SCORINGS))
    if budget.seconds_left and not portfolio.settled:
        portfolio.go(budget.moved(-min(MARGIN + MARGIN_PER_TASK * len(built), budget.seconds_left / 5)), best())
        portfolio.wait(budget.deadline)
