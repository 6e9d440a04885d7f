"""Plan the sample week, and plan it again two days later, when a tool has broken down. Writes to ./out."""

from datetime import timedelta
from pathlib import Path

import scheduler

WEEK = Path(__file__).resolve().parents[1] / "data" / "week.xlsx"
OUT = Path("out")
OUT.mkdir(exist_ok=True)

problem = scheduler.read(WEEK)
result = scheduler.plan(problem, time_limit=30)
scheduler.write(result, OUT / "week-plan.xlsx", OUT / "week-plan.html")
print(result)
print(scheduler.explain(result).due_dates.text)

# A tool that still has a PM ahead goes down for two days. The PM may be better done during the repair.
now = problem.start + timedelta(days=2)
mended = now + timedelta(days=2)
tool = next(p.task.tool for p in result.evaluation.placements if p.start and p.task.earliest < mended <= p.start)
outage = scheduler.Outage(tool=tool, start=now, end=mended, reason="repair")
today = problem.replace(outages=[*problem.outages, outage])

again = scheduler.replan(today, OUT / "week-plan.xlsx", start=now, time_limit=30)
scheduler.write(again, OUT / "week-plan-2.xlsx")
changes = scheduler.explain(again).baseline
print(changes.text)
for move in changes.moves:
    print(f"  {move.task} on {move.tool}: {move.change}, {move.before} -> {move.after}")
