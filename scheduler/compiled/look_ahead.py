"""What a start gains merely because the horizon ends, charged back as part of its timing cost.

Within the horizon alone, a late or deferred PM never pays for the WIP that it leaves, and a deferred one pays for no
pause and no shift. In turn, a deferred PM is charged for wafers that an idle tool would make up, and shares its
downtime with no other. So each task is priced by itself in a fab that runs on, for one horizon's length from its start.
"""

import operator
from collections.abc import Sequence
from functools import cached_property, reduce
from itertools import islice

import numpy as np

from scheduler.compiled.base import IndexedProblem
from scheduler.compiled.queues import closing_wip
from scheduler.model.default_window import is_from_rule
from scheduler.model.horizon import INSTANT
from scheduler.model.jobs import JobType


class LookAhead:
    """Past the horizon, tools are up and wafers arrive at their mean rate."""

    def __init__(self, base: IndexedProblem) -> None:
        self._base = base
        self._down_hours: dict[JobType, float] = {}

    def charges(self, tasks: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """What starts add to the timing cost. One outside its task's window pays as the nearest inside it does."""
        (first, last, offset), charges = self._table
        return charges[offset[tasks] + np.minimum(np.maximum(periods, first[tasks]), last[tasks])]

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        spans, charges = [], list[float]()
        for first, own in map(self._window_charges, range(len(self._base.tasks))):
            spans.append((first, first + len(own) - 1, len(charges) - first))
            charges += own
        return np.array(spans, dtype=int).reshape(-1, 3).T, np.array(charges)

    def _window_charges(self, task: int) -> tuple[int, list[float]]:
        """Only differences matter, so the charges are as low as they can be with no refund above the carry-over."""
        base, window, wanted = self._base, self._base.windows[task], self._base.problem.look_ahead
        if wanted is None:  # a timing price that the planner gave is theirs to the letter
            wanted = is_from_rule(window.task) and not (window.early_cost or window.late_cost)
            wanted |= base.problem.forecast is not None
        first, last = window.reach()
        if first >= last or not wanted:
            return first, [0.0]
        gains = self._gains(task, range(first, last + 1))
        refundable = base.carry_over(base.tool_of[task], base.alone[task], None) * (last == base.deferred)
        return first, (gains - min(gains[:-1].min(), gains[-1] + refundable)).tolist()

    def _gains(self, task: int, starts: range) -> np.ndarray:
        base, end = self._base, self._base.deferred
        tool, job, inside = base.tool_of[task], base.alone[task], range(starts.start, min(starts.stop, end))
        gains = np.zeros(len(starts))
        if base.queues.wip_price[base.queues.queue_of[tool], -1]:
            later = self._wip_gains(task, inside)
            # A refund must not pay twice for downtime that tasks share.
            gains[: len(inside)] = later * (self._shares(task, base.tasks_on[tool])[0] if base.throughput else 1)
        if end in starts:
            beyond = [other for other in base.tasks_on[tool] if (base.windows[other].due or 0) >= base.horizon.length]
            downtime, cost = self._shares(task, beyond) if task in beyond else (1.0, 1.0)
            hours = self._least_down_hours(job)
            price = self._wip_price(task, np.array([end]), np.array([hours]))[0]
            if not base.throughput:
                price += base.carry_over(tool, job, base.horizon.length + hours)
            gains[-1] = downtime * price + cost * job.cost + self._least_premium(job) - base.job_cost(tool, job, None)
        return gains

    def _wip_gains(self, task: int, starts: range) -> np.ndarray:
        """For starts in the horizon: the price of WIP after its end, less what the horizon charges in its place."""
        base, job = self._base, self._base.alone[task]
        prints = [base.jobs.footprint(job, start) for start in starts]
        hours = np.array([own.end - own.begin for own in prints])
        ends_inside = max(own.end for own in prints) <= base.horizon.length
        if ends_inside and not self._extra_wip(task, np.array(starts[-1:]), hours.max(keepdims=True)).any():
            return np.zeros(len(starts))
        gains = self._wip_price(task, np.array(starts), hours)
        if base.throughput:
            value = base.queues.wafer_value[base.queues.queue_of[base.tool_of[task]]]
            gains -= value * self._extra_wip(task, np.array(starts), hours)[:, 0]
            gains -= [base.carry_over(base.tool_of[task], job, own.end) for own in prints]
        return gains

    def _wip_price(self, task: int, starts: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """That of the wafers that wait past the horizon or, under ``throughput``, are not made up."""
        base = self._base
        price = base.queues.wip_price[base.queues.queue_of[base.tool_of[task]], -1]
        extra = self._extra_wip(task, starts, hours)
        if base.throughput:
            return price * extra[np.arange(len(starts)), starts]
        return price * (extra * (np.arange(base.deferred + 1) <= starts[:, None]))[:, 1:].sum(axis=1)

    def _extra_wip(self, task: int, starts: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """By start, the wafers that the task holds up, as the horizon ends and after each further period."""
        base, tool = self._base, self._base.tool_of[task]
        periods, queue = np.arange(starts[0], 2 * base.deferred), base.queues.queue_of[tool]
        down = np.clip(starts[:, None] + hours[:, None] / base.horizon.period_hours - periods, 0, 1)
        down *= periods >= starts[:, None]
        up = np.append(base.idle_availability[tool], np.ones(base.deferred))[periods]
        lost = down * up * base.queues.rate[tool] * (1 - base.uptimes[tool].table[base.alone[task].state])
        extra = closing_wip(lost, self._idle[queue, periods])
        return np.pad(extra, ((0, 0), (1, 0)))[:, -base.deferred - 1 :]

    @cached_property
    def _idle(self) -> np.ndarray:
        """By queue and period, for twice the horizon, the capacity that finds no wafers if there is no PM."""
        base, queues = self._base, self._base.queues
        arrivals = queues.supply.sum(axis=1) - queues.opening
        onward = np.ones_like(queues.supply)
        supply = np.hstack([queues.supply, onward * arrivals[:, None] / base.deferred])
        capacity = np.hstack([queues.by_queue(base.idle_availability, queues.rate), onward * queues.full_rate[:, None]])
        return np.maximum(capacity - supply + np.diff(closing_wip(supply, capacity), prepend=0.0), 0.0)

    def _shares(self, task: int, others: Sequence[int]) -> tuple[float, float]:
        """The shares of their downtime and of their cost that are left if a task joins the others that it can."""
        base, (first, last) = self._base, self._base.windows[task].reach()
        near = (o for o in others for opens, closes in [base.windows[o].reach()] if opens <= last and first <= closes)
        together = list({base.tasks[other].pm: other for other in [*near, task]}.values())
        alone, joint = [base.alone[other] for other in together], [job for job, _ in base.jobs.form(together)]
        table = base.uptimes[base.tool_of[task]].table
        hours, cost = sum(_lost_hours(table, [job]) for job in alone), sum(job.cost for job in alone)
        return (
            min(_lost_hours(table, joint) / hours, 1.0) if hours else 1.0,
            min(sum(job.cost for job in joint) / cost, 1.0) if cost else 1.0,
        )

    def _least_down_hours(self, job: JobType) -> float:
        """With the fewest pauses that any start in the horizon gives, of those at which its crew is there."""
        jobs = self._base.jobs
        if job not in self._down_hours:
            prints = (jobs.footprint(job, period) for period in range(self._base.deferred * job.pausable))
            self._down_hours[job] = min(
                (own.end - own.begin for own in prints if self._has_crew(job, own.work[0][0])), default=job.down_hours
            )
        return self._down_hours[job]

    def _has_crew(self, job: JobType, hour: float) -> bool:
        return any(begin <= hour + INSTANT for begin, _ in islice(self._base.jobs.staffing.staffed(job.needs, hour), 1))

    def _least_premium(self, job: JobType) -> float:
        shifts = self._base.problem.shifts
        return job.duration_hours * sum(
            amount * min((shift.hourly_cost for shift in shifts if shift.resource == name), default=0.0)
            for name, amount in job.resources.items()
        )


def _lost_hours(table: Sequence[float], jobs: Sequence[JobType]) -> float:
    """The tool hours that jobs lose if they start together."""
    ends = sorted({0.0, *(job.down_hours for job in jobs)})
    states = (reduce(operator.or_, (job.state for job in jobs if job.down_hours >= end)) for end in ends[1:])
    return float(np.diff(ends) @ [1 - table[state] for state in states])
