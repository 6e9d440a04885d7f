"""The sheet ``history``, kept up to date through a simulation as a planner would keep it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from scheduler.model.items import Task
from scheduler.model.problem import Problem
from scheduler.study.simulation.fab import Fab
from scheduler.study.simulation.work import Order
from scheduler.windows.derive import derive_windows
from scheduler.windows.rows import Failure, History, PolicyValue, Rule


@dataclass(frozen=True, kw_only=True)
class Upkeep:
    """The sheets from which tasks are derived."""

    rules: Sequence[Rule] = ()
    history: Sequence[History] = ()
    policies: Sequence[PolicyValue] = ()
    failures: Sequence[Failure] = ()


class Logbook:
    """Counters follow the simulated wafers. Where no arrivals are forecast, they are left to be estimated."""

    def __init__(self, upkeep: Upkeep, fab: Fab) -> None:
        self._upkeep, self._fab = upkeep, fab
        self._opening = {(row.tool, row.pm): row for row in upkeep.history}
        fed = {row.queue for row in fab.problem.arrivals}
        self._counting = {tool.name for tool in fab.problem.tools if tool.rate and tool.queue_name in fed}
        self._ruled = {
            (tool.name, rule.pm): rule for tool in fab.problem.tools for rule in upkeep.rules if rule.type == tool.type
        }

    def with_tasks_due(self, problem: Problem) -> Problem:
        """The problem with the tasks that the rules call for, given all that has been done by now."""
        upkeep = self._upkeep
        if not upkeep.rules:
            return problem
        history = self.history() if self._fab.period else upkeep.history
        return derive_windows(problem, **vars(replace(upkeep, history=history))).problem

    def history(self) -> list[History]:
        """A row for each PM that has a rule or had a row."""
        fab = self._fab
        done = sorted((order for order in fab.orders if order.ended is not None), key=lambda order: order.ended or 0)
        last = {(task.tool, pm): order for order in done for task in order.tasks for pm in self._settled_by(task)}
        rows = []
        for key in self._opening | self._ruled:
            row = self._opening.get(key) or History(tool=key[0], pm=key[1], first_due=fab.problem.start)
            rows.append(self._renewed(row, last[key]) if key in last else self._aged(row))
        return rows

    def _settled_by(self, task: Task) -> tuple[str, ...]:
        rule = self._ruled.get((task.tool, task.pm))
        return (task.pm, *(rule.replaces if rule else ()))

    def _renewed(self, row: History, order: Order) -> History:
        """A rule counted from the schedule keeps the date that its schedule began with."""
        fab, rule = self._fab, self._ruled.get((row.tool, row.pm))
        on_schedule = rule is not None and rule.counted_from == "schedule"
        return History(
            tool=row.tool,
            pm=row.pm,
            last_done=fab.compiled.horizon.time(order.ended or 0.0),
            wafers=fab.machines[order.tool].wafers - order.wafers if row.tool in self._counting else None,
            first_due=(row.first_due or row.last_done) if on_schedule else None,
        )

    def _aged(self, row: History) -> History:
        fab = self._fab
        if row.wafers is None and row.process_hours is None:
            return row
        if row.tool not in self._counting:
            return replace(row, read_at=row.read_at or fab.problem.start)
        machine = fab.machines[fab.compiled.tool_index[row.tool]]
        return replace(
            row,
            wafers=None if row.wafers is None else row.wafers + machine.wafers,
            process_hours=None if row.process_hours is None else row.process_hours + machine.wafers / machine.rate,
            read_at=row.read_at and row.read_at + timedelta(hours=fab.env.now),
        )
