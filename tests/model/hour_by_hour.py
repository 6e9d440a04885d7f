"""A second evaluator, written from docs/model.md, which shares no code with the first and covers every rule.

It walks through the horizon in half hours, so durations, shifts and periods must be multiples of that. Blackouts and
opportunities may begin at any time.
"""

from collections import defaultdict, namedtuple
from datetime import timedelta
from itertools import combinations, pairwise, product

HOUR, TICK = timedelta(hours=1), 0.5
Work = namedtuple("Work", "tasks hours qualification pausable cost crew chambers areas")
Job = namedtuple("Job", "tool work start end ticks running")
Verdict = namedtuple("Verdict", "loss profit broken")


def judge(problem, starts):
    """The loss, the profit and the kinds of rule broken, for the start period of each open or pinned task.

    Period T defers. Of each group of opportunities, the one counts that leaves least WIP over its limit, and then earns
    most.
    """
    pairs = list(zip([task for task in problem.tasks if task.status in ("open", "pinned")], starts, strict=True))
    jobs = list(_jobs(problem, pairs))
    groups = defaultdict(list)
    for row in problem.opportunities:
        groups[row.group or id(row)].append(row)
    over, production, thin = min(
        (_production(problem, jobs, chosen) for chosen in product(*groups.values())),
        key=lambda outcome: (round(outcome[0], 9), -outcome[1]),
    )
    length = problem.periods * problem.period_hours
    profit = production - sum(_start_cost(problem, task, start) for task, start in pairs)
    for job in jobs:
        profit -= job.work.cost * (not job.running) + max(job.end - length, 0) * _hour_lost(problem, job.tool, job.work)
    broken = {*_bad_starts(problem, pairs), *_clashes(problem, jobs)}
    broken |= {
        rule for rule, wrong in {"wip": over > 1e-9, "share": thin, "crew": _short(problem, jobs)}.items() if wrong
    }
    return Verdict(_production(problem, [], ())[1] - profit, profit, broken)


def _hours(problem, when):
    return (when - problem.start) / HOUR


def _tool(problem, task):
    return next(tool for tool in problem.tools if tool.name == task.tool)


def _pm(problem, task):
    return next(pm for pm in problem.pms if (pm.type, pm.name) == (_tool(problem, task).type, task.pm))


def _work(problem, tasks, row=None):
    """One task by itself, or the tasks of a row of consolidations."""
    pms = [_pm(problem, task) for task in tasks]
    source = row or pms[0]
    return Work(
        tasks=list(tasks),
        hours=row.duration_hours if row else tasks[0].duration_hours or source.duration_hours,
        qualification=max(pm.qualification_hours for pm in pms),
        pausable=all(pm.pausable for pm in pms),
        cost=source.cost,
        crew=source.resources["crew"],
        chambers={chamber for pm in pms for chamber in pm.chambers or ["whole"]},
        areas={area for pm in pms for area in pm.work_area or pm.chambers or ["body"]},
    )


def _share_an_area(one, other):
    return bool(one.areas & other.areas) or "all" in one.areas | other.areas


def _works(problem, tool, tasks):
    left, works = list(tasks), []
    for row in sorted(problem.consolidations, key=lambda row: -len(row.pms)):
        while row.type == tool.type and {task.pm for task in left} >= set(row.pms):
            members = [next(task for task in left if task.pm == name) for name in row.pms]
            left = [task for task in left if task not in members]
            works.append(_work(problem, members, row))
    works += [_work(problem, [task]) for task in left]
    while problem.overlap is False and (pair := next((p for p in combinations(works, 2) if _share_an_area(*p)), None)):
        a, b = pair
        visit = Work(
            *(a.tasks + b.tasks, a.hours + b.hours, max(a.qualification, b.qualification), a.pausable and b.pausable),
            *(a.cost + b.cost, max(a.crew, b.crew), a.chambers | b.chambers, a.areas | b.areas),
        )
        works = [work for work in works if work is not a and work is not b] + [visit]
    return works


def _jobs(problem, pairs):
    for tool in problem.tools:
        for period in range(problem.periods):
            for work in _works(problem, tool, [task for task, t in pairs if task.tool == tool.name and t == period]):
                yield _placed(problem, tool, work, period * problem.period_hours, work.hours, False)
        running = [task for task in problem.tasks if task.tool == tool.name and task.status == "in_progress"]
        for began in {task.planned for task in running}:
            for work in _works(problem, tool, [task for task in running if task.planned == began]):
                yield _placed(problem, tool, work, 0, max(task.remaining_hours for task in work.tasks), True)


def _placed(problem, tool, work, start, hours, running):
    """A job that may pause works when its crew is on shift, if that is within a period of its start."""
    count, waits = round(hours / TICK), range(round(problem.period_hours / TICK))
    pauses = work.pausable and any(_heads(problem, start + n * TICK) >= work.crew for n in waits)
    ticks, now, length = [], start, problem.periods * problem.period_hours
    while len(ticks) < count and now < length + 28 * 24:
        ticks += [now] * (not pauses or _heads(problem, now) >= work.crew)
        now += TICK
    resume = max(ticks[-1] + TICK, length)  # if its crew never comes back, the rest counts from the horizon's end
    ticks += [resume + n * TICK for n in range(count - len(ticks))]
    return Job(tool, work, start, ticks[-1] + TICK + work.qualification, ticks, running)


def _heads(problem, hour):
    now = problem.start + hour * HOUR
    begin = problem.start + hour // problem.period_hours * problem.period_hours * HOUR
    row = [row for row in problem.resources if (row.start or begin) <= begin < (row.end or begin + HOUR)][-1]
    day = now.date()
    for shift in problem.shifts:
        overnight = shift.end <= shift.start and now.time() < shift.end
        if not (overnight or (shift.start <= now.time() and (now.time() < shift.end or shift.end <= shift.start))):
            return 0
        day -= timedelta(days=overnight)
    return min([row.capacity, *(holiday.capacity for holiday in problem.holidays if holiday.day == day)])


def _short(problem, jobs):
    h, in_hours = problem.period_hours, any(row.counted_in == "hours" for row in problem.resources)
    for period in range(problem.periods):
        ticks = [period * h + n * TICK for n in range(round(h / TICK))]
        stretches = [[ticks[0]]]
        for before, tick in pairwise(ticks):
            levels = [_heads(problem, t) > 0 if in_hours else _heads(problem, t) for t in (before, tick)]
            stretches += [[]] * (levels[0] != levels[1])
            stretches[-1] = [*stretches[-1], tick]
        if not in_hours:
            held = (sum(job.work.crew for job in jobs if set(job.ticks) & set(own)) for own in stretches)
            if any(crew > _heads(problem, own[0]) for crew, own in zip(held, stretches, strict=True)):
                return True
            continue
        longest = max((len(own) for own in stretches if _heads(problem, own[0])), default=0)
        for job in jobs:
            unbroken = job.ticks[-1] - job.ticks[0] == (len(job.ticks) - 1) * TICK
            movable = unbroken and set(job.ticks) <= set(ticks) and len(job.ticks) <= longest
            if not movable and any(tick in ticks and not _heads(problem, tick) for tick in job.ticks):
                return True
        if sum(job.work.crew * len(set(job.ticks) & set(ticks)) for job in jobs) > sum(
            _heads(problem, t) for t in ticks
        ):
            return True
    return False


def _clashes(problem, jobs):
    for job in jobs:
        if len({task.pm for task in job.work.tasks}) < len(job.work.tasks):
            yield "repeat"
        for row in () if job.running else problem.blackouts:
            during = _hours(problem, row.start) < job.end and job.start < _hours(problem, row.end)
            if during and row.tool in (None, job.tool.name):
                yield "blackout"
    for one, other in combinations(jobs, 2):
        if one.tool == other.tool and one.start < other.end and other.start < one.end:
            if {task.pm for task in one.work.tasks} & {task.pm for task in other.work.tasks}:
                yield "repeat"
            if problem.overlap is False and _share_an_area(one.work, other.work):
                yield "area"


def _moved(problem, task, start):
    return task.planned is not None and task.planned != problem.start + start * problem.period_hours * HOUR


def _bad_starts(problem, pairs):
    h, deferred = problem.period_hours, problem.periods
    for task, start in pairs:
        when = problem.start + start * h * HOUR
        if when > (task.latest or when) or (start < deferred and when < (task.earliest or when)):
            yield "window"
        if task.status == "pinned" and _moved(problem, task, start):
            yield "pin"
        for other, before in pairs:
            if task.follows == other.name:
                in_order = before < start or before == start == deferred
                if not in_order or (start - before) * h > (task.max_gap_hours or deferred * h):
                    yield "order"
            if (task.tool, task.pm) == (other.tool, other.pm) and task.due and other.due:
                yield from ["order"] * (other.due < task.due and start < before)


def _level(problem, tool, down):
    if not down or "whole" in down:
        return float(not down)
    rows = (row for row in problem.configurations if row.type == tool.type)
    return next(row.availability for row in rows if {name for name, up in row.chambers.items() if not up} == down)


def _levels(problem, tool, period, jobs, chosen):
    """The mean and the lowest availability in a period."""
    h = problem.period_hours
    outages = [row for row in problem.outages if row.tool == tool.name]
    free = [(_hours(problem, row.start), _hours(problem, row.end)) for row in chosen if row.tool == tool.name]
    cuts = {period * h + n * TICK for n in range(round(h / TICK) + 1)}
    cuts |= {edge for span in free for edge in span if period * h < edge < (period + 1) * h}
    mean, lowest = 0.0, 1.0
    for begin, end in pairwise(sorted(cuts)):
        now = (begin + end) / 2
        out = [row for row in outages if _hours(problem, row.start) < now < _hours(problem, row.end)]
        broken = {name for row in out for name in row.chambers or ["whole"]}
        down = {name for job in jobs if job.tool == tool and job.start < now < job.end for name in job.work.chambers}
        level = _level(problem, tool, broken | down)
        hidden = any(opens < now < closes for opens, closes in free)
        mean += (end - begin) / h * (max(level, _level(problem, tool, broken)) if hidden else level)
        lowest = min(lowest, level)
    return mean, lowest


def _production(problem, jobs, chosen):
    """How far WIP is over its limits in periods of output, the money made, and whether too little is ever up."""
    h, over, money, thin = problem.period_hours, 0.0, 0.0, False
    for queue in problem.queues:
        wip, tools = queue.wip, [tool for tool in problem.tools if tool.queue_name == queue.name]
        full = sum(tool.rate for tool in tools)
        for t in range(problem.periods):
            levels = [(tool, *_levels(problem, tool, t, jobs, chosen)) for tool in tools]
            wip += sum(
                row.wafers
                for row in problem.arrivals
                if row.queue == queue.name and _hours(problem, row.time) // h == t
            )
            made = min(wip, sum(tool.rate * h * mean for tool, mean, _ in levels))
            wip -= made
            over += 0 if queue.wip_limit is None else max(wip - queue.wip_limit, 0) / (full * h)
            thin |= sum(tool.rate * lowest for tool, _, lowest in levels) < queue.min_share * full - 1e-9
            if problem.objective == "throughput":
                money += queue.wafer_value * made
            else:
                money += sum(tool.availability_value * h * mean for tool, mean, _ in levels) - queue.wip_cost * h * wip
    return over, money, thin


def _hour_lost(problem, tool, work):
    value = tool.availability_value
    if problem.objective == "throughput":
        value = tool.rate * next(q.wafer_value for q in problem.queues if q.name == tool.queue_name)
    return value * (1 - _level(problem, tool, work.chambers))


def _start_cost(problem, task, start):
    pm, when = _pm(problem, task), problem.start + start * problem.period_hours * HOUR
    days = (when - task.due) / timedelta(days=1) if task.due else 0
    timing = days * pm.late_cost if days > 0 else -days * pm.early_cost
    if points := task.timing_curve:  # these curves rise towards both ends, and so go on in straight lines
        (t0, c0), (t1, c1) = next((pair for pair in pairwise(points) if when <= pair[1][0]), points[-2:])
        timing = c0 + (c1 - c0) * ((when - t0) / (t1 - t0))
    cost = problem.move_cost * _moved(problem, task, start)
    if start < problem.periods:
        return cost + timing
    alone = _work(problem, [task])
    cost += pm.cost + (alone.hours + alone.qualification) * _hour_lost(problem, _tool(problem, task), alone)
    return cost + (0 if task.due and days <= 0 else timing)
