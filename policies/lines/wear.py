"""One machine that wears as it makes parts: its best control limit (Gu, sections 4.2 and 4.3.1), and its PM window."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from policies.errors import PolicyError
from policies.window import ToolState, Window


@dataclass(frozen=True, kw_only=True)
class Machine:
    """A machine with D conditions in which it can work: 1 is new, and in condition D + 1 it has broken down.

    In condition d it misses a slot with probability `failure_probabilities[d - 1]`. Each part made worsens its
    condition with probability `wear_probability`. Maintenance begun in condition d >= 2 takes `durations[d - 2]` slots.
    """

    failure_probabilities: tuple[float, ...]
    wear_probability: float
    durations: tuple[int, ...]

    @property
    def conditions(self) -> int:
        return len(self.failure_probabilities)

    @property
    def states(self) -> int:
        """Its conditions, then the slots of maintenance left, from the most down to 1: eq. (4.1)."""
        return self.conditions + max(self.durations)

    @property
    def limits(self) -> range:
        """The conditions at which maintenance may be due. The last is to run until it breaks down."""
        return range(2, self.conditions + 2)

    def slots_until(self, condition: int) -> float:
        """The expected time to wear from new to a condition, when never starved or blocked."""
        chances = self.failure_probabilities[: condition - 1]
        return sum(1 / ((1 - chance) * self.wear_probability) for chance in chances)

    def rate(self, limit: int) -> float:
        """Parts per slot of the machine by itself, if it is maintained on reaching this condition: eq. (4.2)."""
        return (limit - 1) / self.wear_probability / (self.slots_until(limit) + self.durations[limit - 2])

    @property
    def best_limit(self) -> int:
        """Eq. (4.3)."""
        return max(self.limits, key=self.rate)

    def under_limit(self, limit: int) -> Self:
        """The machine that has no choice but to be maintained at this condition: eq. (4.5)."""
        return replace(
            self,
            failure_probabilities=self.failure_probabilities[: limit - 1],
            durations=(self.durations[limit - 2],) * (limit - 1),
        )


def condition_window(
    machine: Machine, limit: int, state: ToolState, tolerance: float, *, slot_time: float, part_value: float | None
) -> Window | None:
    """The PM is due when the machine is expected to reach the condition `limit`. None if that is its breakdown.

    Each possible limit has a place on the path of wear, the expected time to reach it from new, and a cost, the share
    of slots without a part. The window is the stretch of that path, read linearly between limits, on which the cost
    stays within `tolerance` of its least. Without an observed condition the machine's place is its age.
    """
    broken = machine.conditions + 1
    if state.condition is not None and state.condition > broken:
        message = f"condition must be at most {broken}, which is broken down, not {state.condition}"
        raise PolicyError(message, parameter="condition")
    if limit == broken and state.condition != broken:
        return None
    places = np.array([machine.slots_until(condition) for condition in machine.limits])
    rates = np.array([machine.rate(condition) for condition in machine.limits])
    path = np.union1d(places, np.linspace(places[0], places[-1], 4001))
    cheap = path[np.interp(path, places, 1 - rates) <= (1 - rates.max()) * (1 + tolerance)]
    due = places[limit - 2]
    earliest, latest = min(cheap[0], due), max(cheap[-1], due)

    now = state.age / slot_time if state.condition is None else machine.slots_until(state.condition)
    if state.condition is not None:
        earliest, due, latest = (max(place, now) for place in (earliest, due, latest))

    def age(place: float) -> float:
        return max(0.0, float(state.age + (place - now) * slot_time))

    timing_cost: tuple[tuple[float, float], ...] = ()
    if part_value is not None and earliest < latest:
        # Eq. (4.4): the parts by which one cycle under another limit falls short of the best rate.
        short = (rates.max() - rates) * (places + machine.durations)
        knots = np.union1d([earliest, due, latest], places[(places > earliest) & (places < latest)])
        extra = np.maximum(0, np.interp(knots, places, short) - np.interp(due, places, short))
        timing_cost = tuple((age(knot), float(parts * part_value)) for knot, parts in zip(knots, extra, strict=True))
    return Window(
        earliest=age(earliest), due=age(due), latest=age(latest), timing_cost=timing_cost, reason=_reason(limit, state)
    )


def _reason(limit: int, state: ToolState) -> str:
    if state.condition is None:
        return f"expected to wear to condition {limit}, where PM is best; no condition was read"
    if state.condition >= limit:
        return f"in condition {state.condition}, and PM is best at condition {limit}"
    return f"expected to wear from condition {state.condition} to {limit}, where PM is best"
