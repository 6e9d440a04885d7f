"""The discounted cost of one policy: the solution of v = costs + chain v."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, gmres, splu

from policies.markov import Floats, Integers

_FEW_LAYERS = 16  # with no more than these, a plain factorisation fills in little
_MAX_CYCLES = 150  # Krylov steps, each one pass through the layers
_ROUNDING = 2e-14


class DiscountedChain:
    """`chain` holds probabilities times discount factors.

    The work is done on the core: the states that some transition enters. Under a maintenance policy that leaves out
    most states, namely every age beyond the PM limit. One last step gives their values.
    """

    def __init__(self, chain: sparse.csr_array, costs: Floats) -> None:
        entered = np.zeros(len(costs), dtype=bool)
        entered[0] = entered[chain.indices] = True
        self._core, self._costs = np.flatnonzero(entered), costs
        columns = (np.cumsum(entered, dtype=chain.indices.dtype) - 1).take(chain.indices)
        self._chain = sparse.csr_array((chain.data, columns, chain.indptr), shape=(len(costs), len(self._core)))
        self._core_chain, self._core_costs = self._chain[self._core], costs[self._core]

    def values(self, layers: Integers | None = None) -> Floats:
        """Solve to rounding error. `layers` ranks the states so that only a renewal leads to a higher rank."""
        core = None
        if layers is not None and np.count_nonzero(np.bincount(layers[self._core])) > _FEW_LAYERS:
            core = _by_cycles(self._core_chain, self._core_costs, layers[self._core])
        if core is None:
            system = sparse.eye_array(len(self._core)) - self._core_chain
            core = _factorised(system, "MMD_AT_PLUS_A").solve(self._core_costs)
        return self._costs + self._chain @ core

    def swept(self, values: Floats, sweeps: int) -> Floats:
        """Apply the equations to `values` some number of times."""
        values = values[self._core]
        for _ in range(sweeps):
            values = self._core_chain @ values
            values += self._core_costs
        return self._costs + self._chain @ values


def _by_cycles(chain: sparse.csr_array, costs: Floats, layers: Integers) -> Floats | None:
    """One pass through the layers gives all values from those after a renewal; GMRES finds these. None if it stalls.

    Factorising the whole chain would link every age to every renewal state, which takes minutes for a long life.
    """
    entries = chain.tocoo()
    rise = layers[entries.col] - layers[entries.row]
    within, down, up = (
        sparse.coo_array((entries.data[part], (entries.row[part], entries.col[part])), shape=chain.shape)
        for part in (rise == 0, rise < 0, rise > 0)
    )
    sweep, renewed = _layer_solver(within, down, layers), np.unique(up.col)
    renewals, count = up.tocsc()[:, renewed], len(renewed)
    cycle = LinearOperator((count, count), lambda after: after - sweep(renewals @ after)[renewed], dtype=float)
    after = np.zeros(count)
    for _ in range(4):
        values = sweep(costs + renewals @ after)
        miss = values[renewed] - after
        enough = _ROUNDING * np.abs(values).max()
        if np.abs(miss).max(initial=0) <= enough:
            return values
        step, stalled = gmres(cycle, miss, rtol=1e-11, atol=enough / 2, restart=_MAX_CYCLES, maxiter=1)
        if stalled and np.linalg.norm(cycle @ step - miss) > 1e-4 * np.linalg.norm(miss):
            break
        after += step
    return None


def _layer_solver(within: sparse.coo_array, down: sparse.coo_array, layers: Integers) -> Callable[[Floats], Floats]:
    """Return the solver of x = b + (within + down) x.

    With I - within = LU, the equations L y = b + down x and U x = y are together triangular, if each layer lists its
    y forwards and then its x backwards. So nothing fills in between layers, and a pass needs no Python loop.
    """
    size, order = len(layers), np.argsort(layers, kind="stable")
    rank = np.empty(size, dtype=np.int32)
    rank[order] = np.arange(size)
    within = sparse.coo_array((within.data, (rank[within.row], rank[within.col])), shape=within.shape)
    blocks = _factorised(sparse.eye_array(size) - within, "NATURAL")
    first, end = (np.searchsorted(layers[order], layers[order], side=side) for side in ("left", "right"))
    y, x = first + np.arange(size), 2 * end - 1 - (np.arange(size) - first)
    lower, upper = blocks.L.tocoo(), blocks.U.tocoo()
    rows = np.concatenate([y[lower.row], y[rank[down.row]], x[upper.row], x])
    columns = np.concatenate([y[lower.col], x[rank[down.col]], x[upper.col], y])
    data = np.concatenate([lower.data, -down.data, upper.data, np.full(size, -1.0)])
    triangle = _factorised(sparse.coo_array((data, (rows, columns))), "NATURAL", panel_size=1, relax=1)
    given, wanted = y[rank], x[rank]

    def solve(costs: Floats) -> Floats:
        right = np.zeros(2 * size)
        right[given] = costs
        return triangle.solve(right)[wanted]

    return solve


def _factorised(matrix: Any, ordering: str, **tuning: int) -> Any:
    """These matrices need no pivoting, which would add fill. Symmetric mode keeps a natural order as it is."""
    return splu(matrix.tocsc(), permc_spec=ordering, diag_pivot_thresh=0, options={"SymmetricMode": True}, **tuning)
