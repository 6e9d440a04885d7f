"""What a simulation measures, and what it found: means over replications, with confidence intervals."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from scheduler.model.errors import suggestion
from scheduler.model.evaluation import Evaluation
from scheduler.report.table import Kind
from scheduler.sheets.declarations.simulation import Conditions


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
    Measure("failures", "Failures from wear", "number", False),
    Measure("failure_cost", "Cost of those failures", "money", False),
    Measure("wear_cost", "Running cost of wear", "money", False),
    Measure("timing_cost", "Timing cost", "money", False),
    Measure("profit", "Profit before timing cost", "money", True),
)
ROUTE_MEASURES = (
    Measure("moves", "Moves (lot steps)", "number", True),
    Measure("lots_out", "Lots out", "number", True),
    Measure("fab_wip", "Fab WIP (lots)", "number", False),
    Measure("fab_cycle_time_days", "Fab cycle time (days)", "number", False),
    Measure("wait_per_move_hours", "Wait for each move (hours)", "number", False),
    Measure("waiting_lots", "Lots waiting", "number", False),
    Measure("utilisation", "Utilisation", "percent", None),
)
"""Those of a fab with routes."""
OF_THE_FAB = ("lots_out", "fab_wip", "fab_cycle_time_days")
NAMES = tuple(measure.name for measure in (*MEASURES, *ROUTE_MEASURES))

Totals = dict[str, np.ndarray]
"""Sums by tool. They are named like the measures, or end in ``_hours`` if a measure is their mean or ratio."""


def measured(totals: Totals, hours: float, *, pooled: bool) -> np.ndarray:
    """The measures over some hours: by measure and tool, or if ``pooled`` by measure alone."""
    tools = len(totals["up_hours"]) if pooled else 1
    sums = {name: values.sum() if pooled else values for name, values in totals.items()}
    for name, above, below in [
        ("cycle_time_hours", sums["cycle_hours"], sums["throughput"]),
        ("wait_per_move_hours", sums["waiting_hours"], sums["moves"]),
        ("fab_cycle_time_days", sums["fab_hours"] / 24, sums["lots_out"]),  # Little's law
    ]:
        sums[name] = above / np.where(below > 0, below, np.nan)
    sums["wip"], sums["fab_wip"], sums["waiting_lots"] = (sums[f"{n}_hours"] / hours for n in ("wip", "fab", "waiting"))
    sums["availability"], sums["utilisation"] = (sums[f"{n}_hours"] / (hours * tools) for n in ("up", "busy"))
    return np.array([sums[name] * (1 if pooled or name not in OF_THE_FAB else np.nan) for name in NAMES])


class Sample(NamedTuple):
    """One plan's measures in one replication: in total, by tool, and by period or week. The measure comes first."""

    total: np.ndarray
    by_tool: np.ndarray
    by_step: np.ndarray


CONFIDENCE = 0.95
OPTIMISED, RULE_OF_THUMB, PLANNER, CALENDAR = "optimised", "rule_of_thumb", "planner", "calendar"
ROUNDING = 1e-9
"""A difference this small beside the figures themselves is none."""


@dataclass(frozen=True)
class Estimate:
    """A mean and its 95% confidence interval. What is not known, as an interval from one replication, is None."""

    mean: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Difference(Estimate):
    """One plan less another, paired by replication. ``relative`` is that as a share of the other."""

    relative: Estimate

    @property
    def significant(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.low is not None and self.high is not None and (self.low > 0 or self.high < 0)


def estimate(values: Sequence[float]) -> Estimate:
    """Student's t interval. A replication without a figure, as a cycle time where no lot finished, is left out."""
    from scipy.special import stdtrit

    known = [value for value in values if not math.isnan(value)]
    if len(known) < 2:
        return Estimate(known[0] if known else None, None, None)
    count = len(known)
    mean = math.fsum(known) / count
    variance = math.fsum((value - mean) ** 2 for value in known) / (count - 1)
    half = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2)) * math.sqrt(variance / count)
    return Estimate(mean, mean - half, mean + half)


def difference(values: Sequence[float], baseline: Sequence[float]) -> Difference:
    """The paired t interval, and for the ratio of the means that of the delta method.

    The ratio has no interval if the baseline may be 0, for it is then unbounded.
    """
    pairs = [(a, b) for a, b in zip(values, baseline, strict=True) if not math.isnan(a - b)]
    changes = [0.0 if abs(a - b) <= ROUNDING * abs(b) else a - b for a, b in pairs]
    change, base = estimate(changes), math.fsum(b for _, b in pairs) / max(len(pairs), 1)
    relative = Estimate(None, None, None)
    if base and change.mean is not None:
        ratio = change.mean / base
        relative = estimate([(d - ratio * (b - base)) / abs(base) for d, (_, b) in zip(changes, pairs, strict=True)])
        spread = estimate([b for _, b in pairs])
        if (spread.low or 0) <= 0 <= (spread.high or 0):
            relative = Estimate(relative.mean, None, None)
    return Difference(change.mean, change.low, change.high, relative)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """The figures of a simulation.

    Attributes
    ----------
    steps
        The start of each period or, in rolling mode, of each week.
    weeks
        None unless the simulation rolled.
    evaluations
        What the evaluator says of each plan; empty in rolling mode.
    notes
        What a reader should know before trusting the figures.
    queues
        Those on a route, each with the places of its ``tools``.
    """

    tools: tuple[str, ...]
    steps: tuple[datetime, ...]
    end: datetime
    weeks: int | None
    seed: int
    conditions: Conditions
    evaluations: Mapping[str, Evaluation]
    notes: tuple[str, ...]
    queues: Mapping[str, tuple[int, ...]]
    _samples: Mapping[str, Sequence[Sample]]

    @property
    def measures(self) -> tuple[Measure, ...]:
        """With routes, those of lots come first."""
        return (*ROUTE_MEASURES, *MEASURES) if self.queues else MEASURES

    @property
    def plans(self) -> tuple[str, ...]:
        """The names of the plans, the optimised one first."""
        return tuple(self._samples)

    @property
    def replications(self) -> int:
        return len(self._samples[OPTIMISED])

    def values(
        self, measure: str, plan: str = OPTIMISED, *, tool: str | None = None, step: int | None = None
    ) -> list[float]:
        """A measure in each replication: in total, for one ``tool``, or for one ``step``, counted from 0."""
        row, samples = _place(measure, NAMES, "measure"), self._samples[self.plans[_place(plan, self.plans, "plan")]]
        if tool is not None and step is not None:
            raise ValueError("Figures are kept by tool or by step, not by both.")
        if tool is not None:
            column = _place(tool, self.tools, "tool")
            return [sample.by_tool.item(row, column) for sample in samples]
        return [sample.total.item(row) if step is None else sample.by_step.item(row, step) for sample in samples]

    def estimate(
        self, measure: str, plan: str = OPTIMISED, *, tool: str | None = None, step: int | None = None
    ) -> Estimate:
        """The mean of `values`, with its confidence interval."""
        return estimate(self.values(measure, plan, tool=tool, step=step))

    def difference(
        self, measure: str, against: str = RULE_OF_THUMB, *, tool: str | None = None, step: int | None = None
    ) -> Difference:
        """The optimised plan less another."""
        return difference(*(self.values(measure, plan, tool=tool, step=step) for plan in (OPTIMISED, against)))

    def of_queue(self, queue: str, plan: str = OPTIMISED) -> dict[str, Estimate]:
        """The ``utilisation``, ``waiting_lots`` and ``moves`` of a queue that is on a route."""
        _place(queue, list(self.queues), "queue")
        figures = {}
        for name, pooled in (("utilisation", np.mean), ("waiting_lots", np.sum), ("moves", np.sum)):
            by_tool = [self.values(name, plan, tool=self.tools[tool]) for tool in self.queues[queue]]
            figures[name] = estimate(pooled(by_tool, axis=0).tolist())
        return figures

    def to_dict(self) -> dict[str, Any]:
        """Everything, as ``--json`` writes it."""
        return {
            "format_version": 1,
            "start": self.steps[0].isoformat(),
            "end": self.end.isoformat(),
            "weeks": self.weeks,
            "replications": self.replications,
            "seed": self.seed,
            "confidence": CONFIDENCE,
            "conditions": dataclasses.asdict(self.conditions),
            "notes": list(self.notes),
            "evaluations": {name: {"loss": e.loss, "valid": e.valid} for name, e in self.evaluations.items()},
            **self._figures(),
            "tools": [{"tool": tool, **self._figures(tool=tool)} for tool in self.tools],
            "queues": [
                {"queue": q, "plans": {p: {m: vars(e) for m, e in self.of_queue(q, p).items()} for p in self.plans}}
                for q in self.queues
            ],
            "steps": [{"start": t.isoformat(), **self._figures(step=n)} for n, t in enumerate(self.steps)],
        }

    def _figures(self, **where: Any) -> dict[str, Any]:
        def gain(measure: str, plan: str) -> dict[str, Any]:
            found = self.difference(measure, plan, **where)
            return {**vars(found), "relative": vars(found.relative)}

        names = [own.name for own in self.measures if not ("tool" in where and own.name in OF_THE_FAB)]
        return {
            "plans": {plan: {m: vars(self.estimate(m, plan, **where)) for m in names} for plan in self.plans},
            "differences": {plan: {m: gain(m, plan) for m in names} for plan in self.plans[1:]},
        }

    def __repr__(self) -> str:
        return f"<Simulation: {', '.join(self.plans)}; {self.replications} replications>"


def _place(name: str, known: Sequence[str], what: str) -> int:
    try:
        return known.index(name)
    except ValueError:
        raise ValueError(f"There is no {what} '{name}'.{suggestion(name, known)}") from None
