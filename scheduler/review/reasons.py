"""Why each task is where it is: what its other starts would cost or break, if nothing else moved."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from scheduler.compiled.delta import NO_BREACH, DeltaEvaluator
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
    plan = DeltaEvaluator(compile_problem(evaluation.problem), periods_of(evaluation.problem, evaluation.schedule))
    step = _step(plan.compiled)
    return {
        placement.task.name: (
            _fixed(placement.task)
            if placement.task.status in FIXED
            else _Alternatives(plan, placement, abs(evaluation.loss), step).reason()
        )
        for placement in evaluation.placements
    }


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


class _Alternatives:
    """The other starts of one open task: those in its window, and the one just outside an edge that it stands on.

    With a ``step`` above 1: its neighbours, the ends of its window, the other starts on its tool, and every step-th.
    """

    def __init__(self, plan: DeltaEvaluator, placement: Placement, loss: float, step: int) -> None:
        self.compiled = compiled = plan.compiled
        self.placement, self.noise = placement, SAME_COST * loss
        self.little = LITTLE_SHARE * loss / len(compiled.tasks) if compiled.priced else LITTLE_HOURS
        self.slack = compiled.preferences.tolerance * loss
        self.task = index = compiled.task_index[placement.task.name]
        self.window = compiled.windows[index]
        self.starts, period = plan.periods, plan.periods[index]
        self.period = period
        first, last = self.window.reach()
        low, high = first - (0 < first == period), last + (period == last < compiled.horizon.periods - 1)
        mates = {plan.periods[own] for own in compiled.tasks_on[compiled.tool_of[index]] if own != index}
        tried = {period - 1, period + 1, first, last, *mates, *range(low, high + 1, step)} - {period}
        self.periods = np.array(sorted(other for other in tried if low <= other <= high), dtype=np.int64)
        self.others = high - low + 1 - (low <= period <= high)
        self.inside = (self.periods >= first) & (self.periods <= last)
        self.changes = plan.changes(index, self.periods)

    def reason(self) -> Reason:
        loss, breach = self.changes.loss, self.changes.breach
        allowed = self.inside & (breach <= NO_BREACH)
        if (mending := self._best(self.inside & (breach < -NO_BREACH), breach)) is not None:
            return self._said("improvable", mending, f"{self._starting(mending)} would break the rules less")
        next_best, drawbacks = self._best(allowed, loss), self._drawbacks(allowed & (loss < -self.noise))
        if (better := self._best(allowed & (loss < -self.noise) & (drawbacks == ""), loss)) is not None:
            text = f"a better start exists: {self._starting(better)} would save {self._amount(better)}"
            return self._said("improvable", better, text)
        if not self.window.allows(self.period) or self.period > self.window.last_in_time:
            return self._outside_window()
        if next_best is not None and drawbacks[next_best]:
            text = f"{self._starting(next_best)} would save {self._amount(next_best)}, but {drawbacks[next_best]}"
            return self._said("preferred", next_best, text)
        # A task that left its visit to overlap it would share its downtime, but that is no saving that anyone forgoes.
        clashes = sum(own for rule, own in self.changes.by_rule.items() if isinstance(rule, Exclusion)) > NO_BREACH
        cheaper = ~allowed & ~(clashes & bool(self.placement.consolidated_with)) & (loss < -self.noise)
        barred = self._best(cheaper & self.inside if (cheaper & self.inside).any() else cheaper, loss)
        if barred is not None:
            text = f"{self._starting(barred)} would save {self._amount(barred)}, but {self._obstacle(barred)}"
            return self._said("blocked", barred, text)
        if next_best is None:
            return self._only()
        if loss[next_best] <= self.noise:
            return self._said("tied", next_best, f"as good as any: {self._starting(next_best)} costs the same")
        return self._said("best", next_best, self._dearer(next_best))

    def _drawbacks(self, cheaper: np.ndarray) -> np.ndarray:
        """For each cheaper start, what a planner would have against it, if it saves no more than the tolerance."""
        words = (
            "it would leave its planned start",
            "more of its work would fall at night",
            "it would be one more trip",
        )
        found, preferences = np.full(len(self.periods), "", dtype=object), self.compiled.preferences
        now = preferences.drawbacks([self.task], self.period, self.starts)
        for option in np.flatnonzero(cheaper & (-self.changes.loss <= self.slack)):
            period = int(self.periods[option])
            if (then := preferences.drawbacks([self.task], period, self.starts))[:-1] > now[:-1]:
                worse = next(text for text, old, new in zip(words, now, then, strict=False) if new > old)
                found[option] = "the work would only be put off" if period == self.window.deferred else worse
        return found

    def _amount(self, option: int) -> str:
        amount = abs(self.changes.loss[option])
        if amount < self.little:
            return "next to nothing"
        return loss_amount(amount, self.compiled.priced)

    def _dearer(self, option: int) -> str:
        if self.changes.loss[option] < self.little:
            return f"about as good as any: {self._starting(option)} would cost much the same"
        extra = self._amount(option)
        if self.period == self.window.deferred:
            return f"cheaper to defer: {self._starting(option)}, the best start, would cost {extra} more"
        return f"next best is {self._starting(option)}, which would cost {extra} more"

    def _only(self) -> Reason:
        other = self._best(self.inside, self.changes.loss)
        if other is not None:
            return self._said("only", other, f"every other start breaks a rule: {self._barred(other)}")
        if self.period == self.window.deferred:
            return self._said("only", None, "its window opens after the last period begins")
        return self._said("only", None, "its window allows no other start")

    def _outside_window(self) -> Reason:
        nearest = self._best(self.inside, self.changes.breach)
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
        period = int(self.periods[option])
        when = "if deferred," if period == self.window.deferred else f"if started {clock(self._time(period))},"
        return f"{when} {self._obstacle(option)}"

    def _obstacle(self, option: int) -> str:
        return listed(list(self._obstacles(option))) or "it would break a rule"

    def _obstacles(self, option: int) -> Iterator[str]:
        compiled, period = self.compiled, int(self.periods[option])
        if not self.inside[option]:
            if period > self.window.last:
                yield "that is after its latest start"
            elif period < self.period:
                frozen = KEPT_OUT in self.placement.task.note
                yield "that is in the frozen time" if frozen else "that is before its earliest start"
        short = self.changes.by_rule[compiled.rule(Crews)][option] > NO_BREACH
        for rule, breach in self.changes.by_rule.items():
            if breach[option] > NO_BREACH and not isinstance(rule, (Windows, Skills) if short else Windows):
                row = self.changes.rows.get((rule, period))
                yield rule.obstacle(self.task, period, None if row is None else compiled.locate(row))

    def _best(self, among: np.ndarray, by: np.ndarray) -> int | None:
        """Of equals, the one with the least loss, and then the nearest."""
        places = np.flatnonzero(among)
        if not len(places):
            return None
        distance = np.abs(self.periods[places] - self.period)
        return int(places[np.lexsort((distance, self.changes.loss[places], by[places]))[0]])

    def _starting(self, option: int) -> str:
        return starting(self.compiled.horizon, int(self.periods[option]))

    def _time(self, period: int) -> datetime:
        return self.compiled.horizon.period_start(period)

    def _said(self, kind: ReasonKind, option: int | None, text: str) -> Reason:
        partners = self.placement.consolidated_with
        whole = (f"One job with {listed(partners)}. " if partners else "") + sentence(text)
        if len(self.periods) < self.others:
            whole += f" Of {self.others:,} other starts, {len(self.periods):,} were tried."
        if option is None:
            return Reason(kind=kind, text=whole)
        period = int(self.periods[option])
        start = None if period == self.window.deferred else self._time(period)
        return Reason(kind=kind, text=whole, start=start, cost=float(self.changes.loss[option]))
