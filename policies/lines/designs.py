"""The lifetime cost of a line's design under disruptions (Gu, section 5.5)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policies.lines.exponential_integrator import Array

MACHINE_TYPES = {"dedicated": "O", "redundant": "A", "flexible": "B"}
"""The policy that each type of machine makes possible."""


@dataclass(frozen=True, kw_only=True)
class Design:
    """A configuration, a type of machine and an amount of buffer, with their costs. Designs count from 1."""

    design: int
    configuration: int
    machine_type: str
    total_buffer: int
    investment: float
    yearly_cost: float
    lifetime_cost: float


def disruption_cost(costs: dict[str, Array], policy: str, frequencies: Sequence[float]) -> float:
    """Money per unit of running time. `costs[policy]` holds a disruption's cost by duration (rows) and stage.

    Every machine is as likely to be hit as any other, and a policy is used only where it beats doing nothing.
    """
    return float(np.dot(frequencies, np.minimum(costs["O"], costs.get(policy, costs["O"])).mean(axis=1)))


def annuities(years: int, discount: float) -> Array:
    """What a cost of 1 a year comes to over lives of 1, 2, ... years: eq. (5.27)."""
    return np.cumsum(discount ** np.arange(years))


def cheapest_by_life(designs: Sequence[Design], years: int, discount: float) -> list[int]:
    """The number of the cheapest design for lives of 1, 2, ... years."""
    return [
        min(designs, key=lambda design: design.investment + annuity * design.yearly_cost).design
        for annuity in annuities(years, discount)
    ]


def split_buffer(total: int, buffers: int) -> tuple[int, ...]:
    """Capacities as equal as they can be."""
    return tuple(total // buffers + (b < total % buffers) for b in range(buffers))
