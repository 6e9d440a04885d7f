"""The history and the readings of a simulated fab, as its planner would have kept them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

from scheduler.model.items import Task
from scheduler.model.problem import Problem
from scheduler.study.simulation.ageing import Drift
from scheduler.study.simulation.fab import Fab
from scheduler.windows.derive import Windows, derive_windows
from scheduler.windows.rows import Failure, History, PolicyValue, Reading, Rule, Signal


@dataclass(frozen=True, kw_only=True)
class RuleSheets:
    """The sheets from which tasks are derived."""

    rules: Sequence[Rule] = ()
    history: Sequence[History] = ()
    policies: Sequence[PolicyValue] = ()
    failures: Sequence[Failure] = ()
    signals: Sequence[Signal] = ()
    readings: Sequence[Reading] = ()

    def windows(self, problem: Problem) -> Windows:
        return derive_windows(problem, **vars(self))

    def by_calendar(self) -> "RuleSheets":
        """Each rule that has an ``every`` goes by that alone, with no policy and no signal."""
        rules = [replace(rule, policy=None) if rule.every else rule for rule in self.rules]
        return replace(self, rules=rules, signals=(), readings=())


class Logbook:
    """Counters follow the simulated wafers. Where no arrivals are forecast, they are left to be estimated."""

    def __init__(self, rule_sheets: RuleSheets, fab: Fab) -> None:
        self._rule_sheets, self._fab = rule_sheets, fab
        self._opening = {(row.tool, row.pm): row for row in rule_sheets.history}
        self._ruled = {
            (tool.name, rule.pm): rule
            for tool in fab.problem.tools
            for rule in rule_sheets.rules
            if rule.type == tool.type
        }

    def with_tasks_due(self, problem: Problem) -> Problem:
        """The problem with the tasks that the rules call for, given all that has been done by now."""
        sheets = self._rule_sheets
        if self._fab.period and sheets.rules:
            readings = [*sheets.readings, *self._readings()] if sheets.signals else ()
            sheets = replace(sheets, history=self.history(), readings=readings)
        return sheets.windows(problem).problem if sheets.rules else problem

    def history(self) -> list[History]:
        """A row for each PM that has a rule or had a row. A repair counts as a PM, and one under way as done now."""
        fab = self._fab
        done = sorted((order for order in fab.orders if order.ended is not None), key=lambda order: order.ended or 0)
        last = {
            (task.tool, pm): (order.ended or 0.0, order.wafers)
            for order in done
            for task in order.tasks
            for pm in self._settled_by(task)
        }
        for key, own in fab.ageing.components.items():
            if own.repaired:
                last[key] = max(last.get(key, (0.0, 0.0)), (min(own.repaired[0], fab.env.now), own.repaired[1]))
        rows = []
        for key in self._opening | self._ruled:
            row = self._opening.get(key) or History(tool=key[0], pm=key[1], first_due=fab.problem.start)
            rows.append(self._inspected(row, self._renewed(row, *last[key]) if key in last else self._aged(row)))
        return rows

    def _settled_by(self, task: Task) -> tuple[str, ...]:
        rule = self._ruled.get((task.tool, task.pm))
        return (task.pm, *(rule.replaces if rule else ()))

    def _renewed(self, row: History, hour: float, wafers: float) -> History:
        """A rule counted from the schedule keeps the date that its schedule began with."""
        fab, rule = self._fab, self._ruled.get((row.tool, row.pm))
        on_schedule = rule is not None and rule.counted_from == "schedule"
        machine = fab.machines[fab.compiled.tool_index[row.tool]]
        return History(
            tool=row.tool,
            pm=row.pm,
            last_done=fab.compiled.horizon.time(hour),
            wafers=machine.wafers - wafers if machine.is_fed else None,
            first_due=(row.first_due or row.last_done) if on_schedule else None,
        )

    def _aged(self, row: History) -> History:
        fab = self._fab
        if row.wafers is None and row.process_hours is None:
            return row
        machine = fab.machines[fab.compiled.tool_index[row.tool]]
        if not machine.is_fed:
            return replace(row, read_at=row.read_at or fab.problem.start)
        return replace(
            row,
            wafers=None if row.wafers is None else row.wafers + machine.wafers,
            process_hours=None if row.process_hours is None else row.process_hours + machine.wafers / machine.rate,
            read_at=row.read_at and row.read_at + timedelta(hours=fab.env.now),
        )

    def _inspected(self, opening: History, row: History) -> History:
        """The counter and the stock of a policy's part. Its condition is read only if it was at the start."""
        own = self._fab.ageing.components.get((row.tool, row.pm))
        if own is None or (part := own.part) is None:
            return row
        spec, renewing = part.spec, own.is_stopped
        if spec.per_process_hour and row.last_done:
            hours = 0.0 if renewing else part.age / spec.per_process_hour
            row = replace(row, process_hours=hours, wafers=None, meter_count=None, read_at=None)
        condition = 0 if renewing else part.condition
        if spec.tools > 1 and opening.machines_down is not None:
            rule, group = self._ruled[row.tool, row.pm], self._fab.ageing.components.items()
            members = (other for key, other in group if self._ruled[key] is rule and not other.is_stopped)
            condition = sum(other.part.condition for other in members if other.part)
        return replace(
            row,
            condition=opening.condition and condition + 1,
            machines_down=None if opening.machines_down is None else condition,
            stock=part.stock * spec.per_stock if spec.wear.inventory else None,
        )

    def _readings(self) -> Iterator[Reading]:
        time = self._fab.compiled.horizon.time
        for life in (life for own in self._fab.ageing.components.values() for life in own.lives):
            if isinstance(life, Drift):
                for hour, value in life.readings:
                    yield Reading(tool=life.spec.tool, signal=life.spec.signal.signal, time=time(hour), value=value)
