"""How much each broken rule weighs when no plan keeps them all.

A start outside its window weighs 1 to 2 (see `Starts.breach`). The weights here put a little WIP over its limit before
a late PM, and a late or undone PM before too little capacity up, a crew over its limit, or work in a blackout.
"""

import numpy as np

WIP = 0.25
"""Per period, for an excess as large as the queue's output in a period."""

SHARE = 100.0
"""Per period, times the share of the capacity that is missing."""

LINK = 1.0
"""Per period by which a task is out of order with the one it follows, or too far from it."""

RESOURCE = 1000.0
"""Per head or labour hour over the limit, in each slot."""

BLACKOUT = 1000.0
PINNED = 1000.0

SLACK = 1e-6
"""Heads, hours, wafers or shares. An excess this small is rounding."""


def excess(amount: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    """How far amounts lie above their limits, rounding apart."""
    over = amount - limit
    return np.where(over > SLACK, over, 0.0)


def wip_weight(full_rate: np.ndarray) -> np.ndarray:
    """The breach of one wafer over the limit for one period, by queue."""
    return WIP / np.maximum(full_rate, 1.0)


def link_excess(before: int, after: int, longest_gap: int, deferred: int) -> int:
    """The periods by which two linked starts break their order or their longest gap."""
    return max(before + (before < deferred) - after, after - before - longest_gap, 0)
