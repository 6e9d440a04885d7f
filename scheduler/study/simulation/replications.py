"""Replications as jobs for an executor. Each depends on the seed and its own number alone, wherever it runs."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass

from scheduler.evaluator import score_of
from scheduler.model import InputError, InputWarning, Problem, Schedule
from scheduler.runtime.executors import open_executor
from scheduler.sheets.declarations.simulation import Conditions
from scheduler.study.simulation.fab import run_plan
from scheduler.study.simulation.findings import Sample
from scheduler.study.simulation.forecasting import forecast
from scheduler.study.simulation.random_streams import RandomStreams
from scheduler.study.simulation.rolling import Planner, RollingHorizon, roll
from scheduler.windows.wearing import Wearings

Runner = Callable[[Sequence[RandomStreams]], list[Sample]]
"""Runs some replications of one plan."""


@dataclass(frozen=True, kw_only=True)
class Optimiser:
    """The planner as ``pmsched plan`` runs it."""

    work_limit: float | None
    time_limit: float | None = None
    seed: int = 0
    conditions: Conditions | None = None

    def __call__(self, problem: Problem) -> Schedule:
        from scheduler.engines import plan

        problem = problem if problem.forecast else forecast(problem, self.conditions)
        seconds = 60.0 if self.time_limit is None else self.time_limit
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the notes say it, once for all plans
            result = plan(problem, work_limit=self.work_limit, time_limit=seconds, seed=self.seed)
        if result.interrupted:
            raise KeyboardInterrupt
        if result.schedule is None:
            raise InputError(f"No plan was found for the horizon from {problem.start}. Raise the work or time limit.")
        return result.schedule


def single(
    problem: Problem,
    schedule: Schedule,
    conditions: Conditions,
    all_streams: Sequence[RandomStreams],
    wearing: Wearings = (),
) -> list[Sample]:
    score = score_of(problem, schedule)
    return [run_plan(problem, score, schedule.triggers, conditions, streams, wearing) for streams in all_streams]


def rolled(
    rolling: RollingHorizon, planner: Planner, conditions: Conditions, all_streams: Sequence[RandomStreams]
) -> list[Sample]:
    return [roll(rolling, planner, conditions, streams) for streams in all_streams]


def replicate(
    runners: Mapping[str, Runner],
    count: int,
    seed: int,
    *,
    batch: int = 1,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> dict[str, list[Sample]]:
    """``count`` replications by each runner, sent out ``batch`` at a time. One local worker means this process."""
    all_streams = tuple(RandomStreams(seed=seed, replication=number) for number in range(count))
    batches = [(name, all_streams[first : first + batch]) for name in runners for first in range(0, count, batch)]
    done: dict[tuple[str, RandomStreams], Sample] = {}

    def record(name: str, some: Sequence[RandomStreams], samples: Sequence[Sample]) -> None:
        done.update({(name, streams): sample for streams, sample in zip(some, samples, strict=True)})
        if progress:
            progress(len(done), count * len(runners))

    if progress:
        progress(0, count * len(runners))
    if workers == 1 and cluster is None:
        for name, some in batches:
            record(name, some, runners[name](some))
    else:
        with open_executor(workers=workers, cluster=cluster) as executor:
            jobs = {executor.submit(runners[name], some): (name, some) for name, some in batches}
            for job in as_completed(jobs):
                record(*jobs[job], job.result())
    return {name: [done[name, streams] for streams in all_streams] for name in runners}
