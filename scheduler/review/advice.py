"""What would let a plan keep every rule."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from scheduler.model import Evaluation, Placement, Problem, Violation
from scheduler.model.horizon import clock
from scheduler.model.problem import plant_of
from scheduler.review.findings import Advice, Shortage
from scheduler.review.obstacles import Obstacles
from scheduler.review.words import counted, label, listed

WINDOW_RULES = ("early", "late", "overdue", "no_boundary", "undone")


def strays_of(evaluation: Evaluation) -> list[Placement]:
    """The tasks that are outside their windows."""
    names = {violation.tasks[0] for violation in evaluation.violations if violation.rule in WINDOW_RULES}
    return [placement for placement in evaluation.placements if placement.task.name in names]


def find_advice(evaluation: Evaluation, repaired: Evaluation, shortages: Sequence[Shortage]) -> tuple[Advice, ...]:
    """The causes first, and then the changes that together make ``repaired`` a valid plan."""
    if repaired.valid:
        return (_other_starts(evaluation, repaired),)
    return (
        *_impossible(evaluation, repaired),
        *_windows(repaired),
        *_more_hands(evaluation, shortages),
        *_queue_limits(repaired),
        *_blackouts_and_links(repaired),
        *_pins(repaired),
        *_accept_lateness(evaluation, repaired),
    )


def _other_starts(evaluation: Evaluation, repaired: Evaluation) -> Advice:
    pairs = zip(evaluation.placements, repaired.placements, strict=True)
    moved = [new for old, new in pairs if old.start != new.start]
    moves = [f"start {new.task.name} {clock(new.start)}" if new.start else f"defer {new.task.name}" for new in moved]
    text = listed(moves, most=5) or "move the starts that lie before the horizon to its first period"
    return Advice(text=f"Every rule can be kept with the input as it is: {text}.", tasks=_names(moved))


def _impossible(evaluation: Evaluation, repaired: Evaluation) -> Iterator[Advice]:
    """Tasks that share a PM and a cause are reported together."""
    plant = plant_of(evaluation.problem)
    obstacles, named = Obstacles(plant), {name for violation in repaired.violations for name in violation.tasks}
    named |= {placement.task.name for placement in strays_of(evaluation)}
    by_cause: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, task in enumerate(plant.tasks):
        for cause in obstacles.of(index) if task.name in named else ():
            by_cause[task.pm, cause].append(index)
    for (pm, cause), indices in by_cause.items():
        names = tuple(plant.tasks[index].name for index in indices)
        subject = label(plant.tasks[indices[0]]) if len(names) == 1 else f"{pm} (tasks {listed(names)})"
        yield Advice(text=f"{subject} has no valid start, whatever else moves: {cause}", tasks=names)


def _windows(repaired: Evaluation) -> Iterator[Advice]:
    """What is still outside its window after the repair is pinned there, overdue, or between two boundaries."""
    plant = plant_of(repaired.problem)
    overdue = []
    for placement in strays_of(repaired):
        task, starts = placement.task, plant.starts[plant.task_index[placement.task.name]]
        reach = f"widen the window to include {clock(placement.start or repaired.problem.end)}"
        if starts.pinned:
            yield Advice(text=f"{label(task)} is pinned outside its window. Unpin it, or {reach}.", tasks=(task.name,))
        elif starts.overdue:
            overdue.append(task.name)
        else:
            text = f"No period begins inside the window of {label(task)}. Shorten the periods, or {reach}."
            yield Advice(text=text, tasks=(task.name,))
    if overdue:
        text = (
            f"Overdue before the horizon begins, so late in any plan: {listed(overdue)}. If one is already done, say "
            "so in its status, or in history for a PM from rules. To accept a late task, move its latest start to "
            f"{clock(repaired.problem.start)} or later."
        )
        yield Advice(text=text, tasks=tuple(overdue))


def _more_hands(evaluation: Evaluation, shortages: Sequence[Shortage]) -> Iterator[Advice]:
    by_resource: dict[str, list[Shortage]] = defaultdict(list)
    for shortage in shortages:
        by_resource[shortage.resource].append(shortage)
    affected = {name for violation in evaluation.violations for name in violation.tasks}
    for resource, group in by_resource.items():
        in_hours, most = group[0].counted_in == "hours", max(shortage.amount for shortage in group)
        span = f"{clock(group[0].start)} and {clock(group[-1].end)}"
        if len(group) == 1:
            text = f"Raise {resource} by {most:g}{' labour hours' * in_hours} between {span}."
        elif in_hours:
            total = sum(shortage.amount for shortage in group)
            text = f"Raise {resource} by {total:g} labour hours in all, over the {len(group)} shortages between {span}."
        else:
            up_to = "up to " * any(shortage.amount < most for shortage in group)
            text = f"Raise {resource} by {up_to}{most:g} in the {len(group)} shortages between {span}."
        if _off_duty(evaluation.problem, group):
            text += " Where none are on duty, that takes a change in shifts or holidays, not in resources."
        names = dict.fromkeys(name for shortage in group for name in shortage.tasks)
        yield Advice(text=text, tasks=tuple(name for name in names if name in affected) or tuple(names))


def _off_duty(problem: Problem, group: list[Shortage]) -> bool:
    resource = group[0].resource
    rostered = any(row.resource == resource for row in problem.shifts)
    rostered |= any(row.resource in (None, resource) for row in problem.holidays)
    return rostered and any(not shortage.capacity for shortage in group)


def _queue_limits(repaired: Evaluation) -> Iterator[Advice]:
    flow = plant_of(repaired.problem).flow
    by_limit: dict[tuple[str, str], list[Violation]] = defaultdict(list)
    for violation in repaired.violations:
        if violation.queue is not None:
            by_limit[violation.rule, violation.queue].append(violation)
    for (rule, name), group in by_limit.items():
        queue, worst = flow.names.index(name), max(violation.amount or 0.0 for violation in group)
        if rule == "wip_limit":
            needed = math.ceil(flow.wip_limit[queue] + worst - 1e-7)
            text = f"Raise the wip_limit of queue {name} from {flow.wip_limit[queue]:,g} to {needed:,}."
        else:
            kept = math.floor(100 * (flow.min_share[queue] - worst) + 1e-7)
            text = f"Lower the min_share of queue {name} from {100 * flow.min_share[queue]:.3g}% to {kept}%."
        tasks = tuple(dict.fromkeys(task for violation in group for task in violation.tasks))
        yield Advice(text=text if tasks else f"{text} No PM is running when it breaks that limit.", tasks=tasks)


def _blackouts_and_links(repaired: Evaluation) -> Iterator[Advice]:
    placed = {placement.task.name: placement for placement in repaired.placements}
    for violation in repaired.violations:
        job = placed[violation.tasks[0]].job if violation.tasks else None
        if violation.rule == "blackout" and job and violation.start and violation.end:
            begin, end = max(job.start, violation.start), min(job.end, violation.end)
            text = f"Lift the blackout on {job.tool} from {clock(begin)} to {clock(end)}, for {listed(job.tasks)}."
        elif violation.rule == "order":
            text = "Change the windows so that {} can start after {}, or clear its follows.".format(*violation.tasks)
        elif violation.rule == "gap":
            text = f"Allow {violation.amount:g} h more from {violation.tasks[1]} to {violation.tasks[0]}."
        else:
            continue
        yield Advice(text=text, tasks=violation.tasks)


def _pins(repaired: Evaluation) -> Iterator[Advice]:
    named = {name for v in repaired.violations if v.rule not in WINDOW_RULES for name in v.tasks}
    if pinned := _names([p for p in repaired.placements if p.state == "pinned" and p.task.name in named]):
        yield Advice(text=f"It may also help to release pinned or frozen work: {listed(pinned)}.", tasks=pinned)


def _accept_lateness(evaluation: Evaluation, repaired: Evaluation) -> Iterator[Advice]:
    """The other way out: windows that hold the plan as it is."""
    hopeless = set(_names(strays_of(repaired)))
    strays = [placement for placement in strays_of(evaluation) if placement.task.name not in hopeless]
    if strays:
        ends = [f"{p.task.name} to {clock(p.start)}" if p.start else f"{p.task.name} past the horizon" for p in strays]
        text = f"Or accept this plan's starts, by stretching {counted(len(strays), 'window')}: {listed(ends, most=3)}."
        yield Advice(text=text, tasks=_names(strays))


def _names(placements: Sequence[Placement]) -> tuple[str, ...]:
    return tuple(placement.task.name for placement in placements)
