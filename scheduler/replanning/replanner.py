"""Plans again from an earlier plan, and says how the new one differs from it."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.constraints import compile_problem
from scheduler.engines import plan
from scheduler.evaluator import schedule_from
from scheduler.model import Evaluation, Problem, Result, Schedule, Task
from scheduler.replanning.handover import Handover
from scheduler.review import Comparison, Move
from scheduler.review.comparisons import compare_with


def kept_schedule(problem: Problem) -> Schedule:
    """The ``planned`` starts, with each task that has none put where it does least harm."""
    compiled = compile_problem(problem)
    plan = DeltaEvaluator(compiled, [s.deferred if s.planned is None else s.planned for s in compiled.windows])
    for task, window in enumerate(compiled.windows):
        if window.planned is None and not window.allows(window.deferred):
            first = window.reach()[0]
            changes = plan.changes(task, range(first, window.deferred + 1))
            plan.move(task, first + int(np.lexsort((changes.loss, changes.breach.round(7)))[0]))
    return schedule_from(problem, plan.periods)


def with_earlier_plan(
    evaluation: Evaluation, kept: Schedule, rows: Mapping[str, Task], vanished: Sequence[Task]
) -> Comparison:
    """The gain is over ``kept``, which has room for the new tasks; the moves are from the earlier plan as it was."""
    comparison = compare_with(evaluation, kept, "The earlier plan", "keeping the earlier plan")
    removed = [
        Move(task=row.name, tool=row.tool, pm=row.pm, change="removed", before=row.planned, after=None)
        for row in vanished
    ]
    return dataclasses.replace(comparison, moves=(*_moves(evaluation, comparison.moves, rows), *removed))


def _moves(evaluation: Evaluation, from_kept: Sequence[Move], rows: Mapping[str, Task]) -> Iterator[Move]:
    moved = {move.task: move for move in from_kept}
    for placement in evaluation.placements:
        task, row, after = placement.task, rows.get(placement.task.name), placement.start
        if task.status in ("done", "in_progress"):
            continue
        move = Move(task=task.name, tool=task.tool, pm=task.pm, change="added", before=None, after=after)
        if row is None:
            yield move
        elif row.planned is None:
            if after is not None:
                yield dataclasses.replace(move, change="brought_in")
        elif task.name in moved:
            yield moved[task.name]
        elif after and task.planned != row.planned and abs(after - row.planned) >= _period(evaluation):
            yield dataclasses.replace(move, change="moved", before=row.planned)


def _period(evaluation: Evaluation) -> timedelta:
    return timedelta(hours=evaluation.problem.period_hours)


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
