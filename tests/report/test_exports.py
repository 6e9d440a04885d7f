"""The CSV and iCalendar files, read back by parsers that share nothing with their writers."""

import io
import re
from datetime import datetime

import icalendar
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.model import Schedule
from scheduler.report import render_calendar, render_csv

AWKWARD = st.text(st.sampled_from("aZ 9;,:\"'=+-@<>&é漢🔧"), max_size=70)


def read_csv(data):
    return pd.read_csv(io.BytesIO(data), dtype=str, keep_default_na=False).set_index("task", drop=False)


def events_in(data):
    return icalendar.Calendar.from_ical(data).walk("VEVENT")


def test_csv_has_a_row_for_each_task_in_order_of_start(week):
    rows = read_csv(render_csv(*week))
    assert list(rows.task) == ["WO5", "WO7", "WO1", "WO2", "WO6", "WO4", "WO3", "WO10", "WO8", "WO9"]
    assert list(rows.loc["WO2", ["start", "hours_down", "days_late"]]) == ["2027-01-05 06:00:00", "7", "-1"]
    assert list(rows.loc["WO8", ["status", "start", "end"]]) == ["deferred", "", ""]


@pytest.mark.parametrize("lead", ["=", "+", "-", "@", "'", " =", "\t"])
def test_csv_names_are_never_formulas(make_week, outcome, lead):
    rows = read_csv(render_csv(*outcome(*make_week(lambda name: lead + name))))
    assert rows.tool.iloc[0] == f"'{lead}CT02"
    texts = rows.drop(columns=["days_late", "extra_loss"]).to_numpy().ravel()
    assert not [text for text in texts if re.match(r"\s*[=+@-]", text)]


def test_no_plan_gives_headers_and_a_calendar_that_says_so(no_plan, week):
    assert render_csv(*no_plan).splitlines() == render_csv(*week).splitlines()[:1]
    (note,) = icalendar.Calendar.from_ical(render_calendar(*no_plan)).subcomponents
    assert (note.name, note["SUMMARY"]) == ("VJOURNAL", "No PM is scheduled")


def test_events_have_floating_times(week):
    events = {str(event["SUMMARY"]): event for event in events_in(render_calendar(*week))}
    assert len(events) == 7
    rebuild = events["CT01: Rebuild (WO3)"]
    assert (rebuild["DTSTART"].dt, rebuild["DTEND"].dt) == (datetime(2027, 1, 8, 6), datetime(2027, 1, 9, 10))
    assert rebuild["DTSTAMP"].dt.tzinfo is not None
    assert "Remarks: pauses for 16 h" in rebuild["DESCRIPTION"].splitlines()


def test_a_task_keeps_its_uid_when_it_moves(make_week, outcome):
    problem, schedule = make_week()
    moved = Schedule({**schedule.starts, "WO1": datetime(2027, 1, 4, 6)})
    one, other = (
        {event["SUMMARY"]: event["UID"] for event in events_in(render_calendar(*outcome(problem, plan)))}
        for plan in (schedule, moved)
    )
    assert one == other
    assert len(set(one.values())) == len(one)


@given(AWKWARD)
def test_any_name_survives_quoting_escaping_and_folding(make_week, outcome, text):
    result, review = outcome(*make_week(lambda name: f"{name}{text}."))
    data = render_calendar(result, review)
    assert all(len(line) <= 75 and "\n" not in line.decode() for line in data.split(b"\r\n"))
    assert events_in(data)[0]["SUMMARY"] == f"CT02{text}.: Rebuild{text}. (WO5{text}.)"
    assert read_csv(render_csv(result, review)).task.iloc[0] == f"WO5{text}."


def test_line_breaks_backslashes_and_control_characters(make_week, outcome):
    data = render_calendar(*outcome(*make_week(lambda name: f"{name}\r\nEND:VEVENT\x07\\x")))
    assert len(events_in(data)) == 7
    assert events_in(data)[0]["LOCATION"] == "CT02\nEND:VEVENT \\x, Ch2\nEND:VEVENT \\x"
