"""Rolling at the desk, against the same ticks typed into the plan's workbook."""

import io
import shutil
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import scheduler
from scheduler import InputError
from scheduler.desk.next_week import meters_of
from tests.desk.using import hours, planned, tried, week
from tests.review.cases import at

NEXT = "2027-03-08T06:00"


def fill(sheet, key, **cells):
    header = next(row for row in sheet.iter_rows() if "pm" in [cell.value for cell in row])
    columns = {str(cell.value).replace(" ", "_"): cell.column for cell in header}
    row = next(row[0].row for row in sheet.iter_rows() if row[0].value == key)
    for name, value in cells.items():
        sheet.cell(row, columns[name], value)


def test_ticks_and_counts_give_the_same_next_input_as_in_the_workbook(desk_with, workbook, tmp_path):
    shutil.copy(Path(__file__).parents[2] / "data" / "bay.xlsx", workbook)
    desk = desk_with()
    planned(desk)
    book, editor = openpyxl.load_workbook(io.BytesIO(desk.download("xlsx")[1])), desk.editor
    tasks = editor.draft.problem.tasks
    ticks = {
        0: {"outcome": "missed"},
        1: {"actual_start": datetime(2027, 3, 2, 7), "actual_finish": datetime(2027, 3, 2, 19, 30)},
        2: {"outcome": "running", "hours_left": 1.5},
    }
    for row, cells in ticks.items():
        fill(book["Schedule"], tasks[row].name, **cells)
        for column, value in cells.items():
            editor.tick(row, column, value.isoformat(timespec="minutes") if isinstance(value, datetime) else str(value))
    for key, (name, *_) in meters_of(editor.draft.problem).items():
        if count := {"PVD02": 9100, "Etch": 77}.get(name):
            fill(book["Readings"], name, new_count=count)
            editor.count(key, str(count))
    book.save(tmp_path / "ticked.xlsx")

    desk.roll(NEXT)
    expected, rolled = scheduler.roll(workbook, tmp_path / "ticked.xlsx", start=NEXT), editor.next_week.rolled
    assert (rolled.outcomes, rolled.counters, rolled.wip) == (expected.outcomes, expected.counters, expected.wip)
    assert scheduler.read(editor.next_week.path) == expected.problem
    assert 9100 in [own.count for own in rolled.counters] and 77 in [own.wafers for own in rolled.wip]


def test_going_on_writes_over_nothing_and_keeps_the_starts_and_pins_that_lie_ahead(desk_with, workbook):
    desk = desk_with(week())
    planned(desk)
    desk.editor.move([1], 3)
    desk.editor.move([2], 4)
    desk.editor.pin([2])
    (taken := workbook.with_name("week-2027-01-04.xlsx")).write_text("the planner's")
    before = workbook.read_bytes()
    desk.roll(at(16).isoformat())
    assert len(list(workbook.parent.iterdir())) == 2
    desk.go_on()
    assert (desk.source.name, taken.read_text(), workbook.read_bytes()) == (
        f"{taken.stem}-2.xlsx",
        "the planner's",
        before,
    )
    assert hours(desk) == {"U": 24, "V": 32}
    planned(desk)  # to move U would save 16, which is less than the price of a move
    assert (hours(desk), desk.editor.work.step.pins) == ({"U": 24, "V": 32}, ["V"])


def test_a_breakdown_that_was_taken_over_goes_into_the_next_input_and_other_what_ifs_are_named(desk_with):
    desk = desk_with(week())
    planned(desk)
    for question in [("down", "A", 24, 40), ("extra", "technicians")]:
        tried(desk, *question)
        desk.editor.adopt()
    desk.roll(at(32).isoformat())
    rolled = desk.editor.next_week.rolled
    assert [(row.tool, row.end) for row in rolled.problem.outages] == [("A", at(40))]
    assert "does not have this what-if" in rolled.warnings[-1]


def test_a_fresh_export_counts(desk_with):
    desk = desk_with(week())
    planned(desk)
    desk.drop_export("orders.csv", b"task,tool,pm,status\nT,A,Clean,open\n")
    desk.roll(at(48).isoformat())
    assert {own.task: own.outcome for own in desk.editor.next_week.rolled.outcomes}["T"] == "missed"


def test_a_faulty_tick_names_its_task_and_a_later_tick_outdates_the_roll(desk_with):
    desk = desk_with(week())
    desk.roll(at(48).isoformat())
    desk.editor.tick(1, "outcome", "missed")
    with pytest.raises(InputError, match="Roll the week first"):
        desk.go_on()
    desk.editor.tick(1, "actual_finish", at(30).isoformat())
    with pytest.raises(InputError, match=r"^U, actual finish: A task that is missed has no finish"):
        desk.roll(at(48).isoformat())
