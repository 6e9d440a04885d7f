"""Other plans, set beside the one under review."""

from collections.abc import Iterator

from scheduler.constraints import constraint_of
from scheduler.evaluator import due_date_schedule, evaluate, planned_schedule
from scheduler.model import Evaluation, Schedule
from scheduler.model.words import counted, listed, money, sentence
from scheduler.review.findings import Change, Comparison, Move


def with_due_dates(evaluation: Evaluation) -> Comparison | None:
    """Against starting every PM on its due date, or as near to it as its window allows."""
    if not any(task.status == "open" for task in evaluation.problem.tasks):
        return None
    subject = "starting every PM on its due date"
    return compare_with(evaluation, due_date_schedule(evaluation.problem), "Every PM on its due date", subject)


def with_own_plan(evaluation: Evaluation) -> Comparison | None:
    """Against the ``planned`` column."""
    schedule = planned_schedule(evaluation.problem)
    return None if schedule is None else compare_with(evaluation, schedule, "Your own plan", "your own plan")


def compare_with(evaluation: Evaluation, schedule: Schedule, label: str, subject: str) -> Comparison:
    """``subject`` names the other plan inside a sentence."""
    other = evaluate(evaluation.problem, schedule)
    gain = other.loss - evaluation.loss
    if abs(gain) <= 1e-9 * abs(other.loss):
        gain = 0.0
    moves = tuple(_moves(other, evaluation))
    text = _verdict(other, gain, subject) + _work_left_out(evaluation, other)
    return Comparison(label=label, evaluation=other, gain=gain, moves=moves, text=text)


def _moves(before: Evaluation, after: Evaluation) -> Iterator[Move]:
    for old, new in zip(before.placements, after.placements, strict=True):
        if old.start != new.start:
            change: Change = "deferred" if new.start is None else "brought_in" if old.start is None else "moved"
            task = new.task
            yield Move(task=task.name, tool=task.tool, pm=task.pm, change=change, before=old.start, after=new.start)


def _verdict(other: Evaluation, gain: float, subject: str) -> str:
    share = f" ({abs(gain) / other.loss:.1%})" if other.loss > 0 else ""
    amount = f"{money(abs(gain))}{share}"
    if gain == 0:
        text = sentence(f"costs the same as {subject}")
    else:
        text = sentence(f"saves {amount} over {subject}" if gain > 0 else f"costs {amount} more than {subject}")
    if other.valid:
        return text
    rules = list(dict.fromkeys(constraint_of(violation.rule).title for violation in other.violations))
    return f"{text} That plan would break {listed(rules)} in {counted(len(other.violations), 'place')}."


def _work_left_out(evaluation: Evaluation, other: Evaluation) -> str:
    """A plan can be cheap because it skips work, and then the gain is not like for like."""
    pairs = zip(evaluation.placements, other.placements, strict=True)
    skipped = sum(own.state == "undone" and theirs.job is not None for own, theirs in pairs)
    return f" This plan leaves {counted(skipped, 'PM')} undone that the other does." if skipped else ""
