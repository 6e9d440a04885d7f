"""A policy as its sheets give it, and what it says about a rule's interval. This loads no model."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from scheduler.model.errors import Fault
from scheduler.windows.policy.failures import Life, read_lives
from scheduler.windows.rows import Failure, PolicyValue

if TYPE_CHECKING:
    from policies.fitting import LifetimeFit


@dataclass
class PolicySpec:
    """A policy's values, the row that each comes from, and the lives that it is fitted to."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    lives: tuple[Life, ...] = ()
    in_wafers: bool = False
    first_life: int = 0

    def fault(self, parameter: str | None, message: str) -> Fault:
        """A fault at a parameter's row or, if it has none, at the failure data or the model."""
        message = f"Policy '{self.name}': {message}{'' if message.endswith(('?', '.')) else '.'}"
        if parameter in self.rows:
            return Fault(sheet="policies", index=self.rows[parameter], column="value", message=message)
        if self.lives and (not self.rows or parameter == "failures"):
            return Fault(sheet="failures", index=self.first_life, column="policy", message=message)
        index = self.rows.get("model", min(self.rows.values()))
        return Fault(sheet="policies", index=index, column="policy", message=message)


def read_policies(
    values: Sequence[PolicyValue], failures: Sequence[Failure], faults: list[Fault]
) -> dict[str, PolicySpec]:
    """The policies by name. Failure data that no policy takes stand as a policy with no rows. Adds to ``faults``."""
    specs: dict[str, PolicySpec] = {}
    for index, row in enumerate(values):
        spec = specs.setdefault(row.policy, PolicySpec(row.policy))
        parameter = "_".join(str(row.parameter).lower().replace("-", " ").split())
        if parameter in spec.rows:
            message = f"Policy '{row.policy}' gives {parameter} more than once."
            faults.append(Fault(sheet="policies", index=index, column="parameter", message=message))
        spec.rows[parameter] = index
        if row.value is not None:
            spec.values[parameter] = row.value
    data: dict[str, list[int]] = defaultdict(list)
    for index, life in enumerate(failures):
        if life.policy:
            data[life.policy].append(index)
    sources = {name: str(spec.values.get("failures", name)) for name, spec in specs.items()}
    for spec in specs.values():
        if "model" not in spec.values:
            faults.append(spec.fault("model", "it needs a row with the parameter 'model', such as age"))
        if "failures" in spec.values and (source := sources[spec.name]) not in data:
            faults.append(spec.fault("failures", f"the failures sheet has no rows for '{source}'"))
    specs |= {name: PolicySpec(name) for name in data if name not in specs and name not in sources.values()}
    for name, spec in specs.items():
        if rows := data.get(sources.get(name, name)):
            only = any(failures[i].age_wafers is not None and failures[i].age_hours is None for i in rows)
            named = "wafer" in str(spec.values.get("meter")).lower()
            spec.in_wafers = only or (named and all(failures[i].age_wafers is not None for i in rows))
            spec.lives = read_lives({i: failures[i] for i in rows}, spec.in_wafers, faults)
            spec.first_life = rows[0]
    return specs


@dataclass(frozen=True, kw_only=True)
class PolicyReport:
    """One rule's policy. Failure data that no rule uses are reported too, with no ``type`` and ``pm``.

    Attributes
    ----------
    best_hours, today_hours
        The policy's long-run interval for the type's most usual tool (None: no PM), and that of the rule's ``every``.
    best_cost_rate, today_cost_rate, saving
        For an ``age`` policy, money an hour at each interval, and the share of today's cost that the best saves.
    best_hours_interval, saving_interval
        For a fitted ``age`` policy, the 95% intervals that the fit leaves. Infinite hours mean running to failure.
    meter, best_count
        What the lifetime and its ``fit`` are counted in, unless that is hours, and the best interval in it.
    from_workbook
        The values that the policy left out and the workbook gave.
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
    meter: str | None = None
    best_count: float | None = None
    from_workbook: Mapping[str, Any] = field(default_factory=dict)

    def describe(self) -> list[str]:
        """The report in sentences."""
        sentences = [f"Fit, in {self.meter or 'hours'}: {self.fit.describe()}"] if self.fit else []
        if self.model is None:
            return sentences
        best = "no PM" if self.best_hours is None else f"a PM every {_interval(self.best_hours)}"
        if self.best_hours_interval and math.isfinite(self.best_hours_interval[0]):
            best += " (95%: {} to {})".format(*map(_hours, self.best_hours_interval))
        if self.best_count:
            best += f", which is {self.best_count:,.0f} {self.meter}"
        if self.from_workbook:
            values = ", ".join(f"{name} {_value(value)}" for name, value in self.from_workbook.items())
            sentences.append(f"From the workbook, in hours: {values}.")
        sentences.append(f"Best: {best}{_rate(self.best_cost_rate)}.")
        if self.today_hours is not None:
            sentences.append(f"Today: a PM every {_interval(self.today_hours)}{_rate(self.today_cost_rate)}.")
        if self.saving is not None:
            interval = " (95%: {:.1%} to {:.1%})".format(*self.saving_interval) if self.saving_interval else ""
            sentences.append(f"The best saves {self.saving:.1%}{interval}.")
        return sentences


def _value(value: Any) -> str:
    if isinstance(value, tuple):
        return "; ".join(map(_value, value))
    return value if isinstance(value, str) else f"{value:,.6g}"


def _interval(hours: float) -> str:
    return _hours(hours) + (f" or {hours / 24:,.1f} d".replace(".0 d", " d") if hours >= 72 else "")


def _hours(hours: float) -> str:
    return "never" if math.isinf(hours) else f"{hours:,.0f} h" if hours >= 100 else f"{hours:.3g} h"


def _rate(cost: float | None) -> str:
    return "" if cost is None else f", at {cost:,.0f} an hour" if cost >= 1000 else f", at {cost:.4g} an hour"
