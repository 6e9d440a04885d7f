"""A line of Bernoulli machines followed exactly, with the same calls as its `Decomposition`."""

from collections.abc import Sequence

import numpy as np

from policies.lines.buffer_chain import BufferChain
from policies.lines.exponential_integrator import Array
from policies.lines.layout import Layout


class ExactChain:
    """A state is a distribution over the joint levels of all buffers."""

    def __init__(self, layout: Layout, reliabilities: Sequence[float]) -> None:
        self.layout = layout
        self.reliabilities = np.array(reliabilities, float)
        self._chain = BufferChain(layout, np.stack([1 - self.reliabilities, self.reliabilities], axis=1))
        self.start = self._chain.start

    def run(self, up: Array, states: Array, slots: int) -> tuple[Array, Array]:
        self._chain.refuse_long(slots, states.shape[1])
        ups, made = np.stack([1 - up, up], axis=1), np.zeros(states.shape[1])
        for _ in range(slots):
            states, more = self._chain.slot(ups, states)
            made += more
        return states, made

    def settle(self, states: Array) -> tuple[float, list[float], Array]:
        _, rate, losses = self._chain.steady
        return rate, self._chain.mean_levels(), losses @ states
