"""The sample bay: a synthetic week of six tools, planned by the hour from rules and history."""

from datetime import datetime, time, timedelta
from pathlib import Path

from scheduler.model import (
    PM,
    Absence,
    Arrival,
    Configuration,
    Part,
    Person,
    Problem,
    Queue,
    Shift,
    Task,
    Tool,
    ToolGroup,
)
from scheduler.model.margin import USUAL_MARGIN_HOURS
from scheduler.sheets.writer import write_input

START = datetime(2027, 3, 1, 6)
TUE, WED, THU, SAT = (datetime(2027, 3, day) for day in (2, 3, 4, 6))
WORKDAYS = (0, 1, 2, 3, 4)

TOOLS = {"Etch": ("ET01", "ET02", "ET03"), "PVD": ("PVD01", "PVD02"), "Furnace": ("FUR01",)}
RATE_AND_VALUE = {"Etch": (20, 400), "PVD": (25, 500), "Furnace": (30, 300)}

PMS = [
    # type, PM, chambers, hours of preparation, work and qualification, cost, people and parts
    ("Etch", "Ch1 clean", ("Ch1",), 1, 5, 2, 900, {"etch": 1, "Clean kit": 1}),
    ("Etch", "Ch2 clean", ("Ch2",), 1, 5, 2, 900, {"etch": 1, "Clean kit": 1}),
    ("Etch", "Robot check", (), 0, 2, 0, 200, {"etch": 1}),
    ("PVD", "Target change", (), 3, 6, 5, 6000, {"pvd": 2, "Target": 1}),
    ("PVD", "Leak check", (), 0, 2, 0, 100, {"pvd": 1}),
    ("Furnace", "Tube change", (), 8, 7, 6, 5000, {"furnace": 2}),
    ("Furnace", "Profile", (), 0, 3, 0, 300, {"furnace": 1}),
]

RULES = [
    # type, PM, interval, tolerance, and for each tool the days since it was last done
    ("Etch", "Ch1 clean", "2 weeks", "2 d", (13, 4, 11)),
    ("Etch", "Ch2 clean", "2 weeks", "2 d", (3, 12, 4)),
    ("Etch", "Robot check", "4 weeks", "+1/-3 d", (27, 9, 16)),
    ("PVD", "Target change", "16000 wafers", "5%", (29, 12)),
    ("PVD", "Leak check", "2 weeks", "1 d", (11, 13)),
    ("Furnace", "Tube change", "12 weeks", "+1/-2 d", (82,)),
]

PEOPLE = [
    ("Tech 1", ("etch", "furnace"), WORKDAYS, 6, 14),
    ("Tech 2", ("pvd", "furnace"), WORKDAYS, 6, 14),
    ("Tech 3", ("etch", "pvd"), WORKDAYS, 6, 14),
    ("Tech 4", ("etch", "pvd"), WORKDAYS, 14, 22),
    ("Tech 5", ("pvd", "furnace"), WORKDAYS, 14, 22),
]

WAFERS_A_DAY = {"Etch": (1150, 1300, 1000, 1250, 1100, 900, 900), "PVD": (1000, 1100, 1050, 850, 1000, 800, 800)}


def _bay() -> Problem:
    states = {(1, 1): 1.0, (0, 1): 0.55, (1, 0): 0.55, (0, 0): 0.0}
    return Problem(
        start=START,
        period_hours=1,
        periods=7 * 24,
        overlap=False,
        safety_margin_hours=USUAL_MARGIN_HOURS,
        tools=[
            Tool(name=name, type=kind, queue=kind, rate=rate, availability_value=value)
            for kind, (rate, value) in RATE_AND_VALUE.items()
            for name in TOOLS[kind]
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
                preparation_hours=before,
                duration_hours=hours,
                qualification_hours=after,
                cost=cost,
                resources=needs,
            )
            for kind, name, chambers, before, hours, after, cost, needs in PMS
        ],
        tasks=[Task(name="WO-2041", tool="FUR01", pm="Profile", earliest=THU, finish_by=SAT)],
        shifts=[
            Shift(resource=skill, start=time(14), end=time(22), hourly_cost=15) for skill in ("etch", "pvd", "furnace")
        ],
        people=[
            Person(name=name, skills=skills, weekdays=days, start=time(start), end=time(end))
            for name, skills, days, start, end in PEOPLE
        ],
        absences=[Absence(person="Tech 2", start=TUE, end=WED)],
        parts=[
            Part(name="Clean kit", quantity=1, turnaround_hours=24),
            Part(name="Target", quantity=1, start=TUE.replace(hour=10)),
        ],
        tool_groups=[ToolGroup(name="Metal", tools=TOOLS["PVD"], max_down=1)],
        queues=[Queue(name=name, wip=wip) for name, wip in [("Etch", 150), ("PVD", 100), ("Furnace", 0)]],
        arrivals=[
            Arrival(queue=queue, time=START + timedelta(days=day), end=START + timedelta(days=day + 1), wafers=wafers)
            for queue, week in WAFERS_A_DAY.items()
            for day, wafers in enumerate(week)
        ],
    )


def write_sample(path: Path) -> None:
    rules = [{"type": kind, "pm": pm, "every": every, "tolerance": room} for kind, pm, every, room, _ in RULES]
    history = [
        {
            "tool": tool,
            "pm": pm,
            "last_done": START.date() - timedelta(days=days),
            "wafers": 500 * days if "wafers" in every else None,
        }
        for kind, pm, every, _, days_since in RULES
        for tool, days in zip(TOOLS[kind], days_since, strict=True)
    ]
    write_input(path, _bay(), rows={"rules": rules, "history": history})
