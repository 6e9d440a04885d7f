"""What an adapter is given, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scheduler.engines.mip.program import Program
from scheduler.runtime.channel import Channel
from scheduler.runtime.clock import Budget

NODES_PER_WORK = 100
MARGIN = 0.02
"""The part of its time that a solver leaves unused, to hand in its answer before it is killed."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Outcome:
    """The best column values, a proven bound, and whether the search was ``complete`` or the program ``impossible``."""

    values: np.ndarray | None = None
    bound: float | None = None
    complete: bool = False
    impossible: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class Call:
    """A program to solve. ``start`` sets some columns; an adapter that can report as it goes calls the two hooks."""

    solver: str
    program: Program
    budget: Budget
    channel: Channel
    start: dict[int, float] | None = None
    scratch: str = ""
    on_values: Callable[[np.ndarray], None] = lambda values: None
    on_bound: Callable[[float], None] = lambda bound: None

    @property
    def seconds(self) -> float | None:
        """The time that the solver may take from now, if there is a clock."""
        left = self.budget.seconds_left
        return max(left * (1 - MARGIN), 0.01) if math.isfinite(left) else None

    @property
    def nodes(self) -> int | None:
        """The branch-and-bound nodes that the work limit allows, if there is one."""
        return None if self.budget.work is None else min(math.ceil(self.budget.work * NODES_PER_WORK), 2**31 - 1)

    def without_solver(self) -> Outcome | None:
        """The outcome if an empty row or the lack of any column decides it; solvers disagree on such programs."""
        program = self.program
        empty = np.diff(program.pointers) == 0
        if (program.row_lower[empty] > 1e-7).any() or (program.row_upper[empty] < -1e-7).any():
            return Outcome(impossible=True, complete=True)
        return None if len(program.cost) else Outcome(values=np.zeros(0), bound=program.offset, complete=True)
