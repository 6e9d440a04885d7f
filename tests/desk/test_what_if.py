"""What-ifs, against sums done by hand, and the savings that they must not claim."""

from datetime import time
from pathlib import Path

import pytest

import scheduler
from scheduler import Capacity, InputError, Shift
from scheduler.desk.changes import Change
from scheduler.model.staffing import Staffing
from tests.desk.using import hours, planned, tried, week
from tests.review.cases import at, clean, task, tech


def named(tasks, people, **pm):
    return week(tasks=tasks, resources=[], people=people, pms=[clean(resources={"etch": 1}, **pm)])


def test_a_breakdown_costs_its_own_hours_less_the_pm_that_it_hides(desk_with):
    desk = desk_with(week())
    planned(desk)
    outcome = tried(desk, "down", "C", 24, 40)  # V comes 8 hours early, into the breakdown
    assert outcome.replanned.loss < outcome.now.loss
    assert outcome.headline == "It costs 808, and the plan keeps every rule."
    assert outcome.table.rows[-1] == ["In all", 2408, 2408 + 1600, 2408 + 808]
    assert any("during the breakdown" in text for text in outcome.notes())
    assert hours(desk)["V"] == 40


def test_nothing_moves_ahead_of_a_sickness(desk_with):
    desk = desk_with(named([task("T", "A", 0, 40, due=at(16))], [tech(1)]))
    planned(desk)
    outcome = tried(desk, "sick", "Tech 1", 16, 32)  # with foresight, hour 8 would cost only 8
    assert (outcome.replanned.schedule.starts["T"], outcome.kept.valid) == (at(32), False)
    assert outcome.headline.startswith("It costs 32,")


@pytest.mark.parametrize(("preparation", "words"), [(8, "start afresh"), (0, "need a stand-in")])
def test_a_job_that_loses_its_crew_starts_afresh_only_if_its_work_has_not_begun(desk_with, preparation, words):
    tasks = [task("T", "A", 0, 40, due=at(0))]
    desk = desk_with(named(tasks, [tech(1)], preparation_hours=preparation, duration_hours=16 - preparation))
    planned(desk)
    outcome = tried(desk, "sick", "Tech 1", 8, 24)
    assert outcome.replanned.valid == bool(preparation)
    assert words in " ".join(outcome.notes())


@pytest.mark.parametrize(("case", "like"), [(week(), "technicians"), (named(week().tasks, [tech(1)]), "Tech 1")])
def test_one_more_technician_gets_no_credit_for_mending_a_poor_plan(desk_with, case, like):
    desk = desk_with(case)
    planned(desk)
    desk.editor.move([0], 4)  # 24 worse than the best
    outcome = tried(desk, "extra", like)
    assert outcome.headline.startswith("It saves 8,")
    assert "Searching again with no change saves 24." in " ".join(outcome.notes())


def test_a_breakdown_pushes_no_pm_out_of_the_horizon():
    case = scheduler.read(Path(__file__).parents[2] / "data" / "rules.xlsx")
    change = Change(kind="down", name="ET01", start=case.start.isoformat(), end=case.end.isoformat())
    assert case.replace(outages=[change.outage()]).tasks != case.tasks == change.applied(case).tasks


def test_a_what_if_can_be_taken_over_survives_a_restart_and_can_be_taken_back(desk_with, workbook):
    desk = desk_with(week())
    content, _ = workbook.read_bytes(), planned(desk)
    tried(desk, "extra", "technicians")
    desk = desk_with()
    desk.editor.adopt()
    assert hours(desk)["T"] == 16 and desk.editor.draft.evaluation.valid
    desk.editor.withdraw(0)
    assert not desk.editor.draft.evaluation.valid
    assert workbook.read_bytes() == content


@pytest.mark.parametrize(("kind", "heads"), [("extra", [4, 2, 0, 4, 2, 0]), ("sick", [3, 0, 0, 2, 1, 0])])
def test_a_counted_crew_gains_or_loses_one_on_each_shift_that_it_has(kind, heads):
    shifts = [Shift(resource="technicians", start=time(6), end=time(14))]
    shifts += [Shift(resource="technicians", start=time(14), end=time(22), capacity=1)]
    case = week(resources=[Capacity(resource="technicians", capacity=3)], shifts=shifts)
    changed = Change(kind=kind, name="technicians", start=at(9).isoformat(), end=at(32).isoformat()).applied(case)
    assert [Staffing(changed).rosters[0].at(8 * period) for period in range(6)] == heads


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (("down", "A", 8, 8), "end after"),
        (("down", "A"), "Fill in"),
        (("down", "A", 48, 60), "outside the plan"),
        (("down", "Z", 0, 8), "'Z'"),
        (("sick", "Nobody", 0, 8), "no person or crew"),
        (("flood", "A", 0, 8), "Choose"),
    ],
)
def test_a_what_if_that_makes_no_sense_is_refused(desk_with, given, words):
    with pytest.raises(InputError, match=words):
        tried(desk_with(week()), *given)
