"""The plan workbook."""

from typing import get_args

from scheduler.model import Evaluation, Result
from scheduler.model.evaluation import State
from scheduler.model.words import counted
from scheduler.report.book import Book, Page
from scheduler.report.gantt_sheet import GanttSheet
from scheduler.report.labels import FORMAT_VERSION, changes_text, plan_title, product_version, verdict
from scheduler.report.period_sheets import add_period_sheets
from scheduler.report.plan_tables import (
    change_table,
    event_table,
    printed_columns,
    shortage_table,
    shown_schedule,
    violation_table,
)
from scheduler.report.styles import put
from scheduler.report.summary import Fact, Section, headline_facts, sections
from scheduler.review import Comparison, Review

EDITING = (
    "To replan, edit a start or a status (pinned, in_progress or done) on the Schedule sheet, save, and run pmsched "
    "plan with --from and the name of this workbook. The other sheets do not follow your edits."
)


def plan_workbook(result: Result, review: Review | None) -> bytes:
    book = Book(title=plan_title(result.problem))
    _summary(book, result, review)
    evaluation = result.evaluation
    if evaluation and not evaluation.valid:
        _problems(book, evaluation, review)
    if result.warnings:
        _section(book.page("Warnings", (130,)), Section("Warnings", points=result.warnings))
    if evaluation:
        _schedule(book, evaluation, review)
        GanttSheet(book, evaluation, review)
        if review and review.baseline:
            _changes(book, review.baseline, evaluation)
        if (events := event_table(evaluation)).rows:
            book.table("Events", events.columns, events.rows)
        add_period_sheets(book, evaluation, review.baseline if review else None)
    _run(book, result)
    return book.finish()


def _changes(book: Book, baseline: Comparison, evaluation: Evaluation) -> None:
    table = change_table(baseline, evaluation)
    sheet = book.table("Changes", table.columns, table.rows).sheet
    if not table.rows:
        put(sheet, 1, 0, changes_text(baseline, evaluation), book.styles.get("note"))


def _summary(book: Book, result: Result, review: Review | None) -> None:
    problem, evaluation = result.problem, result.evaluation
    page = book.page("Summary", (34, 22, 22, 22))
    page.sheet.fit_to_pages(1, 1)
    page.title("PM plan")
    page.text(verdict(result), "good" if evaluation and evaluation.valid else "bad")
    page.row += 1
    horizon: list[Fact] = [
        ("Status", result.status.value, "text"),
        ("Horizon start", problem.start, "time"),
        ("Horizon end", problem.end, "time"),
        ("Periods", f"{counted(problem.periods, 'period')} of {problem.period_hours:g} h", "text"),
    ]
    page.facts([*horizon, *headline_facts(result, review)])
    for section in sections(result, review):
        _section(page, section)
    if evaluation:
        page.row += 1
        page.text(EDITING, "note")


def _section(page: Page, section: Section) -> None:
    page.heading(section.heading)
    if table := section.table:
        page.table(table.columns, table.rows, total=table.total)
    for paragraph in section.paragraphs:
        page.text(paragraph, "note" if table else "plain")
    for point in section.points:
        page.text(f"•  {point}")


def _problems(book: Book, evaluation: Evaluation, review: Review | None) -> None:
    page = book.page("Problems", (22, 21, 21, 20, 11, 13, 66))
    page.sheet.set_tab_color("#D93025")
    page.title("What does not fit")
    if review and review.advice:
        _section(page, Section("What would fix it", points=[advice.text for advice in review.advice]))
    if review and review.shortages:
        _section(page, Section("What is short, if every PM is to keep its window", shortage_table(review)))
    _section(page, Section("Rules that this plan breaks", violation_table(evaluation)))


def _schedule(book: Book, evaluation: Evaluation, review: Review | None) -> None:
    table = shown_schedule(evaluation, review)
    printed = printed_columns(table)
    sheet = book.table("Schedule", table.columns, table.rows, alerts=table.alerts, frozen=3, printed=printed).sheet
    status, last = [column.name for column in table.columns].index("status"), max(len(table.rows), 1)
    sheet.data_validation(1, status, last, status, {"validate": "list", "source": list(get_args(State))})


def _run(book: Book, result: Result) -> None:
    """What a program needs to know the workbook, under names that do not change."""
    problem = result.problem
    rows = {
        "format": "pmsched plan",
        "format_version": FORMAT_VERSION,
        "version": product_version(),
        **{name: getattr(problem, name) for name in ("start", "end", "period_hours", "periods", "objective")},
        "status": result.status.value,
        **{name: getattr(result, name) for name in ("loss", "bound", "gap", "profit", "seconds")},
        **{name: getattr(result, name) for name in ("solver", "solver_version")},
        "seed": result.seed if abs(result.seed) < 10**15 else str(result.seed),
    }
    page = book.page("Run", (20, 44))
    page.header(["setting", "value"])
    page.facts((name, value, "time" if name in ("start", "end") else "number") for name, value in rows.items())
