"""A simulation's findings in words and rows, for the workbook and the terminal alike."""

from collections.abc import Iterator

from scheduler.model.words import counted
from scheduler.report.table import Kind
from scheduler.study.simulation.findings import (
    CALENDAR,
    OPTIMISED,
    PLANNER,
    RULE_OF_THUMB,
    Difference,
    Estimate,
    Findings,
    Measure,
    difference,
)

WORSE = "worse"
TITLES = {
    OPTIMISED: "optimised plan",
    RULE_OF_THUMB: "rule of thumb",
    PLANNER: "planner's plan",
    CALENDAR: "fixed calendar",
}


def title_of(plan: str) -> str:
    return TITLES.get(plan, plan)


def scope(simulation: Findings) -> str:
    """What was simulated, in a sentence."""
    weeks = simulation.weeks
    span = f"{simulation.steps[0]:%Y-%m-%d %H:%M} to {simulation.end:%Y-%m-%d %H:%M}"
    rolling = f", planned anew for each of {weeks} weeks" if weeks and weeks > 1 else ""
    tools, replications = counted(len(simulation.tools), "tool"), counted(simulation.replications, "replication")
    return f"{tools} from {span}{rolling}; {replications} with seed {simulation.seed}."


def conclusions(simulation: Findings) -> Iterator[str]:
    """Whether the optimised plan wins and, over several weeks, whether the gain lasts.

    In one horizon, timing cost stands for what a moved PM costs later, and for its failures and wear, which are
    therefore not counted again. Rolling mode lives through those later weeks.
    """
    for other in simulation.plans[1:] if simulation.queues else ():
        moves, out = (
            with_margin(simulation.difference(m, other).relative, "percent", signed=True) for m in ("moves", "lots_out")
        )
        yield f"Against the {title_of(other)}, moves change by {moves or 'nothing'} and lots out by {out or 'nothing'}."
    if not simulation.weeks:
        for other in simulation.plans[1:]:
            gain = difference(*(_after_timing(simulation, plan) for plan in (OPTIMISED, other)))
            yield f"{_outcome(gain, other)}, timing cost included."
        return
    for other in simulation.plans[1:]:
        yield f"{_outcome(simulation.difference('profit', other), other)} over {counted(simulation.weeks, 'week')}."
    if later := simulation.weeks - 1:
        first = simulation.difference("profit", step=0)
        rest = difference(*([v / later for v in _after_first_week(simulation, plan)] for plan in simulation.plans[:2]))
        early, usual = (with_margin(value, "money", signed=True) for value in (first, rest))
        yield (
            f"{'Against the rule of thumb, the' if simulation.plans[2:] else 'The'} difference is "
            f"{early} in the first week, then {usual} a week.{_lasts(first, rest)}"
        )


def _after_timing(simulation: Findings, plan: str) -> list[float]:
    figures = (simulation.values(name, plan) for name in ("profit", "timing_cost", "failure_cost", "wear_cost"))
    return [profit - timing + failures + wear for profit, timing, failures, wear in zip(*figures, strict=True)]


def _after_first_week(simulation: Findings, plan: str) -> list[float]:
    pairs = zip(simulation.values("profit", plan), simulation.values("profit", plan, step=0), strict=True)
    return [profit - first for profit, first in pairs]


def _outcome(gain: Difference, other: str) -> str:
    mean, title = gain.mean or 0.0, title_of(other)
    if not mean and not gain.high:
        return f"The optimised plan earns the same as the {title}"
    if gain.low is not None and not gain.significant:
        return f"The optimised plan and the {title} show no clear difference: {with_margin(gain, 'money', signed=True)}"
    size = Estimate(abs(mean), None, None if gain.high is None else abs(mean) + gain.high - mean)
    return f"The optimised plan earns {with_margin(size, 'money')} {'more' if mean > 0 else 'less'} than the {title}"


def _lasts(first: Difference, rest: Difference) -> str:
    if not rest.significant:
        return ""
    if (rest.mean or 0) > 0:
        return " The gain is not paid back later."
    return " The early gain is paid for in later weeks." if (first.mean or 0) > 0 else ""


def shown_measures(simulation: Findings) -> list[Measure]:
    """Those that say something: a workbook without wafers has no throughput, WIP or cycle time."""
    always = ("availability", "late_pms", "pms")
    return [
        measure
        for measure in simulation.measures
        if measure.name in always or any(simulation.estimate(measure.name, plan).mean for plan in simulation.plans)
    ]


def comparison(simulation: Findings, against: str) -> list[list[str]]:
    """The optimised plan beside another: a header, then a row for each measure."""
    plans = (OPTIMISED, against)
    rows = [["Measure", "Optimised plan", title_of(against).capitalize(), "Difference", "Relative", "Optimised is"]]
    for measure in shown_measures(simulation):
        change = simulation.difference(measure.name, against)
        figures = [with_margin(simulation.estimate(measure.name, plan), measure.kind) for plan in plans]
        changes = [with_margin(change, measure.kind, signed=True), with_margin(change.relative, "percent", signed=True)]
        rows.append([measure.label, *figures, *changes, _verdict(measure, change)])
    return rows


def _verdict(measure: Measure, change: Difference) -> str:
    """How the optimised plan compares."""
    if change.mean is None or change.low is None:
        return ""
    if not change.significant:
        return "the same" if change.low == change.high else "no clear difference"
    if measure.higher_is_better is None:
        return "higher" if change.mean > 0 else "lower"
    return "better" if (change.mean > 0) == measure.higher_is_better else WORSE


def with_margin(value: Estimate, kind: Kind, *, signed: bool = False) -> str:
    """A mean and half the width of its interval, as ``12.3 +/- 0.4``."""
    if value.mean is None:
        return ""
    size = max(abs(value.mean), abs(value.high or 0))
    digits = ".2%" if kind == "percent" else ",.0f" if size >= 1000 else ".1f" if size >= 20 else ".2f"
    margin = "" if value.high is None else f" +/- {value.high - value.mean:{digits}}"
    return f"{value.mean:{'+' if signed else ''}z{digits}}{margin}"
