"""Gives the tasks of rules the names that an earlier plan had for them, whatever has happened to their history."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

from scheduler.model import Problem, Task
from scheduler.replanning.earlier import EarlierPlan, middle, overlap
from scheduler.sheets.derivation import windows_of
from scheduler.windows.rows import History
from scheduler.windows.rules.naming import SerialName, serial_name

Named = list[tuple[SerialName, Task]]


def naming_rows(problem: Problem, plan: EarlierPlan, begun: Collection[str]) -> Iterator[History]:
    """A row of history for each series whose tasks would otherwise get new names. ``begun`` names are used up."""
    if not (problem.source and problem.rules):
        return
    listed = problem.source.listed
    derived = _by_series(task for task in problem.tasks if task.name not in listed)
    waiting = _by_series(row for row in plan.tasks if row.name not in begun and row.name not in listed)
    used = _by_series(row for row in plan.tasks if row.name in begun)
    astray = {
        key: tasks
        for key, tasks in derived.items()
        if tasks[0][0] not in dict(waiting[key]) and (waiting[key] or tasks[0][0] in dict(used[key]))
    }
    if not astray:
        return
    first_names = windows_of(problem).first_names
    for key in (key for key in astray if key in first_names):
        tasks, rows, first = astray[key], waiting[key], first_names[key]
        name = first
        if rows:
            pairs = ((new, old) for new, task in tasks for old, row in rows if overlap(task, row))
            new, old = next(pairs, (tasks[0][0], rows[0][0]))
            name = old.plus(first.number - new.number)
        name = name.beyond([SerialName(name.prefix, 0), *dict(used[key])])
        if name != first:
            yield History(tool=key[0], pm=key[1], read_at=problem.start, next_task=str(name))


def _by_series(tasks: Iterable[Task]) -> dict[tuple[str, str], Named]:
    series: dict[tuple[str, str], Named] = defaultdict(list)
    for task in sorted(tasks, key=middle):
        if name := serial_name(task.tool, task.pm, task.name):
            series[task.tool, task.pm].append((name, task))
    return series
