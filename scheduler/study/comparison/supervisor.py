"""Starts a run's process, measures it, and ends it and all that it started."""

import functools
import json
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import cloudpickle
import psutil

from scheduler.model import InputError, Progress
from scheduler.study.comparison.child import ANSWER_FILE, LOG_FILE, PROGRESS_FILE, TRIAL_FILE
from scheduler.study.comparison.runs import CRASHED, OVERRAN, Answer, SolverRun, Trial, checked_run
from scheduler.study.processes import descendants, is_alive, kill

START_UP_SECONDS = 300.0
FIRST_SAMPLE_SECONDS, LONGEST_SAMPLE_SECONDS = 0.02, 0.2
LONGEST_NOTE = 300


def run_trial(trial: Trial, scratch: str | None = None) -> SolverRun:
    """Make one run in a process of its own, with its temporary files in a new folder inside ``scratch``."""
    if trial.solver == "auto" and not trial.own_solver:
        _compile_kernels()
    with tempfile.TemporaryDirectory(dir=scratch, ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / TRIAL_FILE).write_bytes(cloudpickle.dumps(trial))
        child = _Child(folder)
        try:
            overran = child.wait(trial.limits.longest)
        finally:
            child.end()
        if (folder / ANSWER_FILE).exists():
            answer = pickle.loads((folder / ANSWER_FILE).read_bytes())
        else:
            note = f"It was ended after {child.seconds:.0f} s." if overran else child.last_words()
            answer = Answer(
                seconds=child.seconds, status=OVERRAN if overran else CRASHED, note=note, history=_history(folder)
            )
    memory = round(child.peak_bytes / 2**20, 1)
    try:
        return checked_run(trial, answer, memory)
    except (InputError, TypeError, AttributeError) as error:
        note = f"Its schedule cannot be scored: {error}"
        return checked_run(trial, Answer(seconds=answer.seconds, status=CRASHED, note=note), memory)


@functools.cache
def _compile_kernels() -> None:
    """Fill the cache of compiled code, or the first run would be timed for that. If it fails, the run will say why."""
    program = "from scheduler.engines.auto.strategy import compile_kernels; compile_kernels()"
    with suppress(subprocess.TimeoutExpired):
        subprocess.run(
            [sys.executable, "-P", "-c", program],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=_environment(),
            timeout=START_UP_SECONDS,
        )


def _environment() -> dict[str, str]:
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}


class _Child:
    """A run's process, which leads a process group of its own where the system has them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.peak_bytes, self.seconds = 0, 0.0
        program = "from scheduler.study.comparison.child import main; main()"
        settings = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
        with (folder / LOG_FILE).open("wb") as log:
            self._process = psutil.Popen(
                [sys.executable, "-P", "-c", program, str(folder), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                env=_environment() | settings,
                start_new_session=True,
            )
        self._family: set[psutil.Process] = {self._process}

    def wait(self, longest: float) -> bool:
        """Sample memory until there is an answer or no process. True if the solver took over ``longest`` seconds."""
        launched, began = time.monotonic(), None
        while is_alive(self._process) and not (self._folder / ANSWER_FILE).exists():
            self._sample()
            now = time.monotonic()
            if began is None and (self._folder / PROGRESS_FILE).exists():
                began = now
            self.seconds = 0.0 if began is None else now - began
            if self.seconds > longest or (began is None and now - launched > START_UP_SECONDS):
                return True
            time.sleep(min(FIRST_SAMPLE_SECONDS + self.seconds / 20, LONGEST_SAMPLE_SECONDS))
        return False

    def end(self) -> None:
        """The group catches processes that no sample saw, and the family those that left the group."""
        self._sample()
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, signal.SIGKILL)
        kill(self._family)
        self._exit_code = self._process.wait()

    def last_words(self) -> str:
        """Why the process ended, as far as is known."""
        code = int(self._exit_code or 0)
        cause = f"It was ended by signal {-code}." if code < 0 else f"It ended with exit code {code}."
        lines = (self._folder / LOG_FILE).read_text(errors="replace").strip().splitlines()
        return f"{cause} {lines[-1][:LONGEST_NOTE]}" if lines else cause

    def _sample(self) -> None:
        self._family.update(descendants(self._process))
        resident = 0
        for process in self._family:
            with suppress(psutil.Error):
                resident += process.memory_info().rss if process.is_running() else 0
        self.peak_bytes = max(self.peak_bytes, resident)


def _history(folder: Path) -> tuple[Progress, ...]:
    """What an unfinished run had reported. Its last line may be cut short."""
    path = folder / PROGRESS_FILE
    whole_lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return tuple(Progress(**json.loads(line)) for line in whole_lines)
