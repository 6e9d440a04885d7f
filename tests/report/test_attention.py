"""What needs attention reaches every output."""

import dataclasses
import io
import json
from datetime import timedelta

import icalendar
import openpyxl

from scheduler.model import Schedule
from scheduler.report import render_calendar, render_csv, render_html, render_json, render_workbook
from scheduler.report.attention import attention


def workbook_text(data):
    book = openpyxl.load_workbook(io.BytesIO(data))
    return "\n".join(value for sheet in book for row in sheet.values for value in row if isinstance(value, str))


def test_every_warning_is_written_with_or_without_a_plan(bay, no_plan):
    warnings = [f"Doubt number {number}." for number in range(30)]
    for result, review in (bay, no_plan):
        result = dataclasses.replace(result, problem=result.problem.replace(warnings=warnings))
        assert json.loads(render_json(result, review))["warnings"][:30] == warnings
        for text in (workbook_text(render_workbook(result, review)), render_html(result, review).decode()):
            assert all(warning in text for warning in warnings)


def test_a_moved_pin_is_named_in_every_output(bay):
    events = icalendar.Calendar.from_ical(render_calendar(*bay)).walk("VEVENT")
    texts = [workbook_text(render_workbook(*bay)), " ".join(event["DESCRIPTION"] for event in events)]
    for text in [*texts, *(render(*bay).decode() for render in (render_html, render_json, render_csv))]:
        assert "pinned at Tue 2027-01-05 07:30, and moved to Tue 2027-01-05 07:00" in text


def test_a_pin_that_is_not_kept_is_not_called_moved(make_bay, outcome):
    problem, schedule = make_bay()
    text = render_csv(*outcome(problem, Schedule({**schedule.starts, "tube": problem.start}))).decode()
    assert "off its pin" in text and "moved to" not in text


def test_the_summary_opens_with_attention_then_shifts_then_loss(week):
    sheet = openpyxl.load_workbook(io.BytesIO(render_workbook(*week))).worksheets[0]
    headings = ["Broken rules", "Overdue", "What would fix it", "Who does what", "Loss and gap"]
    assert [row[0] for row in sheet.values if row[0] in headings] == headings


def test_a_pm_that_is_due_but_deferred_needs_attention(make_bay, outcome):
    problem, _ = make_bay()
    problem = problem.replace(warnings=(), tasks=[dataclasses.replace(problem.tasks[3], earliest=problem.start)])
    matters = attention(*outcome(problem.replace(warnings=list("abcdefghijk")), Schedule({})))
    assert matters.look == "caution"
    assert sum("deferred: check" in point for section in matters.sections for point in section.points) == 1
    matters = attention(*outcome(problem, Schedule({"check": problem.start + timedelta(days=3)})))
    assert (matters.look, list(matters.sections)) == ("good", [])
    assert matters.headline.startswith("Nothing needs attention")
