"""The things a problem is made of. Each class is one row of the sheet that its docstring names.

Items refer to each other by the planner's own names. Times are the fab's wall clock, without a time zone.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any, Literal

from scheduler.model.forecast import Forecast
from scheduler.model.horizon import Horizon
from scheduler.model.lots import Lot, Release, Step
from scheduler.model.source import Source

TaskStatus = Literal["open", "pinned", "in_progress", "done", "cancelled"]
BEGUN: tuple[TaskStatus, ...] = ("in_progress", "done")
CountedIn = Literal["heads", "hours"]
Objective = Literal["availability", "throughput"]


@dataclass(frozen=True, kw_only=True)
class Tool:
    """Sheet ``tools``. ``rate`` is wafers an hour and ``availability_value`` money an hour, both when fully up."""

    name: str
    type: str
    queue: str | None = None
    rate: float = 0.0
    availability_value: float = 0.0

    @property
    def queue_name(self) -> str:
        """The queue that the tool serves: its own, unless it names one."""
        return self.queue or self.name


@dataclass(frozen=True, kw_only=True)
class Configuration:
    """Sheet ``configurations``. ``chambers`` maps each chamber of the type to 1 (up), 0 (down) or None (either)."""

    type: str
    chambers: Mapping[str, int | None]
    availability: float


@dataclass(frozen=True, kw_only=True)
class PM:
    """Sheet ``pms``. No ``chambers`` means the whole tool; ``early_cost`` and ``late_cost`` are money a day.

    The chambers are down, with no crew, for ``preparation_hours`` before the work and ``qualification_hours`` after it.
    A ``pausable`` PM waits, with its chambers down, whenever fewer people are on shift than it needs. ``work_area``
    names where on the tool the work is done: by default its chambers, or else ``body``. ``all`` shares an area with
    every PM. A key of ``resources`` that names a `Part` says how many of it the job takes.
    """

    type: str
    name: str
    duration_hours: float
    chambers: tuple[str, ...] = ()
    cost: float = 0.0
    early_cost: float = 0.0
    late_cost: float = 0.0
    resources: Mapping[str, float] = field(default_factory=dict)
    qualification_hours: float = 0.0
    pausable: bool = False
    work_area: tuple[str, ...] = ()
    preparation_hours: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Consolidation:
    """Sheet ``consolidations``: the one job that ``pms`` become when they start together on a tool.

    Unless they are given, the job takes the longest preparation and qualification of its PMs and the sum of their
    parts, and may pause if all of them may.
    """

    type: str
    pms: tuple[str, ...]
    duration_hours: float
    cost: float = 0.0
    resources: Mapping[str, float] = field(default_factory=dict)
    qualification_hours: float | None = None
    pausable: bool | None = None
    preparation_hours: float | None = None


@dataclass(frozen=True, kw_only=True)
class Task:
    """Sheet ``tasks``: one PM to be done on one tool.

    Attributes
    ----------
    earliest, due, latest
        The window of starts. See `end_of_day` for a whole last day. With a ``due``, either end may be left out: it then
        lies ``default_tolerance_hours`` from ``due``, or stays open if lateness has a price.
    status
        A `Problem` leaves out a task that is ``cancelled``, and no other task then waits for it.
    planned
        The start in the planner's own plan. A ``pinned`` task starts there; one ``in_progress`` started there.
    duration_hours
        Replaces the PM's duration when the task is a job by itself.
    remaining_hours
        For a task in progress, the work that its job has left as the horizon begins. Default: as ``planned``.
    timing_curve
        Points (start, money), joined by straight lines, that replace the PM's early and late costs.
    follows, min_gap_hours, max_gap_hours
        A task on the same tool that must start first, and the shortest and longest time from its start to this one's.
    finish_by
        When the chambers must be up again.
    after
        Tasks on any tool whose chambers must be up again before this one starts.
    starts_with, starts_within_hours
        A task on another tool that this one starts together with, or at most so many hours after.
    trigger_from, trigger_until, trigger_wafers
        Between these times the floor may start it at the first lull, when at most so many wafers wait.
    note
        Free text, such as the reason for the window.
    actual_start, actual_finish
        When the work really began and ended, for the record. A plan goes by ``status`` and ``planned``.
    """

    name: str
    tool: str
    pm: str
    earliest: datetime | None = None
    due: datetime | None = None
    latest: datetime | None = None
    planned: datetime | None = None
    status: TaskStatus = "open"
    duration_hours: float | None = None
    remaining_hours: float | None = None
    timing_curve: tuple[tuple[datetime, float], ...] = ()
    follows: str | None = None
    max_gap_hours: float | None = None
    note: str = ""
    min_gap_hours: float | None = None
    finish_by: datetime | None = None
    after: tuple[str, ...] = ()
    starts_with: str | None = None
    starts_within_hours: float = 0.0
    trigger_from: datetime | None = None
    trigger_until: datetime | None = None
    trigger_wafers: float | None = None
    actual_start: date | None = None
    actual_finish: date | None = None


def unlinked(task: Mapping[str, Any], gone: Collection[str]) -> dict[str, Any]:
    """The changes to a task's fields that free it from the tasks of some names."""
    changes = {"after": task["after"] and tuple(name for name in task["after"] if name not in gone)}
    if task["follows"] in gone:
        changes |= dict.fromkeys(["follows", "min_gap_hours", "max_gap_hours"])
    if task["starts_with"] in gone:
        changes |= {"starts_with": None, "starts_within_hours": 0.0}
    return changes


@dataclass(frozen=True, kw_only=True)
class Capacity:
    """Sheet ``resources``: how many of a resource there are in the periods that begin in [start, end).

    A resource ``counted_in`` hours offers ``capacity`` times the staffed hours of each period, and a job takes only
    the hours that it works. One row that says so is enough; the default is heads.
    """

    resource: str
    capacity: float
    start: datetime | None = None
    end: datetime | None = None
    counted_in: CountedIn | None = None


@dataclass(frozen=True, kw_only=True)
class Shift:
    """Sheet ``shifts``: weekly working hours. A resource with shifts has nobody outside them; overlaps add up.

    The shift begins on ``weekdays`` (0 is Monday) from ``first_day`` to ``last_day``, and runs into the next day if
    ``end`` is not after ``start``. Without a ``capacity`` it has the one in ``resources``. ``hourly_cost`` is money
    for each person and hour of PM work. For a resource that is someone's skill, only that cost counts.
    """

    resource: str
    start: time
    end: time
    weekdays: tuple[int, ...] = (0, 1, 2, 3, 4, 5, 6)
    capacity: float | None = None
    first_day: date | None = None
    last_day: date | None = None
    hourly_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Person:
    """Sheet ``people``: someone can fill a place of any of these ``skills`` in these hours. One may have several rows.

    The hours are as in `Shift`. A time that is left out is midnight, so with neither the person is there all day.
    """

    name: str
    skills: tuple[str, ...]
    weekdays: tuple[int, ...] = (0, 1, 2, 3, 4, 5, 6)
    start: time | None = None
    end: time | None = None


@dataclass(frozen=True, kw_only=True)
class Absence:
    """Sheet ``absences``: a person is away in [start, end)."""

    person: str
    start: datetime
    end: datetime


@dataclass(frozen=True, kw_only=True)
class Part:
    """Sheet ``parts``: ``quantity`` of a part are in stock from ``start`` (default: now). The rows of a part add up.

    Those that a job takes are back ``turnaround_hours`` after its work ends. If no row of the part says so, they are
    used up.
    """

    name: str
    quantity: float
    start: datetime | None = None
    turnaround_hours: float | None = None


def turnarounds(parts: Sequence[Part]) -> dict[str, float]:
    """The hours of each part that comes back."""
    return {row.name: row.turnaround_hours for row in parts if row.turnaround_hours is not None}


@dataclass(frozen=True, kw_only=True)
class ToolGroup:
    """Sheet ``tool_groups``: at no moment do more than ``max_down`` of these tools have a job."""

    name: str
    tools: tuple[str, ...]
    max_down: int


@dataclass(frozen=True, kw_only=True)
class Holiday:
    """Sheet ``holidays``: at most ``capacity`` of a resource (default: every limited one) work on ``day``.

    For a resource with shifts, the limit holds in the shifts that begin on that day.
    """

    day: date
    resource: str | None = None
    capacity: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Queue:
    """Sheet ``queues``. ``wip_cost`` is money per wafer and hour; ``min_share`` of the capacity must stay up."""

    name: str
    wip: float = 0.0
    wip_cost: float = 0.0
    wip_limit: float | None = None
    wafer_value: float = 0.0
    min_share: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """Sheet ``arrivals``: the wafers come at ``time``, or evenly from then up to ``end``."""

    queue: str
    time: datetime
    wafers: float
    end: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Outage:
    """Sheet ``outages``: ``chambers`` (default: the whole tool) are down in [start, end) whatever the plan."""

    tool: str
    start: datetime
    end: datetime
    chambers: tuple[str, ...] = ()
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Blackout:
    """Sheet ``blackouts``: no job may keep ``tool`` (default: any tool) down in [start, end)."""

    start: datetime
    end: datetime
    tool: str | None = None
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Opportunity:
    """A time in which a job on ``tool`` costs no production. Of those that share a ``group``, only one counts."""

    tool: str
    start: datetime
    end: datetime
    group: str | None = None
    reason: str = ""


@dataclass(frozen=True, kw_only=True, repr=False)
class ProblemData:
    """The fields of a `Problem`, before they are checked."""

    start: datetime
    period_hours: float
    periods: int
    objective: Objective = "availability"
    move_cost: float = 0.0
    overlap: bool | None = None
    safety_margin_hours: float = 0.0
    loss_tolerance: float | None = None
    default_tolerance_hours: float | None = None
    look_ahead: bool | None = None
    congestion: bool = False
    triggers: bool = True
    lot_size: float = 25.0
    arrival_cv: float = 1.0
    process_cv: float = 0.2
    tools: Sequence[Tool]
    pms: Sequence[PM]
    tasks: Sequence[Task] = ()
    configurations: Sequence[Configuration] = ()
    consolidations: Sequence[Consolidation] = ()
    resources: Sequence[Capacity] = ()
    shifts: Sequence[Shift] = ()
    holidays: Sequence[Holiday] = ()
    queues: Sequence[Queue] = ()
    arrivals: Sequence[Arrival] = ()
    outages: Sequence[Outage] = ()
    blackouts: Sequence[Blackout] = ()
    opportunities: Sequence[Opportunity] = ()
    people: Sequence[Person] = ()
    absences: Sequence[Absence] = ()
    parts: Sequence[Part] = ()
    tool_groups: Sequence[ToolGroup] = ()
    routes: Sequence[Step] = ()
    lots: Sequence[Lot] = ()
    releases: Sequence[Release] = ()
    forecast: Forecast | None = field(default=None, compare=False)
    warnings: Sequence[str] = field(default=(), compare=False)
    source: Source | None = field(default=None, compare=False)

    @property
    def end(self) -> datetime:
        """The end of the horizon."""
        return self.horizon.end

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.start, float(self.period_hours), int(self.periods))

    @property
    def priced(self) -> bool:
        """Whether any sheet gives a price."""
        return (
            any(tool.availability_value for tool in self.tools)
            or any(pm.cost or pm.early_cost or pm.late_cost for pm in self.pms)
            or any(row.cost for row in self.consolidations)
            or any(shift.hourly_cost for shift in self.shifts)
            or any(queue.wip_cost or queue.wafer_value for queue in self.queues)
        )


def end_of_day(day: date) -> datetime:
    """The ``latest`` that includes the whole of a day."""
    return datetime.combine(day, time(23, 59, 59))
