"""Each warning about an input reaches the result once, for as long as it is true."""

import dataclasses
import json
import pickle

import pytest

import scheduler
from scheduler.model import Capacity, InputWarning
from scheduler.sheets.reader import load
from scheduler.study.comparison.identity import problem_digest
from tests.sheets.samples import TABLES, at, folder_of

FURNACE = dict.fromkeys(TABLES) | {
    "settings": "setting,value\nstart,2027-01-11 07:00\nperiod_hours,12\nperiods,8",
    "tools": "tool,type,colour\nF1,Furnace,grey",
    "pms": "type,pm,cooldown_hours,duration_hours,qualification_hours,techs\nFurnace,Tube change,8,10,12,1",
    "tasks": "task,tool,pm,planned,status\nW1,F1,Tube change,2027-01-12 09:00,pinned",
}
COLOUR = "tools.csv, sheet tools, cell C1: Column 'colour' is unknown, and is not read."
CREW = "pms.csv, sheet pms, cell F1 (techs): 'techs' has no row in resources, so it is not limited."
PIN = "Tasks start when a period begins, so 'W1' is pinned at Tue 2027-01-12 07:00."
READ = (COLOUR, CREW, f"tasks.csv, sheet tasks, cell D2 (planned): {PIN}")


@pytest.fixture
def problem(tmp_path):
    with pytest.warns(InputWarning):
        return scheduler.read(folder_of(tmp_path / "furnace", **FURNACE))


def test_the_outputs_have_each_warning_with_its_cell_and_without_its_folder(problem, tmp_path):
    result = scheduler.plan(problem)
    scheduler.write(result, tmp_path / "plan.json")
    written = json.loads((tmp_path / "plan.json").read_text())
    assert problem.warnings == result.warnings == tuple(written["warnings"]) == READ
    assert (written["tasks"][0]["start"], written["tasks"][0]["end"]) == ("2027-01-12T07:00:00", "2027-01-13T13:00:00")


def test_a_problem_built_in_python_has_its_doubts_in_the_result(problem):
    result = scheduler.plan(problem.replace(warnings=()))
    assert result.warnings[1:] == (f"sheet tasks, item 1, column planned: {PIN}",)


def test_a_change_settles_some_warnings_and_raises_others(problem):
    moved = dataclasses.replace(problem.tasks[0], planned=at(13, 9))
    changed = pickle.loads(pickle.dumps(problem)).replace(resources=[Capacity(resource="techs", capacity=1)])
    assert changed.current_warnings == (COLOUR, READ[2])
    colour, pin = changed.replace(tasks=[moved]).current_warnings
    assert (colour, pin.endswith("Wed 2027-01-13 07:00.")) == (COLOUR, True)


def test_the_same_input_with_other_warnings_is_the_same_problem(problem, tmp_path):
    tidy = load(folder_of(tmp_path / "tidy", **FURNACE | {"tools": "tool,type\nF1,Furnace"})).problem
    assert tidy.warnings != problem.warnings
    assert (tidy, problem_digest(tidy)) == (problem, problem_digest(problem))
