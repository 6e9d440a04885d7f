"""What a PM at a fixed age costs a machine whose queue or stock comes and goes.

Such a policy costs what the optimal one does, plus its regrets: the margin of each PM that it puts off, and of the one
that it starts. Those are summed forward through the ages, with the level left to move as it will.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from policies.curves import FixedInterval, Outlook
from policies.grid import Grid
from policies.markov import Floats


class _Age(NamedTuple):
    """By level: `visits` solves for the decisions taken at this age, each of which leads `onward` or is `failing`."""

    visits: Any
    onward: sparse.csr_array
    failing: sparse.csr_array


class LongRun(NamedTuple):
    """The best fixed `interval`, the cost rate of the `optimum` that sees the level, and the levels at a PM."""

    interval: FixedInterval
    optimum: float
    levels: Floats


class LevelChain:
    """The last two ages of the `grid` must be alike, since the one before the last stands for all later ones.

    `step` is the mean time from one age to the next, and `stops` holds the mean times of a PM and of a repair.
    """

    def __init__(self, grid: Grid, step: float, discount_rate: float, stops: tuple[float, float]) -> None:
        self.grid, self._step, self._rate, self._stops = grid, step, discount_rate, stops
        self._size = size = len(grid.levels)
        self._by_phase = by_phase = np.arange(grid.process.size).reshape(size, -1).T.ravel()
        pairs = grid.working_pairs[by_phase]
        self._moves = (sparse.diags_array(grid.discounts[pairs]) @ grid.process.transitions[pairs])[:, by_phase]
        self._times = (1 - grid.discounts[pairs]).reshape(-1, size) / discount_rate
        self._margins = grid.pm_margins(grid.levels).T
        self._regrets: dict[tuple[int, int], Outlook] = {}

    @cached_property
    def long_run(self) -> LongRun:
        """The level after a renewal depends on the interval, so each is found from the other a few times."""
        start, values = 1.0 * (self.grid.levels == 0), self.grid.values(self.grid.levels)[:, 0]
        for _ in range(4):
            (regrets, entries, failures), optimum = self._walk(start, 0), float(self._rate * start @ values)
            found = FixedInterval(regrets._replace(cost=regrets.cost + optimum * regrets.length))
            start = self._renewal(entries[found.best], failures[: found.best].sum(axis=0))
        return LongRun(found, optimum, entries[found.best])

    def outlook(self, level: int, age: float, optimum: float) -> Outlook:
        """From today's level and age, at the `optimum` cost rate of the long run."""
        key = level, int(age / self._step)
        if key not in self._regrets:
            self._regrets[key] = self._walk(1.0 * (self.grid.levels == level), key[1])[0]
        regrets = self._regrets[key]
        return regrets._replace(cost=regrets.cost + optimum * regrets.length)

    def _walk(self, start: Floats, first: int) -> tuple[Outlook, Floats, Floats]:
        """The regrets; and by age, the chances of each level on reaching it, and those of each way of failing in it."""
        entries, failures, regrets, times, entry = list[Floats](), [], [], [], start
        while len(entries) < 3 * self.grid.ages + 10 and (len(entries) < 2 or entries[-1].sum() > 1e-7):
            age = min(first + len(entries), self.grid.ages - 2)
            moves, margins = self._ages[age], self._margins[age]
            visits = moves.visits.solve(entry)
            entries.append(entry)
            failures.append(moves.failing @ visits)
            regrets.append((entry @ np.maximum(margins, 0), visits @ np.maximum(-margins, 0)))
            times.append(visits @ self._times[age] + failures[-1].sum() * self._stops[1])
            entry = moves.onward @ visits
        (starting, putting_off), alive = np.transpose(regrets), np.sum(entries, axis=1)
        length = np.cumsum(times) - times + alive * self._stops[0]
        cost = starting + np.cumsum(putting_off) - putting_off
        ages = self._step * (first + np.arange(len(entries), dtype=float))
        return Outlook(ages, cost, length, alive), np.array(entries), np.array(failures)

    def _renewal(self, entry: Floats, failures: Floats) -> Floats:
        """The level when the machine is new again, after a PM from `entry` or one of the `failures`."""
        size, stopped = self._size, slice(self._size * self.grid.ages, None)
        begun = (entry @ self.grid.process.transitions[self.grid.pm_pairs[:, 0]])[self._by_phase]
        during = self._moves[stopped]
        visits = _solver(during[:, stopped]).solve(begun[stopped] + failures)
        levels = begun[:size] + visits @ during[:, :size]
        return levels / levels.sum()

    @cached_property
    def _ages(self) -> list[_Age]:
        size, ages = self._size, []
        for first in range(0, size * (self.grid.ages - 1), size):
            rows = self._moves[first : first + size]
            onward, failing = rows[:, first + size : first + 2 * size], rows[:, size * self.grid.ages :]
            ages.append(_Age(_solver(rows[:, first : first + size]), onward.T.tocsr(), failing.T.tocsr()))
        return ages


def _solver(staying: sparse.csr_array) -> Any:
    """Turns the chances of entering some states into the mean numbers of visits to them."""
    return splu((sparse.eye_array(staying.shape[0]) - staying.T).tocsc())
