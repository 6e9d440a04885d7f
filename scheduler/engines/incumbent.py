"""The best plan and the best bound of a run. Whatever an engine claims, the evaluator decides."""

import time
from collections.abc import Callable, Sequence

from scheduler.engines.domain import Domain
from scheduler.model.plant import Plant
from scheduler.model.result import Progress, relative_gap
from scheduler.model.score import Score

ROUNDING = 1e-6
"""A bound this little above the loss, relatively, is a solver's tolerance. One further above is wrong."""

LEEWAY = 0.5
"""Seconds of scoring that may fall after the deadline."""


class Incumbent:
    """Keeps what is offered if it is better. With ``relax`` off, a plan that breaks a rule is never kept."""

    def __init__(
        self,
        plant: Plant,
        domain: Domain,
        unit: float,
        *,
        relax: bool,
        began: float,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.plant, self.domain, self.unit, self.relax = plant, domain, unit, relax
        self.began, self._progress = began, progress
        self.best: Score | None = None
        self.first_plan_seconds: float | None = None
        self.history: list[Progress] = []
        self.impossible = False
        self._bound: float | None = None
        self._scoring_seconds = 0.0

    @property
    def strict(self) -> bool:
        """Whether the best plan breaks no more than every plan must."""
        return self.best is not None and self.domain.holds(self.best)

    @property
    def bound(self) -> float | None:
        """The bound, which speaks only of plans in the strict domain."""
        if self._bound is None or self.impossible or (self.best and not self.strict):
            return None
        if self.best is None:
            return self._bound
        above = (self._bound - self.best.loss) / max(abs(self.best.loss), self.unit)
        return self._bound if above < -1e-9 else self.best.loss if above <= ROUNDING else None

    def closed(self, gap: float) -> bool:
        """Whether the best plan is proven to be within a gap of the optimum."""
        proven = relative_gap(self.best.loss, self.bound) if self.best else None
        return proven is not None and proven <= gap

    def seconds_for(self, scorings: int) -> float:
        """The time to keep free before the deadline for so many scorings. Only a very large plan needs any."""
        return max(scorings * self._scoring_seconds - LEEWAY, 0.0)

    def offer(self, periods: Sequence[int]) -> bool:
        """Scores a plan, and says whether it is the new best. Of two equal plans the first one stays."""
        began = time.monotonic()
        score, best = Score(self.plant, periods), self.best
        self._scoring_seconds = time.monotonic() - began
        if score.breach and not self.relax:
            return False
        if best and score.rank >= (best.rank[0], best.loss - 1e-9 * max(abs(best.loss), self.unit)):
            return False
        self.best = score
        if self.first_plan_seconds is None and self.strict:
            self.first_plan_seconds = time.monotonic() - self.began
        self._report()
        return True

    def raise_bound(self, bound: float) -> None:
        if self._bound is None or bound > self._bound:
            self._bound = bound
            self._report()

    def _report(self) -> None:
        point = Progress(
            seconds=time.monotonic() - self.began,
            loss=self.best.loss if self.best else None,
            bound=self.bound,
            valid=self.best is not None and not self.best.breach,
        )
        self.history.append(point)
        if self._progress:
            self._progress(point)
