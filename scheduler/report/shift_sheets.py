"""The sheets for the floor: a page for each shift, the parts to stage, and each person's weeks."""

from scheduler.report.book import Book
from scheduler.report.part_list import part_table
from scheduler.report.people_weeks import people_weeks
from scheduler.report.shift_lists import ShiftLists

SHIFT_WIDTHS, PEOPLE_SPANS = (10, 23, 28, 24, 14, 26), (2, 1, 3)
WEEK_WIDTHS = (14, 7, 7, *[21] * 7)


def add_shift_sheets(book: Book, shifts: ShiftLists) -> None:
    if shifts.lists:
        _shifts(book, shifts)
    if (parts := part_table(shifts.evaluation)).rows:
        book.table("Parts", parts.columns, parts.rows, alerts=parts.alerts)
    if weeks := list(people_weeks(shifts)):
        page = book.page("People", WEEK_WIDTHS)
        for heading, table in weeks:
            page.boxed_table(table, heading=heading)


def _shifts(book: Book, shifts: ShiftLists) -> None:
    page = book.page("Shifts", SHIFT_WIDTHS)
    for shift in shifts.lists:
        page.new_page(shift.hours.title)
        page.text(shift.tally, "note")
        for notice in shift.notices:
            page.text(notice)
        page.boxed_table(shift.table)
        if shift.people.rows:
            page.boxed_table(shift.people, heading="By person", spans=PEOPLE_SPANS)
        page.gap()
        for note in shift.notes:
            page.text(note)
