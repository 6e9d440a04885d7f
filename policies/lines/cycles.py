"""Linear algebra for the large chains of wearing machines, where a general sparse factorisation fills in."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from policies.errors import PolicyError
from policies.lines.exponential_integrator import Array


class CycleSolver:
    """Solves a policy's chain, however slowly the machines wear.

    A machine's state only rises, except when its maintenance ends. Without those returns the chain is block
    triangular and factorises with little fill, and what is left, a chain from one return to the next, mixes in a few
    steps.
    """

    def __init__(self, transitions: sparse.csr_array, block: int) -> None:
        entries, size = transitions.tocoo(), transitions.shape[0]
        returns = (entries.col // block < entries.row // block) | (entries.col == 0)
        self._targets = np.union1d(entries.col[returns], [0])
        columns = np.searchsorted(self._targets, entries.col[returns])
        self._returns = sparse.csr_array(
            (entries.data[returns], (entries.row[returns], columns)), (size, len(self._targets))
        )
        onward = sparse.csr_array(
            (entries.data[~returns], (entries.row[~returns], entries.col[~returns])), (size, size)
        )
        self._factors = splu(
            (sparse.eye_array(size, format="csr") - onward).T,
            permc_spec="NATURAL",
            diag_pivot_thresh=0,
            relax=1,
            panel_size=1,
        )

    def values(self, output: Array, guess: Array | None = None) -> Array:
        """x with (I - P) x + x[0] = output, so that x[0] is the rate and differences in x are relative values."""

        def onward(known: Array | float, at_returns: Array) -> Array:
            return np.asarray(self._factors.solve(known + self._returns @ at_returns - at_returns[0], trans="T"))

        targets = self._targets
        known = onward(output, np.zeros(len(targets)))[targets]
        at_returns = _solve(lambda x: x - onward(0.0, x)[targets], known, None if guess is None else guess[targets])
        return onward(output, at_returns)

    def distribution(self) -> Array:
        """The long-run share of slots in each state."""

        def spread(arrivals: Array) -> Array:
            known = np.zeros(self._returns.shape[0])
            known[self._targets] = arrivals
            return np.asarray(self._factors.solve(known))

        first = np.eye(1, len(self._targets))[0]

        def balance(arrivals: Array) -> Array:
            chance = spread(arrivals)
            return np.asarray(arrivals - chance @ self._returns + first * chance.sum())

        return np.maximum(spread(_solve(balance, first, None)), 0)


def _solve(apply: Callable[[Array], Array], known: Array, guess: Array | None) -> Array:
    system = LinearOperator((len(known), len(known)), matvec=apply, dtype=float)
    solution, _ = gmres(system, known, x0=guess, rtol=1e-13, restart=120, maxiter=5)
    if not np.abs(apply(solution) - known).max() <= 1e-8 * np.abs(known).max():
        raise PolicyError("the line's chain settles too slowly to be solved exactly; use method=decomposition")
    return np.asarray(solution)
