"""An evaluation as pandas DataFrames."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from scheduler.model.evaluation import Evaluation, Load, Violation

TIMES = ["earliest", "due", "latest", "start", "end"]


def frames_of(evaluation: Evaluation) -> dict[str, pd.DataFrame]:
    tools = [tool.name for tool in evaluation.problem.tools]
    terms = {"profit": asdict(evaluation.profit_terms), "loss": asdict(evaluation.loss_terms)}
    return {
        "tasks": _tasks(evaluation),
        "terms": pd.DataFrame(terms).rename_axis("term"),
        "availability": _by_period(evaluation, evaluation.availability, tools, "tool"),
        "output": _by_period(evaluation, evaluation.output, evaluation.queues, "queue"),
        "wip": _by_period(evaluation, evaluation.wip, evaluation.queues, "queue"),
        "resources": _records(evaluation.loads, Load),
        "violations": _records(evaluation.violations, Violation),
    }


def _tasks(evaluation: Evaluation) -> pd.DataFrame:
    columns = ["task", "tool", "pm", "chambers", "state", *TIMES, "days_late", "consolidated_with", "timing_cost"]
    rows = [
        (
            *(p.task.name, p.task.tool, p.task.pm, "+".join(p.chambers), p.state),
            *(p.task.earliest, p.task.due, p.task.latest, p.start, p.end),
            *(p.days_late, "+".join(p.consolidated_with), p.timing_cost),
        )
        for p in evaluation.placements
    ]
    return pd.DataFrame(rows, columns=columns).astype({**dict.fromkeys(TIMES, "datetime64[us]"), "days_late": float})


def _by_period(evaluation: Evaluation, values: np.ndarray, names: Sequence[str], label: str) -> pd.DataFrame:
    horizon = evaluation.problem.horizon
    starts = pd.DatetimeIndex([horizon.period_start(t) for t in range(horizon.periods)], name="period")
    return pd.DataFrame(values.T.copy(), index=starts, columns=pd.Index(names, name=label))


def _records(items: Sequence[Any], kind: type) -> pd.DataFrame:
    return pd.DataFrame([asdict(item) for item in items], columns=[field.name for field in fields(kind)])
