"""Other plans, set beside the one under review."""

import math
from collections.abc import Iterator, Sequence, Set
from functools import partial

import numpy as np

from scheduler.compiled.score import Score
from scheduler.constraints import compile_problem, constraint_of
from scheduler.evaluator import due_date_schedule, evaluate, periods_of, planned_schedule, schedule_from
from scheduler.model import Evaluation, Problem, Schedule
from scheduler.model.default_window import due_until
from scheduler.model.words import counted, listed, loss_amount, sentence
from scheduler.review.findings import Change, Comparison, Move


def with_due_dates(evaluation: Evaluation) -> Comparison | None:
    """Against starting every PM on its due date, or as near to it as its window allows."""
    if not any(task.status == "open" for task in evaluation.problem.tasks):
        return None
    subject = "starting every PM on its due date"
    return compare_with(evaluation, _on_due_dates(evaluation.problem), "Every PM on its due date", subject)


def _on_due_dates(problem: Problem) -> Schedule:
    """Nobody would start at midnight for a bare date: it is the first start that day with a crew, at the least rate."""
    compiled, periods = compile_problem(problem), periods_of(problem, due_date_schedule(problem))

    def drawback(task: int, period: int) -> tuple[bool, float]:
        staffed = compiled.fits(compiled.tool_of[task], compiled.alone[task], period, compiled.capacity)
        return not staffed, round(compiled.jobs.footprint(compiled.alone[task], period).premium, 6)

    for task, window in enumerate(compiled.windows):
        (first, last), due, horizon = window.reach(), window.task.due, window.horizon
        if due and periods[task] < window.deferred:
            day = range(max(horizon.period_from(due), first), min(horizon.period_of(due_until(due)), last) + 1)
            if inside := [period for period in day if period not in (periods[task], window.deferred)]:
                periods[task] = min([periods[task], *inside], key=partial(drawback, task))
    return schedule_from(problem, periods)


def with_own_plan(evaluation: Evaluation) -> Comparison | None:
    """Against the ``planned`` column."""
    schedule = planned_schedule(evaluation.problem)
    return None if schedule is None else compare_with(evaluation, schedule, "Your own plan", "your own plan")


def compare_with(evaluation: Evaluation, schedule: Schedule, label: str, subject: str) -> Comparison:
    """``subject`` names the other plan inside a sentence.

    The gain is like for like: a task that only one of the plans does is left out of both.
    """
    other = evaluate(evaluation.problem, schedule)
    moves = tuple(_moves(other, evaluation))
    unshared = {move.task for move in moves if move.change != "moved"}
    # The other plan goes first: it was scored last, so most of its tools need no new scoring.
    other_loss, own_loss = (_loss_without(plan, unshared) for plan in (other, evaluation))
    gain = 0.0 if math.isclose(own_loss, other_loss) else other_loss - own_loss
    rules = listed(list(dict.fromkeys(constraint_of(violation.rule).title for violation in other.violations)))
    breaks = f"would break {rules} in {counted(len(other.violations), 'place')}"
    verdict = partial(_verdict, gain, other_loss, evaluation.problem.priced, bool(unshared))
    sentences = [sentence(verdict(subject)), *_caveats(evaluation, other, moves, gain)]
    if gain < 0 and evaluation.valid and not other.valid:  # what cannot be done is no better plan, so say that first
        sentences[:1] = [sentence(f"{subject} {breaks}"), f"This plan keeps every rule, and {verdict('that')}."]
    elif moves and not other.valid:
        sentences.insert(1, f"That plan {breaks}.")
    return Comparison(
        label=label, evaluation=other, gain=gain, compared_loss=other_loss, moves=moves, text=" ".join(sentences)
    )


def _loss_without(plan: Evaluation, tasks: Set[str]) -> float:
    """What a plan loses on its other tasks. The price of the safety margin is no money, so it is left out too."""
    compiled, loss = compile_problem(plan.problem), plan.loss - plan.loss_terms.margin
    if tasks:
        periods = np.array(periods_of(plan.problem, plan.schedule))
        left_out = np.array(sorted(compiled.task_index[name] for name in tasks))
        periods[left_out] = compiled.deferred
        score, costs, waiting = Score(compiled, periods.tolist()), compiled.start_costs, (left_out, periods[left_out])
        loss = score.loss - score.margin - float((costs.total(*waiting) - costs.margin(*waiting)).sum())
    return loss if abs(loss) > 1e-9 * abs(plan.loss) else 0.0


def _moves(before: Evaluation, after: Evaluation) -> Iterator[Move]:
    for old, new in zip(before.placements, after.placements, strict=True):
        if old.start != new.start:
            change: Change = "deferred" if new.start is None else "brought_in" if old.start is None else "moved"
            task = new.task
            yield Move(task=task.name, tool=task.tool, pm=task.pm, change=change, before=old.start, after=new.start)


def _verdict(gain: float, other_loss: float, priced: bool, partly: bool, subject: str) -> str:
    amount = loss_amount(abs(gain), priced) + (f" ({abs(gain) / other_loss:.1%})" if other_loss > 0 else "")
    text = f"saves {amount} over {subject}" if gain > 0 else f"costs {amount} more than {subject}"
    if gain == 0:
        text = f"costs the same as {subject}"
    return text + ", on the work that both plans do" * partly


def _caveats(evaluation: Evaluation, other: Evaluation, moves: Sequence[Move], gain: float) -> Iterator[str]:
    if skipped := sum(move.change == "deferred" for move in moves):
        yield f"This plan leaves {counted(skipped, 'PM')} undone that the other does."
    if added := sum(move.change == "brought_in" for move in moves):
        yield f"This plan does {counted(added, 'PM')} that the other leaves undone."
    if gain < 0 and evaluation.loss_terms.margin < other.loss_terms.margin:
        yield "It leaves more room for overruns."
