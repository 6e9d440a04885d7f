"""The filled-in workbook that a planner starts from: two small synthetic weeks with every sheet and column."""

from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

from scheduler.model import (
    PM,
    Arrival,
    Capacity,
    Configuration,
    Consolidation,
    Fault,
    Problem,
    Queue,
    Shift,
    Task,
    Tool,
    end_of_day,
)
from scheduler.sheets.formats import files
from scheduler.sheets.writer import draft_sheets, workbook_bytes

ABOUT = (
    "Preventive maintenance: input for pmsched",
    "These rows are a synthetic example. Put your own in their place, save, and run: pmsched plan FILE.xlsx",
    "Start with settings, tools, pms and tasks. Other sheets, and columns with light headers, may be empty or deleted.",
    "Point at a header to read what its column means. pmsched check FILE.xlsx lists any mistakes, each with its cell.",
)
CREW = "technicians"


def write_template(path: files.FilePath, *, start: datetime | None = None) -> None:
    """Write an example input to an .xlsx file. Its two weeks begin at ``start``: by default, next Monday at 06:00.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    if Path(path).suffix.lower() != ".xlsx":
        raise files.OutputError([Fault(file=str(path), message="The name of the template must end in .xlsx.")])
    today = date.today()
    problem = example_problem(start or datetime.combine(today + timedelta(days=7 - today.weekday()), time(6)))
    files.write_bytes(path, workbook_bytes(draft_sheets(problem, {}, {}, every_column=True), ABOUT))


def example_problem(start: datetime) -> Problem:
    """Two etchers that share a queue, a furnace, and one crew that is thinner at night."""
    return Problem(
        start=start,
        period_hours=12,
        periods=28,
        overlap=False,
        tools=[
            Tool(name="ETCH-1", type="Etcher", queue="Etch", rate=30, availability_value=450),
            Tool(name="ETCH-2", type="Etcher", queue="Etch", rate=30, availability_value=450),
            Tool(name="FURN-1", type="Furnace", queue="Oxide", rate=25, availability_value=300),
        ],
        configurations=[
            Configuration(type="Etcher", chambers={"Ch1": first, "Ch2": second}, availability=share)
            for first, second, share in [(1, 1, 1.0), (0, 1, 0.6), (1, 0, 0.6), (0, 0, 0.0)]
        ],
        pms=[
            _pm("Etcher", "Ch1 clean", 6, 800, 1, chambers=("Ch1",), qualification_hours=2),
            _pm("Etcher", "Ch2 clean", 6, 800, 1, chambers=("Ch2",), qualification_hours=2),
            _pm("Etcher", "Ch1 kit", 10, 3000, 2, chambers=("Ch1",), qualification_hours=3),
            _pm("Etcher", "Robot check", 3, 200, 1),
            _pm("Furnace", "Tube change", 16, 5000, 2, pausable=True),
        ],
        consolidations=[
            Consolidation(
                type="Etcher", pms=("Ch1 clean", "Ch1 kit"), duration_hours=12, cost=3400, resources={CREW: 2}
            )
        ],
        tasks=[
            _task(start, "WO-101", "ETCH-1", "Ch1 clean", due=1),
            _task(start, "WO-102", "ETCH-1", "Ch1 kit", due=3),
            _task(start, "WO-103", "ETCH-1", "Robot check", due=4),
            _task(start, "WO-104", "ETCH-2", "Ch2 clean", due=2),
            _task(start, "WO-105", "ETCH-2", "Robot check", due=3),
            _task(start, "WO-106", "FURN-1", "Tube change", due=4),
            _task(start, "WO-107", "ETCH-2", "Ch1 clean", due=8),
            _task(start, "WO-108", "ETCH-1", "Ch2 clean", due=10),
        ],
        resources=[Capacity(resource=CREW, capacity=3)],
        shifts=[
            Shift(resource=CREW, start=time(6), end=time(18)),
            Shift(resource=CREW, start=time(18), end=time(6), weekdays=(0, 1, 2, 3, 4), capacity=1),
        ],
        queues=[Queue(name="Etch", wip=150, wip_cost=0.5), Queue(name="Oxide", wip=75, wip_cost=0.5)],
        arrivals=[
            Arrival(queue=queue, time=start + timedelta(days=day), wafers=wafers)
            for queue, week in {
                "Etch": (700, 850, 500, 800, 650, 400, 450),
                "Oxide": (300, 350, 300, 150, 325, 200, 200),
            }.items()
            for day, wafers in enumerate(week * 2)
        ],
    )


def _pm(kind: str, name: str, hours: float, cost: float, crew: int, **more: Any) -> PM:
    timing: dict[str, Any] = {"early_cost": cost / 50, "late_cost": cost / 20}
    return PM(type=kind, name=name, duration_hours=hours, cost=cost, resources={CREW: crew}, **timing, **more)


def _task(start: datetime, name: str, tool: str, pm: str, due: int) -> Task:
    """A task that is due, and planned, some days after the start, and may be done up to two days either side."""
    when = start + timedelta(days=due)
    earliest = max(start, when - timedelta(days=2))
    latest = end_of_day(when + timedelta(days=2))
    return Task(name=name, tool=tool, pm=pm, earliest=earliest, due=when, latest=latest, planned=when)
