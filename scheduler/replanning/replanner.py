"""Plans again from an earlier plan."""

import dataclasses
from dataclasses import dataclass
from typing import Any

from scheduler.engines import plan
from scheduler.model import Result
from scheduler.replanning.changes import kept_schedule, with_earlier_plan
from scheduler.replanning.handover import Handover
from scheduler.review import Comparison


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Replanned(Result):
    """A result that knows how it differs from the earlier plan."""

    baseline: Comparison | None


def plan_from(handover: Handover, **options: Any) -> Replanned:
    """The search starts from the earlier plan, so the new one is never worse."""
    kept = kept_schedule(handover.problem)
    result = plan(handover.problem, start=kept, **options)
    best = result.evaluation
    baseline = with_earlier_plan(best, kept, handover.rows, handover.vanished) if best else None
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return Replanned(**fields, baseline=baseline)
