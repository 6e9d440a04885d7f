"""One run of one solver: what is asked, what the solver answers, and what is reported after checking it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from scheduler.evaluator import evaluate
from scheduler.model import InputError, Problem, Progress, Result, Schedule, Status
from scheduler.model.result import OPTIMAL_GAP, ROUNDING, relative_gap

CRASHED, OVERRAN = "crashed", "overran"
LEAST_GRACE_SECONDS = 10.0
SECONDS_PER_UNIT_OF_WORK = 20.0

OwnSolver = Callable[..., Result | Schedule | None]


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What every run of a comparison is given. ``grace`` is the seconds past its limit at which a run is ended."""

    time_limit: float
    work_limit: float | None
    gap: float
    grace: float
    warm_start: bool = False

    def __post_init__(self) -> None:
        for name, value in (("time limit", self.time_limit), ("work limit", self.work_limit)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name} must be a number above 0, not {value:g}.")
        if not 0 <= self.gap <= 1:
            raise InputError(f"The gap must be from 0 to 1, not {self.gap:g}.")
        if not 0 <= self.grace < math.inf:
            raise InputError(f"The grace must be 0 seconds or more, not {self.grace:g}.")

    @property
    def longest(self) -> float:
        """The seconds after which a run is ended from outside."""
        return (self.work_limit * SECONDS_PER_UNIT_OF_WORK if self.work_limit else self.time_limit) + self.grace


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A run to be made. Runs with the same ``key`` are the same experiment."""

    case: str
    problem: Problem
    solver: str
    own_solver: OwnSolver | None
    seed: int
    limits: Limits
    key: str


@dataclass(frozen=True, kw_only=True)
class Answer:
    """What a solver's process left behind. Nothing in it has been checked."""

    seconds: float
    status: str = Status.UNKNOWN
    schedule: Schedule | None = None
    bound: float | None = None
    first_plan_seconds: float | None = None
    solver_version: str | None = None
    history: tuple[Progress, ...] = ()
    note: str = ""
    traceback: str = ""


@dataclass(frozen=True, kw_only=True)
class SolverRun:
    """One solver on one case with one seed. A figure that is not known is None.

    Attributes
    ----------
    status
        A `Status`, or ``crashed`` or ``overran``.
    loss
        The evaluator's loss for the schedule that the solver gave back.
    seconds, first_plan_seconds
        From the call of the solver, with the problem in memory, to its return and to its first valid plan.
    peak_memory_mb
        The largest sampled sum of resident memory over the run's processes, in units of 2^20 bytes.
    history
        The best loss and bound over time, as the solver reported them.
    key
        Stands for the case's data, the solver, the seed, the limits, the software and the machine.
    traceback
        Where the solver failed, if it did.
    """

    case: str
    solver: str
    seed: int
    status: str
    loss: float | None = None
    bound: float | None = None
    seconds: float | None = None
    first_plan_seconds: float | None = None
    peak_memory_mb: float | None = None
    solver_version: str | None = None
    note: str = ""
    history: tuple[Progress, ...] = ()
    key: str = ""
    traceback: str = ""

    @property
    def gap(self) -> float | None:
        return relative_gap(self.loss, self.bound)

    @property
    def valid(self) -> bool:
        """Whether the run gave a plan that obeys every rule."""
        return self.status in (Status.OPTIMAL, Status.FEASIBLE)


def exceeds(bound: float | None, loss: float) -> bool:
    """Whether a bound is above a valid plan's loss by more than rounding, which proves the bound wrong."""
    return bound is not None and bound > loss + ROUNDING * max(abs(loss), 1.0)


def checked_run(trial: Trial, answer: Answer, peak_memory_mb: float | None) -> SolverRun:
    """The run, with its loss and status taken from the evaluator and not from the solver."""
    status, note, history = answer.status, answer.note, answer.history
    bound = answer.bound if answer.bound is not None and math.isfinite(answer.bound) else None
    loss = first_plan = None
    if answer.schedule is not None:
        evaluation = evaluate(trial.problem, answer.schedule)
        loss = evaluation.loss
        if evaluation.valid:
            if exceeds(bound, loss):
                bound, note = None, f"Its bound of {bound:,.2f} is above its own loss, and was set aside."
            gap = relative_gap(loss, bound)
            status = Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE
            first_plan = answer.seconds if answer.first_plan_seconds is None else answer.first_plan_seconds
        else:
            status, bound = Status.RELAXED, None
            note = f"Rules broken: {len(evaluation.violations)}. {evaluation.violations[0].message}"
        history += (Progress(seconds=answer.seconds, loss=loss, bound=bound, valid=evaluation.valid),)
    elif status not in (Status.INFEASIBLE, CRASHED, OVERRAN):
        status = Status.UNKNOWN
    return SolverRun(
        case=trial.case,
        solver=trial.solver,
        seed=trial.seed,
        status=str(status),
        loss=loss,
        bound=bound,
        seconds=answer.seconds,
        first_plan_seconds=first_plan,
        peak_memory_mb=peak_memory_mb,
        solver_version=answer.solver_version,
        note=note,
        history=history,
        key=trial.key,
        traceback=answer.traceback,
    )
