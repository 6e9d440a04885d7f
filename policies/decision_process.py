"""A Markov or semi-Markov decision process, as a sparse list of state-action pairs."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from policies.markov import Floats, Integers


@dataclass(frozen=True, kw_only=True, eq=False)
class DecisionProcess:
    """State-action pairs, sorted by state. `from_pairs` builds one from pairs in any order.

    Attributes
    ----------
    states, actions
        Each pair's state, and the caller's own label for its action.
    costs
        Each pair's expected cost until the next decision, already discounted if the criterion is.
    transitions
        Pairs by states; each row sums to one.
    durations
        Each pair's mean time to the next decision, for the average cost. One if left out.
    """

    states: Integers
    actions: Integers
    costs: Floats
    transitions: sparse.csr_array
    durations: Floats | None = None

    def __post_init__(self) -> None:
        pairs, size = self.transitions.shape
        if any(len(column) != pairs for column in (self.states, self.actions, self.costs, self.times)):
            raise ValueError("states, actions, costs and durations need one entry for each row of transitions")
        if np.any(np.diff(self.states) < 0):
            raise ValueError("pairs must be sorted by state")
        counts = np.bincount(self.states, minlength=size)
        if not counts.all():
            raise ValueError(f"state {int(np.argmin(counts))} has no action")
        errors = np.abs(self.transitions @ np.ones(size) - 1)
        if not errors.max() < 1e-9 or self.transitions.data.min() < 0:
            raise ValueError(f"the transitions of state {self.states[np.argmax(errors)]} are not probabilities")
        if not (np.isfinite(self.costs).all() and np.isfinite(self.times).all() and self.times.min() > 0):
            raise ValueError("costs must be finite, and durations finite and positive")

    @classmethod
    def from_pairs(
        cls, *, states: ArrayLike, actions: ArrayLike, costs: ArrayLike, transitions: Any, durations: Any = None
    ) -> "DecisionProcess":
        """Sort the pairs by state. Ties between a state's actions go to the one listed first."""
        order = np.argsort(states, kind="stable")
        matrix = sparse.csr_array(transitions, dtype=float)[order]
        matrix.eliminate_zeros()
        if max(matrix.nnz, *matrix.shape) < 2**31:  # narrow indices make every product quicker
            matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
        return cls(
            states=np.asarray(states, dtype=np.intp)[order],
            actions=np.asarray(actions, dtype=np.intp)[order],
            costs=np.asarray(costs, dtype=float)[order],
            transitions=matrix,
            durations=None if durations is None else np.asarray(durations, dtype=float)[order],
        )

    @property
    def size(self) -> int:
        return self.transitions.shape[1]

    @cached_property
    def times(self) -> Floats:
        return np.ones(len(self.costs)) if self.durations is None else self.durations

    @cached_property
    def first_pairs(self) -> Integers:
        return np.flatnonzero(np.diff(self.states, prepend=-1))

    def pairs_of(self, actions: ArrayLike) -> Integers:
        """Return the pair that takes the given action in each state."""
        pairs = np.flatnonzero(self.actions == np.asarray(actions)[self.states])
        if not np.array_equal(self.states[pairs], np.arange(self.size)):
            raise ValueError("the policy needs one allowed action in every state")
        return pairs

    def restricted(self, allowed: ArrayLike) -> "DecisionProcess":
        """Return the process with only the pairs of a mask."""
        pairs = np.flatnonzero(allowed)
        return DecisionProcess(
            states=self.states[pairs],
            actions=self.actions[pairs],
            costs=self.costs[pairs],
            transitions=self.transitions[pairs],
            durations=None if self.durations is None else self.durations[pairs],
        )

    def cheapest(self, scores: Floats) -> tuple[Floats, Integers]:
        """Return each state's lowest score, and the first pair that has it."""
        lowest = np.minimum.reduceat(scores, self.first_pairs)
        ties = np.flatnonzero(scores == lowest[self.states])
        return lowest, ties[np.flatnonzero(np.diff(self.states[ties], prepend=-1))]
