"""At no moment do more than ``max_down`` tools of a group have a job."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.model import Advice, Violation
from scheduler.model.horizon import clock
from scheduler.model.jobs import JobType
from scheduler.model.words import counted, listed


class ToolGroups(Constraint):
    title = "tool groups"
    labels = {"tool_group": "too many tools down"}

    def declare(self) -> None:
        self._limits_on: dict[int, list[Limit]] = defaultdict(list)
        self.limits, profile = [], self.base.while_down
        for group in self.problem.tool_groups:
            if len(tools := {self.base.tool_index[name] for name in group.tools}) > group.max_down:
                most = np.full(self.horizon.periods, float(group.max_down))
                self.limits.append(Limit(name=group.name, capacity=most, profile=profile, per_tool=True))
                for tool in tools:
                    self._limits_on[tool].append(self.limits[-1])

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(limit, 1.0) for limit in self._limits_on.get(tool, ())]

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for limit, begin, finish, jobs, load, most in plan.overloads.get(self, ()):
            start, end = self.horizon.time(begin), self.horizon.time(finish)
            tools = listed(list(dict.fromkeys(self.problem.tools[job.tool].name for job in jobs)))
            yield Violation(
                rule="tool_group",
                message=f"Group {limit.name} has {counted(round(load), 'tool')} down at once ({tools}) between "
                f"{clock(start)} and {clock(end)}, and max_down is {most:g}.",
                tasks=self.names(jobs),
                start=start,
                end=end,
                amount=load - most,
            )

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return f"too many tools of {row[0].name if row else 'its group'} would be down"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        groups = listed([limit.name for limit in self._limits_on[self.base.tool_of[task]]])
        return f"no further tool of {groups} may be down in its window. Raise max_down, or widen the window."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for limit in self.limits:
            if overloads := [over for over in plan.overloads.get(self, ()) if over.limit is limit]:
                tasks = tuple(dict.fromkeys(name for over in overloads for name in self.names(over.jobs)))
                most = max(over.load for over in overloads)
                yield Advice(text=f"Raise max_down of {limit.name} to {most:g}, for {listed(tasks)}.", tasks=tasks)
