"""The random inputs of a replication.

Each stream is named after the thing that it drives, never after the order in which a plan happens to use it. So all
plans meet the same lots, the same breakdowns and the same overruns: common random numbers.
"""

import hashlib
import math
import random
from dataclasses import dataclass

import numpy as np

from scheduler.sheets.declarations.simulation import Conditions

LEAST_CV = 1e-6


@dataclass(frozen=True, kw_only=True)
class RandomStreams:
    """The source of every stream of one replication."""

    seed: int
    replication: int

    def key(self, *names: object) -> int:
        return int.from_bytes(hashlib.sha256(repr((self.seed, self.replication, *names)).encode()).digest())

    def stream(self, *names: object) -> random.Random:
        return random.Random(self.key(*names))

    def pm_factor(self, conditions: Conditions, tool: str, pm: str, occurrence: int) -> float:
        """Real over planned duration: lognormal, with the mean overrun and the spread of ``conditions``."""
        sigma = math.sqrt(math.log1p(conditions.pm_cv**2))
        spread = self.stream("pm", tool, pm, occurrence).lognormvariate(-(sigma**2) / 2, sigma)
        return (1 + conditions.pm_overrun) * spread


def gamma_time(stream: random.Random, mean: float, cv: float) -> float:
    """A gamma time: exponential at a coefficient of variation of 1, and constant at 0."""
    return mean if cv < LEAST_CV else stream.gammavariate(cv**-2, mean * cv**2)


def gamma_factors(random: np.random.Generator, cv: float, count: int) -> np.ndarray:
    """Gamma numbers with a mean of 1."""
    return np.ones(count) if cv < LEAST_CV else random.gamma(cv**-2, cv**2, count)


class LotSource:
    """The lots of one queue: a stationary gamma renewal process whose clock is the forecast, counted in lots.

    They are given as three rows: arrival in hours, wafers, and work in wafers of average difficulty.
    """

    def __init__(self, streams: RandomStreams, conditions: Conditions, queue: str) -> None:
        self._size, self._arrival_cv, self._process_cv = (
            conditions.lot_size,
            conditions.arrival_cv,
            conditions.process_cv,
        )
        self._random = np.random.default_rng(streams.key("lots", queue))
        self._marks = np.array([self._first_gap()])

    def opening(self, wafers: float) -> np.ndarray:
        """The WIP at the start, in full lots and one for the rest."""
        full, rest = divmod(wafers, self._size)
        sizes = np.array([self._size] * int(full) + [rest] * (rest > 0), dtype=float)
        return self._lots(np.zeros(len(sizes)), sizes)

    def arriving(self, wafers: float, begin: float, hours: float) -> np.ndarray:
        """The lots of a period for which ``wafers`` are forecast."""
        if wafers <= 0:
            return np.zeros((3, 0))
        expected = wafers / self._size
        while self._marks[-1] < expected:
            gaps = gamma_factors(self._random, self._arrival_cv, int(expected) + 64)
            self._marks = np.concatenate([self._marks, self._marks[-1] + np.cumsum(gaps)])
        count = int(np.searchsorted(self._marks, expected))
        times = begin + self._marks[:count] * (hours / expected)
        self._marks = self._marks[count:] - expected
        return self._lots(times, np.full(count, float(self._size)))

    def _lots(self, times: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return np.array([times, sizes, sizes * gamma_factors(self._random, self._process_cv, len(sizes))])

    def _first_gap(self) -> float:
        """What is left of the gap that the start falls in. A whole gap would bias the number of lots."""
        cv = self._arrival_cv
        return 0.5 if cv < LEAST_CV else float(self._random.random() * self._random.gamma(cv**-2 + 1, cv**2))
