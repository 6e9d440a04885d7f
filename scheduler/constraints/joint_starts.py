"""A task starts together with the one that it ``starts_with``, or at most ``starts_within_hours`` after it."""

import math
from collections.abc import Iterator

from scheduler.compiled.constraint import Constraint, Limit, PlanView, Precedence
from scheduler.model import Advice, Violation
from scheduler.model.words import duration, label


class JointStarts(Constraint):
    title = "joint starts"
    labels = {"joint_start": "apart from its joint start"}

    def declare(self) -> None:
        """A task that is done or in progress binds nothing."""
        base = self.base
        self.precedences = [
            Precedence(base.task_index[task.starts_with], index, min(most, base.deferred), base.deferred, min_lag=0)
            for index, task in enumerate(base.tasks)
            if task.starts_with in base.task_index
            for most in [math.floor(task.starts_within_hours / self.horizon.period_hours + 1e-9)]
        ]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for link in self.precedences:
            first, second = self.base.tasks[link.before], self.base.tasks[link.after]
            if periods := link.excess(plan.periods[link.before], plan.periods[link.after]):
                later = f", or up to {duration(second.starts_within_hours)} later" if link.max_lag else ""
                yield Violation(
                    rule="joint_start",
                    message=f"{label(second)} must start with {first.name}{later}.",
                    tasks=(second.name, first.name),
                    amount=periods * self.horizon.period_hours,
                )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "it would no longer start with the other tasks of its joint start"

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            second, first = violation.tasks
            text = f"Find the crew and the windows for {second} to start with {first}, or raise starts_within_hours."
            yield Advice(text=text, tasks=violation.tasks)
