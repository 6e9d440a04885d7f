"""What Yao's three decision models share: a PM age limit for each level of queue or stock, and its window."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple

import numpy as np

from policies.curves import stepped_window, tolerance_range
from policies.errors import PolicyError
from policies.grid import PM, Grid
from policies.lifetime import LifetimeModel
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.plots import policy_map
from policies.truncation import SolverReport, check_size, widen_until_stable
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_ROOM = 24  # levels beyond the reported ones, before any widening


@dataclass(frozen=True, kw_only=True)
class ControlLimitResult:
    """Lists run over `levels`. Costs are expected discounted totals with a new machine, and `cost` is that at level 0.

    A PM limit is the youngest age at which PM is best; None if it never is.
    """

    cost: float
    given_cost: float | None
    levels: tuple[int, ...]
    pm_limits: tuple[int | None, ...]
    costs: tuple[float, ...]
    given_costs: tuple[float, ...] | None
    solver: SolverReport


class Clock(NamedTuple):
    """What ages are counted in, and one step's mean length on the calendar and discount factor."""

    unit: str
    length: float
    discount: float


@dataclass(frozen=True, kw_only=True)
class ControlLimitModel(LifetimeModel):
    _LEVEL: ClassVar[str] = "queue"

    failure_probabilities: Annotated[
        tuple[float, ...],
        About("In place of a lifetime: the chance of failing at age 0, 1... The last holds on.", minimum=0, maximum=1),
    ] = ()
    given_limits: Annotated[
        tuple[float, ...],
        About("PM ages to price, by level from the lowest; inf is never. The last holds on.", minimum=0, infinite=True),
    ] = ()
    wip_per_job: Annotated[float, About("For windows: how much of a tool's WIP makes one job.", above=0)] = 1.0

    @property
    @abstractmethod
    def _levels(self) -> Integers:
        """The reported levels, which include 0."""

    @property
    @abstractmethod
    def _clock(self) -> Clock: ...

    @property
    def _stride(self) -> int:
        """How many of the clock's units make one step of age."""
        return 1

    @property
    @abstractmethod
    def _wear_step(self) -> float:
        """How much of the lifetime one step of age uses up."""

    @abstractmethod
    def _grid(self, lowest: int, highest: int, hazards: Floats) -> Grid:
        """The process between two levels; a queue ignores the lower."""

    def _check(self) -> None:
        has_lifetime = any(value is not None for value in (self.shape, self.scale, self.lifetime))
        if has_lifetime == bool(self.failure_probabilities):
            raise PolicyError(
                "give either failure_probabilities or a lifetime (shape and scale)", parameter="failure_probabilities"
            )
        most = 20_000 * self._stride
        if any(math.isfinite(limit) and not (limit.is_integer() and limit <= most) for limit in self.given_limits):
            raise PolicyError(f"given_limits must be whole numbers up to {most}, or inf", parameter="given_limits")
        _ = self._hazards

    def solve(self) -> ControlLimitResult:
        return ControlLimitResult(**self._figures())

    def plot(self, axes: "Axes") -> None:
        grid, _ = self._solved(0)
        oldest = max(filter(None, grid.pm_limits(self._levels)), default=grid.ages)
        ages = np.arange(int(1.3 * oldest) + 3)
        actions = grid.actions(self._levels)[:, np.minimum(ages, grid.ages - 1)]
        policy_map(axes, actions, self._action_name, self._levels, ages * self._stride)
        axes.set(xlabel=self._LEVEL.capitalize(), ylabel=f"Age in {self._clock.unit}")

    def _action_name(self, action: int) -> str:
        return "PM" if action == PM else "carry on"

    def _figures(self) -> dict[str, Any]:
        grid, change = self._solved(0)
        levels, zero = self._levels, -self._levels[0]
        costs = tuple(grid.values(levels)[:, 0].tolist())
        given = tuple(self._given_values()[:, 0].tolist()) if self.given_limits else None
        return {
            "cost": costs[zero],
            "given_cost": given[zero] if given else None,
            "levels": tuple(levels.tolist()),
            "pm_limits": tuple(limit and limit * self._stride for limit in grid.pm_limits(levels)),
            "costs": costs,
            "given_costs": given,
            "solver": SolverReport.of(grid.solution, change),
        }

    def _given_values(self) -> Floats:
        limits = np.round(np.array(self.given_limits) / self._stride)
        oldest = int(limits[np.isfinite(limits)].max(initial=0))
        hazards = np.pad(self._hazards, (0, max(oldest + 1 - len(self._hazards), 0)), mode="edge")

        def follow(grid: Grid) -> Grid:
            by_level = limits[np.clip(grid.levels - self._levels[0], 0, len(limits) - 1)]
            return grid.following(by_level, self._given_production(grid.levels))

        return self._widened(self._levels, hazards, follow)[0].values(self._levels)

    def _given_production(self, levels: Integers) -> Integers | None:
        return None

    def _widened(
        self, levels: Integers, hazards: Floats, restrict: Callable[[Grid], Grid] | None = None
    ) -> tuple[Grid, float]:
        """Solve with room beyond `levels` until their costs are stable. `restrict` turns a grid into another."""
        last: Grid | None = None

        def solve(room: int) -> Grid:
            nonlocal last
            grid = self._grid(levels[0] - room, levels[-1] + room, hazards)
            grid = restrict(grid) if restrict else grid
            last = grid.starting_from(last, levels[0] - room // 3, levels[-1] + room // 3) if last else grid
            return last

        return widen_until_stable(solve, lambda grid: grid.values(levels)[:, : grid.ages], _FIRST_ROOM)

    @cached_property
    def _hazards(self) -> Floats:
        return (
            np.array(self.failure_probabilities) if self.failure_probabilities else self._life.hazards(self._wear_step)
        )

    @cached_property
    def _solutions(self) -> list[tuple[Integers, tuple[Grid, float]]]:
        return [(self._levels, self._widened(self._levels, self._hazards))]

    def _solved(self, level: int) -> tuple[Grid, float]:
        """A solution that is valid at this level. One beyond the reported levels gets a wider solution of its own."""
        for levels, solved in self._solutions:
            if levels[0] <= level <= levels[-1]:
                return solved
        reach = int(1.25 * level)
        check_size(abs(reach) * len(self._hazards), "the WIP is too many jobs, so raise wip_per_job")
        levels = np.arange(min(reach, self._levels[0]), max(reach, self._levels[-1]) + 1)
        self._solutions.append((levels, self._widened(levels, self._hazards)))
        return self._solutions[-1][1]

    def _level_of(self, state: ToolState) -> int:
        return max(round(state.wip / self.wip_per_job), 0)

    def _window(self, state: ToolState, tolerance: float) -> Window | None:
        today, clock = self._level_of(state), self._clock
        grid, _ = self._solved(today)
        levels = np.arange(min(today, self._levels[0]), max(today, self._levels[-1]) + 1)
        limits = {at: age for at, age in zip(levels.tolist(), grid.pm_limits(levels), strict=True) if age is not None}
        if not limits:
            return None
        level = min(limits, key=lambda at: abs(at - today))  # a level that calls for no PM will not last
        limit = limits[level]
        excess, alive = _shift_costs(grid.pm_margins([level])[0], self._hazards, limit, clock.discount)
        steps = np.arange(len(excess), dtype=float)
        per_cycle = grid.values([0])[0, 0] * (1 - clock.discount ** np.minimum(steps, max(limit, 1)))
        ages, due = steps * clock.length, limit * clock.length
        overrun = excess - tolerance * per_cycle
        earliest, latest = tolerance_range(lambda age: np.interp(age, ages, overrun), due, ages[alive])
        reason = f"PM limit of {limit * self._stride} {clock.unit} at a {self._LEVEL} of {level}"
        reason += "" if level == today else f", the nearest to today's {today} that has one"
        return stepped_window(earliest, due, latest, ages=ages, excess=excess, now=state.age, reason=reason)


def _shift_costs(margins: Floats, hazards: Floats, limit: int, discount: float) -> tuple[Floats, np.ndarray]:
    """What one PM at each age costs more than at the limit, with the level held; and the ages likely to be reached.

    An early PM loses its margin. A late one loses the margin of every step that it is put off, if the machine lives.
    """
    ages = np.minimum(np.arange(limit, 2 * len(margins) + 2), len(margins) - 1)
    survival = np.concatenate([[1], np.cumprod(1 - hazards[ages])])
    regret = np.maximum(-margins[ages], 0) * survival[:-1] * discount ** np.arange(len(ages))
    excess = np.concatenate([margins[:limit], [0], np.cumsum(regret)])
    return excess, np.concatenate([np.ones(limit, dtype=bool), survival > 1e-3])
