"""What the evaluator says about a schedule."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Literal

import numpy as np

from scheduler.model.items import CountedIn, Opportunity, Task
from scheduler.model.problem import Problem
from scheduler.model.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

Rule = Literal[
    "early",
    "late",
    "overdue",
    "no_boundary",
    "undone",
    "past",
    "pinned",
    "order",
    "gap",
    "blackout",
    "resource",
    "wip_limit",
    "min_share",
]
State = Literal["scheduled", "pinned", "deferred", "undone", "in_progress", "done"]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """A sum of money by term. ``availability`` and ``wip`` belong to one objective, ``throughput`` to the other."""

    availability: float = 0.0
    wip: float = 0.0
    throughput: float = 0.0
    jobs: float = 0.0
    timing: float = 0.0
    carry_over: float = 0.0
    moves: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))


@dataclass(frozen=True, kw_only=True)
class Job:
    """One task, or several consolidated, under way on a tool.

    ``chambers`` (none: the whole tool) are down from ``start`` to ``end``. The crew is there during ``work``, which
    leaves out pauses and qualification.
    """

    tool: str
    tasks: tuple[str, ...]
    pms: tuple[str, ...]
    chambers: tuple[str, ...]
    start: datetime
    end: datetime
    work: tuple[tuple[datetime, datetime], ...]
    resources: Mapping[str, float]
    cost: float
    in_progress: bool = False


@dataclass(frozen=True, kw_only=True)
class Placement:
    """What became of a task. It is ``deferred`` if its window reaches past the horizon, and ``undone`` if not."""

    task: Task
    state: State
    chambers: tuple[str, ...]
    job: Job | None = None
    timing_cost: float = 0.0

    @property
    def start(self) -> datetime | None:
        return self.job.start if self.job else None

    @property
    def end(self) -> datetime | None:
        return self.job.end if self.job else None

    @property
    def days_late(self) -> float | None:
        """Days from the due date to the start; below 0 if early."""
        return (self.job.start - self.task.due).total_seconds() / 86400 if self.job and self.task.due else None

    @property
    def consolidated_with(self) -> tuple[str, ...]:
        return tuple(name for name in self.job.tasks if name != self.task.name) if self.job else ()


@dataclass(frozen=True, kw_only=True)
class Load:
    """The use of a resource in a period, or in the part of one that a shift or holiday sets apart."""

    resource: str
    period: int
    start: datetime
    end: datetime
    used: float
    capacity: float | None
    counted_in: CountedIn


@dataclass(frozen=True, kw_only=True)
class Violation:
    """A broken rule. ``amount`` is the worst excess, in hours, heads, labour hours, wafers or as a share."""

    rule: Rule
    message: str
    tasks: tuple[str, ...] = ()
    resource: str | None = None
    queue: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    amount: float | None = None


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Evaluation:
    """A schedule, scored.

    Attributes
    ----------
    schedule
        The starts as they were scored, each at the beginning of a period.
    profit_terms, loss_terms
        They add up to ``profit`` and ``loss``, so costs are below 0 in the first and above 0 in the second.
    placements
        One for each of the problem's tasks, in its order.
    availability
        By tool, in the problem's order, and period.
    output, wip
        By queue, in the order of ``queues``, and period.
    opportunities
        Those that hide some downtime.
    breach
        The weight of the broken rules, by which one relaxed plan is better than another; 0 for a valid plan.
    """

    problem: Problem
    schedule: Schedule
    profit_terms: Terms
    loss_terms: Terms
    placements: tuple[Placement, ...]
    jobs: tuple[Job, ...]
    availability: np.ndarray
    queues: tuple[str, ...]
    output: np.ndarray
    wip: np.ndarray
    loads: tuple[Load, ...]
    opportunities: tuple[Opportunity, ...]
    violations: tuple[Violation, ...]
    breach: float

    @property
    def profit(self) -> float:
        return self.profit_terms.total

    @property
    def loss(self) -> float:
        """The profit of the horizon with no tasks, less this one's."""
        return self.loss_terms.total

    @property
    def valid(self) -> bool:
        """Whether every rule is kept."""
        return not self.violations

    def to_frames(self) -> dict[str, "pd.DataFrame"]:
        """DataFrames named tasks, terms, availability, output, wip, resources and violations."""
        from scheduler.model.frames import frames_of

        return frames_of(self)

    def __repr__(self) -> str:
        return f"<Evaluation: loss {self.loss:,.2f}, {len(self.violations)} rules broken>"
