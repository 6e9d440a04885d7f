"""No job keeps a tool down in one of its blackouts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

from scheduler.compiled.constraint import Constraint, Limit, PlanView
from scheduler.model import Advice, Blackout, Violation
from scheduler.model.horizon import INSTANT, clock
from scheduler.model.jobs import Footprint, Job, JobType
from scheduler.model.words import label, listed


class Blackouts(Constraint):
    """A tool with blackouts has one row with no room, which counts the jobs that run into any of them."""

    title = "blackouts"
    labels = {"blackout": "in a blackout"}

    def declare(self) -> None:
        hours = self.horizon.hours
        self._spans: dict[str | None, list[tuple[float, float, Blackout]]] = {None: []}
        for row in self.problem.blackouts:
            self._spans.setdefault(row.tool or None, []).append((hours(row.start), hours(row.end), row))
        # The tools that have no blackout of their own share one profile.
        profiles = {name: partial(self._profile, name) for name, spans in self._spans.items() if spans}
        self._limits = {
            index: Limit(name=f"blackouts of {tool.name}", capacity=[0.0], profile=profile)
            for index, tool in enumerate(self.problem.tools)
            if (profile := profiles.get(tool.name) or profiles.get(None))
        }
        self.limits = list(self._limits.values())

    def demands(self, tool: int, job_type: JobType) -> Iterable[tuple[Limit, float]]:
        return [(self._limits[tool], 1.0)] if tool in self._limits else ()

    def violations(self, plan: PlanView) -> Iterator[Violation]:
        for job, row in self._clashes(plan):
            tasks, why = " and ".join(label(self.base.tasks[task]) for task in job.tasks), f" ({row.reason})"
            span = f"from {clock(row.start)} to {clock(row.end)}{why if row.reason else ''}"
            message = f"{tasks} runs into the blackout {span}."
            yield Violation(rule="blackout", message=message, tasks=self.names([job]), start=row.start, end=row.end)

    def obstacle(self, task: int, period: int, row: tuple[Limit, int] | None) -> str:
        return "it would run into a blackout"

    def cause(self, task: int, periods: Sequence[int]) -> str:
        footprints = (self.base.jobs.footprint(self.base.alone[task], period) for period in periods)
        rows = dict.fromkeys(
            row for footprint in footprints for row in self._hit(self.base.tasks[task].tool, footprint)
        )
        spans = listed([f"{clock(row.start)} to {clock(row.end)}" for row in rows], most=2)
        return f"every start in its window runs into a blackout ({spans}). Move the window or shorten the blackout."

    def remedies(self, plan: PlanView) -> Iterator[Advice]:
        for job, row in self._clashes(plan):
            begin, end = map(self.horizon.time, job.footprint[:2])
            tasks, span = self.names([job]), f"from {clock(max(begin, row.start))} to {clock(min(end, row.end))}"
            text = f"Lift the blackout on {self.problem.tools[job.tool].name} {span}, for {listed(tasks)}."
            yield Advice(text=text, tasks=tasks)

    def _hit(self, tool: str | None, job: Footprint) -> list[Blackout]:
        """Work in progress cannot be called back, so it runs into none."""
        spans = (
            []
            if job.in_progress
            else [span for name in dict.fromkeys([None, tool]) for span in self._spans.get(name, ())]
        )
        return [row for begin, end, row in spans if begin < job.end - INSTANT and job.begin < end - INSTANT]

    def _profile(self, tool: str | None, footprint: Footprint) -> list[tuple[range, float]]:
        return [(range(1), 1.0)] if self._hit(tool, footprint) else []

    def _clashes(self, plan: PlanView) -> list[tuple[Job, Blackout]]:
        jobs = [job for over in plan.overloads.get(self, ()) for job in over.jobs]
        return [(job, row) for job in jobs for row in self._hit(self.problem.tools[job.tool].name, job.footprint)]
