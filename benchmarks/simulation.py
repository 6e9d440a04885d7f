"""Makes the tables of docs/simulation.md, all from synthetic cases.

    python benchmarks/simulation.py horizon | rolling | speed

The first two use work limits and seeds, so they give the same figures on any machine.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import simpy

from scheduler import Capacity, Problem, generate_case, simulate
from scheduler.model.problem import plant_of
from scheduler.sheets.writer import write_input
from scheduler.study.simulation import Conditions, Simulation
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from scheduler.study.simulation.summary import with_margin

OVERLOAD = 1.35
INTERVAL_DAYS = {"wipe": 10, "lamp": 14, "check": 14, "shield": 28, "liner": 42, "service": 56}
TECHNICIANS = 7
NEXT_TO_NOTHING = 1e-6


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*names: str) -> None:
    row(*names)
    print("|" + "---|" * len(names))


def relative(found: Simulation, *measures: str) -> list[str]:
    return [with_margin(found.difference(name).relative, "percent", signed=True) for name in measures]


def both(found: Simulation, measure: str) -> str:
    return " / ".join(f"{found.estimate(measure, plan).mean:.1f}" for plan in found.plans)


def overloaded(problem: Problem) -> Problem:
    """More wafers than the tools can take, so that every hour of availability becomes output."""
    return problem.replace(arrivals=[replace(row, wafers=row.wafers * OVERLOAD) for row in problem.arrivals])


def horizon(options: argparse.Namespace) -> None:
    header("Case", "Throughput", "WIP", "Cycle time", "Availability", "Late PMs", "PMs started")
    cases = {shape: generate_case(shape) for shape in ("week", "hourly", "dense", "module")}
    for name, problem in (cases | {"week, overloaded": overloaded(cases["week"])}).items():
        found = simulate(problem, work_limit=options.work_limit or 5, workers=options.workers)
        changes = relative(found, "throughput", "wip", "cycle_time_hours", "availability")
        row(name, *changes, both(found, "late_pms"), both(found, "pms"))


def recurring(folder: Path, *, days: int = 7, early_cost: float = 0.0) -> Path:
    """The tools of ``dense`` with a rule for each PM, and the same arrivals every week."""
    case, chance = generate_case("dense"), random.Random(0)
    week = [row for row in case.arrivals if row.time < case.start + timedelta(days=7)]
    problem = case.replace(
        periods=3 * days,
        tasks=(),
        pms=[replace(pm, early_cost=early_cost, late_cost=0) for pm in case.pms],
        resources=[Capacity(resource=case.resources[0].resource, capacity=TECHNICIANS)],
        arrivals=[replace(row, time=row.time + timedelta(days=day)) for day in range(0, days, 7) for row in week],
    )
    every = {pm.name: INTERVAL_DAYS[pm.name.split()[-1]] for pm in case.pms}
    rules = [{"type": pm.type, "pm": pm.name, "every": f"{every[pm.name]} d", "tolerance": "20%"} for pm in case.pms]
    history = [
        {"tool": tool.name, "pm": pm, "last_done": case.start - timedelta(hours=chance.randrange(24 * interval))}
        for tool in case.tools
        for pm, interval in every.items()
    ]
    write_input(folder / "recurring.xlsx", problem, rows={"rules": rules, "history": history})
    return folder / "recurring.xlsx"


def rolling(options: argparse.Namespace) -> None:
    header(
        "Planner", "PMs", "Throughput", "Cycle time", "Availability", "Late PMs", "Gain a week", "First half / second"
    )
    variants = {"early starts free": {"early_cost": NEXT_TO_NOTHING}, "default": {}, "two weeks ahead": {"days": 14}}
    for name, changes in variants.items():
        with tempfile.TemporaryDirectory() as folder:
            source = recurring(Path(folder), **changes)
            found = simulate(source, weeks=options.weeks, work_limit=options.work_limit or 0.2, workers=options.workers)
        gain, half = found.difference("profit"), options.weeks // 2
        weekly = [found.difference("profit", step=week).mean for week in range(options.weeks)]
        row(
            name,
            *relative(found, "pms", "throughput", "cycle_time_hours", "availability"),
            both(found, "late_pms"),
            f"{gain.mean / options.weeks:,.0f} +/- {(gain.high - gain.mean) / options.weeks:,.0f}",
            f"{sum(weekly[:half]) / half:,.0f} / {sum(weekly[half:]) / (options.weeks - half):,.0f}",
        )


def textbook_model(problem: Problem, lot_size: float) -> None:
    """The lots alone, the usual way in SimPy: a process for each, and a resource for each queue."""
    env, chance, flow = simpy.Environment(), random.Random(0), plant_of(problem).flow

    def lot(tools: simpy.Resource, hours: float) -> Iterator[simpy.Event]:
        with tools.request() as turn:
            yield turn
            yield env.timeout(hours)

    def source(queue: int) -> Iterator[simpy.Event]:
        count = int((flow.queue_of == queue).sum())
        tools, hours = simpy.Resource(env, count), lot_size * count * problem.period_hours / flow.full_rate[queue]
        lots_an_hour = flow.supply[queue].sum() / lot_size / problem.horizon.length
        while True:
            yield env.timeout(chance.expovariate(lots_an_hour))
            env.process(lot(tools, float(hours)))

    for queue in range(len(flow.names)):
        env.process(source(queue))
    env.run(until=problem.horizon.length)


def speed(_: argparse.Namespace) -> None:
    header("Case", "Tools", "Lots", "CPU seconds a run", "Lots alone, a process each")
    for shape in ("dense", "area", "fab"):
        problem, lot_size = generate_case(shape), Conditions().lot_size
        plan, marks = rule_of_thumb(problem), []
        simulate(
            problem,
            schedule=plan,
            replications=1,
            workers=1,
            progress=lambda *_, m=marks: m.append(time.process_time()),
        )
        textbook_model(problem, lot_size)
        seconds = (marks[-1] - marks[0]) / 2, time.process_time() - marks[-1]
        lots = plant_of(problem).flow.supply.sum() / lot_size
        row(shape, f"{len(problem.tools):,}", f"{lots:,.0f}", *(f"{value:.2f}" for value in seconds))


if __name__ == "__main__":
    tables = {"horizon": horizon, "rolling": rolling, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--weeks", type=int, default=26)
    parser.add_argument("--work-limit", type=float)
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    tables[arguments.table](arguments)
