"""One planning run, on any solver."""

import logging
import math
import tempfile
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from numbers import Integral, Real

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.auto import MIP, run_auto
from scheduler.engines.domain import money_unit, strict_domain
from scheduler.engines.incumbent import Incumbent
from scheduler.engines.mip.solvers import canonical_name
from scheduler.engines.portfolio import Portfolio
from scheduler.engines.ties import settle_ties
from scheduler.evaluator import evaluation_of, periods_of
from scheduler.model import Evaluation, InputError, InputWarning, Problem, Progress, Result, Schedule, Status
from scheduler.model.result import OPTIMAL_GAP
from scheduler.model.words import first_few
from scheduler.runtime.clock import Budget

MAX_SEED = 2**31 - 1
TIES_SECONDS = 0.2
TIES_SCORINGS = 4
"""What it costs to prepare for settling ties and to evaluate the outcome, in scorings of a whole plan."""
MOST_NAMED = 6

log = logging.getLogger(__name__)


def plan(
    problem: Problem,
    *,
    solver: str = "auto",
    time_limit: float = 60.0,
    gap: float = 1e-6,
    seed: int = 0,
    work_limit: float | None = None,
    start: Schedule | None = None,
    relax: bool = True,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the schedule with the least loss. Ctrl-C ends the search and returns the best plan so far.

    Parameters
    ----------
    solver
        ``auto``, or a solver for Yao's model as printed: ``highs``, ``cbc``, ``scip``, ``cp-sat``, or one that PuLP
        finds installed.
    time_limit
        Seconds, model building included.
    gap
        Stop once the plan is proven to be this close to the optimum.
    work_limit
        Replaces the clock: one unit is roughly a second of one core, and the same ``seed`` gives the same plan.
    start
        A schedule to start from. The result is never worse.
    relax
        If no plan obeys every rule, give the one that breaks least. If false, give none.
    progress
        Called whenever the plan or the bound improves.

    Raises
    ------
    InputError
        For an unknown solver, or an option out of its range.

    Warns
    -----
    RuntimeWarning
        For each of `Result.failures`.
    InputWarning
        If the problem does not set ``overlap``, and the plan works two jobs in one area.
    """
    began = time.monotonic()
    _check_options(time_limit, gap, seed, work_limit)
    solver = canonical_name(solver)
    deadline = began + time_limit if work_limit is None else math.inf
    budget = Budget(deadline=deadline, work=work_limit, gap=gap, seed=int(seed))
    compiled = compile_problem(problem)
    incumbent = Incumbent(
        compiled, strict_domain(compiled), money_unit(compiled), relax=relax, began=began, progress=progress
    )
    log.info("Compiled %r into %d limits and %d precedences", problem, len(compiled.limits), len(compiled.precedences))
    portfolio, interrupted = Portfolio(incumbent, budget), False
    try:
        with tempfile.TemporaryDirectory(prefix="pmsched-", ignore_cleanup_errors=True) as scratch, portfolio:
            if start is not None:
                incumbent.offer(periods_of(problem, start))
            _search(problem, solver, portfolio, scratch)
    except KeyboardInterrupt:
        interrupted = True
    evaluation = _finish(problem, incumbent, budget)
    if evaluation:
        evaluation = replace(evaluation, warnings=(*incumbent.warnings, *evaluation.warnings))
    _warn(incumbent, evaluation)
    return Result(
        problem=problem,
        status=_status(incumbent),
        evaluation=evaluation,
        bound=evaluation.loss if evaluation and incumbent.closed(0) else incumbent.bound,
        seconds=time.monotonic() - began,
        solver=solver,
        solver_version=f"pmsched {version('pmsched')}" if solver == "auto" else portfolio.version or solver,
        seed=int(seed),
        first_plan_seconds=incumbent.first_plan_seconds,
        history=tuple(incumbent.history),
        interrupted=interrupted,
        proven_impossible=bool(incumbent.impossible or incumbent.domain.least_breach),
        failures=tuple(incumbent.failures),
    )


def _check_options(time_limit: float, gap: float, seed: int, work_limit: float | None) -> None:
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be more than 0 seconds, not {time_limit}.")
    if not (isinstance(gap, Real) and 0 <= gap <= 1):
        raise InputError(f"The gap must be from 0 to 1 (0.01 is 1%), not {gap}.")
    if not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
        raise InputError(f"The seed must be a whole number from 0 to {MAX_SEED}, not {seed}.")
    if work_limit is not None and not (isinstance(work_limit, Real) and 0 < work_limit < math.inf):
        raise InputError(f"The work limit must be more than 0, not {work_limit}.")


def _search(problem: Problem, solver: str, portfolio: Portfolio, scratch: str) -> None:
    incumbent = portfolio.incumbent
    if incumbent.domain.least_breach and not incumbent.relax:
        incumbent.impossible = True
    elif solver == "auto":
        run_auto(problem, portfolio)
    else:
        start = incumbent.best.periods if incumbent.best else None
        portfolio.start(
            MIP,
            problem=problem,
            solver=solver,
            budget=portfolio.budget,
            start=start,
            relax=incumbent.relax,
            printed=True,
            scratch=scratch,
        )
        portfolio.wait()


def _finish(problem: Problem, incumbent: Incumbent, budget: Budget) -> Evaluation | None:
    """Evaluates the best plan. Its ties are settled first, unless that would end the run late."""
    if (score := incumbent.best) is None:
        return None
    after = replace(budget, deadline=max(budget.deadline, time.monotonic()) + TIES_SECONDS)
    if after.seconds_left > incumbent.seconds_for(TIES_SCORINGS):
        periods = settle_ties(score.compiled, score.periods, incumbent.unit, after)
        score = score if periods == score.periods else Score(score.compiled, periods)
    return evaluation_of(problem, score)


def _warn(incumbent: Incumbent, evaluation: Evaluation | None) -> None:
    for failure in incumbent.failures:
        warnings.warn(failure.partition("\n")[0], RuntimeWarning, stacklevel=3)
    if doubts := evaluation.warnings if evaluation else incumbent.warnings:
        warnings.warn(" ".join(first_few(doubts, MOST_NAMED, ", listed in the outputs")), InputWarning, stacklevel=3)


def _status(incumbent: Incumbent) -> Status:
    if incumbent.best is None:
        return Status.INFEASIBLE if incumbent.impossible else Status.UNKNOWN
    if incumbent.best.breach:
        return Status.RELAXED
    return Status.OPTIMAL if incumbent.closed(OPTIMAL_GAP) else Status.FEASIBLE
