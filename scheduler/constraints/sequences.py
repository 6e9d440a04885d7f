"""A task starts only when the chambers of the tasks that it comes ``after`` are up again."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from scheduler.compiled.constraint import HARD, Constraint, Limit, PlanView, Precedence
from scheduler.model import Advice, Violation
from scheduler.model.horizon import INSTANT, clock
from scheduler.model.jobs import Footprint, JobType
from scheduler.model.words import label


class Sequences(Constraint):
    """A task that is done binds nothing. One in progress bars the starts before its end, by a row with no room."""

    title = "the order that after asks for"
    labels = {"after": "before another has ended"}

    def declare(self) -> None:
        base, deferred = self.base, self.base.deferred
        self.precedences = [
            Precedence(base.task_index[name], index, deferred, deferred, from_end=True, weight=HARD)
            for index, task in enumerate(base.tasks)
            for name in dict.fromkeys(task.after)
            if name in base.task_index
        ]
        ends = {name: job.footprint.end for job in base.running for name in self.names([job])}
        self._limits = {
            task.name: Limit(name=f"work before {task.name}", capacity=[0.0], profile=partial(_starts_before, end))
            for task in base.tasks
            if (end := max((ends.get(name, 0.0) for name in task.after), default=0.0)) > 0
        }
        self.limits = list(self._limits.values())

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self._limits[name], 1.0) for name in job_type.tracked if name in self._limits]

    def separates(self, task: int, other: int) -> bool:
        one, two = self.base.tasks[task], self.base.tasks[other]
        return one.name in two.after or two.name in one.after

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        down = {name: job.footprint for jobs in plan.jobs for job in jobs for name in self.names([job])}
        waiting = {task.name for task in self.base.tasks}.difference(down)
        for task in (task for task in self.base.tasks if task.after and task.name in down):
            begin = down[task.name].begin
            start = self.horizon.time(begin)
            for name in dict.fromkeys(task.after):
                end, hours, why = None, None, "is not done in this horizon"
                if name in down and (hours := down[name].end - begin) > INSTANT:
                    end = self.horizon.time(down[name].end)
                    why = f"ends {clock(end)}"
                elif name not in waiting:
                    continue
                message = f"{label(task)} starts {clock(start)}, but must come after {name}, which {why}."
                tasks = (task.name, name)
                yield Violation(rule="after", message=message, tasks=tasks, start=start, end=end, amount=hours)

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "a task would start before one that it must come after has ended"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        return "a task that it must come after, or before, leaves it no room. Widen the window, or clear after."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            second, first = violation.tasks
            text = f"Change the windows so that {second} can start once {first} has ended, or clear its after."
            yield Advice(text=text, tasks=violation.tasks)


def _starts_before(hour: float, footprint: Footprint) -> list[tuple[range, float]]:
    return [(range(1), 1.0)] if footprint.begin < hour - INSTANT else []
