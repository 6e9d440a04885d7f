"""The end of the horizon neither attracts PMs nor drives them off."""

from datetime import time

import pytest

from scheduler import plan
from scheduler.evaluator import evaluate
from scheduler.model import PM, Arrival, Queue, Schedule, Shift, Tool
from tests.windows.windows_kit import DAY, at, derive, done, listed, plant, rule

pytestmark = pytest.mark.filterwarnings("ignore::scheduler.InputWarning")

PERIODS = 12


def steady(periods, load, wip, tools="A", **changes):
    fields = {
        "tools": [Tool(name=name, type="T", rate=10, availability_value=30) for name in tools],
        "pms": [PM(type="T", name=name, duration_hours=hours, cost=100) for name, hours in [("small", 11), ("big", 6)]],
        "queues": [Queue(name=name, wip=wip, wip_cost=1, wafer_value=20) for name in tools],
        "arrivals": [
            Arrival(queue=name, time=at(0), end=at(8 * periods), wafers=load * 80 * periods) for name in tools
        ],
    }
    return plant(periods, 8, **fields | changes)


@pytest.mark.parametrize("objective", ["availability", "throughput"])
@pytest.mark.parametrize(("load", "wip"), [(0.3, 0), (0.8, 0), (0.95, 100), (0.7, 400), (1.1, 500)])
def test_each_start_costs_what_it_would_with_a_whole_horizon_ahead(load, wip, objective):
    def loss(periods, start, look_ahead):
        tasks = [listed("W", earliest=0, latest=999)]
        problem = steady(periods, load, wip, tasks=tasks, objective=objective, look_ahead=look_ahead)
        return evaluate(problem, Schedule({"W": at(8 * start)})).loss

    offsets = [loss(PERIODS, start, True) - loss(start + PERIODS, start, False) for start in range(PERIODS + 1)]
    assert offsets == pytest.approx([offsets[0]] * len(offsets), abs=1e-6)


@pytest.mark.parametrize(
    ("objective", "load", "pms"),
    [("availability", 0.5, ["small"]), ("throughput", 0.5, ["small"]), ("throughput", 0.2, ["small", "big"])],
)
def test_pms_from_rules_keep_to_their_side_of_the_end(objective, load, pms):
    ages = {"A": 4.0, "B": 3.0, "C": 1.0}
    history = [done(-age * DAY, pm, tool) for tool, age in ages.items() for pm in pms]
    problem = steady(15, load, 0, "ABC", objective=objective)
    problem = derive([rule("7 d", "2 d", pm) for pm in pms], history, problem).problem

    def crossing(problem):
        placements = plan(problem).evaluation.placements
        return [one.task.name for one in placements if (one.start is None) != (one.task.due >= problem.end)]

    assert crossing(problem) == []
    assert crossing(problem.replace(look_ahead=False))


def test_deferring_escapes_neither_pauses_nor_the_price_of_labour():
    pm = PM(type="T", name="small", duration_hours=16, pausable=True, resources={"tech": 2})
    shift = Shift(resource="tech", start=time(0), end=time(12), capacity=3, hourly_cost=5)
    tools = [Tool(name="A", type="T", availability_value=1)]
    problem = plant(14, 12, pms=[pm], shifts=[shift], tools=tools, tasks=[listed("W", due=5 * DAY)], look_ahead=True)
    losses = [evaluate(problem, Schedule({"W": start})).loss for start in (at(5 * DAY), None)]
    assert losses == pytest.approx([28 + 2 * 16 * 5] * 2)


def test_a_listed_task_is_left_alone_unless_the_setting_says_yes():
    def beyond(look_ahead):
        problem = steady(PERIODS, 0.8, 0, tasks=[listed("W", earliest=0, due=50, latest=999)], look_ahead=look_ahead)
        terms = evaluate(problem, Schedule({})).loss_terms
        return terms.carry_over + terms.timing

    assert beyond(None) == beyond(False) == 11 * 30 < beyond(True)
