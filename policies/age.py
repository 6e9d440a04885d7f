"""Age replacement with PM and repair times (Yao 2003, section 3.2).

A cycle ends with a PM at age t or with an earlier failure. Its expected cost is P(t) and its expected length Q(t), so
the long-run cost per unit of time is S(t) = P(t) / Q(t).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike

from policies.curves import RARE, lowest_point, priced_window, tolerance_range
from policies.errors import PolicyError
from policies.lifetime import LifetimeModel
from policies.markov import Floats
from policies.parameters import About
from policies.wear import Wear
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIE = 1e-9  # a PM must save more than this share to beat running to failure


@dataclass(frozen=True, kw_only=True)
class AgeResult:
    """The best age for PM: None for run to failure, 0 for at once. `failure_probability` is per cycle."""

    policy: Literal["PM at age", "run to failure", "at once"]
    age: float | None
    cost_rate: float
    run_to_failure_cost_rate: float
    failure_probability: float
    availability: float
    given_cost_rate: float | None
    given_window_cost_rate: float | None


@dataclass(frozen=True, kw_only=True)
class AgeModel(LifetimeModel):
    """One machine is renewed by a PM at a fixed age, or by a repair if it fails first.

    Finds the age with the lowest long-run cost per unit of time. The answer may be to run to failure (no age), or to
    maintain at once (age 0: a machine in PM costs less than a working one).

    Example: age shape=2.5 scale=1000 pm_cost=1 failure_cost=5
    """

    pm_cost: Annotated[float, About("Set-up cost of one PM.", minimum=0)]
    failure_cost: Annotated[float, About("Set-up cost of one repair.", minimum=0)]
    pm_time: Annotated[float, About("Mean length of a PM.", unit="time", minimum=0)] = 0.0
    repair_time: Annotated[float, About("Mean length of a repair.", unit="time", minimum=0)] = 0.0
    pm_running_cost: Annotated[float, About("Cost per unit of time in PM.", unit="rate", minimum=0)] = 0.0
    repair_running_cost: Annotated[float, About("Cost per unit of time in repair.", unit="rate", minimum=0)] = 0.0
    given_age: Annotated[
        float | None, About("An age to price; inf is run to failure.", unit="time", above=0, infinite=True)
    ] = None
    given_window: Annotated[
        tuple[float, ...], About("Two ages: price a PM at a uniformly random age between them.", unit="time", minimum=0)
    ] = ()

    def _check(self) -> None:
        _ = self._life
        window = self.given_window
        if window and not (len(window) == 2 and window[0] <= window[1] and window[1] > 0):
            raise PolicyError("given_window needs two ages, the earlier first", parameter="given_window")

    def cost_rate(self, age: float) -> float:
        """Return the long-run cost per unit of time of a PM at this age; infinity is run to failure."""
        if not age >= 0:
            raise PolicyError(f"an age must be at least 0, not {age}", parameter="given_age")
        return float(self._rate(age))

    def solve(self) -> AgeResult:
        age = self._best_age
        length = float(self._cycle(age)[1])
        return AgeResult(
            policy="run to failure" if math.isinf(age) else "PM at age" if age else "at once",
            age=None if math.isinf(age) else age,
            cost_rate=self.cost_rate(age),
            run_to_failure_cost_rate=self.cost_rate(math.inf),
            failure_probability=float(self._life.failure_probability(age)),
            availability=float(self._life.mean_uptime(age)) / length if length else 1.0,
            given_cost_rate=None if self.given_age is None else self.cost_rate(self.given_age),
            given_window_cost_rate=self._window_rate(*self.given_window) if self.given_window else None,
        )

    def plot(self, axes: "Axes") -> None:
        age, limit = self._best_age, self.cost_rate(math.inf)
        end = self._life.distribution.isf(0.02)
        ages = np.linspace(0, 1.2 * max(end, age if math.isfinite(age) else 0), 400)[1:]
        axes.plot(ages, self._rate(ages), label="PM at this age")
        axes.axhline(limit, color="grey", linestyle="--", label="run to failure")
        if window := self.window():
            axes.axvspan(window.earliest, window.latest, alpha=0.15, label="within 5% of the best")
            axes.plot(age, self.cost_rate(age), "o", label=f"best age: {age:.5g}")
        axes.set(xlabel="Age at PM", ylabel="Cost per unit of time", xlim=(0, ages[-1]), ylim=(0, 2 * limit or 1))
        axes.legend()

    def wear(self) -> Wear:
        return Wear(
            hazard=self._life.hazard,
            pm_times=(self.pm_time,),
            pm_costs=(self.pm_cost + self.pm_running_cost * self.pm_time,),
            failure_cost=self.failure_cost + self.repair_running_cost * self.repair_time,
            repair_time=self.repair_time,
        )

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        due, now = self._best_age, state.age if state else 0.0
        if math.isinf(due):
            return None
        best = self._best_rate
        if tolerance not in self._ranges:
            end, knots = self._life.distribution.isf(RARE), self._life.knots
            grid = np.append(knots[knots < end], end)
            self._ranges[tolerance] = tolerance_range(lambda age: self._excess(age, best * (1 + tolerance)), due, grid)
        earliest, latest = self._ranges[tolerance]
        # A tool that has outlived its model is taken to be as old as one can be.
        beyond = max(now - self._life.longest, 0)
        alive = 1 - self._life.failure_probability(now - beyond)
        reason = f"lowest cost at age {due:.5g}; within {100 * tolerance:g}% of it from {earliest:.5g} to {latest:.5g}"
        return priced_window(
            earliest, due, latest, price=lambda age: self._excess(age - beyond, best) / alive, now=now, reason=reason
        )

    @cached_property
    def _ranges(self) -> dict[float, tuple[float, float]]:
        """By tolerance. They are the same for every tool."""
        return {}

    @cached_property
    def _best_rate(self) -> float:
        return self.cost_rate(self._best_age)

    @cached_property
    def _best_age(self) -> float:
        age = lowest_point(self._rate, self._life.knots[1:])
        rate, at_once = self._rate(age), self._rate(0)
        if min(rate, at_once) >= self._rate(math.inf) * (1 - _TIE):
            return math.inf
        can_fail_young = self._life.distribution.support()[0] == 0
        return 0.0 if at_once < rate or (can_fail_young and at_once <= rate * (1 + _TIE)) else age

    def _cycle(self, age: ArrayLike) -> tuple[Floats, Floats]:
        """P and Q: the expected cost and length of a cycle."""
        failed = self._life.failure_probability(age)
        repair = self.failure_cost + self.repair_running_cost * self.repair_time
        pm = self.pm_cost + self.pm_running_cost * self.pm_time
        downtime = failed * self.repair_time + (1 - failed) * self.pm_time
        return failed * repair + (1 - failed) * pm, self._life.mean_uptime(age) + downtime

    def _rate(self, age: ArrayLike) -> Floats:
        if not (self.pm_time or self.pm_cost):  # S(0) is 0 / 0, so take its limit
            age = np.maximum(age, self._life.knots[1])
        cost, length = self._cycle(age)
        with np.errstate(divide="ignore", over="ignore"):
            return cost / length

    def _excess(self, age: ArrayLike, rate: float) -> Floats:
        cost, length = self._cycle(age)
        return cost - rate * length

    def _window_rate(self, start: float, end: float) -> float:
        """The mean of P over the mean of Q, by the midpoint rule on panels that end at the lifetime's knots."""
        if start == end:
            return self.cost_rate(start)
        edges = np.union1d(np.linspace(start, end, 4001), np.clip(self._life.knots, start, end))
        cost, length = self._cycle((edges[:-1] + edges[1:]) / 2)
        return float(cost @ np.diff(edges) / (length @ np.diff(edges)))
