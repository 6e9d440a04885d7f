"""Triggers: that their slots are safe, that the simulation follows them, and that they pay."""

import json
import random
from dataclasses import replace
from datetime import timedelta
from statistics import fmean

import pytest
from typer.testing import CliRunner

import scheduler
from scheduler import Arrival, Capacity, Conditions, InputError, Queue, Schedule, Tool, Trigger
from scheduler.cli.app import app
from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from scheduler.engines.domain import strict_domain
from scheduler.engines.triggers import triggers_for
from scheduler.evaluator import schedule_from
from scheduler.replanning.reading import read_earlier
from tests.engines.in_process import Bench
from tests.model.tiny_cases import crew_case, floor_case, full_case
from tests.simulation.routed import at, small_fab

pytestmark = pytest.mark.filterwarnings("ignore:Due before the plan ends")


def busy(problem):
    """The problem with every queue 80% busy, and windows that are three periods longer."""
    rates = {
        name: sum(t.rate for t in problem.tools if t.queue_name == name)
        for name in {t.queue_name for t in problem.tools}
    }
    more = timedelta(hours=3 * problem.period_hours)
    return problem.replace(
        objective="availability",
        congestion=True,
        arrivals=[
            Arrival(queue=name, time=problem.start, end=problem.end, wafers=0.8 * rate * problem.horizon.length)
            for name, rate in sorted(rates.items())
        ],
        queues=[replace(queue, wip_cost=5, wip_limit=None) for queue in problem.queues],
        tasks=[replace(task, latest=task.latest and task.latest + more) for task in problem.tasks],
    )


@pytest.mark.parametrize("make", [full_case, floor_case, crew_case])
def test_any_starts_in_the_slots_keep_every_rule_if_each_tool_keeps_its_order(make):
    """These crews are small, so they are held for the whole of each slot."""
    slots = 0
    for seed in range(60):
        problem, rng = busy(make(seed, tasks=4, periods=12, crew=(2, 4))), random.Random(seed)
        compiled = compile_problem(problem)
        score = Score(compiled, Bench(compiled, work=0.03).annealed())
        triggers, planned = triggers_for(score, strict_domain(compiled)), schedule_from(problem, score.periods).starts
        assert not (triggers and score.breach)
        slots += len(triggers)
        for name, own in triggers.items():
            task = compiled.tasks[compiled.task_index[name]]
            assert (task.earliest or own.start) <= own.start <= (planned[name] or problem.end) <= own.until, seed
            assert own.until <= (task.latest or own.until), seed
        for trial in range(12 * bool(triggers)):
            starts = dict(planned)
            for tasks in {(job.tasks) for job in scheduler.evaluate(problem, Schedule(planned)).jobs} | {
                (n,) for n, t in planned.items() if not t
            }:
                if own := triggers.get(tasks[0]):
                    first, last = map(problem.horizon.period_of, (own.start, min(own.until, problem.end)))
                    period = rng.randint(first, last) if trial else last
                    starts |= dict.fromkeys(tasks, problem.horizon.period_start(period) if period < 12 else None)
            found = scheduler.evaluate(problem, Schedule(starts))
            assert found.valid or (trial and _waits_for_its_tool(found, triggers)), (seed, found.violations)
    assert slots > 25


def _waits_for_its_tool(found, triggers):
    """Whether a job with a trigger starts before one that is ahead of it on its tool is over."""
    placed = [p for p in found.placements if p.task.name in triggers]
    return any(
        one.task.tool == other.task.tool
        and triggers[one.task.name].start < triggers[other.task.name].start
        and other.start
        and (one.end is None or other.start < one.end)
        for one in placed
        for other in placed
    )


def with_trigger(kit, wafers=0, down=1, **hours):
    trigger = Trigger(start=kit.at(2), until=kit.at(30), max_waiting_wafers=wafers, max_tools_down=down)
    return Schedule(kit.schedule(**hours).starts, triggers=dict.fromkeys(hours, trigger))


@pytest.mark.parametrize(("wip", "most", "start"), [(0, 0, 2), (250, 0, 10), (250, 75, 7), (2500, 75, 30)])
def test_a_job_starts_at_the_first_lull_or_as_its_slot_ends(kit, wip, most, start):
    problem = kit.problem(
        tools=[Tool(name="A", type="T", rate=25)], queues=[Queue(name="A", wip=wip)], tasks=[kit.task("A")]
    )
    assert kit.spans(problem, with_trigger(kit, most, A=20)) == {"A": (start, start + 4)}


@pytest.mark.parametrize(("down", "crew", "starts"), [(1, 3, [2, 6, 10]), (2, 3, [2, 2, 6]), (3, 1, [2, 6, 10])])
def test_a_trigger_waits_for_other_tools_and_for_its_crew(kit, down, crew, starts):
    problem = kit.problem(
        tools=[Tool(name=name, type="T", queue="Q") for name in "ABC"],
        tasks=[kit.task(name) for name in "ABC"],
        resources=[Capacity(resource="techs", capacity=crew)],
    )
    assert (
        sorted(span[0] for span in kit.spans(problem, with_trigger(kit, 0, down, A=20, B=20, C=20)).values()) == starts
    )


def test_a_deferred_task_may_start_at_a_lull(kit):
    problem = kit.problem(tasks=[kit.task("A", due=80, latest=90)])
    trigger = Trigger(start=kit.at(60), until=kit.at(85), max_waiting_wafers=0, max_tools_down=1)
    assert kit.spans(problem, Schedule({}, triggers={"A": trigger})) == {"A": (60, 64)}


@pytest.fixture(scope="module")
def result():
    return scheduler.plan(scheduler.forecast(small_fab()), work_limit=2)


def test_triggers_cut_the_waiting_in_a_fab_and_make_no_pm_late(kit, result):
    plans, conditions = (result.schedule, Schedule(result.schedule.starts)), Conditions(pm_overrun=0, mttr_hours=0)
    runs = [[kit.totals(result.problem, plan, conditions, n) for n in range(20)] for plan in plans]
    assert fmean(run["waiting_lots"] for run in runs[0]) < 0.97 * fmean(run["waiting_lots"] for run in runs[1])
    assert {(run["late_pms"], run["pms"]) for run in runs[0]} == {(0, 20)}


def test_there_are_none_without_congestion_or_if_they_are_switched_off(result):
    for change in ({"congestion": False}, {"triggers": False}):
        assert scheduler.plan(result.problem.replace(**change), work_limit=0.2).schedule.triggers == {}


@pytest.mark.parametrize("suffix", [".json", ".xlsx", ".csv"])
def test_every_output_gives_the_triggers_back(result, tmp_path, suffix):
    scheduler.write(result, path := tmp_path / f"plan{suffix}")
    assert read_earlier(path).triggers == result.schedule.triggers != {}
    if suffix == ".json":
        keys = {tuple(task["trigger"]) for task in json.loads(path.read_text())["tasks"] if task["trigger"]}
        assert keys == {("from", "until", "max_waiting_wafers", "max_tools_down")}


@pytest.fixture
def saved(tmp_path):
    """Three etchers whose slots are open, of which one may be in PM, and an oven with a fixed start."""
    trigger = {"from": at(2).isoformat(), "max_waiting_wafers": 50, "max_tools_down": 1}
    tasks = [
        {"task": f"T{n}", "tool": f"E{n}", "queue": "Etch", "trigger": trigger | {"until": at(30 - n).isoformat()}}
        for n in (1, 2, 3)
    ]
    times = {"pm": "clean", "start": at(20).isoformat(), "end": at(24).isoformat()}
    document = {"start": at(0).isoformat(), "end": at(48).isoformat()}
    document["tasks"] = [times | task for task in [*tasks, {"task": "T4", "tool": "Oven"}]]
    (tmp_path / "plan.json").write_text(json.dumps(document))
    return tmp_path / "plan.json"


@pytest.mark.filterwarnings("ignore:Taken as done")
@pytest.mark.parametrize(
    ("hour", "rows", "started"),
    [
        (1, [{"queue": "Etch", "wafers": 0}], []),
        (5, [{"queue": "Etch", "wafers": 50}], ["T3"]),
        (5, [{"queue": "Etch", "wafers": 75}], []),
        (5, [{"queue": "Oven", "wafers": 0}], []),
        (5, [{"queue": "Etch", "wafers": 50}, {"tool": "E3", "wafers": 25}, {"tool": "E2", "state": "busy"}], ["T1"]),
        (5, [{"queue": "Etch", "wafers": 0}, {"queue": "Etch", "tool": "E9", "state": "in PM"}], []),
        (5, [{"queue": "Etch", "wafers": 0}, {"tool": "E3", "done": "T3"}], ["T2"]),
        (21, [{"queue": "Etch", "wafers": 900}], ["T4"]),
        (28, [{"queue": "Etch", "wafers": 900}], ["T3", "T2"]),
    ],
)
def test_what_to_start(saved, hour, rows, started):
    calls = scheduler.what_to_start(saved, {"wip": rows}, at=at(hour))
    assert [call.tasks[0] for call in calls if call.start] == started


def test_the_command_says_what_to_start_and_names_a_bad_cell(saved, tmp_path):
    def now(text, time="2027-01-04T05:00"):
        (tmp_path / "wip.csv").write_text(text)
        return CliRunner().invoke(
            app, ["now", str(saved), str(tmp_path / "wip.csv"), "--at", time, "--json", str(tmp_path / "now.json")]
        )

    outcome = now("queue,wafers\nEtch,25\n")
    assert (outcome.exit_code, "start 1 job" in outcome.output) == (0, True)
    assert [call["start"] for call in json.loads((tmp_path / "now.json").read_text())["calls"]] == [True, False, False]
    for text, words in [
        ("tool,state\nE7,busy\n", "A2"),
        ("queue,wafers\nEtch,many\n", "B2"),
        ("a,b\n1,2\n", "column queue"),
    ]:
        outcome = now(text)
        assert (outcome.exit_code, words in outcome.output) == (2, True), outcome.output
    with pytest.raises(InputError, match="outside the plan"):
        scheduler.what_to_start(saved, {"wip": []}, at=at(50))
