from dataclasses import astuple, replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from policies import PolicyError, StockModel, ToolState

SMALL = {"demand_rate": 2, "production_rates": (4, 3.5, 2.5, 0), "wear_rates": (0.3, 0.5, 0.9, 0)}
SMALL |= {"repair_rates": (3, 3, 2, 0.7), "repair_costs": (2, 4, 5, 9), "holding_cost": 1, "lost_sale_cost": 6}


def chain_cost(good, worn, idle_at, repair_at):
    """The cost of a double-threshold policy for SMALL, from its whole generator."""
    levels = max(idle_at, repair_at) + 1
    rates, costs = np.zeros((levels, worn, levels, worn)), np.zeros((levels, worn))
    for n, i in product(range(levels), range(worn)):
        costs[n, i] = n if n else 2 * 6
        rates[n, i, max(n - 1, 0), i] += 2
        if i < worn - 1 and n < (idle_at if i < good else repair_at):
            rates[n, i, n + 1, i] += SMALL["production_rates"][i]
            rates[n, i, n, i + 1] += SMALL["wear_rates"][i]
        elif i >= good:
            rates[n, i, n, 0] += SMALL["repair_rates"][i]
            costs[n, i] += SMALL["repair_costs"][i]
    generator = rates.reshape(costs.size, -1)
    generator -= np.diag(generator.sum(axis=1))
    generator[:, 0] = 1
    return np.linalg.solve(generator.T, np.eye(costs.size)[0]) @ costs.ravel()


@given(st.sampled_from([(1, 2), (1, 3), (1, 4), (2, 4), (3, 4)]), st.integers(1, 12), st.integers(0, 12))
def test_a_given_policy_costs_what_its_chain_says(conditions, idle_at, repair_at):
    policy = (*conditions, idle_at, repair_at)
    result = StockModel(**SMALL, given_thresholds=policy, thresholds=False).solve()
    assert result.given_cost_rate == approx(chain_cost(*policy))
    assert result.cost_rate <= result.given_cost_rate * (1 + 1e-9)


def test_the_best_double_threshold_is_the_best_by_brute_force():
    result = StockModel(**SMALL).solve()
    policies = [policy for policy in product(range(1, 4), range(2, 5), range(1, 9), range(9)) if policy[0] < policy[1]]
    best = result.double_threshold.cost_rate
    assert best == approx(min(chain_cost(*policy) for policy in policies))
    assert result.cost_rate - 1e-9 <= best <= min(result.heuristic.cost_rate, result.single_threshold.cost_rate)


def test_the_optimum_agrees_with_value_iteration_on_the_papers_equation():
    mu, phi, r, m = (np.array(SMALL[key]) for key in ("production_rates", "wear_rates", "repair_rates", "repair_costs"))
    stock, values, pace = np.arange(25)[:, None], np.zeros((25, 4)), 8
    for _ in range(2500):
        below, above = values[np.maximum(stock[:, 0] - 1, 0)], values[np.minimum(stock[:, 0] + 1, 24)]
        produce = mu * (above - values) + phi * (np.roll(values, -1, axis=1) - values)
        repair = m + r * (values[:, :1] - values)
        change = stock + 12 * (stock == 0) + 2 * (below - values) + np.minimum(0, np.minimum(produce, repair))
        values += change / pace
    assert StockModel(**SMALL, thresholds=False).solve().cost_rate == approx(change[0, 0])


def test_a_machine_that_hardly_wears_is_a_base_stock_queue():
    """With utilisation 1/2 the stock is n with a chance in proportion to 2^n."""
    result = StockModel(**SMALL | {"wear_rates": 1e-8, "production_rates": 4, "repair_costs": 0}).solve()
    weights = [2.0 ** np.arange(top + 1) for top in range(10)]
    assert result.cost_rate == approx(min((w @ np.arange(len(w)) + 12) / w.sum() for w in weights))


def test_a_machine_not_worth_repairing_is_left():
    model = StockModel(**SMALL | {"repair_costs": 5000})
    assert (model.solve().cost_rate, model.solve().double_threshold.cost_rate) == approx((12, 12))
    assert model.window() is None


def test_a_failed_machine_is_due_at_once():
    model = StockModel(**SMALL)
    assert model.window(ToolState(age=9, condition=4)).due == 9
    with pytest.raises(PolicyError, match="4 conditions"):
        model.window(ToolState(condition=5))


def test_a_worse_condition_is_due_sooner():
    model = StockModel(**SMALL)
    dues = [model.window(ToolState(wip=2, condition=condition)).due for condition in (1, 2, 3, 4)]
    assert dues == sorted(dues, reverse=True)


def test_a_good_machine_idles_while_a_large_stock_is_sold():
    model = StockModel(**SMALL)
    near, far = (model.window(ToolState(wip=wip, condition=1)).due for wip in (20, 60_020))
    assert far - near == approx(60_000 / 2)


def test_a_machine_that_makes_nothing_when_new_is_still_searched():
    result = StockModel(**SMALL | {"production_rates": (0, 4, 4, 0), "wear_rates": (5, 0.2, 0.2, 0)}).solve()
    assert result.cost_rate - 1e-9 <= result.double_threshold.cost_rate <= 1.02 * result.cost_rate


def from_row(row, **more):
    lists = {"mu": "production_rates", "phi": "wear_rates", "r": "repair_rates", "m": "repair_costs"}
    values = {name: row[key].split() for key, name in lists.items()}
    return StockModel(**values, demand_rate=row["lambda"], holding_cost=row["h"], lost_sale_cost=row["C"], **more)


def thresholds_of(text):
    """K,L,M,N from a table's entry, where the single threshold is L and M."""
    numbers = [int(word) for word in text.split() if word != "-"]
    return [numbers[0] - 1, *numbers] if len(numbers) == 2 else numbers


def test_all_48_optima_searches_and_printed_policies(iravani_rows):
    assert len(iravani_rows) == 48
    for row in iravani_rows:
        model = from_row(row)
        result = model.solve()
        assert result.cost_rate == approx(float(row["opt_recomputed"]), abs=1e-5)
        found = {"double_KLMN": result.double_threshold, "heuristic_KLMN": result.heuristic}
        found |= {"single_LM": result.single_threshold} if row["single_LM_printed"] else {}
        for key, policy in found.items():
            name, (*chosen, cost) = key.split("_")[0], astuple(policy)
            assert [number for number in chosen if number is not None] == thresholds_of(row[f"{key}_recomputed"])
            assert cost == approx(float(row[f"{name}_cost_recomputed"]), abs=1e-5)
            printed = replace(model, given_thresholds=thresholds_of(row[f"{key}_printed"]))
            assert printed._given_cost() == approx(float(row[f"{name}_cost_at_printed"]), abs=1e-5)


def test_the_price_of_assuming_one_production_rate(reference):
    case = reference["iravani"]
    row = {key: " ".join(map(str, np.atleast_1d(value))) for key, value in case["model"].items()}
    model = from_row(row | {"lambda": row["lam"]}, thresholds=False)
    priced = [((7, 10, 23, 24), case["cost_at_7_10_23_24"])]
    for policy, cost in priced + [(fit["KLMN"], fit["cost"]) for fit in case["single_rate_fits"]]:
        result = replace(model, given_thresholds=policy).solve()
        assert (result.cost_rate, result.given_cost_rate) == approx((case["optimal"], cost))
