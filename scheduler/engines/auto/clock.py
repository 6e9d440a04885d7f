"""The time that a search has: on the wall, or as work done, which is the same on every run."""

import time

from scheduler.engines.limits import Limits
from scheduler.engines.worker_link import Link


class Clock:
    """Seconds or units of work. A step reports its work, as the seconds that it would take, whichever is counted."""

    def __init__(self, limits: Limits, link: Link) -> None:
        self.limits, self._link, self._work = limits, link, 0.0

    @property
    def now(self) -> float:
        return time.monotonic() if self.limits.work is None else self._work

    @property
    def left(self) -> float:
        """Nothing, once the search is told to stop."""
        end = self.limits.deadline if self.limits.work is None else self.limits.work
        return 0.0 if self._link.stopping else max(end - self.now, 0.0)

    def charge(self, work: float) -> None:
        self._work += work

    def until(self, moment: float) -> float:
        """What is left before a moment."""
        return max(min(moment - self.now, self.left), 0.0)

    def after(self, part: float) -> float:
        """The moment at which a part of what is left has gone."""
        return self.now + part * self.left

    def allowing(self, seconds: float) -> Limits:
        """Limits for a solver that may take some seconds."""
        gap, seed = self.limits.gap, self.limits.seed
        if self.limits.work is None:
            return Limits(deadline=self.now + seconds, gap=gap, seed=seed)
        return Limits(work=seconds, gap=gap, seed=seed)
