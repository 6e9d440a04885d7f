"""Joint PM and production of a make-to-stock machine with backlogs (Yao 2003, sections 4.2 and 4.3)."""

import math
from dataclasses import dataclass, replace
from random import Random
from typing import Annotated, ClassVar, Literal

import numpy as np
from scipy import sparse

from policies.control_limit import Clock, ControlLimitResult
from policies.errors import PolicyError
from policies.grid import PM, Grid, check_grid, steps_to
from policies.level_chain import LevelChain
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.periodic import PeriodicModel
from policies.wear import Tick, Wear
from policies.window import ToolState, Window


@dataclass(frozen=True, kw_only=True)
class ProductionResult(ControlLimitResult):
    """The joint optimum beside PM and production optimised separately.

    A gain is what the separate policy costs more, as a share of the joint optimum: `gain` with no stock and a new
    machine, `largest_gain` over the reported levels and all ages. `actions` holds, by level and age, the amount to
    produce, or -1 for PM.
    """

    separate_cost: float
    separate_limit: int | None
    separate_costs: tuple[float, ...]
    gain: float
    largest_gain: float
    largest_gain_level: int
    largest_gain_age: int
    actions: tuple[tuple[int, ...], ...]


@dataclass(frozen=True, kw_only=True)
class ProductionModel(PeriodicModel):
    """In each period a machine either makes some units for stock or starts a PM. Unmet demand waits as a backlog.

    Finds the joint policy with the lowest discounted cost, and its gain over choosing PM and production separately.
    The machine ages in every period (ageing=time) or only when it produces (ageing=operation).

    Example: production capacity=3 shape=4 scale=25 pm_completion=1/3,1/2,1 repair_completion=1/6,1/5,1/4,1/3,1/2,1
    pm_cost=50 failure_cost=100 backlog_cost=10 discount=0.95
    """

    _LEVEL: ClassVar[str] = "stock"

    backlog_cost: Annotated[float, About("Cost per unit of backlog and period.", minimum=0)]
    ageing: Annotated[Literal["time", "operation"], About("What wears the machine.")] = "time"
    capacity: Annotated[int, About("The most that can be made in a period.", minimum=1, maximum=1000)] = 1
    demand: Annotated[int, About("Units demanded in a period that has demand.", minimum=1, maximum=1000)] = 1
    demand_probability: Annotated[float, About("The chance that a period has demand.", above=0, maximum=1)] = 1.0
    max_backlog: Annotated[int, About("The deepest backlog to report.", minimum=0, maximum=100_000)] = 5
    max_stock: Annotated[int, About("The highest stock to report.", minimum=0, maximum=100_000)] = 10
    given_stock: Annotated[
        int | None, About("With given_limits: produce up to this stock. By default production is optimised.")
    ] = None
    wip_is: Annotated[Literal["stock", "backlog"], About("For windows: what a tool's WIP stands for.")] = "stock"

    def _check(self) -> None:
        super()._check()
        if self.given_stock is not None and not self.given_limits:
            raise PolicyError("given_stock needs given_limits too", parameter="given_stock")
        if self.given_stock is not None and not -self.max_backlog <= self.given_stock <= self.max_stock:
            raise PolicyError("given_stock must lie between -max_backlog and max_stock", parameter="given_stock")

    def solve(self) -> ProductionResult:
        figures, levels, limit = self._figures(), self._levels, self._separate_limit()
        joint = self._optimum[0]
        best, separate = (
            grid.values(levels)[:, : joint.ages]
            for grid in (joint, self._widened(levels, self._hazards, lambda grid: self._separate(grid, limit))[0])
        )
        gains = np.divide(np.maximum(separate - best, 0), best, out=np.zeros_like(best), where=best > 0)
        row, age = np.unravel_index(np.argmax(gains), gains.shape)
        return ProductionResult(
            **figures,
            separate_cost=float(separate[self.max_backlog, 0]),
            separate_limit=limit,
            separate_costs=tuple(separate[:, 0].tolist()),
            gain=float(gains[self.max_backlog, 0]),
            largest_gain=float(gains[row, age]),
            largest_gain_level=int(levels[row]),
            largest_gain_age=int(age),
            actions=tuple(map(tuple, joint.actions(levels).tolist())),
        )

    def wear(self) -> Wear:
        grid = self._long_run._chain(0).grid
        levels = grid.levels[len(grid.levels) // 4 :]  # the lowest may idle because they are cut off
        load = min(self._load, 1.0) if self.ageing == "operation" else None
        return replace(
            super().wear(), load=load, inventory=_Inventory(replace(self), int(levels[0]), grid.work(levels))
        )

    @property
    def _levels(self) -> Integers:
        return np.arange(-self.max_backlog, self.max_stock + 1)

    @property
    def _clock(self) -> Clock:
        if self.ageing == "time":
            return super()._clock
        return super()._clock._replace(unit="periods of production", length=self.period / min(self._load, 1))

    @property
    def _load(self) -> float:
        return self.demand * self.demand_probability / self.capacity

    def _lull(self, chain: LevelChain, window: Window) -> None:
        """Its limit is on the stock, which no trigger sees."""

    def _grid(self, lowest: int, highest: int, hazards: Floats) -> Grid:
        check_grid(highest - lowest + 1, self._phase_count(hazards), 4 * (self.capacity + 2))
        levels = np.arange(lowest, highest + 1)
        costs = np.where(levels < 0, -self.backlog_cost, self.holding_cost) * levels

        def after(made: int) -> tuple[sparse.csr_array, Floats]:
            stock, chance = levels - lowest + made, self.demand_probability
            owed = self._periods_owed(self.demand - stock, -lowest, self.capacity - chance * self.demand)
            steps = steps_to(len(levels), (stock - self.demand, chance), (stock, 1 - chance))
            return steps, costs + self.backlog_cost * chance * owed

        work = [
            self._work(made, hazards, *after(made), wears=self.ageing == "time" or made > 0)
            for made in range(self.capacity + 1)
        ]
        return Grid.of([*work, *self._stops(hazards, *after(0))], levels=levels, ages=len(hazards))

    def _separate_limit(self) -> int | None:
        """The best PM age of a machine that always produces, when stock costs nothing."""
        grid = replace(self, backlog_cost=0)._grid(0, 0, self._hazards)
        allowed = (grid.process.actions == PM) | (grid.process.actions == self.capacity)
        allowed |= grid.process.states >= grid.ages
        busy = replace(grid, process=grid.process.restricted(allowed), discounts=grid.discounts[allowed])
        return busy.pm_limits([0])[0]

    def _separate(self, grid: Grid, limit: int | None) -> Grid:
        """PM at that limit, with the production that is best for a machine that never stops."""
        reliable = self._grid(grid.levels[0], grid.levels[-1], np.zeros(1)).following(math.inf)
        production = reliable.actions(grid.levels)[:, 0]
        production[: np.argmax(production)] = production.max()  # the lowest levels may idle because they are cut off
        return grid.following(math.inf if limit is None else limit, production)

    def _given_production(self, levels: Integers) -> Integers | None:
        return None if self.given_stock is None else np.clip(self.given_stock - levels, 0, self.capacity)

    def _level_of(self, state: ToolState) -> int:
        return round(state.wip / self.wip_per_job) * (1 if self.wip_is == "stock" else -1)

    def _action_name(self, action: int) -> str:
        return "PM" if action == PM else f"make {action}" if action else "idle"


@dataclass(frozen=True, eq=False)
class _Inventory:
    """`amounts` holds what to make, by stock from the `lowest` and by age."""

    model: ProductionModel
    lowest: int
    amounts: Integers

    def wait(self, random: Random) -> float:
        return self.model.period

    def tick(self, random: Random, stock: int, age: float, condition: int, up: bool) -> Tick:
        model, (levels, ages) = self.model, self.amounts.shape
        row, column = min(max(stock - self.lowest, 0), levels - 1), min(round(age / model.period), ages - 1)
        made, sold = self.amounts.item(row, column) * up, model.demand * (random.random() < model.demand_probability)
        cost = stock * (model.holding_cost if stock > 0 else -model.backlog_cost)
        return Tick(stock + made - sold, model.period * (made > 0 or model.ageing == "time"), cost)
