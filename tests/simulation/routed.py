"""A synthetic fab with routes: ovens with batches, steppers that lots go back to, etchers with setups, a gauge."""

from datetime import datetime, timedelta

from scheduler import PM, Capacity, Lot, Problem, Queue, Release, Step, Task, Tool

START = datetime(2027, 1, 4)
TOOLS = {"Oven": 2, "Litho": 3, "Etch": 4, "Gauge": 1}


def at(hours):
    return START + timedelta(hours=hours)


def route(product):
    steps = [
        {"queue": "Oven", "hours": 3, "batch_size": 75, "min_batch": 50, "recipe": "oxide"},
        {"queue": "Litho", "hours": 0.3, "wafer_hours": 0.04, "transfer_hours": 0.1},
        {"queue": "Etch", "hours": 1.3, "setup": f"gas {product}", "setup_hours": 0.2, "min_run": 2},
        {"hours": 2},
        {"queue": "Litho", "hours": 1.3, "same_tool_as": "2"},
        {"queue": "Etch", "hours": 1.2},
        {"queue": "Gauge", "hours": 0.5, "sampling": 0.6, "rework": 0.05, "rework_to": "6"},
    ]
    return [Step(product=product, name=str(number), **step) for number, step in enumerate(steps, start=1)]


def small_fab(**fields):
    """One lot an hour keeps the steppers 87% busy. Each tool has a PM of 6 h in each of two weeks."""
    tools = [
        Tool(name=f"{kind}-{n}", type=kind, queue=kind, availability_value=100)
        for kind, count in TOOLS.items()
        for n in range(1, count + 1)
    ]
    dues = [(tool, week, 30 + 168 * week + 11 * n) for n, tool in enumerate(tools) for week in (0, 1)]
    usual = {
        "start": START,
        "period_hours": 1,
        "periods": 336,
        "overlap": False,
        "congestion": True,
        "tools": tools,
        "pms": [
            PM(type=kind, name="weekly", duration_hours=6, early_cost=80, late_cost=160, resources={"techs": 1})
            for kind in TOOLS
        ],
        "tasks": [
            Task(
                name=f"{tool.name}/{week}",
                tool=tool.name,
                pm="weekly",
                earliest=at(h - 20),
                due=at(h),
                latest=at(h + 20),
            )
            for tool, week, h in dues
        ],
        "resources": [Capacity(resource="techs", capacity=5)],
        "queues": [Queue(name=kind, wip_cost=1) for kind in TOOLS],
        "routes": [*route("A"), *route("B")],
        "lots": [Lot(name=f"L{n}", product="AB"[n % 2], step=str(1 + n % 7), priority=n % 3) for n in range(21)],
        "releases": [Release(product="A", every_hours=2), Release(product="B", time=at(1), every_hours=2)],
    }
    return Problem(**usual | fields)
