"""The parts to stage: what each job takes, and what that leaves in stock."""

import heapq
from collections import defaultdict
from datetime import datetime, timedelta

from scheduler.model import Evaluation, Job, Problem
from scheduler.report.table import Cell, Column, Table, shown

COLUMNS = (
    Column("needed at", "time"),
    Column("part"),
    Column("quantity", "number"),
    Column("tool"),
    Column("pm"),
    Column("back in stock", "time"),
    Column("stock left", "number"),
    Column("remarks", "prose", 44),
)


def turnarounds(problem: Problem) -> dict[str, float]:
    """The hours of each part that comes back."""
    return {row.name: row.turnaround_hours for row in problem.parts if row.turnaround_hours is not None}


def back_at(job: Job, turnaround_hours: float | None) -> datetime | None:
    """When a part that the job takes is in stock again; None if it is used up."""
    return None if turnaround_hours is None else job.work[-1][1] + timedelta(seconds=round(turnaround_hours * 3600))


def part_table(evaluation: Evaluation) -> Table:
    """A row for each part of each job, by start. A job in progress holds its kits, and has used its other parts."""
    problem, hours = evaluation.problem, turnarounds(evaluation.problem)
    coming: dict[str, list[tuple[datetime, float, str]]] = defaultdict(list)
    for row in problem.parts:
        delivery = "the delivery" if row.start and row.start > problem.start else ""
        heapq.heappush(
            coming[row.name], (row.start if row.start and delivery else problem.start, row.quantity, delivery)
        )
    stock: dict[str, float] = defaultdict(float)
    arrived: dict[str, list[tuple[datetime, float, str]]] = defaultdict(list)
    rows: list[list[Cell]] = []
    alerts = set()
    for job in evaluation.jobs:
        for part, amount in job.parts.items():
            back = back_at(job, hours.get(part))
            if job.in_progress and (back is None or back <= problem.start):
                continue
            while coming[part] and coming[part][0][0] <= max(job.start, problem.start):
                arrived[part].append(heapq.heappop(coming[part]))
                stock[part] += arrived[part][-1][1]
            stock[part] = left = round(stock[part] - amount, 9)
            if back:
                heapq.heappush(coming[part], (back, amount, f"the return from {job.tool}"))
            if left < 0:
                alerts.add(len(rows))
            remark = "already in use" if job.in_progress else _source(arrived[part], left)
            rows.append([job.start, part, amount, job.tool, " + ".join(job.pms), back, left, remark])
    return Table(COLUMNS, rows, alerts)


def _source(arrived: list[tuple[datetime, float, str]], left: float) -> str:
    """Whether the job has its part only if the last to arrive comes in time."""
    if left < 0:
        return f"short by {-left:g}"
    when, quantity, source = arrived[-1]
    return f"needs {source}, due {shown(when)}" if source and left < quantity else ""
