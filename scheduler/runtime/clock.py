"""The time that a search has: on the wall, or as work done, which is the same on every run."""

import math
import time
from dataclasses import dataclass, replace

from scheduler.runtime.channel import Channel


@dataclass(frozen=True, kw_only=True)
class Budget:
    """When a search must end: at a ``deadline`` on `time.monotonic`, or after some ``work``, or at a proven ``gap``.

    One that is not ``patient`` also ends once its plan is good and has stopped improving.
    """

    deadline: float = math.inf
    work: float | None = None
    gap: float = 0.0
    seed: int = 0
    patient: bool = True

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def moved(self, seconds: float) -> "Budget":
        """With a deadline that is so much later."""
        return replace(self, deadline=self.deadline + seconds)

    def lasting(self, seconds: float) -> "Budget":
        """The budget of a step that may take some seconds from now, or as many units of work."""
        return replace(self, deadline=time.monotonic() + seconds) if self.work is None else replace(self, work=seconds)

    def share(self, part: float) -> "Budget":
        """The budget of a step that may take a part of what is left."""
        return self.lasting(part * (self.seconds_left if self.work is None else self.work))


class Clock:
    """Counts a budget down. A step reports its work, as the seconds that it would take, whichever is counted."""

    def __init__(self, budget: Budget, channel: Channel) -> None:
        self.budget, self._channel, self._work = budget, channel, 0.0

    @property
    def now(self) -> float:
        return time.monotonic() if self.budget.work is None else self._work

    @property
    def left(self) -> float:
        """Nothing, once the search is told to stop."""
        end = self.budget.deadline if self.budget.work is None else self.budget.work
        return 0.0 if self._channel.stopping else max(end - self.now, 0.0)

    def charge(self, work: float) -> None:
        self._work += work

    def until(self, moment: float) -> float:
        """What is left before a moment."""
        return max(min(moment - self.now, self.left), 0.0)

    def after(self, part: float) -> float:
        """The moment at which a part of what is left has gone."""
        return self.now + part * self.left
