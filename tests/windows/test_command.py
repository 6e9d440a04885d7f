"""The sheets and the commands, as a planner uses them."""

import json
import runpy
from datetime import datetime, timedelta
from itertools import pairwise

import openpyxl
import pytest
from typer.testing import CliRunner

import scheduler
from scheduler.cli.app import app

SHEETS = {
    "settings": [["setting", "value"], ["start", datetime(2027, 1, 4, 6)], ["period_hours", 24], ["periods", 28]],
    "tools": [["tool", "type", "rate"], ["A", "T", 10]],
    "pms": [["type", "pm", "duration_hours"], ["T", "Clean", 4]],
    "rules": [["type", "pm", "every", "tolerance"], ["T", "Clean", "10 d", "10%"]],
    "history": [["tool", "pm", "last_done"], ["A", "Clean", datetime(2026, 12, 30, 6)]],
}


@pytest.fixture
def sample(request):
    return request.config.rootpath / "data" / "rules.xlsx"


def workbook(folder, **changes):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (SHEETS | changes).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
            for cell in sheet[sheet.max_row]:
                if isinstance(cell.value, str):
                    cell.data_type = "s"
    book.save(folder / "in.xlsx")
    return folder / "in.xlsx"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def document(folder, *arguments, exit_code=0):
    result = run(*arguments, "--json", folder / "out.json")
    assert result.exit_code == exit_code, result.output
    return json.loads((folder / "out.json").read_text())


def test_windows_shows_and_writes_each_task_with_its_reason(tmp_path):
    tasks = document(tmp_path, "windows", workbook(tmp_path), "-o", tmp_path / "out.xlsx")["tasks"]
    assert [tasks[0][key] for key in ("task", "tool", "pm", "earliest", "due", "latest")] == [
        *("A/Clean/261230.0600-1", "A", "Clean"),
        *("2027-01-08T06:00:00", "2027-01-09T06:00:00", "2027-01-10T06:00:00"),
    ]
    header, *rows = openpyxl.load_workbook(tmp_path / "out.xlsx")["Windows"].values
    assert [row[header.index("reason")] for row in rows] == [task["reason"] for task in tasks]
    assert all(task["reason"] in run("windows", tmp_path / "in.xlsx").output for task in tasks)


def test_untidy_sheets_give_the_same_windows(tmp_path):
    untidy = {
        "rules": [["Type", "PM", "Interval", "Tolerance", "Counted from"], ["t", " clean", "10 Days", 0.1, "Floating"]],
        "history": [["Tool", "PM", "Last done", "Wafers since"], ["a", "CLEAN ", "2026-12-30 06:00", 5]],
    }
    tidy = document(tmp_path, "windows", workbook(tmp_path))
    assert document(tmp_path, "windows", workbook(tmp_path, **untidy)) == tidy


@pytest.mark.parametrize("command", ["windows", "plan"])
@pytest.mark.parametrize("every", ["0 d", -5, "soon"])
def test_a_bad_interval_names_its_cell_and_writes_nothing(tmp_path, command, every):
    path = workbook(tmp_path, rules=[SHEETS["rules"][0], ["T", "Clean", every]])
    result = run(command, path, "-o", tmp_path / "out.xlsx")
    assert result.exit_code == 2
    assert "in.xlsx, sheet rules, cell C2" in result.output
    assert not (tmp_path / "out.xlsx").exists()


def test_a_bad_policy_value_names_its_cell(tmp_path):
    values = {"model": "age", "shape": 2, "scale": "9 parsecs", "pm_cost": 1, "failure_cost": 5}
    policies = [["policy", "parameter", "value"], *(["P", *entry] for entry in values.items())]
    path = workbook(tmp_path, rules=[["type", "pm", "policy"], ["T", "Clean", "p"]], policies=policies)
    assert "sheet policies, cell C4" in run("windows", path).output


def test_the_input_is_never_overwritten(tmp_path):
    before = workbook(tmp_path).read_bytes()
    assert run("windows", tmp_path / "in.xlsx", "-o", tmp_path / "in.xlsx").exit_code == 2
    assert (tmp_path / "in.xlsx").read_bytes() == before


def test_a_name_like_a_formula_stays_text(tmp_path):
    path = workbook(tmp_path, tools=[["tool", "type"], ["=1+1", "T"]], history=[SHEETS["history"][0]])
    assert run("windows", path, "-o", tmp_path / "out.xlsx").exit_code == 0
    cell = openpyxl.load_workbook(tmp_path / "out.xlsx")["Windows"]["B2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_listed_tasks_are_shown_beside_derived_ones(tmp_path):
    tasks = [["task", "tool", "pm", "due"], ["WO1", "A", "Clean", datetime(2027, 1, 8, 6)]]
    found = document(tmp_path, "windows", workbook(tmp_path, tasks=tasks))["tasks"]
    assert [task["source"] for task in found] == ["tasks", "rules", "rules"]


def test_a_plan_keeps_the_gap_even_when_stretching_it_would_pay(tmp_path):
    """The first PM may only be done early, and every day that the others wait saves money."""
    pms = [["type", "pm", "duration_hours", "early_cost"], ["T", "Clean", 4, 100]]
    blackouts = [["from", "to"], [datetime(2027, 1, 9), datetime(2027, 1, 12)]]
    outages = [["tool", "from", "to"], ["A", datetime(2027, 1, 20, 6), datetime(2027, 1, 21)]]
    tools = [["tool", "type", "availability_value"], ["A", "T", 500]]
    path = workbook(tmp_path, pms=pms, blackouts=blackouts, outages=outages, tools=tools)
    starts = sorted(datetime.fromisoformat(task["start"]) for task in document(tmp_path, "plan", path)["tasks"])
    assert starts[0] == datetime(2027, 1, 8, 6)
    assert max(after - before for before, after in pairwise(starts)) == timedelta(days=11)


def test_an_overdue_task_is_planned_first_thing(tmp_path):
    path = workbook(tmp_path, history=[SHEETS["history"][0], ["A", "Clean", datetime(2026, 10, 1)]])
    run("plan", path, "--json", tmp_path / "out.json")
    starts = [task["start"] for task in json.loads((tmp_path / "out.json").read_text())["tasks"]]
    assert (min(starts), len(starts)) == ("2027-01-04T06:00:00", 3)


def test_the_sample_is_planned_by_one_command(tmp_path, sample):
    assert "tasks" not in openpyxl.load_workbook(sample).sheetnames
    windows = document(tmp_path, "windows", sample)
    reasons = " ".join(task["reason"] for task in windows["tasks"])
    for words in ("1 month", "4,000 wafers", "process hours", "age model, fitted", "queue model", "Stands in"):
        assert words in reasons
    fitted = windows["policies"][0]
    assert fitted["fit"]["shape_interval"][0] < 2.5 < fitted["fit"]["shape_interval"][1]
    assert fitted["best_hours"] < fitted["today_hours"] == 1440

    plan = document(tmp_path, "plan", sample, "-o", tmp_path / "plan.xlsx")
    starts = {task["task"]: task["start"] for task in plan["tasks"]}
    assert plan["status"] in ("optimal", "feasible")
    assert len(starts) == len(windows["tasks"])
    for task in windows["tasks"]:
        start = starts[task["task"]]
        assert task["earliest"] <= start <= task["latest"] if start else task["latest"] >= windows["end"]


def test_the_sample_is_what_its_builder_makes(tmp_path, sample):
    runpy.run_path(sample.parent / "build" / "rules.py")["build"](tmp_path / "rules.xlsx")
    assert scheduler.read(tmp_path / "rules.xlsx") == scheduler.read(sample)


@pytest.mark.parametrize(("header", "tolerance"), [("tolerance (days)", 0.5), ("tolerance (%)", 5)])
def test_a_bare_number_takes_the_unit_of_its_header(tmp_path, header, tolerance):
    rules = [["type", "pm", "every (days)", header], ["T", "Clean", 10, tolerance]]
    found = document(tmp_path, "windows", workbook(tmp_path, rules=rules))
    assert found["tasks"][0]["latest"] == "2027-01-09T18:00:00"
    assert found["later"] == [{"tool": "A", "pm": "Clean", "due": "2027-02-08T06:00:00"}]


def test_an_order_shows_its_default_window_and_that_it_is_past_due(tmp_path):
    tasks = [["task", "tool", "pm", "due"], ["W1", "A", "Clean", "2027-01-02"]]
    source = workbook(tmp_path, tasks=tasks, rules=SHEETS["rules"][:1], history=SHEETS["history"][:1])
    shown = CliRunner().invoke(app, ["windows", str(source)]).output
    assert "still inside the window: W1." in shown
    assert "from 2026-12-30 00:00 to 2027-01-05 23:59" in shown
