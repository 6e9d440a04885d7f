"""Follow a slowly settling recursion x -> x + f(x) for millions of slots in a few hundred leaps.

A balanced line needs tens of thousands of slots to settle. With A the Jacobian of f and R the inverse of I - w A, a
leap of h slots is

    x + w R f + (h - w) R R f + c R r,    w = h - sqrt(h (h + 1) / 2),    c = (h - 1) (2 h - 1) / (6 h),

where r is the part of the change in f over the leap that A does not explain. This is a Rosenbrock method of second
order, adapted from differential equations to recursions. It is exact for h = 1, stable for any h, and where f is
linear it gives the exact loss until the steady state. Every state of a batch has its own h.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from policies.lines.exponential_integrator import LAST_SLOT, Array

LEAP_ERROR = 2e-3
"""The largest estimated error of a leap, in parts."""

SETTLED_PARTS = 1e-6


class Recursion(Protocol):
    def change(self, up: Array, states: Array) -> Array:
        """f for each column, with the slot's output in a last row."""

    def solver(self, up: Array, states: Array, weights: Array) -> Callable[[Array], Array]:
        """Multiplication by R."""


class _Batch:
    """States on their way to the slot `end`. The last row of `point` is the output so far."""

    def __init__(self, recursion: Recursion, up: Array, states: Array, end: int) -> None:
        self._recursion, self._up, self._end = recursion, up, end
        self.point = np.vstack([states, np.zeros(states.shape[1])])
        self.change = recursion.change(up, states)
        self.gone, self._wanted = np.zeros(states.shape[1]), np.ones(states.shape[1])

    def leap(self, columns: Array) -> Array:
        """Try a leap in these columns, and return those in which it was accurate enough to be taken."""
        up, point, change = self._up[:, columns], self.point[:, columns], self.change[:, columns]
        slots = np.minimum(np.floor(self._wanted[columns]), self._end - self.gone[columns])
        weight = slots - np.sqrt(slots * (slots + 1) / 2)
        solve = self._recursion.solver(up, point[:-1], weight)
        twice = solve(once := solve(change))
        leap = weight * once + (slots - weight) * twice
        explained = once + (slots - weight) * (twice - once) / np.maximum(weight, 1e-9)
        unexplained = self._recursion.change(up, (point + leap)[:-1]) - explained
        correction = solve(unexplained * (slots - 1) * (2 * slots - 1) / (6 * slots))
        third_order = slots / 2 * (once - 2 * twice + solve(twice))
        error = np.nan_to_num((np.abs(correction) + np.abs(third_order)).sum(axis=0) / LEAP_ERROR, nan=np.inf)
        self._wanted[columns] = np.maximum(1, slots * np.clip(0.85 / np.cbrt(error + 1e-9), 0.2, 3))

        taken = columns[error <= 1]
        self.point[:, taken] += (leap + correction)[:, error <= 1]
        self.gone[taken] += slots[error <= 1]
        self.change[:, taken] = self._recursion.change(self._up[:, taken], self.point[:-1, taken])
        return taken


def advance(recursion: Recursion, up: Array, states: Array, slots: int) -> tuple[Array, Array]:
    """The states after so many slots, and the output on the way."""
    batch = _Batch(recursion, up, states, slots)
    while len(columns := np.flatnonzero(batch.gone < slots)):
        batch.leap(columns)
    return batch.point[:-1], batch.point[-1]


def settle(recursion: Recursion, up: Array, states: Array) -> tuple[Array, Array, Array]:
    """The states once they no longer change, their rates, and the output lost against those: Gu's eq. (3.19)."""
    batch = _Batch(recursion, up, states, LAST_SLOT)
    losses, settled = np.zeros(states.shape[1]), np.zeros(states.shape[1], bool)
    while len(columns := np.flatnonzero(~settled & (batch.gone < LAST_SLOT))):
        taken = batch.leap(columns)
        gone, change = batch.gone[taken], batch.change[:, taken]
        loss = gone * change[-1] - batch.point[-1, taken]
        still = (gone + 100) * np.abs(change[:-1]).max(axis=0) < 1e-5
        settled[taken] = still & (np.abs(loss - losses[taken]) < SETTLED_PARTS)
        losses[taken] = loss
    return batch.point[:-1], batch.change[-1], losses
