"""What is measured, and how running totals become those measures."""

from typing import NamedTuple

import numpy as np

from scheduler.report.table import Kind


class Measure(NamedTuple):
    """``name`` is for JSON and Python, ``label`` for people."""

    name: str
    label: str
    kind: Kind
    higher_is_better: bool | None


MEASURES = (
    Measure("throughput", "Throughput (wafers)", "number", True),
    Measure("wip", "Mean WIP (wafers)", "number", False),
    Measure("cycle_time_hours", "Cycle time (hours)", "number", False),
    Measure("availability", "Availability", "percent", True),
    Measure("late_pms", "Late PMs", "number", False),
    Measure("pms", "PMs started", "number", None),
    Measure("crew_wait_hours", "PM waiting (hours)", "number", False),
    Measure("work_left_hours", "PM work left at the end (hours)", "number", None),
    Measure("timing_cost", "Timing cost", "money", False),
    Measure("profit", "Profit before timing cost", "money", True),
)
NAMES = tuple(measure.name for measure in MEASURES)

Totals = dict[str, np.ndarray]
"""Sums by tool. They are named like the measures, but for ``wip_hours``, ``cycle_hours`` and ``up_hours``."""


def measured(totals: Totals, hours: float, *, pooled: bool) -> np.ndarray:
    """The measures over some hours: by measure and tool, or if ``pooled`` by measure alone."""
    tools = len(totals["up_hours"]) if pooled else 1
    sums = {name: values.sum() if pooled else values for name, values in totals.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        sums["cycle_time_hours"] = np.where(sums["throughput"] > 0, sums["cycle_hours"] / sums["throughput"], np.nan)
    sums["wip"] = sums["wip_hours"] / hours
    sums["availability"] = sums["up_hours"] / (hours * tools)
    return np.array([sums[name] for name in NAMES])


class Sample(NamedTuple):
    """One plan's measures in one replication: in total, by tool, and by period or week. The measure comes first."""

    total: np.ndarray
    by_tool: np.ndarray
    by_step: np.ndarray
