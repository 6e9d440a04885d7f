"""A policy as its sheets give it, and what it says about a rule's interval. This loads no model."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from scheduler.model.errors import Fault
from scheduler.model.problem import Problem
from scheduler.windows.rows import Failure, PolicyValue, Rule

Lives = tuple[tuple[float, bool, float], ...]
"""Records of (age, failed, entry age)."""


@dataclass
class PolicySpec:
    """A policy's values, the row that each comes from, and the lives that it is fitted to."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    lives: Lives = ()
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


def assign_failures(
    problem: Problem,
    rules: Sequence[Rule],
    values: Sequence[PolicyValue],
    failures: Sequence[Failure],
    faults: list[Fault],
) -> list[Failure]:
    """Gives a life with no policy that of the rule for its tool and PM, or a name of its own. Adds to ``faults``."""
    type_of = {tool.name: tool.type for tool in problem.tools}
    keys = [None if life.policy else (life.type or type_of.get(life.tool or ""), life.pm) for life in failures]
    names: dict[tuple[str | None, str | None], str] = {}
    for kind, pm in dict.fromkeys(filter(None, keys)):
        found = {rule.policy for rule in rules if rule.policy and kind in (None, rule.type) and pm in (None, rule.pm)}
        found = found or (set() if kind or pm else {row.policy for row in values})
        if len(found) > 1:
            message = f"This life may belong to {' or '.join(map(repr, sorted(found)))}. Name its policy."
            faults.append(Fault(sheet="failures", index=keys.index((kind, pm)), column="policy", message=message))
        else:
            names[kind, pm] = next(iter(found), " on ".join(filter(None, [pm, kind])) or "all tools")
    return [replace(life, policy=names.get(key)) if key else life for life, key in zip(failures, keys, strict=True)]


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
            spec.lives = tuple((failures[i].age_hours, failures[i].failed, failures[i].entry_hours) for i in rows)
            spec.first_life = rows[0]
    return specs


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
