"""Moves, pins and undoing, and what survives a saved workbook and a restart."""

import io
import json
import random
import shutil
import zipfile
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import scheduler
from scheduler import InputError
from scheduler.desk import downloads, work
from scheduler.desk.desk import Desk
from scheduler.report.timeline import retimed, timeline
from scheduler.sheets.writer import write_input
from tests.desk.using import hours, planned, week
from tests.model.tiny_cases import crew_case, full_case
from tests.review.cases import at, every_start, task


def test_it_opens_on_the_due_dates_and_plans_the_best(desk_with):
    desk = desk_with(week())
    assert hours(desk) == {"T": 16, "U": 16, "V": 40}
    assert not desk.editor.draft.evaluation.valid
    result = planned(desk)
    assert (result.status, result.loss, result.by_hand) == ("optimal", 2408, False)


def test_a_move_says_what_it_costs_and_a_proof_lasts_only_while_it_is_true(desk_with):
    desk = desk_with(week())
    editor, _ = desk.editor, planned(desk)
    editor.move([0], 0)
    assert editor.work.step.label == "Moved T to Mon 2027-01-04 06:00: 8 more loss."
    result = editor.draft.result
    assert (result.status, result.loss, result.bound, result.by_hand) == ("feasible", 2416, 2408, True)
    editor.move([0], 2)
    assert editor.work.step.label.endswith("16 less loss, but it breaks a rule.")
    assert (editor.draft.result.status, editor.draft.result.bound) == ("relaxed", None)


def test_a_pin_holds_and_the_rest_is_planned_around_it(desk_with):
    desk = desk_with(week())
    desk.editor.pin([0])
    with pytest.raises(InputError, match="Unpin it first"):
        desk.editor.move([0], 1)
    assert (planned(desk).bound, hours(desk)) == (2416, {"T": 16, "U": 24, "V": 40})
    desk.editor.pin([0])
    assert desk.editor.draft.result.bound is None  # without the pin, 2,408 can be had
    assert planned(desk).loss == 2408


def test_what_the_workbook_has_fixed_stays(desk_with):
    fixed = [task("P", "A", 0, 32, planned=at(8), status="pinned"), task("D", "B", 0, 8, status="done")]
    editor = desk_with(week(tasks=fixed)).editor
    for row, words in enumerate(["set in the workbook", "has begun", "no such task"]):
        for change in (lambda rows: editor.move(rows, 0), editor.pin):
            with pytest.raises(InputError, match=words):
                change([row])


@pytest.mark.parametrize("seed", range(3))
def test_any_run_of_moves_pins_undos_and_restarts_matches_a_plain_list_of_plans(desk_with, seed):
    rng, desk = random.Random(seed), desk_with(week())
    plans, now = [(hours(desk), frozenset())], 0
    for _ in range(40):
        (starts, pins), row, period = plans[now], rng.randrange(3), rng.randrange(7)
        name, hour, action = "TUV"[row], 8 * period if period < 6 else None, rng.choice("mmpuurx")
        if action == "m" and name not in pins and starts[name] != hour:
            desk.editor.move([row], period)
            plans[now + 1 :], now = [(starts | {name: hour}, pins)], now + 1
        elif action == "p" and starts[name] is not None:
            desk.editor.pin([row])
            plans[now + 1 :], now = [(starts, pins ^ {name})], now + 1
        elif action == "u":
            desk.editor.undo()
            now = max(now - 1, 0)
        elif action == "r":
            desk.editor.redo()
            now = min(now + 1, len(plans) - 1)
        elif action == "x":
            desk = desk_with()
        pinned = {own.name for own in desk.editor.draft.problem.tasks if own.status == "pinned"}
        assert (hours(desk), pinned) == plans[now]


def test_the_oldest_steps_become_one_and_lose_no_start(desk_with, monkeypatch):
    monkeypatch.setattr(work, "MOST_STEPS", 3)
    desk = desk_with(week())
    for row, period in [(2, 4), (0, 0), (1, 3), (0, 1)]:
        desk.editor.move([row], period)
    for _ in range(5):
        desk.editor.undo()
    assert hours(desk) == {"T": 0, "U": 16, "V": 32}


def test_a_saved_workbook_is_read_again_and_the_work_outlasts_a_fault(desk_with, workbook):
    desk = desk_with(case := week())
    planned(desk)
    desk.editor.move([2], 4)
    book = openpyxl.load_workbook(workbook)
    book["tasks"]["B2"] = "Z"
    book.save(workbook)
    desk.watch()
    assert (desk.editor, [(fault.sheet, fault.cell) for fault in desk.faults]) == (None, [("tasks", "B2")])

    own_start = replace(case.tasks[1], planned=at(24))
    write_input(workbook, week(tasks=[task("W", "A", 0, 8, due=at(0)), case.tasks[0], own_start, case.tasks[2]]))
    desk.watch()
    assert hours(desk) == {"W": 0, "T": 8, "U": 24, "V": 32}
    assert desk.editor.draft.result.bound is None
    desk.editor.move([2], 2)
    assert hours(desk_with())["U"] == 16  # the workbook's start is taken once, and not at each reading


def test_a_workbook_that_is_saved_unchanged_keeps_its_proof(desk_with, workbook):
    planned(desk_with(week()))
    openpyxl.load_workbook(workbook).save(workbook)
    assert desk_with().editor.draft.result.status == "optimal"


def test_each_week_of_a_workbook_has_its_own_work(desk_with):
    desk_with(week()).editor.move([0], 0)
    assert hours(desk_with(week(start=at(-8))))["T"] == 16
    assert hours(desk_with(week()))["T"] == 0


def test_two_desks_on_one_workbook_follow_each_other(desk_with):
    one, other = desk_with(week()), desk_with()
    one.editor.move([0], 0)
    other.watch()
    other.editor.move([1], 3)
    one.watch()
    assert hours(one) == {"T": 0, "U": 24, "V": 40}


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format_version": 2}', b'{"format_version": 1, "done": 9}'])
def test_work_that_cannot_be_read_is_set_aside(desk_with, content):
    editor = desk_with(week()).editor
    editor.move([0], 0)
    editor.file.write_bytes(content)
    assert "could not be read" in desk_with().editor.trouble
    assert editor.file.with_suffix(".unread").read_bytes() == content


def test_work_that_cannot_be_saved_is_said_to_be_at_risk(desk_with, places):
    places.private.write_text("a file in the place of the folder")
    desk = desk_with(week())
    desk.editor.move([0], 0)
    assert hours(desk)["T"] == 0 and "not being saved" in desk.editor.trouble


def test_the_work_of_format_version_1_opens(desk_with):
    shutil.copy(Path(__file__).with_name("work_version_1.json"), desk_with(week()).editor.file)
    desk = desk_with()
    assert (hours(desk), desk.editor.work.step.pins) == ({"T": 0, "U": 16, "V": 40}, ["T"])
    assert desk.editor.work.ticks == {"T": {"outcome": "done"}}
    assert desk.editor.draft.problem.outages[0].tool == "C"
    assert desk.editor.work.trial.change.kind == "extra"


def test_a_plan_in_the_place_of_an_input_is_named_as_one(desk_with, workbook):
    desk = desk_with(week())
    desk.drop_workbook(*desk.download("xlsx"))
    assert "This is a plan" in desk.faults[0].message


def test_the_sample_keeps_its_edits_and_each_new_workbook_has_its_own_name(places):
    desk = Desk(places)
    desk.sample()
    desk.source.write_bytes(edited := desk.source.read_bytes() + b"\0")
    desk.sample()
    assert desk.source.read_bytes() == edited
    desk.new()
    desk.new()
    assert [path.name for path in places.recent().values()] == ["week-2.xlsx", "week.xlsx", "sample-bay.xlsx"]


def test_every_download_has_the_plan_as_it_was_left_by_hand(places):
    desk = Desk(places)
    desk.new()
    planned(desk)
    desk.editor.move([0], 3)
    start = desk.editor.draft.problem.horizon.period_start(3)

    files = dict(map(desk.download, downloads.of_plan(desk.editor.draft)))
    assert len(files) == 9 and all(files.values())
    result = json.loads(files["week-plan.json"])
    assert (result["by_hand"], result["loss"]) == (True, desk.editor.draft.evaluation.loss)
    assert datetime.fromisoformat(result["tasks"][0]["start"]) == start
    assert b"Laid out by hand" in files["week-plan.html"]
    assert len(zipfile.ZipFile(io.BytesIO(files["week-calendars.zip"])).namelist()) == 4


def test_standing_orders_are_those_of_a_search_until_a_move_changes_them(desk_with):
    asked = {"trigger_from": at(0), "trigger_until": at(16), "trigger_wafers": 5}
    desk = desk_with(
        case := week(tasks=[task("T", "A", 0, 40, due=at(8), **asked), task("U", "B", 32, 40, due=at(40))])
    )
    planned(desk)
    assert desk.editor.draft.finished().schedule.triggers == scheduler.plan(case).schedule.triggers
    assert desk.editor.draft.finished().schedule.triggers["T"].until == at(16)
    desk.editor.move([0], 3)
    assert desk.editor.draft.finished().schedule.triggers["T"].until == at(24)


@pytest.mark.parametrize("make", [full_case, crew_case])
def test_a_chart_that_is_only_touched_up_equals_one_drawn_afresh(make):
    for seed in range(15):
        case, rng, starts = make(seed, tasks=6), random.Random(seed), {}
        before = scheduler.evaluate(case, scheduler.Schedule({}))
        rows = timeline(before, None, case.period_hours)
        for _ in range(8):
            starts[rng.choice(case.tasks).name] = rng.choice(every_start(case))
            after = scheduler.evaluate(case, scheduler.Schedule(starts))
            rows, before = retimed(rows, before, after), after
            assert rows == timeline(after, None, case.period_hours)
