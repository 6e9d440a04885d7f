"""Plans again from an earlier plan, and says how the new one differs from it."""

import dataclasses
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np

from scheduler.compiled.delta import DeltaEvaluator
from scheduler.constraints import compile_problem
from scheduler.engines import plan
from scheduler.engines.run import TIME_LIMIT, stops_early
from scheduler.evaluator import evaluate, schedule_from
from scheduler.model import Evaluation, InputWarning, Problem, Result, Schedule, Task
from scheduler.model.items import BEGUN
from scheduler.model.words import listed
from scheduler.replanning.handover import Handover
from scheduler.review import Comparison, Move
from scheduler.review.comparisons import compare_with


def kept_schedule(problem: Problem) -> Schedule:
    """The ``planned`` starts, with each task that has none put where it does least harm."""
    compiled = compile_problem(problem)
    plan = DeltaEvaluator(compiled, [s.deferred if s.planned is None else s.planned for s in compiled.windows])
    for task, window in enumerate(compiled.windows):
        if window.planned is None and window.reach()[1] < window.deferred:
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
        if task.status in BEGUN:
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
    if handover.thawed:
        result = _frozen_if_possible(handover.problem, handover.thawed, kept, **options)
    else:
        result = plan(handover.problem, start=kept, **options)
    if result.problem is not handover.problem:
        kept = kept_schedule(result.problem)
    best = result.evaluation
    baseline = with_earlier_plan(best, kept, handover.rows, handover.vanished) if best else None
    fields = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    return Replanned(**fields, baseline=baseline)


def _frozen_if_possible(
    frozen: Problem,
    thawed: Problem,
    kept: Schedule,
    /,
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    **options: Any,
) -> Result:
    """Two searches, with half the limit each. The second, with nothing frozen, counts only if it breaks less."""
    if options.get("stop_early") is None:
        options["stop_early"] = stops_early(time_limit, options.get("gap"), options.get("solver", "auto"))
    limits = {"time_limit": TIME_LIMIT if time_limit is None else time_limit, "work_limit": work_limit}
    options |= {name: limit / 2 if isinstance(limit, Real) and limit > 0 else limit for name, limit in limits.items()}
    first = plan(frozen, start=kept, **options)
    if first.interrupted or not _breach(first):
        return first
    second = plan(thawed, start=first.schedule or kept_schedule(thawed), **options)
    times = {name: getattr(first, name) + getattr(second, name) for name in ("seconds", "compile_seconds")}
    if second.evaluation is None or _breach(second) > _breach(first) - 1e-7:
        ended_by = second.ended_by if second.interrupted else first.ended_by
        return dataclasses.replace(first, **times, interrupted=second.interrupted, ended_by=ended_by)
    moved = {task for violation in evaluate(frozen, second.evaluation.schedule).violations for task in violation.tasks}
    moved &= {task.name for task, free in zip(frozen.tasks, thawed.tasks, strict=True) if task != free}
    doubt = "The frozen time was opened, since no plan was found that keeps both it and the rules."
    doubt += f" This moves {listed(sorted(moved))}." if moved else ""
    warnings.warn(doubt, InputWarning, stacklevel=4)
    problem = thawed.replace(warnings=[*thawed.warnings, doubt])
    evaluation = dataclasses.replace(second.evaluation, problem=problem)
    return dataclasses.replace(second, problem=problem, evaluation=evaluation, **times)


def _breach(result: Result) -> float:
    return result.evaluation.breach if result.evaluation else math.inf
