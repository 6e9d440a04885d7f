"""The rules that a plan breaks, in words."""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from scheduler.model import breach
from scheduler.model.evaluation import Rule, Violation
from scheduler.model.horizon import INSTANT, clock
from scheduler.model.items import Task
from scheduler.model.schedule import Schedule
from scheduler.model.score import Score
from scheduler.model.starts import Starts


def find_violations(score: Score, schedule: Schedule) -> tuple[Violation, ...]:
    """Every broken rule; neighbouring periods that break the same one are reported together."""
    return (*_starts(score, schedule), *_links(score), *_blackouts(score), *_resources(score), *_queues(score))


def _label(task: Task) -> str:
    return f"{task.name} ({task.pm} on {task.tool})"


def _span(length: timedelta) -> str:
    hours = length.total_seconds() / 3600
    return f"{hours:.3g} h" if hours < 48 else f"{hours / 24:,.1f} days"


def _starts(score: Score, schedule: Schedule) -> Iterator[Violation]:
    horizon = score.plant.horizon
    for starts, period in zip(score.plant.starts, score.periods, strict=True):
        task, found = starts.task, list(_window_faults(starts, period))
        asked = schedule.starts.get(task.name)
        if asked and asked.date() < horizon.start.date():
            found.append(("past", f"is set for {clock(asked)}, before the horizon; it counts from its start", None))
        if starts.pinned and task.planned and starts.moved(period):
            found.append(("pinned", f"is pinned at {clock(task.planned)} but does not start there", None))
        for rule, text, excess in found:
            yield Violation(
                rule=rule,
                message=f"{_label(task)} {text}.",
                tasks=(task.name,),
                start=horizon.period_start(period) if period < horizon.periods else None,
                amount=None if excess is None else excess.total_seconds() / 3600,
            )


def _window_faults(starts: Starts, period: int) -> Iterator[tuple[Rule, str, timedelta | None]]:
    if not starts.breach(period):
        return
    horizon, start = starts.horizon, starts.horizon.period_start(period)
    earliest, latest = starts.task.earliest or horizon.start, starts.task.latest or horizon.end
    miss = max(earliest - start, start - latest)
    if period == starts.deferred:
        yield "undone", f"is not done, though it must start by {clock(latest)}", None
    elif starts.overdue:
        yield "overdue", f"is overdue: it had to start by {clock(latest)}, and starts {clock(start)}", miss
    elif starts.between_boundaries:
        text = (
            f"starts {clock(start)}, {_span(miss)} outside its window: tasks start when a period begins, and "
            f"none begins between {clock(earliest)} and {clock(latest)}. Widen the window or shorten the periods"
        )
        yield "no_boundary", text, miss
    elif period < starts.first:
        yield "early", f"starts {clock(start)}, {_span(miss)} before its earliest start", miss
    else:
        yield "late", f"starts {clock(start)}, {_span(miss)} after its latest start", miss


def _links(score: Score) -> Iterator[Violation]:
    plant = score.plant
    for before, after, gap in plant.links:
        first, second = plant.tasks[before], plant.tasks[after]
        if periods := breach.link_excess(score.periods[before], score.periods[after], gap, plant.horizon.periods):
            in_order = score.periods[before] < score.periods[after]
            wanted = f"within {_span(timedelta(hours=second.max_gap_hours or 0))} of" if in_order else "after"
            yield Violation(
                rule="gap" if in_order else "order",
                message=f"{_label(second)} must start {wanted} {first.name}.",
                tasks=(second.name, first.name),
                amount=periods * plant.horizon.period_hours,
            )


def _blackouts(score: Score) -> Iterator[Violation]:
    for job in score.jobs:
        tasks = [score.plant.tasks[task] for task in job.tasks]
        for row in score.plant.blackouts_hit(job.tool, job.footprint):
            yield Violation(
                rule="blackout",
                message=f"{' and '.join(map(_label, tasks))} runs into the blackout from {clock(row.start)} to "
                f"{clock(row.end)}{f' ({row.reason})' if row.reason else ''}.",
                tasks=tuple(task.name for task in tasks),
                start=row.start,
                end=row.end,
            )


def _resources(score: Score) -> Iterator[Violation]:
    plant, slots = score.plant, score.plant.staffing.slots
    runs: list[list[int]] = []
    for slot in np.flatnonzero(score.load_excess).tolist():
        last = slots[runs[-1][-1]] if runs else None
        if last and last.resource == slots[slot].resource and slots[slot].begin <= last.end + INSTANT:
            runs[-1].append(slot)
        else:
            runs.append([slot])
    run_of = {slot: number for number, run in enumerate(runs) for slot in run}
    users: list[dict[str, None]] = [{} for _ in runs]
    jobs = [(job.footprint, [plant.tasks[task] for task in job.tasks]) for job in score.jobs if runs]
    for footprint, tasks in jobs + [(job.footprint, list(job.tasks)) for job in plant.running]:
        for slot in footprint.usage.keys() & run_of.keys():
            users[run_of[slot]].update(dict.fromkeys(task.name for task in tasks))
    for run, names in zip(runs, users, strict=True):
        worst = max(run, key=lambda slot: score.load_excess[slot])
        resource = slots[worst].resource
        name, unit = plant.staffing.names[resource], " labour hours" * plant.staffing.rosters[resource].in_hours
        start, end = plant.horizon.time(slots[run[0]].begin), plant.horizon.time(max(slots[s].end for s in run))
        yield Violation(
            rule="resource",
            message=f"{name}: short by {score.load_excess[worst]:g}{unit} from {clock(start)} to {clock(end)} "
            f"({score.load[worst]:g} needed, {slots[worst].capacity:g} available).",
            tasks=tuple(names),
            resource=name,
            start=start,
            end=end,
            amount=float(score.load_excess[worst]),
        )


def _queues(score: Score) -> Iterator[Violation]:
    flow, horizon = score.plant.flow, score.plant.horizon
    rules: list[tuple[Rule, np.ndarray]] = [("wip_limit", score.wip_excess), ("min_share", score.share_missing)]
    for rule, excess in rules:
        for q in np.flatnonzero(excess.any(axis=1)):
            periods = np.flatnonzero(excess[q])
            for run in np.split(periods, np.flatnonzero(np.diff(periods) > 1) + 1):
                worst = float(excess[q, run].max())
                start, end = horizon.period_start(int(run[0])), horizon.period_start(int(run[-1]) + 1)
                if rule == "wip_limit":
                    text = f"is up to {worst:,.6g} wafers over its WIP limit of {flow.wip_limit[q]:,g}"
                else:
                    text = f"has {flow.min_share[q] - worst:.1%} of its capacity up, not {flow.min_share[q]:.1%},"
                yield Violation(
                    rule=rule,
                    message=f"Queue {flow.names[q]} {text} between {clock(start)} and {clock(end)}.",
                    tasks=_tasks_running(score, int(q), int(run[0]), int(run[-1])),
                    queue=flow.names[q],
                    start=start,
                    end=end,
                    amount=worst,
                )


def _tasks_running(score: Score, queue: int, first: int, last: int) -> tuple[str, ...]:
    plant = score.plant
    return tuple(
        plant.tasks[task].name
        for tool in np.flatnonzero(plant.flow.queue_of == queue)
        for job in score.jobs_by_tool[tool]
        if job.period <= last and job.footprint.end > first * plant.horizon.period_hours + INSTANT
        for task in job.tasks
    )
