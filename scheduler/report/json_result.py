"""The result as a JSON document."""

import json
import math
from dataclasses import fields, is_dataclass
from datetime import datetime
from typing import Any

from scheduler.model import Evaluation, Placement, Problem, Result
from scheduler.report import FORMAT_VERSION
from scheduler.report.wording import product_version
from scheduler.review import Comparison, Move, Review


def result_json(result: Result, review: Review | None) -> str:
    return json.dumps(result_document(result, review), indent=2, allow_nan=False) + "\n"


def result_document(result: Result, review: Review | None) -> dict[str, Any]:
    """Only dicts, lists, text, finite numbers and None. Every key is there whether or not there is a plan."""
    run = {
        "status": result.status.value,
        "loss": result.loss,
        "bound": result.bound,
        "gap": result.gap,
        "profit": result.profit,
        "seconds": result.seconds,
        "first_plan_seconds": result.first_plan_seconds,
        "interrupted": result.interrupted,
        "proven_impossible": result.proven_impossible,
        "solver": result.solver,
        "solver_version": result.solver_version,
        "seed": result.seed,
        "failures": result.failures,
    }
    return _plain(_versions() | run | _horizon(result.problem) | _plan(result.evaluation, review))


def evaluation_document(evaluation: Evaluation, review: Review | None = None) -> dict[str, Any]:
    """A scored schedule, with the keys of `result_document` that do not come from a solver."""
    score = {"valid": evaluation.valid, "loss": evaluation.loss, "profit": evaluation.profit}
    return _plain(_versions() | score | _horizon(evaluation.problem) | _plan(evaluation, review))


def _versions() -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "version": product_version()}


def _horizon(problem: Problem) -> dict[str, Any]:
    return {name: getattr(problem, name) for name in ("start", "end", "period_hours", "periods", "objective")}


def _plan(evaluation: Evaluation | None, review: Review | None) -> dict[str, Any]:
    baseline = review.baseline if review else None
    return {
        "loss_terms": evaluation.loss_terms if evaluation else None,
        "profit_terms": evaluation.profit_terms if evaluation else None,
        "tasks": [_task(placement, review) for placement in evaluation.placements] if evaluation else [],
        "violations": evaluation.violations if evaluation else [],
        "warnings": evaluation.warnings if evaluation else [],
        "affected": review.affected if review else [],
        "shortages": review.shortages if review else [],
        "advice": review.advice if review else [],
        "opportunities": evaluation.opportunities if evaluation else [],
        "due_dates": _comparison(review.due_dates if review else None),
        "baseline": _comparison(baseline),
        "changes": [_change(move) for move in baseline.moves] if baseline else [],
    }


def _task(placement: Placement, review: Review | None) -> dict[str, Any]:
    task, job = placement.task, placement.job
    return {
        "task": task.name,
        "tool": task.tool,
        "pm": task.pm,
        "start": placement.start,
        "end": placement.end,
        "state": placement.state,
        "chambers": placement.chambers,
        "earliest": task.earliest,
        "due": task.due,
        "latest": task.latest,
        "planned": task.planned,
        "days_late": placement.days_late,
        "timing_cost": placement.timing_cost,
        "consolidated_with": placement.consolidated_with,
        "resources": dict(job.resources) if job else {},
        "work": [{"start": start, "end": end} for start, end in job.work] if job else [],
        "reason": review.reasons.get(task.name) if review else None,
        "note": task.note,
    }


def _comparison(other: Comparison | None) -> dict[str, Any] | None:
    if other is None:
        return None
    return {
        "label": other.label,
        "valid": other.evaluation.valid,
        "loss": other.evaluation.loss,
        "gain": other.gain,
        "gain_share": other.gain_share,
        "text": other.text,
        "loss_terms": other.evaluation.loss_terms,
        "violations": other.evaluation.violations,
    }


def _change(move: Move) -> dict[str, Any]:
    return _plain(move) | {"hours": move.hours}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, float):
        return float(value) + 0.0 if math.isfinite(value) else None
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if is_dataclass(value):
        return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
    return _plain(value.item()) if hasattr(value, "item") else value
