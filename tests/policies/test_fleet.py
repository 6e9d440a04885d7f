import heapq
import math
import random

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from policies import FleetModel
from policies.fleet_rates import constant_pm_age

EXAMPLE = {"machines": 4, "pm_time": 1, "decay_rate": 0.1, "unit_cost": 0.3, "pm_cost": 0.25}


def simulate(model, ages, pms=30_000):
    """Machines running, good output and PMs per unit of time, event by event."""
    draw = random.Random(0)
    now, starts, ends, waiting = 0.0, [0.0] * model.machines, [], 0
    worked = output = done = 0
    while done < pms:
        trigger = starts[0] + ages[len(starts) - 1] if starts else math.inf
        if ends and ends[0] <= trigger:
            now = heapq.heappop(ends)
            starts.append(now)
        else:
            now = max(now, trigger)
            age = now - starts.pop(0)
            worked, done, waiting = worked + age, done + 1, waiting + 1
            output += -math.expm1(-model.decay_rate * age) / model.decay_rate
        if waiting and len(ends) < model.crews:
            waiting -= 1
            heapq.heappush(ends, now + model.pm_time * (draw.expovariate(1) if model.pm_distribution[0] == "e" else 1))
    return worked / now, output / now, done / now


@pytest.mark.parametrize(
    ("distribution", "crews", "ages"),
    [
        ("exponential", 1, (5, 4, 2.5, 1)),
        ("exponential", 2, (math.inf, 3, 2, 0.5)),
        ("exponential", 4, (2, 1.5, 1, 0.5)),
        ("constant", 1, (3, 2.5, 1.5, 1)),
        ("constant", 1, (9, 8, 7, 6)),
        ("constant", 2, (0.7,) * 4),
        ("constant", 2, (2.5,) * 4),
    ],
)
def test_given_ages_match_a_simulation(distribution, crews, ages):
    model = FleetModel(**EXAMPLE, pm_distribution=distribution, crews=crews, given_ages=ages)
    given = model.solve().given
    assert (given.machines_running, given.throughput, given.pm_rate) == approx(simulate(model, ages), rel=0.015)


@pytest.mark.parametrize("change", [{"crews": 2, "decay_rate": 0.6}, {"decay_rate": 1, "pm_cost": 0.5}])
def test_a_free_search_does_not_beat_p1(change):
    """The second fleet loses money, where the paper's Proposition 1(b) fails."""
    model = FleetModel(**EXAMPLE | change)
    result = model.solve()
    free = optimize.minimize(lambda steps: -model._profit(np.cumsum(steps)[::-1]), [0.5] * 4, bounds=[(0, 50)] * 4)
    assert result.profit_rate >= max(-free.fun, *(policy.profit_rate for policy in result.policies.values())) - 1e-8


def test_with_a_crew_each_machines_are_independent():
    policies = FleetModel(**EXAMPLE, crews=4).solve().policies
    assert policies["P1"].ages == approx(policies["P3"].ages, rel=1e-6)


def test_long_ages_beside_short_pms_do_not_overflow():
    result = FleetModel(machines=30, crews=3, pm_time=0.5, decay_rate=1e-5, unit_cost=0.3, pm_cost=20).solve()
    age = result.policies["P3"].ages[0]
    assert result.pm_rate == approx(30 / (age + 0.5), rel=1e-3)


def test_with_one_trigger_the_window_comes_from_the_tolerance():
    values = EXAMPLE | {"pm_distribution": "constant"}
    best, window = FleetModel(**values).solve(), FleetModel(**values).window(tolerance=0.03)
    for age in (window.earliest, window.latest):
        assert FleetModel(**values, given_ages=age).solve().given.profit_rate == approx(0.97 * best.profit_rate)


def from_paper(symbols, **more):
    names = {"M": "machines", "b": "decay_rate", "c": "unit_cost", "K": "pm_cost", "a": "initial_yield"}
    names |= {"r": "revenue", "psi": "output_rate"}
    return FleetModel(**{name: symbols[key] for key, name in names.items()}, pm_time=1 / symbols["mu"], **more)


def test_reference_given_policies(reference):
    fixed = reference["berk"]["fixed_policy"]
    cases = [(fixed[key], {"crews": n}) for key, n in (("exponential", 1), ("two_crews", 2), ("four_crews", 4))]
    for case, more in cases + [(case, {"pm_distribution": "constant"}) for case in fixed["deterministic"]]:
        result = from_paper(fixed["model"], given_ages=case.get("T", fixed["T"]), **more).solve()
        given = result.given
        found = (given.machines_running, given.throughput, given.pm_rate, given.profit_rate)
        assert found == approx([case[key] for key in ("EN", "ETP", "ER", "profit")])
        assert result.given_running_probabilities == approx(case["P"], abs=1e-7)


def test_reference_steady_state_ages(reference):
    for case in reference["berk"]["fixed_policy"]["deterministic"]:
        assert constant_pm_age(np.array(case["T"]), 0.5) == approx(case["tau"])


def test_reference_optima(reference):
    for case in reference["berk"]["optimised"]:
        for distribution, key in (("constant", "deterministic"), ("exponential", "exponential")):
            for name, policy in from_paper(case["model"], pm_distribution=distribution).solve().policies.items():
                expected = case[key][name]
                assert policy.profit_rate == approx(expected["profit"])
                assert policy.ages == approx(
                    [float(age) for age in expected.get("T") or [expected["tau"]] * 4], abs=1e-4
                )
