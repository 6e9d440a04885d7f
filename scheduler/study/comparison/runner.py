"""A whole comparison: which runs are needed, which are known already, and making the rest."""

import dataclasses
import itertools
import os
import tempfile
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Collection, Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import closing
from pathlib import Path

from scheduler.engines.mip.solvers import BUILT_IN, canonical_name
from scheduler.model import InputError, InputWarning, Problem
from scheduler.runtime.executors import open_executor
from scheduler.sheets.formats.files import write_bytes
from scheduler.study.comparison import identity
from scheduler.study.comparison.outcome import SolverComparison
from scheduler.study.comparison.record import read_runs
from scheduler.study.comparison.runs import (
    CRASHED,
    LEAST_GRACE_SECONDS,
    Limits,
    OwnSolver,
    SolverRun,
    Trial,
)
from scheduler.study.comparison.supervisor import run_trial


def compare_solvers(
    cases: Mapping[str, Problem],
    solvers: Sequence[str | OwnSolver] | None = None,
    *,
    time_limit: float = 60.0,
    seeds: int = 1,
    gap: float = 1e-6,
    work_limit: float | None = None,
    grace: float | None = None,
    warm_start: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    record: str | os.PathLike[str] | None = None,
    resume: bool = True,
    progress: Callable[[SolverComparison], object] | None = None,
) -> SolverComparison:
    """Run every solver on every case, each run in a process of its own, and score each plan with the evaluator.

    A run that crashes or overruns is recorded as such, and the rest go on. Ctrl-C gives back the runs made so far.

    Parameters
    ----------
    cases
        The problems, by the names that the tables will show.
    solvers
        Names of solvers; by default ``auto`` and the four that come with pmsched. A function that is called
        as ``solver(problem, time_limit=, seed=)``, and returns a `Result`, a `Schedule` or None, may take part too.
    time_limit, gap, work_limit, warm_start
        As for `plan`, and the same for every run.
    seeds
        Each solver runs with the seeds 0 to ``seeds`` - 1.
    grace
        The seconds past its limit at which a run is ended; by default half the time limit, and at least 10.
    workers
        How many runs are made at once. The default is one, or on a cluster as many as it will take.
    cluster
        The address of a Dask scheduler.
    record
        A JSON file that is brought up to date after every run.
    resume
        Whether to reuse the runs in ``record`` that had the same data, limits, software and machine.
    progress
        Called with the comparison so far, before the first run and after each.

    Raises
    ------
    InputError
        For an unknown solver, a limit out of range, a record from a later pmsched, or a cluster that cannot be used.
    """
    grace = max(LEAST_GRACE_SECONDS, time_limit / 2) if grace is None else grace
    limits = Limits(
        time_limit=float(time_limit),
        work_limit=work_limit and float(work_limit),
        gap=float(gap),
        grace=float(grace),
        warm_start=bool(warm_start),
    )
    at_once = 1 if workers is None and cluster is None else workers
    named = _named(solvers)
    _check(cases, named, seeds)
    earlier = read_runs(Path(record)) if record else []
    site = identity.local_site() if cluster is None else identity.cluster_site(cluster)
    trials = _trials(cases, named, seeds, limits, identity.digest(limits, at_once, site.key))
    reusable = {run.key: run for run in earlier if resume and run.status != CRASHED}
    done = {trial.key: reusable[trial.key] for trial in trials if trial.key in reusable}
    wanted = {trial.key for trial in trials}
    if resume:
        _warn_of_outdated(earlier, [trial for trial in trials if trial.key not in done], wanted)
    comparison = SolverComparison(
        runs=tuple(done.values()),
        planned=len(trials),
        reused=len(done),
        limits=limits,
        machine=site.machine,
        software=site.software,
        other_runs=tuple(run for run in earlier if run.key not in wanted),
    )
    try:
        if progress:
            progress(comparison)
        with closing(_make_runs([trial for trial in trials if trial.key not in done], at_once, cluster)) as runs:
            for run in runs:
                done[run.key] = run
                in_order = tuple(done[trial.key] for trial in trials if trial.key in done)
                comparison = dataclasses.replace(comparison, runs=in_order)
                _keep(comparison, record)
                if progress:
                    progress(comparison)
    except KeyboardInterrupt:
        comparison = dataclasses.replace(comparison, interrupted=True)
    _keep(comparison, record)
    return comparison


def _warn_of_outdated(earlier: Sequence[SolverRun], to_make: Sequence[Trial], wanted: Collection[str]) -> None:
    saved = {(run.case, run.solver, run.seed) for run in earlier if run.key not in wanted}
    if count := sum((trial.case, trial.solver, trial.seed) in saved for trial in to_make if not trial.own_solver):
        message = f"Saved runs that are made again, since the data, limits, software or machine have changed: {count}."
        warnings.warn(message, InputWarning, stacklevel=3)


def _keep(comparison: SolverComparison, record: str | os.PathLike[str] | None) -> None:
    if record and comparison.runs:
        write_bytes(Path(record), comparison.to_json().encode())


def _named(solvers: Sequence[str | OwnSolver] | None) -> dict[str, OwnSolver | None]:
    named: dict[str, OwnSolver | None] = {}
    for solver in ["auto", *BUILT_IN] if solvers is None else [solvers] if isinstance(solvers, str) else solvers:
        name = canonical_name(solver) if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)
        if name in named:
            raise InputError(f"The solver '{name}' is named twice.")
        named[name] = None if isinstance(solver, str) else solver
    return named


def _check(cases: Mapping[str, Problem], solvers: Collection[str], seeds: int) -> None:
    if not isinstance(cases, Mapping) or not all(
        isinstance(name, str) and isinstance(problem, Problem) for name, problem in cases.items()
    ):
        raise InputError("The cases must be problems by name, such as {'week': scheduler.read('week.xlsx')}.")
    for what, count in (("case", len(cases)), ("solver", len(solvers)), ("seed", seeds)):
        if count < 1:
            raise InputError(f"A comparison needs at least one {what}.")


def _trials(
    cases: Mapping[str, Problem], solvers: Mapping[str, OwnSolver | None], seeds: int, limits: Limits, setting: str
) -> list[Trial]:
    """The solvers take turns, so that a change in the machine's load falls on all of them alike."""
    trials = []
    for case, problem in cases.items():
        data = identity.problem_digest(problem)
        for seed, (solver, own) in itertools.product(range(seeds), solvers.items()):
            # There is no telling whether a caller's own function has changed, so its runs are never reused.
            key = identity.digest(setting, case, data, solver, seed, uuid.uuid4() if own else None)
            trials.append(
                Trial(case=case, problem=problem, solver=solver, own_solver=own, seed=seed, limits=limits, key=key)
            )
    return trials


def _make_runs(trials: list[Trial], at_once: int | None, cluster: str | None) -> Generator[SolverRun, None, None]:
    """The runs as they finish. Local ones work inside one scratch folder, which goes even if they are killed."""
    waiting = deque(trials)
    with tempfile.TemporaryDirectory(prefix="pmsched-", ignore_cleanup_errors=True) as scratch:
        while waiting:
            with open_executor(workers=at_once, cluster=cluster) as executor:
                yield from _until_a_worker_fails(
                    executor, waiting, at_once or len(trials), None if cluster else scratch
                )


def _until_a_worker_fails(
    executor: Executor, waiting: deque[Trial], at_once: int, scratch: str | None
) -> Iterator[SolverRun]:
    """An executor that has lost a worker may take no more work, so the trials still waiting get a new one."""
    running: dict[Future[SolverRun], Trial] = {}
    sound = True
    while running or (sound and waiting):
        while sound and waiting and len(running) < at_once:
            trial = waiting.popleft()
            running[executor.submit(run_trial, trial, scratch)] = trial
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            trial = running.pop(future)
            if error := CancelledError("the cluster gave it up") if future.cancelled() else future.exception():
                sound = False
                cause = str(error).partition("\n")[0]
                note = f"Its worker failed. {type(error).__name__}: {cause}"
                yield SolverRun(
                    case=trial.case, solver=trial.solver, seed=trial.seed, status=CRASHED, note=note, key=trial.key
                )
            else:
                yield future.result()
