"""Four weeks of the sample bay, in memory. Each week, the first PM is missed and the second overruns."""

import warnings
from datetime import timedelta
from pathlib import Path

import scheduler

warnings.simplefilter("ignore", scheduler.InputWarning)  # the sample's arrivals run out, and each roll says so
problem = scheduler.read(Path(__file__).resolve().parents[1] / "data" / "bay.xlsx")

for _ in range(4):
    now = problem.start + timedelta(days=7)
    tasks = scheduler.plan(problem, time_limit=2).to_frames()["tasks"]
    missed, overran, *_ = tasks[tasks["status"] == "scheduled"].sort_values("start").index
    tasks.loc[missed, "outcome"] = "missed"
    tasks.loc[overran, "actual_start"] = tasks.loc[overran, "start"]
    tasks.loc[overran, "actual_finish"] = tasks.loc[overran, "end"] + timedelta(hours=3)

    rolled = scheduler.roll(problem, tasks, start=now)
    print(rolled)
    for late in rolled.late:
        print(f"  {late.task} is {late.hours:.0f} h late")
    problem = rolled.problem
