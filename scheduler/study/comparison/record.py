"""The JSON form of runs, from which a comparison resumes."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

from scheduler.model import Progress
from scheduler.study.comparison.runs import SolverRun

FORMAT, FORMAT_VERSION = "pmsched compare", 1


def run_document(run: SolverRun) -> dict[str, Any]:
    document = {"case": run.case, "solver": run.solver, "seed": run.seed, "status": run.status}
    document |= {"loss": run.loss, "bound": run.bound, "gap": run.gap} | dataclasses.asdict(run)
    document["history"] = [
        {"seconds": step.seconds, "loss": _finite(step.loss), "bound": _finite(step.bound), "valid": bool(step.valid)}
        for step in run.history
    ]
    return document


def read_runs(path: Path) -> list[SolverRun]:
    """Every run in a comparison's JSON file; none if the file is missing or is something else."""
    try:
        document = json.loads(path.read_bytes())
        if (document["format"], document["format_version"]) != (FORMAT, FORMAT_VERSION):
            return []
        return [_run(entry) for entry in [*document["runs"], *document["other_runs"]]]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return []


def _run(entry: dict[str, Any]) -> SolverRun:
    fields = {field.name: entry[field.name] for field in dataclasses.fields(SolverRun)}
    fields["history"] = tuple(Progress(**step) for step in entry["history"])
    return SolverRun(**fields)


def _finite(number: float | None) -> float | None:
    return float(number) if number is not None and math.isfinite(number) else None
