"""One machine that wears as it makes parts, and its best control limit (Gu, sections 4.2 and 4.3.1)."""

from dataclasses import dataclass, replace
from typing import Self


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
