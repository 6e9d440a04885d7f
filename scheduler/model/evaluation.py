"""A schedule, and what the evaluator says about it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from scheduler.model.errors import InputError
from scheduler.model.items import CountedIn, Opportunity, Task
from scheduler.model.problem import Problem
from scheduler.model.source import from_above

if TYPE_CHECKING:
    import pandas as pd

State = Literal["scheduled", "pinned", "deferred", "undone", "in_progress", "done"]


@dataclass(frozen=True, kw_only=True)
class Trigger:
    """A standing order in place of one fixed moment.

    From ``start`` on, the job starts as soon as its tool is free, at most ``max_waiting_wafers`` wait that the tool
    could start on, and fewer than ``max_tools_down`` tools of its queue are in PM. At ``until`` it starts regardless.
    """

    start: datetime
    until: datetime
    max_waiting_wafers: float
    max_tools_down: int


@dataclass(frozen=True)
class Schedule:
    """The start of each task, by name. A task that is missing, or None, is not done in this horizon.

    Some may have ``triggers``. The loss and the rules are worked out for the starts all the same.
    """

    starts: Mapping[str, datetime | None]
    triggers: Mapping[str, Trigger] = field(default_factory=dict, kw_only=True, compare=False)

    def __post_init__(self) -> None:
        starts = {name: None if start != start else start for name, start in self.starts.items()}  # NaT, from pandas
        for name, start in starts.items():
            if start is not None and (not isinstance(start, datetime) or start.tzinfo):
                raise InputError(f"The start of '{name}' must be a datetime with no time zone, or None, not {start!r}.")
        object.__setattr__(self, "starts", starts)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """A sum of money by term.

    ``throughput`` belongs to one objective; ``availability``, ``wip`` and ``congestion`` to the other.
    """

    availability: float = 0.0
    wip: float = 0.0
    throughput: float = 0.0
    jobs: float = 0.0
    timing: float = 0.0
    carry_over: float = 0.0
    moves: float = 0.0
    margin: float = 0.0
    congestion: float = 0.0

    @property
    def total(self) -> float:
        return float(sum(vars(self).values()))


@dataclass(frozen=True, kw_only=True)
class Job:
    """One task, or several in a consolidation or a visit, under way on a tool.

    ``chambers`` (none: the whole tool) are down from ``start`` to ``end``. The crew is there during ``work``, which
    leaves out preparation, pauses and qualification. ``cost`` includes the shifts' premiums.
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
    preparation_hours: float = 0.0
    parts: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Assignment:
    """A person in one place of the job that does ``tasks``, for an unbroken stretch of its work."""

    person: str
    resource: str
    start: datetime
    end: datetime
    tool: str
    tasks: tuple[str, ...]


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

    rule: str
    message: str
    tasks: tuple[str, ...] = ()
    resource: str | None = None
    queue: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    amount: float | None = None


@dataclass(frozen=True, kw_only=True)
class Advice:
    """A change to the input that helps ``tasks`` to keep the rules."""

    text: str
    tasks: tuple[str, ...] = ()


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
    warnings
        What the plan does that no rule forbids but a crew may not manage, in sentences.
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
    warnings: tuple[str, ...] = ()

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

    @cached_property
    def assignments(self) -> tuple[Assignment, ...]:
        """Who fills which place when, in order of time, from the start of the horizon until all work has ended.

        Only skills have names. A place that nobody can fill is missing. Worked out on first use.
        """
        if not self.problem.people:
            return ()
        from scheduler.model.naming import Work, name_people  # it loads scipy

        hours, time = self.problem.horizon.hours, self.problem.horizon.time
        work = [Work([(hours(begin), hours(end)) for begin, end in job.work], job.resources) for job in self.jobs]
        return tuple(
            Assignment(
                person=stint.person,
                resource=stint.skill,
                start=time(stint.begin),
                end=time(stint.end),
                tool=self.jobs[stint.job].tool,
                tasks=self.jobs[stint.job].tasks,
            )
            for stint in name_people(self.problem, work)
        )

    def people_of(self, job: Job) -> tuple[Assignment, ...]:
        """The `assignments` of one of the ``jobs``."""
        return self._assignments_by_job.get(job.tasks, ())

    @cached_property
    def _assignments_by_job(self) -> dict[tuple[str, ...], tuple[Assignment, ...]]:
        by_job: dict[tuple[str, ...], tuple[Assignment, ...]] = {}
        for assignment in self.assignments:
            by_job[assignment.tasks] = (*by_job.get(assignment.tasks, ()), assignment)
        return by_job

    def to_frames(self) -> dict[str, "pd.DataFrame"]:
        """DataFrames named tasks, terms, availability, output, wip, resources, assignments and violations.

        ``tasks`` has every column of the Schedule sheet. It can be edited, and given to `replan` or `roll`.
        """
        import pandas as pd

        horizon, times = self.problem.horizon, ["earliest", "due", "latest", "start", "end"]
        periods = pd.DatetimeIndex([horizon.period_start(t) for t in range(horizon.periods)], name="period")

        def by_period(values: np.ndarray, names: Sequence[str], label: str) -> pd.DataFrame:
            return pd.DataFrame(values.T.copy(), index=periods, columns=pd.Index(names, name=label))

        def records(items: Sequence[Any], kind: type) -> pd.DataFrame:
            return pd.DataFrame([asdict(item) for item in items], columns=[column.name for column in fields(kind)])

        columns = ["task", "tool", "pm", "chambers", "state", *times, "days_late", "consolidated_with", "timing_cost"]
        rows = [
            (
                *(p.task.name, p.task.tool, p.task.pm, "+".join(p.chambers), p.state),
                *(p.task.earliest, p.task.due, p.task.latest, p.start, p.end),
                *(p.days_late, "+".join(p.consolidated_with), p.timing_cost),
            )
            for p in self.placements
        ]
        types = {**dict.fromkeys(times, "datetime64[us]"), "days_late": float}
        terms = {"profit": asdict(self.profit_terms), "loss": asdict(self.loss_terms)}
        tasks = pd.DataFrame(rows, columns=columns).astype(types)
        for name, (kind, cells) in from_above("report.plan_tables:schedule_frame_columns")(self).items():
            if name not in columns:
                dtype = object if kind in ("text", "prose") else "datetime64[us]" if kind == "time" else float
                tasks[name] = pd.Series(cells, dtype=dtype)
        tasks.attrs = {"start": horizon.start.isoformat(), "end": horizon.end.isoformat()}
        return {
            "tasks": tasks,
            "terms": pd.DataFrame(terms).rename_axis("term"),
            "availability": by_period(self.availability, [tool.name for tool in self.problem.tools], "tool"),
            "output": by_period(self.output, self.queues, "queue"),
            "wip": by_period(self.wip, self.queues, "queue"),
            "resources": records(self.loads, Load),
            "assignments": records(self.assignments, Assignment),
            "violations": records(self.violations, Violation),
        }

    def __repr__(self) -> str:
        return f"<Evaluation: loss {self.loss:,.2f}, {len(self.violations)} rules broken>"
