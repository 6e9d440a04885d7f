"""The process of one run. It reads its trial from a folder, and leaves its progress and its answer there."""

import dataclasses
import json
import os
import pickle
import sys
import time
import warnings
from pathlib import Path
from typing import TextIO

from scheduler.model import Progress, Result, Schedule, Status
from scheduler.study.comparison.runs import CRASHED, Answer, Trial
from scheduler.study.processes import end_with

TRIAL_FILE, PROGRESS_FILE, ANSWER_FILE, LOG_FILE = "trial.pickle", "progress.jsonl", "answer.pickle", "log.txt"


def main() -> None:
    """The arguments are the folder and the supervisor's process id. The progress file marks the solver's start."""
    from scheduler.engines import plan

    folder = Path(sys.argv[1])
    end_with(int(sys.argv[2]))
    trial: Trial = pickle.loads((folder / TRIAL_FILE).read_bytes())
    limits = trial.limits
    with (folder / PROGRESS_FILE).open("w", buffering=1) as file, warnings.catch_warnings(record=True) as caught:
        began = time.perf_counter()
        if trial.own_solver:
            outcome = trial.own_solver(trial.problem, time_limit=limits.time_limit, seed=trial.seed)
        else:
            outcome = plan(
                trial.problem,
                solver=trial.solver,
                time_limit=limits.time_limit,
                work_limit=limits.work_limit,
                gap=limits.gap,
                seed=trial.seed,
                relax=False,
                progress=lambda progress: _record(progress, file),
            )
        answer = _answer(outcome, time.perf_counter() - began)
    # plan() outlives a solver that fails, and says so in a warning.
    failures = [str(warning.message) for warning in caught if warning.category is RuntimeWarning]
    if failures and isinstance(outcome, Result):
        failed = answer.schedule is None and answer.status == Status.UNKNOWN
        answer = dataclasses.replace(answer, note=failures[0], status=CRASHED if failed else answer.status)
    (folder / "draft").write_bytes(pickle.dumps(answer))
    os.replace(folder / "draft", folder / ANSWER_FILE)


def _record(progress: Progress, file: TextIO) -> None:
    file.write(json.dumps(dataclasses.asdict(progress), default=lambda number: number.item()) + "\n")


def _answer(outcome: object, seconds: float) -> Answer:
    if outcome is None or isinstance(outcome, Schedule):
        return Answer(seconds=seconds, schedule=outcome)
    if not isinstance(outcome, Result):
        raise TypeError(f"A solver must return a Result, a Schedule or None, not a {type(outcome).__name__}.")
    return Answer(
        seconds=seconds,
        status=outcome.status,
        schedule=outcome.schedule,
        bound=outcome.bound,
        first_plan_seconds=outcome.first_plan_seconds,
        solver_version=outcome.solver_version,
        history=outcome.history,
    )
