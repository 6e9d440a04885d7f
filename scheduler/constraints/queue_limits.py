"""No queue grows past its ``wip_limit``, and the ``min_share`` of its capacity stays up.

The weights put a little WIP over its limit before a late PM, and a late or undone PM before too little capacity up.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from scheduler.compiled.constraint import Constraint, Limit, PlanView, QueueLimit
from scheduler.model import Advice, Violation
from scheduler.model.horizon import INSTANT, clock

WIP_WEIGHT = 0.25
"""Per period, for an excess as large as the queue's output in a period."""
SHARE_WEIGHT = 100.0
"""Per period, times the share of the capacity that is missing."""


class _QueueRule(Constraint):
    """Reports each run of periods in which a queue misses its ``level``, and one remedy for each queue."""

    level: np.ndarray

    def missed(self, plan: PlanView) -> np.ndarray:
        """By queue and period, how far the plan misses the level."""
        raise NotImplementedError

    def words(self, queue: str, level: float, worst: float) -> tuple[str, str]:
        """What is wrong with a queue, and the remedy."""
        raise NotImplementedError

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        missed, names = self.missed(plan), self.base.queues.names
        for q in np.flatnonzero(missed.any(axis=1)).tolist():
            periods = np.flatnonzero(missed[q])
            for run in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
                worst, (first, last) = float(missed[q, run].max()), run[[0, -1]].tolist()
                start, end = self.horizon.period_start(first), self.horizon.period_start(last + 1)
                jobs = [
                    job for tool in np.flatnonzero(self.base.queues.queue_of == q).tolist() for job in plan.jobs[tool]
                ]
                begin = first * self.horizon.period_hours + INSTANT
                text = self.words(names[q], self.level[q], worst)[0]
                yield Violation(
                    rule=next(iter(self.labels)),
                    message=f"Queue {names[q]} {text} between {clock(start)} and {clock(end)}.",
                    tasks=self.names(job for job in jobs if 0 <= job.period <= last and job.footprint.end > begin),
                    queue=names[q],
                    start=start,
                    end=end,
                    amount=worst,
                )

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        violations, worst = list(self.violations(plan)), self.missed(plan).max(axis=1)
        for q in np.flatnonzero(worst).tolist():
            name = self.base.queues.names[q]
            tasks = tuple(dict.fromkeys(task for own in violations if own.queue == name for task in own.tasks))
            text = self.words(name, self.level[q], worst[q])[1]
            yield Advice(text=text if tasks else f"{text} No PM is running when it breaks that limit.", tasks=tasks)

    def queue_of(self, task: int) -> tuple[str, float]:
        """The name and the level of a task's queue."""
        q = self.base.queues.queue_of[self.base.tool_of[task]]
        return self.base.queues.names[q], self.level[q]


class WipLimits(_QueueRule):
    title = "WIP limits"
    labels = {"wip_limit": "WIP over its limit"}

    def declare(self) -> None:
        given = {queue.name: queue.wip_limit for queue in self.problem.queues if queue.wip_limit is not None}
        self.level = np.array([given.get(name, math.inf) for name in self.base.queues.names], dtype=float)
        self.max_wip = QueueLimit(self.level, WIP_WEIGHT / np.maximum(self.base.queues.full_rate, 1.0))

    def missed(self, plan: PlanView) -> np.ndarray:
        return plan.wip_excess

    def words(self, queue: str, level: float, worst: float) -> tuple[str, str]:
        remedy = f"Raise the wip_limit of queue {queue} from {level:,g} to {math.ceil(level + worst - 1e-7):,}."
        return f"is up to {worst:,.6g} wafers over its WIP limit of {level:,g}", remedy

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"queue {self.queue_of(task)[0]} would go over its WIP limit"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        return (
            "whenever it runs, queue {} goes over its WIP limit of {:,g}. ".format(*self.queue_of(task))
            + "Raise the limit, or move the window to a time with fewer arrivals."
        )


class MinShares(_QueueRule):
    title = "min_share limits"
    labels = {"min_share": "too little capacity up"}

    def declare(self) -> None:
        served = {tool.queue_name for tool in self.problem.tools}
        given = {queue.name: queue.min_share for queue in self.problem.queues if queue.name in served}
        self.level = np.array([given.get(name, 0.0) for name in self.base.queues.names], dtype=float)
        self.min_share = QueueLimit(self.level, np.full(len(self.level), SHARE_WEIGHT))

    def missed(self, plan: PlanView) -> np.ndarray:
        return plan.share_missing

    def words(self, queue: str, level: float, worst: float) -> tuple[str, str]:
        kept = math.floor(100 * (level - worst) + 1e-7)
        remedy = f"Lower the min_share of queue {queue} from {100 * level:.3g}% to {kept}%."
        return f"has {level - worst:.1%} of its capacity up, not {level:.1%},", remedy

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"queue {self.queue_of(task)[0]} would fall below its min_share"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        name, level = self.queue_of(task)
        return f"whenever it runs, less than {level:.0%} of queue {name} is up. Lower that queue's min_share."
