"""The exact production loss of two Bernoulli machines and one buffer (Gu, section 3.3)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from policies.lines.checks import refuse_large

NO_LOSS = 1e-9
"""A loss of fewer parts than this is rounding."""

MOST_LEVELS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class TwoMachines:
    """A solved line. `losses[n]` is Gu's PL_n: the parts lost, against the steady rate, when starting from level n."""

    first: float
    second: float
    rate: float
    mean_level: float
    losses: NDArray[np.float64]

    @property
    def capacity(self) -> int:
        return len(self.losses) - 1

    def loss(self, level: int, resume_level: int) -> float:
        """PL(N(0), n) of eq. (3.2), for a stop that lasts until the buffer has gone from `level` to `resume_level`.

        Levels below 0 or above the capacity stand for a stop that goes on after the buffer is empty or full.
        """
        return float(self._losses(level, np.array(resume_level)))

    def _losses(self, level: int, resume: NDArray[np.int64]) -> NDArray[np.float64]:
        inside = np.clip(resume, 0, self.capacity)
        first_stops = self.rate * (level - resume) / self.second - (level - inside)
        second_stops = self.rate * (resume - level) / self.first
        return np.where(resume <= level, first_stops, second_stops) + self.losses[inside]

    def resume_levels(self, level: int, allowed_loss: float) -> tuple[int, int] | None:
        """Gu's NL and NU: the lowest and highest level at which a stop may end. None if every level loses too much."""
        spare = allowed_loss + NO_LOSS - self._losses(level, np.arange(self.capacity + 1))
        feasible = np.flatnonzero(spare >= 0)
        if not len(feasible):
            return None
        lowest = int(feasible[0]) - max(0, math.floor(spare[0] * self.second / self.rate))
        highest = int(feasible[-1]) + max(0, math.floor(spare[-1] * self.first / self.rate))
        return lowest, highest

    def windows(self, level: int, allowed_loss: float) -> tuple[float, float]:
        """The expected length, in slots, of the longest stop of each machine: eq. (3.13) and (3.14)."""
        lowest, highest = self.resume_levels(level, allowed_loss) or (level, level)
        return max(0, level - lowest) / self.second, max(0, highest - level) / self.first


def solve_two_machines(first: float, second: float, capacity: int, level: int = 1) -> TwoMachines:
    """Solve the line whose machines are up with probabilities `first` and `second`.

    The values are those of eq. (3.4) and (3.9), summed in logarithms so that nearly equal reliabilities and large
    buffers lose no digits. `level` matters only if neither machine ever fails, for then the buffer stays as it is.
    """
    refuse_large("buffer", capacity + 1, MOST_LEVELS, "count parts in lots")
    if first == second == 1:
        losses = np.zeros(capacity + 1)
        losses[0] = 1
        return TwoMachines(first=1, second=1, rate=1, mean_level=max(1, level), losses=losses)

    never = 1e-300
    log_rise = math.log(first) + math.log(max(1 - second, never))
    log_fall = math.log(second) + math.log(max(1 - first, never))
    log_chance = np.zeros(capacity + 1)
    log_chance[1:] = math.log(first) - log_fall + (log_rise - log_fall) * np.arange(capacity)
    log_chance -= np.logaddexp.reduce(log_chance)
    chance = np.exp(log_chance)
    log_tail = np.logaddexp.accumulate(log_chance[::-1])[::-1]
    # What the part that lifts the level from n - 1 to n adds to all future output.
    worth = second * np.exp(log_chance[0] + log_tail[1:] - log_chance[1:] - log_fall)
    losses = -np.concatenate([[0.0], np.cumsum(worth)])
    return TwoMachines(
        first=first,
        second=second,
        rate=second * math.exp(log_tail[1]),
        mean_level=float(chance @ np.arange(capacity + 1)),
        losses=losses - chance @ losses,
    )


def balanced_windows(reliability: float, capacities: list[int], levels: list[int]) -> list[int]:
    """Gu's heuristic for a balanced serial line, eq. (3.20) and (3.21), reading his square brackets as rounding.

    It is not conservative: a window can be a slot or two longer than the decomposition allows.
    """
    windows = []
    for machine in range(len(capacities) + 1):
        excess = sum(n - c / 2 for n, c in zip(levels[machine:], capacities[machine:], strict=True))
        window = excess / reliability
        if machine:
            weights = reliability ** np.arange(machine - 1, -1, -1)
            capacity = _nearest(float(weights @ capacities[:machine]))
            level = max(0, min(capacity, _nearest(_nearest(float(weights @ levels[:machine])) + excess)))
            window += solve_two_machines(reliability, reliability, capacity).windows(level, 0.0)[1]
        windows.append(max(0, math.floor(window + NO_LOSS)))
    return windows


def _nearest(value: float) -> int:
    return math.floor(value + 0.5)
