"""CPU time to turn a fab's rules into tasks, beside the time to check and index the problem that results.

Run it from the project's folder: python benchmarks/windows.py
"""

import random
import time
from datetime import datetime, timedelta

from scheduler import PM, Arrival, Problem, Queue, Tool
from scheduler.constraints import compile_problem
from scheduler.windows.derive import derive_windows
from scheduler.windows.rows import History, PolicyValue, Rule

START = datetime(2027, 1, 4, 6)
TOOLS, TYPES, DAYS = 1043, 105, 14
AGE = {"model": "age", "shape": 2.5, "scale": "3000 h", "pm_cost": 1, "failure_cost": 5}


def fab(chance: random.Random) -> Problem:
    """Synthetic: pooled queues at about 80% load, and three PMs for each type."""
    types = [f"T{number}" for number in range(TYPES)]
    return Problem(
        start=START,
        period_hours=8,
        periods=3 * DAYS,
        tools=[Tool(name=f"M{n}", type=types[n % TYPES], queue=types[n % TYPES], rate=20) for n in range(TOOLS)],
        pms=[PM(type=name, name=pm, duration_hours=6) for name in types for pm in ("clean", "monthly", "quarterly")],
        queues=[Queue(name=name, wip=chance.randrange(2000)) for name in types],
        arrivals=[
            Arrival(queue=name, time=START + timedelta(days=day), wafers=chance.randrange(2600, 5000))
            for name in types
            for day in range(DAYS)
        ],
    )


def measure(label: str, largest: dict, policies: list[PolicyValue]) -> None:
    chance = random.Random(0)
    problem = fab(chance)
    days = {"clean": 6, "monthly": 33, "quarterly": 95}
    by_pm = {
        "clean": {"every": "2000 wafers", "tolerance": "10%"},
        "monthly": {"every": "1 month", "tolerance": "3 d"},
        "quarterly": {**largest, "replaces": ("monthly",)},
    }
    rules = [Rule(type=pm.type, pm=pm.name, **by_pm[pm.name]) for pm in problem.pms]
    ages = [(tool.name, pm, chance.uniform(0, longest)) for tool in problem.tools for pm, longest in days.items()]
    history = [History(tool=t, pm=pm, last_done=START - timedelta(days=age), wafers=380 * age) for t, pm, age in ages]
    began = time.process_time()
    found = derive_windows(problem, rules=rules, history=history, policies=policies)
    derived = time.process_time()
    compile_problem(found.problem.replace())
    baseline = time.process_time() - derived
    print(f"| {label} | {len(history):,} | {len(found.derived):,} | {derived - began:.2f} | {baseline:.2f} |")


if __name__ == "__main__":
    print("| Rules | Tool-rule pairs | Tasks | Deriving (s) | Checking and indexing the result (s) |")
    print("|---|---|---|---|---|")
    measure("calendar and wafers", {"every": "3 months", "tolerance": "1 week"}, [])
    values = [PolicyValue(policy="P", parameter=name, value=value) for name, value in AGE.items()]
    measure("a third by an age policy, with loading scipy", {"policy": "P"}, values)
