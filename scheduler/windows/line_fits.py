"""Which pending PMs an opportunity can take."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from scheduler.constraints import compile_problem
from scheduler.model import Problem
from scheduler.model.horizon import INSTANT
from scheduler.windows.line_rows import LineOpportunity


@dataclass(frozen=True, kw_only=True)
class Fit:
    """A task at the start that hides most of it. ``hours_over`` is its downtime outside the opportunity."""

    task: str
    pm: str
    start: datetime
    end: datetime
    hours_over: float


def fitting_tasks(problem: Problem, opportunity: LineOpportunity) -> list[Fit]:
    """The tool's pending tasks that can run wholly or partly in an opportunity, the best fit first.

    Each is judged by itself: the start must be in its window and outside blackouts, with a large enough crew on shift.
    """
    tool = compile_problem(problem).tool_index[opportunity.tool]
    fits = (_fits(problem, opportunity, task) for task in compile_problem(problem).tasks_on[tool])
    best = (min(starts, key=lambda fit: fit.hours_over, default=None) for starts in fits)
    return sorted((fit for fit in best if fit), key=lambda fit: fit.hours_over)


def _fits(problem: Problem, opportunity: LineOpportunity, task: int) -> Iterator[Fit]:
    compiled, horizon = compile_problem(problem), problem.horizon
    opens, closes = horizon.hours(opportunity.start), horizon.hours(opportunity.end)
    first, last = compiled.windows[task].reach()
    for period in range(first, min(last + 1, horizon.period_from(opportunity.end), horizon.periods)):
        job = compiled.jobs.footprint(compiled.alone[task], period)
        hidden = min(job.end, closes) - max(job.begin, opens)
        if hidden > INSTANT and compiled.fits(compiled.tool_of[task], compiled.alone[task], period, compiled.capacity):
            yield Fit(
                task=compiled.tasks[task].name,
                pm=compiled.tasks[task].pm,
                start=horizon.time(job.begin),
                end=horizon.time(job.end),
                hours_over=round(job.end - job.begin - hidden, 3),
            )
