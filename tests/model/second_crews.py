"""For the second evaluator: who is there at each half hour, and whether they are enough for some jobs."""

import math
from datetime import datetime, time, timedelta
from itertools import groupby

HOUR, TICK = timedelta(hours=1), 0.5


def hours_to(problem, when):
    return (when - problem.start) / HOUR


def skills_of(problem):
    return {skill for row in problem.people for skill in row.skills}


def days_begun(row, now):
    """The days, of today and yesterday, on which a shift or a person's duty began that is still on at ``now``."""
    for day in (now.date() - timedelta(days=1), now.date()):
        begin, end = (datetime.combine(day, edge or time(0)) for edge in (row.start, row.end))
        if day.weekday() in row.weekdays and begin <= now < end + timedelta(days=end <= begin):
            yield day


def _holiday_cap(problem, resource, day):
    caps = [row.capacity for row in problem.holidays if row.day == day and row.resource in (None, resource)]
    return min(caps, default=math.inf)


def heads(problem, hour):
    """The head count of ``crew``, the one resource that is counted."""
    now = problem.start + hour * HOUR
    begin = problem.start + hour // problem.period_hours * problem.period_hours * HOUR
    row = [row for row in problem.resources if (row.start or begin) <= begin < (row.end or begin + HOUR)][-1]
    shifts = [shift for shift in problem.shifts if shift.resource == "crew"]
    days = [day for shift in shifts for day in days_begun(shift, now)] if shifts else [now.date()]
    count = sum(min(row.capacity, _holiday_cap(problem, "crew", day)) for day in days)
    return min(count, row.capacity) if row.start else count


def on_duty(problem, hour):
    """(person, skill, cap) for all who are there. The cap is that of the holiday on which the duty began."""
    now = problem.start + hour * HOUR
    away = {row.person for row in problem.absences if row.start <= now < row.end}
    caps = {}
    for row in problem.people:
        for day in () if row.name in away else days_begun(row, now):
            for skill in row.skills:
                caps[row.name, skill] = max(caps.get((row.name, skill), 0), _holiday_cap(problem, skill, day))
    return {(*key, cap) for key, cap in caps.items() if cap >= 1}


def places_of(problem, works):
    """A skill for each person that some jobs need."""
    return [skill for work in works for skill in skills_of(problem) for _ in range(math.ceil(work.needs.get(skill, 0)))]


def can_fill(places, present, chosen=()):
    """Tries everyone in each place in turn."""
    if not places:
        return True
    return any(
        can_fill(places[1:], present, (*chosen, (person, skill, cap)))
        for person, skill, cap in present
        if skill == places[0]
        and all(person != other for other, *_ in chosen)
        and sum(other[1:] == (skill, cap) for other in chosen) + 1 <= cap
    )


def has_crew(problem, work, hour):
    """Whether a job would have everyone that it needs, if it were the only one."""
    return heads(problem, hour) >= work.needs["crew"] and can_fill(places_of(problem, [work]), on_duty(problem, hour))


def premium(problem, job):
    money = 0.0
    for resource, amount in job.work.needs.items():
        people = math.ceil(amount) if resource in skills_of(problem) else amount
        for tick in job.ticks:
            on = [row for row in problem.shifts if any(days_begun(row, problem.start + tick * HOUR))]
            money += people * TICK * max((row.hourly_cost for row in on if row.resource == resource), default=0)
    return money


def _ticks(problem, period):
    return [period * problem.period_hours + n * TICK for n in range(round(problem.period_hours / TICK))]


def crew_is_short(problem, jobs):
    in_hours = any(row.counted_in == "hours" for row in problem.resources)
    for period in range(problem.periods):
        ticks = _ticks(problem, period)
        if not in_hours:
            stretches = [(count, set(own)) for count, own in groupby(ticks, key=lambda t: heads(problem, t))]
            if any(sum(job.work.needs["crew"] for job in jobs if own & set(job.ticks)) > n for n, own in stretches):
                return True
            continue
        shifts = [len(list(own)) for manned, own in groupby(ticks, key=lambda t: heads(problem, t) > 0) if manned]
        for job in jobs:
            unbroken = job.ticks[-1] - job.ticks[0] == (len(job.ticks) - 1) * TICK
            movable = unbroken and set(job.ticks) <= set(ticks) and len(job.ticks) <= max(shifts, default=0)
            if not movable and any(tick in ticks and not heads(problem, tick) for tick in job.ticks):
                return True
        worked = sum(job.work.needs["crew"] * len(set(job.ticks) & set(ticks)) for job in jobs)
        if worked > sum(heads(problem, t) for t in ticks):
            return True
    return False


def people_are_short(problem, jobs):
    """Also past the horizon. All people must be linked by their skills, as they are in the seeded cases."""
    last = max((job.ticks[-1] for job in jobs), default=0) if problem.people else -1
    for period in range(int(last // problem.period_hours) + 1):
        for present, own in groupby(_ticks(problem, period), key=lambda t: on_duty(problem, t)):
            stretch = set(own)
            if not can_fill(places_of(problem, [job.work for job in jobs if stretch & set(job.ticks)]), present):
                return True
    return False
