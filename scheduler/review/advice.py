"""What would let a plan keep every rule."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from scheduler.compiled.delta import NO_BREACH, DeltaEvaluator
from scheduler.constraints import Crews, Deadlines, Skills, Windows, compile_problem
from scheduler.evaluator import score_of
from scheduler.model import Advice, Evaluation, Placement, Problem
from scheduler.model.horizon import clock
from scheduler.model.words import counted, label, listed
from scheduler.review.certification import certify, staff_up
from scheduler.review.findings import Shortage
from scheduler.review.shortages import find_shortages

WINDOW_RULES = {*Windows.labels, *Deadlines.labels} - {"past"}


def strays_of(evaluation: Evaluation) -> list[Placement]:
    """The tasks that are outside their windows, or miss their ``finish_by``."""
    names = {violation.tasks[0] for violation in evaluation.violations if violation.rule in WINDOW_RULES}
    return [placement for placement in evaluation.placements if placement.task.name in names]


def find_advice(evaluation: Evaluation, repaired: Evaluation) -> tuple[Advice, ...]:
    """Changes that together give a valid plan, ``repaired`` or one near it, and the causes.

    Certifications lead, since one may cure many causes and the screen shows only a few lines.
    """
    if repaired.valid:
        return (_other_starts(evaluation, repaired),)
    certifications, certified = certify(repaired)
    score = score_of(certified.problem, certified.schedule)
    return (
        *certifications,
        *_impossible(evaluation, repaired),
        *staff_up(certified),
        *(advice for rule in score.compiled.rules for advice in rule.remedies(score.view)),
        *_more_hands(evaluation, [row for row in find_shortages(certified) if row.kind == "crew"]),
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
    compiled = compile_problem(evaluation.problem)
    empty = DeltaEvaluator(compiled, [own.reach()[0] if own.pinned else own.deferred for own in compiled.windows])
    named = {name for violation in repaired.violations for name in violation.tasks}
    named |= {placement.task.name for placement in strays_of(evaluation)}
    by_cause: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, task in enumerate(compiled.tasks):
        for cause in _causes(empty, index) if task.name in named else ():
            by_cause[task.pm, cause].append(index)
    for (pm, cause), indices in by_cause.items():
        names = tuple(compiled.tasks[index].name for index in indices)
        subject = label(compiled.tasks[indices[0]]) if len(names) == 1 else f"{pm} (tasks {listed(names)})"
        yield Advice(text=f"{subject} has no valid start, whatever else moves: {cause}", tasks=names)


def _causes(empty: DeltaEvaluator, task: int) -> list[str]:
    """Why a task has no valid start in a plan that holds only pinned work; nothing if some start would do."""
    compiled, tool = empty.compiled, empty.compiled.tool_of[task]
    first, last = compiled.windows[task].reach()
    if compiled.windows[task].pinned or last == compiled.deferred:
        return []
    periods = range(first, last + 1)
    changes = empty.changes(task, periods)
    rules = [rule for rule in compiled.rules if rule.limits or rule.max_wip or rule.min_share]
    barred = {rule: changes.by_rule[rule] > NO_BREACH for rule in rules}
    # It might still do in a consolidation, which can be shorter or need fewer people.
    reaches = [(compiled.tasks[other].pm, *compiled.windows[other].reach()) for other in compiled.tasks_on[tool]]
    joins = (
        {pm for pm, opens, closes in reaches if opens <= period <= closes}.issuperset(row.pms)
        and compiled.fits(tool, row, period, compiled.capacity)
        for row in compiled.jobs.consolidations(task)
        for period in periods
    )
    if not np.any(list(barred.values()), axis=0).all() or any(joins):
        return []
    barring = [rule for rule in rules if barred[rule].all()]
    if (crews := compiled.rule(Crews)) in barring and (skills := compiled.rule(Skills)) in barring:
        # One skill that is short overloads its pools too, and a job that finds no crew to wait for runs on off shift.
        job, rosters = compiled.alone[task], compiled.jobs.staffing.rosters
        several = sum(bool(rosters[resource].team) for resource, _ in job.needs) > 1
        barring.remove(crews if several and job.pausable else skills)
    if barring:
        return [rule.cause(task, periods) for rule in barring]
    counts = [f"{barred[rule].sum()} by {rule.title}" for rule in rules if barred[rule].any()]
    return [f"all {len(periods)} starts in its window are barred, {listed(counts)}. Widen the window."]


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


def _pins(repaired: Evaluation) -> Iterator[Advice]:
    named = {name for v in repaired.violations if v.rule not in WINDOW_RULES for name in v.tasks}
    if pinned := _names([p for p in repaired.placements if p.state == "pinned" and p.task.name in named]):
        yield Advice(text=f"It may also help to release pinned or frozen work: {listed(pinned)}.", tasks=pinned)


def _accept_lateness(evaluation: Evaluation, repaired: Evaluation) -> Iterator[Advice]:
    """The other way out: windows and deadlines that hold the plan as it is."""
    hopeless = set(_names(strays_of(repaired)))
    strays = {p.task.name: p for p in strays_of(evaluation) if p.task.name not in hopeless}
    ends = []
    for violation in evaluation.violations:
        if violation.rule in WINDOW_RULES and (stray := strays.get(name := violation.tasks[0])):
            if violation.rule in Deadlines.labels:
                ends.append(f"the finish_by of {name} to {clock(stray.end) if stray.end else 'blank'}")
            else:
                ends.append(f"{name} to {clock(stray.start)}" if stray.start else f"{name} past the horizon")
    if strays:
        text = f"Or accept this plan's starts, by stretching {counted(len(strays), 'window')}: {listed(ends, most=3)}."
        yield Advice(text=text, tasks=tuple(strays))


def _names(placements: Sequence[Placement]) -> tuple[str, ...]:
    return tuple(placement.task.name for placement in placements)
