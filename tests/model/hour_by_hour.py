"""A second evaluator for core cases, which shares no code with the first: it walks through the horizon hour by hour."""

from collections import namedtuple
from datetime import timedelta

Work = namedtuple("Work", "tool start work down chambers cost crew")
HOUR = timedelta(hours=1)


def judge(problem, starts):
    """(loss, profit, whether every rule is kept) for the start period of each task. Period T defers."""
    profit, valid = _profit(problem, problem.tasks, starts)
    return _profit(problem, [], [])[0] - profit, profit, valid


def _profit(problem, tasks, starts):
    h, count = problem.period_hours, problem.periods
    pairs = list(zip(tasks, starts, strict=True))
    jobs = [job for tool in problem.tools for t in range(count) for job in _jobs(problem, tool, t, pairs)]
    valid = all(_in_window(problem, task, start) for task, start in pairs)
    for t in range(count):
        held = sum(job.crew for job in jobs if job.start < (t + 1) * h and job.start + job.work > t * h)
        begin = problem.start + t * h * HOUR
        rows = [row for row in problem.resources if (row.start or begin) <= begin < (row.end or begin + HOUR)]
        valid &= held <= rows[-1].capacity
    up = {tool.name: [_level_at(problem, tool, hour, jobs) for hour in range(h * count)] for tool in problem.tools}
    profit = -sum(job.cost for job in jobs)
    profit -= sum(max(job.start + job.down - h * count, 0) * _hour_lost(problem, job) for job in jobs)
    profit -= sum(_own_cost(problem, task, start) for task, start in pairs)
    if problem.objective == "availability":
        profit += sum(tool.availability_value * sum(up[tool.name]) for tool in problem.tools)
    for queue in problem.queues:
        wip, tools = queue.wip, [tool for tool in problem.tools if tool.queue_name == queue.name]
        for t in range(count):
            rows = [row for row in problem.arrivals if row.queue == queue.name]
            wip += sum(row.wafers for row in rows if (row.time - problem.start) // (h * HOUR) == t)
            made = min(wip, sum(tool.rate * sum(up[tool.name][t * h : (t + 1) * h]) for tool in tools))
            wip -= made
            valid &= queue.wip_limit is None or wip <= queue.wip_limit + 1e-9
            profit += queue.wafer_value * made if problem.objective == "throughput" else -queue.wip_cost * h * wip
    return profit, valid


def _pm(problem, tool, name):
    return next(pm for pm in problem.pms if (pm.type, pm.name) == (tool.type, name))


def _jobs(problem, tool, period, pairs):
    left = [task.pm for task, start in pairs if task.tool == tool.name and start == period]
    for row in sorted(problem.consolidations, key=lambda row: -len(row.pms)):
        while row.type == tool.type and all(name in left for name in row.pms):
            for name in row.pms:
                left.remove(name)
            yield _work(problem, tool, period, row, row.pms)
    for name in left:
        yield _work(problem, tool, period, _pm(problem, tool, name), [name])


def _work(problem, tool, period, row, names):
    pms = [_pm(problem, tool, name) for name in names]
    chambers = {chamber for pm in pms for chamber in pm.chambers or ["whole"]}
    down = row.duration_hours + max(pm.qualification_hours for pm in pms)
    return Work(
        tool, period * problem.period_hours, row.duration_hours, down, chambers, row.cost, row.resources["crew"]
    )


def _level_at(problem, tool, hour, jobs):
    now, down = problem.start + hour * HOUR, set()
    for job in jobs:
        if job.tool == tool and job.start <= hour < job.start + job.down:
            down |= job.chambers
    for outage in problem.outages:
        if outage.tool == tool.name and outage.start <= now < outage.end:
            down |= set(outage.chambers or ["whole"])
    return _level(problem, tool, down)


def _level(problem, tool, down):
    if not down or "whole" in down:
        return float(not down)
    rows = (row for row in problem.configurations if row.type == tool.type)
    return next(row.availability for row in rows if {name for name, up in row.chambers.items() if not up} == down)


def _hour_lost(problem, job):
    value = job.tool.availability_value
    if problem.objective == "throughput":
        value = job.tool.rate * next(q.wafer_value for q in problem.queues if q.name == job.tool.queue_name)
    return value * (1 - _level(problem, job.tool, job.chambers))


def _in_window(problem, task, start):
    if start == problem.periods:
        return task.latest >= problem.end
    return task.earliest <= problem.start + start * problem.period_hours * HOUR <= task.latest


def _own_cost(problem, task, start):
    tool = next(tool for tool in problem.tools if tool.name == task.tool)
    pm, when = _pm(problem, tool, task.pm), problem.start + start * problem.period_hours * HOUR
    days = (when - task.due) / timedelta(days=1) if task.due else 0
    if start < problem.periods:
        return days * pm.late_cost if days > 0 else -days * pm.early_cost
    alone = _work(problem, tool, start, pm, [pm.name])
    return pm.cost + alone.down * _hour_lost(problem, alone) + max(days, 0) * pm.late_cost
