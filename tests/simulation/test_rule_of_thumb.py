from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduler.evaluator import due_date_schedule, evaluate
from scheduler.model import PM, Blackout, Capacity, Configuration, Consolidation, Queue, Schedule, Task, Tool
from scheduler.study.generator import generate_case
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from tests.model.tiny_cases import crew_case

ONE = [Capacity(resource="techs", capacity=1)]
JOINED = {
    "pms": [PM(type="T", name=name, duration_hours=4, resources={"techs": 1}) for name in ("clean", "kit")],
    "consolidations": [Consolidation(type="T", pms=("clean", "kit"), duration_hours=5, resources={"techs": 1})],
}


def hours(problem):
    return {name: t and problem.horizon.hours(t) for name, t in rule_of_thumb(problem).starts.items()}


def test_the_due_date_or_the_nearest_free_start_and_the_tightest_window_first(kit):
    tasks = [kit.task("A", 11), kit.task("B", 10, 10, 10), kit.task("C", 30)]
    assert hours(kit.problem(resources=ONE, tasks=tasks)) == {"A": 14, "B": 10, "C": 30}


def test_pms_that_consolidate_meet_halfway_if_their_windows_overlap(kit):
    tasks = [
        kit.task("A1", 10),
        kit.task("A2", 20, pm="kit"),
        kit.task("B1", 40, 40, 44),
        kit.task("B2", 50, 46, pm="kit"),
    ]
    assert hours(kit.problem(resources=ONE, tasks=tasks, **JOINED)) == {"A1": 15, "A2": 15, "B1": 40, "B2": 50}


def test_a_pm_joins_a_pinned_one(kit):
    tasks = [kit.task("A1", 10), kit.task("A2", 20, pm="kit", status="pinned", planned=kit.at(25))]
    assert hours(kit.problem(resources=ONE, tasks=tasks, **JOINED)) == {"A1": 25, "A2": 25}


def test_a_task_is_deferred_if_the_end_of_the_horizon_is_its_nearest_start(kit):
    tasks = [kit.task("A", 71.4, latest=100), kit.task("B", 71.9, latest=100), kit.task("C", 80, latest=100)]
    assert hours(kit.problem(tasks=tasks)) == {"A": 71, "B": None, "C": None}


def test_without_a_due_date_it_aims_at_the_middle_of_the_window(kit):
    task = Task(name="A", tool="A", pm="clean", earliest=kit.at(60), latest=kit.at(80))
    assert hours(kit.problem(tasks=[task])) == {"A": 70}


def test_a_task_with_no_room_is_late_rather_than_over_the_crew(kit):
    tasks = [kit.task("A", 5, 5, 5), kit.task("B", 6, 5, 6)]
    assert hours(kit.problem(resources=ONE, tasks=tasks)) == {"A": 5, "B": 9}


def test_blackouts_least_shares_and_gaps_are_kept(kit):
    problem = kit.problem(
        tools=[Tool(name=name, type="T", queue="Q") for name in "AB"],
        queues=[Queue(name="Q", min_share=0.5)],
        blackouts=[Blackout(start=kit.at(8), end=kit.at(13))],
        tasks=[kit.task("A1", 10), kit.task("B", 14), kit.task("A2", 60, follows="A1", max_gap_hours=30)],
    )
    assert hours(problem) == {"A1": 13, "B": 17, "A2": 43}
    assert evaluate(problem, rule_of_thumb(problem)).valid


@given(seed=st.integers(0, 1000), slack=st.sampled_from([0, 0.2, None]))
def test_it_never_takes_more_crew_than_there_is(seed, slack):
    problem = generate_case("week", seed=seed, crew_slack=slack)
    assert "resource" not in {violation.rule for violation in evaluate(problem, rule_of_thumb(problem)).violations}


@pytest.mark.parametrize("shape", ["dense", "module"])
def test_it_beats_bare_due_dates(shape):
    problem = generate_case(shape).replace(resources=())
    assert evaluate(problem, rule_of_thumb(problem)).loss < evaluate(problem, due_date_schedule(problem)).loss


def test_it_forms_the_visits_that_save_downtime_and_keeps_other_jobs_in_an_area_apart(kit):
    def case(qualification):
        pms = [
            PM(type="T", name=name, duration_hours=4, qualification_hours=qualification) for name in ("clean", "kit")
        ]
        return kit.problem(overlap=False, pms=pms, tasks=[kit.task("A1", 10), kit.task("A2", 13, pm="kit")])

    assert hours(case(3)) == {"A1": 11, "A2": 11}
    assert hours(case(0)) == {"A1": 10, "A2": 14}


@pytest.mark.parametrize(("qualification", "starts"), [(3, {"A1": 10, "A2": 17}), (30, {"A1": 10, "A2": 10})])
def test_a_visit_to_two_chambers_must_save_tool_hours(kit, qualification, starts):
    """Apart, they lose 2 * (4 + q) * 0.4 tool hours. Together they lose (8 + q) * 0.6, which is less from q = 8 on."""
    levels = {(0, 1): 0.6, (1, 0): 0.6, (0, 0): 0.4}
    rows = [Configuration(type="T", chambers={"A": a, "B": b}, availability=level) for (a, b), level in levels.items()]
    work = {"type": "T", "duration_hours": 4, "qualification_hours": qualification, "work_area": ("all",)}
    pms = [PM(name="clean", chambers=("A",), **work), PM(name="kit", chambers=("B",), **work)]
    tasks = [kit.task("A1", 10, 10, 10), kit.task("A2", 10, 10, 60, pm="kit")]
    assert hours(kit.problem(overlap=False, configurations=rows, pms=pms, tasks=tasks)) == starts


def test_repeats_are_done_one_after_the_other(kit):
    assert hours(kit.problem(tasks=[kit.task("A2", 11), kit.task("A1", 10)])) == {"A1": 10, "A2": 14}


def test_a_task_goes_early_to_leave_room_for_one_that_comes_after_it(kit):
    tasks = [kit.task("A", 30), kit.task("B", 10, latest=20, after=("A",)), kit.task("C", 5, after=("B",))]
    assert hours(kit.problem(tasks=tasks)) == {"A": 16, "B": 20, "C": 24}


def test_shortest_gaps_and_finish_by_are_kept(kit):
    tasks = [kit.task("A1", 10), kit.task("A2", 20, follows="A1", min_gap_hours=25)]
    tasks += [
        kit.task("B", 50, finish_by=kit.at(44)),
        Task(name="C", tool="C", pm="clean", earliest=kit.start, latest=kit.at(70), finish_by=kit.at(24)),
    ]
    assert hours(kit.problem(tasks=tasks)) == {"A1": 10, "A2": 35, "B": 40, "C": 10}


def test_a_joint_start_waits_until_all_its_tasks_have_a_crew(kit):
    tasks = [kit.task("A", 10), kit.task("B", 10, starts_with="A"), kit.task("C", 9, 9, 9)]
    assert hours(kit.problem(tasks=tasks, resources=[Capacity(resource="techs", capacity=2)])) == {
        "A": 13,
        "B": 13,
        "C": 9,
    }


def test_tasks_that_can_never_start_together_are_done_one_after_the_other(kit):
    tasks = [kit.task("A", 10), kit.task("B", 10, starts_with="A")]
    assert hours(kit.problem(tasks=tasks, resources=ONE)) == {"A": 10, "B": 14}


def test_it_is_late_rather_than_break_a_rule_of_the_floor():
    """Work in progress may be short of people by itself. Without due dates, no repeat contradicts an ``after``."""
    late = {"late", "undone", "finish_by"}
    for seed in range(150):
        problem = crew_case(seed, tasks=5, periods=6)
        problem = problem.replace(tasks=[replace(t, due=None, latest=t.latest or t.finish_by) for t in problem.tasks])
        given, plan = {row.rule for row in evaluate(problem, Schedule({})).violations}, rule_of_thumb(problem)
        starts = {task.name: plan.starts.get(task.name) or problem.end for task in problem.tasks}
        for row in evaluate(problem, plan).violations:
            behind = row.rule == "joint_start" and starts[row.tasks[0]] > starts[row.tasks[1]]
            assert behind or row.rule in late | given, seed
