"""The price of congestion, against the exact M/M/m queue and against the simulation."""

from dataclasses import replace
from statistics import fmean

import numpy as np
import pytest
from scipy.linalg import expm

import scheduler
from scheduler import PM, Arrival, Queue, Tool
from scheduler.compiled.delta import DeltaEvaluator
from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem
from tests.model.tiny_cases import congested_case


def pool(kit, tools, load, down, hours, **fields):
    """Tools that take an hour over a lot of 25, some with a PM. The loss is in lot-hours of waiting."""
    return kit.problem(
        **{"periods": 400, "congestion": True, "process_cv": 1} | fields,
        tools=[Tool(name=chr(65 + n), type="T", queue="Q", rate=25) for n in range(tools)],
        pms=[PM(type="T", name="clean", duration_hours=hours)],
        tasks=[kit.task(chr(65 + n), latest=399) for n in range(down)],
        queues=[Queue(name="Q", wip_cost=1 / 25)],
        arrivals=[Arrival(queue="Q", time=kit.at(0), end=kit.at(400), wafers=400 * 25 * load * tools)],
    )


def together(kit, problem):
    return kit.schedule(**{task.name: 100 for task in problem.tasks})


def exact_wait(tools, load, down, hours, room=220):
    """The lot-hours that a stop adds to a steady M/M/m queue, during it and after, from the birth-and-death chain."""
    lots = np.arange(room)

    def generator(up):
        rates = np.diag(np.full(room - 1, load * tools), 1) + np.diag(np.minimum(lots[1:], up).astype(float), -1)
        return rates - np.diag(rates.sum(axis=1))

    steady = np.linalg.lstsq(np.vstack([generator(tools).T, np.ones(room)]), np.r_[np.zeros(room), 1])[0]
    above = lots - steady @ lots
    ahead = np.linalg.lstsq(generator(tools), -above)[0]
    stop = expm(np.block([[generator(tools - down), above[:, None]], [np.zeros((1, room + 1))]]) * hours)
    return steady @ (stop[:room, room] + stop[:room, :room] @ ahead - ahead)


@pytest.mark.parametrize("hours", [4, 12])
@pytest.mark.parametrize("load", [0.7, 0.85])
@pytest.mark.parametrize(("tools", "down"), [(1, 1), (2, 1), (2, 2), (4, 1), (4, 2), (10, 1), (10, 3), (20, 4)])
def test_the_waiting_is_within_a_quarter_of_that_in_the_exact_queue(kit, tools, down, load, hours):
    problem = pool(kit, tools, load, down, hours)
    assert scheduler.evaluate(problem, together(kit, problem)).loss == pytest.approx(
        exact_wait(tools, load, down, hours), rel=0.25
    )


@pytest.mark.parametrize(("tools", "down"), [(4, 1), (8, 2)])
def test_it_agrees_with_the_simulation_where_the_fluid_queue_sees_nothing(kit, tools, down):
    problem = pool(kit, tools, 0.72, down, 12, process_cv=0.2, period_hours=4, periods=100)
    plan, lots = together(kit, problem), replace(kit.calm, arrival_cv=1, process_cv=0.2)
    short = problem.replace(periods=45)
    waits = [[kit.totals(short, own, lots, n)["wip"] * 180 / 25 for own in (plan, None)] for n in range(150)]
    assert scheduler.evaluate(problem, plan).loss == pytest.approx(fmean(a - b for a, b in waits), rel=0.3)
    assert scheduler.evaluate(problem.replace(congestion=False), plan).loss == 0


def test_the_plan_spreads_the_pms_of_a_queue_and_gains_nothing_by_deferring(kit):
    problem = pool(kit, 8, 0.7, 3, 12, periods=48, triggers=False)
    assert (
        scheduler.plan(problem.replace(tasks=[replace(t, latest=kit.at(30)) for t in problem.tasks]))
        .evaluation.availability.sum(axis=0)
        .min()
        == 7
    )
    later, spread = (scheduler.evaluate(problem, own).loss for own in (kit.schedule(), kit.schedule(A=0, B=12, C=24)))
    assert later == pytest.approx(spread)


def test_the_price_of_a_move_is_the_change_in_loss():
    priced = 0
    for seed in range(30):
        compiled = compile_problem(congested_case(seed).replace(opportunities=()))
        periods, starts = [window.reach()[0] for window in compiled.windows], range(compiled.deferred + 1)
        before = Score(compiled, periods)
        priced += before.congestion_loss > 0
        for task in range(len(periods)):
            losses = [Score(compiled, [*periods[:task], t, *periods[task + 1 :]]).loss - before.loss for t in starts]
            assert DeltaEvaluator(compiled, periods).changes(task, starts).loss == pytest.approx(losses, abs=1e-6)
    assert priced > 10
