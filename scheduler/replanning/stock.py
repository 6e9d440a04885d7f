"""The stock of parts at a later start: what jobs have used up is gone, and a kit in turnaround is not back yet."""

import dataclasses
from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from scheduler.model import Job, Part
from scheduler.model.items import turnarounds

Taken = tuple[float, datetime | None]
"""How many, and when they are back, if ever."""


def kits_away(parts: Sequence[Part], job: Job, now: datetime) -> dict[str, datetime]:
    """When each kit of a job that is done will be back, for those that are not back by now."""
    ended = min(job.work[-1][1], now)
    backs = {name: ended + timedelta(hours=hours) for name, hours in turnarounds(parts).items() if name in job.parts}
    return {name: back for name, back in backs.items() if back > now}


def stock_left(
    parts: Sequence[Part], now: datetime, *, done: Collection[Job], running: Collection[Job], since: Collection[Job]
) -> list[Part]:
    """The rows of ``parts`` after some jobs. Only those begun ``since`` the stock was counted use any of it up."""
    kits, rows = turnarounds(parts), []
    for name in dict.fromkeys(part.name for part in parts):
        own = [part for part in parts if part.name == name]
        if name in kits:
            away = [(job.parts[name], back) for job in done if (back := kits_away(own, job, now).get(name))]
            held = sum(job.parts.get(name, 0) for job in running)
            rows += _less(own, now, sorted(away, key=lambda taken: taken[1], reverse=True), held)
        else:
            rows += _less(own, now, [(job.parts[name], None) for job in since if name in job.parts], 0)
    return rows


def _less(rows: list[Part], now: datetime, taken: Sequence[Taken], held: float) -> list[Part]:
    """No more is taken than there was, beside what jobs in progress hold: the past can break no rule."""
    if not taken:
        return rows
    left = sum(row.quantity for row in rows if (row.start or now) <= now)
    coming = [row for row in rows if (row.start or now) > now]
    like = dataclasses.replace(rows[0], turnaround_hours=turnarounds(rows).get(rows[0].name))
    for wanted, back in taken:
        amount = min(wanted, max(left - held, 0))
        left -= amount
        if amount and back:
            coming.append(dataclasses.replace(like, quantity=amount, start=back))
    return [dataclasses.replace(like, quantity=left, start=None), *coming]
