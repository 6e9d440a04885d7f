"""Two tasks of one PM on one tool are never down together, never share a job, and start in order of due date."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import pairwise, product

from scheduler.compiled.constraint import Limit, PlanView, Precedence
from scheduler.constraints.exclusion import Exclusion
from scheduler.model import Advice, Violation
from scheduler.model.jobs import JobType
from scheduler.model.words import label, listed


class Repeats(Exclusion):
    title = "the sequence of repeated PMs"
    labels = {"repeat": "one PM twice at once", "repeat_order": "before one that is due sooner"}
    clash = "repeat one PM, but are down at the same time"

    def claims(self, job_type: JobType) -> Sequence[str]:
        """A job with two tasks of one PM claims it twice, and so breaks the limit by itself."""
        return job_type.pms

    def declare(self) -> None:
        """Tasks with no due date, or the same one, have no order. A link that says the same is not counted twice."""
        super().declare()
        tasks, deferred = self.base.tasks, self.base.deferred
        series: dict[tuple[str, str], dict[datetime, list[int]]] = defaultdict(lambda: defaultdict(list))
        for index, task in enumerate(tasks):
            if task.due:
                series[task.tool, task.pm][task.due].append(index)
        self.precedences = [
            Precedence(before, after, deferred, deferred)
            for by_due in series.values()
            for sooner, later in pairwise(sorted(by_due))
            for before, after in product(by_due[sooner], by_due[later])
            if tasks[after].follows != tasks[before].name
        ]

    def separates(self, task: int, other: int) -> bool:
        return self.base.tasks[task].pm == self.base.tasks[other].pm

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        """Two that start together are out of order too, but it is enough to say that they overlap."""
        yield from super().violations(plan)
        for link in self.precedences:
            first, second = self.base.tasks[link.before], self.base.tasks[link.after]
            if (ahead := plan.periods[link.before] - plan.periods[link.after]) > 0:
                yield Violation(
                    rule="repeat_order",
                    message=f"{label(second)} must start after {first.name}, the same PM, which is due sooner.",
                    tasks=(second.name, first.name),
                    amount=ahead * self.horizon.period_hours,
                )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"it would {'overlap' if row else 'be out of order with'} another {self.base.tasks[task].pm} on its tool"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        return "the same PM is pinned, frozen or in progress on its tool. Widen the window, or remove one of the two."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            text = (
                f"Change the windows or due dates so that {listed(violation.tasks)} can be done one after the other, "
                "in order of due date. If they are orders for the same work, keep one."
            )
            yield Advice(text=text, tasks=violation.tasks)
