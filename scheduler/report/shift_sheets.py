"""The sheets for the floor: a page for each shift, the parts to stage, and each person's weeks."""

from scheduler.report.book import Book, Page
from scheduler.report.part_list import part_table
from scheduler.report.people_weeks import people_weeks
from scheduler.report.shift_lists import ShiftList, ShiftLists

LANDSCAPE, PORTRAIT = (12, 29, 27, 26, 17, 37), (11, 23, 26, 23, 13, 29)
PEOPLE_SPANS = (2, 1, 3)
WEEK_WIDTHS = (14, 7, 7, *[21] * 7)


def add_shift_sheets(book: Book, shifts: ShiftLists) -> None:
    if shifts.lists:
        page = book.page("Shifts", LANDSCAPE if all(map(_fits_landscape, shifts.lists)) else PORTRAIT)
        for shift in shifts.lists:
            _shift(page, shift)
    if (parts := part_table(shifts.evaluation)).rows:
        book.table("Parts", parts.columns, parts.rows, alerts=parts.alerts)
    if weeks := list(people_weeks(shifts)):
        page = book.page("People", WEEK_WIDTHS)
        for heading, table in weeks:
            trial = Book(title="").page("Trial", WEEK_WIDTHS)
            trial.boxed_table(table, heading=heading)
            if trial.pages <= 1 < page.pages % 1 + trial.pages:  # a week that fits a page is not split over two
                page.new_page("")
            page.boxed_table(table, heading=heading)


def _fits_landscape(shift: ShiftList) -> bool:
    """Landscape has the larger print, and portrait room for more jobs."""
    trial = Book(title="").page("Trial", LANDSCAPE)
    _shift(trial, shift)
    return trial.pages <= 1


def _shift(page: Page, shift: ShiftList) -> None:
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
