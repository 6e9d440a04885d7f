"""Writes down what became of the tasks: finished work goes into history, and running work keeps its hours."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from scheduler.model import Problem, Task
from scheduler.model.default_window import day_or_time, is_from_rule
from scheduler.model.items import BEGUN, unlinked
from scheduler.model.week import TaskOutcome
from scheduler.replanning.advance import starts_of_qualifying
from scheduler.replanning.aftermath import stock_after, with_gaps_kept
from scheduler.replanning.earlier import EarlierPlan, with_full_windows
from scheduler.sheets.declarations.columns import Row
from scheduler.sheets.declarations.rules import completed
from scheduler.sheets.derivation import row_of
from scheduler.sheets.ledger import Ledger, Line
from scheduler.windows.rows import is_bare, moment


def completion(task: Row, finish: date, start: date | None) -> dict[str, Any]:
    """The row of history for a task that is done."""
    named = {name: task[name] for name in ("tool", "pm", "task")}
    return named | {"due": task["due"] and day_or_time(task["due"]), "actual_start": start, "last_done": finish}


def began(outcome: TaskOutcome, now: datetime) -> datetime:
    """On a day with no time, at the time of day that was planned."""
    start = outcome.start or now
    start = datetime.combine(start, outcome.planned.time()) if is_bare(start) and outcome.planned else moment(start)
    return min(start, now)


class Work:
    """``typed`` is the problem of the ledger's own tasks, at the old start."""

    def __init__(
        self, ledger: Ledger, typed: Problem, plan: EarlierPlan, outcomes: Sequence[TaskOutcome], now: datetime
    ) -> None:
        self._ledger, self._typed, self._plan, self._now = ledger, typed, plan, now
        self._outcomes = {own.task: own for own in outcomes}
        self._lines = {line["task"]: line for line in ledger.rows["tasks"]}
        self._qualifying = dict(starts_of_qualifying(typed, now))
        pins = (row for row in plan.tasks if row.status == "pinned")
        self._pins = {row.name: row.planned for row in pins if row.planned and row.planned >= now}
        self._logged: set[str] = set()
        self._last_done: dict[tuple[str, str], datetime] = {}
        for line in ledger.rows["history"]:
            if (done := completed(line)) and not line["estimated_since"]:
                self._logged.add(line["task"])
                key = line["tool"], line["pm"]
                self._last_done[key] = max(moment(done), self._last_done.get(key, typed.start))

    def write_down(self) -> None:
        tasks, rows = {task.name: task for task in self._typed.tasks}, {row.name: row for row in self._plan.tasks}
        begun = {
            name: replace(tasks.get(name) or replace(rows[name], status="open"), planned=began(own, self._now))
            for name, own in self._outcomes.items()
            if own.start
        }
        over = [line for name, line in self._lines.items() if self._settle(line, self._outcomes.get(name))]
        kinds = {(tool.name, pm.name) for tool in self._typed.tools for pm in self._typed.pms if pm.type == tool.type}
        for name, row in rows.items():
            if name not in self._lines and (row.tool, row.pm) in kinds and (is_from_rule(row) or name in begun):
                self._settle_rule_task(row, self._outcomes.get(name))
        self._ledger.drop("tasks", over)
        self._keep_gaps(begun, {line["task"] for line in over})
        if self._typed.parts and begun:
            running = {name for name in begun if self._outcomes[name].outcome == "running"}
            parts = stock_after(self._typed, self._now, list(begun.values()), running)[0]
            self._ledger.become("parts", (row_of(part, self._ledger.sheets["parts"]) for part in parts), "part")

    def _settle(self, line: Line, own: TaskOutcome | None) -> bool:
        """Whether a row of tasks has served its purpose."""
        outcome = own.outcome if own else None
        if line["status"] == "done":
            return self._settle_closed(line, own)
        if own and outcome == "done":
            self._record(line, own)
        elif own and outcome == "running":
            line.update(self._progress(own, line["remaining_hours"] is not None))
        elif outcome == "missed" or (line["planned"] and line["planned"] < self._now and line["status"] not in BEGUN):
            made_by_roll = line["status"] != "open" and line["task"].startswith(f"{line['tool']}/{line['pm']}/")
            line.update(status="open", planned=None, remaining_hours=None, actual_start=None)
            return made_by_roll and bool(self._ledger.rows["rules"])
        elif line["status"] == "open" and line["task"] in self._pins:
            line.update(status="pinned", planned=self._pins[line["task"]])
        return outcome in ("done", "cancelled") or line["task"] in self._logged

    def _settle_closed(self, line: Line, own: TaskOutcome | None) -> bool:
        """An order that was finished before the input began is a record already, and one with no date cannot be."""
        start, finish = self._typed.start, line["actual_finish"]
        if finish and moment(finish).date() < start.date():
            return False
        dated = line["planned"] or line["due"] or line["earliest"] or line["latest"]
        when = finish or (own and own.finish) or line["actual_start"] or (dated and day_or_time(min(dated, self._now)))
        if when and line["task"] not in self._logged:
            self._ledger.add("history", **completion(line, when, line["actual_start"]))
        return bool(when) or line["task"] in self._logged

    def _settle_rule_task(self, row: Task, own: TaskOutcome | None) -> None:
        """It is typed in only while it says more than its rule does. Its link to the one before is the rule's."""
        named = {"task": row.name, "tool": row.tool, "pm": row.pm, "due": row.due}
        if own and own.outcome == "done":
            self._record(named, own)
        elif own and own.outcome == "running":
            self._ledger.add("tasks", **named, **self._progress(own, False))
        elif not own and row.name in self._pins:
            window = {"earliest": row.earliest, "latest": row.latest}
            self._ledger.add("tasks", **named, **window, status="pinned", planned=row.planned)

    def _record(self, task: Row, own: TaskOutcome) -> None:
        if own.finish and (own.evidence != "records" or own.assumption):
            tick = self._plan.ticks.get(own.task)
            row = completion(task, own.finish, (tick and tick.start) or task.get("actual_start"))
            since = self._last_done.get((own.tool, own.pm), self._typed.start)
            self._ledger.add("history", **row, estimated_since=since if own.evidence == "assumed" else None)

    def _progress(self, own: TaskOutcome, had_hours: bool) -> dict[str, Any]:
        """A job in qualification ends by its start, since with no hours remaining it would qualify all over again."""
        start, tick = began(own, self._now), self._plan.ticks.get(own.task)
        left = round(own.hours_left or 0.0, 2)
        values: dict[str, Any] = {"status": "in_progress", "planned": start, "remaining_hours": left}
        if not left and own.assumption and (not had_hours or own.task in self._qualifying):
            values |= {"planned": self._qualifying.get(own.task, start), "remaining_hours": None}
        elif tick and isinstance(tick.start, datetime):
            values["actual_start"] = tick.start
        return values

    def _keep_gaps(self, begun: Mapping[str, Task], gone: set[str]) -> None:
        """A link to a task that has begun goes into the window of the one that follows it."""
        followers = any(task.follows in begun for task in self._typed.tasks)
        for task in with_full_windows(self._typed) if followers else ():
            if task.follows and task.follows in begun and (line := self._lines[task.name])["status"] == "open":
                kept = with_gaps_kept(
                    replace(task, status="open"), begun[task.follows], set(begun), self._typed.horizon
                )
                if (kept.earliest, kept.latest) != (task.earliest, task.latest):
                    line.update(earliest=kept.earliest, latest=kept.latest)
        for line in self._ledger.rows["tasks"]:
            line.update(unlinked(line, gone))
