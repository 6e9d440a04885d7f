"""One slot of a line of Bernoulli machines, by decomposition and exactly (Gu, chapter 3).

In a slot the machines act from last to first: a part cannot pass two machines, and a full buffer accepts a part if
one has just left. Both classes hold a state in each column of an array, so that many stops are followed at once.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from policies.lines.buffer_chain import BufferChain
from policies.lines.checks import refuse_large
from policies.lines.layout import Layout
from policies.lines.leaps import Array, advance, settle

MOST_DECOMPOSED_STATES = 800


class Decomposition:
    """Each buffer as a two-machine line of its own, eq. (3.15) to (3.17).

    A state lists, buffer after buffer, the chances of holding at least 1, 2, ... parts.
    """

    def __init__(self, layout: Layout, reliabilities: Sequence[float]) -> None:
        advice = "count parts in lots, or use method=heuristic for a balanced serial line"
        refuse_large("decomposition", sum(b.capacity for b in layout.buffers), MOST_DECOMPOSED_STATES, advice)
        sizes = np.array([buffer.capacity for buffer in layout.buffers])
        self.layout = layout
        self.reliabilities = np.array(reliabilities, float)
        self._full = np.cumsum(sizes) - 1
        self._first = self._full - sizes + 1
        self._owner = np.repeat(np.arange(len(sizes)), sizes)
        self.start = np.concatenate([np.arange(b.capacity) < b.level for b in layout.buffers]).astype(float)

    def slot(self, up: Array, states: Array) -> tuple[Array, Array]:
        """The next states and their output, where `up[m]` is the chance that machine m is up."""
        layout = self.layout
        stocked, full = states[self._first], states[self._full]
        room, takes, gives = 1 - full, np.empty_like(full), np.empty_like(full)
        # A loop has no last machine, so there the chances of having room are improved until they agree.
        for _ in range(1 if layout.last_to_first else 200):
            before = room.copy()
            for machine in layout.last_to_first or reversed(range(layout.machines)):
                unblocked = math.prod((room[b] for b in layout.outputs[machine]), start=up[machine])
                for b in layout.inputs[machine]:
                    takes[b] = math.prod((stocked[o] for o in layout.inputs[machine] if o != b), start=unblocked)
                    room[b] = 1 - full[b] * (1 - takes[b])
            if layout.last_to_first or np.abs(room - before).max() < 1e-15:
                break
        made = 0 * full[0]
        for machine in range(layout.machines):
            fed = math.prod((stocked[b] for b in layout.inputs[machine]), start=up[machine])
            for b in layout.outputs[machine]:
                gives[b] = math.prod((room[o] for o in layout.outputs[machine] if o != b), start=fed)
            if machine in layout.ends:
                made = made + math.prod((room[b] for b in layout.outputs[machine]), start=fed) / len(layout.ends)

        exactly = states.copy()
        exactly[:-1] -= states[1:]
        exactly[self._full] = full
        rises = np.empty_like(states)
        rises[1:] = (gives * (1 - takes))[self._owner[1:]] * exactly[:-1]
        rises[self._first] = gives * (1 - stocked)
        return states + rises - (takes * (1 - gives))[self._owner] * exactly, made

    def run(self, up: Array, states: Array, slots: int) -> tuple[Array, Array]:
        """The states after so many slots, and the output on the way. `up` has a column for each state, or one."""
        if slots < 200:
            return advance(partial(self.slot, up), states, slots, may_leap=False)
        # States can leap together only if the same machines are stopped in them.
        reached, made = np.empty_like(states), np.empty(states.shape[1])
        kinds, kind = np.unique(np.broadcast_to(up, (len(up), len(made))), axis=1, return_inverse=True)
        for k, chances in enumerate(kinds.T):
            alike = kind.ravel() == k
            reached[:, alike], made[alike] = advance(partial(self.slot, chances), states[:, alike], slots)
        return reached, made

    def settle(self, states: Array) -> tuple[float, list[float], Array]:
        """The steady rate, the steady mean levels, and the parts that each state loses against that rate."""
        end = settle(partial(self.slot, self.reliabilities), states)
        return float(end.rate[0]), np.add.reduceat(end.states[:, 0], self._first).tolist(), end.loss


class ExactChain:
    """The same slots on the joint levels of all buffers."""

    def __init__(self, layout: Layout, reliabilities: Sequence[float]) -> None:
        self.layout = layout
        self.reliabilities = np.array(reliabilities, float)
        self._chain = BufferChain(layout, np.stack([1 - self.reliabilities, self.reliabilities], axis=1))
        self.start = self._chain.start

    def run(self, up: Array, states: Array, slots: int) -> tuple[Array, Array]:
        self._chain.refuse_long(slots, states.shape[1])
        return advance(partial(self._chain.slot, np.stack([1 - up, up], axis=1)), states, slots, may_leap=False)

    def settle(self, states: Array) -> tuple[float, list[float], Array]:
        _, rate, losses = self._chain.steady
        return rate, self._chain.mean_levels(), losses @ states
