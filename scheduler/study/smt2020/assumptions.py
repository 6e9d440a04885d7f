"""What planning needs and the testbed lacks: prices, crews, tolerances and the phases of the PMs."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from random import Random

from scheduler.model import PM, Capacity, Problem, Schedule
from scheduler.study.crews import crew_sizes, level_plan
from scheduler.study.smt2020.families import Calendar, Family
from scheduler.study.smt2020.loads import FamilyLoad
from scheduler.windows.rows import History, Rule

TOOL_HOUR_VALUE = 400.0
WAFER_HOUR_COST = 1.0
LABOUR_HOUR_COST = 100.0
LATE_TO_EARLY_COST = 2.0
LONGEST_PM_FOR_ONE_HOURS = 16.0
LEVELLED_HOURS = 8
"""Crews are sized from starts this far apart. Finer ones take much longer, and change the sizes little."""
TOLERANCE_PERCENT, WIDEST_TOLERANCE_PERCENT = 10, 45
CREW_SLACK = 0.15
LONGEST_PHASE_HOURS = 24 * 365 * 100

SUMMARY = (
    f"An hour of a tool is worth {TOOL_HOUR_VALUE:g}, an hour's wait of a wafer costs {WAFER_HOUR_COST:g}, and an hour"
    f" of a technician {LABOUR_HOUR_COST:g}.",
    f"A PM takes one technician of its area, or two if it lasts over {LONGEST_PM_FOR_ONE_HOURS:g} h. Crews work round"
    " the clock, and are sized to the work.",
    f"A PM may start {TOLERANCE_PERCENT}% of its interval early or late. The first PMs of a family's tools are evenly"
    " staggered.",
)


def tool_names(family: Family) -> list[str]:
    return [f"{family.name}#{number}" for number in range(1, family.tools + 1)]


def crew_name(family: Family) -> str:
    return f"{family.area} crew"


def people(calendar: Calendar) -> int:
    return 1 if calendar.duration_hours <= LONGEST_PM_FOR_ONE_HOURS else 2


def priced_pm(load: FamilyLoad, calendar: Calendar) -> PM:
    """A PM done a day early wastes one day's share of its labour and its downtime."""
    cost = LABOUR_HOUR_COST * people(calendar) * calendar.duration_hours
    early_cost = (cost + TOOL_HOUR_VALUE * calendar.duration_hours) * 24 * load.frequency(calendar)
    return PM(
        type=load.family.name,
        name=calendar.name,
        duration_hours=round(calendar.duration_hours, 6),
        cost=round(cost, 2),
        early_cost=round(early_cost, 2),
        late_cost=round(early_cost * LATE_TO_EARLY_COST, 2),
        resources={crew_name(load.family): people(calendar)},
    )


def rule(load: FamilyLoad, calendar: Calendar, period_hours: float) -> Rule:
    """Calendar PMs keep their dates, and wafer counters start again at each PM. A window spans a period at least."""
    percent = max(TOLERANCE_PERCENT, math.ceil(55 * period_hours * load.frequency(calendar)))
    return Rule(
        type=load.family.name,
        pm=calendar.name,
        every=f"{calendar.interval:.10g} wafers" if calendar.by_wafers else f"{calendar.interval / 24:.10g} d",
        tolerance=f"{min(percent, WIDEST_TOLERANCE_PERCENT)}%",
        counted_from="completion" if calendar.by_wafers else "schedule",
    )


def staggered_history(family: Family, calendar: Calendar, start: datetime) -> Iterator[History]:
    """The testbed gives one first occurrence to a family. Tool k of n has its own after k/n of that."""
    for number, tool in enumerate(tool_names(family), start=1):
        share = number / family.tools
        if calendar.by_wafers:
            wafers = calendar.interval - share * min(calendar.first, calendar.interval)
            yield History(tool=tool, pm=calendar.name, wafers=math.floor(wafers))
        else:
            wait = timedelta(minutes=round(60 * share * min(calendar.first, LONGEST_PHASE_HOURS)))
            yield History(tool=tool, pm=calendar.name, first_due=start + wait)


def sized_crews(problem: Problem, loads: Sequence[FamilyLoad], slack: float) -> tuple[list[Capacity], Schedule]:
    """Crews large enough for a levelled plan of this horizon and for the long-run work, and that plan."""
    plan = level_plan(
        problem, weekend_share=1.0, random=Random(0), stride=math.ceil(LEVELLED_HOURS / problem.period_hours)
    )
    long_run = dict.fromkeys((limit.resource for limit in problem.resources), 0.0)
    for load in loads:
        for calendar in load.calendars:
            held_hours = math.ceil(calendar.duration_hours / problem.period_hours) * problem.period_hours
            crew = crew_name(load.family)
            long_run[crew] += load.family.tools * load.frequency(calendar) * held_hours * people(calendar)
    crews = []
    for limit in crew_sizes(problem, plan, slack=slack, smaller_at_weekends=False):
        own = [pm.resources.get(limit.resource, 0) for pm in problem.pms]
        size = max(limit.capacity, math.ceil(long_run[limit.resource] * (1 + slack)), *own)
        crews.append(Capacity(resource=limit.resource, capacity=size))
    return crews, plan
