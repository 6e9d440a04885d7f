"""A synthetic input with people, parts, preparation, deadlines and order, as typed text and as objects."""

from datetime import date, time

from scheduler import model as m
from tests.sheets import samples
from tests.sheets.samples import at

TABLES = dict.fromkeys(samples.TABLES) | {
    "settings": """
setting,value
start,2027-01-11 06:00
period_hours,1
periods,120
overlap,no
safety_margin_hours,6
loss_tolerance,2%
format_version,1
""",
    "tools": """
tool,type,queue,rate,availability_value
E1,Etcher,Etch,20,400
E2,Etcher,Etch,20,400
F1,Furnace,,12,250
""",
    "pms": """
type,pm,preparation_hours,duration_hours,etch,furnace,Kit,O-ring
Etcher,Clean,1.5,4,1,,1,2
Etcher,Seals,,2,1,,,4
Furnace,Tube change,8,6,1,1,,
""",
    "consolidations": """
type,pms,preparation_hours,duration_hours,etch,O-ring
Etcher,Clean+Seals,2,5,2,5
""",
    "tasks": """
task,tool,pm,earliest,due,latest,finish_by,after,follows,min_gap_hours,max_gap_hours
W1,E1,Clean,2027-01-11 06:00,,,2027-01-12,,,,
W2,E2,Clean,,,,2027-01-14 18:00,W1,,,
W3,E1,Seals,2027-01-11 06:00,,2027-01-15,,,W1,24,72
W4,F1,Tube change,2027-01-12 06:00,2027-01-13 06:00,2027-01-15,,W1+W2,,,
""",
    "shifts": """
resource,from,to,hourly_cost
etch,18:00,06:00,35
""",
    "people": """
person,skills,weekdays,from,to
Tech 1,etch+furnace,Mon-Fri,06:00,18:00
Tech 1,etch,Sat,06:00,12:00
Tech 2,etch,,18:00,06:00
Tech 3,furnace+etch,,,
""",
    "absences": """
person,from,to
Tech 1,2027-01-12,2027-01-13
Tech 3,2027-01-11 08:00,2027-01-11 12:00
""",
    "holidays": """
day,resource,capacity
2027-01-15,furnace,1
""",
    "parts": """
part,quantity,from,turnaround_hours
Kit,1,,36
O-ring,4,,
O-ring,10,2027-01-13 09:00,
""",
    "tool_groups": """
group,tools,max_down
Etchers,E1+E2,1
""",
    "arrivals": """
queue,time,wafers,to
Etch,2027-01-10 06:00,4000,2027-01-16
F1,2027-01-12 06:00,75,
""",
}

FRIDAY = m.end_of_day(date(2027, 1, 15))

PROBLEM = m.Problem(
    start=at(11),
    period_hours=1,
    periods=120,
    overlap=False,
    safety_margin_hours=6,
    loss_tolerance=0.02,
    tools=[
        m.Tool(name="E1", type="Etcher", queue="Etch", rate=20, availability_value=400),
        m.Tool(name="E2", type="Etcher", queue="Etch", rate=20, availability_value=400),
        m.Tool(name="F1", type="Furnace", rate=12, availability_value=250),
    ],
    pms=[
        m.PM(type=kind, name=name, preparation_hours=before, duration_hours=hours, resources=needs)
        for kind, name, before, hours, needs in [
            ("Etcher", "Clean", 1.5, 4, {"etch": 1, "Kit": 1, "O-ring": 2}),
            ("Etcher", "Seals", 0, 2, {"etch": 1, "O-ring": 4}),
            ("Furnace", "Tube change", 8, 6, {"etch": 1, "furnace": 1}),
        ]
    ],
    consolidations=[
        m.Consolidation(
            type="Etcher",
            pms=("Clean", "Seals"),
            preparation_hours=2,
            duration_hours=5,
            resources={"etch": 2, "O-ring": 5},
        )
    ],
    tasks=[
        m.Task(name="W1", tool="E1", pm="Clean", earliest=at(11), finish_by=at(13, 0)),
        m.Task(name="W2", tool="E2", pm="Clean", finish_by=at(14, 18), after=("W1",)),
        m.Task(
            name="W3",
            tool="E1",
            pm="Seals",
            earliest=at(11),
            latest=FRIDAY,
            follows="W1",
            min_gap_hours=24,
            max_gap_hours=72,
        ),
        m.Task(name="W4", tool="F1", pm="Tube change", earliest=at(12), due=at(13), latest=FRIDAY, after=("W1", "W2")),
    ],
    shifts=[m.Shift(resource="etch", start=time(18), end=time(6), hourly_cost=35)],
    people=[
        m.Person(name="Tech 1", skills=("etch", "furnace"), weekdays=(0, 1, 2, 3, 4), start=time(6), end=time(18)),
        m.Person(name="Tech 1", skills=("etch",), weekdays=(5,), start=time(6), end=time(12)),
        m.Person(name="Tech 2", skills=("etch",), start=time(18), end=time(6)),
        m.Person(name="Tech 3", skills=("furnace", "etch")),
    ],
    absences=[
        m.Absence(person="Tech 1", start=at(12, 0), end=at(14, 0)),
        m.Absence(person="Tech 3", start=at(11, 8), end=at(11, 12)),
    ],
    holidays=[m.Holiday(day=date(2027, 1, 15), resource="furnace", capacity=1)],
    parts=[
        m.Part(name="Kit", quantity=1, turnaround_hours=36),
        m.Part(name="O-ring", quantity=4),
        m.Part(name="O-ring", quantity=10, start=at(13, 9)),
    ],
    tool_groups=[m.ToolGroup(name="Etchers", tools=("E1", "E2"), max_down=1)],
    arrivals=[
        m.Arrival(queue="Etch", time=at(10), wafers=4000, end=at(16, 0)),
        m.Arrival(queue="F1", time=at(12), wafers=75),
    ],
)


def edited(sheet, old, new):
    """All the sheets, with one change."""
    assert old in TABLES[sheet]
    return TABLES | {sheet: TABLES[sheet].replace(old, new)}
