"""What moving a task would change, without scoring the whole plan again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scheduler.compiled.constraint import SLACK, Constraint, Precedence, excess
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.queues import closing_wip
from scheduler.compiled.score import Score, jobs_on
from scheduler.model.jobs import Job

NO_BREACH = 1e-7

MAX_CELLS = 1_000_000
"""Starts times periods that are held in memory at once."""


class LoadedPlan:
    """A plan whose tasks can be moved, with its jobs by tool and its load by row kept up to date."""

    def __init__(self, compiled: CompiledProblem, periods: Sequence[int]) -> None:
        self.compiled, self.periods = compiled, [int(period) for period in periods]
        self.jobs = [jobs_on(compiled, tool, self.periods) for tool in range(len(compiled.uptimes))]
        self.load = (compiled.load_of(job for jobs in self.jobs for job in jobs) + compiled.fixed_load).data
        self.capacity = compiled.capacity.data

    def move(self, task: int, period: int) -> None:
        """Gives a task another start."""
        tool, self.periods[task] = self.compiled.tool_of[task], int(period)
        old, new = self.jobs[tool], jobs_on(self.compiled, tool, self.periods)
        change = self.usage_change([job for job in old if job not in new], [job for job in new if job not in old])
        for row, amount in change.items():
            self.load[row] += amount
        self.jobs[tool] = new

    def joining(self, tasks: Sequence[int], period: int) -> tuple[list[Job], list[Job]]:
        """The jobs that start on a tool in a period, now and with some of its deferred tasks added."""
        old = [job for job in self.jobs[self.compiled.tool_of[tasks[0]]] if job.period == period]
        return old, self.compiled.jobs_at([*tasks, *(task for job in old for task in job.tasks)], period)

    def usage_change(self, old: Sequence[Job], new: Sequence[Job]) -> dict[int, float]:
        """How much more some jobs on a tool would take from each row than some that the plan has there."""
        compiled, change = self.compiled, dict[int, float]()
        for sign, jobs in ((-1, old), (1, new)):
            for job in jobs:
                for row, amount in compiled.usage(job.tool, job.job_type, job.footprint):
                    change[row] = change.get(row, 0.0) + sign * amount
        for row in filter(self._per_tool.__getitem__, change) if self._per_tool else ():
            period, on_tool = compiled.locate(row)[1], self.jobs[(old or new)[0].tool]
            count = sum(job.period <= period <= compiled.last_period(job.footprint) for job in on_tool)
            change[row] = min(count + change[row], 1) - min(count, 1)
        return change

    def undeclared_change(self, rule: Constraint, change: Mapping[int, float]) -> float:
        """What a `usage_change` adds to the breach of a rule that has not declared all its limits."""
        after = rule.undeclared_breach(lambda row: self.load[row] + change.get(row, 0.0), list(change))
        return after - rule.undeclared_breach(self.load.__getitem__, list(change))

    def precedence_excess(self, task: int, period: int) -> list[tuple[Constraint, float]]:
        """For each precedence of a task, its rule, and the breach at this start.

        The tasks that it would join may then end at another time. For their precedences it is the change in breach.
        """
        links = self.compiled.precedences_of
        if not self._from_end:
            return [
                (rule, link.weight * link.excess(*(period if own == task else self.periods[own] for own in link[:2])))
                for link, rule in links.get(task, ())
            ]
        on_tool = self.compiled.tasks_on[self.compiled.tool_of[task]]
        together = [other for other in on_tool if other == task or self.periods[other] == period]
        lasts = {task: period} | self.compiled.last_periods(self.compiled.jobs_at(together, period))

        def breach(link: Precedence, moved: bool) -> float:
            first, second = (period if moved and own == task else self.periods[own] for own in link[:2])
            if link.from_end and moved and link.before in lasts:
                first = lasts[link.before]
            elif link.from_end:
                first = self.compiled.last_periods(self.jobs[self.compiled.tool_of[link.before]]).get(
                    link.before, first
                )
            return link.weight * link.excess(first, second)

        return [
            (rule, breach(link, True) - (own != task) * breach(link, False))
            for own in lasts
            for link, rule in links.get(own, ())
            if own == task or (link.from_end and link.before == own and link.after != task)
        ]

    @cached_property
    def _per_tool(self) -> list[bool]:
        return self.compiled.per_tool.tolist() if self.compiled.per_tool.any() else []

    @cached_property
    def _from_end(self) -> bool:
        return any(link.from_end for link in self.compiled.precedences)


@dataclass(frozen=True, kw_only=True, eq=False)
class Changes:
    """For each of some starts of a task, the change in ``loss`` and in ``breach``, and the latter ``by_rule``.

    ``rows`` gives, by rule and start period, the row of that rule that the start overloads most.
    """

    loss: np.ndarray
    breach: np.ndarray
    by_rule: dict[Constraint, np.ndarray]
    rows: dict[tuple[Constraint, int], int]


class DeltaEvaluator(LoadedPlan):
    """Prices other starts of a plan's tasks. Each group of opportunities keeps the one that it has."""

    def __init__(self, compiled: CompiledProblem, periods: Sequence[int]) -> None:
        score, queues = Score(compiled, periods), compiled.queues
        self.compiled, self.periods, self.jobs = compiled, score.periods, score.jobs_by_tool
        self.load, self.capacity = score.load.data, compiled.capacity.data
        self._mean, self._lowest = score.availability, score.lowest
        self._rate = queues.by_queue(self._mean, queues.rate)
        self._share = queues.by_queue(self._lowest, queues.share)
        self._chosen = defaultdict(list, {option.tool: [option.span] for option in score.chosen})
        self._place = {rule: place for place, rule in enumerate(compiled.rules, start=1)}

    def changes(self, task: int, periods: Sequence[int] | np.ndarray) -> Changes:
        """What starting a task in each of these periods would do to the plan as it is."""
        here, size = self.periods[task], max(1, MAX_CELLS // self.compiled.deferred)
        starts, rows = [here, *map(int, periods)], dict[tuple[Constraint, int], int]()
        self.move(task, self.compiled.deferred)
        figures = np.hstack([self._add(task, starts[at : at + size], rows) for at in range(0, len(starts), size)])
        self.move(task, here)
        figures = figures[:, 1:] - figures[:, :1]
        by_rule = dict(zip(self.compiled.rules, figures[1:], strict=True))
        return Changes(loss=figures[0], breach=figures[1:].sum(axis=0), by_rule=by_rule, rows=rows)

    def move(self, task: int, period: int) -> None:
        if period == self.periods[task]:
            return
        super().move(task, period)
        tool, queues = self.compiled.tool_of[task], self.compiled.queues
        mean, lowest = self.compiled.uptimes[tool].of_jobs(self.jobs[tool], self._chosen[tool])
        self._rate[queues.queue_of[tool]] += queues.rate[tool] * (mean - self._mean[tool])
        self._share[queues.queue_of[tool]] += queues.share[tool] * (lowest - self._lowest[tool])
        self._mean[tool], self._lowest[tool] = mean, lowest

    def _add(self, task: int, starts: list[int], rows: dict[tuple[Constraint, int], int]) -> np.ndarray:
        """The loss and then each rule's breach, by start and each up to a constant, for a task that is deferred."""
        compiled, tool = self.compiled, self.compiled.tool_of[task]
        uptime, horizon, queues = compiled.uptimes[tool], compiled.horizon, compiled.queues
        mean, lowest = np.zeros((2, len(starts), horizon.periods))
        own = []
        for number, period in enumerate(starts):
            old, new = self.joining([task], period)
            others = [job for job in self.jobs[tool] if job.period != period] + new
            spans = [(job.period, job.footprint.end, job.job_type.state) for job in others]
            begin = period * horizon.period_hours
            for t in horizon.touched(begin, max((job.footprint.end for job in old + new), default=begin)):
                running = [(end, state) for start, end, state in spans if start <= t and end > t * horizon.period_hours]
                level, least = uptime.in_period(t, running, self._chosen[tool])
                mean[number, t], lowest[number, t] = level - self._mean[tool, t], least - self._lowest[tool, t]
            own.append(self._own_figures(task, period, old, new, rows))

        figures, q = np.array(own).T, queues.queue_of[tool]
        wip = closing_wip(queues.supply[q], self._rate[q] + queues.rate[tool] * mean)
        figures[0] += wip @ queues.wip_price[q] - compiled.period_value[tool] * mean.sum(axis=1)
        if (most := compiled.max_wip.level[q]) < np.inf:
            figures[self._place[compiled.wip_rule]] += compiled.max_wip.weight[q] * excess(wip, most).sum(axis=1)
        if least := compiled.min_share.level[q]:
            missing = excess(-(self._share[q] + queues.share[tool] * lowest), -least).sum(axis=1)
            figures[self._place[compiled.share_rule]] += compiled.min_share.weight[q] * missing
        return figures

    def _own_figures(
        self, task: int, period: int, old: list[Job], new: list[Job], rows: dict[tuple[Constraint, int], int]
    ) -> list[float]:
        """The figures of one start that do not depend on the queue."""
        compiled = self.compiled
        figures = [compiled.start_cost(task, period), *[0.0] * len(compiled.rules)]
        for sign, jobs in ((-1, old), (1, new)):
            for job in jobs:
                figures[0] += sign * compiled.job_cost(job.tool, job.job_type, job.footprint)
        for rule in compiled.start_rules:
            figures[self._place[rule]] += rule.start_breach(task, period)
        for rule, breach in self.precedence_excess(task, period):
            figures[self._place[rule]] += breach
        change = self.usage_change(old, new)
        for rule in compiled.incomplete_rules:
            figures[self._place[rule]] += self.undeclared_change(rule, change)
        worst: dict[Constraint, float] = {}
        for row, amount in change.items():
            before = self.load[row] - self.capacity[row]
            if (after := before + amount) > SLACK or before > SLACK:
                limit = compiled.locate(row)[0]
                rule = compiled.rule_of[limit]
                figures[self._place[rule]] += limit.weight * (after * (after > SLACK) - before * (before > SLACK))
                if amount > 0 and after > worst.get(rule, SLACK):
                    worst[rule], rows[rule, period] = after, row
        return figures
