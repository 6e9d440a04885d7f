"""The queue, discrete-queue and production models."""

import math
import random
from functools import cache

import numpy as np
import pytest
from pytest import approx

from policies import AgeModel, DiscreteQueueModel, PolicyError, ProductionModel, QueueModel, ToolState

HAZARDS = (0.02, 0.05, 0.1, 0.18, 0.3, 0.45, 0.6, 1.0)
QUEUE = {"arrival_rate": 0.5, "service_time": 1, "pm_time": 0.8, "repair_time": 2.5, "discount_rate": 0.1}
QUEUE |= {"holding_cost": 1, "pm_cost": 2, "failure_cost": 10, "failure_probabilities": HAZARDS, "max_queue": 7}
DISCRETE = {"arrivals": 1, "capacity": 3, "pm_completion": 0.8, "repair_completion": 0.25, "discount": 0.9}
DISCRETE |= {"failure_probabilities": HAZARDS, "max_queue": 7}
PRODUCTION = {"pm_completion": (0.5, 1), "repair_completion": (0.25, 0.5, 1), "pm_cost": 5, "failure_cost": 20}
PRODUCTION |= {"backlog_cost": 10, "failure_probabilities": HAZARDS, "discount": 0.6, "max_backlog": 2, "max_stock": 3}


def simulate_queue(draw, limits):
    """The discounted cost of one run: uniform jobs, constant PMs and lognormal repairs."""
    now, jobs, age, cost, arrival = 0.0, 0, 0, 0.0, draw.expovariate(0.5)
    while now < 80:
        weight = math.exp(-0.1 * now)
        if age is None:
            cost, age, now = (
                cost + 10 * weight,
                0,
                now + 2.5 * draw.lognormvariate(-math.log(2) / 2, math.log(2) ** 0.5),
            )
        elif age >= limits[min(jobs, len(limits) - 1)]:
            cost, age, now = cost + 2 * weight, 0, now + 0.8
        elif jobs:
            now += draw.uniform(0, 2)
            jobs, age = jobs - 1, None if draw.random() < HAZARDS[age] else age + 1
            cost -= math.exp(-0.1 * now) / 0.1  # each job is charged for ever on arrival, and refunded on leaving
        else:
            now = arrival
        while arrival <= now:
            jobs, cost, arrival = jobs + 1, cost + math.exp(-0.1 * arrival) / 0.1, arrival + draw.expovariate(0.5)
    return cost


def test_a_given_queue_policy_matches_a_simulation():
    times = {"service_distribution": "uniform", "service_cv": 3**-0.5, "pm_cv": 0, "repair_distribution": "lognormal"}
    result = QueueModel(**QUEUE, **times, given_limits=(1, 6)).solve()
    draw = random.Random(0)
    runs = [simulate_queue(draw, (1, 6)) for _ in range(6000)]
    assert result.given_cost == approx(np.mean(runs), abs=3 * np.std(runs) / math.sqrt(len(runs)))
    assert result.cost < result.given_cost


def test_a_reliable_queue_obeys_pollaczek_and_khinchine():
    """With slight discounting the cost per unit of time is the mean number in an M/G/1 queue."""
    values = {"failure_probabilities": 0, "discount_rate": 1e-6, "service_time": 1.6, "service_cv": 0.5}
    model = QueueModel(**QUEUE | values)
    result = model.solve()
    assert result.cost * 1e-6 == approx(0.8 + 0.8**2 * 1.25 / (2 * 0.2), rel=1e-4)
    assert (set(result.pm_limits), model.window()) == ({None}, None)
    assert result.solver.converged
    assert result.solver.truncation_change <= 1e-6


def test_coarse_ages_stay_close_to_the_exact_queue():
    values = QUEUE | {"failure_probabilities": (), "shape": 4, "scale": 60, "discount_rate": 0.03}
    exact, coarse = QueueModel(**values), QueueModel(**values, jobs_per_age=3)
    assert coarse.solve().cost == approx(exact.solve().cost, rel=0.03)
    assert coarse.solve().pm_limits == approx(exact.solve().pm_limits, rel=0.2)
    assert coarse.window(ToolState(wip=2)).due == approx(exact.window(ToolState(wip=2)).due, rel=0.1)


def test_a_long_life_is_counted_in_steps_but_read_and_reported_in_jobs():
    """With no waiting cost and slight discounting, the queue model is the age model."""
    life = {"shape": 3, "scale": 5000, "pm_cost": 2, "failure_cost": 10}
    values = QUEUE | life | {"failure_probabilities": (), "holding_cost": 0, "discount_rate": 1e-6, "max_queue": 1}
    result = QueueModel(**values).solve()
    assert result.jobs_per_age == 60
    assert result.pm_limits[1] == approx(AgeModel(**life).solve().age, rel=0.05)
    assert QueueModel(**values, given_limits=result.pm_limits).solve().given_cost == approx(result.cost, rel=1e-3)


def test_an_overloaded_queue_costs_its_growth():
    """The machine never catches up, so the queue grows by one a period, beyond any cut."""
    result = DiscreteQueueModel(**DISCRETE | {"arrivals": 4, "failure_probabilities": 0, "discount": 0.9999}).solve()
    assert result.cost == approx(0.9999 / 0.0001**2)
    assert result.solver.states < 500


def by_recursion(model, amounts, move, holding):
    """Yao's optimality equations over 40 periods, on unbounded levels. `move` lists the next levels and chances."""
    ends = {"pm": model.pm_completion, "repair": model.repair_completion}

    @cache
    def value(left, level, state, n):
        if not left:
            return 0

        def then(made, *outcomes):
            ahead = (
                q * p * (lump + value(left - 1, s, *to)) for s, q in move(level, made) for p, lump, to in outcomes if p
            )
            return holding(level) + model.discount * sum(ahead)

        if state != "up":
            end = ends[state][n]
            return then(None, (end, 0, ("up", 0)), (1 - end, 0, (state, min(n + 1, len(ends[state]) - 1))))
        options = [model.pm_cost + value(left, level, "pm", 0)]
        for made in amounts:
            wears = made > 0 or getattr(model, "ageing", "time") == "time"
            risk = HAZARDS[n] * wears
            options.append(then(made, (risk, model.failure_cost, ("repair", 0)), (1 - risk, 0, ("up", n + wears))))
        return min(options)

    return [value(40, level, "up", 0) for level in model.solve().levels]


def test_the_discrete_queue_solves_its_equations():
    model = DiscreteQueueModel(**DISCRETE | {"discount": 0.6, "pm_cost": 0.1, "failure_cost": 2})
    expected = by_recursion(model, [3], lambda s, made: [(max(s + 1 - (made or 0), 0), 1)], lambda s: s)
    assert model.solve().costs == approx(expected)


@pytest.mark.parametrize(("ageing", "capacity", "chance"), [("time", 2, 1), ("operation", 1, 0.5)])
def test_production_solves_its_equations(ageing, capacity, chance):
    def move(level, made):
        return [(level + (made or 0) - sold, q) for sold, q in ((1, chance), (0, 1 - chance)) if q]

    model = ProductionModel(**PRODUCTION, ageing=ageing, capacity=capacity, demand_probability=chance)
    assert model.solve().costs == approx(by_recursion(model, range(capacity + 1), move, lambda s: max(s, -10 * s)))


def test_the_separate_policy_is_one_age_and_just_in_time_production():
    values = PRODUCTION | {"capacity": 3, "discount": 0.9}
    result = ProductionModel(**values).solve()
    given = ProductionModel(**values, given_limits=result.separate_limit, given_stock=1).solve()
    assert given.given_costs == approx(result.separate_costs)
    assert result.largest_gain >= result.gain == approx(result.separate_cost / result.cost - 1)


def test_the_best_limits_priced_as_given_cost_the_optimum():
    best = DiscreteQueueModel(**DISCRETE | {"max_queue": 40}).solve()
    assert DiscreteQueueModel(**DISCRETE, given_limits=best.pm_limits).solve().given_costs == approx(best.costs[:8])
    never = DiscreteQueueModel(**DISCRETE, given_limits="inf").solve()
    assert DiscreteQueueModel(**DISCRETE, given_limits=30).solve().given_cost == approx(never.given_cost)


@pytest.mark.parametrize("model", [QueueModel(**QUEUE), DiscreteQueueModel(**DISCRETE)])
def test_a_long_queue_does_not_widen_the_window(model):
    """Most of its cost is waiting that no PM can change."""
    window = model.window(ToolState(wip=300))
    assert (window.earliest, window.latest) == (model.window().earliest, max(model.window().latest, window.due))


def test_a_model_too_large_is_refused_with_advice():
    with pytest.raises(PolicyError, match="jobs_per_age"):
        QueueModel(**QUEUE | {"failure_probabilities": (), "shape": 3, "scale": 6000, "jobs_per_age": 1}).solve()
    with pytest.raises(PolicyError, match="wip_per_job"):
        QueueModel(**QUEUE).window(ToolState(wip=1e9))


def stop_values(model, levels):
    """Costs by level, for each stage of a PM and then of a repair."""
    grid = model._optimum[0]
    return grid.values(levels)[:, grid.ages :].T


def test_reference_queues(reference):
    spreads = {f"{name}_cv": 0.5**0.5 for name in ("service", "pm", "repair")}
    for key, model in (("3.3", QueueModel(**QUEUE, **spreads)), ("3.4", DiscreteQueueModel(**DISCRETE))):
        assert model.solve().costs == approx(reference["yao"][key]["J_age0"])
        assert list(model.solve().pm_limits) == reference["yao"][key]["pm_limit"]
        in_pm, in_repair = stop_values(model, range(8))
        assert in_repair == approx(reference["yao"][key]["J_failed" if key == "3.3" else "J_cm"])
    assert in_pm == approx(reference["yao"]["3.4"]["J_pm"])


@pytest.mark.parametrize("example", ["", " example, step 1.0", " example, step 0.2"])
@pytest.mark.parametrize("section", ["4.2", "4.3"])
def test_reference_production(reference, section, example):
    case = reference["yao"][section + example]
    names = {"p": "pm_completion", "r": "repair_completion", "beta": "discount", "cp": "pm_cost", "cr": "failure_cost"}
    names |= {"f": "failure_probabilities", "P": "capacity", "q": "demand_probability", "c_minus": "backlog_cost"}
    values = {name: case["model"][key] for key, name in names.items() if key in case["model"]}
    if weibull := case["model"].get("weibull_hazard"):
        values |= {"shape": weibull["alpha"], "scale": weibull["eta"], "period": weibull["step"]}
    ageing = "time" if section == "4.2" else "operation"
    model = ProductionModel(**values, ageing=ageing, max_backlog=4, max_stock=8)
    result, stopped = model.solve(), stop_values(model, case["s"])
    assert stopped[0] == approx(case["J_pm_start"])
    assert stopped[len(model.pm_completion)] == approx(case["J_cm_start"])
    assert result.costs == approx(case["J_up_age0"])
    assert list(result.pm_limits) == case["pm_limit"]
    assert [list(row[:8]) for row in result.actions] == case["actions_first_ages"]
    if section == "4.2":
        assert result.separate_costs == approx(case["J_independent_age0"])
        assert (result.separate_limit, result.largest_gain) == approx((case["independent_limit"], case["max_gap"]))
        assert {"s": result.largest_gain_level, "n": result.largest_gain_age} == case["max_gap_at"]
