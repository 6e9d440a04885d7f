"""Cost curves over the age at PM: their lowest point, and the window around it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize

from policies.markov import Floats
from policies.window import Window

Curve = Callable[[Any], Any]  # takes an age, or an array of them

_SEGMENTS = 6  # of the timing cost, on each side of the due age


def lowest_point(curve: Curve, grid: Floats) -> float:
    """Return where a curve is lowest. A rising grid finds the right valley, and Brent's method its floor."""
    values = curve(grid)
    best = int(np.nanargmin(values))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(
        lambda share: float(curve(low + share * (high - low))), bounds=(0, 1), options={"xatol": 1e-10}
    )
    return float(low + found.x * (high - low) if found.fun < values[best] else grid[best])


def tolerance_range(overrun: Curve, due: float, grid: Floats) -> tuple[float, float]:
    """Return the stretch around `due` in which `overrun` is not positive. It ends with the grid at the latest."""
    return _edge(overrun, due, grid[grid < due][::-1]), _edge(overrun, due, grid[grid > due])


def priced_window(
    earliest: float, due: float, latest: float, *, excess: Curve, now: float, reason: str, knots: Floats | None = None
) -> Window:
    """Return the window with `excess` as its timing cost. For an overdue tool the curve runs on beyond today.

    Where `excess` is straight between `knots`, the curve's points move to the nearest of those.
    """
    earliest, due, latest = (max(float(age), 0.0) for age in (earliest, due, latest))
    stops = [earliest, due, latest] + ([now + max(latest - earliest, now - latest)] if now > latest else [])
    ages = np.unique(np.linspace(stops[:-1], stops[1:], _SEGMENTS + 1))
    if knots is not None:
        nearest = np.rint(np.interp(ages, knots, np.arange(len(knots)))).astype(int)
        beside = np.clip(nearest[ages == due] + [-1, 1], 0, len(knots) - 1)
        ages = np.union1d(stops, np.clip(knots[np.append(nearest, beside)], stops[0], stops[-1]))
    costs = np.where(ages == due, 0, np.maximum(excess(ages) - excess(due), 0))
    points = tuple(zip(ages.tolist(), costs.tolist(), strict=True))
    return Window(earliest=earliest, due=due, latest=latest, timing_cost=points if len(ages) > 1 else (), reason=reason)


def stepped_window(
    earliest: float, due: float, latest: float, *, ages: Floats, excess: Floats, now: float, reason: str
) -> Window:
    """The same for a model that prices only some ages."""
    curve = partial(np.interp, xp=ages, fp=excess)
    return priced_window(earliest, due, latest, excess=curve, now=now, reason=reason, knots=ages)


def _edge(overrun: Curve, due: float, outwards: Floats) -> float:
    ages = np.concatenate([[due], outwards])
    beyond = np.flatnonzero(overrun(ages) > 0)
    if not len(beyond):
        return float(ages[-1])
    inside, outside = ages[max(beyond[0] - 1, 0)], ages[beyond[0]]
    if not overrun(inside) < 0 < overrun(outside):
        return float(inside)
    return float(optimize.brentq(overrun, inside, outside, xtol=1e-12 * abs(outside - inside)))
