"""What windows are worked out from. Each class is one row of the sheet that its docstring names."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any, Literal

from scheduler.model.items import Tool

CountedFrom = Literal["completion", "schedule"]


def is_bare(when: date) -> bool:
    """Whether a date has no time of day."""
    return not isinstance(when, datetime)


def moment(when: date) -> datetime:
    """A time as it is, or the beginning of a day."""
    return when if isinstance(when, datetime) else datetime.combine(when, time())


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Sheet ``rules``: how often the tools of a type need a PM.

    Attributes
    ----------
    tools
        The only tools that the rule is for. On them, it takes the place of the type's rule.
    every
        Such as ``"2 weeks"``, ``"900 kWh"``, ``"1 month or 2000 wafers"`` (whichever comes first),
        ``"5 working days"``, ``"first Monday of month"`` or an iCalendar RRULE.
    first_day, last_day, season
        The dates between which the rule holds, and the part of each year in which it does: ``"May-Sep"``.
    working_days
        The days of the week that count as such, 0 being Monday.
    tolerance
        How far before or after its due date the PM may start: ``"10%"``, ``0.1``, ``"2 d"`` or ``"200 wafers"``.
        A minus sign marks the early side and a plus sign the late one: ``"+2/-1 d"``, ``"-10%"``.
    policy
        A name in ``policies``. The policy then sets the window, and ``every`` is only compared with it.
    replaces
        The PMs that this one stands in for when their windows overlap.
    default_timing_cost
        Whether a start away from the due date has a price even if neither the PM nor a policy gives one.
    """

    type: str | None = None
    pm: str
    every: str | None = None
    tolerance: str | float | None = None
    counted_from: CountedFrom = "completion"
    policy: str | None = None
    replaces: tuple[str, ...] = ()
    default_timing_cost: bool = True
    tools: tuple[str, ...] = ()
    first_day: date | None = None
    last_day: date | None = None
    season: str | None = None
    working_days: tuple[int, ...] = (0, 1, 2, 3, 4)


def rules_by_tool(tools: Sequence[Tool], rules: Sequence[Rule]) -> dict[tuple[str, str], int]:
    """The index of the rule that holds for each tool and PM."""
    of_type: dict[str | None, list[int]] = defaultdict(list)
    own: dict[str, list[int]] = defaultdict(list)
    for index, rule in enumerate(rules):
        for indices in [own[name] for name in rule.tools] or [of_type[rule.type]]:
            indices.append(index)
    return {(tool.name, rules[index].pm): index for tool in tools for index in of_type[tool.type] + own[tool.name]}


@dataclass(frozen=True, kw_only=True)
class History:
    """Sheet ``history``: a completion of a PM, a reading, or both. The order of the rows does not matter.

    Attributes
    ----------
    last_done
        A `date` stands for that whole day, here and in ``first_due``. A `datetime` is exact.
    wafers, process_hours, read_at
        The counters since the PM, and when they were read. Default: at the start of the horizon.
    first_due
        When the PM first falls due, if it was never done. It also fixes the dates of a rule counted from the schedule.
    condition, machines_down
        What a policy may observe: the tool's condition, 1 being as new, and the machines of its group that are down.
    stock
        For a policy that makes to stock, what there is today. Default: the tool's WIP.
    meter_count
        Like the other counters, for the one meter of the user's that the rule or its policy goes by.
    counts
        Like the other counters, by the name of their meter.
    meter, reading, new_meter
        What a meter showed, counted over its life, and whether it had just been replaced or set back. It was read at
        ``read_at``, or else at ``last_done``, or else at the start. Such a row needs no ``pm``.
    next_due
        In place of ``first_due``: a schedule's next date as of this row, which its ``last_done`` has not met.
    task, due
        The order that was completed, and when that was due.
    actual_start
        When that work began.
    estimated_since
        For a count that is estimated or a completion that is assumed: a real record from after this time outranks it.
    next_task
        The name of the rule's next task, as of ``read_at``.
    """

    tool: str
    pm: str | None = None
    last_done: date | None = None
    wafers: float | None = None
    process_hours: float | None = None
    read_at: datetime | None = None
    first_due: date | None = None
    condition: int | None = None
    machines_down: int | None = None
    stock: float | None = None
    meter_count: float | None = None
    counts: Mapping[str, float] = field(default_factory=dict)
    meter: str | None = None
    reading: float | None = None
    new_meter: bool = False
    task: str | None = None
    due: date | None = None
    next_due: date | None = None
    actual_start: date | None = None
    estimated_since: datetime | None = None
    next_task: str | None = None

    @property
    def anchor(self) -> date | None:
        """The date from which a schedule runs."""
        return self.first_due or self.due or self.last_done


@dataclass(frozen=True, kw_only=True)
class Meter:
    """Sheet ``meters``: something that is counted on a ``tool``, on the tools of a ``type``, or on all of them.

    Attributes
    ----------
    per_day, per_process_hour
        How fast it counts. Default: as fast as its readings show.
    lifetime
        Whether the history's counters of this name show the count over the meter's life, and not since a PM.
    rollover
        The count at which it returns to 0.
    """

    meter: str
    type: str | None = None
    tool: str | None = None
    per_day: float | None = None
    per_process_hour: float | None = None
    lifetime: bool = False
    rollover: float | None = None


@dataclass(frozen=True, kw_only=True)
class PolicyValue:
    """Sheet ``policies``. The parameter ``model`` names the model; a value may be text with a unit, as ``"1000 h"``."""

    policy: str
    parameter: str
    value: Any


@dataclass(frozen=True, kw_only=True)
class Failure:
    """Sheet ``failures``: one observed life, to which the lifetime of ``policy`` is fitted.

    It ended at ``age_hours`` in a failure, or else (``failed`` is false) in a PM or not at all. It was watched from
    ``entry_hours`` on. With no ``policy``, it belongs to that of the rule for its ``type`` or ``tool`` and ``pm``.

    Attributes
    ----------
    age_wafers, clock_hours, failed_at
        In place of ``age_hours``: the age in wafers, the reading of a clock that is never reset, or the date.
    last_ok_hours
        If an inspection found the failure, the age or the reading at the one before.
    count
        How many lives the row stands for.
    """

    policy: str | None = None
    type: str | None = None
    tool: str | None = None
    pm: str | None = None
    age_hours: float | None = None
    failed: bool = True
    entry_hours: float = 0.0
    age_wafers: float | None = None
    clock_hours: float | None = None
    failed_at: datetime | None = None
    last_ok_hours: float | None = None
    count: int = 1


@dataclass(frozen=True, kw_only=True)
class Signal:
    """Sheet ``signals``: something that is measured on the tools of a type, and that a PM brings back to normal.

    The PM must start before the chance of passing a limit reaches ``risk``. While it stays below that, the PM may be
    put back by up to ``max_delay_hours``. A simulation charges ``failure_cost`` when a limit is passed.
    """

    type: str
    pm: str
    signal: str
    upper_limit: float | None = None
    lower_limit: float | None = None
    max_delay_hours: float = 0.0
    risk: float = 0.05
    failure_cost: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Sheet ``readings``: one measurement of a signal."""

    tool: str
    signal: str
    time: datetime
    value: float
