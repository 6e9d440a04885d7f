"""Makes one run in a worker of its own, measures it, and ends it and all that it started."""

import dataclasses
import functools
import logging
import pickle
import queue
import tempfile
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import cloudpickle

from scheduler.engines import plan
from scheduler.model import InputError, Result, Schedule, Status
from scheduler.runtime.channel import Channel
from scheduler.runtime.workers import Mailbox, Worker
from scheduler.study.comparison.runs import CRASHED, OVERRAN, Answer, SolverRun, Trial, checked_run

START_UP_SECONDS = 300.0
FIRST_SAMPLE_SECONDS, LONGEST_SAMPLE_SECONDS = 0.02, 0.2
LONGEST_NOTE = 300

log = logging.getLogger(__name__)


def run_trial(trial: Trial, scratch: str | None = None) -> SolverRun:
    """Make one run, with its temporary files in a new folder inside ``scratch``."""
    if trial.solver == "auto" and not trial.own_solver:
        _compile_kernels()
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as folder:
        environment, packed = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder), cloudpickle.dumps(trial)
        answer, memory = _supervise(f"{__name__}:solve", trial.limits.longest, environment, packed=packed)
    try:
        return checked_run(trial, answer, memory)
    except (InputError, TypeError, AttributeError) as error:
        note = f"Its schedule cannot be scored: {error}"
        return checked_run(trial, Answer(seconds=answer.seconds, status=CRASHED, note=note), memory)


@functools.cache
def _compile_kernels() -> None:
    """Fill the cache of compiled code, or the first run would be timed for that. If it fails, the run will say why."""
    _supervise("scheduler.engines.bound_worker:load_kernels", START_UP_SECONDS, {})


def _supervise(job: str, longest: float, environment: Mapping[str, str], **arguments: Any) -> tuple[Answer, float]:
    """A job's answer, and its peak memory in MB. Its ``longest`` time counts from when it says that it has begun."""
    mailbox: Mailbox = queue.SimpleQueue()
    worker, launched, began, peak = Worker(environment), time.monotonic(), None, 0
    answer, sampled = Answer(seconds=0.0, status=OVERRAN), 0.0
    try:
        worker.start(mailbox, job, **arguments)
        while (
            answer.status == OVERRAN and answer.seconds <= longest and (began or sampled < launched + START_UP_SECONDS)
        ):
            kind, pause = "", min(FIRST_SAMPLE_SECONDS + answer.seconds / 20, LONGEST_SAMPLE_SECONDS)
            with suppress(queue.Empty):
                _, kind, value = mailbox.get(timeout=pause)
            if (now := time.monotonic()) >= sampled + pause or kind == "answer":
                peak, sampled = max(peak, worker.resident_bytes()), now
            began = now if kind == "begun" else began
            seconds = now - (began or now)
            answer = dataclasses.replace(answer, seconds=seconds, note=f"It was ended after {seconds:.0f} s.")
            if kind == "progress":
                answer = dataclasses.replace(answer, history=(*answer.history, value))
            elif kind == "failed":
                log.error("%s failed: %s\n%s", job, *value)
                answer = dataclasses.replace(
                    answer, status=CRASHED, note=f"It failed: {value[0][:LONGEST_NOTE]}", traceback=value[1]
                )
            elif kind in ("answer", "done"):
                answer = value or Answer(seconds=seconds)
    finally:
        worker.close()
    return answer, round(peak / 2**20, 1)


def solve(channel: Channel, packed: bytes) -> None:
    """The worker's job. The trial comes through cloudpickle, which can carry a function from a notebook."""
    trial: Trial = pickle.loads(packed)
    limits, began = trial.limits, time.perf_counter()
    channel.send("begun", None)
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
            warm_start=limits.warm_start,
            progress=functools.partial(channel.send, "progress"),
        )
    channel.send("answer", _answer(outcome, time.perf_counter() - began))


def _answer(outcome: object, seconds: float) -> Answer:
    if outcome is None or isinstance(outcome, Schedule):
        return Answer(seconds=seconds, schedule=outcome)
    if not isinstance(outcome, Result):
        raise TypeError(f"A solver must return a Result, a Schedule or None, not a {type(outcome).__name__}.")
    note, _, traceback = "\n".join(outcome.failures).partition("\n")
    return Answer(
        seconds=seconds,
        status=CRASHED if note and outcome.status == Status.UNKNOWN else outcome.status,
        schedule=outcome.schedule,
        bound=outcome.bound,
        first_plan_seconds=outcome.first_plan_seconds,
        solver_version=outcome.solver_version,
        history=outcome.history,
        note=note,
        traceback=traceback,
    )
