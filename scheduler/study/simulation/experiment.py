"""The whole experiment: the plans to compare, their replications, and the findings."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral
from typing import Any

from scheduler.evaluator import evaluate, planned_schedule
from scheduler.model import Evaluation, InputError, InputWarning, Problem, Schedule
from scheduler.model.items import turnarounds
from scheduler.model.problem import detached
from scheduler.model.words import first_few
from scheduler.sheets.declarations.rules import rules_from
from scheduler.sheets.declarations.simulation import Conditions, conditions_from
from scheduler.sheets.derivation import as_typed, data_of
from scheduler.sheets.reader import load
from scheduler.study.simulation.fab import count_lots
from scheduler.study.simulation.findings import CALENDAR, OPTIMISED, PLANNER, RULE_OF_THUMB, Findings
from scheduler.study.simulation.forecasting import forecast
from scheduler.study.simulation.logbook import RuleSheets
from scheduler.study.simulation.replications import Optimiser, Runner, replicate, rolled, single
from scheduler.study.simulation.rolling import Planner, RollingHorizon
from scheduler.study.simulation.rule_of_thumb import rule_of_thumb
from scheduler.study.simulation.summary import title_of

MOST_WEEKS, MOST_NAMED = 53, 4
MOST_REPLICATIONS = 10_000

USUAL_REPLICATIONS, FEWEST_REPLICATIONS, USUAL_LOTS = 100, 5, 2_000_000
MOST_WORK, LEAST_WORK, TASKS_PER_WORK = 10.0, 1.0, 250

Source = str | os.PathLike[str] | Mapping[str, Any] | Problem


class Simulation(Findings):
    """The outcome of `simulate`: its `Findings`, which can be written as a workbook."""

    def to_workbook(self) -> bytes:
        """The .xlsx file that ``-o`` writes."""
        from scheduler.study.simulation.workbook import render

        return render(self)


@dataclass(frozen=True, kw_only=True)
class _Input:
    problem: Problem
    listed: Problem
    conditions: Conditions
    rule_sheets: RuleSheets


def simulate(
    source: Source,
    *,
    replications: int | None = None,
    seed: int = 0,
    weeks: int | None = None,
    schedule: Schedule | None = None,
    conditions: Conditions | None = None,
    randomness: bool = True,
    work_limit: float | None = None,
    time_limit: float | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Put the optimised plan, a rule of thumb and the planner's own plan through the same random weeks.

    Parameters
    ----------
    source
        What `read` takes, or a `Problem`.
    replications
        Default: 100; fewer, down to 5, for a large fab; 5 in rolling mode; 1 without randomness.
    weeks
        Rolling mode: plan anew each week, for 1 to 53 weeks. Default: one plan over the input's horizon.
    schedule
        Stands in for the optimised plan. Not for rolling mode.
    conditions
        Replaces the input's simulation settings and breakdowns.
    randomness
        If false, lots come evenly, nothing breaks or wears, and every time is as planned.
    work_limit, time_limit
        For each plan that is optimised, as for `plan`. The default is a work limit of 10; in rolling mode, 1 to 10 by
        the number of tasks. With a time limit instead, a run may not repeat exactly.
    workers, cluster
        The number of local processes (default: one for each core), or the address of a Dask scheduler. The findings
        do not depend on either.
    progress
        Called with the number of runs that are done, and of all.

    Raises
    ------
    InputError
        If the input cannot be used, or an option is out of its range.
    """
    _check_count("number of replications", replications, 1, MOST_REPLICATIONS)
    _check_count("number of weeks", weeks, 1, MOST_WEEKS)
    _check_count("seed", seed, 0, 2**31 - 1)
    _check_count("number of workers", workers, 1, 1000)
    if weeks and schedule is not None:
        raise InputError("Rolling mode makes its own plans, so it cannot take a given one.")
    given = _read(source)
    if work_limit is None and time_limit is None:
        work_limit = usual_work(len(given.problem.tasks), rolling=bool(weeks))
    conditions = conditions or given.conditions
    conditions.check(given.problem)
    optimiser = Optimiser(work_limit=work_limit, time_limit=time_limit, seed=seed, conditions=conditions)
    conditions = conditions if randomness else conditions.without_randomness()
    sheets = given.rule_sheets
    wearing = sheets.windows(given.listed).wearing() if randomness and (sheets.policies or sheets.signals) else ()
    rolling = RollingHorizon(problem=given.listed, rule_sheets=sheets, weeks=weeks, wearing=wearing) if weeks else None
    span = rolling.whole() if rolling else given.problem
    span = span if rolling or span.forecast else forecast(span, conditions)
    lots = count_lots(span, conditions)
    count = replications or _usual_replications(lots, rolling=bool(rolling), randomness=randomness)
    evaluations = {} if rolling else _evaluations(span, schedule, optimiser)
    runners: dict[str, Runner]
    if rolling:
        planners: dict[str, Planner] = {OPTIMISED: optimiser, RULE_OF_THUMB: rule_of_thumb}
        runners = {name: partial(rolled, rolling, planner, conditions) for name, planner in planners.items()}
        if wearing and (calendar := _calendar(rolling)):
            runners[CALENDAR] = partial(rolled, calendar, rule_of_thumb, conditions)
    else:
        runners = {
            name: partial(single, span, e.schedule, conditions, wearing=wearing) for name, e in evaluations.items()
        }
    batch = 1 if rolling else max(int(20_000 / (lots + 20 * len(span.tasks) + span.periods * len(span.tools))), 1)
    samples = replicate(runners, count, seed, batch=batch, workers=workers, cluster=cluster, progress=progress)
    return Simulation(
        tools=tuple(tool.name for tool in span.tools),
        steps=tuple(map(span.horizon.period_start, range(0, span.horizon.periods, rolling.week if rolling else 1))),
        end=span.end,
        weeks=weeks,
        seed=seed,
        conditions=conditions,
        evaluations=evaluations,
        notes=tuple(_rolling_notes(rolling) if rolling else _notes(evaluations)),
        queues=_routed_queues(span),
        _samples=samples,
    )


def usual_work(tasks: int, *, rolling: bool) -> float:
    """The default work limit. Rolling mode makes hundreds of plans, so it gives a small one less."""
    return min(max(tasks / TASKS_PER_WORK, LEAST_WORK), MOST_WORK) if rolling else MOST_WORK


def _check_count(what: str, value: int | None, low: int, high: int) -> None:
    if value is not None and not (isinstance(value, Integral) and low <= value <= high):
        raise InputError(f"The {what} must be a whole number from {low} to {high:,}, not {value}.")


def _read(source: Source) -> _Input:
    if isinstance(source, Problem):
        problem = source
    else:
        loaded = load(source)
        for fault in loaded.warnings:
            warnings.warn(str(fault), InputWarning, stacklevel=3)
        problem = loaded.problem
    typed = as_typed(problem)
    data = data_of(typed, problem.source)
    return _Input(
        problem=detached(problem),
        listed=typed.replace(opportunities=problem.opportunities),
        conditions=conditions_from(data),
        rule_sheets=RuleSheets(**rules_from(data.rows)),
    )


def _calendar(rolling: RollingHorizon) -> RollingHorizon | None:
    """The same fab on today's intervals, if the rules give any that a policy or a signal overrules."""
    sheets = rolling.rule_sheets
    if not (sheets.signals or any(rule.policy and rule.every for rule in sheets.rules)):
        return None
    fixed = sheets.by_calendar()
    try:
        fixed.windows(rolling.problem)
    except InputError:  # an interval that is only compared need not be one that a plan can keep
        return None
    return replace(rolling, rule_sheets=fixed)


def _routed_queues(problem: Problem) -> dict[str, tuple[int, ...]]:
    tools: dict[str, tuple[int, ...]] = {step.queue: () for step in problem.routes if step.queue}
    for number, tool in enumerate(problem.tools):
        if tool.queue_name in tools:
            tools[tool.queue_name] += (number,)
    return tools


def _usual_replications(lots: float, *, rolling: bool, randomness: bool) -> int:
    if not randomness:
        return 1
    affordable = FEWEST_REPLICATIONS if rolling else int(USUAL_LOTS / max(lots, 1))
    return min(max(affordable, FEWEST_REPLICATIONS), USUAL_REPLICATIONS)


def _evaluations(problem: Problem, schedule: Schedule | None, optimiser: Optimiser) -> dict[str, Evaluation]:
    plans = {
        OPTIMISED: optimiser(problem) if schedule is None else schedule,
        RULE_OF_THUMB: rule_of_thumb(problem),
        PLANNER: planned_schedule(problem),
    }
    return {name: evaluate(problem, plan) for name, plan in plans.items() if plan is not None}


def _notes(evaluations: Mapping[str, Evaluation]) -> Iterator[str]:
    for name, evaluation in evaluations.items():
        if broken := evaluation.violations:
            count = "1 rule" if len(broken) == 1 else f"{len(broken):,} rules"
            yield f"On paper, the {title_of(name)} breaks {count}. The first: {broken[0].message}"
    yield from first_few(evaluations[OPTIMISED].warnings, MOST_NAMED)
    deferred = {name: sum(p.state in ("deferred", "undone") for p in e.placements) for name, e in evaluations.items()}
    if len(set(deferred.values())) > 1:
        counts = ", ".join(f"{title_of(name)} {count:,}" for name, count in deferred.items())
        yield (
            f"The plans leave different numbers of PMs for later ({counts}), which flatters the one that leaves "
            "more. Profit is charged for their cost and downtime; rolling mode follows them into later weeks."
        )


def _rolling_notes(rolling: RollingHorizon) -> Iterator[str]:
    if rolling.problem.overlap is None:
        yield "The input does not set overlap, so plans may work on two jobs in one area of a tool at once."
    if not rolling.rule_sheets.rules:
        yield "The input has no rules, so no PM comes again: only the listed tasks are done."
    if rolling.weeks > 1 and rolling.lookahead == rolling.week:
        yield (
            "Each plan ends with its week, so it gathers PMs in the last days and leaves their WIP to the next. A "
            "horizon of two weeks usually does better."
        )
    if planned_schedule(rolling.problem):
        yield "The planner's plan covers one horizon, so rolling mode leaves it out."
    kits = turnarounds(rolling.problem.parts)
    if rolling.weeks > 1 and any(row.name not in kits for row in rolling.problem.parts):
        yield "Parts that are used up come only as parts lists them. List the deliveries of all the weeks, or PMs wait."
    if rolling.weeks > 1 and any(row.start or row.end for row in rolling.problem.resources):
        yield "Dated rows in resources hold on their dates only. For a pattern that repeats every week, use shifts."
