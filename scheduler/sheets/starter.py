"""The synthetic week that a new workbook is filled with."""

from datetime import datetime, time, timedelta
from typing import Any

from scheduler.model import PM, Configuration, Part, Person, Problem, Task, Tool, end_of_day
from scheduler.model.margin import USUAL_MARGIN_HOURS
from scheduler.sheets.declarations.columns import Row

WORKDAYS = (0, 1, 2, 3, 4)


def starter_problem(start: datetime) -> Problem:
    """Two etchers that share a kit, a furnace, and four people in two shifts. ``start`` is a Monday morning."""
    tuesday, thursday = (start + timedelta(days=days, hours=2) for days in (1, 3))
    clean: dict[str, Any] = {"preparation_hours": 1, "qualification_hours": 2, "resources": {"etch": 1, "Clean kit": 1}}
    tube: dict[str, Any] = {
        "preparation_hours": 8,
        "qualification_hours": 6,
        "resources": {"furnace": 2, "Quartz tube": 1},
    }
    return Problem(
        start=start,
        period_hours=1,
        periods=7 * 24,
        overlap=False,
        safety_margin_hours=USUAL_MARGIN_HOURS,
        congestion=True,
        tools=[
            Tool(name="ETCH-1", type="Etcher", rate=30, availability_value=450),
            Tool(name="ETCH-2", type="Etcher", rate=30, availability_value=450),
            Tool(name="FURN-1", type="Furnace", rate=25, availability_value=300),
        ],
        configurations=[
            Configuration(type="Etcher", chambers={"Ch1": first, "Ch2": second}, availability=share)
            for first, second, share in [(1, 1, 1.0), (0, 1, 0.6), (1, 0, 0.6), (0, 0, 0.0)]
        ],
        pms=[
            PM(type="Etcher", name="Ch1 clean", chambers=("Ch1",), duration_hours=5, cost=800, **clean),
            PM(type="Etcher", name="Ch2 clean", chambers=("Ch2",), duration_hours=5, cost=800, **clean),
            PM(type="Etcher", name="Robot check", duration_hours=2, cost=200, resources={"etch": 1}),
            PM(type="Etcher", name="Gas calibration", duration_hours=3, cost=600, resources={"etch": 1}),
            PM(type="Furnace", name="Tube change", duration_hours=7, cost=5000, **tube),
            PM(type="Furnace", name="Leak check", duration_hours=2, cost=100, resources={"furnace": 1}),
        ],
        tasks=[
            Task(
                name="WO-101", tool="FURN-1", pm="Leak check", earliest=start, due=tuesday, latest=end_of_day(tuesday)
            ),
            Task(
                name="WO-102",
                tool="ETCH-2",
                pm="Gas calibration",
                planned=thursday,
                status="pinned",
                note="Vendor on site",
            ),
        ],
        people=[
            Person(name=name, skills=skills, weekdays=WORKDAYS, start=time(hour), end=time(hour + 8))
            for name, skills, hour in [
                ("Tech 1", ("etch", "furnace"), 6),
                ("Tech 2", ("furnace",), 6),
                ("Tech 3", ("etch", "furnace"), 14),
                ("Tech 4", ("etch",), 14),
            ]
        ],
        parts=[Part(name="Clean kit", quantity=1, turnaround_hours=24), Part(name="Quartz tube", quantity=2)],
    )


def starter_rows(start: datetime) -> dict[str, list[Row]]:
    """The rules and history. No interval is in months, so that every week gives the same plan."""
    rules = [
        ("Etcher", "Ch1 clean", "2 weeks", "2 d"),
        ("Etcher", "Ch2 clean", "2 weeks", "2 d"),
        ("Etcher", "Robot check", "4 weeks or 20000 wafers", "10%"),
        ("Furnace", "Tube change", "12 weeks", "+1/-3 d"),
    ]
    history = [
        ("ETCH-1", "Ch1 clean", 13, None),
        ("ETCH-1", "Ch2 clean", 4, None),
        ("ETCH-1", "Robot check", 26, 17_500),
        ("ETCH-2", "Ch1 clean", 11, None),
        ("ETCH-2", "Ch2 clean", 12, None),
        ("ETCH-2", "Robot check", 10, 6_800),
        ("FURN-1", "Tube change", 81, None),
    ]
    return {
        "rules": [dict(zip(("type", "pm", "every", "tolerance"), row, strict=True)) for row in rules],
        "history": [
            {"tool": tool, "pm": pm, "last_done": start.date() - timedelta(days=days), "wafers": wafers}
            for tool, pm, days, wafers in history
        ],
    }
