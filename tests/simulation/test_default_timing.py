"""The default timing cost of tasks from rules, and what it does over many weeks."""

from dataclasses import replace
from itertools import product

import pytest

from scheduler.evaluator import evaluate
from scheduler.model import PM, Arrival, Configuration, Queue, Schedule, Tool
from scheduler.study.simulation.findings import NAMES
from scheduler.study.simulation.logbook import RuleSheets
from scheduler.study.simulation.random_streams import RandomStreams
from scheduler.study.simulation.rolling import RollingHorizon, roll
from scheduler.windows.derive import derive_windows
from scheduler.windows.rows import History, Rule

CLEAN = PM(type="T", name="clean", duration_hours=4, qualification_hours=1, cost=300)
TOOL = Tool(name="A", type="T", rate=10, availability_value=100)
RULE = Rule(type="T", pm="clean", every="10 d", tolerance="3 d")
HALF = [Configuration(type="T", chambers={"Ch1": up}, availability=(1 + up) / 2) for up in (0, 1)]


def ruled(kit, rule=RULE, done=-120, **fields):
    """One task, due on day 5 unless ``done`` is changed."""
    problem = kit.problem(**{"period_hours": 24, "periods": 9, "tools": [TOOL], "pms": [CLEAN]} | fields)
    return derive_windows(
        problem, rules=[rule], history=[History(tool="A", pm="clean", last_done=kit.at(done))]
    ).problem


def timing(kit, problem, day):
    return evaluate(problem, Schedule({problem.tasks[0].name: kit.at(24 * day)})).loss_terms.timing


@pytest.mark.parametrize(
    ("changes", "a_day"),
    [
        ({}, (300 + 5 * 100) / 10),
        ({"configurations": HALF, "pms": [replace(CLEAN, chambers=("Ch1",))]}, (300 + 5 * 50) / 10),
        ({"objective": "throughput", "queues": [Queue(name="A", wafer_value=2)]}, (300 + 5 * 20) / 10),
        ({"tools": [Tool(name="A", type="T")], "pms": [replace(CLEAN, cost=0)]}, 5 / 10),
        ({"rule": replace(RULE, every="2400 wafers")}, (300 + 5 * 100) / 10),
    ],
)
def test_a_day_either_side_costs_the_pm_over_its_interval(kit, changes, a_day):
    problem = ruled(kit, **changes)
    assert [timing(kit, problem, day) for day in (2, 5, 7)] == pytest.approx([3 * a_day, 0, 2 * a_day])


def test_a_pm_with_its_own_prices_keeps_them(kit):
    problem = ruled(kit, pms=[replace(CLEAN, late_cost=7)])
    assert [timing(kit, problem, day) for day in (2, 7)] == [0, 14]


@pytest.mark.parametrize(
    "changes",
    [
        {"rule": replace(RULE, default_timing_cost=False)},
        {"rule": replace(RULE, counted_from="schedule")},
        {"done": -900},
    ],
)
def test_no_price_if_switched_off_on_a_fixed_schedule_or_overdue(kit, changes):
    assert ruled(kit, **changes).tasks[0].timing_curve == ()


def test_a_typed_task_has_no_default_price(kit):
    problem = ruled(kit, tasks=[kit.task("A1", 120, 48, 192)])
    assert (problem.tasks[0].name, timing(kit, problem, 2)) == ("A1", 0)


def by_trying_every_start(problem):
    """The best plan, and of equals the earliest."""
    names = [task.name for task in problem.tasks if task.status == "open"]
    starts = [*map(problem.horizon.period_start, range(problem.periods)), None]
    plans = [Schedule(dict(zip(names, times, strict=True))) for times in product(starts, repeat=len(names))]
    scored = [(not found.valid, round(found.loss, 6)) for plan in plans for found in [evaluate(problem, plan)]]
    return plans[scored.index(min(scored))]


def test_a_small_weekly_saving_does_not_buy_extra_pms(kit):
    """Mondays are quiet, which saves 20 of WIP cost on a PM that costs 800, and is due every 12 days."""
    arrivals = [Arrival(queue="A", time=kit.at(24 * day), wafers=200 if day else 100) for day in range(7)]
    queues = [Queue(name="A", wip_cost=20 / 240)]
    problem = kit.problem(period_hours=24, periods=7, tools=[TOOL], pms=[CLEAN], queues=queues, arrivals=arrivals)

    def totals(priced):
        rule = replace(RULE, every="12 d", tolerance="6 d", default_timing_cost=priced)
        upkeep = RuleSheets(rules=[rule], history=[History(tool="A", pm="clean", last_done=kit.start)])
        season = RollingHorizon(problem=problem, rule_sheets=upkeep, weeks=10)
        total = roll(season, by_trying_every_start, kit.calm, RandomStreams(seed=0, replication=0)).total
        return dict(zip(NAMES, total, strict=True))

    free, priced = totals(False), totals(True)
    assert (free["pms"], priced["pms"]) == (9, 70 // 12)
    assert priced["profit"] > free["profit"] + 3 * 800
