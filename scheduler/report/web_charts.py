"""The time axis and the figures that the page's script draws."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import Any

import numpy as np

from scheduler.model import Evaluation, Load
from scheduler.model.horizon import Horizon
from scheduler.report.grid import Grid
from scheduler.report.tables import has_wafers, loads_by_resource, wip_limits

TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336)
MOST_TICKS = 16


def ticks(horizon: Horizon) -> list[tuple[float, str]]:
    """(hours from the start, label) at round times."""
    steps = [hours for hours in TICK_HOURS if hours >= 24 or horizon.length <= 48]
    step = next((hours for hours in steps if horizon.length / hours <= MOST_TICKS), None)
    step = step or math.ceil(horizon.length / MOST_TICKS / 168) * 168
    midnight = datetime.combine(horizon.start.date(), time(0))
    first = math.ceil(-horizon.hours(midnight) / step)
    count = math.ceil((horizon.length - horizon.hours(midnight)) / step)
    times = [midnight + timedelta(hours=number * step) for number in range(first, count)]
    if step == 24 and (not times or horizon.hours(times[0]) > horizon.length / 12):
        times.insert(0, horizon.start)
    return [
        (horizon.hours(t), f"{t:%a} {t.day} {t:%b}" if step >= 24 or not t.hour + t.minute else f"{t:%H:%M}")
        for t in times
    ]


def chart_data(evaluation: Evaluation) -> dict[str, Any]:
    """Each series has ``values`` and perhaps ``limits``, over its own ``spans`` of hours or over the ``periods``."""
    horizon = evaluation.problem.horizon
    grid = Grid.of(horizon, len(evaluation.queues))
    return {
        "start": horizon.start.isoformat(timespec="seconds"),
        "hours": horizon.length,
        "ticks": ticks(horizon),
        "periods": [(c * grid.hours, min((c + 1) * grid.hours, horizon.length)) for c in range(grid.columns)],
        "loads": [_load(loads, horizon) for loads in loads_by_resource(evaluation).values()],
        "wip": _wip(evaluation, grid) if has_wafers(evaluation) else [],
        "availability": _availability(evaluation, grid),
    }


def _load(loads: Sequence[Load], horizon: Horizon) -> dict[str, Any]:
    return {
        "name": loads[0].resource,
        "unit": "labour hours" if loads[0].counted_in == "hours" else "in use",
        "spans": [(horizon.hours(load.start), horizon.hours(load.end)) for load in loads],
        "values": [load.used for load in loads],
        "limits": [load.capacity for load in loads],
    }


def _wip(evaluation: Evaluation, grid: Grid) -> list[dict[str, Any]]:
    rows = list(zip(evaluation.queues, evaluation.wip, wip_limits(evaluation), strict=True))
    if len(rows) > 1:
        rows.insert(0, ("All queues", evaluation.wip.sum(axis=0), None))
    return [
        {"name": name, "unit": "wafers", "values": _short(grid.peaks(wip))}
        | ({} if limit is None else {"limits": [limit] * grid.columns})
        for name, wip, limit in rows
    ]


def _availability(evaluation: Evaluation, grid: Grid) -> list[dict[str, Any]]:
    by_type: dict[str, list[int]] = defaultdict(list)
    for number, tool in enumerate(evaluation.problem.tools):
        by_type[tool.type].append(number)
    groups = [("All tools", list(range(len(evaluation.problem.tools)))), *(by_type.items() if len(by_type) > 1 else ())]
    return [
        {"name": name, "unit": "% up", "values": _short(100 * grid.means(evaluation.availability[tools].mean(axis=0)))}
        for name, tools in groups
    ]


def _short(values: np.ndarray) -> list[float]:
    return np.round(values, 6).tolist()
