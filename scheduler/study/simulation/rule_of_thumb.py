"""The plan of a competent planner who has no optimiser."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import islice, product
from operator import or_

import numpy as np

from scheduler.model.breach import SLACK, link_excess
from scheduler.model.jobs import Footprint, Kind
from scheduler.model.plant import Plant
from scheduler.model.problem import Problem, plant_of
from scheduler.model.schedule import Schedule, schedule_from

MOST_PARTNERS = 1000
"""Combinations of tasks that are tried for one consolidation."""


def rule_of_thumb(problem: Problem) -> Schedule:
    """Each PM on its due date, or at the nearest start with a free crew, joined with those that it consolidates with.

    Tasks whose windows close first choose first. Blackouts, least shares and the order of linked tasks are kept; WIP
    and prices are not looked at. A task that fits nowhere in its window takes the first free start after it.
    """
    board = _Board(plant_of(problem))
    starts = board.plant.starts
    for task in sorted(range(len(starts)), key=lambda t: (not starts[t].pinned, starts[t].reach()[1], board.aims[t])):
        if task not in board.periods:
            board.place(task)
    return schedule_from(problem, [board.periods[task] for task in range(len(starts))])


class _Board:
    """The planning board: the tasks placed so far, and the crews and capacity that they take."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.deferred = plant, plant.horizon.periods
        self.aims = [self._aim(task) for task in range(len(plant.tasks))]
        self.periods: dict[int, int] = {}
        self._together: dict[tuple[int, int], list[int]] = defaultdict(list)
        self._load = np.zeros(len(plant.staffing.slots))
        self._down = np.zeros((len(plant.uptimes), self.deferred), dtype=np.int64)
        self._links: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for link in plant.links:
            self._links[link[0]].append(link)
            self._links[link[1]].append(link)
        for tool, uptime in enumerate(plant.uptimes):
            for begin, end, state in (*uptime.outages, *uptime.in_progress):
                self._down[tool, plant.horizon.touched(begin, end)] |= state
        for job in plant.running:
            for slot, amount in job.footprint.usage.items():
                self._load[slot] += amount

    def place(self, task: int) -> None:
        starts = self.plant.starts[task]
        first, last = starts.reach()
        if starts.pinned:
            return self._put([task], first)
        for group in [*self._groups(task), [task]]:
            for period in self._nearest_first(group):
                if self._keeps_links(group, period) and self._fits(group, period):
                    return self._put(group, period)
        spare = [*self._nearest_first([task]), *range(last + 1, self.deferred + 1)]
        after = max((self.periods.get(before, -1) for before, _, _ in self._links[task]), default=-1)
        free = (period for period in spare if period > after and self._fits([task], period))
        return self._put([task], next(free, self.deferred))

    def _aim(self, task: int) -> float:
        """The due date in periods; without one, the middle of the window."""
        starts, horizon = self.plant.starts[task], self.plant.horizon
        if due := starts.task.due:
            return horizon.hours(due) / horizon.period_hours
        last = horizon.hours(starts.task.latest) / horizon.period_hours if starts.task.latest else starts.last
        return (starts.first + max(starts.last, np.floor(last))) / 2

    def _window(self, group: Sequence[int]) -> range:
        reaches = [self.plant.starts[task].reach() for task in group]
        return range(max(first for first, _ in reaches), min(last for _, last in reaches) + 1)

    def _nearest_first(self, group: Sequence[int]) -> list[int]:
        """The starts open to tasks together.

        The end of the horizon counts as one more start. Were it the last resort, recurring PMs could never drift past
        it, and would gather in the days before.
        """
        aim = sum(self.aims[task] for task in group) / len(group)
        return sorted(self._window(group), key=lambda period: abs(period - aim))

    def _groups(self, task: int) -> Iterator[list[int]]:
        """For each consolidation of a task's PM, the partners whose windows overlap and whose due dates are nearest."""
        plant, tool = self.plant, self.plant.tool_of[task]
        for row in plant.joinable[tool]:
            if plant.tasks[task].pm not in row.pms:
                continue
            wanted = list(row.pms)
            wanted.remove(plant.tasks[task].pm)
            others = [t for t in plant.tasks_on[tool] if t != task and self._may_join(t, task)]
            others.sort(key=lambda other: abs(self.aims[other] - self.aims[task]))
            choices = product(*([other for other in others if plant.tasks[other].pm == pm] for pm in wanted))
            groups = ([task, *partners] for partners in islice(choices, MOST_PARTNERS))
            yield from islice((g for g in groups if len(set(g)) == len(g) and self._window(g)), 1)

    def _may_join(self, other: int, task: int) -> bool:
        free = other not in self.periods or self.plant.starts[other].pinned
        return free and bool(self._window([other, task]))

    def _keeps_links(self, group: Sequence[int], period: int) -> bool:
        at = dict.fromkeys(group, period)
        for before, after, gap in (link for task in group for link in self._links[task]):
            one, other = (at.get(task, self.periods.get(task)) for task in (before, after))
            if one is not None and other is not None and link_excess(one, other, gap, self.deferred):
                return False
        return True

    def _fits(self, group: Sequence[int], period: int) -> bool:
        if period == self.deferred:
            return True
        plant, tool = self.plant, self.plant.tool_of[group[0]]
        jobs, extra = self._change(group, period)
        capacity = plant.staffing.capacity
        if any(amount > 0 and self._load[slot] + amount > capacity[slot] + SLACK for slot, amount in extra.items()):
            return False
        return not any(plant.blackouts_hit(tool, mark) for _, mark in jobs) and self._keeps_share(tool, jobs)

    def _keeps_share(self, tool: int, jobs: Sequence[tuple[Kind, Footprint]]) -> bool:
        """Whether the queue keeps its least share, were all that touches a period down at the same moment."""
        plant, flow = self.plant, self.plant.flow
        if not (least := flow.min_share[flow.queue_of[tool]]):
            return True
        pool = np.flatnonzero(flow.queue_of == flow.queue_of[tool])
        added = reduce(or_, (kind.state for kind, _ in jobs))
        for period in plant.horizon.touched(jobs[0][1].begin, max(mark.end for _, mark in jobs)):
            levels = [plant.uptimes[other].table[self._down[other, period] | added * (other == tool)] for other in pool]
            if flow.share[pool] @ levels < least - SLACK:
                return False
        return True

    def _change(self, group: Sequence[int], period: int) -> tuple[list[tuple[Kind, Footprint]], dict[int, float]]:
        """The jobs that would start on the tool in a period, and how much more they would take from each slot."""
        plant = self.plant
        there = self._together[plant.tool_of[group[0]], period]
        old, new = (
            [(kind, plant.footprint(kind, period)) for kind, _ in plant.jobs_of(tasks)]
            for tasks in (there, list({*there, *group}))
        )
        extra: dict[int, float] = defaultdict(float)
        for sign, jobs in ((-1, old), (1, new)):
            for _, mark in jobs:
                for slot, amount in mark.usage.items():
                    extra[slot] += sign * amount
        return new, extra

    def _put(self, group: Sequence[int], period: int) -> None:
        tool = self.plant.tool_of[group[0]]
        if period < self.deferred:
            jobs, extra = self._change(group, period)
            for slot, amount in extra.items():
                self._load[slot] += amount
            for kind, mark in jobs:
                self._down[tool, self.plant.horizon.touched(mark.begin, mark.end)] |= kind.state
            self._together[tool, period] += [task for task in group if task not in self.periods]
        self.periods.update(dict.fromkeys(group, period))
