"""Each workbook here is kept as it was released, beside the values that it must always give.

A new sheet or column gets a further workbook; those that are here never change.
"""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import scheduler
from scheduler.sheets.declarations.registry import all_settings, all_sheets
from scheduler.sheets.declarations.settings import FORMAT_VERSION
from scheduler.sheets.reader import load

BOOKS = sorted(Path(__file__).parent.glob("version_*.xlsx"))
SAMPLES = Path(__file__).with_name("samples")
PLANS = json.loads((SAMPLES / "plans.json").read_text(encoding="utf-8"))
"""The starter and the samples of release 1.1.0, each with the optimal plan that it gave."""
POLICY_TASKS = json.loads((SAMPLES / "policy_tasks.json").read_text(encoding="utf-8"))
"""The tasks that their policies gave then. Those windows were wrong, so today's differ."""


def as_released(name, problem):
    def task(name, window, gaps, follows, curve):
        tool, pm, _ = name.split("/")
        earliest, due, latest = map(datetime.fromisoformat, window)
        curve = tuple((datetime.fromisoformat(time), money) for time, money in curve)
        links = {"follows": follows, "min_gap_hours": gaps[0], "max_gap_hours": gaps[1]}
        return scheduler.Task(
            name=name, tool=tool, pm=pm, earliest=earliest, due=due, latest=latest, timing_curve=curve, **links
        )

    then = [task(name, **fields) for name, fields in POLICY_TASKS.get(name, {}).items()]
    now = [task for task in problem.tasks if task.note.startswith("Policy")]
    assert {task.name for task in then if task.follows is None} == {task.name for task in now if task.follows is None}
    return problem.replace(tasks=[*(task for task in problem.tasks if task not in now), *then])


@pytest.mark.parametrize("book", BOOKS, ids=lambda book: book.stem)
def test_a_released_workbook_gives_the_same_values(book):
    loaded = load(book)
    now = json.loads(json.dumps({"settings": [loaded.settings], **loaded.rows}, default=str))
    for sheet, rows in json.loads(book.with_suffix(".json").read_text(encoding="utf-8")).items():
        assert [{name: row[name] for name in rows[0]} for row in now[sheet]] == rows
    assert [warning for warning in loaded.warnings if "not read" in warning.message] == []


@pytest.mark.parametrize("name", PLANS)
def test_a_released_sample_opens_whole_and_its_plan_keeps_its_loss(name):
    loaded = load(SAMPLES / f"{name}.xlsx")
    problem = as_released(name, loaded.problem)
    starts = {task: start and datetime.fromisoformat(start) for task, start in PLANS[name]["starts"].items()}
    assert (loaded.warnings, {task.name for task in problem.tasks}) == ((), set(starts))
    evaluation = scheduler.evaluate(problem, scheduler.Schedule(starts))
    assert evaluation.loss == pytest.approx(PLANS[name]["loss"])
    # Repeats from rules had no shortest gap in that release, and one pair of that plan is too close.
    assert [violation.rule for violation in evaluation.violations] == ["short_gap"] * (name == "rules")


@pytest.mark.filterwarnings("ignore:Due before the plan ends")
@pytest.mark.parametrize("name", ["starter", "week", "line"])
def test_a_released_sample_that_lists_its_tasks_keeps_its_optimum(name):
    result = scheduler.plan(as_released(name, scheduler.read(SAMPLES / f"{name}.xlsx")), solver="highs")
    assert (result.status, result.loss) == ("optimal", pytest.approx(PLANS[name]["loss"], rel=1e-4))


def test_every_sheet_column_and_setting_has_a_value_in_a_released_workbook():
    filled, versions = set(), set()
    for page in (page for book in BOOKS for page in openpyxl.load_workbook(book)):
        header, *rows = page.values
        filled |= {
            (page.title, name) for row in rows for name, cell in zip(header, row, strict=True) if cell is not None
        }
        if page.title == "settings":
            filled |= {("setting", row[0]) for row in rows if row[1] is not None}
            versions |= {row[1] for row in rows if row[0] == "format_version"}
    declared = {(sheet.name, column.name) for sheet in all_sheets() for column in sheet.columns}
    declared |= {("setting", column.name) for column in all_settings()}
    assert declared - filled == set()
    assert versions == set(range(1, FORMAT_VERSION + 1))
