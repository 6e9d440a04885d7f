import numpy as np
import pytest
from pytest import approx

from policies.markov import closed_classes, gain_and_bias, jump_chain, stationary_distribution

# State 0 falls into the trap 1 a quarter of the time, and otherwise into the cycle 2, 3.
FORK = np.array([[0, 0.25, 0.75, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0]])


def test_a_birth_and_death_chain_is_geometric():
    transitions, durations = jump_chain(np.eye(6, k=1) + 2 * np.eye(6, k=-1))
    expected = 0.5 ** np.arange(6)
    assert stationary_distribution(transitions, durations) == approx(expected / expected.sum())


def test_several_classes_are_weighted_by_the_chance_of_entering_them():
    assert sorted(members.tolist() for members in closed_classes(FORK)) == [[1], [2, 3]]
    assert stationary_distribution(FORK) == approx([0, 0.25, 0.375, 0.375])
    assert stationary_distribution(FORK, start=3) == approx([0, 0, 0.5, 0.5])


def test_gain_and_bias_solve_their_equations_with_several_classes():
    costs, durations = np.array([9, 8, 1, 5]), np.array([1, 2, 1, 2])
    gain, bias = gain_and_bias(FORK, costs, durations)
    assert gain == approx([2.5, 4, 2, 2])
    assert bias == approx(costs - gain * durations + FORK @ bias)


def test_a_state_with_no_rate_is_named():
    with pytest.raises(ValueError, match="row 1"):
        jump_chain([[0, 1], [0, 0]])
