"""When a run must end."""

import math
import time
from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Limits:
    """A ``deadline`` on `time.monotonic`, or else an amount of ``work`` and no clock at all."""

    deadline: float = math.inf
    work: float | None = None
    gap: float = 0.0
    seed: int = 0

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, part: float, most: float = math.inf) -> "Limits":
        """Limits that allow a part of what is left, and at most so many seconds or units of work."""
        if self.work is not None:
            return replace(self, work=min(self.work * part, most))
        return replace(self, deadline=time.monotonic() + min(self.seconds_left * part, most))
