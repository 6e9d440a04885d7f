"""Follow a line's recovery slot by slot while its output is low, and in long leaps from then on.

A decomposed line is a polynomial map x -> F(x) on the chances P(level >= n), and a balanced line needs tens of
thousands of slots to settle. With J a Jacobian of F and f(x) = F(x) - x, a leap of h slots is

    x + S f(x) + T r / h,    S = sum of J^j,    T = sum of j J^(h-1-j),    j < h,

where r is the part of the change in f over the leap that J does not explain. This is a second-order exponential
integrator for maps. It is exact for h = 1 and for linear maps, and the last term measures its error, which sets h.
Unlike `implicit`, it needs only F, and so suits stages of several machines, whose Jacobian is not tridiagonal.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

Slot = Callable[[Array], tuple[Array, Array]]
"""One slot for a batch of states, one in each column: the next states, and the expected output of each."""

LEAP_ERROR = 5e-3
"""The largest correction to a leap, in parts. Losses come out right to about a tenth of this."""

SETTLED_PARTS = 1e-5
STEPS_PER_DOUBLING = 300
LAST_SLOT = 2**26
"""Between two equal bottlenecks a decomposition can creep on for ever, at a rate that is constant to many digits."""


class _Tables:
    """S and T for leaps of 1, 2, 4, ... slots. The last row stands for the output so far."""

    def __init__(self, slot: Slot, near: Array) -> None:
        size = len(near)
        moved, made = slot(near[:, None] + 1e-30j * np.eye(size))
        self.slope = np.zeros((size + 1, size + 1))
        self.slope[:size, :size] = moved.imag * 1e30 - np.eye(size)
        self.slope[size, :size] = made.imag * 1e30
        self._sums = [(np.eye(size + 1), np.zeros((size + 1, size + 1)))]
        self._power = self.slope + np.eye(size + 1)

    def sums(self, doublings: int) -> tuple[Array, Array]:
        while len(self._sums) <= doublings:
            plain, weighted = self._sums[-1]
            grow = self._power + np.eye(len(plain))
            self._sums.append((grow @ plain, grow @ weighted + 2 ** (len(self._sums) - 1) * plain))
            self._power = self._power @ self._power
        return self._sums[doublings]


def _follow(
    slot: Slot, states: Array, slots: int, *, single_below: float = -np.inf
) -> Iterator[tuple[int, Array, Array, Array]]:
    """Yield, from slot 0 to `slots`: the slots gone by, the states, the output so far and the next slot's output.

    While any state's output per slot is under `single_below`, no slot is skipped. `slot` must accept complex states
    and a batch of any width.
    """

    def change(point: Array) -> Array:
        moved, made = slot(point[:-1])
        return np.vstack([moved - point[:-1], made])

    point = np.vstack([states, np.zeros(states.shape[1])])
    drift = change(point)
    tables: _Tables | None = None
    # A fresh Jacobian allows longer leaps, and is worth having once the steps taken have cost about as much.
    steps_per_jacobian = 40 + len(states) ** 2 // (30 * (states.shape[1] + 30))
    gone = doublings = steps = 0
    yield gone, point[:-1], point[-1], drift[-1]
    while gone < slots:
        steps += 1
        if steps % steps_per_jacobian == 0 and slots - gone > steps_per_jacobian:
            tables = _Tables(slot, point[:-1].mean(axis=1))
        doublings = min(doublings, (slots - gone).bit_length() - 1)
        if tables is None or doublings <= 0 or drift[-1].min() < single_below:
            point, gone = point + drift, gone + 1
            drift = change(point)
            doublings = 0 if tables is None else doublings + 1
        else:
            plain, weighted = tables.sums(doublings)
            leap = plain @ drift
            ahead = change(point + leap)
            correction = weighted @ (ahead - drift - tables.slope @ leap) / 2**doublings
            # The second limit keeps a nearly settled state from wandering by as much as the first allows.
            allowed = np.minimum(LEAP_ERROR, 0.5 * np.abs(leap[:-1]).sum(axis=0).max() + 1e-9)
            error = np.abs(correction).sum(axis=0).max() / allowed
            if not error <= 1 or ahead[-1].min() < single_below:
                doublings = doublings - 1 if doublings > 1 else -8
                continue
            point, gone = point + leap + correction, gone + 2**doublings
            drift = change(point)
            doublings += bool(error < 0.2)
        yield gone, point[:-1], point[-1], drift[-1]


@dataclass(frozen=True, kw_only=True)
class Settled:
    """Where each state of a batch ends up, and what happened on the way.

    `loss` is the output lost against the final `rate`, Gu's eq. (3.19). `low_slots` counts the slots with an output
    under the limit given to `settle`, and `last_low_slot` is the last of them, or 0.
    """

    states: Array
    rate: Array
    loss: Array
    low_slots: Array
    last_low_slot: Array


def settle(slot: Slot, states: Array, *, low: float = -np.inf, start: int = 0) -> Settled:
    """Run from slot `start` until the states no longer change."""
    width = states.shape[1]
    low_slots, last_low_slot = np.zeros(width, int), np.zeros(width, int)
    checked, checked_states, checked_loss = max(32, start), states, np.full(width, np.inf)
    steps, stalled = 0, False
    for gone, reached, made, rate in _follow(slot, states, LAST_SLOT - start, single_below=low):
        steps = 0 if rate.min() < low else steps + 1
        loss = gone * rate - made
        if start + gone >= 2 * checked:
            still = np.abs(reached - checked_states).max() < 1e-3
            if still and np.abs(loss - checked_loss).max() < SETTLED_PARTS:
                break
            checked, checked_states, checked_loss, steps = start + gone, reached, loss, 0
        if stalled := start + gone > 50 * len(states) and steps > (STEPS_PER_DOUBLING if width > 1 else 5000):
            break
        low_slots += rate < low
        last_low_slot[rate < low] = start + gone + 1

    if stalled and width > 1:
        # The states have drifted too far apart to share a Jacobian.
        reached, rate = reached.copy(), rate.copy()
        spread = np.linalg.svd(reached - reached.mean(axis=1, keepdims=True), full_matrices=False)[2][0]
        for part in np.array_split(np.argsort(spread), min(4, width)):
            rest = settle(slot, reached[:, part], low=low, start=start + gone)
            reached[:, part], rate[part] = rest.states, rest.rate
            loss[part] = gone * rest.rate - made[part] + rest.loss
            low_slots[part] += rest.low_slots
            last_low_slot[part] = np.maximum(last_low_slot[part], rest.last_low_slot)
    return Settled(states=reached, rate=rate, loss=loss, low_slots=low_slots, last_low_slot=last_low_slot)
