"""A plan as a bare list of starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from scheduler.model.errors import Fault, InputError, suggestion
from scheduler.model.problem import Problem, plant_of


@dataclass(frozen=True)
class Schedule:
    """The start of each task, by name. A task that is missing, or None, is not done in this horizon."""

    starts: Mapping[str, datetime | None]

    def __post_init__(self) -> None:
        starts = {name: None if start != start else start for name, start in self.starts.items()}  # NaT, from pandas
        for name, start in starts.items():
            if start is not None and (not isinstance(start, datetime) or start.tzinfo):
                raise InputError(f"The start of '{name}' must be a datetime with no time zone, or None, not {start!r}.")
        object.__setattr__(self, "starts", starts)


def planned_schedule(problem: Problem) -> Schedule | None:
    """The planner's own plan, from the tasks' ``planned`` starts; None if no open task has one."""
    if not any(task.planned for task in problem.tasks if task.status == "open"):
        return None
    return Schedule({task.name: task.planned for task in plant_of(problem).tasks})


def due_date_schedule(problem: Problem) -> Schedule:
    """Every task at the start nearest to its due date (or the middle of its window) that its window allows."""
    plant = plant_of(problem)
    periods = []
    for starts in plant.starts:
        first, last = starts.reach()
        due = starts.task.due
        aim = plant.horizon.hours(due) / plant.horizon.period_hours if due else (first + last) / 2
        inside = min(last, starts.deferred - 1) if aim < starts.deferred else last
        periods.append(max(first, min(int(np.floor(aim + 0.5)), inside)))
    return schedule_from(problem, periods)


def schedule_from(problem: Problem, periods: Sequence[int] | np.ndarray) -> Schedule:
    """The schedule with these start periods, given in the order of `Plant.tasks`."""
    plant = plant_of(problem)
    times = [*map(plant.horizon.period_start, range(problem.horizon.periods)), None]
    return Schedule({task.name: times[period] for task, period in zip(plant.tasks, periods, strict=True)})


def periods_of(problem: Problem, schedule: Schedule) -> list[int]:
    """The start period of each of `Plant.tasks`. Raises `InputError` for a name that the problem lacks."""
    if not isinstance(schedule, Schedule):
        raise TypeError(f"A Schedule is needed, not a {type(schedule).__name__}: Schedule({{task: start, ...}}).")
    known = {task.name for task in problem.tasks}
    if unknown := [name for name in schedule.starts if name not in known]:
        hint = suggestion(unknown[0], known)
        message = f"The schedule has tasks that the problem lacks ({len(unknown)}), such as '{unknown[0]}'.{hint}"
        raise InputError([Fault(message=message)])
    return [starts.period_for(schedule.starts.get(starts.task.name)) for starts in plant_of(problem).starts]
