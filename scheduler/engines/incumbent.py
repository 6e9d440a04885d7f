"""The best plan and the best bound of a run. Whatever an engine claims, the evaluator decides."""

import logging
import time
from collections.abc import Callable, Sequence

from scheduler.compiled.delta import NO_BREACH
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import Score
from scheduler.engines.construction import mend
from scheduler.engines.domain import Domain
from scheduler.model.result import ROUNDING, Progress, relative_gap
from scheduler.runtime.clock import Budget

LEEWAY = 0.5
"""Seconds of scoring that may fall after the deadline."""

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
        return self._bound if self._above(self._bound, self.best) < -1e-9 else self.best.loss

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
        score, best = Score(self.compiled, periods), self.best
        self._scoring_seconds = time.monotonic() - began
        unseen = score.undeclared and score.breach - score.undeclared <= self.domain.least_breach + NO_BREACH
        if unseen and not (best and self.strict and best.loss <= score.loss):  # the engine kept all that it can see
            score = Score(self.compiled, mend(self.domain, self.unit, score.periods, self._budget))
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
        if not self._disproved and (self._bound is None or bound > self._bound):
            self._bound = bound
            self._report()

    def rule_out(self) -> None:
        """Takes an engine's word that every plan breaks more than the strict domain allows."""
        self.impossible = not self._disproved
        self._check_claims()

    def fail(self, summary: str, traceback: str = "") -> None:
        self.failures.append(f"{summary}\n{traceback}".rstrip())
        log.error("%s", self.failures[-1])

    def _above(self, bound: float, best: Score) -> float:
        return (bound - best.loss) / max(abs(best.loss), self.unit)

    def _check_claims(self) -> None:
        if self.best is None or not self.strict:
            return
        too_high = self._bound is not None and self._above(self._bound, self.best) > ROUNDING
        if too_high or self.impossible:
            claim = f"a bound of {self._bound:,.10g}" if too_high else "that there is no such plan"
            self.fail(
                f"A solver claimed {claim}, but there is a plan with a loss of {self.best.loss:,.10g}. That is a "
                "defect: the plan holds, but nothing is proven about it."
            )
            self._bound, self.impossible, self._disproved = None, False, True

    def _report(self) -> None:
        self._check_claims()
        point = Progress(
            seconds=time.monotonic() - self.began,
            loss=self.best.loss if self.best else None,
            bound=self.bound,
            valid=self.best is not None and not self.best.breach,
        )
        self.history.append(point)
        loss, bound = ("none" if value is None else f"{value:,.10g}" for value in (point.loss, point.bound))
        log.debug("Loss %s, bound %s, valid: %s", loss, bound, point.valid)
        if self._progress:
            self._progress(point)
