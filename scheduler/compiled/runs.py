"""Runs of consecutive numbers, as arrays. A long job in short periods takes many rows, but only one run of them."""

import numpy as np


def expand(first: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each number in some runs: the place of its run, and the number."""
    count = stop - first
    numbers = np.repeat(first - (np.cumsum(count) - count), count) + np.arange(count.sum())
    return np.repeat(np.arange(len(count)), count), numbers


def split(first: np.ndarray, stop: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cuts runs, none empty, where ``values`` changes. Gives each piece's run, its first number and its stop."""
    changes = np.append(True, values[1:] != values[:-1])
    edges, stretch_of = np.append(np.flatnonzero(changes), len(values)), np.cumsum(changes) - 1
    run, stretch = expand(stretch_of[first], stretch_of[stop - 1] + 1)
    return run, np.maximum(first[run], edges[stretch]), np.minimum(stop[run], edges[stretch + 1])


def depth(first: np.ndarray, stop: np.ndarray, size: int) -> np.ndarray:
    """For each number below ``size``, how many of some runs hold it."""
    return np.cumsum(np.bincount(first, minlength=size + 1) - np.bincount(stop, minlength=size + 1))[:size]
