"""The machine of the discrete-time models: it ages, fails, and spends a random number of periods in PM or repair."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Self

import numpy as np
from scipy import sparse

from policies.control_limit import Clock, ControlLimitModel
from policies.errors import PolicyError
from policies.grid import PM, Move, steps_to
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.truncation import time_held
from policies.wear import Wear

_COMPLETION = "The chance that {} ends in its 1st, 2nd... period, if it has lasted so long. The last holds on."


@dataclass(frozen=True, kw_only=True)
class PeriodicModel(ControlLimitModel):
    """Phases run through the ages, then the periods of a PM, then those of a repair."""

    pm_completion: Annotated[tuple[float, ...], About(_COMPLETION.format("a PM"), minimum=0, maximum=1)]
    repair_completion: Annotated[tuple[float, ...], About(_COMPLETION.format("a repair"), minimum=0, maximum=1)]
    pm_cost: Annotated[float, About("Cost of one PM.", minimum=0)] = 0.0
    failure_cost: Annotated[float, About("Cost of one repair.", minimum=0)] = 0.0
    holding_cost: Annotated[float, About("Cost per unit held and period.", minimum=0)] = 1.0
    discount: Annotated[float, About("Discount factor per period.", above=0, maximum=0.99999999)]
    period: Annotated[float, About("The length of a period.", unit="time", above=0)] = 1.0

    def wear(self) -> Wear:
        return replace(super().wear(), repair_cv=math.sqrt(1 - self.repair_completion[-1]))

    def _check(self) -> None:
        super()._check()
        for name in ("pm_completion", "repair_completion"):
            if getattr(self, name)[-1] == 0:
                raise PolicyError(f"the last of {name} must be above 0, or the work never ends", parameter=name)

    @property
    def _clock(self) -> Clock:
        return Clock("periods", self.period, -math.log(self.discount) / self.period)

    @property
    def stop_times(self) -> tuple[float, float]:
        return self.period * _mean_periods(self.pm_completion), self.period * _mean_periods(self.repair_completion)

    def _discounted_at(self, rate: float) -> Self:
        return replace(self, discount=min(math.exp(-rate * self.period), 0.99999999))

    @property
    def _wear_step(self) -> float:
        return self.period

    def _phase_count(self, hazards: Floats) -> int:
        return len(hazards) + len(self.pm_completion) + len(self.repair_completion)

    def _periods_owed(self, excess: Integers, depth: int, spare: float) -> Floats:
        """The discounted periods of waiting that are owed for units beyond the grid's end, `depth` levels out."""
        rate = -math.log(self.discount)
        return np.maximum(excess, 0) * time_held(depth, spare, rate) * rate * self.discount / (1 - self.discount)

    def _work(self, action: int, hazards: Floats, level_steps: sparse.csr_array, costs: Floats, wears: bool) -> Move:
        """A period in which the machine is up. A failure is paid for one period later."""
        ages, risks = np.arange(len(hazards)), hazards * wears
        older, failed = np.minimum(ages + wears, ages[-1]), len(hazards) + len(self.pm_completion)
        return Move(
            action=action,
            phases=ages,
            phase_steps=steps_to(self._phase_count(hazards), (older, 1 - risks), (failed, risks)),
            level_steps=level_steps,
            costs=costs[:, None] + self.discount * self.failure_cost * risks,
            discount=self.discount,
        )

    def _stops(self, hazards: Floats, level_steps: sparse.csr_array, costs: Floats) -> list[Move]:
        """Starting a PM, which takes up the present period, and the later periods of a PM or a repair."""
        ages, size = len(hazards), self._phase_count(hazards)
        stages, ends = np.arange(ages, size), np.array(self.pm_completion + self.repair_completion)
        last = np.where(stages < ages + len(self.pm_completion), ages + len(self.pm_completion), size) - 1
        progress = steps_to(size, (0, ends), (np.minimum(stages + 1, last), 1 - ends))
        starts = (PM, np.arange(ages), progress[np.zeros(ages, dtype=int)], self.pm_cost)
        return [
            Move(
                action=action,
                phases=phases,
                phase_steps=phase_steps,
                level_steps=level_steps,
                costs=lump + costs[:, None],
                discount=self.discount,
            )
            for action, phases, phase_steps, lump in (starts, (0, stages, progress, 0))
        ]


def _mean_periods(completion: tuple[float, ...]) -> float:
    reached = np.cumprod([1, *(1 - chance for chance in completion[:-1])])
    return float(reached[:-1].sum() + reached[-1] / completion[-1])
