"""The JSON form of runs, from which a comparison resumes."""

import dataclasses
import json
import math
import warnings
from pathlib import Path
from typing import Any

from scheduler.model import InputError, InputWarning, Progress
from scheduler.study.comparison.runs import SolverRun

FORMAT, FORMAT_VERSION = "pmsched compare", 1


def run_document(run: SolverRun) -> dict[str, Any]:
    document = {"case": run.case, "solver": run.solver, "seed": run.seed, "status": run.status}
    history = [{name: getattr(step, name) for name in ("seconds", "loss", "bound", "valid")} for step in run.history]
    return document | {"loss": run.loss, "bound": run.bound, "gap": run.gap} | vars(run) | {"history": history}


def read_runs(path: Path) -> list[SolverRun]:
    """The runs in a comparison's JSON file. A missing file has none, and a damaged one gives a warning.

    Raises
    ------
    InputError
        For a later format, whose runs would be lost if the file were written over.
    """
    if not path.is_file() or not path.stat().st_size:
        return []
    try:
        document = json.loads(path.read_bytes())
        ours, later = document["format"] == FORMAT, document["format_version"] > FORMAT_VERSION
        entries = [*document["runs"], *document.get("other_runs", ())] if ours and not later else []
    except (ValueError, KeyError, TypeError, RecursionError):
        ours, later, entries = False, False, []
    if ours and later:
        raise InputError(f"{path}: a later pmsched wrote this comparison. Upgrade, or choose another name.")
    runs = [run for entry in entries if (run := _run(entry))]
    if not ours:
        warnings.warn(f"{path} holds no comparison to resume, and will be replaced.", InputWarning, stacklevel=3)
    elif len(runs) < len(entries):
        warnings.warn(f"{path}: damaged runs left out: {len(entries) - len(runs)}.", InputWarning, stacklevel=3)
    return runs


def _run(entry: Any) -> SolverRun | None:
    try:
        entry = {"traceback": "", **entry}  # the first release wrote none
        fields = {field.name: entry[field.name] for field in dataclasses.fields(SolverRun)}
        fields["history"] = tuple(Progress(**step) for step in entry["history"])
        run = SolverRun(**fields)
        figures = [run.loss, run.bound, run.seconds, run.first_plan_seconds, run.peak_memory_mb]
        figures += [figure for step in run.history for figure in (step.loss, step.bound)]
        known = [figure for figure in figures if figure is not None]
        finite = all(map(math.isfinite, [*known, *(step.seconds for step in run.history)]))
    except (KeyError, TypeError, OverflowError):
        return None
    texts = (run.case, run.solver, run.status, run.note, run.key, run.traceback, run.solver_version or "")
    return run if finite and isinstance(run.seed, int) and all(isinstance(text, str) for text in texts) else None
