"""A small plant for the tests of rules, with times given in hours from its start."""

from datetime import datetime, timedelta

from scheduler.model import PM, Problem, Task, Tool
from scheduler.windows.derive import derive_windows
from scheduler.windows.rows import History, PolicyValue, Rule

START = datetime(2027, 1, 4)
DAY = 24


def at(hours):
    return START + timedelta(hours=hours)


def hours(time):
    return (time - START).total_seconds() / 3600


def window(task):
    return hours(task.earliest), hours(task.due), hours(task.latest)


def plant(periods=28, period_hours=24, **changes):
    fields = {
        "start": START,
        "tools": [Tool(name="A", type="T", rate=10)],
        "pms": [PM(type="T", name=name, duration_hours=1) for name in ("small", "big", "huge")],
    }
    return Problem(periods=periods, period_hours=period_hours, **fields | changes)


def rule(every=None, tolerance=None, pm="small", **more):
    return Rule(type="T", pm=pm, every=every, tolerance=tolerance, **more)


def done(when, pm="small", tool="A", **more):
    return History(tool=tool, pm=pm, last_done=at(when) if isinstance(when, int | float) else when, **more)


def listed(name, pm="small", **fields):
    times = {key: at(fields.pop(key)) for key in ("earliest", "due", "latest", "planned") if key in fields}
    return Task(name=name, tool="A", pm=pm, **times, **fields)


def policy(name="P", **values):
    return [PolicyValue(policy=name, parameter=key, value=value) for key, value in values.items()]


def derive(rules, history=(), problem=None, **more):
    return derive_windows(problem or plant(), rules=rules, history=history, **more)
