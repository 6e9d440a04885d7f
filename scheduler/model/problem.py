"""The planning problem."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Literal

from scheduler.model.checks import find_faults
from scheduler.model.doubts import find_doubts
from scheduler.model.errors import Fault, InputError
from scheduler.model.horizon import Horizon
from scheduler.model.items import (
    PM,
    Arrival,
    Blackout,
    Capacity,
    Configuration,
    Consolidation,
    Holiday,
    Opportunity,
    Outage,
    Queue,
    Shift,
    Task,
    Tool,
)
from scheduler.model.plant import Plant

Objective = Literal["availability", "throughput"]


@dataclass(frozen=True, kw_only=True, repr=False)
class Problem:
    """Everything that a plan depends on. The fields are named after the workbook's settings and sheets.

    ``move_cost`` is the price of starting a task in another period than the one it is ``planned`` for.

    Raises
    ------
    InputError
        With every fault that was found.
    """

    start: datetime
    period_hours: float
    periods: int
    objective: Objective = "availability"
    move_cost: float = 0.0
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

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            if field.name == "tools" or field.name == "pms" or field.default == ():
                object.__setattr__(self, field.name, tuple(getattr(self, field.name)))
        if faults := find_faults(self):
            raise InputError(faults)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed, checked like any other problem."""
        return dataclasses.replace(self, **changes)

    def doubts(self) -> list[Fault]:
        """Entries that are allowed but may not say what their author meant."""
        return list(find_doubts(self))

    @property
    def end(self) -> datetime:
        """The end of the horizon."""
        return self.horizon.end

    @property
    def horizon(self) -> Horizon:
        return Horizon(self.start, float(self.period_hours), int(self.periods))

    @cached_property
    def _plant(self) -> Plant:
        return Plant(self)

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __repr__(self) -> str:
        return (
            f"<Problem: {len(self.tools)} tools, {len(self.tasks)} tasks, "
            f"{self.periods} periods of {self.period_hours:g} h from {self.start:%Y-%m-%d %H:%M}>"
        )


def plant_of(problem: Problem) -> Plant:
    """The problem in numbers, worked out once."""
    if not isinstance(problem, Problem):
        raise TypeError(f"A Problem is needed, not a {type(problem).__name__}. scheduler.read makes one from a file.")
    return problem._plant
