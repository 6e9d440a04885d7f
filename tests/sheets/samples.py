"""A synthetic input that uses every field of the model, as objects and as the text that a planner would type."""

import csv
import io
from datetime import date, datetime, time

import openpyxl
import pytest

from scheduler import model as m
from scheduler.sheets.reader import load

TABLES = {
    "settings": """
setting,value
start,2027-01-11 06:00
period_hours,8
periods,21
objective,throughput
move_cost,25
""",
    "tools": """
tool,type,queue,rate,availability_value
E1,Etcher,Etch,20.5,400
E2,Etcher,Etch,20,1400
007,Furnace,,12,250
""",
    "configurations": """
type,A,B,availability
Etcher,1,1,1
Etcher,0,1,60%
Etcher,X,0,0
""",
    "pms": """
type,pm,chambers,duration_hours,cost,early_cost,late_cost,qualification_hours,pausable,techs,leak tester
Etcher,Clean,A,4.5,900,18,36,1.5,,1,
Etcher,Kit+seal,A+B,12,4000,80,160,,yes,2,1
Furnace,Tube change,,16,5250.5,,,,no,2,
""",
    "consolidations": """
type,pms,duration_hours,cost,qualification_hours,pausable,techs
Etcher,Clean+Kit+seal,13,4300,2,no,2
""",
    "tasks": """
task,tool,pm,earliest,due,latest,planned,status,duration_hours,remaining_hours,follows,max_gap_hours,timing_curve,note
W1,E1,Clean,2027-01-11 06:00,2027-01-13 14:00,2027-01-14,2027-01-13 06:00,,5,,,,,Ask for parts
W2,E1,Kit+seal,2027-01-12 06:00,,2027-01-16 22:00,,,,,W1,72,2027-01-13 = 50; 2027-01-14 06:00 = 0,
W3,E2,Clean,,2027-01-15 06:00,,2027-01-15 06:00,pinned,,,,,,
W4,007,Tube change,,,,2027-01-10 22:00,in progress,,6,,,,
W5,E2,Kit+seal,,,,2027-01-05 06:00,done,,,,,,
""",
    "resources": """
resource,capacity,from,to,counted_in
techs,4,,,hours
techs,3,2027-01-16 06:00,2027-01-18 06:00,
leak tester,1,,,
""",
    "shifts": """
resource,weekdays,from,to,capacity,first_day,last_day
techs,Mon-Fri,06:00,22:00,,,
techs,"Sat, Sun",22:00,06:30,2,2027-01-02,2027-03-28
""",
    "holidays": """
day,resource,capacity
2027-01-14,techs,2
2027-01-17,,
""",
    "queues": """
queue,wip,wip_cost,wip_limit,wafer_value,min_share
Etch,120,0.5,2500,60,25%
007,30,1,,45,
""",
    "arrivals": """
queue,time,wafers
Etch,2027-01-11 14:00,1200
007,2027-01-13 06:00,75
""",
    "outages": """
tool,chambers,from,to,reason
E2,A,2027-01-12 06:00,2027-01-13 18:00,Gas line
""",
    "blackouts": """
tool,from,to,reason
E1,2027-01-15 06:00,2027-01-15 14:00,Hot lot
,2027-01-17 06:00,2027-01-17 14:00,Audit
""",
    "opportunities": """
tool,from,to,group,reason
E1,2027-01-13 06:00,2027-01-13 10:00,Line 1,Buffer is full
""",
}

FURTHER = {
    "settings": TABLES["settings"]
    + """lot_size,24
arrival_cv,0.8
process_cv,0.1
pm_overrun,15%
pm_cv,0.3
overtime_hours,1.5
mtbf_hours,200
mttr_hours,3
""",
    "tools": """
tool,type,queue,rate,availability_value,reliability
E1,Etcher,Etch,20.5,400,
E2,Etcher,Etch,20,1400,
007,Furnace,,12,250,
S1,Sink,,30,100,95%
S2,Sink,,20,100,90%
""",
    "pms": TABLES["pms"] + "Sink,Drain,,2,100,,,,,1,\nSink,Filter,,1,50,,,,,1,\nSink,Pump,,3,300,,,,,1,\n",
    "rules": """
type,pm,every,tolerance,counted_from,policy,replaces,default_timing_cost
Sink,Filter,4 d or 2000 wafers,10%,completion,,,no
Sink,Drain,2 weeks,2 d,schedule,,Filter,
Sink,Pump,,,,Pump life,,
""",
    "history": """
tool,pm,last_done,wafers,process_hours,read_at,first_due,condition,machines_down
S1,Filter,2027-01-09 06:00,600,20.5,2027-01-10 18:00,,,
S2,Filter,2027-01-10 06:00,150,,,,2,0
S1,Drain,2026-12-30 14:00,,,,,,
S2,Drain,,,,,2027-01-15 06:00,,
S1,Pump,2026-12-20 06:00,,,,,,
S2,Pump,2027-01-04 06:00,,,,,,
""",
    "policies": """
policy,parameter,value
Pump life,model,age
Pump life,pm_cost,300
Pump life,failure_cost,1500.5
""",
    "failures": """
policy,tool,age_hours,failed,censored,entry_hours,type,pm
Pump life,S1,700,yes,,100,,
Pump life,S1,1100.5,,,,,
Pump life,S1,1300,no,,,,
,S2,900,,no,,Sink,Pump
Pump life,S2,1250,,,,,
Pump life,S2,500,,yes,,,
""",
    "buffers": """
line,from_tool,to_tool,capacity,level,travel_hours
Wet,S1,S2,200,150,0.25
""",
    "lines": """
line,lot_size,allowed_loss,horizon_hours,required_rate
Wet,25,10,48,15
""",
    "breakdowns": """
type,chambers,mtbf_hours,mttr_hours,repair_cv,resource,crew
Etcher,A,300,4.5,0.5,techs,2
""",
}
"""With these, the sample also has every sheet, column and setting that a feature adds."""


def at(day, hour=6):
    return datetime(2027, 1, day, hour)


PROBLEM = m.Problem(
    start=at(11),
    period_hours=8,
    periods=21,
    objective="throughput",
    move_cost=25,
    tools=[
        m.Tool(name="E1", type="Etcher", queue="Etch", rate=20.5, availability_value=400),
        m.Tool(name="E2", type="Etcher", queue="Etch", rate=20, availability_value=1400),
        m.Tool(name="007", type="Furnace", rate=12, availability_value=250),
    ],
    configurations=[
        m.Configuration(type="Etcher", chambers={"A": a, "B": b}, availability=share)
        for a, b, share in [(1, 1, 1), (0, 1, 0.6), (None, 0, 0)]
    ],
    pms=[
        m.PM(
            type="Etcher",
            name="Clean",
            chambers=("A",),
            duration_hours=4.5,
            cost=900,
            early_cost=18,
            late_cost=36,
            qualification_hours=1.5,
            resources={"techs": 1},
        ),
        m.PM(
            type="Etcher",
            name="Kit+seal",
            chambers=("A", "B"),
            duration_hours=12,
            cost=4000,
            early_cost=80,
            late_cost=160,
            pausable=True,
            resources={"techs": 2, "leak tester": 1},
        ),
        m.PM(type="Furnace", name="Tube change", duration_hours=16, cost=5250.5, resources={"techs": 2}),
    ],
    consolidations=[
        m.Consolidation(
            type="Etcher",
            pms=("Clean", "Kit+seal"),
            duration_hours=13,
            cost=4300,
            qualification_hours=2,
            pausable=False,
            resources={"techs": 2},
        )
    ],
    tasks=[
        m.Task(
            name="W1",
            tool="E1",
            pm="Clean",
            earliest=at(11),
            due=at(13, 14),
            latest=datetime(2027, 1, 14, 23, 59, 59),
            planned=at(13),
            duration_hours=5,
            note="Ask for parts",
        ),
        m.Task(
            name="W2",
            tool="E1",
            pm="Kit+seal",
            earliest=at(12),
            latest=at(16, 22),
            follows="W1",
            max_gap_hours=72,
            timing_curve=((at(13, 0), 50), (at(14), 0)),
        ),
        m.Task(name="W3", tool="E2", pm="Clean", due=at(15), planned=at(15), status="pinned"),
        m.Task(name="W4", tool="007", pm="Tube change", planned=at(10, 22), status="in_progress", remaining_hours=6),
        m.Task(name="W5", tool="E2", pm="Kit+seal", planned=at(5), status="done"),
    ],
    resources=[
        m.Capacity(resource="techs", capacity=4, counted_in="hours"),
        m.Capacity(resource="techs", capacity=3, start=at(16), end=at(18)),
        m.Capacity(resource="leak tester", capacity=1),
    ],
    shifts=[
        m.Shift(resource="techs", weekdays=(0, 1, 2, 3, 4), start=time(6), end=time(22)),
        m.Shift(
            resource="techs",
            weekdays=(5, 6),
            start=time(22),
            end=time(6, 30),
            capacity=2,
            first_day=date(2027, 1, 2),
            last_day=date(2027, 3, 28),
        ),
    ],
    holidays=[m.Holiday(day=date(2027, 1, 14), resource="techs", capacity=2), m.Holiday(day=date(2027, 1, 17))],
    queues=[
        m.Queue(name="Etch", wip=120, wip_cost=0.5, wip_limit=2500, wafer_value=60, min_share=0.25),
        m.Queue(name="007", wip=30, wip_cost=1, wafer_value=45),
    ],
    arrivals=[m.Arrival(queue="Etch", time=at(11, 14), wafers=1200), m.Arrival(queue="007", time=at(13), wafers=75)],
    outages=[m.Outage(tool="E2", chambers=("A",), start=at(12), end=at(13, 18), reason="Gas line")],
    blackouts=[
        m.Blackout(tool="E1", start=at(15), end=at(15, 14), reason="Hot lot"),
        m.Blackout(start=at(17), end=at(17, 14), reason="Audit"),
    ],
    opportunities=[m.Opportunity(tool="E1", start=at(13), end=at(13, 10), group="Line 1", reason="Buffer is full")],
)


def edited(sheet, old, new):
    """The text of a sheet with one change."""
    assert old in TABLES[sheet]
    return {sheet: TABLES[sheet].replace(old, new)}


def folder_of(path, **changes):
    """The sample as CSV files. A change is a sheet's new text or bytes, or None to leave the sheet out."""
    path.mkdir(exist_ok=True)
    for name, content in (TABLES | changes).items():
        if content is not None:
            data = content if isinstance(content, bytes) else content.lstrip("\n").encode()
            (path / f"{name}.csv").write_bytes(data)
    return path


def rows_of(text):
    return list(csv.reader(io.StringIO(text.lstrip("\n"))))


def text_of(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def workbook_of(**changes):
    """The sample as an openpyxl workbook, with each cell as a spreadsheet would take it when typed."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in (TABLES | changes).items():
        if text is not None:
            sheet = book.create_sheet(name)
            for row in rows_of(text):
                sheet.append([entered(field) for field in row])
    return book


def entered(field):
    moments = (date.fromisoformat, datetime.fromisoformat, time.fromisoformat)
    for parse in moments if set(field) & set("-:") else (float,):
        try:
            return field if field.strip() == "007" else parse(field)
        except ValueError:
            pass
    return field or None


def saved(book, path):
    book.save(path / "week.xlsx")
    return path / "week.xlsx"


def either_form(form, path, **changes):
    return folder_of(path / "week", **changes) if form == "csv" else saved(workbook_of(**changes), path)


def faults_of(source, **options):
    with pytest.raises(m.InputError) as caught:
        load(source, **options)
    return caught.value.faults


def places(faults):
    return [(fault.sheet, fault.cell) for fault in faults]
