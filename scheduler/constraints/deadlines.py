"""A task's chambers are up again by its ``finish_by``."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from scheduler.compiled.base import GRACE
from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.model import Advice, Violation
from scheduler.model.horizon import clock
from scheduler.model.jobs import Footprint, Job, JobType
from scheduler.model.words import duration, label


class Deadlines(Constraint):
    """A start that is too late in any job weighs like a late one, so that a task which cannot make it is still done.

    Any other start is barred, by a row with no room, to the jobs that are too long.
    """

    title = "deadlines"
    labels = {"finish_by": "ends too late"}

    def declare(self) -> None:
        self._deadlines = {task.name: task.finish_by for task in self.base.jobs.tasks if task.finish_by}
        self._limits = {
            task.name: Limit(name=f"finish_by of {task.name}", capacity=[0.0], profile=partial(self._profile, index))
            for index, task in enumerate(self.base.tasks)
            if task.finish_by
        }
        self.limits = list(self._limits.values())

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self._limits[name], 1.0) for name in job_type.tracked if name in self._limits]

    def start_breach(self, task: int, period: int) -> float:
        deferred = self.base.deferred
        return 0.0 if self.base.can_finish(task, period) else (period + 1) / deferred + (2 if period == deferred else 1)

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for index, job in self._missed(plan):
            task = self.base.tasks[index]
            deadline, end = self._deadlines[task.name], job and self.horizon.time(job.footprint.end)
            message, hours = f"{label(task)} is not done, though it must end by {clock(deadline)}.", None
            if end:
                hours = (end - deadline).total_seconds() / 3600
                message = f"{label(task)} ends {clock(end)}, {duration(hours)} after its finish_by."
            yield Violation(
                rule="finish_by", message=message, tasks=(task.name,), start=deadline, end=end, amount=hours
            )

    def warnings(self, plan: PlanView) -> Iterator[str]:
        """Work in progress cannot be changed, so it breaks no rule."""
        for job in self.base.running:
            for task in map(self.base.jobs.tasks.__getitem__, job.tasks):
                if self._ends_late(task.name, job.footprint):
                    end, deadline = clock(self.horizon.time(job.footprint.end)), clock(self._deadlines[task.name])
                    yield f"{label(task)} is in progress and ends {end}, after its finish_by of {deadline}."

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"it would miss the {row[0].name}" if row else "it would end after its finish_by"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        deadline, hours = self._deadlines.get(self.base.tasks[task].name), duration(self.base.alone[task].down_hours)
        if deadline is None:
            return super().cause(task, periods)
        return f"it is down for at least {hours}, and cannot end by {clock(deadline)}. Move finish_by or its window."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for violation in self.violations(plan):
            when = clock(violation.end) if violation.end else "after the horizon"
            yield Advice(text=f"Move the finish_by of {violation.tasks[0]} to {when}.", tasks=violation.tasks)

    def _ends_late(self, name: str, footprint: Footprint) -> bool:
        return name in self._deadlines and footprint.end > self.horizon.hours(self._deadlines[name]) + GRACE

    def _profile(self, task: int, footprint: Footprint) -> list[tuple[range, float]]:
        in_time = self.base.can_finish(task, round(footprint.begin / self.horizon.period_hours))
        return [(range(1), 1.0)] if in_time and self._ends_late(self.base.tasks[task].name, footprint) else []

    def _missed(self, plan: PlanView) -> Iterator[tuple[int, Job | None]]:
        job_of = {task: job for jobs in plan.jobs for job in jobs for task in job.tasks}
        for index, task in enumerate(self.base.tasks):
            job = job_of.get(index)
            if self._ends_late(task.name, job.footprint) if job else self.start_breach(index, plan.periods[index]):
                yield index, job
