"""The rate of a serial line whose machines each keep to their own control limit (Gu, section 4.3.2)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from policies.errors import PolicyError
from policies.lines.exponential_integrator import Array
from policies.lines.wearing_line import WearingLine, count_states
from policies.lines.wearing_machine import Machine

MOST_PASSES = 500


def _limited(machines: Sequence[Machine], limits: Sequence[int]) -> list[Machine]:
    return [machine.under_limit(limit) for machine, limit in zip(machines, limits, strict=True)]


def limited_states(machines: Sequence[Machine], limits: Sequence[int], capacities: Sequence[int]) -> int:
    """The size of the chain that `exact_rate` solves."""
    return count_states(_limited(machines, limits), capacities)


def exact_rate(machines: Sequence[Machine], limits: Sequence[int], capacities: Sequence[int]) -> float:
    """Parts per slot, from the chain of the whole line."""
    return WearingLine(_limited(machines, limits), capacities, "use method=decomposition").without_pm()[0]


def decomposed_rate(machines: Sequence[Machine], limits: Sequence[int], capacities: Sequence[int]) -> float:
    """Parts per slot by Procedure 4.1, which treats starvation and blocking as more failures of a two-machine line."""
    limited = _limited(machines, limits)
    fed, unblocked = list(limited), list(limited)

    def solve(b: int) -> tuple[float, Array]:
        pair = [fed[b], unblocked[b + 1]]
        rate, chance = WearingLine(pair, [capacities[b]], "count parts in lots and time in longer slots").without_pm()
        return rate, chance

    rates = np.zeros(len(capacities))
    for _ in range(MOST_PASSES):
        for b in reversed(range(1, len(capacities))):
            chance = solve(b)[1][: limited[b].conditions]
            taken = np.zeros(chance.shape[1])
            taken[: limited[b + 1].conditions] = 1 - np.array(unblocked[b + 1].failure_probabilities)
            unblocked[b] = _hindered(limited[b], chance[:, :, -1] @ (1 - taken) / chance.sum(axis=(1, 2)))
        before = rates.copy()
        for b in range(len(capacities)):
            rates[b], chance = solve(b)
            chance = chance[:, : limited[b + 1].conditions]
            fed[b + 1] = _hindered(limited[b + 1], chance[:, :, 0].sum(axis=0) / chance.sum(axis=(0, 2)))
        if np.abs(rates - before).max() < 1e-8:
            return float(rates[-1])
    raise PolicyError(
        f"the decomposition did not settle: its buffers pass {rates.min():.5f} to {rates.max():.5f} a slot"
    )


def _hindered(machine: Machine, waits: Array) -> Machine:
    """The machine that also misses a slot whenever it has to wait, which it does with these chances by condition."""
    works = (1 - np.array(machine.failure_probabilities)) * (1 - waits)
    return replace(machine, failure_probabilities=tuple((1 - works).tolist()))
