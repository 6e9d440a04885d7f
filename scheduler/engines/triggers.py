"""Standing orders around a plan's starts, with which the floor begins a job at the first lull.

What a job pays in congestion is the stake, since a lull saves a good part of it. So a job with much at stake gets a
long slot, and one with little stays near its planned start. Slots first grow later, and then earlier. A task that
asks for a trigger, as a policy's may, chooses before them all, and gets as much of its own slot as there is room for.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scheduler.compiled.constraint import SLACK
from scheduler.compiled.queues import closing_wip
from scheduler.compiled.score import Score
from scheduler.engines.domain import Domain, strict_domain
from scheduler.engines.slot_room import SlotRoom
from scheduler.engines.slots import REACH_HOURS, Slot, slots_of
from scheduler.evaluator import score_of
from scheduler.model import Evaluation, Trigger
from scheduler.model.starts import StartWindow, TimingCosts

EARLY_STAKES, LATE_STAKES = 4.0, 3.0
"""The most that a slot's first start may lose on paper, and what a slot of full length is worth. The trigger steers
clear of most of such a loss. These figures and the next were chosen by simulating SMT2020."""
FEWER, MORE = -0.5, 2.0
"""The range of a queue's limit on tools in PM around its mean, in square roots of that mean."""


def triggers_for(score: Score, domain: Domain) -> dict[str, Trigger]:
    """By task. A plan that breaks rules has none."""
    compiled = score.compiled
    wanted = compiled.congestion.tools.any() or any(task.trigger_wafers is not None for task in compiled.tasks)
    if not (compiled.problem.triggers and wanted) or score.breach or compiled.incomplete_rules:
        return {}
    planner = _Planner(score, domain)
    asked = [slot for slot in planner.room.slots if planner.asked(slot)]
    for slot in asked:
        planner.grow_earlier(slot)
        planner.grow_later(slot)
    slots = [slot for slot in planner.room.slots if planner.stake(slot) and not planner.asked(slot)]
    for slot in reversed(slots):
        planner.grow_later(slot)
    for slot in sorted(slots, key=lambda slot: -compiled.congestion_value[slot.tool]):
        planner.grow_earlier(slot)
    triggers = ((slot, planner.trigger(slot)) for slot in (*asked, *slots) if slot.first < slot.last)
    return {compiled.tasks[task].name: trigger for slot, trigger in triggers for task in slot.tasks}


def with_triggers(evaluation: Evaluation) -> Evaluation:
    """A plan that no search has finished, with the triggers that one would give it."""
    score = score_of(evaluation.problem, evaluation.schedule)
    triggers = triggers_for(score, strict_domain(score.compiled))
    return replace(evaluation, schedule=replace(evaluation.schedule, triggers=triggers))


class Lull(NamedTuple):
    start: float
    until: float
    wafers: float


class _Planner:
    """``capacity`` is by queue and period, with each job at the end of its slot."""

    def __init__(self, score: Score, domain: Domain) -> None:
        self.compiled = compiled = score.compiled
        self.hours, queues, problem = compiled.horizon.period_hours, compiled.queues, compiled.problem
        self.room = SlotRoom(score, slots_of(score, domain))
        self.capacity = queues.by_queue(score.availability, queues.rate)
        in_pm = np.zeros(len(problem.tools))
        for job in score.jobs:
            in_pm[job.tool] += min(job.footprint.end / compiled.horizon.length, 1) - job.period / compiled.deferred
        self.in_pm = np.bincount(queues.queue_of, in_pm, len(queues.names))
        self.usual_value = compiled.congestion_value @ in_pm / max(in_pm.sum(), SLACK)
        self.lulls = {row.queue: row.lull_wafers for row in problem.forecast.queues} if problem.forecast else {}
        self.lot_hours: dict[str | None, float] = {}
        for step in problem.routes:
            hours = step.hours + step.setup_hours + step.wafer_hours * (step.batch_size or problem.lot_size)
            self.lot_hours[step.queue] = max(self.lot_hours.get(step.queue, 0.0), hours)

    def stake(self, slot: Slot) -> float:
        return slot.job_type.down_hours * slot.share * self.compiled.congestion_value.item(slot.tool)

    def asked(self, slot: Slot) -> Lull | None:
        """The trigger that the tasks of a job ask for, in hours. Of several, the tightest holds."""
        tasks, hours = [self.compiled.tasks[task] for task in slot.tasks], self.compiled.horizon.hours
        if not (asking := [task for task in tasks if task.trigger_wafers is not None]):
            return None
        return Lull(
            start=max(hours(task.trigger_from) if task.trigger_from else math.inf for task in asking),
            until=min(hours(task.trigger_until) if task.trigger_until else math.inf for task in asking),
            wafers=min(task.trigger_wafers or 0.0 for task in asking),
        )

    def grow_later(self, slot: Slot) -> None:
        """The chance of a lull, which grows with the root of the wait, is set against what the last start loses."""
        self._place(slot, -1)
        starts = self.room.reach(slot, 1)
        loss, hours = np.where(self.room.fits(slot, starts), self._loss(slot, starts), np.inf), starts * self.hours
        if starts[-1] == self.compiled.deferred:
            past, more = self._past_horizon(slot)
            starts, hours = np.append(starts[:-1], [starts[-1]] * len(past)), np.append(hours[:-1], past)
            loss = np.append(loss[:-1], loss[-1] + more)
        loss[1:][hours[1:] > self._last_hour(slot)] = np.inf
        best = np.argmin(loss - LATE_STAKES * self.stake(slot) * np.sqrt(np.arange(len(starts)) / len(starts)))
        if lull := self.asked(slot):
            best = np.flatnonzero(np.isfinite(loss) & (hours <= lull.until)).max(initial=0)
        slot.last, slot.until = starts.item(best), hours.item(best)
        self._place(slot, 1)

    def grow_earlier(self, slot: Slot) -> None:
        """A deferred task adds to the horizon's work, so it needs room of its own at its first start."""
        self._place(slot, -1)
        starts, brought_in = self.room.reach(slot, -1), slot.planned == self.compiled.deferred
        loss, lull = self._loss(slot, starts), self.asked(slot)
        fine = (
            np.isfinite(loss) & ((starts + 0.5) * self.hours >= lull.start)
            if lull
            else loss <= EARLY_STAKES * self.stake(slot)
        )
        starts = starts[np.logical_and.accumulate(fine | (starts == slot.planned))]
        slot.first = (starts[self.room.fits(slot, starts)] if brought_in else starts).item(-1)
        self._place(slot, 1)
        if brought_in:
            self.room.add(self.room.at_end, slot, slot.first, 1)

    def trigger(self, slot: Slot) -> Trigger:
        """Early starts draw on the crews' slack, so the queues with most at stake may have most tools in PM."""
        compiled, q = self.compiled, self.compiled.queues.queue_of[slot.tool]
        value, lull = compiled.congestion_value[slot.tool], self.asked(slot)
        worth = math.log(value / self.usual_value) if self.usual_value and value else 0.0
        most_down = math.ceil(self.in_pm[q] + math.sqrt(self.in_pm[q]) * min(max(worth, FEWER), MORE))
        return Trigger(
            start=compiled.horizon.period_start(slot.first),
            until=compiled.horizon.period_start(round(slot.until / self.hours)),
            max_waiting_wafers=lull.wafers if lull else self.lulls.get(compiled.queues.names[q], 0.0),
            max_tools_down=min(max(most_down, 1), max(compiled.congestion.tools.item(q), 1)),
        )

    def _place(self, slot: Slot, sign: int) -> None:
        self.room.place(slot, sign)
        queues = self.compiled.queues
        self.capacity[queues.queue_of[slot.tool]] -= (
            sign * queues.rate[slot.tool] * self._down(slot, np.array([slot.last]))[0]
        )

    def _down(self, slot: Slot, starts: np.ndarray) -> np.ndarray:
        """By start and period, the availability that the job takes."""
        periods = np.arange(self.compiled.deferred)
        running = np.clip(slot.end[starts - slot.low, None] / self.hours - periods, 0, 1) * (periods >= starts[:, None])
        return running * slot.share

    def _loss(self, slot: Slot, starts: np.ndarray) -> np.ndarray:
        """What each of some starts loses more than the first. It is infinite if the queue would pass its limit."""
        compiled, queues, q = self.compiled, self.compiled.queues, self.compiled.queues.queue_of[slot.tool]
        down = self._down(slot, starts)
        capacity = self.capacity[q] - queues.rate[slot.tool] * down
        wip, (start, period) = closing_wip(queues.supply[q], capacity), np.nonzero(down)
        waits = compiled.congestion.cost(q, period, np.array([self.capacity[q, period], capacity[start, period]]))
        loss = slot.cost[starts - slot.low] + compiled.period_value[slot.tool] * down.sum(axis=1)
        loss += wip @ queues.wip_price[q] + np.bincount(start, waits[1] - waits[0], len(starts))
        overfull = (wip > compiled.max_wip.level[q] + SLACK).any(axis=1) & (starts != starts[0])
        return np.where(overfull, np.inf, loss - loss[0])

    def _last_hour(self, slot: Slot) -> float:
        """The end of a slot leaves the tool time to finish its lot before the window closes."""
        compiled = self.compiled
        latest = [compiled.horizon.hours(own) for task in slot.tasks if (own := compiled.tasks[task].latest)]
        lot_hours = self.lot_hours.get(compiled.queues.names[compiled.queues.queue_of[slot.tool]], 0.0)
        return min(latest, default=math.inf) - lot_hours

    def _past_horizon(self, slot: Slot) -> tuple[np.ndarray, np.ndarray]:
        """The hours at which a slot may end in the next plan's time, and what each costs more than the first."""
        compiled, (task,) = self.compiled, slot.tasks
        window, horizon = compiled.windows[task], compiled.horizon
        first = last = max(int((window.due or 0.0) / self.hours), compiled.deferred)
        if not (window.task.finish_by or task in compiled.precedences_of):
            room = slot.after.until - slot.job_type.down_hours if slot.after else math.inf
            last = max(int(min(self._last_hour(slot), slot.until + REACH_HOURS, room) / self.hours), first)
        starts = np.arange(first, last + 1)
        longer = StartWindow(replace(horizon, periods=last + 1), window.task, window.early_cost, window.late_cost)
        costs = TimingCosts([longer], compiled.timing_weights[[task]]).at(np.zeros(len(starts)), starts)
        return starts * self.hours, costs - costs[0]
