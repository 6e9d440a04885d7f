"""The starts that each job of a plan could take instead, and what the job would cost and take at each."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scheduler.compiled.options import Candidate, options_of
from scheduler.compiled.score import Score
from scheduler.engines.domain import Domain
from scheduler.model.jobs import JobType

REACH_HOURS = 168.0
"""The furthest that a slot goes from the planned start."""


class Runs(NamedTuple):
    """What a job takes from the limits: for each run of rows, the start that it belongs to, its ends and the amount."""

    start: np.ndarray
    first: np.ndarray
    stop: np.ndarray
    amount: np.ndarray


@dataclass(kw_only=True, eq=False)
class Slot:
    """A job or a deferred task, which is ``planned`` for one start and may take any from ``first`` to ``last``.

    Attributes
    ----------
    until
        The hour of the last start. For one that is deferred, it is in the next plan's time.
    share
        The part of its tool that it takes down.
    low
        The start at which ``cost``, ``allowed`` and ``end`` begin. They close with deferring, if that is allowed.
    cost
        All but that of its downtime in the horizon.
    before, after
        The slots next to it on its tool.
    """

    tool: int
    tasks: tuple[int, ...]
    job_type: JobType
    share: float
    planned: int
    first: int
    last: int
    until: float
    low: int
    cost: np.ndarray
    allowed: np.ndarray
    end: np.ndarray
    runs: Runs
    before: "Slot | None" = None
    after: "Slot | None" = None


def slots_of(score: Score, domain: Domain) -> Iterator[Slot]:
    """In order of time, and each of the planned start alone. A deferred task counts as planned for its due date."""
    compiled, end, hours = score.compiled, score.compiled.deferred, score.compiled.horizon.period_hours
    jobs = [(job.period, job.tool, job.tasks, job.job_type) for job in score.jobs]
    for task in (task for task, period in enumerate(score.periods) if period == end):
        due = max(int((compiled.windows[task].due or 0.0) / hours), end)
        jobs.append((due, compiled.tool_of[task], (task,), compiled.alone[task]))
    jobs.sort(key=lambda job: job[0])
    reach, candidates = max(int(REACH_HOURS / hours), 1), []
    for period, tool, tasks, job_type in jobs:
        span = domain.span(tasks)
        candidates.append(
            Candidate(tool, job_type, range(max(span.start, period - reach), min(span.stop, period + reach + 1)))
        )
    options, offsets = options_of(compiled, candidates)
    for (period, tool, tasks, job_type), (*_, span), offset in zip(jobs, candidates, offsets, strict=True):
        deferrable = span.stop == end and len(tasks) == 1 and domain.starts[tasks[0]][-1] == end
        starts, planned = np.arange(span.start, span.stop + deferrable), min(period, end)
        if not span or planned not in starts:
            continue
        own = slice(offset + span.start, offset + span.stop)
        runs = slice(options.pointers[own.start], options.pointers[own.stop])
        costs = sum(compiled.start_costs.total(np.full(len(starts), task), starts) for task in tasks)
        yield Slot(
            tool=tool,
            tasks=tasks,
            job_type=job_type,
            share=1 - compiled.uptimes[tool].table[job_type.state],
            planned=planned,
            first=planned,
            last=planned,
            until=period * hours,
            low=span.start,
            cost=costs + np.append(options.cost[own], [0.0] * deferrable),
            allowed=np.all([np.isin(starts, domain.starts[task]) for task in tasks], axis=0),
            end=np.append(options.end[own], [compiled.horizon.length] * deferrable),
            runs=Runs(
                options.period[options.option[runs]], options.first[runs], options.stop[runs], options.amount[runs]
            ),
        )
