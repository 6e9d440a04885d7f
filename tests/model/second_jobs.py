"""For the second evaluator: the jobs that tasks become, and the half hours in which each is worked."""

from collections import Counter, namedtuple
from itertools import combinations

from tests.model.second_crews import TICK, has_crew, hours_to

Work = namedtuple("Work", "tasks preparation hours qualification pausable cost needs parts chambers areas")
Job = namedtuple("Job", "tool work start end ticks running")


def tool_of(problem, task):
    return next(tool for tool in problem.tools if tool.name == task.tool)


def pm_of(problem, task):
    return next(pm for pm in problem.pms if (pm.type, pm.name) == (tool_of(problem, task).type, task.pm))


def work_of(problem, tasks, row=None):
    """One task by itself, or the tasks of a row of consolidations."""
    pms, parts = [pm_of(problem, task) for task in tasks], {part.name for part in problem.parts}
    source = row or pms[0]
    given = source.preparation_hours
    return Work(
        tasks=list(tasks),
        preparation=max(pm.preparation_hours for pm in pms) if given is None else given,
        hours=row.duration_hours if row else tasks[0].duration_hours or source.duration_hours,
        qualification=max(pm.qualification_hours for pm in pms),
        pausable=all(pm.pausable for pm in pms),
        cost=source.cost,
        needs=Counter({name: amount for name, amount in source.resources.items() if name not in parts}),
        parts=Counter({name: source.resources.get(name, sum(p.resources.get(name, 0) for p in pms)) for name in parts}),
        chambers={chamber for pm in pms for chamber in pm.chambers or ["whole"]},
        areas={area for pm in pms for area in pm.work_area or pm.chambers or ["body"]},
    )


def share_an_area(one, other):
    return bool(one.areas & other.areas) or "all" in one.areas | other.areas


def _visit(a, b):
    return Work(
        tasks=a.tasks + b.tasks,
        preparation=max(a.preparation, b.preparation),
        hours=a.hours + b.hours,
        qualification=max(a.qualification, b.qualification),
        pausable=a.pausable and b.pausable,
        cost=a.cost + b.cost,
        needs=a.needs | b.needs,
        parts=a.parts + b.parts,
        chambers=a.chambers | b.chambers,
        areas=a.areas | b.areas,
    )


def _works(problem, tool, tasks):
    left, works = list(tasks), []
    for row in sorted(problem.consolidations, key=lambda row: -len(row.pms)):
        while row.type == tool.type and {task.pm for task in left} >= set(row.pms):
            members = [next(task for task in left if task.pm == name) for name in row.pms]
            left = [task for task in left if task not in members]
            works.append(work_of(problem, members, row))
    works += [work_of(problem, [task]) for task in left]
    while problem.overlap is False and (pair := next((p for p in combinations(works, 2) if share_an_area(*p)), None)):
        works = [work for work in works if work is not pair[0] and work is not pair[1]] + [_visit(*pair)]
    return works


def jobs_of(problem, pairs):
    """Those of some (task, start period) pairs, and those in progress."""
    for tool in problem.tools:
        for period in range(problem.periods):
            for work in _works(problem, tool, [task for task, t in pairs if task.tool == tool.name and t == period]):
                yield placed(problem, tool, work, period * problem.period_hours)
        running = [task for task in problem.tasks if task.tool == tool.name and task.status == "in_progress"]
        for began in {task.planned for task in running}:
            for work in _works(problem, tool, [task for task in running if task.planned == began]):
                left = max((task.remaining_hours for task in work.tasks if task.remaining_hours), default=None)
                yield placed(problem, tool, work, hours_to(problem, began), running=True, left=left)


def placed(problem, tool, work, start, running=False, left=None):
    """A job that may pause works when its crew is there, if that is within a period of its being prepared.

    One in progress has no other start to take, and so waits as long as it must.
    """
    ready, length = start + work.preparation, problem.periods * problem.period_hours
    now, count = ready if left is None else max(ready, 0), round((left or work.hours) / TICK)
    waits = range(round((28 * 24 if running else problem.period_hours) / TICK))
    pauses = work.pausable and any(has_crew(problem, work, now + n * TICK) for n in waits)
    ticks = []
    while len(ticks) < count and now < length + 28 * 24:
        ticks += [now] * (not pauses or has_crew(problem, work, now))
        now += TICK
    resume = max(ticks[-1] + TICK, length)  # if its crew never comes back, the rest counts from the horizon's end
    ticks += [resume + n * TICK for n in range(count - len(ticks))]
    return Job(tool, work, start, ticks[-1] + TICK + work.qualification, ticks, running)
