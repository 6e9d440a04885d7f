"""A plan whose tasks can be moved, and what a move would take from the limits."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from scheduler.compiled.constraint import Constraint, Precedence
from scheduler.compiled.problem import CompiledProblem
from scheduler.compiled.score import jobs_on
from scheduler.model.jobs import Job


class LoadedPlan:
    """Keeps its jobs by tool, and its load by row, up to date."""

    def __init__(self, compiled: CompiledProblem, periods: Sequence[int]) -> None:
        self.compiled, self.periods = compiled, [int(period) for period in periods]
        self.jobs = [jobs_on(compiled, tool, self.periods) for tool in range(len(compiled.uptimes))]
        self.load = (compiled.load_of(job for jobs in self.jobs for job in jobs) + compiled.fixed_load).data
        self.capacity = compiled.capacity.data

    def move(self, task: int, period: int) -> None:
        """Gives a task another start."""
        tool, self.periods[task] = self.compiled.tool_of[task], int(period)
        old, new = self.jobs[tool], jobs_on(self.compiled, tool, self.periods)
        change = self.usage_change([job for job in old if job not in new], [job for job in new if job not in old])
        for row, amount in change.items():
            self.load[row] += amount
        self.jobs[tool] = new

    def joining(self, tasks: Sequence[int], period: int) -> tuple[list[Job], list[Job]]:
        """The jobs that start on a tool in a period, now and with some of its deferred tasks added."""
        old = [job for job in self.jobs[self.compiled.tool_of[tasks[0]]] if job.period == period]
        return old, self.compiled.jobs_at([*tasks, *(task for job in old for task in job.tasks)], period)

    def usage_change(self, old: Sequence[Job], new: Sequence[Job]) -> dict[int, float]:
        """How much more some jobs on a tool would take from each row than some that the plan has there."""
        compiled, change = self.compiled, dict[int, float]()
        for sign, jobs in ((-1, old), (1, new)):
            for job in jobs:
                for row, amount in compiled.usage(job.tool, job.job_type, job.footprint):
                    change[row] = change.get(row, 0.0) + sign * amount
        for row in filter(self._per_tool.__getitem__, change) if self._per_tool else ():
            change[row] = self.tool_change((old or new)[0].tool, row, change[row])
        return change

    def tool_change(self, tool: int, row: int, jobs: float) -> float:
        """How much more a tool would take from a row that counts tools, with so many more jobs at that time."""
        period = self.compiled.locate(row)[1]
        count = sum(job.period <= period <= self.compiled.last_period(job.footprint) for job in self.jobs[tool])
        return (min(count + jobs, 1) - min(count, 1)) * (period >= self.compiled.busy_until[tool])

    def undeclared_change(self, rule: Constraint, change: Mapping[int, float]) -> float:
        """What a `usage_change` adds to the breach of a rule that has not declared all its limits."""
        after = rule.undeclared_breach(lambda row: self.load[row] + change.get(row, 0.0), list(change))
        return after - rule.undeclared_breach(self.load.__getitem__, list(change))

    def precedence_excess(self, task: int, period: int) -> list[tuple[Constraint, float]]:
        """For each precedence of a task, its rule, and the breach at this start.

        The tasks that it would join may then end at another time. For their precedences it is the change in breach.
        """
        links = self.compiled.precedences_of
        if not self._from_end:
            return [
                (rule, link.weight * link.excess(*(period if own == task else self.periods[own] for own in link[:2])))
                for link, rule in links.get(task, ())
            ]
        on_tool = self.compiled.tasks_on[self.compiled.tool_of[task]]
        together = [other for other in on_tool if other == task or self.periods[other] == period]
        lasts = {task: period} | self.compiled.last_periods(self.compiled.jobs_at(together, period))

        def breach(link: Precedence, moved: bool) -> float:
            first, second = (period if moved and own == task else self.periods[own] for own in link[:2])
            if link.from_end and moved and link.before in lasts:
                first = lasts[link.before]
            elif link.from_end:
                first = self.compiled.last_periods(self.jobs[self.compiled.tool_of[link.before]]).get(
                    link.before, first
                )
            return link.weight * link.excess(first, second)

        return [
            (rule, breach(link, True) - (own != task) * breach(link, False))
            for own in lasts
            for link, rule in links.get(own, ())
            if own == task or (link.from_end and link.before == own and link.after != task)
        ]

    @cached_property
    def _per_tool(self) -> list[bool]:
        return self.compiled.per_tool.tolist() if self.compiled.per_tool.any() else []

    @cached_property
    def _from_end(self) -> bool:
        return any(link.from_end for link in self.compiled.precedences)
