"""A unit of money that scales with the prices, so that no tolerance and no tie depends on the currency."""

import numpy as np

from scheduler.model.plant import Plant


def money_unit(plant: Plant) -> float:
    """About a thousandth of what a task costs on average."""
    flow, sizes = plant.flow, []
    wip_value = flow.rate * flow.wip_price.max(axis=1)[flow.queue_of] / plant.horizon.period_hours
    for tool, kind, starts in zip(plant.tool_of, plant.kinds, plant.starts, strict=True):
        timing = max(map(starts.timing_cost, starts.reach())) + plant.move_cost * (starts.planned is not None)
        sizes.append(kind.cost + kind.duration_hours * (plant.hourly_value[tool] + wip_value[tool]) + timing)
    return float(np.mean(sizes)) / 1000 if any(sizes) else 1.0


def in_units(money: np.ndarray, unit: float) -> np.ndarray:
    """Money in units, cut to 36 bits, which hides the rounding that a change of currency brings."""
    fraction, exponent = np.frexp(np.asarray(money, dtype=float) / unit)
    return np.ldexp(np.round(fraction * 2.0**36), exponent - 36)
