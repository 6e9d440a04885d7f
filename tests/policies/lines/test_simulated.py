"""The models of random lines against runs that are drawn slot by slot."""

import numpy as np
import pytest

from policies.lines.active_window import ActiveWindowModel
from policies.lines.degradation import DegradationModel
from policies.lines.wearing_line import MAINTAIN, RUN, WearingLine
from policies.lines.wearing_machine import Machine

RUNS = 2000
FAILURES, WEAR, DURATIONS = np.array([0.05, 0.15, 0.5]), 0.3, np.array([2, 2, 4])


def work(machine, wants, levels, capacity):
    """Move a part wherever the machine wants to and can, and say where it did."""
    if machine:
        wants = wants & (levels[machine - 1] > 0)
    if machine < len(levels):
        wants = wants & (levels[machine] < capacity)
        levels[machine] += wants
    if machine:
        levels[machine - 1] -= wants
    return wants


@pytest.mark.parametrize(("method", "error"), [("exact", 0.15), ("decomposition", 0.5)])
def test_the_loss_of_a_stop_over_a_horizon(method, error):
    chances = (0.9, 0.93, 0.88, 0.92)
    line = {"reliabilities": chances, "capacities": 5, "levels": (4, 2, 5)}
    result = ActiveWindowModel(**line, horizon=40, required_rate=0.8, stop=7, method=method).solve()
    random = np.random.default_rng(0)
    for stopped, loss in enumerate(result.stop_losses):
        levels, made = np.repeat([[4], [2], [5]], RUNS, axis=1), 0.0
        for slot in range(40):
            for machine in (3, 2, 1, 0):
                up = random.random(RUNS) < chances[machine] * (machine != stopped or slot >= 7)
                made += work(machine, up, levels, 5).mean() * (machine == 3)
        assert loss == pytest.approx(0.8 * 40 - made, abs=error)


def wearing_rate(decide, machines, capacity):
    """A state is a condition from 0, or from 3 on a slot of maintenance; 7 more marks a machine that has worked."""
    random, made = np.random.default_rng(0), []
    states, levels = np.zeros((machines, RUNS), int), np.zeros((machines - 1, RUNS), int)
    for _ in range(300):
        for m in reversed(range(machines)):
            action, up = decide(m, states, levels), states[m] < 3
            wants = up & (action == RUN) & (random.random(RUNS) > FAILURES[np.minimum(states[m], 2)])
            begins = up & (action == MAINTAIN)
            states[m, begins] = 7 - DURATIONS[states[m, begins] - 1]
            states[m] = np.where(begins | ~up, (states[m] + 1) % 7, states[m] + 7 * work(m, wants, levels, capacity))
        worked = states >= 7
        made.append(worked[-1].mean())
        states += worked * ((random.random(states.shape) < WEAR) - 7)
    return np.mean(made[100:])


@pytest.mark.parametrize("capacities", [(3,), (2, 2)])
def test_the_rates_of_the_control_limit_and_of_the_optimal_policy(capacities):
    count = len(capacities) + 1
    result = DegradationModel(
        failure_probabilities=FAILURES, wear_probability=WEAR, pm_durations=DURATIONS, capacities=capacities
    ).solve()
    machine = Machine(failure_probabilities=tuple(FAILURES), wear_probability=WEAR, durations=tuple(DURATIONS))
    actions = WearingLine([machine] * count, capacities, "").optimise(result.control_limits).actions

    def at_limit(m, states, _):
        return np.where(states[m] + 1 >= result.control_limits[m], MAINTAIN, RUN)

    def optimal(m, states, levels):
        return actions[m][(*states, *levels)]

    assert wearing_rate(at_limit, count, capacities[0]) == pytest.approx(result.control_limit_rate, abs=0.002)
    assert wearing_rate(optimal, count, capacities[0]) == pytest.approx(result.optimal_rate, abs=0.002)
