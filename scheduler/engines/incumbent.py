"""The best plan and the best bound of a run. Whatever an engine claims, the evaluator decides."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from scheduler.compiled.delta import NO_BREACH
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import Score
from scheduler.engines.construction import mend
from scheduler.engines.domain import Domain
from scheduler.model.result import ROUNDING, Progress, relative_gap
from scheduler.runtime.clock import Budget

BREACH_ROUNDING = 1e-5

LEEWAY = 0.5
"""Seconds of scoring that may fall after the deadline."""

GOOD_GAP, NO_GAIN, LEAST_SECONDS = 0.01, 5e-4, 3.0
"""A search has stalled if its plan is proven to be good, and the second half of its time has neither gained more than
this share of the loss nor halved the gap."""

log = logging.getLogger(__name__)


class Incumbent:
    """Keeps what is offered if it is better. With ``relax`` off, a plan that breaks a rule is never kept.

    ``failures`` lists the engines that crashed, or claimed what a plan disproves. A false claim voids all proofs.
    """

    def __init__(
        self,
        compiled: CompiledProblem,
        domain: Domain,
        unit: float,
        *,
        relax: bool,
        budget: Budget,
        began: float,
        progress: Callable[[Progress], None] | None,
    ) -> None:
        self.compiled, self.domain, self.unit, self.relax = compiled, domain, unit, relax
        self.began, self._budget, self._progress = began, budget, progress
        self.best: Score | None = None
        self.first_plan_seconds: float | None = None
        self.history: list[Progress] = []
        self.failures: list[str] = []
        self.warnings: list[str] = []
        self.impossible = self._disproved = False
        self._bounds: dict[float, float] = {}
        self._breach_bound, self._searchable = 0.0, True
        self._scoring_seconds = 0.0

    @property
    def strict(self) -> bool:
        """Whether the best plan breaks no more than every plan must."""
        return self.best is not None and self.domain.holds(self.best)

    @property
    def bound(self) -> float | None:
        """That on the loss of plans that break no more than the best."""
        if (bound := self._claimed) is None or self.best is None:
            return None if self.impossible else bound
        return bound if self._above(bound, self.best) < -1e-9 else self.best.loss

    @property
    def breach_bound(self) -> float | None:
        """No plan breaks less. Nothing is known beside a given plan with a start that no search would try."""
        bound = max(self._breach_bound, self.domain.least_breach)
        if self.best and bound >= self.best.breach - BREACH_ROUNDING * max(bound, 1.0):
            return self.best.breach if self._searchable else None
        return bound if self._searchable else None

    def closed(self, gap: float) -> bool:
        """Whether the best plan is proven to be within a gap of the optimum, in its breach and in its loss."""
        if self.best is None:
            return False
        gaps = relative_gap(self.best.breach, self.breach_bound), relative_gap(self.best.loss, self.bound)
        return all(proven is not None and proven <= gap for proven in gaps)

    def stalled(self) -> bool:
        """Whether waiting is unlikely to gain anything."""
        if (seconds := time.monotonic() - self.began) < LEAST_SECONDS or not self.closed(GOOD_GAP):
            return False
        now, then = self.history[-1], next((own for own in self.history[::-1] if own.seconds <= seconds / 2), None)
        if then is None or then.loss is None or now.loss is None or then.gap is None or now.gap is None:
            return False
        return abs(then.loss - now.loss) <= NO_GAIN * abs(now.loss) and now.gap > then.gap / 2

    def seconds_for(self, scorings: int) -> float:
        """The time to keep free before the deadline for so many scorings. Only a very large plan needs any."""
        return max(scorings * self._scoring_seconds - LEEWAY, 0.0)

    def offer(self, periods: Sequence[int]) -> bool:
        """Scores a plan, and says whether it is the new best. Of two equal plans the first one stays."""
        began = time.monotonic()
        score, best = Score(self.compiled, periods), self.best
        self._scoring_seconds = time.monotonic() - began
        unseen = score.undeclared and score.breach - score.undeclared <= self.domain.least_breach + NO_BREACH
        if unseen and not (best and self.strict and best.loss <= score.loss):  # the engine kept all that it can see
            score = Score(self.compiled, mend(self.domain, self.unit, score.periods, self._budget))
        if score.breach and not self.relax:
            return False
        if best and score.rank >= (best.rank[0], best.loss - 1e-9 * max(abs(best.loss), self.unit)):
            return False
        self.best, reaches = score, (window.reach()[0] for window in self.compiled.windows)
        self._searchable = self.strict or all(
            period == first or (period > first and not window.pinned)
            for period, first, window in zip(score.periods, reaches, self.compiled.windows, strict=True)
        )
        if self.first_plan_seconds is None and self.strict:
            self.first_plan_seconds = time.monotonic() - self.began
        self._report()
        return True

    def raise_bound(self, bound: float, breach: float | None = None) -> None:
        """Takes a bound on the loss of plans that break no more than some ``breach``, or else than every plan must."""
        breach = self.domain.least_breach if breach is None else breach
        if not self._disproved and bound > self._bounds.get(breach, -math.inf):
            self._bounds[breach] = bound
            self._report()

    def raise_breach_bound(self, breach: float) -> None:
        if not self._disproved and breach > self._breach_bound:
            self._breach_bound = breach
            self.impossible |= breach > self.domain.least_breach + BREACH_ROUNDING * max(breach, 1.0)
            self._check_claims()

    def report_compiling(self) -> None:
        log.info("Compiling the kernels, outside the time limit")
        if self._progress:
            self._progress(replace(self._point(), compiling=True))

    def resume(self, seconds: float) -> None:
        """Leaves a pause of some seconds out of the run's time."""
        self.began, self._budget = self.began + seconds, self._budget.moved(seconds)

    def rule_out(self) -> None:
        """Takes an engine's word that every plan breaks more than the strict domain allows."""
        self.impossible = not self._disproved
        self._check_claims()

    def fail(self, summary: str, traceback: str = "") -> None:
        self.failures.append(f"{summary}\n{traceback}".rstrip())
        log.error("%s", self.failures[-1])

    def _above(self, bound: float, best: Score) -> float:
        return (bound - best.loss) / max(abs(best.loss), self.unit)

    @property
    def _claimed(self) -> float | None:
        """The best of the bounds that speak of the best plan."""
        breach = self.best.breach if self.best else self.domain.least_breach
        bounds = (bound for most, bound in self._bounds.items() if breach <= most + NO_BREACH and self._searchable)
        return max(bounds, default=None)

    def _check_claims(self) -> None:
        if (best := self.best) is None or not self._searchable:
            return
        if (bound := self._claimed) is not None and self._above(bound, best) > ROUNDING:
            claim = f"a bound of {bound:,.10g}"
        elif (self.impossible and self.strict) or self._breach_bound > best.breach + BREACH_ROUNDING * (
            1 + best.breach
        ):
            claim = "that there is no such plan"
        else:
            return
        self.fail(
            f"A solver claimed {claim}, but there is a plan with a loss of {best.loss:,.10g}. That is a "
            "defect: the plan holds, but nothing is proven about it."
        )
        self._bounds, self._breach_bound, self.impossible, self._disproved = {}, 0.0, False, True

    def _point(self) -> Progress:
        return Progress(
            seconds=time.monotonic() - self.began,
            loss=self.best.loss if self.best else None,
            bound=self.bound,
            valid=self.best is not None and not self.best.breach,
        )

    def _report(self) -> None:
        self._check_claims()
        point = self._point()
        self.history.append(point)
        loss, bound = ("none" if value is None else f"{value:,.10g}" for value in (point.loss, point.bound))
        log.debug("Loss %s, bound %s, valid: %s", loss, bound, point.valid)
        if self._progress:
            self._progress(point)
