"""A task starts after the one that it ``follows``, and at most ``max_gap_hours`` after."""

import math
from collections.abc import Iterator

from scheduler.compiled.constraint import Constraint, Limit, PlanView, Precedence
from scheduler.model import Advice, Violation
from scheduler.model.words import duration, label


class Links(Constraint):
    title = "links between tasks"
    labels = {"order": "out of order", "gap": "too long after the last"}

    def declare(self) -> None:
        """A link to a task that is done or in progress binds nothing."""
        base = self.base
        self.precedences = [
            Precedence(base.task_index[task.follows], index, self._periods(task.max_gap_hours), base.deferred)
            for index, task in enumerate(base.tasks)
            if task.follows in base.task_index
        ]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for link in self.precedences:
            first, second = self.base.tasks[link.before], self.base.tasks[link.after]
            if periods := link.excess(plan.periods[link.before], plan.periods[link.after]):
                in_order = plan.periods[link.before] < plan.periods[link.after]
                wanted = f"within {duration(second.max_gap_hours or 0)} of" if in_order else "after"
                yield Violation(
                    rule="gap" if in_order else "order",
                    message=f"{label(second)} must start {wanted} {first.name}.",
                    tasks=(second.name, first.name),
                    amount=periods * self.horizon.period_hours,
                )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "it would be out of order with, or too far from, a task that it is linked to"

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            second, first = violation.tasks
            text = f"Allow {violation.amount:g} h more from {first} to {second}."
            if violation.rule == "order":
                text = f"Change the windows so that {second} can start after {first}, or clear its follows."
            yield Advice(text=text, tasks=violation.tasks)

    def _periods(self, hours: float | None) -> int:
        """A gap shorter than a period counts as one period."""
        if hours is None or hours >= self.horizon.length:
            return self.base.deferred
        return max(1, math.floor(hours / self.horizon.period_hours + 1e-9))
