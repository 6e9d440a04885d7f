"""A simulation's findings in words and rows, for the workbook and the terminal alike."""

from scheduler.report.table import Kind
from scheduler.study.simulation.findings import OPTIMISED, PLANNER, RULE_OF_THUMB, Difference, Estimate, Simulation
from scheduler.study.simulation.measures import MEASURES, Measure

WORSE = "worse"
TITLES = {OPTIMISED: "optimised plan", RULE_OF_THUMB: "rule of thumb", PLANNER: "planner's plan"}


def title_of(plan: str) -> str:
    return TITLES.get(plan, plan)


def scope(simulation: Simulation) -> str:
    """What was simulated, in a sentence."""
    weeks = simulation.weeks
    span = f"{simulation.steps[0]:%Y-%m-%d %H:%M} to {simulation.end:%Y-%m-%d %H:%M}"
    rolling = f", planned anew for each of {weeks} weeks" if weeks and weeks > 1 else ""
    tools, replications = _counted(len(simulation.tools), "tool"), _counted(simulation.replications, "replication")
    return f"{tools} from {span}{rolling}; {replications} with seed {simulation.seed}."


def shown_measures(simulation: Simulation) -> list[Measure]:
    """Those that say something: a workbook without wafers has no throughput, WIP or cycle time."""
    always = ("availability", "late_pms", "pms")
    return [
        measure
        for measure in MEASURES
        if measure.name in always or any(simulation.estimate(measure.name, plan).mean for plan in simulation.plans)
    ]


def comparison(simulation: Simulation, against: str) -> list[list[str]]:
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


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
