"""Yao's MIP1 and MIP2, over the options, limits, precedences and queues of a compiled problem."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.options import Group
from scheduler.compiled.queues import closing_wip
from scheduler.engines.domain import Domain
from scheduler.engines.mip.availability import Availability
from scheduler.engines.mip.program import Builder, Linear
from scheduler.model.horizon import Interval
from scheduler.model.jobs import Job
from scheduler.model.words import listed

UsageCost = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The money that each of some amounts of rows costs."""


class Formulation:
    """A binary column for each group of tasks at each start, tied to the task vectors of every period that it touches.

    Attributes
    ----------
    program
        Its objective is the loss, in money.
    breach
        The weight of each column in the breach of an elastic domain.
    choices
        (tasks, period) by column, for the columns that place tasks.
    """

    def __init__(
        self, domain: Domain, plain: bool, queue: int | None = None, usage_cost: UsageCost | None = None
    ) -> None:
        """The model of one ``queue`` has only its tools, and pays a ``usage_cost`` for what it takes of each row."""
        self.compiled = compiled = domain.compiled
        self.domain, self._builder = domain, Builder()
        self.choices: dict[int, tuple[Group, int]] = {}
        self._uses: list[tuple[int, int, float]] = []
        self._cluster_of: dict[int, int] = {}
        self._last_periods: dict[int, dict[int, int]] = {}
        queues = range(len(compiled.queues.names)) if queue is None else [queue]
        tools = np.flatnonzero(np.isin(compiled.queues.queue_of, queues)).tolist()
        self._columns_of: dict[int, list[int]] = {task: [] for tool in tools for task in compiled.tasks_on[tool]}
        chances = self._one_opportunity_per_group()
        levels = {tool: self._tool(tool, chances[tool], plain) for tool in tools}
        self._each_task_once()
        self._row_limits(usage_cost)
        self._precedences()
        for number in queues:
            served = {tool: levels[tool] for tool in np.flatnonzero(compiled.queues.queue_of == number).tolist()}
            self._wip(number, means := {tool: [mean for mean, _ in own] for tool, own in served.items()})
            self._congestion(number, means)
            self._least_share(number, {tool: [lowest for _, lowest in own] for tool, own in served.items()})
        running = [job for job in compiled.running if job.tool in levels]
        self._builder.offset += sum(compiled.carry_over(job.tool, job.job_type, job.footprint.end) for job in running)
        self.program, self.breach = self._builder.program(), np.array(self._builder.breach)

    def starts(self, values: np.ndarray) -> dict[int, int] | None:
        """The start of each of the model's tasks in a solver's answer; None if that is no schedule."""
        chosen = [choice for column, choice in self.choices.items() if values[column] > 0.5]
        periods = {task: period for tasks, period in chosen for task in tasks}
        complete = len(periods) == len(self._columns_of) == sum(len(tasks) for tasks, _ in chosen)
        return dict(sorted(periods.items())) if complete else None

    def values(self, periods: Sequence[int]) -> dict[int, float] | None:
        """The columns that place tasks, set to a plan; None if the plan is outside the domain."""
        together: dict[tuple[int, int], list[int]] = defaultdict(list)
        for task in self._columns_of:
            together[self._cluster_of[task] if periods[task] < self.compiled.deferred else task, periods[task]].append(
                task
            )
        wanted = {(tuple(tasks), period) for (_, period), tasks in together.items()}
        values = {column: float(choice in wanted) for column, choice in self.choices.items()}
        return values if sum(values.values()) == len(wanted) else None

    def _one_opportunity_per_group(self) -> dict[int, dict[int, Interval]]:
        chances: dict[int, dict[int, Interval]] = defaultdict(dict)
        for group in self.compiled.alternatives:
            columns = [self._builder.column() for _ in group]
            self._builder.balance(columns, [], upper=1)
            for column, option in zip(columns, group, strict=True):
                chances[option.tool][column] = option.span
        return chances

    def _tool(self, tool: int, chances: dict[int, Interval], plain: bool) -> list[tuple[Linear, Linear]]:
        compiled = self.compiled
        touching: dict[int, list[tuple[int, Job]]] = defaultdict(list)
        for column, job in self._starts(tool):
            for touched in compiled.horizon.touched(job.footprint.begin, job.footprint.end):
                touching[touched].append((column, job))
        availability = Availability(self._builder, self.domain, tool, chances, plain)
        levels = [availability.in_period(period, touching[period]) for period in range(compiled.horizon.periods)]
        self._builder.offset += compiled.period_value[tool] * compiled.idle_availability[tool].sum()
        for mean, _ in levels:
            self._builder.charge(mean, -float(compiled.period_value[tool]))
        return levels

    def _starts(self, tool: int) -> Iterator[tuple[int, Job]]:
        """Adds the columns that place a tool's tasks, and gives their jobs.

        Tasks of a cluster that start in one period are one group, so a period takes at most one group from each. The
        jobs are then those that the evaluator would form, with no row here that knows how.
        """
        compiled, domain, tasks = self.compiled, self.domain, self.compiled.tasks_on[tool]
        self._cluster_of |= {task: own[0] for own in compiled.jobs.clusters(tasks) for task in own}
        starts = {
            task: dict(zip(domain.starts[task], domain.start_costs[task].tolist(), strict=True)) for task in tasks
        }
        rivals: dict[tuple[int, int], list[int]] = defaultdict(list)
        occupants: dict[int, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
        for group, periods in [*(((task,), domain.starts[task]) for task in tasks), *domain.groups[tool][0].items()]:
            for period in (period for period in periods if all(period in starts[task] for task in group)):
                jobs = compiled.jobs_at(group, period)
                usage = [(job, *use) for job in jobs for use in compiled.usage(tool, job.job_type, job.footprint)]
                if not domain.elastic and any(amount > domain.room[row] + SLACK for _, row, amount in usage):
                    continue
                cost = sum(compiled.job_cost(tool, job.job_type, job.footprint) for job in jobs)
                cost += sum(starts[task][period] for task in group)
                column = self._builder.column(cost, breach=sum(compiled.start_breach(task, period) for task in group))
                self.choices[column] = (group, period)
                for job, row, amount in usage:
                    if compiled.per_tool[row]:
                        for task in job.tasks:
                            occupants[row][task].append(column)
                    else:
                        self._uses.append((row, column, amount))
                if compiled.precedences:
                    self._last_periods[column] = compiled.last_periods(jobs)
                for task in group:
                    self._columns_of[task].append(column)
                if jobs:
                    rivals[self._cluster_of[group[0]], period].append(column)
                yield from ((column, job) for job in jobs)
        for columns in rivals.values():
            if len(columns) > 1:
                self._builder.balance(columns, [], upper=1)
        for row, by_task in occupants.items():
            self._uses.append((row, busy := self._builder.column(), 1.0))
            for columns in by_task.values():
                self._builder.balance(columns, [busy], upper=0)

    def _each_task_once(self) -> None:
        for task, columns in self._columns_of.items():
            self._builder.row(columns, [1.0] * len(columns), 1, 1, f"once {self.compiled.tasks[task].name}")

    def _row_limits(self, usage_cost: UsageCost | None) -> None:
        loads: dict[int, Linear] = defaultdict(lambda: Linear(0.0, [], []))
        for row, column, amount in self._uses:
            loads[row].columns.append(column)
            loads[row].weights.append(amount)
        for row, load in loads.items():
            if (most := sum(load.weights)) > self.domain.room[row] and (self.domain.elastic or len(load.columns) > 1):
                limit, place = self.compiled.locate(row)
                self._at_most(f"{limit.name} {place}", load, self.domain.room[row], limit.weight, most)
        if usage_cost and self._uses:
            rows, columns, amounts = map(np.array, zip(*self._uses, strict=True))
            self._builder.charge(Linear(0.0, columns.tolist(), usage_cost(rows, amounts).tolist()), 1.0)

    def _precedences(self) -> None:
        for link in self.domain.precedences:
            if link.before not in self._columns_of or link.after not in self._columns_of:
                continue
            columns, deferred = self._columns_of[link.before] + self._columns_of[link.after], link.deferred
            first, second = ([self.choices[column][1] for column in self._columns_of[task]] for task in link[:2])
            if link.from_end:
                first = [self._last_periods[own].get(link.before, deferred) for own in self._columns_of[link.before]]
            order = [*(min(period + link.min_lag, deferred) for period in first), *(-period for period in second)]
            name = " ".join(self.compiled.tasks[task].name for task in link[:2])
            kind = "after" if link.from_end else "order"
            self._at_most(f"{kind} {name}", Linear(0.0, columns, list(map(float, order))), 0, link.weight, deferred)
            if link.max_lag < deferred:
                distance = Linear(0.0, columns, [*(-float(period) for period in first), *map(float, second)])
                self._at_most(f"lag {name}", distance, link.max_lag, link.weight, deferred)

    def _wip(self, queue: int, means: dict[int, list[Linear]]) -> None:
        """WIP is at least what was there and came, less the capacity. Nothing gains from more, so it is just that."""
        queues, builder, (limit, weight) = self.compiled.queues, self._builder, self.compiled.max_wip
        if not (queues.wip_price[queue].any() or math.isfinite(limit[queue])) or not queues.supply[queue].any():
            return
        idle_capacity = queues.rate[list(means)] @ self.compiled.idle_availability[list(means)]
        builder.offset -= queues.wip_price[queue] @ closing_wip(queues.supply[queue], idle_capacity)
        before: list[int] = []
        for period, most in enumerate(np.cumsum(queues.supply[queue]).tolist()):
            wip = builder.column(queues.wip_price[queue, period], upper=most, integer=False)
            capacity = _weighted_sum([(own[period], queues.rate[tool]) for tool, own in means.items()])
            weights = [1.0, *(-1.0 for _ in before), *capacity.weights]
            least, name = queues.supply[queue, period] - capacity.constant, f"{queues.names[queue]} {period}"
            builder.row([wip, *before, *capacity.columns], weights, lower=least, name=f"wip {name}")
            if most > limit[queue]:
                self._at_most(f"max wip {name}", Linear(0.0, [wip], [1.0]), limit[queue], weight[queue], most)
            before = [wip]

    def _congestion(self, queue: int, means: dict[int, list[Linear]]) -> None:
        """The tools that are down fill steps of rising price, and so the cheapest first."""
        congestion, queues, builder = self.compiled.congestion, self.compiled.queues, self._builder
        if not (tools := int(congestion.tools[queue])):
            return
        builder.offset -= congestion.idle_cost[queue]
        weights = queues.rate / congestion.tool_rate[queue]
        for period, prices in enumerate(congestion.prices[congestion.rows(queue)].T.tolist()):
            up = _weighted_sum([(own[period], weights[tool]) for tool, own in means.items()])
            builder.offset += prices[0] * tools
            builder.charge(up, -prices[0])
            if tools > 1:
                steps = [builder.column(price - prices[0], integer=False) for price in prices[1:]]
                name, least = f"congestion {queues.names[queue]} {period}", tools - 1 - up.constant
                builder.row([*steps, *up.columns], [1.0] * len(steps) + up.weights, lower=least, name=name)

    def _least_share(self, queue: int, lowest: dict[int, list[Linear]]) -> None:
        queues, (least, weight) = self.compiled.queues, self.compiled.min_share
        for period in range(self.compiled.horizon.periods) if least[queue] else ():
            down = _weighted_sum([(own[period], -queues.share[tool]) for tool, own in lowest.items()])
            self._at_most(f"min share {queues.names[queue]} {period}", down, -least[queue], weight[queue], 1.0)

    def _at_most(self, name: str, amount: Linear, limit: float, weight: float, most_excess: float) -> None:
        """A limit, which an elastic domain may exceed at a weight for each unit."""
        excess = [self._builder.column(breach=weight, upper=most_excess, integer=False)] if self.domain.elastic else []
        weights = amount.weights + [-1.0] * len(excess)
        self._builder.row(amount.columns + excess, weights, upper=limit - amount.constant, name=name)


def _weighted_sum(terms: list[tuple[Linear, float]]) -> Linear:
    return Linear(
        sum(amount.constant * factor for amount, factor in terms),
        [column for amount, _ in terms for column in amount.columns],
        [weight * factor for amount, factor in terms for weight in amount.weights],
    )


def crowded_tools(domain: Domain) -> str:
    """What to say if the model lacks some groups, and so is only a part of the problem. Else nothing."""
    tools = zip(domain.compiled.problem.tools, domain.groups, strict=True)
    names = [tool.name for tool, (_, complete) in tools if not complete]
    advice = "so many tasks can start together that not all their joint jobs can be listed. Narrow their windows."
    return f"On {listed(names)}, {advice}" if names else ""
