"""A line of Bernoulli machines, with each buffer as a two-machine line of its own: Gu's eq. (3.15) to (3.17).

In a slot the machines act from last to first: a part cannot pass two machines, and a full buffer accepts a part if
one has just left. A state lists, buffer after buffer, the chances of holding at least 1, 2, ... parts. Arrays hold a
state in each column, so that many stops are followed at once.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs

from policies.lines import implicit_integrator
from policies.lines.checks import TooLargeError, refuse_large
from policies.lines.exponential_integrator import Array
from policies.lines.layout import Layout

MOST_DECOMPOSED_STATES = 2_000
MOST_BUFFERS = 40
"""Leaping through the stops of every machine takes time in the fourth power of the line's length."""

FEW_SLOTS = 200


class Decomposition:
    """`up[m]` is the chance that machine m is up in a slot, with a column for each state."""

    def __init__(self, layout: Layout, reliabilities: Sequence[float]) -> None:
        advice = "count parts in lots, or use method=heuristic for a balanced serial line"
        refuse_large("decomposition", sum(b.capacity for b in layout.buffers), MOST_DECOMPOSED_STATES, advice)
        sizes = np.array([buffer.capacity for buffer in layout.buffers])
        self.layout = layout
        self.reliabilities = np.array(reliabilities, float)
        self._full = np.cumsum(sizes) - 1
        self._first = self._full - sizes + 1
        self._edges = np.concatenate([self._first, self._full])
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        self.start = np.concatenate([np.arange(b.capacity) < b.level for b in layout.buffers]).astype(float)

    def run(self, up: Array, states: Array, slots: int) -> tuple[Array, Array]:
        """The states after so many slots, and the output on the way."""
        if slots > FEW_SLOTS:
            return implicit_integrator.advance(self, up, states, slots)
        made = np.zeros(states.shape[1])
        for _ in range(slots):
            change = self.change(up, states)
            states, made = states + change[:-1], made + change[-1]
        return states, made

    def settle(self, states: Array) -> tuple[float, list[float], Array]:
        """The steady rate, the steady mean levels, and the parts that each state loses against that rate."""
        up = np.repeat(self.reliabilities[:, None], states.shape[1], axis=1)
        ends, rates, losses = implicit_integrator.settle(self, up, states)
        return float(rates[0]), np.add.reduceat(ends[:, 0], self._first).tolist(), losses

    def refuse_long(self, horizon: int | None) -> None:
        """Refuse to follow the stops of a very long line for more than a few slots."""
        if len(self._first) > MOST_BUFFERS and (horizon is None or horizon > FEW_SLOTS):
            raise TooLargeError(
                f"the decomposition has {len(self.start):,} states in {len(self._first)} buffers, and can follow "
                f"at most {MOST_BUFFERS} buffers for long; give a horizon of at most {FEW_SLOTS} slots, or use "
                "method=heuristic for a balanced serial line"
            )

    def change(self, up: Array, states: Array) -> Array:
        """What one slot adds to the states, and in a last row to the output."""
        flows = self._flows(up, states[self._edges])
        gives, takes = np.split(flows[:-1], 2)
        below, exactly = self._chances(states)
        rises = (gives * (1 - takes))[self._owner] * below
        rises[self._first] = gives * below[self._first]
        return np.vstack([rises - (takes * (1 - gives))[self._owner] * exactly, flows[-1]])

    def solver(self, up: Array, states: Array, weights: Array) -> Callable[[Array], Array]:
        """Solves (I - w A) y = b for each state, where A is the Jacobian of `change` there and w the state's weight.

        With the flows held fixed A is tridiagonal. The flows depend only on the chances at the buffers' edges, which
        leaves a small dense system for those (the Woodbury identity).
        """
        edges, count = states[self._edges], len(self._edges)
        nudged = self._flows(up[:, :, None], edges[:, :, None] + 1e-30j * np.eye(count)[:, None, :])
        slopes = np.moveaxis(nudged.imag, 1, 0) * (1e30 * weights[:, None, None])
        gives, takes = (flow[self._owner] for flow in np.split(nudged[:-1, :, 0].real, 2))
        in_buffers = self._tridiagonal(gives, takes, weights)
        below, exactly = self._chances(states)
        later = np.ones((len(states), 1))
        later[self._first] = 0
        per_give = in_buffers((1 - later * takes) * below + takes * exactly)
        per_take = in_buffers(-later * gives * below - (1 - gives) * exactly)

        give_slopes, take_slopes = (np.tile(half, (1, 2, 1)) for half in np.split(slopes[:, :-1], 2, axis=1))
        feedback = per_give[self._edges].T[:, :, None] * give_slopes + per_take[self._edges].T[:, :, None] * take_slopes
        response = slopes @ np.linalg.inv(np.eye(count) - feedback)

        def solve(known: Array) -> Array:
            direct = in_buffers(known[:-1])
            flows = np.einsum("wfe,ew->fw", response, direct[self._edges])
            given, taken = flows[self._owner], flows[self._owner + count // 2]
            return np.vstack([direct + per_give * given + per_take * taken, known[-1] + flows[-1]])

        return solve

    def _tridiagonal(self, gives: Array, takes: Array, weights: Array) -> Callable[[Array], Array]:
        """Solves the buffers of all states as one long system. LAPACK's wrapper needs three rows, so two are added."""
        rise, fall = weights * gives * (1 - takes), weights * takes * (1 - gives)
        rise[self._first] = weights * gives[self._first]
        diagonal = np.append((1 + rise + fall).T, [1, 1])
        rise[self._first], fall[self._full] = 0, 0
        factors = dgttrf(np.append(-rise.T, [0, 0])[1:], diagonal, np.append(-fall.T, 0))[:-1]
        return lambda known: dgttrs(*factors, np.append(known.T, [0, 0]))[0][:-2].reshape(-1, len(known)).T

    def _chances(self, states: Array) -> tuple[Array, Array]:
        """In the row for at least n parts, the chances of exactly n - 1 and of exactly n."""
        exactly, below = states.copy(), np.empty_like(states)
        exactly[:-1] -= states[1:]
        exactly[self._full] = states[self._full]
        below[1:] = exactly[:-1]
        below[self._first] = 1 - states[self._first]
        return below, exactly

    def _flows(self, up: Array, edges: Array) -> Array:
        """From each buffer's chances of being stocked and being full: those of being given a part, those of being
        asked for one, and the line's output."""
        layout, count = self.layout, len(self._first)
        stocked, full = edges[:count], edges[count:]
        flows = np.zeros_like(edges, shape=(2 * count + 1, *edges.shape[1:]))
        gives, takes, room = flows[:count], flows[count:-1], 1 - full
        # A loop has no last machine, so there the chances of having room are improved until they agree.
        for _ in range(200):
            before = room if layout.last_to_first else room.copy()
            for machine in layout.last_to_first or reversed(range(layout.machines)):
                unblocked = math.prod((room[b] for b in layout.outputs[machine]), start=up[machine])
                for b in layout.inputs[machine]:
                    takes[b] = math.prod((stocked[o] for o in layout.inputs[machine] if o != b), start=unblocked)
                    room[b] = 1 - full[b] * (1 - takes[b])
            if layout.last_to_first or np.abs(room - before).max(initial=0) < 1e-15:
                break
        for machine in range(layout.machines):
            fed = math.prod((stocked[b] for b in layout.inputs[machine]), start=up[machine])
            for b in layout.outputs[machine]:
                gives[b] = math.prod((room[o] for o in layout.outputs[machine] if o != b), start=fed)
            if machine in layout.ends:
                flows[-1] += math.prod((room[b] for b in layout.outputs[machine]), start=fed) / len(layout.ends)
        return flows
