"""What Yao's three decision models share: a PM age limit for each level of queue or stock, and its window."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np

from policies.curves import RARE
from policies.errors import PolicyError
from policies.grid import PM, Grid
from policies.level_chain import LevelChain
from policies.lifetime import LifetimeModel
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.plots import policy_map
from policies.truncation import SolverReport, check_size, widen_until_stable
from policies.wear import Hazard, Wear
from policies.window import Lull, ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIRST_ROOM = 24  # levels beyond the reported ones, before any widening
_SLIGHT = 0.01  # the discounting over a machine's life that stands for none
_MOST_LOAD = 0.97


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
    """What ages are counted in, and one step's mean length on the calendar, and the discount rate by the calendar."""

    unit: str
    length: float
    discount_rate: float


@dataclass(frozen=True, kw_only=True)
class ControlLimitModel(LifetimeModel):
    _LEVEL: ClassVar[str] = "queue"

    pm_cost: Annotated[float, About("Cost of one PM.", minimum=0)]
    failure_cost: Annotated[float, About("Cost of one repair.", minimum=0)]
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
    @abstractmethod
    def _load(self) -> float:
        """The share of the machine's time that the work takes."""

    @property
    @abstractmethod
    def stop_times(self) -> tuple[float, float]:
        """The mean lengths of a PM and of a repair."""

    @abstractmethod
    def _discounted_at(self, rate: float) -> Self:
        """The model for windows, at another rate by the calendar."""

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
        grid, _ = self._optimum
        oldest = max(filter(None, grid.pm_limits(self._levels)), default=grid.ages)
        ages = np.arange(int(1.3 * oldest) + 3)
        actions = grid.actions(self._levels)[:, np.minimum(ages, grid.ages - 1)]
        policy_map(axes, actions, self._action_name, self._levels, ages * self._stride)
        axes.set(xlabel=self._LEVEL.capitalize(), ylabel=f"Age in {self._clock.unit}")

    def _action_name(self, action: int) -> str:
        return "PM" if action == PM else "carry on"

    def _figures(self) -> dict[str, Any]:
        grid, change = self._optimum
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
        self, levels: Integers, hazards: Floats, restrict: Callable[[Grid], Grid] | None = None, **tolerance: float
    ) -> tuple[Grid, float]:
        """Solve with room beyond `levels` until their costs are stable. `restrict` turns a grid into another."""
        last: Grid | None = None

        def solve(room: int) -> Grid:
            nonlocal last
            grid = self._grid(levels[0] - room, levels[-1] + room, hazards)
            grid = restrict(grid) if restrict else grid
            last = grid.starting_from(last, levels[0] - room // 3, levels[-1] + room // 3) if last else grid
            return last

        return widen_until_stable(solve, lambda grid: grid.values(levels)[:, : grid.ages], _FIRST_ROOM, **tolerance)

    @cached_property
    def _hazards(self) -> Floats:
        return (
            np.array(self.failure_probabilities) if self.failure_probabilities else self._life.hazards(self._wear_step)
        )

    @cached_property
    def _optimum(self) -> tuple[Grid, float]:
        return self._widened(self._levels, self._hazards)

    def wear(self) -> Wear:
        if self.failure_probabilities:
            totals = np.append(0, -np.log1p(-np.minimum(self._hazards, 1 - 1e-12)).cumsum())
            hazard = Hazard(self._wear_step * np.arange(len(totals), dtype=float), totals)
        else:
            hazard = self._life.hazard
        pm, repair = self.stop_times
        return Wear(
            hazard=hazard, pm_times=(pm,), pm_costs=(self.pm_cost,), failure_cost=self.failure_cost, repair_time=repair
        )

    def _level_of(self, state: ToolState) -> int:
        return max(round(state.wip / self.wip_per_job), 0)

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        model, level = self._long_run, self._level_of(state) if state else 0
        usual = model._chain(0)
        interval, optimum, _ = usual.long_run
        if state is None or not interval.pays:
            window = interval.window(tolerance)
        else:
            today = model._chain(level).outlook(level, state.age, optimum)
            window = interval.window(tolerance, today, now=state.age, state=f"today's {self._LEVEL} of {level}")
        return window and replace(window, lull=model._lull(usual, window))

    def _lull(self, chain: LevelChain, window: Window) -> Lull | None:
        """It holds for the queues whose limits come before the best fixed age, and ends at that of a usual busy one."""
        limits = self._clock.length * np.array(chain.grid.pm_limits(chain.grid.levels), dtype=float)
        limits = np.nan_to_num(limits, nan=np.inf)
        interval, _, levels = chain.long_run
        quiet = int(np.argmin(limits <= interval.fresh.ages[interval.best]))
        if not quiet:
            return None
        busy = np.cumsum(levels[quiet:])
        until = limits[quiet + np.searchsorted(busy, busy[-1] / 2)]
        start, until = np.clip(
            [limits[:quiet].max(), until], [window.earliest, window.due], [window.due, window.latest]
        )
        return Lull(float(start), float(until), (quiet - 1) * self.wip_per_job) if start < until else None

    @cached_property
    def _long_run(self) -> Self:
        """The model with next to no discounting, unless the machine can hardly keep up and so has no long run."""
        alive = np.cumprod(1 - self._hazards)
        life = self._clock.length * (1 + alive.sum() + alive[-1] / max(self._hazards[-1], RARE))
        if self._load + self.stop_times[1] / life > _MOST_LOAD:
            return self
        return self._discounted_at(min(_SLIGHT / life, self._clock.discount_rate))

    @cached_property
    def _chains(self) -> list[tuple[Integers, LevelChain]]:
        return []

    def _chain(self, level: int) -> LevelChain:
        """One that is valid at this level. A level beyond the reported ones gets a wider solution of its own."""
        for levels, chain in self._chains:
            if levels[0] <= level <= levels[-1]:
                return chain
        reach, clock = int(1.25 * level), self._clock
        check_size(abs(reach) * len(self._hazards), "the WIP is too many jobs, so raise wip_per_job")
        levels = np.arange(min(reach, self._levels[0]), max(reach, self._levels[-1]) + 1)
        grid, _ = self._widened(levels, np.pad(self._hazards, (0, 1), mode="edge"), tolerance=1e-4)
        self._chains.append((levels, LevelChain(grid, clock.length, clock.discount_rate, self.stop_times)))
        return self._chains[-1][1]
