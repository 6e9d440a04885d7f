"""Builds data/line.xlsx: two synthetic lines of tools, on which opportunities draw PMs forward.

Run it from the project's folder: python data/build/line.py [OUT.xlsx]
"""

import sys
from datetime import datetime, timedelta
from pathlib import Path

from scheduler import PM, Capacity, Outage, Problem, Task, Tool
from scheduler.sheets.writer import write_input

START = datetime(2027, 1, 4, 6)

# Name, type, wafers an hour, money an hour, reliability. The Gate line keeps its pace, and the Metal line does not.
TOOLS = [
    ("CLN01", "Clean", 50, 200, None),
    ("CVD01", "CVD", 40, 400, None),
    ("LIT01", "Litho", 25, 1200, None),
    ("ET01", "Etch", 40, 500, None),
    ("PVD01", "PVD", 50, 500, 0.92),
    ("ECP01", "Plating", 50, 300, 0.92),
    ("CMP01", "CMP", 50, 400, 0.92),
]

# Line, from, to, capacity, level.
BUFFERS = [
    ("Gate", "CLN01", "CVD01", 100, 50),
    ("Gate", "CVD01", "LIT01", 150, 100),
    ("Gate", "LIT01", "ET01", 150, 100),
    ("Metal", "PVD01", "ECP01", 300, 275),
    ("Metal", "ECP01", "CMP01", 300, 250),
]

# Type, PM, hours, cost, technicians.
PMS = [
    ("Clean", "Bath change", 3, 300, 1),
    ("CVD", "Liner", 4, 800, 1),
    ("Litho", "Lens check", 5, 1000, 2),
    ("Etch", "Wet clean", 6, 900, 1),
    ("PVD", "Shield", 4, 1200, 1),
    ("Plating", "Anode", 2, 700, 1),
    ("CMP", "Pad", 2, 400, 1),
]

# Tool, PM, and the hour at which it is due. Each may start at once, or up to half a day late.
TASKS = [
    ("CLN01", "Bath change", 28),
    ("CVD01", "Liner", 50),
    ("LIT01", "Lens check", 52),
    ("ET01", "Wet clean", 32),
    ("PVD01", "Shield", 26),
    ("ECP01", "Anode", 48),
]

PAD_WEAR = {
    "model": "degradation",
    "failure_probabilities": "0.02, 0.05, 0.1, 0.2",
    "wear_probability": 0.02,
    "pm_durations": "4, 4, 6, 16",
    "slot_time": "30 min",
    "part_value": 200,
}


def at(hours: float) -> datetime:
    return START + timedelta(hours=hours)


def lines() -> Problem:
    """CVD01 has failed, and will starve the bottleneck LIT01 before it is back."""
    return Problem(
        start=START,
        period_hours=1,
        periods=72,
        overlap=False,
        tools=[Tool(name=name, type=kind, rate=rate, availability_value=value) for name, kind, rate, value, _ in TOOLS],
        pms=[
            PM(
                type=kind,
                name=name,
                duration_hours=hours,
                cost=cost,
                early_cost=cost / 10,
                late_cost=cost / 5,
                resources={"technicians": crew},
            )
            for kind, name, hours, cost, crew in PMS
        ],
        tasks=[
            Task(name=f"{tool} {pm}", tool=tool, pm=pm, earliest=START, due=at(due), latest=at(due + 12))
            for tool, pm, due in TASKS
        ],
        resources=[Capacity(resource="technicians", capacity=4)],
        outages=[Outage(tool="CVD01", start=at(-2), end=at(9), reason="Waiting for an RF generator")],
    )


def build(path: Path) -> None:
    columns = ("line", "from_tool", "to_tool", "capacity", "level")
    rows = {
        "tools": [{"reliability": reliability} for *_, reliability in TOOLS],
        "buffers": [dict(zip(columns, buffer, strict=True)) for buffer in BUFFERS],
        "lines": [{"line": name, "lot_size": 25} for name in ("Gate", "Metal")],
        "rules": [{"type": "CMP", "pm": "Pad", "policy": "Pad wear"}],
        "history": [{"tool": "CMP01", "pm": "Pad", "last_done": at(-20), "condition": 2}],
        "policies": [{"policy": "Pad wear", "parameter": name, "value": value} for name, value in PAD_WEAR.items()],
    }
    write_input(path, lines(), rows=rows)


if __name__ == "__main__":
    build(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "line.xlsx")
