"""One planning run, on any solver."""

import logging
import math
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.metadata import version
from numbers import Integral, Real

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.auto import MIP, run_auto
from scheduler.engines.construction import construct
from scheduler.engines.domain import money_unit, strict_domain
from scheduler.engines.incumbent import Incumbent
from scheduler.engines.mip.solvers import canonical_name
from scheduler.engines.portfolio import Portfolio
from scheduler.engines.ties import settle_ties, with_nights_priced
from scheduler.engines.triggers import triggers_for
from scheduler.evaluator import evaluation_of, periods_of
from scheduler.model import (
    Ending,
    Evaluation,
    InputError,
    InputWarning,
    Problem,
    Progress,
    Result,
    Schedule,
    Status,
    Trigger,
)
from scheduler.model.problem import detached
from scheduler.model.result import OPTIMAL_GAP, status_of
from scheduler.model.words import first_few
from scheduler.runtime.clock import Budget

TIME_LIMIT, GAP = 60.0, 1e-6
"""Where none is given."""

MAX_SEED = 2**31 - 1
TIES_SECONDS = 0.2
TIES_SCORINGS = 4
"""What it costs to prepare for settling ties and to evaluate the outcome, in scorings of a whole plan."""
FIRST_PLAN_SHARE = 0.5
"""The most of a MIP solver's time that goes into mending its start."""
MOST_NAMED = 6
WORTH_A_SEARCH = 1e-3
"""The least tolerance for which the solver searches again with a price on night work."""
NIGHTS_SHARE, NIGHTS_SECONDS = 0.2, 8.0
"""The part of the limit that is kept for that, and the most that it takes."""
HASTY_NIGHTS_SECONDS = 3.0
"""What it may take in any case, if the search has left that much of the limit."""
NIGHT_PRICES = (8.0, 3.0, 1.0)
"""What the best plan's nights cost in each try, in tolerances. At 1, every better plan is within the tolerance."""

log = logging.getLogger(__name__)


def plan(
    problem: Problem,
    *,
    solver: str = "auto",
    time_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    work_limit: float | None = None,
    start: Schedule | None = None,
    relax: bool = True,
    progress: Callable[[Progress], None] | None = None,
    stop_early: bool | None = None,
    warm_start: bool = False,
    stop: threading.Event | None = None,
) -> Result:
    """Find the schedule with the least loss. Ctrl-C ends the search and returns the best plan so far.

    Within the problem's ``loss_tolerance`` of that loss, day shifts and fewer trips are preferred. With
    ``congestion``, the schedule also has triggers, which are worked out after the time limit.

    Parameters
    ----------
    solver
        ``auto``, or a solver for the mixed-integer program: ``highs``, ``cbc``, ``scip``, ``cp-sat``, or one that PuLP
        finds installed.
    time_limit
        Seconds, model building included; 60 if none is given. Compiling, in the first large run, does not count.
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
    stop_early
        Whether to stop once a plan that is proven to be within 1% has stopped improving. By default ``auto`` does so if
        no limit and no gap is given. It has no effect with a work limit.
    warm_start
        Give a MIP solver the first plan that ``auto`` would build, as its start.
    stop
        When another thread sets it, the search ends as it does at Ctrl-C.

    Raises
    ------
    InputError
        For an unknown solver, or an option out of its range.

    Warns
    -----
    RuntimeWarning
        For each of `Result.failures`.
    InputWarning
        For the plan's `Evaluation.warnings`.
    """
    began = time.monotonic()
    stop_early = stops_early(time_limit, gap, solver) if stop_early is None else stop_early
    patient = work_limit is not None or not stop_early
    time_limit, gap = TIME_LIMIT if time_limit is None else time_limit, GAP if gap is None else gap
    _check_options(time_limit, gap, seed, work_limit)
    solver = canonical_name(solver)
    deadline = began + time_limit if work_limit is None else math.inf
    budget = Budget(deadline=deadline, work=work_limit, gap=gap, seed=int(seed), patient=patient)
    first = None if start is None else periods_of(problem, start)
    again = compile_problem(problem).preferences.tolerance >= WORTH_A_SEARCH
    kept = min(NIGHTS_SHARE * (work_limit or time_limit), NIGHTS_SECONDS) * again
    sooner = replace(budget, deadline=deadline - kept, work=work_limit and work_limit - kept)
    portfolio = _search(problem, solver, sooner, first, relax, began, stop, progress, warm_start=warm_start)
    incumbent, evaluation = portfolio.incumbent, None
    if best := incumbent.best:
        most = _most_loss(incumbent, best, first, gap)
        if again and incumbent.strict and not portfolio.interrupted:
            if not patient:
                kept = min(kept, NIGHTS_SHARE * (time.monotonic() - incumbent.began))
            if not work_limit:
                kept = min(max(kept, HASTY_NIGHTS_SECONDS), budget.moved(portfolio.compile_seconds).seconds_left)
            best = _by_day(problem, solver, portfolio, best, most, budget.lasting(kept))
        best = _settled(best, most, incumbent, budget.moved(portfolio.compile_seconds))
        evaluation = evaluation_of(problem, best)
        schedule = replace(evaluation.schedule, triggers=_triggers(best, portfolio))
        evaluation = replace(evaluation, schedule=schedule, warnings=(*incumbent.warnings, *evaluation.warnings))
    _warn(incumbent, evaluation)
    bound, without_plan = incumbent.bound, Status.INFEASIBLE if incumbent.impossible else Status.UNKNOWN
    if evaluation and bound is not None and bound >= evaluation.loss - 1e-6 * incumbent.unit:
        bound = evaluation.loss
    return Result(
        problem=problem,
        status=status_of(evaluation, bound) if evaluation else without_plan,
        evaluation=evaluation,
        bound=bound,
        seconds=time.monotonic() - began - portfolio.compile_seconds,
        solver=solver,
        solver_version=f"pmsched {version('pmsched')}" if solver == "auto" else portfolio.version or solver,
        seed=int(seed),
        first_plan_seconds=incumbent.first_plan_seconds,
        history=tuple(incumbent.history),
        interrupted=portfolio.interrupted,
        proven_impossible=bool(incumbent.impossible or incumbent.domain.least_breach),
        failures=tuple(incumbent.failures),
        breach_bound=incumbent.breach_bound,
        ended_by=_ending(portfolio),
        compile_seconds=portfolio.compile_seconds,
    )


def stops_early(time_limit: float | None, gap: float | None, solver: str) -> bool:
    """Whether a run with these options stops when waiting gains nothing."""
    return time_limit is None and gap is None and canonical_name(solver) == "auto"


def _check_options(time_limit: float, gap: float, seed: int, work_limit: float | None) -> None:
    if not (isinstance(time_limit, Real) and time_limit > 0):
        raise InputError(f"The time limit must be more than 0 seconds, not {time_limit}.")
    if not (isinstance(gap, Real) and 0 <= gap <= 1):
        raise InputError(f"The gap must be from 0 to 1 (0.01 is 1%), not {gap}.")
    if not (isinstance(seed, Integral) and 0 <= seed <= MAX_SEED):
        raise InputError(f"The seed must be a whole number from 0 to {MAX_SEED}, not {seed}.")
    if work_limit is not None and not (isinstance(work_limit, Real) and 0 < work_limit < math.inf):
        raise InputError(f"The work limit must be more than 0, not {work_limit}.")


def _search(
    problem: Problem,
    solver: str,
    budget: Budget,
    start: Sequence[int] | None,
    relax: bool,
    began: float,
    stop: threading.Event | None,
    progress: Callable[[Progress], None] | None = None,
    prove: bool = True,
    warm_start: bool = False,
) -> Portfolio:
    compiled, problem = compile_problem(problem), detached(problem)  # the workers have no use for its rules
    incumbent = Incumbent(
        compiled,
        strict_domain(compiled),
        money_unit(compiled),
        relax=relax,
        budget=budget,
        began=began,
        progress=progress,
    )
    log.info("Compiled %r into %d limits and %d precedences", problem, len(compiled.limits), len(compiled.precedences))
    portfolio = Portfolio(incumbent, budget, stop)
    try:
        with tempfile.TemporaryDirectory(prefix="pmsched-", ignore_cleanup_errors=True) as scratch, portfolio:
            if start is not None:
                incumbent.offer(start)
            _run_solver(problem, solver, portfolio, scratch, prove, warm_start)
    except KeyboardInterrupt:
        portfolio.interrupted = True
    return portfolio


def _run_solver(
    problem: Problem, solver: str, portfolio: Portfolio, scratch: str, prove: bool, warm_start: bool
) -> None:
    incumbent = portfolio.incumbent
    if incumbent.domain.least_breach and not incumbent.relax:
        incumbent.impossible = True
    elif solver == "auto":
        run_auto(problem, portfolio, prove)
    else:
        if warm_start:
            incumbent.offer(construct(incumbent.domain, incumbent.unit, portfolio.budget.share(FIRST_PLAN_SHARE)))
        start = incumbent.best.periods if incumbent.best else None
        portfolio.start(
            MIP,
            problem=problem,
            solver=solver,
            budget=portfolio.budget,
            start=start,
            relax=incumbent.relax,
            plain=True,
            scratch=scratch,
        )
        portfolio.wait()


def _most_loss(incumbent: Incumbent, best: Score, start: Sequence[int] | None, gap: float) -> float:
    """The highest loss that is about the same as the best, and keeps the promises of ``start`` and ``gap``."""
    most = best.loss + best.compiled.preferences.tolerance * abs(best.loss)
    if start is not None and (given := Score(best.compiled, start)).rank[0] <= best.rank[0]:
        most = min(most, given.loss)
    if OPTIMAL_GAP <= gap < 1 and incumbent.bound is not None and incumbent.closed(gap):
        most = min(most, incumbent.bound / (1 - gap))
    return max(most, best.loss)


def _by_day(problem: Problem, solver: str, portfolio: Portfolio, best: Score, most: float, budget: Budget) -> Score:
    """Searches again with a price on night work, which falls until the plan loses no more than it may."""
    for tried, price in enumerate(NIGHT_PRICES):
        priced = with_nights_priced(problem, best, price * (most - best.loss)) if most > best.loss else None
        if priced is None or not budget.seconds_left or portfolio.interrupted:
            break
        part = replace(
            budget.share(1 / (len(NIGHT_PRICES) - tried * (budget.work is None))),
            gap=best.compiled.preferences.tolerance / 10,
        )
        search = _search(priced, solver, part, best.periods, True, time.monotonic(), portfolio.interrupt, prove=False)
        portfolio.interrupted, budget = search.interrupted, budget.moved(search.compile_seconds)
        portfolio.compile_seconds += search.compile_seconds
        portfolio.incumbent.failures += search.incumbent.failures
        found = Score(best.compiled, (search.incumbent.best or best).periods)
        log.info("With nights at %g times the tolerance, the loss is %g", price, found.loss)
        if found.rank[0] <= best.rank[0] and found.loss <= most:
            return found
    return best


def _settled(score: Score, most: float, incumbent: Incumbent, budget: Budget) -> Score:
    """The plan with its ties settled, unless that would end the run late."""
    after = replace(budget, deadline=max(budget.deadline, time.monotonic() + TIES_SECONDS))
    if after.seconds_left <= incumbent.seconds_for(TIES_SCORINGS):
        return score
    periods = settle_ties(score, most - score.loss, score is not incumbent.best, incumbent.unit, after)
    return score if periods == score.periods else Score(score.compiled, periods)


def _triggers(score: Score, portfolio: Portfolio) -> dict[str, Trigger]:
    """For a fab they take some seconds, in which Ctrl-C must not lose the plan."""
    try:
        return triggers_for(score, portfolio.incumbent.domain)
    except KeyboardInterrupt:
        portfolio.interrupted = True
        return {}


def _warn(incumbent: Incumbent, evaluation: Evaluation | None) -> None:
    for failure in incumbent.failures:
        warnings.warn(failure.partition("\n")[0], RuntimeWarning, stacklevel=3)
    if doubts := evaluation.warnings if evaluation else incumbent.warnings:
        warnings.warn(" ".join(first_few(doubts, MOST_NAMED, ", listed in the outputs")), InputWarning, stacklevel=3)


def _ending(portfolio: Portfolio) -> Ending:
    if portfolio.interrupted:
        return Ending.INTERRUPT
    if portfolio.settled:
        return Ending.PROOF
    if portfolio.stalled:
        return Ending.NO_PROGRESS
    if portfolio.abandoned:
        return Ending.FAILURE
    return Ending.TIME_LIMIT if portfolio.budget.work is None else Ending.WORK_LIMIT
