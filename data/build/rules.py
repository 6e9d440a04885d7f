"""Builds data/rules.xlsx: a synthetic module with no tasks sheet, whose PMs all follow from rules and policies.

Run it from the project's folder: python data/build/rules.py [OUT.xlsx]
"""

import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

from scheduler import PM, Arrival, Capacity, Configuration, Consolidation, Problem, Queue, Tool
from scheduler.sheets.writer import write_input

START = datetime(2027, 1, 4, 6)
DAYS = 21
ETCHERS, COATERS = ["ET01", "ET02", "ET03"], ["PVD01", "PVD02"]

RULES = [
    {"type": "Etch", "pm": "Monthly", "every": "1 month", "tolerance": "3 d"},
    {"type": "Etch", "pm": "Quarterly", "every": "3 months", "tolerance": "1 week", "replaces": ["Monthly"]},
    {"type": "Etch", "pm": "Ch1 clean", "every": "4000 wafers", "tolerance": "10%"},
    {"type": "Etch", "pm": "Ch2 clean", "every": "2 weeks or 4000 wafers", "tolerance": "10%"},
    {"type": "Etch", "pm": "Pump", "every": "60 d", "policy": "Pump life"},
    {"type": "PVD", "pm": "Leak check", "every": "2 weeks", "tolerance": "1 d", "counted_from": "schedule"},
    {"type": "PVD", "pm": "Target", "every": "600 process hours", "tolerance": "10%"},
    {"type": "PVD", "pm": "Shield", "policy": "Shield wear"},
]

POLICIES = {
    "Pump life": {
        "model": "age",
        "pm_cost": 1500,
        "failure_cost": 9000,
        "pm_time": "6 h",
        "repair_time": "1 d",
        "pm_running_cost": "400/h",
        "repair_running_cost": "400/h",
        "tolerance": "2%",
    },
    "Shield wear": {
        "model": "queue",
        "wip_per_job": 100,
        "arrival_rate": "3.5/d",
        "service_time": "5 h",
        "service_cv": 0.25,
        "pm_time": "6 h",
        "pm_cv": 0.25,
        "repair_time": "20 h",
        "repair_cv": 0.5,
        "holding_cost": "100/h",
        "pm_cost": 1200,
        "failure_cost": 20000,
        "discount_rate": "0.05/d",
        "shape": 3,
        "scale": "500 h",
        "jobs_per_age": 2,
        "tolerance": "2%",
    },
}

DAYS_SINCE = {
    "Monthly": (24, 9, 32),
    "Quarterly": (86, 40, 68),
    "Ch1 clean": (8, 3, 6),
    "Ch2 clean": (8, 5, 1),
    "Pump": (30, 12, 22),
    "Leak check": (10, 4),
    "Target": (27, 14),
    "Shield": (14, 4),
}


def module(chance: random.Random) -> Problem:
    """Three two-chamber etchers that share a queue, and two coaters with a queue each."""
    work = [
        ("Etch", "Monthly", (), 6, 600, 1),
        ("Etch", "Quarterly", (), 14, 3000, 2),
        ("Etch", "Ch1 clean", ("Ch1",), 8, 900, 1),
        ("Etch", "Ch2 clean", ("Ch2",), 8, 900, 1),
        ("Etch", "Pump", (), 6, 1500, 1),
        ("PVD", "Leak check", (), 2, 100, 1),
        ("PVD", "Target", (), 12, 6000, 2),
        ("PVD", "Shield", (), 6, 1200, 1),
    ]
    states = {(1, 1): 1.0, (0, 1): 0.55, (1, 0): 0.55, (0, 0): 0.0}
    return Problem(
        start=START,
        period_hours=12,
        periods=2 * DAYS,
        overlap=False,
        tools=[
            *(Tool(name=name, type="Etch", queue="Etch", rate=20, availability_value=400) for name in ETCHERS),
            *(Tool(name=name, type="PVD", rate=20, availability_value=500) for name in COATERS),
        ],
        configurations=[
            Configuration(type="Etch", chambers={"Ch1": one, "Ch2": two}, availability=share)
            for (one, two), share in states.items()
        ],
        pms=[
            PM(
                type=kind,
                name=name,
                chambers=chambers,
                duration_hours=hours,
                cost=cost,
                early_cost=cost / 10,
                late_cost=cost / 5,
                resources={"technicians": crew},
            )
            for kind, name, chambers, hours, cost, crew in work
        ],
        consolidations=[
            Consolidation(
                type="PVD", pms=("Target", "Shield"), duration_hours=14, cost=6600, resources={"technicians": 2}
            )
        ],
        resources=[Capacity(resource="technicians", capacity=3)],
        queues=[Queue(name=name, wip=wip, wip_cost=1) for name, wip in [("Etch", 300), ("PVD01", 100), ("PVD02", 400)]],
        arrivals=[
            Arrival(queue=queue, time=START + timedelta(days=day), wafers=25 * round(chance.gauss(lots, lots / 6)))
            for queue, lots in [("Etch", 44), ("PVD01", 14), ("PVD02", 14)]
            for day in range(DAYS)
        ],
    )


def history(chance: random.Random) -> list[dict]:
    """Every PM is up to date, but for ET03's monthly one, which is close to the end of its rule's window."""
    rows = []
    for rule in RULES:
        for tool, days in zip(ETCHERS if rule["type"] == "Etch" else COATERS, DAYS_SINCE[rule["pm"]], strict=True):
            row = {"tool": tool, "pm": rule["pm"], "last_done": START.date() - timedelta(days=days)}
            if "wafers" in rule.get("every", ""):
                row["wafers"] = 25 * round(days * chance.uniform(13, 16))
            if "process hours" in rule.get("every", ""):
                row["process_hours"] = round(days * chance.uniform(16, 19))
            rows.append(row)
    return rows


def pump_lives(chance: random.Random) -> list[dict]:
    """Weibull lives of shape 2.5 and scale 1,500 h, cut short by today's PM. Each tool's first was entered late."""
    rows = []
    for tool in ETCHERS:
        for number in range(20):
            entry, age = (0 if number else 300), 0
            while age <= entry:
                age = round(chance.weibullvariate(1500, 2.5))
            life = {"age_hours": min(age, 1440), "failed": age < 1440, "entry_hours": entry}
            rows.append({"policy": "Pump life", "tool": tool, **life})
    return rows


def particles(chance: random.Random) -> list[dict]:
    """Read each day since the monthly PM. ET02 gathers them fast, and ET03 hardly at all."""
    return [
        {"tool": tool, "signal": "Particles", "time": START - timedelta(days=days - day), "value": round(value)}
        for tool, days, rise in zip(ETCHERS, DAYS_SINCE["Monthly"], (0.9, 2.2, 0.3), strict=True)
        for day in range(1, days + 1)
        for value in [chance.gauss(8 + rise * day, 1)]
    ]


def build(path: Path) -> None:
    chance = random.Random(1)
    values = [
        {"policy": name, "parameter": parameter, "value": value}
        for name, given in POLICIES.items()
        for parameter, value in given.items()
    ]
    rows = {"rules": RULES, "history": history(chance), "policies": values, "failures": pump_lives(chance)}
    limits = {"upper_limit": 45, "max_delay_hours": 168, "failure_cost": 8000}
    rows |= {
        "signals": [{"type": "Etch", "pm": "Monthly", "signal": "Particles", **limits}],
        "readings": particles(chance),
    }
    write_input(path, module(chance), rows=rows)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "rules.xlsx")
