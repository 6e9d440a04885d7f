import dataclasses
import json
import math
from pathlib import Path

import pytest

from scheduler.report import render_csv, render_json
from scheduler.report.json_result import evaluation_document
from scheduler.report.strict_json import json_text


def strict(data):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(data, parse_constant=refuse)


def test_tasks_have_iso_times_and_null_when_deferred(week):
    tasks = {row["task"]: row for row in strict(render_json(*week))["tasks"]}
    assert list(tasks) == [f"WO{number}" for number in range(1, 11)]
    wanted = {"tool": "CT01", "pm": "Clean", "start": "2027-01-05T06:00:00", "end": "2027-01-05T13:00:00"}
    assert wanted.items() <= tasks["WO1"].items()
    assert tasks["WO1"]["consolidated_with"] == ["WO2"]
    assert (tasks["WO8"]["start"], tasks["WO8"]["end"], tasks["WO8"]["state"]) == (None, None, "deferred")
    assert [span["end"] for span in tasks["WO3"]["work"]] == ["2027-01-08T14:00:00", "2027-01-09T10:00:00"]
    assert tasks["WO9"]["planned"] == "2027-01-01T06:00:00"


def test_figures_are_the_evaluators(week):
    result, review = week
    document = strict(render_json(dataclasses.replace(result, bound=result.loss / 2), review))
    assert (document["status"], document["gap"], document["seed"]) == ("relaxed", 0.5, 7)
    assert sum(document["loss_terms"].values()) == pytest.approx(document["loss"]) == result.evaluation.loss
    assert sum(document["profit_terms"].values()) == pytest.approx(document["profit"])
    assert {row["rule"] for row in document["violations"]} == {"overdue", "undone"}
    assert document["baseline"]["gain"] == pytest.approx(review.baseline.gain)
    assert {row["task"]: row["hours"] for row in document["changes"]} == {
        "WO1": -24,
        "WO2": -48,
        "WO6": 24,
        "WO10": None,
    }


def test_no_plan_has_every_key_and_no_made_up_figure(no_plan, week):
    document = strict(render_json(*no_plan))
    assert list(document) == list(strict(render_json(*week)))
    assert [document[key] for key in ("loss", "bound", "gap", "profit", "tasks")] == [None, None, None, None, []]


def paths(value, path=""):
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in {f"{path}.{key}", *paths(item, f"{path}.{key}")}}
    return {found for item in value for found in paths(item, path)} if isinstance(value, list) else set()


def test_no_key_or_column_of_version_1_is_lost(week):
    sample = Path(__file__).parent / "version_1"
    assert paths(strict((sample / "plan.json").read_bytes())) <= paths(strict(render_json(*week)))
    header = (sample / "plan.csv").read_bytes().splitlines()[0]
    assert render_csv(*week).startswith(header)


def test_a_bound_that_is_not_finite_is_null(week):
    document = strict(render_json(dataclasses.replace(week[0], bound=-math.inf), week[1]))
    assert (document["bound"], document["gap"]) == (None, None)


def test_a_scored_schedule_needs_no_review(week):
    document = strict(json_text(evaluation_document(week[0].evaluation)))
    assert (document["valid"], document["format_version"], document["tasks"][0]["reason"]) == (False, 1, None)


def test_phases_fill_each_job_from_start_to_end(bay):
    tasks = {row["task"]: row for row in strict(render_json(*bay))["tasks"]}
    assert [(row["kind"], row["start"][8:16]) for row in tasks["tube"]["phases"]] == [
        ("preparation", "05T07:00"),
        ("work", "05T13:00"),
        ("pause", "05T19:00"),
        ("work", "06T07:00"),
        ("qualification", "06T11:00"),
    ]
    for row in (row for row in tasks.values() if row["start"]):
        edges = [row["start"], *(phase[edge] for phase in row["phases"] for edge in ("start", "end")), row["end"]]
        assert edges[::2] == edges[1::2]


def test_people_parts_and_order(bay, week):
    tasks = {row["task"]: row for row in strict(render_json(*bay))["tasks"]}
    assert tasks["target 1"]["people"] == [
        {"person": "Tech 2", "resource": "pvd", "start": "2027-01-04T15:00:00", "end": "2027-01-04T19:00:00"},
        {"person": "Tech 3", "resource": "pvd", "start": "2027-01-04T19:00:00", "end": "2027-01-04T23:00:00"},
    ]
    assert tasks["target 1"]["parts"] == {"kit": 1, "target": 1}
    assert (tasks["target 2"]["after"], tasks["target 2"]["finish_by"]) == (["target 1"], "2027-01-08T07:00:00")
    assert all(row["people"] == [] for row in strict(render_json(*week))["tasks"])


def test_a_scored_schedule_has_the_inputs_warnings(bay):
    assert evaluation_document(bay[0].evaluation)["warnings"] == bay[0].warnings != ()
