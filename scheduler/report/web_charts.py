"""The time axis and the figures that the page's script draws."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta
from itertools import pairwise
from typing import Any

import numpy as np

from scheduler.model import Evaluation, Load
from scheduler.model.horizon import Horizon
from scheduler.report.grid import Grid
from scheduler.report.labels import in_sentence
from scheduler.report.plan_tables import has_wafers, loads_by_resource, wip_limits
from scheduler.review import Review, Shortage

TICK_HOURS = (0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336)
MOST_TICKS = 16
ZOOMS = (1, 2, 4, 8, 16)
Series = dict[str, Any]


def ticks(horizon: Horizon, zoom: float = 1) -> list[tuple[float, str]]:
    """(hours from the start, label) at round times, and at the start itself if there is room for its day."""
    in_view = horizon.length / zoom
    steps = [hours for hours in TICK_HOURS if hours >= 24 or in_view <= 48]
    step = next((hours for hours in steps if in_view / hours <= MOST_TICKS), None)
    step = step or math.ceil(in_view / MOST_TICKS / 168) * 168
    midnight = datetime.combine(horizon.start.date(), time(0))
    first = math.ceil(-horizon.hours(midnight) / step)
    count = math.ceil((horizon.length - horizon.hours(midnight)) / step)
    times = [midnight + timedelta(hours=number * step) for number in range(first, count)]
    if not times or horizon.hours(times[0]) > in_view / 23:
        times.insert(0, horizon.start)
    places = [horizon.hours(t) for t in times]
    rooms = [(following - place) / in_view for place, following in pairwise([*places, horizon.length])]
    return [(place, _tick_label(t, step, room)) for t, place, room in zip(times, places, rooms, strict=True)]


def _tick_label(at: datetime, step: float, room: float) -> str:
    """``room`` is the share of the view until the next tick."""
    if step < 24 and at.time() != time(0):
        return f"{at:%H:%M}"
    return f"{at:%a} {at.day} {at:%b}" if room > 0.08 else f"{at:%a} {at.day}" if room > 0.042 else ""


def chart_data(evaluation: Evaluation, review: Review | None) -> dict[str, Any]:
    """Each series has ``values`` over its own ``spans`` of hours or over the ``periods``.

    It may have ``limits``, the values ``before`` in the plan compared with, and the amounts ``short``.
    """
    horizon, baseline = evaluation.problem.horizon, review.baseline if review else None
    other = baseline.evaluation if baseline and baseline.moves else None
    grid = Grid.of(horizon, len(evaluation.queues))
    return {
        "start": horizon.start.isoformat(timespec="seconds"),
        "hours": horizon.length,
        "ticks": {zoom: ticks(horizon, zoom) for zoom in ZOOMS},
        "before": in_sentence(baseline.label) if baseline and other else None,
        "periods": [(c * grid.hours, min((c + 1) * grid.hours, horizon.length)) for c in range(grid.columns)],
        "loads": _loads(evaluation, other, review.shortages if review else ()),
        "wip": _beside(_wip, evaluation, other, grid) if has_wafers(evaluation) else [],
        "downtime": _beside(_downtime, evaluation, other, grid),
    }


def _beside(
    measure: Callable[[Evaluation, Grid], list[Series]], evaluation: Evaluation, other: Evaluation | None, grid: Grid
) -> list[Series]:
    own = measure(evaluation, grid)
    if other is None:
        return own
    return [series | {"before": its["values"]} for series, its in zip(own, measure(other, grid), strict=True)]


def _loads(evaluation: Evaluation, other: Evaluation | None, shortages: Sequence[Shortage]) -> list[Series]:
    charts = []
    before = {(load.resource, load.start): load.used for load in other.loads} if other else {}
    for name, loads in loads_by_resource(evaluation).items():
        series = _load(loads, evaluation.problem.horizon)
        series["short"] = _short_by(loads, [row for row in shortages if row.resource == name])
        charts.append(series | ({"before": [before.get((name, load.start), 0) for load in loads]} if other else {}))
    return charts


def _short_by(loads: Sequence[Load], shortages: Sequence[Shortage]) -> list[float]:
    """For each load. A shortage of labour hours is a sum over its periods, and one of heads is not."""
    amounts = [0.0] * len(loads)
    for row in shortages:
        during = [n for n, load in enumerate(loads) if load.start < row.end and row.start < load.end]
        for n in during:
            amounts[n] = row.amount / (len(during) if row.counted_in == "hours" else 1)
    return amounts


def _load(loads: Sequence[Load], horizon: Horizon) -> Series:
    return {
        "name": loads[0].resource,
        "unit": "labour hours" if loads[0].counted_in == "hours" else "in use",
        "spans": [(horizon.hours(load.start), horizon.hours(load.end)) for load in loads],
        "values": [load.used for load in loads],
        "limits": [load.capacity for load in loads],
    }


def _wip(evaluation: Evaluation, grid: Grid) -> list[Series]:
    rows = list(zip(evaluation.queues, evaluation.wip, wip_limits(evaluation), strict=True))
    if len(rows) > 1:
        rows.insert(0, ("All queues", evaluation.wip.sum(axis=0), None))
    return [
        {"name": name, "unit": "wafers", "values": _short(grid.peaks(wip))}
        | ({} if limit is None else {"limits": [limit] * grid.columns})
        for name, wip, limit in rows
    ]


def _downtime(evaluation: Evaluation, grid: Grid) -> list[Series]:
    by_type: dict[str, list[int]] = defaultdict(list)
    for number, tool in enumerate(evaluation.problem.tools):
        by_type[tool.type].append(number)
    groups = [("All tools", list(range(len(evaluation.problem.tools)))), *(by_type.items() if len(by_type) > 1 else ())]
    down = 100 * (1 - evaluation.availability)
    return [
        {"name": name, "unit": "% down", "values": _short(grid.means(down[tools].mean(axis=0)))}
        for name, tools in groups
    ]


def _short(values: np.ndarray) -> list[float]:
    return np.round(values, 6).tolist()
