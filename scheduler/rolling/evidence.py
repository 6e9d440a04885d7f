"""Takes fresh exports into an input, and turns what its orders say into reports on the tasks of a plan."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from scheduler.model import Fault, Task
from scheduler.model.default_window import is_from_rule
from scheduler.replanning.earlier import EarlierPlan, Tick, is_past, middle, overlap
from scheduler.rolling.work import completion
from scheduler.sheets.actuals import Actuals
from scheduler.sheets.declarations.rules import completed
from scheduler.sheets.ledger import Ledger, Line
from scheduler.windows.rows import moment

_PROGRESS = ("status", "planned", "remaining_hours", "actual_start", "actual_finish")
_COUNTS = ("wafers", "process_hours", "meter_count", "reading", "counts")


def take_in(ledger: Ledger, actuals: Actuals, plan: EarlierPlan, now: datetime) -> EarlierPlan:
    """The plan, with the reports and the WIP that the exports add to it."""
    for line in actuals.rows["history"]:
        if not (line["read_at"] or line["last_done"]) and any(line[name] not in (None, {}) for name in _COUNTS):
            line["read_at"] = now
    for sheet in ("history", "readings", "outages"):
        known = {repr(sorted(line.items())) for line in ledger.rows[sheet]}
        ledger.rows[sheet] += [line for line in actuals.rows[sheet] if repr(sorted(line.items())) not in known]
    _replace_arrivals(ledger, actuals.rows["arrivals"])
    if "lots" in actuals.columns:
        ledger.rows["lots"] = list(actuals.rows["lots"])
    counted = actuals.rows["queues"] if "wip" in actuals.columns.get("queues", ()) else ()
    plan = replace(plan, wip={**plan.wip, **{line["queue"]: line["wip"] for line in counted}})
    return _with_orders(ledger, actuals, plan, now) if "tasks" in actuals.columns else plan


def _replace_arrivals(ledger: Ledger, fresh: Sequence[Line]) -> None:
    """For each queue, from the first time that the fresh ones give."""
    first = {line["queue"]: line["time"] for line in sorted(fresh, key=lambda line: line["time"], reverse=True)}
    lines = [line for line in ledger.rows["arrivals"] if line["queue"] in first]
    for line in lines:
        if line["to"] and line["time"] < (cut := first[line["queue"]]) < line["to"]:
            line.update(to=cut, wafers=round(line["wafers"] * ((cut - line["time"]) / (line["to"] - line["time"])), 2))
    ledger.drop("arrivals", [line for line in lines if line["time"] >= first[line["queue"]]])
    ledger.rows["arrivals"] += fresh


def _with_orders(ledger: Ledger, actuals: Actuals, plan: EarlierPlan, now: datetime) -> EarlierPlan:
    """An order that is open has not been done. A tick says more than that, since a system may lag behind the floor."""
    typed, rows = {line["task"]: line for line in ledger.rows["tasks"]}, {row.name: row for row in plan.tasks}
    history, start = ledger.rows["history"], ledger.settings["start"].date()
    logged = {line["task"] for line in history if completed(line) and not line["estimated_since"]}
    logged |= {name for name, line in typed.items() if line["status"] == "done"}
    recent = (line for line in actuals.overtaken if line["task"] in typed or _ended(line).date() >= start)
    orders, ticks = [*actuals.rows["tasks"], *recent], dict(plan.ticks)
    for order in orders:
        name, tick = order["task"], ticks.get(order["task"], Tick())
        if name in logged:
            continue
        if order["status"] == "done" and (order["actual_finish"] or order["actual_start"]):
            logged.add(name)
            ledger.add(
                "history", **completion(order, order["actual_finish"] or order["actual_start"], order["actual_start"])
            )
            continue
        if name in typed:
            given = (column for column in order if column in actuals.columns["tasks"] or order[column])
            typed[name].update({column: order[column] for column in given if column not in _PROGRESS})
        elif order["status"] in ("open", "pinned", "in_progress"):
            ledger.rows["tasks"].append(order)
            ledger.drop("history", [line for line in history if line["task"] == name and line["estimated_since"]])
        report = _report(order, tick, name in rows and is_past(rows[name], now))
        if report and tick.outcome != "done" and (name in typed or order["status"] == "in_progress"):
            ticks[name] = report
        if name not in typed and order["status"] == "in_progress":
            order.update(status="open", planned=None)  # as it stood at the input's start
    tracked = {(order["tool"], order["pm"]) for order in orders}
    for row in plan.tasks:
        if is_from_rule(row) and (row.tool, row.pm) in tracked and row.status == "open" and is_past(row, now):
            ticks.setdefault(row.name, Tick(outcome="missed", evidence="records"))
    return replace(plan, ticks=ticks)


def _ended(order: Line) -> datetime:
    return moment(order["actual_finish"] or order["actual_start"] or datetime.min)


def _report(order: Line, tick: Tick, was_due: bool) -> Tick | None:
    place = order.locate(Fault(column="actual_start", message="")) if order.place else None
    if order["status"] == "in_progress":
        left = order["remaining_hours"] or None if tick.hours_left is None else tick.hours_left
        start = order["actual_start"] or tick.start
        return Tick(outcome="running", evidence="records", start=start, hours_left=left, until=tick.until, place=place)
    if order["status"] in ("done", "cancelled"):
        return Tick(outcome=order["status"], evidence="records", start=tick.start)
    return Tick(outcome="missed", evidence="records") if was_due and tick == Tick() else None


def with_new_orders(plan: EarlierPlan, tasks: Sequence[Task], now: datetime) -> EarlierPlan:
    """The plan with the unfinished orders that it did not know, each in the place of the rule's task that it is for."""
    rows, ticks, typed = {row.name: row for row in plan.tasks}, dict(plan.ticks), {task.name for task in tasks}
    spare = [row for row in plan.tasks if is_from_rule(row) and row.name not in typed and row.status != "done"]
    spare = sorted((row for row in spare if is_past(row, now) or row.name in ticks), key=middle)
    for task in sorted((task for task in tasks if task.name not in rows and task.status != "done"), key=middle):
        running = task.status == "in_progress" or task.name in ticks
        same = [row for row in spare if (row.tool, row.pm) == (task.tool, task.pm)]
        unticked = [row for row in same if ticks.get(row.name, Tick()).outcome != "done"]
        fitting = [*(row for row in same if overlap(task, row)), *(unticked if running or middle(task) <= now else ())]
        if fitting:
            spare.remove(row := rows.pop(fitting[0].name))
            rows[task.name] = replace(row, name=task.name)
            tick = ticks.pop(row.name, None)
            if tick and tick.evidence == "ticked" and (tick.outcome == "done" or task.name not in ticks):
                ticks[task.name] = tick
            elif not running:
                ticks[task.name] = Tick(outcome="missed", evidence="records")
        elif running:
            rows[task.name] = replace(task, planned=None, status="in_progress")
    return replace(plan, tasks=tuple(rows.values()), ticks=ticks)
