"""Why each task is where it is: what its other starts would cost or break, if nothing else moved."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from scheduler.compiled.delta import NO_BREACH, Changes, DeltaEvaluator
from scheduler.compiled.problem import CompiledProblem
from scheduler.constraints import Crews, Skills, Windows, compile_problem
from scheduler.constraints.exclusion import Exclusion
from scheduler.evaluator import periods_of
from scheduler.model import Evaluation, Placement, Task
from scheduler.model.horizon import clock
from scheduler.model.words import listed, loss_amount, sentence, starting
from scheduler.review.findings import Reason, ReasonKind

SAME_COST = 1e-9
"""As a share of the plan's loss."""

LITTLE_SHARE, LITTLE_HOURS = 0.005, 0.25
"""A difference gets no figure below this share of the loss for each task or, with no prices, these tool hours."""

MAX_WORK = 400_000
"""Starts times the periods that each touches: a few seconds, and five times a whole fab in periods of 8 hours."""

FIXED = {"done": "Already done.", "in_progress": "Already in progress.", "pinned": "Pinned at this start."}

FROZEN = "Frozen by the replan."
KEPT_OUT = "Not before the frozen time ends."
"""The notes with which a replan marks the tasks that it pins, and those whose earliest start it puts off."""


def find_reasons(evaluation: Evaluation) -> dict[str, Reason]:
    """A reason for each task, by name."""
    compiled = compile_problem(evaluation.problem)
    plan, step = DeltaEvaluator(compiled, periods_of(evaluation.problem, evaluation.schedule)), _step(compiled)
    tried = {task: _tried(plan, task, step) for task, own in enumerate(compiled.tasks) if own.status not in FIXED}
    changes, loss = dict(zip(tried, plan.changes_of(tried), strict=True)), abs(evaluation.loss)
    reasons = {}
    for placement in evaluation.placements:
        name = placement.task.name
        if placement.task.status in FIXED:
            reasons[name] = _fixed(placement.task)
        else:
            task = compiled.task_index[name]
            reasons[name] = _Alternatives(plan, placement, loss, tried[task], changes[task]).reason()
    return reasons


def _step(compiled: CompiledProblem) -> int:
    """The distance between the starts that are tried: 1, unless trying them all would take too long."""
    work = 0.0
    for window, job in zip(compiled.windows, compiled.alone, strict=True):
        first, last = window.reach()
        touched = job.down_hours / compiled.horizon.period_hours
        work += (last - first + 1) * (2 + min(touched, compiled.horizon.periods))
    return max(1, math.ceil(work / MAX_WORK))


def _fixed(task: Task) -> Reason:
    frozen = task.status == "pinned" and FROZEN in task.note
    return Reason(kind="fixed", text="Frozen: the earlier plan starts it soon." if frozen else FIXED[task.status])


def _reach(plan: DeltaEvaluator, task: int) -> range:
    """A task's window, and the start just outside an edge that it stands on."""
    (first, last), period = plan.compiled.windows[task].reach(), plan.periods[task]
    return range(first - (0 < first == period), last + 1 + (period == last < plan.compiled.deferred - 1))


def _tried(plan: DeltaEvaluator, task: int, step: int) -> list[int]:
    """Its neighbours, the ends of its window, the other starts on its tool, and every step-th in its reach."""
    compiled, period, reach = plan.compiled, plan.periods[task], _reach(plan, task)
    mates = [plan.periods[own] for own in compiled.tasks_on[compiled.tool_of[task]]]
    tried = {period - 1, period + 1, *compiled.windows[task].reach(), *mates, *reach[::step]}
    return sorted(other for other in tried if other in reach and other != period)


def obstacles(
    compiled: CompiledProblem, changes: Changes, option: int, tasks: Sequence[int], period: int
) -> Iterator[str]:
    """The rules, windows aside, that some tasks would break at a start in ``changes``, each to follow "but"."""
    short = changes.by_rule[compiled.rule(Crews)][option] > NO_BREACH
    for rule, breach in changes.by_rule.items():
        if breach[option] > NO_BREACH and not isinstance(rule, (Windows, Skills) if short else Windows):
            row = changes.worst_row(rule, option)
            linked = (task for task in tasks for _, own in compiled.precedences_of.get(task, ()) if own is rule)
            yield rule.obstacle(next(linked, tasks[0]), period, None if row is None else compiled.locate(row))


class _Alternatives:
    """Some other starts of one open task, and their ``changes``. An option is a place among those ``periods``."""

    def __init__(
        self, plan: DeltaEvaluator, placement: Placement, loss: float, periods: list[int], changes: Changes
    ) -> None:
        self.compiled = compiled = plan.compiled
        self.placement, self.noise, self.periods, self.changes = placement, SAME_COST * loss, periods, changes
        self.little = LITTLE_SHARE * loss / len(compiled.tasks) if compiled.priced else LITTLE_HOURS
        self.slack = compiled.preferences.tolerance * loss
        self.task = index = compiled.task_index[placement.task.name]
        self.window, self.starts, self.period = compiled.windows[index], plan.periods, plan.periods[index]
        (first, last), reach = self.window.reach(), _reach(plan, index)
        self.others = len(reach) - (self.period in reach)
        self.inside = [option for option, period in enumerate(periods) if first <= period <= last]
        self.loss: list[float] = changes.loss.tolist()
        self.breach: list[float] = changes.breach.tolist()

    def reason(self) -> Reason:
        loss, breach = self.loss, self.breach
        allowed = [option for option in self.inside if breach[option] <= NO_BREACH]
        if (mending := self._best([option for option in allowed if breach[option] < -NO_BREACH], breach)) is not None:
            return self._said("improvable", mending, f"{self._starting(mending)} would break the rules less")
        cheaper = [option for option, change in enumerate(loss) if change < -self.noise]
        next_best, drawbacks = self._best(allowed, loss), self._drawbacks({*allowed}.intersection(cheaper))
        if (better := self._best([option for option, words in drawbacks.items() if not words], loss)) is not None:
            text = f"a better start exists: {self._starting(better)} would save {self._amount(better)}"
            return self._said("improvable", better, text)
        if not self.window.allows(self.period) or self.period > self.window.last_in_time:
            return self._outside_window()
        if next_best is not None and next_best in drawbacks:
            text = f"{self._starting(next_best)} would save {self._amount(next_best)}, but {drawbacks[next_best]}"
            return self._said("preferred", next_best, text)
        if cheaper and self.placement.consolidated_with:
            # A task that left its visit to overlap it would share its downtime, but nobody forgoes that saving.
            clashes = np.sum([own for rule, own in self.changes.by_rule.items() if isinstance(rule, Exclusion)], axis=0)
            cheaper = [option for option in cheaper if clashes[option] <= NO_BREACH]
        barred = self._best([option for option in cheaper if option in self.inside] or cheaper, loss)
        if barred is not None:
            text = f"{self._starting(barred)} would save {self._amount(barred)}, but {self._obstacle(barred)}"
            return self._said("blocked", barred, text)
        if next_best is None:
            return self._only()
        if loss[next_best] <= self.noise:
            return self._said("tied", next_best, f"as good as any: {self._starting(next_best)} costs the same")
        return self._said("best", next_best, self._dearer(next_best))

    def _drawbacks(self, cheaper: set[int]) -> dict[int, str]:
        """For each cheaper start, what a planner would have against it, if it saves no more than the tolerance."""
        words = (
            "it would leave its planned start",
            "more of its work would fall at night",
            "it would be one more trip",
        )
        found, preferences = dict.fromkeys(sorted(cheaper), ""), self.compiled.preferences
        for option in (option for option in found if -self.loss[option] <= self.slack):
            period, now = self.periods[option], preferences.drawbacks([self.task], self.period, self.starts)
            if (then := preferences.drawbacks([self.task], period, self.starts))[:-1] > now[:-1]:
                worse = next(text for text, old, new in zip(words, now, then, strict=False) if new > old)
                found[option] = "the work would only be put off" if period == self.window.deferred else worse
        return found

    def _amount(self, option: int) -> str:
        amount = abs(self.loss[option])
        if amount < self.little:
            return "next to nothing"
        return loss_amount(amount, self.compiled.priced)

    def _dearer(self, option: int) -> str:
        if self.loss[option] < self.little:
            return f"about as good as any: {self._starting(option)} would cost much the same"
        extra = self._amount(option)
        if self.period == self.window.deferred:
            return f"cheaper to defer: {self._starting(option)}, the best start, would cost {extra} more"
        return f"next best is {self._starting(option)}, which would cost {extra} more"

    def _only(self) -> Reason:
        other = self._best(self.inside, self.loss)
        if other is not None:
            return self._said("only", other, f"every other start breaks a rule: {self._barred(other)}")
        if self.period == self.window.deferred:
            return self._said("only", None, "its window opens after the last period begins")
        return self._said("only", None, "its window allows no other start")

    def _outside_window(self) -> Reason:
        nearest = self._best(self.inside, self.breach)
        why = "" if nearest is None else self._barred(nearest)
        if self.window.overdue:
            text = f"overdue, and it cannot go first: {why}" if why else "overdue, so it goes first"
        elif self.window.last_in_time < self.window.first:
            text = "no start lets it end by its finish_by" + (f"; {why}" if why else ", so it goes as soon as it may")
        elif self.window.between_boundaries:
            text = "no period begins inside its window" + (f"; {why}" if why else ", so it takes the nearest start")
        else:
            text = f"no start in its window keeps the rules: {why}"
        return self._said("breaks", nearest, text)

    def _barred(self, option: int) -> str:
        period = self.periods[option]
        when = "if deferred," if period == self.window.deferred else f"if started {clock(self._time(period))},"
        return f"{when} {self._obstacle(option)}"

    def _obstacle(self, option: int) -> str:
        return listed(list(self._obstacles(option))) or "it would break a rule"

    def _obstacles(self, option: int) -> Iterator[str]:
        compiled, period = self.compiled, self.periods[option]
        if option not in self.inside:
            if period > self.window.last:
                yield "that is after its latest start"
            elif period < self.period:
                frozen = KEPT_OUT in self.placement.task.note
                yield "that is in the frozen time" if frozen else "that is before its earliest start"
        yield from obstacles(compiled, self.changes, option, [self.task], period)

    def _best(self, among: list[int], by: list[float]) -> int | None:
        """Of equals, the one with the least loss, and then the nearest."""
        keys = [(by[option], self.loss[option], abs(self.periods[option] - self.period), option) for option in among]
        return min(keys)[-1] if keys else None

    def _starting(self, option: int) -> str:
        return starting(self.compiled.horizon, self.periods[option])

    def _time(self, period: int) -> datetime:
        return self.compiled.horizon.period_start(period)

    def _said(self, kind: ReasonKind, option: int | None, text: str) -> Reason:
        partners = self.placement.consolidated_with
        whole = (f"One job with {listed(partners)}. " if partners else "") + sentence(text)
        if len(self.periods) < self.others:
            whole += f" Of {self.others:,} other starts, {len(self.periods):,} were tried."
        if option is None:
            return Reason(kind=kind, text=whole)
        period = self.periods[option]
        start = None if period == self.window.deferred else self._time(period)
        return Reason(kind=kind, text=whole, start=start, cost=self.loss[option])
