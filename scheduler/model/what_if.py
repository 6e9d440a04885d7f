"""What moving one task would change, without scoring the whole plan again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scheduler.model import breach
from scheduler.model.flow import closing_wip
from scheduler.model.plant import Plant
from scheduler.model.score import PlacedJob, Score, jobs_on, uptime_of

MAX_CELLS = 1_000_000
"""Starts times periods that are held in memory at once."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Options:
    """For each of some starts of a task, the change in loss, and in the breach of each kind of rule.

    ``slot`` is the resource slot that the start overloads most, or -1.
    """

    loss: np.ndarray
    window: np.ndarray
    link: np.ndarray
    blackout: np.ndarray
    resource: np.ndarray
    wip: np.ndarray
    share: np.ndarray
    slot: np.ndarray

    @property
    def breach(self) -> np.ndarray:
        return self.window + self.link + self.blackout + self.resource + self.wip + self.share


class WhatIf:
    """A plan whose tasks can be tried at other starts, and moved. Each group keeps the opportunity that it has."""

    def __init__(self, plant: Plant, periods: Sequence[int]) -> None:
        score, flow = Score(plant, periods), plant.flow
        self.plant, self.periods = plant, score.periods
        self.load: list[float] = score.load.tolist()
        self._limit: list[float] = plant.staffing.capacity.tolist()
        self._jobs, self._mean, self._lowest = score.jobs_by_tool, score.availability, score.lowest
        self._capacity = flow.by_queue(self._mean, flow.rate)
        self._share = flow.by_queue(self._lowest, flow.share)
        self._wip_weight = breach.wip_weight(flow.full_rate)
        self._chosen = defaultdict(list, {option.tool: [option.span] for option in score.chosen})
        self._links: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for link in plant.links:
            self._links[link[0]].append(link)
            self._links[link[1]].append(link)

    def options(self, task: int, periods: Sequence[int] | np.ndarray) -> Options:
        """The changes that starting a task in each of these periods would make to the plan as it is."""
        here, size = self.periods[task], max(1, MAX_CELLS // self.plant.horizon.periods)
        starts = [here, *map(int, periods)]
        self.move(task, self.plant.horizon.periods)
        rows = np.hstack([self._add(task, starts[first : first + size]) for first in range(0, len(starts), size)])
        self.move(task, here)
        loss, window, link, blackout, resource, wip, share = rows[:-1, 1:] - rows[:-1, :1]
        slot = rows[-1, 1:].astype(int)
        return Options(
            loss=loss, window=window, link=link, blackout=blackout, resource=resource, wip=wip, share=share, slot=slot
        )

    def move(self, task: int, period: int) -> None:
        if period == self.periods[task]:
            return
        plant, tool = self.plant, self.plant.tool_of[task]
        self.periods[task] = int(period)
        jobs = jobs_on(plant, tool, self.periods)
        for slot, amount in _usage_change(self._jobs[tool], jobs).items():
            self.load[slot] += amount
        mean, lowest = uptime_of(plant, tool, jobs, self._chosen[tool])
        queue = plant.flow.queue_of[tool]
        self._capacity[queue] += plant.flow.rate[tool] * (mean - self._mean[tool])
        self._share[queue] += plant.flow.share[tool] * (lowest - self._lowest[tool])
        self._jobs[tool], self._mean[tool], self._lowest[tool] = jobs, mean, lowest

    def _add(self, task: int, starts: list[int]) -> np.ndarray:
        """The figures of `Options`, each up to a constant, for a task that is not in the plan."""
        plant, tool = self.plant, self.plant.tool_of[task]
        uptime, horizon = plant.uptimes[tool], plant.horizon
        mean, lowest = np.zeros((2, len(starts), horizon.periods))
        figures = []
        for row, period in enumerate(starts):
            old = [job for job in self._jobs[tool] if job.period == period]
            new = self._joined(task, period, old)
            others = [job for job in self._jobs[tool] if job.period != period] + new
            spans = [(job.period, job.footprint.end, job.kind.state) for job in others]
            begin = period * horizon.period_hours
            for t in horizon.touched(begin, max((job.footprint.end for job in old + new), default=begin)):
                now = t * horizon.period_hours
                running = [(end, state) for start, end, state in spans if start <= t and end > now]
                level, least = uptime.in_period(t, running, self._chosen[tool])
                mean[row, t], lowest[row, t] = level - self._mean[tool, t], least - self._lowest[tool, t]
            figures.append((*self._own_figures(task, period, old, new), *self._overload(old, new)))
        cost, window, link, blackout, resource, slot = np.array(figures).T
        wip_cost, wip, share = self._queue_figures(tool, mean, lowest)
        loss = cost - plant.period_value[tool] * mean.sum(axis=1) + wip_cost
        return np.array([loss, window, link, blackout, resource, wip, share, slot])

    def _joined(self, task: int, period: int, there: list[PlacedJob]) -> list[PlacedJob]:
        plant = self.plant
        if period == plant.horizon.periods:
            return []
        jobs = plant.jobs_of([task, *(other for job in there for other in job.tasks)])
        return [PlacedJob(plant.tool_of[task], period, own, kind, plant.footprint(kind, period)) for kind, own in jobs]

    def _own_figures(self, task: int, period: int, old: list[PlacedJob], new: list[PlacedJob]) -> tuple[float, ...]:
        plant, starts = self.plant, self.plant.starts[task]
        cost, blackouts = plant.start_cost(task, period), 0
        for sign, jobs in ((-1, old), (1, new)):
            for job in jobs:
                cost += sign * plant.job_cost(job.tool, job.kind, job.footprint.end)
                blackouts += sign * bool(plant.blackouts_hit(job.tool, job.footprint))
        link = 0
        for before, after, gap in self._links.get(task, ()):
            first, second = (period if other == task else self.periods[other] for other in (before, after))
            link += breach.link_excess(first, second, gap, starts.deferred)
        window = starts.breach(period) + breach.PINNED * (starts.pinned and starts.moved(period))
        return cost, window, breach.LINK * link, breach.BLACKOUT * blackouts

    def _overload(self, old: list[PlacedJob], new: list[PlacedJob]) -> tuple[float, int]:
        total, worst, where = 0.0, 0.0, -1
        for slot, amount in _usage_change(old, new).items():
            before = self.load[slot] - self._limit[slot]
            after = before + amount
            total += (after if after > breach.SLACK else 0.0) - (before if before > breach.SLACK else 0.0)
            if amount > 0 and after > max(worst, breach.SLACK):
                worst, where = after, slot
        return breach.RESOURCE * total, where

    def _queue_figures(self, tool: int, mean: np.ndarray, lowest: np.ndarray) -> np.ndarray:
        flow = self.plant.flow
        q = flow.queue_of[tool]
        figures = np.zeros((3, len(mean)))
        wip = closing_wip(flow.supply[q], self._capacity[q] + flow.rate[tool] * mean)
        figures[0] = wip @ flow.wip_price[q]
        if flow.wip_limit[q] < np.inf:
            figures[1] = self._wip_weight[q] * breach.excess(wip, flow.wip_limit[q]).sum(axis=1)
        if flow.min_share[q]:
            share = self._share[q] + flow.share[tool] * lowest
            figures[2] = breach.SHARE * breach.excess(-share, -flow.min_share[q]).sum(axis=1)
        return figures


def _usage_change(old: list[PlacedJob], new: list[PlacedJob]) -> dict[int, float]:
    change: dict[int, float] = defaultdict(float)
    for sign, jobs in ((-1, old), (1, new)):
        for job in jobs:
            for slot, amount in job.footprint.usage.items():
                change[slot] += sign * amount
    return change
