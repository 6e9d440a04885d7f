"""What a rule of the model declares, and what it says when a plan breaks it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.model import Advice, Violation
from scheduler.model.horizon import Interval, clock
from scheduler.model.jobs import Footprint, Job, JobType
from scheduler.model.words import listed

SLACK = 1e-6
"""Heads, hours, wafers or shares. An excess this small is rounding."""

HARD = 1000.0
"""The weight of what a crew cannot do. A start outside its window weighs 1 to 2, so PMs go late first."""

Profile = Callable[[Footprint], Sequence[tuple[range, float]]]
"""The rows of a limit that a job takes from, each row once, with the multiple of its demand that it takes."""


def excess(amount: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """How far amounts lie above their limits, rounding apart."""
    over = amount - limit
    return np.where(over > SLACK, over, 0.0)


@dataclass(kw_only=True, eq=False)
class Limit:
    """Something that jobs take from, as rows in order of time, each with a capacity.

    Attributes
    ----------
    weight
        The breach of one unit too many in one row.
    spans
        The hours of each row, unless the rows are the periods.
    unary
        Promises that it is one tool's, has room for one, and is held just while a job is down. The search then keeps
        it inside that tool's schedules, which gives a better bound than a price on each row.
    per_tool
        Its rows are the periods, and a tool takes one from each in which it has any job, however many. Each of its
        tools' jobs asks for one, `IndexedProblem.while_down`.
    crew
        Whether it counts people, who are free again when a job ends.
    first_row
        Its place among the rows of all limits, once it is compiled.
    """

    name: str
    capacity: Sequence[float] | np.ndarray
    profile: Profile
    weight: float = HARD
    spans: Sequence[Interval] = ()
    unary: bool = False
    per_tool: bool = False
    crew: bool = False
    first_row: int = field(default=0, init=False)


class Precedence(NamedTuple):
    """``after`` starts ``min_lag`` to ``max_lag`` periods after ``before``, or is deferred if the horizon ends.

    With ``from_end``, the lag counts from the last period that the job of ``before`` touches. With that, or with no
    least lag, the tasks may be on different tools. Each period by which it is missed is a breach of ``weight``.
    """

    before: int
    after: int
    max_lag: int
    deferred: int
    min_lag: int = 1
    from_end: bool = False
    weight: float = 1.0

    def excess(self, first: int, second: int) -> int:
        """The periods by which it is missed, if the lag counts from ``first`` and ``after`` starts in ``second``."""
        return max(min(first + self.min_lag, self.deferred) - second, second - first - self.max_lag, 0)

    def breach(self, periods: Sequence[int], last_periods: Sequence[int] | Mapping[int, int]) -> float:
        """That of a plan, given the first and the last period of each task."""
        return self.weight * self.excess((last_periods if self.from_end else periods)[self.before], periods[self.after])


class QueueLimit(NamedTuple):
    """By queue, a ``level`` that holds in every period, and the breach of each unit by which a period misses it."""

    level: np.ndarray
    weight: np.ndarray


class Overload(NamedTuple):
    """Neighbouring rows of a limit that a plan overloads: the hours, the ``jobs`` in them, and the worst row."""

    limit: Limit
    begin: float
    end: float
    jobs: list[Job]
    load: float
    capacity: float


class PlanView(NamedTuple):
    """What a rule gets to see of a plan. ``jobs`` are by tool, those in progress first; the arrays are by queue."""

    periods: Sequence[int]
    jobs: Sequence[Sequence[Job]]
    overloads: Mapping["Constraint", Sequence[Overload]]
    wip_excess: np.ndarray
    share_missing: np.ndarray


class Constraint:
    """One rule of the model. A rule sets or overrides only what it uses; the words have defaults that suit a limit.

    Attributes
    ----------
    title
        The rule in a sentence such as "That plan would break ...".
    labels
        A few words for each value of `Violation.rule` that it gives.
    max_wip, min_share
        Limits on each queue's closing WIP, and on the share of its capacity that is up.
    complete
        Whether its declarations are the whole rule. If they would be too many, `undeclared_breach` is the rest.
    """

    title: ClassVar[str]
    labels: ClassVar[Mapping[str, str]]
    limits: Sequence[Limit] = ()
    precedences: Sequence[Precedence] = ()
    max_wip: QueueLimit | None = None
    min_share: QueueLimit | None = None
    complete: bool = True

    def __init__(self, base: IndexedProblem) -> None:
        self.base, self.problem, self.horizon = base, base.problem, base.horizon
        self.declare()

    def declare(self) -> None:
        """Sets the rule's limits, precedences or limits on queues."""

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        """How much a job on a tool asks of the rule's limits."""
        return ()

    def claims(self, job_type: JobType) -> Sequence[str]:
        """What a job has to itself on its tool while it is down. In a simulation, it waits until they are free."""
        return ()

    def start_breach(self, task: int, period: int) -> float:
        """How badly a start breaks the rule, whatever else the plan does."""
        return 0.0

    def undeclared_breach(self, load: Callable[[int], float], rows: Sequence[int]) -> float:
        """The breach at the times of some rows, given the load of any row. Engines see it only as plans are mended."""
        return 0.0

    def separates(self, task: int, other: int) -> bool:
        """Whether two tasks of a tool break the rule in any plan that starts them together. It only saves search."""
        return False

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        """Each place where a plan breaks the rule."""
        for over in plan.overloads.get(self, ()):
            start, end = self.horizon.time(over.begin), self.horizon.time(over.end)
            yield Violation(
                rule=next(iter(self.labels)),
                message=f"{over.limit.name}: {over.load:g} where the limit is {over.capacity:g}, from {clock(start)} "
                f"to {clock(end)}.",
                tasks=self.names(over.jobs),
                start=start,
                end=end,
                amount=over.load - over.capacity,
            )

    def warnings(self, plan: PlanView) -> Iterable[str]:
        """What the planner should know about a plan that the rule does not forbid."""
        return ()

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        """What moving a task would break, to follow "but". ``row`` is the rule's that it would overload most."""
        return f"{row[0].name} would be over the limit" if row else f"it would break {self.title}"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        """Why the rule bars every start in a task's window, as the end of a sentence, and the remedy in one more."""
        return f"every start in its window would break {self.title}. Ease them, or widen the window."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        """The changes to the input with which a plan would keep the rule."""
        for over in plan.overloads.get(self, ()):
            tasks = self.names(over.jobs)
            text = f"Raise the limit on {over.limit.name} to {over.load:g}, for {listed(tasks)}."
            yield Advice(text=text, tasks=tasks)

    def names(self, jobs: Iterable[Job]) -> tuple[str, ...]:
        """The names of the tasks of some jobs."""
        return tuple(self.base.jobs.tasks[task].name for job in jobs for task in job.tasks)
