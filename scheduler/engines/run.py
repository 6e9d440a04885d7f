"""One planning run, on any solver."""

import math
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import version
from numbers import Integral, Real

from scheduler.engines.auto.strategy import run_auto
from scheduler.engines.domain import strict_domain
from scheduler.engines.incumbent import Incumbent
from scheduler.engines.limits import Limits
from scheduler.engines.money import money_unit
from scheduler.engines.solvers import canonical_name
from scheduler.engines.team import Team
from scheduler.engines.ties import settle_ties
from scheduler.model import Evaluation, InputError, Problem, Progress, Result, Schedule, Status
from scheduler.model.evaluator import evaluation_of
from scheduler.model.problem import plant_of
from scheduler.model.result import OPTIMAL_GAP
from scheduler.model.schedule import periods_of, schedule_from
from scheduler.model.score import Score

MAX_SEED = 2**31 - 1
TIES_SECONDS = 0.2
TIES_SCORINGS = 4
"""What it costs to prepare for settling ties and to evaluate the outcome, in scorings of a whole plan."""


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
    """
    began = time.monotonic()
    _check_options(time_limit, gap, seed, work_limit)
    solver = canonical_name(solver)
    deadline = began + time_limit if work_limit is None else math.inf
    limits = Limits(deadline=deadline, work=work_limit, gap=gap, seed=int(seed))
    plant = plant_of(problem)
    incumbent = Incumbent(plant, strict_domain(plant), money_unit(plant), relax=relax, began=began, progress=progress)
    team, interrupted = Team(incumbent, limits), False
    try:
        with tempfile.TemporaryDirectory(prefix="pmsched-", ignore_cleanup_errors=True) as scratch, team:
            if start is not None:
                incumbent.offer(periods_of(problem, start))
            _search(problem, solver, team, scratch)
    except KeyboardInterrupt:
        interrupted = True
    evaluation = _finish(problem, incumbent, limits)
    return Result(
        problem=problem,
        status=_status(incumbent),
        evaluation=evaluation,
        bound=evaluation.loss if evaluation and incumbent.closed(0) else incumbent.bound,
        seconds=time.monotonic() - began,
        solver=solver,
        solver_version=f"pmsched {version('pmsched')}" if solver == "auto" else team.version or solver,
        seed=int(seed),
        first_plan_seconds=incumbent.first_plan_seconds,
        history=tuple(incumbent.history),
        interrupted=interrupted,
        proven_impossible=bool(incumbent.impossible or incumbent.domain.least_breach),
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


def _search(problem: Problem, solver: str, team: Team, scratch: str) -> None:
    incumbent = team.incumbent
    if incumbent.domain.least_breach and not incumbent.relax:
        incumbent.impossible = True
    elif solver == "auto":
        run_auto(problem, team)
    else:
        start = incumbent.best.periods if incumbent.best else None
        team.start(
            "scheduler.engines.mip.stages:solve_mip",
            problem=problem,
            solver=solver,
            limits=team.limits,
            start=start,
            relax=incumbent.relax,
            printed=True,
            scratch=scratch,
        )
        team.wait()


def _finish(problem: Problem, incumbent: Incumbent, limits: Limits) -> Evaluation | None:
    """Evaluates the best plan. Its ties are settled first, unless that would end the run late."""
    if (score := incumbent.best) is None:
        return None
    after = replace(limits, deadline=max(limits.deadline, time.monotonic()) + TIES_SECONDS)
    if after.seconds_left > incumbent.seconds_for(TIES_SCORINGS):
        periods = settle_ties(score.plant, score.periods, incumbent.unit, after)
        score = score if periods == score.periods else Score(score.plant, periods)
    return evaluation_of(problem, score, schedule_from(problem, score.periods))


def _status(incumbent: Incumbent) -> Status:
    if incumbent.best is None:
        return Status.INFEASIBLE if incumbent.impossible else Status.UNKNOWN
    if incumbent.best.breach:
        return Status.RELAXED
    return Status.OPTIMAL if incumbent.closed(OPTIMAL_GAP) else Status.FEASIBLE
