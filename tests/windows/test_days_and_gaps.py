"""Bare dates, lopsided tolerances and shortest gaps."""

import random
from dataclasses import replace
from datetime import date, datetime, time
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler import plan, read
from scheduler.constraints import compile_problem
from scheduler.evaluator import evaluate
from scheduler.model import PM, Arrival, Schedule, Shift, end_of_day
from scheduler.sheets.writer import write_input
from tests.windows.test_guarantee import allowed_plans
from tests.windows.windows_kit import DAY, at, derive, done, hours, listed, plant, policy, rule, window

DAY_SHIFT = {
    "pms": [PM(type="T", name="small", duration_hours=4, resources={"tech": 1})],
    "shifts": [Shift(resource="tech", start=time(8), end=time(16), capacity=1)],
}


@pytest.mark.parametrize("counted_from", ["completion", "schedule"])
@pytest.mark.parametrize("start", [0, 28])
@pytest.mark.parametrize("row", [done(date(2026, 12, 29)), done(None, first_due=date(2027, 1, 5))])
def test_a_pm_due_on_a_bare_date_is_on_time_all_that_day(row, start, counted_from):
    found = derive([rule("weekly", counted_from=counted_from)], [row], plant(108, 4, start=at(start), **DAY_SHIFT))
    days = [datetime(2027, 1, day) for day in (5, 12, 19)]
    assert [(task.earliest, task.due, task.latest) for task in found.derived] == [(d, d, end_of_day(d)) for d in days]
    result = plan(found.problem)
    assert (result.evaluation.valid, result.evaluation.warnings, result.loss) == (True, (), pytest.approx(12))


def test_a_time_of_day_or_an_interval_in_hours_is_exact():
    assert window(derive([rule("7 d")], [done(-DAY)]).derived[0]) == (144, 144, 144)
    assert window(derive([rule("36 h")], [done(at(0).date())], plant(28, 4)).derived[0]) == (36, 36, 36)


def test_a_closed_order_with_a_bare_date_counts_as_a_whole_day():
    found = derive([rule("7 d")], [done(-9 * DAY)], plant(tasks=[listed("W", status="done", due=-DAY)]))
    assert found.derived[0].latest == end_of_day(at(6 * DAY))


@pytest.mark.parametrize(
    ("name", "last_done", "tolerance", "expected"),
    [
        ("folder", date(2027, 1, 3), "+2/-1 d", (120, 144, 216)),
        ("folder", datetime(2027, 1, 3, 6), "+0.25", (150, 150, 192)),
        ("book.xlsx", date(2027, 1, 3), "+1 d", (144, 144, 192)),
        ("book.xlsx", datetime(2027, 1, 3), -0.25, (102, 144, 144)),
    ],
)
def test_files_keep_bare_dates_and_signs(tmp_path, name, last_done, tolerance, expected):
    rows = {
        "rules": [{"type": "T", "pm": "small", "every": "7 d", "tolerance": tolerance}],
        "history": [{"tool": "A", "pm": "small", "last_done": last_done}],
    }
    write_input(tmp_path / name, plant(), rows=rows)
    assert window(read(tmp_path / name).tasks[0]) == pytest.approx(expected, abs=0.001)


@pytest.mark.parametrize(
    ("every", "tolerance", "first", "gaps"),
    [
        ("10 d", "+2/-1 d", (216, 240, 288), (216, 288)),
        ("10 d", "-10%", (216, 240, 240), (216, 240)),
        ("2400 wafers", "-200/+100 wafers", (220, 240, 250), (220, 250)),
        ("2400 wafers", "+1 d", (240, 240, 264), (240, None)),
        ("20 d or 2400 wafers", "-5/+10%", (228, 240, 264), (228, 264)),
    ],
)
def test_windows_and_gaps_follow_each_side_of_the_tolerance(every, tolerance, first, gaps):
    one, two, *_ = derive([rule(every, tolerance)], [done(0, wafers=0)], plant(672, 1)).derived
    assert (window(one), (two.min_gap_hours, two.max_gap_hours)) == (pytest.approx(first), pytest.approx(gaps))


def test_a_policy_takes_each_side_by_itself():
    values = policy(model="age", shape=2.5, scale="300 h", pm_cost=2000, failure_cost=10000)

    def first(tolerance):
        return window(derive([rule(None, tolerance, policy="P")], [done(0)], plant(672, 1), policies=values).derived[0])

    (early, due, _), (_, _, late) = first("10%"), first("2%")
    assert first("-10/+2%") == (early, due, late)
    assert first("-10%") == (early, due, due)
    assert first("+6 h") == pytest.approx((due, due, due + 6))


def test_a_late_pm_is_not_followed_by_an_early_one():
    problem = derive([rule("10 d", "40%")], [done(0)], plant(25)).problem
    first, second = problem.tasks[:2]
    broken = evaluate(problem, Schedule({first.name: first.latest, second.name: second.earliest})).violations
    assert "short_gap" in [violation.rule for violation in broken]


def test_on_a_schedule_only_windows_that_come_close_get_a_gap():
    wide, narrow = (derive([rule("10 d", t, counted_from="schedule")], [done(0)]).derived[1] for t in ("4 d", "1 d"))
    assert (wide.min_gap_hours, wide.max_gap_hours, narrow.follows) == (120, None, None)


def test_a_gap_yields_to_the_planners_own_dates():
    orders = [listed("W1", earliest=120, latest=120), listed("W2", status="pinned", planned=192)]
    found = derive([rule("10 d", "1 d")], [done(-120)], plant(tasks=orders))
    assert found.problem.tasks[1].min_gap_hours == 72
    assert plan(found.problem).evaluation.valid


@settings(max_examples=120)
@given(
    step=st.sampled_from([5, 8, 24, 48]),
    every=st.tuples(st.integers(2, 6), st.integers(7, 20)),
    tolerances=st.tuples(*[st.sampled_from([None, "+1 d", "-30%", "+10/-60%", "45%"])] * 2),
    ages=st.tuples(st.integers(0, 9), st.integers(0, 30)),
    counted_from=st.sampled_from(["completion", "schedule"]),
)
def test_whole_days_and_gaps_always_leave_a_plan(step, every, tolerances, ages, counted_from):
    rules = [
        rule(f"{every[0]} d", tolerances[0], counted_from=counted_from),
        rule(f"{every[1]} d", tolerances[1], "big", replaces=("small",)),
    ]
    history = [done(at(-age * DAY).date(), pm) for age, pm in zip(ages, ("small", "big"), strict=True)]
    problem = derive(rules, history, plant(40, step, start=at(7))).problem
    starts = next(allowed_plans(problem, 1))
    schedule = Schedule({task.name: problem.horizon.period_start(period) for task, period in starts.items()})
    assert {violation.rule for violation in evaluate(problem, schedule).violations} <= {"overdue"}


def has_a_plan(problem):
    """Whether some starts keep every link, found by trimming each task's set of starts."""
    compiled = compile_problem(problem)
    options = [set(range(first, last + 1)) for first, last in (own.reach() for own in compiled.windows)]
    for link in compiled.precedences * 3 + compiled.precedences[::-1] * 3:
        pairs = [pair for pair in product(options[link.before], options[link.after]) if not link.excess(*pair)]
        options[link.before], options[link.after] = {one for one, _ in pairs}, {two for _, two in pairs}
    return all(options)


def test_gaps_leave_room_for_orders_at_any_dates():
    for seed in range(200):
        chance = random.Random(seed)
        dues = [chance.randrange(300) for _ in range(3)]
        orders = [listed("W1", due=dues[0]), listed("W2", due=dues[1], finish_by=at(dues[1] + 60))]
        orders += [listed("W3", due=dues[2], status="pinned", planned=dues[2] + 31)]
        rules = [rule(f"{chance.choice([2, 3, 7])} d", chance.choice([None, "1 d", "-30%", "+1 d"]))]
        problem = derive(rules, [done(-chance.randrange(99))], plant(20, 24, tasks=orders)).problem
        without = problem.replace(tasks=[replace(task, min_gap_hours=None) for task in problem.tasks])
        assert has_a_plan(problem) == has_a_plan(without), seed


def test_counters_run_on_arrivals_that_began_before_the_horizon():
    problem = plant(arrivals=[Arrival(queue="A", time=at(-DAY), end=at(28 * DAY), wafers=29 * 120)])
    assert hours(derive([rule("600 wafers")], [done(0, wafers=0)], problem).derived[0].due) == pytest.approx(5 * DAY)


def test_the_default_price_of_a_shift_counts_preparation():
    problem = plant(pms=[PM(type="T", name="small", duration_hours=2, preparation_hours=8)])
    assert derive([rule("10 d", "1 d")], [done(0)], problem).derived[0].timing_curve[0][1] == pytest.approx(1)
