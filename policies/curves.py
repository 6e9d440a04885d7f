"""Cost curves over the age at PM: their lowest point, and the window around it."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from policies.markov import Floats
from policies.window import Window

Curve = Callable[[Any], Any]  # takes an age, or an array of them

RARE = 1e-3
"""No window runs past the age that this share of machines reaches, however flat the cost."""

_SPACING = np.linspace(0, 1, 11) ** 2  # of a timing cost's points: small shifts are the usual ones
_TIE = 1e-9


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


def priced_window(earliest: float, due: float, latest: float, *, price: Curve, now: float, reason: str) -> Window:
    """Return the window with its timing cost: `price`, from today on, less that of the best start that is left.

    For an overdue tool the curve runs on beyond today.
    """
    earliest, due, latest = (max(float(age), 0.0) for age in (earliest, due, latest))
    best, first = max(due, now), min(max(earliest, now), due)
    last = now + max(latest - earliest, now - latest) if now > latest else latest
    early, late = due - (due - first) * _SPACING[:-1], best + (last - best) * _SPACING[:-1]
    ages = np.unique([earliest, first, latest, last, *early, *late])
    costs = price(np.maximum(ages, now))
    points = tuple(zip(ages.tolist(), np.maximum(costs - costs[ages == best], 0).tolist(), strict=True))
    return Window(earliest=earliest, due=due, latest=latest, timing_cost=points if len(ages) > 1 else (), reason=reason)


class Outlook(NamedTuple):
    """From one state, for a PM fixed at each of some rising `ages`, the last of which stands for never.

    `cost` and `length` are expected until the PM, or the repair of an earlier failure, is over. `alive` is the chance
    that no failure comes first.
    """

    ages: Floats
    cost: Floats
    length: Floats
    alive: Floats


class FixedInterval:
    """The best interval of a plan, which has to name a date and cannot wait to see a queue or a condition.

    `fresh` is the outlook after a renewal. `best` is the place in it with the lowest long-run cost `rate`, and `pays`
    whether that beats running to failure.
    """

    def __init__(self, fresh: Outlook) -> None:
        self.fresh, rates = fresh, fresh.cost / fresh.length
        self.best = _lowest(rates)
        self.rate, self.pays = float(rates[self.best]), self.best < len(rates) - 1

    def window(
        self, tolerance: float, today: Outlook | None = None, *, now: float = 0.0, state: str = ""
    ) -> Window | None:
        """The long-run window. An outlook from `today`, at the age `now`, prices it. A `state` may move it."""
        if not self.pays:
            return None
        ages, cost, length, alive = self.fresh
        due, overrun = float(ages[self.best]), cost - (self.rate + tolerance * abs(self.rate)) * length
        earliest, latest = tolerance_range(partial(np.interp, xp=ages, fp=overrun), due, ages[alive > RARE])
        reason = f"lowest long-run cost at age {due:.5g}; within {100 * tolerance:g}% of it from {earliest:.5g} to"
        reason += f" {latest:.5g}"
        today = today or self.fresh
        price = today.cost - self.rate * today.length
        place = int(np.argmin(price[: max(np.count_nonzero(today.alive > RARE), 1)]))
        if state and (place or now < due) and abs(today.ages[place] - due) > 0.02 * due:
            due = float(today.ages[place])
            reason += f"; {state} moves this one to {due:.5g}"
        curve = partial(np.interp, xp=today.ages, fp=price)
        return priced_window(min(earliest, due), due, max(latest, due), price=curve, now=now, reason=reason)

    def window_seen(self, tolerance: float, today: Outlook, *, state: str, at_once: bool = False) -> Window | None:
        """The window of a machine whose wear has been seen, so that its age no longer matters.

        In it, a PM costs at most the tolerance of one cycle's cost more than at the best date.
        """
        price, ages = today.cost - self.rate * today.length, today.ages
        place = 0 if at_once else _lowest(price)
        if place == len(ages) - 1:
            return None
        if at_once:
            price = np.maximum.accumulate(price)
        overrun = price - price[place] - tolerance * abs(self.fresh.cost[self.best])
        earliest, latest = tolerance_range(
            partial(np.interp, xp=ages, fp=overrun), ages[place], ages[today.alive > RARE]
        )
        when = f"in {ages[place] - ages[0]:.5g}" if place else "at once"
        reason = f"{state}, a PM is best {when}; in the window it costs within {100 * tolerance:g}% of a cycle more"
        curve = partial(np.interp, xp=ages, fp=price)
        return priced_window(earliest, ages[place], latest, price=curve, now=ages[0], reason=reason)


def _lowest(values: Floats) -> int:
    """The place of the least value, or the last if that is as good."""
    place = int(np.argmin(values))
    return place if values[place] < values[-1] - _TIE * np.abs(values[[place, -1]]).max() else len(values) - 1


def _edge(overrun: Curve, due: float, outwards: Floats) -> float:
    ages = np.concatenate([[due], outwards])
    beyond = np.flatnonzero(overrun(ages) > 0)
    if not len(beyond):
        return float(ages[-1])
    inside, outside = ages[max(beyond[0] - 1, 0)], ages[beyond[0]]
    if not overrun(inside) < 0 < overrun(outside):
        return float(inside)
    return float(optimize.brentq(overrun, inside, outside, xtol=1e-12 * abs(outside - inside)))
