"""An unbounded queue or stock is cut off at a limit, and the cut is checked by moving it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from policies.errors import PolicyError
from policies.mdp import Solution

T = TypeVar("T")

MAX_STATES = 600_000
_MAX_TRANSITIONS = 30_000_000
_TOLERANCE = 1e-6
_TOLERANCE_AT_FULL_SIZE = 1e-3


class TooLargeError(PolicyError):
    """The model would take minutes or gigabytes."""


@dataclass(frozen=True, kw_only=True)
class SolverReport:
    """How far an answer can be trusted.

    `error_bound` is the most by which a cost can miss the optimum of the truncated model. `truncation_change` is the
    share by which the reported costs moved when the room beyond the reported levels was last widened by half.
    """

    converged: bool
    iterations: int
    error_bound: float
    states: int
    truncation_change: float

    @classmethod
    def of(cls, solution: Solution, truncation_change: float) -> "SolverReport":
        return cls(
            converged=solution.converged,
            iterations=solution.iterations,
            error_bound=solution.error_bound,
            states=len(solution.values),
            truncation_change=truncation_change,
        )


def widen_until_stable(
    solve: Callable[[int], T], figures: Callable[[T], ArrayLike], room: int, tolerance: float = _TOLERANCE
) -> tuple[T, float]:
    """Widen `room` by half until the figures stop moving. Returns the last answer and their last change, as a share.

    `solve` must end the search by raising, as `check_size` does, once the model grows too large. The last answer
    then stands if it had all but settled.
    """
    answer, change = solve(room), np.inf
    before = np.asarray(figures(answer))
    while True:
        room += room // 2
        try:
            answer = solve(room)
        except TooLargeError:
            if change <= _TOLERANCE_AT_FULL_SIZE:
                return answer, change
            raise
        after = np.asarray(figures(answer))
        change = float(np.abs(after - before).max() / (np.abs(after).max() or 1))
        if change <= tolerance:
            return answer, change
        before = after


def time_held(depth: float, spare: float, discount_rate: float) -> float:
    """The discounted time for which one more job is held, at a depth that is worked off at the rate `spare`.

    A job that falls off the grid is charged for this long. Were it free, the best policy near the cut would be to
    shed work, and the cut would have to lie much further out.
    """
    return float(-np.expm1(-discount_rate * depth / spare) if spare > 0 else 1) / discount_rate


def check_size(states: int, advice: str, transitions: int = 0) -> None:
    """Refuse a model that would take minutes or gigabytes, before it is built."""
    if states > MAX_STATES or transitions > _MAX_TRANSITIONS:
        size = f"{states:,} states" + (f" and {transitions:,} transitions" if states <= MAX_STATES else "")
        raise TooLargeError(f"an answer that truncation does not distort needs at least {size}, too many; {advice}")
