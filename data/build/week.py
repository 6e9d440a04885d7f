"""Builds data/week.xlsx: a synthetic week of 11 cluster tools.

The configuration matrix is Table 5.1 of Xiaodong Yao, "Optimal Preventive Maintenance Policies for Unreliable Queueing
and Production Systems" (University of Maryland, 2003). His tasks were never published, so all else is made up.

Run: python data/build/week.py
"""

import dataclasses
import random
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

from scheduler.model import PM, Arrival, Capacity, Configuration, Consolidation, Problem, Queue, Task, Tool, end_of_day
from scheduler.sheets.writer import write_input

START = datetime(2027, 3, 1, 6)
DAY = timedelta(days=1)
TYPE, CREW = "Metal cluster", "technicians"
ON_DUTY = (6, 6, 6, 6, 6, 4, 4)

MATRIX = {
    "11111": 1.0,
    "01111": 0.6,
    "10111": 0.6,
    "00XXX": 0.0,
    "11101": 0.8,
    "11110": 0.8,
    "XXX00": 0.0,
    "10110": 0.6,
    "10101": 0.6,
    "01110": 0.6,
    "01101": 0.6,
    "XX0XX": 0.0,
}

# name: chamber, hours, cost, technicians
PMS = {
    "Ch1 wet clean": ("Ch1", 7, 750, 1),
    "Ch2 wet clean": ("Ch2", 7, 750, 1),
    "Ch1 shield change": ("Ch1", 18, 3600, 2),
    "Ch2 shield change": ("Ch2", 18, 3600, 2),
    "Ch3 lamp change": ("Ch3", 5, 1100, 1),
    "Ch4 wet clean": ("Ch4", 6, 600, 1),
    "Ch5 wet clean": ("Ch5", 6, 600, 1),
    "Ch4 target change": ("Ch4", 30, 7000, 2),
    "Ch5 target change": ("Ch5", 30, 7000, 2),
    "Robot teach": (None, 3, 250, 1),
    "Pump service": (None, 10, 1500, 1),
}

# PMs: hours, cost, technicians
JOINT = {
    ("Ch1 wet clean", "Ch1 shield change"): (20, 3900, 2),
    ("Ch2 wet clean", "Ch2 shield change"): (20, 3900, 2),
    ("Ch4 wet clean", "Ch4 target change"): (31, 7200, 2),
    ("Ch5 wet clean", "Ch5 target change"): (31, 7200, 2),
    ("Robot teach", "Pump service"): (10, 1650, 1),
}


def build(seed: int = 3) -> Problem:
    draw = random.Random(seed)
    tools = [f"PVD-{number:02}" for number in range(1, 12)]
    return Problem(
        start=START,
        period_hours=24,
        periods=7,
        overlap=False,
        tools=[Tool(name=name, type=TYPE, rate=18, availability_value=350) for name in tools],
        configurations=[
            Configuration(
                type=TYPE,
                chambers={f"Ch{n}": None if mark == "X" else int(mark) for n, mark in enumerate(state, start=1)},
                availability=share,
            )
            for state, share in MATRIX.items()
        ],
        pms=[pm(name, *details) for name, details in PMS.items()],
        consolidations=[
            Consolidation(type=TYPE, pms=pms, duration_hours=hours, cost=cost, resources={CREW: crew})
            for pms, (hours, cost, crew) in JOINT.items()
        ],
        tasks=planned_by_hand(tasks(tools, draw)),
        resources=[
            Capacity(resource=CREW, capacity=ON_DUTY[0]),
            Capacity(resource=CREW, capacity=ON_DUTY[-1], start=START + 5 * DAY, end=START + 7 * DAY),
        ],
        queues=[Queue(name=name, wip=25 * draw.randint(1, 5), wip_cost=1, wafer_value=55) for name in tools],
        arrivals=[
            Arrival(queue=name, time=START + day * DAY, wafers=25 * draw.randint(9, 19))
            for name in tools
            for day in range(7)
        ],
    )


def pm(name: str, chamber: str | None, hours: int, cost: int, crew: int) -> PM:
    return PM(
        type=TYPE,
        name=name,
        chambers=(chamber,) if chamber else (),
        duration_hours=hours,
        cost=cost,
        early_cost=cost // 50,
        late_cost=cost // 25,
        resources={CREW: crew},
    )


def tasks(tools: list[str], draw: random.Random) -> list[Task]:
    """Two or three PMs for each tool. On some tools, two of them can be joined."""
    found: list[Task] = []
    for tool in tools:
        names = list(draw.choice(list(JOINT))) if draw.random() < 0.4 else draw.sample(list(PMS), 2)
        names += draw.sample([name for name in PMS if name not in names], draw.random() < 0.25)
        for name in names:
            due, slack = START + draw.randint(0, 6) * DAY, draw.randint(1, 2) * DAY
            window = {"earliest": max(START, due - slack), "due": due, "latest": end_of_day(due + slack)}
            found.append(Task(name=f"WO-{4101 + len(found)}", tool=tool, pm=name, **window))
    return found


def planned_by_hand(open_tasks: list[Task]) -> list[Task]:
    """A planner's rule of thumb: the tightest first, each on its due date or the nearest day with a crew free."""
    busy: Counter[int] = Counter()
    planned = {}
    for task in sorted(open_tasks, key=lambda task: task.latest):
        _, hours, _, crew = PMS[task.pm]
        first, due, last = ((when - START).days for when in (task.earliest, task.due, task.latest))
        for day in sorted(range(first, last + 1), key=lambda day: abs(day - due)):
            days = range(day, min(day + 1 + hours // 24, 7))
            if all(busy[other] + crew <= ON_DUTY[other] for other in days):
                busy.update(dict.fromkeys(days, crew))
                planned[task.name] = START + day * DAY
                break
    return [dataclasses.replace(task, planned=planned[task.name]) for task in open_tasks]


if __name__ == "__main__":
    write_input(Path(__file__).resolve().parents[1] / "week.xlsx", build())
