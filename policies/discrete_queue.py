"""PM of a machine with a queue, in discrete time (Yao 2003, section 3.4).

Yao's model has geometric PM and repair times and no cost but waiting. Those are the defaults here: one completion
chance each, and no lump costs.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from scipy import sparse

from policies.grid import Grid, check_grid, steps_to
from policies.markov import Floats, Integers
from policies.parameters import About
from policies.periodic import PeriodicModel


@dataclass(frozen=True, kw_only=True)
class DiscreteQueueModel(PeriodicModel):
    """A fixed number of jobs arrives in each period at a machine that ages with time.

    Finds, for each queue length, the age in periods at which to start a PM, so that the discounted cost is lowest.

    Example: discrete-queue arrivals=1 capacity=3 pm_completion=0.8 repair_completion=0.25 discount=0.9 shape=3 scale=8
    """

    arrivals: Annotated[int, About("Jobs that arrive in a period.", minimum=1, maximum=10_000)]
    capacity: Annotated[int, About("Jobs that a working machine can finish in a period.", minimum=1, maximum=10_000)]
    max_queue: Annotated[int, About("The longest queue to report.", minimum=0, maximum=100_000)] = 20

    @property
    def _levels(self) -> Integers:
        return np.arange(self.max_queue + 1)

    @property
    def _load(self) -> float:
        return self.arrivals / self.capacity

    def _grid(self, lowest: int, highest: int, hazards: Floats) -> Grid:
        check_grid(highest + 1, self._phase_count(hazards), 4)
        levels = np.arange(highest + 1)

        def after(done: int) -> tuple[sparse.csr_array, Floats]:
            queue = levels + self.arrivals - done
            owed = self._periods_owed(queue - highest, highest, self.capacity - self.arrivals)
            return steps_to(len(levels), (queue, 1)), self.holding_cost * (levels + owed)

        moves = [self._work(0, hazards, *after(self.capacity), wears=True), *self._stops(hazards, *after(0))]
        return Grid.of(moves, levels=levels, ages=len(hazards))
