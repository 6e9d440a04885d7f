"""The plan workbook."""

import math
from typing import Any, get_args

from scheduler.model import Evaluation, Result
from scheduler.model.evaluation import State
from scheduler.model.week import Outcome
from scheduler.model.words import counted, first_few
from scheduler.report.attention import Attention, all_warnings, attention
from scheduler.report.book import Book, Column, Page
from scheduler.report.gantt_sheet import GanttSheet
from scheduler.report.labels import FORMAT_VERSION, changes_text, plan_title, product_version, verdict
from scheduler.report.period_sheets import add_period_sheets
from scheduler.report.plan_tables import (
    TICKS,
    change_table,
    event_table,
    reading_table,
    schedule_to_tick,
    shortage_table,
    violation_table,
)
from scheduler.report.shift_lists import ShiftLists
from scheduler.report.shift_sheets import add_shift_sheets
from scheduler.report.summary import Fact, Section, headline_facts, loss_sections, work_sentences
from scheduler.review import Comparison, Review

EDITING = (
    "To replan, edit a start or a status (pinned, in_progress or done) on the Schedule sheet, save, and run pmsched "
    "plan with --from and the name of this workbook. The other sheets do not follow your edits. As the week goes, "
    "tick off what happened in the yellow columns; pmsched roll then writes next week's input."
)
FIRST_SHIFTS, MOST_NAMED = 3, 6
SMALLEST_PRINT = 0.8
"""How far the summary may shrink to save a page."""
FOR_THE_SCREEN = ("Readings", "Events", "Availability", "WIP", "Resources", "Periods", "Run")
"""What these sheets hold is on paper in the Gantt and the charts, or is of no use there."""


def plan_workbook(result: Result, review: Review | None) -> bytes:
    book, evaluation = Book(title=plan_title(result.problem)), result.evaluation
    shifts = ShiftLists(evaluation) if evaluation else None
    matters = attention(result, review)
    _summary(book, result, review, matters, shifts)
    if evaluation and not evaluation.valid:
        _problems(book, evaluation, review)
    if warnings := all_warnings(result):
        _section(book.page("Warnings", (130,)), Section("Warnings", points=warnings))
    if evaluation and shifts:
        add_shift_sheets(book, shifts)
        _schedule(book, evaluation, review)
        if (readings := reading_table(result.problem)).rows:
            book.table("Readings", readings.columns, readings.rows, to_fill=("new count", "read at"))
        GanttSheet(book, evaluation, review)
        if review and review.baseline:
            _changes(book, review.baseline, evaluation)
        if (events := event_table(evaluation)).rows:
            book.table("Events", events.columns, events.rows)
        add_period_sheets(book, evaluation, review.baseline if review else None)
    _run(book, result)
    book.keep_off_paper(*FOR_THE_SCREEN, *["Warnings"] * matters.shows(warnings))
    return book.finish()


def _changes(book: Book, baseline: Comparison, evaluation: Evaluation) -> None:
    table = change_table(baseline, evaluation)
    sheet = book.table("Changes", table.columns, table.rows).sheet
    if not table.rows:
        sheet.put(1, 0, changes_text(baseline, evaluation), book.styles.get("note"))


def _summary(book: Book, result: Result, review: Review | None, matters: Attention, shifts: ShiftLists | None) -> None:
    problem, evaluation = result.problem, result.evaluation
    page = book.page("Summary", (40, 24, 24, 24))
    page.title("PM plan")
    page.text(matters.headline, matters.look)
    for section in matters.sections:
        _section(page, section)
    if shifts:
        _first_shifts(page, shifts)
    page.heading("Loss and gap" if evaluation else "The run")
    if evaluation and evaluation.valid:
        page.text(verdict(result))
    horizon: list[Fact] = [
        ("Status", result.status.value, "text"),
        ("Horizon start", problem.start, "time"),
        ("Horizon end", problem.end, "time"),
        ("Periods", f"{counted(problem.periods, 'period')} of {problem.period_hours:g} h", "text"),
    ]
    page.facts([*headline_facts(result, review), *horizon])
    if evaluation:
        for section in loss_sections(evaluation, review):
            _section(page, section)
        page.row += 1
        page.text(EDITING, "note")
    page.sheet.fit_to_pages(1, math.ceil(page.pages * SMALLEST_PRINT))


def _first_shifts(page: Page, shifts: ShiftLists) -> None:
    page.heading("Who does what")
    page.text(" ".join(work_sentences(shifts.evaluation)))
    if not shifts.lists:
        return
    rows = [(own.hours.title, "\n".join(first_few(own.briefs, MOST_NAMED))) for own in shifts.lists[:FIRST_SHIFTS]]
    page.table([Column("shift"), Column("work", "prose")], rows)
    page.text(f"The Shifts sheet has a page for each shift with PM work: {len(shifts.lists):,} in all.", "note")


def _section(page: Page, section: Section) -> None:
    page.heading(section.heading)
    if table := section.table:
        page.table(table.columns, table.rows, total=table.total)
    for paragraph in section.paragraphs:
        page.text(paragraph, "note" if table else "plain")
    for point in section.points:
        page.text(f"•  {point}")


def _problems(book: Book, evaluation: Evaluation, review: Review | None) -> None:
    page = book.page("Problems", (20, 21, 21, 36, 10, 13, 54))
    page.sheet.set_tab_color("#D93025")
    page.title("What does not fit")
    if review and review.advice:
        _section(page, Section("What would fix it", points=[advice.text for advice in review.advice]))
    if review and review.shortages:
        _section(page, Section("What is short, if every PM is to keep its window", shortage_table(review)))
    _section(page, Section("Rules that this plan breaks", violation_table(evaluation)))


def _schedule(book: Book, evaluation: Evaluation, review: Review | None) -> None:
    table, printed = schedule_to_tick(evaluation, review)
    options: dict[str, Any] = {"alerts": table.alerts, "frozen": 3, "printed": printed, "to_fill": TICKS}
    sheet = book.table("Schedule", table.columns, table.rows, **options).sheet
    names, last = [column.name for column in table.columns], max(len(table.rows), 1)
    for name, words in (("status", State), ("outcome", Outcome)):
        place = names.index(name)
        sheet.data_validation(1, place, last, place, {"validate": "list", "source": list(get_args(words))})


def _run(book: Book, result: Result) -> None:
    """What a program needs to know the workbook, under names that do not change."""
    problem = result.problem
    rows = {
        "format": "pmsched plan",
        "format_version": FORMAT_VERSION,
        "version": product_version(),
        **{name: getattr(problem, name) for name in ("start", "end", "period_hours", "periods", "objective")},
        "status": result.status.value,
        **{name: getattr(result, name) for name in ("loss", "bound", "gap", "breach_bound", "profit", "seconds")},
        "ended_by": result.ended_by,
        **{name: getattr(result, name) for name in ("solver", "solver_version")},
        "seed": result.seed if abs(result.seed) < 10**15 else str(result.seed),
        "by_hand": result.by_hand,
    }
    page = book.page("Run", (20, 44))
    page.header(["setting", "value"])
    page.facts((name, value, "time" if name in ("start", "end") else "number") for name, value in rows.items())
