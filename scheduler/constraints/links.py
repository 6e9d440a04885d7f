"""A task starts after the one that it ``follows``, by ``min_gap_hours`` to ``max_gap_hours``."""

import math
from collections.abc import Iterator

from scheduler.compiled.constraint import Constraint, Limit, PlanView, Precedence
from scheduler.model import Advice, Task, Violation
from scheduler.model.words import duration, label


class Links(Constraint):
    title = "links between tasks"
    labels = {"order": "out of order", "gap": "too long after the last", "short_gap": "too soon after the last"}

    def declare(self) -> None:
        """A link to a task that is done or in progress binds nothing."""
        base = self.base
        self.precedences = [
            Precedence(base.task_index[task.follows], index, most, base.deferred, min(least, most))
            for index, task in enumerate(base.tasks)
            if task.follows in base.task_index
            for least, most in [self._lags(task)]
        ]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for link in self.precedences:
            first, second = self.base.tasks[link.before], self.base.tasks[link.after]
            if periods := link.excess(plan.periods[link.before], plan.periods[link.after]):
                lag = plan.periods[link.after] - plan.periods[link.before]
                rule, wanted = "order", "after"
                if lag > link.max_lag:
                    rule, wanted = "gap", f"within {duration(second.max_gap_hours or 0)} of"
                elif lag > 0:
                    rule, wanted = "short_gap", f"at least {duration(second.min_gap_hours or 0)} after"
                yield Violation(
                    rule=rule,
                    message=f"{label(second)} must start {wanted} {first.name}.",
                    tasks=(second.name, first.name),
                    amount=periods * self.horizon.period_hours,
                )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "it would be out of order with, or too near to or far from, a task that it is linked to"

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            second, first = violation.tasks
            text = f"Allow {violation.amount:g} h more from {first} to {second}."
            if violation.rule == "short_gap":
                text = f"Allow {violation.amount:g} h less from {first} to {second}."
            if violation.rule == "order":
                text = f"Change the windows so that {second} can start after {first}, or clear its follows."
            yield Advice(text=text, tasks=violation.tasks)

    def _lags(self, task: Task) -> tuple[int, int]:
        """The gaps in periods, each at least one. Where no whole number of periods lies between, the longest holds."""
        hours, longest = self.horizon.period_hours, task.max_gap_hours
        least = max(1, math.ceil((task.min_gap_hours or 0) / hours - 1e-9))
        if longest is None or longest >= self.horizon.length:
            return least, self.base.deferred
        return least, max(1, math.floor(longest / hours + 1e-9))
