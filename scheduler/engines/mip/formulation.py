"""Yao's MIP1 and MIP2, with one method for each rule."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import product

import numpy as np

from scheduler.engines.domain import Domain
from scheduler.engines.mip.availability import Availability
from scheduler.engines.mip.program import Builder, Linear
from scheduler.model import breach
from scheduler.model.flow import closing_wip
from scheduler.model.jobs import Kind
from scheduler.model.plant import Plant
from scheduler.model.score import PlacedJob
from scheduler.model.staffing import Interval

CrewCost = Callable[[int, float], float]
"""The money that an amount of a resource slot costs."""


class Formulation:
    """A binary column for each job at each start, tied to the task vectors of every period that it touches.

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
        self, plant: Plant, domain: Domain, printed: bool, queue: int | None = None, crew_cost: CrewCost | None = None
    ) -> None:
        """The model of one ``queue`` has only its tools, and pays a ``crew_cost`` for what it takes of each slot."""
        self.plant, self.domain, self._builder = plant, domain, Builder()
        self.choices: dict[int, tuple[tuple[int, ...], int]] = {}
        self._users: dict[int, list[tuple[int, float]]] = defaultdict(list)
        queues = range(len(plant.flow.names)) if queue is None else [queue]
        tools = np.flatnonzero(np.isin(plant.flow.queue_of, queues)).tolist()
        self._columns_of: dict[int, list[int]] = {task: [] for tool in tools for task in plant.tasks_on[tool]}
        chances = self._one_opportunity_per_group()
        levels = {tool: self._tool(tool, chances[tool], printed) for tool in tools}
        self._each_task_once()
        self._resources(crew_cost)
        self._links()
        for number in queues:
            served = {tool: levels[tool] for tool in np.flatnonzero(plant.flow.queue_of == number).tolist()}
            self._wip(number, {tool: [mean for mean, _ in own] for tool, own in served.items()})
            self._least_share(number, {tool: [lowest for _, lowest in own] for tool, own in served.items()})
        running = [job for job in plant.running if job.tool in levels]
        self._builder.offset += sum(plant.carry_over(job.tool, job.kind, job.footprint.end) for job in running)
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
        wanted: set[tuple[tuple[int, ...], int]] = set()
        for task in self._columns_of:
            if periods[task] < self.plant.horizon.periods:
                together[self.plant.tool_of[task], periods[task]].append(task)
            else:
                wanted.add(((task,), periods[task]))
        wanted |= {(own, period) for (_, period), tasks in together.items() for _, own in self.plant.jobs_of(tasks)}
        values = {column: float(choice in wanted) for column, choice in self.choices.items()}
        return values if sum(values.values()) == len(wanted) else None

    def _one_opportunity_per_group(self) -> dict[int, dict[int, Interval]]:
        chances: dict[int, dict[int, Interval]] = defaultdict(dict)
        for group in self.plant.groups:
            columns = [self._builder.column() for _ in group]
            self._builder.balance(columns, [], upper=1)
            for column, option in zip(columns, group, strict=True):
                chances[option.tool][column] = option.span
        return chances

    def _tool(self, tool: int, chances: dict[int, Interval], printed: bool) -> list[tuple[Linear, Linear]]:
        plant = self.plant
        able: dict[int, list[int]] = defaultdict(list)
        for task in plant.tasks_on[tool]:
            for period in self.domain.starts[task]:
                able[period].append(task)
        for task in able.pop(plant.horizon.periods, []):
            self._choice((task,), plant.horizon.periods, 0.0, 0.0)
        touching: dict[int, list[tuple[int, PlacedJob]]] = defaultdict(list)
        for period, tasks in sorted(able.items()):
            for column, job in self._jobs(tool, period, tasks):
                for touched in plant.horizon.touched(job.footprint.begin, job.footprint.end):
                    touching[touched].append((column, job))
        availability = Availability(self._builder, plant, tool, chances, printed)
        levels = [availability.in_period(period, touching[period]) for period in range(plant.horizon.periods)]
        self._builder.offset += plant.period_value[tool] * plant.idle_availability[tool].sum()
        for mean, _ in levels:
            self._builder.charge(mean, -float(plant.period_value[tool]))
        return levels

    def _jobs(self, tool: int, period: int, tasks: list[int]) -> Iterator[tuple[int, PlacedJob]]:
        """The jobs that can start in a period. The tasks of a consolidation cannot all go to lower-ranking ones."""
        plant = self.plant
        joined = list(self._consolidations(tool, tasks))
        ranked: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for rank, (kind, own) in enumerate([*joined, *((plant.kinds[task], (task,)) for task in tasks)]):
            if self.domain.allows(plant, tool, kind, period):
                footprint = plant.footprint(kind, period)
                blackout = breach.BLACKOUT * bool(plant.blackouts_hit(tool, footprint))
                column = self._choice(own, period, plant.job_cost(tool, kind, footprint.end), blackout)
                for slot, amount in footprint.usage.items():
                    self._users[slot].append((column, amount))
                for task in own:
                    ranked[task].append((rank, column))
                yield column, PlacedJob(tool, period, own, kind, footprint)
        for rank, (_, own) in enumerate(joined):
            lower = [column for task in own for other, column in ranked[task] if other > rank]
            self._builder.balance(lower, [], upper=len(own) - 1)

    def _consolidations(self, tool: int, tasks: list[int]) -> Iterator[tuple[Kind, tuple[int, ...]]]:
        """Every way for some of the tasks to make up a row, in the order in which the evaluator would match them."""
        for row in self.plant.joinable[tool] if len(tasks) > 1 else ():
            ways = product(*([task for task in tasks if self.plant.tasks[task].pm == pm] for pm in row.pms))
            for own in dict.fromkeys(tuple(sorted(way)) for way in ways if len(set(way)) == len(way)):
                yield row, own

    def _choice(self, tasks: tuple[int, ...], period: int, cost: float, weight: float) -> int:
        cost += sum(self.plant.start_cost(task, period) for task in tasks)
        weight += sum(self.plant.starts[task].breach(period) for task in tasks)
        column = self._builder.column(cost, breach=weight)
        self.choices[column] = (tasks, period)
        for task in tasks:
            self._columns_of[task].append(column)
        return column

    def _each_task_once(self) -> None:
        for columns in self._columns_of.values():
            self._builder.balance(columns, [], lower=1, upper=1)

    def _resources(self, crew_cost: CrewCost | None) -> None:
        for slot, users in self._users.items():
            load = Linear(0.0, [column for column, _ in users], [amount for _, amount in users])
            if (most := sum(load.weights)) > self.domain.room[slot]:
                self._at_most(load, self.domain.room[slot], breach.RESOURCE, most)
            if crew_cost:
                self._builder.charge(load._replace(weights=[crew_cost(slot, amount) for amount in load.weights]), 1.0)

    def _links(self) -> None:
        deferred = self.plant.horizon.periods
        for before, after, gap in (link for link in self.plant.links if link[0] in self._columns_of):
            columns = self._columns_of[before] + self._columns_of[after]
            first, second = ([self.choices[column][1] for column in self._columns_of[task]] for task in (before, after))
            order = [*(period + (period < deferred) for period in first), *(-period for period in second)]
            self._at_most(Linear(0.0, columns, list(map(float, order))), 0, breach.LINK, deferred)
            distance = [*(-period for period in first), *second]
            self._at_most(Linear(0.0, columns, list(map(float, distance))), gap, breach.LINK, deferred)

    def _wip(self, queue: int, means: dict[int, list[Linear]]) -> None:
        """WIP is at least what was there and came, less the capacity. Nothing gains from more, so it is just that."""
        flow, builder = self.plant.flow, self._builder
        if not (flow.wip_price[queue].any() or math.isfinite(flow.wip_limit[queue])) or not flow.supply[queue].any():
            return
        idle_capacity = flow.rate[list(means)] @ self.plant.idle_availability[list(means)]
        builder.offset -= flow.wip_price[queue] @ closing_wip(flow.supply[queue], idle_capacity)
        before: list[int] = []
        for period, most in enumerate(np.cumsum(flow.supply[queue]).tolist()):
            wip = builder.column(flow.wip_price[queue, period], upper=most, integer=False)
            capacity = _weighted_sum([(own[period], flow.rate[tool]) for tool, own in means.items()])
            weights = [1.0, *(-1.0 for _ in before), *capacity.weights]
            builder.row(
                [wip, *before, *capacity.columns], weights, lower=flow.supply[queue, period] - capacity.constant
            )
            if most > flow.wip_limit[queue]:
                weight = breach.wip_weight(flow.full_rate)[queue]
                self._at_most(Linear(0.0, [wip], [1.0]), flow.wip_limit[queue], weight, most)
            before = [wip]

    def _least_share(self, queue: int, lowest: dict[int, list[Linear]]) -> None:
        flow = self.plant.flow
        for period in range(self.plant.horizon.periods) if flow.min_share[queue] else ():
            down = _weighted_sum([(own[period], -flow.share[tool]) for tool, own in lowest.items()])
            self._at_most(down, -flow.min_share[queue], breach.SHARE, 1.0)

    def _at_most(self, amount: Linear, limit: float, weight: float, most_excess: float) -> None:
        """A limit, which an elastic domain may exceed at a weight for each unit."""
        excess = [self._builder.column(breach=weight, upper=most_excess, integer=False)] if self.domain.elastic else []
        self._builder.row(amount.columns + excess, amount.weights + [-1.0] * len(excess), upper=limit - amount.constant)


def _weighted_sum(terms: list[tuple[Linear, float]]) -> Linear:
    return Linear(
        sum(amount.constant * factor for amount, factor in terms),
        [column for amount, _ in terms for column in amount.columns],
        [weight * factor for amount, factor in terms for weight in amount.weights],
    )
