"""What a plan gains in an SMT2020 fab in our own simulator, and what each part of it adds.

    python benchmarks/fab.py datasets/SMT2020_HVLM

Two weeks are planned and three are lived through, so that no plan gains by leaving work for later. The PMs that no plan
places start when they are due.
"""

import argparse
import tempfile
import warnings
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path

import numpy as np

import scheduler
from scheduler import Problem, Schedule
from scheduler.sheets.reader import Input, load
from scheduler.study.simulation.findings import NAMES, difference
from scheduler.study.simulation.replications import Runner, replicate, single
from scheduler.study.simulation.summary import with_margin
from scheduler.study.smt2020 import import_fab

MEASURES = ("moves", "lots_out", "fab_wip", "wait_per_move_hours", "pms")


def imported(folder: Path, periods: int) -> Input:
    with tempfile.TemporaryDirectory() as scratch:
        import_fab(folder, period_hours=1, periods=periods).write(Path(scratch))
        return load(scratch)


def plans(bare: Problem, known: Problem, work_limit: float) -> dict[str, Schedule]:
    problems = {
        "Neither forecast nor congestion": bare.replace(congestion=False),
        "Forecast": known.replace(congestion=False),
        "Congestion": bare,
        "Forecast, congestion": known,
    }
    found = {}
    for name, problem in problems.items():
        schedule = scheduler.plan(problem, work_limit=work_limit).schedule
        assert schedule
        found[name] = Schedule(schedule.starts)
        if schedule.triggers:
            found[f"{name}, triggers"] = schedule
    return found


def continued(plan: Schedule, short: Problem, long: Problem) -> Schedule:
    """The plan, with every task that it defers or does not know on its due date.

    No slot may carry a PM into the last three days, or the plan would gain by work that is not done.
    """
    starts = dict(scheduler.due_date_schedule(long).starts)
    for name, start in plan.starts.items():
        due = starts[name]
        starts[name] = start or (due and max(due, short.end))
    last = long.end - timedelta(days=3)
    limits = {task.name: max(task.due or last, last) for task in long.tasks}
    triggers = {name: replace(own, until=min(own.until, limits[name])) for name, own in plan.triggers.items()}
    return Schedule(starts, triggers=triggers)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--replications", type=int, default=40)
    parser.add_argument("--work-limit", type=float, default=8)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", scheduler.InputWarning)
    short, long = imported(arguments.folder, 336), imported(arguments.folder, 504).problem
    conditions = short.conditions
    found = plans(short.problem, scheduler.forecast(short.problem, conditions), arguments.work_limit)
    schedules = {"due": scheduler.due_date_schedule(long)}
    schedules |= {name: continued(plan, short.problem, long) for name, plan in found.items()}
    runners: dict[str, Runner] = {name: partial(single, long, plan, conditions) for name, plan in schedules.items()}
    samples = replicate(runners, arguments.replications, seed=0, batch=10)
    totals = {name: np.array([sample.total for sample in own]) for name, own in samples.items()}
    print("| Plan | Moves | Lots out | Fab WIP | Wait for each move | PMs | Late PMs |\n|---|--:|--:|--:|--:|--:|--:|")
    for name, own in totals.items():
        changes = [difference(*(t[:, NAMES.index(m)].tolist() for t in (own, totals["due"]))) for m in MEASURES]
        cells = [with_margin(change.relative, "percent", signed=True) for change in changes]
        print(f"| {name} | {' | '.join(cells)} | {own[:, NAMES.index('late_pms')].mean():.0f} |")


if __name__ == "__main__":
    main()
