import pytest

import scheduler
from scheduler.model import Outage
from tests.review.cases import at, problem, task


@pytest.fixture(scope="module")
def monday():
    case = problem(
        [task("T", "A", 0, 40, due=at(0)), task("U", "B", 0, 40, due=at(24)), task("V", "C", 0, 40, due=at(40))]
    )
    return scheduler.plan(case)


def changes(result):
    return [(move.task, move.change, move.before, move.after) for move in scheduler.explain(result).baseline.moves]


def test_nothing_moves_when_nothing_has_changed(monday):
    result = scheduler.replan(monday.problem, monday, start=at(8), freeze_hours=0)
    assert (result.status, changes(result)) == ("optimal", [])


@pytest.mark.parametrize(
    ("options", "moves"),
    [({"freeze_hours": 0}, True), ({"freeze_hours": 0, "move_cost": 800}, False), ({"freeze_hours": 24}, False)],
)
def test_a_pm_slips_into_an_outage_if_it_is_worth_the_move_and_not_frozen(monday, options, moves):
    """The outage saves 800, less 16 for starting late."""
    today = monday.problem.replace(outages=[Outage(tool="B", start=at(32), end=at(40))])
    result = scheduler.replan(today, monday, start=at(8), **options)
    assert changes(result) == ([("U", "moved", at(24), at(32))] if moves else [])
    assert scheduler.explain(result).baseline.gain == pytest.approx((784 - result.problem.move_cost) * moves)


def test_new_and_vanished_tasks_are_listed(monday):
    today = monday.problem.replace(tasks=[*monday.problem.tasks[:2], task("new", "A", 24, 24)])
    result = scheduler.replan(today, monday, start=at(8), freeze_hours=0)
    assert changes(result) == [
        ("U", "moved", at(24), at(16)),
        ("new", "added", None, at(24)),
        ("V", "removed", at(40), None),
    ]
