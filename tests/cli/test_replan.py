"""Replanning and checking from an earlier output. T, U and V are planned for hours 0, 24 and 40."""

import json
from pathlib import Path

import openpyxl
import pytest

import scheduler
from tests.cli.running import files_here, pmsched, read_json, saved, starts
from tests.review.cases import at, problem, task

MONDAY = problem(
    [task(name, tool, 0, 40, due=at(due)) for name, tool, due in [("T", "A", 0), ("U", "B", 24), ("=V", "C", 40)]]
)
pytestmark = pytest.mark.usefixtures("mondays_files")


@pytest.fixture(scope="module")
def monday():
    return scheduler.plan(MONDAY)


@pytest.fixture
def mondays_files(monday, in_an_empty_folder):
    saved(MONDAY)
    scheduler.write(monday, "week-plan.xlsx", "week-plan.json", "week-plan.csv")


def edit(name, **cells):
    book = openpyxl.load_workbook("week-plan.xlsx")
    header, *rows = book["Schedule"].iter_rows()
    row = next(row for row in rows if row[0].value == name)
    for column, value in cells.items():
        row[[cell.value.lower() for cell in header].index(column)].value = value
    for row in rows:
        row[0].data_type = "s"  # openpyxl would save "=V" as a formula
    book.save("week-plan.xlsx")


def replan(*more, earlier="week-plan.xlsx"):
    return pmsched("plan", "week.xlsx", "--from", earlier, "--start", at(8).isoformat(), "--json", "out.json", *more)


def states():
    return [row["state"] for row in read_json()["tasks"]]


@pytest.mark.parametrize("earlier", ["week-plan.xlsx", "week-plan.json", "week-plan.csv"])
def test_each_output_can_be_replanned_from(earlier):
    run = replan(earlier=earlier)
    assert (run.exit_code, run.stderr) == (0, "")
    assert (read_json()["start"], states()) == (at(8).isoformat(), ["done", "pinned", "scheduled"])
    assert all(words in run.stdout for words in ("Taken as done: T.", "14:00: U.", "Nothing moves."))


def test_a_start_that_the_planner_pins_is_kept_and_others_make_way():
    edit("=V", start=at(24), status="Pinned")
    run = replan()
    assert starts() == {"T": None, "U": at(16).isoformat(), "=V": at(24).isoformat()}
    assert [change["task"] for change in read_json()["changes"]] == ["U"]
    assert "Not frozen" in run.stderr


def test_a_pm_whose_start_is_cleared_is_planned_again():
    edit("T", start=None)
    replan()
    assert starts()["T"] == at(8).isoformat()


def test_statuses_typed_by_the_planner_count():
    edit("U", status="in progress")
    edit("=V", status="done")
    replan()
    assert states() == ["done", "in_progress", "done"]


@pytest.mark.parametrize("second", ["week-plan-2.xlsx", "second.json"])
def test_a_replan_can_be_replanned_from_with_the_same_input(second):
    """Tool A is down for the first 8 hours, so it has made 160 of its 500 wafers by hour 24."""
    saved(MONDAY.replace(queues=[scheduler.Queue(name="A", wip=500)]))
    assert "week-plan-2.xlsx" in pmsched("plan", "week.xlsx", "--from", "week-plan.xlsx", "--start", at(8)).stdout
    replan("--json", "second.json")
    assert scheduler.replan(scheduler.read("week.xlsx"), second, start=at(24)).problem.queues[0].wip == 340


def test_the_earlier_plan_is_never_written_over():
    run = replan("-o", "week-plan.xlsx")
    assert run.exit_code == 2
    assert "never written over" in run.stderr


def test_an_edited_output_is_scored():
    assert pmsched("check", "week.xlsx", "--from", "week-plan.xlsx").exit_code == 0
    edit("U", start=at(40))
    edit("T", status="deferred")
    assert pmsched("check", "week.xlsx", "--from", "week-plan.xlsx", "--json", "out.json").exit_code == 1
    assert [violation["rule"] for violation in read_json()["violations"]] == ["undone", "resource"]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"start": "soonish"}, "cell F3"),
        ({"status": "pined"}, "Did you mean 'pinned'"),
        ({"status": "pinned", "start": None}, "needs a start"),
        ({"task": "T"}, "listed twice"),
    ],
)
def test_a_slip_in_an_edit_names_its_cell(cells, message):
    edit("U", **cells)
    run = replan()
    assert (run.exit_code, "out.json" in files_here()) == (2, False)
    assert "week-plan.xlsx, sheet Schedule, cell" in run.stderr
    assert message in run.stderr


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"format_version": 2}, "Upgrade"),
        ({"status": "unknown"}, "holds no plan"),
        ({"tasks": None}, "no list of tasks"),
        ({"tasks": [1]}, "needs task, tool and pm"),
        ({"tasks": [{"task": "T", "tool": "A", "pm": "Clean", "start": 5}]}, "must be a time"),
        ({"start": "2027-01-04T06:00Z"}, "no time zone"),
    ],
)
def test_json_that_is_not_a_plan_is_refused(changes, message):
    Path("odd.json").write_text(json.dumps(read_json("week-plan.json") | changes))
    run = replan(earlier="odd.json")
    assert run.exit_code == 2
    assert message in run.stderr


@pytest.mark.parametrize("suffix", [".xlsx", ".json", ".csv"])
def test_what_one_replan_froze_the_next_may_free(suffix):
    tuesday = scheduler.replan(MONDAY, "week-plan.json", start=at(8))
    scheduler.write(tuesday, f"tuesday{suffix}")
    assert scheduler.explain(tuesday).reasons["U"].text.startswith("Frozen")
    replan("--freeze", 0, earlier=f"tuesday{suffix}")
    assert states() == ["done", "scheduled", "scheduled"]


@pytest.mark.parametrize("cells", [{"start": at(32)}, {"note": None}])
def test_a_frozen_task_that_the_planner_edits_is_pinned(cells):
    scheduler.write(scheduler.replan(MONDAY, "week-plan.json", start=at(8)), "week-plan.xlsx")
    edit("U", **cells)
    replan("--freeze", 0)
    assert states()[1] == "pinned"


def test_frozen_work_that_is_in_the_way_can_be_released_as_told():
    saved(MONDAY.replace(tasks=[*MONDAY.tasks, task("urgent", "A", 24, 24)]))
    run = replan()
    assert (run.exit_code, "--freeze 0" in run.stdout) == (1, True)
    assert replan("--freeze", 0).exit_code == 0


@pytest.mark.parametrize(("command", "name"), [("plan", "week-plan.xlsx"), ("check", "week-plan.json")])
def test_a_plan_given_as_the_input_is_recognised(command, name):
    run = pmsched(command, name)
    assert (run.exit_code, run.stderr.count("\n")) == (2, 1)
    assert f"pmsched {command} INPUT --from {name}" in run.stderr
