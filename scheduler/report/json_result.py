"""The result as a JSON document."""

from collections.abc import Sequence
from typing import Any

from scheduler.model import Evaluation, Placement, Problem, Result, Trigger
from scheduler.model.problem import counters_of
from scheduler.report.labels import FORMAT_VERSION, product_version
from scheduler.report.phases import phases_of
from scheduler.report.plan_tables import remarks_by_task
from scheduler.report.strict_json import json_text
from scheduler.review import Comparison, Review
from scheduler.sheets.formats import seal


def result_json(result: Result, review: Review | None) -> str:
    return json_text(result_document(result, review) | {"seal": seal.BLANK})


def result_document(result: Result, review: Review | None) -> dict[str, Any]:
    """Every key is there whether or not there is a plan."""
    run = {
        "status": result.status.value,
        "loss": result.loss,
        "bound": result.bound,
        "gap": result.gap,
        "breach": result.evaluation.breach if result.evaluation else None,
        "breach_bound": result.breach_bound,
        "profit": result.profit,
        "seconds": result.seconds,
        "compile_seconds": result.compile_seconds,
        "first_plan_seconds": result.first_plan_seconds,
        "ended_by": result.ended_by,
        "interrupted": result.interrupted,
        "by_hand": result.by_hand,
        "proven_impossible": result.proven_impossible,
        "solver": result.solver,
        "solver_version": result.solver_version,
        "seed": result.seed,
        "failures": result.failures,
    }
    return _versions() | run | _horizon(result.problem) | _plan(result.evaluation, review, result.warnings)


def evaluation_document(evaluation: Evaluation, review: Review | None = None) -> dict[str, Any]:
    """A scored schedule, with the keys of `result_document` that do not come from a solver."""
    score = {"valid": evaluation.valid, "loss": evaluation.loss, "profit": evaluation.profit}
    warnings = (*evaluation.problem.current_warnings, *evaluation.warnings)
    return _versions() | score | _horizon(evaluation.problem) | _plan(evaluation, review, warnings)


def _versions() -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "version": product_version()}


def _horizon(problem: Problem) -> dict[str, Any]:
    return {name: getattr(problem, name) for name in ("start", "end", "period_hours", "periods", "objective")}


def _plan(evaluation: Evaluation | None, review: Review | None, warnings: Sequence[str]) -> dict[str, Any]:
    baseline = review.baseline if review else None
    return {
        "loss_terms": evaluation.loss_terms if evaluation else None,
        "profit_terms": evaluation.profit_terms if evaluation else None,
        "tasks": _tasks(evaluation, review) if evaluation else [],
        "violations": evaluation.violations if evaluation else [],
        "warnings": warnings,
        "affected": review.affected if review else [],
        "shortages": review.shortages if review else [],
        "advice": review.advice if review else [],
        "opportunities": evaluation.opportunities if evaluation else [],
        "due_dates": _comparison(review.due_dates if review else None),
        "baseline": _comparison(baseline),
        "changes": [{**vars(move), "hours": move.hours} for move in baseline.moves] if baseline else [],
        "bottlenecks": _bottlenecks(evaluation),
        "counters": counters_of(evaluation.problem) if evaluation else [],
    }


def _tasks(evaluation: Evaluation, review: Review | None) -> list[dict[str, Any]]:
    remarks, queues = remarks_by_task(evaluation), {tool.name: tool.queue_name for tool in evaluation.problem.tools}
    return [
        _task(p, evaluation, review) | {"remarks": remarks[p.task.name], "queue": queues[p.task.tool]}
        for p in evaluation.placements
    ]


def _trigger(trigger: Trigger | None) -> dict[str, Any] | None:
    return {"from" if name == "start" else name: value for name, value in vars(trigger).items()} if trigger else None


def _bottlenecks(evaluation: Evaluation | None) -> list[dict[str, Any]]:
    rows = evaluation.problem.forecast.queues if evaluation and evaluation.problem.forecast else ()
    return [{name: value for name, value in vars(row).items() if name != "surplus"} for row in rows]


def _task(placement: Placement, evaluation: Evaluation, review: Review | None) -> dict[str, Any]:
    task, job = placement.task, placement.job
    people = evaluation.people_of(job) if job else ()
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
        "finish_by": task.finish_by,
        "after": task.after,
        "phases": [phase._asdict() for phase in phases_of(job, evaluation.problem.start)] if job else [],
        "people": [{"person": a.person, "resource": a.resource, "start": a.start, "end": a.end} for a in people],
        "parts": dict(job.parts) if job else {},
        "trigger": _trigger(evaluation.schedule.triggers.get(task.name)),
        "outcome": None,
        "actual_start": task.actual_start,
        "actual_finish": task.actual_finish,
        "hours_left": None,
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
