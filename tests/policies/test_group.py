import numpy as np
import pytest
from pytest import approx

from policies import GroupModel, PolicyError, ToolState

EXAMPLE = {"machines": 10, "mean_life": 5, "setup_cost": 10, "repair_cost": 2, "idle_cost": 1}
RETURN = {"machines": 10, "mean_life": 5, "criterion": "return", "setup_time": 1, "repair_time": 0.2, "revenue": 3}


def test_gertsbakhs_example():
    result = GroupModel(**EXAMPLE).solve()
    assert (result.threshold, result.cost_rate, result.interval_rate) == approx((7, 7.992, 8.1725), abs=1e-4)


def test_both_criteria_and_both_rules_match_a_simulation():
    lives = np.sort(np.random.default_rng(0).exponential(5, (100_000, 10)), axis=1)
    given = {"given_threshold": 4, "given_interval": 3}
    cost, earned = GroupModel(**EXAMPLE, **given).solve(), GroupModel(**RETURN, **given).solve()
    for wait, field in ((lives[:, [3]], "given_threshold_rate"), (np.full((len(lives), 1), 3), "given_interval_rate")):
        failures, worked = (lives <= wait).sum(axis=1).mean(), np.minimum(lives, wait).sum(axis=1).mean()
        assert getattr(cost, field) == approx((10 + 2 * failures + 10 * wait.mean() - worked) / wait.mean(), rel=0.005)
        assert getattr(earned, field) == approx(3 * worked / (wait.mean() + 1 + 0.2 * failures), rel=0.005)


def test_repairs_that_never_pay_give_no_window():
    model = GroupModel(**EXAMPLE | {"mean_life": 1})
    assert (model.solve().repair_pays, model.solve().interval, model.window()) == (False, None, None)


def test_more_machines_than_there_are_cannot_be_down():
    model = GroupModel(**EXAMPLE)
    with pytest.raises(PolicyError, match="11 machines cannot be down"):
        model.window(ToolState(machines_down=11))


def test_reference_costs(reference):
    for case in reference["gertsbakh"]["cost"]:
        costs = {"setup_cost": case["c0"], "repair_cost": case["c1"], "idle_cost": case["idle"]}
        result = GroupModel(machines=case["n"], mean_life=1 / case["rate"], **costs).solve()
        assert result.rates_by_threshold == approx(case["cost_by_k"])
        assert (result.threshold, result.interval_rate) == approx((case["k"], case["age_cost"]))
        assert result.interval == (case["age"] and approx(case["age"]))


def test_reference_returns(reference):
    for case in reference["gertsbakh"]["return"]:
        times = {"setup_time": case["d0"], "repair_time": case["d1"]}
        result = GroupModel(machines=case["n"], mean_life=1 / case["rate"], criterion="return", **times).solve()
        assert result.rates_by_threshold == approx(case["return_by_k"])
        assert (result.threshold, result.return_rate) == approx((case["k"], case["value"]))
        assert case["n"] - result.return_rate / (1 - result.return_rate * case["d1"]) == approx(case["stopping_level"])
