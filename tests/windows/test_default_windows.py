"""Tasks that come with a due date and no full window."""

from datetime import timedelta

import pytest

from scheduler import plan
from scheduler.evaluator import evaluate
from scheduler.model import PM, Queue, Schedule, Shift, Tool
from scheduler.review import review
from tests.windows.windows_kit import DAY, at, derive, done, hours, listed, plant, rule

pytestmark = pytest.mark.filterwarnings("ignore::scheduler.InputWarning")

ALL_DAY = 24 - 1 / 3600
ORDERS = [listed(f"W{number}", due=day * DAY) for number, day in enumerate([1, 8, 15, 169], 1)]


def used(problem):
    task = evaluate(problem, Schedule({})).placements[0].task
    return pytest.approx(tuple(time and hours(time) for time in (task.earliest, task.latest)))


def days(evaluation):
    return [placed.start and hours(placed.start) / DAY for placed in evaluation.placements]


@pytest.mark.parametrize(
    ("fields", "window"),
    [
        ({"due": 100}, (28, 172)),
        ({"due": 96}, (24, 168 + ALL_DAY)),
        ({"due": 100, "earliest": 90}, (90, 172)),
        ({"due": 100, "earliest": 200}, (200, 272)),
        ({"due": 100, "earliest": 171}, (171, 176)),
        ({"due": 100, "latest": 400}, (28, 400)),
        ({"due": 100, "latest": 20}, (-52, 20)),
        ({"due": 100, "finish_by": at(400)}, (28, None)),
        ({"due": 100, "finish_by": at(90)}, (17, None)),
        ({"due": 100, "planned": 300}, (28, 172)),
        ({"due": 100, "planned": 300, "status": "pinned"}, (28, 300)),
        ({"due": 100, "planned": 10, "status": "pinned"}, (8, 172)),
        ({"due": 100, "timing_curve": ((at(100), 0.0), (at(124), 5.0))}, (None, None)),
    ],
)
def test_each_open_end_lies_three_days_from_due_and_yields_to_what_is_given(fields, window):
    assert window == used(plant(84, 8, tasks=[listed("W", **fields)]))


def test_the_tolerance_is_a_setting_and_a_window_always_holds_a_start():
    assert used(plant(tasks=[listed("W", due=100)], default_tolerance_hours=30)) == (70, 130)
    assert used(plant(tasks=[listed("W", due=100)], default_tolerance_hours=0)) == (96, 100)


def test_the_plan_says_where_the_window_came_from():
    unset, chosen = (plan(plant(tasks=ORDERS[:1], default_tolerance_hours=hours)).evaluation for hours in (None, 12))
    assert "3 days either side" in unset.placements[0].task.note
    assert "12 h either side" in chosen.placements[0].task.note
    assert (["default_tolerance_hours" in text for text in unset.warnings], chosen.warnings) == ([True], ())


def test_orders_for_one_pm_start_on_their_dates_and_save_nothing():
    result = plan(plant(21, tasks=ORDERS, pms=[PM(type="T", name="small", duration_hours=4)]))
    assert (days(result.evaluation), result.loss) == ([1, 8, 15, None], pytest.approx(16))
    assert review(result.evaluation).due_dates.gain == 0


def test_a_price_on_lateness_takes_the_place_of_a_window():
    pm = PM(type="T", name="small", duration_hours=4, cost=300, early_cost=50, late_cost=50)
    problem = plant(63, 8, tasks=ORDERS, pms=[pm], tools=[Tool(name="A", type="T", availability_value=500)])
    result = plan(problem)
    assert (days(result.evaluation), result.loss) == ([1, 8, 15, None], pytest.approx(4 * 2300))
    assert used(problem) == (None, None)


def test_a_pm_that_must_pause_is_not_put_off_beside_an_idle_crew():
    pm = PM(type="T", name="small", duration_hours=16, pausable=True, resources={"tech": 2})
    shift = Shift(resource="tech", start=at(0).time(), end=at(12).time(), capacity=3)
    assert days(plan(plant(28, 12, tasks=ORDERS[:1], pms=[pm], shifts=[shift])).evaluation) == [1]


def backlogged(due, **prices):
    return plant(
        7,
        tasks=[listed("W", due=due)],
        pms=[PM(type="T", name="small", duration_hours=4, **prices)],
        queues=[Queue(name="A", wip=3000, wip_cost=1)],
    )


def test_an_order_long_past_due_is_planned_at_once_and_called_overdue():
    evaluation = plan(backlogged(-15 * DAY)).evaluation
    assert (days(evaluation), [broken.rule for broken in evaluation.violations]) == ([0], ["overdue"])


@pytest.mark.parametrize(
    ("due", "prices", "start", "words"),
    [
        (-DAY, {}, 0, "Overdue as the plan begins: W (small on A), due Sun 2027-01-03."),
        (-15 * DAY, {"late_cost": 1}, 0, "Overdue as the plan begins: W"),
        (-15 * DAY, {"late_cost": 1}, None, "still not planned: W"),
        (DAY, {"late_cost": 1}, None, "but deferred: W"),
        (6 * DAY, {}, None, "but deferred: W"),
        (7 * DAY, {}, None, None),
        (0, {}, 8, None),
    ],
)
def test_what_is_overdue_or_put_off_is_named_though_no_rule_is_broken(due, prices, start, words):
    problem = backlogged(due, **prices).replace(default_tolerance_hours=72, start=at(0) + timedelta(hours=start or 0))
    evaluation = evaluate(problem, Schedule({"W": None if start is None else problem.start}))
    assert evaluation.valid
    assert [words in text for text in evaluation.warnings] == ([True] if words else [])


def test_each_of_many_deferred_tasks_is_named():
    tasks = [listed(f"W{number}x", earliest=0, due=number, latest=999) for number in range(30)]
    (warning,) = evaluate(plant(tasks=tasks), Schedule({})).warnings
    assert all(task.name in warning for task in tasks)


@pytest.mark.parametrize("counted_from", ["schedule", "completion"])
def test_orders_take_the_window_of_their_rule(counted_from):
    weekly = rule("7 d", "+2/-1 d", counted_from=counted_from)
    found = derive([weekly], [done(at(-6 * DAY).date())], plant(21, tasks=ORDERS))
    for task in found.problem.tasks[:4]:
        assert (hours(task.earliest), hours(task.latest)) == pytest.approx(
            (hours(task.due) - DAY, hours(task.due) + 2 * DAY + ALL_DAY)
        )
        assert task.note == "Window from its rule. Every 7 d, up to 1 d early and up to 2 d late."
    assert not found.doubts
    assert days(plan(found.problem).evaluation)[:4] == [1, 8, 15, None]


def test_an_order_dated_late_closes_with_its_rule_or_is_warned_of():
    near, far = (derive([rule("10 d", "2 d")], [done(-120)], plant(tasks=[listed("W", due=due)])) for due in (150, 200))
    assert (hours(near.problem.tasks[0].latest), near.doubts) == (168, ())
    assert (hours(far.problem.tasks[0].latest), far.doubts[0].column) == (248, "latest")
