"""Why each task is where it is: what its other starts would cost or break, if nothing else moved."""

import math
from collections.abc import Iterator
from datetime import datetime

import numpy as np

from scheduler.model import Evaluation, Placement, Task
from scheduler.model.horizon import clock
from scheduler.model.plant import Plant
from scheduler.model.problem import plant_of
from scheduler.model.schedule import periods_of
from scheduler.model.what_if import Options, WhatIf
from scheduler.review.findings import Reason, ReasonKind
from scheduler.review.words import listed, money, sentence, starting

NO_BREACH = 1e-7
SAME_COST = 1e-9
"""As a share of the plan's loss."""

MAX_WORK = 400_000
"""Starts times the periods that each touches: a few seconds, and five times a whole fab in periods of 8 hours."""

FIXED = {"done": "Already done.", "in_progress": "Already in progress.", "pinned": "Pinned at this start."}

FROZEN = "Frozen by the replan."
KEPT_OUT = "Not before the frozen time ends."
"""The notes with which a replan marks the tasks that it pins, and those whose earliest start it puts off."""


def find_reasons(evaluation: Evaluation) -> dict[str, Reason]:
    """A reason for each task, by name."""
    what_if = WhatIf(plant_of(evaluation.problem), periods_of(evaluation.problem, evaluation.schedule))
    noise, step = SAME_COST * abs(evaluation.loss), _step(what_if.plant)
    return {
        placement.task.name: (
            _fixed(placement.task)
            if placement.task.status in FIXED
            else _Alternatives(what_if, placement, noise, step).reason()
        )
        for placement in evaluation.placements
    }


def _step(plant: Plant) -> int:
    """The distance between the starts that are tried: 1, unless trying them all would take too long."""
    work = 0.0
    for starts, kind in zip(plant.starts, plant.kinds, strict=True):
        first, last = starts.reach()
        touched = (kind.duration_hours + kind.qualification_hours) / plant.horizon.period_hours
        work += (last - first + 1) * (2 + min(touched, plant.horizon.periods))
    return max(1, math.ceil(work / MAX_WORK))


def _fixed(task: Task) -> Reason:
    frozen = task.status == "pinned" and FROZEN in task.note
    return Reason(kind="fixed", text="Frozen: the earlier plan starts it soon." if frozen else FIXED[task.status])


class _Alternatives:
    """The other starts of one open task: those in its window, and the one just outside an edge that it stands on.

    With a ``step`` above 1: its neighbours, the ends of its window, the other starts on its tool, and every step-th.
    """

    def __init__(self, what_if: WhatIf, placement: Placement, noise: float, step: int) -> None:
        self.plant = plant = what_if.plant
        self.placement, self.noise = placement, noise
        index = plant.task_index[placement.task.name]
        self.starts = plant.starts[index]
        self.period = period = what_if.periods[index]
        first, last = self.starts.reach()
        low, high = first - (0 < first == period), last + (period == last < plant.horizon.periods - 1)
        mates = (what_if.periods[other] for other in plant.tasks_on[plant.tool_of[index]])
        tried = {period - 1, period + 1, first, last, *mates, *range(low, high + 1, step)} - {period}
        self.periods = np.array(sorted(other for other in tried if low <= other <= high), dtype=np.int64)
        self.others = high - low + 1 - (low <= period <= high)
        self.inside = (self.periods >= first) & (self.periods <= last)
        self.options: Options = what_if.options(index, self.periods)

    def reason(self) -> Reason:
        loss, breach = self.options.loss, self.options.breach
        allowed = self.inside & (breach <= NO_BREACH)
        if (mending := self._best(self.inside & (breach < -NO_BREACH), breach)) is not None:
            return self._said("improvable", mending, f"{self._starting(mending)} would break the rules less")
        next_best = self._best(allowed, loss)
        if next_best is not None and loss[next_best] < -self.noise:
            text = f"a better start exists: {self._starting(next_best)} would save {money(-loss[next_best])}"
            return self._said("improvable", next_best, text)
        if self.starts.breach(self.period):
            return self._outside_window()
        cheaper = ~allowed & (loss < -self.noise)
        barred = self._best(cheaper & self.inside if (cheaper & self.inside).any() else cheaper, loss)
        if barred is not None:
            text = f"{self._starting(barred)} would save {money(-loss[barred])}, but {self._obstacle(barred)}"
            return self._said("blocked", barred, text)
        if next_best is None:
            return self._only()
        if loss[next_best] <= self.noise:
            return self._said("tied", next_best, f"as good as any: {self._starting(next_best)} costs the same")
        return self._said("best", next_best, self._dearer(next_best))

    def _dearer(self, option: int) -> str:
        extra = money(self.options.loss[option])
        if self.period == self.starts.deferred:
            return f"cheaper to defer: {self._starting(option)}, the best start, would cost {extra} more"
        return f"next best is {self._starting(option)}, which would cost {extra} more"

    def _only(self) -> Reason:
        other = self._best(self.inside, self.options.loss)
        if other is not None:
            return self._said("only", other, f"every other start breaks a rule: {self._barred(other)}")
        if self.period == self.starts.deferred:
            return self._said("only", None, "its window opens after the last period begins")
        return self._said("only", None, "its window allows no other start")

    def _outside_window(self) -> Reason:
        nearest = self._best(self.inside, self.options.breach)
        why = "" if nearest is None else self._barred(nearest)
        if self.starts.overdue:
            text = f"overdue, and it cannot go first: {why}" if why else "overdue, so it goes first"
        elif self.starts.between_boundaries:
            text = "no period begins inside its window" + (f"; {why}" if why else ", so it takes the nearest start")
        else:
            text = f"no start in its window keeps the rules: {why}"
        return self._said("breaks", nearest, text)

    def _barred(self, option: int) -> str:
        period = int(self.periods[option])
        when = "if deferred," if period == self.starts.deferred else f"if started {clock(self._time(period))},"
        return f"{when} {self._obstacle(option)}"

    def _obstacle(self, option: int) -> str:
        return listed(list(self._obstacles(option))) or "it would break a rule"

    def _obstacles(self, option: int) -> Iterator[str]:
        options, plant = self.options, self.plant
        queue = plant.flow.names[plant.flow.queue_of[plant.tool_index[self.placement.task.tool]]]
        if not self.inside[option]:
            if self.periods[option] > self.period:
                yield "that is after its latest start"
            else:
                frozen = KEPT_OUT in self.placement.task.note
                yield "that is in the frozen time" if frozen else "that is before its earliest start"
        if options.resource[option] > NO_BREACH and options.slot[option] >= 0:
            slot = plant.staffing.slots[options.slot[option]]
            state = "would be short" if slot.capacity else "would be off duty"
            begin = plant.horizon.time(slot.begin)
            when = "" if begin == self._time(int(self.periods[option])) else f" from {clock(begin)}"
            yield f"{plant.staffing.names[slot.resource]} {state}{when}"
        if options.blackout[option] > NO_BREACH:
            yield "it would run into a blackout"
        if options.share[option] > NO_BREACH:
            yield f"queue {queue} would fall below its min_share"
        if options.wip[option] > NO_BREACH:
            yield f"queue {queue} would go over its WIP limit"
        if options.link[option] > NO_BREACH:
            yield "it would be out of order with, or too far from, a task that it is linked to"

    def _best(self, among: np.ndarray, by: np.ndarray) -> int | None:
        """Of equals, the one with the least loss, and then the nearest."""
        places = np.flatnonzero(among)
        if not len(places):
            return None
        distance = np.abs(self.periods[places] - self.period)
        return int(places[np.lexsort((distance, self.options.loss[places], by[places]))[0]])

    def _starting(self, option: int) -> str:
        return starting(self.plant.horizon, int(self.periods[option]))

    def _time(self, period: int) -> datetime:
        return self.plant.horizon.period_start(period)

    def _said(self, kind: ReasonKind, option: int | None, text: str) -> Reason:
        partners = self.placement.consolidated_with
        whole = (f"One job with {listed(partners)}. " if partners else "") + sentence(text)
        if len(self.periods) < self.others:
            whole += f" Of {self.others:,} other starts, {len(self.periods):,} were tried."
        if option is None:
            return Reason(kind=kind, text=whole)
        period = int(self.periods[option])
        start = None if period == self.starts.deferred else self._time(period)
        return Reason(kind=kind, text=whole, start=start, cost=float(self.options.loss[option]))
