"""Windows and their prices, against what a PM on a fixed date costs when that is worked out another way."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, linalg, optimize, stats

from policies import (
    AgeModel,
    DegradationModel,
    DiscreteQueueModel,
    FleetModel,
    GroupModel,
    ProductionModel,
    QueueModel,
    StockModel,
    ToolState,
)

LIFE = {"shape": 3, "scale": 24, "pm_cost": 20, "failure_cost": 150}
QUEUE = QueueModel(
    **LIFE, arrival_rate=0.5, service_time=1, pm_time=2, repair_time=4, holding_cost=1, discount_rate=0.1
)
STOPS = {"pm_completion": 0.8, "repair_completion": 0.4, "discount": 0.9}
DISCRETE = DiscreteQueueModel(**LIFE, **STOPS, arrivals=1, capacity=3)
PRODUCTION = ProductionModel(**LIFE, **STOPS, capacity=3, backlog_cost=5)
FLEET = FleetModel(machines=4, pm_time=12, decay_rate=0.0005, unit_cost=30, revenue=100, output_rate=10, pm_cost=3000)
BANK = GroupModel(machines=6, mean_life=2000, setup_cost=500, repair_cost=300, idle_cost=50)
GU = DegradationModel(
    failure_probabilities=(0.02, 0.05, 0.1, 0.15), wear_probability=0.01, pm_durations=(8, 10, 15, 20)
)


def price(window, age):
    return np.interp(age, *np.transpose(window.timing_cost))


def test_a_delay_is_priced_given_that_the_tool_has_lasted_until_today():
    model, life = AgeModel(shape=2.5, scale=1000, pm_cost=2000, failure_cost=4000), stats.weibull_min(2.5, scale=1000)
    best = model.solve().cost_rate
    for age in (1116, 1700, 2400):
        risk, hours = 1 - life.sf(age + 48) / life.sf(age), integrate.quad(life.sf, age, age + 48)[0] / life.sf(age)
        window = model.window(ToolState(age=age))
        assert (price(window, age), price(window, age + 48)) == approx((0, 2000 * risk - best * hours), rel=0.03)
    assert price(model.window(ToolState(age=1116)), 1116 + 48) == approx(86, abs=1)


@pytest.mark.parametrize("life", [{"shape": 2.5}, {"distribution": "uniform"}, {"distribution": "constant"}])
def test_a_tool_that_has_outlived_its_model_pays_for_a_failure(life):
    window = AgeModel(**life, scale=1000, pm_cost=1, failure_cost=9).window(ToolState(age=50_000))
    assert window.timing_cost[-1][1] == approx(8, rel=0.06)


@pytest.mark.parametrize(
    ("model", "slight", "step"),
    [(QUEUE, {"discount_rate": 1e-5}, 2), (DISCRETE, {"discount": 0.99999}, 1), (PRODUCTION, {"discount": 0.99999}, 1)],
)
def test_a_control_limit_model_is_due_at_the_best_age_for_all_levels_and_keeps_its_tolerance(model, slight, step):
    """Each age is priced as a policy of its own, by solving the process with that limit at every level."""
    window = model.window(tolerance=0.1)
    ages = np.arange(int(window.earliest / step), int(window.latest / step) + 2)
    costs = np.array(
        [replace(model, **slight, given_limits=(age,))._given_values()[-model._levels[0], 0] for age in ages]
    )
    over = np.interp([window.earliest, window.due, window.latest], step * ages, costs) / costs.min() - 1
    if model is PRODUCTION:  # a given limit has production fitted to it, which a plan's date does not
        assert over[1] < 0.02 and over.max() < 0.1
    else:
        assert over == approx([0.1, 0, 0.1], abs=0.02)


def test_one_waiting_job_moves_nothing_and_a_long_queue_only_a_pm_that_is_near():
    due = QUEUE.window().due
    assert [QUEUE.window(ToolState(wip=wip)).due for wip in (0, 1, 2)] == [due] * 3
    near = [QUEUE.window(ToolState(age=due - 2, wip=wip)).due for wip in (0, 12)]
    assert near[0] <= due < near[1] < due + 2 * 24  # twelve jobs are worked off in 24, in which 24 are done


def test_the_lull_is_the_control_limit_of_the_long_run():
    limits, window = replace(QUEUE, discount_rate=1e-5).solve().pm_limits, QUEUE.window(tolerance=0.5)
    assert (window.lull.start, window.lull.wip) == (2 * limits[0], 0)
    assert window.lull.start <= window.due < 2 * limits[1] == approx(window.lull.until, rel=0.2)
    assert PRODUCTION.window().lull is None


def test_a_fleets_window_follows_the_tolerance_and_prices_the_yield_forgone():
    best = FLEET.solve().policies["P2"].profit_rate
    for tolerance in (0.01, 0.05):
        window = FLEET.window(tolerance=tolerance)
        profits = [
            replace(FLEET, given_ages=(age,)).solve().given.profit_rate for age in (window.earliest, window.latest)
        ]
        assert profits == approx([(1 - tolerance) * best] * 2)
        lost = integrate.quad(lambda age: 1000 * (np.exp(-0.0005 * 207.29) - np.exp(-0.0005 * age)), 207.29, 269.29)[0]
        assert price(window, window.due + 62) == approx(lost, rel=0.05) == approx(870, rel=0.05)


def test_a_machine_in_pm_holds_up_only_the_pms_that_fall_due_meanwhile():
    due = FLEET.window().due
    dues = [FLEET.window(ToolState(age=age, machines_down=down)).due for age, down in [(50, 1), (300, 1), (300, 2)]]
    assert dues == approx([due, 312, 324])
    assert replace(FLEET, crews=2).window(ToolState(age=300, machines_down=1)).earliest < 300


def test_a_group_whose_failures_are_not_counted_goes_by_the_best_interval():
    window, best = BANK.window(ToolState(age=9)), BANK.solve()
    assert window.due == best.interval == approx(83, abs=0.5)
    for age in (window.earliest, window.latest):
        assert replace(BANK, given_interval=age).solve().given_interval_rate == approx(1.05 * best.interval_rate, 1e-4)


def test_a_group_is_due_when_waiting_comes_to_cost_what_an_hour_usually_does():
    model = GroupModel(machines=10, mean_life=5, setup_cost=10, repair_cost=2, idle_cost=1)
    usual = model.solve().interval_rate
    for down in (0, 3, 5):
        working = (10 - usual) / (1 - 2 / 5)  # each that is down costs 1, and each that works 2 for a failure in 5
        assert model.window(ToolState(age=3, machines_down=down)).due == approx(3 + 5 * np.log((10 - down) / working))
    assert model.window(ToolState(age=3, machines_down=7)).due == 3


def cycle(rates, running, pm, repair, time, first=0):
    """The cost and the length until a PM at a fixed time, or an earlier failure's repair, is over."""
    count = len(rates)
    generator = np.zeros((count + 2, count + 2))
    generator[:count, :count] = np.diag(-np.array(rates)) + np.diag(rates[:-1], 1)
    generator[:count, count:] = np.transpose([running, np.ones(count)])
    *chances, cost, length = linalg.expm(generator * time)[first]
    return np.array([cost, length]) + np.dot(pm, chances) + (1 - sum(chances)) * np.array(repair)


def gu_cycle(time, first=0):
    misses, slots = np.array(GU.failure_probabilities), [8, 8, 10, 15]
    return cycle(0.01 * (1 - misses), misses, [slots, slots], [20, 20], time, first)


def test_a_wearing_machine_is_due_at_the_interval_that_loses_fewest_slots():
    best = optimize.minimize_scalar(lambda time: np.divide(*gu_cycle(time)), bounds=(50, 500))
    window = GU.window()
    assert window.due == approx(best.x, rel=0.02)
    assert [np.divide(*gu_cycle(age)) for age in (window.earliest, window.latest)] == approx(
        [1.05 * best.fun] * 2, 1e-3
    )
    seen = replace(GU, part_value=10).window(ToolState(age=40, condition=2))
    excess = [np.dot([1, -best.fun], gu_cycle(age - 40, 1)) for age in (seen.due, seen.due + 30, seen.latest)]
    assert [price(seen, seen.due + 30), price(seen, seen.latest)] == approx(10 * (excess[1:] - excess[0]), rel=0.06)
    assert price(seen, seen.latest) == approx(10 * 0.05 * gu_cycle(window.due)[0], rel=0.01)


def test_a_machine_that_never_builds_stock_is_a_plain_chain_of_conditions():
    """Demand is twenty times what it makes, so each unit not made is a lost sale."""
    made, repairs, costs = np.array([4, 3.5, 1]), np.array([3, 3, 2, 0.7]), np.array([2, 4, 5, 9])
    model = StockModel(
        demand_rate=80,
        production_rates=(*made, 0),
        wear_rates=(0.3, 0.5, 0.9, 0),
        repair_rates=repairs,
        repair_costs=costs,
        holding_cost=20,
        lost_sale_cost=60,
    )
    stops = np.array([(costs + 80 * 60) / repairs, 1 / repairs])

    def own(time):
        return cycle([0.3, 0.5, 0.9], 60 * (80 - made), stops[:, :-1], stops[:, -1], time)

    best, window = (
        optimize.minimize_scalar(lambda time: np.divide(*own(time)), bounds=(0.3, 9)),
        model.window(None, 1e-4),
    )
    assert window.due == approx(best.x, rel=0.02)
    assert price(window, window.latest) == approx(np.dot([1, -best.fun], own(window.latest)), rel=0.02)
