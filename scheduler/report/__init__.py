"""What people look at. Each function takes a result and its review, and gives the bytes of a file."""

from typing import TYPE_CHECKING

from scheduler.sheets.formats import seal

if TYPE_CHECKING:
    from scheduler.model import Result
    from scheduler.review import Review

__all__ = ["render_calendar", "render_csv", "render_html", "render_json", "render_workbook"]


def render_workbook(result: "Result", review: "Review | None") -> bytes:
    """The plan as an Excel workbook."""
    from scheduler.report.workbook import plan_workbook

    return plan_workbook(result, review)


def render_html(result: "Result", review: "Review | None") -> bytes:
    """The plan as one web page that works offline."""
    from scheduler.report.web_page import plan_page

    return _encoded(plan_page(result, review))


def render_json(result: "Result", review: "Review | None") -> bytes:
    """The result as strict JSON."""
    from scheduler.report.json_result import result_json

    return seal.sealed(_encoded(result_json(result, review)))


def render_csv(result: "Result", review: "Review | None") -> bytes:
    """The schedule as CSV, with the byte-order mark by which Excel knows UTF-8."""
    from scheduler.report.plan_tables import schedule_csv

    return seal.sealed(_encoded("\ufeff" + schedule_csv(result, review)))


def render_calendar(result: "Result", review: "Review | None", person: str | None = None) -> bytes:
    """The schedule, or the work of one person, as an iCalendar file."""
    from scheduler.report.icalendar_file import person_calendar, schedule_calendar

    return _encoded(schedule_calendar(result, review) if person is None else person_calendar(result, person))


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")
