"""What a policy says about a rule's interval."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from policies.fitting import LifetimeFit


@dataclass(frozen=True, kw_only=True)
class PolicyReport:
    """One rule's policy. Failure data that no rule uses are reported too, with no ``type`` and ``pm``.

    Attributes
    ----------
    best_hours, today_hours
        The policy's interval for a tool as new at the type's mean WIP (None: no PM), and that of the rule's ``every``.
    best_cost_rate, today_cost_rate, saving
        For an ``age`` policy, money an hour at each interval, and the share of today's cost that the best saves.
    best_hours_interval, saving_interval
        For a fitted ``age`` policy, the 95% intervals that the fit leaves. Infinite hours mean running to failure.
    """

    policy: str
    model: str | None = None
    type: str | None = None
    pm: str | None = None
    best_hours: float | None = None
    today_hours: float | None = None
    best_cost_rate: float | None = None
    today_cost_rate: float | None = None
    saving: float | None = None
    best_hours_interval: tuple[float, float] | None = None
    saving_interval: tuple[float, float] | None = None
    fit: "LifetimeFit | None" = None

    def describe(self) -> list[str]:
        """The report in sentences."""
        sentences = [f"Fit, in hours: {self.fit.describe()}"] if self.fit else []
        if self.model is None:
            return sentences
        best = "no PM" if self.best_hours is None else f"a PM every {_interval(self.best_hours)}"
        if self.best_hours_interval and math.isfinite(self.best_hours_interval[0]):
            best += " (95%: {} to {})".format(*map(_hours, self.best_hours_interval))
        sentences.append(f"Best: {best}{_rate(self.best_cost_rate)}.")
        if self.today_hours is not None:
            sentences.append(f"Today: a PM every {_interval(self.today_hours)}{_rate(self.today_cost_rate)}.")
        if self.saving is not None:
            interval = " (95%: {:.1%} to {:.1%})".format(*self.saving_interval) if self.saving_interval else ""
            sentences.append(f"The best saves {self.saving:.1%}{interval}.")
        return sentences


def _interval(hours: float) -> str:
    return _hours(hours) + (f" or {hours / 24:,.1f} d".replace(".0 d", " d") if hours >= 72 else "")


def _hours(hours: float) -> str:
    return "never" if math.isinf(hours) else f"{hours:,.0f} h" if hours >= 100 else f"{hours:.3g} h"


def _rate(cost: float | None) -> str:
    return "" if cost is None else f", at {cost:,.0f} an hour" if cost >= 1000 else f", at {cost:.4g} an hour"
