"""The WIP at a new start: as it was counted, or else what the arrivals leave after the downtime that there was."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta

from scheduler.evaluator import evaluate
from scheduler.model import Outage, Problem, Schedule
from scheduler.model.week import OpeningWip, TaskOutcome
from scheduler.rolling.work import began
from scheduler.sheets.ledger import Ledger

SHORTEST_HOURS = 1 / 60


def move_wip(
    ledger: Ledger, typed: Problem, outcomes: Sequence[TaskOutcome], counted: Mapping[str, float], now: datetime
) -> list[OpeningWip]:
    """A queue that routes lead to has its WIP in lots, and is left alone."""
    lines = {line["queue"]: line for line in ledger.rows["queues"]}
    flowing = {row.queue for row in typed.arrivals if row.time < now} | {own.name for own in typed.queues if own.wip}
    flowing -= {step.queue for step in typed.routes}
    moved = typed.horizon.hours(now) >= SHORTEST_HOURS and flowing - counted.keys()
    closing = _closing(typed, outcomes, now) if moved else {}
    opening = []
    for name in dict.fromkeys(tool.queue_name for tool in typed.tools):
        if name in counted or (name in flowing and name in closing):
            line = lines.get(name) or ledger.add("queues", queue=name)
            since = None if name in counted else line["estimated_since"] or typed.start
            line.update(
                wip=counted[name] if name in counted else round(max(closing[name], 0.0), 1), estimated_since=since
            )
            opening.append(OpeningWip(queue=name, wafers=line["wip"], estimated=name not in counted))
    return opening


def _closing(typed: Problem, outcomes: Sequence[TaskOutcome], now: datetime) -> dict[str, float]:
    """The model's own flow, on a horizon that ends now and in which the jobs are outages."""
    periods = max(math.ceil(typed.horizon.hours(now) / typed.period_hours - 1e-9), 1)
    past = typed.replace(
        periods=periods,
        period_hours=typed.horizon.hours(now) / periods,
        tasks=(),
        opportunities=(),
        outages=[*typed.outages, *_downtime(typed, outcomes, now)],
    )
    flow = evaluate(past, Schedule({}))
    return dict(zip(flow.queues, flow.wip[:, -1].tolist(), strict=True))


def _downtime(typed: Problem, outcomes: Sequence[TaskOutcome], now: datetime) -> Iterator[Outage]:
    types = {tool.name: tool.type for tool in typed.tools}
    chambers = {(pm.type, pm.name): pm.chambers for pm in typed.pms}
    for own in (own for own in outcomes if own.start):
        start = began(own, now)
        planned_end = start + timedelta(hours=own.planned_hours or 0)
        end = now if own.outcome == "running" else own.finish if isinstance(own.finish, datetime) else planned_end
        if end > start:
            yield Outage(tool=own.tool, start=start, end=end, chambers=chambers[types[own.tool], own.pm])
