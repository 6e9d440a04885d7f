"""The safety margin: its price by hand, the solvers against brute force, and what it does to late PMs."""

from dataclasses import replace
from datetime import time

import pytest

from scheduler import evaluate, generate_case, plan
from scheduler.model import PM, Blackout, Schedule, Shift, Task, Tool
from scheduler.model.margin import USUAL_MARGIN_HOURS
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from tests.engines.in_process import Bench
from tests.model.tiny_cases import crew_case, solved

DAYS = [Shift(resource="techs", start=time(8), end=time(16), capacity=1)]
STAKE = 16
"""With no prices, twice the 8 hours of the margin."""


def risks(kit, starts, **fields):
    """The share of the stake that the task A pays at some starts. Any other task starts with it."""
    problem = kit.problem(safety_margin_hours=8, **fields)
    plans = [Schedule({task.name: hour and kit.at(hour) for task in problem.tasks}) for hour in starts]
    return [evaluate(problem, own).loss_terms.margin / STAKE for own in plans]


def test_the_price_rises_with_the_square_over_the_margin(kit):
    assert risks(kit, [1, 32, 34, 36, 40], tasks=[kit.task("A", latest=40)]) == [0, 0, 1 / 16, 1 / 4, 1]


def test_the_stake_is_two_standstills_the_cost_and_a_day_early(kit):
    pms = [PM(type="T", name="clean", duration_hours=4, cost=300, early_cost=20)]
    tools, tasks = [Tool(name="A", type="T", availability_value=100)], [kit.task("A", latest=40)]
    assert risks(kit, [40], tools=tools, pms=pms, tasks=tasks) == [(2 * 8 * 100 + 300 + 20) / STAKE]


def test_the_best_start_of_a_narrow_window_and_a_pin_cost_nothing(kit):
    assert risks(kit, [38, 39, 40], tasks=[kit.task("A", 39, 38, 40)]) == [0, 1 / 4, 1]
    assert risks(kit, [40], tasks=[kit.task("A", 40, 40, 40)]) == [0]
    assert risks(kit, [40], tasks=[kit.task("A", latest=40, status="pinned", planned=kit.at(40))]) == [0]


def test_a_deferred_task_has_the_room_that_is_left_as_the_horizon_ends(kit):
    assert [risks(kit, [None], tasks=[kit.task("A", latest=last)])[0] for last in (72, 76, 80)] == [1, 1 / 4, 0]


def test_hours_without_a_crew_or_in_a_blackout_are_no_room(kit):
    """Either way, the last chance for the 4 hours of work is at hour 36."""
    tasks = [kit.task("A", latest=55)]
    assert risks(kit, [12, 32, 36], shifts=DAYS, tasks=tasks) == [0, 1 / 4, 1]
    blackouts = [
        Blackout(tool="A", start=kit.at(40), end=kit.at(60)),
        Blackout(tool="B", start=kit.start, end=kit.at(60)),
    ]
    assert risks(kit, [12, 32, 36], blackouts=blackouts, tasks=tasks) == [0, 1 / 4, 1]


def test_before_a_finish_by_the_job_also_leaves_room_for_its_own_overrun(kit):
    """Alone it takes 4 hours and wants 8 + 2 to spare. In a visit it takes 8, and wants 8 + 4."""
    task = kit.task("A", finish_by=kit.at(44))
    assert risks(kit, [30, 35, 40], tasks=[task]) == [0, 1 / 4, 1]
    pms = [PM(type="T", name=name, duration_hours=4) for name in ("clean", "kit")]
    assert risks(kit, [24, 30, 36], overlap=False, pms=pms, tasks=[task, kit.task("A2", pm="kit")]) == [0, 1 / 4, 1]


def test_a_job_that_may_pause_has_no_room_in_the_night_before_its_finish_by(kit):
    """It must start by hour 34 to end with the shift at 40. Half as long again, it would have to start at 15."""
    pms = [PM(type="T", name="clean", duration_hours=6, pausable=True, resources={"techs": 1})]
    task = Task(name="A", tool="A", pm="clean", earliest=kit.start, latest=kit.at(200), finish_by=kit.at(55))
    assert risks(kit, [8, 21, 34], shifts=DAYS, pms=pms, tasks=[task]) == [0, 1 / 4, 1]


def case_with_margin(seed):
    return crew_case(seed).replace(safety_margin_hours=10)


@pytest.mark.filterwarnings("ignore::scheduler.model.InputWarning")
def test_solvers_and_bounds_agree_with_brute_force_and_no_plan_becomes_impossible():
    moved = 0
    for seed in range(32):
        (problem, best), (_, plain) = solved(case_with_margin, seed), solved(crew_case, seed)
        assert best.breach == pytest.approx(plain.breach), seed
        result, bench = plan(problem, solver="highs", time_limit=300), Bench(best.compiled)
        assert (result.evaluation.breach, result.loss) == pytest.approx(best.rank, abs=1e-3), seed
        if bench.domain.holds(best):
            assert bench.solved_master().proof.bound * bench.unit <= best.loss + 1e-4, seed
        moved += best.loss - best.margin > plain.loss + 1e-6
    assert moved >= 5


@pytest.mark.filterwarnings("ignore:Due before the plan ends")
def test_with_the_usual_margin_no_more_pms_are_late_than_under_the_rule_of_thumb(kit):
    def late(problem, schedule):
        bare = problem.replace(arrivals=(), queues=())
        return sum(
            kit.totals(bare, schedule, replace(Conditions(), mttr_hours=0), run)["late_pms"] for run in range(10)
        )

    cases = [generate_case("week", seed=seed) for seed in (10, 11, 12)]
    thumb = sum(late(case, rule_of_thumb(case)) for case in cases)
    without, safe = (
        sum(late(case, plan(case.replace(safety_margin_hours=hours), solver="highs").schedule) for case in cases)
        for hours in (0, USUAL_MARGIN_HOURS)
    )
    assert safe <= thumb
    assert safe < without / 4
