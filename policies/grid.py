"""Discounted decision processes whose state is a level (a queue or a stock) and a phase of the machine.

The first phases are the ages of a working machine, and the rest are stages of PM or repair. Given the action, level
and phase move independently, so each block of transitions is the Kronecker product of two small matrices.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from policies.decision_process import DecisionProcess
from policies.markov import Floats, Integers
from policies.mdp import Solution, solve_discounted
from policies.truncation import check_size

PM = -1  # the label of starting a PM; other actions are labelled with the amount that they produce

_ADVICE = "use longer periods, discount more, or check that the machine can keep up with the work"


@dataclass(frozen=True, kw_only=True)
class Move:
    """One action, in some phases and at some levels (by default all). Steps have a row for each of those."""

    action: int
    phases: Integers
    phase_steps: sparse.csr_array
    level_steps: sparse.csr_array
    costs: ArrayLike  # broadcasts to levels by phases
    discount: float
    levels: Integers | None = None  # positions in the grid's levels


def steps_to(size: int, *branches: tuple[ArrayLike, ArrayLike]) -> sparse.csr_array:
    """Build rows of transition probabilities from (targets, chances) branches. Targets beyond the ends stop there."""
    columns = np.broadcast_arrays(*(np.atleast_1d(part) for branch in branches for part in branch))
    targets, chances = np.clip(columns[0::2], 0, size - 1), np.array(columns[1::2], dtype=float)
    rows = np.broadcast_to(np.arange(targets.shape[1]), targets.shape)
    matrix = sparse.csr_array((chances.ravel(), (rows.ravel(), targets.ravel())), shape=(targets.shape[1], size))
    matrix.eliminate_zeros()
    return matrix


def check_grid(levels: int, phases: int, branches: int, advice: str = _ADVICE) -> None:
    check_size(levels * phases, advice, levels * phases * branches)


@dataclass(frozen=True, kw_only=True, eq=False)
class Grid:
    """The process on consecutive `levels`. It is solved when first asked for a result."""

    levels: Integers
    ages: int
    process: DecisionProcess
    discounts: Floats
    start: Integers | None = None  # pairs from which to search

    @classmethod
    def of(cls, moves: Sequence[Move], *, levels: Integers, ages: int) -> "Grid":
        width = moves[0].phase_steps.shape[1]
        rows = [np.arange(len(levels)) if move.levels is None else move.levels for move in moves]
        blocks = [row[:, None] * width + move.phases for row, move in zip(rows, moves, strict=True)]
        states, sizes = np.concatenate([block.ravel() for block in blocks]), [block.size for block in blocks]
        costs = [np.broadcast_to(move.costs, block.shape).ravel() for move, block in zip(moves, blocks, strict=True)]
        process = DecisionProcess.from_pairs(
            states=states,
            actions=np.repeat([move.action for move in moves], sizes),
            costs=np.concatenate(costs),
            transitions=sparse.vstack([sparse.kron(move.level_steps, move.phase_steps, "csr") for move in moves]),
        )
        discounts = np.repeat([move.discount for move in moves], sizes)[np.argsort(states, kind="stable")]
        return cls(levels=levels, ages=ages, process=process, discounts=discounts)

    @cached_property
    def solution(self) -> Solution:
        phases = np.arange(self.process.size // len(self.levels))
        layers = np.tile(phases[::-1], len(self.levels))  # a machine only moves on to later phases, until it is renewed
        return solve_discounted(self.process, self.discounts, start=self.start, layers=layers).require_convergence()

    def values(self, levels: ArrayLike) -> Floats:
        """Discounted costs, by level and phase."""
        return self._table(self.solution.values, levels)

    def actions(self, levels: ArrayLike) -> Integers:
        """Best actions of a working machine, by level and age."""
        return np.where(self.pm_margins(levels) < 0, PM, self.work(levels))

    def work(self, levels: ArrayLike) -> Integers:
        """The same, if there is to be no PM."""
        return self._table(self.process.actions[self.working_pairs], levels)[:, : self.ages]

    @property
    def working_pairs(self) -> Integers:
        """By state, the best pair that starts no PM."""
        return self._best_work[1]

    @property
    def pm_pairs(self) -> Integers:
        """By level and age."""
        return np.flatnonzero(self.process.actions == PM).reshape(len(self.levels), self.ages)

    def pm_margins(self, levels: ArrayLike) -> Floats:
        """What starting a PM costs more than the best way to carry on, by level and age. A tie counts as zero."""
        starts = self.process.actions == PM
        pm = np.full(self.process.size, np.inf)
        pm[self.process.states[starts]] = self._scores[starts]
        margins = pm - self._best_work[0]
        margins[np.abs(margins) <= 1e-11 * np.abs(self.solution.values)] = 0
        return self._table(margins, levels)[:, : self.ages]

    def pm_limits(self, levels: ArrayLike) -> tuple[int | None, ...]:
        """The youngest age at which PM is best, by level."""
        return tuple(int(np.argmax(row)) if row.any() else None for row in self.pm_margins(levels) < 0)

    def following(self, limits: ArrayLike, production: ArrayLike | None = None) -> "Grid":
        """The grid in which PM starts just at the age `limits`, and a working machine makes `production`, by level."""
        level, phase = np.divmod(self.process.states, self.process.size // len(self.levels))
        actions, due = self.process.actions, phase >= np.broadcast_to(limits, self.levels.shape)[level]
        working = actions != PM if production is None else actions == np.asarray(production)[level]
        allowed = (phase >= self.ages) | np.where(due, actions == PM, working)
        return Grid(
            levels=self.levels,
            ages=self.ages,
            process=self.process.restricted(allowed),
            discounts=self.discounts[allowed],
        )

    def starting_from(self, smaller: "Grid", lowest: int, highest: int) -> "Grid":
        """The same grid, to be searched from the policy that a smaller one has between two levels."""
        known = np.clip(self.levels, max(lowest, smaller.levels[0]), highest)
        actions = smaller._table(smaller.solution.actions, known).ravel()
        return replace(
            self, start=self.process.cheapest(1.0 * (self.process.actions != actions[self.process.states]))[1]
        )

    @cached_property
    def _scores(self) -> Floats:
        return self.process.costs + self.discounts * (self.process.transitions @ self.solution.values)

    @cached_property
    def _best_work(self) -> tuple[Floats, Integers]:
        return self.process.cheapest(np.where(self.process.actions == PM, np.inf, self._scores))

    def _table(self, by_state: np.ndarray, levels: ArrayLike) -> np.ndarray:
        return by_state.reshape(len(self.levels), -1)[np.asarray(levels) - self.levels[0]]
