"""A task starts inside its window, and a pinned one where it is planned."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime

from scheduler.compiled.constraint import HARD, Constraint, PlanView
from scheduler.model import Advice, Task, Violation
from scheduler.model.default_window import default_tolerance, due_until
from scheduler.model.horizon import clock
from scheduler.model.starts import StartWindow
from scheduler.model.words import duration, label, listed

MOST_DESCRIBED = 8


class Windows(Constraint):
    title = "task windows"
    labels = {
        "early": "too early",
        "late": "too late",
        "overdue": "overdue",
        "no_boundary": "no start in its window",
        "undone": "not done",
        "past": "before the horizon",
    }

    def start_breach(self, task: int, period: int) -> float:
        """1 to 2 outside the window, by distance, so that an overdue task goes first; 1 more if it is never done."""
        window = self.base.windows[task]
        if window.first <= period <= window.last:
            return 0.0
        if window.between_boundaries and period == window.last:
            return 0.5
        distance = max(window.first - period, period - window.last) / window.deferred
        return distance + (2 if period == window.deferred else 1)

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for window, period in self._outside(plan):
            start = self.horizon.period_start(period)
            earliest, latest = window.task.earliest or self.horizon.start, window.task.latest or self.horizon.end
            miss = max(earliest - start, start - latest).total_seconds() / 3600
            if period == window.deferred:
                yield start_violation(window, period, "undone", f"is not done, though it must start by {clock(latest)}")
                continue
            rule, text = "late", f"starts {clock(start)}, {duration(miss)} after its latest start"
            if window.overdue:
                rule, text = "overdue", f"is overdue: it had to start by {clock(latest)}, and starts {clock(start)}"
            elif window.between_boundaries:
                rule, text = (
                    "no_boundary",
                    (
                        f"starts {clock(start)}, {duration(miss)} outside its window: tasks start when a period "
                        f"begins, and none begins between {clock(earliest)} and {clock(latest)}. Widen the window or "
                        "shorten the periods"
                    ),
                )
            elif period < window.first:
                rule, text = "early", f"starts {clock(start)}, {duration(miss)} before its earliest start"
            yield start_violation(window, period, rule, text, miss)

    def warnings(self, plan: PlanView) -> Iterator[str]:
        """Work that is overdue or put off, where no broken rule says so, and windows that the planner did not give."""
        named: dict[str, list[Task]] = defaultdict(list)
        given = self.base.jobs.tasks
        for window, period, own in zip(self.base.windows, plan.periods, given, strict=False):
            task, deferred = window.task, period == window.deferred
            if task.due and due_until(task.due) < self.horizon.start:
                if deferred or not (window.overdue or own.latest):
                    named["Overdue as the plan begins" + ", and still not planned" * deferred].append(task)
            elif task.due and task.due < self.horizon.end and deferred and window.allows(period):
                named["Due before the plan ends, but deferred"].append(task)
        for heading in sorted(named, reverse=True):
            yield f"{heading}: {_each(named[heading])}."
        filled = [
            own.name for own, was in zip(self.base.tasks, given, strict=False) if own != was and own.status == "open"
        ]
        if filled and self.problem.default_tolerance_hours is None:
            yield (
                f"With no full window given, {listed(filled)} may start up to {default_tolerance(self.problem)[1]} "
                "either side of due. The setting default_tolerance_hours changes that."
            )

    def past_starts(self, plan: PlanView, asked: list[datetime | None]) -> Iterator[Violation]:
        """Starts that were asked for on a day before the horizon. Only a plan made by hand has any."""
        for window, period, start in zip(self.base.windows, plan.periods, asked, strict=True):
            if start and start.date() < self.horizon.start.date():
                text = f"is set for {clock(start)}, before the horizon; it counts from its start"
                yield start_violation(window, period, "past", text)

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        """For a plan with each task as near its window as can be: those left are pinned, overdue or have no start."""
        overdue = []
        for window, period in self._outside(plan):
            task, widen = window.task, f"widen the window to include {clock(self.horizon.period_start(period))}"
            if window.overdue and not window.pinned:
                overdue.append(task.name)
                continue
            text = f"No period begins inside the window of {label(task)}. Shorten the periods, or {widen}."
            if window.pinned:
                text = f"{label(task)} is pinned outside its window. Unpin it, or {widen}."
            yield Advice(text=text, tasks=(task.name,))
        if overdue:
            text = (
                f"Overdue before the horizon begins, so late in any plan: {listed(overdue)}. If one is already done, "
                "say so in its status, or in history for a PM from rules. To accept a late task, move its latest start "
                f"to {clock(self.horizon.start)} or later."
            )
            yield Advice(text=text, tasks=tuple(overdue))

    def _outside(self, plan: PlanView) -> list[tuple[StartWindow, int]]:
        return [
            (own, period) for own, period in zip(self.base.windows, plan.periods, strict=True) if not own.allows(period)
        ]


class Pins(Constraint):
    title = "pins"
    labels = {"pinned": "off its pin"}

    def start_breach(self, task: int, period: int) -> float:
        window = self.base.windows[task]
        return HARD if window.pinned and window.moved(period) else 0.0

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for window, period in zip(self.base.windows, plan.periods, strict=True):
            if window.pinned and window.task.planned and window.moved(period):
                text = f"is pinned at {clock(window.task.planned)} but does not start there"
                yield start_violation(window, period, "pinned", text)


def _each(tasks: list[Task]) -> str:
    """Every task by name, and a few also by tool, PM and due date."""
    if len(tasks) > MOST_DESCRIBED:
        return ", ".join(task.name for task in tasks)
    return "; ".join(f"{label(task)}, due {clock(task.due).removesuffix(' 00:00')}" for task in tasks if task.due)


def start_violation(window: StartWindow, period: int, rule: str, text: str, hours: float | None = None) -> Violation:
    start, task = window.horizon.period_start(period) if period < window.deferred else None, window.task
    return Violation(rule=rule, message=f"{label(task)} {text}.", tasks=(task.name,), start=start, amount=hours)
