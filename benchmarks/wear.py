"""Makes the tables of what policies gain, from rolling years of synthetic tools that wear.

    python benchmarks/wear.py intervals | system | risk

All use work limits and seeds, so they give the same figures on any machine.
"""

import argparse
import math
import random
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np

from policies import fit_drift
from scheduler import InputWarning, simulate
from scheduler.sheets.declarations.rules import rules_from
from scheduler.sheets.reader import load
from scheduler.study.simulation.findings import NAMES, Sample, difference, estimate
from scheduler.study.simulation.logbook import RuleSheets
from scheduler.study.simulation.replications import replicate, rolled
from scheduler.study.simulation.rolling import WEEK, RollingHorizon
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from scheduler.study.simulation.summary import with_margin

START, DAY = datetime(2027, 1, 4), timedelta(days=1)
RATE, LOAD, VALUE = 20, 0.7, 100
FACTORS = (0.5, 0.7, 0.85, 1.0, 1.15, 1.3, 1.6, 2.0)
OWN, MAKE_TO_STOCK = "own", ("stock", "production")


@dataclass(frozen=True)
class Case:
    """A PM with its policy, about how often that has it done, and what the history observes."""

    hours: float
    cost: float
    interval: float
    policy: Mapping[str, Any] = field(default_factory=dict)
    observed: Mapping[str, int] = field(default_factory=dict)


LIFE = {"shape": 3, "failure_cost": 12000}
STOCK = {"model": "stock", "demand_rate": "8/d", "production_rates": "12,12,9,6,0 /d", "wear_rates": "0.15/d"}
STOCK |= {"repair_rates": "3,3,3,3,0.5 /d", "holding_cost": "20/d", "lost_sale_cost": 400}
GROUP = {"model": "group", "mean_life": "3000 h", "setup_cost": 3000, "repair_cost": 300, "idle_cost": "12/h"}
SLOTS = {"model": "degradation", "failure_probabilities": "0.01,0.05,0.12,0.25", "wear_probability": 0.005}
SLOTS |= {"pm_durations": "8,10,14,40", "slot_time": "1 h"}
PERIODS = {**LIFE, "period": "8 h", "scale": "700 h", "repair_completion": "0,0,1", "wip_per_job": 16}
CASES = {
    "age": Case(8, 1500, 400, {"model": "age", **LIFE, "scale": "800 h", "repair_time": "24 h"}),
    "age, in wafers": Case(8, 1500, 400, {"model": "age", **LIFE, "scale": "11000 wafers", "repair_time": "24 h"}),
    "queue": Case(8, 1500, 400, {"model": "queue", **LIFE, "scale": "550 h", "repair_time": "24 h", "repair_cv": 0.3}),
    "discrete-queue": Case(8, 1500, 400, {"model": "discrete-queue", **PERIODS}),
    "production": Case(
        8, 1500, 400, {"model": "production", **PERIODS, "capacity": 2, "holding_cost": 20, "backlog_cost": 200}
    ),
    "stock": Case(8, 1500, 400, STOCK),
    "stock, condition read": Case(8, 1500, 400, STOCK, {"condition": 1}),
    "fleet": Case(8, 1500, 300, {"model": "fleet", "decay_rate": "0.0003/h", "revenue": 12, "unit_cost": 5}),
    "group": Case(8, 1500, 400, {**GROUP, "machines": 10}),
    "group, count read": Case(8, 1500, 400, {**GROUP, "machines": 10}, {"machines_down": 0}),
    "group, joint repair": Case(8, 300, 600, {**GROUP, "idle_cost": "40/h"}),
    "degradation": Case(8, 1500, 600, SLOTS),
    "degradation, condition read": Case(8, 1500, 600, SLOTS, {"condition": 1}),
    "signal": Case(8, 1500, 400),
}
SCATTERS = {"All noise": (0.0, 2.0), "Mixed": (0.7, 1.5), "Nearly all walk": (1.5, 0.3)}


def workbook(
    cases: Mapping[str, Case], tools: int, *, period_hours: int = 8, days: int = 14, wave: float = 0.0
) -> dict[str, Any]:
    """A type of tool for each case. Each tool has a queue or a stock of its own, and is part way to its next PM.

    Its wafers come in a weekly wave, which is this share of their mean high.
    """
    chance = random.Random(0)
    book: dict[str, Any] = {
        "settings": {"start": START, "period_hours": period_hours, "periods": 24 * days // period_hours}
    }

    def add(sheet: str, **row: Any) -> None:
        book.setdefault(sheet, []).append(row)

    for kind, case in cases.items():
        add("pms", type=kind, pm="PM", duration_hours=case.hours, cost=case.cost, crew=1)
        add(
            "rules",
            type=kind,
            pm="PM",
            every=f"{case.interval} h",
            tolerance="10%",
            policy=kind if case.policy else None,
        )
        for name, value in {**case.policy, "tolerance": "5%"}.items() if case.policy else ():
            add("policies", policy=kind, parameter=name, value=value)
        if not case.policy:
            add("signals", type=kind, pm="PM", signal="adders", limit=50, max_delay="2 weeks", failure_cost=10000)
        for tool in (f"{kind} {number}" for number in range(tools)):
            add("tools", tool=tool, type=kind, rate=RATE, availability_value=VALUE)
            if case.policy.get("model") not in MAKE_TO_STOCK:
                add("queues", queue=tool, wip=25, wip_cost=0.2)
                for day in range(days):
                    wafers = 24 * RATE * LOAD * (1 + wave * math.sin(2 * math.pi * (day + len(book["tools"])) / 7))
                    add("arrivals", queue=tool, time=START + day * DAY, to=START + (day + 1) * DAY, wafers=wafers)
            age, rise = round(case.interval * chance.uniform(0.3, 0.7)), chance.uniform(0.045, 0.1)
            add("history", tool=tool, pm="PM", last_done=START - timedelta(hours=age + 0.5), **case.observed)
            for hour in range(12, age, 12) if not case.policy else ():
                value = chance.gauss(10 + rise * hour, 1.5)
                add("readings", tool=tool, signal="adders", time=START + timedelta(hours=hour - age), value=value)
    add("resources", resource="crew", capacity=tools * len(cases))
    return book


def compared(
    book: Mapping[str, Any], factors: Sequence[float], weeks: int, count: int, workers: int | None = None
) -> tuple[float, dict[str, list[float]]]:
    """The usual interval, and each tool's cost in each replication: under `OWN` windows, and at multiples of it.

    Every PM is planned for its due date, so only the windows differ.
    """
    loaded = load(book)
    sheets = RuleSheets(**rules_from(loaded.rows))
    wearing = sheets.windows(loaded.typed).wearing()
    interval = round(wearing[0].interval)
    rolling = RollingHorizon(problem=loaded.typed, rule_sheets=sheets, weeks=weeks, wearing=wearing)
    horizons = {OWN: rolling}
    for factor in factors:
        rules = [replace(rule, every=f"{round(factor * interval)} h") for rule in sheets.rules]
        fixed = replace(sheets, rules=rules, policies=()).by_calendar()
        horizons[str(factor)] = replace(rolling, rule_sheets=fixed)
    runners = {name: partial(rolled, own, rule_of_thumb, loaded.conditions) for name, own in horizons.items()}
    samples = replicate(runners, count, 0, workers=workers)
    return interval, {name: [cost for own in found for cost in _costs(own, weeks)] for name, found in samples.items()}


def _costs(sample: Sample, weeks: int) -> list[float]:
    """By tool, what one that never stops, wears or keeps a wafer waiting would earn more."""
    return (VALUE * WEEK * weeks - sample.by_tool[NAMES.index("profit")]).tolist()


def intervals(arguments: argparse.Namespace) -> None:
    print("| Model | Interval | Cost a tool and week | 30% shorter | 30% longer | Best fixed | At |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for name in arguments.cases or CASES:
        book = workbook({name: CASES[name]}, 6, days=7)
        interval, costs = compared(book, FACTORS, arguments.weeks, arguments.replications)
        own = costs.pop(OWN)
        best = min(costs, key=lambda factor: sum(costs[factor]))
        more = [with_margin(difference(costs[f], own).relative, "percent", signed=True) for f in ("0.7", "1.3", best)]
        weekly = with_margin(estimate([cost / arguments.weeks for cost in own]), "money")
        print(f"| {name} | {interval} h | {weekly} | {' | '.join(more)} | {best} |", flush=True)


def system(arguments: argparse.Namespace) -> None:
    """One bay with three tools of each kind, waves of wafers, and two technicians for 16 hours a day."""
    kinds = ("age", "age, in wafers", "queue", "fleet", "group", "degradation, condition read", "signal")
    book = workbook({name: replace(CASES[name], interval=arguments.calendar) for name in kinds}, 3, wave=0.4)
    book["resources"] = [{"resource": "crew", "capacity": 2}]
    book["shifts"] = [{"resource": "crew", "from": "00:00", "to": "16:00"}]
    found = simulate(book, weeks=arguments.weeks, replications=arguments.replications, work_limit=arguments.work_limit)
    ideal, measures = VALUE * len(found.tools) * WEEK * arguments.weeks, ("pms", "failures", "wip", "late_pms")
    costs = {plan: [ideal - profit for profit in found.values("profit", plan)] for plan in found.plans}
    print("| Plan | Cost | Against the calendar | PMs | Failures | Mean WIP | Late PMs |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for plan in found.plans[::-1]:
        change = with_margin(difference(costs[plan], costs["calendar"]).relative, "percent", signed=True)
        figures = " | ".join(with_margin(found.estimate(name, plan), "number") for name in measures)
        print(f"| {plan} | {with_margin(estimate(costs[plan]), 'money')} | {change} | {figures} |")
    gain = difference(costs["optimised"], costs["rule_of_thumb"]).relative
    print(f"\nOptimised against due dates: {with_margin(gain, 'percent', signed=True)}")


def real_risk(walk: float, noise: float, stated: float, count: int) -> float:
    """The share of series with 15 readings that pass a limit by the time at which their fit states this risk."""
    chance, passed = np.random.default_rng(0), 0
    for _ in range(count):
        path = np.cumsum(chance.normal(0.1, walk * 0.1**0.5, 3000))
        fit = fit_drift(np.arange(15), path[:150:10] + chance.normal(0, noise, 15))
        passed += path[140 : 141 + int(10 * min(fit.time_to(35, stated, within=250), 250))].max() >= 35
    return passed / count


def risk(_: argparse.Namespace) -> None:
    print("| The scatter is | At a stated risk of 5% | At 20% |\n|---|--:|--:|")
    for name, scatter in SCATTERS.items():
        print(f"| {name} | {' | '.join(f'{real_risk(*scatter, stated, 700):.0%}' for stated in (0.05, 0.2))} |")


if __name__ == "__main__":
    tables = {"intervals": intervals, "system": system, "risk": risk}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("cases", nargs="*", help="for intervals: only these")
    parser.add_argument("--weeks", type=int, default=52)
    parser.add_argument("--replications", type=int, default=10)
    parser.add_argument("--work-limit", type=float, default=0.2)
    parser.add_argument("--calendar", type=int, default=336, help="for system: the hours between PMs on the calendar")
    warnings.simplefilter("ignore", InputWarning)
    given = parser.parse_args()
    tables[given.table](given)
