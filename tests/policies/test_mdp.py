from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse

from policies import PolicyError
from policies.decision_process import DecisionProcess
from policies.discounted import DiscountedChain, _by_cycles
from policies.markov import as_matrix
from policies.mdp import evaluate_discounted, solve_average, solve_discounted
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


@given(seeds, st.sampled_from([0.5, 0.99, 1 - 1e-7]), st.booleans())
def test_solving_by_cycles_agrees_with_a_dense_solve(seed, discount, renews):
    """Twenty layers of three states, shuffled. Moves stay in a layer or go down, but for renewals to the top."""
    random = np.random.default_rng(seed)
    layers = random.permutation(np.repeat(np.arange(20), 3))
    allowed = (layers <= layers[:, None]) | (renews & (layers == 19) & (layers[:, None] < 2))
    chain = allowed * random.random((60, 60)) ** 4
    chain *= discount / chain.sum(axis=1, keepdims=True)
    costs = random.random(60)
    expected = np.linalg.solve(np.eye(60) - chain, costs)
    assert _by_cycles(sparse.csr_array(chain), costs, layers) == approx(expected, rel=1e-7)


def test_a_chain_that_mixes_too_slowly_for_cycles_is_factorised():
    """Each cycle through 17 layers moves one step round a ring of 400."""
    onwards, ring = sparse.eye_array(17, k=-1), sparse.eye_array(400, k=1) + sparse.eye_array(400, k=-399)
    chain = sparse.kron(onwards, sparse.eye_array(400)) + sparse.kron(sparse.eye_array(17, k=16), ring)
    chain, layers = as_matrix(0.99999 * chain), np.repeat(np.arange(17), 400)
    costs = np.random.default_rng(0).random(len(layers))
    assert _by_cycles(chain, costs, layers) is None
    values = DiscountedChain(chain, costs).values(layers)
    assert values == approx(costs + chain @ values, rel=1e-12)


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


def test_at_the_size_limit_an_answer_that_has_all_but_settled_stands_and_says_so():
    def slow(room):
        check_size(room, "give up")
        return 1 + 100 / room

    _, change = widen_until_stable(slow, lambda total: [total], 4)
    assert 1e-6 < change < 1e-3
