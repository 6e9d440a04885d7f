"""What became of a plan, and the input that follows from it."""

from dataclasses import dataclass
from datetime import date, datetime
from typing import Literal

from scheduler.model.problem import Problem
from scheduler.model.source import Counter

Outcome = Literal["done", "running", "missed", "cancelled"]
Evidence = Literal["records", "ticked", "reading", "assumed"]


@dataclass(frozen=True, kw_only=True)
class TaskOutcome:
    """What became of one task of a plan, and on what ``evidence``.

    Attributes
    ----------
    planned, due, latest
        As in the plan.
    start, finish
        As reported, or else as follows from the plan. A `date` stands for some time on that day.
    planned_hours, actual_hours
        How long the chambers were to be down, and were, if both ends of that were reported.
    hours_left
        The work that a running job has left.
    assumption
        What was taken for granted, in words; empty if nothing was.
    """

    task: str
    tool: str
    pm: str
    outcome: Outcome
    evidence: Evidence
    planned: datetime | None = None
    due: datetime | None = None
    latest: datetime | None = None
    start: date | None = None
    finish: date | None = None
    planned_hours: float | None = None
    actual_hours: float | None = None
    hours_left: float | None = None
    assumption: str = ""


@dataclass(frozen=True, kw_only=True)
class Compliance:
    """Of the tasks ``planned`` to start before the new start, how many were ``kept``: done or begun by then.

    ``assumed`` of those are only taken to be. ``on_the_day`` began within a day of their planned start, by report.
    """

    planned: int
    kept: int
    assumed: int
    on_the_day: int

    @property
    def share(self) -> float | None:
        return self.kept / self.planned if self.planned else None


@dataclass(frozen=True, kw_only=True)
class LatePM:
    """A PM that began ``hours`` after its ``latest`` start or, with no ``start``, is that far past it and not begun."""

    task: str
    tool: str
    pm: str
    latest: datetime
    start: date | None
    hours: float


@dataclass(frozen=True, kw_only=True)
class Duration:
    """How long a PM keeps its chambers down: as planned, and the median of its last ``jobs``.

    ``suggested_hours`` is a better ``duration_hours``, if they keep differing.
    """

    type: str
    pm: str
    jobs: int
    planned_hours: float
    actual_hours: float
    suggested_hours: float | None


@dataclass(frozen=True, kw_only=True)
class OpeningWip:
    queue: str
    wafers: float
    estimated: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Rolled:
    """The next ``problem``, and an account of the time ``since`` the last one began.

    ``assumptions`` lists all that was taken for granted, and ``dropped`` counts by sheet the rows that were over.
    """

    problem: Problem
    since: datetime
    outcomes: tuple[TaskOutcome, ...]
    compliance: Compliance
    late: tuple[LatePM, ...]
    durations: tuple[Duration, ...]
    counters: tuple[Counter, ...]
    wip: tuple[OpeningWip, ...]
    dropped: dict[str, int]
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        kept = f"{self.compliance.kept} of {self.compliance.planned} PMs kept"
        return f"<Rolled to {self.problem.start:%Y-%m-%d %H:%M}: {kept}, {len(self.assumptions)} assumptions>"
