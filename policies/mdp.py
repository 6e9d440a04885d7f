"""One sparse solver for Markov and semi-Markov decision processes, under discounted or average cost.

A process is a list of state-action pairs (Puterman, Markov Decision Processes, 1994, chapters 6, 8, 9 and 11). With c
the cost of a pair, P its transition row, b its discount factor and t its mean duration, the solvers find

    discounted:    v(s) = min over the pairs of s of  c + b P v
    average cost:  h(s) = min over the pairs of s of  c - g t + P h

Costs are minimised; negate rewards. Tolerances are relative, so no answer depends on the unit of time or money.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from policies.decision_process import DecisionProcess
from policies.discounted import DiscountedChain
from policies.errors import PolicyError
from policies.markov import Floats, Integers, gain_and_bias

Method = Literal["policy", "value"]

_TIE = 1e-13  # an action must be better by this share of the values to displace the current one
_SWEEPS = 30  # evaluation sweeps between two improvements in modified policy iteration
_SWEEP_ROUNDS = 40  # of those, before a discounted problem goes to exact evaluation
_SWEEP_HORIZON = 50  # in steps; with slighter discounting, sweeps only find a first policy
_DAMPING = 0.9  # leaves every state a self-loop, so that periodic chains converge


@dataclass(frozen=True, kw_only=True, eq=False)
class Solution:
    """A policy with its values, and how well the solver converged.

    Attributes
    ----------
    actions, pairs
        For each state, the chosen action's label and its row in the process.
    values
        Expected discounted costs, or relative values under the average cost.
    gain
        The average cost per unit of time (from state 0, should it vary); None when discounting.
    error_bound
        How far the values, or the gain, can lie from the optimum.
    """

    actions: Integers
    pairs: Integers
    values: Floats
    gain: float | None
    converged: bool
    iterations: int
    error_bound: float

    def require_convergence(self) -> "Solution":
        if not self.converged:
            raise PolicyError(
                f"the solver did not converge in {self.iterations} iterations (error up to {self.error_bound:.3g}); "
                "check the units of values that are very large or very small"
            )
        return self


def evaluate_discounted(process: DecisionProcess, pairs: Integers, discount: ArrayLike) -> Floats:
    """Return the exact discounted cost, from each state, of the policy that uses the given pairs."""
    chain = sparse.diags_array(_factors(process, discount)[pairs]) @ process.transitions[pairs]
    return DiscountedChain(chain, process.costs[pairs]).values()


def evaluate_average(process: DecisionProcess, pairs: Integers) -> tuple[Floats, Floats]:
    """Return the exact average cost from each state, and the relative values, of the policy that uses the pairs."""
    return gain_and_bias(process.transitions[pairs], process.costs[pairs], process.times[pairs])


def solve_discounted(
    process: DecisionProcess,
    discount: ArrayLike,
    *,
    start: Integers | None = None,
    layers: Integers | None = None,
    tolerance: float = 1e-12,
    max_iterations: int = 500,
) -> Solution:
    """Minimise the expected discounted cost. `discount` is one factor, or one for each pair (semi-Markov).

    Modified policy iteration runs until it has bounded the values to `tolerance`, as a share of the largest. Where
    discounting is too slight for that, exact policy iteration takes over, from the pairs `start` if they are given.
    `layers` speeds that up for long lives: it ranks the states so that only a renewal leads to a higher rank.
    """
    factors = _factors(process, discount)
    matrix = process.transitions
    weights = np.repeat(factors, np.diff(matrix.indptr)) if np.ndim(discount) else factors[0]
    ahead = sparse.csr_array((matrix.data * weights, matrix.indices, matrix.indptr), shape=matrix.shape)
    reach = np.array([factor / (1 - factor) for factor in (factors.min(), factors.max())])
    rounds = _SWEEP_ROUNDS if reach[1] < _SWEEP_HORIZON else 3
    values, pairs, exact, chain = np.zeros(process.size), process.first_pairs, False, None
    if start is not None and reach[1] >= _SWEEP_HORIZON:
        pairs, exact, rounds = start, True, 0
        values = DiscountedChain(ahead[start], process.costs[start]).values(layers)
    for iterations in range(1, max_iterations + 1):
        scores = ahead @ values
        scores += process.costs
        lowest, better = _improve(process, scores, pairs)
        change = lowest - values
        if exact and better is pairs:
            return _solution(process, pairs, values, None, True, iterations, (1 + reach[1]) * np.abs(change).max())
        low, high = (change.min() * reach).min(), (change.max() * reach).max()  # bounds of MacQueen and Porteus
        converged = (high - low) / 2 <= tolerance * max(lowest.max(), -lowest.min())
        if converged or iterations == max_iterations:
            break
        if exact:
            better = _look_ahead(process, ahead, lowest, better)
        if chain is None or better is not pairs:
            chain = DiscountedChain(ahead[better], process.costs[better])
        pairs, exact = better, iterations > rounds
        values = chain.values(layers) if exact else chain.swept(lowest, _SWEEPS)
    return _solution(process, better, lowest + (low + high) / 2, None, converged, iterations, (high - low) / 2)


def solve_average(
    process: DecisionProcess,
    *,
    method: Method = "policy",
    start: Integers | None = None,
    tolerance: float = 1e-9,
    max_iterations: int | None = None,
) -> Solution:
    """Minimise the long-run cost per unit of time.

    Policy iteration (`"policy"`) is exact and copes with several recurrent classes; `start` gives its first pairs.
    Modified value iteration (`"value"`) factorises nothing, so it suits large states of many dimensions. It needs an
    optimal gain that is the same in every state, and stops when it has bounded that to `tolerance`, as a share.
    """
    if method == "value":
        return _average_by_values(process, tolerance, max_iterations or 20_000)
    pairs = process.cheapest(process.costs / process.times)[1] if start is None else start
    iterations, converged = 0, False
    while not converged and iterations < (max_iterations or 500):
        iterations += 1
        gain, bias = evaluate_average(process, pairs)
        scores = process.costs - gain[process.states] * process.times + process.transitions @ bias
        if np.ptp(gain) > 0:  # first reach the cheapest recurrent class, then get there cheaply
            ahead = process.transitions @ gain
            scores[ahead > process.cheapest(ahead)[0][process.states] + _TIE * np.abs(gain).max()] = np.inf
        _, better = _improve(process, scores, pairs)
        converged, pairs = np.array_equal(better, pairs), better
    bound = np.max((bias[process.states] - scores) / process.times)
    return _solution(process, pairs, bias, float(gain[0]), converged, iterations, max(bound, 0))


def _average_by_values(process: DecisionProcess, tolerance: float, max_iterations: int) -> Solution:
    """Relative value iteration on the uniformised process (Schweitzer), with Odoni's bounds on the gain."""
    rates = process.costs / process.times
    steps = _DAMPING * process.times.min() / process.times
    values, floor = np.zeros(process.size), 1e-4 * np.abs(rates).max()
    iterations, converged = 0, False
    while not converged and iterations < max_iterations:
        iterations += 1
        changes, pairs = process.cheapest(rates + steps * (process.transitions @ values - values[process.states]))
        gain, bound = (changes.max() + changes.min()) / 2, np.ptp(changes) / 2
        converged = bound <= tolerance * max(abs(gain), floor)
        values += changes
        chain, paid, moved = process.transitions[pairs], rates[pairs], steps[pairs]
        for _ in range(0 if converged else _SWEEPS):
            values += paid + moved * (chain @ values - values)
        values -= values[0]
    return _solution(process, pairs, values * _DAMPING * process.times.min(), float(gain), converged, iterations, bound)


def _improve(process: DecisionProcess, scores: Floats, pairs: Integers) -> tuple[Floats, Integers]:
    """Keep the current pair unless another is clearly better, or rounding could make the search cycle."""
    lowest = np.minimum.reduceat(scores, process.first_pairs)
    beaten = np.flatnonzero(scores[pairs] > lowest + _TIE * np.abs(lowest).max())
    if not len(beaten):
        return lowest, pairs
    better, candidates = pairs.copy(), process.first_pairs[beaten]
    while len(beaten):  # walk through the pairs of just these states, as few change after the first rounds
        better[beaten] = candidates
        unmet = scores[candidates] > lowest[beaten]
        beaten, candidates = beaten[unmet], candidates[unmet] + 1
    return lowest, better


def _look_ahead(process: DecisionProcess, ahead: sparse.csr_array, values: Floats, pairs: Integers) -> Integers:
    """Go on improving without evaluating. A limit that creeps a level at a time would need an evaluation for each."""
    for _ in range(_SWEEPS):
        values, better = _improve(process, process.costs + ahead @ values, pairs)
        if better is pairs:
            break
        pairs = better
    return pairs


def _factors(process: DecisionProcess, discount: ArrayLike) -> Floats:
    factors = np.broadcast_to(np.asarray(discount, dtype=float), process.costs.shape)
    if not (factors.min() >= 0 and factors.max() < 1):
        raise ValueError("discount factors must be at least 0 and below 1")
    return factors


def _solution(
    process: DecisionProcess,
    pairs: Integers,
    values: Floats,
    gain: float | None,
    converged: bool,
    iterations: int,
    bound: float,
) -> Solution:
    return Solution(
        actions=process.actions[pairs],
        pairs=pairs,
        values=values,
        gain=gain,
        converged=bool(converged),
        iterations=iterations,
        error_bound=float(bound),
    )
