"""What a solver run gives back."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

from scheduler.model.evaluation import Evaluation, Schedule
from scheduler.model.problem import Problem

if TYPE_CHECKING:
    import pandas as pd

OPTIMAL_GAP = 1e-4
ROUNDING = 1e-6
"""A bound this little above a loss, relatively, is a solver's tolerance. One further above is wrong."""


class Status(StrEnum):
    """How a run ended."""

    OPTIMAL = "optimal"
    """The plan obeys every rule, and the gap is proven to be at most 0.0001."""
    FEASIBLE = "feasible"
    """The plan obeys every rule."""
    RELAXED = "relaxed"
    """The best plan found breaks rules."""
    INFEASIBLE = "infeasible"
    """There is no plan, and it is proven that none obeys every rule."""
    UNKNOWN = "unknown"
    """No plan was found in time."""


class Ending(StrEnum):
    """Why a search ended."""

    PROOF = "proof"
    """The gap that was asked for is proven, or there was nothing left to search."""
    NO_PROGRESS = "no_progress"
    """No limit and no gap was given, and a plan within 1% of the best possible had stopped improving."""
    TIME_LIMIT = "time_limit"
    WORK_LIMIT = "work_limit"
    INTERRUPT = "interrupt"
    FAILURE = "failure"
    """The solvers failed before the limit."""


def relative_gap(loss: float | None, bound: float | None) -> float | None:
    """(loss - bound) / loss, or None where that is not known."""
    if loss is None or bound is None:
        return None
    if bound >= loss:
        return 0.0
    return (loss - bound) / abs(loss) if loss else None


def status_of(evaluation: Evaluation, bound: float | None) -> Status:
    if evaluation.breach:
        return Status.RELAXED
    gap = relative_gap(evaluation.loss, bound)
    return Status.OPTIMAL if gap is not None and gap <= OPTIMAL_GAP else Status.FEASIBLE


@dataclass(frozen=True, kw_only=True)
class Progress:
    """The best loss and bound after some seconds of a run. While ``valid`` is false, the best plan breaks rules.

    One report is marked as ``compiling`` if the search has to wait for that, which its time limit does not count.
    """

    seconds: float
    loss: float | None
    bound: float | None
    valid: bool
    compiling: bool = False

    @property
    def gap(self) -> float | None:
        return relative_gap(self.loss, self.bound)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The outcome of a run. A figure that is not known is None.

    Attributes
    ----------
    evaluation
        The best plan, scored by the evaluator.
    bound
        No valid plan has a lower loss. For a relaxed plan: none that breaks as little.
    breach_bound
        No plan has a lower `Evaluation.breach`.
    seconds, compile_seconds
        The time of the run; and, apart from that, what the first large run after an install waited for the compiler.
    ended_by
        Why the search ended.
    interrupted
        Whether Ctrl-C, or ``stop``, ended the run.
    proven_impossible
        Whether it is proven that no plan keeps every rule, so that more time would not find one.
    failures
        Each engine that crashed or claimed what a plan disproves: a sentence, and then any traceback.
    by_hand
        Whether the starts are not as a search left them. The figures of the run are then those of the last, if any.
    """

    problem: Problem
    status: Status
    evaluation: Evaluation | None
    bound: float | None
    seconds: float
    solver: str
    solver_version: str
    seed: int
    first_plan_seconds: float | None = None
    history: tuple[Progress, ...] = ()
    interrupted: bool = False
    proven_impossible: bool = False
    failures: tuple[str, ...] = ()
    breach_bound: float | None = None
    ended_by: Ending | None = None
    compile_seconds: float = 0.0
    by_hand: bool = False

    @property
    def warnings(self) -> tuple[str, ...]:
        """Every warning about the input and the plan, once."""
        about_plan = self.evaluation.warnings if self.evaluation else ()
        return tuple(dict.fromkeys([*self.problem.current_warnings, *about_plan]))

    @property
    def schedule(self) -> Schedule | None:
        return self.evaluation.schedule if self.evaluation else None

    @property
    def loss(self) -> float | None:
        return self.evaluation.loss if self.evaluation else None

    @property
    def profit(self) -> float | None:
        return self.evaluation.profit if self.evaluation else None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.loss, self.bound)

    def to_frames(self) -> dict[str, "pd.DataFrame"]:
        """The plan as DataFrames; see `Evaluation.to_frames`. Raises `ValueError` if there is no plan."""
        if self.evaluation is None:
            raise ValueError(f"There is no plan: the status is {self.status}.")
        return self.evaluation.to_frames()

    def __repr__(self) -> str:
        loss = "" if self.loss is None else f", loss {self.loss:,.2f}"
        gap = "" if self.gap is None else f", gap {self.gap:.2%}"
        return f"<Result: {self.status}{loss}{gap}, {self.solver}, {self.seconds:.1f} s>"
