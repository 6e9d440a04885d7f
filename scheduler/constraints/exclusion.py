"""The shape of a rule by which some jobs on a tool are never down at the same time."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.model import Violation
from scheduler.model.horizon import clock
from scheduler.model.jobs import Job, JobType
from scheduler.model.words import label, listed


class Exclusion(Constraint):
    """Each job claims some things on its tool while it is down, and each thing can be claimed once at a time.

    A joint job must claim nothing that none of its tasks would by itself.
    """

    clash: str
    """What is wrong, after the names of the tasks. ``{}`` stands for what they claim."""

    def declare(self) -> None:
        jobs, one, while_down = self.base.jobs, np.ones(self.horizon.periods), self.base.while_down
        claimed = Counter(
            (tool, thing) for tool, alone in zip(jobs.tool_of, jobs.alone, strict=True) for thing in self.claims(alone)
        )
        self._limits = {
            (tool, thing): Limit(
                name=f"{thing} on {self.problem.tools[tool].name}", capacity=one, profile=while_down, unary=True
            )
            for (tool, thing), tasks in claimed.items()
            if tasks > 1
        }
        self.limits = list(self._limits.values())

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        claims = self.claims(job_type)
        things = [thing for thing in dict.fromkeys(claims) if (tool, thing) in self._limits]
        return [(self._limits[tool, thing], claims.count(thing)) for thing in things]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        """Jobs that clash over several things are reported once."""
        clashes = {self.names(over.jobs): over for over in reversed(plan.overloads.get(self, ()))}
        for over in reversed(clashes.values()):
            yield self.describe(over.jobs, over.limit.name)

    def describe(self, jobs: Sequence[Job], what: str) -> Violation:
        """The clash of some jobs, or of the tasks of one, from when the second begins until only one is left."""
        begins, ends = sorted(job.footprint.begin for job in jobs), sorted(job.footprint.end for job in jobs)
        begin, end = begins[:2][-1], ends[-2:][0]
        start, finish = self.horizon.time(begin), self.horizon.time(end)
        tasks = listed([label(self.base.jobs.tasks[task]) for job in jobs for task in job.tasks], most=12)
        message = f"{tasks} {self.clash.format(what)}, between {clock(start)} and {clock(finish)}."
        rule = next(iter(self.labels))
        return Violation(
            rule=rule, message=message, tasks=self.names(jobs), start=start, end=finish, amount=end - begin
        )
