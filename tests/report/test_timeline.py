from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.evaluator import due_date_schedule
from scheduler.model import PM, Problem, Schedule, Task, Tool
from scheduler.report import render_html, render_workbook
from scheduler.report.timeline import timeline

START = datetime(2027, 1, 4, 6)
HOURS = st.integers(-40, 160).map(lambda quarter: START + timedelta(hours=quarter / 4))
TASKS = st.lists(st.tuples(HOURS, st.integers(0, 30), st.sampled_from([0.1, 3, 50]), st.none() | HOURS), max_size=8)


@given(TASKS, st.sampled_from([0.5, 1, 7, 24]), st.integers(1, 6))
def test_every_job_is_drawn_once_inside_the_horizon_and_never_on_another(outcome, rows, period_hours, periods):
    tasks = [
        Task(name=str(n), tool="A", pm="P", earliest=first, latest=first + timedelta(hours=slack), duration_hours=hours)
        for n, (first, slack, hours, _) in enumerate(rows)
    ]
    plant = {"tools": [Tool(name="A", type="T")], "pms": [PM(type="T", name="P", duration_hours=1)]}
    problem = Problem(start=START, period_hours=period_hours, periods=periods, tasks=tasks, **plant)
    result, review = outcome(problem, Schedule({str(n): row[-1] for n, row in enumerate(rows)}))
    (tool,) = timeline(result.evaluation, review, period_hours)
    drawn = [name for lane in tool.lanes for entry in lane.entries for name in entry.tasks]
    assert len(drawn) == len(set(drawn))
    assert set(drawn) >= {p.task.name for p in result.evaluation.placements if p.state != "deferred"}
    for lane in tool.lanes:
        columns = [column for entry in lane.entries for column in entry.columns(period_hours)]
        assert len(columns) == len(set(columns))
        assert set(columns) <= set(range(periods))
    assert render_workbook(result, review).startswith(b"PK")
    assert render_html(result, review).count(b'class="entry"') == len(drawn)


@pytest.mark.parametrize(
    ("fields", "looks"),
    [
        ({"status": "in_progress", "planned": START - timedelta(hours=1)}, ["qualification", "in_progress"]),
        ({"status": "in_progress", "planned": START - timedelta(hours=3)}, ["qualification"]),
        ({"status": "in_progress", "planned": START - timedelta(days=9), "remaining_hours": 0}, ["qualification"]),
        ({"status": "in_progress", "planned": START - timedelta(days=9)}, []),
        ({"earliest": datetime(1900, 1, 1), "due": START, "latest": datetime(2199, 12, 31)}, ["qualification", "job"]),
    ],
)
def test_work_at_the_edges_of_the_horizon(outcome, fields, looks):
    pms = [PM(type="T", name="P", duration_hours=2, qualification_hours=4)]
    tasks = [Task(name="1", tool="A", pm="P", **fields)]
    problem = Problem(start=START, period_hours=8, periods=2, tools=[Tool(name="A", type="T")], pms=pms, tasks=tasks)
    result, review = outcome(problem, due_date_schedule(problem))
    (tool,) = timeline(result.evaluation, review, 8)
    assert [piece.look for entry in tool.lanes[0].entries for piece in entry.pieces] == looks
    assert render_workbook(result, review).startswith(b"PK")
