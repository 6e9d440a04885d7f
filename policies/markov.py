"""Long-run behaviour of finite Markov and semi-Markov chains.

A chain is a square sparse matrix of jump probabilities. Where steps differ in length, `durations` holds the mean time
spent in each state per visit; `jump_chain` puts a continuous-time chain into that form.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]


def as_matrix(entries: Any) -> sparse.csr_array:
    """Return a CSR copy without stored zeros, which graph searches would take for edges."""
    matrix = sparse.csr_array(entries, dtype=float, copy=True)
    matrix.eliminate_zeros()
    return matrix


def jump_chain(rates: Any) -> tuple[sparse.csr_array, Floats]:
    """Turn rows of transition rates into jump probabilities and mean holding times. Each row needs a positive rate."""
    matrix = as_matrix(rates)
    totals = matrix.sum(axis=1)
    if not np.all(totals > 0):
        raise ValueError(f"row {int(np.argmin(totals))} has no positive rate")
    matrix.data /= np.repeat(totals, np.diff(matrix.indptr))
    return matrix, 1 / totals


def closed_classes(transitions: Any) -> list[Integers]:
    """List the recurrent classes, each as its states in rising order."""
    matrix = as_matrix(transitions)
    count, labels = csgraph.connected_components(matrix, connection="strong")
    sources = np.repeat(labels, np.diff(matrix.indptr))
    closed = np.ones(count, dtype=bool)
    closed[sources[sources != labels[matrix.indices]]] = False
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(closed)]


def stationary_distribution(transitions: Any, durations: ArrayLike | None = None, *, start: int = 0) -> Floats:
    """Return the long-run share of time in each state. `start` matters only with several recurrent classes."""
    matrix = as_matrix(transitions)
    times = _durations(durations, matrix.shape[0])
    classes = closed_classes(matrix)
    shares = np.zeros(matrix.shape[0])
    for members, chance in zip(classes, _absorption(matrix, classes, start), strict=True):
        if chance > 0:
            first = np.zeros(len(members))
            first[0] = 1
            system = _poisson_system(matrix[members][:, members], np.ones(len(members)), 0)
            visits = np.maximum(system.solve(first, trans="T"), 0) * times[members]
            shares[members] = chance * visits / visits.sum()
    return shares


def gain_and_bias(transitions: Any, costs: ArrayLike, durations: ArrayLike | None = None) -> tuple[Floats, Floats]:
    """Return the long-run cost per unit of time from each state, and each state's relative value.

    `costs` are paid per visit. Relative values are zero at the first state of each recurrent class.
    """
    matrix = as_matrix(transitions)
    size = matrix.shape[0]
    paid, times = np.asarray(costs, dtype=float), _durations(durations, size)
    classes = closed_classes(matrix)
    if len(classes) == 1:
        rate, bias = _solve_unichain(matrix, paid, times, int(classes[0][0]))
        return np.full(size, rate), bias
    gain, bias = np.zeros(size), np.zeros(size)
    for members in classes:
        gain[members], bias[members] = _solve_unichain(matrix[members][:, members], paid[members], times[members], 0)
    transient = np.setdiff1d(np.arange(size), np.concatenate(classes))
    if len(transient):
        rows, system = matrix[transient], _transient_system(matrix, transient)
        gain[transient] = system.solve(rows @ gain)
        bias[transient] = system.solve(paid[transient] - gain[transient] * times[transient] + rows @ bias)
    return gain, bias


def _durations(durations: ArrayLike | None, size: int) -> Floats:
    return np.ones(size) if durations is None else np.asarray(durations, dtype=float)


def _transient_system(matrix: sparse.csr_array, states: Integers) -> Any:
    return splu((sparse.eye_array(len(states)) - matrix[states][:, states]).tocsc())


def _poisson_system(matrix: sparse.csr_array, times: Floats, anchor: int) -> Any:
    """Factorise I - P with the anchor's column replaced by `times`: its unknown becomes the gain."""
    size = matrix.shape[0]
    entries = matrix.tocoo()
    kept, everyone = entries.col != anchor, np.arange(size)
    others = np.delete(everyone, anchor)
    rows = np.concatenate([entries.row[kept], others, everyone])
    columns = np.concatenate([entries.col[kept], others, np.full(size, anchor)])
    values = np.concatenate([-entries.data[kept], np.ones(size - 1), times])
    return splu(sparse.csc_array((values, (rows, columns)), shape=(size, size)))


def _solve_unichain(matrix: sparse.csr_array, costs: Floats, times: Floats, anchor: int) -> tuple[float, Floats]:
    unit = times.mean()  # the system is then the same in every unit of time
    bias = _poisson_system(matrix, times / unit, anchor).solve(costs)
    gain, bias[anchor] = bias[anchor] / unit, 0
    return float(gain), bias


def _absorption(matrix: sparse.csr_array, classes: list[Integers], start: int) -> list[float]:
    """The chance of ending in each class."""
    if len(classes) == 1:
        return [1.0]
    transient = np.setdiff1d(np.arange(matrix.shape[0]), np.concatenate(classes))
    if start not in transient:
        return [float(start in members) for members in classes]
    visits = _transient_system(matrix, transient).solve((transient == start).astype(float), trans="T")
    arrivals = matrix[transient].T @ visits
    return [float(arrivals[members].sum()) for members in classes]
