"""The parts to stage: what each job takes, and what that leaves in stock."""

import heapq
from collections import defaultdict
from datetime import datetime, timedelta

from scheduler.model import Evaluation, Job
from scheduler.model.items import turnarounds
from scheduler.report.table import Cell, Column, Table, shown

COLUMNS = (
    Column("needed at", "time"),
    Column("part"),
    Column("quantity", "number"),
    Column("tool"),
    Column("pm"),
    Column("back in stock", "time"),
    Column("stock left", "number"),
    Column("remarks", "prose", 56),
)


def back_at(job: Job, turnaround_hours: float | None) -> datetime | None:
    """When a part that the job takes is in stock again; None if it is used up."""
    return None if turnaround_hours is None else job.work[-1][1] + timedelta(seconds=round(turnaround_hours * 3600))


def part_table(evaluation: Evaluation) -> Table:
    """A row for each part of each job, by start. A job in progress holds its kits, and has used its other parts."""
    problem, hours = evaluation.problem, turnarounds(evaluation.problem.parts)
    coming: dict[str, list[tuple[datetime, float, str]]] = defaultdict(list)
    stock: dict[str, float] = defaultdict(float)
    for row in problem.parts:
        if row.start and row.start > problem.start:
            heapq.heappush(coming[row.name], (row.start, row.quantity, "delivered"))
        else:
            stock[row.name] += row.quantity
    rows: list[list[Cell]] = []
    alerts = set()
    for job in evaluation.jobs:
        for part, amount in job.parts.items():
            back = back_at(job, hours.get(part))
            if job.in_progress and (back is None or back <= problem.start):
                continue
            remarks = ["already in use"] if job.in_progress else []
            while coming[part] and coming[part][0][0] <= job.start:
                when, quantity, how = heapq.heappop(coming[part])
                stock[part] += quantity
                remarks.append(f"after {quantity:g} {how} {shown(when)}")
            stock[part] = left = round(stock[part] - amount, 9)
            if back:
                heapq.heappush(coming[part], (back, amount, f"back from {job.tool}"))
            if left < 0:
                alerts.add(len(rows))
                remarks.insert(0, f"short by {-left:g}")
            rows.append([job.start, part, amount, job.tool, " + ".join(job.pms), back, left, "; ".join(remarks)])
    return Table(COLUMNS, rows, alerts)
