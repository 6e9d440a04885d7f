"""The exact Markov chain on the levels of all buffers, for stages of one or more Bernoulli machines."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order
from scipy.sparse.linalg import LinearOperator, gmres

from policies.errors import PolicyError
from policies.lines.checks import TooLargeError, refuse_large
from policies.lines.exponential_integrator import Array
from policies.lines.layout import Layout
from policies.markov import gain_and_bias, stationary_distribution

MOST_STATES = 50_000
MOST_FACTORISED_STATES = 3_000
MOST_STATE_SLOTS = 2 * 10**9


class BufferChain:
    """A state is a column of probabilities. `ups[m, j]` is the chance that j machines of stage m are up in a slot."""

    def __init__(self, layout: Layout, ups: Array) -> None:
        shape = [buffer.capacity + 1 for buffer in layout.buffers]
        refuse_large("exact model", math.prod(shape), MOST_STATES, "use method=decomposition")
        if layout.last_to_first is None:
            raise PolicyError("a closed loop has no last machine for the exact chain; use method=decomposition")
        self.layout, self.ups, self._order = layout, ups, layout.last_to_first
        size, width = math.prod(shape), ups.shape[1] - 1
        levels = np.indices(shape).reshape(len(shape), size)
        strides = [math.prod(shape[b + 1 :]) for b in range(len(shape))]
        everywhere = np.arange(size)
        moves, parts = [], []
        for stage in range(layout.machines):
            before, after = layout.inputs[stage], layout.outputs[stage]
            most = np.min([levels[b] for b in before] + [shape[b] - 1 - levels[b] for b in after], axis=0)
            shift = sum(strides[b] for b in after) - sum(strides[b] for b in before)
            parts.append(np.minimum(np.arange(width + 1)[:, None], most))
            moves.append([sparse.csr_array((np.ones(size), (everywhere + n * shift, everywhere))) for n in parts[-1]])
            for move in moves[-1]:
                move.resize((size, size))

        # Branches that part and meet again keep a fixed difference in parts, so most levels cannot occur together.
        first = int(np.dot(strides, [buffer.level for buffer in layout.buffers]))
        links = sparse.csr_array(sum(stage[1] for stage in moves))
        kept = np.sort(breadth_first_order(links.T, first, return_predecessors=False))
        self._moves = [[move[kept][:, kept] for move in stage] for stage in moves]
        self._parts = [stage[:, kept].astype(float) for stage in parts]
        self._levels = levels[:, kept]
        self.start = (kept == first).astype(float)

    def slot(self, ups: Array, states: Array) -> tuple[Array, Array]:
        """The next states and their output. `ups` may have a third axis, to differ from state to state."""
        made = np.zeros(states.shape[1])
        for stage in self._order:
            chances = ups[stage].reshape(ups.shape[1], -1)
            if stage in self.layout.ends:
                made += (chances * (self._parts[stage] @ states)).sum(axis=0) / len(self.layout.ends)
            moved = chances[0] * states
            for chance, move in zip(chances[1:], self._moves[stage][1:], strict=True):
                moved += chance * (move @ states)
            states = moved
        return states, made

    def refuse_long(self, slots: int, width: int) -> None:
        """Refuse to follow `width` states through more slots than takes about a minute."""
        if slots * (len(self.start) * width + 2000) > MOST_STATE_SLOTS:
            raise TooLargeError(
                f"the exact model would follow {len(self.start):,} states for {slots:,} slots; use method=decomposition"
            )

    @cached_property
    def steady(self) -> tuple[Array, float, Array]:
        """The steady distribution, its output per slot, and the parts lost against that rate from each state."""
        size = len(self.start)
        forward, output = sparse.eye_array(size, format="csr"), np.zeros(size)
        for stage in self._order:
            if stage in self.layout.ends:
                output += self.ups[stage] @ self._parts[stage] @ forward / len(self.layout.ends)
            moves = zip(self.ups[stage], self._moves[stage], strict=True)
            forward = sum(chance * move for chance, move in moves) @ forward
        if len(self.layout.buffers) <= 2 or size <= MOST_FACTORISED_STATES:
            chance = stationary_distribution(forward.T, start=int(self.start.argmax()))
            value = gain_and_bias(forward.T, output)[1]
        else:
            # I - P with ones added to its first column is regular, and yields the distribution as well as the values.
            ones = sparse.csr_array((np.ones(size), (np.arange(size), np.zeros(size, int))), shape=(size, size))
            system = sparse.eye_array(size) - forward.T + ones
            chance, value = _iterate(system.T.tocsr(), np.eye(1, size)[0]), _iterate(system.tocsr(), output)
        return chance, float(chance @ output), chance @ value - value

    def mean_levels(self) -> list[float]:
        return [float(level) for level in self._levels @ self.steady[0]]


def _iterate(system: sparse.csr_array, known: Array) -> Array:
    """Restarted GMRES stalls on a chain with a drift, unless each of its steps looks many slots ahead."""

    def look_ahead(residual: Array) -> Array:
        total = residual.astype(float)
        for _ in range(25):
            total += residual - system @ total
        return total

    ahead = LinearOperator(system.shape, matvec=look_ahead, dtype=float)
    solution, unfinished = gmres(system, known, M=ahead, rtol=1e-11, restart=60, maxiter=10)
    if unfinished:
        raise TooLargeError(f"the exact chain of {len(known):,} states settles too slowly; use method=decomposition")
    return np.asarray(solution)
