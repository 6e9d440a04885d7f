"""How a model takes a machine to wear, as plain data that a simulation can follow."""

from dataclasses import dataclass
from random import Random
from typing import NamedTuple, Protocol

import numpy as np

from policies.markov import Floats


class Hazard(NamedTuple):
    """A lifetime as its cumulative hazard at some rising ages from 0. It is straight between them, and goes on so."""

    ages: Floats
    totals: Floats

    def life(self, age: float, luck: float) -> float:
        """The age at failure of what has lived to `age`, if `luck` is exponential with a mean of 1."""
        slope = (self.totals[-1] - self.totals[-2]) / (self.ages[-1] - self.ages[-2])
        total = np.interp(age, self.ages, self.totals) + slope * max(age - self.ages[-1], 0) + luck
        if total <= self.totals[-1]:
            return max(float(np.interp(total, self.totals, self.ages)), age)
        return float(self.ages[-1] + (total - self.totals[-1]) / slope) if slope else np.inf


MEMORYLESS = Hazard(np.array([0.0, 1.0]), np.array([0.0, 1.0]))


class Tick(NamedTuple):
    """The new stock, the time by which the machine has aged, and the cost of stock and of unmet demand."""

    stock: int
    worked: float
    cost: float


class Inventory(Protocol):
    """The stock and the demand of a machine that makes to stock, by the model's own rule of production."""

    def wait(self, random: Random) -> float:
        """The time to the next tick."""

    def tick(self, random: Random, stock: int, age: float, condition: int, up: bool) -> Tick:
        """What has happened since the last. Conditions count from 0."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Wear:
    """A machine goes through its conditions in turn, and fails as it leaves the last. A PM or a repair renews it.

    Attributes
    ----------
    hazard, paces
        It stays in a condition for one such lifetime, over that condition's pace. At a pace of 0 it stays for good.
    pm_times, pm_costs, speeds, running_costs
        By condition, or one for all. Costs of PMs and failures include their downtime.
    repair_time
        The mean. With none, each change of condition is a failure, which stops nothing and waits for the next PM.
    decay_rate
        If it is given, the running cost is that of an old machine, and is reached at this rate.
    load
        If only work wears the machine, the share of the time that the model has it working.
    """

    hazard: Hazard = MEMORYLESS
    paces: tuple[float, ...] = (1.0,)
    pm_times: tuple[float, ...]
    pm_costs: tuple[float, ...]
    speeds: tuple[float, ...] = (1.0,)
    running_costs: tuple[float, ...] = (0.0,)
    failure_cost: float = 0.0
    repair_time: float | None = None
    repair_cv: float = 1.0
    decay_rate: float | None = None
    load: float | None = None
    inventory: Inventory | None = None

    def running_cost(self, condition: int, since: float, until: float) -> float:
        """Between two ages."""
        rate, time = self.decay_rate, until - since
        if rate:
            time -= (np.exp(-rate * since) - np.exp(-rate * until)) / rate
        return float(of_condition(self.running_costs, condition) * time)


def of_condition(values: tuple[float, ...], condition: int) -> float:
    return values[min(condition, len(values) - 1)]
