from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from policies import PolicyError
from policies.mdp import DecisionProcess, evaluate_discounted, solve_average, solve_discounted
from policies.truncation import check_size, widen_until_stable

SIZE, ACTIONS = 4, 3
seeds = st.integers(0, 10_000)


def random_process(seed, *, branches=SIZE, time_unit=1.0):
    """With one branch the moves are certain, so most policies are periodic or have several classes."""
    random = np.random.default_rng(seed)
    transitions = np.zeros((SIZE * ACTIONS, SIZE))
    for row in transitions:
        row[random.choice(SIZE, branches, replace=False)] = random.dirichlet(np.ones(branches))
    return DecisionProcess.from_pairs(
        states=np.tile(np.arange(SIZE), ACTIONS),
        actions=np.repeat(np.arange(ACTIONS), SIZE),
        costs=random.uniform(-1, 3, SIZE * ACTIONS),
        transitions=transitions,
        durations=time_unit * random.uniform(0.2, 2, SIZE * ACTIONS),
    )


def brute_force(process, factors):
    matrix = factors[:, None] * process.transitions.toarray()
    policies = (process.pairs_of(actions) for actions in product(range(ACTIONS), repeat=SIZE))
    return np.min([np.linalg.solve(np.eye(SIZE) - matrix[pairs], process.costs[pairs]) for pairs in policies], axis=0)


@given(seeds, st.sampled_from([1, 2, SIZE]), st.sampled_from([1, 0.1, 1e-5]))
def test_discounted_values_are_the_best_of_all_policies(seed, branches, rate):
    process = random_process(seed, branches=branches)
    factors = np.exp(-rate * process.times)
    solution = solve_discounted(process, factors)
    best = brute_force(process, factors)
    assert solution.converged
    assert solution.values == approx(best, rel=1e-8, abs=1e-9)
    assert evaluate_discounted(process, solution.pairs, factors) == approx(best, rel=1e-8, abs=1e-9)


@given(seeds, st.sampled_from([1, 2, SIZE]))
def test_the_average_cost_is_the_limit_of_slight_discounting(seed, branches):
    process = random_process(seed, branches=branches)
    solution = solve_average(process)
    assert solution.converged
    assert solution.gain == approx(1e-8 * brute_force(process, np.exp(-1e-8 * process.times))[0], abs=1e-5)


@given(seeds, st.sampled_from([1e-6, 1, 3600]))
def test_both_average_methods_agree_in_any_unit_of_time(seed, unit):
    expected = solve_average(random_process(seed))
    for method in ("policy", "value"):
        solution = solve_average(random_process(seed, time_unit=unit), method=method)
        assert solution.gain * unit == approx(expected.gain, rel=1e-7)
        assert solution.actions.tolist() == expected.actions.tolist()


@pytest.mark.parametrize("discount", [0.97, 0.9999])
def test_stopping_early_is_reported_with_a_true_bound(discount):
    process = random_process(3, branches=1)
    early = solve_discounted(process, discount, max_iterations=2)
    assert not early.converged
    assert 0 < np.abs(early.values - solve_discounted(process, discount).values).max() <= early.error_bound * 1.000001
    with pytest.raises(PolicyError, match="did not converge in 2 iterations"):
        early.require_convergence()


@pytest.mark.parametrize(
    ("states", "transitions", "message"),
    [
        ([0, 0], [[1, 0], [0, 1]], "state 1 has no action"),
        ([0, 1], [[1, 0], [0.5, 0.4]], "state 1 are not probabilities"),
    ],
)
def test_a_faulty_process_names_its_state(states, transitions, message):
    with pytest.raises(ValueError, match=message):
        DecisionProcess.from_pairs(states=states, actions=[0, 1], costs=[0, 0], transitions=transitions)


def test_truncation_widens_until_a_series_has_converged():
    total, change = widen_until_stable(lambda room: np.sum(0.9 ** np.arange(room)), lambda total: [total], 4)
    assert total == approx(10, rel=1e-6)
    assert change <= 1e-6


def test_truncation_refuses_a_series_that_does_not_converge():
    def diverging(room):
        check_size(room, "give up")
        return room

    with pytest.raises(PolicyError, match="too many; give up"):
        widen_until_stable(diverging, lambda room: [room], 4)
