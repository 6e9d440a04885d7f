"""The sample workbook through the command line."""

import json
import runpy
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from policies import PassiveWindowModel
from scheduler.cli.app import app
from scheduler.sheets.reader import load

DATA = Path(__file__).parents[2] / "data"
SAMPLE = DATA / "line.xlsx"
START = datetime(2027, 1, 4, 6)


def pmsched(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def hours(time):
    return (datetime.fromisoformat(time) - START) / timedelta(hours=1)


def edited(folder, *cells, without=()):
    """A copy of the sample. A cell is given by its sheet, row and header, followed by its new value."""
    book = openpyxl.load_workbook(SAMPLE)
    for sheet, row, header, value in cells:
        book[sheet].cell(row, [cell.value for cell in book[sheet][1]].index(header) + 1).value = value
    for sheet in without:
        del book[sheet]
    book.save(folder / "edited.xlsx")
    return folder / "edited.xlsx"


def planned(source, folder):
    """The result, and each tool's one PM as hours from the start."""
    assert pmsched("plan", source, "--json", folder / "plan.json", "--solver", "highs").exit_code == 0
    result = json.loads((folder / "plan.json").read_text())
    assert result["status"] == "optimal"
    return result, {
        task["tool"]: (hours(task["start"]), hours(task["end"])) for task in result["tasks"] if task["start"]
    }


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return planned(SAMPLE, tmp_path_factory.mktemp("plan"))


def test_the_builder_gives_the_sample(tmp_path):
    runpy.run_path(str(DATA / "build" / "line.py"))["build"](tmp_path / "line.xlsx")
    built, shipped = load(tmp_path / "line.xlsx"), load(SAMPLE)
    assert (built.rows, built.settings, shipped.warnings) == (shipped.rows, shipped.settings, ())


def test_the_list_gives_times_and_the_pms_that_fit(tmp_path):
    """LIT01 has four lots of an hour each. CVD01 is back at hour 9, and takes 0.625 hours for the next."""
    result = pmsched("opportunities", SAMPLE, "--json", tmp_path / "out.json")
    found = {row["tool"]: row for row in json.loads((tmp_path / "out.json").read_text())["opportunities"]}
    bottleneck = found["LIT01"]
    assert (bottleneck["kind"], hours(bottleneck["start"]), bottleneck["hours"]) == ("passive", 4, 5.625)
    assert [fit["task"] for fit in bottleneck["fits"]] == ["LIT01 Lens check"]
    assert (found["ET01"]["fits"], found["ET01"]["partly_fits"][0]["hours_over"]) == ([], 4)
    assert result.exit_code == 0
    assert "LIT01 passive Mon 04 Jan 10:00 5.62 LIT01 Lens check" in " ".join(result.stdout.split())


def test_opportunities_draw_pms_forward_and_save_their_downtime(plan, tmp_path):
    (result, jobs), (plain, usual) = plan, planned(edited(tmp_path, without=("buffers", "lines")), tmp_path)
    assert {tool: (usual[tool][0], jobs[tool][0]) for tool in jobs if jobs[tool] != usual[tool]} == {
        "LIT01": (52, 4),
        "PVD01": (26, 1),
        "ET01": (32, 0),
    }
    hidden, early = 5 * 1200 + 4 * 500 + 2 * 500, (48 * 100 + 25 * 120 + 32 * 90) / 24
    assert plain["loss"] - result["loss"] == pytest.approx(hidden - early)


def test_a_line_uses_one_active_opportunity_though_more_would_pay(plan):
    result, jobs = plan
    used = [(row["group"], row["tool"]) for row in result["opportunities"] if row["group"]]
    assert sorted(used) == [("Gate", "ET01"), ("Metal", "PVD01")]
    assert (jobs["CLN01"][0], jobs["ECP01"][0]) == (28, 48)


def test_the_downtime_that_is_not_charged_costs_the_bottleneck_nothing(plan):
    def idle_hours(stops):
        machines, starts, ends = zip(*stops, strict=True)
        line = {"cycle_times": (0.5, 0.625, 1, 0.625), "capacities": (4, 6, 6), "levels": (2, 4, 4)}
        lengths = [end - start for start, end in zip(starts, ends, strict=True)]
        model = PassiveWindowModel(
            **line, blocking="before-service", failed=machines, failure_times=starts, downtimes=lengths
        )
        return model.solve().total_idle

    failure, jobs = (2, 0, 9), plan[1]
    assert idle_hours([failure, (2, *jobs["CVD01"]), (3, *jobs["LIT01"]), (4, 0, 2)]) == idle_hours([failure])


def test_a_worse_condition_brings_the_pm_forward(plan, tmp_path):
    due = min(task.due for task in load(SAMPLE).problem.tasks if task.tool == "CMP01")
    assert plan[1]["CMP01"][0] == pytest.approx((due - START) / timedelta(hours=1), abs=1) != 0
    worse = edited(tmp_path, ("history", 2, "condition", 3))
    first = min(task.due for task in load(worse).problem.tasks if task.tool == "CMP01")
    assert first == START


@pytest.mark.parametrize("command", ["opportunities", "plan"])
@pytest.mark.parametrize(
    ("cell", "words"),
    [
        (("buffers", 3, "level", 999), ("buffers", "E3", "above the capacity")),
        (("buffers", 2, "to_tool", "CVD1"), ("buffers", "C2", "CVD01")),
        (("lines", 2, "lot_size", "many"), ("lines", "B2", "many")),
        (("tools", 6, "reliability", 0), ("tools", "from 1% to 100%")),
    ],
)
def test_a_mistake_names_its_cell_and_nothing_is_written(tmp_path, command, cell, words):
    result = pmsched(command, edited(tmp_path, cell), "--json", tmp_path / "out.json")
    assert result.exit_code == 2
    assert all(word in result.stderr for word in ("edited.xlsx", *words))
    assert not (tmp_path / "out.json").exists()


def test_a_tool_without_an_opportunity_is_listed_too(tmp_path):
    result = pmsched("opportunities", edited(tmp_path, ("buffers", 4, "level", 150)))
    assert "ET01 none 0.00 any stop loses output" in " ".join(result.stdout.split())
    assert "allowed_loss" in result.stdout


def test_a_workbook_without_lines_says_how_to_describe_one(tmp_path):
    result = pmsched("opportunities", edited(tmp_path, without=("buffers", "lines")))
    assert (result.exit_code, "a sheet called buffers" in result.stdout) == (0, True)
