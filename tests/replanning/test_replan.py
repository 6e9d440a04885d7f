import pytest

import scheduler
from scheduler.model import Capacity, Outage
from tests.review.cases import at, clean, problem, task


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


@pytest.mark.parametrize("suffix", [".xlsx", ".json", ".csv"])
def test_bringing_a_deferred_pm_in_is_a_move(suffix, tmp_path):
    """With the crew back, doing T on time saves 16 of late cost: less than a move, unless the horizon is a new one."""
    case = problem([task("T", "A", 40, 80, due=at(40))])
    off = Capacity(resource="technicians", capacity=0, start=at(40), end=at(48))
    earlier = tmp_path / f"plan{suffix}"
    scheduler.write(scheduler.plan(case.replace(resources=[*case.resources, off])), earlier)
    assert changes(scheduler.replan(case, earlier, move_cost=17)) == []
    assert changes(scheduler.replan(case, earlier, move_cost=15)) == [("T", "brought_in", None, at(40))]
    if suffix != ".csv":
        assert changes(scheduler.replan(case.replace(start=at(8)), earlier, move_cost=1000))


def test_a_pm_that_still_cannot_be_done_leaves_the_plans_equal():
    case = problem([task("T", "A", 0, 0)], pms=[clean(resources={"technicians": 2})])
    baseline = scheduler.explain(scheduler.replan(case, scheduler.plan(case))).baseline
    assert (baseline.gain, baseline.moves, baseline.evaluation.jobs) == (0, (), ())
