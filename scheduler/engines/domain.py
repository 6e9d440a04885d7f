"""The starts that an engine may choose from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.model import breach
from scheduler.model.jobs import Kind
from scheduler.model.plant import Plant
from scheduler.model.score import Score


@dataclass(frozen=True, kw_only=True, eq=False)
class Domain:
    """The starts of each task, in order, and what is left of each resource slot after the work in progress.

    In a strict domain every rule is hard, and each task has only the starts that it could take if it were alone and
    that break its window least. Every plan in it has the ``least_breach`` that any plan can have: 0, unless a task is
    overdue or impossible. An elastic domain adds all later starts, and there every rule may be broken at its weight.
    """

    starts: list[list[int]]
    room: np.ndarray
    least_breach: float
    elastic: bool = False

    def holds(self, score: Score) -> bool:
        """Whether a plan breaks no more than every plan must."""
        return score.breach <= self.least_breach + 1e-7

    def allows(self, plant: Plant, tool: int, kind: Kind, period: int) -> bool:
        """Whether a job may start in a period, whatever else does."""
        return self.elastic or _fits(plant, self.room, tool, kind, period)


def strict_domain(plant: Plant) -> Domain:
    held = np.zeros(len(plant.staffing.slots))
    for job in plant.running:
        for slot, amount in job.footprint.usage.items():
            held[slot] += amount
    room = np.maximum(plant.staffing.capacity - held, 0.0)
    limits = room.tolist()
    starts = [_least_breaking(plant, limits, task) for task in range(len(plant.tasks))]
    least = sum(window.breach(own[0]) for window, own in zip(plant.starts, starts, strict=True))
    least += breach.RESOURCE * breach.excess(held, plant.staffing.capacity).sum()
    return Domain(starts=starts, room=room, least_breach=float(least))


def elastic_domain(plant: Plant, strict: Domain) -> Domain:
    starts = [later_starts(plant, task) for task in range(len(plant.tasks))]
    return Domain(starts=starts, room=strict.room, least_breach=strict.least_breach, elastic=True)


def no_worse_domain(plant: Plant, strict: Domain, periods: Sequence[int]) -> Domain:
    """The starts at which no task breaks its window more than it does in a plan."""
    starts = [
        sorted({here, *(period for period in later_starts(plant, task) if own.breach(period) <= own.breach(here))})
        for task, (own, here) in enumerate(zip(plant.starts, periods, strict=True))
    ]
    return Domain(starts=starts, room=strict.room, least_breach=strict.least_breach)


def later_starts(plant: Plant, task: int) -> list[int]:
    """Every start from the first that a task may take, up to not doing it at all. A pinned task has but one."""
    window = plant.starts[task]
    first = window.reach()[0]
    return [first] if window.pinned else list(range(first, window.deferred + 1))


def _least_breaking(plant: Plant, room: list[float], task: int) -> list[int]:
    window, tool = plant.starts[task], plant.tool_of[task]
    kinds = [plant.kinds[task]]
    if rows := [row for row in plant.joinable[tool] if plant.tasks[task].pm in row.pms]:
        present = {plant.tasks[other].pm for other in plant.tasks_on[tool]}
        kinds += [row for row in rows if present.issuperset(row.pms)]

    def possible(period: int) -> bool:
        return period == window.deferred or any(_fits(plant, room, tool, kind, period) for kind in kinds)

    first, last = window.reach()
    if window.pinned:
        return [first]
    inside = [period for period in range(first, last + 1) if possible(period)]
    return inside or [next(filter(possible, range(last + 1, window.deferred + 1)))]


def _fits(plant: Plant, room: list[float] | np.ndarray, tool: int, kind: Kind, period: int) -> bool:
    footprint = plant.footprint(kind, period)
    for slot, amount in footprint.usage.items():
        if amount > room[slot] + breach.SLACK:
            return False
    return not plant.blackouts_hit(tool, footprint)
