"""What the rest of the workbook says about one PM on one tool, and the values of a model that follow from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from policies.model import Model
from scheduler.compiled.congestion import MOST_UTILISATION
from scheduler.constraints import compile_problem
from scheduler.model.items import Task
from scheduler.model.problem import Problem

DISCOUNT_RATE = 0.01 / 24
"""An hour's. Windows go by the long run, and use it only for a tool that cannot keep up."""

_WAITING_IS_MODELLED = ("queue", "discrete-queue")

Value = Callable[[str], Any]
"""A parameter's value so far: the policy's own, the workbook's, or the model's default. None if there is none."""


@dataclass(frozen=True, kw_only=True)
class Setting:
    """Tools with equal settings share a model.

    Attributes
    ----------
    cost, hours
        The PM's cost and downtime.
    tool_value, share
        What an hour of the tool is worth, and the part of it that the PM takes down.
    waiting
        The cost of the WIP that a stop holds up, over the square of its length.
    load
        The share of the tool's time that its arrivals take. None if they are not forecast.
    tools
        How many the rule has.
    """

    cost: float
    hours: float
    tool_value: float
    share: float
    waiting: float
    rate: float
    load: float | None
    wip_cost: float
    lot_size: float
    process_cv: float
    tools: int

    def downtime_cost(self, model: str, hours: float, cv: float = 0.0) -> float:
        """For each hour of a stop with this mean length and coefficient of variation."""
        return self.tool_value * self.share + self.waiting * hours * (1 + cv**2) * (model not in _WAITING_IS_MODELLED)


def setting_of(problem: Problem, tool: int, pm: str, tools: int) -> Setting:
    """Under ``throughput``, downtime loses nothing at a tool with time to spare. Unpriced, it has no cost in money."""
    compiled, own = compile_problem(problem), problem.tools[tool]
    queues, job = compiled.queues, compiled.jobs.single(Task(name=pm, tool=own.name, pm=pm))
    queue, step = queues.queue_of[tool], problem.period_hours
    capacity, share = queues.full_rate[queue] / step, 1 - compiled.uptimes[tool].table[job.state]
    flow = (queues.supply[queue].sum() - queues.opening[queue]) / problem.horizon.length
    load = round(float(flow / capacity), 2) if capacity and own.rate else 0.0
    wip_cost = 0.0 if compiled.throughput else float(queues.wip_price[queue, 0] / step)
    spare = capacity * (1 - min(load, MOST_UTILISATION))
    piling = max(own.rate * share - spare, 0.0) if load else 0.0  # wafers an hour, which the spare capacity works off
    pays = compiled.priced and not (compiled.throughput and 0 < load < MOST_UTILISATION)
    return Setting(
        cost=job.cost,
        hours=job.down_hours,
        tool_value=float(compiled.hourly_value[tool]) * pays,
        share=float(share),
        waiting=piling and float(wip_cost * piling / 2 * (1 + piling / spare)),
        rate=own.rate,
        load=load or None,
        wip_cost=wip_cost,
        lot_size=problem.lot_size,
        process_cv=problem.process_cv,
        tools=tools,
    )


def defaults(model: str, at: Setting, value: Value, given: Callable[[str], bool]) -> dict[str, Callable[[], Any]]:
    """For each parameter that the workbook can give, in order, how to work it out. That gives None if it cannot."""

    def downtime(hours: float, cv: float = 0.0) -> float:
        return value("downtime_cost") if given("downtime_cost") else at.downtime_cost(model, hours, cv)

    def repair_costs() -> tuple[float, ...]:
        *pms, failure = rates = value("repair_rates")
        prices = [*(downtime(1 / rate) for rate in pms), downtime(1 / failure, bool(pms))]
        return tuple(at.cost * rate + price for rate, price in zip(rates, prices, strict=True))

    def long_repair() -> float | None:
        """A slot's value is that of a PM, and a longer stop holds up more wafers in each."""
        slots = value("pm_durations") or (0,)
        hours = slots[: value("machine") * (value("conditions") or len(slots))][-1] * value("slot_time")
        more = hours * (downtime(hours) - priced)
        return value("pm_cost") + more if more > 0 else None

    def periods() -> tuple[float, ...]:
        return (0.0,) * (max(round(at.hours / value("period")), 1) - 1) + (1.0,)

    def jobs(per_hour: float | None, hours: float = 1.0) -> float | None:
        return per_hour * hours / value("wip_per_job") if per_hour else None

    costs, flow = {"pm_cost": lambda: at.cost or None}, at.load and at.load * at.rate
    periodic = {
        "pm_completion": periods,
        "repair_completion": lambda: value("pm_completion"),
        "discount": lambda: math.exp(-DISCOUNT_RATE * value("period")),
    }
    priced = downtime(at.hours)
    by_model: dict[str, dict[str, Callable[[], Any]]] = {
        "age": {
            **costs,
            "pm_time": lambda: at.hours if priced or given("pm_running_cost") else None,
            "repair_time": lambda: value("pm_time") if priced or given("repair_running_cost") else None,
            "pm_running_cost": lambda: downtime(value("pm_time")) or None,
            "repair_running_cost": lambda: downtime(value("repair_time"), 1.0) or None,
        },
        "queue": {
            **costs,
            "wip_per_job": lambda: at.rate * value("service_time") or None if given("service_time") else at.lot_size,
            "service_time": lambda: value("wip_per_job") / at.rate if at.rate else None,
            "service_cv": lambda: None if given("service_time") else at.process_cv,
            "arrival_rate": lambda: jobs(flow),
            "holding_cost": lambda: at.wip_cost * value("wip_per_job"),
            "pm_time": lambda: at.hours,
            "pm_cv": lambda: None if given("pm_time") else 0.0,
            "repair_time": lambda: value("pm_time"),
            "discount_rate": lambda: DISCOUNT_RATE,
        },
        "discrete-queue": {
            **costs,
            **periodic,
            "capacity": lambda: round(jobs(at.rate, value("period")) or 0) or None,
            "arrivals": lambda: round(jobs(flow, value("period")) or 0) or None,
            "holding_cost": lambda: at.wip_cost * value("wip_per_job") * value("period") or None,
        },
        "production": costs | periodic,
        "stock": {
            "demand_rate": lambda: jobs(flow),
            "repair_rates": lambda: (1 / at.hours,),
            "repair_costs": repair_costs,
        },
        "fleet": {
            **costs,
            "machines": lambda: at.tools,
            "pm_time": lambda: at.hours,
            "pm_distribution": lambda: None if given("pm_time") else "constant",
            "output_rate": lambda: flow or at.rate or None,
        },
        "group": {"machines": lambda: at.tools}
        | (
            {"setup_time": lambda: at.hours}
            if value("criterion") == "return"
            else {
                "setup_cost": lambda: at.cost * repaired_together(at, value),
                "repair_cost": lambda: None if given("setup_cost") else 0.0,
                "idle_cost": lambda: at.tool_value * repaired_together(at, value) / value("machines") or None,
            }
        ),
        "degradation": {
            **costs,
            "part_value": lambda: priced * value("slot_time") or None,
            "failure_cost": lambda: None if given("part_value") else long_repair(),
            "load": lambda: at.load and min(at.load, 1.0),
        },
    }
    return by_model.get(model, {})


def repaired_together(at: Setting, value: Value) -> int:
    """The tools of a group's repair: all of the rule's if they are its machines. Or else each has its own group."""
    joint = value("joint")
    return at.tools if (value("machines") == at.tools if joint is None else joint) else 1


def with_downtime(model: Any, name: str, given: float | None, at: Setting, tools: int) -> Model:
    """A model that has no price for downtime pays it with each PM and repair. A fleet has one for its output."""

    def cost(hours: float, cv: float = 0.0) -> float:
        return hours * (at.downtime_cost(name, hours, cv) if given is None else given)

    if name == "fleet":
        output = model.wear().pm_costs[0] - model.pm_cost
        return replace(model, pm_cost=model.pm_cost + max(cost(model.pm_time) - output, 0.0))
    if name == "group" and model.setup_cost is not None:
        return replace(model, setup_cost=model.setup_cost + cost(at.hours) * tools)
    if name in ("queue", "discrete-queue", "production"):
        pm, repair = model.stop_times
        return replace(model, pm_cost=model.pm_cost + cost(pm), failure_cost=model.failure_cost + cost(repair))
    return model
