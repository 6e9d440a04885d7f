"""With randomness off, the simulator and the evaluator say the same; with it on, all plans meet the same luck."""

from dataclasses import replace
from datetime import time
from random import Random

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from scheduler.evaluator import evaluate
from scheduler.model import (
    PM,
    Arrival,
    Configuration,
    Consolidation,
    Holiday,
    Opportunity,
    Outage,
    Queue,
    Schedule,
    Shift,
    Tool,
)
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.generator import generate_case_with_plan
from scheduler.study.simulation.findings import NAMES
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from tests.model.tiny_cases import crew_case


def row(name):
    return NAMES.index(name)


def with_every_feature(kit, objective):
    """Two tools on one queue that never runs dry, so that periods have no effect on output."""
    states = {(1, 1): 1, (0, 1): 0.6, (1, 0): 0.5, (0, 0): 0}
    one = {"type": "T", "resources": {"techs": 1}, "early_cost": 3, "late_cost": 7, "cost": 50}
    return kit.problem(
        period_hours=8,
        periods=12,
        objective=objective,
        tools=[Tool(name=name, type="T", queue="Q", rate=10, availability_value=40) for name in "AB"],
        queues=[Queue(name="Q", wip=2000, wafer_value=5)],
        configurations=[
            Configuration(type="T", chambers={"Ch1": a, "Ch2": b}, availability=v) for (a, b), v in states.items()
        ],
        pms=[
            PM(name="clean", chambers=("Ch1",), duration_hours=3.5, qualification_hours=2, **one),
            PM(name="kit", chambers=("Ch2",), duration_hours=21, pausable=True, **one),
            PM(name="robot", duration_hours=2, **one),
        ],
        consolidations=[Consolidation(type="T", pms=("clean", "robot"), duration_hours=4.25, resources={"techs": 2})],
        shifts=[Shift(resource="techs", start=time(8), end=time(23), capacity=3)],
        holidays=[Holiday(day=kit.at(48).date(), capacity=2)],
        outages=[Outage(tool="A", chambers=("Ch2",), start=kit.at(5), end=kit.at(30.5))],
        opportunities=[
            Opportunity(tool="A", start=kit.at(33), end=kit.at(43)),
            *(Opportunity(tool="B", start=kit.at(t), end=kit.at(t + 9), group="g") for t in (8, 56)),
        ],
        tasks=[
            kit.task("B0", pm="kit", status="in_progress", planned=kit.at(-10)),
            *(kit.task(f"{tool}{pm}", 40, latest=200, pm=pm) for tool in "AB" for pm in ("clean", "robot", "kit")),
        ],
    )


@given(
    periods=st.lists(st.sampled_from([1, 2, 4, 5, 7, 8, 10, 11, None]), min_size=6, max_size=6),
    objective=st.sampled_from(["availability", "throughput"]),
)
def test_any_valid_plan_runs_as_the_evaluator_says(kit, periods, objective):
    problem = with_every_feature(kit, objective)
    plan = Schedule({task.name: t and kit.at(8 * t) for task, t in zip(problem.tasks[1:], periods, strict=True)})
    expected = evaluate(problem, plan)
    assume(expected.valid)
    total, by_tool, by_step = kit.sample(problem, plan, replace(kit.calm, lot_size=1))
    assert by_tool[row("availability")] == pytest.approx(expected.availability.mean(axis=1))
    assert by_step[row("availability")] == pytest.approx(expected.availability.mean(axis=0))
    assert np.cumsum(by_step[row("throughput")]) == pytest.approx(np.cumsum(expected.output), abs=2.001)
    assert total[row("timing_cost")] == pytest.approx(expected.loss_terms.timing)
    two_lots = 10.001 if objective == "throughput" else 1e-6
    assert total[row("profit")] - total[row("timing_cost")] == pytest.approx(expected.profit, abs=two_lots)
    assert total[row("late_pms")] == 0


def valid_plans(seed):
    """A tiny case with the rules of the floor, and plans that keep them all: a random walk from the rule of thumb."""
    problem, rng = crew_case(seed, tasks=4 + seed % 3, periods=6), Random(seed)
    queues = [replace(queue, wip_cost=0) for queue in problem.queues]
    problem = problem.replace(objective="availability", queues=queues, look_ahead=False)
    starts = rule_of_thumb(problem).starts
    choices = [*map(problem.horizon.period_start, range(problem.periods)), None]
    names = [task.name for task in problem.tasks if task.status == "open"]
    for change in [{}, *({rng.choice(names): rng.choice(choices)} for _ in range(6))]:
        if (expected := evaluate(problem, Schedule({**starts, **change}))).valid:
            starts = {**starts, **change}
            yield problem, Schedule(starts), expected


def test_valid_plans_with_people_parts_phases_and_order_run_as_the_evaluator_says(kit):
    cases = [case for seed in range(80) for case in valid_plans(seed)]
    assert len(cases) > 80
    for problem, plan, expected in cases:
        total, by_tool, _ = kit.sample(problem, plan, replace(kit.calm, overtime_hours=0))
        assert by_tool[row("availability")] == pytest.approx(expected.availability.mean(axis=1))
        assert total[row("profit")] - total[row("timing_cost")] == pytest.approx(expected.profit)
        assert total[[row("late_pms"), row("crew_wait_hours")]] == pytest.approx([0, 0], abs=1e-6)


@pytest.mark.parametrize("shape", ["week", "dense", "hourly"])
def test_generated_cases_agree_up_to_lots_and_periods(kit, shape):
    """The evaluator lets capacity serve wafers that come later in its period, so it is ahead, by less than a period."""
    problem, plan = generate_case_with_plan(shape, seed=1)
    expected = evaluate(problem, plan)
    total, by_tool, _ = kit.sample(problem, plan, replace(kit.calm, lot_size=1))
    assert by_tool[row("availability")] == pytest.approx(expected.availability.mean(axis=1))
    assert total[row("crew_wait_hours")] == pytest.approx(0, abs=1e-6)
    behind = expected.output.sum() - total[row("throughput")]
    assert -len(problem.tools) <= behind <= sum(arrival.wafers for arrival in problem.arrivals) / problem.periods
    assert total[row("throughput")] == pytest.approx(expected.output.sum(), rel=0.02)


def test_wip_is_the_area_under_a_pile_that_builds_and_drains(kit):
    """5 wafers an hour pile up for 4 hours, and drain at 5 an hour: a triangle of 8 hours by 20 wafers."""
    problem = kit.problem(
        periods=20,
        tools=[Tool(name="A", type="T", rate=10)],
        arrivals=[Arrival(queue="A", time=kit.at(hour), wafers=5) for hour in range(20)],
        tasks=[kit.task("A")],
    )
    totals = kit.totals(problem, kit.schedule(A=2), replace(kit.calm, lot_size=0.02))
    assert totals["wip"] == pytest.approx(80 / 20, rel=0.01)
    assert totals["cycle_time_hours"] == pytest.approx(80 / 100, rel=0.01)


def test_a_lot_on_a_tool_that_stops_is_finished_by_another(kit):
    tools = [Tool(name=name, type="T", queue="Q", rate=5) for name in "AB"]
    problem = kit.problem(tools=tools, queues=[Queue(name="Q", wip=25)], tasks=[kit.task("A")])
    _, by_tool, _ = kit.sample(problem, kit.schedule(A=2))
    assert by_tool[row("throughput")].tolist() == [0, 25]
    assert by_tool[row("cycle_time_hours"), 1] == pytest.approx(5)


def test_plans_share_their_lots_breakdowns_and_overruns(kit):
    problem = kit.problem(
        tools=[Tool(name=name, type="T", rate=20) for name in "AB"],
        arrivals=[Arrival(queue=name, time=kit.at(hour), wafers=15) for name in "AB" for hour in range(72)],
        tasks=[kit.task("A"), kit.task("B")],
    )
    plans, rough = (kit.schedule(A=3, B=20), kit.schedule(A=40, B=20)), Conditions(mtbf_hours=20)
    one, other = (kit.sample(problem, plan, rough).by_tool for plan in plans)
    assert np.array_equal(one[:, 1], other[:, 1], equal_nan=True)
    assert one[row("wip"), 0] != other[row("wip"), 0]
    early, late = (kit.spans(problem, plan, conditions=rough)["A"] for plan in plans)
    assert early[1] - early[0] == pytest.approx(late[1] - late[0]) != 4
    assert kit.sample(problem, plans[0], rough, replication=1).by_tool[row("wip"), 1] != one[row("wip"), 1]
