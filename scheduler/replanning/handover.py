"""From an input and an earlier plan to the problem that is left to plan."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from scheduler.constraints import compile_problem
from scheduler.model import InputError, InputWarning, Problem, Task
from scheduler.model.horizon import clock
from scheduler.model.words import listed
from scheduler.replanning.aftermath import with_aftermath
from scheduler.replanning.catching_up import catch_up
from scheduler.replanning.earlier import EarlierPlan, is_past
from scheduler.replanning.reading import Earlier, earlier_plan
from scheduler.replanning.steadiness import default_move_cost, freeze, is_upset, with_deferrals_planned


@dataclass(frozen=True, kw_only=True, eq=False)
class Handover:
    """A problem that takes over from an earlier plan.

    Attributes
    ----------
    thawed
        The problem with nothing frozen, if a change has upset the earlier plan, so that frozen work may have to move.
    rows
        The earlier row of each task that has one.
    vanished
        Rows that lie ahead, but whose tasks are no longer in the input.
    done, running, frozen
        The tasks that became done, in progress or pinned because of the earlier plan.
    """

    problem: Problem
    thawed: Problem | None
    rows: Mapping[str, Task]
    vanished: tuple[Task, ...]
    done: tuple[str, ...]
    running: tuple[str, ...]
    frozen: tuple[str, ...]
    frozen_until: datetime


def hand_over(
    given: Problem, earlier: Earlier, *, start: datetime | None, freeze_hours: float, move_cost: float | None
) -> Handover:
    """See `scheduler.replan` for the arguments."""
    for name, value in (("The frozen time", freeze_hours), ("The move cost", move_cost or 0.0)):
        if not 0 <= value < math.inf:
            raise InputError(f"{name} must be 0 or more, not {value:g}.")
    before = earlier_plan(earlier, given)
    caught_up = catch_up(given, before, _periods_before(given, before, start))
    given, later, before, rows = caught_up.given, caught_up.later, caught_up.plan, caught_up.rows
    now, taken, statuses = later.start, {row.name for row in rows.values()}, {t.name: t.status for t in given.tasks}
    unmatched = [row for row in before.tasks if row.name not in taken]
    changed = [task for task in later.tasks if task.status != statuses.get(task.name, "open")]
    later = with_aftermath(later, given, rows, [row for row in unmatched if is_past(row, now)])
    periods = min(math.ceil(freeze_hours / later.period_hours - 1e-9), int(later.periods))
    price = default_move_cost(later) if move_cost is None else move_cost
    deferred = {name for name, row in rows.items() if row.name in before.deferred}
    tasks, frozen, released = freeze(later, rows, periods)
    doubts = [*before.warnings, *caught_up.doubts, *_surprises(given, before, rows, now)]
    doubts += [*later.warnings[len(given.warnings) :]]
    if released:
        doubts.append(f"Not frozen, because their starts would now break a rule: {listed(released)}.")
    for doubt in doubts:
        warnings.warn(doubt, InputWarning, stacklevel=3)

    def finished(tasks: Sequence[Task]) -> Problem:
        problem = later.replace(tasks=tasks, move_cost=price, warnings=[*dict.fromkeys([*given.warnings, *doubts])])
        problem = with_deferrals_planned(problem, deferred) if price and before.covers(given) else problem
        return caught_up.with_source(problem)

    return Handover(
        problem=finished(tasks),
        thawed=finished(later.tasks) if tuple(tasks) != later.tasks and is_upset(later) else None,
        rows=rows,
        vanished=tuple(row for row in unmatched if not is_past(row, now)),
        done=tuple(task.name for task in changed if task.status == "done"),
        running=tuple(task.name for task in changed if task.status == "in_progress"),
        frozen=tuple(frozen),
        frozen_until=later.horizon.period_start(periods),
    )


def _periods_before(problem: Problem, earlier: EarlierPlan, start: datetime | None) -> int:
    floor = max(problem.start, earlier.start or problem.start)
    reported = [tick.last_time for tick in earlier.ticks.values()] + [own.read_at for own in earlier.readings]
    start = start or max([floor, *filter(None, reported)])
    if start.tzinfo is not None:
        raise InputError("The start is on the fab's wall clock, so it takes no time zone.")
    skipped = problem.horizon.period_from(start)
    if skipped < problem.horizon.period_of(floor):
        which = "input" if floor == problem.start else "earlier plan"
        raise InputError(f"The new start, {clock(start)}, is before the {which} begins, {clock(floor)}.")
    if skipped >= problem.periods:
        raise InputError(
            f"No period of the input's horizon is left at {clock(start)}: it ends {clock(problem.end)}. "
            "Bring the input's start up to date, or give it more periods."
        )
    return skipped


def _surprises(problem: Problem, earlier: EarlierPlan, rows: Mapping[str, Task], now: datetime) -> Iterator[str]:
    if earlier.tasks and problem.tasks and not rows:
        yield "No task of the earlier plan is in the input. Is it the right file?"
    past = {row.name for row in earlier.tasks if is_past(row, now)}
    if again := [t.name for t in problem.tasks if t.status == "open" and t.name in past and t.name not in rows]:
        yield (
            f"The earlier plan has these begun, but their windows now lie ahead, so they are planned again: "
            f"{listed(again)}. If they are done, mark them so in tasks, or bring history up to date."
        )
    pins = [starts for starts in compile_problem(problem).windows if starts.pinned and starts.task.name in rows]
    if other := [s.task.name for s in pins if s.moved(s.period_for(rows[s.task.name].planned))]:
        yield f"The input pins these at other starts than the earlier plan has, and it counts: {listed(other)}."
