"""The arithmetic of the evaluator: start periods in, arrays and totals out."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scheduler.model import breach
from scheduler.model.flow import closing_wip
from scheduler.model.jobs import Footprint, Kind
from scheduler.model.plant import Alternative, Plant, RunningJob
from scheduler.model.staffing import Interval


class PlacedJob(NamedTuple):
    tool: int
    period: int
    tasks: tuple[int, ...]
    kind: Kind
    footprint: Footprint


def jobs_on(plant: Plant, tool: int, periods: Sequence[int]) -> list[PlacedJob]:
    """The jobs on a tool in order of start, given every task's start period."""
    together: dict[int, list[int]] = defaultdict(list)
    for task in plant.tasks_on[tool]:
        if periods[task] < plant.horizon.periods:
            together[periods[task]].append(task)
    return [
        PlacedJob(tool, period, tasks, kind, plant.footprint(kind, period))
        for period in sorted(together)
        for kind, tasks in plant.jobs_of(together[period])
    ]


def uptime_of(
    plant: Plant, tool: int, jobs: Iterable[PlacedJob], chosen: Sequence[Interval] = ()
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the lowest availability of a tool in each period."""
    uptime = plant.uptimes[tool]
    running: dict[int, list[tuple[float, int]]] = {period: [] for period in uptime.disturbed()}
    for job in jobs:
        for period in plant.horizon.touched(job.footprint.begin, job.footprint.end):
            running.setdefault(period, []).append((job.footprint.end, job.kind.state))
    mean, lowest = np.full((2, plant.horizon.periods), uptime.table[0])
    for period, stops in running.items():
        mean[period], lowest[period] = uptime.in_period(period, stops, chosen)
    return mean, lowest


class Score:
    """Every figure of a plan. ``chosen`` holds, for each group of opportunities, the one that serves it best."""

    def __init__(self, plant: Plant, periods: Sequence[int]) -> None:
        self.plant, self.periods = plant, [int(period) for period in periods]
        self.jobs_by_tool = [jobs_on(plant, tool, self.periods) for tool in range(len(plant.uptimes))]
        self.jobs = [job for jobs in self.jobs_by_tool for job in jobs]
        uptimes = np.array([uptime_of(plant, tool, jobs) for tool, jobs in enumerate(self.jobs_by_tool)])
        self.availability, self.lowest = uptimes[:, 0].copy(), uptimes[:, 1].copy()
        self.chosen = self._choose_opportunities()
        flow = plant.flow
        self.wip = flow.wip(self.availability)
        self.wip_excess = breach.excess(self.wip, flow.wip_limit[:, None])
        self.share_missing = breach.excess(-flow.by_queue(self.lowest, flow.share), -flow.min_share[:, None])
        self.load = np.zeros(len(plant.staffing.slots))
        self._all_jobs: list[PlacedJob | RunningJob] = [*self.jobs, *plant.running]
        for job in self._all_jobs:
            for slot, amount in job.footprint.usage.items():
                self.load[slot] += amount
        self.load_excess = breach.excess(self.load, plant.staffing.capacity)
        self._add_costs()
        self.downtime_loss = float(plant.period_value @ (plant.idle_availability - self.availability).sum(axis=1))
        self.wip_loss = float((flow.wip_price * (self.wip - flow.wip(plant.idle_availability))).sum())
        self.loss = self.downtime_loss + self.wip_loss + self.job_costs + self.timing + self.carry_over + self.moves
        self.breach = self._breach()

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better: the least breach first, then the least loss."""
        return round(self.breach, 7), self.loss

    def _add_costs(self) -> None:
        plant = self.plant
        waiting = [task for task, period in enumerate(self.periods) if period == plant.horizon.periods]
        self.job_costs = float(sum(job.kind.cost for job in self.jobs) + sum(plant.kinds[t].cost for t in waiting))
        self.carry_over = sum(plant.carry_over(job.tool, job.kind, job.footprint.end) for job in self._all_jobs)
        self.carry_over += sum(plant.carry_over(plant.tool_of[task], plant.kinds[task], None) for task in waiting)
        pairs = list(zip(plant.starts, self.periods, strict=True))
        self.timing_costs = [starts.timing_cost(period) for starts, period in pairs]
        self.timing = float(sum(self.timing_costs))
        self.moves = plant.move_cost * sum(starts.moved(period) for starts, period in pairs)

    def _breach(self) -> float:
        plant, periods = self.plant, self.periods
        total = sum(
            starts.breach(period) + breach.PINNED * (starts.pinned and starts.moved(period))
            for starts, period in zip(plant.starts, periods, strict=True)
        )
        for before, after, gap in plant.links:
            total += breach.LINK * breach.link_excess(periods[before], periods[after], gap, plant.horizon.periods)
        total += breach.BLACKOUT * sum(bool(plant.blackouts_hit(job.tool, job.footprint)) for job in self.jobs)
        total += breach.wip_weight(plant.flow.full_rate) @ self.wip_excess.sum(axis=1)
        return float(total + breach.SHARE * self.share_missing.sum() + breach.RESOURCE * self.load_excess.sum())

    def _choose_opportunities(self) -> list[Alternative]:
        """Groups that share a queue affect each other, so they choose in turn until none changes."""
        plant = self.plant
        gains = {
            option: uptime_of(plant, option.tool, self.jobs_by_tool[option.tool], [option.span])[0]
            - self.availability[option.tool]
            for group in plant.groups
            for option in group
        }
        chosen = [group[0] for group in plant.groups]
        for option in chosen:
            self.availability[option.tool] += gains[option]
        changed = bool(chosen)
        while changed:
            changed = False
            for number, group in enumerate(plant.groups):
                held = chosen[number]
                self.availability[held.tool] -= gains[held]
                capacity = plant.flow.by_queue(self.availability, plant.flow.rate)
                worth = {option: self._worth(option.tool, gains[option], capacity) for option in group}
                best = max(group, key=worth.__getitem__)
                if worth[best] > (worth[held][0], worth[held][1] * (1 + 1e-9)):
                    chosen[number], changed = best, True
                self.availability[chosen[number].tool] += gains[chosen[number]]
        return chosen

    def _worth(self, tool: int, gain: np.ndarray, capacity: np.ndarray) -> tuple[float, float]:
        """The breach and the money that more availability on a tool saves."""
        flow = self.plant.flow
        q = flow.queue_of[tool]
        before, after = closing_wip(flow.supply[q], np.array([capacity[q], capacity[q] + flow.rate[tool] * gain]))
        fewer = breach.excess(before, flow.wip_limit[q]).sum() - breach.excess(after, flow.wip_limit[q]).sum()
        money = self.plant.period_value[tool] * gain.sum() + flow.wip_price[q] @ (before - after)
        return round(float(fewer * breach.wip_weight(flow.full_rate)[q]), 9), max(float(money), 0.0)
