import dataclasses
from datetime import time

import pytest

from scheduler.evaluator import evaluate
from scheduler.model import PM, Queue, Schedule, Shift
from scheduler.model.words import listed, money
from scheduler.review import review
from tests.review.cases import at, problem, scored, task
from tests.windows import windows_kit


def test_the_due_date_plan_is_said_to_break_crew_limits():
    case = problem([task("T", "A", 0, 32, due=at(16)), task("U", "B", 0, 32, due=at(16))])
    due_dates = review(scored(case, T=8, U=16)).due_dates
    assert due_dates.gain == pytest.approx(-8)
    assert due_dates.text == (
        "Starting every PM on its due date would break crew limits in 1 place. "
        "This plan keeps every rule, and costs 8 (0.5%) more than that."
    )


def test_each_move_from_the_planners_own_plan_is_listed_with_the_gain():
    tasks = [
        task("stays", "A", 0, 32, due=at(0), planned=at(0)),
        task("moves", "B", 0, 32, due=at(8), planned=at(32)),
        task("waits", "C", 0, 99, planned=at(16)),
        task("comes", "C", 0, 99),
    ]
    own = review(scored(problem(tasks), stays=0, moves=8, comes=24)).baseline
    assert [(move.task, move.change, move.hours) for move in own.moves] == [
        ("moves", "moved", -24),
        ("waits", "deferred", None),
        ("comes", "brought_in", None),
    ]
    assert (own.gain, own.gain_share) == (pytest.approx(48), pytest.approx(48 / 1648))


def test_there_is_nothing_to_compare_without_tasks():
    explained = review(scored(problem([])))
    assert (explained.due_dates, explained.baseline, explained.reasons) == (None, None, {})


@pytest.mark.parametrize(
    ("amount", "text"), [(0, "0"), (1234567.8, "1,234,568"), (99.99, "100"), (10, "10"), (0.012345, "0.0123")]
)
def test_money_keeps_its_leading_digits(amount, text):
    assert money(amount) == text


def test_long_lists_are_cut_short():
    assert [listed(list("abcdefg")[:n]) for n in (0, 1, 3, 7)] == ["", "a", "a, b and c", "a, b, c, d and 3 more"]


def test_a_saving_that_comes_from_skipped_work_says_so():
    case = problem([task("T", "A", 0, 0), task("U", "B", 8, 8)])
    assert review(scored(case, T=0)).due_dates.text.endswith("This plan leaves 1 PM undone that the other does.")
    assert "undone" not in review(scored(case, T=0, U=8)).due_dates.text


@pytest.mark.parametrize(("planned", "start", "words"), [(at(8), None, "leaves 1 PM undone"), (None, 8, "does 1 PM")])
def test_work_that_only_one_plan_does_is_no_gain_and_no_loss(planned, start, words):
    tasks = [task("T", "A", 0, 32, due=at(0), planned=at(24)), task("U", "B", 0, 99, planned=planned)]
    case = problem(tasks, queues=[Queue(name="B", wip=9999, wip_cost=1)])
    case = case.replace(tools=[dataclasses.replace(tool, rate=10, queue=None) for tool in case.tools])
    own = review(scored(case, T=0, **({"U": start} if start else {}))).baseline
    assert scored(case, T=0, U=8).loss_terms.wip > 1000
    assert (own.gain, own.compared_loss) == (pytest.approx(48), pytest.approx(848))
    assert "on the work that both plans do" in own.text
    assert words in own.text


def test_the_price_of_the_safety_margin_is_no_saving():
    case = problem([task("T", "A", 0, 32, planned=at(32))], safety_margin_hours=16)
    own = review(scored(case, T=0)).baseline
    assert own.evaluation.loss_terms.margin > 0
    assert (own.gain, own.text) == (0, "Costs the same as your own plan.")


def test_on_a_bare_due_date_the_other_plan_waits_for_the_crew():
    shift = Shift(resource="tech", start=time(8), end=time(16), capacity=1)
    pm = PM(type="T", name="small", duration_hours=4, resources={"tech": 1})
    case = windows_kit.plant(42, 4, pms=[pm], shifts=[shift], tasks=[windows_kit.listed("W", due=48)])
    other = review(evaluate(case, Schedule({"W": windows_kit.at(36)}))).due_dates.evaluation
    assert (other.valid, other.placements[0].start) == (True, windows_kit.at(56))
