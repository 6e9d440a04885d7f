"""The one interface between a policy model and a scheduler: a tool's state goes in, a PM window comes out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from policies.errors import PolicyError

DEFAULT_TOLERANCE = 0.05


@dataclass(frozen=True, kw_only=True)
class ToolState:
    """What is known about a tool today. Each model reads what it needs.

    Attributes
    ----------
    age
        Time since the last PM, in the model's unit of time (hours, if its values were given with units).
    wip
        Jobs waiting at the tool; for `production` and `stock`, the stock that it has made.
    condition
        The observed condition, 1 being as new; None if it is not observed.
    machines_down
        For `group`, machines that have failed; for `fleet`, other machines in PM. None if not observed.
    """

    age: float = 0.0
    wip: float = 0.0
    condition: int | None = None
    machines_down: int | None = None

    def __post_init__(self) -> None:
        for name, lowest in (("age", 0), ("wip", -math.inf), ("condition", 1), ("machines_down", 0)):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and value >= lowest):
                raise PolicyError(f"{name} cannot be {value}", parameter=name)


class Lull(NamedTuple):
    """From the age `start` on, a PM is best as soon as at most `wip` waits. At `until` it is best regardless."""

    start: float
    until: float
    wip: float


@dataclass(frozen=True, kw_only=True)
class Window:
    """When a PM should start, as ages: times since the last PM. They are finite, and may lie in the past.

    Attributes
    ----------
    timing_cost
        Points (age, money) of a piecewise-linear curve: what starting at that age costs more than starting at
        `due`, or today if that is later, given that the tool has lasted until today.
    lull
        The control limit on the queue, if the policy is one, as an order for the floor.
    reason
        How the window was found, in a planner's words.
    """

    earliest: float
    due: float
    latest: float
    timing_cost: tuple[tuple[float, float], ...] = ()
    lull: Lull | None = None
    reason: str

    def __post_init__(self) -> None:
        if not 0 <= self.earliest <= self.due <= self.latest < math.inf:
            raise ValueError(f"not a window: {self.earliest}, {self.due}, {self.latest}")
