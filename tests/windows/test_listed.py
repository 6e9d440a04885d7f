"""Rules beside a tasks sheet. The rule is due on days 5, 15 and 25, give or take one."""

import dataclasses

import pytest

from tests.windows.windows_kit import DAY, at, derive, done, hours, listed, plant, rule

RULE, HISTORY = rule("10 d", "1 d"), [done(-5 * DAY)]


def beside(*tasks, rules=(RULE,), history=HISTORY):
    return derive(rules, history, plant(tasks=tasks))


def dues(found):
    return [hours(task.due) / DAY for task in found.derived]


def test_a_listed_task_is_not_doubled_and_the_count_goes_on_from_it():
    order = listed("WO1", earliest=3 * DAY, due=4 * DAY, latest=5 * DAY)
    found = beside(order)
    assert (found.problem.tasks[0], dues(found), found.doubts) == (order, [14, 24], ())
    assert (found.derived[0].name, found.derived[0].follows) == ("A/small/261230-2", "WO1")


def test_a_later_listed_task_is_linked_into_the_chain():
    found = beside(listed("WO1", earliest=13 * DAY, latest=17 * DAY))
    assert dues(found) == [5, 25]
    assert (found.problem.tasks[0].follows, found.problem.tasks[0].max_gap_hours) == (found.derived[0].name, 264)


def test_a_task_pinned_too_late_stands_with_a_warning():
    found = beside(listed("WO1", status="pinned", planned=9 * DAY))
    assert dues(found) == [19]
    assert "after its rule's limit, 2027-01-10" in found.doubts[0].message


def test_a_listed_task_is_the_overdue_one():
    found = beside(listed("WO1", earliest=0, due=2 * DAY, latest=3 * DAY), history=[done(-45 * DAY)])
    assert dues(found) == [12, 22]


def test_tasks_of_other_pms_are_left_alone():
    other = listed("WO1", "big", earliest=4 * DAY, latest=6 * DAY)
    found = beside(other)
    assert (found.problem.tasks[0], dues(found)) == (other, [5, 15, 25])


@pytest.mark.parametrize("status", ["in_progress", "done"])
def test_a_begun_task_restarts_the_count(status):
    order = listed("WO1", status=status, planned=-DAY)
    assert dues(beside(order, history=[done(-11 * DAY)])) == [9, 19]
    assert dues(beside(order, rules=[rule("2400 wafers")], history=[done(-11 * DAY, wafers=2600)])) == [9, 19]


def test_a_done_task_that_the_history_holds_changes_nothing():
    order = listed("WO1", status="done", earliest=-6 * DAY, due=-4 * DAY, latest=-2 * DAY)
    assert beside(order).derived == beside().derived


def test_a_task_done_early_settles_its_scheduled_occurrence():
    order = listed("WO1", status="done", planned=-DAY, due=5 * DAY)
    assert dues(beside(order, rules=[rule("10 d", "1 d", counted_from="schedule")])) == [15, 25]


def test_a_done_task_with_no_date_is_warned_of():
    assert "has no date" in beside(listed("WO1", status="done")).doubts[0].message


def test_done_tasks_of_an_earlier_plan_keep_the_later_names():
    first, *rest = beside().derived
    finished = dataclasses.replace(first, status="done", planned=first.due)
    later = derive([RULE], HISTORY, plant(21, start=at(7 * DAY), tasks=[finished]))
    assert [(task.name, task.due) for task in later.derived] == [(task.name, task.due) for task in rest]


@pytest.mark.parametrize("counted_from", ["completion", "schedule"])
@pytest.mark.parametrize("every", ["10 d", "100 h", "1 month", "1700 wafers"])
@pytest.mark.parametrize("age", [2, 45])
def test_deriving_twice_adds_nothing(counted_from, every, age):
    rules = [rule(every, "10%", counted_from=counted_from), rule("50 d", "10%", "big", replaces=("small",))]
    history = [done(-age * DAY, wafers=240 * age), done(-46 * DAY, "big")]
    once = derive(rules, history, plant(70))
    twice = derive(rules, history, once.problem)
    assert (twice.derived, twice.doubts) == ((), ())
    assert twice.problem.tasks == once.problem.tasks
