"""Group repair of identical machines with exponential lives (Gertsbakh 1984).

The best rule waits for a fixed number of failures. Both criteria are ratios of a cycle's expected money to its expected
length, and are handled as one: a return is a negative cost.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from policies.curves import FixedInterval, Outlook, lowest_point
from policies.errors import PolicyError
from policies.markov import Floats
from policies.model import Model
from policies.parameters import About
from policies.wear import Wear
from policies.window import ToolState, Window

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NEEDS = {"cost": ("setup_cost", "repair_cost", "idle_cost"), "return": ("setup_time", "repair_time")}


@dataclass(frozen=True, kw_only=True)
class GroupResult:
    """The best number of failures to wait for. Rates are costs or returns per unit of time, as the criterion says.

    `repair_pays` is False if leaving every machine down would cost less than any threshold. `interval` is the best
    fixed time between repairs; None if none beats never repairing.
    """

    threshold: int
    cost_rate: float | None
    return_rate: float | None
    time_to_threshold: float
    repair_pays: bool
    interval: float | None
    interval_rate: float
    rates_by_threshold: tuple[float, ...]
    given_threshold_rate: float | None
    given_interval_rate: float | None


@dataclass(frozen=True, kw_only=True)
class GroupModel(Model):
    """Identical machines fail at random, and all that are down are repaired together.

    Finds how many failures to wait for, and the best fixed interval to compare. The cost criterion takes three costs
    and instant repairs. The return criterion takes two repair times, during which no machine earns.

    Example: group machines=10 mean_life=5 setup_cost=10 repair_cost=2 idle_cost=1
    """

    machines: Annotated[int, About("Machines in the group.", minimum=1, maximum=100_000)]
    mean_life: Annotated[float, About("Mean time to failure of one machine.", unit="time", above=0)]
    criterion: Annotated[Literal["cost", "return"], About("Lowest cost, or highest return.")] = "cost"
    setup_cost: Annotated[float | None, About("Cost: fixed cost of a group repair.", minimum=0)] = None
    repair_cost: Annotated[float | None, About("Cost: cost per machine repaired.", minimum=0)] = None
    idle_cost: Annotated[float | None, About("Cost: per failed machine and unit of time.", unit="rate", above=0)] = None
    setup_time: Annotated[float | None, About("Return: fixed time of a group repair.", unit="time", minimum=0)] = None
    repair_time: Annotated[float | None, About("Return: time per machine repaired.", unit="time", minimum=0)] = None
    revenue: Annotated[float, About("Return: per working machine and unit of time.", unit="rate", above=0)] = 1.0
    given_threshold: Annotated[int | None, About("A number of failures to price.", minimum=1)] = None
    given_interval: Annotated[float | None, About("A fixed interval to price.", unit="time", above=0)] = None

    def _check(self) -> None:
        for criterion, names in _NEEDS.items():
            for name in names:
                if criterion == self.criterion and getattr(self, name) is None:
                    raise PolicyError(f"the {criterion} criterion needs a value for {name}", parameter=name)
                if criterion != self.criterion and getattr(self, name) is not None:
                    raise PolicyError(f"{name} is used only with criterion={criterion}", parameter=name)
        if (self.given_threshold or 0) > self.machines:
            raise PolicyError("given_threshold cannot exceed the number of machines", parameter="given_threshold")

    def solve(self) -> GroupResult:
        sign = 1 if self.criterion == "cost" else -1
        best, rates = self._best, sign * self._rates
        interval = self._best_interval
        interval_rate = float(self._interval_rate(interval))
        return GroupResult(
            threshold=best + 1,
            cost_rate=float(rates[best]) if sign > 0 else None,
            return_rate=float(rates[best]) if sign < 0 else None,
            time_to_threshold=float(self._passage[best + 1]),
            repair_pays=self._repair_pays,
            interval=interval if interval_rate < self._never else None,
            interval_rate=sign * min(interval_rate, self._never),
            rates_by_threshold=tuple(rates.tolist()),
            given_threshold_rate=self.given_threshold and float(rates[self.given_threshold - 1]),
            given_interval_rate=self.given_interval and sign * float(self._interval_rate(self.given_interval)),
        )

    def plot(self, axes: "Axes") -> None:
        result = self.solve()
        rates, best = result.rates_by_threshold, result.threshold
        axes.plot(range(1, self.machines + 1), rates, ".-", label="repair at this many failures")
        axes.plot(best, rates[best - 1], "o", label=f"best: {best}")
        axes.axhline(result.interval_rate, color="grey", linestyle="--", label="best fixed interval")
        axes.set(xlabel="Failed machines", ylabel=f"{self.criterion.capitalize()} per unit of time")
        axes.locator_params(axis="x", integer=True)
        axes.legend()

    def wear(self) -> Wear:
        down, returns = np.arange(self.machines + 1), self.criterion == "return"
        times = (self.setup_time or 0.0) + (self.repair_time or 0.0) * down
        costs = times * self.machines * self.revenue if returns else np.array([self.setup_cost])
        return Wear(
            paces=tuple((self.machines - down) / self.mean_life),
            pm_times=tuple(times),
            pm_costs=tuple(costs),
            running_costs=tuple(down * (self.idle_cost or self.revenue)),
            failure_cost=self.repair_cost or 0.0,
        )

    def _window(self, state: ToolState | None, tolerance: float) -> Window | None:
        if not self._repair_pays:
            return None
        state = state or ToolState()
        down = state.machines_down
        if down is None and state.condition is not None:
            down = state.condition - 1
        if down is None:
            return self._interval.window(tolerance, now=state.age)
        if down > self.machines:
            raise PolicyError(f"{down} machines cannot be down in a group of {self.machines}", parameter="machines")
        waits = np.append(0, self._waits)
        best = lowest_point(lambda wait: np.dot([1, -self._interval.rate], self._waiting(down, wait)), waits)
        today = self._outlook(down, np.union1d(waits, best))
        today, seen = today._replace(ages=state.age + today.ages), f"with {down} of {self.machines} machines down"
        return self._interval.window_seen(tolerance, today, state=seen, at_once=down > self._best)

    @cached_property
    def _interval(self) -> FixedInterval:
        return FixedInterval(self._outlook(0, np.union1d(self._waits, self._best_interval)))

    def _outlook(self, down: int, waits: Floats) -> Outlook:
        return Outlook(waits, *self._waiting(down, waits), np.exp(-waits / self.mean_life))

    @cached_property
    def _waits(self) -> Floats:
        return self.mean_life * np.geomspace(1e-9, 1e3, 1500)

    @cached_property
    def _best_interval(self) -> float:
        return lowest_point(self._interval_rate, self._waits)

    @cached_property
    def _passage(self) -> Floats:
        """The mean time to 0, 1, 2... failures."""
        return self.mean_life * np.concatenate([[0], np.cumsum(1 / np.arange(self.machines, 0, -1))])

    @cached_property
    def _threshold_cycles(self) -> tuple[Floats, Floats]:
        return self._cycle(np.arange(1, self.machines + 1), self._passage[1:])

    @cached_property
    def _rates(self) -> Floats:
        return np.divide(*self._threshold_cycles)

    @property
    def _best(self) -> int:
        return int(np.argmax(self._rates <= self._rates.min() + 1e-12 * abs(self._rates.min())))

    @property
    def _never(self) -> float:
        return self.machines * (self.idle_cost or 0)

    @property
    def _repair_pays(self) -> bool:
        return bool(self._rates.min() < self._never)

    def _interval_rate(self, interval: Any) -> Floats:
        return np.divide(*self._waiting(0, interval))

    def _waiting(self, down: int, wait: Any) -> tuple[Floats, Floats]:
        """The cost and the length of the rest of a cycle, if some machines are down and the repair waits so long."""
        return self._cycle((down - self.machines) * np.expm1(-wait / self.mean_life), wait, down)

    def _cycle(self, failures: Any, wait: Any, down: int = 0) -> tuple[Floats, Floats]:
        """A cycle's cost and length, from its mean failures and wait. Machines work one mean life per failure."""
        worked, repairs = failures * self.mean_life, failures + down
        first, each, *idle = (getattr(self, name) for name in _NEEDS[self.criterion])
        if self.criterion == "return":
            return -self.revenue * worked, wait + first + each * repairs
        return first + each * repairs + idle[0] * np.maximum(self.machines * wait - worked, 0), wait
