"""Explains a plan: what it gains, why each task is where it is, and what would mend the rules it breaks."""

from scheduler.model import Advice, Evaluation
from scheduler.review.advice import find_advice, strays_of
from scheduler.review.comparisons import with_due_dates, with_own_plan
from scheduler.review.findings import Comparison, Move, Reason, Review, Shortage, StartPrice
from scheduler.review.reasons import find_reasons
from scheduler.review.repair import back_in_windows
from scheduler.review.shortages import find_shortages

__all__ = ["Advice", "Comparison", "Move", "Reason", "Review", "Shortage", "StartPrice", "review"]


def review(evaluation: Evaluation, baseline: Comparison | None = None) -> Review:
    """Explains a scored plan. Without a ``baseline``, it is compared with the planner's own, if there is one."""
    repaired = evaluation if evaluation.valid else back_in_windows(evaluation)
    return Review(
        evaluation=evaluation,
        due_dates=with_due_dates(evaluation),
        baseline=baseline or with_own_plan(evaluation),
        reasons=find_reasons(evaluation),
        affected=tuple(dict.fromkeys(name for violation in evaluation.violations for name in violation.tasks)),
        shortages=find_shortages(repaired, {placement.task.name for placement in strays_of(evaluation)}),
        advice=() if evaluation.valid else find_advice(evaluation, repaired),
    )
