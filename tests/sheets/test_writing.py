"""Inputs that pmsched writes: a problem, the template and the sample week."""

import dataclasses
import runpy
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scheduler
from scheduler.model import PM, InputError, Problem, Task, Tool
from scheduler.sheets.declarations.registry import all_settings, all_sheets
from scheduler.sheets.reader import load, read
from scheduler.sheets.sample import write_sample
from scheduler.sheets.starter import starter_problem
from scheduler.sheets.template import write_template
from scheduler.sheets.writer import write_input
from tests.sheets.samples import FURTHER, PROBLEM, at, folder_of

DATA = Path(__file__).parents[2] / "data"
TARGETS = ["week", "week.xlsx"]


def named(name, number=1.0):
    return Problem(
        start=at(11),
        period_hours=8,
        periods=3,
        tools=[Tool(name=name, type=name, availability_value=number)],
        pms=[PM(type=name, name=name, duration_hours=1, cost=number)],
        tasks=[Task(name=name, tool=name, pm=name, due=at(11), note=name)],
    )


@pytest.mark.parametrize("target", TARGETS)
def test_every_sheet_and_column_reads_back(tmp_path, target):
    first = load(folder_of(tmp_path / "typed", **FURTHER))
    write_input(tmp_path / target, first.typed, rows=first.rows, settings=first.settings)
    again = load(tmp_path / target)
    assert (again.problem, again.rows, again.settings) == (first.problem, first.rows, first.settings)


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize(
    "name", ["=1+1", "<b>x</b>", "<r>x</r>", "@SUM(A1)", "-1", "007", "1-2", "_x0041_", 'a;"b", c']
)
def test_a_name_stays_text(tmp_path, target, name):
    write_input(tmp_path / target, named(name))
    assert read(tmp_path / target) == named(name)
    if target == "week":
        assert (tmp_path / "week/tools.csv").read_text("utf-8-sig").splitlines()[1][0] not in "=@-"
    else:
        assert openpyxl.load_workbook(tmp_path / target)["tools"]["A2"].data_type == "s"


@settings(max_examples=15)
@given(st.floats(1e-9, 1e12) | st.integers(1001, 9999).map(lambda thousandths: thousandths / 1000))
def test_any_price_reads_back(tmp_path_factory, price):
    for target in TARGETS:
        write_input(path := tmp_path_factory.mktemp("price") / target, named("A", price))
        assert read(path).pms[0].cost == pytest.approx(price, rel=1e-15)


@pytest.mark.parametrize("target", TARGETS)
def test_a_latest_at_midnight_reads_back(tmp_path, target):
    problem = PROBLEM.replace(tasks=[dataclasses.replace(PROBLEM.tasks[0], latest=at(14, 0))])
    write_input(tmp_path / target, problem)
    assert read(tmp_path / target) == problem


def test_older_tables_in_a_folder_are_not_read_with_the_new_ones(tmp_path):
    write_input(folder_of(tmp_path), named("A"))
    assert read(tmp_path) == named("A")


def test_only_what_can_be_read_back_is_written(tmp_path):
    with pytest.raises(InputError, match=r"\.xlsx file"):
        write_input(tmp_path / "week.ods", PROBLEM)
    clash = named("A").replace(pms=[PM(type="A", name="A", duration_hours=1, resources={"Cost": 1})])
    with pytest.raises(InputError, match="cannot head a column"):
        write_input(tmp_path / "week.xlsx", clash)
    assert list(tmp_path.iterdir()) == []


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    write_template(path := tmp_path_factory.mktemp("new") / "week.xlsx", start=at(11), in_full=["all"])
    return path


def test_the_template_reads_as_its_example_with_no_warning(template):
    loaded = load(template)
    assert (loaded.typed, loaded.warnings) == (starter_problem(at(11)), ())


def test_a_new_workbook_has_few_sheets_all_filled_in_and_lists_the_rest(template, tmp_path):
    write_template(tmp_path / "week.xlsx", start=at(11))
    about, *pages = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert len(pages) < 10
    assert all(any(cell.value is not None for cell in column[1:]) for page in pages for column in page.columns)
    assert {cell.value for cell in about["A"]} >= {sheet.name for sheet in all_sheets()}
    assert read(tmp_path / "week.xlsx") == read(template)


def test_a_new_workbook_has_the_same_week_whenever_it_is_made(tmp_path):
    def windows(start):
        write_template(tmp_path / "week.xlsx", start=start)
        tasks = read(tmp_path / "week.xlsx").tasks
        return [[when and when - start for when in (t.earliest, t.due, t.latest, t.finish_by)] for t in tasks]

    assert windows(at(11)) == windows(datetime(2027, 12, 27, 6)) == windows(datetime(2028, 2, 28, 6))


def test_the_template_begins_next_monday(tmp_path):
    write_template(tmp_path / "week.xlsx")
    start = read(tmp_path / "week.xlsx").start
    assert (start.weekday(), 0 <= (start.date() - date.today()).days <= 7) == (0, True)


def test_the_template_has_every_column_with_its_help(template):
    book = openpyxl.load_workbook(template)
    for sheet in all_sheets():
        notes = {cell.value: cell.comment.text for cell in book[sheet.name][1]}
        assert all(notes[column.name].startswith(column.help) for column in sheet.columns)
        assert book[sheet.name].freeze_panes == "A2"
    assert [cell.value for cell in book["settings"]["A"][1:]] == [column.name for column in all_settings()]


def test_the_template_has_drop_downs(template):
    book = openpyxl.load_workbook(template)

    def offered(sheet, cell):
        (rule,) = [rule for rule in book[sheet].data_validations.dataValidation if cell in rule.sqref]
        return rule.formula1

    assert offered("settings", "B5") == '"availability,throughput"'
    assert offered("tasks", "I100") == '"open,pinned,in progress,done,cancelled"'
    assert offered("configurations", "B2") == '"1,0,X"'
    assert offered("tasks", "B100").startswith("tools!$A$2:")
    assert offered("tasks", "C100").startswith("pms!$B$2:")
    assert offered("arrivals", "A100").startswith("queues!$A$2:")
    assert offered("absences", "A100").startswith("people!$A$2:")


def test_a_row_added_to_the_template_is_read(template, tmp_path):
    book = openpyxl.load_workbook(template)
    book["tasks"].append(["0107", "FURN-1", "Leak check", None, datetime(2027, 1, 12, 6)])
    book.save(tmp_path / "week.xlsx")
    assert load(tmp_path / "week.xlsx").typed.tasks[-1] == Task(name="0107", tool="FURN-1", pm="Leak check", due=at(12))


def test_the_sample_bay_is_what_its_script_builds_and_can_be_carried_out(tmp_path):
    write_sample(tmp_path / "bay.xlsx")
    loaded, built = load(DATA / "bay.xlsx"), load(tmp_path / "bay.xlsx")
    assert (loaded.problem, loaded.rows, loaded.warnings) == (built.problem, built.rows, ())
    result = scheduler.plan(loaded.problem.replace(loss_tolerance=0), solver="highs")
    assert (result.status, result.warnings) == ("optimal", ())
    assert all(placed.job and result.evaluation.people_of(placed.job) for placed in result.evaluation.placements)


def test_the_sample_week_is_what_its_script_builds():
    loaded = load(DATA / "week.xlsx")
    assert (loaded.problem, loaded.warnings) == (runpy.run_path(str(DATA / "build/week.py"))["build"](), ())
    assert len(loaded.problem.tools) == 11
