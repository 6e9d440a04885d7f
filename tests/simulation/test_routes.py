"""Lots on routes, against cases worked by hand, closed forms, and what must be conserved."""

import os
import random
import subprocess
import sys
from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import scheduler
from scheduler import PM, InputError, Lot, Outage, Release, Step, Tool
from scheduler.model.routing import long_run_flows, visits
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.sheets.reader import load
from scheduler.sheets.writer import write_input
from scheduler.study.simulation.findings import NAMES
from tests.simulation.routed import at, small_fab


def line(kit, steps, lots=(), tools="A", **fields):
    """Each tool is in the queue of its first letter. ``lots`` are the steps, or fields, of those in process."""
    lots = [own if isinstance(own, dict) else {"step": own} for own in lots]
    return kit.problem(
        tools=[Tool(name=name, type="T", queue=name[0]) for name in tools.split()],
        routes=[Step(**{"product": "P", "name": str(n)} | step) for n, step in enumerate(steps, start=1)],
        lots=[Lot(name=str(n), product="P", **own) for n, own in enumerate(lots)],
        **fields,
    )


def hours_out(kit, problem, schedule=None):
    """The hour by which each lot has left."""
    by_step = kit.sample(problem, schedule).by_step[NAMES.index("lots_out")].round().astype(int)
    return (np.repeat(np.arange(len(by_step)), by_step) + 1).tolist()


def test_a_lot_takes_its_steps_transfers_and_delays(kit):
    steps = [
        {"queue": "A", "hours": 1, "wafer_hours": 0.04, "transfer_hours": 3},
        {"hours": 4},
        {"queue": "B", "hours": 5},
    ]
    problem = line(kit, steps, "11", "A B")
    assert hours_out(kit, problem) == [14, 19]
    totals = kit.totals(problem)
    assert (totals["moves"], totals["wait_per_move_hours"]) == pytest.approx((4, (2 + 3) / 4))
    assert (totals["fab_wip"], totals["utilisation"]) == pytest.approx((33 / 72, 14 / 144))
    assert totals["fab_cycle_time_days"] == pytest.approx(33 / 2 / 24)


def test_a_higher_priority_goes_first(kit):
    lots = [{"step": "1", "wafers": 20}, {"step": "1", "wafers": 5, "priority": 2}]
    assert hours_out(kit, line(kit, [{"queue": "A", "wafer_hours": 1}], lots)) == [5, 25]


@pytest.mark.parametrize(("least", "out"), [(None, [4] * 3), (50, [4] * 3 + [8] * 2), (25, [4] * 3 + [8] * 2)])
def test_a_batch_waits_for_its_least_size_and_holds_no_more_than_its_most(kit, least, out):
    assert hours_out(kit, line(kit, [{"queue": "A", "hours": 4, "batch_size": 75, "min_batch": least}], "11111")) == out


@pytest.mark.parametrize(("recipe", "out"), [("same", [4, 4]), (None, [])])
def test_only_steps_of_one_recipe_share_a_batch(kit, recipe, out):
    step = {"queue": "A", "hours": 4, "batch_size": 50, "recipe": recipe}
    problem = line(kit, [step, step | {"product": "Q"}], "1")
    assert hours_out(kit, problem.replace(lots=[*problem.lots, Lot(name="q", product="Q", step="2")])) == out


@pytest.mark.parametrize(("run", "out"), [(0, [3, 4, 8]), (2, [3, 4, 8]), (3, [3, 4])])
def test_a_tool_keeps_its_setup_while_it_can_and_for_its_least_run(kit, run, out):
    first = {"queue": "A", "hours": 1, "setup": "x", "setup_hours": 2, "min_run": run}
    problem = line(kit, [first, first | {"product": "Q", "setup": "y", "setup_hours": 3}], "11")
    one, other = problem.lots
    assert hours_out(kit, problem.replace(lots=[one, Lot(name="q", product="Q", step="2"), other])) == out


def test_a_lot_waits_for_its_own_tool_while_another_is_idle(kit):
    steps = [{"queue": "A", "hours": 1, "transfer_hours": 1}, {"queue": "A", "hours": 1, "same_tool_as": "1"}]
    down = [Outage(tool="A1", start=kit.at(1.5), end=kit.at(10))]
    assert hours_out(kit, line(kit, steps, "1", "A1 A2", outages=down)) == [11]
    assert hours_out(kit, line(kit, steps, [{"step": "2", "dedicated_to": ("A2",)}] * 2, "A1 A2")) == [1, 2]
    assert hours_out(kit, line(kit, steps, "22", "A1 A2")) == [1, 1]


def test_a_pm_waits_for_the_lot_in_hand_and_a_stop_only_pauses_it(kit):
    problem = line(kit, [{"queue": "A", "hours": 5}], "11", tasks=[kit.task("A")])
    assert kit.spans(problem, kit.schedule(A=2)) == {"A": (5, 9)}
    assert hours_out(kit, problem, kit.schedule(A=2)) == [5, 14]
    assert hours_out(kit, problem.replace(outages=[Outage(tool="A", start=kit.at(1), end=kit.at(4))])) == [8, 13]


def test_releases_come_once_or_until_their_end(kit):
    releases = [
        Release(product="P", time=kit.at(-3), every_hours=10, end=kit.at(27)),
        Release(product="P", time=kit.at(40), lots=2),
        Release(product="P", time=kit.at(-1)),
    ]
    assert hours_out(kit, line(kit, [{"queue": "A", "hours": 1}], releases=releases)) == [8, 18, 41, 42]


@given(seed=st.integers(0, 1000))
def test_visits_with_nested_rework_agree_with_a_markov_chain(seed):
    rng, count = random.Random(seed), 7
    moves, steps = np.zeros((count, count + 1)), []
    for step in range(count):
        rework, target, sampling = rng.choice([0, 0, 0.1, 0.45]), rng.randint(0, step), rng.choice([1, 0.5])
        steps.append(Step(product="P", name=str(step), rework=rework, rework_to=str(target), sampling=sampling))
        moves[step, target], moves[step, step + 1] = rework * sampling, 1 - rework * sampling
    passes = np.linalg.inv(np.eye(count) - moves[:, :count])[0]
    assert visits(steps) == pytest.approx(passes * [step.sampling for step in steps])


def test_the_simulated_moves_are_the_long_run_flows(kit):
    problem = small_fab(period_hours=100, periods=60, tasks=())
    by_tool = kit.sample(problem, conditions=replace(kit.calm, process_cv=0.3)).by_tool[NAMES.index("moves")]
    for queue, flow in long_run_flows(problem).items():
        moves = sum(count for count, tool in zip(by_tool, problem.tools, strict=True) if tool.queue == queue)
        assert moves / 6000 == pytest.approx(flow.lots, rel=0.03)


def test_a_closed_form_for_the_first_queue_of_a_route(kit):
    """D/M/1 at a load of 1/2: the root of s = exp(-2 (1 - s)) is 0.2032, and a lot waits s / (1 - s) hours."""
    releases = [Release(product="P", every_hours=2)]
    problem = line(kit, [{"queue": "A", "hours": 1}], releases=releases, period_hours=700, periods=20)
    waits = [kit.totals(problem, None, replace(kit.calm, process_cv=1), n)["wait_per_move_hours"] for n in range(12)]
    assert fmean(waits) == pytest.approx(0.2032 / (1 - 0.2032), rel=0.05)


@given(seed=st.integers(0, 1000))
def test_no_lot_is_lost_or_doubled(kit, seed):
    problem = small_fab(periods=96)
    fab = kit.fab(problem, scheduler.due_date_schedule(problem), Conditions(mtbf_hours=30), replication=seed)
    fab.advance(96)
    flow = fab.production.flow
    assert flow.lots_out + flow.in_fab == 21 + 96
    assert 0 <= flow.in_fab - len(list(fab.production.lots())) <= 1  # one may be on its way out
    assert (fab.production.queues["waiting"] >= 0).all()


def test_the_kernel_stays_inside_its_arrays(request):
    """Uncompiled, numpy checks every index. The results must also be the same."""
    script = """
import scheduler
from tests.simulation.routed import at, small_fab
problem = small_fab(periods=72, arrivals=[scheduler.Arrival(queue="Etch", time=at(5), end=at(60), wafers=500)])
options = {"conditions": scheduler.Conditions(mtbf_hours=20), "replications": 1, "workers": 1}
found = scheduler.simulate(problem, schedule=scheduler.due_date_schedule(problem), **options)
print([round(found.values(name)[0], 6) for name in ("moves", "wip", "fab_wip", "waiting_lots")])
"""
    options = {"capture_output": True, "text": True, "cwd": request.config.rootpath, "timeout": 300}
    runs = [
        subprocess.run([sys.executable, "-c", script], env=os.environ | env, **options)
        for env in ({"NUMBA_DISABLE_JIT": "1"}, {})
    ]
    assert runs[0].returncode == 0, runs[0].stderr
    assert runs[0].stdout == runs[1].stdout


@pytest.mark.parametrize("name", ["fab.xlsx", "fab"])
def test_routes_are_written_and_read_back_with_the_same_forecast(tmp_path, name):
    problem = small_fab()
    scheduler.write(problem, tmp_path / name)
    again = scheduler.read(tmp_path / name)
    assert (again, again.warnings) == (problem, ())
    assert [row.queue for row in again.forecast.queues] == [
        row.queue for row in scheduler.forecast(problem).forecast.queues
    ]
    assert again.replace(lots=()).forecast is None


@pytest.mark.parametrize(
    ("sheet", "good", "bad", "cell", "words"),
    [
        ("routes", "A,2,Litho", "A,2,Lito", "C3", "Did you mean 'Litho'"),
        ("routes", "A,6,Etch,1.2", "A,6,Etch,", "D7", "needs hours"),
        ("routes", "A,6,Etch", "A,5,Etch", "B7", "more than once"),
        ("routes", "75,50", "75,80", "H2", "at least as large"),
        ("routes", "A,5,Litho", "A,5,Etch", "P6", "the same queue"),
        ("routes", "0.05,6", "1,6", "N8", "99%"),
        ("lots", "L1,B,2", "L1,B,22", "C3", "not a step of this product"),
        ("releases", "B,2027", "C,2027", "A3", "not a product"),
    ],
)
def test_a_fault_names_its_cell(tmp_path, sheet, good, bad, cell, words):
    write_input(tmp_path, small_fab())
    path = tmp_path / f"{sheet}.csv"
    path.write_text(path.read_text(encoding="utf-8").replace(good, bad, 1), encoding="utf-8")
    with pytest.raises(InputError, match=words) as error:
        load(tmp_path)
    assert (error.value.faults[0].sheet, error.value.faults[0].cell) == (sheet, cell)


def test_typed_wafers_beside_routes_and_too_many_releases_are_pointed_out():
    problem = small_fab(arrivals=[scheduler.Arrival(queue="Etch", time=at(5), wafers=50)], releases=())
    assert [(doubt.sheet, doubt.column) for doubt in problem.doubts()] == [
        ("routes", "product"),
        ("arrivals", "wafers"),
    ]
    with pytest.raises(InputError, match="The releases come to"):
        scheduler.forecast(small_fab(releases=[Release(product="A", lots=100_000, every_hours=0.001)]))


@pytest.mark.filterwarnings("ignore:Due before the plan ends")
def test_simulate_reports_lots_and_queues_and_rolls_on_from_its_own_lots():
    problem = small_fab(
        periods=168, pms=[PM(type=t, name="weekly", duration_hours=6) for t in ("Oven", "Litho", "Etch", "Gauge")]
    )
    found = scheduler.simulate(problem, weeks=2, replications=2, work_limit=0.3, workers=1)
    document = found.to_dict()
    assert document["plans"]["optimised"]["lots_out"]["mean"] == pytest.approx(336, rel=0.1)
    assert [row["queue"] for row in document["queues"]] == ["Oven", "Litho", "Etch", "Gauge"]
    assert found.of_queue("Litho")["utilisation"].mean == pytest.approx(2.6 / 3, rel=0.07)
    assert found.to_workbook().startswith(b"PK")
